"""Says whether the short sale test's answer can be relied on, and if not, why."""

import functools

from pyocp import advice
from pyocp.market import flaws
from pyocp.market.flaws import FLAWS, Reach
from pyocp.market.securities import DOUBTFUL, PROVISIONAL
from pyocp.rules.doubts import DOUBTS, MANY_MISPRINTS
from pyocp.rules.inputs import ShortSaleInputs

# The test alone has these two reasons. It shares the others with the closes.
OWN_NOTES = {
    "no_prior_close": "it has no prior close, so no trade can trigger the test: give --prior",
    "line_silent": "its line of the SIP has fallen silent, while others run on",
}
_NOTES = {reason.name: reason.note for reason in DOUBTS} | OWN_NOTES

_MISLEADING = sum(flaw.bit for flaw in FLAWS.values() if flaw.reach in (Reach.ALL, Reach.PRIOR)) | flaws.SPELLING.bit
_MISSING_A_TRIGGER = _MISLEADING | sum(flaw.bit for flaw in FLAWS.values() if flaw.hides_trades)
_MISSING_A_CANCEL = _MISLEADING | flaws.NO_CANCELS.bit | flaws.UNREAD_CANCELS.bit | flaws.UNPAIRED_RECORD.bit


def reasons(s: ShortSaleInputs) -> tuple[str, ...]:
    """The names of the reasons to doubt one security's standing. Call `short_sale.apply` first."""
    suspect = s.flaws | s.prior_status | s.unmatched | s.unknown_conditions | s.misprints | s.zero_prices
    if s.prior_close and not (suspect or s.line_has_gap or s.line_is_silent or s.sip_differs):
        return ()
    if s.starts_today and not (s.triggered and s.restriction == 0):
        return ()  # The listing market has said so.

    # A restriction that a trade of today's triggered could only be a false one. Otherwise, one could have been missed.
    if s.starts_today:
        bearing = _MISSING_A_CANCEL
    elif s.restriction == 0 and not s.carried:
        bearing = _MISSING_A_TRIGGER | flaws.PRIOR_TRADES_MISSING.bit
    else:
        bearing = _MISSING_A_TRIGGER
    bearing &= ~flaws.MISSING_PRIOR.bit  # The first reason below says as much.
    holding = {
        "no_prior_close": not s.prior_close,
        "prior_provisional": s.prior_status == PROVISIONAL,
        "prior_doubtful": s.prior_status == DOUBTFUL,
        "sip_prior_differs": s.sip_differs,
        "line_gap": s.line_has_gap and not s.starts_today,
        "line_silent": s.line_is_silent and not s.starts_today,
        "unmatched_amendment": s.unmatched,
        "unknown_condition": s.unknown_conditions and not s.starts_today,
        "zero_price": s.zero_prices and not s.starts_today,
        "other_codes": s.misprints >= MANY_MISPRINTS,
    }
    names = [name for name, holds in holding.items() if holds]
    names += [flaw.name for flaw in FLAWS.values() if s.flaws & bearing & flaw.bit]
    return tuple(dict.fromkeys(names))


def notes(names: tuple[str, ...]) -> tuple[str, ...]:
    return _notes(names, advice.names_flags())


@functools.cache
def _notes(names: tuple[str, ...], names_flags: bool) -> tuple[str, ...]:
    return tuple(advice.for_caller(_NOTES[name].removeprefix("provisional: ")) for name in names)

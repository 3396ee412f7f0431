"""Says which doubts bear on the short sale test's answer, and words them. The kernel finds which of them hold."""

import functools

from pyocp import _kernel, advice
from pyocp.market import flaws
from pyocp.market.flaws import FLAWS, Reach
from pyocp.market.securities import DOUBTFUL, FINAL, PROVISIONAL
from pyocp.rules.doubts import DOUBTS
from pyocp.rules.inputs import Inputs

# The test alone has these two reasons. It shares the others with the closes.
OWN_NOTES = {
    "no_prior_close": "it has no prior close, so no trade can trigger the test: give --prior",
    "line_silent": "its line of the SIP has fallen silent, while others run on",
}
_NOTES = {reason.name: reason.note for reason in DOUBTS} | OWN_NOTES

# The kernel's bit for each doubt that is no flaw.
_BITS = {name: 1 << place for place, name in enumerate(_kernel.SHORT_SALE_DOUBTS)}
OF_A_PRIOR_STATUS = {FINAL: 0, DOUBTFUL: _BITS["prior_doubtful"], PROVISIONAL: _BITS["prior_provisional"]}
_EVERY_DOUBT = sum(_BITS.values())
_ONLY_HIDING_A_TRADE = sum(_BITS[name] for name in ("line_gap", "line_silent", "unknown_condition", "zero_price"))

# A missing prior close is left out, since the doubt `no_prior_close` says as much.
_MISLEADING = sum(flaw.bit for flaw in FLAWS.values() if flaw.reach in (Reach.ALL, Reach.PRIOR)) | flaws.SPELLING.bit
_MISLEADING &= ~flaws.MISSING_PRIOR.bit
_MISSING_A_TRIGGER = _MISLEADING | sum(flaw.bit for flaw in FLAWS.values() if flaw.hides_trades)
_MISSING_A_CANCEL = _MISLEADING | flaws.NO_CANCELS.bit | flaws.UNREAD_CANCELS.bit | flaws.UNPAIRED_RECORD.bit


def bearing(s: Inputs) -> tuple[int, int]:
    """The bits of the doubts, and of the flaws, that could make this standing wrong. Call `short_sale.apply` first."""
    if s.starts_today and not (s.triggered and s.restriction == 0):
        return 0, 0  # The listing market has said so.
    # A restriction that a trade of today's triggered could only be a false one. Otherwise, one could have been missed.
    if s.starts_today:
        return _EVERY_DOUBT & ~_ONLY_HIDING_A_TRADE, _MISSING_A_CANCEL
    if s.restriction == 0 and not s.carried:
        return _EVERY_DOUBT, _MISSING_A_TRIGGER | flaws.PRIOR_TRADES_MISSING.bit
    return _EVERY_DOUBT, _MISSING_A_TRIGGER


def reasons_and_notes(doubts: int, flaw_bits: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return _reasons_and_notes(doubts, flaw_bits, advice.names_flags())


@functools.lru_cache(maxsize=1024)
def _reasons_and_notes(doubts: int, flaw_bits: int, names_flags: bool) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """`names_flags` only keeps the two wordings of the advice apart in the cache."""
    names = [name for name, bit in _BITS.items() if doubts & bit]
    names += [flaw.name for flaw in FLAWS.values() if flaw_bits & flaw.bit and flaw.name not in names]
    return tuple(names), tuple(advice.for_caller(_NOTES[name].removeprefix("provisional: ")) for name in names)

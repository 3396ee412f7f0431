"""Every reason for which a close is provisional or doubtful, or has a note. To add one, add an entry to REASONS."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

from pyocp.market import clock
from pyocp.market.exchanges import AMERICAN, NASDAQ, NYSE, exchange_name
from pyocp.market.flaws import Flaw
from pyocp.market.securities import DOUBTFUL, FINAL, PROVISIONAL
from pyocp.rules import short_sale
from pyocp.rules.corporate_actions import far_from
from pyocp.rules.inputs import Inputs, no
from pyocp.rules.settings import Rules
from pyocp.rules.situation import Situation

TAPE_A, TAPE_B, TAPE_C, TAPE_A_OR_B = 1, 2, 4, 8  # as the kernel's TapeSet


class Reason(NamedTuple):
    status: int  # FINAL for one that is only a note
    note: str  # may name {listing}, {alternate}, {settles} and {rules}; never holds "; "
    holds: Callable[[Inputs], Any]
    among: Callable[[Situation], object] = lambda situation: True
    warning: str = ""  # for a whole day, before the securities' names


def _ordinary(situation: Situation) -> bool:
    return bool(situation.listing) and situation.impairment is None


def _impaired(situation: Situation) -> bool:
    return situation.impairment is not None


def _off_tape(tapes: int, listed: Callable[[str], bool], name: str, what: str) -> Reason:
    return Reason(
        DOUBTFUL,
        f"its ticks are on {name}, which is not for {{listing}} listings: correct --securities or --listing",
        lambda s: s.tapes & tapes > 0,
        lambda situation: situation.listing and not listed(situation.listing),
        f"on {name}, but {what} by the reference data",
    )


def _flaw(flaw: Flaw, note: str) -> Reason:
    bit = int(flaw)
    return Reason(DOUBTFUL, note, lambda s: (s.flaws & bit > 0) & s.calculated)


def _setting(name: str, holds: Callable[[Inputs], Any], among: Callable[[Situation], object]) -> Reason:
    default = next(field.default for field in dataclasses.fields(Rules) if field.name == name)
    return Reason(
        FINAL,
        f"the setting {name} is {{rules.{name}}}, and not {default}",
        holds,
        lambda situation: getattr(situation.rules, name) != default and among(situation),
    )


def _reaches_vwap(s: Inputs) -> Any:
    return no(s.by_alternate)


def _small_auction(s: Inputs) -> Any:
    return (s.auction_price > 0) & (s.auction_size < s.round_lot)


# `calculated` is of a price that the listing market's own auction or published close did not set.
REASONS = (
    # What is awaited
    Reason(PROVISIONAL, "provisional: as of a time before the close", lambda s: s.awaited & s.before_close),
    Reason(
        PROVISIONAL,
        "provisional: an auction or late report may come until {settles}, so give a later --as-of",
        lambda s: s.awaited & no(s.before_close) & s.tape_has_run,
    ),
    AWAITING_TAPE := Reason(
        PROVISIONAL,
        "provisional: an auction or late report may come until {settles}, and the tape stops before then "
        "(if it is the whole day, give --complete or call advance_to)",
        lambda s: s.awaited & no(s.tape_has_run),
    ),
    # The listing market
    Reason(DOUBTFUL, "listing market unknown", lambda s: True, lambda situation: not situation.listing),
    _off_tape(TAPE_A, lambda listing: listing == NYSE, "tape A", "not NYSE-listed"),
    _off_tape(TAPE_B, lambda listing: listing not in (NYSE, NASDAQ), "tape B", "NYSE- or Nasdaq-listed"),
    _off_tape(TAPE_C, lambda listing: listing == NASDAQ, "tape C", "not Nasdaq-listed"),
    _off_tape(TAPE_A_OR_B, lambda listing: listing != NASDAQ, "tape A or B", "Nasdaq-listed"),
    # An ordinary day
    Reason(
        FINAL,
        "the closing auction was below a round lot",
        lambda s: _small_auction(s) & s.round_lot_known,
        lambda situation: _ordinary(situation) and situation.listing != NASDAQ,
    ),
    Reason(
        FINAL,
        "the closing auction was below an assumed round lot of 100",
        lambda s: _small_auction(s) & no(s.round_lot_known),
        lambda situation: _ordinary(situation) and situation.listing != NASDAQ,
    ),
    Reason(
        DOUBTFUL,
        "{listing} prices an exchange-traded product with no round-lot auction from quotes, which pyocp does not take",
        lambda s: s.from_quotes & s.calculated,
        _ordinary,
    ),
    Reason(
        FINAL,
        "it is taken for an exchange-traded product: if it is none, give etp as false in --securities",
        lambda s: s.from_quotes & s.calculated & no(s.etp),
        _ordinary,
    ),
    # An impaired one
    Reason(FINAL, "alternate exchange: {alternate}", lambda s: s.by_alternate, lambda situation: situation.alternate),
    Reason(
        FINAL,
        "{alternate}, the alternate exchange, has no official close",
        _reaches_vwap,
        lambda situation: situation.alternate,
    ),
    Reason(
        FINAL,
        "no alternate exchange is available: {alternate} is impaired too",
        lambda s: True,
        lambda one: one.impairment and one.impairment.alternate and not one.alternate,
    ),
    Reason(
        FINAL,
        "no alternate exchange is available",
        lambda s: True,
        lambda one: one.impairment and one.impairment.early and not (one.impairment.alternate or one.alternate),
    ),
    Reason(
        FINAL, "closing prints of an impaired exchange were left out", lambda s: s.closing_prints_left_out, _impaired
    ),
    Reason(FINAL, "the VWAP rounds to zero", lambda s: _reaches_vwap(s) & s.window_has_volume & no(s.vwap), _impaired),
    Reason(
        FINAL,
        "first-day prices are no step of the contingency",
        lambda s: no(s.price) & (s.transfer_close + s.derived_price > 0),
        _impaired,
    ),
    # Settings that depart from the rule, or from the usual reading of it
    *(
        _setting(name, _reaches_vwap, _impaired)
        for name in ("vwap_window", "vwap_decimals", "vwap_rounding", "vwap_includes_closing_prints")
    ),
    *(_setting(name, lambda s: True, _impaired) for name in ("alternate_cutoff", "half_day_alternate_cutoff")),
    *(
        _setting(name, lambda s: s.calculated & no(s.by_alternate), lambda situation: situation.listing)
        for name in ("reporting_grace", "settling_time")
    ),
    _setting(
        "nyse_consolidated_last_sale",
        lambda s: s.calculated,
        lambda situation: _ordinary(situation) and situation.listing in (NYSE, AMERICAN),
    ),
    # The prior close
    Reason(FINAL, "it has no ticks", lambda s: no(s.seen)),
    *(
        Reason(status, f"its prior close was {name}", holds)
        for name, prior in (("provisional", PROVISIONAL), ("doubtful", DOUBTFUL))
        for status, holds in (
            (prior, lambda s, prior=prior: (s.prior_status == prior) & s.carried_over),
            (FINAL, lambda s, prior=prior: (s.prior_status == prior) & s.triggered),
        )
    ),
    Reason(
        FINAL,
        "its prior close is adjusted for a split or dividend",
        lambda s: s.has_action & (s.unadjusted_close > 0) & no(s.prior_is_todays),
    ),
    Reason(FINAL, "the SIP sent a different prior close", lambda s: s.sip_differs),
    Reason(
        DOUBTFUL,
        "the close that it carries over is far from its first trade: if it had a split or dividend, give --actions",
        lambda s: s.carried_over & far_from(s.first_trade, s.prior_close),
        warning="a carried-over close is far from the day's first trade (for a split or dividend, give --actions)",
    ),
    Reason(
        FINAL,
        "it is far from its prior close: if it had a split or dividend, give --actions",
        lambda s: (
            no(s.has_action | s.prior_is_todays)
            & (far_from(s.low, s.prior_close) | far_from(s.high, s.prior_close) | far_from(s.price, s.prior_close))
        ),
        warning="30% below or 40% above the prior close (for a split or dividend, give --actions)",
    ),
    # The tape
    Reason(FINAL, "test symbol", lambda s: s.test),
    Reason(FINAL, "it is halted at the close", lambda s: s.halted & no(s.before_close)),
    Reason(FINAL, "it is halted", lambda s: s.halted & s.before_close),
    Reason(FINAL, "a trade triggered the short sale test, and was then busted or corrected", short_sale.withdrawn),
    OVERRULED := Reason(
        FINAL,
        "the listing market's word on the short sale restriction differs from the calculation, and outranks it",
        short_sale.overruled,
        warning="the SIP's word on the short sale restriction differs from the calculation, and is taken",
    ),
    Reason(FINAL, "its short sale restriction is on the listing market's word", short_sale.on_the_sips_word),
    Reason(
        DOUBTFUL,
        "a closing print is on the tape twice: if the input repeats itself, give --dedupe",
        lambda s: s.repeats_closing_print,
        warning="a closing print is on the tape twice (if the input repeats itself, give --dedupe)",
    ),
    Reason(DOUBTFUL, "messages are missing from its tape", lambda s: s.feed_has_gap & s.calculated),
    Reason(FINAL, "messages are missing from its tape", lambda s: s.feed_has_gap),
    Reason(FINAL, "an exchange's close is taken from the SIP's summary", lambda s: s.published_by_summary),
    _flaw(Flaw.SKIPPED_ROW, "a bad row that may be its own was skipped: mend it, and leave out --skip-bad-rows"),
    _flaw(Flaw.MISSING_PAGE, "a page of its trades may be missing: give every page"),
    _flaw(Flaw.NO_CANCELS, "its source cannot show cancelled trades: keep the column that marks them"),
    _flaw(Flaw.MISSING_ROWS, "its file has fewer rows than its END line counts: if that is meant, give --complete"),
    Reason(
        DOUBTFUL,
        "its file may be cut short inside its last row: if it is whole, give --complete",
        lambda s: s.flaws & int(Flaw.CUT_ROW) > 0,
    ),
    Reason(
        FINAL,
        "the SIP restated a different last sale",
        lambda s: s.disputed,
        warning="the SIP restated a different last sale in",
    ),
    Reason(FINAL, "a bust or correction matched no trade", lambda s: s.unmatched > 0),
    Reason(FINAL, "trades with unknown sale conditions were left out", lambda s: s.unknown_conditions > 0),
)
assert len(REASONS) < 64  # a close's reasons are the bits of one integer


def bit(reason: Reason) -> int:
    return 1 << REASONS.index(reason)


def status_and_notes(bits: int, situation: Situation) -> tuple[int, tuple[str, ...]]:
    holding = [reason for number, reason in enumerate(REASONS) if bits >> number & 1]
    session, rules, listing, impairment, alternate = situation
    names = {
        "listing": exchange_name(listing),
        "alternate": exchange_name(alternate or (impairment and impairment.alternate) or ""),
        "settles": f"{clock.to_datetime(session.settles(rules)):%H:%M:%S}".removesuffix(":00"),
        "rules": rules,
    }
    notes = dict.fromkeys(reason.note.format_map(names) for reason in holding)
    return max((reason.status for reason in holding), default=FINAL), tuple(notes)

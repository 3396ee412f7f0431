"""Every reason for which a close is provisional or doubtful, or has a note. To add one, add an entry to REASONS."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyocp.market import clock
from pyocp.market.exchanges import AMERICAN, ARCA, BZX, NASDAQ, NYSE, exchange_name
from pyocp.market.flaws import Flaw
from pyocp.market.securities import DOUBTFUL, FINAL, PROVISIONAL, STATUSES
from pyocp.rules import from_quotes, short_sale
from pyocp.rules.columns import no
from pyocp.rules.corporate_actions import FAR_ABOVE_PERCENT, FAR_BELOW_PERCENT, far_from
from pyocp.rules.inputs import NAMES, Inputs
from pyocp.rules.settings import Rules
from pyocp.rules.situation import Situation

TAPE_A, TAPE_B, TAPE_C, TAPE_A_OR_B = 1, 2, 4, 8  # These are the bits of the kernel's TapeSet.
_SPELLING = "it is unclear whether reference data in another spelling is its own: spell that as the tape does"


class When:
    """Holds where the named input is not zero and `also` is true.

    The input is tested first. It is usually zero, and then `also` need not run, which keeps one close quick however
    many reasons there are. Name it as `NAMES.halted`, so that mypy checks it.
    """

    def __init__(self, name: int, also: Callable[[Inputs], bool] = lambda s: True) -> None:
        self.name, self.also = str(name), also


ALWAYS = When(NAMES.always)


class Reason(NamedTuple):
    status: int
    """The status that it gives a close. A reason that only adds a note has FINAL."""
    note: str
    """It may name {listing}, {alternate}, {settles} and {rules}. It must not contain "; ", which separates notes."""
    holds: When
    """Which securities it holds of."""
    among: Callable[[Situation], object] = lambda situation: True
    """Whether it can hold at all in a situation. This is asked once for all the securities that share one."""
    warning: str = ""
    """If it has one, this is printed once for a whole day, followed by the names of the securities."""


def _ordinary(situation: Situation) -> bool:
    return bool(situation.listing) and situation.impairment is None


def _impaired(situation: Situation) -> bool:
    return situation.impairment is not None


def _off_tape(tapes: int, listed: Callable[[str], bool], name: str, what: str) -> Reason:
    """Its ticks are on a tape that does not carry its listing market. `listed` says which markets it does carry."""
    return Reason(
        DOUBTFUL,
        f"its ticks are on {name}, which is not for {{listing}} listings: correct --securities or --listing",
        When(NAMES.tapes, lambda s: s.tapes & tapes > 0),
        lambda situation: situation.listing and not listed(situation.listing),
        f"on {name}, but {what} by the reference data",
    )


def _flaw(flaw: Flaw, note: str) -> Reason:
    """A flaw in the input casts doubt on a close, unless the listing market itself set the price."""
    bit = int(flaw)
    return Reason(DOUBTFUL, note, When(NAMES.flaws, lambda s: (s.flaws & bit > 0) & s.calculated))


def _shown(setting: object) -> str:
    return f"({', '.join(map(str, setting))})" if isinstance(setting, tuple) else str(setting)


def _has_formula(situation: Situation) -> bool:
    return _ordinary(situation) and situation.listing in from_quotes.formulas(situation.session, situation.rules)


def _of_quotes(note: str, holds: Callable[[Inputs], bool], warning: str = "") -> Reason:
    """Something wrong with the quotes casts doubt only on a close that should be calculated from them."""
    return Reason(DOUBTFUL, note, When(NAMES.from_quotes, lambda s: s.calculated & holds(s)), _has_formula, warning)


def _quote_flaw(flaw: Flaw, note: str) -> Reason:
    bit = int(flaw)
    return _of_quotes(note, lambda s: s.flaws & bit > 0)


def _setting(name: str, holds: When, among: Callable[[Situation], object]) -> Reason:
    """A note on the closes that a setting could bear on, if that setting is not at its default."""
    default = next(field.default for field in dataclasses.fields(Rules) if field.name == name)
    return Reason(
        FINAL,
        f"the setting {name} is {{rules[{name}]}}, and not {_shown(default)}",
        holds,
        lambda situation: getattr(situation.rules, name) != default and among(situation),
    )


def _quote_setting(name: str, listings: str) -> Reason:
    return _setting(
        name, When(NAMES.by_quotes), lambda situation: _ordinary(situation) and situation.listing in listings
    )


def _prior_was(status: int) -> tuple[Reason, Reason]:
    """A close that is carried over takes the prior close's status. One with a short sale trigger only gets the note."""
    note = f"its prior close was {STATUSES[status]}"
    return (
        Reason(status, note, When(NAMES.prior_status, lambda s: (s.prior_status == status) & s.carried_over)),
        Reason(FINAL, note, When(NAMES.prior_status, lambda s: (s.prior_status == status) & s.triggered)),
    )


def _moved_far(s: Inputs) -> bool:
    """Its low, high or close is far from a prior close that nothing has put on today's terms."""
    far = far_from(s.low, s.prior_close) | far_from(s.high, s.prior_close) | far_from(s.price, s.prior_close)
    return far & no(s.has_action | s.prior_is_todays)


_QUOTE_SETTINGS = {
    ARCA: ("arca_blend_edges", "arca_blend_weights"),
    NASDAQ: ("nasdaq_first_sample", "nasdaq_last_sample", "nasdaq_sample_interval", "nasdaq_max_spread"),
    BZX: ("bzx_max_spread", "bzx_quote_window", "bzx_last_sale_window"),
    ARCA + NASDAQ + BZX: ("quote_decimals", "quote_rounding"),
}
# The contingency goes on to the VWAP unless the alternate exchange's close set the price.
_REACHES_VWAP = When(NAMES.always, lambda s: no(s.by_alternate))

# A close's notes come in this order.
REASONS = (
    # What is awaited
    Reason(PROVISIONAL, "provisional: as of a time before the close", When(NAMES.awaited, lambda s: s.before_close)),
    Reason(
        PROVISIONAL,
        "provisional: an auction or late report may come until {settles}, so give a later --as-of",
        When(NAMES.awaited, lambda s: no(s.before_close) & s.tape_has_run),
    ),
    AWAITING_TAPE := Reason(
        PROVISIONAL,
        "provisional: an auction or late report may come until {settles}, and the tape stops before then "
        "(if it is the whole day, give --complete or call advance_to)",
        When(NAMES.awaited, lambda s: no(s.tape_has_run)),
    ),
    # The listing market
    Reason(DOUBTFUL, "listing market unknown", ALWAYS, lambda situation: not situation.listing),
    _off_tape(TAPE_A, lambda listing: listing == NYSE, "tape A", "not NYSE-listed"),
    _off_tape(TAPE_B, lambda listing: listing not in (NYSE, NASDAQ), "tape B", "NYSE- or Nasdaq-listed"),
    _off_tape(TAPE_C, lambda listing: listing == NASDAQ, "tape C", "not Nasdaq-listed"),
    _off_tape(TAPE_A_OR_B, lambda listing: listing != NASDAQ, "tape A or B", "Nasdaq-listed"),
    # An ordinary day
    Reason(
        FINAL,
        "the closing auction was below a round lot",
        When(NAMES.auction_price, lambda s: (s.auction_size < s.round_lot) & s.round_lot_known),
        lambda situation: _ordinary(situation) and situation.listing != NASDAQ,
    ),
    Reason(
        FINAL,
        "the closing auction was below an assumed round lot of 100",
        When(NAMES.auction_price, lambda s: (s.auction_size < s.round_lot) & no(s.round_lot_known)),
        lambda situation: _ordinary(situation) and situation.listing != NASDAQ,
    ),
    Reason(
        DOUBTFUL,
        "{listing} prices an exchange-traded product with no round-lot auction from quotes, "
        "by a formula that pyocp lacks",
        When(NAMES.from_quotes, lambda s: s.calculated),
        lambda situation: _ordinary(situation) and situation.listing == NYSE,
    ),
    _of_quotes(
        "{listing} prices an exchange-traded product with no round-lot auction from quotes, and it has none: "
        "give --quotes, or call quote",
        lambda s: no(s.quoted),
    ),
    _of_quotes(
        "its quotes start after the window opens: give the earlier ones too",
        lambda s: s.quotes_start_late,
        "its quotes start after the window opens (give the earlier ones too)",
    ),
    _of_quotes(
        "the quotes stop before the close, while the trades go on: give quotes until after the close",
        lambda s: s.quotes_stop_early,
        "the quotes stop before the close, while the trades go on",
    ),
    _of_quotes(
        "TAQ's NBBO file may lack the quotes that were themselves the NBBO: give the BBO files too, or WRDS's "
        "complete_nbbo with its column best_bidsizeshares",
        lambda s: s.may_lack_nbbo,
        "TAQ's NBBO file is not the whole NBBO (give the BBO files too)",
    ),
    _quote_flaw(
        Flaw.SKIPPED_QUOTE, "a bad quote that may be its own was skipped: mend it, and leave out --skip-bad-rows"
    ),
    _quote_flaw(Flaw.MISSING_QUOTE_PAGE, "a page of its quotes may be missing: give every page"),
    _quote_flaw(Flaw.CUT_QUOTES, "a file of its quotes may be cut short: if it is whole, give --complete"),
    Reason(
        FINAL,
        "some figures of {listing}'s formula for quotes are unconfirmed",
        When(NAMES.by_quotes),
        _has_formula,
    ),
    Reason(
        FINAL,
        "no quote in the window has a midpoint that counts",
        When(NAMES.by_quotes, lambda s: no(s.midpoint)),
        _has_formula,
    ),
    Reason(
        FINAL,
        "its venues' quotes start after the open, so one that stood from earlier would be missed",
        When(NAMES.by_quotes, lambda s: s.venues_start_late & s.calculated),
        _has_formula,
    ),
    Reason(
        FINAL,
        "it is taken for an exchange-traded product: if it is none, give etp as false in --securities",
        When(NAMES.from_quotes, lambda s: s.calculated & no(s.etp)),
        _ordinary,
    ),
    # An impaired listing market
    Reason(FINAL, "alternate exchange: {alternate}", When(NAMES.by_alternate), lambda situation: situation.alternate),
    Reason(
        FINAL,
        "{alternate}, the alternate exchange, has no official close",
        _REACHES_VWAP,
        lambda situation: situation.alternate,
    ),
    Reason(
        FINAL,
        "no alternate exchange is available: {alternate} is impaired too",
        ALWAYS,
        lambda one: one.impairment and one.impairment.alternate and not one.alternate,
    ),
    Reason(
        FINAL,
        "no alternate exchange is available",
        ALWAYS,
        lambda one: one.impairment and one.impairment.early and not (one.impairment.alternate or one.alternate),
    ),
    Reason(
        FINAL, "closing prints of an impaired exchange were left out", When(NAMES.closing_prints_left_out), _impaired
    ),
    Reason(
        FINAL,
        "the VWAP rounds to zero",
        When(NAMES.window_has_volume, lambda s: no(s.by_alternate) & no(s.vwap)),
        _impaired,
    ),
    Reason(
        FINAL,
        "first-day prices are no step of the contingency",
        When(NAMES.always, lambda s: no(s.price) & ((s.transfer_close > 0) | (s.derived_price > 0))),
        _impaired,
    ),
    # Settings that depart from the rule, or from the usual reading of it
    *(
        _setting(name, _REACHES_VWAP, _impaired)
        for name in ("vwap_window", "vwap_decimals", "vwap_rounding", "vwap_includes_closing_prints")
    ),
    *(_setting(name, ALWAYS, _impaired) for name in ("alternate_cutoff", "half_day_alternate_cutoff")),
    *(
        _setting(name, When(NAMES.calculated, lambda s: no(s.by_alternate)), lambda situation: situation.listing)
        for name in ("reporting_grace", "settling_time")
    ),
    _setting(
        "nyse_consolidated_last_sale",
        When(NAMES.calculated),
        lambda situation: _ordinary(situation) and situation.listing in (NYSE, AMERICAN),
    ),
    _setting(
        "nasdaq_odd_lot_last_sale",
        When(NAMES.listing_odd_lot, lambda s: s.calculated & no(s.by_quotes)),
        lambda situation: _ordinary(situation) and situation.listing == NASDAQ,
    ),
    *(_quote_setting(name, listings) for listings, names in _QUOTE_SETTINGS.items() for name in names),
    # The prior close
    _flaw(Flaw.SPELLING, _SPELLING),
    Reason(FINAL, _SPELLING, When(NAMES.flaws, lambda s: s.flaws & int(Flaw.SPELLING) > 0)),
    Reason(
        FINAL,
        "it has quotes, but no trades",
        When(NAMES.quoted, lambda s: no(s.first_trade | s.last_sale | s.auction_price | s.published)),
    ),
    Reason(FINAL, "it has no ticks", When(NAMES.always, lambda s: no(s.seen))),
    *_prior_was(PROVISIONAL),
    *_prior_was(DOUBTFUL),
    Reason(
        FINAL,
        "its prior close is adjusted for a split or dividend",
        When(NAMES.has_action, lambda s: (s.unadjusted_close > 0) & no(s.prior_is_todays)),
    ),
    Reason(FINAL, "the SIP sent a different prior close", When(NAMES.sip_differs)),
    Reason(
        DOUBTFUL,
        "the close that it carries over is far from its first trade: if it had a split or dividend, give --actions",
        When(NAMES.carried_over, lambda s: far_from(s.first_trade, s.prior_close)),
        warning="a carried-over close is far from the day's first trade (for a split or dividend, give --actions)",
    ),
    Reason(
        FINAL,
        "it is far from its prior close: if it had a split or dividend, give --actions",
        When(NAMES.unadjusted_close, _moved_far),
        warning=f"{100 - FAR_BELOW_PERCENT}% below or {FAR_ABOVE_PERCENT - 100}% above the prior close "
        "(for a split or dividend, give --actions)",
    ),
    # The tape
    Reason(FINAL, "test symbol", When(NAMES.test)),
    Reason(FINAL, "it is halted at the close", When(NAMES.halted, lambda s: no(s.before_close))),
    Reason(FINAL, "it is halted", When(NAMES.halted, lambda s: s.before_close)),
    Reason(
        FINAL,
        "a trade triggered the short sale test, and was then busted or corrected",
        When(NAMES.withdrawn_low, short_sale.withdrawn),
    ),
    OVERRULED := Reason(
        FINAL,
        "the listing market's word on the short sale restriction differs from the calculation, and outranks it",
        When(NAMES.restriction, short_sale.overruled),
        warning="the SIP's word on the short sale restriction differs from the calculation, and is taken",
    ),
    Reason(
        FINAL,
        "its short sale restriction is on the listing market's word",
        When(NAMES.restriction, short_sale.on_the_sips_word),
    ),
    Reason(
        DOUBTFUL,
        "a closing print is on the tape twice: if the input repeats itself, give --dedupe",
        When(NAMES.repeats_closing_print),
        warning="a closing print is on the tape twice (if the input repeats itself, give --dedupe)",
    ),
    Reason(DOUBTFUL, "messages are missing from its tape", When(NAMES.feed_has_gap, lambda s: s.calculated)),
    Reason(FINAL, "messages are missing from its tape", When(NAMES.feed_has_gap)),
    Reason(FINAL, "an exchange's close is taken from the SIP's summary", When(NAMES.published_by_summary)),
    _flaw(Flaw.SKIPPED_ROW, "a bad row that may be its own was skipped: mend it, and leave out --skip-bad-rows"),
    _flaw(Flaw.NEGATIVE_SIZE, "a trade with a negative size was set aside: mend its row, or remove it"),
    _flaw(Flaw.MISSING_PAGE, "a page of its trades may be missing: give every page"),
    _flaw(Flaw.NO_CANCELS, "its source cannot show cancelled trades: keep the column that marks them"),
    _flaw(Flaw.MISSING_ROWS, "its file has fewer rows than its END line counts: if that is meant, give --complete"),
    Reason(
        DOUBTFUL,
        "its file may be cut short inside its last row: if it is whole, give --complete",
        When(NAMES.flaws, lambda s: s.flaws & int(Flaw.CUT_ROW) > 0),
    ),
    Reason(
        FINAL,
        "the SIP restated a different last sale",
        When(NAMES.disputed),
        warning="the SIP restated a different last sale in",
    ),
    Reason(FINAL, "a bust or correction matched no trade", When(NAMES.unmatched)),
    Reason(FINAL, "trades with unknown sale conditions were left out", When(NAMES.unknown_conditions)),
)
_FLAGGED = [reason for reason in REASONS if reason.warning or reason is AWAITING_TAPE]


def bit(reason: Reason) -> int:
    """The bit in `DayCloses.reasons` of a reason that is reported for a whole day."""
    return 1 << _FLAGGED.index(reason)


def outcome(possible: Sequence[Reason], situation: Situation, bits: int) -> tuple[int, tuple[str, ...], int]:
    """A close's status, its notes, and its value in `DayCloses.reasons`.

    Bit n of `bits` says whether `possible[n]` holds of the close.
    """
    holding = [reason for number, reason in enumerate(possible) if bits >> number & 1]
    session, rules, listing, impairment, alternate = situation
    names = {
        "listing": exchange_name(listing),
        "alternate": exchange_name(alternate or (impairment and impairment.alternate) or ""),
        "settles": f"{clock.to_datetime(session.settles(rules)):%H:%M:%S}".removesuffix(":00"),
        "rules": {name: _shown(value) for name, value in dataclasses.asdict(rules).items()},
    }
    notes = dict.fromkeys(reason.note.format_map(names) for reason in holding)
    flags = sum(bit(reason) for reason in holding if reason in _FLAGGED)
    return max((reason.status for reason in holding), default=FINAL), tuple(notes), flags

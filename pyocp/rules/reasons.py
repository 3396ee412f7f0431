"""Every reason for which a close is provisional or doubtful, or has a note. To add one, add an entry to REASONS."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pyocp.market import clock
from pyocp.market.exchanges import AMERICAN, ARCA, BZX, NASDAQ, NYSE, exchange_name
from pyocp.market.flaws import Flaw
from pyocp.market.securities import DOUBTFUL, FINAL, PROVISIONAL
from pyocp.rules import from_quotes, short_sale
from pyocp.rules.corporate_actions import far_from
from pyocp.rules.inputs import Inputs, no
from pyocp.rules.settings import Rules
from pyocp.rules.situation import Situation

TAPE_A, TAPE_B, TAPE_C, TAPE_A_OR_B = 1, 2, 4, 8  # as the kernel's TapeSet
_SPELLING = "it is unclear whether reference data in another spelling is its own: spell that as the tape does"


class When(NamedTuple):
    """An input is not zero, and perhaps more. Most are zero, which spares the rest."""

    name: str
    also: Callable[[Inputs], Any] | None = None

    def __call__(self, s: Inputs) -> Any:
        given = getattr(s, self.name) != 0
        return given if self.also is None else given & self.also(s)


ALWAYS = When("always")


class Reason(NamedTuple):
    status: int  # FINAL for one that is only a note
    note: str  # may name {listing}, {alternate}, {settles} and {rules}; never holds "; "
    holds: When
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
        When("tapes", lambda s: s.tapes & tapes > 0),
        lambda situation: situation.listing and not listed(situation.listing),
        f"on {name}, but {what} by the reference data",
    )


def _flaw(flaw: Flaw, note: str) -> Reason:
    bit = int(flaw)
    return Reason(DOUBTFUL, note, When("flaws", lambda s: (s.flaws & bit > 0) & s.calculated))


def _shown(setting: object) -> str:
    return f"({', '.join(map(str, setting))})" if isinstance(setting, tuple) else str(setting)


def _has_formula(situation: Situation) -> bool:
    return _ordinary(situation) and situation.listing in from_quotes.formulas(situation.session, situation.rules)


def _of_quotes(note: str, holds: Callable[[Inputs], Any], warning: str = "") -> Reason:
    return Reason(DOUBTFUL, note, When("from_quotes", lambda s: s.calculated & holds(s)), _has_formula, warning)


def _quote_flaw(flaw: Flaw, note: str) -> Reason:
    bit = int(flaw)
    return _of_quotes(note, lambda s: s.flaws & bit > 0)


def _setting(name: str, holds: When, among: Callable[[Situation], object]) -> Reason:
    default = next(field.default for field in dataclasses.fields(Rules) if field.name == name)
    return Reason(
        FINAL,
        f"the setting {name} is {{rules[{name}]}}, and not {_shown(default)}",
        holds,
        lambda situation: getattr(situation.rules, name) != default and among(situation),
    )


def _quote_setting(name: str, listings: str) -> Reason:
    return _setting(name, When("by_quotes"), lambda situation: _ordinary(situation) and situation.listing in listings)


def _moved_far(s: Inputs) -> Any:
    far = far_from(s.low, s.prior_close) | far_from(s.high, s.prior_close) | far_from(s.price, s.prior_close)
    return far & no(s.has_action | s.prior_is_todays)


_QUOTE_SETTINGS = {
    ARCA: ("arca_blend_edges", "arca_blend_weights"),
    NASDAQ: ("nasdaq_first_sample", "nasdaq_last_sample", "nasdaq_sample_interval", "nasdaq_max_spread"),
    BZX: ("bzx_max_spread", "bzx_quote_window", "bzx_last_sale_window"),
    ARCA + NASDAQ + BZX: ("quote_decimals", "quote_rounding"),
}
_REACHES_VWAP = When("always", lambda s: no(s.by_alternate))

# `calculated` is of a price that the listing market's own auction or published close did not set.
REASONS = (
    # What is awaited
    Reason(PROVISIONAL, "provisional: as of a time before the close", When("awaited", lambda s: s.before_close)),
    Reason(
        PROVISIONAL,
        "provisional: an auction or late report may come until {settles}, so give a later --as-of",
        When("awaited", lambda s: no(s.before_close) & s.tape_has_run),
    ),
    AWAITING_TAPE := Reason(
        PROVISIONAL,
        "provisional: an auction or late report may come until {settles}, and the tape stops before then "
        "(if it is the whole day, give --complete or call advance_to)",
        When("awaited", lambda s: no(s.tape_has_run)),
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
        When("auction_price", lambda s: (s.auction_size < s.round_lot) & s.round_lot_known),
        lambda situation: _ordinary(situation) and situation.listing != NASDAQ,
    ),
    Reason(
        FINAL,
        "the closing auction was below an assumed round lot of 100",
        When("auction_price", lambda s: (s.auction_size < s.round_lot) & no(s.round_lot_known)),
        lambda situation: _ordinary(situation) and situation.listing != NASDAQ,
    ),
    Reason(
        DOUBTFUL,
        "{listing} prices an exchange-traded product with no round-lot auction from quotes, "
        "by a formula that pyocp lacks",
        When("from_quotes", lambda s: s.calculated),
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
        When("by_quotes"),
        _has_formula,
    ),
    Reason(
        FINAL,
        "no quote in the window has a midpoint that counts",
        When("by_quotes", lambda s: no(s.midpoint)),
        _has_formula,
    ),
    Reason(
        FINAL,
        "its venues' quotes start after the open, so one that stood from earlier would be missed",
        When("by_quotes", lambda s: s.venues_start_late & s.calculated),
        _has_formula,
    ),
    Reason(
        FINAL,
        "it is taken for an exchange-traded product: if it is none, give etp as false in --securities",
        When("from_quotes", lambda s: s.calculated & no(s.etp)),
        _ordinary,
    ),
    # An impaired one
    Reason(FINAL, "alternate exchange: {alternate}", When("by_alternate"), lambda situation: situation.alternate),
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
    Reason(FINAL, "closing prints of an impaired exchange were left out", When("closing_prints_left_out"), _impaired),
    Reason(
        FINAL,
        "the VWAP rounds to zero",
        When("window_has_volume", lambda s: no(s.by_alternate) & no(s.vwap)),
        _impaired,
    ),
    Reason(
        FINAL,
        "first-day prices are no step of the contingency",
        When("always", lambda s: no(s.price) & (s.transfer_close + s.derived_price > 0)),
        _impaired,
    ),
    # Settings that depart from the rule, or from the usual reading of it
    *(
        _setting(name, _REACHES_VWAP, _impaired)
        for name in ("vwap_window", "vwap_decimals", "vwap_rounding", "vwap_includes_closing_prints")
    ),
    *(_setting(name, ALWAYS, _impaired) for name in ("alternate_cutoff", "half_day_alternate_cutoff")),
    *(
        _setting(name, When("calculated", lambda s: no(s.by_alternate)), lambda situation: situation.listing)
        for name in ("reporting_grace", "settling_time")
    ),
    _setting(
        "nyse_consolidated_last_sale",
        When("calculated"),
        lambda situation: _ordinary(situation) and situation.listing in (NYSE, AMERICAN),
    ),
    _setting(
        "nasdaq_odd_lot_last_sale",
        When("listing_odd_lot", lambda s: s.calculated & no(s.by_quotes)),
        lambda situation: _ordinary(situation) and situation.listing == NASDAQ,
    ),
    *(_quote_setting(name, listings) for listings, names in _QUOTE_SETTINGS.items() for name in names),
    # The prior close
    _flaw(Flaw.SPELLING, _SPELLING),
    Reason(FINAL, _SPELLING, When("flaws", lambda s: s.flaws & int(Flaw.SPELLING) > 0)),
    Reason(
        FINAL,
        "it has quotes, but no trades",
        When("quoted", lambda s: no(s.first_trade + s.last_sale + s.auction_price + s.published)),
    ),
    Reason(FINAL, "it has no ticks", When("always", lambda s: no(s.seen))),
    *(
        Reason(status, f"its prior close was {name}", When("prior_status", holds))
        for name, prior in (("provisional", PROVISIONAL), ("doubtful", DOUBTFUL))
        for status, holds in (
            (prior, lambda s, prior=prior: (s.prior_status == prior) & s.carried_over),
            (FINAL, lambda s, prior=prior: (s.prior_status == prior) & s.triggered),
        )
    ),
    Reason(
        FINAL,
        "its prior close is adjusted for a split or dividend",
        When("has_action", lambda s: (s.unadjusted_close > 0) & no(s.prior_is_todays)),
    ),
    Reason(FINAL, "the SIP sent a different prior close", When("sip_differs")),
    Reason(
        DOUBTFUL,
        "the close that it carries over is far from its first trade: if it had a split or dividend, give --actions",
        When("carried_over", lambda s: far_from(s.first_trade, s.prior_close)),
        warning="a carried-over close is far from the day's first trade (for a split or dividend, give --actions)",
    ),
    Reason(
        FINAL,
        "it is far from its prior close: if it had a split or dividend, give --actions",
        When("unadjusted_close", _moved_far),
        warning="30% below or 40% above the prior close (for a split or dividend, give --actions)",
    ),
    # The tape
    Reason(FINAL, "test symbol", When("test")),
    Reason(FINAL, "it is halted at the close", When("halted", lambda s: no(s.before_close))),
    Reason(FINAL, "it is halted", When("halted", lambda s: s.before_close)),
    Reason(
        FINAL,
        "a trade triggered the short sale test, and was then busted or corrected",
        When("withdrawn_low", short_sale.withdrawn),
    ),
    OVERRULED := Reason(
        FINAL,
        "the listing market's word on the short sale restriction differs from the calculation, and outranks it",
        When("restriction", short_sale.overruled),
        warning="the SIP's word on the short sale restriction differs from the calculation, and is taken",
    ),
    Reason(
        FINAL,
        "its short sale restriction is on the listing market's word",
        When("restriction", short_sale.on_the_sips_word),
    ),
    Reason(
        DOUBTFUL,
        "a closing print is on the tape twice: if the input repeats itself, give --dedupe",
        When("repeats_closing_print"),
        warning="a closing print is on the tape twice (if the input repeats itself, give --dedupe)",
    ),
    Reason(DOUBTFUL, "messages are missing from its tape", When("feed_has_gap", lambda s: s.calculated)),
    Reason(FINAL, "messages are missing from its tape", When("feed_has_gap")),
    Reason(FINAL, "an exchange's close is taken from the SIP's summary", When("published_by_summary")),
    _flaw(Flaw.SKIPPED_ROW, "a bad row that may be its own was skipped: mend it, and leave out --skip-bad-rows"),
    _flaw(Flaw.NEGATIVE_SIZE, "a trade with a negative size was set aside: mend its row, or remove it"),
    _flaw(Flaw.MISSING_PAGE, "a page of its trades may be missing: give every page"),
    _flaw(Flaw.NO_CANCELS, "its source cannot show cancelled trades: keep the column that marks them"),
    _flaw(Flaw.MISSING_ROWS, "its file has fewer rows than its END line counts: if that is meant, give --complete"),
    Reason(
        DOUBTFUL,
        "its file may be cut short inside its last row: if it is whole, give --complete",
        When("flaws", lambda s: s.flaws & int(Flaw.CUT_ROW) > 0),
    ),
    Reason(
        FINAL,
        "the SIP restated a different last sale",
        When("disputed"),
        warning="the SIP restated a different last sale in",
    ),
    Reason(FINAL, "a bust or correction matched no trade", When("unmatched")),
    Reason(FINAL, "trades with unknown sale conditions were left out", When("unknown_conditions")),
)
_FLAGGED = [reason for reason in REASONS if reason.warning or reason is AWAITING_TAPE]


def bit(reason: Reason) -> int:
    """Of one that is reported for a whole day."""
    return 1 << _FLAGGED.index(reason)


def outcome(possible: Sequence[Reason], situation: Situation, bits: int) -> tuple[int, tuple[str, ...], int]:
    """Given a bit for each possible reason that holds: the status, the notes, and each `bit`."""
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

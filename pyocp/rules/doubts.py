"""Every reason for which a close is not final.

A close that the listing market itself set is final unless its cells may be misread, or its listing is in doubt. Any
other is calculated, and is final only if the input is shown to cover it. The sections below are what that takes.
"""

from collections.abc import Callable
from typing import Any

from pyocp import _kernel
from pyocp.market import flaws
from pyocp.market.exchanges import NASDAQ, NYSE
from pyocp.market.flaws import Flaw, Reach
from pyocp.market.securities import DOUBTFUL, PROVISIONAL
from pyocp.rules import from_quotes
from pyocp.rules.columns import no
from pyocp.rules.corporate_actions import far_from, is_adjusted
from pyocp.rules.inputs import NAMES, Inputs
from pyocp.rules.reason import ALWAYS, Reason, Test, When, everywhere, is_impaired, is_ordinary
from pyocp.rules.rulebook import Basis
from pyocp.rules.situation import Situation
from pyocp.rules.tape_signs import BUSY_TRADES

TAPE_A, TAPE_B, TAPE_C, TAPE_A_OR_B = 1, 2, 4, 8  # These are the bits of the kernel's TapeSet.
MANY_MISPRINTS = 10  # A security with this many of its own is in other codes, whatever the rest of the tape is in.
_BY_AUCTION = _kernel.LISTED_BY.index("largest_auction")
_REPEATED_TRADE = "a trade is on the tape twice: if the input repeats itself, give --dedupe"
_ASSUMED_ROUND_LOT = "an auction that is not marked as an odd lot did not count: give round_lot in --securities"


def _doubt(name: str, note: str, holds: When, reach: Reach = Reach.ALL, **more: Any) -> Reason:
    return Reason(name, note, holds, DOUBTFUL, reach, **more)


def _could_have_triggered(s: Inputs) -> bool:
    return (s.prior_close > 0) & no(s.triggered)


def _of_flaw(flaw: Flaw, also: Test = everywhere, holds: When | None = None, **more: Any) -> Reason:
    """It holds of the securities that a finding has marked with the flaw, unless `holds` says how else to tell.

    A flaw that could change the short sale test is noted even on a close that it cannot change.
    """
    noted: Test | None = None
    if flaw.reach in (Reach.PRIOR, Reach.SHORT_SALE):
        noted = everywhere
    elif flaw.hides_trades:
        noted = _could_have_triggered
    bit = flaw.bit
    holds = holds or When(NAMES.flaws, lambda s: (s.flaws & bit > 0) & also(s))
    return _doubt(flaw.name, flaw.note, holds, flaw.reach, also_noted=noted, remedy=flaw.remedy)._replace(**more)


def _off_tape(name: str, tapes: int, listed: Callable[[str], bool], tape: str, what: str) -> Reason:
    """Its ticks are on a tape that does not carry its listing market. `listed` says which markets it does carry.

    A corrected close from the listing market settles the matter, since no other market can send one.
    """
    return _doubt(
        name,
        f"its ticks are on {tape}, which is not for {{listing}} listings: correct --securities or --listing",
        When(NAMES.tapes, lambda s: (s.tapes & tapes > 0) & (s.corrector != s.listing)),
        among=lambda situation: situation.listing and not listed(situation.listing),
        warning=f"on {tape}, but {what} by the reference data",
    )


def has_formula(situation: Situation) -> bool:
    return is_ordinary(situation) and situation.listing in from_quotes.formulas(situation.session, situation.rules)


def _of_quotes(name: str, note: str, holds: Test, warning: str = "") -> Reason:
    return _doubt(name, note, When(NAMES.needs_quotes, holds), Reach.QUOTES, among=has_formula, warning=warning)


def _prior_was(status: int) -> When:
    """A close that is carried over takes the prior close's status. One with a short sale trigger only gets the note."""
    return When(NAMES.prior_status, lambda s: (s.prior_status == status) & (s.carried_over | s.triggered))


def _is_busy(s: Inputs) -> bool:
    return (s.firm_trades >= BUSY_TRADES) & no(s.halted_lately) & s.wait_is_over & no(s.vouched)


def _below_assumed_lot(size: int, is_odd_lot: bool, s: Inputs) -> bool:
    """The tape marks every odd lot with an I, so an auction without one was a round lot, whatever its size."""
    return (size < s.round_lot) & no(s.round_lot_known) & no(is_odd_lot)


# Its own part of the tape has run past the wait.
_AWAITED = (
    Reason(
        "before_close",
        "provisional: as of a time before the close",
        When(NAMES.awaited, lambda s: s.before_close),
        PROVISIONAL,
        Reach.CALCULATED,
        remedy="Ask again after the close",
    ),
    Reason(
        "awaiting_reports",
        "provisional: an auction or late report may come until {settles}, so give a later --as-of",
        When(NAMES.awaited, lambda s: no(s.before_close) & s.tape_has_run),
        PROVISIONAL,
        Reach.CALCULATED,
        remedy="Give a later `--as-of`",
    ),
    AWAITING_TAPE := Reason(
        "awaiting_tape",
        "provisional: an auction or late report may come until {settles}, and the tape stops before then: "
        "if it is the whole day, give --complete",
        When(NAMES.awaited, lambda s: no(s.tape_has_run)),
        PROVISIONAL,
        Reach.CALCULATED,
    ),
    _of_flaw(
        flaws.FILE_STOPS,
        lambda s: s.tape_has_run & no(s.by_alternate),
        status=PROVISIONAL,
        warning="a file stops at or before these securities, and may be cut short (if it is whole, give --complete)",
    ),
    _of_flaw(flaws.PRIOR_PROVISIONAL, holds=_prior_was(PROVISIONAL), status=PROVISIONAL),
)

# The cells mean what they were taken to mean.
_MISREAD = (
    _of_flaw(flaws.CUT_ROW),
    _of_flaw(flaws.NO_SUFFIX),
    _of_flaw(flaws.OTHER_CODES),
    _of_flaw(flaws.OTHER_CODES, holds=When(NAMES.misprints, lambda s: s.misprints >= MANY_MISPRINTS)),
    _of_flaw(flaws.OTHER_UNIT),
    _of_flaw(flaws.WRONG_ZONE),
    _of_flaw(flaws.WRONG_ZONE, holds=When(NAMES.auction_is_far)),
    _doubt(
        "repeated_print",
        "a closing print is on the tape twice: if the input repeats itself, give --dedupe",
        When(NAMES.repeats_closing_print),
        warning="a closing print is on the tape twice (if the input repeats itself, give --dedupe)",
    ),
)

# The listing is believable.
_LISTING = (
    _doubt(
        "unknown_listing",
        "listing market unknown",
        ALWAYS,
        among=lambda situation: not situation.listing,
        warning="no price for {count} of unknown listing market (give --securities or --listing)",
        counts=("security", "securities"),
        remedy="Give `--securities` or `--listing`",
    ),
    _doubt(
        "guessed_listing",
        "{listing} is taken to list it, since that had the largest closing auction: give --securities or --listing",
        When(NAMES.listed_by, lambda s: s.listed_by == _BY_AUCTION),
        warning="on tape B, and taken to be listed where the closing auction was largest (give --securities)",
    ),
    _off_tape("on_tape_a", TAPE_A, lambda listing: listing == NYSE, "tape A", "not NYSE-listed"),
    _off_tape("on_tape_b", TAPE_B, lambda listing: listing not in (NYSE, NASDAQ), "tape B", "NYSE- or Nasdaq-listed"),
    _off_tape("on_tape_c", TAPE_C, lambda listing: listing == NASDAQ, "tape C", "not Nasdaq-listed"),
    _off_tape("on_tape_a_or_b", TAPE_A_OR_B, lambda listing: listing != NASDAQ, "tape A or B", "Nasdaq-listed"),
    _doubt(
        "tape_overrules_listing",
        "its tape letter says that {listing} lists it, and the default listing says otherwise: give --securities",
        When(NAMES.overrules_default, lambda s: s.auction_size <= s.default_auction_size),
        warning="the tape letter contradicts --listing, and is taken (give --securities)",
    ),
    _doubt(
        "corrected_elsewhere",
        "a market other than {listing} corrected its close, as only its listing market can: "
        "correct --securities or --listing",
        When(NAMES.corrector, lambda s: s.corrector != s.listing),
        among=lambda situation: situation.listing,
        warning="a market that is not taken for the listing market has corrected the close",
    ),
    _doubt(
        "closed_elsewhere",
        "another market has a closing auction and a close, and {listing} has neither: check its listing",
        When(NAMES.rival_auction_size, lambda s: (s.rival_auction_size >= s.round_lot) & s.wait_is_over),
        Reach.CALCULATED,
        among=is_ordinary,
        warning="another market has a closing auction and a close, and the listing market has neither",
    ),
    _doubt(
        "traded_elsewhere",
        "its prior close is carried over, though other markets traded it: check that the input has {listing}'s trades",
        When(NAMES.last_sale, lambda s: s.wait_is_over),
        Reach.PRIOR,
        among=is_ordinary,
    ),
)

# The tape is a consolidated one, has the closing prints, and has no part that just stops.
_COVERAGE = (
    _of_flaw(flaws.WRONG_DATE),
    _of_flaw(flaws.ONE_VENUE, lambda s: no(s.by_listing_last_sale)),
    _of_flaw(flaws.MISSING_VENUE),
    _of_flaw(flaws.NO_CLOSING_PRINTS, among=is_ordinary),
    _of_flaw(flaws.SILENT_STRETCH, lambda s: s.priced_at < s.missing_until),
    _of_flaw(
        flaws.MISSING_SYMBOLS,
        warning="many securities in a row have no ticks, which may be lost (if the input is whole, give --complete)",
    ),
    _of_flaw(
        flaws.MISSING_CLOSES,
        warning="many securities in a row have no close or no late trade (if the input is whole, give --complete)",
    ),
    _doubt(
        "trades_stop",
        "it is busy, but has no eligible trade in the last 15 minutes: if the input is whole, give --complete",
        When(NAMES.firm_trades, lambda s: _is_busy(s) & no(s.traded_lately)),
        Reach.CALCULATED,
        warning="busy, but with no eligible trade in the last 15 minutes (if the input is whole, give --complete)",
    ),
    _doubt(
        "no_listing_close",
        "it is busy, but has no closing print or close from {listing}: if that could not close it, give --impaired, "
        "and if the input is whole, give --complete",
        When(NAMES.firm_trades, lambda s: _is_busy(s) & no(s.auction_price)),
        Reach.CALCULATED,
        among=is_ordinary,
        warning="busy, but with no closing print or close from the listing market",
    ),
)

# Nothing that pyocp noticed could change it.
_NOTICED = (
    _of_flaw(flaws.LINE_GAP, holds=When(NAMES.line_has_gap), also_noted=everywhere),
    _of_flaw(flaws.SKIPPED_ROW),
    _of_flaw(flaws.NEGATIVE_SIZE),
    _of_flaw(flaws.MISSING_PAGE),
    _of_flaw(flaws.UNNAMED_PAGE),
    _of_flaw(flaws.NO_CANCELS),
    _of_flaw(flaws.UNREAD_CANCELS),
    _of_flaw(flaws.UNPAIRED_RECORD),
    _of_flaw(flaws.MISSING_ROWS),
    _of_flaw(flaws.EXTRA_ROWS),
    _of_flaw(flaws.FILE_PASSED_OVER),
    _of_flaw(flaws.STREAM_ERROR),
    _of_flaw(flaws.TAPE_REPEATS),
    _of_flaw(flaws.UNLISTED_IMPAIRMENT, among=is_ordinary),
    _of_flaw(flaws.SPELLING, also_noted=everywhere),
    _of_flaw(flaws.LATER_SECURITIES),
    _of_flaw(flaws.MISSING_SECURITIES_PAGE),
    _of_flaw(flaws.LATE_LISTING),
    _doubt(
        "repeated_trade",
        _REPEATED_TRADE,
        When(NAMES.repeats_in_window),
        Reach.VWAP,
        warning="a trade is on the tape twice (if the input repeats itself, give --dedupe)",
    ),
    _doubt("repeated_trade", _REPEATED_TRADE, When(NAMES.repeats_amended_trade), Reach.CALCULATED),
    _doubt(
        "unmatched_amendment",
        "a bust or correction matched no trade",
        When(NAMES.unmatched),
        Reach.CALCULATED,
        also_noted=everywhere,
        warning="{count} matched no trade",
        counts=("bust or correction", "busts or corrections"),
        remedy="Give the whole day's trades, each with the id, exchange and facility that its bust has",
    ),
    _doubt(
        "unknown_condition",
        "trades with unknown sale conditions were left out",
        When(NAMES.unknown_conditions),
        Reach.CALCULATED,
        also_noted=everywhere,
        warning="{count} had an unknown sale condition, and could not set a price (if it is a vendor's, give --codes)",
        counts=("tick", "ticks"),
        remedy="If the conditions are a vendor's own codes, give `--codes`",
    ),
    _doubt(
        "impossible_conditions",
        "a trade has two sale conditions that exclude each other: write them as the SIP's letters, or give --codes",
        When(NAMES.misprints, lambda s: no(s.unknown_conditions)),
        Reach.CALCULATED,
    ),
    _doubt(
        "zero_price",
        "a trade with a price of zero was left out: mend its row",
        When(NAMES.zero_prices),
        Reach.CALCULATED,
        also_noted=everywhere,
        warning="{count} had a price of zero, and could not set a price",
        counts=("tick", "ticks"),
    ),
    _doubt(
        "last_sale_restated",
        "the SIP restated a different last sale",
        When(NAMES.disputed),
        Reach.CALCULATED,
        also_noted=everywhere,
        warning="the SIP restated a different last sale in",
        remedy="Look for lost packets, and see `explain`",
    ),
)

# The prior close that it carries over is sound.
_PRIOR_CLOSE = (
    _doubt(
        "prior_doubtful",
        "its prior close was doubtful",
        _prior_was(DOUBTFUL),
        Reach.PRIOR,
        also_noted=everywhere,
        remedy="Settle the prior day's close",
    ),
    _doubt(
        "sip_prior_differs",
        "the SIP sent a different prior close",
        When(NAMES.sip_differs),
        Reach.PRIOR,
        also_noted=everywhere,
        remedy="Check the prior close, and any split or dividend",
    ),
    _doubt(
        "far_from_first_trade",
        "the close that it carries over is far from its first trade: if it had a split or dividend, give --actions",
        When(NAMES.carried_over, lambda s: far_from(s.first_trade, s.prior_close) & no(is_adjusted(s))),
        Reach.PRIOR,
        warning="a carried-over close is far from the day's first trade (for a split or dividend, give --actions)",
    ),
    _doubt(
        "adjusted_far_from_first_trade",
        "the adjusted close that it carries over is far from its first trade: "
        "check the date and the terms of its split or dividend",
        When(NAMES.has_action, lambda s: is_adjusted(s) & s.carried_over & far_from(s.first_trade, s.prior_close)),
        Reach.PRIOR,
        warning="a carried-over close is far from the day's first trade "
        "(check the date and the terms of the split or dividend)",
    ),
    _of_flaw(flaws.CUT_REFERENCE),
    _of_flaw(flaws.FOREIGN_DIVIDEND),
    _of_flaw(flaws.TWIN_DIVIDENDS),
    _of_flaw(flaws.OTHER_ACTION),
    _of_flaw(flaws.LATE_ACTION),
    _of_flaw(flaws.MISSING_ACTIONS_PAGE, lambda s: s.unadjusted_close > 0),
    _of_flaw(flaws.PRIORS_DIFFER),
    _of_flaw(flaws.ADJUSTED_BARS),
    _of_flaw(flaws.MISSING_PRIOR, lambda s: no(s.prior_close)),
    _of_flaw(flaws.PRIOR_TRADES_MISSING, lambda s: no(s.restricted_until) & no(s.restriction)),
)

# The quotes that should set it are there.
_QUOTES = (
    _doubt(
        "no_formula",
        "{listing} prices an exchange-traded product with no round-lot auction from quotes, "
        "by a formula that pyocp lacks",
        When(NAMES.needs_quotes),
        Reach.QUOTES,
        among=lambda situation: is_ordinary(situation) and not has_formula(situation),
        remedy="Give the close that NYSE published, as its `M`",
    ),
    _of_quotes(
        "no_quotes",
        "{listing} prices an exchange-traded product with no round-lot auction from quotes, and it has none: "
        "give --quotes",
        lambda s: no(s.quoted),
    ),
    _of_quotes(
        "quotes_start_late",
        "its quotes start after the window opens: give the earlier ones too",
        lambda s: s.quotes_start_late,
        "its quotes start after the window opens (give the earlier ones too)",
    ),
    _of_quotes(
        "quotes_stop_early",
        "the quotes stop before the close, while the trades go on: give quotes until after the close",
        lambda s: s.quotes_stop_early,
        "the quotes stop before the close, while the trades go on",
    ),
    _of_quotes(
        "partial_nbbo",
        "TAQ's NBBO file may lack the quotes that were themselves the NBBO: give the BBO files too, or WRDS's "
        "complete_nbbo with its column best_bidsizeshares",
        lambda s: s.may_lack_nbbo,
        "TAQ's NBBO file is not the whole NBBO (give the BBO files too)",
    ),
    _of_flaw(
        flaws.QUOTE_FILE_STOPS,
        lambda s: s.own_quotes_stop_early & no(s.quotes_stop_early),
        among=has_formula,
        warning="a file of quotes stops with these securities, before the close (if it is whole, give --complete)",
    ),
    _of_flaw(
        flaws.QUOTES_WRONG_ZONE,
        among=has_formula,
        warning="the quotes run on after every market has shut, so their times may be in another zone",
    ),
    _of_flaw(flaws.SKIPPED_QUOTE, among=has_formula),
    _of_flaw(flaws.MISSING_QUOTE_PAGE, among=has_formula),
    _of_flaw(flaws.CUT_QUOTES, among=has_formula),
    _of_flaw(flaws.QUOTE_FILE_PASSED_OVER, among=has_formula),
    _of_flaw(flaws.QUOTE_STREAM_ERROR, among=has_formula),
)

# What it assumes makes no difference.
_ASSUMED = (
    _doubt(
        "assumed_round_lot",
        _ASSUMED_ROUND_LOT,
        When(NAMES.auction_size, lambda s: _below_assumed_lot(s.auction_size, s.auction_is_odd_lot, s)),
        Reach.CALCULATED,
        among=lambda situation: is_ordinary(situation) and situation.listing != NASDAQ,
    ),
    _doubt(
        "assumed_round_lot",
        _ASSUMED_ROUND_LOT,
        When(
            NAMES.alternate_auction_size,
            lambda s: (
                _below_assumed_lot(s.alternate_auction_size, s.alternate_auction_is_odd_lot, s) & no(s.by_alternate)
            ),
        ),
        Reach.CALCULATED,
        among=lambda situation: is_impaired(situation) and situation.alternate != NASDAQ,
    ),
    _doubt(
        "may_be_product",
        "if it is an exchange-traded product, its quotes set another price: give etp in --securities",
        When(NAMES.price_if_product, lambda s: s.price_if_product != s.price),
        Reach.CALCULATED,
    ),
    _doubt(
        "no_priors_given",
        "it has no price, and no prior closes were given: give --prior",
        When(NAMES.wait_is_over, lambda s: no(s.price) & no(s.priors_given)),
        Reach.PRIOR,
        among=lambda situation: situation.listing,
    ),
)

# pyocp has that market's rule for that date.
_RULE = (
    _doubt(
        "unknown_rule",
        "pyocp does not have {listing}'s rule for this date, and has used the nearest that it has",
        ALWAYS,
        Reach.CALCULATED,
        among=lambda situation: situation.listing and situation.period.basis is Basis.UNKNOWN,
        remedy="Give the close that the listing market published, as its `M`",
    ),
)

DOUBTS = (*_AWAITED, *_MISREAD, *_LISTING, *_COVERAGE, *_NOTICED, *_PRIOR_CLOSE, *_QUOTES, *_ASSUMED, *_RULE)

"""Every kind of thing that pyocp can notice about its input, short of refusing it, and which closes each can change.

A `Finding` says where one was seen. The rules give its note and status to the rows that it bears on.
"""

import enum
from collections.abc import Iterable
from typing import NamedTuple


class Reach(enum.Enum):
    """Which closes a reason can change. Each value is as the manual's table has it."""

    ALL = "any close"
    CALCULATED = "a calculated close"
    VWAP = "a VWAP"
    QUOTES = "a close that should come from quotes"
    PRIOR = "a close that rests on the prior close"
    SHORT_SALE = "the short sale test alone"
    NONE = "no close"


class Flaw(NamedTuple):
    name: str
    """Programs match it, so it never changes."""
    reach: Reach
    note: str
    """What the rows say, with any advice after a colon. For one that reaches no close, only the manual has it."""
    bit: int = 0
    """It stands for the flaw in a security's `flaws`, and snapshots hold it. It is 0 if rows need no mark: either the
    flaw reaches no close, or the rules can see it in the security's own facts."""
    remedy: str = ""
    """What the manual says to do, if the note does not."""
    hides_trades: bool = False
    """Whether a trade that triggers the short sale test may be missing."""
    lifted_by_complete: bool = False
    """Whether it is no flaw once the caller vouches that the input is whole."""


FLAWS: dict[str, Flaw] = {}


def _flaw(
    name: str,
    reach: Reach,
    note: str,
    *,
    place: int | None = None,
    remedy: str = "",
    hides_trades: bool = False,
    lifted_by_complete: bool = False,
) -> Flaw:
    """`place` numbers its bit."""
    FLAWS[name] = Flaw(name, reach, note, 0 if place is None else 1 << place, remedy, hides_trades, lifted_by_complete)
    return FLAWS[name]


# What the readers of trades find

SKIPPED_ROW = _flaw(
    "skipped_row",
    Reach.CALCULATED,
    "a bad row that may be its own was skipped: mend it, and leave out --skip-bad-rows",
    place=0,
    hides_trades=True,
)
NEGATIVE_SIZE = _flaw(
    "negative_size",
    Reach.CALCULATED,
    "a trade with a negative size was set aside: mend its row, or remove it",
    place=6,
    hides_trades=True,
)
MISSING_PAGE = _flaw(
    "missing_page", Reach.CALCULATED, "a page of its trades may be missing: give every page", place=1, hides_trades=True
)
UNNAMED_PAGE = _flaw(
    "unnamed_page",
    Reach.CALCULATED,
    "a page that names no symbol was taken for its own: if it is, give --ticker",
    place=10,
)
NO_CANCELS = _flaw(
    "no_cancels", Reach.CALCULATED, "its source cannot show cancelled trades: keep the column that marks them", place=2
)
UNREAD_CANCELS = _flaw(
    "unread_cancels",
    Reach.CALCULATED,
    "its source marks cancels in a column that was not read: write that as an action column, with the trades' ids",
    place=11,
)
UNPAIRED_RECORD = _flaw(
    "unpaired_record",
    Reach.CALCULATED,
    "a cancel or correction lacks its trade's row, or its own",
    place=12,
    remedy="Give every row of the day, with its id and sequence number",
)
CUT_ROW = _flaw(
    "cut_row",
    Reach.ALL,
    "its file may be cut short inside its last row: if it is whole, give --complete",
    place=3,
    lifted_by_complete=True,
)
MISSING_ROWS = _flaw(
    "missing_rows",
    Reach.CALCULATED,
    "its file has fewer rows than its END line counts: if that is meant, give --complete",
    place=4,
    hides_trades=True,
    lifted_by_complete=True,
)
EXTRA_ROWS = _flaw(
    "extra_rows",
    Reach.CALCULATED,
    "its file has more rows than its END line counts: if that is meant, give --complete",
    place=13,
    lifted_by_complete=True,
)
FILE_PASSED_OVER = _flaw(
    "file_passed_over",
    Reach.CALCULATED,
    "a file that may hold its trades was passed over: mend it, or name the other files without it",
    place=14,
    hides_trades=True,
)
NO_SUFFIX = _flaw(
    "no_suffix",
    Reach.ALL,
    "its source has no column of suffixes, so its trades may be of several classes: keep that column",
    place=15,
)
FILE_STOPS = _flaw(
    "file_stops",
    Reach.CALCULATED,
    "provisional: its file stops at or before it, and may be cut short: if it is whole, give --complete",
    place=17,
    hides_trades=True,
    lifted_by_complete=True,
)
STREAM_ERROR = _flaw(
    "stream_error",
    Reach.CALCULATED,
    "its vendor's stream reported an error, so trades may be missing: if the input is whole, give --complete",
    place=57,
    hides_trades=True,
    lifted_by_complete=True,
)
LINE_GAP = _flaw(
    "line_gap",
    Reach.CALCULATED,
    "messages are missing from its tape",
    remedy="Ask the SIP for them again, or add the other stream's capture",
    hides_trades=True,
)

# What the readers of quotes find

SKIPPED_QUOTE = _flaw(
    "skipped_quote",
    Reach.QUOTES,
    "a bad quote that may be its own was skipped: mend it, and leave out --skip-bad-rows",
    place=7,
)
MISSING_QUOTE_PAGE = _flaw(
    "missing_quote_page", Reach.QUOTES, "a page of its quotes may be missing: give every page", place=8
)
CUT_QUOTES = _flaw(
    "cut_quotes",
    Reach.QUOTES,
    "a file of its quotes may be cut short: if it is whole, give --complete",
    place=9,
    lifted_by_complete=True,
)
QUOTE_FILE_PASSED_OVER = _flaw(
    "quote_file_passed_over",
    Reach.QUOTES,
    "a file that may hold its quotes was passed over: mend it, or name the other files without it",
    place=18,
)
QUOTE_FILE_STOPS = _flaw(
    "quote_file_stops",
    Reach.QUOTES,
    "its file of quotes stops with it, before the close: if it is whole, give --complete",
    place=19,
    lifted_by_complete=True,
)
QUOTES_WRONG_ZONE = _flaw(
    "quotes_wrong_zone",
    Reach.QUOTES,
    "the quotes run on after every market has shut: if their times are in another zone, write that with them",
    place=41,
)
QUOTE_STREAM_ERROR = _flaw(
    "quote_stream_error",
    Reach.QUOTES,
    "its vendor's stream reported an error, so quotes may be missing: if the input is whole, give --complete",
    place=58,
    lifted_by_complete=True,
)

# What a survey of the whole tape finds

WRONG_DATE = _flaw(
    "wrong_date",
    Reach.CALCULATED,
    "all that the engine has been given is of other days: check its date",
    place=56,
    hides_trades=True,
)
ONE_VENUE = _flaw(
    "one_venue",
    Reach.CALCULATED,
    "every trade is from one venue, so this is no consolidated tape: give every venue's trades",
    place=20,
)
MISSING_VENUE = _flaw(
    "missing_venue",
    Reach.CALCULATED,
    "the tape has no trades from FINRA or from one of the largest exchanges: give every venue's trades",
    place=21,
    hides_trades=True,
)
OTHER_CODES = _flaw(
    "other_codes",
    Reach.ALL,
    "many sale conditions are none that a SIP could print: if they are a vendor's own codes, give --codes",
    place=22,
)
WRONG_ZONE = _flaw(
    "wrong_zone",
    Reach.ALL,
    "the closing prints are far from the close: if times are in another zone, give --timezone",
    place=23,
)
OTHER_UNIT = _flaw(
    "other_unit",
    Reach.ALL,
    "most prices are ten times their prior closes or more, or a tenth or less: write both in dollars",
    place=40,
)
TAPE_REPEATS = _flaw(
    "tape_repeats",
    Reach.VWAP,
    "a stretch of the tape seems to be given twice, and has no ids to tell: give each trade once",
    place=24,
)
NO_CLOSING_PRINTS = _flaw(
    "no_closing_prints",
    Reach.CALCULATED,
    "{listing} has no closing print or close in any security: if it could not close, give --impaired, "
    "and if the input is whole, give --complete",
    place=25,
    lifted_by_complete=True,
)
SILENT_STRETCH = _flaw(
    "silent_stretch",
    Reach.CALCULATED,
    "the whole tape is silent for a stretch in which it may have traded: if the input is whole, give --complete",
    place=26,
    hides_trades=True,
    lifted_by_complete=True,
)
MISSING_SYMBOLS = _flaw(
    "missing_symbols",
    Reach.CALCULATED,
    "it has no ticks, and nor have many securities beside it in the alphabet: if the input is whole, give --complete",
    place=27,
    hides_trades=True,
    lifted_by_complete=True,
)
MISSING_CLOSES = _flaw(
    "missing_closes",
    Reach.CALCULATED,
    "many securities in a row have no close or no late trade, so the end of its tape may be lost: "
    "if the input is whole, give --complete",
    place=35,
    lifted_by_complete=True,
)
UNLISTED_IMPAIRMENT = _flaw(
    "unlisted_impairment",
    Reach.CALCULATED,
    "a symbol that is named as impaired is not listed on {listing}, and may stand for it: correct --impaired-symbols",
    place=28,
)

# What is found of reference data

SPELLING = _flaw(
    "spelling",
    Reach.CALCULATED,
    "it is unclear whether reference data in another spelling is its own: spell that as the tape does",
    place=5,
)
LATER_SECURITIES = _flaw(
    "later_securities",
    Reach.CALCULATED,
    "every row of the securities has a later date: give rows that hold on this day",
    place=29,
)
CUT_REFERENCE = _flaw(
    "cut_reference",
    Reach.PRIOR,
    "the file with its prior close or action may be cut short inside its last row: if it is whole, give --complete",
    place=30,
    lifted_by_complete=True,
)
FOREIGN_DIVIDEND = _flaw(
    "foreign_dividend",
    Reach.PRIOR,
    "its dividend in another currency was set aside: give that in dollars",
    place=31,
)
TWIN_DIVIDENDS = _flaw(
    "twin_dividends",
    Reach.PRIOR,
    "two of its dividends are alike in all but their ids, and both count: if they are one, remove the other",
    place=45,
)
OTHER_ACTION = _flaw(
    "other_action",
    Reach.PRIOR,
    "it has a spin-off, merger or other action for which its prior close is not adjusted",
    place=46,
    remedy="Give the adjusted `prior_close` in a row of securities with the day's date, and remove the action",
)
LATE_ACTION = _flaw(
    "late_action",
    Reach.PRIOR,
    "one of its corporate actions came too late to be applied",
    place=47,
    remedy="Give it to the engine of its own day with `add_actions`, and roll that again",
)
MISSING_ACTIONS_PAGE = _flaw(
    "missing_actions_page",
    Reach.PRIOR,
    "a page of the corporate actions may be missing: give every page, in order",
    place=48,
)
MISSING_SECURITIES_PAGE = _flaw(
    "missing_securities_page",
    Reach.CALCULATED,
    "a page of the securities may be missing: give every page, in order",
    place=49,
)
LATE_LISTING = _flaw(
    "late_listing",
    Reach.CALCULATED,
    "its ticks were read before a rename was known to give its listing: give the days in order",
    place=50,
)
PRIORS_DIFFER = _flaw(
    "priors_differ",
    Reach.PRIOR,
    "its securities have another prior close than the one that is used: correct --securities or --prior",
    place=32,
)
ADJUSTED_BARS = _flaw(
    "adjusted_bars",
    Reach.PRIOR,
    "its prior close is from a bar that is adjusted for later splits: give unadjusted bars",
    place=61,
)
MISSING_PRIOR = _flaw(
    "missing_prior",
    Reach.PRIOR,
    "its prior close is missing, so it has no short sale test: give it in --prior",
    place=33,
)
PRIOR_PROVISIONAL = _flaw(
    "prior_provisional", Reach.PRIOR, "its prior close was provisional", remedy="Give the prior day's whole tape"
)
PRIOR_TRADES_MISSING = _flaw(
    "prior_trades_missing",
    Reach.SHORT_SALE,
    "a trade that triggered the short sale test on the prior day may have been missed",
    place=34,
    remedy="Mend the prior day's input, or ask the listing market",
)

# What changes no close, or has no row to show on

OTHER_DAYS = _flaw("other_days", Reach.NONE, "Ticks, quotes, packets or files of other days were set aside")
OTHER_DATA = _flaw(
    "other_data",
    Reach.NONE,
    "Rows, packets or files were passed over that are known to hold no listed security's trades",
)
DUPLICATES = _flaw("duplicates", Reach.NONE, "Ticks that repeat others counted once, as was asked")
HARMLESS_ZERO_PRICE = _flaw(
    "harmless_zero_price", Reach.NONE, "Ticks that could not have set a price anyway have a price of zero"
)
AFTER_END_OF_DAY = _flaw("after_end_of_day", Reach.NONE, "Messages that followed a SIP's end of day were set aside")
UNUSED_REFERENCE = _flaw(
    "unused_reference", Reach.NONE, "Reference data was set aside, since it is of no listed security or is out of date"
)
ABSENT_SYMBOL = _flaw("absent_symbol", Reach.NONE, "A security that was asked for has no row")
IMPAIRS_NOTHING = _flaw("impairs_nothing", Reach.NONE, "An impairment names symbols, and matches none")
CONTRADICTORY_IMPAIRMENT = _flaw(
    "contradictory_impairment", Reach.NONE, "An impairment has no effect, since an earlier one covers its securities"
)
ANNOUNCED_BY_ALL = _flaw(
    "announced_by_all", Reach.NONE, "Several exchanges announce one symbol, since its listing market is not known"
)
UNSURE_ANNOUNCEMENT = _flaw(
    "unsure_announcement", Reach.NONE, "An announcement follows a rule that may not have been the market's on that date"
)
NO_PRICE_TO_PRINT = _flaw("no_price_to_print", Reach.NONE, "An impaired security has no price, and so has no print")
NO_ROW_TO_CARRY = _flaw(
    "no_row_to_carry", Reach.NONE, "A security has a prior close but no row, so that close is not carried on"
)
USES_UNSURE_CLOSES = _flaw(
    "uses_unsure_closes", Reach.NONE, "Prints or comparisons were made of closes that are not final"
)
UNSURE_COMPARISON = _flaw(
    "unsure_comparison", Reach.NONE, "The closes to compare with are adjusted for splits, or a page of them is missing"
)
AUCTION_INPUT = _flaw("auction_input", Reach.NONE, "A venue model rejected an order, or did without some input")
IDLE_CLUSTER = _flaw("idle_cluster", Reach.NONE, "A backfill's cluster has no workers yet")

LIFTED_BY_COMPLETE = sum(flaw.bit for flaw in FLAWS.values() if flaw.lifted_by_complete)
OF_PRIOR_CLOSES = sum(flaw.bit for flaw in FLAWS.values() if flaw.reach in (Reach.PRIOR, Reach.SHORT_SALE))
HIDING_TRADES = frozenset(flaw.name for flaw in FLAWS.values() if flaw.hides_trades)

# The readers of quotes are those of trades, but what they find bears on far fewer closes.
AMONG_QUOTES = {
    SKIPPED_ROW: SKIPPED_QUOTE,
    MISSING_PAGE: MISSING_QUOTE_PAGE,
    UNNAMED_PAGE: MISSING_QUOTE_PAGE,
    CUT_ROW: CUT_QUOTES,
    MISSING_ROWS: CUT_QUOTES,
    EXTRA_ROWS: DUPLICATES,
    FILE_PASSED_OVER: QUOTE_FILE_PASSED_OVER,
    STREAM_ERROR: QUOTE_STREAM_ERROR,
}


def for_next_day(reasons: Iterable[str]) -> int:
    """The marks that a close with these reasons leaves on its security for the next trading day."""
    return 0 if HIDING_TRADES.isdisjoint(reasons) else PRIOR_TRADES_MISSING.bit

"""The signs by which a day's tape, taken as a whole, shows that it is not whole or was misread.

Every threshold here is a reading, chosen so that real tapes do not reach it. docs/status.md states them.
"""

import datetime as dt
import itertools
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import counted, some
from pyocp.market import clock, flaws
from pyocp.market.calendar import OPEN
from pyocp.market.ends import ALONE, BY_SYMBOL, OTHER, UNENDED, End
from pyocp.market.exchanges import ARCA, BZX, FINRA, NASDAQ, NYSE, exchange_bit, exchange_name
from pyocp.market.findings import Finding
from pyocp.market.ticks import TRADE, Ticks
from pyocp.rules.session import Session

LARGE_TAPE = 10_000  # A tape with this many trades has some from FINRA.
MANY_VENUES = 8  # If it also has this many exchanges, it has the largest.
MISPRINTS_ONE_IN = 100
WHOLE_MARKET = 100  # With this many traded securities, a listing market closes some, and the tape is never silent.
SILENT_MINUTES, SILENT_TRADES = 5, 1_000  # A silence must last this long, and lack this many trades at the usual rate.
BUSY_TRADES = 200  # A security, or a run of them, is busy with this many firm trades.
IN_A_ROW = 20  # So many neighbours in the alphabet do not all lack ticks, or all lack a close, by chance.
OTHER_UNIT_FACTOR, FEWEST_PRICES = 10, 20  # Most of so many securities do not move by this factor in a day.
LAST_QUOTE = dt.time(20, 20)  # The markets shut at 20:00, and withdraw their quotes within seconds.

# From when each of the largest exchanges has traded the securities of every tape. FINRA's facilities always have.
_LARGEST_SINCE = {
    NASDAQ: dt.date(2007, 1, 1),
    ARCA: dt.date(2007, 1, 1),
    BZX: dt.date(2009, 1, 1),
    "K": dt.date(2011, 1, 1),
    NYSE: dt.date(2019, 1, 1),
}
_FEWEST_MINUTES = 5  # It takes this many with trades to tell a tape's usual rate.
_QUIET_SPELLS = _kernel.LAST_MINUTES, 5 * clock.MINUTE, clock.MINUTE
_ALL_ARE_OPEN = 30 * clock.MINUTE  # This long after the open, every venue has traded.


class Tally(NamedTuple):
    """What the kernel counts of the whole tape."""

    ran_until: int
    trades: int
    exchanges: int
    """The bits of those that have trades. Once it has all of LARGE_VENUES, it may lack others."""
    misprints: int
    """How many ticks have conditions that no SIP could print."""
    closes_and_listings: int
    """It rises with each report of a close, and each change of a listing."""

    # The kernel finds these signs in its counts, by `count_rules`. They cost next to nothing, so it looks all day.

    wrong_date: bool
    """All that the book has been given is of other days."""
    one_venue: bool
    lost_venues: int
    """The bits of the venues that a tape of this size has trades from, and this one has none from."""
    other_codes: bool
    wrong_zone: bool
    """More closing prints are far from the close than near it."""
    tape_repeats: bool
    """An exchange is impaired, and in several securities a trade that has no id seems to have come twice."""


def count_rules(session: Session) -> tuple[int, int, int, int, int]:
    """The fields of the kernel's CountRules."""
    largest = sum(exchange_bit(letter) for letter, since in _LARGEST_SINCE.items() if session.date >= since)
    return LARGE_TAPE, session.open + _ALL_ARE_OPEN, MANY_VENUES, largest, MISPRINTS_ONE_IN


def in_the_counts(tally: Tally, session: Session) -> Iterator[Finding]:
    date = str(session.date)
    if tally.wrong_date:
        yield Finding(flaws.WRONG_DATE)  # The warning was given when the first of them was set aside.
    if tally.one_venue:
        name = exchange_name(chr(ord("A") + tally.exchanges.bit_length() - 1))
        yield Finding(flaws.ONE_VENUE, f"every trade is from one venue, {name}, so this is no consolidated tape", date)
    if tally.lost_venues:
        lost = [exchange_name(one) for one in (FINRA, *_LARGEST_SINCE) if tally.lost_venues & exchange_bit(one)]
        text = f"none of the {tally.trades:,} trades is from {' or '.join(lost)}, so this is not the whole tape"
        yield Finding(flaws.MISSING_VENUE, text, date)
    if tally.other_codes:
        yield Finding(
            flaws.OTHER_CODES,
            f"{counted(tally.misprints, 'tick has', 'ticks have')} sale conditions that no SIP could print, "
            "so the column may be in a vendor's own codes: if it is, give --codes",
            date,
        )
    if tally.wrong_zone:
        yield Finding(
            flaws.WRONG_ZONE,
            f"closing prints are more than {_kernel.NEAR_THE_CLOSE // clock.MINUTE} minutes from the close: "
            "if times are in another zone, give --timezone",
            date,
        )
    if tally.tape_repeats:
        yield Finding(flaws.TAPE_REPEATS, "a stretch of the tape seems to be given twice, with no ids to tell", date)


def no_closing_prints(securities: NDArray[Any], session: Session, impaired: Collection[str]) -> Iterator[Finding]:
    """`securities` is the kernel's survey. `impaired` has the exchanges that cannot close any security."""
    listings = securities["listing"]
    traded = np.bincount(listings[securities["traded"]], minlength=256)
    closed = np.bincount(listings[securities["closed"]], minlength=256)
    for code in np.flatnonzero((traded >= WHOLE_MARKET) & (closed == 0)).tolist():
        if code == 0 or chr(code) in impaired:
            continue
        yield Finding(
            flaws.NO_CLOSING_PRINTS,
            f"{exchange_name(chr(code))} has no closing print or close in any of its {traded[code]:,} traded "
            "securities: if it could not close, give --impaired, and if the input is whole, give --complete",
            str(session.date),
            symbols=frozenset(securities["symbol"][listings == code].astype(str).tolist()),
        )


def silent_stretch(securities: NDArray[Any], by_minute: NDArray[np.int64], session: Session) -> Iterator[Finding]:
    """A whole market trades in every minute of regular hours, so a long silence is a lost file or a lost connection."""
    counts = by_minute[: (session.close - session.open) // clock.MINUTE]
    active = np.flatnonzero(counts)
    if len(active) == len(counts) or np.count_nonzero(securities["traded"]) < WHOLE_MARKET:
        return
    starts_late = not counts[: -_kernel.LAST_MINUTES // clock.MINUTE].any()
    if len(active) >= _FEWEST_MINUTES and counts.sum() >= SILENT_TRADES:
        usual = int(np.median(counts[active[0] : active[-1] + 1]))
    elif starts_late and np.count_nonzero(by_minute[len(counts) :]) >= SILENT_MINUTES:
        usual = SILENT_TRADES  # A tape that has only the last minutes' trading and the evening's has lost the day's.
    else:
        return
    starts, ends = np.append(0, active + 1), np.append(active, len(counts))
    silent = np.flatnonzero((ends - starts >= SILENT_MINUTES) & ((ends - starts) * usual >= SILENT_TRADES))
    if not len(silent):
        return

    def time(minute: int) -> int:
        return session.open + int(minute) * clock.MINUTE

    spans = [
        f"{clock.to_datetime(time(starts[at])):%H:%M} to {clock.to_datetime(time(ends[at])):%H:%M}" for at in silent
    ]
    yield Finding(
        flaws.SILENT_STRETCH,
        f"the whole tape is silent from {some(spans, 3)}: if the input is whole, give --complete",
        str(session.date),
        # The minutes on either side of a silence are partly lost too.
        until=time(ends[silent[-1]] + 1),
    )


def _groups(securities: NDArray[Any]) -> Iterator[NDArray[np.intp]]:
    """The rows of each group whose ticks may be lost together: all, each feed, each tape and each listing market."""
    listings = np.ascontiguousarray(securities["listing"])
    on_utdf = listings == ord(NASDAQ)
    yield np.arange(len(listings))
    yield np.flatnonzero(~on_utdf)
    yield np.flatnonzero(~on_utdf & (listings != ord(NYSE)))
    for code in np.flatnonzero(np.bincount(listings)).tolist():
        yield np.flatnonzero(listings == code)


def _in_long_runs(securities: NDArray[Any], lacks: NDArray[np.bool_], *needs: tuple[Any, int]) -> NDArray[np.bool_]:
    """Which securities are in an unbroken run of those that lack something, within any group.

    Each of `needs` is a column, and the least that its sum over a run must be.
    """
    found = np.zeros(len(securities), bool)
    if np.count_nonzero(lacks) >= IN_A_ROW:
        for group in _groups(securities):
            rows, runs = group[lacks[group]], np.cumsum(~lacks[group])[lacks[group]]
            found[rows] |= np.all([np.bincount(runs, column[rows])[runs] >= least for column, least in needs], axis=0)
    return found


def _symbols(securities: NDArray[Any], rows: NDArray[np.bool_]) -> frozenset[str]:
    return frozenset(securities["symbol"][rows].astype(str).tolist())


def missing_symbols(securities: NDArray[Any]) -> Iterator[Finding]:
    """Vendors' files and the SIPs' lines each hold a range of the alphabet, so losing one leaves a run with no ticks.

    `securities` are those that should have ticks if they traded, in order of symbol. If most of them are in such runs,
    the input is not of the whole market, and so says nothing of the others that have no ticks either.
    """
    unseen = ~securities["has_ticks"]
    lost = _in_long_runs(securities, unseen, (unseen, IN_A_ROW))
    if lost.any():
        is_most = 2 * np.count_nonzero(lost) > len(lost)
        yield Finding(flaws.MISSING_SYMBOLS, symbols=_symbols(securities, unseen if is_most else lost))


def missing_closes(securities: NDArray[Any], is_impaired: NDArray[np.bool_]) -> Iterator[Finding]:
    """In a whole market, a long run of securities that traded but were not closed has lost the end of its tape.

    `securities` are as `missing_symbols` takes them. An impaired one has no close of its own to lack. But it takes its
    price from other markets' closing prints, so it is in doubt if a market has none even in its own listings.
    """
    if len(securities) < WHOLE_MARKET:
        return
    ordinary = ~is_impaired & (securities["listing"] != 0)
    others, lost = securities.compress(ordinary), np.zeros(len(securities), bool)
    lost[ordinary] = _in_long_runs(others, ~others["closed"], (others["traded"], IN_A_ROW))
    if not lost.any():
        return
    traded = np.bincount(others["listing"][others["traded"]], minlength=256)
    closed = np.bincount(others["listing"][others["closed"]], minlength=256)
    has_none = bool((closed[securities["listing"][lost]] == 0).any())
    # `no_closing_prints` has told of the large markets that have no close at all.
    lost &= ~((traded >= WHOLE_MARKET) & (closed == 0))[securities["listing"]]
    lost |= is_impaired & has_none
    if lost.any():
        yield Finding(flaws.MISSING_CLOSES, symbols=_symbols(securities, lost))


def runs_that_stop(securities: NDArray[Any], facts: NDArray[Any], session: Session) -> Iterator[Finding]:
    """Impaired securities have no closes to lack. But a long run of them that is busy as a whole does not just stop.

    `securities` are the impaired ones, in order of symbol, and `facts` are the kernel's of them. The busier a run is,
    the shorter the quiet before the close that gives it away.
    """
    lost = np.zeros(len(securities), bool)
    for spell in _QUIET_SPELLS:
        stops = (facts["last_sale_time"] < session.close - spell) & ~facts["halted_lately"]
        busy = BUSY_TRADES * _kernel.LAST_MINUTES // spell
        lost |= _in_long_runs(securities, stops, (securities["traded"], IN_A_ROW), (facts["firm_trades"], busy))
    if lost.any():
        yield Finding(flaws.MISSING_CLOSES, symbols=_symbols(securities, lost))


def files_that_stop(
    ends: Collection[End], securities: NDArray[Any], is_impaired: NDArray[np.bool_], trades: int, settles: int
) -> Iterator[Finding]:
    """A source that is in order of symbol shows how far its last symbol has run only by that symbol's own ticks, and
    shows nothing of the symbols that would follow. The securities are as `missing_closes` takes them."""
    by_symbol = [end for end in ends if end.order != OTHER]
    # A file may be too short to show its order. If it goes on through the alphabet, it has that of the file before it.
    by_symbol += [
        end
        for before, end in itertools.pairwise(ends)
        if (before.order, end.order) == (BY_SYMBOL, OTHER) and before.last_symbol < end.first_symbol < end.last_symbol
    ]
    # Ticks from some other source, such as a live feed, may carry any symbol on.
    stands_alone = 10 * trades <= 11 * sum(end.rows for end in by_symbol)
    carried_on = {end.first_symbol for end in ends if end.first_symbol != end.last_symbol}
    run_past = {end.last_symbol for end in by_symbol if end.time >= settles and end.order != UNENDED}
    lost: set[str] = set()
    for end in by_symbol:
        if end.last_symbol in carried_on or not (stands_alone or end.order == UNENDED):
            continue
        last = end.last_symbol.encode()
        row, after = securities["symbol"].searchsorted(last), securities["symbol"].searchsorted(last, "right")
        # Once its listing market has closed it, nothing that is still to come bears on its close or its low.
        is_closed = row < after and securities["closed"][row] and not is_impaired[row]
        if end.last_symbol not in run_past and not is_closed:
            lost.add(end.last_symbol)
        if end.order != ALONE:
            later = securities[after:]
            unseen = np.logical_and.accumulate(~later["has_ticks"])
            lost.update(later["symbol"][unseen].astype(str).tolist())
    if lost:
        yield Finding(flaws.FILE_STOPS, symbols=frozenset(lost))


def other_unit(last_sales: NDArray[np.int64], priors: NDArray[np.int64], date: dt.date) -> Iterator[Finding]:
    """One security may have had a split. If most seem to have, the prices or the prior closes are not in dollars."""
    lower, higher = np.minimum(last_sales, priors), np.maximum(last_sales, priors)
    is_far = (higher // OTHER_UNIT_FACTOR >= lower)[lower > 0]
    if len(is_far) >= FEWEST_PRICES and 2 * np.count_nonzero(is_far) > len(is_far):
        yield Finding(flaws.OTHER_UNIT, flaws.OTHER_UNIT.note, str(date))


def quotes_after_hours(latest: int, date: dt.date) -> Iterator[Finding]:
    """If times in UTC are read as Eastern, the quotes from around the close or just after it fall this late."""
    if latest > clock.at(date, LAST_QUOTE):
        yield Finding(flaws.QUOTES_WRONG_ZONE)


def evening_prints(ticks: Ticks, date: dt.date) -> int:
    """How many of these ticks of `date` are closing prints from before its open.

    If times in UTC are read as Eastern, a winter day's closing prints fall after 21:00, and so in the next day.
    """
    opens = clock.at(date, OPEN)
    if ticks.span is not None and ticks.span[0] >= opens:
        return 0
    early = ticks.take(np.flatnonzero(ticks.values("time") < opens))
    if "action" in early.columns:
        early = early.take(np.flatnonzero(early.values("action") == TRADE))
    if not early.rows or "conditions" not in early.columns:
        return 0
    letters = np.ascontiguousarray(early.values("conditions"), "S4").view(np.uint8).reshape(-1, 4)
    is_report = np.isin(letters, list(b"MQ9")).any(axis=1)  # These announce a price, and are no trades.
    return int(np.count_nonzero((letters == ord("6")).any(axis=1) & ~is_report))

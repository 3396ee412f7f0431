"""The options of one call to official_closes, checked, and applied to each day."""

import datetime as dt
import functools
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

from numpy.typing import NDArray

from pyocp.engine.day import Day
from pyocp.errors import CallError, adding_symbols, option
from pyocp.market import clock
from pyocp.market.actions import Actions
from pyocp.market.calendar import Calendar
from pyocp.market.clock import DateLike, TimeLike
from pyocp.market.exchanges import market_letter
from pyocp.market.spelling import other_spellings
from pyocp.market.symbol_lists import expanded
from pyocp.readers.dispatch import checked_options
from pyocp.readers.options import InputOptions, Options
from pyocp.readers.reference.actions import read_actions
from pyocp.readers.reference.securities import read_securities
from pyocp.readers.reference.table import files_among
from pyocp.readers.source import Reading
from pyocp.rules.security_history import SecurityHistory
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.tapes.outage import ANY_DAY, Impaired, Outage, Times


@dataclass(frozen=True, kw_only=True)
class Request:
    date: dt.date | None
    securities: NDArray[Any] | None
    listing: str | None
    symbols: list[str] | None
    outage: Outage
    as_of: TimeLike | None
    rules: Rules
    calendar: Calendar
    dedupe: bool
    actions: Actions
    complete: bool
    quotes: object
    quote_options: Options
    tables: list[object]  # The paths of the securities, the actions and the codes, where those are files.
    # A backfill's request for one day has the rows that hold on that day as its `securities`, and says so here.
    securities_are_settled: bool = False

    def __post_init__(self) -> None:
        """Finds what mistakes it can before any tick is read."""
        with option("--as-of"):
            clock.refuse_twelve_hour(self.as_of)
            self.time_on(ANY_DAY, self.as_of)
        if self.listing is not None:
            market_letter(self.listing)

    @functools.cached_property
    def followed(self) -> list[str] | None:
        """Every spelling of `symbols` and of their former symbols, which must be read too for their prior closes."""
        if self.symbols is None:
            return None
        renames = [(action.symbol, action.old_symbol) for action in self.actions.renames()]
        if self.securities is not None:
            renames += self.securities[self.securities["old_symbol"] != b""][["symbol", "old_symbol"]].tolist()
        followed, older = set[bytes](), {symbol.encode() for symbol in self.symbols}
        while older:
            # Which security a spelling stands for depends on what else it could be, so those are followed too.
            for _ in range(2):
                older = older.union(*map(other_spellings, older))
            followed |= older
            older = {old for new, old in renames if new in followed} - followed
        return sorted(map(bytes.decode, followed))

    def time_on(self, date: dt.date, time: TimeLike | None) -> int | None:
        """A clock time is taken to be on `date`. A time that has its own date stays as it is."""
        return None if time is None else clock.to_nanoseconds(time, date)

    def wants(self, date: dt.date) -> bool:
        """Whether a day gets closes: it is the day that was asked for, or else any trading day up to the as-of time."""
        if self.date is not None:
            return date == self.date
        as_of = self.time_on(date, self.as_of)
        return self.calendar.is_trading_day(date) and (as_of is None or clock.day_of(as_of) >= date)

    def session_if_wanted(self, date: dt.date) -> Session | None:
        return Session.of(date, self.calendar, self.rules) if self.wants(date) else None

    def outage_on(self, date: dt.date) -> Outage:
        return self.outage.on(date, self.calendar, self.rules)

    def day(self, date: dt.date, first_day: dt.date) -> Day:
        """A day with no ticks yet. It has all its reference data but the prior closes, which are not yet known."""
        day = Day(Session.of(date, self.calendar, self.rules), self.rules, self.dedupe, self.listing)
        day.directory.take_actions(self.actions.since(self.calendar.previous_trading_day(date), date))
        if self.securities is not None:
            with adding_symbols(self.tables):
                day.add_securities(self.securities_on(date, first_day, first=False))
        day.directory.expect_sieve()
        self.outage_on(date).declare(day)
        if self.complete:
            day.vouch(day.session.end)
        return day

    def vwap_windows(self) -> list[tuple[int, int]]:
        """The VWAP's window as times since midnight, on a full day and on a half day. It is empty if none is needed."""
        before, after = clock.duration(self.rules.vwap_window), clock.duration(self.rules.reporting_grace)
        closes = [16 * clock.HOUR, 13 * clock.HOUR] if self.outage.failures else []
        return [(close - before, close + after) for close in closes]

    @functools.cached_property
    def _history(self) -> SecurityHistory:
        assert self.securities is not None
        return SecurityHistory(self.securities, self.actions.renames())

    @functools.cached_property
    def first_day_matters(self) -> bool:
        """Whether a day's securities depend on which day is the run's first, and only the ticks can tell that."""
        return self.date is None and self.securities is not None and self._history.depends_on_as_of()

    def securities_on(self, date: dt.date, first_day: dt.date, *, first: bool) -> NDArray[Any]:
        """Undated securities are in the symbols of the trading day before the run's first."""
        assert self.securities is not None
        if self.securities_are_settled:
            return self.securities
        return self._history.on(date, self.calendar.previous_trading_day(first_day), first=first)


def listed(given: object) -> object:
    """An iterator of inputs as a list, which can be read again."""
    is_stream = isinstance(given, io.IOBase) or hasattr(given, "__arrow_c_stream__")
    return list(given) if isinstance(given, Iterator) and not is_stream else given


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def plan(
    *,
    date: DateLike | None = None,
    securities: object = None,
    listing: str | None = None,
    symbols: Iterable[str] | None = None,
    impaired: Impaired | None = None,
    at: Times | None = None,
    alternate: str | None = None,
    impaired_symbols: Iterable[str] | None = None,
    as_of: TimeLike | None = None,
    rules: Rules | None = None,
    calendar: Calendar | None = None,
    dedupe: bool = False,
    threads: int | None = None,
    actions: object = None,
    complete: bool = False,
    quotes: object = None,
    quote_columns: str | Mapping[str, str | int] | None = None,
    **options: Unpack[InputOptions],
) -> tuple[Request, Reading]:
    """The options of official_closes, checked."""
    if threads is not None and threads < 1:
        raise CallError(f"threads must be at least 1, not {threads}")
    reading = Reading(
        checked_options(None if date is None else clock.to_date(date), dedupe, complete=complete, **options),
        threads or min(8, cores()),
    )
    of_quotes: InputOptions = {
        **options,
        "input_format": None,
        "columns": quote_columns,
        "codes": reading.options.codes,
    }
    with option("--symbols"):
        wanted = None if symbols is None else expanded(symbols)
    request = Request(
        quotes=listed(quotes),
        quote_options=checked_options(reading.options.date, quotes=True, complete=complete, **of_quotes),
        date=reading.options.date,
        dedupe=dedupe,
        tables=[*files_among(securities), *files_among(actions), *files_among(options.get("codes"))],
        securities=None if securities is None else read_securities(securities, reading.options),
        actions=read_actions(actions, reading.options),
        complete=complete,
        listing=listing,
        symbols=wanted,
        outage=Outage.of(impaired, at, alternate, impaired_symbols),
        as_of=as_of,
        rules=rules or Rules(),
        calendar=calendar or Calendar(),
    )
    return request, reading

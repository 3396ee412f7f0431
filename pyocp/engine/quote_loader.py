"""Reads inputs of quotes, and holds what bears on each day's closes until that day takes it."""

import collections
import datetime as dt
import functools
import threading
from collections.abc import Callable

from pyocp import _kernel
from pyocp.engine.day import Day, kernel_times
from pyocp.errors import counted, some
from pyocp.market import clock, flaws
from pyocp.market.ends import OTHER
from pyocp.market.findings import Finding, notice
from pyocp.market.ticks import Ticks
from pyocp.readers.lanes import read_in_lanes
from pyocp.readers.source import Reading, Source
from pyocp.rules.from_quotes import window_length
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.tape_signs import quotes_after_hours


class QuoteLoader:
    def __init__(self, reading: Reading, rules: Rules, session_of: Callable[[dt.date], Session | None]) -> None:
        """`session_of` gives None for a day that is not wanted."""
        self.reading, self._window, self._session_of = reading, window_length(rules), functools.cache(session_of)
        self._lock = threading.Lock()  # for what threads add to
        self._sieves: dict[dt.date, dict[int, _kernel.QuoteSieve | None]] = collections.defaultdict(dict)  # by lane
        self._untaken: collections.Counter[dt.date] = collections.Counter()
        self._lane = 0
        self._traded: dict[dt.date, int] = {}

    def read(self, source: Source, progress: Callable[[], object] = lambda: None) -> None:
        def take(batch: Ticks, lane: int) -> None:
            for date, quotes in batch.by_day():
                if sieve := self._sieve(date, self._lane + lane, quotes.rows):
                    sieve.sift(quotes)
            if lane == 0:
                progress()

        self._lane += read_in_lanes(source, self.reading, self.reading.threads, take)

    def _sieve(self, date: dt.date, lane: int, rows: int) -> _kernel.QuoteSieve | None:
        with self._lock:
            self._untaken[date] += rows
            if lane not in (sieves := self._sieves[date]):
                session = self._session_of(date)
                sieves[lane] = session and _kernel.QuoteSieve(kernel_times(session), self._window)
            return sieves[lane]

    def note_trades(self, date: dt.date, ticks: Ticks) -> None:
        """Most never reach the book, but any shows that trading went on."""
        if session := self._session_of(date):
            latest = ticks.latest(before=session.cutoff)
            with self._lock:
                self._traded[date] = max(latest, self._traded.get(date, 0))

    def give(self, day: Day) -> None:
        by_lane = self._sieves.pop(day.session.date, {})
        del self._untaken[day.session.date]
        day.book.take_quotes([sieve for _, sieve in sorted(by_lane.items()) if sieve is not None])
        day.book.note_trade_for_quotes(self._traded.pop(day.session.date, 0))
        # The rules doubt such a security only if its own quotes stop early.
        ends = [end for end in self.reading.ends if end.order != OTHER and clock.day_of(end.time) == day.session.date]
        day.note(
            [
                *self.reading.findings,
                Finding(flaws.QUOTE_FILE_STOPS, symbols=frozenset(end.last_symbol for end in ends)),
                *quotes_after_hours(day.book.quote_tally()["latest"], day.session.date),
            ]
        )

    def report(self, but: dt.date | None = None) -> None:
        """Warns of the rows that were bad, and of those that no day has taken."""
        self.reading.report()
        if others := {date: rows for date, rows in self._untaken.items() if date != but}:
            notice(
                flaws.OTHER_DAYS,
                f"set aside {counted(sum(others.values()), 'quote')} of other days: {some(sorted(others))}",
            )

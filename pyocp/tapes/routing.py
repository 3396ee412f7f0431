"""Routes ticks to the loaders of their days, and hands each day on once it has all its ticks."""

import collections
import datetime as dt
import threading
from collections.abc import Callable, Container, Sequence

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.errors import DataError, some
from pyocp.market import clock
from pyocp.market.ticks import Ticks
from pyocp.readers.captures import Capture
from pyocp.readers.lanes import read_in_lanes
from pyocp.readers.source import Reading, Source
from pyocp.rules.tape_signs import evening_prints
from pyocp.tapes.day_loader import DayLoader
from pyocp.tapes.first_day import mend_securities
from pyocp.tapes.request import Request

_HEAD_START = 2  # The seconds for which other lanes wait for the first, whose first rows show the first day.


class Router:
    def __init__(
        self,
        request: Request,
        reading: Reading,
        *,
        named: _kernel.NamedTrades | None,
        focus: list[str] | None,
        on_ticks: Callable[[dt.date, Ticks], object] | None,
        on_loaded: Callable[[DayLoader], object],
    ) -> None:
        """`named` and `focus` are for each DayLoader.

        `on_ticks` sees every batch before it is sieved, on any thread. `on_loaded` gets each whole day, in order.
        """
        self._request, self._reading, self._named, self._focus = request, reading, named, focus
        self._on_ticks, self._on_loaded = on_ticks, on_loaded
        self._lane = 0  # The last so far. Lanes are numbered across the sources, which keeps the ticks in order.
        self._lock = threading.Lock()  # It guards the next five while threads read.
        self._loading: dict[dt.date, DayLoader] = {}
        self.rows: collections.Counter[dt.date] = collections.Counter()  # How many `read` has met, by day.
        self.set_aside: collections.Counter[dt.date] = collections.Counter()  # How many no loader took, by day.
        self.evening_rows: collections.Counter[dt.date] = collections.Counter()  # Of those, the ones before midnight.
        self._evening_prints: collections.Counter[dt.date] = collections.Counter()  # By the day that they follow.
        self._first_day = dt.date.max  # The earliest that has had a loader so far.
        self._first_closed: dt.date | None = None
        self._assumed: dict[dt.date, dt.date] = {}  # For each open day, what that was when the day was opened.
        self._has_begun = threading.Event()  # Whether the first rows of the input have been routed.
        if request.date is not None:
            self._loader(request.date)  # A day that was asked for has closes even if it has no ticks.

    def read(self, source: Source, progress: Callable[[], None]) -> None:
        if isinstance(source, Capture):
            self._read_capture(source, progress)
            return

        def take(batch: Ticks, lane: int) -> None:
            if lane and self._request.first_day_matters:
                self._has_begun.wait(_HEAD_START)
            self._route(batch, source.date, self._lane + lane)
            self._has_begun.set()
            if lane == 0:
                progress()

        # Without sieves, the ticks go straight to the book, which takes them from one thread.
        self._lane += read_in_lanes(source, self._reading, 1 if self._named is None else self._reading.threads, take)

    def _route(self, batch: Ticks, only: dt.date | None, lane: int) -> None:
        for date, ticks in batch.by_day():
            if self._on_ticks is not None:
                self._on_ticks(date, ticks)
            with self._lock:
                self.rows[date] += ticks.rows
                self._count_evening_prints(date, ticks, self.rows)
                loader = self._loader(date) if only in (None, date) else None
                if loader is None:
                    self.set_aside[date] += ticks.rows
                    self.evening_rows[date] += int((ticks.values("time") < clock.at(date, dt.time())).sum())
                    continue
            loader.add(ticks, lane)

    def _count_evening_prints(self, date: dt.date, ticks: Ticks, days_so_far: Container[dt.date]) -> None:
        if (day_before := date - dt.timedelta(1)) in days_so_far:
            self._evening_prints[day_before] += evening_prints(ticks, date)

    def _read_capture(self, capture: Capture, progress: Callable[[], None]) -> None:
        """The kernel decodes a capture's packets straight into the book of their day."""
        for date, passed in capture.feed(lambda date: loader.day.book if (loader := self._loader(date)) else None):
            if date is not None and passed:
                self.set_aside[date] += passed
            progress()
        for loader in self._loading.values():
            loader.has_ticks |= loader.day.book.symbol_count() > 0 and loader.day.book.packet_stats()["messages"] > 0
        capture.finish()

    def add_all(self, batches: Sequence[Ticks]) -> None:
        """Takes the whole input at once, where it has already been read into memory."""
        batches, threads = [ticks for ticks in batches if ticks.rows], self._reading.threads
        if self._on_ticks is not None:
            for batch in batches:
                for date, ticks in batch.by_day():
                    self._on_ticks(date, ticks)
        # Most input is of one day, and finding out beforehand would take a pass of its own.
        loader = self._loader(batches[0].first_day()) if batches else None
        if loader and loader.add_if_all_of_this_day(batches, threads):
            return
        days: dict[dt.date, list[Ticks]] = collections.defaultdict(list)
        for batch in batches:
            for date, ticks in batch.by_day():
                days[date].append(ticks)
        for date, parts in days.items():
            for ticks in parts:
                self._count_evening_prints(date, ticks, days)
        for date, parts in sorted(days.items()):
            if loader := self._loader(date):
                self.finish_before(date)
                loader.add_if_all_of_this_day(parts, threads)
            else:
                self.set_aside[date] += sum(ticks.rows for ticks in parts)

    def finish_before(self, limit: dt.date) -> None:
        """Hands on the days before `limit`, and lets go of them. No more of their ticks may come."""
        for date in sorted(date for date in self._loading if date < limit):
            loader = self._loading.pop(date)
            loader.add(self._reading.corrections.amendments(date), self._lane)
            loader.finish()
            assumed = self._assumed.pop(date)
            if not loader.has_ticks and date != self._request.date:
                continue  # A capture's heartbeats alone do not make a day.
            if self._is_only_an_evening(loader):
                self.set_aside[date] += loader.rows
                continue
            if not loader.has_ticks and self.set_aside:
                raise DataError(f"the input has no ticks of {date}, only of {some(sorted(self.set_aside))}")
            loader.day.note_input(self._reading.ends, self._reading.whole_days, self._evening_prints[date])
            self._first_closed = self._first_closed or date
            mend_securities(loader.day, self._request, assumed, self._first_closed, is_sieved=self._named is not None)
            self._on_loaded(loader)

    def _is_only_an_evening(self, loader: DayLoader) -> bool:
        """A file of one calendar date runs on past 21:00, but those ticks alone do not make the next day."""
        is_later_day = self._first_closed is not None
        return is_later_day and loader.rows > 0 and loader.day.book.latest() < clock.at(loader.date, dt.time())

    def _open_day(self, date: dt.date) -> Day:
        return self._request.day(date, self._assumed.setdefault(date, self._first_closed or self._first_day))

    def _loader(self, date: dt.date) -> DayLoader | None:
        """None for a day that is not wanted."""
        if date not in self._loading:
            if not self._request.wants(date):
                return None
            as_of, waits = self._request.time_on(date, self._request.as_of), len(self._loading) > 1
            self._first_day, waits = min(self._first_day, date), waits or self._request.first_day_matters
            self._loading[date] = DayLoader(date, self._open_day, as_of, self._named, self._focus, waits=waits)
        return self._loading[date]

"""Routes the ticks of several sources to their days, and closes each day in turn."""

import collections
import contextlib
import datetime as dt
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.engine.missing_priors import warn_of_missing_priors
from pyocp.errors import CallError, DataError, counted, some, warn
from pyocp.market import clock
from pyocp.market.ticks import Ticks
from pyocp.readers.captures import Capture
from pyocp.readers.dispatch import open_sources
from pyocp.readers.reference.closes import read_prior
from pyocp.readers.source import Part, Reading, Source
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import Evidence
from pyocp.tapes.chaining import check_chain
from pyocp.tapes.day_loader import DayLoader
from pyocp.tapes.day_warnings import checked_closes, warn_of_reasons
from pyocp.tapes.request import Request


class Run:
    def __init__(
        self,
        request: Request,
        reading: Reading,
        prior: object = None,
        progress: Callable[[int, int], object] | None = None,
        *,
        on_day: Callable[[Day, Evidence, DayCloses], object] | None = None,
        focus: bool = False,
        priors_later: bool = False,
    ) -> None:
        """`on_day` sees each day before it is dropped. With `focus`, it holds all trades of the request's symbols.

        `priors_later` is for a caller that will learn the prior closes later.
        """
        self._request, self._reading, self._prior, self._progress = request, reading, prior, progress
        self._on_day, self._focus, self._priors_later = on_day, request.followed if focus else None, priors_later
        self._named: _kernel.NamedTrades | None = None
        self._lane = 0
        self._lock = threading.Lock()  # for the next three, while threads read
        self._loading: dict[dt.date, DayLoader] = {}
        self._set_aside: collections.Counter[dt.date] = collections.Counter()
        self.rows: collections.Counter[dt.date] = collections.Counter()  # read from files, by day
        self._done: list[DayCloses] = []

    def closes(self, ticks: object) -> list[DayCloses]:
        request, reading = self._request, self._reading
        with contextlib.ExitStack() as stack:
            sources = open_sources(ticks, reading, stack)
            keeps_all = request.dedupe or self._focus is not None
            # Trades can be sieved only if it is known beforehand which of them will be busted or corrected.
            reading.read_ids = keeps_all or any(source.amends for source in sources)
            batches = None
            in_memory = not keeps_all and all(source.in_memory for source in sources)
            foreseen = [found for source in sources if in_memory and (found := source.foresee()) is not None]
            if in_memory and len(foreseen) < len(sources):
                batches = [batch for source in sources for part in source.parts(1) for batch in part]
                batches.append(reading.corrections.amendments())
                self._named = _kernel.NamedTrades(batches)
            elif not reading.read_ids:
                self._named = _kernel.NamedTrades()
            elif in_memory:
                self._named = _kernel.NamedTrades([ticks for found in foreseen for ticks in found])
            if request.date is not None:
                self._loader(request.date)
            if batches is None:
                self._read_sources(sources)
            else:
                self._read_batches(batches)
        try:
            self._finish_before(dt.date.max)
            self._check()
        finally:
            reading.report()  # skipped rows may be why there are no ticks
        return [closes.only(request.symbols) for closes in self._done]

    def _read_batches(self, batches: Sequence[Ticks]) -> None:
        batches, threads = [ticks for ticks in batches if ticks.rows], self._reading.threads
        # Most input is of one day, and finding out beforehand would take a pass of its own.
        loader = self._loader(batches[0].first_day()) if batches else None
        if loader and loader.add_if_all_of_this_day(batches, threads):
            return
        days: dict[dt.date, list[Ticks]] = collections.defaultdict(list)
        for batch in batches:
            for date, ticks in batch.by_day():
                days[date].append(ticks)
        for date, parts in sorted(days.items()):
            if loader := self._loader(date):
                self._finish_before(date)
                loader.add_if_all_of_this_day(parts, threads)
            else:
                self._set_aside[date] += sum(ticks.rows for ticks in parts)

    def _read_sources(self, sources: Sequence[Source]) -> None:
        """Those of one known day come last and in order, so that each day can be closed before the next is read."""
        done, total = 0, sum(source.size for source in sources)
        for source in sorted(sources, key=lambda source: source.date or dt.date.min):
            if source.date is not None:
                self._finish_before(source.date)
            if isinstance(source, Capture):
                self._read_capture(source, done, total)
            else:
                self._read_source(source, done, total)
            source.finish()
            done += source.size

    def _read_source(self, source: Source, done: int, total: int) -> None:
        first, *others = source.parts(1 if self._named is None else self._reading.threads)
        stop = threading.Event()

        def read(lane: int, part: Part) -> None:
            with contextlib.closing(part):
                for batch in part:
                    self._route(batch, source.date, lane)
                    if stop.is_set():
                        return
                    if part is first and self._progress is not None:
                        self._progress(done + source.position, total)

        with ThreadPoolExecutor(len(others) or 1) as pool:
            try:
                futures = [pool.submit(read, lane, part) for lane, part in enumerate(others, self._lane + 1)]
                read(self._lane, first)
                for future in futures:  # in order, so that the earliest bad row is the one reported
                    future.result()
            finally:
                stop.set()
        self._lane += len(others)

    def _read_capture(self, capture: Capture, done: int, total: int) -> None:
        for date, passed in capture.feed(lambda date: loader.day.book if (loader := self._loader(date)) else None):
            if date is not None and passed:
                self._set_aside[date] += passed
            if self._progress is not None:
                self._progress(done + capture.position, total)
        for loader in self._loading.values():
            loader.has_ticks |= loader.day.book.symbol_count() > 0 and loader.day.book.packet_stats()["messages"] > 0

    def _route(self, batch: Ticks, only: dt.date | None, lane: int) -> None:
        for date, ticks in batch.by_day():
            with self._lock:
                self.rows[date] += ticks.rows
                loader = self._loader(date) if only in (None, date) else None
                if loader is None:
                    self._set_aside[date] += ticks.rows
                    continue
            loader.add(ticks, lane)

    def _loader(self, date: dt.date) -> DayLoader | None:
        """None for a day that is not wanted."""
        request = self._request
        if date not in self._loading:
            as_of = request.time_on(date, request.as_of)
            if date != request.date and (
                request.date is not None
                or not request.calendar.is_trading_day(date)
                or (as_of is not None and clock.day_of(as_of) < date)
            ):
                return None
            waits = len(self._loading) > 1
            self._loading[date] = DayLoader(date, request.day, as_of, self._named, self._focus, waits=waits)
        return self._loading[date]

    def _finish_before(self, limit: dt.date) -> None:
        for date in sorted(date for date in self._loading if date < limit):
            loader = self._loading.pop(date)
            loader.add(self._reading.corrections.amendments(date), self._lane)
            loader.finish()
            if not loader.has_ticks and date != self._request.date:
                continue  # a capture's heartbeats make no day
            if not loader.has_ticks and self._set_aside:
                raise DataError(f"the input has no ticks of {date}, only of {some(sorted(self._set_aside))}")
            self._close(loader)

    def _close(self, loader: DayLoader) -> None:
        request, day, last = self._request, loader.day, self._done[-1] if self._done else None
        previous = request.calendar.previous_trading_day(loader.date)
        day.note_input(self._reading.flaws, self._reading.whole_days)
        if last is None:
            request.give_securities(day, first=True)
            if self._prior is not None:
                day.directory.add_prior(read_prior(self._prior, previous, self._reading.options))
        elif last.date == previous:
            day.directory.add_prior(last.as_prior())
        else:
            warn(f"{loader.date}: the input lacks the prior trading day, {previous}, so there are no prior closes")
        evidence, closes = checked_closes(loader, request, self._priors_later or None)
        self._done.append(closes)
        if not self._priors_later:
            warn_of_reasons(closes)
            if last is None and request.symbols is None and day.directory.has_prior_closes():
                warn_of_missing_priors(evidence)
        if last is not None and last.date == previous:
            check_chain(last, evidence, request)
        if self._on_day is not None:
            self._on_day(day, evidence, closes.only(request.symbols))

    def _check(self) -> None:
        request, corrections = self._request, self._reading.corrections
        closed = sorted(date for date in self._set_aside if not request.calendar.is_trading_day(date))
        other = sorted(self._set_aside.keys() - closed)
        if not self._done:
            if not self._set_aside:
                raise DataError("the input has no ticks, so its day is unknown: give --date")
            why = f"only of {some(closed)}, when the market was closed" if not other else "before the as-of time"
            raise DataError(f"the input has no ticks {'of a trading day, ' * (not other)}{why}")
        for dates, why in ((closed, "days when the market was closed"), (other, "other days")):
            if dates:
                warn(f"set aside {counted(sum(self._set_aside[d] for d in dates), 'tick')} of {why}: {some(dates)}")
        if request.date and self._prior is None and request.calendar.previous_trading_day(request.date) in other:
            warn("the prior day was set aside, so it gives no prior closes: leave out --date, or give --prior")
        if request.impaired and not any(request.is_impaired_on(day.date) for day in self._done):
            raise CallError(f"--at {request.at} is on none of the days in the input")
        if corrections.lone_trades and request.as_of is not None:
            warn(
                f"{counted(corrections.lone_trades, 'trade')} marked as cancelled or corrected had no record to say "
                "when, and stand as they ended the day"
            )

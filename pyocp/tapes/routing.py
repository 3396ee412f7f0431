"""Routes the ticks of several sources to their days, and closes each day in turn."""

import collections
import contextlib
import datetime as dt
import functools
import threading
from collections.abc import Callable, Sequence

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.engine.missing_priors import warn_of_missing_priors
from pyocp.engine.quote_loader import QuoteLoader
from pyocp.errors import CallError, DataError, counted, some, warn
from pyocp.market import clock
from pyocp.market.ticks import Ticks
from pyocp.readers.captures import Capture
from pyocp.readers.dispatch import open_sources
from pyocp.readers.lanes import read_in_lanes
from pyocp.readers.other_data import HoldsQuotes
from pyocp.readers.reference.closes import read_prior
from pyocp.readers.source import Reading, Source
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import Evidence
from pyocp.rules.session import Session
from pyocp.tapes.chaining import check_chain
from pyocp.tapes.day_loader import DayLoader
from pyocp.tapes.day_warnings import checked_closes, warn_of_reasons
from pyocp.tapes.request import Request


def _names(given: object) -> list[str]:
    return [one for one in (given if isinstance(given, list | tuple) else [given]) if isinstance(one, str)]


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
        finds_quotes: bool = False,
    ) -> None:
        """`on_day` sees each day before it is dropped. With `focus`, it holds all trades of the request's symbols.

        `priors_later` is for a caller that will learn the prior closes later. With `finds_quotes`, the files of
        quotes among the ticks' are read too.
        """
        self._request, self._reading, self._prior, self._progress = request, reading, prior, progress
        self._on_day, self._focus, self._priors_later = on_day, request.followed if focus else None, priors_later
        self._named: _kernel.NamedTrades | None = None
        self._lane, self._finds_quotes, self._has_quotes = 0, finds_quotes, False
        self._lock = threading.Lock()  # for the next three, while threads read
        self._loading: dict[dt.date, DayLoader] = {}
        self._set_aside: collections.Counter[dt.date] = collections.Counter()
        self.rows: collections.Counter[dt.date] = collections.Counter()  # read from files, by day
        self._done: list[DayCloses] = []
        self._quotes = QuoteLoader(
            Reading(request.quote_options, reading.threads, reading.complete),
            request.rules,
            lambda date: Session.of(date, request.calendar, request.rules) if self._is_wanted(date) else None,
        )

    def closes(self, ticks: object) -> list[DayCloses]:
        request, reading = self._request, self._reading
        with contextlib.ExitStack() as stack:
            sources = open_sources(ticks, reading, stack)
            quotes = self._open_quotes(ticks, sources, stack)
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
                self._read_sources(sources, quotes)
            else:
                self._read_sources([], quotes)
                self._read_batches(batches)
        try:
            self._finish_before(dt.date.max)
            self._check()
        finally:
            reading.report()  # skipped rows may be why there are no ticks
        self._quotes.report()
        return [closes.only(request.symbols) for closes in self._done]

    def _open_quotes(self, ticks: object, trades: Sequence[Source], stack: contextlib.ExitStack) -> list[Source]:
        given, reading = self._request.quotes, self._quotes.reading
        if "-" in _names(ticks) and "-" in _names(given):
            raise CallError("standard input can be read only once")
        quotes = [] if given is None else open_sources(given, reading, stack)
        named = {source.name for source in quotes}
        found = [
            one for one, why in self._reading.passed_over if isinstance(why, HoldsQuotes) and one.name not in named
        ]
        if self._finds_quotes and found:
            quotes += open_sources(found, reading, stack)
        # A folder may hold both, and be given as both.
        read = {source.name for source in (*trades, *quotes)}
        for one in (self._reading, reading):
            one.passed_over = [passed for passed in one.passed_over if passed[0].name not in read]
        self._has_quotes = bool(quotes)
        return quotes

    def _read_batches(self, batches: Sequence[Ticks]) -> None:
        batches, threads = [ticks for ticks in batches if ticks.rows], self._reading.threads
        for batch in batches if self._has_quotes else ():
            for date, ticks in batch.by_day():
                self._quotes.note_trades(date, ticks)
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

    def _read_sources(self, trades: Sequence[Source], quotes: Sequence[Source]) -> None:
        """Those of one known day come last and in order, so that each day can be closed before the next is read."""
        done, total, of_quotes = 0, sum(source.size for source in (*trades, *quotes)), set(quotes)

        def report(source: Source) -> None:
            if self._progress is not None:
                self._progress(done + source.position, total)

        for source in sorted([*trades, *quotes], key=lambda source: source.date or dt.date.min):
            if source.date is not None and trades:
                self._finish_before(source.date)
            progress = functools.partial(report, source)
            if source in of_quotes:
                self._quotes.read(source, progress)
            elif isinstance(source, Capture):
                self._read_capture(source, progress)
            else:
                self._read_source(source, progress)
            done += source.size

    def _read_source(self, source: Source, progress: Callable[[], None]) -> None:
        def take(batch: Ticks, lane: int) -> None:
            self._route(batch, source.date, self._lane + lane)
            if lane == 0:
                progress()

        self._lane += read_in_lanes(source, 1 if self._named is None else self._reading.threads, take)
        source.finish()

    def _read_capture(self, capture: Capture, progress: Callable[[], None]) -> None:
        for date, passed in capture.feed(lambda date: loader.day.book if (loader := self._loader(date)) else None):
            if date is not None and passed:
                self._set_aside[date] += passed
            progress()
        for loader in self._loading.values():
            loader.has_ticks |= loader.day.book.symbol_count() > 0 and loader.day.book.packet_stats()["messages"] > 0
        capture.finish()

    def _route(self, batch: Ticks, only: dt.date | None, lane: int) -> None:
        for date, ticks in batch.by_day():
            if self._has_quotes:
                self._quotes.note_trades(date, ticks)
            with self._lock:
                self.rows[date] += ticks.rows
                loader = self._loader(date) if only in (None, date) else None
                if loader is None:
                    self._set_aside[date] += ticks.rows
                    continue
            loader.add(ticks, lane)

    def _is_wanted(self, date: dt.date) -> bool:
        request = self._request
        if request.date is not None:
            return date == request.date
        as_of = request.time_on(date, request.as_of)
        return request.calendar.is_trading_day(date) and (as_of is None or clock.day_of(as_of) >= date)

    def _loader(self, date: dt.date) -> DayLoader | None:
        """None for a day that is not wanted."""
        if date not in self._loading:
            if not self._is_wanted(date):
                return None
            as_of, waits = self._request.time_on(date, self._request.as_of), len(self._loading) > 1
            self._loading[date] = DayLoader(date, self._request.day, as_of, self._named, self._focus, waits=waits)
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
        self._quotes.give(day)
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

"""Routes the ticks of several sources to their days, and chains each day's closes to the next."""

import collections
import contextlib
import datetime as dt
import os
from collections.abc import Callable, Sequence

import numpy as np

from pyocp import _kernel, checks, clock
from pyocp.errors import CallError, DataError, counted, some, warn
from pyocp.loading import DayLoader
from pyocp.readers.columns import read_columns
from pyocp.readers.corrections import Corrections
from pyocp.readers.delimited import DelimitedFile
from pyocp.readers.reference import Reference, read_prior
from pyocp.request import Request
from pyocp.results import Closes, DayCloses
from pyocp.securities import PRICES, SECURITY_DTYPE
from pyocp.ticks import Ticks


class Run:
    def __init__(
        self,
        request: Request,
        prior: Reference | Closes | None,
        threads: int,
        progress: Callable[[int, int], object] | None,
    ) -> None:
        self._request, self._prior, self._threads, self._progress = request, prior, threads, progress
        self._named: _kernel.NamedTrades | None = None
        self._corrections = Corrections()
        self._loading: dict[dt.date, DayLoader] = {}
        self._done: list[DayCloses] = []
        self._set_aside: collections.Counter[dt.date] = collections.Counter()

    def closes(self, sources: Sequence[object]) -> Closes:
        if not sources:
            raise CallError("no ticks were given")
        date = self._request.date
        batches = [read_columns(source, date) for source in sources if not isinstance(source, str | os.PathLike)]
        with contextlib.ExitStack() as stack:
            paths = [source for source in sources if isinstance(source, str | os.PathLike)]
            files = [stack.enter_context(contextlib.closing(DelimitedFile(path, date))) for path in paths]
            if not files:
                self._named = _kernel.NamedTrades(batches)
            elif not batches and not any(file.amends for file in files):
                self._named = _kernel.NamedTrades()
            if date is not None:
                self._loader(date)
            self._read_batches(batches)
            self._read_files(files)
        self._finish_before(dt.date.max)
        self._check()
        return Closes(self._done)

    def _read_batches(self, batches: Sequence[Ticks]) -> None:
        batches = [ticks for ticks in batches if ticks.rows]
        sieving = self._named is not None
        # Most input is of one day, and finding out beforehand would take a pass of its own.
        loader = self._loader(batches[0].first_day()) if sieving and batches else None
        if loader and loader.add_if_all_of_this_day(batches, self._threads):
            return
        days: dict[dt.date, list[Ticks]] = collections.defaultdict(list)
        for batch in batches:
            for date, ticks in batch.by_day():
                days[date].append(ticks)
        for date, parts in days.items():
            loader = self._loader(date)
            if loader is None:
                self._set_aside[date] += sum(ticks.rows for ticks in parts)
            elif not (sieving and loader.add_if_all_of_this_day(parts, self._threads)):
                for ticks in parts:
                    loader.add(ticks)

    def _read_files(self, files: Sequence[DelimitedFile]) -> None:
        """Files of one known day come last and in order, so that each day can be closed before the next is read."""
        done, total = 0, sum(file.size for file in files)
        for file in sorted(files, key=lambda file: file.date or dt.date.min):
            if file.date is not None:
                self._finish_before(file.date)
            with contextlib.closing(file.read(self._corrections, self._threads, self._named is None)) as batches:
                for batch in batches:
                    for date, ticks in batch.by_day():
                        if file.date in (None, date) and (loader := self._loader(date)):
                            loader.add(ticks)
                        else:
                            self._set_aside[date] += ticks.rows
                    if self._progress is not None:
                        self._progress(done + file.position, total)
            file.close()
            done += file.size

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
            self._loading[date] = DayLoader(request.engine(date), as_of, self._named)
        return self._loading[date]

    def _finish_before(self, limit: dt.date) -> None:
        for date in sorted(date for date in self._loading if date < limit):
            loader = self._loading.pop(date)
            loader.add(self._corrections.amendments(date))
            loader.finish()
            if loader.rows == 0 and self._set_aside:
                raise DataError(f"the input has no ticks of {date}, only of {some(sorted(self._set_aside))}")
            self._give_prior_closes(loader)
            self._done.append(checks.checked_closes(loader, self._request))

    def _give_prior_closes(self, loader: DayLoader) -> None:
        engine, request = loader.engine, self._request
        previous = request.calendar.previous_trading_day(loader.date)
        if not self._done:
            if self._prior is not None:
                prior = read_prior(self._prior, previous)
                engine._add_securities(prior[prior["prior_close"] > 0], ["prior_close"], known=False)
            return
        if request.securities is not None:  # its prices are of the first day
            later = np.zeros(len(request.securities), SECURITY_DTYPE)
            later["symbol"] = request.securities["symbol"]
            engine._add_securities(later, PRICES)
        last = self._done[-1]
        if last.date != previous:
            warn(f"{loader.date}: the input lacks the prior trading day, {previous}, so there are no prior closes")
            return
        prior = np.zeros(len(last.symbol), SECURITY_DTYPE)
        prior["symbol"], prior["prior_close"] = last.symbol, last.price
        engine._add_securities(prior, ["prior_close"], known=False)

    def _check(self) -> None:
        request, corrections = self._request, self._corrections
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
        if request.impaired and not any(request.is_impaired_on(day.date) for day in self._done):
            raise CallError(f"--at {request.at} is on none of the days in the input")
        if corrections.lone_records:
            warn(f"{counted(corrections.lone_records, 'cancel or correction record')} matched no marked trade")
        if corrections.lone_trades and request.as_of is not None:
            warn(
                f"{counted(corrections.lone_trades, 'trade')} marked as cancelled or corrected had no record to say "
                "when, and stand as they ended the day"
            )

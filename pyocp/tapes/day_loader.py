"""Feeds whole files and tables to one day, keeping only the ticks that can bear on a close."""

import datetime as dt
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.market.ticks import Ticks

ROWS_FOR_A_THREAD = 200_000  # fewer are done before a thread has started
WINDOW_COST = 2.5  # of a row from the closing window on, in other rows


def _fair_cuts(batches: Sequence[Ticks], rows: int, threads: int, window: int) -> list[int]:
    """Where each thread's stretch starts, and the last ends. In order of time, the costly rows are all at the end."""
    step, times = max(1, rows // 500), [ticks.columns["time"] for ticks in batches]
    samples = [column[::step] for column in times if isinstance(column, np.ndarray)]
    if threads == 1 or len(samples) < len(times):
        return [rows * share // threads for share in range(threads + 1)]
    cost = np.where(np.concatenate(samples) >= window, WINDOW_COST, 1).cumsum()
    starts = cost.searchsorted(cost[-1] * np.arange(threads) / threads) * rows // len(cost)
    return [*starts.tolist(), rows]


class DayLoader:
    """`as_of` and the day's listings are fixed from here on: the sieves depend on them."""

    def __init__(self, day: Day, as_of: int | None, named: _kernel.NamedTrades | None, focus: list[str] | None) -> None:
        """With `named` None, any trade may yet be busted, so all are kept: of `focus` alone, if given."""
        self.day, self.as_of, self._named = day, as_of, named
        self.focus, self.has_ticks = focus, False
        self._sieves: dict[int, _kernel.Sieve] = {}  # by lane

    @property
    def date(self) -> dt.date:
        return self.day.session.date

    def add(self, ticks: Ticks, lane: int) -> None:
        """For ticks that are all of this day. Lanes are stretches of the input, in order; a loader that sieves lets
        a thread fill each."""
        if ticks.rows == 0:
            return
        self.has_ticks = True
        if self.focus is not None:
            self.day.book.note_time(ticks.latest())
            ticks = ticks.of_symbols(self.focus)
        if self._named is None:
            self.day.book.ingest([ticks])
            return
        if lane not in self._sieves:
            self._sieves[lane] = self._sieve()
        self._sieves[lane].sift(ticks, 0, ticks.rows)

    def add_if_all_of_this_day(self, batches: Sequence[Ticks], threads: int) -> bool:
        """Gives each thread one stretch of the rows. Only for a loader that sieves."""
        rows = sum(ticks.rows for ticks in batches)
        threads = max(1, min(threads, rows // ROWS_FOR_A_THREAD))
        cuts = _fair_cuts(batches, rows, threads, self.day.session.window)

        def sift(share: int) -> _kernel.Sieve:
            sieve, begin, end = self._sieve(), cuts[share], cuts[share + 1]
            for ticks in batches:
                if begin < ticks.rows and end > 0:
                    sieve.sift(ticks, max(begin, 0), end)
                begin, end = begin - ticks.rows, end - ticks.rows
            return sieve

        with ThreadPoolExecutor(threads) as pool:
            others = pool.map(sift, range(1, threads))
            sieves = [sift(0), *others]
        if any(sieve.other_day() for sieve in sieves):
            return False
        self._sieves |= dict(enumerate(sieves, -threads))
        self.has_ticks = True
        return True

    def finish(self) -> None:
        sieves = [self._sieves.pop(lane) for lane in sorted(self._sieves)]
        for sieve in sieves:
            sieve.announce()
        for sieve in sieves:
            sieve.finish()

    def _sieve(self) -> _kernel.Sieve:
        assert self._named is not None
        return _kernel.Sieve(self.day.book, self._named, self.day.until(self.as_of))

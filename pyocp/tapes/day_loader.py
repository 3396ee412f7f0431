"""Feeds whole files and tables to one day, keeping only the ticks that can bear on a close."""

import dataclasses
import datetime as dt
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.market.ticks import Coded, Ticks
from pyocp.readers.lanes import ROWS_FOR_A_THREAD
from pyocp.rules.impairments import impaired_set
from pyocp.tapes.stopping import abandonably

ROWS_AT_ONCE = 1 << 20  # The kernel sifts this many before Python gets a chance to see Ctrl-C.
ROWS_TO_HOLD = 20_000  # A loader that waits opens its day once it has more than this many.
WINDOW_COST = 2.5  # A row in or after the closing window takes this many times as long as an earlier one.


def _fair_cuts(batches: Sequence[Ticks], rows: int, threads: int, window: int) -> list[int]:
    """Where each thread's stretch starts, and the last ends. In order of time, the costly rows are all at the end."""
    step, times = max(1, rows // 500), [ticks.columns["time"] for ticks in batches]
    samples = [column[::step] for column in times if isinstance(column, np.ndarray)]
    if threads == 1 or len(samples) < len(times):
        return [rows * share // threads for share in range(threads + 1)]
    cost = np.where(np.concatenate(samples) >= window, WINDOW_COST, 1).cumsum()
    starts = cost.searchsorted(cost[-1] * np.arange(threads) / threads) * rows // len(cost)
    return [*starts.tolist(), rows]


def _copy(ticks: Ticks) -> Ticks | None:
    """A copy that stays valid when the reader reuses its buffers, or None if a value is missing."""
    array = np.zeros(ticks.rows, _kernel.TICK_DTYPE)
    for name, column in ticks.columns.items():
        if isinstance(column, Coded) and not 0 <= column.codes.min() <= column.codes.max() < len(column.dictionary):
            return None
        array[name] = column.dictionary[column.codes] if isinstance(column, Coded) else column
    return dataclasses.replace(Ticks.of(array), origin=ticks.origin)


class DayLoader:
    """`as_of` and the day's listings are fixed from here on: the sieves depend on them."""

    def __init__(
        self,
        date: dt.date,
        open_day: Callable[[dt.date], Day],
        as_of: int | None,
        named: _kernel.NamedTrades | None,
        focus: list[str] | None,
        *,
        waits: bool,
    ) -> None:
        """`named` has the trades that will be busted or corrected, which the sieves must keep.

        If it is None, nothing is sieved, and the book gets every trade, or every trade of the symbols in `focus`.
        One that `waits` holds its first ticks without opening the day, which can take far more memory than they do.
        """
        self.date, self._open_day, self.as_of, self._named = date, open_day, as_of, named
        self.focus, self.has_ticks = focus, False
        self._sieves: dict[int, _kernel.Sieve] = {}  # by lane
        self._lock = threading.RLock()  # It guards the next three.
        self._rows = 0
        self._day = None if waits else open_day(date)
        self._held: list[tuple[Ticks, int]] = []
        self._stand_in: DayLoader | None = None

    @property
    def day(self) -> Day:
        with self._lock:
            if self._day is None:
                self._day, held, self._held = self._open_day(self.date), self._held, []
                for ticks, lane in held:
                    self._feed(self._day, ticks, lane)
            return self._day

    @property
    def rows(self) -> int:
        """How many ticks it has been given. A capture's go straight to the book, and are not counted."""
        return self._rows

    def add(self, ticks: Ticks, lane: int) -> None:
        """Adds ticks that are all of this day.

        `lane` numbers their stretch of the input. If the loader sieves, each lane may be filled by its own thread.
        """
        if ticks.rows == 0:
            return
        with self._lock:
            self.has_ticks = True
            self._rows += ticks.rows
            if self._day is None and self._rows <= ROWS_TO_HOLD and (copy := _copy(ticks)):
                self._held.append((copy, lane))
                return
        self._feed(self.day, ticks, lane)

    def _feed(self, day: Day, ticks: Ticks, lane: int) -> None:
        if self.focus is not None:
            day.book.note_time(ticks.latest())
            self._feed_stand_in(ticks)
            ticks = ticks.of_symbols(self.focus)
        if self._named is None:
            day.book.ingest([ticks])
            return
        if lane not in self._sieves:
            self._sieves[lane] = self._sieve()
        for begin in range(0, ticks.rows, ROWS_AT_ONCE):
            self._sieves[lane].sift(ticks, begin, begin + ROWS_AT_ONCE)

    def _feed_stand_in(self, ticks: Ticks) -> None:
        """A close's status rests on the whole tape, so a day with a focus has a sieved copy of that to survey."""
        if self._stand_in is None:
            self._stand_in = DayLoader(self.date, self._open_day, self.as_of, _kernel.NamedTrades(), None, waits=False)
        self._stand_in.add(ticks, 0)

    def add_if_all_of_this_day(self, batches: Sequence[Ticks], threads: int) -> bool:
        """Sieves a stretch of the rows on each thread. If any is of another day, it adds none and returns False."""
        rows = sum(ticks.rows for ticks in batches)
        threads = max(1, min(threads, rows // ROWS_FOR_A_THREAD))
        cuts = _fair_cuts(batches, rows, threads, self.day.session.window)
        stop = threading.Event()

        def sift(share: int) -> _kernel.Sieve:
            sieve, begin, end = self._sieve(), cuts[share], cuts[share + 1]
            for ticks in batches:
                for first in range(max(begin, 0), min(end, ticks.rows), ROWS_AT_ONCE):
                    if not stop.is_set():
                        sieve.sift(ticks, first, min(first + ROWS_AT_ONCE, end))
                begin, end = begin - ticks.rows, end - ticks.rows
            return sieve

        with ThreadPoolExecutor(threads) as pool:
            try:
                others = pool.map(sift, range(1, threads))
                sieves = [sift(0), *others]
            finally:
                stop.set()
        if any(sieve.other_day() for sieve in sieves):
            return False
        self._sieves |= dict(enumerate(sieves, -threads))
        self.has_ticks, self._rows = True, self._rows + rows
        return True

    def finish(self) -> None:
        book = self.day.book
        sieves = [self._sieves.pop(lane) for lane in sorted(self._sieves)]

        def finish() -> None:
            if sieves:
                _kernel.drain(book, sieves)
            book.catch_up()
            book.note_time(book.latest())  # A file may be in any order, so no time in it is taken for a stray one.

        if self._rows > ROWS_FOR_A_THREAD:
            abandonably(finish)
        else:
            finish()
        if self._stand_in is not None:
            self._stand_in.finish()
            self.day.stand_in = self._stand_in.day

    def _sieve(self) -> _kernel.Sieve:
        assert self._named is not None
        return _kernel.Sieve(self.day.book, self._named, self.day.until(self.as_of), impaired_set(self.day.declared))

"""Finds where a source stops. If it is in order of symbol, its latest tick says nothing of its last symbol."""

import contextlib
import itertools
from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market import clock
from pyocp.market.ends import ALONE, BY_SYMBOL, OTHER, UNENDED, End
from pyocp.market.ticks import Coded, Column, Ticks

Part = Generator[Ticks, None, None]

_SAMPLES = 64
_FEWEST_ROWS = 100  # With fewer, an order by symbol may be chance.
_GOES_BACK = 30 * clock.MINUTE  # Rows in order of time never step back this far.


def _at(column: Column, rows: Any) -> Any:
    """A code that is out of range gives some other value here. The kernel refuses its row."""
    if isinstance(column, Coded):
        return column.dictionary.take(column.codes[rows], mode="clip")
    return column[rows]


class EndFinder:
    """It looks at a few rows of one source as they pass: a sample of the last stretch's first batch, and each batch's
    last row."""

    def __init__(self) -> None:
        self._rows: list[int] = []  # By stretch, so that threads share no count.
        self._first = b""
        self._symbols: list[bytes] = []
        self._times: list[int] = []
        self._is_grouped = False  # Whether most rows have the symbol of the row before.

    def watch(self, parts: list[Part]) -> list[Part]:
        self._rows = [0] * len(parts)
        return [self._watch(part, number) for number, part in enumerate(parts)]

    def _watch(self, part: Part, number: int) -> Part:
        with contextlib.closing(part):
            for ticks in part:
                self.see(ticks, number)
                yield ticks

    def see(self, ticks: Ticks, number: int = 0) -> None:
        """`number` is that of its stretch. A source that is one batch needs no `watch`."""
        self._rows = self._rows or [0]
        symbols, times = ticks.columns["symbol"], ticks.columns["time"]
        if ticks.rows == 0 or any(isinstance(one, Coded) and not len(one.dictionary) for one in (symbols, times)):
            return
        is_first = self._rows[number] == 0
        self._rows[number] += ticks.rows
        if is_first and number == 0:
            self._first = bytes(_at(symbols, 0))
        if number < len(self._rows) - 1:
            return
        if is_first:
            rows: NDArray[np.intp] = np.arange(0, ticks.rows - 1, max(1, ticks.rows // _SAMPLES))
            sample = _at(symbols, rows)
            self._is_grouped = 2 * int(np.count_nonzero(sample == _at(symbols, rows + 1))) > len(rows)
            self._symbols, self._times = sample.tolist(), _at(times, rows).tolist()
        self._symbols.append(bytes(_at(symbols, -1)))
        self._times.append(int(_at(times, -1)))

    def end(self, *, is_file: bool, lacks_end_line: bool = False) -> End | None:
        """None if the source had no ticks, or its last is a bad one."""
        if not self._symbols or not _kernel.FIRST_TIME <= min(self._times) <= max(self._times) < _kernel.TIME_LIMIT:
            return None
        try:
            first, last = (
                _kernel.symbol_bytes(one.decode("latin-1")).decode() for one in (self._first, self._symbols[-1])
            )
        except DataError:
            return None
        symbols, rows, time = [self._first, *self._symbols], sum(self._rows), self._times[-1]
        goes_back = any(later < earlier - _GOES_BACK for earlier, later in itertools.pairwise(self._times))
        if lacks_end_line and symbols == sorted(symbols):
            order = UNENDED
        elif len(set(symbols)) == 1:
            order, time = ALONE if is_file else OTHER, max(self._times)
        else:
            order = BY_SYMBOL if rows >= _FEWEST_ROWS and self._is_grouped and goes_back else OTHER
        return End(order, first, last, time, rows)

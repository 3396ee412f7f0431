"""Batches of ticks, in the form that the kernel reads in place."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import SYMBOL_FORM, DataError, amount_problem
from pyocp.market import clock

ACTIONS = ("trade", "bust", "correct")
TRADE, BUST, CORRECT = range(3)


class Coded(NamedTuple):
    """A column of indexes into a dictionary. One outside it is a missing value."""

    codes: NDArray[Any]
    dictionary: NDArray[Any]


Column = NDArray[Any] | Coded


@dataclass
class Ticks:
    """Columns named and typed as in TICK_DTYPE, of which an absent one holds zeros; or all those of QUOTE_DTYPE."""

    rows: int
    columns: dict[str, Column]
    span: tuple[int, int] | None = None  # the earliest and latest time, if known
    origin: NDArray[np.intp] | int = 0  # the caller's number for each row, or for the first
    owner: object = None  # of the memory that the columns lie in

    @classmethod
    def of(cls, array: NDArray[Any]) -> "Ticks":
        """A view of a TICK_DTYPE array."""
        return cls(len(array), {name: array[name] for name in array.dtype.names or ()})

    def take(self, rows: NDArray[np.intp]) -> "Ticks":
        def pick(column: Column) -> Column:
            return Coded(column.codes[rows], column.dictionary) if isinstance(column, Coded) else column[rows]

        origin = self.origin + rows if isinstance(self.origin, int) else self.origin[rows]
        return Ticks(len(rows), {name: pick(column) for name, column in self.columns.items()}, None, origin)

    def values(self, name: str) -> NDArray[Any]:
        """One column, decoded. A missing value gives some other, and is left for the kernel to refuse."""
        column = self.columns[name]
        if not isinstance(column, Coded):
            return column
        return column.dictionary.take(column.codes, mode="clip") if len(column.dictionary) else column.dictionary

    def of_symbols(self, symbols: Iterable[str]) -> "Ticks":
        column = self.columns["symbol"]
        names = column.dictionary if isinstance(column, Coded) else column
        wanted = np.any([_kernel.is_symbol(names, symbol) for symbol in symbols], axis=0)
        return self.take(
            np.flatnonzero(np.isin(column.codes, np.flatnonzero(wanted)) if isinstance(column, Coded) else wanted)
        )

    def latest(self, before: int = _kernel.TIME_LIMIT) -> int:
        """0 if none is before that time."""
        if self.span and self.span[1] < before:
            return self.span[1]
        times = self.columns["time"]
        times = times.dictionary[times.codes] if isinstance(times, Coded) else times
        return int(times.max(where=times < before, initial=0))

    def first_day(self) -> dt.date:
        return next(self.take(np.zeros(1, np.intp)).by_day())[0]

    def by_day(self) -> Iterator[tuple[dt.date, "Ticks"]]:
        """The ticks of each day, in their order of arrival."""
        if self.rows == 0:
            return
        times = self.columns["time"]
        if isinstance(times, Coded):
            if (missing := times.codes < 0).any():
                raise self.refusal(int(missing.argmax()), "time")
            times = times.dictionary[times.codes]
        earliest, latest = self.span or (int(times.min()), int(times.max()))
        if earliest < _kernel.FIRST_TIME or latest >= _kernel.TIME_LIMIT:
            raise self.refusal(int(((times < _kernel.FIRST_TIME) | (times >= _kernel.TIME_LIMIT)).argmax()), "time")
        first, last = clock.day_of(earliest), clock.day_of(latest)
        if first == last:
            yield first, self
            return
        days = [first + dt.timedelta(offset) for offset in range((last - first).days + 1)]
        numbers = np.searchsorted([clock.at(day, clock.DAY_ROLL) for day in days], times, "right")
        order = np.argsort(numbers, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            yield days[numbers[rows[0]]], self.take(rows)

    def refusal(self, row: int, name: str) -> DataError:
        """The error for a value that the kernel refused."""
        where = f"row {self.origin + row if isinstance(self.origin, int) else self.origin[row]}"
        column = self.columns[name]
        if isinstance(column, Coded) and not 0 <= column.codes[row] < len(column.dictionary):
            return DataError(f"{where}: {name} is missing")
        value = (column.dictionary[column.codes[row]] if isinstance(column, Coded) else column[row]).item()
        if name in ("price_e6", "size_e6"):
            limit = _kernel.PRICE_LIMIT if name == "price_e6" else _kernel.SIZE_LIMIT
            why = amount_problem("negative" if value < 0 else "too_large", limit) + " once scaled" * (value >= 0)
        else:
            why = {
                "time": "is not epoch nanoseconds from 1980 to 2099",
                "symbol": f"is not {SYMBOL_FORM}",
                "exchange": "is not a tape letter from A to Z",
                "action": "is not 0 (trade), 1 (bust) or 2 (correct)",
            }[name]
        return DataError(f"{where}: {name} {value!r} {why}")

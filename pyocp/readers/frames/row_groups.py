"""Chooses a Parquet file's row groups by the least and greatest values that it records for each."""

import dataclasses
import datetime as dt
import functools
import re
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.market import clock
from pyocp.readers.frames.batches import Bounds, Frame
from pyocp.readers.lakes.selection import Days, Selection, Skipped
from pyocp.readers.layout import Layout
from pyocp.readers.source import Reading
from pyocp.readers.text.parser import Probe

# Dates and times that are written like this sort as text in the order of time.
_SORTS_AS_TEXT = re.compile(r"\d{8}|(\d{4}-\d\d-\d\d)?[ T]?(\d\d:\d\d[\d:.]*(Z|\+00:?00)?)?")
# Arrow's codes for the types that Parquet stores as signed integers, with NumPy's for those.
_INTEGERS = {"ts.:.*|tt[un]|tD.|l": np.int64, "tdD|ttm|i": np.int32}
_MOST_DAYS = 400  # A row group that spans more is taken to hold any day.


class RowGroups:
    def __init__(self, frame: Frame, layout: Layout, reading: Reading) -> None:
        """`layout` is of the frame's columns, and may have been narrowed."""
        self._frame, self._layout, self._probe = frame, layout, Probe(layout, reading)
        self._undated = Probe(dataclasses.replace(layout, date=None), reading)
        self.count = len(frame.group_rows)

    def wanted(self, selection: Selection) -> list[int]:
        """The numbers of those that a selection needs. It records the others."""
        if selection.date is None and selection.symbols is None:
            return list(range(self.count))
        return [group for group in range(self.count) if self._is_wanted(group, selection)]

    def _is_wanted(self, group: int, selection: Selection) -> bool:
        if selection.date is not None and not selection.wants_days(self.days(group)):
            return False
        match self._bounds(group, "symbol") if selection.symbols is not None else None:
            case (str(least), str(greatest)) if not selection.wants_between(least, greatest):
                if selection.whole_days and selection.wants_every_symbol(self.days(group)):
                    return True
                selection.other_symbols.append(
                    Skipped(lambda: self.days(group) or frozenset(), lambda: self.days(group))
                )
                return False
        return True

    def days(self, group: int) -> Days | None:
        """The days from a row group's earliest time to its latest, or None if it does not say."""
        if self._frame.group_rows[group] == 0:
            return frozenset()
        return self._only_day or self._days_of([group])

    @functools.cached_property
    def _only_day(self) -> Days | None:
        """Most files are of one day, which is far quicker to find than each row group's days."""
        days = self._days_of([group for group, rows in enumerate(self._frame.group_rows) if rows])
        return days if days and len(days) == 1 else None

    def _days_of(self, groups: list[int]) -> Days | None:
        columns = [_kernel.ArrowArray.of_values(["", ""])] * self._layout.cells
        for field in self._layout.columns.keys() & {"date", "time"}:
            if (column := self._extremes(groups, field)) is None:
                return None
            columns[self._layout.columns[field]] = column
        batch = _kernel.ArrowColumns(_kernel.ArrowArray.of_columns(columns))
        for at in range(len(columns)):
            batch.select(at)
        lines = [batch.lines(row, row + 1)[: -_kernel.PADDING] for row in (0, 1)]
        ticks = [self._probe.read(line, "date", "time") for line in lines]
        days = [clock.day_of(tick["time"]) for tick in ticks if tick]
        if len(days) < 2 or not 0 <= (days[1] - days[0]).days <= _MOST_DAYS:
            return None
        if self._layout.date is not None and not self._undated.days(lines):
            days[0] = min(days[0], self._layout.date)  # A late clock time may be of the evening before that date.
        length = (days[1] - days[0]).days
        return frozenset(days[0] + dt.timedelta(offset) for offset in range(length + 1))

    def _place(self, field: str) -> int:
        return self._frame.names.index(self._layout.header[self._layout.columns[field]])

    def _bounds(self, group: int, field: str) -> Bounds | None:
        return self._frame.bounds(group, self._place(field)) if field in self._layout.columns else None

    def _extremes(self, groups: list[int], field: str) -> _kernel.ArrowArray | None:
        """A column of a field's earliest and latest cell, so that they are read as the rows would be."""
        cells: list[Any] = [cell for group in groups for cell in self._bounds(group, field) or [None]]
        if all(isinstance(cell, str) for cell in cells):
            if len(set(cells)) == 1 or all(map(_SORTS_AS_TEXT.fullmatch, cells)):
                return _kernel.ArrowArray.of_values([min(cells), max(cells)])
        elif all(isinstance(cell, int) for cell in cells):
            format = self._frame.format_of(self._place(field))
            for formats, kind in _INTEGERS.items():
                if re.fullmatch(formats, format):
                    return _kernel.ArrowArray.of_numpy(format, np.array([min(cells), max(cells)], kind))
        return None

"""Chooses what to decode of a Parquet file's row groups, by the least and greatest values that it records."""

import dataclasses
import datetime as dt
import functools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.market import clock
from pyocp.readers.frames.batches import Bounds, Frame, RareColumn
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
        self._reading = reading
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
        lines = self._first_and_last(groups)
        days = list(map(clock.day_of, self._times(lines)))
        if len(days) < 2 or not 0 <= (days[1] - days[0]).days <= _MOST_DAYS:
            return None
        if self._layout.date is not None and not self._undated.days(lines):
            days[0] = min(days[0], self._layout.date)  # A late clock time may be of the evening before that date.
        return frozenset(days[0] + dt.timedelta(offset) for offset in range((days[1] - days[0]).days + 1))

    def ids(self, wanted: list[int]) -> RareColumn | None:
        """Unless a reading needs every id, the kernel reads only those of closing prints and of its `id_spans`."""
        columns, header = self._layout.columns, self._layout.header
        if not columns.keys() >= {"id", "conditions"} or "correction" in columns:
            return None
        if list(columns.values()).count(columns["id"]) > 1:  # The column serves another field too.
            return None

        def is_needed_in(group: int) -> bool:
            # The first rows show whether the ids are text.
            return self._reading.read_ids or group == wanted[0] or self._may_reach_id_spans(group)

        @functools.cache
        def may_close(conditions: object) -> bool:
            (line,) = self._lines({"conditions": _kernel.ArrowArray.of_values([conditions])}, 1)
            tick = self._probe.read(line, "conditions")
            return tick is None or b"6" in tick["conditions"]

        return RareColumn(header[columns["id"]], is_needed_in, header[columns["conditions"]], may_close)

    def _may_reach_id_spans(self, group: int) -> bool:
        if not self._reading.id_spans:
            return False
        times = self._times(self._first_and_last([group]))
        if len(times) < 2 or clock.day_of(times[0]) != clock.day_of(times[1]):
            return True
        midnight = clock.at(clock.day_of(times[0]), dt.time(12)) - 12 * clock.HOUR
        return any(times[0] <= midnight + end and midnight + start <= times[1] for start, end in self._reading.id_spans)

    def _times(self, lines: list[bytes]) -> list[int]:
        return [tick["time"] for line in lines if (tick := self._probe.read(line, "date", "time"))]

    def _first_and_last(self, groups: list[int]) -> list[bytes]:
        """Two rows of text, with the earliest date and time of these row groups and the latest, if they say."""
        cells = {}
        for field in self._layout.columns.keys() & {"date", "time"}:
            if (column := self._extremes(groups, field)) is None:
                return []
            cells[field] = column
        return self._lines(cells, 2)

    def _lines(self, cells: Mapping[str, _kernel.ArrowArray], rows: int) -> list[bytes]:
        """Rows of text with these fields. The others have a filler, since the parser takes no empty row."""
        columns = [_kernel.ArrowArray.of_values(["0"] * rows)] * self._layout.cells
        for field, column in cells.items():
            columns[self._layout.columns[field]] = column
        batch = _kernel.ArrowColumns(_kernel.ArrowArray.of_columns(columns))
        for at in range(len(columns)):
            batch.select(at)
        return [batch.lines(row, row + 1)[: -_kernel.PADDING] for row in range(rows)]

    def _place(self, field: str) -> int:
        return self._frame.names.index(self._layout.header[self._layout.columns[field]])

    def _bounds(self, group: int, field: str) -> Bounds | None:
        return self._frame.bounds(group, self._place(field)) if field in self._layout.columns else None

    def _extremes(self, groups: list[int], field: str) -> _kernel.ArrowArray | None:
        """A column of a field's earliest and latest cell, so that they are read as the rows would be."""
        cells: list[Any] = [cell for group in groups for cell in self._bounds(group, field) or [None]]
        if not cells:
            return None
        if all(isinstance(cell, str) for cell in cells):
            if len(set(cells)) == 1 or all(map(_SORTS_AS_TEXT.fullmatch, cells)):
                return _kernel.ArrowArray.of_values([min(cells), max(cells)])
        elif all(isinstance(cell, int) for cell in cells):
            format = self._frame.format_of(self._place(field))
            for formats, kind in _INTEGERS.items():
                if re.fullmatch(formats, format):
                    return _kernel.ArrowArray.of_numpy(format, np.array([min(cells), max(cells)], kind))
        return None

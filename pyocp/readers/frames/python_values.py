"""Reads rows of Python values, by writing them as text for the native parser."""

import datetime as dt
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pyocp.errors import DataError, naive_times
from pyocp.readers.layout import Layout
from pyocp.readers.source import Part, Reading, Source
from pyocp.readers.text.cells import as_text, cell
from pyocp.readers.text.header import recognise
from pyocp.readers.text.parser import Rows


def as_list(column: Any) -> list[Any]:
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype) and (dtype.kind == "M" or dtype in (np.float16, np.float32)):
        return [None if text in ("nan", "NaT") else text for text in np.asarray(column).astype(str).tolist()]
    return column.tolist() if hasattr(column, "tolist") else list(column)


def with_index(frame: Any) -> Any:
    """A pandas frame with its index among the columns, if that has a name or holds times."""
    holds_times = getattr(frame.index.dtype, "kind", "") == "M" and "index" not in frame.columns
    return frame.reset_index(drop=not (any(frame.index.names) or holds_times))


class ColumnsSource(Source):
    """A mapping of columns in any format, or a pandas frame that Arrow cannot take."""

    in_memory = True

    def __init__(self, name: str, columns: Mapping[Any, Any], reading: Reading) -> None:
        self.name, self._reading = name, reading
        keys = list(columns.keys())
        self._layout: Layout = recognise(name, list(map(str, keys)), reading.options)
        given = [columns[keys[at]] for at in self._layout.narrow()]
        self._columns = list(map(as_list, given))
        if len(set(map(len, self._columns))) > 1:
            raise DataError(f"{name}: the columns differ in length")
        at = self._layout.columns["time"]
        dtype = getattr(given[at], "dtype", None)
        naive = (isinstance(dtype, np.dtype) and dtype.kind == "M") or any(
            isinstance(time, dt.datetime) and time.tzinfo is None for time in self._columns[at]
        )
        if naive and not (reading.options.timezone or self._layout.format.timezone):
            raise naive_times(f"{name}, column {self._layout.header[at]}")
        self.amends = "action" in self._layout.columns

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        cells: Iterable[Sequence[str]] = zip(*(map(cell, column) for column in self._columns), strict=True)
        rows = None
        while some := list(itertools.islice(cells, 16_384)):
            if rows is None:
                self._layout.learn_spelling(some[:400], self._reading.options)
                rows = Rows(self._layout, self._reading, lambda row: f"{self.name}, row {row}")
            yield from rows.parse(*as_text(some))

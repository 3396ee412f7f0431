"""Lends the kernel, with no copy, ticks that are already in its form. Nothing is converted here."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.market.ticks import Coded, Column, Ticks
from pyocp.readers.layout import Layout
from pyocp.readers.text.cells import padded
from pyocp.readers.text.column_names import is_read
from pyocp.readers.vendors import own

_EXACT = frozenset(_kernel.TICK_DTYPE.names or ())
_REQUIRED = frozenset(["time", "symbol", "price_e6", "size_e6", "conditions", "exchange"])
_CODED = ("symbol", "conditions", "exchange", "facility", "action", "tape")  # Categoricals of these are read in place.


def in_place(table: object, dedupe: bool) -> Ticks | None:
    """None unless it is a TICK_DTYPE array, or has its columns with values that need no reading."""
    if isinstance(table, np.ndarray) and table.ndim == 1 and table.dtype.names:
        if table.dtype == _kernel.TICK_DTYPE:
            return Ticks.of(table)
        table = {name: table[name] for name in table.dtype.names}
    if not isinstance(table, Mapping) or not table.keys() >= _REQUIRED:
        return None
    names = {name for name in table if is_read(name)}
    if not names <= _EXACT or ("id" not in names and (dedupe or "action" in names)):
        return None
    columns: dict[str, Column] = {}
    for name in names:
        if (column := _column(name, table[name])) is None:
            return None
        columns[name] = column
    lengths = {len(table[name]) for name in names}
    if len(lengths) > 1:
        return None
    ticks, times = Ticks(lengths.pop(), columns), np.asarray(columns["time"])
    # The parser would take an earlier time for seconds, milliseconds or microseconds.
    in_nanoseconds = times.min(initial=_kernel.FIRST_TIME) >= _kernel.FIRST_TIME
    return ticks if in_nanoseconds and _kernel.has_usual_text(ticks) else None


def categorical(values: Any) -> tuple[NDArray[Any], Any] | None:
    """The codes and categories of one of pandas'. A code of -1 is a missing value."""
    array = getattr(values, "array", values)
    if hasattr(array, "codes") and hasattr(array, "categories"):
        return np.ascontiguousarray(array.codes), array.categories
    return None


def _column(name: str, values: Any) -> Column | None:
    dtype, given = _kernel.TICK_DTYPE[name], getattr(values, "dtype", None)
    if isinstance(given, np.dtype) and values.ndim == 1 and not hasattr(values, "filled"):
        is_signed_id = dtype == np.uint64 and given == np.int64  # A negative id stands for the same 64 bits.
        return np.asarray(values).view(dtype) if given == dtype or is_signed_id else None
    if name not in _CODED or (found := categorical(values)) is None or found[0].min(initial=0) < 0:
        return None
    dictionary = _parsed(name, found[1].tolist())
    return None if dictionary is None else Coded(found[0], dictionary)


def _parsed(field: str, values: list[object]) -> NDArray[Any] | None:
    """What the parser makes of some cells of one field, or None if it refuses any."""
    # Each line starts with a cell that is not read, so that the parser takes no line for a blank one.
    start = f"-{_kernel.DELIMITER}".encode()
    text, end = padded(b"".join([b"%b%b\n" % (start, cell) for cell in map(_kernel.cell_text, values)]))
    parsed = _parser(field).parse(text, 0, end, len(values)) if values else None
    return parsed["columns"][field] if parsed and parsed["rows"] == len(values) else None


@functools.cache
def _parser(field: str) -> _kernel.Parser:
    return Layout(own.TABLE, ["", field], {field: 1}).only(field).parser()

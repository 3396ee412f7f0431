"""Opens a mapping of columns. NumPy's arrays are lent to the Arrow reader, and other values are written as text."""

import datetime as dt
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp._kernel import ArrowArray, ArrowColumns
from pyocp.errors import DataError
from pyocp.readers.frames.batches import Batch, Frame, Stretch, cells_of
from pyocp.readers.frames.own_columns import categorical
from pyocp.readers.frames.streams import arrays_of, stream_of
from pyocp.readers.text.cells import is_naive

# Arrow's codes, by NumPy's for a type and for a unit of time.
_NUMBERS = {
    "i1": "c",
    "u1": "C",
    "i2": "s",
    "u2": "S",
    "i4": "i",
    "u4": "I",
    "i8": "l",
    "u8": "L",
    "f4": "f",
    "f8": "g",
}
_UNITS = {"s": "s", "ms": "m", "us": "u", "ns": "n"}
_NAIVE_TIMES = "tsn:"

_Column = tuple[ArrowArray, str]  # with Arrow's code for the type that it stands for


def open_mapping(name: str, columns: Mapping[Any, Any]) -> Frame:
    """It takes a pandas frame too. Only the columns that are read are looked at."""
    keys = list(columns.keys())
    names = list(map(str, keys))

    @functools.cache
    def column(at: int) -> _Column:
        return _column(f"{name}, column {names[at]}", columns[keys[at]])

    def stretches(wanted: Sequence[str], most: int) -> list[Stretch]:
        arrays = {one: column(names.index(one))[0] for one in wanted}
        lengths = {one: len(array) for one, array in arrays.items()}
        if len(set(lengths.values())) > 1:
            raise DataError(f"{name}: the columns differ in length: {lengths}")
        return [Stretch(iter([Batch(list(arrays), ArrowArray.of_columns(list(arrays.values())))]))]

    return Frame(names, lambda at: column(at)[1], stretches, in_memory=True)


def _column(where: str, values: Any) -> _Column:
    if not _is_sequence(values):
        raise DataError(f"{where}: it is not a one-dimensional sequence")
    if (found := categorical(values)) is not None:
        codes, (dictionary, format) = found[0], _column(where, found[1])
        valid = np.packbits(codes >= 0, bitorder="little") if codes.min(initial=0) < 0 else None
        return ArrowArray.of_numpy(_NUMBERS[codes.dtype.str[1:]], codes, valid, dictionary), format
    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "tz", None) is not None:  # These are pandas' times with a zone, which it holds as UTC.
        return _lent(f"ts{_UNITS[values.dtype.unit]}:UTC", getattr(values, "array", values).asi8)
    if isinstance(dtype, np.dtype) and not hasattr(values, "filled"):  # A masked array would lose its mask.
        return _of_numpy(np.asarray(values))
    if not type(values).__module__.startswith("pandas"):  # pandas' own export would need pyarrow.
        if hasattr(values, "__arrow_c_array__"):
            array = ArrowArray(*values.__arrow_c_array__())
            return array, array.type()[1]
        if hasattr(values, "__arrow_c_stream__"):
            return _of_stream(where, values)
    return _of_values(values.tolist() if hasattr(values, "tolist") else list(values))


def _is_sequence(values: object) -> bool:
    is_something_else = isinstance(values, str | bytes | Mapping | set) or getattr(values, "ndim", 1) != 1
    return (isinstance(values, Iterable) or hasattr(values, "__arrow_c_array__")) and not is_something_else


def _lent(format: str, array: NDArray[Any]) -> _Column:
    return ArrowArray.of_numpy(format, np.ascontiguousarray(array, array.dtype.newbyteorder("="))), format


def _of_numpy(array: NDArray[Any]) -> _Column:
    kind, code = array.dtype.kind, array.dtype.str[1:]
    if code in _NUMBERS:
        return _lent(_NUMBERS[code], array)
    if kind == "S":
        return _lent(f"w:{array.itemsize}", array)
    if kind in "Mm":
        unit, step = np.datetime_data(array.dtype)
        unit = unit if unit in _UNITS and step == 1 else "s" if unit in "YMWDhm" else "ns"
        format = f"ts{_UNITS[unit]}:" if kind == "M" else f"tD{_UNITS[unit]}"
        return _lent(format, array.astype(f"{kind}8[{unit}]", copy=False))
    # Widening another size of float would add digits to it.
    return _of_values((array.astype(str) if kind == "f" else array).tolist())


def _of_stream(where: str, values: Any) -> _Column:
    stream = stream_of(where, values)
    chunks, format = list(arrays_of(where, stream)), stream.type()[1]
    if len(chunks) == 1:
        return chunks[0], format

    def select(chunk: ArrowArray) -> ArrowColumns:
        return Batch(["values"], ArrowArray.of_columns([chunk])).select([0], where)

    return ArrowArray.of_values([cell for one in chunks for (cell,) in cells_of(select(one), len(one))]), format


def _of_values(values: list[Any]) -> _Column:
    has_times = any(issubclass(kind, dt.datetime | np.datetime64) for kind in set(map(type, values)))
    return ArrowArray.of_values(values), _NAIVE_TIMES if has_times and any(map(is_naive, values)) else "U"

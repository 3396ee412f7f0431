"""Reads ticks that are already in memory: a structured array, or a mapping of columns."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import CallError, DataError, naive_times, skippable
from pyocp.market import clock
from pyocp.market.exchanges import exchange_letter
from pyocp.market.ticks import ACTIONS, BUST, Coded, Column, Ticks
from pyocp.readers.formats import FIELDS, no_ids, plain
from pyocp.readers.layout import is_text_id
from pyocp.readers.text.cells import is_missing
from pyocp.readers.vendors import MARK_NAMES

_REQUIRED = ("time", "symbol", "price_e6", "size_e6", "conditions", "exchange")
_LISTS = (list, tuple, np.ndarray)
_AMOUNTS = {"price": (_kernel.price_e6, _kernel.PRICE_LIMIT), "size": (_kernel.size_e6, _kernel.SIZE_LIMIT)}
_OWN = frozenset([*(_kernel.TICK_DTYPE.names or ()), *_AMOUNTS])
_READ = frozenset(map(plain, [*_OWN, *FIELDS, *MARK_NAMES]))  # by the text parser, in any case


def has_own_columns(batch: object) -> bool:
    """Whether it is an array or a mapping that names its columns as pyocp does, and needs no other reader."""
    names = batch.dtype.names if isinstance(batch, np.ndarray) else batch if isinstance(batch, Mapping) else None
    fields = {str(name).removesuffix("_e6") for name in names or ()}
    others = (plain(str(name)) for name in names or () if name not in _OWN)
    return fields >= {name.removesuffix("_e6") for name in _REQUIRED} and _READ.isdisjoint(others)


def read_columns(batch: object, date: dt.date | None, dedupe: bool = False) -> Ticks:
    """Columns that are already in the kernel's form are not copied. `date` is that of any clock times."""
    if isinstance(batch, np.ndarray) and batch.dtype.names and batch.ndim == 1:
        if batch.dtype == _kernel.TICK_DTYPE:
            return Ticks.of(batch)
        batch = {name: batch[name] for name in batch.dtype.names}
    if not isinstance(batch, Mapping):
        raise TypeError(f"ticks must be a TICK_DTYPE array or a mapping of columns, not {type(batch).__name__}")

    given = {name: _as_column(name, values) for name, values in batch.items() if name in _OWN}
    lengths = {name: len(column.codes if isinstance(column, Coded) else column) for name, column in given.items()}
    if len(set(lengths.values())) > 1:
        raise DataError(f"the columns differ in length: {lengths}")
    columns: dict[str, Column] = {}
    for name in sorted(given, key=lambda name: name != "action"):  # a bust needs no price
        if name not in _AMOUNTS:
            columns[name] = _convert(name, given[name], date)
        elif f"{name}_e6" in given:
            raise DataError(f"give {name} or {name}_e6, not both")
        else:
            columns[f"{name}_e6"] = _amounts(name, given[name], columns.get("action"))
    if missing := [name.removesuffix("_e6") for name in _REQUIRED if name not in columns]:
        raise DataError(f"the ticks have no column {' or '.join(missing)}")
    if "action" in columns and "id" not in columns:
        raise DataError("the ticks have an action column, but no id column to say which trade is meant")
    if dedupe and "id" not in columns:
        raise no_ids("the table")
    return Ticks(lengths["time"], columns)


def read_plain_quotes(table: Mapping[Any, Any]) -> Ticks | None:
    """Of arrays in pyocp's own quote table, with times as nanoseconds. None if anything needs the parser's look."""
    if table.keys() - {"exchange"} != {"time", "symbol", "bid", "ask"}:
        return None
    given = {name: column for name, column in table.items() if type(column) is np.ndarray and column.ndim == 1}
    if len(given) < len(table) or len(set(map(len, given.values()))) > 1 or given["time"].dtype != np.int64:
        return None
    times, rows = np.ascontiguousarray(given["time"]), len(given["time"])
    if not (rows and times.min() >= _kernel.FIRST_TIME and times.max() < _kernel.TIME_LIMIT):
        return None
    kind = _kernel.QUOTE_KINDS.index("venue" if "exchange" in given else "nbbo")
    columns: dict[str, Column] = {"time": times, "sequence": np.zeros(rows, np.uint64)}
    columns |= {"kind": np.full(rows, kind, np.uint8), "exchange": np.full(rows, b"S"), "tape": np.zeros(rows, "S1")}
    try:
        for name in given.keys() & {"bid", "ask"}:
            present = np.where(np.isnan(given[name]), 0, given[name]) if given[name].dtype.kind == "f" else given[name]
            columns[f"{name}_e6"] = _amounts("price", present, None)
        for name in given.keys() & {"symbol", "exchange"}:
            columns[name] = _decoded(_convert(name, given[name].astype(object), None))
    except DataError:
        return None
    return Ticks(rows, columns)


def _as_column(name: str, values: Any) -> Column:
    if isinstance(values, Coded):
        return values
    categorical = getattr(values, "array", values)
    if hasattr(categorical, "codes") and hasattr(categorical, "categories"):  # pandas
        return Coded(np.ascontiguousarray(categorical.codes), np.asarray(categorical.categories, object))
    if name == "conditions" and (isinstance(values, list | tuple) or str(getattr(values, "dtype", "")) == "object"):
        values = _hashable(values)
    # Left to NumPy, a list of mixed or large numbers would pass through floats or text.
    array = np.asarray(values, object if isinstance(values, list | tuple) else None)
    if array.ndim != 1:
        raise DataError(f"column {name!r} is not a one-dimensional sequence")
    return array


def _hashable(conditions: Any) -> Any:
    """Alpaca gives a trade's conditions as a list."""
    if any(issubclass(kind, _LISTS) for kind in set(map(type, conditions))):
        return np.fromiter((tuple(one) if isinstance(one, _LISTS) else one for one in conditions), object)
    return conditions


def _id(value: object) -> int:
    """Text is read as a file's is."""
    if isinstance(value, str) and not value.isdecimal() and is_text_id(value):
        return _kernel.text_id(value.encode("utf-8", "replace"))
    return _kernel.trade_id(0 if value is None or value == "" else value)


def convert_all(values: Sequence[Any], convert: Callable[[Any], object], dtype: np.dtype[Any]) -> NDArray[Any] | None:
    """The quick way for clean values: None if any needs a closer look."""
    try:
        return np.array(list(map(convert, values)), dtype)
    except (DataError, CallError):
        return None


def _each_distinct(column: Column, convert: Callable[[Any], object], dtype: np.dtype[Any]) -> Coded:
    """Converts each distinct value once. `convert` gets None for a missing value, and text as str."""
    codes, values = (
        (column.codes, column.dictionary.tolist()) if isinstance(column, Coded) else _kernel.factorize(column.tolist())
    )
    dictionary = convert_all(values, convert, dtype) if set(map(type, values)) == {str} else None
    if dictionary is None:
        dictionary = np.zeros(len(values), dtype)
        for code, value in enumerate(values):
            try:
                dictionary[code] = convert(None if is_missing(value) else _text(value))
            except (DataError, CallError) as error:
                if (used := codes == code).any():
                    raise DataError(skippable(f"row {used.argmax()}: {error}")) from None
    if codes.dtype.kind == "u":
        return Coded(codes, dictionary)
    try:  # pandas codes a missing value as -1
        blank = np.array([convert(None)], dtype)
    except (DataError, CallError):
        return Coded(codes, dictionary)  # to be refused where it is read
    if codes.itemsize == 1:  # as unsigned, that is the last of 256 codes
        return Coded(codes.view(np.uint8), np.concatenate([dictionary, blank.repeat(256 - len(dictionary))]))
    return Coded(np.where(codes < 0, np.int32(len(dictionary)), codes), np.concatenate([dictionary, blank]))


def _amounts(name: str, column: Column, actions: Column | None) -> Column:
    convert, limit = _AMOUNTS[name]
    exact = isinstance(column, np.ndarray) and column.dtype in (np.float64, np.int64, np.int32, np.uint32)
    if exact and (clean := _kernel.scale(np.require(column, np.float64, ["A", "C"]), limit)) is not None:
        return clean
    if isinstance(column, Coded) or column.dtype.kind not in "iuf" or column.dtype in (np.float16, np.float32):
        if not isinstance(column, Coded) and column.dtype.kind == "f":
            blank, column = np.isnan(column), column.astype(str).astype(object)  # widening would add digits
            column[blank] = None
        coded = _each_distinct(column, lambda value: -1 if value is None else convert(value), np.dtype("i8"))
        scaled: NDArray[np.int64] = coded.dictionary[coded.codes]
        missing = scaled < 0
    else:
        missing = np.isnan(column)
        with np.errstate(over="ignore", invalid="ignore"):
            wide = column.astype(np.float64) * 1e6
        if (bad := ~missing & ~((wide >= 0) & (wide < limit - 0.5))).any():
            _each_distinct(column[: bad.argmax() + 1], lambda value: convert(value or 0), np.dtype("i8"))
        scaled = np.rint(np.where(missing, 0, wide)).astype(np.int64)
    if missing.any():
        busts = False if actions is None else _decoded(actions) == BUST
        if (bad := missing & np.logical_not(busts)).any():
            raise DataError(skippable(f"row {bad.argmax()}: {name} is missing or not a number"))
        scaled[missing] = 0
    return scaled


def _decoded(column: Column) -> NDArray[Any]:
    return column.dictionary[column.codes] if isinstance(column, Coded) else column


def _text(value: Any) -> Any:
    return value.decode("latin-1") if isinstance(value, bytes) else value


def _action(value: object) -> int:
    name = "trade" if value is None or value == "" else str(value).strip().lower()
    for number, action in enumerate(ACTIONS):
        if name in (action, str(number)):
            return number
    raise DataError(f"action {value!r} is not trade, bust or correct")


def _tape(value: object) -> bytes:
    if value is not None and str(value).strip().upper() not in ("", "A", "B", "C"):
        raise DataError(f"tape {value!r} is not A, B or C")
    return str(value or "").strip().upper().encode()


def _convert(name: str, column: Column, date: dt.date | None) -> Column:
    dtype = _kernel.TICK_DTYPE[name]
    if not isinstance(column, Coded):
        if column.dtype == dtype:
            return column
        if column.dtype.kind == "M":
            raise naive_times(f"column {name}")
        if dtype.itemsize == 8 and column.dtype.kind in "iu":
            return column.view(dtype) if column.itemsize == 8 and column.dtype.isnative else column.astype(dtype)

    def scaled(value: object) -> int:
        if not isinstance(value, int) or not -(2**63) <= value < 2**63:
            raise DataError(f"{name} {value!r} is not a 64-bit integer")
        return value

    convert: Callable[[Any], object] = {
        "time": lambda value: clock.to_nanoseconds(value, date),
        "price_e6": scaled,
        "size_e6": scaled,
        "id": _id,
        "new_id": _id,
        "symbol": _kernel.symbol_bytes,
        "conditions": _kernel.conditions_bytes,
        "exchange": lambda value: exchange_letter(value).encode(),
        "facility": _kernel.facility_bytes,
        "action": _action,
        "tape": _tape,
    }[name]
    return _each_distinct(column, convert, dtype)

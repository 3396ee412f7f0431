"""Reads Arrow streams and Parquet files.

Columns that are already as the kernel needs them are lent to it in place. Any others go through the text parser,
so that a value means the same, and is refused for the same reason, in a frame as in a file.
"""

import contextlib
import functools
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError, naive_times
from pyocp.market.flaws import Flaw
from pyocp.market.ticks import Coded, Column, Ticks
from pyocp.readers.containers.chunks import read_ahead
from pyocp.readers.containers.decoding import FREE_EXPANSION, MAX_EXPANSION, too_compressed
from pyocp.readers.extent import Extent
from pyocp.readers.frames.own_columns import read_columns
from pyocp.readers.layout import date_in_name
from pyocp.readers.source import Part, Reading, Source
from pyocp.readers.text.header import recognise
from pyocp.readers.text.parser import Rows

ROWS_AT_A_TIME = 16_384
_NUMBERS = dict(zip("cCsSiIlLg", ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f8"), strict=True))
_STRINGS = ("u", "U", "vu", "z", "Z", "vz")
_NANOSECONDS = {"s": 10**9, "m": 10**6, "u": 10**3, "n": 1}


class ArrowSource(Source):
    """`batches` takes the names of the columns that are wanted, and may give others too."""

    def __init__(
        self, name: str, schema: Any, batches: Callable[[Sequence[str]], Iterator[Any]], reading: Reading
    ) -> None:
        self.name, self._batches, self._reading = name, batches, reading
        if schema.format != "+s":
            raise TypeError("ticks must be a table, not a single column")
        layout = self._layout = recognise(name, [child.name or "" for child in schema.children], reading.options)
        time = schema.child(layout.columns["time"])
        self._zone = reading.options.timezone or layout.format.timezone
        if re.fullmatch("ts.:", time.format) and self._zone is None:
            raise naive_times(f"{name}, column {time.name}")
        if layout.format.dated_by_name:
            layout.date = date_in_name(name) or layout.date
        layout.narrow()
        self.amends = "action" in layout.columns
        self._row = 0

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        rows, no_cancels = None, Extent(Flaw.NO_CANCELS, self._reading.flaws)
        for batch in self._batches(self._layout.header):
            names = [child.name for child in batch.schema.children]
            places = [names.index(name) for name in self._layout.header]
            if (ticks := self._in_place(batch, places)) is not None:
                if self._layout.hides_cancels:
                    no_cancels.add(ticks)
                yield ticks
            elif len(batch):
                columns = select(batch, places, self.name)
                rows = rows or self._rows(columns)
                rows.lines = self._row
                starts = range(0, len(batch), ROWS_AT_A_TIME)
                texts = map(columns.lines, starts, [start + ROWS_AT_A_TIME for start in starts])
                for text in read_ahead(texts) if self._reading.threads > 1 and len(starts) > 1 else texts:
                    yield from rows.parse(text, len(text) - _kernel.PADDING)
            self._row += len(batch)

    def _rows(self, columns: _kernel.ArrowColumns) -> Rows:
        self._layout.learn_spelling(cells_of(columns, 400), self._reading.options)
        return Rows(self._layout, self._reading, lambda row: f"{self.name}, row {row}")

    def _in_place(self, batch: Any, places: Sequence[int]) -> Ticks | None:
        """None if any column or value needs a closer look."""
        layout, reading = self._layout, self._reading
        if reading.options.skip_bad_rows or layout.format.taq or not len(batch) or batch.offset:
            return None
        columns: dict[str, Column | None] = {}
        for field, at in layout.columns.items():
            if field == "time":
                columns[field] = _times(batch.child(places[at]), self._zone)
            elif field in ("price", "size"):
                scaled = layout.price_exponent if field == "price" else layout.size_exponent
                if not scaled and (decimals := _millionths(batch.child(places[at]))) is not None:
                    columns[f"{field}_e6"] = decimals
                else:
                    columns[field + "_e6" * bool(scaled)] = _numbers(
                        batch.child(places[at]), None if scaled else np.nan
                    )
            elif field in ("id", "new_id"):
                if reading.read_ids:
                    ids = _numbers(batch.child(places[at]), 0 if field == "new_id" else None)
                    columns[field] = ids if ids is not None and ids.dtype.kind in "iu" else None
            elif field in ("symbol", "conditions", "exchange", "facility", "action", "tape"):
                columns[field] = _strings(batch, places[at])
            else:
                return None
        conditions = columns.get("conditions")
        if any(column is None for column in columns.values()) or layout.format.condition_style != "letters":
            return None
        if not isinstance(conditions, Coded) or not all(map(_are_letters, conditions.dictionary)):
            return None
        if "id" in layout.columns and not reading.read_ids and len(rows := _closing_prints(conditions)):
            columns["id"] = _ids_of(batch, places[layout.columns["id"]], rows)
        try:
            ticks = read_columns(columns, layout.date)
        except DataError:
            return None
        ticks.origin, ticks.owner = self._row, batch
        return ticks


def _are_letters(conditions: str) -> bool:
    """And not NA or NULL."""
    return (
        not (conditions.strip() and _kernel.is_null(conditions.encode()))
        and re.fullmatch("[@A-Z0-9 ]*", conditions) is not None
    )


def _closing_prints(conditions: Coded) -> NDArray[np.intp]:
    codes = [code for code, letters in enumerate(conditions.dictionary) if "6" in letters]
    if not codes:
        return np.zeros(0, np.intp)
    return np.flatnonzero(functools.reduce(operator.ior, (conditions.codes == code for code in codes)))


def _ids_of(batch: Any, at: int, rows: NDArray[np.intp]) -> NDArray[np.uint64]:
    """Those of some rows, and 0 for the others. They only show a repeat, so any text will do, and none is refused."""
    array, ids = batch.child(at), np.zeros(len(batch), np.uint64)
    if array.dictionary is None and array.schema.format in _NUMBERS.keys() - {"g"}:
        if (valid := _valid(array)) is not None:
            rows = rows[valid[rows]]
        ids[rows] = _values(array, _NUMBERS[array.schema.format])[rows]
        return ids
    with contextlib.suppress(DataError):
        lines = select(batch, [at], "").lines
        texts = (lines(row, row + 1)[: -_kernel.PADDING - 1] for row in rows.tolist())
        ids[rows] = np.fromiter(map(_kernel.text_id, texts), np.uint64)
    return ids


def _values(array: Any, dtype: str) -> NDArray[Any]:
    return np.frombuffer(array.view().buffer(1), dtype)[array.offset : array.offset + len(array)]


def _valid(array: Any) -> NDArray[Any] | None:
    if array.view().null_count == 0:
        return None
    bits = np.unpackbits(np.frombuffer(array.view().buffer(0), np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def _numbers(array: Any, null: float | None) -> NDArray[Any] | None:
    if array.schema.format not in _NUMBERS or array.dictionary is not None:
        return None
    values, valid = _values(array, _NUMBERS[array.schema.format]), _valid(array)
    return values if valid is None else None if null is None else np.where(valid, values, null)


def _millionths(array: Any) -> NDArray[Any] | None:
    """Of 128-bit decimals, if all are small enough to be a price."""
    kind = re.fullmatch(r"d:\d+,([0-6])(,128)?", array.schema.format)
    if kind is None or _valid(array) is not None:
        return None
    words, unit = _values(array, "u8,u8"), 10 ** (6 - int(kind[1]))
    if words["f1"].any() or int(words["f0"].max()) * unit >= _kernel.PRICE_LIMIT:
        return None
    return np.asarray(words["f0"].view(np.int64) * unit)


def _times(array: Any, zone: str | None) -> NDArray[Any] | None:
    stamped = re.fullmatch("ts(.):(.*)", array.schema.format)
    if not (array.schema.format == "l" or (stamped and (stamped[2] or zone == "UTC"))):
        return None
    if array.dictionary is not None or _valid(array) is not None:
        return None
    times, unit = _values(array, "i8"), _NANOSECONDS[stamped[1]] if stamped else 1
    if int(times.min()) * unit < _kernel.FIRST_TIME or int(times.max()) * unit >= _kernel.TIME_LIMIT:
        return None
    return times if unit == 1 else times * unit


def _strings(batch: Any, at: int) -> Coded | None:
    array = batch.child(at)
    strings = array if array.dictionary is None else array.dictionary
    if strings.schema.format not in _STRINGS or (found := select(batch, [at], "").factorize()) is None:
        return None
    values = np.array([value.decode("latin-1") for value in found[1].tolist()], object)
    if array.dictionary is None:
        return Coded(found[0], values)
    codes, valid = _values(array, _NUMBERS[array.schema.format]), _valid(array)
    values = np.append(values[found[0]], "")
    if valid is not None or codes.itemsize == 8:
        codes = np.where(True if valid is None else valid, codes, np.int64(len(values) - 1)).astype(np.uint32)
    return Coded(codes.view(f"u{codes.itemsize}"), values)


def select(batch: Any, places: Sequence[int], name: str) -> _kernel.ArrowColumns:
    columns = _kernel.ArrowColumns(batch)
    for at in places:
        try:
            columns.select(at)
        except ValueError as error:
            raise DataError(f"{name}, column {batch.schema.child(at).name}: {error}") from None
    return columns


def cells_of(columns: _kernel.ArrowColumns, rows: int) -> list[list[str]]:
    lines = columns.lines(0, rows)[: -_kernel.PADDING].decode("utf-8", "replace").split("\n")
    return [line.split(_kernel.ARROW_DELIMITER) for line in lines[:-1]]


def open_stream(frame: Any) -> tuple[Any, Callable[[Sequence[str]], Iterator[Any]]]:
    """A frame's schema and its batches."""
    import nanoarrow as na

    if "duckdb" in type(frame).__module__:  # a connection runs one query at a time, so this one must wait its turn
        return na.c_array_stream(frame.limit(0)).get_schema(), lambda names: iter(na.c_array_stream(frame))
    stream = na.c_array_stream(frame)
    return stream.get_schema(), lambda names: iter(stream)


def open_parquet(name: str, path: Path) -> tuple[Any, Callable[[Sequence[str]], Iterator[Any]]]:
    import nanoarrow as na

    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise DataError(f"{name}: reading Parquet needs pyarrow, which pyocp's `parquet` extra installs") from None

    @contextlib.contextmanager
    def opened() -> Iterator[Any]:
        try:
            with parquet.ParquetFile(path, page_checksum_verification=True) as file:
                yield file
        except (pyarrow.ArrowException, OSError) as error:
            if isinstance(error, MemoryError):
                raise
            raise DataError(f"{name}: the Parquet data is cut short or damaged ({error})") from None

    def batches(names: Sequence[str]) -> Iterator[Any]:
        with opened() as file:
            yield from map(na.c_array, file.iter_batches(batch_size=1 << 18, columns=list(names)))

    with opened() as file:
        expanded = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        if expanded > MAX_EXPANSION * path.stat().st_size + FREE_EXPANSION:
            raise too_compressed(name)
        return na.c_schema(file.schema_arrow), batches

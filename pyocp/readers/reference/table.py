"""Reads a small table whole, from delimited text, JSON, a workbook, Parquet, a frame or a mapping of columns."""

import contextlib
import csv
import dataclasses
import enum
import io
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyocp.errors import DataError
from pyocp.readers import dialect
from pyocp.readers.containers.decoding import Stream
from pyocp.readers.containers.files import find_inputs, is_file_like
from pyocp.readers.formats import plain
from pyocp.readers.frames.batches import Frame, cells_of
from pyocp.readers.frames.parquet import open_parquet
from pyocp.readers.frames.streams import open_stream
from pyocp.readers.source import BadRows
from pyocp.readers.text.json_syntax import json_values, looks_like_json
from pyocp.readers.vendors import alpaca_actions, bars
from pyocp.readers.vendors.nasdaq_trader import TRAILER

Fit = Callable[[Sequence[str]], float]
TOTAL = re.compile(r"(grand |sub)?totals?\b.*", re.IGNORECASE)
MAX_ROWS = 10_000_000
_MAX_SHEET_ROWS, _MAX_SHEET_COLUMNS = 1 << 20, 256


class Table(NamedTuple):
    name: str
    header: Sequence[str]
    column: Callable[[int], Sequence[Any]]
    place: Callable[[int], str] = "row {}".format
    delimiter: str = ""
    unended: str = ""  # the place of its last row, if that is the last line of a plain file and has no line end
    has_successor: bool = False  # Whether it is made of a vendor's pages, the last of which names another.

    def only(self, rows: Sequence[int]) -> "Table":
        def column(at: int) -> list[Any]:
            return list(map(self.column(at).__getitem__, rows))

        return self._replace(column=column, place=lambda row: self.place(rows[row]))


def _is_column(value: object) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _as_object(value: object) -> Mapping[Any, Any] | None:
    """A row or a page, as a mapping. The vendors' clients give rows as their own objects."""
    if isinstance(value, Mapping):
        is_columns = value and not _is_page(value) and all(map(_is_column, value.values()))
        return None if is_columns else value
    return vars(value) if hasattr(value, "model_dump") or dataclasses.is_dataclass(value) else None


def each_table(sources: Any, *, pages_apart: bool = False) -> list[object]:
    """One table, or a list of them. A list of rows is one table, and so is one of pages, unless they may differ."""
    is_iterator = isinstance(sources, Iterator) and not (
        is_file_like(sources) or hasattr(sources, "__arrow_c_stream__")
    )
    if not (is_iterator or isinstance(sources, list | tuple)):
        return [sources]

    def joins(one: object) -> bool:
        return _as_object(one) is not None and not (pages_apart and _is_page(one))

    given = list(sources)
    return [given] if given and all(map(joins, given)) else given


def files_among(sources: object) -> list[object]:
    """The paths that were given as a table, or in a list of tables."""
    given = sources if isinstance(sources, list | tuple) else [sources]
    return [one for one in given if isinstance(one, str | os.PathLike)]


def by_symbol(source: Any, field: str) -> object:
    """A mapping or a pandas Series from symbols to values, as a table. Anything else stays as it is."""
    if hasattr(source, "to_frame") and getattr(source, "ndim", 0) == 1 and hasattr(source, "index"):
        frame = source.to_frame(field)
        return frame if source.index.nlevels > 1 else frame.rename_axis("symbol")
    if (
        isinstance(source, Mapping)
        and "symbol" not in source
        and not _is_page(source)
        and not any(map(_is_column, source.values()))
    ):
        return {"symbol": list(source), field: list(source.values())}
    return source


def read_table(source: Any, name: str, fit: Fit) -> Table:
    """`fit` scores a row as the header."""
    if not is_file_like(source):
        return _in_memory(source, name)
    with contextlib.ExitStack() as stack:
        input, *others = find_inputs(source, stack)
        if others:
            raise DataError(f"{source}: it holds {len(others) + 1} files, but the {name} must be in one")
        if input.magic == b"PK\x03\x04":
            return _workbook(input.name, input.on_disk(stack), fit)
        if input.magic == b"PAR1":
            return _arrow(input.name, open_parquet(input.name, input.on_disk(stack)))
        with input.open(last=True) as stream:
            return _json(stream) if looks_like_json(stream.head) else _delimited(stream, fit)


def _in_memory(source: Any, name: str) -> Table:
    if _as_object(source) is not None:
        return _objects(name, [source])
    if isinstance(source, list | tuple | Iterator) and not hasattr(source, "__arrow_c_stream__"):
        return _objects(name, list(source))
    if hasattr(source, "reset_index"):  # pandas
        source = source.reset_index(drop=not any(source.index.names))
    elif not isinstance(source, Mapping):
        if not hasattr(source, "__arrow_c_stream__"):
            raise TypeError(f"{name} must be a path, a mapping, a list of rows or a frame, not {type(source).__name__}")
        return _arrow(name, open_stream(name, source))
    keys = list(source.keys())
    _limit_rows(name, max((len(source[key]) for key in keys if _is_column(source[key])), default=0))
    columns = [_as_list(source[key]) for key in keys]
    if len({len(column) for column in columns}) > 1:
        raise DataError(f"{name}: the columns differ in length")
    return Table(name, list(map(str, keys)), columns.__getitem__)


def _as_list(column: Any) -> list[Any]:
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype) and (dtype.kind == "M" or dtype in (np.float16, np.float32)):
        return [None if text in ("nan", "NaT") else text for text in np.asarray(column).astype(str).tolist()]
    return column.tolist() if hasattr(column, "tolist") else list(column)


def _limit_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise DataError(f"{name}: it has more rows than the limit of {MAX_ROWS:,} for a table of reference data")


def _arrow(name: str, frame: Frame) -> Table:
    _limit_rows(name, frame.stated_rows)
    held, first = [], 0
    for batch in frame.stretches(frame.names, 1)[0].batches:
        _limit_rows(name, first + batch.rows)
        held.append(batch)
        if len(nulls := batch.select([], name).null_rows()):
            raise DataError(f"{name}, row {first + nulls[0]}: the row is null")
        first += batch.rows

    def column(at: int) -> list[str]:
        return [cell for batch in held for (cell,) in cells_of(batch.select([at], name), batch.rows)]

    return Table(name, frame.names, column)


def _delimited(stream: Stream, fit: Fit) -> Table:
    name, text = stream.name, dialect.decode(stream.read_all())
    if not text.strip():
        raise DataError(f"{name}: the file is empty")
    _limit_rows(name, text.count("\n") - 1)
    lines = io.StringIO(text, newline="\n")
    top = [lines.readline() for _ in range(dialect.MAX_TITLE_ROWS + 1)]
    # If no line fits, the first is taken for the header, and an error about a blank one would explain nothing.
    blank = next((number for number, line in enumerate(top) if line.strip()), 0)
    at, delimiter = dialect.find_header(top[blank:], fit)
    at += blank
    lines.seek(sum(map(len, top[:at])))
    # A master file's descriptions hold quotation marks that quote nothing.
    quoting: Any = csv.QUOTE_NONE if delimiter == "|" and '"' not in top[at] else csv.QUOTE_MINIMAL
    reader = csv.reader(lines, delimiter=delimiter, quoting=quoting, skipinitialspace=True, strict=False)
    try:
        header = [cell.strip() for cell in next(reader)] or [""]  # It is blank if all the lines at the top are.
        rows = [(at + reader.line_num, row) for row in reader if not (row and row[0].startswith("# "))]
    except csv.Error as error:
        raise DataError(f"{name}, line {at + reader.line_num}: {error}") from None
    header = dialect.fit_to_rows(header, [row for _, row in rows[:100]])
    is_unended = rows and not stream.compressed and not text.rstrip(" ").endswith(("\n", "\r", '"'))
    return _of_rows(name, header, rows, "line")._replace(
        delimiter=delimiter, unended=f"line {rows[-1][0]}" if is_unended else ""
    )


def _of_rows(name: str, header: list[str], rows: Sequence[tuple[int, Sequence[Any]]], noun: str) -> Table:
    def holds_data(row: Sequence[Any]) -> bool:
        if len(row) > 2 and row[0] == "END" and str(row[1]).isdecimal() and not any(row[3:]):
            return False  # a master file's trailer
        return any(str(cell).strip(" \t\x1a\xa0") for cell in row) and not (
            str(row[-1]).strip() == header[-1] and [plain(str(cell)) for cell in row] == list(map(plain, header))
        )

    rows = [(number, row) for number, row in rows if holds_data(row)]
    for at, (number, row) in enumerate(rows):
        if len(row) != len(header) and (str(row[0]).startswith(TRAILER) or TOTAL.fullmatch(str(row[0]))):
            rows[at] = number, [row[0], *[""] * (len(header) - 1)]
        elif len(row) != len(header):
            raise DataError(
                f"{name}, {noun} {number}: it has {len(row)} cells, but the header has {len(header)}: {row!r:.80}"
            )
    return Table(name, header, lambda at: [row[at] for _, row in rows], lambda row: f"{noun} {rows[row][0]}")


def _json(stream: Stream) -> Table:
    values = [value for _, value in json_values(stream, BadRows(skip=False).add)]
    return _objects(stream.name, values)


def _text(cell: object) -> str:
    return "" if cell is None else str(cell.value if isinstance(cell, enum.Enum) else cell)


def _is_page(value: object) -> bool:
    """An empty one has no results."""
    is_polygons = isinstance(value, Mapping) and ("results" in value or value.keys() >= {"status", "request_id"})
    return is_polygons or alpaca_actions.by_kind(value) is not None or bars.rows_of(value) is not None


def _rows_of(page: Any) -> Any:
    if (of_bars := bars.rows_of(page)) is not None:
        return of_bars
    by_kind = alpaca_actions.by_kind(page)
    if by_kind is None:
        return page.get("results") or []
    rows = ((kind, row if isinstance(row, Mapping) else _as_object(row)) for kind in by_kind for row in by_kind[kind])
    return [None if row is None else {**row, alpaca_actions.KIND: kind} for kind, row in rows]


def _names_successor(value: object) -> bool:
    return isinstance(value, Mapping) and bool(value.get("next_url") or value.get("next_page_token"))


def _objects(name: str, values: Sequence[Any]) -> Table:
    """Objects, lists of them, or a vendor's pages of them."""
    values = [one for value in values for one in (value if isinstance(value, list) else [value])]
    lists = (_rows_of(value) if _is_page(value) else value for value in values)
    rows: list[Any] = [row for value in lists for row in (value if isinstance(value, list) else [value])]
    rows = [row if isinstance(row, Mapping) else _as_object(row) for row in rows]
    if None in rows:
        raise DataError(f"{name}: this is not a JSON array of objects")
    header = list(dict.fromkeys(key for row in rows for key in row)) or ["symbol", "price", "listing"]

    def column(at: int) -> list[Any]:
        cells = (row.get(header[at]) for row in rows)
        return [cell if isinstance(cell, float) else _text(cell) for cell in cells]

    return Table(
        name, header, column, lambda row: f"object {row + 1}", has_successor=any(map(_names_successor, values[-1:]))
    )


def _workbook(name: str, path: Path, fit: Fit) -> Table:
    """The first sheet whose header fits best."""
    import openpyxl

    def rows_of(sheet: Any, most: int) -> list[list[Any]]:
        sheet.reset_dimensions()  # some programs write them wrongly
        rows = sheet.iter_rows(max_row=most, values_only=True)
        return [["" if cell is None else cell for cell in row[:_MAX_SHEET_COLUMNS]] for row in rows]

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            # It warns of styles that it does not keep. The filter holds for other threads too, so it is a narrow one.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            _, sheet, at = max(
                (
                    (fit([str(cell) for cell in row]), sheet, at)
                    for sheet in sheets
                    for at, row in enumerate(rows_of(sheet, dialect.MAX_TITLE_ROWS + 1) or [[]])
                ),
                key=lambda found: found[0],
            )
            rows = rows_of(sheet, _MAX_SHEET_ROWS)[at:] or [[]]
    except Exception as error:  # a damaged workbook raises whatever its XML leads to
        if isinstance(error, MemoryError):
            raise
        raise DataError(f"{name}: this is not a readable workbook ({error!r:.100})") from None
    header = [str(cell).strip() for cell in rows[0]] or [""]
    padded = [(at + number, (row + [""] * len(header))[: len(header)]) for number, row in enumerate(rows[1:], 2) if row]
    return _of_rows(f"{name}, sheet {sheet.title}", header, padded, "row")

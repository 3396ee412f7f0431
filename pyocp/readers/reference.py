"""Reads securities and prior closes."""

import csv
import datetime as dt
import io
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock
from pyocp.errors import CallError, DataError, some
from pyocp.readers.columns import convert_all, is_missing
from pyocp.readers.delimited import guess_delimiter
from pyocp.readers.layouts import locate, plain
from pyocp.readers.streams import FilePath, Stream
from pyocp.results import Closes
from pyocp.securities import CONVERTERS, SECURITY_DTYPE

Reference = FilePath | Mapping[str, Any]

_MASTER = {
    "symbol": "Symbol",
    "listing": "Listed_Exchange",
    "round_lot": "Round_Lot",
    "etp": "Security_Type",
    "test": "Test_Symbol_Flag",
}
_ETP_TYPES = ("ETF", "ETN", "ETV", "ETMF")


class Table(NamedTuple):
    name: str
    header: list[str]
    column: Callable[[int], Sequence[Any]]
    place: Callable[[int], str]  # of a row, for an error

    def require(self, names: dict[str, str], *needed: str) -> dict[str, int]:
        columns = locate(self.name, self.header, names)
        if missing := [names[field] for field in needed if field not in columns]:
            raise DataError(f"{self.name}: there is no column {' or '.join(missing)} among {self.header[:8]!r}")
        return columns

    def convert(self, at: int, convert: Callable[[Any], object], empty: object = None) -> NDArray[Any]:
        """One column's values. Unless `empty` is given, an empty cell is the converter's to refuse."""
        codes, distinct = _kernel.factorize(self.column(at))
        if (clean := convert_all(distinct, convert, np.dtype(object))) is not None:
            return clean[codes]
        for code, value in enumerate(distinct):
            value = value.strip() if isinstance(value, str) else "" if is_missing(value) else value
            try:
                distinct[code] = empty if value == "" and empty is not None else convert(value)
            except (DataError, CallError) as error:
                where = self.place(int((codes == code).argmax()))
                raise DataError(f"{self.name}, {where}, column {at + 1} ({self.header[at]}): {error}") from None
        return np.array(distinct, object)[codes]


def _table(source: Reference, name: str) -> Table:
    if not isinstance(source, str | os.PathLike):
        columns = [source[key] for key in source.keys()]  # noqa: SIM118
        columns = [column.tolist() if hasattr(column, "tolist") else list(column) for column in columns]
        if len({len(column) for column in columns}) > 1:
            raise DataError(f"{name}: the columns differ in length")
        return Table(name, list(source.keys()), columns.__getitem__, "row {}".format)
    with Stream(source) as stream:
        name, text = stream.name, stream.read().decode("utf-8-sig", "replace")
    if not text.strip():
        raise DataError(f"{name}: the file is empty")
    return _json_table(name, text) if text.lstrip().startswith("[") else _delimited_table(name, text)


def _delimited_table(name: str, text: str) -> Table:
    delimiter = guess_delimiter(text.partition("\n")[0])
    # A master file's descriptions hold quotation marks that quote nothing.
    quoting = csv.QUOTE_NONE if delimiter == "|" and not text.startswith('"') else csv.QUOTE_MINIMAL
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, quoting=quoting)  # type: ignore[arg-type]
    rows, lines = [], []
    try:
        header = [cell.strip() for cell in next(reader)]
        master = plain(_MASTER["listing"]) in map(plain, header)
        for row in reader:
            if not row or (master and row[0] == "END" and (len(row) != len(header) or not any(row[3:]))):
                continue
            if len(row) != len(header):
                raise csv.Error(f"it has {len(row)} cells, but the header has {len(header)}")
            rows.append(row)
            lines.append(reader.line_num)
    except csv.Error as error:
        raise DataError(f"{name}, line {reader.line_num}: {error}") from None
    return Table(name, header, lambda at: [row[at] for row in rows], lambda row: f"line {lines[row]}")


def _json_table(name: str, text: str) -> Table:
    import json

    try:
        rows = json.loads(text, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{name}: this is not readable JSON: {error}") from None
    if not all(isinstance(row, dict) for row in rows):
        raise DataError(f"{name}: this is not a JSON array of objects")
    header = list(dict.fromkeys(key for row in rows for key in row)) or ["symbol", "price"]

    def column(at: int) -> list[str]:
        return ["" if row.get(header[at]) is None else str(row[header[at]]) for row in rows]

    return Table(name, header, column, lambda row: f"object {row + 1}")


def _without_repeats(table: Table, securities: NDArray[Any], rows: Sequence[int]) -> NDArray[Any]:
    symbols = securities["symbol"].tolist()
    if len(set(symbols)) < len(symbols):
        first: dict[bytes, int] = {}
        for row, symbol in enumerate(symbols):
            if securities[first.setdefault(symbol, row)] != securities[row]:
                earlier, later = table.place(rows[first[symbol]]), table.place(rows[row])
                raise DataError(f"{table.name}, {later}: {symbol.decode()} is also at {earlier}, with other values")
    return securities


def read_securities(source: Reference) -> NDArray[Any]:
    """A TAQ master file, or a table with pyocp's own column names, as a SECURITY_DTYPE array."""
    table = _table(source, "securities")
    converters = CONVERTERS
    if plain(_MASTER["listing"]) in map(plain, table.header):
        columns = table.require(_MASTER, "symbol")
        converters = converters | {"etp": lambda value: str(value).strip() in _ETP_TYPES}
    else:
        columns = table.require({field: field for field in CONVERTERS}, "symbol", "listing")
    securities = np.zeros(len(table.column(columns["symbol"])), SECURITY_DTYPE)
    for field, at in columns.items():
        empty = None if field == "symbol" else b"" if field == "listing" else 0
        securities[field] = table.convert(at, converters[field], empty)
    return _without_repeats(table, securities, range(len(securities)))


def read_prior(source: Reference | Closes, date: dt.date) -> NDArray[Any]:
    """The closes of `date` as a SECURITY_DTYPE array of prior closes. A table without dates is taken to hold them."""
    if isinstance(source, Closes):
        source = {name: [getattr(close, name) for close in source] for name in ("date", "symbol", "price")}
    table = _table(source, "prior")
    columns = table.require({field: field for field in ("date", "symbol", "price")}, "symbol", "price")
    prior = np.zeros(len(table.column(columns["symbol"])), SECURITY_DTYPE)
    prior["symbol"] = table.convert(columns["symbol"], CONVERTERS["symbol"])
    prior["prior_close"] = table.convert(columns["price"], _kernel.price_e6, 0)
    rows: Sequence[int] = range(len(prior))
    if "date" in columns and len(prior):
        dates = table.convert(columns["date"], clock.to_date)
        rows = [row for row, found in enumerate(dates) if found == date]
        if not rows:
            raise DataError(
                f"{table.name}: it holds the closes of {some(sorted(set(dates)))}, but the prior trading day is {date}"
                " (if the market was closed then, give --closures)"
            )
    return _without_repeats(table, prior[rows], rows)

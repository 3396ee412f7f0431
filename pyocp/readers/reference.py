"""Reads securities and prior closes."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock
from pyocp.errors import CallError, DataError, amount_problem, date_problem, some
from pyocp.readers import dialect
from pyocp.readers.columns import convert_all, is_missing
from pyocp.readers.formats import locate, plain
from pyocp.readers.options import Options
from pyocp.readers.tables import Table, read_table
from pyocp.results import Closes
from pyocp.securities import CONVERTERS, PRICES, SECURITY_DTYPE

_MASTER = {
    "symbol": "Symbol",
    "listing": "Listed_Exchange",
    "round_lot": "Round_Lot",
    "etp": "Security_Type",
    "test": "Test_Symbol_Flag",
}
_ETP_TYPES = ("ETF", "ETN", "ETV", "ETMF")


def _read(source: object, name: str, *wanted: Sequence[str]) -> Table:
    """The header is the row that has most of one set of `wanted` names."""

    def fit(header: Sequence[str]) -> float:
        found = set(map(plain, header))
        return max(sum(plain(name) in found for name in names) / len(names) for names in wanted)

    return read_table(source, name, fit)


def _require(table: Table, names: Mapping[str, str], *needed: str) -> dict[str, int]:
    columns = locate(table.name, table.header, names)
    if missing := [names[field] for field in needed if field not in columns]:
        raise DataError(f"{table.name}: there is no column {' or '.join(missing)} among {table.header[:12]!r:.300}")
    return columns


def _convert(table: Table, at: int, convert: Callable[[Any], object], empty: object = None) -> NDArray[Any]:
    """One column's values. Unless `empty` is given, a missing value is the converter's to refuse."""
    codes, distinct = _kernel.factorize(table.column(at))
    if (clean := convert_all(distinct, convert, np.dtype(object))) is not None:
        return clean[codes]
    for code, value in enumerate(distinct):
        value = value.strip() if isinstance(value, str) else "" if is_missing(value) else value
        try:
            null = empty is not None and isinstance(value, str) and _kernel.is_null(value.encode("utf-8", "replace"))
            distinct[code] = empty if null else convert(value)
        except (DataError, CallError) as error:
            where = table.place(int((codes == code).argmax()))
            raise DataError(f"{table.name}, {where}, column {at + 1} ({table.header[at]}): {error}") from None
    return np.array(distinct, object)[codes]


def _symbols(table: Table, at: int) -> NDArray[Any]:
    def convert(value: object) -> bytes:
        return _kernel.symbol_bytes(str(value).upper() if isinstance(value, bool) else value)  # Excel's take on TRUE

    try:
        return np.array(list(map(_kernel.symbol_bytes, table.column(at))), SECURITY_DTYPE["symbol"])
    except DataError:
        return _convert(table, at, convert)


def _amounts(table: Table, columns: Sequence[int], options: Options) -> Callable[[object], object]:
    """A function that makes a number of a cell in these columns."""
    cells = (cell for at in columns for cell in table.column(at) if type(cell) is str)
    mark = options.decimal or dialect.decimal_mark(cells, table.delimiter)

    def tidy(value: object) -> object:
        if not isinstance(value, str):
            return value
        amount, problem = _kernel.parse_amount(value.encode("utf-8", "replace"), mark, _kernel.PRICE_LIMIT)
        if problem:
            raise DataError(f"{value!r:.80} {amount_problem(problem, _kernel.PRICE_LIMIT)}")
        return Decimal(f"{amount}e-6")

    return tidy


def _without_repeats(table: Table, securities: NDArray[Any], rows: Sequence[int]) -> NDArray[Any]:
    symbols = securities["symbol"].tolist()
    if len(set(symbols)) < len(symbols):
        first: dict[bytes, int] = {}
        for row, symbol in enumerate(symbols):
            if securities[first.setdefault(symbol, row)] != securities[row]:
                earlier, later = table.place(rows[first[symbol]]), table.place(rows[row])
                raise DataError(f"{table.name}, {later}: {symbol.decode()} is also at {earlier}, with other values")
    return securities


def read_securities(source: object, options: Options) -> NDArray[Any]:
    """A TAQ master file, or a table with pyocp's own column names, as a SECURITY_DTYPE array."""
    table = _read(source, "securities", ("symbol", "listing"), ("symbol", _MASTER["listing"]))
    converters = dict(CONVERTERS)
    if plain(_MASTER["listing"]) in map(plain, table.header):
        columns = _require(table, _MASTER, "symbol")
        converters["etp"] = lambda value: str(value).strip().upper() in _ETP_TYPES
    else:
        columns = _require(table, {field: field for field in CONVERTERS}, "symbol", "listing")
    symbols = _symbols(table, columns.pop("symbol"))
    securities = np.zeros(len(symbols), SECURITY_DTYPE)
    securities["symbol"] = symbols
    amounts = [field for field in (*PRICES, "round_lot") if field in columns]
    tidy = _amounts(table, [columns[field] for field in amounts], options)
    for field, at in columns.items():
        convert = converters[field]
        tidied = (lambda value, convert=convert: convert(tidy(value))) if field in amounts else convert
        securities[field] = _convert(table, at, tidied, b"" if field == "listing" else 0)
    return _without_repeats(table, securities, range(len(securities)))


def read_prior(source: object, date: dt.date, options: Options) -> NDArray[Any]:
    """The closes of `date` as a SECURITY_DTYPE array of prior closes. A table without dates is taken to hold them."""
    if isinstance(source, Closes):
        source = {name: [getattr(close, name) for close in source] for name in ("date", "symbol", "price")}
    table = _read(source, "prior closes", ("symbol", "price"))
    columns = _require(table, {field: field for field in ("date", "symbol", "price")}, "symbol", "price")
    symbols, tidy = _symbols(table, columns["symbol"]), _amounts(table, [columns["price"]], options)
    prior = np.zeros(len(symbols), SECURITY_DTYPE)
    prior["symbol"] = symbols
    prior["prior_close"] = _convert(table, columns["price"], lambda value: _kernel.price_e6(tidy(value)), 0)
    rows: Sequence[int] = range(len(prior))
    if "date" in columns and len(prior):
        dates = _dates(table, columns["date"], date, options)
        rows = [row for row, found in enumerate(dates) if found == date]
        if not rows:
            raise DataError(
                f"{table.name}: it holds the closes of {some(sorted(set(dates)))}, but the prior trading day is {date}"
                " (if the market was closed then, give --closures)"
            )
    return _without_repeats(table, prior[rows], rows)


def _dates(table: Table, at: int, expected: dt.date, options: Options) -> NDArray[Any]:
    orders = dialect.date_orders(set(map(str, table.column(at))), options.date_order, expected)

    def convert(value: object) -> dt.date:
        day, problem = _kernel.parse_date(str(value).encode("utf-8", "replace"), orders)
        if problem:
            raise DataError(f"{value!r:.80} {date_problem(problem)}")
        return clock.from_day_number(day)

    return _convert(table, at, convert)

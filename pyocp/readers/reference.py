"""Reads securities and prior closes."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock
from pyocp.errors import DataError, date_problem, some, warn
from pyocp.notes import PROVISIONAL
from pyocp.prices import to_price
from pyocp.readers import dialect
from pyocp.readers.formats import plain
from pyocp.readers.options import Options
from pyocp.readers.table_columns import amount_reader, convert_column, read_with, require
from pyocp.readers.tables import Table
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


def _symbols(table: Table, at: int) -> NDArray[Any]:
    def convert(value: object) -> bytes:
        return _kernel.symbol_bytes(str(value).upper() if isinstance(value, bool) else value)  # Excel's take on TRUE

    try:
        return np.array(list(map(_kernel.symbol_bytes, table.column(at))), SECURITY_DTYPE["symbol"])
    except DataError:
        return convert_column(table, at, convert)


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
    table = read_with(source, "securities", ("symbol", "listing"), ("symbol", _MASTER["listing"]))
    converters = dict(CONVERTERS)
    if plain(_MASTER["listing"]) in map(plain, table.header):
        columns = require(table, _MASTER, "symbol")
        converters["etp"] = lambda value: str(value).strip().upper() in _ETP_TYPES
    else:
        columns = require(table, {field: field for field in CONVERTERS}, "symbol", "listing")
    symbols = _symbols(table, columns.pop("symbol"))
    securities = np.zeros(len(symbols), SECURITY_DTYPE)
    securities["symbol"] = symbols
    amounts = [field for field in (*PRICES, "round_lot") if field in columns]
    tidy = amount_reader(table, [columns[field] for field in amounts], options)
    for field, at in columns.items():
        convert = converters[field]
        tidied = (lambda value, convert=convert: convert(tidy(value))) if field in amounts else convert
        securities[field] = convert_column(table, at, tidied, b"" if field == "listing" else 0)
    return _without_repeats(table, securities, range(len(securities)))


def _read_closes(
    source: object, name: str, expected: dt.date, options: Options
) -> tuple[Table, NDArray[Any], NDArray[Any] | None]:
    """A table of closes, those as a SECURITY_DTYPE array of prior closes, and the date of each if it has dates."""
    fields = ("date", "symbol", "price", "notes", until := "short_sale_restricted_until")
    if isinstance(source, Closes):
        closes = list(source)
        source = {field: [getattr(close, field) for close in closes] for field in fields}
    table = read_with(source, name, ("symbol", "price"), ("symbol", "close"))
    names, present = {field: field for field in fields}, set(map(plain, table.header))
    names["price"] = "close" if "close" in present and "price" not in present else "price"
    columns = require(table, names, "symbol", "price")
    symbols, tidy = _symbols(table, columns["symbol"]), amount_reader(table, [columns["price"]], options)
    prior = np.zeros(len(symbols), SECURITY_DTYPE)
    prior["symbol"] = symbols
    prior["prior_close"] = convert_column(table, columns["price"], lambda value: _kernel.price_e6(tidy(value)), 0)
    if "notes" in columns:
        prior["prior_provisional"] = [PROVISIONAL in str(cell) for cell in table.column(columns["notes"])]
    dated = [columns[field] for field in ("date", until) if field in columns]
    orders = dialect.date_orders({str(cell) for at in dated for cell in table.column(at)}, options.date_order, expected)
    if until in columns:
        prior["short_sale_restricted"] = _dates(table, columns[until], orders, dt.date.min) > expected
    return table, prior, _dates(table, columns["date"], orders) if "date" in columns and len(prior) else None


def read_prior(source: object, date: dt.date, options: Options) -> NDArray[Any]:
    """The closes of `date` as a SECURITY_DTYPE array of prior closes. A table without dates is taken to hold them."""
    table, prior, dates = _read_closes(source, "prior closes", date, options)
    rows = list(range(len(prior))) if dates is None else np.flatnonzero(dates == date).tolist()
    if dates is not None and not rows:
        raise DataError(
            f"{table.name}: it holds the closes of {some(sorted(set(dates)))}, but the prior trading day is {date}"
            " (if the market was closed then, give --closures)"
        )
    if prior["prior_provisional"][rows].any():
        warn(f"{table.name}: these prior closes are provisional")
    return _without_repeats(table, prior[rows], rows)


def read_closes(source: object, wanted: Sequence[dt.date], options: Options) -> dict[dt.date, dict[str, Decimal]]:
    """The closes of those days, by date and symbol."""
    table, closes, dates = _read_closes(source, "closes", wanted[0] if wanted else dt.date.min, options)
    if dates is None and len(wanted) > 1:
        raise DataError(f"{table.name}: it has no date column, but the input has {len(wanted)} days")
    found = {}
    for date in wanted:
        rows = list(range(len(closes))) if dates is None else np.flatnonzero(dates == date).tolist()
        pairs = _without_repeats(table, closes[rows], rows)[["symbol", "prior_close"]].tolist()
        found[date] = {symbol.decode(): price for symbol, close in pairs if (price := to_price(close))}
    return found


def _dates(table: Table, at: int, orders: Sequence[str], empty: dt.date | None = None) -> NDArray[Any]:
    def convert(value: object) -> dt.date:
        day, problem = _kernel.parse_date(str(value).encode("utf-8", "replace"), orders)
        if problem:
            raise DataError(f"{value!r:.80} {date_problem(problem)}")
        return clock.from_day_number(day)

    return convert_column(table, at, convert, empty)

"""Reads tables of closes: a prior day's, or those to compare with."""

import datetime as dt
import itertools
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError, some
from pyocp.market import clock, flaws
from pyocp.market.calendar import TEST_SESSION
from pyocp.market.prices import to_price
from pyocp.market.securities import FINAL, PROVISIONAL, SECURITY_DTYPE, STATUSES
from pyocp.readers import dialect
from pyocp.readers.formats import locate, plain
from pyocp.readers.options import Options
from pyocp.readers.reference.conversion import (
    LAST_PAGE_MISSING,
    amount_reader,
    check_last_cell,
    convert_column,
    date_column,
    read_with,
    require,
    symbol_column,
    without_repeats,
)
from pyocp.readers.reference.table import Table, by_symbol
from pyocp.readers.vendors import bars

_KNOWN_BY = (*itertools.product(("symbol", "ticker"), ("price", "close")), tuple("ohlc"))
_BAR_TIMES = ("timestamp", "window_start", "time", "from")
_ADJUSTED = (
    "its bars are adjusted for splits, so a close is not the day's own if a split has come since: "
    "ask the vendor for unadjusted bars"
)
_PROVISIONAL = "provisional: as of a time before the close"  # all that says so in a file of release 0.1.0


def _with_long_names(table: Table) -> Table:
    """Bars whose columns are named as in a vendor's JSON get the names that other tables have."""
    if not {*"ohlc"} <= set(table.header):
        return table
    taken = set(map(plain, table.header))
    names = {short: name for short, name in bars.SHORT_NAMES.items() if name not in taken}
    if "S" in table.header:  # In Alpaca's stream, T says what kind of message it is.
        names.pop("T", None)
    return table._replace(header=[names.get(name, name) for name in table.header])


def _read_closes(
    source: object, name: str, expected: dt.date, options: Options
) -> tuple[Table, NDArray[Any], NDArray[Any] | None]:
    """A table of closes, those as a SECURITY_DTYPE array of prior closes, and the date of each if it has dates."""
    fields = ("date", "symbol", "price", "notes", "status", "reasons", until := "short_sale_restricted_until")
    table = _with_long_names(read_with(by_symbol(source, "price"), name, *_KNOWN_BY))
    names, present = {field: field for field in fields}, set(map(plain, table.header))
    names["symbol"] = "ticker" if "ticker" in present and "symbol" not in present else "symbol"
    names["price"] = "close" if "close" in present and "price" not in present else "price"
    columns = require(table, names, "symbol", "price")
    symbols, tidy = symbol_column(table, columns["symbol"]), amount_reader(table, [columns["price"]], options)
    prior = np.zeros(len(symbols), SECURITY_DTYPE)
    prior["symbol"] = symbols
    prior["prior_close"] = convert_column(table, columns["price"], lambda value: _kernel.price_e6(tidy(value)), 0)
    if "notes" in columns:
        prior["prior_status"] = [PROVISIONAL * (_PROVISIONAL in str(cell)) for cell in table.column(columns["notes"])]
    if "status" in columns:  # which another source may have for something else
        said = (str(cell).strip().lower() for cell in table.column(columns["status"]))
        statuses = [STATUSES.index(cell) if cell in STATUSES else FINAL for cell in said]
        prior["prior_status"] = np.maximum(prior["prior_status"], statuses)
    if "reasons" in columns:
        prior["flaws"] = [
            flaws.for_next_day(str(cell).replace(";", " ").split()) for cell in table.column(columns["reasons"])
        ]
    check_last_cell(table, [columns["price"]], symbols.tolist(), options, options.date)
    dated = [columns[field] for field in ("date", until) if field in columns]
    orders = dialect.date_orders({str(cell) for at in dated for cell in table.column(at)}, options.date_order, expected)
    if until in columns:
        prior["short_sale_restricted"] = date_column(table, columns[until], orders, dt.date.min) > expected
    if not len(prior):
        return table, prior, None
    return (
        table,
        prior,
        date_column(table, columns["date"], orders) if "date" in columns else _dates_of_bars(table, symbols),
    )


def _dates_of_bars(table: Table, symbols: NDArray[Any]) -> NDArray[Any] | None:
    """A vendor's daily bars are dated by a time. In any other table, a time may only say when that was written."""
    columns = locate(table.name, table.header, {name: name for name in ("open", "high", "low", *_BAR_TIMES)})
    at = next((columns[name] for name in _BAR_TIMES if name in columns), None)
    if at is None or not columns.keys() >= {"open", "high", "low"}:
        return None

    def date_of(time: object) -> dt.date:
        # Vendors stamp a bar with midnight in New York or in UTC, so a date that is written out is taken as it stands.
        if written := re.match(r"\d{4}-\d\d-\d\d", str(time)):
            return clock.to_date(written[0])
        return clock.from_day_number(clock.to_nanoseconds(str(time), None) // clock.DAY)

    dates = convert_column(table, at, date_of)
    first_times: dict[tuple[bytes, dt.date], object] = {}
    for row, (symbol, date, time) in enumerate(zip(symbols.tolist(), dates, table.column(at), strict=True)):
        if first_times.setdefault((symbol, date), time) != time:
            raise DataError(
                f"{table.name}, {table.place(row)}: {symbol.decode()} has two bars on {date}: give daily bars"
            )
    return dates


def _adjusted(table: Table, closes: NDArray[Any], rows: Sequence[int]) -> list[str]:
    """The symbols of those rows that say that their prices are adjusted for splits."""
    at = locate(table.name, table.header, {bars.ADJUSTED: bars.ADJUSTED}).get(bars.ADJUSTED)
    if at is None:
        return []
    cells = table.column(at)
    return [closes["symbol"][row].decode() for row in rows if str(cells[row]).strip().lower() in ("true", "yes", "1")]


def _are_of_test_sessions(table: Table) -> NDArray[np.bool_]:
    """Whether each row has that reason. Its date need not show it, since the reader's calendar may lack the closure."""
    at = locate(table.name, table.header, {"reasons": "reasons"}).get("reasons")
    return np.array([at is not None and TEST_SESSION in str(cell) for cell in table.column(at or 0)], bool)


def read_prior(source: object, date: dt.date, options: Options) -> NDArray[Any]:
    """The closes of `date` as a SECURITY_DTYPE array of prior closes. A table without dates is taken to hold them."""
    table, prior, dates = _read_closes(source, "prior closes", date, options)
    rows = list(range(len(prior))) if dates is None else np.flatnonzero(dates == date).tolist()
    of_a_test = _are_of_test_sessions(table)
    if len(prior) and (of_a_test.all() or of_a_test[rows].any()):
        raise DataError(
            f"{table.name}: it holds the closes of a test session, which are never prior closes: "
            "give those of the real trading day before that"
        )
    if dates is not None and not rows:
        raise DataError(
            f"{table.name}: it holds the closes of {some(sorted(set(dates)))}, but the prior trading day is {date}"
            " (if the market was closed then, give --closures)"
        )
    if symbols := prior["symbol"][rows][prior["prior_status"][rows] == PROVISIONAL].astype(str).tolist():
        text = f"these prior closes are provisional: {some(symbols)}"
        options.findings.add(flaws.PRIOR_PROVISIONAL, text, table.name, symbols=symbols)
    if adjusted := _adjusted(table, prior, rows):
        options.findings.add(flaws.ADJUSTED_BARS, _ADJUSTED, table.name, date=options.date, symbols=adjusted)
    if table.has_successor:
        options.findings.add(flaws.MISSING_PRIOR, LAST_PAGE_MISSING, table.name, date=options.date)
    return without_repeats(table, prior[rows], rows)


def read_closes(source: object, wanted: Sequence[dt.date], options: Options) -> dict[dt.date, dict[str, Decimal]]:
    """The closes of those days, by date and symbol."""
    table, closes, dates = _read_closes(source, "closes", wanted[0] if wanted else dt.date.min, options)
    if dates is None and len(wanted) > 1:
        raise DataError(f"{table.name}: it has no date column, but the input has {len(wanted)} days")
    found = {}
    if table.has_successor:
        options.findings.add(flaws.UNSURE_COMPARISON, LAST_PAGE_MISSING, table.name)
    if _adjusted(table, closes, range(len(closes))):
        options.findings.add(flaws.UNSURE_COMPARISON, _ADJUSTED, table.name)
    for date in wanted:
        rows = list(range(len(closes))) if dates is None else np.flatnonzero(dates == date).tolist()
        pairs = without_repeats(table, closes[rows], rows)[["symbol", "prior_close"]].tolist()
        found[date] = {symbol.decode(): price for symbol, close in pairs if (price := to_price(close))}
    return found

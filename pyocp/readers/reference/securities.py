"""Reads tables of securities: pyocp's own, and the vendors' as they come."""

import collections
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError, counted, some
from pyocp.market import clock, flaws
from pyocp.market.securities import CONVERTERS, PRICES, SECURITY_DTYPE
from pyocp.readers import dialect
from pyocp.readers.directories import OTC, DirectoryFormat, Row, word
from pyocp.readers.formats import locate, plain
from pyocp.readers.options import Options
from pyocp.readers.reference.conversion import (
    amount_reader,
    check_last_cell,
    check_last_pages,
    convert_column,
    date_column,
    first_of_each,
    has_text,
    read_with,
    require,
    symbol_column,
)
from pyocp.readers.reference.table import TOTAL, Table, by_symbol, each_table
from pyocp.readers.text.cells import is_missing
from pyocp.readers.vendors import DIRECTORIES, nasdaq_trader

_UNLISTED = "with no listing"  # as a footer is, and a row that only gives prices
_OTC_MARKET = re.compile(r"otc\w{0,2}|otc link|ootc|pink|pinx")


def read_securities(sources: object, options: Options) -> NDArray[Any]:
    """A table, or a list of tables, as a SECURITY_DTYPE array. Tables add to each other, and must not disagree."""
    read = [_read(source, options) for source in each_table(sources)]
    kinds = (("ticker" in table.header, table) for table, _ in read)  # Only Polygon's lists come in pages.
    check_last_pages(kinds, flaws.MISSING_SECURITIES_PAGE, options)
    if len(read) == 1:
        return read[0][1]
    securities = np.concatenate([np.zeros(0, SECURITY_DTYPE), *(rows for _, rows in read)], dtype=SECURITY_DTYPE)
    places = [(table, row) for table, rows in read for row in range(len(rows))]
    first: dict[tuple[bytes, int], int] = {}
    for at, key in enumerate(securities[["symbol", "date"]].tolist()):
        if (earlier := first.setdefault(key, at)) == at:
            continue
        held, given = securities[earlier], securities[at]
        for field in SECURITY_DTYPE.names or ():
            if held[field] and given[field] and held[field] != given[field]:
                here, there = (f"{table.name}, {table.place(row)}" for table, row in (places[at], places[earlier]))
                raise DataError(f"{here}: {key[0].decode()} has another {field} at {there}")
            held[field] = held[field] or given[field]
    return securities[list(first.values())]


def _read(source: object, options: Options) -> tuple[Table, NDArray[Any]]:
    known_by = [(names, format) for format in DIRECTORIES for names in format.known_by]
    table = read_with(by_symbol(source, "listing"), "securities", *(names for names, _ in known_by))
    present = set(map(plain, table.header))
    format = next((format for names, format in known_by if present.issuperset(map(plain, names))), None)
    if format is None:
        require(table, {"symbol": "symbol", "listing": "listing"}, "symbol", "listing")
    assert format is not None
    table = _listed(table, format, options)
    columns, converters = locate(table.name, table.header, format.columns), {**CONVERTERS, **format.converters}
    securities = np.zeros(len(symbols := _symbols(table, format)), SECURITY_DTYPE)
    securities["symbol"], securities["listing"] = symbols, format.listing
    if (at := columns.pop("date", None)) is not None:
        orders = dialect.date_orders(set(map(str, table.column(at))), options.date_order, options.date)
        dates = date_column(table, at, orders, clock.from_day_number(0))
        securities["date"] = dates.astype("M8[D]").view(np.int64)
    amounts = [field for field in (*PRICES, "round_lot") if field in columns and has_text(table.column(columns[field]))]
    tidy = amount_reader(table, [columns[field] for field in amounts], options)
    for field, at in columns.items():
        convert = converters[field]
        tidied = (lambda value, convert=convert: convert(tidy(value))) if field in amounts else convert
        securities[field] = convert_column(table, at, tidied, b"" if field in ("listing", "old_symbol") else 0)
    check_last_cell(table, map(columns.get, PRICES), securities["symbol"].tolist(), options)
    if format.describes:
        securities["etp"][np.flatnonzero(_judged(table, format.describes, format.is_product))] = 1
    if (firsts := first_of_each(table, securities, range(len(securities)))) is None:
        return table, securities
    return table.only(firsts.tolist()), securities.take(firsts)


def _judged(table: Table, names: Sequence[str], judge: Callable[[Row], object]) -> NDArray[Any]:
    """What `judge` says of each row, given those columns. It sees each distinct row once."""
    found = locate(table.name, table.header, {plain(name): name for name in names})
    columns = list(map(table.column, found.values()))
    if len(columns) == 1:  # as most are, and a tuple for each row costs more than all the rest
        codes, cells = _kernel.factorize(columns[0])
        distinct = list(zip(cells))
    else:
        codes, distinct = _kernel.factorize(list(zip(*columns, strict=True)) if found else [()] * len(table.column(0)))
    blank = dict.fromkeys(map(plain, names), "")
    rows = (blank | dict(zip(found, map(_text, row), strict=True)) for row in distinct)
    return np.array(list(map(judge, rows)), object)[codes]


def _text(cell: object) -> str:
    return "" if is_missing(cell) else str(cell).strip()


def _listed(table: Table, format: DirectoryFormat, options: Options) -> Table:
    """Less the rows that are of no listed security, which are counted in a warning."""
    listing = format.columns.get("listing", nasdaq_trader.CATEGORY)
    market = plain(listing)

    def judge(row: Row) -> str:
        why = OTC if _OTC_MARKET.fullmatch(word(row[market])) else format.set_aside(row)
        return why or _UNLISTED * (not row[market][:1].isalpha())

    reasons = _judged(table, [listing, *format.reads], judge)
    if not len(suspects := np.flatnonzero(reasons)):
        return table
    kept, aside = np.ones(len(reasons), bool), collections.defaultdict(list)
    places = locate(table.name, table.header, {name: name for name in format.symbols}).values()
    columns = [table.column(at) for at in (*places, 0)]
    for at in suspects.tolist():
        name = next(filter(None, (_text(column[at]) for column in columns)), "")
        if reasons[at] != _UNLISTED:
            aside[reasons[at]].append(name[:20])
        elif TOTAL.fullmatch(name):
            aside["of totals"].append(table.place(at))
        elif not name.startswith(nasdaq_trader.TRAILER):
            continue
        kept[at] = False
    for why, names in aside.items():
        text = f"set aside {counted(len(names), 'row')} {why}: {some(names)}"
        options.findings.add(flaws.UNUSED_REFERENCE, text, table.name)
    return table.only(np.flatnonzero(kept).tolist())


def _symbols(table: Table, format: DirectoryFormat) -> NDArray[Any]:
    """Each row's from the first column that has one."""
    first, *others = locate(table.name, table.header, {name: name for name in format.symbols}).values()
    cells = table.column(first)
    for at in others:
        cells = [
            other if is_missing(cell) or not str(cell).strip() else cell
            for cell, other in zip(cells, table.column(at), strict=True)
        ]
    return symbol_column(table._replace(column=lambda _: cells), first)

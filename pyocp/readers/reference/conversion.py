"""Finds a small table's columns, and converts their cells."""

import contextlib
import datetime as dt
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import CallError, DataError, amount_problem, date_problem, may_be_cut
from pyocp.market import clock, flaws
from pyocp.readers import dialect
from pyocp.readers.formats import locate, plain
from pyocp.readers.options import Options
from pyocp.readers.reference.table import Table, read_table
from pyocp.readers.text.cells import is_missing

LAST_PAGE_MISSING = "its last page says that another follows: fetch the rest, and give the pages in order"


def read_with(source: object, name: str, *wanted: Sequence[str]) -> Table:
    """The header is the row that has most of one set of `wanted` names."""

    def fit(header: Sequence[str]) -> float:
        found = set(map(plain, header))
        return max(sum(plain(name) in found for name in names) / len(names) for names in wanted)

    return read_table(source, name, fit)


def require(table: Table, names: Mapping[str, str], *needed: str) -> dict[str, int]:
    columns = locate(table.name, table.header, names)
    if missing := [names[field] for field in needed if field not in columns]:
        raise DataError(f"{table.name}: there is no column {' or '.join(missing)} among {table.header[:12]!r:.300}")
    return columns


def convert_column(table: Table, at: int, convert: Callable[[Any], object], empty: object = None) -> NDArray[Any]:
    """One column's values. Unless `empty` is given, a missing value is the converter's to refuse."""
    codes, distinct = _kernel.factorize(table.column(at))
    with contextlib.suppress(DataError, CallError):  # Most columns are clean, and need no closer look.
        return np.array(list(map(convert, distinct)), object)[codes]
    for code, value in enumerate(distinct):
        value = value.strip() if isinstance(value, str) else "" if is_missing(value) else value
        try:
            null = empty is not None and isinstance(value, str) and _kernel.is_null(value.encode("utf-8", "replace"))
            distinct[code] = empty if null else convert(value)
        except (DataError, CallError) as error:
            where = table.place(int((codes == code).argmax()))
            raise DataError(f"{table.name}, {where}, column {at + 1} ({table.header[at]}): {error}") from None
    return np.array(distinct, object)[codes]


def check_last_cell(
    table: Table, amounts: Iterable[int | None], symbols: Sequence[bytes], options: Options, date: dt.date | None = None
) -> bool:
    """A file that ends in an amount with no line end may be cut inside it, if other rows have more decimals.

    `amounts` are the columns of prices and ratios, and `date` is the day that the last row bears on, if it is one.
    Returns whether it found such an amount.
    """
    at = len(table.header) - 1
    if not (table.unended and at in amounts and len(symbols) and table.place(len(symbols) - 1) == table.unended):
        return False
    *others, last = (str(cell).strip() for cell in table.column(at))
    if is_short := _decimals(last) < max(map(_decimals, others), default=0):
        place = f"{table.name}, {table.unended}, column {at + 1} ({table.header[at]})"
        options.findings.add(flaws.CUT_REFERENCE, may_be_cut(last), place, date=date, symbols=[symbols[-1].decode()])
    return is_short


def check_last_pages(tables: Iterable[tuple[object, Table]], flaw: flaws.Flaw, options: Options) -> None:
    """The last table of each kind must not name a successor. An empty page is of the kind before it."""
    last: dict[object, Table] = {}
    latest = None
    for kind, table in tables:
        latest = kind if table.header and len(table.column(0)) else latest
        last[latest] = table
    for table in last.values():
        if table.has_successor:
            options.findings.add(flaw, LAST_PAGE_MISSING, table.name)


def _decimals(amount: str) -> int:
    return len(found[1]) if (found := re.search(r"[.,](\d*)$", amount)) else 0


def has_text(cells: Sequence[object]) -> bool:
    return any(issubclass(kind, str) for kind in set(map(type, cells)))


def amount_reader(
    table: Table, columns: Sequence[int], options: Options, limit: int = _kernel.PRICE_LIMIT
) -> Callable[[object], object]:
    """A function that makes a number of a cell in these columns."""
    cells = (cell for at in columns for cell in table.column(at) if type(cell) is str)
    mark = options.decimal or dialect.decimal_mark(cells, table.delimiter)

    def tidy(value: object) -> object:
        if not isinstance(value, str):
            return value
        amount, problem = _kernel.parse_amount(value.encode("utf-8", "replace"), mark, limit)
        if problem:
            raise DataError(f"{value!r:.80} {amount_problem(problem, limit)}")
        return Decimal(f"{amount}e-6")

    return tidy


def symbol_column(table: Table, at: int) -> NDArray[Any]:
    def convert(value: object) -> bytes:
        return _kernel.symbol_bytes(str(value).upper() if isinstance(value, bool) else value)  # Excel's take on TRUE

    try:
        return np.array(list(map(_kernel.symbol_bytes, table.column(at))), _kernel.TICK_DTYPE["symbol"])
    except DataError:
        return convert_column(table, at, convert)


def first_of_each(table: Table, securities: NDArray[Any], rows: Sequence[int]) -> NDArray[np.intp] | None:
    """The places of the securities that repeat no earlier one, or None if all are such. Repeats must agree.

    `rows` has each security's row in the table.
    """
    codes, symbols = _kernel.factorize(securities["symbol"].tolist())
    if len(symbols) == len(securities):
        return None
    keys = securities["date"].astype(np.int64) * len(symbols) + codes
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) == len(securities):
        return None
    first = firsts[groups]
    if len(differing := np.flatnonzero(securities.take(first) != securities)):
        row = int(differing[0])
        earlier, later, symbol = table.place(rows[first[row]]), table.place(rows[row]), securities["symbol"][row]
        raise DataError(f"{table.name}, {later}: {symbol.decode()} is also at {earlier}, with other values")
    return np.sort(firsts)


def without_repeats(table: Table, securities: NDArray[Any], rows: Sequence[int]) -> NDArray[Any]:
    firsts = first_of_each(table, securities, rows)
    return securities if firsts is None else securities.take(firsts)


def date_column(table: Table, at: int, orders: Sequence[str], empty: dt.date | None = None) -> NDArray[Any]:
    def convert(value: object) -> dt.date:
        day, problem = _kernel.parse_date(str(value).encode("utf-8", "replace"), orders)
        if problem:
            raise DataError(f"{value!r:.80} {date_problem(problem)}")
        return clock.from_day_number(day)

    return convert_column(table, at, convert, empty)

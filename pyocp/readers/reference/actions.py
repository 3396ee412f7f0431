"""Reads tables of corporate actions."""

import datetime as dt
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from pyocp import _kernel
from pyocp.errors import DataError, amount_problem, counted, some
from pyocp.market import flaws
from pyocp.market.actions import Action, Actions
from pyocp.readers import dialect
from pyocp.readers.formats import plain
from pyocp.readers.options import Options
from pyocp.readers.reference.conversion import (
    check_last_cell,
    convert_column,
    date_column,
    read_with,
    require,
    symbol_column,
)
from pyocp.readers.reference.table import each_table
from pyocp.readers.vendors import ACTIONS

_TERMS = ("split", "split_to", "dividend", "old_symbol")
_RATIO = re.compile(r"(.+?)\s*(?::|/|-?\s*for\s*-?)\s*(.+)", re.IGNORECASE)


def read_actions(sources: object, options: Options) -> Actions:
    """None, a table, or a list of tables. Rows of one day and symbol add to each other, and must not disagree."""
    merged: dict[tuple[dt.date, bytes], Action] = {}
    dividends: dict[tuple[dt.date, bytes], dict[object, Action]] = {}
    successors: dict[tuple[dt.date, bytes], Action] = {}
    for source in () if sources is None else each_table(sources, pages_apart=True):
        for action, payment in _rows(source, options):
            key = action.date, action.symbol
            known, paid = merged.setdefault(key, action), dividends.setdefault(key, {})
            if action.dividend:
                _agree("dividend", paid.setdefault(payment, action), action)
                # A row that does not say which payment it is can only be the sole one.
                if None in paid and len(paid) > 1:
                    _agree("dividend", paid.pop(None), next(iter(paid.values())))
            if action.split != 1 and known.split != 1:
                _agree("split", known, action)
            if action.old_symbol:
                _agree("symbol", successors.setdefault((action.date, action.old_symbol), action), action)
                _agree("old_symbol", known if known.old_symbol else action, action)
            merged[key] = (action if action.dividend or known.split == 1 else known)._replace(
                split=known.split if action.split == 1 else action.split,
                dividend=sum((one.dividend for one in paid.values()), Fraction()),
                old_symbol=action.old_symbol or known.old_symbol,
            )
    return Actions(merged.values())


def _agree(field: str, earlier: Action, later: Action) -> None:
    if getattr(earlier, field) != getattr(later, field):
        whose = (later.old_symbol if field == "symbol" else later.symbol).decode()
        what = {"symbol": "new symbol", "old_symbol": "old symbol"}.get(field, field)
        raise DataError(f"{later.place}: {whose} has another {what} on {later.date} at {earlier.place}")


def _rows(source: object, options: Options) -> Iterator[tuple[Action, object]]:
    """Each with what tells its dividend from another of the same day, if anything does."""
    table = read_with(source, "corporate actions", *((names["date"], names["symbol"]) for names in ACTIONS))
    if not table.header or not len(table.column(0)):
        return
    present = set(map(plain, table.header))
    names = max(ACTIONS, key=lambda names: sum(plain(name) in present for name in names.values()))
    columns = require(table, names, "date", "symbol")
    if ("split_to" in columns) != ("split_from" in columns):
        require(table, names, "split_to", "split_from")
    if not columns.keys() & _TERMS:
        wanted = " or ".join(names[field] for field in _TERMS if field in names)
        raise DataError(f"{table.name}: there is no column {wanted} among {table.header[:12]!r:.300}")
    orders = dialect.date_orders(map(str, table.column(columns["date"])), options.date_order, options.date)
    dates, symbols = date_column(table, columns["date"], orders), symbol_column(table, columns["symbol"]).tolist()
    numbers = [columns[field] for field in ("split", "split_to", "split_from", "dividend") if field in columns]
    mark = options.decimal or dialect.decimal_mark(
        (cell for at in numbers for cell in table.column(at) if type(cell) is str), table.delimiter
    )

    def column(field: str, convert: Any, empty: object) -> Any:
        return convert_column(table, columns[field], convert, empty) if field in columns else [empty] * len(symbols)

    def ratio(value: object) -> Fraction:
        if isinstance(value, dt.date | dt.time | dt.timedelta):
            raise DataError(f"a spreadsheet has made {value} of the split: write it like 4-for-1")
        parts = _RATIO.fullmatch(value) if isinstance(value, str) else None
        new, old = (_number(part, mark) for part in (parts.groups() if parts else (value, 1)))
        if not (new and old):
            raise DataError(f"the split {value!r:.80} has a zero in it: for no split, leave it empty")
        return new / old

    terms = zip(
        *(column(field, ratio, Fraction(1)) for field in ("split", "split_to", "split_from")),
        column("dividend", lambda value: _number(value, mark) * 10**6, Fraction()),
        column("old_symbol", lambda value: b"" if value == "" else _kernel.symbol_bytes(value), b""),
        column("payment", str, ""),
        column("currency", lambda value: str(value).upper(), "USD"),
        strict=True,
    )
    check_last_cell(table, numbers, symbols, options, dates[-1])
    foreign = []
    for row, (split, new, old, dividend, old_symbol, payment, currency) in enumerate(terms):
        if currency not in ("USD", ""):
            foreign.append(symbols[row].decode())
            options.findings.add(flaws.FOREIGN_DIVIDEND, date=dates[row], symbols=foreign[-1:])
            continue
        old_symbol, place = b"" if old_symbol == symbols[row] else old_symbol, f"{table.name}, {table.place(row)}"
        yield Action(dates[row], symbols[row], split * new / old, dividend, old_symbol, place), payment or None
    if foreign:
        text = f"set aside {counted(len(foreign), 'dividend')} in another currency: {some(foreign)}"
        options.findings.sum_up(flaws.FOREIGN_DIVIDEND, f"{table.name}: {text}")


def _number(value: object, mark: str) -> Fraction:
    """Exactly, since a dividend or a ratio may have more than six decimals."""
    text = str(value).strip()
    if (type(value) is float or mark in ("point", "likely_point")) and re.fullmatch(
        r"\d{1,7}\.\d{1,40}|\d(\.\d{1,20})?e-\d\d", text
    ):
        return Fraction(text)
    amount, problem = _kernel.parse_amount(text.encode("utf-8", "replace"), mark, _kernel.PRICE_LIMIT)
    if problem:
        raise DataError(f"{value!r:.80} {amount_problem(problem, _kernel.PRICE_LIMIT)}")
    return Fraction(amount, 10**6)

"""Reads tables of corporate actions."""

import collections
import datetime as dt
import functools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from pyocp import _kernel
from pyocp.errors import DataError, amount_problem, counted, some
from pyocp.market import flaws
from pyocp.market.actions import DISPUTE, NO_TERMS, Action, Actions, Doubt
from pyocp.readers import dialect
from pyocp.readers.formats import plain
from pyocp.readers.options import Options
from pyocp.readers.reference.conversion import (
    check_last_cell,
    check_last_pages,
    convert_column,
    date_column,
    read_with,
    require,
    symbol_column,
)
from pyocp.readers.reference.table import Table, each_table
from pyocp.readers.text.cells import is_missing
from pyocp.readers.vendors import ACTIONS, alpaca_actions, own

# The term of an action that each field gives.
_TERMS = dict.fromkeys(["split", "split_to", "stock_dividend"], "split") | {
    "dividend": "dividend",
    "old_symbol": "old_symbol",
}
_NUMBERS = ("split", "split_to", "split_from", "stock_dividend", "dividend")
_ONE = Fraction(1)
_RATIO = re.compile(r"([^#]+?)\s*(?::|/|-?\s*for\s*-?)\s*(.+)", re.IGNORECASE)
_FOREIGN = Doubt(flaws.FOREIGN_DIVIDEND.name, "")


class _Row(NamedTuple):
    action: Action
    other_cells: Callable[[], dict[str, str]]
    """Gives the cells of the columns that are not read, by name."""


def read_actions(sources: object, options: Options) -> Actions:
    """None, a table, or a list of tables. Whether their rows agree is asked only of the days that are run."""
    rows: list[_Row] = []
    kinds: list[tuple[object, Table]] = []
    for source in () if sources is None else each_table(sources, pages_apart=True):
        known_by = [*((names["date"], names["symbol"]) for names in ACTIONS), (alpaca_actions.KIND,)]
        table, kind = read_with(source, "corporate actions", *known_by), ""
        if plain(alpaca_actions.KIND) in map(plain, table.header):
            rows += _alpacas_rows(table, options)
            kind = "Alpaca"
        elif table.header and len(table.column(0)):
            present = set(map(plain, table.header))
            names = max(ACTIONS, key=lambda names: sum(plain(name) in present for name in names.values()))
            rows += _own_rows(table, options) if names is own.ACTIONS else _polygons_rows(table, names, options)
            kind = names["date"]
        kinds.append((kind, table))
    check_last_pages(kinds, flaws.MISSING_ACTIONS_PAGE, options)
    return Actions(_with_twins_marked(rows))


def _with_twins_marked(rows: Iterable[_Row]) -> Iterator[Action]:
    """A vendor that lists one dividend twice gives it two ids."""
    alike: dict[tuple[object, ...], dict[tuple[tuple[str, str], ...], Action]] = {}
    first: dict[tuple[object, ...], _Row] = {}
    for row in rows:
        action = row.action
        key = action.date, action.symbol, action.vendor, action.dividend
        if action.dividend and action.payment and (earliest := first.setdefault(key, row)) is not row:
            group = alike.setdefault(key, {_filled(earliest): earliest.action})
            if (twin := group.setdefault(_filled(row), action)).payment != action.payment:
                text = (
                    f"{action.place}: {action.symbol.decode()}'s dividend of {action.date} differs from that at "
                    f"{twin.place} only in its id, and both count: if they are one, remove the other"
                )
                action = action._replace(doubts=(*action.doubts, Doubt(flaws.TWIN_DIVIDENDS.name, text)))
        yield action


def _filled(row: _Row) -> tuple[tuple[str, str], ...]:
    return tuple(sorted(row.other_cells().items()))


def _own_rows(table: Table, options: Options) -> list[_Row]:
    """A row that does nothing must have meant something, so a column that is not read may be the one that says what."""
    present, names = set(map(plain, table.header)), dict(own.ACTIONS)
    for field, synonyms in own.ACTION_SYNONYMS.items():
        names[field] = next((name for name in (field, *synonyms) if plain(name) in present), field)
    rows = list(_rows(table, names, "", options))
    for action, other_cells in rows:
        if not (action.reprices or action.old_symbol) and (unread := list(other_cells())):
            raise DataError(
                f"{action.place}: the row has no split, dividend or old symbol, and pyocp does not read "
                f"{some([repr(name[:30]) for name in unread])}: rename the column that has its terms, or remove the row"
            )
    # A table may have two names for one term. Only the first is read, so the other must not say more.
    for field, synonyms in own.ACTION_SYNONYMS.items():
        spare = present.intersection(map(plain, synonyms)) - {plain(names[field])}
        for action, other_cells in rows if spare else ():
            filled = [name for name, cell in other_cells().items() if plain(name) in spare and cell.strip("0.")]
            if filled and getattr(action, field) == NO_TERMS[field]:
                raise DataError(f"{action.place}: {filled[0]!r} is filled, but {names[field]!r} is read: keep only one")
    return rows


def _polygons_rows(table: Table, names: Mapping[str, str], options: Options) -> list[_Row]:
    """Each of its tables has one kind of action, so a row that lacks a number cannot be applied."""
    table = table._replace(column=functools.cache(table.column))
    rows = list(_rows(table, names, "Polygon", options))
    for field, at in require(table, names).items():
        for row, cell in enumerate(table.column(at) if field in _NUMBERS else ()):
            if not _text(cell):
                action, cells = rows[row]
                doubt = Doubt(DISPUTE, f"{action.place}: {action.symbol.decode()}'s row has no {names[field]}")
                rows[row] = _Row(action._replace(doubts=(doubt,), **NO_TERMS), cells)
    return rows


def _alpacas_rows(table: Table, options: Options) -> Iterator[_Row]:
    """Each kind of action has columns of its own, so each is read as a table."""
    columns = {plain(name): at for at, name in enumerate(table.header)}
    table = table._replace(column=functools.cache(table.column))

    def first_filled(names: Iterable[str], row: int) -> str:
        held = (name for name in names if plain(name) in columns)
        return next((name for name in held if _text(table.column(columns[plain(name)])[row])), "")

    groups: dict[tuple[str, ...], list[int]] = collections.defaultdict(list)
    for row, cell in enumerate(table.column(columns[plain(alpaca_actions.KIND)])):
        kind = alpaca_actions.kind_named(_text(cell))
        choices = alpaca_actions.READ.get(kind, alpaca_actions.OTHER)
        groups[kind, *(first_filled(names, row) for names in choices.values())].append(row)
    nameless: list[int] = []
    for (kind, *found), rows in groups.items():
        choices, part = alpaca_actions.READ.get(kind, alpaca_actions.OTHER), table.only(rows)
        names = {field: name for field, name in zip(choices, found, strict=True) if name}
        if "symbol" not in names:
            nameless += rows  # Alpaca also lists securities that have no symbol, and so no close.
            continue
        if lacking := [choices[field][0] for field in choices.keys() - names.keys() - alpaca_actions.OPTIONAL]:
            raise DataError(f"{table.name}, {part.place(0)}: it is one of the {kind}, but has no {min(lacking)}")
        for action, cells in _rows(part, names, "Alpaca", options, needs_terms=False):
            if kind in alpaca_actions.READ:
                said = tuple(term for term in action.speaks_of if term != "old_symbol" or action.old_symbol)
                yield _Row(action._replace(speaks_of=said), cells)
                continue
            text = (
                f"{action.place}: {action.symbol.decode()} is among the {kind:.40} of {action.date}, "
                "for which its prior close is not adjusted"
            )
            yield _Row(action._replace(speaks_of=(kind,), doubts=(Doubt(flaws.OTHER_ACTION.name, text),)), cells)
    if nameless:
        text = f"set aside {counted(len(nameless), 'row')} with no symbol, the first at {table.place(min(nameless))}"
        options.findings.add(flaws.UNUSED_REFERENCE, text, table.name)


def _text(cell: object) -> str:
    text = "" if is_missing(cell) else str(cell).strip()
    return "" if _kernel.is_null(text.encode("utf-8", "replace")) and not (text.isalpha() and text.isupper()) else text


def _rows(
    table: Table, names: Mapping[str, str], vendor: str, options: Options, *, needs_terms: bool = True
) -> Iterator[_Row]:
    """`names` has the table's name for the column of each field."""
    table = table._replace(column=functools.cache(table.column))
    columns = require(table, names, "date", "symbol")
    if ("split_to" in columns) != ("split_from" in columns):
        require(table, names, "split_to", "split_from")
    if needs_terms and not columns.keys() & _TERMS:
        wanted = " or ".join(names[field] for field in _TERMS if field in names)
        raise DataError(f"{table.name}: there is no column {wanted} among {table.header[:12]!r:.300}")
    orders = dialect.date_orders(set(map(str, table.column(columns["date"]))), options.date_order, options.date)
    dates, symbols = date_column(table, columns["date"], orders), symbol_column(table, columns["symbol"]).tolist()
    numbers = [columns[field] for field in _NUMBERS if field in columns]
    mark = options.decimal or dialect.decimal_mark(
        (cell for at in numbers for cell in table.column(at) if type(cell) is str), table.delimiter
    )

    def column(field: str, convert: Any, empty: object) -> Any:
        return convert_column(table, columns[field], convert, empty) if field in columns else [empty] * len(symbols)

    def other_cells(row: int) -> dict[str, str]:
        cells = ((name, _text(table.column(at)[row])) for at, name in enumerate(table.header) if at not in read)
        return {name: cell for name, cell in cells if cell}

    ratio = functools.partial(_ratio, mark=mark, zero_is_none=names.get("split") == own.ZERO_FOR_NO_SPLIT)
    terms = zip(
        *(column(field, ratio, _ONE) for field in ("split", "split_to", "split_from")),
        column("stock_dividend", lambda value: 1 + _number(value, mark), _ONE),
        column("dividend", lambda value: _number(value, mark) * 10**6, Fraction()),
        column("old_symbol", lambda value: b"" if value == "" else _kernel.symbol_bytes(value), b""),
        column("payment", _text, ""),
        column("currency", lambda value: _text(value).upper(), "USD"),
        strict=True,
    )
    is_cut = check_last_cell(table, numbers, symbols, options, dates[-1]) and any(
        finding.flaw is flaws.CUT_REFERENCE for finding in options.findings
    )
    speaks_of = tuple(dict.fromkeys(_TERMS[field] for field in _TERMS if field in columns))
    read, foreign = set(columns.values()), []
    for row, (split, new, old, in_stock, dividend, old_symbol, payment, currency) in enumerate(terms):
        action = Action(
            dates[row],
            symbols[row],
            split if new is old is in_stock is _ONE else split * new / old * in_stock,
            dividend,
            b"" if old_symbol == symbols[row] else old_symbol,
            f"{table.name}, {table.place(row)}",
            vendor,
            payment,
            speaks_of,
            (Doubt(flaws.CUT_REFERENCE.name, ""),) if is_cut and row == len(symbols) - 1 else (),
        )
        if currency not in ("USD", ""):
            foreign.append(symbols[row].decode())
            action = action._replace(dividend=Fraction(), doubts=(*action.doubts, _FOREIGN))
        yield _Row(action, functools.partial(other_cells, row))
    if foreign:  # Their doubts mark the rows, each on its own trading day.
        text = f"set aside {counted(len(foreign), 'dividend')} in another currency: {some(foreign)}"
        options.findings.add(flaws.FOREIGN_DIVIDEND, text, table.name, symbols=())


def _ratio(value: object, mark: str, *, zero_is_none: bool) -> Fraction:
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        raise DataError(f"a spreadsheet has made {value} of the split: write it like 4-for-1")
    parts = _RATIO.fullmatch(value) if isinstance(value, str) else None
    try:
        new, old = (_number(part, mark) for part in (parts.groups() if parts else (value, 1)))
    except DataError as error:
        raise DataError(f"the split {value!r:.80} is not a ratio: {error}") if parts else error from None
    if zero_is_none and not (new or parts):
        return _ONE
    if not (new and old):
        raise DataError(f"the split {value!r:.80} has a zero in it: for no split, leave it empty")
    return new / old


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

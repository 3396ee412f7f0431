"""Reads a table of orders. Whether an order is valid is for its venue to say."""

import datetime as dt
import itertools
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from pyocp import _kernel
from pyocp.errors import DataError, some
from pyocp.market import clock, flaws
from pyocp.market.findings import notice
from pyocp.readers import dialect
from pyocp.readers.formats import plain
from pyocp.readers.options import Options, named_columns
from pyocp.readers.reference.conversion import amount_reader, convert_column, read_with, require
from pyocp.readers.reference.table import Table

_NAMES = {
    "id": ("id", "order_id"),
    "side": ("side",),
    "size": ("size", "quantity", "qty", "shares"),
    "price": ("price", "limit", "limit_price"),
    "type": ("type", "order_type"),
    "display": ("display",),
    "time_in_force": ("time_in_force", "tif"),
    "time": ("time",),
    "action": ("action",),
    "symbol": ("symbol", "ticker", "sym", "security"),
}
_SPELLINGS = {
    "side": {"b": "buy", "s": "sell", "ss": "short", "sellshort": "short", "shortsell": "short"}
    | dict.fromkeys(("shortexempt", "sellshortexempt"), "short_exempt"),
    "type": {"mkt": "market", "lmt": "limit"},
}


class OrderRow(NamedTuple):
    place: str
    id: str
    side: str | None
    size: Decimal | None
    price: Decimal | None
    type: str | None
    display: Decimal | None
    time_in_force: str | None
    time: int | None
    cancels: bool | None
    symbol: str | None


def _unless_empty(convert: Callable[[Any], object]) -> Callable[[Any], object]:
    def converted(value: object) -> object:
        text = str(value).strip()
        return None if _kernel.is_null(text.encode("utf-8", "replace")) else convert(value)

    return converted


def _id(value: object) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.:/-]{0,63}", text := str(value).strip()):
        raise DataError(f"{value!r:.80} is not an id: up to 64 letters, digits and _.:/- with a letter or digit first")
    return text


def _word(field: str) -> Callable[[Any], object]:
    def convert(value: object) -> str:
        word = re.sub(r"[ _-]", "", str(value).strip().lower())
        if not re.fullmatch(r"[a-z]{1,16}", word):
            raise DataError(f"{value!r:.80} is not a {field.replace('_', ' ')}")
        return _SPELLINGS.get(field, {}).get(word, word)

    return _unless_empty(convert)


def _cancels(value: object) -> bool:
    action = _word("action")(value)
    if action not in (None, "enter", "new", "cancel"):
        raise DataError(f"{value!r:.80} is not enter or cancel")
    return action == "cancel"


def _times(table: Table, at: int, options: Options, fallback: dt.date) -> tuple[dt.date, list[Any]]:
    """Clock times take the date that was given, or else that of the first row, or else `fallback`."""
    orders = dialect.date_orders(map(str, table.column(at)), options.date_order, options.date)

    def on(date: dt.date) -> Callable[[Any], int]:
        def convert(value: object) -> int:
            text = str(value).strip()
            if found := re.match(r"\d\d?[-/.]\d\d?[-/.]\d+(?=[ T])", text):
                day, problem = _kernel.parse_date(found[0].encode(), orders)
                if problem == "ambiguous":
                    raise DataError(f"{text!r} has a date that could be read in two ways: give --date-order")
                text = text if problem else f"{clock.from_day_number(day)}{text[found.end() :]}"
            return clock.to_nanoseconds(text, date)

        return convert

    def undated(value: object) -> int:
        time, summer = on(fallback)(value), fallback + dt.timedelta(182)
        if on(summer)(value) - time not in (0, clock.day_span(summer)[0] - clock.day_span(fallback)[0]):
            raise DataError(f"{value!r} has a time zone and no date, on which its Eastern time depends: give --date")
        if on(summer)(value) != time and clock.day_of(time) != fallback:
            raise DataError(f"{value!r} is after the end of the trading day")
        return time

    times = convert_column(table, at, on(options.date) if options.date else undated).tolist()
    date = options.date or (clock.day_of(times[0]) if times else fallback)
    for row, time in enumerate(times):
        if clock.day_of(time) != date:
            raise DataError(f"{table.name}, {table.place(row)}: time {table.column(at)[row]!r:.80} is not of {date}")
    return date, times


def read_orders(
    source: object, options: Options, renamed: str | None, fallback: dt.date
) -> tuple[dt.date, list[OrderRow]]:
    """The day, and its rows in order of time."""
    own = named_columns(renamed or {}, _NAMES)
    headers = itertools.product(*([own[f]] if f in own else _NAMES[f] for f in ("side", "size", "price")))
    table = read_with(source, "orders", *headers)
    present = set(map(plain, table.header))
    names = {field: next((n for n in all_ if plain(n) in present), all_[0]) for field, all_ in _NAMES.items()}
    columns = require(table, names | own, "side", "size", "price", *own)
    others = [name for at, name in enumerate(table.header) if at not in columns.values()]
    if others := [name for name in others if plain(name) not in ("", "index", "unnamed0")]:
        notice(
            flaws.AUCTION_INPUT, f"{table.name}: these columns were not used: {some([repr(name) for name in others])}"
        )

    amounts = [columns[field] for field in ("price", "size", "display") if field in columns]
    number = amount_reader(table, amounts, options, _kernel.SIZE_LIMIT)
    amount = _unless_empty(lambda value: Decimal(f"{_kernel.size_e6(number(value), 'amount')}e-6"))
    converters: dict[str, Callable[[Any], object]] = {
        "id": _id,
        **{field: _word(field) for field in ("side", "type", "time_in_force")},
        "size": amount,
        "price": lambda value: None if plain(str(value)) in ("mkt", "market") else amount(value),
        "display": amount,
        "action": _cancels,
        "symbol": lambda value: _kernel.symbol_bytes(value).decode(),
    }
    count = len(table.column(columns["side"]))
    values: dict[str, list[Any]] = dict.fromkeys(_NAMES, [None] * count) | {"id": list(map(str, range(1, count + 1)))}
    date = options.date or fallback
    for field, at in columns.items():
        if field == "time":
            date, values[field] = _times(table, at, options, fallback)
        else:
            values[field] = convert_column(table, at, converters[field]).tolist()
    for row, (cell, price) in enumerate(zip(table.column(columns["price"]), values["price"], strict=True)):
        # A price that was lost must not make a market order.
        marked = price is None and str(cell).strip().lower() not in ("", "mkt", "market")
        if marked and values["type"][row] is None and not values["action"][row]:
            where = f"{table.name}, {table.place(row)}, column {columns['price'] + 1}"
            raise DataError(
                f"{where}: the price {cell!r} is missing: for a market order, leave it empty or give a type"
            )
    places = (f"{table.name}, {table.place(row)}" for row in range(count))
    return date, sorted(map(OrderRow, places, *values.values()), key=lambda row: row.time or 0)

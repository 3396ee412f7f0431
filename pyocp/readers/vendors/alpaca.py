"""Alpaca: its tables, REST pages, stream and assets."""

from typing import Any

from pyocp.market.securities import CONVERTERS
from pyocp.readers.directories import INACTIVE, NOT_STOCKS, DirectoryFormat, Row, word
from pyocp.readers.formats import Format
from pyocp.readers.shapes import Link, Message, Messages, Shape
from pyocp.readers.vendors.values import from_base64, renamed

TABLE = Format(
    "Alpaca",
    {field: field for field in ("symbol", "price", "size", "conditions", "exchange", "id", "tape")}
    | {"time": "timestamp", "correction": "update"},
    short_names={"time": "t", "symbol": "S", "price": "p", "size": "s", "conditions": "c", "exchange": "x"}
    | {"id": "i", "tape": "z", "correction": "u"},
    marks_cancels=True,
    cancels_hint="alpaca-py's frames and objects leave it out, but the REST pages have it",
)
ROW = Shape(
    {field: [key] for field, key in TABLE.short_names.items() if field != "symbol"} | {"correction": ["u", "update"]},
    rules={"conditions": "letters", "id": "id_with_terms"},
    required=["t", "x", "p", "s"],
    shared_ids="D",
)
_OF_ANY_MESSAGE = {field: [TABLE.short_names[field]] for field in ("time", "symbol", "exchange", "tape")}
AMENDMENTS = {
    "x": ROW._replace(
        action="bust",
        keys=_OF_ANY_MESSAGE | {"id": ["i"], "old_price": ["p"], "old_size": ["s"]},
        rules={"id": "id_with_terms"},
        required=["t", "x", "i", "p", "s"],
    ),
    "c": ROW._replace(
        action="correct",
        keys=_OF_ANY_MESSAGE
        | {"id": ["oi"], "old_price": ["op"], "old_size": ["os"]}
        | {"new_id": ["ci"], "price": ["cp"], "size": ["cs"], "conditions": ["cc"]},
        rules={**ROW.rules, "new_id": "id_with_terms"},
        required=["t", "x", "oi", "op", "os", "cp", "cs"],
    ),
}
STREAM = ROW._replace(keys={**ROW.keys, **_OF_ANY_MESSAGE}, tag="T", ticks=["t", *AMENDMENTS])
QUOTES = Format(
    "Alpaca's quotes",
    {"time": "timestamp", "symbol": "symbol", "tape": "tape"}
    | {"bid": "bid_price", "bid_size": "bid_size", "ask": "ask_price", "ask_size": "ask_size"},
    short_names={"time": "t", "symbol": "S", "bid": "bp", "bid_size": "bs", "ask": "ap", "ask_size": "as"}
    | {"tape": "z"},
    quotes="nbbo",
)
QUOTE_ROW = Shape(
    {field: [key] for field, key in QUOTES.short_names.items() if field != "symbol"}, required=["t"], barred=["p"]
)
QUOTE_STREAM = QUOTE_ROW._replace(keys={**QUOTE_ROW.keys, "symbol": ["S"]}, tag="T", ticks=["q"])

# The keys of a message, by the fields of alpaca-py's objects.
_TRADE = {name: TABLE.short_names[field] for field, name in TABLE.columns.items()} | {"u": "u"}
_CORRECTION = {
    f"{when}_{name}": when[0] + _TRADE[name]
    for when in ("original", "corrected")
    for name in ("id", "price", "size", "conditions")
}
_QUOTE = {name: QUOTES.short_names[field] for field, name in QUOTES.columns.items()}
_OF_NO_TICK = {"bid_price", "bids", "vwap", "status_code", "headline"}


def is_mark(value: object) -> bool:
    """Whether it is one of the words for an amended trade."""
    return str(value).strip(' "').lower() in ("canceled", "incorrect", "corrected")


def _from_object(fields: Message) -> Message | None:
    """Any table may have some of these names, so an object is known by having no others."""
    names = fields.keys()
    if names & _OF_NO_TICK and "price" not in names:
        return {"T": "q"} | renamed(fields, _QUOTE) if names >= {"symbol", "timestamp", "bid_price"} else {"T": "other"}
    if not names >= {"symbol", "timestamp", "exchange"}:
        return None
    if "corrected_price" in names and "price" not in names:
        return {"T": "c"} | renamed(fields, _TRADE | _CORRECTION)
    if names - _TRADE.keys() == {"action"} and "conditions" not in names and fields["action"] in ("C", "E", None):
        return {"T": "x"} | renamed(fields, _TRADE)
    return {"T": "t"} | renamed(fields, _TRADE) if "conditions" in names and names <= _TRADE.keys() else None


def _page_rows(page: Message, key: str = "trades") -> list[tuple[Any, Any]]:
    rows = page[key]
    return list(rows.items()) if isinstance(rows, dict) else [(page.get("ticker") or page.get("symbol"), rows)]


def _page_link(page: Message) -> Link | None:
    token = page.get("next_page_token")
    return Link(symbol=from_base64(token).partition("|")[0]) if token else None


def _error_of(message: Message) -> str:
    return " ".join(str(message[key]) for key in ("code", "msg") if message.get(key))


MESSAGES = Messages(
    vendor="Alpaca",
    table=TABLE,
    owns=lambda one: "T" in one or one.keys() >= {*"txps"},
    stream=STREAM,
    row=ROW,
    from_object=_from_object,
    is_page=lambda one: "trades" in one,
    page_key="trades",
    page_rows=_page_rows,
    page_link=_page_link,
    status_tag="error",
    error_of=_error_of,
    amendments=AMENDMENTS,
)
QUOTE_MESSAGES = MESSAGES._replace(
    table=QUOTES,
    owns=lambda one: "T" in one or ("t" in one and ("bp" in one or "ap" in one)),
    stream=QUOTE_STREAM,
    row=QUOTE_ROW,
    amendments={},
    is_page=lambda one: "quotes" in one,
    page_key="quotes",
    page_rows=lambda page: _page_rows(page, "quotes"),
)


def _not_tradable(row: Row) -> str:
    if word(row["class"] or row["assetclass"]) not in ("", "us_equity"):
        return NOT_STOCKS
    return INACTIVE if word(row["status"]) == "inactive" else ""


ASSETS = DirectoryFormat(
    known_by=tuple(("symbol", "exchange", name) for name in ("status", "class", "asset_class", "tradable")),
    symbols=("symbol",),
    columns={"listing": "exchange"},
    converters={"listing": lambda value: CONVERTERS["listing"](word(value))},
    reads=("class", "asset_class", "status"),
    set_aside=_not_tradable,
)

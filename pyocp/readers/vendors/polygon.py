"""Polygon (Massive): its flat files, REST pages, stream and tickers."""

import re
from typing import Any

from pyocp.errors import CallError, DataError
from pyocp.market import clock
from pyocp.readers.directories import INACTIVE, NOT_STOCKS, OTC, DirectoryFormat, Row
from pyocp.readers.formats import Format
from pyocp.readers.shapes import Link, Message, Messages, Shape
from pyocp.readers.vendors import taq
from pyocp.readers.vendors.values import by_number, code_table, from_base64, renamed

CONDITIONS = by_number(
    {2: "W", 5: "G", 7: "C", 8: "6", 9: "X", 10: "4", 12: "T", 13: "U", 14: "F", 15: "M", 16: "Q", 17: "O", 18: "5"}
    | {19: "6", 20: "N", 21: "H", 22: "P", 23: "K", 24: "K", 25: "O", 28: "5", 29: "R", 30: "L", 31: "L", 32: "Z"}
    | {33: "Z", 37: "I", 38: "9", 52: "V", 53: "7"}
    | dict.fromkeys([0, 1, 3, 4, 6, 11, 27, 34, 35, 36, 55], " ")
    | dict.fromkeys([41, *range(57, 72)], " ")  # flags, not sale conditions
)
EXCHANGES = {str(number): letter for number, letter in enumerate("ABCDEIJKMNPTSLVWXYZHUGF", 1)}
FACILITIES = {"0": "", "201": "N", "202": "Q", "203": "B"}
TAPES = {"1": "A", "2": "B", "3": "C"}

SPLITS = {"date": "execution_date", "symbol": "ticker", "split_to": "split_to", "split_from": "split_from"}
# A regular and a special dividend may share a day.
DIVIDENDS = {
    "date": "ex_dividend_date",
    "symbol": "ticker",
    "dividend": "cash_amount",
    "payment": "id",
    "currency": "currency",
}
TABLE = Format(
    "Polygon",
    {field: field for field in ("price", "conditions", "exchange", "id", "correction", "tape")}
    | {"time": "sip_timestamp", "symbol": "ticker", "facility": "trf_id", "sequence": "sequence_number"}
    | {"size": "decimal_size", "whole_size": "size"},
    timezone="UTC",
    condition_style="ids",
    condition_letters=CONDITIONS,
    exchanges=EXCHANGES,
    facilities=FACILITIES,
    text_ids=True,
    marks_cancels=True,
    otc_exchange="62",
)

ROW = Shape(
    {field: [key] for field, key in TABLE.columns.items() if field not in ("symbol", "whole_size")}
    | {"size": ["decimal_size", "size"]},
    rules={"conditions": "numbers", "id": "id_or_sequence", "size": "name"}
    | dict.fromkeys(["exchange", "facility", "tape"], "code"),
    tables={"conditions": CONDITIONS, "exchange": code_table(EXCHANGES)}
    | {"facility": code_table(FACILITIES), "tape": code_table(TAPES)},
    required=["sip_timestamp", "price", "exchange"],
    otc_exchange=TABLE.otc_exchange,
    sizeless="9",  # a corrected close
)
# The stream's keys, by those of a row.
_SHORT = {"sip_timestamp": "t", "price": "p", "size": "s", "decimal_size": "ds", "conditions": "c", "id": "i"}
_SHORT |= {"exchange": "x", "trf_id": "trfi", "tape": "z", "sequence_number": "q", "correction": "correction"}
STREAM = ROW._replace(
    keys={field: [_SHORT[key] for key in keys] for field, keys in ROW.keys.items()} | {"symbol": ["sym"]},
    rules={**ROW.rules, "time": "milliseconds"},
    required=["sym", "t", "p", "x"],
    tag="ev",
    ticks=["T"],
)
_EVENT_FIELDS = _SHORT | {"event_type": "ev", "symbol": "sym", "timestamp": "t", "fractional_shares": "ds"}

_SIDES = {"bid": "bid_price", "bid_size": "bid_size", "ask": "ask_price", "ask_size": "ask_size"}
_SHORT_SIDES = {"bid": "bp", "bid_size": "bs", "ask": "ap", "ask_size": "as"}
_EVENT_FIELDS |= {_SIDES[field]: key for field, key in _SHORT_SIDES.items()}
QUOTES = Format(
    "Polygon's quotes",
    {field: TABLE.columns[field] for field in ("time", "symbol", "sequence", "tape")} | _SIDES,
    timezone="UTC",
    quotes="nbbo",
)
QUOTE_ROW = Shape(
    {field: [key] for field, key in QUOTES.columns.items() if field != "symbol"},
    rules={"tape": "code"},
    tables={"tape": code_table(TAPES)},
    required=["sip_timestamp"],
    barred=["price"],
)
QUOTE_STREAM = Shape(
    {
        field: [key]
        for field, key in (_SHORT_SIDES | {"time": "t", "symbol": "sym", "sequence": "q", "tape": "z"}).items()
    },
    rules={"time": "milliseconds", "tape": "code"},
    tables=QUOTE_ROW.tables,
    required=["sym", "t"],
    tag="ev",
    ticks=["Q"],
)


def _from_object(fields: Message) -> Message | None:
    if "event_type" in fields and ("price" not in fields or fields.keys() >= {"timestamp", "trf_id"}):
        return renamed(fields, _EVENT_FIELDS)
    if "sip_timestamp" not in fields:
        return None
    return {"decimal_size": fields.get("fractional_size"), **fields}


def _is_page(value: Message) -> bool:
    """An empty one has no results."""
    return "results" in value or (
        value.get("status") in ("OK", "DELAYED")
        and value.keys() <= {"status", "request_id", "count", "next_url", "ticker", "symbol"}
    )


def _page_rows(page: Message) -> list[tuple[Any, Any]]:
    from urllib.parse import unquote  # slow to load

    linked = re.search(r"/(?:trades|quotes)/([^?/]+)\?", str(page.get("next_url")))
    return [(page.get("ticker") or page.get("symbol") or (linked and unquote(linked[1])), page.get("results"))]


def _page_link(page: Message) -> Link | None:
    """The cursor is the query for the rest of the request."""
    from urllib.parse import parse_qsl  # slow to load

    if not page.get("next_url"):
        return None
    query = dict(parse_qsl(str(page["next_url"]).partition("?")[2]))
    query |= parse_qsl(from_base64(query.get("cursor", "")))
    day, before = query.get("timestamp"), _bound(query.get("timestamp.lt"), end=False)
    return Link(
        newest_first={"asc": False, "desc": True}.get(query.get("order", "")),
        earliest=_bound(query.get("timestamp.gte") or query.get("timestamp.gt") or day, end=False),
        latest=_bound(query.get("timestamp.lte") or day, end=True) or (before and before - 1),
    )


def _bound(text: str | None, end: bool) -> int | None:
    """A time, or the start or end of a date."""
    try:
        if text and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return clock.day_span(clock.to_date(text))[end] - end
        return clock.to_nanoseconds(text, None)
    except (CallError, DataError):
        return None


def _error_of(message: Message) -> str | None:
    """Any status that is not known to be good is taken for an error, such as auth_failed or max_connections."""
    if message.get("status") in (None, "connected", "auth_success", "success"):
        return None
    return " ".join(str(message[key]) for key in ("status", "message") if message.get(key))


MESSAGES = Messages(
    vendor="Polygon",
    table=TABLE,
    owns=lambda one: "ev" in one or "sip_timestamp" in one,
    stream=STREAM,
    row=ROW,
    from_object=_from_object,
    is_page=_is_page,
    page_key="results",
    page_rows=_page_rows,
    page_link=_page_link,
    status_tag="status",
    error_of=_error_of,
)
QUOTE_MESSAGES = MESSAGES._replace(table=QUOTES, stream=QUOTE_STREAM, row=QUOTE_ROW)


def _not_listed(row: Row) -> str:
    market = row["market"].lower()
    if market in ("otc", "crypto", "fx", "indices", "options"):
        return OTC if market == "otc" else NOT_STOCKS
    return INACTIVE if row["active"].lower() in ("false", "0", "0.0") else ""


TICKERS = DirectoryFormat(
    known_by=(("ticker", "primary_exchange"), ("ticker", "market")),
    symbols=("ticker",),
    columns={"listing": "primary_exchange", "etp": "type", "round_lot": "round_lot", "test": "is_test"},
    converters={"etp": taq.product_flag},
    reads=("market", "active"),
    set_aside=_not_listed,
)

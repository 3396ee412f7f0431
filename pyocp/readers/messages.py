"""Polygon's and Alpaca's trades, cancels and corrections, from their streams or REST pages, in pyocp's own terms."""

from collections.abc import Mapping
from typing import Any

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.readers.vendor_codes import POLYGON_CONDITIONS, POLYGON_EXCHANGES, POLYGON_FACILITIES

Message = Mapping[str, Any]
Record = dict[str, Any]  # by the names of pyocp's own columns


def is_stream_message(message: Message) -> bool:
    return "ev" in message or ("T" in message and "sip_timestamp" not in message)


def from_stream(message: Message) -> Record | None:
    """None for a quote, a status or anything else that is no tick."""
    if "ev" not in message:
        return from_alpaca(message, message.get("S")) if message["T"] in ("t", "x", "c") else None
    if message["ev"] != "T":
        return None
    names = {"sip_timestamp": "t", "price": "p", "size": "s", "decimal_size": "ds", "conditions": "c", "id": "i"}
    names |= {"exchange": "x", "trf_id": "trfi", "tape": "z"}
    _require(message, "sym", "t", "p", "x")
    record = from_polygon({long: message.get(short) for long, short in names.items()}, message["sym"])
    if type(record["time"]) is int and record["time"] < _kernel.FIRST_TIME:
        record["time"] *= 10**6  # the stream's are milliseconds
    return record


def from_polygon(row: Message, symbol: object) -> Record:
    _require(row, "sip_timestamp", "price", "exchange")
    ids = [_whole(id) for id in _listed(row.get("conditions"))]
    if not all(id.isdecimal() and len(id) < 9 for id in ids):
        raise DataError(f"conditions {ids!r:.80} are not Polygon's numbers")
    letters = (POLYGON_CONDITIONS[id : id + 1] or "?" for id in map(int, ids))
    return {
        "time": row["sip_timestamp"],
        "symbol": symbol,
        "price": row["price"],
        "size": row.get("decimal_size") or row.get("size"),
        "conditions": "".join(dict.fromkeys(letters)).replace(" ", ""),
        "exchange": _numbered("exchange", row["exchange"], POLYGON_EXCHANGES),
        "facility": _numbered("reporting facility", row.get("trf_id") or 0, POLYGON_FACILITIES),
        "id": _id(row.get("id")),
        "correction": row.get("correction"),
        "sequence": row.get("sequence_number"),
        "tape": "C" if _whole(row.get("tape")) == "3" else None,
    }


def from_alpaca(row: Message, symbol: object) -> Record:
    kind = row.get("T", "t")
    _require(row, "t", "x", *{"t": ("p", "s"), "x": ("i", "p", "s"), "c": ("oi", "op", "os", "cp", "cs")}[kind])

    def id_of(prefix: str) -> int:
        id = _id(row.get(f"{prefix}i"))
        if row["x"] != "D" or id == 0:
            return id
        # FINRA's facilities number trades separately and Alpaca does not name them, so the terms tell trades apart.
        terms = _kernel.price_e6(row[f"{prefix}p"]), _kernel.size_e6(row[f"{prefix}s"])
        return _kernel.text_id(b"%d %d %d" % (id, *terms))

    time = row["t"].to_unix_nano() if hasattr(row["t"], "to_unix_nano") else row["t"]  # MessagePack's timestamp
    record = {"time": time, "symbol": symbol, "exchange": row["x"], "tape": row.get("z"), "correction": row.get("u")}
    if kind == "x":
        return record | {"action": "bust", "id": id_of("")}
    new = "c" * (kind == "c")
    record |= {"price": row[f"{new}p"], "size": row[f"{new}s"], "id": id_of("o" if new else "")}
    record["conditions"] = "".join(map(str, _listed(row.get(f"{new}c")))).replace(" ", "")
    return record | {"action": "correct", "new_id": id_of("c")} if new else record


def _require(message: Message, *keys: str) -> None:
    for key in keys:
        if message.get(key) is None:
            raise DataError(f"it has no {key!r}")


def _listed(value: object) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _whole(number: object) -> str:
    """Some tools save integers as floats or as text."""
    return str(number).removesuffix(".0")


def _id(value: object) -> int:
    return _kernel.text_id(str(value).encode("utf-8", "replace"))


def _numbered(what: str, number: object, letters: Mapping[str, str]) -> str:
    if _whole(number) not in letters:
        raise DataError(f"{what} {number!r:.80} is not Polygon's number for one on the consolidated tape")
    return letters[_whole(number)]

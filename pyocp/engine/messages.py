"""Feeds vendors' messages to a live engine. The kernel takes the ordinary ones, and leaves the rest to `feed`."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.errors import DataError, warn
from pyocp.market.ticks import ACTIONS
from pyocp.readers.formats import OTC_EXCHANGE, OTC_TAPE, REQUIRED, Message
from pyocp.readers.vendors import QUOTES, TRADES, has_tag

FEEDER = _kernel.Feeder(
    *([kind.shape_of(vendor, streamed=True) for vendor in kind.vendors] for kind in (TRADES, QUOTES))
)

_CORRECTED, _FIRST_RECORD = 1, 10  # correction codes


def feed(engine: _kernel.Intake, day: Day, given: Any, ticker: str | None = None) -> int:
    count, otc, errors = 0, 0, []
    for message, symbol in _messages(given, day):
        try:
            record = _record(message, symbol or ticker)
            if record is None:
                count += day.takes_quotes and _take_quote(engine, day, QUOTES.from_stream(message))
            elif record["exchange"] == OTC_EXCHANGE or record.get("tape") == OTC_TAPE:
                otc += 1
            elif _take(engine, record):
                if record.get("tape") in ("A", "B", "C"):
                    day.book.note_tape(record["symbol"], record["tape"])
                count += 1
        except DataError as error:
            errors.append(f"message {message!r:.200}: {error}")
    if otc:
        with day.lock:
            day.otc += otc
            is_first = day.otc == otc
        if is_first and not errors:
            warn("trades in OTC securities have no official close, so they are set aside: stats() counts them as otc")
    if errors:
        raise DataError("; ".join(errors[:3]) + f"; and {len(errors) - 3:,} more" * (len(errors) > 3))
    return count


def _messages(given: Any, day: Day) -> Iterator[tuple[Any, str | None]]:
    """Those that it is or holds, each with the symbol that its page names."""
    is_many = isinstance(given, list | tuple) or (isinstance(given, Iterator) and not isinstance(given, io.IOBase))
    pages = []
    for one in given if is_many else [given]:
        if isinstance(one, Mapping) and has_tag(one):
            yield one, None
            continue
        # So that a service that only reads a stream never pays for the file readers.
        from pyocp.readers.text import json_objects, json_pages

        if (found := json_objects.unpack(one)) is None:
            if not (is_many or isinstance(one, Mapping)):
                raise TypeError(f"a message must be a decoded mapping or a list of them, not {type(one).__name__}")
            yield one, None
        elif found.page is not None:
            pages.append(found.page)
        else:
            messages = list(map(json_objects.as_message, found.objects))
            if found.is_set:  # a stream's cancels may yet come, but those of a request never will
                day.note_input(json_objects.flaws_of(messages), ())
            yield from ((message, None) for message, _ in messages)
    if pages:
        yield from json_pages.rows_in_order(pages)


def _record(message: Any, ticker: str | None) -> Message | None:
    if not isinstance(message, Mapping):
        return TRADES.from_stream(message)
    if (
        not has_tag(message)
        and message.keys() & {"quotes", *QUOTES.telling_keys}
        and not message.keys() & TRADES.telling_keys
    ):
        raise DataError("only a stream's quotes can be fed: give the others to ingest_quotes")
    if TRADES.vendor_of(message) or not message.keys() >= {*REQUIRED}:
        return TRADES.record_of(message, ticker)
    if message.get("action") not in (None, *ACTIONS):  # it has pyocp's own names
        raise DataError(f"action {message['action']!r} is not trade, bust or correct")
    return message


def _take_quote(engine: _kernel.Intake, day: Day, record: Message | None) -> bool:
    if record is None:
        return False
    bid, ask = (_side(record, name) for name in ("bid", "ask"))
    # As in the kernel, a quote's tape counts only if nothing has named the security before.
    is_first = record["tape"] in ("A", "B", "C") and not _is_seen(day, record["symbol"])
    engine.quote(record["symbol"], record["time"], bid, ask)
    if is_first and _is_seen(day, record["symbol"]):
        day.book.note_tape(record["symbol"], record["tape"])
    return True


def _is_seen(day: Day, symbol: str) -> bool:
    index = day.book.find(symbol)
    return index is not None and bool(day.book.describe(np.array([index], np.uint32))["seen"][0])


def _side(record: Message, name: str) -> Any:
    """One with no size is absent."""
    price, size = record[name], record[f"{name}_size"]
    if price is None or size is None or _kernel.size_e6(size, f"{name}_size"):
        return price
    _kernel.price_e6(price, name)  # it is still checked
    return None


def _take(engine: _kernel.Intake, record: Message) -> bool:
    """False for the record of an amendment, which is no tick: the trade's own row is marked too."""
    symbol, time, exchange, id = record["symbol"], record["time"], record["exchange"], record.get("id") or 0
    facility = [record["facility"]] if record.get("facility") else []
    if record.get("action") == "bust":
        engine.bust(symbol, time, exchange, id, *facility)
        return True
    terms = record["price"], record["size"], record["conditions"]
    if record.get("action") == "correct":
        engine.correct(symbol, time, *terms, exchange, id, record.get("new_id", 0), *facility)
        return True
    mark = record.get("correction")
    code = 0 if mark is None else _kernel.correction_code(str(mark).encode("utf-8", "replace"))
    if code is None:
        raise DataError(f"{mark!r:.80} is neither a correction code nor Alpaca's word for one")
    if code >= _FIRST_RECORD:
        return False
    if code > _CORRECTED and not id:  # or its bust could fall on another trade that has none
        id = _kernel.text_id(f"{time} {terms}".encode("utf-8", "replace"))
    engine.trade(symbol, time, *terms, exchange, id, record.get("facility"))
    if code > _CORRECTED:
        engine.bust(symbol, time, exchange, id, *facility)
    return True

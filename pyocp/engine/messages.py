"""Feeds vendors' messages to a live engine. The kernel takes the ordinary ones, and leaves the rest to `feed`."""

import io
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.errors import DataError
from pyocp.market import flaws
from pyocp.market.findings import Findings, notice
from pyocp.market.tape_history import VENDORS_ODD_LOT
from pyocp.market.ticks import BUST, CORRECT, TRADE
from pyocp.readers.formats import REQUIRED
from pyocp.readers.options import Options
from pyocp.readers.shapes import Message
from pyocp.readers.text.one_message import Row, read_record
from pyocp.readers.vendors import QUOTES, TRADES, has_tag, note_error

FEEDER = _kernel.Feeder(
    *([kind.shape_of(vendor, streamed=True) for vendor in kind.vendors] for kind in (TRADES, QUOTES))
)


def feed(engine: _kernel.Intake, day: Day, given: Any, ticker: str | None = None) -> int:
    count, otc, errors = 0, 0, []
    options = Options(day.session.date, Findings(), day.dedupe)
    for message, symbol in _messages(given, day):
        try:
            if (trade := _record(message, symbol or ticker)) is not None:
                ticks = read_record(trade, options)
                for tick in ticks or ():
                    if day.predates_odd_lots and trade is not message:  # A vendor's flag has been read as an I.
                        tick["conditions"] = tick["conditions"].replace(b"I", VENDORS_ODD_LOT.encode())
                    _check_date(day, tick["time"], options.findings)
                    _take_tick(engine, day, tick)
                count, otc = count + bool(ticks), otc + (ticks is None)
            elif day.takes_quotes and (record := QUOTES.from_stream(message)) is not None:
                for quote in read_record(record, options._replace(dedupe=False, quotes=True)) or ():
                    _check_date(day, quote["time"], options.findings)
                    _take_quote(engine, day, quote)
                    count += 1
            else:
                note_error(message, options.findings)
        except DataError as error:
            errors.append(f"message {message!r:.200}: {_without_options(error)}")
    if any(options.findings):
        day.note(options.findings)
        options.findings.warn()
    if otc:
        with day.lock:
            day.otc += otc
            is_first = day.otc == otc
        if is_first and not errors:
            notice(
                flaws.OTHER_DATA,
                "trades in OTC securities or on Alpaca's overnight tape set no official close, so they are set aside: "
                "stats() counts them as otc",
            )
    if errors:
        raise DataError("; ".join(errors[:3]) + f"; and {len(errors) - 3:,} more" * (len(errors) > 3))
    return count


def _check_date(day: Day, time: int, findings: Findings) -> None:
    """The engine would warn at once, and a warning that is made fatal would then lose the rest of the list."""
    if not day.session.start <= time < day.session.end and (text := day.first_of_other_days(time)):
        findings.add(flaws.OTHER_DAYS, text)


def _without_options(error: DataError) -> str:
    """Of the options for reading that an error may advise, `feed_message` takes only `ticker`."""
    return re.sub(r"(: |, or )give --(?!ticker).*", "", error.args[0])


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
                (findings := json_objects.findings_of(messages)).warn()
                day.note(findings)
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
    return message  # It has pyocp's own names.


def _take_quote(engine: _kernel.Intake, day: Day, quote: Row) -> None:
    symbol, tape = quote["symbol"].decode(), quote["tape"].decode()
    # As in the kernel, a quote's tape counts only if nothing has named the security before.
    is_first = tape and not _is_seen(day, symbol)
    engine.quote(symbol, quote["time"], _number(quote["bid_e6"]), _number(quote["ask_e6"]))
    if is_first and _is_seen(day, symbol):
        day.book.note_tape(symbol, tape)


def _is_seen(day: Day, symbol: str) -> bool:
    index = day.book.find(symbol)
    return index is not None and bool(day.book.describe(np.array([index], np.uint32))["seen"][0])


def _take_tick(engine: _kernel.Intake, day: Day, tick: Row) -> None:
    """It goes through the engine's methods, since a subclass may have overridden them."""
    symbol, time, exchange, id = tick["symbol"].decode(), tick["time"], tick["exchange"].decode(), tick["id"]
    letters, action = tick["conditions"].decode("latin-1"), tick.get("action", TRADE)
    # Side by side, N and A would be the word for a missing value.
    conditions = " ".join(letters) if _kernel.is_null(tick["conditions"]) else letters
    terms = _number(tick["price_e6"]), _number(tick["size_e6"]), conditions
    facility = [tick["facility"].decode()] if tick["facility"] else []
    if action == BUST:
        engine.bust(symbol, time, exchange, id, *facility)
    elif action == CORRECT:
        engine.correct(symbol, time, *terms, exchange, id, tick.get("new_id", 0), *facility)
    else:
        engine.trade(symbol, time, *terms, exchange, id, tick["facility"].decode() or None)
    if tick["tape"] and day.session.start <= time < day.session.end:
        day.book.note_tape(symbol, tick["tape"].decode())


def _number(millionths: int) -> int | float | Decimal:
    """Dollars or shares as JSON would have them, unless a float could not hold them exactly."""
    if millionths % 10**6 == 0:
        return millionths // 10**6
    return millionths / 10**6 if millionths < 10**15 else Decimal(f"{millionths}e-6")

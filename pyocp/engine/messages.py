"""Feeds vendors' stream messages to a live engine."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.readers.formats import Record
from pyocp.readers.vendors import from_stream


def feed(engine: _kernel.Intake, book: _kernel.Book, message: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> int:
    if not isinstance(message, Mapping | list | tuple):
        raise TypeError(f"a message must be a decoded mapping or a list of them, not {type(message).__name__}")
    count, errors = 0, []
    for one in [message] if isinstance(message, Mapping) else message:
        try:
            if (record := from_stream(one)) is not None:
                _take(engine, record)
                if record["tape"] in ("A", "B", "C"):
                    book.note_tape(record["symbol"], record["tape"])
                count += 1
        except DataError as error:
            errors.append(f"message {one!r:.200}: {error}")
    if errors:
        raise DataError("; ".join(errors[:3]) + f"; and {len(errors) - 3:,} more" * (len(errors) > 3))
    return count


def _take(engine: _kernel.Intake, record: Record) -> None:
    symbol, time, exchange, id = record["symbol"], record["time"], record["exchange"], record["id"]
    if record.get("action") == "bust":
        engine.bust(symbol, time, exchange, id)
    elif record.get("action") == "correct":
        engine.correct(
            symbol, time, record["price"], record["size"], record["conditions"], exchange, id, record["new_id"]
        )
    else:
        engine.trade(
            symbol, time, record["price"], record["size"], record["conditions"], exchange, id, record.get("facility")
        )

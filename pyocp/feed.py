"""Feeds vendors' stream messages to a live engine."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyocp.engine import Engine
from pyocp.errors import DataError
from pyocp.readers.messages import Record, from_stream, is_stream_message


def feed_message(engine: Engine, message: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> int:
    """Give an engine a decoded message from Polygon's or Alpaca's stream, or a list of them, as both send.

    Returns how many were trades, cancels or corrections; the rest are passed over. A bad one raises DataError,
    after the others in its list have been taken.
    """
    if not isinstance(message, Mapping | list | tuple):
        raise TypeError(f"a message must be a decoded mapping or a list of them, not {type(message).__name__}")
    count, errors = 0, []
    for one in [message] if isinstance(message, Mapping) else message:
        try:
            if not isinstance(one, Mapping) or not is_stream_message(one):
                raise DataError("it is neither Polygon's, which have ev, nor Alpaca's, which have T")
            if (record := from_stream(one)) is not None:
                _take(engine, record)
                count += 1
        except DataError as error:
            errors.append(f"message {one!r:.200}: {error}")
    if errors:
        raise DataError("; ".join(errors[:3]) + f"; and {len(errors) - 3:,} more" * (len(errors) > 3))
    return count


def _take(engine: Engine, record: Record) -> None:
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
    if record["tape"] == "C":
        engine._note_tape_c(symbol)

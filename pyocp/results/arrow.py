"""Closes as an Arrow stream."""

from collections.abc import Sequence
from typing import Any

import nanoarrow as na
import numpy as np
from nanoarrow.c_array_stream import CArrayStream
from numpy.typing import NDArray

from pyocp.market import clock
from pyocp.results.fields import FIELDS, LIST_FIELDS, NOTE_SEPARATOR, PRICE_FIELDS, prices, statuses
from pyocp.rules.day_closes import DayCloses

_PRICE = na.decimal128(13, 6)
_TYPES = {
    "date": na.date32(),
    "short_sale_restricted_until": na.date32(),
    "as_of": na.timestamp("ns", "America/New_York"),
}
_TYPES |= dict.fromkeys(PRICE_FIELDS, _PRICE)
_SCHEMA = na.c_schema(na.struct({name: _TYPES.get(name, na.string()) for name in FIELDS}, nullable=False))


def _fixed(name: str, values: NDArray[Any]) -> Any:
    """Zero stands for a null."""
    valid = np.packbits(values != 0, bitorder="little")
    if _TYPES[name] is _PRICE:
        values = np.column_stack([values, np.zeros_like(values)])
    return na.c_array_from_buffers(_TYPES[name], len(values), [valid, values.ravel()])


def _batch(day: DayCloses) -> Any:
    rows = len(day.symbol)
    numbers: dict[str, NDArray[Any]] = {
        **prices(day),
        "short_sale_restricted_until": day.restricted_until.astype(np.int32),
    }
    numbers |= {"date": np.full(rows, clock.day_number(day.date), np.int32), "as_of": np.full(rows, day.as_of or 0)}
    texts = {"symbol": day.symbol.astype(str), "method": day.method, "rule": day.rule, "listing": day.listing}
    texts["status"] = statuses(day)
    children = {name: _fixed(name, values) for name, values in numbers.items()}
    children |= {name: na.c_array([text or None for text in texts[name].tolist()], na.string()) for name in texts}
    for name in LIST_FIELDS:
        children[name] = na.c_array(list(map(NOTE_SEPARATOR.join, getattr(day, name))), na.string())
    return na.c_array_from_buffers(_SCHEMA, rows, [None], children=[children[name] for name in FIELDS])


def export(days: Sequence[DayCloses]) -> object:
    """A capsule, as the Arrow PyCapsule interface has it."""
    batches = [_batch(day) for day in days if len(day.symbol)]
    return CArrayStream.from_c_arrays(batches, _SCHEMA, validate=False).__arrow_c_stream__()

"""Picks rows from the days of a `Closes`, by symbol or by position."""

import bisect
import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market.spelling import may_vary, other_spellings
from pyocp.rules.day_closes import DayCloses

Siblings = Mapping[dt.date, frozenset[bytes]]
"""By day, the securities that could be mistaken for one another, whether or not they are among the closes.

`ABC A` can be a way to spell the warrant `ABC WSA`. Where it is a security in its own right, looking it up must not
find the warrant, even among closes that hold only the warrant's.
"""


def _row_of(day: DayCloses, symbol: bytes) -> int | None:
    symbols, last = day.symbol, len(day.symbol) - 1
    backwards = last > 0 and symbols[0] > symbols[last]  # A slice with a negative step leaves them so.
    row = last - int(symbols[::-1].searchsorted(symbol)) if backwards else int(symbols.searchsorted(symbol))
    return row if 0 <= row <= last and symbols[row] == symbol else None


def find(
    days: tuple[DayCloses, ...], siblings: Siblings, symbol: bytes, date: dt.date | None
) -> Iterator[tuple[DayCloses, int]]:
    """The day and row of each close of a symbol, on one date or on all.

    On a day that has no security of that spelling, it stands for the one security that it fits, if only one does.
    """

    def exists(day: DayCloses, one: bytes) -> bool:
        return one in siblings.get(day.date, ()) or _row_of(day, one) is not None

    others: list[bytes] | None = None
    for day in days:
        if date is not None and date != day.date:
            continue
        row = _row_of(day, symbol)
        if row is None and other_spellings(symbol) and not exists(day, symbol):
            if others is None:
                # Two symbols that are both there on any one day are two securities, on the other days too.
                beside = [one for one in days if exists(one, symbol)]
                others = [other for other in other_spellings(symbol) if not any(exists(one, other) for one in beside)]
            fits = [other for other in others if exists(day, other)]
            row = _row_of(day, fits[0]) if len(fits) == 1 else None
        if row is not None:
            yield day, row


def take(days: tuple[DayCloses, ...], siblings: Siblings, positions: range) -> tuple[list[DayCloses], Siblings]:
    """The days cut down to the closes at these positions, in the positions' order, and the siblings of those."""
    rising = positions if positions.step > 0 else positions[::-1]
    parts, left_out, start = [], {}, 0
    for day in days:
        end = start + len(day.symbol)
        if here := rising[bisect.bisect_left(rising, start) : bisect.bisect_left(rising, end)]:
            rows: NDArray[Any] = np.array(here if positions.step > 0 else here[::-1]) - start
            parts.append(day.where(rows))
            left_out[day.date] = siblings.get(day.date, frozenset()).union(day.symbol[may_vary(day.symbol)].tolist())
        start = end
    return parts if positions.step > 0 else parts[::-1], left_out

"""Many closes, and the forms that they can be had in."""

import collections
import operator
import os
from collections.abc import Iterator, Sequence
from types import MappingProxyType
from typing import Any, Self, SupportsIndex, overload

from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market import clock
from pyocp.results import frames, selection, text_forms
from pyocp.results.atomic import deliver
from pyocp.results.close import Close, Explainer, close_at
from pyocp.results.fields import statuses
from pyocp.results.selection import Siblings
from pyocp.rules.day_closes import DayCloses

Key = str | tuple[clock.DateLike, str]


class Closes:
    """Closes in order of date and symbol. It never changes, and equals another that has equal closes in the same order.

    A position, a symbol in any spelling, or a `(date, symbol)` gives a `Close`, and a slice gives a `Closes`.
    It keeps its engine's day or its input in memory, for explanations. `detached()` gives one that does not.
    """

    # The pickles of earlier releases lack these.
    _explainer: Explainer | None = None
    _siblings: Siblings = MappingProxyType({})

    def __init__(
        self, days: Sequence[DayCloses], explainer: Explainer | None = None, siblings: Siblings | None = None
    ) -> None:
        self._days, self._explainer, self._siblings = tuple(days), explainer, dict(siblings or {})

    def detached(self) -> "Closes":
        """Equal closes that keep no engine's day and no input in memory, and so cannot be explained.

        Use it for closes that will be kept. It copies no rows, and these closes stay as they are.
        """
        return Closes(self._days, None, self._siblings)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_explainer": None}

    def __copy__(self) -> Self:
        return self

    def __len__(self) -> int:
        return sum(len(day.symbol) for day in self._days)

    def __iter__(self) -> Iterator[Close]:
        return (close_at(day, row, self._explainer) for day in self._days for row in range(len(day.symbol)))

    def __repr__(self) -> str:
        from pyocp.results.preview import as_text

        title, tally, closes = self._preview()
        return "\n".join([f"<{title}>", *([*as_text(closes, len(closes) < len(self)), tally] if closes else ())])

    def _repr_html_(self) -> str:
        from pyocp.results.preview import as_html

        title, tally, closes = self._preview()
        return as_html(closes, len(closes) < len(self), f"{title}. {tally}")

    def _preview(self) -> tuple[str, str, list[Close]]:
        from pyocp.results.preview import SHOWN, tally

        dates = dict.fromkeys(str(day.date) for day in self._days[:1] + self._days[-1:])
        counts = collections.Counter(status for day in self._days for status in statuses(day))
        rows = range(len(self)) if len(self) <= 2 * SHOWN else (*range(SHOWN), *range(-SHOWN, 0))
        return f"Closes: {len(self):,} for {' to '.join(dates) or 'no day'}", tally(counts), [self[n] for n in rows]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Closes):
            return NotImplemented
        return self._days is other._days or (len(self) == len(other) and all(map(operator.eq, self, other)))

    def __hash__(self) -> int:
        """A few closes tell most apart, and making every one of a whole market would be slow."""
        count = len(self)
        return hash((count, *(self[position] for position in range(0, count, count // 8 + 1))))

    def __contains__(self, key: object) -> bool:
        try:
            if isinstance(key, Close):
                return key in self._find((key.date, key.symbol))
            return isinstance(key, str | tuple) and bool(self._find(key))
        except (TypeError, ValueError):  # What is no date, or no pair, is the key of no close.
            return False

    @overload
    def __getitem__(self, key: slice) -> "Closes": ...
    @overload
    def __getitem__(self, key: SupportsIndex | Key) -> Close: ...
    def __getitem__(self, key: slice | SupportsIndex | Key) -> "Close | Closes":
        if isinstance(key, str | tuple):
            found = self._find(key)
            if len(found) > 1:
                raise KeyError(f"{key} has closes on {len(found)} days: index by (date, symbol)")
            if not found:
                raise KeyError(key)
            return found[0]
        if isinstance(key, slice):
            days, siblings = selection.take(self._days, self._siblings, range(len(self))[key])
            return Closes(days, self._explainer, siblings)
        try:
            position = operator.index(key)
        except TypeError:
            raise _wrong_key(key) from None
        row = position + len(self) if position < 0 else position
        for day in self._days:
            if 0 <= row < len(day.symbol):
                return close_at(day, row, self._explainer)
            row -= len(day.symbol)
        raise IndexError(f"there is no close number {position}")

    def _find(self, key: Key) -> list[Close]:
        if isinstance(key, tuple) and len(key) != 2:
            raise _wrong_key(key)
        date, symbol = (None, key) if isinstance(key, str) else (clock.to_date(key[0]), key[1])
        try:
            name = _kernel.symbol_bytes(symbol)
        except DataError:  # What cannot be a symbol has no close.
            return []
        found = selection.find(self._days, self._siblings, name, date)
        return [close_at(day, row, self._explainer) for day, row in found]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """For pyarrow, Polars, pandas and DuckDB. Prices are decimals, and what is missing is null."""
        from pyocp.results.arrow import export

        return export(self._days)

    def to_numpy(self) -> NDArray[Any]:
        """A structured array. Prices are millionths (`price_e6`), 0 where there is none; `as_of` is UTC."""
        return frames.as_numpy(self._days)

    def to_pandas(self) -> Any:
        """A pandas frame with the fields of the CSV. Prices are Decimals, which `.astype(float)` converts."""
        return frames.as_pandas(self.to_numpy())

    def to_polars(self) -> Any:
        """A Polars frame with the fields of the CSV. Prices are decimals, which `.cast(float)` converts."""
        import polars as pl

        return pl.DataFrame(self)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The closes as CSV. Given a path, they are also written there, atomically."""
        return deliver(text_forms.as_csv(self._days), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """The closes as a JSON array, with every digit of each price. Given a path, also written there."""
        return deliver(text_forms.as_json(self._days), path)

    def to_prints(self, path: str | os.PathLike[str] | None = None) -> str:
        """The M prints that the SIP would publish for the impaired exchanges, as pyocp's tick CSV."""
        return deliver(text_forms.as_prints(self._days), path)


def _wrong_key(key: object) -> TypeError:
    return TypeError(f"closes are indexed by a position, a slice, a symbol or (date, symbol), not by {key!r:.60}")

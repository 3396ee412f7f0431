"""Many closes, and the forms that they can be had in."""

import collections
import os
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.market import clock
from pyocp.results import text_forms
from pyocp.results.atomic import deliver
from pyocp.results.close import Close, Explainer, close_at
from pyocp.results.fields import FIELDS, NOTE_SEPARATOR, PRICE_FIELDS, prices, statuses
from pyocp.rules.day_closes import DayCloses


class Closes:
    """Closes in order of date and symbol. Index it by position, by symbol, or by (date, symbol)."""

    _explainer: Explainer | None = None

    def __init__(self, days: Sequence[DayCloses], explainer: Explainer | None = None) -> None:
        self._days, self._explainer = tuple(days), explainer

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_explainer": None}

    def __copy__(self) -> Self:
        return self

    def __len__(self) -> int:
        return sum(len(day.symbol) for day in self._days)

    def __iter__(self) -> Iterator[Close]:
        return (close_at(day, row, self._explainer) for day in self._days for row in range(len(day.symbol)))

    def __repr__(self) -> str:
        from pyocp.results.frames import as_text

        title, tally, closes = self._preview()
        return "\n".join([f"<{title}>", *([*as_text(closes, len(closes) < len(self)), tally] if closes else ())])

    def _repr_html_(self) -> str:
        from pyocp.results.frames import as_html

        title, tally, closes = self._preview()
        return as_html(closes, len(closes) < len(self), f"{title}. {tally}")

    def _preview(self) -> tuple[str, str, list[Close]]:
        from pyocp.results.frames import SHOWN, tally

        dates = dict.fromkeys(str(day.date) for day in self._days[:1] + self._days[-1:])
        counts = collections.Counter(status for day in self._days for status in statuses(day))
        rows = range(len(self)) if len(self) <= 2 * SHOWN else (*range(SHOWN), *range(-SHOWN, 0))
        return f"Closes: {len(self):,} for {' to '.join(dates) or 'no day'}", tally(counts), [self[n] for n in rows]

    def __contains__(self, key: object) -> bool:
        if isinstance(key, Close):
            return key in self._find((key.date, key.symbol))
        return isinstance(key, str | tuple) and bool(self._find(key))

    def __getitem__(self, key: int | str | tuple[clock.DateLike, str]) -> Close:
        if isinstance(key, str | tuple):
            found = self._find(key)
            if len(found) > 1:
                raise KeyError(f"{key} has closes on {len(found)} days: index by (date, symbol)")
            if not found:
                raise KeyError(key)
            return found[0]
        row = key + len(self) if key < 0 else key
        for day in self._days:
            if 0 <= row < len(day.symbol):
                return close_at(day, row, self._explainer)
            row -= len(day.symbol)
        raise IndexError(f"there is no close number {key}")

    def _find(self, key: str | tuple[clock.DateLike, str]) -> list[Close]:
        date, symbol = (None, key) if isinstance(key, str) else (clock.to_date(key[0]), key[1])
        name = _kernel.symbol_bytes(symbol)
        places = ((day, int(day.symbol.searchsorted(name))) for day in self._days if date in (None, day.date))
        return [
            close_at(day, row, self._explainer)
            for day, row in places
            if row < len(day.symbol) and day.symbol[row] == name
        ]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """For pyarrow, Polars, pandas and DuckDB. Prices are decimals, and what is missing is null."""
        from pyocp.results.arrow import export

        return export(self._days)

    def to_numpy(self) -> NDArray[Any]:
        """A structured array. Prices are millionths (`price_e6`), 0 where there is none; `as_of` is UTC."""
        types = {
            "date": "M8[D]",
            "short_sale_restricted_until": "M8[D]",
            "as_of": "M8[ns]",
            **dict.fromkeys(PRICE_FIELDS, "i8"),
        }
        table = np.empty(len(self), [(name + "_e6" * (name in PRICE_FIELDS), types.get(name, "O")) for name in FIELDS])
        start = 0
        for day in self._days:
            part = table[start : start + len(day.symbol)]
            start += len(part)
            part["date"], part["as_of"], part["symbol"] = day.date, day.as_of, day.symbol.astype(str)
            part["method"], part["rule"], part["listing"] = day.method, day.rule, day.listing
            part["status"] = statuses(day)
            for name, values in prices(day).items():
                part[f"{name}_e6"] = values
            until = day.restricted_until.astype("M8[D]")
            part["short_sale_restricted_until"] = np.where(day.restricted_until > 0, until, np.datetime64("NaT", "D"))
            part["notes"] = list(map(NOTE_SEPARATOR.join, day.notes))
        return table

    def to_pandas(self) -> Any:
        """A pandas frame with the fields of the CSV. Prices are Decimals, which `.astype(float)` converts."""
        from pyocp.results.frames import as_pandas

        return as_pandas(self.to_numpy())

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

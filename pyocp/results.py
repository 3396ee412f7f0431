"""Official closes, and their forms as arrays, CSV and JSON."""

import csv
import datetime as dt
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock

FIELDS = ("date", "symbol", "price", "method", "rule", "listing", "computed", "published", "as_of", "notes")
NOTE_SEPARATOR = "; "


def format_millionths(value: int, least_decimals: int = 2) -> str:
    whole, fraction = divmod(value, 10**6)
    decimals = f"{fraction:06d}".rstrip("0").ljust(least_decimals, "0")
    return f"{whole}.{decimals}" if decimals else str(whole)


def to_price(value: int) -> Decimal | None:
    """Built from text, which no decimal context can round."""
    return Decimal(format_millionths(value)) if value else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Close:
    """One security's official close on one day, and the reason for it."""

    date: dt.date
    symbol: str
    price: Decimal | None
    method: str
    rule: str
    listing: str | None
    computed: Decimal | None
    """What the hierarchy gives. It differs from `price` only when the method is `published`."""
    published: Decimal | None
    """What the listing market published on the tape."""
    as_of: dt.datetime | None
    """The time asked for, or else that of the day's latest tick, cut to the microsecond."""
    provisional: bool
    notes: tuple[str, ...]


@dataclass
class DayCloses:
    """One day's closes as columns. Prices are millionths, and 0 is none."""

    date: dt.date
    as_of: int | None
    provisional: bool
    symbol: NDArray[np.bytes_]  # sorted
    price: NDArray[np.int64] = field(init=False)
    computed: NDArray[np.int64] = field(init=False)
    published: NDArray[np.int64] = field(init=False)
    method: NDArray[Any] = field(init=False)
    rule: NDArray[Any] = field(init=False)
    listing: NDArray[Any] = field(init=False)
    notes: NDArray[Any] = field(init=False)  # each ends in NOTE_SEPARATOR
    facts: NDArray[Any] = field(init=False)  # the kernel's, from which the rest came

    def __post_init__(self) -> None:
        self.price, self.computed, self.published = np.zeros((3, len(self.symbol)), np.int64)
        self.method = np.full(len(self.symbol), "none", object)
        self.rule, self.listing, self.notes = np.full((3, len(self.symbol)), "", object)

    def close(self, row: int) -> Close:
        return Close(
            date=self.date,
            symbol=self.symbol[row].decode(),
            price=to_price(int(self.price[row])),
            method=self.method[row],
            rule=self.rule[row],
            listing=self.listing[row] or None,
            computed=to_price(int(self.computed[row])),
            published=to_price(int(self.published[row])),
            as_of=None if self.as_of is None else clock.to_datetime(self.as_of),
            provisional=self.provisional,
            notes=tuple(self.notes[row].split(NOTE_SEPARATOR)[:-1]),
        )

    def text_rows(self) -> Iterator[tuple[str, ...]]:
        """In the order of FIELDS, with an empty cell for what is missing."""
        rows = len(self.symbol)
        price, computed, published = (
            [format_millionths(value) if value else "" for value in column.tolist()]
            for column in (self.price, self.computed, self.published)
        )
        return zip(
            [self.date.isoformat()] * rows,
            map(bytes.decode, self.symbol.tolist()),
            price,
            self.method,
            self.rule,
            self.listing,
            computed,
            published,
            ["" if self.as_of is None else clock.format_time(self.as_of)] * rows,
            (text.removesuffix(NOTE_SEPARATOR) for text in self.notes),
            strict=True,
        )


class Closes:
    """Closes in order of date and symbol. Index it by position, by symbol, or by (date, symbol)."""

    def __init__(self, days: Sequence[DayCloses]) -> None:
        self._days = tuple(days)

    def __len__(self) -> int:
        return sum(len(day.symbol) for day in self._days)

    def __iter__(self) -> Iterator[Close]:
        return (day.close(row) for day in self._days for row in range(len(day.symbol)))

    def __repr__(self) -> str:
        dates = dict.fromkeys(str(day.date) for day in self._days[:1] + self._days[-1:])
        return f"<Closes: {len(self):,} for {' to '.join(dates) or 'no day'}>"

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
                return day.close(row)
            row -= len(day.symbol)
        raise IndexError(f"there is no close number {key}")

    def _find(self, key: str | tuple[clock.DateLike, str]) -> list[Close]:
        date, symbol = (None, key) if isinstance(key, str) else (clock.to_date(key[0]), key[1])
        name = _kernel.symbol_bytes(symbol)
        places = ((day, int(day.symbol.searchsorted(name))) for day in self._days if date in (None, day.date))
        return [day.close(row) for day, row in places if row < len(day.symbol) and day.symbol[row] == name]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """For pyarrow, Polars, pandas and DuckDB. Prices are decimals, and what is missing is null."""
        from pyocp.arrow_export import export

        return export(self._days)

    def to_numpy(self) -> NDArray[Any]:
        """A structured array. Prices are millionths (`price_e6`), 0 where there is none; `as_of` is UTC."""
        prices = ("price", "computed", "published")
        types = {"date": "M8[D]", "as_of": "M8[ns]", **dict.fromkeys(prices, "i8")}
        table = np.empty(len(self), [(name + "_e6" * (name in prices), types.get(name, "O")) for name in FIELDS])
        start = 0
        for day in self._days:
            part = table[start : start + len(day.symbol)]
            start += len(part)
            part["date"], part["as_of"], part["symbol"] = day.date, day.as_of, day.symbol.astype(str)
            part["method"], part["rule"], part["listing"] = day.method, day.rule, day.listing
            part["price_e6"], part["computed_e6"], part["published_e6"] = day.price, day.computed, day.published
            part["notes"] = [text.removesuffix(NOTE_SEPARATOR) for text in day.notes]
        return table

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The closes as CSV. Given a path, they are also written there, atomically."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(FIELDS)
        for day in self._days:
            writer.writerows(day.text_rows())
        return _deliver(text.getvalue(), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """The closes as a JSON array, with every digit of each price. Given a path, also written there."""
        from json import dumps

        def value(name: str, cell: str) -> str:
            if name == "notes":
                return dumps(cell.split(NOTE_SEPARATOR) if cell else [])
            return "null" if not cell else cell if name in ("price", "computed", "published") else dumps(cell)

        objects = (
            "\n{" + ", ".join(f'"{name}": {value(name, cell)}' for name, cell in zip(FIELDS, row, strict=True)) + "}"
            for day in self._days
            for row in day.text_rows()
        )
        return _deliver("[" + ",".join(objects) + "\n]\n", path)


def _deliver(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        from pyocp.atomic import write_atomically  # pathlib is slow to load

        with write_atomically(path) as file:
            file.write(text.encode())
    return text

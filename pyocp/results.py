"""Official closes, and their forms as arrays, CSV and JSON."""

import csv
import datetime as dt
import io
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock
from pyocp.errors import CallError
from pyocp.evidence import Evidence
from pyocp.prices import format_millionths, to_price
from pyocp.securities import SECURITY_DTYPE
from pyocp.short_sale import trigger_price

if TYPE_CHECKING:
    from pyocp.explain import Explanation

FIELDS = (
    *("date", "symbol", "price", "method", "rule", "listing", "computed", "published", "as_of", "notes"),
    *("short_sale_trigger", "short_sale_restricted_until"),
)
PRICE_FIELDS = ("price", "computed", "published", "short_sale_trigger")
NOTE_SEPARATOR = "; "

Explainer = Callable[[str], "Explanation"]


class _Explained:
    """Holds what is no field of a close, so that comparing, copying and pickling one leave it out."""

    __slots__ = ("_explainer",)
    _explainer: Explainer | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Close(_Explained):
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
    short_sale_trigger: Decimal | None
    """On the next trading day, a trade at or below this triggers the short sale price test."""
    short_sale_restricted_until: dt.date | None
    """The last day of the restriction in force: the next trading day if it was triggered today."""

    def explain(self) -> "Explanation":
        """Why this is the close. One that came from files reads them again, for this symbol's trades."""
        if (explainer := getattr(self, "_explainer", None)) is None:
            raise CallError("this close was copied or pickled, and no longer has its trades")
        return explainer(self.symbol)  # type: ignore[no-any-return]


class DayCloses:
    """One day's closes as columns. Prices are millionths and dates are day numbers; 0 is none."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.date, self.as_of = evidence, evidence.session.date, evidence.as_of
        self.provisional = self.as_of is None or self.as_of < evidence.session.close
        self.symbol = evidence.described["symbol"].copy()  # sorted
        self.price, self.computed, self.published, self.restricted_until = np.zeros((4, len(self.symbol)), np.int64)
        self.contingent = np.zeros(len(self.symbol), bool)
        texts = np.array(["none", "none", "", "", ""], object)[:, None].repeat(len(self.symbol), axis=1)
        self.method, self.computed_method, self.rule, self.listing, self.notes = texts  # each note ends in a separator
        self.explainer: Explainer | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"explainer": None}

    def prices(self) -> dict[str, NDArray[np.int64]]:
        return dict(
            zip(PRICE_FIELDS, (self.price, self.computed, self.published, trigger_price(self.price)), strict=True)
        )

    def as_prior(self) -> NDArray[Any]:
        """What the next trading day takes from it."""
        prior = np.zeros(len(self.symbol), SECURITY_DTYPE)
        prior["symbol"], prior["prior_close"], prior["prior_provisional"] = self.symbol, self.price, self.provisional
        prior["short_sale_restricted"] = self.restricted_until > clock.day_number(self.date)
        return prior

    def close(self, row: int) -> Close:
        price, until = int(self.price[row]), int(self.restricted_until[row])
        close = Close(
            date=self.date,
            symbol=self.symbol[row].decode(),
            price=to_price(price),
            method=self.method[row],
            rule=self.rule[row],
            listing=self.listing[row] or None,
            computed=to_price(self.computed[row]),
            published=to_price(self.published[row]),
            as_of=None if self.as_of is None else clock.to_datetime(self.as_of),
            provisional=self.provisional,
            notes=tuple(self.notes[row].split(NOTE_SEPARATOR)[:-1]),
            short_sale_trigger=to_price(trigger_price(price)),
            short_sale_restricted_until=clock.from_day_number(until) if until else None,
        )
        object.__setattr__(close, "_explainer", self.explainer)
        return close

    def text_rows(self) -> Iterator[tuple[str, ...]]:
        """In the order of FIELDS, with an empty cell for what is missing."""
        rows = len(self.symbol)
        distinct, codes = np.unique(np.concatenate(list(self.prices().values())), return_inverse=True)
        texts = np.array([format_millionths(value) if value else "" for value in distinct.tolist()], object)
        price, computed, published, trigger = texts[codes].reshape(len(PRICE_FIELDS), rows)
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
            trigger,
            (str(clock.from_day_number(day)) if day else "" for day in self.restricted_until.tolist()),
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
            for name, values in day.prices().items():
                part[f"{name}_e6"] = values
            until = day.restricted_until.astype("M8[D]")
            part["short_sale_restricted_until"] = np.where(day.restricted_until > 0, until, np.datetime64("NaT", "D"))
            part["notes"] = [text.removesuffix(NOTE_SEPARATOR) for text in day.notes]
        return table

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The closes as CSV. Given a path, they are also written there, atomically."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(FIELDS)
        for day in self._days:
            writer.writerows(day.text_rows())
        return deliver(text.getvalue(), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """The closes as a JSON array, with every digit of each price. Given a path, also written there."""
        from json import dumps

        def value(name: str, cell: str) -> str:
            if name == "notes":
                return dumps(cell.split(NOTE_SEPARATOR) if cell else [])
            return "null" if not cell else cell if name in PRICE_FIELDS else dumps(cell)

        objects = (
            "\n{" + ", ".join(f'"{name}": {value(name, cell)}' for name, cell in zip(FIELDS, row, strict=True)) + "}"
            for day in self._days
            for row in day.text_rows()
        )
        return deliver("[" + ",".join(objects) + "\n]\n", path)

    def to_prints(self, path: str | os.PathLike[str] | None = None) -> str:
        """The M prints that the SIP would publish for the impaired exchanges, as pyocp's tick CSV."""
        lines = ["time,symbol,price,size,conditions,exchange\n"]
        for day in self._days:
            rows = np.flatnonzero(day.contingent & (day.price > 0))
            if len(rows) and day.provisional:
                raise CallError(f"the closes of {day.date} are provisional, and the SIP would publish none yet")
            time = clock.format_time(min(day.as_of or 0, day.evidence.session.end - 1))
            for row in rows:
                price, exchange = format_millionths(int(day.price[row])), chr(day.evidence.described["listing"][row])
                lines.append(f"{time},{day.symbol[row].decode()},{price},0,M,{exchange}\n")
        return deliver("".join(lines), path)


def deliver(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        from pyocp.atomic import write_atomically  # pathlib is slow to load

        with write_atomically(path) as file:
            file.write(text.encode())
    return text

"""Reads the date and the symbol from folders that are named `key=value`, and holds a file's rows to them."""

import datetime as dt
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from pyocp import _kernel
from pyocp.errors import SYMBOL_FORM, CallError, DataError
from pyocp.market import clock
from pyocp.market.spelling import other_spellings
from pyocp.market.ticks import Ticks
from pyocp.readers.formats import plain
from pyocp.readers.options import Options

ONE_DAY = dt.timedelta(1)
_NULL = "__HIVE_DEFAULT_PARTITION__"
# The field that each key gives, by its plain name.
_FIELDS = {
    **dict.fromkeys(["date", "dt", "ds", "tradedate", "tradingdate", "tradingday"], "date"),
    **dict.fromkeys(["symbol", "sym", "ticker", "symroot"], "symbol"),
    **dict.fromkeys(["suffix", "symsuffix"], "suffix"),
    **dict.fromkeys(["action", "correction", "trcorr"], "action"),
    **{part: part for part in ("year", "month", "day")},
}
_MOST = {"year": 2099, "month": 12, "day": 31}


class Keys(NamedTuple):
    """What the folders above a file say of all its rows. Each is None if no folder gives it."""

    year: int | None = None
    month: int | None = None
    day: int | None = None
    symbol: str | None = None
    suffix: str | None = None

    @property
    def date(self) -> dt.date | None:
        return dt.date(self.year, self.month, self.day) if self.year and self.month and self.day else None

    @property
    def ticker(self) -> str | None:
        """The symbol with its suffix."""
        return f"{self.symbol} {self.suffix}" if self.symbol and self.suffix else self.symbol

    def fit(self, date: dt.date) -> bool:
        return self.year in (None, date.year) and self.month in (None, date.month) and self.day in (None, date.day)

    def applied_to(self, options: Options, name: str) -> Options:
        """The options for one file, in which the keys take the place of --date and --ticker."""
        if self.suffix and not self.symbol:
            raise DataError(f"{name}: its folder's name gives a suffix, but none gives the symbol: rename the folder")
        if options.ticker and self.ticker not in (None, options.ticker):
            raise DataError(
                f"{name}: its folder's name says {self.ticker}, but --ticker says {options.ticker}: "
                "leave out --ticker, and give --symbols to choose among the securities"
            )
        date = self.date
        if date is None and (asked := options.date) is not None:
            # Where the keys give only a part of a date, it is the one that was asked for or a day beside that.
            date = next(filter(self.fit, (asked, asked - ONE_DAY, asked + ONE_DAY)), None)
        return options._replace(date=date, ticker=self.ticker or options.ticker)

    def check(self, ticks: Ticks, name: str) -> None:
        """Refuses rows that the folders contradict. `name` is their file's."""
        if ticks.rows == 0:
            return
        if self.year or self.month or self.day:
            times = ticks.span or (int(ticks.values("time").min()), int(ticks.values("time").max()))
            for time in times:
                if not any(map(self.fit, _dates_of(time))):
                    raise DataError(
                        f"{name}: it has a row of {clock.day_of(time)}, but its folder's name gives another date: "
                        "move the file, or rename the folder"
                    )
        if self.ticker is not None:
            symbols, own = ticks.values("symbol"), self.ticker.encode()
            for other in np.unique(symbols[symbols != own]).tolist():
                # A folder may be named for a root, and hold each class of that stock.
                if own not in (other.partition(b" ")[0], *other_spellings(other)):
                    raise DataError(
                        f"{name}: it has a row of {other.decode()}, but its folder's name says {self.ticker}: "
                        "move the file, or rename the folder"
                    )


def _dates_of(time: int) -> list[dt.date]:
    """A lake may be cut by the trading day, or by the date in New York or in UTC."""
    return [clock.day_of(time), clock.to_datetime(time).date(), clock.from_day_number(time // clock.DAY)]


def field_of(key: str, columns: Mapping[str, str]) -> str | None:
    """The field that a key gives, if any. `columns` are the caller's names for the fields."""
    named = [field for field, name in columns.items() if plain(name) == plain(key)]
    return _FIELDS.get(named[0] if named else plain(key))


def key_names(file: str) -> set[str]:
    """The plain names of all the keys in a file's path."""
    parts = Path(file).absolute().parent.parts
    return {plain(unquote(part.partition("=")[0])) for part in parts if "=" in part}


def without_keys(columns: Mapping[str, str], file: str) -> dict[str, str]:
    """The caller's names for the fields, less those of the fields that a file's folders give."""
    names = key_names(file)
    return {field: name for field, name in columns.items() if field not in _FIELDS or plain(name) not in names}


def keys_of(folder: str | os.PathLike[str], columns: Mapping[str, str]) -> Keys:
    """The keys in the whole path of a folder. `columns` are the caller's names for the fields."""
    found: dict[str, Any] = {}
    for name in os.path.abspath(folder).split(os.sep):  # noqa: PTH100, PTH206
        key, equals, value = name.partition("=")
        if not equals or value == _NULL or (field := field_of(unquote(key), columns)) is None:
            continue
        for part, given in _parts(field, unquote(value), f"{folder}: in the folder {name}").items():
            if found.setdefault(part, given) != given:
                raise DataError(f"{folder}: the folder {name} contradicts one above it")
    keys = Keys(**found)
    try:
        _ = keys.date
    except ValueError:
        raise DataError(f"{folder}: there is no date {keys.year}-{keys.month}-{keys.day}") from None
    return keys


def _parts(field: str, value: str, where: str) -> dict[str, Any]:
    """The members of Keys that one folder gives."""
    if field == "action":
        raise DataError(f"{where}, the name marks cancels, which pyocp reads only from a column: rename the folder")
    if field == "suffix":
        return {"suffix": value.strip().upper()} if value.strip() else {}
    if field == "symbol":
        try:
            return {"symbol": _kernel.symbol_bytes(value.strip()).decode()}
        except DataError:
            raise DataError(f"{where}, {value!r} is not {SYMBOL_FORM}") from None
    if field == "date" and not re.search("[0-9]", value):
        return {}  # A name like dt=latest is no partition.
    if field in _MOST and re.fullmatch("[0-9]{1,4}", value) and 0 < int(value) <= _MOST[field]:
        return {field: int(value)}
    if field == "month" and (month := re.fullmatch(r"([12]\d{3})-?(0[1-9]|1[0-2])", value)):
        return {"year": int(month[1]), "month": int(month[2])}
    # A date that was kept as a timestamp has a time of midnight.
    if whole := re.fullmatch(r"(\d{4})[-._]?(\d\d)[-._]?(\d\d)([ T]00:00:00(\.0+)?(Z|[-+][\d:]+)?)?", value):
        try:
            date = clock.to_date("-".join(whole.groups()[:3]))
        except CallError:
            pass
        else:
            return {"year": date.year, "month": date.month, "day": date.day}
    raise DataError(f"{where}, {value!r} is not a {field}: name the folder like date=2026-12-18, or like month=12")

"""Closes as a NumPy array and as a pandas frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market.prices import to_price
from pyocp.results.fields import FIELDS, LIST_FIELDS, NOTE_SEPARATOR, PRICE_FIELDS, prices, statuses
from pyocp.rules.day_closes import DayCloses


def as_numpy(days: Sequence[DayCloses]) -> NDArray[Any]:
    types = {
        "date": "M8[D]",
        "short_sale_restricted_until": "M8[D]",
        "as_of": "M8[ns]",
        **dict.fromkeys(PRICE_FIELDS, "i8"),
    }
    fields = [(name + "_e6" * (name in PRICE_FIELDS), types.get(name, "O")) for name in FIELDS]
    table = np.empty(sum(len(day.symbol) for day in days), fields)
    start = 0
    for day in days:
        part = table[start : start + len(day.symbol)]
        start += len(part)
        part["date"], part["as_of"], part["symbol"] = day.date, day.as_of, day.symbol.astype(str)
        part["method"], part["rule"], part["listing"] = day.method, day.rule, day.listing
        part["status"] = statuses(day)
        for name, values in prices(day).items():
            part[f"{name}_e6"] = values
        until = day.restricted_until.astype("M8[D]")
        part["short_sale_restricted_until"] = np.where(day.restricted_until > 0, until, np.datetime64("NaT", "D"))
        for name in LIST_FIELDS:
            part[name] = list(map(NOTE_SEPARATOR.join, getattr(day, name)))
    return table


def as_pandas(table: NDArray[Any]) -> Any:
    """It is made from the array of `as_numpy`, so that it needs no pyarrow."""
    import pandas as pd

    def column(name: str) -> Any:
        if name in PRICE_FIELDS:
            return np.array([to_price(price) for price in table[f"{name}_e6"].tolist()], object)
        if name == "as_of":
            return pd.to_datetime(table[name], utc=True).tz_convert("America/New_York")
        values = table[name].astype(object)
        if name in ("rule", "listing"):
            values[values == ""] = None
        return values

    return pd.DataFrame({name: column(name) for name in FIELDS})

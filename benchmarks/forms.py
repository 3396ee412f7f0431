"""The synthetic day in the forms that pyocp takes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from synthetic import DATE, Day

import pyocp


def columns(ticks: pl.DataFrame) -> dict[str, Any]:
    """The very arrays and codes that the peers read."""
    return {
        name: pd.Categorical.from_codes(ticks[name].to_physical().to_numpy(), dtype.categories.to_list())
        if isinstance(dtype, pl.Enum)
        else ticks[name].to_numpy()
        for name, dtype in ticks.schema.items()
    }


def tick_array(ticks: pl.DataFrame) -> np.ndarray:
    array = np.zeros(len(ticks), pyocp.TICK_DTYPE)
    for name, column in columns(ticks).items():
        if isinstance(column, pd.Categorical):
            column = column.codes if name == "action" else np.array(column.categories.tolist(), "S")[column.codes]
        array[name] = column
    return array


def write_ticks(ticks: pl.DataFrame, path: Path) -> Path:
    with path.open("wb") as file:
        for part in ticks.iter_slices(1_000_000):
            tick_array(part).tofile(file)
    return path


def securities(day: Day) -> dict[str, list[Any]]:
    return day.securities.to_dict(as_series=False)


def ready_engine(day: Day, reserve: int = 0) -> pyocp.Engine:
    """As a service has it before the first tick."""
    engine = pyocp.Engine(DATE)
    engine.reserve(reserve, len(day.securities) * bool(reserve))
    for symbol, listing, prior_close in day.securities.iter_rows():
        engine.add_security(symbol, listing, prior_close=prior_close)
    return engine


def answers(closes: pyocp.Closes) -> dict[str, int]:
    table = closes.to_numpy()
    return dict(zip(table["symbol"], table["price_e6"].tolist(), strict=True))

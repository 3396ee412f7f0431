"""Every way to hand pyocp the same rows, which have its own column names and any Python values."""

import csv
import datetime as dt
import io
import json
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from pyarrow import parquet
from support import DATE

import pyocp


def columns_of(rows):
    return {name: [row[name] for row in rows] for name in rows[0]}


def as_text(value):
    """As a user's own program would write it to a file."""
    if value is None or value != value:
        return ""
    if isinstance(value, list):
        return str(value)
    return value.isoformat() if isinstance(value, dt.datetime) else str(value)


def as_csv(rows):
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([list(rows[0]), *([as_text(value) for value in row.values()] for row in rows)])
    return io.BytesIO(text.getvalue().encode())


def as_json_lines(rows):
    return io.BytesIO("".join(json.dumps(row, default=as_text) + "\n" for row in rows).encode())


def kind_of(values):
    """The one type of a column's values, or None if it has several."""
    kinds = {type(value) for value in values if value is not None}
    fits = all(-(2**63) <= value < 2**63 for value in values if type(value) is int)
    return kinds.pop() if len(kinds) == 1 and fits else None


def arrow_column(values):
    if kind_of(values) in (int, float, Decimal, dt.datetime):
        return pa.array(values)
    return pa.array([None if value is None else as_text(value) for value in values], pa.string())


def as_arrow(rows, convert=lambda column: column):
    return pa.table({name: convert(arrow_column(values)) for name, values in columns_of(rows).items()})


def as_parquet(rows):
    parquet.write_table(as_arrow(rows), file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def numpy_column(values, text):
    if kind_of(values) in (int, float) and None not in values:
        return np.array(values)
    return np.array([text(as_text(value)) for value in values])


def exact_dtypes(rows):
    """Whichever columns can have the kernel's own types do, whatever their values are."""
    columns = columns_of(rows)
    for name in ("price", "size"):
        if all(type(value) is int and abs(value) < 10**12 for value in columns[name]):
            columns[f"{name}_e6"] = [value * 10**6 for value in columns.pop(name)]
    for name, values in columns.items():
        columns[name] = column = numpy_column(values, str.encode)
        wanted = pyocp.TICK_DTYPE[name] if name in pyocp.TICK_DTYPE.names else column.dtype
        if wanted.kind == column.dtype.kind == "S" and column.itemsize <= wanted.itemsize:
            columns[name] = column.astype(wanted)
        elif wanted.itemsize != 8 and column.dtype.kind == "S":
            columns[name] = pd.Categorical(column)
    return columns


def each_column(convert):
    return lambda rows: {name: convert(values) for name, values in columns_of(rows).items()}


FORMS = {
    "CSV": as_csv,
    "JSON Lines": as_json_lines,
    "dictionaries": list,
    "lists": columns_of,
    "NumPy text": each_column(lambda values: numpy_column(values, str)),
    "NumPy bytes": each_column(lambda values: numpy_column(values, str.encode)),
    "exact dtypes": exact_dtypes,
    "categoricals": each_column(lambda values: pd.Categorical([as_text(value) or None for value in values])),
    "Polars series": each_column(lambda values: pl.from_arrow(arrow_column(values))),
    "Arrow chunks": each_column(lambda values: pa.chunked_array([(one := arrow_column(values))[:1], one[1:]])),
    "Arrow": as_arrow,
    "Arrow dictionaries": lambda rows: as_arrow(rows, lambda column: column.dictionary_encode()),
    "Polars": lambda rows: pl.from_arrow(as_arrow(rows)),
    "pandas": lambda rows: pd.DataFrame(columns_of(rows), dtype=object),
    "Parquet": as_parquet,
}


def outcome(feed, **settings):
    """All that an engine shows after `feed(engine)`, or None if that is refused."""
    engine = pyocp.Engine(DATE, listing="N", **settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyocp.DataWarning)
        try:
            feed(engine)
        except pyocp.DataError:
            return None
        closes = engine.official_closes()
    counts = {name: count for name, count in engine.stats().items() if name != "otc"}  # Only feed_message counts those.
    return counts, closes.to_csv(), [engine.vwap(close.symbol, start="04:00", exact=True) for close in closes]


def whole_tape(given):
    """The closes of `official_closes`, which sieves, or None if it refuses."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyocp.DataWarning)
        try:
            return pyocp.official_closes(given, date=DATE, listing="N").to_csv()
        except pyocp.DataError:
            return None

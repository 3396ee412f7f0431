"""Opens data frames, and whatever else has the capsule of an Arrow stream."""

import importlib.util
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.errors import CallError, DataError, option
from pyocp.readers.frames.batches import Batch, Frame, Stretch, columns_of
from pyocp.readers.frames.plain_types import needs_recasting, plain_batch, plain_schema


def open_stream(name: str, frame: Any) -> Frame:
    library = type(frame).__module__
    if "duckdb" in library:  # A connection runs one query at a time, so this one must wait its turn.
        names, format_of = columns_of(stream_of(name, frame.limit(0)).type())
        return Frame(names, format_of, lambda *_: [Stretch(_batches(name, names, stream_of(name, frame)))])
    stream = stream_of(name, _without_copying(frame) if library.startswith("pandas") and frame.ndim == 2 else frame)
    names, format_of = columns_of(stream.type())
    if needs_recasting(map(format_of, range(len(names)))) and importlib.util.find_spec("pyarrow"):
        stream = stream_of(name, _recast(frame, stream))
        names, format_of = columns_of(stream.type())
    in_memory = hasattr(type(frame), "shape")
    return Frame(names, format_of, lambda *_: [Stretch(_batches(name, names, stream))], in_memory)


def _recast(frame: Any, unread: _kernel.ArrowStream) -> Any:
    """`unread` is an earlier export of the frame. It is kept until the end, as releasing it may close the frame."""
    import pyarrow

    reader = pyarrow.RecordBatchReader.from_stream(frame)

    def batches(kept: object) -> Iterator[Any]:
        yield from map(plain_batch, reader)

    return pyarrow.RecordBatchReader.from_batches(plain_schema(reader.schema), batches(unread))


def as_stream(table: Any) -> Any:
    """The rows of a query, a scan or a lazy frame. Anything else is returned as it is."""
    if hasattr(table, "collect_schema") and hasattr(table, "collect"):  # It is a lazy Polars frame.
        return table.collect()
    if is_query_result(table):
        if table.description is None:
            raise CallError("the DuckDB connection has no result: give what its execute() or sql() returns")
        return table.to_arrow_reader() if hasattr(table, "to_arrow_reader") else table.fetch_record_batch()
    if type(table).__module__.startswith("pyarrow") and not hasattr(table, "__arrow_c_stream__"):
        if type(table).__name__ == "ParquetDataset":
            return table.read()
        scanner = table.scanner() if hasattr(table, "scanner") else table
        return scanner.to_reader() if hasattr(scanner, "to_reader") else table
    return table


def is_query_result(table: object) -> bool:
    """DuckDB's execute() returns its connection, from which the rows can be fetched once."""
    return type(table).__name__ == "DuckDBPyConnection"


def stream_of(name: str, data: Any) -> _kernel.ArrowStream:
    with option(name, DataError):
        return _kernel.ArrowStream(data.__arrow_c_stream__())


def arrays_of(name: str, stream: _kernel.ArrowStream) -> Iterator[_kernel.ArrowArray]:
    while True:
        with option(name, DataError):
            array = stream.next()
        if array is None:
            return
        yield array


def _batches(name: str, names: list[str], stream: _kernel.ArrowStream) -> Iterator[Batch]:
    return (Batch(names, array) for array in arrays_of(name, stream))


def with_index(frame: Any) -> Any:
    """A pandas frame with its index among the columns, if that has a name or holds times."""
    holds_times = getattr(frame.index.dtype, "kind", "") == "M" and "index" not in frame.columns
    return frame.reset_index(drop=not (any(frame.index.names) or holds_times))


def _without_copying(frame: Any) -> Any:
    """pandas' own export copies floats and times, to mark what is missing. Here NaN and NaT mean that as they are."""
    import pyarrow

    def column(series: Any) -> Any:
        if series.dtype == np.float64:
            return pyarrow.array(series.to_numpy())
        if getattr(series.dtype, "tz", None) is not None and hasattr(series.array, "asi8"):
            return pyarrow.array(series.array.asi8).view(pyarrow.timestamp(series.dtype.unit, "UTC"))
        return pyarrow.array(series)

    frame = with_index(frame)
    return pyarrow.table([column(series) for _, series in frame.items()], list(map(str, frame.columns)))

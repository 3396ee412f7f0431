"""Recasts the two kinds of Arrow column that the kernel does not read: run-end encoding and fixed-size binary."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np


def needs_recasting(formats: Iterable[str]) -> bool:
    """`formats` are Arrow's codes for the types of a table's columns."""
    return any(format == "+r" or format.startswith("w:") for format in formats)


def plain_schema(schema: Any) -> Any:
    import pyarrow

    return pyarrow.schema([field.with_type(_plain_type(field.type)) for field in schema])


def plain_batch(batch: Any) -> Any:
    import pyarrow

    schema = plain_schema(batch.schema)
    if schema == batch.schema:
        return batch
    columns = itertools.starmap(_plain_column, zip(batch.columns, schema.types, strict=True))
    return pyarrow.RecordBatch.from_arrays(list(columns), schema=schema)


def _plain_type(kind: Any) -> Any:
    import pyarrow

    if pyarrow.types.is_run_end_encoded(kind):
        return _plain_type(kind.value_type)
    values = kind.value_type if pyarrow.types.is_dictionary(kind) else kind
    return pyarrow.large_binary() if pyarrow.types.is_fixed_size_binary(values) else kind


def _plain_column(column: Any, kind: Any) -> Any:
    import pyarrow
    from pyarrow import compute

    if column.type == kind:
        return column
    if pyarrow.types.is_run_end_encoded(column.type):
        places = pyarrow.RunEndEncodedArray.from_arrays(column.run_ends, np.arange(len(column.values)))
        rows = compute.run_end_decode(places.slice(column.offset, len(column)))
        return _plain_column(column.values, kind).take(rows)
    if pyarrow.types.is_dictionary(column.type):
        return _plain_column(column.dictionary, kind).take(column.indices)
    # ClickHouse pads a FixedString with zero bytes.
    return compute.ascii_rtrim(column.cast(kind).view(pyarrow.large_string()), characters="\0").view(kind)

"""Closes as Parquet.

It is apart from `arrow`, since importing nanoarrow turns on the GIL of a free-threaded Python.
"""

from pyocp.errors import CallError


def as_parquet(closes: object) -> bytes:
    """Of anything that is an Arrow stream."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise CallError("writing Parquet needs pyarrow, which pyocp's `parquet` extra installs") from None
    parquet.write_table(pyarrow.table(closes), sink := pyarrow.BufferOutputStream())
    return bytes(sink.getvalue())

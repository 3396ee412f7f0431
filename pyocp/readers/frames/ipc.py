"""Opens files in Arrow's IPC formats, of which Feather is one, through pyarrow."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.readers.containers.decoding import FREE_EXPANSION, MAX_EXPANSION, too_compressed
from pyocp.readers.frames.batches import Batch, Frame, Stretch, columns_of
from pyocp.readers.frames.plain_types import plain_batch, plain_schema

STREAM_MAGIC = b"\xff\xff\xff\xff"
_END_OF_STREAM = STREAM_MAGIC + bytes(4)


def is_ipc(head: bytes) -> bool:
    return head.startswith((b"ARROW1\0\0", STREAM_MAGIC))


def open_ipc(name: str, path: Path) -> Frame:
    try:
        import pyarrow
        from pyarrow import ipc
    except ImportError:
        raise DataError(
            f"{name}: reading Arrow's files needs pyarrow, which pyocp's `parquet` extra installs"
        ) from None

    size = path.stat().st_size
    with path.open("rb") as file:
        is_stream = file.read(4) == STREAM_MAGIC
        file.seek(max(0, size - len(_END_OF_STREAM)))
        if is_stream and file.read() != _END_OF_STREAM:  # pyarrow takes the end of any batch for the end of the data.
            raise DataError(f"{name}: the Arrow data is cut short or damaged (it lacks the mark that ends a stream)")

    def to_the_end(stream: Any, file: Any) -> Iterator[Any]:
        yield from stream
        if file.tell() < size:
            raise DataError(f"{name}: more data follows the end of the Arrow stream: give each stream its own file")

    @contextlib.contextmanager
    def opened() -> Iterator[tuple[Any, Iterator[Any]]]:
        """The schema and the batches."""
        try:
            with pyarrow.OSFile(str(path)) as file:
                if is_stream:
                    stream = ipc.open_stream(file)
                    yield stream.schema, to_the_end(stream, file)
                else:
                    reader = ipc.open_file(file)
                    yield reader.schema, map(reader.get_batch, range(reader.num_record_batches))
        except (pyarrow.ArrowException, OSError) as error:
            if isinstance(error, MemoryError):
                raise
            raise DataError(f"{name}: the Arrow data is cut short or damaged ({error})") from None

    def batches(names: Sequence[str]) -> Iterator[Batch]:
        room = MAX_EXPANSION * size + FREE_EXPANSION
        with opened() as (_, stored):
            for whole in stored:
                batch = whole.select(list(names))
                batch.validate(full=True)  # The kernel trusts a batch's offsets, and these come straight from a file.
                # A run may stand for any number of rows, so each counts as a byte at least.
                if (room := room - max(batch.nbytes, batch.num_rows)) < 0:
                    raise too_compressed(name)
                yield Batch(names, _kernel.ArrowArray(*plain_batch(batch).__arrow_c_array__()))

    with opened() as (schema, stored):
        is_empty = not any(batch.num_rows for batch in stored)
    names, format_of = columns_of(_kernel.arrow_type(plain_schema(schema).__arrow_c_schema__()))
    return Frame(names, format_of, lambda wanted, _: [Stretch(batches(wanted))], is_empty=is_empty)

"""Opens Parquet files, through pyarrow."""

import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.errors import DataError, UnknownFormat
from pyocp.readers.containers.decoding import FREE_EXPANSION, MAX_EXPANSION, too_compressed
from pyocp.readers.frames.batches import Batch, Bounds, Frame, RareColumn, Stretch, columns_of
from pyocp.readers.frames.plain_types import needs_recasting, plain_batch, plain_schema
from pyocp.readers.lanes import ROWS_FOR_A_THREAD


def open_parquet(name: str, path: Path) -> Frame:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise DataError(f"{name}: reading Parquet needs pyarrow, which pyocp's `parquet` extra installs") from None

    @contextlib.contextmanager
    def opened(**options: Any) -> Iterator[Any]:
        try:
            with parquet.ParquetFile(path, page_checksum_verification=True, pre_buffer=False, **options) as file:
                yield file
        except (pyarrow.ArrowException, OSError) as error:
            if isinstance(error, MemoryError):
                raise
            raise DataError(f"{name}: the Parquet data is cut short or damaged ({error})") from None

    with opened() as file:
        metadata, schema = file.metadata, file.schema_arrow
    groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
    if sum(group.total_byte_size for group in groups) > MAX_EXPANSION * path.stat().st_size + FREE_EXPANSION:
        raise too_compressed(name)
    group_rows = [group.num_rows for group in groups]
    firsts = list(itertools.accumulate(group_rows, initial=0))
    stored = list(map(groups[0].column, range(groups[0].num_columns))) if groups else []
    if any(column.file_path for column in stored):
        raise UnknownFormat(f"{name}: it describes other Parquet files, and has no rows of its own: give their folder")
    places = {column.path_in_schema: place for place, column in enumerate(stored)}
    # The file has coded these already.
    coded = [one.path_in_schema for one in stored if one.physical_type == "BYTE_ARRAY" and one.has_dictionary_page]
    all_names, format_of = columns_of(_kernel.arrow_type(schema.__arrow_c_schema__()))
    if recasts := needs_recasting(map(format_of, range(len(all_names)))):
        _, format_of = columns_of(_kernel.arrow_type(plain_schema(schema).__arrow_c_schema__()))

    def batches(names: Sequence[str], numbers: Sequence[int], rare: RareColumn | None) -> Iterator[Batch]:
        with opened(metadata=metadata, read_dictionary=[name for name in coded if name in names]) as file:
            for group in numbers:
                first, is_spared = firsts[group], rare and rare.other in coded and not rare.is_needed_in(group)
                for batch in _sparing(file, group, names, rare) if rare and is_spared else _whole(file, group, names):
                    plain = plain_batch(batch) if recasts else batch
                    yield Batch(batch.schema.names, _kernel.ArrowArray(*plain.__arrow_c_array__()), first)
                    first += batch.num_rows

    def stretches(numbers: Sequence[int], rare: RareColumn | None, names: Sequence[str], most: int) -> list[Stretch]:
        starts = np.cumsum([0, *(group_rows[group] for group in numbers)])
        most = max(1, min(most, int(starts[-1]) // ROWS_FOR_A_THREAD))
        cuts = {int(np.abs(starts - starts[-1] * share / most).argmin()) for share in range(1, most)}
        spans = itertools.pairwise([0, *sorted(cuts - {0, len(numbers)}), len(numbers)])
        return [Stretch(batches(names, numbers[start:stop], rare)) for start, stop in spans]

    def bounds(group: int, place: int) -> Bounds | None:
        stored_at = places.get(all_names[place])
        statistics = None if stored_at is None else groups[group].column(stored_at).statistics
        if statistics is None or not statistics.has_min_max:
            return None
        least, greatest = statistics.min_raw, statistics.max_raw
        # Latin-1 keeps the order of the bytes.
        return (least.decode("latin-1"), greatest.decode("latin-1")) if isinstance(least, bytes) else (least, greatest)

    def of_groups(numbers: Sequence[int], rare: RareColumn | None) -> Frame:
        return Frame(
            all_names,
            format_of,
            functools.partial(stretches, numbers, rare),
            stated_rows=firsts[-1],
            int96=[one.path_in_schema for one in stored if one.physical_type == "INT96"],
            is_empty=firsts[-1] == 0,
            group_rows=group_rows,
            bounds=bounds,
            of_groups=of_groups,
        )

    return of_groups(range(len(groups)), None)


def _whole(file: Any, group: int, names: Sequence[str]) -> Iterator[Any]:
    # Row groups divide unevenly among the stretches, and pyarrow's own threads take up the slack.
    yield from file.iter_batches(1 << 18, [group], list(names), use_threads=True)


def _sparing(file: Any, group: int, names: Sequence[str], rare: RareColumn) -> Iterator[Any]:
    """The dictionary of the other column shows whether a batch can have a row that needs the rare one."""
    import pyarrow

    decoded, done = None, 0
    for batch in _whole(file, group, [name for name in names if name != rare.name]):
        other = batch.column(rare.other)
        if pyarrow.types.is_dictionary(other.type) and not any(
            map(rare.is_needed_beside, other.dictionary.to_pylist())
        ):
            cells = pyarrow.nulls(batch.num_rows)
        else:
            decoded = file.read_row_group(group, [rare.name]).column(0).combine_chunks() if decoded is None else decoded
            cells = decoded.slice(done, batch.num_rows)
        yield batch.append_column(rare.name, cells)
        done += batch.num_rows

"""Opens Parquet files, through pyarrow."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.readers.containers.decoding import FREE_EXPANSION, MAX_EXPANSION, too_compressed
from pyocp.readers.frames.batches import Batch, Frame, Stretch, columns_of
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
        groups, schema = list(map(file.metadata.row_group, range(file.num_row_groups))), file.schema_arrow
    if sum(group.total_byte_size for group in groups) > MAX_EXPANSION * path.stat().st_size + FREE_EXPANSION:
        raise too_compressed(name)
    firsts = list(itertools.accumulate((group.num_rows for group in groups), initial=0))
    # The file has coded these already.
    stored = list(map(groups[0].column, range(groups[0].num_columns))) if groups else []
    coded = [one.path_in_schema for one in stored if one.physical_type == "BYTE_ARRAY" and one.has_dictionary_page]

    def batches(names: Sequence[str], start: int, stop: int) -> Iterator[Batch]:
        with opened(read_dictionary=[name for name in coded if name in names]) as file:
            for group in range(start, stop):
                # Row groups divide unevenly among the stretches, and pyarrow's own threads take up the slack.
                for batch in file.iter_batches(1 << 18, [group], list(names), use_threads=True):
                    yield Batch(batch.schema.names, _kernel.ArrowArray(*batch.__arrow_c_array__()))

    def stretches(names: Sequence[str], most: int) -> list[Stretch]:
        most = max(1, min(most, firsts[-1] // ROWS_FOR_A_THREAD))
        cuts = sorted(
            {int(np.abs(np.array(firsts) - firsts[-1] * share / most).argmin()) for share in range(1, most)}
            - {0, len(groups)}
        )
        spans = list(itertools.pairwise([0, *cuts, len(groups)]))
        return [Stretch(batches(names, *span), firsts[span[0]]) for span in spans]

    frame = Frame(*columns_of(_kernel.arrow_type(schema.__arrow_c_schema__())), stretches, stated_rows=firsts[-1])
    return frame._replace(int96=[one.path_in_schema for one in stored if one.physical_type == "INT96"])

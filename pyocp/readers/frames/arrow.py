"""Reads Arrow streams and Parquet files."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyocp import _kernel
from pyocp.errors import DataError, naive_times
from pyocp.market.ticks import Ticks
from pyocp.readers.containers.decoding import FREE_EXPANSION, MAX_EXPANSION, too_compressed
from pyocp.readers.frames.python_values import with_index
from pyocp.readers.lanes import ROWS_FOR_A_THREAD
from pyocp.readers.layout import date_in_name
from pyocp.readers.source import Part, Reading, Source
from pyocp.readers.text.header import recognise
from pyocp.readers.text.parser import Rows


class Stretch(NamedTuple):
    """Some of a table's rows: those from `begin` to `end` of what `batches` gives, which starts at row `first`."""

    batches: Iterator[Any]
    first: int = 0
    begin: int = 0
    end: int = 2**63


# Given the names of the columns that are wanted, and the most stretches. The batches may have other columns too.
Stretches = Callable[[Sequence[str], int], list[Stretch]]


class ArrowSource(Source):
    def __init__(self, name: str, schema: Any, stretches: Stretches, reading: Reading) -> None:
        self.name, self._stretches, self._reading = name, stretches, reading
        if schema.format != "+s":
            raise TypeError("ticks must be a table, not a single column")
        layout = self._layout = recognise(name, [child.name or "" for child in schema.children], reading.options)
        time = schema.child(layout.columns["time"])
        if re.fullmatch("ts.:", time.format) and not (reading.options.timezone or layout.format.timezone):
            raise naive_times(f"{name}, column {time.name}")
        if layout.format.dated_by_name:
            layout.date = date_in_name(name) or layout.date
        self.amends = "action" in layout.columns
        if "id" in layout.columns and not self.amends and schema.child(layout.columns["id"]).format == "+s":
            del layout.columns["id"]  # nothing can be read of it, and nothing may need it
        layout.narrow()
        self._held: list[Any] | None = None

    def foresee(self) -> list[Ticks] | None:
        if self._reading.read_ids and "correction" in self._layout.columns:
            return None
        batches = self._batches() if self.amends else []
        if not batches:
            return []
        self._learn_spelling(batches[0])
        rows = self._rows(Reading(self._reading.options))
        return [ticks for batch in batches for ticks in rows.amendments(self._select(batch))]

    def parts(self, most: int) -> list[Part]:
        if self.in_memory:
            count = sum(map(len, self._batches()))
            most = max(1, min(most, count // ROWS_FOR_A_THREAD))
            cuts = itertools.pairwise(count * share // most for share in range(most + 1))
            stretches = [Stretch(iter(self._batches()), 0, *cut) for cut in cuts]
        else:
            stretches = self._stretches(self._layout.header, most)
        for batch in filter(len, stretches[0].batches):
            self._learn_spelling(batch)
            stretches[0] = stretches[0]._replace(batches=itertools.chain([batch], stretches[0].batches))
            break
        return [self._read(stretch, self._rows(self._reading)) for stretch in stretches]

    def _batches(self) -> list[Any]:
        if self._held is None:
            self._held = list(filter(len, self._stretches(self._layout.header, 1)[0].batches))
        return self._held

    def _select(self, batch: Any) -> _kernel.ArrowColumns:
        names = [child.name for child in batch.schema.children]
        return select(batch, [names.index(name) for name in self._layout.header], self.name)

    def _learn_spelling(self, batch: Any) -> None:
        self._layout.learn_spelling(cells_of(self._select(batch), 400), self._reading.options)

    def _rows(self, reading: Reading) -> Rows:
        return Rows(self._layout, reading, lambda row: f"{self.name}, row {row}")

    def _read(self, stretch: Stretch, rows: Rows) -> Part:
        done = 0
        for batch in stretch.batches:
            begin, end = max(stretch.begin - done, 0), min(stretch.end - done, len(batch))
            if begin < end:
                rows.lines = stretch.first + done + begin
                yield from rows.read_arrow(self._select(batch), begin, end)
            done += len(batch)


def select(batch: Any, places: Sequence[int], name: str) -> _kernel.ArrowColumns:
    columns = _kernel.ArrowColumns(batch)
    for at in places:
        try:
            columns.select(at)
        except ValueError as error:
            raise DataError(f"{name}, column {batch.schema.child(at).name}: {error}") from None
    return columns


def cells_of(columns: _kernel.ArrowColumns, rows: int) -> list[list[str]]:
    lines = columns.lines(0, rows)[: -_kernel.PADDING].decode("utf-8", "replace").split("\n")
    return [line.split(_kernel.ARROW_DELIMITER) for line in lines[:-1]]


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


def open_stream(frame: Any) -> tuple[Any, Stretches]:
    """A frame's schema and its batches."""
    import nanoarrow as na

    library = type(frame).__module__
    if "duckdb" in library:  # a connection runs one query at a time, so this one must wait its turn
        return na.c_array_stream(frame.limit(0)).get_schema(), lambda *_: [Stretch(iter(na.c_array_stream(frame)))]
    stream = na.c_array_stream(_without_copying(frame) if library.startswith("pandas") and frame.ndim == 2 else frame)
    return stream.get_schema(), lambda *_: [Stretch(iter(stream))]


def open_parquet(name: str, path: Path) -> tuple[Any, Stretches]:
    import nanoarrow as na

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
    stored = map(groups[0].column, range(groups[0].num_columns)) if groups else ()
    coded = [one.path_in_schema for one in stored if one.physical_type == "BYTE_ARRAY" and one.has_dictionary_page]

    def batches(names: Sequence[str], start: int, stop: int) -> Iterator[Any]:
        with opened(read_dictionary=[name for name in coded if name in names]) as file:
            for group in range(start, stop):
                # Row groups divide unevenly among the stretches, and pyarrow's own threads take up the slack.
                yield from map(na.c_array, file.iter_batches(1 << 18, [group], list(names), use_threads=True))

    def stretches(names: Sequence[str], most: int) -> list[Stretch]:
        most = max(1, min(most, firsts[-1] // ROWS_FOR_A_THREAD))
        cuts = sorted(
            {int(np.abs(np.array(firsts) - firsts[-1] * share / most).argmin()) for share in range(1, most)}
            - {0, len(groups)}
        )
        spans = list(itertools.pairwise([0, *cuts, len(groups)]))
        return [Stretch(batches(names, *span), firsts[span[0]]) for span in spans]

    return na.c_schema(schema), stretches

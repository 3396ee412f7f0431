"""Reads ticks or quotes from a table's Arrow batches."""

import itertools
import re

from pyocp import _kernel
from pyocp.errors import naive_times
from pyocp.market.findings import Findings
from pyocp.market.ticks import Ticks
from pyocp.readers.frames.batches import TABLE_FORMAT, Batch, Frame, Stretch, cells_of
from pyocp.readers.frames.row_groups import RowGroups
from pyocp.readers.lakes.selection import Glance
from pyocp.readers.lanes import ROWS_FOR_A_THREAD
from pyocp.readers.layout import date_in_name
from pyocp.readers.source import Part, Reading, Source
from pyocp.readers.text.header import recognise
from pyocp.readers.text.parser import Probe, Rows


class ArrowSource(Source):
    def __init__(self, name: str, frame: Frame, reading: Reading) -> None:
        self.name, self.in_memory, self._stretches, self._reading = name, frame.in_memory, frame.stretches, reading
        layout = self._layout = recognise(name, frame.names, reading.options)
        time = layout.columns["time"]
        if re.fullmatch("ts.:", frame.format_of(time)) and not (reading.options.timezone or layout.format.timezone):
            raise naive_times(f"{name}, column {frame.names[time]}", is_int96=frame.names[time] in frame.int96)
        if layout.format.dated_by_name:
            layout.date = date_in_name(name) or layout.date
        self.amends = "action" in layout.columns
        if "id" in layout.columns and not self.amends and frame.format_of(layout.columns["id"]) == TABLE_FORMAT:
            del layout.columns["id"]  # Nothing can be read of it, and nothing may need it.
        layout.narrow()
        self._held: list[Batch] | None = None
        self._groups = None
        if frame.of_groups is not None:
            self._groups = RowGroups(frame, layout, reading)
            wanted = self._groups.wanted(reading.selection)
            self._stretches = frame.of_groups(wanted, self._groups.ids(wanted)).stretches
            if self._groups.count - 1 not in wanted:
                self.ends = ()  # The file stops in a day or a symbol that is not wanted.

    def glance(self) -> Glance:
        if self._groups is None:
            batch = next((one for one in self._stretches(self._layout.header, 1)[0].batches if one.rows), None)
            lines = self._select(batch).lines(0, 1)[: -_kernel.PADDING].splitlines() if batch else []
            return Glance(Probe(self._layout, self._reading).days(lines))
        days = [self._groups.days(group) for group in range(self._groups.count)]
        return Glance(frozenset().union(*filter(None, days)), is_all=None not in days)

    def foresee(self) -> list[Ticks] | None:
        if self._reading.read_ids and "correction" in self._layout.columns:
            return None
        batches = self._batches() if self.amends else []
        if not batches:
            return []
        self._learn_spelling(batches[0])
        rows = self._rows(Reading(self._reading.options._replace(findings=Findings())))
        return [ticks for batch in batches for ticks in rows.amendments(self._select(batch))]

    def parts(self, most: int) -> list[Part]:
        if self.in_memory:
            count = sum(batch.rows for batch in self._batches())
            most = max(1, min(most, count // ROWS_FOR_A_THREAD))
            cuts = itertools.pairwise(count * share // most for share in range(most + 1))
            stretches = [Stretch(iter(self._batches()), *cut) for cut in cuts]
        else:
            stretches = self._stretches(self._layout.header, most)
        for batch in (batch for batch in stretches[0].batches if batch.rows):
            self._learn_spelling(batch)
            stretches[0] = stretches[0]._replace(batches=itertools.chain([batch], stretches[0].batches))
            break
        return [self._read(stretch, self._rows(self._reading)) for stretch in stretches]

    def _batches(self) -> list[Batch]:
        if self._held is None:
            self._held = [batch for batch in self._stretches(self._layout.header, 1)[0].batches if batch.rows]
        return self._held

    def _select(self, batch: Batch) -> _kernel.ArrowColumns:
        return batch.select([batch.names.index(name) for name in self._layout.header], self.name)

    def _learn_spelling(self, batch: Batch) -> None:
        self._layout.learn_spelling(cells_of(self._select(batch), 400), self._reading.options)

    def _rows(self, reading: Reading) -> Rows:
        return Rows(self._layout, reading, lambda row: f"{self.name}, row {row}")

    def _read(self, stretch: Stretch, rows: Rows) -> Part:
        done = 0
        for batch in stretch.batches:
            begin, end = max(stretch.begin - done, 0), min(stretch.end - done, batch.rows)
            if begin < end:
                rows.lines = (done if batch.first is None else batch.first) + begin
                yield from _read_batch(self._select(batch), begin, end, rows)
            done += batch.rows


def _read_batch(columns: _kernel.ArrowColumns, begin: int, end: int, rows: Rows) -> Part:
    """A row may be null as a whole, and then its columns hold values that mean nothing."""
    nulls = columns.null_rows()
    for null in nulls[(begin <= nulls) & (nulls < end)].tolist():
        yield from rows.read_arrow(columns, begin, null)
        rows.refuse_null_row()
        begin = null + 1
    yield from rows.read_arrow(columns, begin, end)

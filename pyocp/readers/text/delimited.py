"""Reads a file of delimited text: a plain one in stretches, one for each thread, and any other as a stream."""

import contextlib
import datetime as dt
import functools
import io
import itertools
import re
from collections.abc import Iterator

from pyocp import _kernel
from pyocp.errors import DataError, UnknownFormat, may_be_cut
from pyocp.market import flaws
from pyocp.market.findings import only
from pyocp.market.ticks import Ticks
from pyocp.readers import dialect
from pyocp.readers.containers import chunks
from pyocp.readers.containers.files import Input
from pyocp.readers.lakes.selection import Glance
from pyocp.readers.layout import Layout, date_in_name
from pyocp.readers.other_data import refuse_fixed_width
from pyocp.readers.source import Part, Reading, Source
from pyocp.readers.text.cut_rows import cut_cell
from pyocp.readers.text.header import fit, recognise
from pyocp.readers.text.parser import Probe, Rows
from pyocp.readers.vendors import HEADERLESS

BYTES_FOR_A_THREAD = 16 << 20  # fewer do not repay a sieve of their own


class DelimitedFile(Source):
    def __init__(self, input: Input, reading: Reading) -> None:
        self._input, self._reading, self.name, self.size = input, reading, input.name, input.size
        with input.open() as stream:
            head, self._verbatim = stream.head, stream.verbatim and input.path is not None
            self._checksummed = stream.compressed or input.zipped
        lines = head.split(b"\n")
        if len(lines[0]) > _kernel.MAX_LINE:
            raise UnknownFormat(f"{self.name}, line 1: it is longer than the limit of {_kernel.MAX_LINE:,} bytes")
        self._layout, self._header_lines = self._read_header([dialect.decode(line) for line in lines[:400]])
        self._start = sum(len(line) + 1 for line in lines[: self._header_lines])
        self.date, self.amends = self._layout.only_day, "action" in self._layout.columns
        if rows := head[self._start :].strip():
            self.fingerprint = (hash(rows), self._layout.date, self._layout.symbol)
        self._stretches: list[Rows] = []
        self._positions = [0]
        self._unended: list[bytes] = []  # the last line, if it has no line end
        self._sample = lines[self._header_lines : -1][:20]

    def _read_header(self, lines: list[str]) -> tuple[Layout, int]:
        """The layout, and how many lines come before the rows."""
        options = self._reading.options
        refuse_fixed_width(self.name, lines)
        for headerless in HEADERLESS.values():
            if found := headerless(self.name, lines, options):
                return found
        if options.columns and all(name.isdecimal() for name in options.columns.values()):  # there is no header
            at, delimiter = -1, dialect.find_header(lines[:1], lambda cells: 0)[1]
            header = [str(number + 1) for number in range(len(dialect.split_cells(lines[0], delimiter)))]
        else:
            at, delimiter = dialect.find_header(lines, lambda cells: fit(cells, options))
            header = [name.strip() for name in dialect.split_cells(lines[at], delimiter)]
        rows = [dialect.split_cells(line, delimiter) for line in lines[at + 1 :]]
        layout = recognise(f"{self.name}, line {max(at + 1, 1)}", dialect.fit_to_rows(header, rows), options)
        layout.delimiter = delimiter
        layout.learn_spelling(rows, options)
        if layout.format.dated_by_name and "date" not in layout.columns:
            time = next((row[layout.columns["time"]] for row in rows if len(row) == layout.cells), "")
            if re.fullmatch(r"\W*(\d{0,15}|\d\d?:[\d:.]+)\W*", time):
                layout.only_day = layout.date = date_in_name(self.name) or options.date
        return layout, at + 1

    @property
    def position(self) -> int:
        return sum(self._positions)

    def glance(self) -> Glance:
        lines = self._sample
        if self._verbatim:
            with self._open(max(self._start, self.size - 4096)) as file:
                lines = lines + file.read().splitlines()[-2:]
        return Glance(Probe(self._layout, self._reading).days(lines))

    def parts(self, most: int) -> list[Part]:
        count = min(most, self.size // BYTES_FOR_A_THREAD) if self._verbatim else 1
        if count <= 1:
            self._stretches = [Rows(self._layout, self._reading, functools.partial(self._place, None))]
            return [self._stream(self._stretches[0])]
        starts = [self._start, *(self._line_after(self.size * share // count) for share in range(1, count))]
        self._stretches = [Rows(self._layout, self._reading, functools.partial(self._place, at)) for at in starts]
        self._positions = [0] * count
        return [self._stretch(number, *span) for number, span in enumerate(itertools.pairwise([*starts, self.size]))]

    def _stream(self, rows: Rows) -> Part:
        threaded = self._reading.threads > 1 and not 0 < self.size < chunks.CHUNK_BYTES // 8
        with self._input.open(last=True) as stream, contextlib.ExitStack() as stack:
            skipped = 0
            while skipped < self._start and (header := stream.read(self._start - skipped)):
                skipped += len(header)

            def parsed(buffers: Iterator[tuple[bytearray, int]]) -> Iterator[Ticks]:
                for buffer, end in buffers:
                    self._positions[0] = stream.position
                    yield from rows.parse(buffer, end)

            # The other thread takes the slowest step: decompressing, or else parsing.
            if threaded and not self._verbatim:
                buffers = chunks.read_ahead(chunks.whole_lines(stream.readinto, self._unended.append, chunks.AHEAD + 1))
                yield from parsed(stack.enter_context(contextlib.closing(buffers)))
            else:
                batches = parsed(chunks.whole_lines(stream.readinto, self._unended.append))
                yield from chunks.read_ahead(batches) if threaded else batches

    def _open(self, at: int) -> io.BufferedReader:
        assert self._input.path is not None
        file = self._input.path.open("rb")
        file.seek(at)
        return file

    def _line_after(self, offset: int) -> int:
        with self._open(offset) as file:
            return max(self._start, offset + len(file.readline(2 * _kernel.MAX_LINE)))

    def _stretch(self, number: int, begin: int, end: int) -> Part:
        with self._open(begin) as file:
            buffers = chunks.whole_lines(lambda view: file.readinto(view[: end - file.tell()]), self._unended.append)
            for buffer, filled in buffers:
                self._positions[number] = file.tell() - begin
                yield from self._stretches[number].parse(buffer, filled)
            if file.tell() < end:
                raise DataError(f"{self.name}: the file shrank while it was being read")

    def _place(self, start: int | None, line: int) -> str:
        """Of a line in the stretch that starts at an offset. Only an error pays for counting the lines before that."""
        if start is None:
            return f"{self.name}, line {self._header_lines + line + 1}"
        with self._open(0) as file:
            line += sum(file.read(min(1 << 20, start - at)).count(b"\n") for at in range(0, start, 1 << 20))
        return f"{self.name}, line {line + 1}"

    def finish(self) -> None:
        self._check_trailers()
        if self._unended and not self._checksummed:
            self._check_last_row(self._unended[-1])
        self._stretches = []

    def _check_last_row(self, line: bytes) -> None:
        probe = Probe(self._layout, self._reading)
        if (cell := cut_cell(line, self._sample, self._layout, probe)) is None:
            return
        (date, symbol), last = probe.scope(line), self._layout.cells - 1
        fields = {field for field, at in self._layout.columns.items() if at == last}
        date, symbol = (
            self.date if fields & {"date", "time"} else date,
            None if fields & {"symbol", "suffix"} else symbol,
        )
        number = self._header_lines + sum(stretch.lines for stretch in self._stretches)
        place = f"{self.name}, line {number}, column {last + 1} ({self._layout.header[last]})"
        self._reading.findings.add(flaws.CUT_ROW, may_be_cut(cell), place, date=date, symbols=only(symbol))

    def _check_trailers(self) -> None:
        """Files that were joined have one each."""
        lines, rows = self._header_lines, 0
        right: dict[dt.date | None, bool] = {}
        for stretch in self._stretches:
            for line, before, stated, day in stretch.trailers:
                date, found = self.date or date_in_name(day), rows + before
                right[date] = right.get(date, True) and stated == found
                if stated != found:
                    flaw = flaws.MISSING_ROWS if stated > found else flaws.EXTRA_ROWS
                    text = f"the END line counts {stated:,} rows, not {found:,}"
                    self._reading.findings.add(flaw, text, f"{self.name}, line {lines + line + 1}", date=date)
                rows = -before
            lines, rows = lines + stretch.lines, rows + stretch.rows
        self.lacks_end_line = rows > 0 and bool(self._layout.format.trailer)
        if rows == 0:  # any after the last END line are of a file that has lost its own
            self._reading.whole_days.update(date for date in right if date and right[date])
            if right and all(right.values()):
                self.ends = ()  # It is shown to be whole, however early its last symbol stops.

"""Streams delimited text through the native parser: Daily TAQ, WRDS TAQ and pyocp's own CSV."""

import collections
import contextlib
import csv
import datetime as dt
import os
import re
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from pyocp import _kernel, clock
from pyocp.errors import CallError, DataError, amount_problem, warn
from pyocp.exchanges import LETTERS
from pyocp.readers import layouts
from pyocp.readers.corrections import Corrections
from pyocp.readers.streams import FilePath, Stream
from pyocp.ticks import Ticks

if TYPE_CHECKING:
    from pyocp._kernel import Parsed

CHUNK_BYTES = 4 << 20

_UNREADABLE = {
    "date": "is not a date like 2026-12-18 or 20261218, from 1980 to 2099",
    "time": f"is not {clock.TIME_FORMS}",
    "symbol": "is not printable ASCII",
    "suffix": "is not printable ASCII",
    "action": "is not trade, bust or correct",
    "exchange": "is not a tape letter, MIC or name of an exchange",
    "facility": "is not a letter",
    "correction": "is not a correction code (00, 01, 07, 08, 10, 11 or 12)",
    "source": "is not C or N",
    "tape": "is not A, B or C",
}


def instruction_set() -> str:
    """The best that this processor has, unless PYOCP_SIMD names another."""
    name = os.environ.get("PYOCP_SIMD") or _kernel.INSTRUCTION_SETS[-1]
    if name not in _kernel.INSTRUCTION_SETS:
        raise CallError(f"PYOCP_SIMD is {name!r}, but this machine has only {', '.join(_kernel.INSTRUCTION_SETS)}")
    return name


def split_cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.strip("\r\n")], delimiter=delimiter), [])
    except csv.Error:
        return line.split(delimiter)


def guess_delimiter(header: str) -> str:
    return max(",|\t;", key=header.count)


def date_in_name(name: str) -> dt.date | None:
    for digits in re.findall(r"(?<!\d)\d{8}(?!\d)", Path(name).name):
        with contextlib.suppress(CallError):
            return clock.to_date(digits)
    return None


class DelimitedFile:
    """Opening one reads its header. Its ticks can be read once."""

    def __init__(self, path: FilePath, date: dt.date | None) -> None:
        self.name = os.fspath(path)
        self._stream = Stream(path)
        with contextlib.ExitStack() as on_error:
            on_error.push(self._stream)
            self._read_header(date)
            on_error.pop_all()
        self.size = Path(path).stat().st_size
        self._stream.rest()

    def _read_header(self, date: dt.date | None) -> None:
        start = self._stream.read(2 * _kernel.MAX_LINE)
        if not start.strip():
            raise DataError(f"{self.name}: the file is empty")
        line, _, self._rest = start.partition(b"\n")
        header = line.decode("utf-8-sig", "replace")
        self._delimiter = guess_delimiter(header)
        self._header = split_cells(header, self._delimiter)
        self._format, self._columns = layouts.recognise(f"{self.name}, line 1", self._header)
        self.amends = "action" in self._columns
        """Whether its busts and corrections can name any trade, and not only those that it marks."""
        self.date = None
        """The one day that it holds, if that is known before reading it."""
        if self._format.packed_clock:
            first = split_cells(self._rest.partition(b"\n")[0].decode("ascii", "replace"), self._delimiter)
            time = first[self._columns["time"]] if len(first) == len(self._header) else ""
            if not re.search(r"-|\d{16}", time):
                self.date = date_in_name(self.name) or date
        self._clock_date = self.date or date

    def close(self) -> None:
        self._stream.__exit__()

    @property
    def position(self) -> int:
        return self._stream.position

    def read(self, corrections: Corrections, threads: int, read_ids: bool) -> Generator[Ticks, None, None]:
        parser = _kernel.Parser(
            delimiter=self._delimiter,
            cells=len(self._header),
            columns=self._columns,
            day=None if self._clock_date is None else clock.day_number(self._clock_date),
            packed_clock=self._format.packed_clock,
            read_ids=read_ids,
            zone=clock.weekly_offsets(),
            exchange_names=LETTERS,
            instruction_set=instruction_set(),
        )
        lines, rows = 1, 0
        for parsed, bad_line in self._parsed(parser, threads):
            lines += parsed["lines"]
            ticks = Ticks(parsed["rows"], dict(parsed["columns"]), parsed["span"])
            rows += ticks.rows + corrections.note(ticks, parsed["coded_rows"])
            yield ticks
            if parsed["problem"]:
                lines += 1
                cells = split_cells(bad_line.decode("utf-8", "backslashreplace"), self._delimiter)
                if not self._is_trailer(bad_line):
                    raise self._error(lines, cells, parsed["problem"], parsed["column"])
                if len(cells) > 2 and cells[2].strip().isdecimal() and int(cells[2][:20]) != rows:
                    warn(f"{self.name}, line {lines}: the END line counts {int(cells[2][:20]):,} rows, not {rows:,}")

    def _parsed(self, parser: _kernel.Parser, threads: int) -> Iterator[tuple["Parsed", bytes]]:
        """In file order, each with the line that it stopped at. Reading runs ahead while other threads parse."""
        ahead = 0 if threads == 1 else threads + 1
        chunks = self._chunks(ahead + 1)
        if threads == 1:
            for chunk in chunks:
                yield from self._parse(parser, *chunk)
            return
        with ThreadPoolExecutor(threads) as pool:
            pending: collections.deque[Future[list[tuple[Parsed, bytes]]]] = collections.deque()
            for chunk in chunks:
                pending.append(pool.submit(self._parse, parser, *chunk))
                while len(pending) > ahead or (pending and pending[0].done()):
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()

    def _chunks(self, buffers: int) -> Iterator[tuple[bytearray, int]]:
        """Buffers that start with whole lines, and where those end. Each is used again after `buffers` more."""
        ring = collections.deque(bytearray() for _ in range(buffers))
        rest = self._rest
        while True:
            buffer = ring[0] = ring[0] or bytearray(CHUNK_BYTES + 2 * _kernel.MAX_LINE + 1 + _kernel.PADDING)
            buffer[: len(rest)] = rest
            read = self._stream.readinto(memoryview(buffer)[len(rest) : len(rest) + CHUNK_BYTES])
            filled = len(rest) + read
            end = buffer.rfind(b"\n", 0, filled) + 1
            if filled > end and (read == 0 or filled - end > _kernel.MAX_LINE):
                buffer[filled] = ord("\n")  # the last line, or one so long that the parser will refuse it
                end = filled = filled + 1
            rest = bytes(buffer[end:filled])
            if end:
                yield buffer, end
                ring.rotate()
            if read == 0:
                return

    def _parse(self, parser: _kernel.Parser, buffer: bytearray, end: int) -> list[tuple["Parsed", bytes]]:
        done, begin = [], 0
        while begin < end:
            parsed = parser.parse(buffer, begin, end, (end - begin) // 48 + 64)
            begin, bad_line = parsed["end"], b""
            if parsed["problem"]:
                stop = buffer.index(b"\n", begin) + 1
                bad_line = bytes(buffer[begin : min(stop, begin + _kernel.MAX_LINE)])
                begin = stop if self._is_trailer(bad_line) else end
            done.append((parsed, bad_line))
        return done

    def _is_trailer(self, line: bytes) -> bool:
        first = line.partition(self._delimiter.encode())[0].strip()
        return self._format is layouts.DAILY_TAQ and self._columns["symbol"] != 0 and first == b"END"

    def _error(self, line: int, cells: list[str], problem: str, column: int) -> DataError:
        where = f"{self.name}, line {line}"
        if column < 0:
            why = {
                "cell_count": f"it has {len(cells)} cells, but the header has {len(self._header)}",
                "unclosed_quote": "a quotation mark is not closed",
                "line_too_long": f"it is longer than the limit of {_kernel.MAX_LINE:,} bytes",
            }[problem]
            return DataError(f"{where}: {why}: {self._delimiter.join(cells)[:80]!r}")
        field = next(field for field, at in self._columns.items() if at == column)
        if field in ("price", "size"):
            why = amount_problem(problem, _kernel.PRICE_LIMIT if field == "price" else _kernel.SIZE_LIMIT)
        elif problem == "no_date":
            why = "has no date: give --date" + ", or keep the date in the file's name" * self._format.packed_clock
        elif problem == "too_long":
            why = "has more than four letters" if field == "conditions" else "makes a symbol of over 16 characters"
        else:
            why = "is empty" if problem == "empty" else _UNREADABLE.get(field, "is not a 64-bit integer")
        value = cells[column] if column < len(cells) else ""
        return DataError(f"{where}, column {column + 1} ({self._header[column].strip()}): {value[:80]!r} {why}")

"""Runs the native parser over lines of text, and deals with those that it stops at."""

import dataclasses
import datetime as dt
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import SYMBOL_FORM, DataError, amount_problem, date_problem
from pyocp.market import clock, flaws
from pyocp.market.findings import only
from pyocp.market.tape_history import ODD_LOTS_JOIN, VENDORS_ODD_LOT
from pyocp.market.ticks import Ticks
from pyocp.readers.dialect import decode, split_cells
from pyocp.readers.extent import Extent
from pyocp.readers.formats import plain
from pyocp.readers.layout import Layout
from pyocp.readers.set_aside import NEGATIVE_SIZE, why_set_aside
from pyocp.readers.shapes import SEQUENCED
from pyocp.readers.source import Reading

ROWS_AT_A_TIME = 32_768
_ODD_LOTS_JOIN = clock.day_number(ODD_LOTS_JOIN) * clock.DAY
_CODED = ("conditions", "exchange", "action")  # A table of codes may have these fields.
_UNREADABLE = {
    "time": f"is not {clock.TIME_FORMS}",
    "symbol": f"is not {SYMBOL_FORM}",
    "suffix": "is not the suffix of a symbol",
    "action": "is not trade, bust or correct",
    "conditions": "are not sale conditions as this format writes them",
    "exchange": "is not a tape letter, MIC or name of an exchange, nor this format's number for one",
    "facility": "is not a letter, nor this format's number for a reporting facility",
    "correction": "is not a correction code (00, 01, 07, 08, 10, 11 or 12)",
    "source": "is not C or N",
    "tape": "is not A, B or C",
    **dict.fromkeys(["quote_condition", "indicator", "luld", "status"], "is not one letter or digit"),
}


def _sequence_parser(layout: Layout, reading: Reading) -> _kernel.Parser | None:
    """One that gives sequence numbers as ids, where they must tell apart the trades that have none."""
    columns = layout.columns
    if not reading.options.dedupe or "sequence" not in columns or "action" in columns:
        return None
    columns = layout.only("correction").columns | {"id": columns["sequence"]}  # so that it drops the same records
    format = layout.format._replace(text_ids=True)
    return dataclasses.replace(layout.only(), columns=columns, format=format).parser(reading.options.timezone)


def _fill_ids(ids: NDArray[np.uint64], sequences: NDArray[np.uint64]) -> None:
    np.copyto(ids, sequences | np.uint64(SEQUENCED), where=(ids == 0) & (sequences != 0))


def _keep_odd_lots(conditions: NDArray[Any], times: NDArray[Any]) -> None:
    """A vendor's flag for an odd lot is read as I, which the kernel takes for an eligible trade on these early days."""
    letters = conditions.copy().view(np.uint8).reshape(-1, 4)
    letters[(letters == ord("I")) & (times < _ODD_LOTS_JOIN)[:, None]] = ord(VENDORS_ODD_LOT)
    conditions[:] = letters.view("S4").ravel()


class Probe:
    """Reads what it can of single lines, which may be bad."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self._layout = layout
        self._parser = functools.cache(lambda fields: layout.only(*fields).parser(reading.options.timezone, False))

    def read(self, line: bytes, *fields: str) -> dict[str, Any] | None:
        """The tick that those fields make, by the columns of TICK_DTYPE. None if any of them is bad."""
        line = line.removesuffix(b"\n") + b"\n"
        parsed = self._parser(fields).parse(line + bytes(_kernel.PADDING), 0, len(line), 1)
        return {name: column[0].item() for name, column in parsed["columns"].items()} if parsed["rows"] else None

    def time(self, line: bytes) -> int | None:
        return tick["time"] if (tick := self.read(line, "date", "time")) else None

    def days(self, lines: list[bytes]) -> frozenset[dt.date]:
        """The days of those lines whose times can be read."""
        ticks = (self.read(line, "date", "time") for line in lines)
        return frozenset(clock.day_of(tick["time"]) for tick in ticks if tick)

    def scope(self, line: bytes) -> tuple[dt.date | None, str | None]:
        """Its date and symbol, each if it is beyond doubt. With a cell too many or too few, no cell is."""
        date, symbol = self._layout.only_day, self._layout.symbol
        if date is None and (time := self.time(line)):
            date = clock.day_of(time)
        if "symbol" in self._layout.columns:
            symbol = tick["symbol"].decode() if (tick := self.read(line, "symbol", "suffix")) else None
        return date, symbol


class Rows:
    """One stretch of lines, parsed in order. `place` names a line by its number in the stretch, from 0."""

    def __init__(self, layout: Layout, reading: Reading, place: Callable[[int], str]) -> None:
        self._layout, self._reading, self._place = layout, reading, place
        self.bad_rows = reading.bad_rows()
        self.lines = self.rows = 0
        self.trailers: list[tuple[int, int, int, str]] = []
        """For each END line: its number, the rows before it, and the count and date that it states."""
        self._parser = layout.parser(reading.options.timezone, reading.read_ids, reading.id_spans)
        self._probe = Probe(layout, reading)
        self._sequences = _sequence_parser(layout, reading)
        self._has_unread_cancels = False
        self._no_cancels = Extent(flaws.NO_CANCELS, reading.findings)

    def parse(self, buffer: bytes | bytearray, end: int) -> Iterator[Ticks]:
        """`buffer` holds whole lines up to `end`, and padding after that."""
        begin, capacity = 0, end // 32 + 64
        while begin < end:
            parsed = self._parser.parse(buffer, begin, end, capacity)
            start, begin = begin, parsed["end"]
            coded = parsed["coded_rows"]
            if self._sequences and not (parsed["columns"]["id"].all() and coded["tick"]["id"].all()):
                again = self._sequences.parse(buffer, start, begin, capacity)
                _fill_ids(parsed["columns"]["id"], again["columns"]["id"])
                _fill_ids(coded["tick"]["id"], coded["sequence"])
            yield from self._ticks(parsed)
            if parsed["problem"]:
                stop = buffer.index(b"\n", begin) + 1
                self._stopped_at(
                    bytes(buffer[begin : min(stop, begin + _kernel.MAX_LINE)]), parsed["problem"], parsed["column"]
                )
                begin, self.lines, capacity = stop, self.lines + 1, 1024

    def read_arrow(self, columns: _kernel.ArrowColumns, begin: int, end: int) -> Iterator[Ticks]:
        """Rows of a batch whose columns are the layout's. A bad one is written as text, to find what is wrong."""
        reader, as_text = _kernel.ArrowTicks(columns, self._parser), 1
        while begin < end:
            wanted = min(ROWS_AT_A_TIME, end - begin)
            parsed = reader.read(begin, 0 if self._sequences else wanted)
            begin = parsed["end"]
            yield from self._ticks(parsed)
            if parsed["lines"] < wanted:
                as_text = min(2 * as_text if parsed["lines"] < 1000 else 1, ROWS_AT_A_TIME, end - begin)
                text = columns.lines(begin, begin + as_text)
                yield from self.parse(text, len(text) - _kernel.PADDING)
                begin += as_text

    def refuse_null_row(self) -> None:
        self.bad_rows.add(f"{self._place(self.lines)}: the row is null")
        self.lines, self.rows = self.lines + 1, self.rows + 1

    def amendments(self, columns: _kernel.ArrowColumns) -> Iterator[Ticks]:
        """A batch's busts and corrections, less any bad ones."""
        rows = _kernel.ArrowTicks(columns, self._parser).amending_rows().tolist()
        text = b"".join(columns.lines(row, row + 1)[: -_kernel.PADDING] for row in rows) + bytes(_kernel.PADDING)
        begin, end = 0, len(text) - _kernel.PADDING
        while begin < end:
            parsed = self._parser.parse(text, begin, end, 1024)
            yield Ticks(parsed["rows"], dict(parsed["columns"]))
            begin = text.index(b"\n", parsed["end"]) + 1 if parsed["problem"] else parsed["end"]

    def _ticks(self, parsed: "_kernel.Parsed") -> Iterator[Ticks]:
        ticks, coded = Ticks(parsed["rows"], dict(parsed["columns"]), parsed["span"]), parsed["coded_rows"]
        if parsed["span"][0] < _ODD_LOTS_JOIN and self._layout.flags_odd_lots:
            _keep_odd_lots(parsed["columns"]["conditions"], parsed["columns"]["time"])
            _keep_odd_lots(coded["tick"]["conditions"], coded["tick"]["time"])
        if parsed["has_unread_cancels"] and not self._has_unread_cancels:
            self._has_unread_cancels = True  # Naming a place may read the file from its start, so it is done once.
            name = self._layout.header[self._layout.columns["unread_action"]]
            text = f"the column {name!r} marks cancels or corrections, but is not read, so those count as trades"
            self._reading.findings.add(flaws.UNREAD_CANCELS, text, self._place(0).rpartition(", ")[0])
        self.lines += parsed["lines"]
        self.rows += ticks.rows + (self._reading.corrections.note(ticks, coded) if len(coded) else 0)
        if self._layout.hides_cancels:
            self._no_cancels.add(ticks)
        if ticks.rows:
            yield ticks

    def _stopped_at(self, line: bytes, problem: str, column: int) -> None:
        layout = self._layout
        cells = split_cells(decode(line), layout.delimiter)
        if problem == "line_too_long":  # the rest of it cannot be told from the next row
            raise DataError(self._reason(cells, problem, column))
        if cells[0].strip() == layout.format.trailer != "" and layout.columns.get("symbol") != 0:
            if len(cells) > 2 and cells[2].strip().isdecimal():
                self.trailers.append((self.lines, self.rows, int(cells[2][:20]), cells[1].strip()))
            return
        if not "".join(cells).strip(" \t\x1a\xa0\ufeff") or self._is_header(cells) or line.startswith(b"# "):
            return
        if why := why_set_aside(layout, cells, problem, column, lambda: self._probe.time(line)):
            self.bad_rows.set_aside[why] += 1
            if why == NEGATIVE_SIZE:
                date, symbol = self._probe.scope(line)
                self._reading.findings.add(flaws.NEGATIVE_SIZE, date=date, symbols=only(symbol))
            self.rows += 1
            return
        reason = self._reason(cells, problem, column) if self.bad_rows.wants_reason else ""
        self.bad_rows.add(reason, *self._probe.scope(line))
        self.rows += 1

    def _is_header(self, cells: list[str]) -> bool:
        """Files that were joined repeat it."""
        header = self._layout.header
        return len(cells) == len(header) and all(plain(a) == plain(b) for a, b in zip(cells, header, strict=True))

    def _lacking_code(self, field: str, cell: str) -> str:
        code = self._parser.lacking_condition(cell.encode()).decode(errors="replace") if field == "conditions" else cell
        which = "is a code that" if code in ("", cell) else f"has the code {code[:80]!r}, which"
        return f"{which} --codes lacks: give it a row there, with the field {field}"

    def _reason(self, cells: list[str], problem: str, column: int) -> str:
        layout, where = self._layout, self._place(self.lines)
        if column < 0:
            why = {
                "cell_count": f"it has {len(cells)} cells, but the header has {layout.cells}",
                "unclosed_quote": "a quotation mark is not closed, and no cell may hold a line break",
                "line_too_long": f"it is longer than the limit of {_kernel.MAX_LINE:,} bytes",
            }[problem]
            return f"{where}: {why}: {layout.delimiter.join(cells)[:80]!r}"
        field = next(field for field, at in layout.columns.items() if at == column)
        if field.endswith(("price", "size", "bid", "ask")):
            why = amount_problem(problem, _kernel.SIZE_LIMIT if field.endswith("size") else _kernel.PRICE_LIMIT)
        elif problem == "empty":
            why = "is empty" + " (pandas reads the symbol NA so, unless keep_default_na is false)" * (
                field == "symbol" and where.startswith(("the table", "table "))
            )
        elif field == "date" or problem == "ambiguous":
            why = date_problem(problem)
        elif problem == "no_date":
            why = "has no date: give --date" + ", or keep the date in the file's name" * layout.format.dated_by_name
        elif field == "time" and (zone := clock.zone_problem("".join(cells[column : column + 1]))):
            why = zone
        elif field in layout.codes and problem == "unreadable":
            why = self._lacking_code(field, cells[column].strip())
        elif problem == "too_long":
            why = "has more than four letters" if field == "conditions" else "makes a symbol of over 16 characters"
        else:
            why = _UNREADABLE.get(field, "is not a 64-bit integer")
        may_be_coded = field in _CODED and field not in layout.codes and problem != "empty"
        if may_be_coded and self._reading.can_skip and not layout.of_vendors_json:
            why += ", so if the column has a vendor's own codes, give --codes"
        name = layout.header[column].strip()
        name = name if layout.delimiter == _kernel.DELIMITER else f"{column + 1} ({name})"
        return f"{where}, column {name}: {''.join(cells[column : column + 1])[:80]!r} {why}"

"""Reads JSON with a tick in each object: vendors' stream messages and rows, or any format's column names."""

import contextlib
import dataclasses
import functools
import itertools
import json
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from pyocp import _kernel
from pyocp.errors import DataError, UnknownFormat
from pyocp.market import flaws
from pyocp.market.findings import Findings
from pyocp.readers.containers.chunks import read_ahead
from pyocp.readers.containers.decoding import Stream
from pyocp.readers.containers.files import Input
from pyocp.readers.extent import Extent
from pyocp.readers.layout import Layout
from pyocp.readers.other_data import refuse_columns
from pyocp.readers.shapes import Message, Shape
from pyocp.readers.source import BadRows, Part, Reading, Source
from pyocp.readers.text.cells import padded
from pyocp.readers.text.header import note_hidden_cancels, recognise
from pyocp.readers.text.json_pages import own_layout, page_vendor, read_pages, refuse_codes, scan_pages
from pyocp.readers.text.json_scan import Scanned, ScannedList, long_list
from pyocp.readers.text.json_syntax import JsonText, blocks, document_values, joined, reason, values_in
from pyocp.readers.text.parser import Probe, Rows
from pyocp.readers.vendors import MARK_NAMES, Kind, is_mark, is_streamed, kind_of, note_error, symbol_of

Lines = tuple[bytes, Callable[[int], str]]  # for the parser, and the place of each by its number from 0
_PARSED_AT_ONCE = 4 << 20  # bytes


def _place(name: str, line: int, number: int) -> str:
    return f"{name}, line {line}" + f", object {number}" * bool(number)


def _items(name: str, values: Iterable[tuple[int, Any]]) -> Iterator[tuple[str, Any]]:
    """The objects at the top level or in a list there, each with its place."""
    for line, value in values:
        for number, one in enumerate(value, 1) if isinstance(value, list | ScannedList) else [(0, value)]:
            yield _place(name, line, number), one


def _values(kind: Kind, name: str, data: bytes, number: int) -> Iterable[tuple[int, Any]]:
    return scan_pages(name, data, number, kind) or long_list(data, number) or values_in(name, data, number)


def open_json(input: Input, reading: Reading) -> list[Source]:
    def pages(items: Iterable[tuple[str, Any]], bad_rows: BadRows) -> list[Source]:
        return [page for where, value in items for page in read_pages(input.name, where, value, reading, bad_rows)]

    kind = kind_of(reading.options)
    values_of = functools.partial(_values, kind)
    with input.open() as stream:
        trial = BadRows(skip=reading.options.skip_bad_rows)
        text = JsonText(stream, trial.add, values_of)
        items = _items(input.name, text)
        first = list(itertools.islice(items, 1))
        if not first or not page_vendor(first[0][1], kind):
            values = [value for _, value in (*first, *itertools.islice(items, 1000))]
            return [JsonRows(input, reading, values, hash(stream.head), text.is_document)]
        is_alone = False
        with contextlib.suppress(DataError):  # it is raised again below, in its turn
            is_alone = next(items, None) is None and not trial.count
    if is_alone:  # as most pages are
        return pages(first, trial)
    with input.open(last=True) as stream:
        bad_rows = reading.bad_rows()
        return pages(_items(input.name, JsonText(stream, bad_rows.add, values_of)), bad_rows)


class ObjectRows(Source):
    """One tick for each object. The first few show whose they are."""

    amends = True

    def __init__(self, name: str, reading: Reading, first: list[Any]) -> None:
        self.name, self._reading = name, reading
        kind = self._kind = kind_of(reading.options)
        objects = [value for value in first if isinstance(value, dict)]
        if first and not objects:
            raise UnknownFormat(f"{self.name}: the JSON holds no objects: {first[0]!r:.80}")
        self._keys = list(dict.fromkeys(key for value in objects for key in value))
        self._vendor = None if reading.options.columns else kind.vendor_of(objects[0]) if objects else kind.vendors[0]
        if self._vendor and not any(map(is_streamed, objects)):  # a stream may bring trades later
            refuse_columns(self.name, self._keys, reading.options.quotes)
        if self._vendor and objects:
            refuse_codes(self.name, self._vendor, reading)
        self._layout = own_layout(reading) if self._vendor else self._own_keys(reading)
        # Any object may be the first to have the key that marks a cancel. A vendor's own rows have it only if needed.
        self._hides_cancels = self._layout.hides_cancels and not kind.vendor_of(objects[0])
        self._layout.hides_cancels = False
        self._no_cancels = Findings()
        self._format = self._layout.format

    def _own_keys(self, reading: Reading) -> Layout:
        """An object may leave out what it has no value for, so every column of the format is looked for."""
        layout = recognise(self.name, self._keys, reading.options, sparse=True)
        absent = {field: name for field, name in layout.format.columns.items() if name not in self._keys}
        unsought = {*layout.columns, "date", "symbol", "quote_condition"}  # an empty one of these means something
        absent = {field: name for field, name in absent.items() if field not in unsought}
        columns = layout.columns | {field: len(self._keys) + at for at, field in enumerate(absent)}
        layout = dataclasses.replace(layout, header=[*self._keys, *absent.values()], columns=columns)
        layout.narrow()
        return layout

    def _record(self, value: Any) -> Message | None:
        if not isinstance(value, dict):
            raise DataError(f"{value!r:.80} is not an object")
        if self._vendor is None:
            return self._with_mark(value)
        return self._kind.record_of(value, self._reading.options.ticker, self._vendor)

    def _with_mark(self, value: Message) -> Message:
        """With its mark of a cancel, if it has one, under the key that the layout reads."""
        if (at := self._layout.columns.get("correction")) is None:
            return value
        key = self._layout.header[at]
        for name in (key, *MARK_NAMES):
            if name in value:
                self._hides_cancels = False
                if is_mark(value[name]):
                    return {**value, key: value[name]}
        return value

    def _what_is_known(self, value: Any) -> Message:
        """Of an object that makes no record."""
        if not isinstance(value, dict) or not self._vendor:
            return {}
        vendor = self._kind.vendor_of(value) or self._vendor
        symbol, time = vendor.symbol_and_time(value)
        if vendor.stream_key not in value:
            symbol = symbol_of(value, self._reading.options.ticker)
        return {"symbol": symbol, "time": time}

    def _line(self, where: str, value: Any, bad_rows: BadRows, probe: Probe) -> bytes:
        """Empty for an object that is bad, or is no tick."""
        header = self._layout.header
        try:
            record = self._record(value)
        except DataError as error:
            bad_rows.add(f"{where}: {error}", *probe.scope(_kernel.line_of(self._what_is_known(value), header)))
            return b""
        if record is None:
            note_error(value, self._reading.findings, where)
            return b""
        line = _kernel.line_of(record, header)
        if len(line) == len(header):  # the parser would take it for a blank line
            bad_rows.add(f"{where}: it is no {'quote' if self._layout.format.quotes else 'tick'}: {value!r:.80}")
        return line

    def _lines(self, bad_rows: BadRows, probe: Probe) -> Generator[Lines, None, None]:
        raise NotImplementedError

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        layout, rows, no_cancels = self._layout, None, Extent(flaws.NO_CANCELS, self._no_cancels)
        places: list[Callable[[int], str]] = []
        with contextlib.closing(self._lines(self._reading.bad_rows(), Probe(layout, self._reading))) as batches:
            for text, place in (batch for batch in batches if batch[0]):
                if rows is None:
                    sample = text[:_PARSED_AT_ONCE].decode(errors="replace").split("\n", 400)[:-1]
                    layout.learn_spelling([line.split(layout.delimiter) for line in sample], self._reading.options)
                    rows = Rows(layout, self._reading, lambda line: places[0](line))
                places[:], rows.lines, end = [place], 0, 0
                while (start := end) < len(text):
                    end = text.find(b"\n", start + _PARSED_AT_ONCE) + 1 or len(text)
                    for ticks in rows.parse(*padded(text[start:end])):
                        if self._hides_cancels:
                            no_cancels.add(ticks)
                        yield ticks

    def finish(self) -> None:
        if self._hides_cancels:
            note_hidden_cancels(self._reading.findings, self.name, self._format)
            self._reading.findings.extend(self._no_cancels)


class JsonRows(ObjectRows):
    """The kernel writes the lines of the ordinary objects, and Python the others."""

    def __init__(self, input: Input, reading: Reading, first: list[Any], fingerprint: int, is_document: bool) -> None:
        super().__init__(input.name, reading, first)
        self._input, self.size, self._is_document = input, input.size, is_document
        self._position, self.fingerprint = 0, fingerprint if first else None
        self._shape = _kernel.JsonShape(self._usual_shape(first), self._layout.header)

    def _usual_shape(self, first: list[Any]) -> Shape:
        if self._vendor:
            sample = [value for value in first[::-20] if isinstance(value, dict)] or [{}]
            kinds = [(self._kind.vendor_of(value) or self._vendor, is_streamed(value)) for value in sample]
            vendor, streamed = max(kinds, key=kinds.count)
            return self._kind.shape_of(vendor, streamed=streamed, ticker=self._reading.options.ticker)
        header, barred = self._layout.header, set()
        if (at := self._layout.columns.get("correction")) is not None:  # see _with_mark
            barred = {*MARK_NAMES, header[at]} if self._hides_cancels else {*MARK_NAMES} - {header[at]}
        return Shape({name: [name] for name in header}, barred=barred)

    @property
    def position(self) -> int:
        return self._position

    def _scanned(self, stream: Stream) -> Generator[Scanned, None, None]:
        line = 1
        for data in [joined(self.name, blocks(stream))] if self._is_document else blocks(stream):
            scanned = Scanned(data, line, *self._shape.scan(data, self._is_document))
            line, self._position = line + scanned.line_ends, stream.position
            yield scanned

    def _lines(self, bad_rows: BadRows, probe: Probe) -> Generator[Lines, None, None]:
        threaded = self._reading.threads > 1 and self.size > 1 << 20 and not self._is_document
        with self._input.open(last=True) as stream:
            scans = self._scanned(stream)
            with contextlib.closing(read_ahead(scans) if threaded else scans) as ready:
                for scanned in ready:
                    yield self._completed(scanned, bad_rows, probe)

    def _completed(self, scanned: Scanned, bad_rows: BadRows, probe: Probe) -> Lines:
        left = {at: self._objects(scanned, at, bad_rows) for at in scanned.unwritten}
        lines: dict[int, bytes] = {}
        places: dict[int, list[str]] = {}
        for at, objects in left.items():
            made = [(where, line) for where, value in objects if (line := self._line(where, value, bad_rows, probe))]
            places[at], lines[at] = [where for where, _ in made], b"".join(line for _, line in made)

        def place(line: int) -> str:
            for at, some in places.items():  # in order; every other item made one line
                if line < at:
                    break
                if line < at + len(some):
                    return some[line - at]
                line -= len(some) - 1
            return _place(self.name, *scanned.place(line))

        return scanned.filled(lines), place

    def _objects(self, scanned: Scanned, at: int, bad_rows: BadRows) -> Iterable[tuple[str, Any]]:
        """Those of an item that the kernel left."""
        line, number = scanned.place(at)
        if scanned.is_object(at):
            return [(_place(self.name, line, number), scanned.decoded(at))]
        if self._is_document:
            return _items(self.name, document_values(self.name, scanned.source(at), line, values_in))
        try:
            return _items(self.name, list(values_in(self.name, scanned.source(at), line)))
        except json.JSONDecodeError as error:
            bad_rows.add(reason(self.name, error, line))
            return []

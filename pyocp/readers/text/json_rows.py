"""Reads JSON with a tick in each object: vendors' stream messages and rows, or any format's column names."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from pyocp.errors import DataError, UnknownFormat
from pyocp.market.flaws import Flaw, Flawed
from pyocp.readers.containers.files import Input
from pyocp.readers.extent import Extent
from pyocp.readers.formats import Message
from pyocp.readers.layout import Layout
from pyocp.readers.source import BadRows, Part, Reading, Source
from pyocp.readers.text.cells import as_text, cell
from pyocp.readers.text.header import recognise, warn_of_cancels
from pyocp.readers.text.json_pages import as_line, own_layout, page_vendor, read_pages
from pyocp.readers.text.json_syntax import json_values
from pyocp.readers.text.parser import Probe, Rows
from pyocp.readers.vendors import MARK_NAMES, MESSAGES, is_mark, vendor_of


def _items(stream: Any, bad_rows: BadRows) -> Iterator[tuple[str, Any]]:
    """The objects at the top level or in a list there, each with its place."""
    for line, value in json_values(stream, bad_rows.add):
        if isinstance(value, list):
            yield from ((f"{stream.name}, line {line}, object {number}", one) for number, one in enumerate(value, 1))
        else:
            yield f"{stream.name}, line {line}", value


def open_json(input: Input, reading: Reading) -> list[Source]:
    with input.open() as stream:
        items = _items(stream, BadRows(skip=reading.options.skip_bad_rows))
        first = [value for _, value in itertools.islice(items, 1)]
        if not first or not page_vendor(first[0]):
            first += [value for _, value in itertools.islice(items, 1000)]
            return [JsonRows(input, reading, first, hash(stream.head))]
    with input.open(last=True) as stream:
        bad_rows = reading.bad_rows()
        return [
            page
            for where, value in _items(stream, bad_rows)
            for page in read_pages(input, where, value, reading, bad_rows)
        ]


class JsonRows(Source):
    """One tick for each object."""

    amends = True

    def __init__(self, input: Input, reading: Reading, first: list[Any], fingerprint: int) -> None:
        self._input, self._reading, self.name, self.size = input, reading, input.name, input.size
        self._position, self.fingerprint = 0, fingerprint if first else None
        objects = [value for value in first if isinstance(value, dict)]
        if first and not objects:
            raise UnknownFormat(f"{self.name}: the JSON holds no objects: {first[0]!r:.80}")
        self._keys = list(dict.fromkeys(key for value in objects for key in value))
        self._vendor = None if reading.options.columns else vendor_of(objects[0]) if objects else MESSAGES[0]
        self._layout = own_layout(reading) if self._vendor else self._own_keys(reading)
        # Any object may be the first to have the key that marks a cancel. A vendor's own rows have it only if needed.
        self._hides_cancels = self._layout.hides_cancels and not vendor_of(objects[0])
        self._layout.hides_cancels = False
        self._no_cancels: set[Flawed] = set()

    def _own_keys(self, reading: Reading) -> Layout:
        """An object may leave out what it has no value for, so every column of the format is looked for."""
        layout = recognise(self.name, self._keys, reading.options, sparse=True)
        absent = {field: name for field, name in layout.format.columns.items() if name not in self._keys}
        absent = {f: name for f, name in absent.items() if f not in layout.columns and f not in ("date", "symbol")}
        columns = layout.columns | {field: len(self._keys) + at for at, field in enumerate(absent)}
        layout = dataclasses.replace(layout, header=[*self._keys, *absent.values()], columns=columns)
        layout.narrow()
        return layout

    def _record(self, value: Any) -> Message | None:
        if not isinstance(value, dict):
            raise DataError(f"{value!r:.80} is not an object")
        if not self._vendor:
            return self._with_mark(value)
        vendor = vendor_of(value) or self._vendor
        if vendor.stream_key in value:
            return vendor.from_stream(value)
        if (symbol := self._symbol_of(value)) is None:
            raise DataError("it names no symbol: give --ticker")
        return vendor.from_row(value, symbol)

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

    def _symbol_of(self, row: Message) -> object:
        return row.get("ticker") or row.get("S") or row.get("symbol") or self._reading.options.ticker

    def _what_is_known(self, value: Any) -> Message:
        """Of an object that makes no record."""
        if not isinstance(value, dict) or not self._vendor:
            return {}
        vendor = vendor_of(value) or self._vendor
        symbol, time = vendor.symbol_and_time(value)
        return {"symbol": symbol if vendor.stream_key in value else self._symbol_of(value), "time": time}

    @property
    def position(self) -> int:
        return self._position

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        bad_rows, layout, rows = self._reading.bad_rows(), self._layout, None
        probe, no_cancels = Probe(layout, self._reading), Extent(Flaw.NO_CANCELS, self._no_cancels)
        places: list[str] = []
        with self._input.open(last=True) as stream:
            items = _items(stream, bad_rows)
            while some := list(itertools.islice(items, 16_384)):
                places.clear()
                cells = []
                for where, value in some:
                    try:
                        record = self._record(value)
                    except DataError as error:
                        bad_rows.add(f"{where}: {error}", *probe.scope(as_line(self._what_is_known(value), layout)))
                        continue
                    if record is not None:
                        places.append(where)
                        cells.append([cell(record.get(name)) for name in layout.header])
                        if not any(cells[-1]):  # or the parser would take it for a blank line
                            bad_rows.add(f"{where}: it is no tick: {value!r:.80}")
                if rows is None:
                    layout.learn_spelling(cells[:400], self._reading.options)
                    rows = Rows(layout, self._reading, places.__getitem__)
                rows.lines, self._position = 0, stream.position
                for ticks in rows.parse(*as_text(cells)):
                    if self._hides_cancels:
                        no_cancels.add(ticks)
                    yield ticks

    def finish(self) -> None:
        if self._hides_cancels:
            warn_of_cancels(self.name, self._layout.format)
            self._reading.flaws |= self._no_cancels

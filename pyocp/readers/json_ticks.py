"""Reads ticks from JSON: vendors' REST pages, their stream messages, and objects with any format's column names."""

import contextlib
import dataclasses
import itertools
import re
import urllib.parse
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pyocp import _kernel, clock
from pyocp.errors import DataError, UnknownFormat, option, warn
from pyocp.readers import messages
from pyocp.readers.formats import PYOCP
from pyocp.readers.inputs import Input
from pyocp.readers.json_values import json_values
from pyocp.readers.layout import Layout, recognise
from pyocp.readers.messages import Message, Record
from pyocp.readers.records import as_text, cell
from pyocp.readers.rows import Rows
from pyocp.readers.source import BadRows, Part, Reading, Source

_FIELDS = [field for field in PYOCP.columns if field not in ("date", "suffix", "symbol")]
_TICKER = re.compile(r"/trades/([^?/]+)\?")


def _own_layout(reading: Reading, symbol: str | None = None) -> Layout:
    header = _FIELDS if symbol else [*_FIELDS, "symbol"]
    return Layout(
        PYOCP, header, {field: at for at, field in enumerate(header)}, date=reading.options.date, symbol=symbol
    )


def _is_page(value: object) -> bool:
    return (
        isinstance(value, dict) and bool(value.keys() & {"results", "trades"}) and not messages.is_stream_message(value)
    )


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
        if not first or not _is_page(first[0]):
            first += [value for _, value in itertools.islice(items, 1000)]
            return [JsonRows(input, reading, first, hash(stream.head))]
    with input.open(last=True) as stream:
        bad_rows = reading.bad_rows()
        return [
            page for where, value in _items(stream, bad_rows) for page in _pages(input, where, value, reading, bad_rows)
        ]


def _pages(input: Input, where: str, value: Any, reading: Reading, bad_rows: BadRows) -> Iterator["Page"]:
    if not _is_page(value):
        bad_rows.add(f"{where}: this is not a page of trades: {value!r:.80}")
        return
    convert, rows = (
        (messages.from_polygon, value["results"]) if "results" in value else (messages.from_alpaca, value["trades"])
    )
    linked = _TICKER.search(str(value.get("next_url")))
    symbol = value.get("ticker") or value.get("symbol") or (linked and urllib.parse.unquote(linked[1]))
    for name, listed in rows.items() if isinstance(rows, dict) and "trades" in value else [(symbol, rows)]:
        if listed and not (
            isinstance(listed, list) and isinstance(listed[0], dict) and listed[0].keys() & {"price", "p"}
        ):
            raise UnknownFormat(f"{where}: this is not a page of trades: {listed!r:.80}")
        if listed:
            yield Page(input.name, where + f", {name}" * isinstance(rows, dict), name, listed, convert, reading)


class Page(Source):
    """One symbol's rows of a REST page, oldest first."""

    def __init__(
        self,
        name: str,
        where: str,
        symbol: str | None,
        rows: list[Any],
        convert: Callable[[Message, object], Record],
        reading: Reading,
    ) -> None:
        self.name, self._where, self.symbol, self._reading = name, where, symbol, reading
        bad_rows, records = reading.bad_rows(), []
        for number, row in enumerate(rows, 1):
            try:
                if not isinstance(row, dict):
                    raise DataError(f"{row!r:.80} is not an object")
                records.append((number, convert(row | {"T": "t"}, None)))
            except DataError as error:
                bad_rows.add(f"{where}, trade {number}: {error}")
        ends = [_order(record) for _, record in records[:1] + records[-1:]]
        if ends and ends[0] > ends[-1]:
            records.reverse()
        self.order = sorted(ends)
        self._numbers = [number for number, _ in records]
        self._text = as_text([cell(record.get(field)) for field in _FIELDS] for _, record in records)

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        layout = _own_layout(self._reading, self.symbol)
        yield from Rows(layout, self._reading, lambda row: f"{self._where}, trade {self._numbers[row]}").parse(
            *self._text
        )


def _order(record: Record) -> tuple[int, int]:
    """A time that cannot be read is refused later, by the parser."""
    time = 0
    with contextlib.suppress(DataError):
        time = clock.to_nanoseconds(cell(record["time"]), None)
    return time, sequence if type(sequence := record.get("sequence")) is int else 0


def in_order(pages: Sequence[Page], reading: Reading) -> list[Page]:
    """Pages may run newest first, and Polygon's last does not say whose it is."""
    named = {str(page.symbol) for page in pages if page.symbol}
    for page in pages:
        if not page.symbol:
            words = re.split(r"[_\- ]", re.sub(r"(\.[a-z]+)+$", "", Path(page.name).name).upper())
            in_name = [symbol for symbol in named if symbol.upper() in words]
            page.symbol = reading.options.ticker or (in_name[0] if len(in_name) == 1 else None)
        if not page.symbol:
            if len(named) != 1:
                raise DataError(f"{page.name}: the page does not name its symbol: give --ticker")
            (page.symbol,) = named
            warn(f"{page.name}: the page does not name its symbol, and is taken as {page.symbol}, like the others")
        with option(page.name, DataError):
            page.symbol = _kernel.symbol_bytes(page.symbol).decode()
        page.fingerprint = (page.symbol, hash(page._text)) if page.order else None
    return sorted(pages, key=lambda page: page.order)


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
        self._vendor = not reading.options.columns and (not objects or self._from_vendor(objects[0]))
        self._layout = _own_layout(reading) if self._vendor else self._own_keys(reading)

    def _own_keys(self, reading: Reading) -> Layout:
        """An object may leave out what it has no value for, so every column of the format is looked for."""
        layout = recognise(self.name, self._keys, reading.options)
        absent = {field: name for field, name in layout.format.columns.items() if name not in self._keys}
        absent = {f: name for f, name in absent.items() if f not in layout.columns and f not in ("date", "symbol")}
        columns = layout.columns | {field: len(self._keys) + at for at, field in enumerate(absent)}
        layout = dataclasses.replace(layout, header=[*self._keys, *absent.values()], columns=columns)
        layout.narrow()
        return layout

    @staticmethod
    def _from_vendor(value: Message) -> bool:
        return messages.is_stream_message(value) or "sip_timestamp" in value or value.keys() >= {"t", "x", "p", "s"}

    def _record(self, value: Any) -> Message | None:
        if not isinstance(value, dict):
            raise DataError(f"{value!r:.80} is not an object")
        if not self._vendor:
            return value
        if messages.is_stream_message(value):
            return messages.from_stream(value)
        symbol = value.get("ticker") or value.get("S") or value.get("symbol") or self._reading.options.ticker
        if symbol is None:
            raise DataError("it names no symbol: give --ticker")
        return (messages.from_polygon if "sip_timestamp" in value else messages.from_alpaca)(value, symbol)

    @property
    def position(self) -> int:
        return self._position

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        bad_rows, layout, rows = self._reading.bad_rows(), self._layout, None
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
                        bad_rows.add(f"{where}: {error}")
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
                yield from rows.parse(*as_text(cells))

"""Reads vendors' REST pages."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pyocp import _kernel
from pyocp.errors import DataError, UnknownFormat, option, warn
from pyocp.market import clock
from pyocp.readers.containers.files import Input
from pyocp.readers.formats import Message, Messages, Record
from pyocp.readers.layout import Layout
from pyocp.readers.source import BadRows, Part, Reading, Source
from pyocp.readers.text.cells import as_text, cell
from pyocp.readers.text.missing_pages import Response, Span, check_pages
from pyocp.readers.text.parser import Probe, Rows
from pyocp.readers.vendors import MESSAGES, is_streamed, own

_FIELDS = [field for field in own.TABLE.columns if field not in ("date", "suffix", "symbol")]


def own_layout(reading: Reading, symbol: str | None = None) -> Layout:
    header = _FIELDS if symbol else [*_FIELDS, "symbol"]
    return Layout(
        own.TABLE, header, {field: at for at, field in enumerate(header)}, date=reading.options.date, symbol=symbol
    )


def as_line(record: Message, layout: Layout) -> bytes:
    text, end = as_text([[cell(record.get(name)) for name in layout.header]])
    return text[:end]


def page_vendor(value: object) -> Messages | None:
    """None if it is no page."""
    if not isinstance(value, dict) or is_streamed(value):
        return None
    return next((vendor for vendor in MESSAGES if vendor.is_page(value)), None)


def read_pages(input: Input, where: str, value: Any, reading: Reading, bad_rows: BadRows) -> Iterator["Page"]:
    if (vendor := page_vendor(value)) is None:
        bad_rows.add(f"{where}: this is not a page of trades: {value!r:.80}")
        return
    several = isinstance(value.get(vendor.page_key), dict)
    response = Response(where, vendor.vendor, vendor.page_link(value), several)
    for symbol, rows in list(vendor.page_rows(value)) or [(None, None)]:
        if rows and not (isinstance(rows, list) and isinstance(rows[0], dict) and rows[0].keys() & {"price", "p"}):
            raise UnknownFormat(f"{where}: this is not a page of trades: {rows!r:.80}")
        yield Page(input.name, response, symbol, rows or [], vendor, reading)


class Page(Source):
    """One symbol's rows of a REST page, oldest first."""

    def __init__(
        self, name: str, response: Response, symbol: str | None, rows: list[Any], vendor: Messages, reading: Reading
    ) -> None:
        self.name, self.response, self.symbol, self._reading = name, response, symbol, reading
        self._where = where = response.where + f", {symbol}" * response.several
        self.is_empty = not rows
        self._bad: list[tuple[str, object]] = []  # with their times; they wait until the symbol is known
        records = []
        for number, row in enumerate(rows, 1):
            try:
                if not isinstance(row, dict):
                    raise DataError(f"{row!r:.80} is not an object")
                records.append((number, vendor.from_row(row | {"T": "t"}, None)))
            except DataError as error:
                time = vendor.symbol_and_time(row)[1] if isinstance(row, dict) else None
                self._bad.append((f"{where}, trade {number}: {error}", time))
        ends = [_order(record) for _, record in records[:1] + records[-1:]]
        if ends and ends[0] > ends[-1]:
            records.reverse()
        self.order = sorted(ends)
        self._numbers = [number for number, _ in records]
        self.text = as_text([cell(record.get(field)) for field in _FIELDS] for _, record in records)
        self.span = None
        if times := [time for some in (records, records[::-1]) if (time := _first_time(some))]:
            direction = 0 if times[0] == times[1] else -1 if ends[0] > ends[-1] else 1
            self.span = Span(min(times), max(times), direction, hash(self.text))

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        layout = own_layout(self._reading, self.symbol)
        bad_rows, probe = self._reading.bad_rows(), Probe(layout, self._reading)
        for reason, time in self._bad:
            bad_rows.add(reason, *probe.scope(as_line({"time": time}, layout)))
        yield from Rows(layout, self._reading, lambda row: f"{self._where}, trade {self._numbers[row]}").parse(
            *self.text
        )


def _order(record: Record) -> tuple[int, int]:
    """A time that cannot be read is refused later, by the parser."""
    time = 0
    with contextlib.suppress(DataError):
        time = clock.to_nanoseconds(cell(record["time"]), None)
    return time, sequence if type(sequence := record.get("sequence")) is int else 0


def _first_time(records: Sequence[tuple[int, Record]]) -> int:
    return next(filter(None, (_order(record)[0] for _, record in records)), 0)


def in_order(pages: Sequence[Page], reading: Reading) -> list[Page]:
    """Pages may run newest first, and Polygon's last does not say whose it is. Empty ones are left out."""
    named = {str(page.symbol) for page in pages if page.symbol and not page.is_empty}
    for page in pages:
        if not page.symbol:
            words = re.split(r"[_\- ]", re.sub(r"(\.[a-z]+)+$", "", Path(page.name).name).upper())
            in_name = [symbol for symbol in named if symbol.upper() in words]
            page.symbol = reading.options.ticker or (in_name[0] if len(in_name) == 1 else None)
        if page.is_empty:
            with contextlib.suppress(DataError):
                page.response.symbol = _kernel.symbol_bytes(page.symbol).decode() if page.symbol else None
            continue
        if not page.symbol:
            if len(named) != 1:
                raise DataError(f"{page.name}: the page does not name its symbol: give --ticker")
            (page.symbol,) = named
            warn(f"{page.name}: the page does not name its symbol, and is taken as {page.symbol}, like the others")
        with option(page.name, DataError):
            page.symbol = _kernel.symbol_bytes(page.symbol).decode()
        page.fingerprint = (page.symbol, hash(page.text)) if page.order else None
        if page.span:
            page.response.spans[page.symbol] = page.span
    check_pages(list(dict.fromkeys(page.response for page in pages)), reading.flaws)
    return sorted((page for page in pages if not page.is_empty), key=lambda page: page.order)

"""Reads vendors' REST pages."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pyocp import _kernel
from pyocp.errors import DataError, UnknownFormat, option
from pyocp.market import clock, flaws
from pyocp.market.ends import ALONE, End
from pyocp.readers.layout import Layout
from pyocp.readers.other_data import refuse_columns
from pyocp.readers.shapes import Message, Messages, Record
from pyocp.readers.source import BadRows, Part, Reading, Source
from pyocp.readers.text.cells import padded
from pyocp.readers.text.json_scan import ScannedList, lists_apart
from pyocp.readers.text.missing_pages import Response, Span, check_pages
from pyocp.readers.text.parser import Probe, Rows
from pyocp.readers.vendors import QUOTES, TRADES, Kind, is_streamed, kind_of
from pyocp.readers.vendors.values import listed

_RUN_BYTES = 1 << 20


def _fields(kind: Kind) -> list[str]:
    return [field for field in kind.table.columns if field not in ("date", "suffix", "symbol")]


def own_layout(reading: Reading, symbol: str | None = None) -> Layout:
    kind = kind_of(reading.options)
    header = _fields(kind) if symbol else [*_fields(kind), "symbol"]
    return Layout(
        kind.table,
        header,
        {field: at for at, field in enumerate(header)},
        date=reading.options.date,
        symbol=symbol,
        of_vendors_json=not reading.options.quotes,
    )


def refuse_codes(where: str, vendor: Messages, reading: Reading) -> None:
    """A vendor's messages are read by its own codes, so the caller's would go unused."""
    if reading.options.codes and not reading.options.quotes:
        raise DataError(f"{where}: this is {vendor.vendor}'s JSON, whose codes pyocp knows, so --codes cannot apply")


def page_vendor(value: object, kind: Kind) -> Messages | None:
    """None if it is no page."""
    if not isinstance(value, dict) or is_streamed(value):
        return None
    return next((vendor for vendor in kind.vendors if vendor.is_page(value)), None)


@functools.cache
def _row_shape(quotes: bool, number: int) -> _kernel.JsonShape:
    kind = QUOTES if quotes else TRADES
    return _kernel.JsonShape(kind.vendors[number].row, _fields(kind))


def scan_pages(name: str, data: bytes, number: int, kind: Kind) -> list[tuple[int, Any]] | None:
    """The values of a line or a document, if they are pages whose rows the kernel can scan."""
    for at, vendor in enumerate(kind.vendors):
        if data.find(f'"{vendor.page_key}"'.encode(), 0, 4096) >= 0:
            values, lists = lists_apart(name, data, number, _row_shape(kind is QUOTES, at))
            tops = [one for _, value in values for one in (value if isinstance(value, list) else [value])]
            rows = [rows for page in tops if page_vendor(page, kind) is vendor for _, rows in vendor.page_rows(page)]
            if lists and {*map(id, lists)} <= {*map(id, rows)}:
                return values
    return None


def read_pages(name: str, where: str, value: Any, reading: Reading, bad_rows: BadRows) -> Iterator["Page"]:
    kind = kind_of(reading.options)
    if (vendor := page_vendor(value, kind)) is None:
        bad_rows.add(f"{where}: this is not a page of {kind.noun}s: {value!r:.80}")
        return
    refuse_codes(where, vendor, reading)
    several = isinstance(value.get(vendor.page_key), dict)
    response = Response(where, vendor.vendor, vendor.page_link(value), several)
    for symbol, rows in list(vendor.page_rows(value)) or [(None, None)]:
        first = rows[0] if rows and isinstance(rows, list | ScannedList) else None
        if rows and not (isinstance(first, dict) and first.keys() & kind.telling_keys):
            refuse_columns(where, first if isinstance(first, dict) else (), reading.options.quotes)
            raise UnknownFormat(f"{where}: this is not a page of {kind.noun}s: {rows!r:.80}")
        yield Page(name, response, symbol, rows or [], vendor, reading)


class Page(Source):
    """One symbol's rows of a REST page, oldest first."""

    def __init__(
        self,
        name: str,
        response: Response,
        symbol: str | None,
        rows: Sequence[Any],
        vendor: Messages,
        reading: Reading,
    ) -> None:
        self.name, self.response, self.symbol, self._reading = name, response, symbol, reading
        self.where = response.where + f", {symbol}" * response.several
        self.is_empty, self._kind = not rows, kind_of(reading.options)
        self.run = [self]
        """The pages that this one reads. A parser costs more to start than a short page to read."""
        self.bad: list[tuple[str, object]] = []  # with their times; they wait until the symbol is known

        lines, fields = {}, _fields(self._kind)
        for at in rows.unwritten if isinstance(rows, ScannedList) else range(len(rows)):
            try:
                lines[at] = _kernel.line_of(_record(vendor, rows[at]), fields)
            except DataError as error:
                time = vendor.symbol_and_time(rows[at])[1] if isinstance(rows[at], dict) else None
                self.bad.append((f"{self.where}, {self._kind.noun} {at + 1}: {error}", time))
                lines[at] = b""
        self.text = rows.filled(lines) if isinstance(rows, ScannedList) else b"".join(lines.values())
        self.rows: Sequence[int] = range(len(rows))
        """Where each line of the text is in the page."""
        if self.bad:
            self.rows = [at for at in self.rows if lines.get(at) != b""]

        orders = {at: _order(_record(vendor, rows[at])) for at in {*self.rows[:1], *self.rows[-1:]}}
        ends = [orders[at] for at in (*self.rows[:1], *self.rows[-1:])]
        if ends and ends[0] > ends[-1]:
            self.text, self.rows = b"\n".join(self.text.split(b"\n")[-2::-1]) + b"\n", self.rows[::-1]
        self.order = sorted(ends)

        def first_time(some: Iterable[int]) -> int:
            return next(filter(None, ((orders.get(at) or _order(_record(vendor, rows[at])))[0] for at in some)), 0)

        self.span = None
        if times := [time for some in (self.rows, reversed(self.rows)) if (time := first_time(some))]:
            direction = 0 if times[0] == times[1] else -1 if ends[0] > ends[-1] else 1
            self.span = Span(min(times), max(times), direction, hash(self.text))

    def parts(self, most: int) -> list[Part]:
        return [self._read()]

    def _read(self) -> Part:
        if self.bad:
            layout = own_layout(self._reading, self.symbol)
            bad_rows, probe = self._reading.bad_rows(), Probe(layout, self._reading)
            for reason, time in self.bad:
                bad_rows.add(reason, *probe.scope(_kernel.line_of({"time": time}, _fields(self._kind))))
        if self.run:
            text = b"".join(
                page.text.replace(b"\n", f"{_kernel.DELIMITER}{page.symbol}\n".encode()) for page in self.run
            )
            yield from Rows(own_layout(self._reading), self._reading, self._place).parse(*padded(text))

    def _place(self, line: int) -> str:
        page, at = next(itertools.islice(((page, at) for page in self.run for at in page.rows), line, None))
        return f"{page.where}, {self._kind.noun} {at + 1}"


def rows_in_order(pages: Iterable[Message]) -> list[tuple[Any, Any]]:
    """Each with the symbol that its page names, and oldest first, for a caller that takes them one by one."""
    found = []
    for page, vendor in ((page, vendor) for page in pages if (vendor := page_vendor(page, TRADES))):
        for symbol, given in vendor.page_rows(page):
            rows, ends = listed(given), []
            for row in rows[:1] + rows[-1:]:
                with contextlib.suppress(DataError):  # the caller will meet it
                    ends.append(_order(_record(vendor, row)))
            found.append((sorted(ends), symbol, rows if ends == sorted(ends) else rows[::-1]))
    return [(row, symbol) for _, symbol, rows in sorted(found, key=lambda one: one[0]) for row in rows]


def _record(vendor: Messages, row: object) -> Record:
    if not isinstance(row, dict):
        raise DataError(f"{row!r:.80} is not an object")
    return vendor.from_row(row, None)


def _order(record: Record) -> tuple[int, int]:
    """A time that cannot be read is refused later, by the parser."""
    time = 0
    with contextlib.suppress(DataError):
        time = clock.to_nanoseconds(_kernel.cell_text(record["time"]).decode("latin-1"), None)
    return time, sequence if type(sequence := record.get("sequence")) is int else 0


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
            text = f"the page does not name its symbol, and is taken as {page.symbol}, like the others"
            with option(page.name, DataError):
                symbol = _kernel.symbol_bytes(page.symbol).decode()
            reading.findings.add(flaws.UNNAMED_PAGE, text, page.name, symbols=[symbol])
        with option(page.name, DataError):
            page.symbol = _kernel.symbol_bytes(page.symbol).decode()
        page.fingerprint = (page.symbol, hash(page.text)) if page.order else None
        if page.span:
            page.response.spans[page.symbol] = page.span
    check_pages(list(dict.fromkeys(page.response for page in pages)), reading.findings)
    pages = sorted((page for page in pages if not page.is_empty), key=lambda page: page.order)
    _note_ends(pages)
    run: list[Page] = []
    size = 0
    for page in pages:
        if run and size < _RUN_BYTES and not page.bad and page.keys == run[0].keys:
            run.append(page.run.pop())
        else:
            run, size = page.run, 0
        size += len(page.text)
    return pages


def _note_ends(pages: Sequence[Page]) -> None:
    """A symbol's pages are as one file. The symbols of a response share its request, so they ran as far as any did."""
    latest = {
        response: max((span.newest for span in response.spans.values()), default=0)
        for response in {page.response for page in pages}
    }
    by_symbol: dict[str, list[Page]] = {}
    for page in pages:
        page.ends = ()
        by_symbol.setdefault(str(page.symbol), []).append(page)
    for symbol, own in by_symbol.items():
        if time := max(latest[page.response] for page in own):
            own[-1].ends = [End(ALONE, symbol, symbol, time, sum(len(page.rows) for page in own))]

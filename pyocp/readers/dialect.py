"""How a file of text is written: where its header is, and its delimiter, decimal mark and order of dates."""

import csv
import datetime as dt
import re
from collections.abc import Callable, Iterable, Sequence

from pyocp import _kernel
from pyocp.market import clock

MAX_TITLE_ROWS = 100
_DELIMITERS = ",|\t;"


def decode(data: bytes) -> str:
    """Every value that pyocp reads is ASCII, so a wrong code page can only garble a column that it does not."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", "replace")


def split_cells(line: str, delimiter: str) -> list[str]:
    line = line.strip("\r\n")
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def find_header(lines: Sequence[str], fit: Callable[[Sequence[str]], float]) -> tuple[int, str]:
    """The number and delimiter of the first line that fits best. A fit of 1 is perfect."""
    best = (0.0, 0, max(_DELIMITERS, key=lines[0].count))
    for number, line in enumerate(lines[: MAX_TITLE_ROWS + 1]):
        for delimiter in sorted(filter(line.__contains__, _DELIMITERS), key=line.count, reverse=True):
            if (score := fit(split_cells(line, delimiter))) > best[0]:
                best = (score, number, delimiter)
            if score == 1:
                return number, delimiter
    return best[1:]


def fit_to_rows(header: list[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The header with a name, perhaps empty, for each cell of the rows."""
    rows = [row for row in rows if any(cell.strip() for cell in row)][:20]
    width = len(rows[0]) if rows and len({len(row) for row in rows[:3]}) == 1 else len(header)
    if width < len(header) and not any(header[width:]):
        return header[:width]
    if width == len(header) + 1 and [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]:
        return ["", *header]  # R gives its row numbers no name
    if width > len(header) and not any(cell.strip() for row in rows for cell in row[len(header) :]):
        return header + [""] * (width - len(header))
    return header


def decimal_mark(amounts: Iterable[str], delimiter: str) -> str:
    """As the first amount that can be read in only one way has it."""
    for amount in amounts:
        if "." in amount or "," in amount:
            cell = amount.encode("utf-8", "replace")
            marks = [mark for mark in ("point", "comma") if not _kernel.parse_amount(cell, mark, 2**62)[1]]
            if len(marks) == 1:
                return marks[0]
    return "either" if delimiter == ";" else "likely_point"


def date_orders(cells: Iterable[str], given: str | None, expected: dt.date | None) -> tuple[str, ...]:
    """The orders in which all of these dates make sense, and if there are several, in which one is `expected`."""
    if given is not None:
        return (given,)
    dates = {found[1].encode() for cell in cells if (found := re.match(r"\W*(\d\d?[-/.]\d\d?[-/.]\d+)", cell))}
    days: dict[str, set[int]] = {order: set() for order in _kernel.DATE_ORDERS}
    for date in sorted(dates):
        readings = {order: _kernel.parse_date(date, [order]) for order in days}
        days = {order: days[order] | {day} for order, (day, problem) in readings.items() if not problem} or days
    hits = [order for order in days if expected is not None and clock.day_number(expected) in days[order]]
    return tuple(hits if len(hits) == 1 else days)

"""Works out, from a table's header and first rows, which column holds what and how its cells are spelt."""

import contextlib
import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pyocp import _kernel, clock
from pyocp.errors import CallError, DataError, UnknownFormat, warn
from pyocp.readers import dialect
from pyocp.readers.formats import FORMATS, LEAN, PYOCP, REQUIRED, Format, locate, plain
from pyocp.readers.options import Options


@dataclass
class Layout:
    """What the native parser needs to know."""

    format: Format
    header: Sequence[str]
    columns: dict[str, int]  # by field
    delimiter: str = _kernel.ARROW_DELIMITER
    date: dt.date | None = None  # of clock times
    symbol: str | None = None  # of every row, if no column gives it
    date_orders: tuple[str, ...] = _kernel.DATE_ORDERS
    decimal_mark: str = "point"
    price_exponent: int = 0
    size_exponent: int = 0

    @property
    def cells(self) -> int:
        return len(self.header)

    @property
    def day_number(self) -> int | None:
        return None if self.date is None else clock.day_number(self.date)

    def narrow(self) -> list[int]:
        """Drops the columns that are not read, and returns where the others were."""
        kept = sorted(set(self.columns.values()))
        self.header = [self.header[at] for at in kept]
        self.columns = {field: kept.index(at) for field, at in self.columns.items()}
        return kept

    def learn_spelling(self, rows: Sequence[Sequence[str]], options: Options) -> None:
        def cells(*fields: str) -> list[str]:
            columns = [self.columns[field] for field in fields if field in self.columns]
            return [row[at] for row in rows if len(row) == self.cells for at in columns]

        self.decimal_mark = options.decimal or dialect.decimal_mark(cells("price", "size"), self.delimiter)
        self.date_orders = dialect.date_orders(cells("date", "time"), options.date_order, options.date)


def date_in_name(name: str) -> dt.date | None:
    for digits in re.findall(r"(?<!\d)(?:\d{8}|\d{4}-\d\d-\d\d)(?!\d)", Path(name).name):
        with contextlib.suppress(CallError):
            return clock.to_date(digits)
    return None


def _names(format: Format, found: set[str], options: Options) -> dict[str, str]:
    """A format's names for the columns that a header has, with the caller's in their place."""
    taken = {plain(name) for name in options.columns.values()}
    names = {field: name for field, name in format.columns.items() if plain(name) in found - taken}
    for field in ("price", "size"):
        if format is PYOCP and f"{field}e6" in found:
            names.setdefault(field, f"{field}_e6")
    if "size" not in names and "whole_size" in names:
        names["size"] = names.pop("whole_size")
    return names | {field: name for field, name in options.columns.items() if plain(name) in found}


def _best_format(header: Sequence[str], options: Options) -> tuple[Format, dict[str, str]]:
    found = {plain(name) for name in header}
    candidates = [options.format] if options.format else [format for format in FORMATS.values() if format is not LEAN]
    return max(
        ((format, _names(format, found, options)) for format in candidates),
        key=lambda pair: (len(pair[1].keys() & REQUIRED), len(pair[1])),
    )


def fit(header: Sequence[str], options: Options) -> float:
    """The share of the required columns that a header has."""
    return len(_best_format(header, options)[1].keys() & REQUIRED) / len(REQUIRED)


def recognise(where: str, header: Sequence[str], options: Options) -> Layout:
    format, names = _best_format(header, options)
    shown = ", ".join(repr(name[:30]) for name in header[:16]) + ", ..." * (len(header) > 16)
    if lacking := [name for field, name in options.columns.items() if names.get(field) != name]:
        raise DataError(f"{where}: --columns names {lacking[0]!r}, but the columns are {shown}")
    missing = [field for field in REQUIRED if field not in names and not (field == "symbol" and options.ticker)]
    if len(missing) > 2 or {"price", "size"} <= set(missing):
        example = ",".join(f"{field}=NAME" for field in missing)
        raise UnknownFormat(
            f"{where}: {shown} is not the header of a format that pyocp reads: give --columns {example}"
        )
    for field in missing:
        fix = {"symbol": ", or give --ticker", "conditions": ", or give --all-regular if every trade is a regular one"}
        why = "Without sale conditions, odd lots and late reports would set prices. " * (field == "conditions")
        if field != "conditions" or not options.all_regular:
            raise DataError(
                f"{where}: this looks like {format.title}, but has no column {format.columns.get(field, field)}. "
                f"{why}Name one with --columns {field}=NAME{fix.get(field, '')}"
            )
    if "action" in names and "id" not in names:
        raise DataError(f"{where}: there is an action column, but no id column to say which trade is meant")
    if "suffix" in format.columns.keys() - names.keys() and format.taq:
        warn(f"{where}: there is no column {format.columns['suffix']}, so the classes of a stock count as one security")
    if "correction" not in names and format.taq:
        warn(f"{where}: there is no column {format.columns['correction']}, so any cancelled trades count")
    layout = Layout(format, header, locate(where, header, names), date=options.date, symbol=options.ticker)
    layout.price_exponent, layout.size_exponent = (-6 * (plain(names[f]) == f"{f}e6") for f in ("price", "size"))
    if options.dedupe:
        if not names.keys() & {"id", "sequence"}:
            raise DataError(f"{where}: --dedupe needs trade ids or sequence numbers, since two trades can look alike")
        layout.columns.setdefault("id", layout.columns.get("sequence", 0))
    return layout

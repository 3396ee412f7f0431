"""Which column of a table holds what, and how its cells are spelt."""

import contextlib
import dataclasses
import datetime as dt
import os
import re
from collections.abc import Callable, Sequence

from pyocp import _kernel
from pyocp.errors import CallError
from pyocp.market import clock
from pyocp.readers import dialect
from pyocp.readers.evenings import starts_on_eve
from pyocp.readers.formats import Format
from pyocp.readers.options import Codes, Options

_ANY_WEEKDAY = dt.date(2026, 12, 18)  # It stands in for a date that only the file's name will give.
_CLOCK_TIME, _PACKED_CLOCK = re.compile(r"\W*(0D|0 days )?\d\d?:\d\d"), re.compile(r"\W*\d{13,15}\W*$")


def instruction_set() -> str:
    """The best that this processor has, unless PYOCP_SIMD names another."""
    name = os.environ.get("PYOCP_SIMD") or _kernel.INSTRUCTION_SETS[-1]
    if name not in _kernel.INSTRUCTION_SETS:
        raise CallError(f"PYOCP_SIMD is {name!r}, but this machine has only {', '.join(_kernel.INSTRUCTION_SETS)}")
    return name


@dataclasses.dataclass
class Layout:
    """What the native parser needs to know."""

    format: Format
    header: Sequence[str]
    columns: dict[str, int]  # by field
    delimiter: str = _kernel.DELIMITER
    date: dt.date | None = None  # of clock times
    symbol: str | None = None  # of every row, if no column gives it
    date_orders: tuple[str, ...] = _kernel.DATE_ORDERS
    decimal_mark: str = "point"
    price_exponent: int = 0
    size_exponent: int = 0
    only_day: dt.date | None = None  # of every row, if that is known beforehand
    hides_cancels: bool = False  # it lacks the column in which its vendor marks them
    is_mark: Callable[[str], bool] | None = None  # for a correction column that may be something else of that name
    of_vendors_json: bool = False  # its lines were written from a vendor's objects
    id_spans: Sequence[tuple[int, int]] = ()  # as a Reading has them
    codes: Codes = dataclasses.field(default_factory=Codes)  # the caller's, which outrank the format's
    starts_on_eve: bool = False  # its clock times from 21:00 are of the evening before their date

    @property
    def flags_odd_lots(self) -> bool:
        """Whether its conditions are a vendor's own numbers or flags, and not the SIP's letters."""
        return self.of_vendors_json or "conditions" in self.codes or self.format.condition_style in ("ids", "hex_mask")

    @property
    def cells(self) -> int:
        return len(self.header)

    @property
    def day_number(self) -> int | None:
        return None if self.date is None else clock.day_number(self.date)

    def parser(
        self, timezone: str | None = None, read_ids: bool = True, id_spans: Sequence[tuple[int, int]] = ()
    ) -> _kernel.Parser:
        """`timezone` is the caller's, for times that name none."""
        return _kernel.Parser(
            dataclasses.replace(self, id_spans=id_spans) if id_spans else self,
            read_ids=read_ids,
            zone=clock.zone_offsets(timezone or self.format.timezone or "Eastern"),
            eastern=clock.zone_offsets("Eastern"),
            instruction_set=instruction_set(),
        )

    def only(self, *fields: str) -> "Layout":
        """For reading some cells of a line, whatever the others hold."""
        columns = {field: at for field, at in self.columns.items() if field in fields}
        return dataclasses.replace(self, columns=columns, symbol=self.symbol or "UNREAD")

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

        if self.is_mark is not None:
            values = [cell for cell in cells("correction") if not _kernel.is_null(cell.encode("utf-8", "replace"))]
            if values and not any(map(self.is_mark, values)):
                del self.columns["correction"]
        if not self.format.text_ids and any(map(is_text_id, cells("id", "new_id"))):
            self.format = self.format._replace(text_ids=True)
        self.decimal_mark = options.decimal or dialect.decimal_mark(
            cells("price", "size", "bid", "ask"), self.delimiter
        )
        self.date_orders = dialect.date_orders(cells("date", "time"), options.date_order, options.date)
        self.starts_on_eve = self._starts_on_eve([row for row in rows if len(row) == self.cells], options.timezone)

    def _starts_on_eve(self, rows: Sequence[Sequence[str]], timezone: str | None) -> bool:
        """A time that has its own date leaves nothing to decide."""
        time = rows[0][self.columns["time"]] if rows and "time" in self.columns else ""
        if not (_CLOCK_TIME.match(time) or (self.format.time_digits == "packed_clock" and _PACKED_CLOCK.match(time))):
            return False
        sample = dataclasses.replace(self.only("date", "time", "symbol", "suffix"), starts_on_eve=False)
        kept = sample.narrow()
        lines = "".join(_kernel.DELIMITER.join([row[at] for at in kept]) + "\n" for row in rows).encode(
            errors="replace"
        )
        sample.delimiter, sample.date = _kernel.DELIMITER, self.date or _ANY_WEEKDAY
        read = sample.parser(timezone).parse(lines + bytes(_kernel.PADDING), 0, len(lines), len(rows))
        return read["rows"] > 0 and starts_on_eve(read["columns"]["time"], read["columns"]["symbol"])


def is_text_id(cell: str) -> bool:
    """A number that is too long, or that a spreadsheet has rounded, is a damaged id, and no text."""
    is_number = re.fullmatch(r"\W*[\d.,]+(e\+\d+)?\W*", cell, re.IGNORECASE)
    return not is_number and not _kernel.is_null(cell.strip().encode("utf-8", "replace"))


def date_in_name(name: str) -> dt.date | None:
    for digits in re.findall(r"(?<!\d)(?:\d{8}|\d{4}-\d\d-\d\d)(?!\d)", name.rpartition("/")[2]):
        with contextlib.suppress(CallError):
            return clock.to_date(digits)
    return None

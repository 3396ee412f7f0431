"""Recognises a file of ticks by the names of its columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pyocp.errors import DataError


class Format(NamedTuple):
    name: str
    columns: dict[str, str]  # from the parser's field to the vendor's name for it
    packed_clock: bool = False  # times are HHMMSS and nine decimals, and the date is in the file's name


DAILY_TAQ = Format(
    "Daily TAQ",
    {
        "time": "Time",
        "symbol": "Symbol",
        "price": "Trade Price",
        "size": "Trade Volume",
        "conditions": "Sale Condition",
        "exchange": "Exchange",
        "facility": "Trade Reporting Facility",
        "id": "Trade Id",
        "correction": "Trade Correction Indicator",
        "sequence": "Sequence Number",
        "source": "Source of Trade",
    },
    packed_clock=True,
)
WRDS = Format(
    "WRDS TAQ",
    {
        "date": "DATE",
        "time": "TIME_M",
        "symbol": "SYM_ROOT",
        "suffix": "SYM_SUFFIX",
        "price": "PRICE",
        "size": "SIZE",
        "conditions": "TR_SCOND",
        "exchange": "EX",
        "facility": "TR_RF",
        "id": "TR_ID",
        "correction": "TR_CORR",
        "sequence": "TR_SEQNUM",
        "source": "TR_SOURCE",
    },
)
_OWN = (
    "date",
    "time",
    "symbol",
    "action",
    "price",
    "size",
    "conditions",
    "exchange",
    "facility",
    "id",
    "new_id",
    "tape",
)
PYOCP = Format("pyocp's tick CSV", {field: field for field in _OWN})

FORMATS = (PYOCP, DAILY_TAQ, WRDS)
REQUIRED = ("time", "symbol", "price", "size", "conditions", "exchange")


def plain(name: str) -> str:
    """A column's name without the case, spaces and punctuation in which copies of a file differ."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def locate(where: str, header: Sequence[str], names: dict[str, str]) -> dict[str, int]:
    """The column of each field that the header has."""
    found = [plain(name) for name in header]
    for name in names.values():
        if found.count(plain(name)) > 1:
            raise DataError(f"{where}: more than one column is named {name!r}")
    return {field: found.index(plain(name)) for field, name in names.items() if plain(name) in found}


def recognise(where: str, header: Sequence[str]) -> tuple[Format, dict[str, int]]:
    found = {plain(name) for name in header}

    def known(format: Format) -> int:
        return sum(plain(name) in found for name in format.columns.values())

    format = max(FORMATS, key=known)
    if known(format) < 3:
        expected = ", ".join(format.name for format in FORMATS)
        raise DataError(f"{where}: this is not the header of a format that pyocp reads ({expected}): {header[:8]!r}")
    columns = locate(where, header, format.columns)
    if missing := [format.columns[field] for field in REQUIRED if field not in columns]:
        raise DataError(f"{where}: this looks like {format.name}, but has no column {' or '.join(missing)}")
    if "action" in columns and "id" not in columns:
        raise DataError(f"{where}: there is an action column, but no id column to say which trade is meant")
    return format, columns

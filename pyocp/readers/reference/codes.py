"""Reads a table of a vendor's own codes for sale conditions, exchanges and actions."""

import re
from collections.abc import Callable, Mapping

from pyocp import _kernel
from pyocp.errors import DataError, option
from pyocp.market.exchanges import exchange_letter
from pyocp.market.ticks import ACTIONS
from pyocp.readers.formats import OTC_EXCHANGE, plain
from pyocp.readers.options import Codes
from pyocp.readers.reference.conversion import read_with, require
from pyocp.readers.text.cells import is_missing

_COLUMNS = ("field", "code", "means")


def _letters(means: str) -> str:
    """A word such as "odd" must not pass for letters, so only a single letter may be a small one."""
    if _kernel.is_null(means.encode()):
        return ""
    letters = re.sub(r"[@ ,;|]", "", means.upper() if len(means) == 1 else means)
    if not re.fullmatch("[A-Z0-9]{0,4}", letters):
        raise DataError(f"{means!r:.80} is not up to four of the SIP's capitals and digits, nor empty")
    return letters


def _exchange(means: str) -> str:
    return OTC_EXCHANGE if means.upper() == OTC_EXCHANGE else exchange_letter(means)


def _action(means: str) -> str:
    if means.lower() not in ACTIONS:
        raise DataError(f"{means!r:.80} is not trade, bust or correct")
    return means.lower()


_MEANINGS: dict[str, Callable[[str], str]] = {"conditions": _letters, "exchange": _exchange, "action": _action}


def _text(cell: object) -> str:
    """A column of whole numbers that has a gap becomes one of floats in pandas."""
    text = "" if is_missing(cell) else _kernel.cell_text(cell).decode("utf-8", "replace").strip()
    return re.sub(r"^(-?\d+)\.0+$", r"\1", re.sub(r'^="(.*)"$', r"\1", text))


def _as_table(source: object) -> object:
    """A mapping from each field to a mapping of its codes, as columns. Anything else stays as it is."""
    if not isinstance(source, Mapping) or not all(isinstance(codes, Mapping) for codes in source.values()):
        return source
    rows = [(field, code, means) for field, codes in source.items() for code, means in codes.items()]
    return {name: [row[at] for row in rows] for at, name in enumerate(_COLUMNS)}


def read_codes(source: object) -> Codes:
    """A table that has been read already is returned as it is, and None gives an empty one."""
    if source is None or isinstance(source, Codes):
        return source or Codes()
    table = read_with(_as_table(source), "codes", _COLUMNS)
    columns = require(table, {name: name for name in _COLUMNS}, *_COLUMNS)
    cells = (map(_text, table.column(columns[name])) for name in _COLUMNS)
    found: dict[tuple[str, str], tuple[str, int]] = {}
    for row, (named, code, means) in enumerate(zip(*cells, strict=True)):
        where = f"{table.name}, {table.place(row)}"
        field = next((field for field in _MEANINGS if field.rstrip("s") == plain(named).rstrip("s")), None)
        if field is None:
            raise DataError(f"{where}: the field {named!r:.80} is not conditions, exchange or action")
        with option(f"{where}, column {table.header[columns['means']]}", DataError):
            meaning = _MEANINGS[field](means)
        earlier, earlier_row = found.setdefault((field, code), (meaning, row))
        if earlier != meaning:
            raise DataError(f"{where}: the {field} code {code!r:.80} has another meaning at {table.place(earlier_row)}")
    if not found:
        raise DataError(f"{table.name}: the table has no codes")
    codes = Codes()
    for (field, code), (meaning, _) in sorted(found.items()):  # The order of the rows must not change a backfill's key.
        codes.setdefault(field, {})[code] = meaning
    return codes

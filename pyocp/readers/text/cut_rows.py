"""Whether a file that stops without a line end may have been cut inside its last cell, in a way that matters."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pyocp.market import clock
from pyocp.market.exchanges import NASDAQ, exchange_letter
from pyocp.market.tape_history import ODD_LOTS_JOIN
from pyocp.market.ticks import TRADE
from pyocp.readers.dialect import decode, split_cells
from pyocp.readers.layout import Layout
from pyocp.readers.text.parser import Probe

_SETS_NO_PRICE = frozenset(b"CHNQRTUW7")  # on both feeds, and on every date
_ABOUT_THE_CLOSE = frozenset(b"6M9")

# For each field that can change a close, the values to which nothing more could be added that would.
_WHOLE = {
    "date": r"\d{4}[-/.]?\d\d[-/.]?\d\d|.*\D\d{4}",
    "time": r"\d{19}|.*([A-Za-z]|:.*[+-]\d\d:?\d\d)",
    "symbol": ".{16}",
    "suffix": ".{16}",
    "action": ".+",
    "price": r".*[.,]\d{6,}",
    "size": r".*[.,]\d{6,}",
    "whole_size": r".*[.,]\d{6,}",
    "bid": r".*[.,]\d{6,}",
    "ask": r".*[.,]\d{6,}",
    "bid_size": r".*[1-9].*",  # only whether it is zero matters
    "ask_size": r".*[1-9].*",
    "quote_condition": ".+",
    "conditions": r"[@A-Za-z0-9 ]{4}|.*[])}]",
    "exchange": r"\d\d",
    "correction": r"..+|[2-9]",
    "source": ".+",
    "tape": ".+",
}
_OF_ONE_WIDTH = ("date", "time", "exchange", "source", "tape")


def cut_cell(line: bytes, others: Sequence[bytes], layout: Layout, probe: Probe) -> str | None:
    """The last cell, or None if it is harmless. `others` are some lines before it, which show how wide it should be."""
    field = next((field for field in _WHOLE if layout.columns.get(field) == layout.cells - 1), None)
    if field is None or line.rstrip(b" ").endswith((b"\r", b'"')):
        return None
    tick = probe.read(line, *layout.columns.keys() - {"correction"})
    if tick is None:  # it is no row, or has been reported as a bad one
        return None
    cells = split_cells(decode(line), layout.delimiter)
    if field == "whole_size" and cells[layout.columns["size"]].strip():
        return None
    rows = [split_cells(decode(other), layout.delimiter) for other in others]
    above = [row[-1] for row in rows if len(row) == layout.cells and any(row)]
    return None if _is_whole(field, cells[-1], above, layout) or _is_ineligible(tick, field, layout) else cells[-1]


def _is_whole(field: str, cell: str, above: Sequence[str], layout: Layout) -> bool:
    if codes := layout.codes.get(field):
        if field == "conditions":  # A list of codes may have gone on, unless it is closed.
            return cell.rstrip().endswith(tuple("])}"))
        return len({means for code, means in codes.items() if code.startswith(cell.strip())}) == 1
    if re.fullmatch(_WHOLE[field], cell if field == "conditions" else cell.strip()):
        return True
    if field == "correction":  # 0 may start 08, unless the file writes no 00
        return cell.strip() == "0" and "0" in map(str.strip, above)
    if field in _OF_ONE_WIDTH and {len(other) for other in above} == {len(cell)} and not _is_numbered(field, cell):
        return True
    if field == "exchange":
        names, name = layout.format.exchanges, cell.strip().upper()
        return {letter for other, letter in names.items() if other.startswith(name)} <= {names.get(name, name)}
    return False


def _is_numbered(field: str, cell: str) -> bool:
    """Numbers for exchanges differ in width, whatever a few rows suggest."""
    return field == "exchange" and cell.strip().isdecimal()


def _is_ineligible(tick: Mapping[str, Any], cut: str, layout: Layout) -> bool:
    """Whatever the rest of the cut field may have been."""
    if layout.format.quotes:
        return False
    letters = set(tick["conditions"])
    if letters & _ABOUT_THE_CLOSE or cut == "action" or tick.get("action", TRADE) != TRADE:
        return False
    is_coded = layout.format.condition_style != "letters" or "conditions" in layout.codes
    if cut == "conditions" and is_coded:  # A code that is cut is another one.
        return False
    # An odd lot can be Nasdaq's own last sale.
    elsewhere = cut != "exchange" and exchange_letter(tick["exchange"].decode()) != NASDAQ
    return bool(letters & _SETS_NO_PRICE) or (
        ord("I") in letters and elsewhere and clock.day_of(tick["time"]) >= ODD_LOTS_JOIN
    )

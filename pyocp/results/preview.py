"""The short table of closes that a terminal or a notebook shows."""

import collections
import html
from collections.abc import Sequence
from typing import Any

from pyocp.results.close import Close
from pyocp.results.fields import NOTE_SEPARATOR
from pyocp.results.text_table import aligned_prices, lay_out

SHOWN = 5  # How many rows are shown at each end.


def tally(statuses: collections.Counter[str]) -> str:
    return ", ".join(f"{statuses[status]:,} {status}" for status in ("final", "provisional", "doubtful")) + "."


def _columns(closes: Sequence[Close], elided: bool) -> dict[str, list[str]]:
    columns = {
        "date": [str(close.date) for close in closes],
        "symbol": [close.symbol for close in closes],
        "price": aligned_prices([close.price for close in closes]),
        "status": [close.status for close in closes],
        "method": [close.method for close in closes],
        "listing": [close.listing or "-" for close in closes],
        "notes": [NOTE_SEPARATOR.join(close.notes) for close in closes],
    }
    for cells in columns.values():
        cells[:] = (cell if cell.isprintable() else ascii(cell)[1:-1] for cell in cells)
        cells[SHOWN:SHOWN] = ["..."] * elided
    return columns


def as_text(closes: Sequence[Close], elided: bool) -> list[str]:
    columns = _columns(closes, elided)
    columns["notes"] = [note if len(note) <= 40 else note[:37] + "..." for note in columns["notes"]]
    return lay_out(columns)


def as_html(closes: Sequence[Close], elided: bool, caption: str) -> str:
    def row(tag: str, cells: Any) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell.strip())}</{tag}>" for cell in cells) + "</tr>"

    columns = _columns(closes, elided)
    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    return (
        f"<table><caption>{html.escape(caption)}</caption>"
        f"<thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"
    )

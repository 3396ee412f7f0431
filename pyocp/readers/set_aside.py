"""Rows that the parser stops at, but that a vendor's whole and sound files hold."""

from collections.abc import Sequence

from pyocp.readers.formats import OTC_EXCHANGE, OTC_TAPE
from pyocp.readers.layout import Layout

OTC_TRADE, NEGATIVE_SIZE = "in OTC securities, which have no official close", "with a negative size"


def why_set_aside(layout: Layout, cells: Sequence[str], problem: str, column: int) -> str:
    """To follow "3 trades". Empty for a bad row."""

    def cell(field: str) -> str:
        return cells[layout.columns[field]].strip().upper().removesuffix(".0") if field in layout.columns else ""

    if len(cells) != layout.cells or layout.format.quotes:
        return ""
    if cell("exchange") in (OTC_EXCHANGE, layout.format.otc_exchange) or cell("tape") == OTC_TAPE:
        return OTC_TRADE
    return NEGATIVE_SIZE * (layout.format.negative_sizes and problem == "negative" and column == layout.columns["size"])

"""Rows that the parser stops at, but that a vendor's whole and sound files hold."""

from collections.abc import Callable, Sequence

from pyocp.market import clock
from pyocp.readers.formats import OTC_EXCHANGE, OTC_TAPE
from pyocp.readers.layout import Layout
from pyocp.readers.vendors import alpaca

OTC_TRADE, NEGATIVE_SIZE = "in OTC securities, which have no official close", "with a negative size"
OVERNIGHT_TRADE = "on Alpaca's overnight tape N, which is no part of the consolidated tape"
_OVERNIGHT_TAPE, _NIGHT_STARTS, _NIGHT_ENDS = "N", 20, 4  # The hours are Eastern.


def _is_at_night(time: int | None) -> bool:
    return time is not None and not _NIGHT_ENDS <= clock.to_datetime(time).hour < _NIGHT_STARTS


def why_set_aside(
    layout: Layout, cells: Sequence[str], problem: str, column: int, time: Callable[[], int | None]
) -> str:
    """To follow "3 trades". Empty for a bad row. `time` gives the row's time, if that can be read."""

    def cell(field: str) -> str:
        return cells[layout.columns[field]].strip().removesuffix(".0") if field in layout.columns else ""

    if len(cells) != layout.cells or layout.format.quotes:
        return ""
    if codes := layout.codes.get("exchange"):
        is_otc = codes.get(cell("exchange")) == OTC_EXCHANGE
    else:
        is_otc = cell("exchange").upper() in (OTC_EXCHANGE, layout.format.otc_exchange)
    if is_otc or cell("tape").upper() == OTC_TAPE:
        return OTC_TRADE
    # In anyone else's table, an N by day is more likely to stand for NYSE or Nasdaq.
    is_alpacas = layout.of_vendors_json or layout.format.title == alpaca.TABLE.title
    if cell("tape").upper() == _OVERNIGHT_TAPE and (is_alpacas or _is_at_night(time())):
        return OVERNIGHT_TRADE
    return NEGATIVE_SIZE * (layout.format.negative_sizes and problem == "negative" and column == layout.columns["size"])

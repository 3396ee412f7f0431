"""One security's trades, with the kernel's verdicts in words."""

import collections
import operator
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, pickles
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.market.prices import format_millionths
from pyocp.market.tape_history import VENDORS_ODD_LOT
from pyocp.rules.evidence import Evidence

_CONDITIONS = {
    "B": "average price",
    "C": "cash",
    "H": "price variation",
    "I": "odd lot",
    "M": "official close report",
    "N": "next day",
    "Q": "official open report",
    "R": "seller's option",
    "T": "extended hours",
    "U": "extended hours, out of sequence",
    "V": "contingent",
    "W": "average price",
    "7": "qualified contingent",
    "9": "corrected close report",
    "G": "bunched sold",
    "P": "prior reference price",
    "Z": "sold out of sequence",
    "4": "derivatively priced",
}
_REASONS = {
    "zero_price": "price of zero",
    "condition": "{name} ({letter})",
    "unknown_condition": "unknown condition ({letter})",
    "outside_hours": "reported outside regular hours",
    "impaired_print": "closing print of an impaired exchange",
    "not_first": "{name} ({letter}), and not the first sale",
    "sold_last": "sold last (L), by neither the listing market nor the last seller",
}


@pickles.by_name
class Trades:
    def __init__(self, trades: NDArray[Any], changes: NDArray[Any], evidence: Evidence) -> None:
        self.all, self.changes, self.session = trades, changes, evidence.session
        self.eligible = trades["verdict"] == _kernel.VERDICTS.index("eligible")
        self.busted = trades["verdict"] == _kernel.VERDICTS.index("busted")
        time = trades["time"]
        self.in_window = (time >= self.session.window) & (
            (time < self.session.cutoff) | trades["about_close"] | self.eligible
        )
        unweighed = self.eligible & trades["closing_print"] & (not evidence.rules.vwap_includes_closing_prints)
        self.in_vwap = self.in_window & self.eligible & ~unweighed
        kinds, codes = np.unique(
            trades["verdict"].astype(int) * 256 + trades["letter"].view(np.uint8), return_inverse=True
        )
        self.reasons = np.array([self._reason(*divmod(kind, 256)) for kind in kinds.tolist()], object)[codes]
        self.reasons[unweighed] = "closing print, which the rules' settings keep out of the VWAP"

    def letters(self, conditions: bytes) -> str:
        """Safe to print or to open in a spreadsheet, where @ would start a formula."""
        text = conditions.decode("latin-1")
        if VENDORS_ODD_LOT in self.session.letters:
            text = text.replace(VENDORS_ODD_LOT, "I")
        return re.sub(r"[^A-Z0-9]", "?", re.sub(r"[@ \0]", "", text))

    def _reason(self, verdict: int, letter: int) -> str:
        name, shown = _kernel.VERDICTS[verdict], self.letters(bytes([letter]))
        return _REASONS.get(name, name).format(name=_CONDITIONS.get(shown, "reserved condition"), letter=shown)

    def sums(self) -> tuple[int, int]:
        prices, sizes = (self.all[name][self.in_vwap].tolist() for name in ("price", "size"))
        return sum(map(operator.mul, prices, sizes)), sum(sizes)

    def left_out(self) -> dict[str, tuple[int, int]]:
        day, window = (collections.Counter(self.reasons[rows].tolist()) for rows in (slice(None), self.in_window))
        return {reason: (window[reason], count) for reason, count in day.most_common() if reason != "eligible"}

    def describe(self, row: int, price: int | None = None, size: int | None = None) -> str:
        """As it stands, or with other terms that it had."""
        one = self.all[row]
        price, size = int(one["price"] if price is None else price), int(one["size"] if size is None else size)
        exchange = exchange_name(one["exchange"].decode())
        return f"{format_millionths(size, 0)} at {format_millionths(price)} on {exchange} at {time_of_day(one['time'])}"

    def last(self, rows: NDArray[np.bool_]) -> str:
        return self.describe(int(np.flatnonzero(rows)[-1])) if rows.any() else ""


def time_of_day(time: int) -> str:
    return clock.format_time(int(time))[11:-6]

"""Why a close is what it is: its steps, its trades and its history."""

import csv
import datetime as dt
import io
import os
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from pyocp import clock
from pyocp.evidence import governing
from pyocp.explain.moves import Move, find_moves
from pyocp.explain.steps import Step, alternate_reason, explain_steps
from pyocp.explain.text import as_text
from pyocp.explain.trades import Trades
from pyocp.prices import format_millionths
from pyocp.results import Close, deliver
from pyocp.short_sale import ShortSale, shown_id

if TYPE_CHECKING:
    from pyocp.engine import Engine


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation:
    """`str()` gives all of it as text."""

    close: Close
    steps: tuple[Step, ...]
    alternate: str | None
    """How the alternate exchange was chosen, if the listing market is impaired."""
    notional: Decimal
    volume: Decimal
    """The VWAP's two sums, exactly."""
    left_out: dict[str, tuple[int, int]]
    """By reason: how many trades were left out in the window, and all day."""
    moves: tuple[Move, ...]
    final_since: dt.datetime | None
    """When the price last changed, or the close if that is later. None before the close."""
    short_sale: ShortSale
    _trades: Trades

    def __str__(self) -> str:
        return as_text(self)

    __repr__ = __str__

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The window's trades, each with its verdict. The VWAP is that of the rows whose `in_vwap` is 1."""
        trades, text = self._trades, io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        terms = ["conditions", "price", "size"]
        writer.writerow(["time", "exchange", "facility", "id", *terms, "in_vwap", "verdict", "amended_at"])
        for row in np.flatnonzero(trades.in_window):
            one = trades.all[row]
            writer.writerow(
                [
                    *(clock.format_time(int(one["time"])), one["exchange"].decode(), one["facility"].decode()),
                    *(shown_id(int(one["id"])), trades.letters(one["conditions"])),
                    *(format_millionths(int(one["price"])), format_millionths(int(one["size"]), 0)),
                    *(int(trades.in_vwap[row]), trades.reasons[row]),
                    clock.format_time(int(one["changed"])) if one["changed"] else "",
                ]
            )
        return deliver(text.getvalue(), path)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the last minutes, in the format that the file's suffix names. It needs the `plot` extra."""
        from pyocp.explain.plot import draw

        draw(self.close, self._trades, path)


def explain(engine: "Engine", symbol: str, as_of: int | None) -> Explanation:
    """The engine must hold every trade of the symbol."""
    closes = engine._day_closes([symbol], as_of)
    evidence, close = closes.evidence, closes.close(0)
    number = int(governing(evidence.in_force, evidence.described)[0])
    trades = Trades(*engine._judged(symbol, evidence.as_of), evidence)
    moves = find_moves(engine, symbol, trades, evidence)
    notional, volume = trades.sums()
    closing = clock.to_datetime(evidence.session.close)
    return Explanation(
        close=close,
        steps=explain_steps(close, evidence, number, trades),
        alternate=alternate_reason(evidence, number),
        notional=Decimal(f"{notional // 10**12}.{notional % 10**12:012d}".rstrip("0").rstrip(".")),
        volume=Decimal(format_millionths(volume, 0)),
        left_out=trades.left_out(),
        moves=moves,
        final_since=None if close.provisional else max([closing, *(move.time for move in moves)]),
        short_sale=engine.short_sale(symbol, as_of=evidence.as_of),
        _trades=trades,
    )

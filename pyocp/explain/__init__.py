"""Why a close is what it is: its steps, its trades, its quotes and its history."""

import csv
import dataclasses
import io
import os
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from pyocp import pickles
from pyocp.errors import DataError
from pyocp.explain.findings import Findings
from pyocp.explain.moves import find_moves
from pyocp.explain.plot import draw
from pyocp.explain.quotes import find_quotes
from pyocp.explain.record import Record
from pyocp.explain.steps import alternate_reason, explain_steps
from pyocp.explain.text import as_text
from pyocp.explain.trades import Trades
from pyocp.market import clock
from pyocp.market.prices import format_millionths
from pyocp.results.atomic import deliver
from pyocp.results.close import Close, close_at
from pyocp.rules import rulebook
from pyocp.rules.determine import determine, procedure, situation_of
from pyocp.rules.evidence import governing
from pyocp.rules.from_quotes import formulas, period_of
from pyocp.rules.inputs import Inputs
from pyocp.rules.short_sale import recorded_standing, shown_id
from pyocp.rules.situation import Situation

_PASSING = ("status", "provisional", "notes", "reasons", "as_of")


@pickles.by_name
@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Findings):
    """Why a close is what it is. `Close.explain()` makes one, and `str()` gives all of it as text."""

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
        draw(self.close, self._trades, self.quotes, path)


def explain(record: Record) -> Explanation:
    evidence = record.evidence
    close, s = close_at(determine(evidence), 0), evidence.inputs_of_one(0)
    number = int(governing(evidence.in_force, evidence.symbols, evidence.listings)[0])
    trades = Trades(record.trades, record.changes, evidence)
    way = procedure(situation_of(evidence, s.listing, number))
    way.apply(s, evidence.as_of)
    formula = formulas(evidence.session, evidence.rules).get(way.situation.listing)
    quotes = find_quotes(record.spans, formula, s) if formula and s.by_quotes else None
    moves = find_moves(record, trades)
    notional, volume = trades.sums()
    closing = clock.to_datetime(evidence.session.close)
    return Explanation(
        close=close,
        steps=explain_steps(close, way, s, trades, quotes),
        alternate=alternate_reason(evidence, number),
        notional=Decimal(f"{notional // 10**12}.{notional % 10**12:012d}".rstrip("0").rstrip(".")),
        volume=Decimal(format_millionths(volume, 0)),
        left_out=trades.left_out(),
        moves=moves,
        final_since=None if close.provisional else max([closing, *(move.time for move in moves)]),
        short_sale=recorded_standing(s, record.trades, record.changes, evidence.session),
        quotes=quotes,
        period=_period(way.situation, s),
        _trades=trades,
    )


def _period(situation: Situation, s: Inputs) -> str | None:
    if not situation.listing:
        return None
    for_products = period_of(situation.listing, situation.session) if s.from_quotes else None
    return rulebook.describe(for_products or situation.period, situation.listing)


def of_close(found: Iterable[Explanation], close: Close, source: str) -> Explanation:
    """The explanation of a close that was taken earlier. Its status and notes stay as they were then."""
    for explanation in found:
        if dataclasses.replace(explanation.close, **{name: getattr(close, name) for name in _PASSING}) == close:
            return dataclasses.replace(explanation, close=close)
    raise DataError(f"the {source} has changed, and no longer gives this close of {close.symbol}")

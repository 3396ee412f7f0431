"""The busts, corrections and late reports that moved a close."""

import collections
import datetime as dt
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pyocp import pickles
from pyocp.explain.record import Record
from pyocp.explain.trades import Trades
from pyocp.market import clock
from pyocp.market.exchanges import NASDAQ, exchange_name
from pyocp.market.prices import format_millionths, to_price


@pickles.by_name
class Move(NamedTuple):
    time: dt.datetime
    cause: str
    before: Decimal | None
    after: Decimal | None


def find_moves(record: Record, trades: Trades) -> tuple[Move, ...]:
    """The close is worked out just before and at each moment that could have moved it."""
    causes: dict[int, list[str]] = collections.defaultdict(list)
    first_terms: dict[int, tuple[int, int]] = {}
    for change in trades.changes:
        row, time = int(change["trade"]), int(change["time"])
        # TAQ's corrected trades are put back to their first terms at their own time, and that is no news.
        restored = not change["bust"] and time == trades.all["time"][row]
        first_terms.setdefault(row, (change["old_price"], change["old_size"]))
        if restored:
            first_terms[row] = (change["price"], change["size"])
            continue
        trade = trades.describe(row, change["old_price"], change["old_size"])
        terms = f"{format_millionths(int(change['size']), 0)} at {format_millionths(int(change['price']))}"
        if (letters := trades.letters(change["conditions"])) != trades.letters(change["old_conditions"]):
            terms += f", {f'marked {letters}' if letters else 'unmarked'}"
        causes[time].append(f"bust of {trade}" if change["bust"] else f"correction of {trade} to {terms}")

    found, session = trades.all, trades.session
    # A trade that is ineligible now may have counted before a later bust took away the sale ahead of it.
    could_count = (
        (found["time"] < session.cutoff) & ((found["letter"] != b"I") | (found["exchange"] == NASDAQ.encode()))
        | found["about_close"]
        | (found["changed"] > 0)
    )
    for row in np.flatnonzero((found["time"] >= session.close) & could_count).tolist():
        kind = (
            "closing print"
            if found["closing_print"][row]
            else "published close"
            if found["about_close"][row]
            else "late report"
        )
        trade = trades.describe(row, *first_terms.get(row, (None, None))).rpartition(" at ")[0]
        causes[int(found["time"][row])].append(f"{kind} of {trade}")
    for impairment in record.evidence.in_force:
        if impairment.time >= session.close:
            causes[impairment.time].append(f"impairment of {exchange_name(impairment.exchange)}")

    def price(time: int) -> Decimal | None:
        return to_price(record.price_at(time))

    def first_three(found: list[str]) -> str:
        return "; ".join(found if len(found) <= 3 else [*found[:3], "..."])

    moves = (
        Move(clock.to_datetime(time), first_three(found), price(time - 1), price(time))
        for time, found in sorted(causes.items())
    )
    return tuple(move for move in moves if move.before != move.after)

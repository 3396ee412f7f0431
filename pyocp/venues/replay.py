"""Runs a table of orders through one NYSE Arca auction."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from pyocp.errors import CallError, option
from pyocp.market import clock, flaws
from pyocp.market.findings import notice
from pyocp.market.prices import format_millionths
from pyocp.readers.reference.orders import OrderRow
from pyocp.venues.arca import Arca
from pyocp.venues.arca_pricing import CLOSING, CORE_OPEN, EARLY_OPEN, HALT
from pyocp.venues.events import Auction, auction_from


class Outcome(NamedTuple):
    id: str
    side: str | None
    size: Decimal | None
    limit: Decimal | None
    filled: int
    price: Decimal | None
    status: str
    reason: str


def prepare(day: dt.date, symbol: str, kind: str, restricted: bool, round_lot: int, **prices: str | None) -> Arca:
    start = clock.day_span(day)[0]
    if restricted and prices["bid"] is None:
        raise CallError("--short-sale-restricted needs --bid, above which short sales are priced")
    with option("an option"):
        venue = Arca(
            day,
            symbol,
            only=kind,
            round_lot=round_lot,
            prior_close=prices["prior_close"],
            ipo_price=prices["ipo_price"],
        )
        venue.quote(start, prices["bid"], prices["ask"])
        if prices["last_sale"] is not None:
            venue.last_sale(start, prices["last_sale"])
    if restricted:
        venue.restrict_short_sales(start)
    if kind == HALT:
        venue.halt(start)
    return venue


def run(venue: Arca, kind: str, rows: Sequence[OrderRow]) -> tuple[Auction, list[Outcome]]:
    scheduled, events, reasons = kind in (EARLY_OPEN, CORE_OPEN, CLOSING), [], []
    for row in rows:
        time = (row.time or "00:00") if scheduled else "12:00"  # only a scheduled auction has a freeze
        if row.cancels:
            events += venue.cancel(time, row.id)
        else:
            terms: dict[str, Any] = {
                "type": row.type,
                "display": row.display,
                "time_in_force": row.time_in_force,
            }
            session = "early" if kind == EARLY_OPEN and row.price and row.type in (None, "limit") else "core"
            events += venue.enter(time, row.id, row.side or "", row.size or 0, row.price, sessions=session, **terms)
        reasons.append(events[-1].detail if events[-1].kind.endswith("rejected") else "")
        if reasons[-1]:
            notice(
                flaws.AUCTION_INPUT,
                f"{row.place}: {'the cancel of ' * bool(row.cancels)}order {row.id} was rejected: {reasons[-1]}",
            )
    indication = venue.imbalance()
    events += venue.advance("20:59:59.999999999") if scheduled else venue.resume("12:00")
    if not venue.auctions:  # an IPO with no price
        assert indication is not None
        result = auction_from(indication, {})
    else:
        (result,) = venue.auctions
    cancelled = {event.id for event in events if event.kind == "cancelled"}

    def outcome(row: OrderRow, reason: str) -> Outcome:
        filled = 0 if reason else result.fills.get(row.id, 0)
        status = "unfilled" if not filled else "filled" if filled == row.size else "partly filled"
        status = "rejected" if reason else "cancelled" if row.id in cancelled and not filled else status
        size, limit = (_plain(amount, decimals) for amount, decimals in ((row.size, 0), (row.price, 2)))
        return Outcome(row.id, row.side, size, limit, filled, result.price if filled else None, status, reason)

    return result, [outcome(row, reason) for row, reason in zip(rows, reasons, strict=True) if not row.cancels]


def _plain(amount: Decimal | None, decimals: int) -> Decimal | None:
    return None if amount is None else Decimal(format_millionths(int(amount * 10**6), decimals))

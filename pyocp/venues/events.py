"""What a venue reports."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

Id = str | int


class Event(NamedTuple):
    time: dt.datetime
    kind: str
    id: Id | None
    price: Decimal | None
    size: int
    detail: str
    """Why, or for a fill, the auction or the other order. Its wording may change."""


class Quote(NamedTuple):
    bid: Decimal | None
    bid_size: int
    ask: Decimal | None
    ask_size: int


class Imbalance(NamedTuple):
    """Auction Imbalance Information."""

    time: dt.datetime
    auction: str
    price: Decimal
    """The Indicative Match Price, which the rule gives as zero when there is none."""
    matched_volume: int
    side: str | None
    total_imbalance: int
    market_imbalance: int
    reference_price: Decimal | None


class Auction(NamedTuple):
    time: dt.datetime
    auction: str
    price: Decimal | None
    """None if nothing traded."""
    matched_volume: int
    side: str | None
    total_imbalance: int
    market_imbalance: int
    reference_price: Decimal | None
    fills: dict[Id, int]
    """Shares by order: the buys in order of priority, and then the sells."""


def auction_from(final: Imbalance, fills: dict[Id, int]) -> Auction:
    return Auction(
        time=final.time,
        auction=final.auction,
        price=final.price if fills else None,
        matched_volume=final.matched_volume,
        side=final.side,
        total_imbalance=final.total_imbalance,
        market_imbalance=final.market_imbalance,
        reference_price=final.reference_price,
        fills=fills,
    )

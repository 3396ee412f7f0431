"""The Indicative Match Price and the imbalances of Rule 7.35P(a). Prices are millionths, and 0 is none."""

from typing import NamedTuple

from pyocp import _kernel
from pyocp.venues._order_book import OrderBook, cross
from pyocp.venues.arca_rules import HUNDRED_PERCENT, ArcaRules
from pyocp.venues.increments import tick_above, tick_below

EARLY_OPEN, CORE_OPEN, CLOSING, HALT, IPO = AUCTIONS = ("early_open", "core_open", "closing", "trading_halt", "ipo")


class Match(NamedTuple):
    price: int
    volume: int
    imbalance: int  # buys less sells
    market_imbalance: int


class Pricing:
    def __init__(self, rules: ArcaRules) -> None:
        self._widest = _kernel.price_e6(rules.auction_nbbo_percent)
        self._collars = [
            (_kernel.PRICE_LIMIT if top is None else _kernel.price_e6(top), *map(_kernel.price_e6, percentages))
            for top, *percentages in rules.collars
        ]

    def midpoint(self, auction: str, bid: int, ask: int) -> int:
        """Of the NBBO, if it is an Auction NBBO."""
        too_wide = auction == CORE_OPEN and (bid + ask) * self._widest < 2 * (ask - bid) * HUNDRED_PERCENT
        return (bid + ask) // 2 if 0 < bid <= ask and not too_wide else 0

    def collared(self, auction: str, price: int, reference: int) -> int:
        if auction not in (CORE_OPEN, CLOSING) or not (price and reference and self._collars):
            return price
        percent = next(row for row in self._collars if reference <= row[0])[1 if auction == CORE_OPEN else 2]
        width = -(-reference * percent // HUNDRED_PERCENT)
        if abs(price - reference) < width:
            return price
        inside = tick_below(reference + width) if price > reference else tick_above(reference - width)
        return inside if abs(inside - reference) < width else reference  # a collar may be narrower than a tick

    def price(self, auction: str, book: OrderBook, offsets: OrderBook, reference: int, midpoint: int, lone: int) -> int:
        """Where the auction would trade, or 0. `lone` is the imbalance that is published if `book` has no match."""
        volume, low, high, bid, offer = cross(book, book)
        if not volume and lone:
            volume, low, high, bid, offer = cross(book, offsets) if lone > 0 else cross(offsets, book)
        if not volume or (auction == IPO and not (low or high or bid or offer)):
            return 0
        if low or high:
            price = _nearest(reference, max(low, bid), min(high or offer, offer or high))
        else:
            price = (midpoint if auction == CLOSING else 0) or reference
        return self.collared(auction, price, reference)


def _nearest(reference: int, low: int, high: int) -> int:
    if not reference:
        return low or high
    below, above = tick_below(reference + 1), tick_above(reference - 1)
    skew = (reference - below) - (above - reference)
    price = above if skew > 0 or not below else below if skew < 0 else reference
    return min(max(price, low), high or _kernel.PRICE_LIMIT)


def match_at(price: int, book: OrderBook, offsets: OrderBook, with_reserve: bool) -> Match:
    """`offsets` can only lessen the imbalance of `book`."""
    (buy_market, *buys), (sell_market, *sells) = book.depth(True, price), book.depth(False, price)
    buying, selling = (
        market + displayed + hidden * with_reserve
        for market, (displayed, hidden) in ((buy_market, buys), (sell_market, sells))
    )
    offset = min(abs(buying - selling), sum(offsets.depth(buying < selling, price)))
    volume = min(buying, selling) + offset
    imbalance = buying - volume if buying > selling else volume - selling
    return Match(price, volume, imbalance, max(0, buy_market - volume, sell_market - volume))


def unmatched(book: OrderBook, bid: tuple[int, int], ask: tuple[int, int]) -> Match:
    """What is published when nothing would trade. The quote's sides are a price and a size."""
    buying, selling = book.depth(True, 0)[0], book.depth(False, 0)[0]
    if buying or selling:
        return Match(0, 0, buying - selling, abs(buying - selling))
    if not (bid[0] or ask[0]):
        bid, ask = book.best(True), book.best(False)
    return Match(bid[0], 0, bid[1], 0) if bid[1] >= ask[1] else Match(ask[0], 0, -ask[1], 0)

"""The orders that wait for one NYSE Arca auction."""

from collections.abc import Iterator, Sequence

from pyocp.venues._order_book import OrderBook
from pyocp.venues.arca_pricing import CORE_OPEN, Match, Pricing, match_at, unmatched
from pyocp.venues.orders import Order


class Call:
    def __init__(self, auction: str, pricing: Pricing) -> None:
        self.auction, self._pricing = auction, pricing
        self.book, self.offsets = OrderBook(), OrderBook()

    def __len__(self) -> int:
        return len(self.book) + len(self.offsets)

    def add(self, order: Order) -> None:
        """Auction Ranking goes by the limit, not the working price. An order that is here already goes to the back."""
        book = self.offsets if order.offsets_only and self.auction == CORE_OPEN else self.book
        book.reduce(order.key, order.size)
        book.add(order.key, order.buys, order.price, order.size, order.display)

    def match(self, reference: int, midpoint: int, bbo: Sequence[tuple[int, int]], with_reserve: bool) -> Match:
        """The price always takes reserve shares in, though the volumes may not."""
        alone = unmatched(self.book, *bbo)
        price = self._pricing.price(self.auction, self.book, self.offsets, reference, midpoint, alone.imbalance)
        match = match_at(price, self.book, self.offsets, with_reserve)
        return match if price and (match.volume or match_at(price, self.book, self.offsets, True).volume) else alone

    def allocate(self, match: Match) -> Iterator[tuple[int, int, OrderBook]]:
        """Each fill's key and shares, and the book that has given them up."""
        for buys in (True, False):
            left = match.volume
            for book in (self.book, self.offsets):
                for key, size in book.take(buys, match.price, left):
                    left -= size
                    yield key, size, book

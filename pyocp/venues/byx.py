"""The opening process of Bats BYX Rule 11.23, as far as SEC Release 34-77919 states it."""

import datetime as dt
from collections.abc import Iterable

from pyocp import _kernel
from pyocp.market import clock
from pyocp.market.calendar import OPEN, Calendar
from pyocp.market.clock import DateLike, TimeLike
from pyocp.market.exchanges import AMERICAN, NYSE, market_letter
from pyocp.market.prices import to_price
from pyocp.venues._order_book import OrderBook
from pyocp.venues.events import Auction, Event, Id
from pyocp.venues.increments import tick_above, tick_below
from pyocp.venues.orders import Amount, Order, Rejected, choice, choices, new_order, quoted, shares
from pyocp.venues.venue import Venue

_EXCLUDED = {
    "post_only": "a Post Only order",
    "partial_post_only": "a Partial Post Only at Limit order",
    "iso": "an ISO",
}
_PEGS = ("primary", "market", "midpoint")
_LAST_QUOTE_THAT_OPENS = dt.time(9, 45)


class Byx(Venue):
    """The opening of one security. `quote` gives it the NBBO."""

    def __init__(self, date: DateLike, listing: str, *, calendar: Calendar | None = None) -> None:
        super().__init__(date, calendar)
        self._awaited = {"quote", "trade"} if market_letter(listing) in (NYSE, AMERICAN) else {"quote"}
        self._offsets: dict[Id, int] = {}  # of pegged orders
        self.opening: Auction | None = None

    def enter(
        self,
        time: TimeLike,
        id: Id,
        side: str,
        size: Amount,
        price: Amount | None = None,
        *,
        time_in_force: str | None = None,
        modifiers: str | Iterable[str] = (),
        display: Amount | None = None,
        peg: str | None = None,
        offset: Amount = 0,
        discretion: Amount = 0,
        minimum_size: Amount | None = None,
        route: bool = True,
    ) -> list[Event]:
        """Send an order. `price` is its ranked price, or a peg's limit; `discretion` has no part in the opening."""

        def receive() -> None:
            order = new_order(id, side, size, price, 0 if str(peg).lower() == "midpoint" else display)
            order.type, order.routes = "limit" if peg is None else choice("peg", peg, _PEGS), route and peg is None
            distance = _kernel.price_e6(offset, "offset")
            if _kernel.price_e6(discretion, "discretion") and not order.limit:
                raise Rejected("a Discretionary Order needs a price")
            if distance and order.type not in ("primary", "market"):
                raise Rejected("only a primary or market peg takes an offset")
            excluded = [_EXCLUDED[name] for name in choices("modifier", modifiers, _EXCLUDED)]
            if minimum_size is not None and shares(minimum_size, "minimum_size"):
                excluded.append("a Minimum Quantity order")
            if str(time_in_force or "rho").lower() != "rho":
                excluded.append("an order that is not Regular Hours Only")
            if excluded:
                raise Rejected(f"{excluded[0]} takes no part in the opening")
            if self.opening is not None:
                raise Rejected("the opening is over")
            self._check_unused(id)
            self._offsets[id] = distance
            self._accept(order)

        return self._instruct(time, id, receive)

    def listing_quote(self, time: TimeLike, bid: Amount | None, ask: Amount | None) -> list[Event]:
        """Give a quote of the listing exchange. It does not change the NBBO."""
        two_sided = all(quoted(bid, ask).values())

        def hear() -> None:
            if two_sided and self._hear("quote") and self._awaited and self._now < self._at(_LAST_QUOTE_THAT_OPENS):
                self._schedule(self._now + clock.SECOND, self._open_without_a_trade)

        return self._at_time(time, hear)

    def listing_trade(self, time: TimeLike) -> list[Event]:
        """Say that the listing exchange has reported a trade."""

        def hear() -> None:
            self._hear("trade")

        return self._at_time(time, hear)

    def _hear(self, what: str) -> bool:
        """Whether it is the first of regular hours."""
        first = what in self._awaited and self._now >= self._at(OPEN)
        if first:
            self._awaited.remove(what)
        return first

    def _open_without_a_trade(self) -> None:
        if self._hear("trade"):
            self._take_quote(self._away)

    def _take_quote(self, away: dict[bool, int]) -> None:
        self._away = away
        if self.opening is None and not self._awaited and self._now < self._close and 0 < away[True] <= away[False]:
            self._run_opening((away[True] + away[False]) // 2)

    def _peg(self, order: Order, midpoint: int) -> None:
        price = midpoint
        if order.type != "midpoint":
            price, offset = self._away[order.buys == (order.type == "primary")], self._offsets[order.id]
            price = tick_below(max(price - offset, 100) + 1) if order.buys else tick_above(price + offset - 1)
        order.limit = (min if order.buys else max)(price, order.limit or price)

    def _run_opening(self, midpoint: int) -> None:
        queue, orders = OrderBook(), list(self._open.values())
        for order in orders:
            if order.type in _PEGS:
                self._peg(order, midpoint)
            if order.reaches(midpoint):  # at one price and all shown, so that time alone ranks them
                queue.add(order.key, order.buys, midpoint, order.size, order.size)
        buying, selling = (sum(queue.depth(buys, midpoint)) for buys in (True, False))
        volume, fills = min(buying, selling), {}
        for buys in (True, False):
            for key, size in queue.take(buys, midpoint, volume):
                fills[self._by_key[key].id] = size
                self._fill(self._by_key[key], midpoint, size, "opening")
        self.opening = Auction(
            time=clock.to_datetime(self._now),
            auction="opening",
            price=to_price(midpoint if volume else 0),
            matched_volume=volume,
            side=None if buying == selling else "buy" if buying > selling else "sell",
            total_imbalance=abs(buying - selling),
            market_imbalance=sum(order.size for order in orders if not order.limit),
            reference_price=to_price(midpoint),
            fills=fills,
        )
        for order in orders:
            if order.size:
                self._work(order)

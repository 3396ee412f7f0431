"""How NYSE Arca runs its auctions and sessions: Rule 7.35P, but for what it does with an instruction."""

import functools
from collections.abc import Callable

from pyocp.market import clock
from pyocp.market.calendar import Calendar
from pyocp.market.clock import SECOND, DateLike
from pyocp.market.prices import to_price, to_price_or_zero
from pyocp.venues._order_book import OrderBook
from pyocp.venues.arca_auction import Call
from pyocp.venues.arca_day import ENDS_WITH, Day
from pyocp.venues.arca_orders import ON_OPEN, takes_part
from pyocp.venues.arca_pricing import CLOSING, EARLY_OPEN, HALT, Match, Pricing
from pyocp.venues.arca_reference import Reference
from pyocp.venues.arca_rules import ArcaRules
from pyocp.venues.events import Auction, Id, Imbalance, auction_from
from pyocp.venues.increments import tick_above
from pyocp.venues.orders import Order
from pyocp.venues.venue import Venue


class Market(Venue):
    def __init__(self, date: DateLike, calendar: Calendar | None, rules: ArcaRules, round_lot: int) -> None:
        super().__init__(date, calendar)
        self._rules, self._pricing, self._round_lot = rules, Pricing(rules), round_lot
        self._call: Call | None = None
        self._trading = False
        self._processing: str | None = None  # the auction whose processing period it is
        self._deferred: list[tuple[Id, Callable[[], None], str]] = []
        self._awaited: dict[Id, bool] = {}  # the ids of deferred orders, and whether each came in processing
        self._closing: Match | None = None
        self._shorts: dict[int, Order] = {}
        self._permitted = self._processed_at = 0
        self._next_second = self._now
        self.auctions: list[Auction] = []
        self.imbalances: list[Imbalance] = []

    def _begin(self, day: Day, reference: Reference) -> None:
        self._day, self._reference = day, reference
        for time in day.freezes.values():
            self._schedule(time, lambda: None)  # what is published changes then
        for phase, time in day.starts.items():
            self._schedule(time, functools.partial(self._start_session, phase))
        self._gather()

    def _books(self) -> tuple[OrderBook, ...]:
        return (self._book,) if self._call is None else (self._book, self._call.book, self._call.offsets)

    def _gather(self) -> None:
        auction = self._day.next_auction()
        self._call = None if auction is None else Call(auction, self._pricing)
        for order in sorted(self._open.values(), key=lambda order: order.sequence):
            self._enlist(order)

    def _enlist(self, order: Order) -> None:
        if self._call is not None and order.size and takes_part(order, self._call.auction, self._day.phase):
            self._call.add(order)

    # Auction Imbalance Information

    def _frozen(self, time: int) -> str | None:
        """The auction whose freeze it is."""
        auction = None if self._call is None else self._call.auction
        return auction if auction and time >= self._day.freezes.get(auction, self._end) else None

    def _nbbo(self) -> tuple[int, int]:
        asks = self._away[False], self._best(False)[0]
        return max(self._away[True], self._best(True)[0]), min(asks) or max(asks)

    def _indicate(self, call: Call, time: int, final: bool = False) -> tuple[Match, int]:
        """With the reference price."""
        midpoint = self._pricing.midpoint(call.auction, *self._nbbo())
        reference = self._reference.price(call.auction, midpoint, time)
        bbo = self._best(True), self._best(False)
        return call.match(reference, midpoint, bbo, final or self._frozen(time) is not None), reference

    def _information(self, call: Call, time: int, match: Match, reference: int) -> Imbalance:
        return Imbalance(
            time=clock.to_datetime(time),
            auction=call.auction,
            price=to_price_or_zero(match.price),
            matched_volume=match.volume,
            side="buy" if match.imbalance > 0 else "sell" if match.imbalance else None,
            total_imbalance=abs(match.imbalance),
            market_imbalance=match.market_imbalance,
            reference_price=to_price(reference),
        )

    def _pass_time(self, until: int) -> None:
        """Publishes on the second, if anything has changed."""
        first, call = self._next_second, self._call
        if first > until:
            return
        self._next_second = (until // SECOND + 1) * SECOND
        if call is None or not (len(call) or (self.imbalances and self.imbalances[-1].auction == call.auction)):
            return
        start = self._day.times.get(call.auction, 0) - clock.duration(self._rules.publication_lead)
        seconds = range(max(first, -(-start // SECOND) * SECOND), until + 1, SECOND)
        follows_tape = self._reference.engine is not None and call.auction in (CLOSING, HALT)
        for second in seconds if follows_tape else seconds[:1]:
            news = self._information(call, second, *self._indicate(call, second))
            if not self.imbalances or news[1:] != self.imbalances[-1][1:]:
                self.imbalances.append(news)

    # Auctions and transitions

    def _start_session(self, phase: str) -> None:
        self._end_processing()
        call = self._call if self._call is not None and self._call.auction == ENDS_WITH.get(self._day.phase) else None
        if call is not None:
            self._hold(call)
        self._day.phase = phase
        self._after(call)

    def _hold(self, call: Call) -> None:
        self._settle()
        match, reference = self._indicate(call, self._now, final=True)
        fills: dict[Id, int] = {}
        for key, size, book in call.allocate(match):
            order = self._by_key[key]
            fills[order.id] = fills.get(order.id, 0) + size
            self._fill(order, match.price, size, f"{call.auction} auction", book)
        for id in fills.keys() & self._open.keys():
            self._refresh(self._open[id], fills[id])
        self._traded(match.price, match.volume)
        self._closing = match if call.auction == CLOSING and fills else self._closing
        self.auctions.append(auction_from(self._information(call, self._now, match, reference), fills))

    def _traded(self, price: int, size: int) -> None:
        if size >= self._round_lot:
            self._reference.last_sale = price

    def _stop_trading(self) -> None:
        self._trading, self._book, self._floating, self._slid = False, OrderBook(), {}, {}

    def _after(self, held: Call | None) -> None:
        self._stop_trading()
        if held is None:
            self._transition(None)
            return
        self._call, self._processing = None, held.auction
        self._processed_at = end = self._now + clock.duration(self._rules.processing_period)
        self._schedule(end, lambda: self._end_processing() if self._processed_at == end else None)
        if end == self._now:
            self._end_processing()

    def _end_processing(self) -> None:
        if self._processing is not None:
            auction, self._processing = self._processing, None
            self._transition(auction)

    def _transition(self, auction: str | None) -> None:
        """Rule 7.35P(h)."""
        for order in list(self._open.values()):
            spent = order.type in ON_OPEN and auction not in (None, EARLY_OPEN)
            if reason := "its auction is over" if spent else self._day.dead_end(order):
                self._end_order(order, "expired", reason)
        self._gather()
        deferred, self._deferred, self._awaited = self._deferred, [], {}
        for instruction in deferred:
            self._attempt(*instruction)
        if self._day.is_trading():
            # The book is empty for now, but the bids that it displayed still stand.
            bids = (order.shown for order in self._open.values() if order.buys and self._day.trades(order))
            self._follow_short_sale_test(max(bids, default=0))
            self._start_trading()

    def _start_trading(self) -> None:
        orders = sorted(filter(self._day.trades, self._open.values()), key=Order.rank)
        # With every sell in the book first, each side trades in price-time priority.
        for order in sorted(orders, key=lambda order: order.buys):
            if order.buys:
                self._match(order, self._barrier(order))
            if order.size:
                self._post(order, self._barrier(order))
        for order in orders:
            if order.size and not self._leaves(order, self._barrier(order)):
                self._announce(order)
        self._trading = True
        for kind, (price, size) in (("bid", self._best(True)), ("offer", self._best(False))):
            if price:
                self._emit(kind, None, price, size)

    # Short sales

    def _settle(self) -> None:
        while self._shorts and self._follow_short_sale_test():
            pass  # a new price can lead to a trade, and that to a new bid

    def _look_ahead(self) -> None:
        if self._shorts and self._reference.learn_restriction():
            self._schedule(max(self._now, self._reference.restricted_from or 0), lambda: None)

    def _permitted_price(self, own_bid: int = 0) -> int:
        bid, start = max(self._nbbo()[0], own_bid), self._reference.restricted_from
        return tick_above(bid) if bid and start is not None and start <= self._now else 0

    def _follow_short_sale_test(self, standing_bid: int | None = None) -> bool:
        """`standing_bid` is given in a transition, when every order is priced anew."""
        permitted = self._permitted_price(standing_bid or 0) if self._shorts else 0
        if not permitted or (permitted == self._permitted and standing_bid is None):
            return False
        self._permitted, self._shorts = permitted, {key: order for key, order in self._shorts.items() if order.size}
        for order in sorted(self._shorts.values(), key=lambda order: order.sequence):
            booked = order.key in self._book
            # One that was displayed above the bid may stay where it is when the bid rises.
            floor = min(order.floor, permitted) if booked and order.shown else permitted
            if order.size and max(floor, order.limit) != order.price:
                self._move(order, floor, booked)
        return True

    def _move(self, order: Order, floor: int, booked: bool) -> None:
        order.floor, order.sequence = floor, next(self._numbers)
        if booked:
            self._rework(order)
        else:
            self._emit("repriced", order.id, order.price, order.size, "by the short sale price test")
        self._enlist(order)

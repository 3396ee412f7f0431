"""What the venues share: a clock, the open orders, and continuous trading against other markets' quotes."""

import collections
import datetime as dt
import heapq
import itertools
from collections.abc import Callable

from pyocp.errors import CallError, DataError
from pyocp.market import clock
from pyocp.market.calendar import Calendar
from pyocp.market.clock import DateLike, TimeLike
from pyocp.market.prices import format_millionths, to_price
from pyocp.venues._order_book import OrderBook
from pyocp.venues.events import Event, Id, Quote
from pyocp.venues.increments import tick_above, tick_below
from pyocp.venues.orders import Amount, Order, Rejected, quoted

REJECTED, CANCEL_REJECTED = "rejected", "cancel_rejected"


class Venue:
    """One security on one day. Each call moves the clock on, and returns all that happened since the last."""

    def __init__(self, date: DateLike, calendar: Calendar | None) -> None:
        self._date = clock.to_date(date)
        closing = (calendar or Calendar()).closing_time(self._date)
        if closing is None:
            raise CallError(f"{self._date} is not a trading day")
        self._close = self._at(closing)
        self._now, self._end = clock.day_span(self._date)
        self._numbers = itertools.count(1)
        self._timers: list[tuple[int, int, Callable[[], None]]] = []
        self._events: list[Event] = []
        self._used: set[Id] = set()
        self._open: dict[Id, Order] = {}
        self._by_key: dict[int, Order] = {}
        self._book = OrderBook()
        self._away = {True: 0, False: 0}  # by whether it is the bid
        self._floating: dict[int, Order] = {}  # hidden or short of their limits, so moved by a new quote
        self._slid: dict[int, Order] = {}  # of those, the ones displayed inside their working prices

    def advance(self, time: TimeLike) -> list[Event]:
        """Let time pass."""
        return self._at_time(time, lambda: None)

    def quote(self, time: TimeLike, bid: Amount | None, ask: Amount | None) -> list[Event]:
        """Give the best protected bid and offer of the other markets. None, or zero, is an empty side."""
        away = quoted(bid, ask)
        return self._at_time(time, lambda: self._take_quote(away))

    def cancel(self, time: TimeLike, id: Id) -> list[Event]:
        """Ask to cancel an order."""
        return self._instruct(time, id, lambda: self._cancel(id), CANCEL_REJECTED)

    def bbo(self) -> Quote:
        """The venue's own displayed quote."""
        (bid, bid_size), (ask, ask_size) = self._best(True), self._best(False)
        return Quote(to_price(bid), bid_size, to_price(ask), ask_size)

    def open_orders(self) -> dict[Id, int]:
        """The open shares of each order."""
        return {id: order.size for id, order in self._open.items()}

    # The clock

    def _at(self, time: dt.time) -> int:
        return clock.at(self._date, time)

    def _schedule(self, time: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (time, next(self._numbers), action))

    def _at_time(self, when: TimeLike, action: Callable[[], None]) -> list[Event]:
        time = clock.to_nanoseconds(when, self._date)
        if not self._now <= time < self._end:
            raise DataError(f"time {clock.format_time(time)} is not between {clock.format_time(self._now)} and 21:00")
        self._look_ahead()
        while self._timers and self._timers[0][0] <= time:
            self._pass_time(self._timers[0][0] - 1)
            self._now, _, due = heapq.heappop(self._timers)
            due()
            self._settle()
        self._pass_time(time)
        self._now = time
        action()
        self._settle()
        events, self._events = self._events, []
        return events

    def _look_ahead(self) -> None:
        """Schedules what the venue learns from elsewhere."""

    def _pass_time(self, until: int) -> None:
        """Nothing else happens from now up to and at `until`."""

    def _settle(self) -> None:
        """Follows whatever has happened."""

    # Instructions

    def _instruct(
        self, time: TimeLike, id: Id, instruction: Callable[[], None], refusal: str = REJECTED
    ) -> list[Event]:
        return self._at_time(time, lambda: self._attempt(id, instruction, refusal))

    def _attempt(self, id: Id, instruction: Callable[[], None], refusal: str) -> None:
        """An instruction makes every check before it changes anything."""
        try:
            instruction()
        except DataError as error:
            self._emit(refusal, id, detail=str(error))

    def _emit(self, kind: str, id: Id | None, price: int = 0, size: int = 0, detail: str = "") -> None:
        self._events.append(Event(clock.to_datetime(self._now), kind, id, to_price(price), size, detail))

    def _check_unused(self, id: Id) -> None:
        if id in self._used:
            raise Rejected(f"id {id!r} has been used already")

    def _find(self, id: Id) -> Order:
        if id not in self._open:
            raise Rejected(f"order {id!r} is {'no longer open' if id in self._used else 'unknown'}")
        return self._open[id]

    def _accept(self, order: Order, detail: str = "") -> None:
        order.key = order.sequence = next(self._numbers)
        order.slice = order.display
        self._used.add(order.id)
        self._open[order.id] = self._by_key[order.key] = order
        self._emit("accepted", order.id, order.limit, order.size, detail)

    def _cancel(self, id: Id) -> None:
        self._end_order(self._find(id), "cancelled", "as asked")

    def _end_order(self, order: Order, kind: str, detail: str, price: int = 0) -> None:
        self._emit(kind, order.id, price, order.size, detail)
        self._reduce(order, order.size)

    def _fill(self, order: Order, price: int, size: int, detail: str, taken_from: OrderBook | None = None) -> None:
        self._emit("filled", order.id, price, size, detail)
        self._reduce(order, size, taken_from)

    def _books(self) -> tuple[OrderBook, ...]:
        return (self._book,)

    def _reduce(self, order: Order, size: int, taken_from: OrderBook | None = None) -> None:
        for book in self._books():
            if book is not taken_from:
                book.reduce(order.key, size)
        order.size -= size
        if order.size == 0:
            del self._open[order.id], self._by_key[order.key]
            self._ground(order)

    def _ground(self, order: Order) -> None:
        self._floating.pop(order.key, None)
        self._slid.pop(order.key, None)

    def _refresh(self, order: Order, filled: int) -> None:
        """Follows the book, in which a reserve order's next slice goes to the back."""
        order.slice -= filled
        if order.slice <= 0 < order.display and order.size:
            order.slice, order.sequence = order.display, next(self._numbers)

    # Continuous trading

    def _best(self, buys: bool) -> tuple[int, int]:
        price, size = self._book.best(buys)
        for order in self._slid.values():  # the book has these as hidden, at their working prices
            if order.buys == buys:
                if not price or (order.shown > price if buys else order.shown < price):
                    price, size = order.shown, 0
                size += min(order.size, order.display) * (order.shown == price)
        return price, size

    def _barrier(self, order: Order) -> int:
        """Another market's price that the order would lock, cross or trade through."""
        away = self._away[not order.buys]
        return away if away and order.reaches(away) else 0

    def _work(self, order: Order, arriving: bool = False) -> None:
        """Trades an order that is not in the book, and deals with what is left. An ISO sweeps only as it arrives."""
        barrier = 0 if arriving and order.sweeps else self._barrier(order)
        self._match(order, barrier)
        if order.size and not self._leaves(order, barrier):
            self._post(order, barrier)
            self._announce(order)

    def _match(self, order: Order, barrier: int) -> None:
        order.working = barrier or order.price
        filled: collections.Counter[Order] = collections.Counter()
        for key, size in self._book.take(not order.buys, order.working, order.size):
            filled[resting := self._by_key[key]] += size
            first, second = sorted((resting, order), key=lambda one: one.sequence)
            price = first.working or second.working
            self._fill(order, price, size, f"with {resting.id}")
            self._fill(resting, price, size, f"with {order.id}", self._book)
            self._traded(price, size)
        for resting, size in filled.items():
            self._refresh(resting, size)

    def _traded(self, price: int, size: int) -> None:
        """For a venue that follows the last sale."""

    def _leaves(self, order: Order, barrier: int) -> bool:
        """Routes or cancels an order that may not rest."""
        if barrier and order.routes:
            self._end_order(order, "routed", "to another market's quote", barrier)
        elif order.immediate:
            self._end_order(order, "cancelled", "immediate or cancel")
        elif barrier and not order.slides:
            self._end_order(order, "cancelled", "it would lock, cross or trade through another market's quote")
        return order.size == 0

    def _post(self, order: Order, barrier: int) -> None:
        order.working = barrier or order.price
        inside = barrier and (tick_below(barrier) if order.buys else tick_above(barrier))
        order.shown = 0 if not order.display else inside if barrier else order.price
        self._book.add(order.key, order.buys, order.working, order.size, 0 if barrier else order.display)
        order.barrier, order.slice = barrier, order.display
        if not order.display:  # no market knows of it, so it must keep out of their way
            order.routes, order.slides = False, True
        if barrier or not order.shown:
            self._floating[order.key] = order
        if barrier and order.shown:
            self._slid[order.key] = order

    def _announce(self, order: Order) -> None:
        if order.announced != (prices := (order.working, order.shown)):
            shown = f"displayed at {format_millionths(order.shown)}" if order.shown else "not displayed"
            kind = "booked" if order.announced is None else "repriced"
            self._emit(kind, order.id, order.working, order.size, "" if 0 < order.shown == order.working else shown)
            order.announced = prices

    def _rework(self, order: Order) -> None:
        """A new price is a new place in time."""
        self._book.reduce(order.key, order.size)
        self._ground(order)
        order.sequence = next(self._numbers)
        self._work(order)

    def _take_quote(self, away: dict[bool, int]) -> None:
        self._away = away
        moved = [order for order in self._floating.values() if self._barrier(order) != order.barrier]
        # All leave the book first, so that none trades at a price that the new quote forbids.
        for order in moved:
            self._book.reduce(order.key, order.size)
        self._settle()
        for order in sorted(moved, key=Order.rank):
            self._rework(order)

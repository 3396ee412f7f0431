"""The Chicago Stock Exchange's intermarket sweep orders, as SEC Release 34-78684 amends them."""

from collections.abc import Iterable

from pyocp.errors import option
from pyocp.market import clock
from pyocp.market.calendar import Calendar
from pyocp.market.clock import DateLike, TimeLike
from pyocp.venues.events import Event, Id
from pyocp.venues.orders import Amount, Order, Rejected, choice, choices, new_order, shares
from pyocp.venues.venue import Venue

_SWEEPS = ("iso", "bbo_iso", "price_penetrating_iso")  # the two older ones are handled as the first
_MODIFIERS = (*_SWEEPS, "do_not_route", "chx_only", "always_quote")


class Chx(Venue):
    """Continuous trading in one security."""

    def __init__(self, date: DateLike, *, round_lot: int = 100, calendar: Calendar | None = None) -> None:
        super().__init__(date, calendar)
        with option("Chx"):
            self._round_lot = shares(round_lot, "round_lot")
        self._schedule(self._close, self._end_day)

    def enter(
        self,
        time: TimeLike,
        id: Id,
        side: str,
        size: Amount,
        price: Amount,
        *,
        modifiers: str | Iterable[str] = (),
        time_in_force: str | None = None,
        expires: TimeLike | None = None,
        display: Amount | None = None,
    ) -> list[Event]:
        """Send a limit order. A `display` of 0 is Do Not Display, and one below the size is Reserve Size."""

        def receive() -> None:
            order = new_order(id, side, size, price, display)
            _modify(order, modifiers)
            if str(time_in_force).lower() == "fok":
                raise Rejected("CHX has not taken Fill Or Kill since 2013")
            duration = choice(
                "time_in_force", time_in_force or ("ioc" if order.sweeps else "day"), ("day", "ioc", "gtd")
            )
            end = 0 if expires is None else clock.to_nanoseconds(expires, self._date)
            if (duration == "gtd") != (end > 0) or 0 < end <= self._now:
                raise Rejected("a GTD order, and no other, needs a time to come at which it expires")
            order.immediate = duration == "ioc"
            order.routes &= not order.immediate
            self._check_entry(id)
            if not order.sweeps:  # a hidden ISO may have been ranked through another market's quote
                self._take_quote(self._away)
            self._accept(order)
            if end:
                self._schedule(end, lambda: self._expire(order))
            self._work(order, arriving=True)

        return self._instruct(time, id, receive)

    def cross(self, time: TimeLike, id: Id, size: Amount, price: Amount, *, iso: bool = False) -> list[Event]:
        """Send both sides of a trade, which executes at once at its price or is cancelled."""

        def receive() -> None:
            order = new_order(id, "buy", size, price, None)
            _modify(order, ())
            self._check_entry(id)
            self._accept(order)
            bid, ask = (self._book.best(buys, with_hidden=True)[0] for buys in (True, False))
            if order.limit <= bid or 0 < ask <= order.limit:
                self._end_order(order, "cancelled", "an order on the book has priority at that price")
            elif not iso and (order.limit < self._away[True] or 0 < self._away[False] < order.limit):
                self._end_order(order, "cancelled", "it would trade through another market's quote")
            else:
                self._fill(order, order.limit, order.size, "cross")

        return self._instruct(time, id, receive)

    def _check_entry(self, id: Id) -> None:
        self._check_unused(id)
        if self._now >= self._close:
            raise Rejected("regular hours are over")

    def _end_day(self) -> None:
        for order in list(self._open.values()):
            self._expire(order)

    def _expire(self, order: Order) -> None:
        if order.size:
            self._end_order(order, "expired", "its time has come")

    def _leaves(self, order: Order, barrier: int) -> bool:
        if super()._leaves(order, barrier):
            return True
        if order.always_quote and (barrier or self._displayed_at(order) + order.size < self._round_lot):
            self._end_order(order, "cancelled", "it is Always Quote, and cannot be displayed at its limit")
        return order.size == 0

    def _displayed_at(self, order: Order) -> int:
        better = order.limit + (1 if order.buys else -1)
        return self._book.depth(order.buys, order.limit)[1] - self._book.depth(order.buys, better)[1]


def _modify(order: Order, names: str | Iterable[str]) -> None:
    modifiers = set(choices("modifier", names, _MODIFIERS))
    if not order.limit:
        raise Rejected("it needs a price")
    order.always_quote, order.sweeps = "always_quote" in modifiers, not modifiers.isdisjoint(_SWEEPS)
    if order.always_quote and order.reserves:
        raise Rejected("an order takes one display modifier: Always Quote, Do Not Display or Reserve Size")
    order.slides = "chx_only" in modifiers and not order.sweeps
    order.routes = not order.sweeps and modifiers.isdisjoint(("do_not_route", "chx_only"))

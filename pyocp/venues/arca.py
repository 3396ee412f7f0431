"""NYSE Arca's auctions: Rule 7.35P, as SEC Release 34-76869 describes it."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine import Engine
from pyocp.errors import CallError, DataError, option
from pyocp.market import clock
from pyocp.market.calendar import Calendar
from pyocp.market.clock import DateLike, TimeLike
from pyocp.market.exchanges import ARCA, market_letter
from pyocp.venues.arca_day import Day
from pyocp.venues.arca_market import Market
from pyocp.venues.arca_orders import CONTINUOUS, ON_CLOSE, ON_OPEN, specify
from pyocp.venues.arca_pricing import AUCTIONS, CLOSING, CORE_OPEN, HALT, IPO
from pyocp.venues.arca_reference import Reference, reference_data
from pyocp.venues.arca_rules import ArcaRules
from pyocp.venues.events import Event, Id, Imbalance
from pyocp.venues.orders import Amount, Order, Rejected, choice, new_order, shares
from pyocp.venues.venue import CANCEL_REJECTED, REJECTED


class Arca(Market):
    """One security's day. Each scheduled auction is held as the clock passes its time.

    A security that is listed elsewhere has auctions only if it is `designated`. An `engine` supplies reference data,
    the last sale and the short sale test. With `only`, no other auction is held and nothing else trades.
    """

    def __init__(
        self,
        date: DateLike,
        symbol: str,
        *,
        listing: str | None = None,
        designated: bool = False,
        engine: Engine | None = None,
        prior_close: Amount | None = None,
        ipo: bool = False,
        ipo_price: Amount | None = None,
        round_lot: int | None = None,
        only: str | None = None,
        rules: ArcaRules | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        rules, known = rules or ArcaRules(), reference_data(engine, date, symbol)
        with option("Arca"):
            self._symbol, only = _kernel.symbol_bytes(symbol), None if only is None else choice("only", only, AUCTIONS)
            lot = shares(known["round_lot"] if round_lot is None else round_lot, "round_lot")
            reference = Reference(symbol, engine, prior_close or known["prior_close"], ipo_price)
        super().__init__(date, calendar, rules, lot)
        if not (listing := listing or known["listing"]):
            raise CallError(f"the engine does not know where {symbol} is listed: give listing")
        listed, ipo = market_letter(listing) == ARCA, ipo or only == IPO
        if (ipo and not listed) or (ipo_price is not None and not ipo):
            raise CallError("ipo is for a new listing on NYSE Arca, and ipo_price for an ipo")
        day = Day(self._date, self._close, rules, listed=listed, designated=designated, ipo=ipo, only=only)
        if only is not None and only not in day.eligible:
            raise CallError(f"{symbol} is listed elsewhere, and is not designated for a {only} auction")
        self._begin(day, reference)

    def enter(
        self,
        time: TimeLike,
        id: Id,
        side: str,
        size: Amount,
        price: Amount | None = None,
        *,
        type: str | None = None,
        display: Amount | None = None,
        sessions: str | Iterable[str] = "core",
        time_in_force: str | None = None,
        route: bool = True,
        iso: bool = False,
    ) -> list[Event]:
        """Send an order: limit or market, or of `type` moo, loo, moc or loc. One that does not `route` is Arca Only."""

        def receive() -> None:
            order = specify(new_order(id, side, size, price, display), type, sessions, time_in_force, route, iso)
            self._check_unused(id)
            if self._processing:
                self._defer(id, lambda: self._admit(order), REJECTED, id)
            else:
                self._admit(order)

        return self._instruct(time, id, receive)

    def replace(self, time: TimeLike, id: Id, new_id: Id, size: Amount, price: Amount | None = None) -> list[Event]:
        """Ask to cancel an order and replace it with a like one, which goes to the back. No price keeps the old one."""

        def receive() -> None:
            terms = new_order(new_id, "buy", size, price, None)
            self._check_unused(new_id)
            if self._awaited.get(id):
                raise Rejected("an order entered in the processing period cannot be replaced in it")
            if self._must_wait(id):
                self._defer(id, lambda: self._replace(id, terms), CANCEL_REJECTED, new_id)
            else:
                self._replace(id, terms)

        return self._instruct(time, id, receive, CANCEL_REJECTED)

    def halt(self, time: TimeLike) -> list[Event]:
        """Halt or pause trading."""
        if self._day.halted or self._day.awaits_ipo or self._day.only not in (None, HALT):
            raise CallError("the security is not trading")

        def stop() -> None:
            self._day.halted = True
            if not self._processing:
                self._after(None)

        return self._at_time(time, stop)

    def resume(self, time: TimeLike) -> list[Event]:
        """Hold the Trading Halt or IPO Auction, and start trading. An IPO with no price stays shut."""
        day = self._day
        if not (day.halted or day.awaits_ipo):
            raise CallError("the security is not halted, and awaits no IPO Auction")
        if day.awaits_ipo and not day.starts["core"] <= clock.to_nanoseconds(time, self._date) < self._close:
            raise CallError("an IPO Auction is held in the Core Trading Session")

        def reopen() -> None:
            self._end_processing()
            call = self._call if day.phase != "before" and day.only not in day.times else None
            if call is not None:
                if day.awaits_ipo and not self._indicate(call, self._now, final=True)[0].volume:
                    self._emit("postponed", None, detail="the orders give the IPO Auction no price")
                    return
                self._hold(call)
            day.halted = day.awaits_ipo = False
            self._after(call)

        return self._at_time(time, reopen)

    def last_sale(self, time: TimeLike, price: Amount) -> list[Event]:
        """Give the price of a round lot that traded elsewhere."""
        if self._reference.engine is not None:
            raise CallError("the engine supplies the last sale")
        if not (millionths := _kernel.price_e6(price)):
            raise DataError("a last sale cannot be zero")
        return self._at_time(time, lambda: self._traded(millionths, self._round_lot))

    def restrict_short_sales(self, time: TimeLike) -> list[Event]:
        """Start a Short Sale Period."""
        return self._at_time(time, lambda: setattr(self._reference, "restricted_from", self._now))

    def imbalance(self) -> Imbalance | None:
        """The next auction's information as it stands now, between publications too. None if no auction is to come."""
        call = self._call
        return None if call is None else self._information(call, self._now, *self._indicate(call, self._now))

    def closing_ticks(self) -> NDArray[Any]:
        """For `Engine.ingest`: the closing print, and if it is a round lot or more, the official close report."""
        if (match := self._closing) is None:
            return np.zeros(0, _kernel.TICK_DTYPE)
        conditions = ["6", "M"] if match.volume >= self._round_lot else ["6I"]
        ticks = np.zeros(len(conditions), _kernel.TICK_DTYPE)
        ticks["time"], ticks["symbol"], ticks["exchange"] = self._close, self._symbol, ARCA
        ticks["price_e6"], ticks["size_e6"], ticks["conditions"] = (
            match.price,
            _kernel.size_e6(match.volume),
            conditions,
        )
        return ticks

    def _check_unused(self, id: Id) -> None:
        super()._check_unused(id)
        if id in self._awaited:
            raise Rejected(f"id {id!r} has been used already")

    def _defer(self, id: Id, instruction: Callable[[], None], refusal: str, new_id: Id | None = None) -> None:
        if new_id is not None:
            self._awaited[new_id] = self._processing is not None
        self._deferred.append((id, instruction, refusal))
        self._emit("deferred", id, detail="until the auction is over")

    def _must_wait(self, id: Id) -> bool:
        """Whether a request to cancel or replace an order is held until after the auction."""
        if id in self._awaited:
            return True
        order = self._find(id)
        frozen = self._frozen(self._now) == CORE_OPEN and order.type in CONTINUOUS and order.sessions == ("core",)
        return frozen or self._processing is not None

    def _cancel(self, id: Id) -> None:
        if self._must_wait(id):
            self._defer(id, lambda: self._cancel(id), CANCEL_REJECTED)
        else:
            self._check_cancel(self._find(id))
            super()._cancel(id)

    def _check_cancel(self, order: Order) -> None:
        cutoff = self._day.times[CORE_OPEN] - clock.duration(self._rules.core_open_cancel_cutoff)
        opening = self._call is not None and self._call.auction == CORE_OPEN
        if order.type in ON_OPEN and opening and self._now >= cutoff:
            raise Rejected("it is too near the Core Open Auction to cancel or replace an MOO or LOO order")
        if order.type in ON_CLOSE and self._frozen(self._now) == CLOSING:
            raise Rejected("an MOC or LOC order cannot be cancelled or replaced in the freeze")

    def _check_entry(self, order: Order) -> None:
        if reason := self._day.dead_end(order):
            raise Rejected(reason)
        if order.immediate and not (self._day.is_trading() and self._day.trades(order)):
            raise Rejected("an IOC order needs continuous trading in one of its sessions")
        frozen = self._frozen(self._now)
        if order.type in ON_OPEN and frozen == CORE_OPEN:
            raise Rejected("an MOO or LOO order cannot be entered in the freeze")
        if order.type in ON_CLOSE and frozen == CLOSING and self._call is not None:
            imbalance = self._indicate(self._call, self._now)[0].imbalance
            if order.size > (-imbalance if order.buys else imbalance):
                raise Rejected("in the freeze, an MOC or LOC order must offset the imbalance without reversing it")

    def _replace(self, id: Id, terms: Order) -> None:
        old = self._find(id)
        if terms.limit and not old.limit:
            raise Rejected(f"an order of type {old.type} takes no price")
        display = min(old.display, terms.size) if old.reserves else terms.size
        order = dataclasses.replace(
            old,
            id=terms.id,
            size=terms.size,
            limit=terms.limit or old.limit,
            display=display,
            floor=0,
            shown=0,
            announced=None,
        )
        self._check_cancel(old)
        self._check_entry(order)
        self._end_order(old, "cancelled", f"replaced by {order.id}")
        self._admit(order)

    def _admit(self, order: Order) -> None:
        self._check_entry(order)
        order.offsets_only = self._frozen(self._now) == CORE_OPEN and order.type in CONTINUOUS
        self._accept(order, "in the Core Open Auction, it can only offset" * order.offsets_only)
        if order.side == "short":
            self._shorts[order.key] = order
            self._look_ahead()
            if (permitted := self._permitted_price()) > order.limit:
                self._move(order, permitted, booked=False)
        if self._trading and self._day.trades(order):
            self._work(order, arriving=True)
        self._enlist(order)

"""NYSE Arca's order types, and the auctions that each takes part in."""

from collections.abc import Iterable

from pyocp.venues.arca_pricing import CLOSING, EARLY_OPEN, HALT
from pyocp.venues.orders import Order, Rejected, choice, choices

SESSIONS = ("early", "core", "late")
ON_OPEN, ON_CLOSE, CONTINUOUS = ("moo", "loo"), ("moc", "loc"), ("market", "limit")
_UNPRICED = ("market", "moo", "moc")


def specify(
    order: Order, type: str | None, sessions: str | Iterable[str], time_in_force: str | None, route: bool, iso: bool
) -> Order:
    order.type = choice("type", type or CONTINUOUS[order.limit > 0], CONTINUOUS + ON_OPEN + ON_CLOSE)
    order.sessions = choices("session", sessions, SESSIONS)
    order.immediate = choice("time_in_force", time_in_force or "day", ("day", "ioc")) == "ioc"
    if (order.type in _UNPRICED) == (order.limit > 0):
        raise Rejected(f"an order of type {order.type} {'takes no' if order.limit else 'needs a'} price")
    if not order.sessions:
        raise Rejected("it names no session")
    plain = order.sessions == ("core",) and route and not (order.reserves or iso or order.immediate)
    if order.type != "limit" and not plain:
        raise Rejected("only a limit order takes display, sessions, time_in_force, route or iso")
    order.sweeps, order.slides = iso, True
    order.routes = route and order.display > 0 and not (iso or order.immediate)
    return order


def takes_part(order: Order, auction: str, session: str) -> bool:
    if order.immediate or order.display == 0:
        return False
    if order.type in ON_CLOSE:
        return auction == CLOSING
    if order.type in ON_OPEN:
        return auction not in (EARLY_OPEN, CLOSING)
    return {EARLY_OPEN: "early", HALT: session}.get(auction, "core") in order.sessions

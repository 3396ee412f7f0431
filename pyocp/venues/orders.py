"""An order as a venue holds it, and the checks that every venue makes. Prices are millionths, and 0 is none."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market.prices import format_millionths
from pyocp.venues.events import Id
from pyocp.venues.increments import tick_at

Amount = float | int | Decimal | str
SIDES = ("buy", "sell", "short", "short_exempt")


class Rejected(DataError):
    """In an order's instruction, it becomes an event."""


@dataclass(slots=True, eq=False, kw_only=True)
class Order:
    id: Id
    side: str
    size: int  # still open
    limit: int
    display: int  # how many shares show at a time
    reserves: bool  # it was entered with fewer shown than it has
    type: str = "limit"
    sessions: tuple[str, ...] = ()
    immediate: bool = False
    sweeps: bool = False
    routes: bool = True
    slides: bool = False  # rests inside another market's quote, where it would otherwise be cancelled
    always_quote: bool = False

    key: int = 0  # in the books
    sequence: int = 0  # its time priority
    offsets_only: bool = False
    floor: int = 0  # the Permitted Price, while that is above its limit
    working: int = 0
    shown: int = 0  # the display price
    barrier: int = 0  # the other market's price that held it back when it was booked
    slice: int = 0  # what is left of the shares that it shows
    announced: tuple[int, int] | None = None

    @property
    def buys(self) -> bool:
        return self.side == "buy"

    @property
    def price(self) -> int:
        return max(self.limit, self.floor)

    def reaches(self, price: int) -> bool:
        """Whether it would trade at a price."""
        return not self.price or (self.price >= price if self.buys else self.price <= price)

    def rank(self) -> tuple[bool, int, bool, int]:
        return self.price > 0, -self.price if self.buys else self.price, self.display == 0, self.sequence


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise Rejected(f"{name} {value!r} is not one of {', '.join(choices)}")
    return value.lower()


def choices(name: str, values: str | Iterable[str] | None, among: Collection[str]) -> tuple[str, ...]:
    """A list, or text with commas or spaces between."""
    words = values.replace(",", " ").split() if isinstance(values, str) else values or ()
    return tuple(choice(name, word, among) for word in words)


def shares(value: object, name: str = "size", least: int = 1) -> int:
    whole, fraction = divmod(_kernel.size_e6(value, name), 10**6)
    if fraction or whole < least:
        raise Rejected(f"{name} {value} is not a whole number of shares{', above zero' * least}")
    return whole


def quotable(value: object, name: str = "price") -> int:
    """A price that may be quoted or ranked. None gives 0."""
    if value is None:
        return 0
    price = _kernel.price_e6(value, name)
    if price == 0:
        raise Rejected(f"{name} is zero")
    if price % tick_at(price):
        step, where = format_millionths(tick_at(price)), "at or above" if price >= 10**6 else "below"
        raise Rejected(f"{name} {format_millionths(price)} is not a multiple of {step}, as one {where} $1 must be")
    return price


def quoted(bid: object, ask: object) -> dict[bool, int]:
    """A quote's prices, by whether each is the bid. None, or zero, is an empty side."""
    sides = {True: (bid, "bid"), False: (ask, "ask")}
    return {buys: 0 if side[0] is None else _kernel.price_e6(*side) and quotable(*side) for buys, side in sides.items()}


def new_order(id: Id, side: str, size: Amount, price: Amount | None, display: Amount | None) -> Order:
    if type(id) is bool or not isinstance(id, str | Integral) or id == "":
        raise Rejected(f"id {id!r} is not text or an integer")
    count = shares(size)
    showing = count if display is None else shares(display, "display", 0)
    if showing > count:
        raise Rejected(f"display {showing} is more than the size, {count}")
    side, limit = choice("side", side, SIDES), quotable(price)
    return Order(id=id, side=side, size=count, limit=limit, display=showing, reserves=showing < count)

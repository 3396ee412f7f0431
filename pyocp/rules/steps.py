"""What a hierarchy is made of: a list of steps, of which the first that has a price sets the close."""

from collections.abc import Callable
from typing import NamedTuple

from pyocp.market.exchanges import NASDAQ
from pyocp.rules.columns import anywhere, first, where
from pyocp.rules.inputs import Inputs, Price, Size


class Step(NamedTuple):
    method: str
    rule: str
    price: Callable[[Inputs], Price]  # It gives 0 where the step does not apply.


def auction(exchange: str, price: Price, size: Size, round_lot: Size) -> Price:
    """An auction's price, if it counts. Nasdaq's cross counts at any size, and other auctions need a round lot."""
    return price if exchange == NASDAQ else where(size >= round_lot, price, 0)


def no_price(s: Inputs) -> Price:
    return 0


def first_that_applies(steps: list[Step], s: Inputs) -> tuple[Price, int]:
    """The first price that a step gives, and that step's place in the list. With no price, it is the last place."""
    price = place = 0
    for number, step in enumerate(steps):
        place = where(price == 0, number, place)
        price = first(price, step.price(s))
        if not anywhere(price == 0):
            break
    return price, place

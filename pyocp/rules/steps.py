"""What a hierarchy is made of: a list of steps, of which the first that has a price sets the close."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from pyocp.market.exchanges import NASDAQ
from pyocp.rules.inputs import Inputs


class Step(NamedTuple):
    method: str
    rule: str
    price: Callable[[Inputs], Any]  # 0 where it does not apply


given = attrgetter


def auction(exchange: str, price: Any, size: Any, round_lot: Any) -> Any:
    """Nasdaq's cross counts at any size; other auctions need a round lot."""
    return price if exchange == NASDAQ else price * (size >= round_lot)


def no_price(s: Inputs) -> Any:
    return 0 * s.last_sale


def first_that_applies(steps: list[Step], s: Inputs) -> tuple[Any, Any]:
    """The price, and the number of the step that gave it; the last step if none did."""
    price = number = no_price(s)
    for step in steps[:-1]:
        price = price + step.price(s) * (price == 0)
        number = number + (price == 0)
        if type(price) is int and price:  # one security needs no later step
            break
    return price, number

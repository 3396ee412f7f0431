"""What a hierarchy is made of: a list of steps, of which the first that has a price sets the close.

A step prices many securities at once, in millionths of a dollar, with 0 where it does not apply.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.market.exchanges import NASDAQ

Inputs = Mapping[str, NDArray[Any]]  # the kernel's facts and the reference data, by name
Prices = NDArray[np.int64]


class Step(NamedTuple):
    method: str
    rule: str
    price: Callable[[Inputs], Prices]


def given(name: str) -> Callable[[Inputs], Prices]:
    return lambda inputs: inputs[name]


def auction(exchange: str, inputs: Inputs, prefix: str = "") -> Prices:
    """Nasdaq's cross counts at any size; other auctions need a round lot."""
    least = 0 if exchange == NASDAQ else inputs["round_lot"]
    return np.where(inputs[f"{prefix}auction_size"] >= least, inputs[f"{prefix}auction_price"], 0)


def no_price(inputs: Inputs) -> Prices:
    return np.zeros_like(inputs["last_sale"])


def first_that_applies(steps: list[Step], inputs: Inputs) -> tuple[Prices, NDArray[np.intp]]:
    """Each security's price, and the number of the step that gave it; the last step if none did."""
    prices = np.array([step.price(inputs) for step in steps])
    applies = prices > 0
    applies[-1] = True
    chosen = applies.argmax(axis=0)
    return prices[chosen, np.arange(len(chosen))], chosen

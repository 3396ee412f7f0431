"""The closing hierarchies. Each is a list of steps, and the first that has a price sets the close.

A step prices many securities at once, in millionths of a dollar, with 0 where it does not apply.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.exchanges import AMERICAN, ARCA, NASDAQ, NYSE, exchange_name
from pyocp.rules import Rules

Inputs = Mapping[str, NDArray[Any]]  # the kernel's facts and the reference data, by name
Prices = NDArray[np.int64]


class Step(NamedTuple):
    method: str
    rule: str
    price: Callable[[Inputs], Prices]


def _given(name: str) -> Callable[[Inputs], Prices]:
    return lambda inputs: inputs[name]


def _auction(exchange: str, inputs: Inputs, prefix: str = "") -> Prices:
    """Nasdaq's cross counts at any size; other auctions need a round lot."""
    least = 0 if exchange == NASDAQ else inputs["round_lot"]
    return np.where(inputs[f"{prefix}auction_size"] >= least, inputs[f"{prefix}auction_price"], 0)


def _no_price(inputs: Inputs) -> Prices:
    return np.zeros_like(inputs["last_sale"])


def ordinary(listing: str, rules: Rules) -> list[Step]:
    name = exchange_name(listing)
    if listing in (NYSE, AMERICAN):
        rule = f"{name} Rule 123C(1)(e)(i)"
        sales = ["last_sale" if rules.nyse_consolidated_last_sale else "listing_last_sale"]
    elif listing == NASDAQ:
        rule, sales = "Nasdaq Rule 4754", ["listing_last_sale", "last_sale"]
    else:
        rule, sales = "NYSE Arca Rule 1.1(ggP)" + ("" if listing == ARCA else f" as applied to {name}"), ["last_sale"]
    return [
        Step("closing_auction", rule, lambda inputs: _auction(listing, inputs)),
        *(Step(method, rule, _given(method)) for method in (*sales, "transfer_close", "derived_price", "prior_close")),
        Step("none", rule, _no_price),
    ]


def contingency(listing: str, early: bool, alternate: str | None) -> list[Step]:
    def alternate_close(inputs: Inputs) -> Prices:
        if alternate is None:
            return _no_price(inputs)
        price = _auction(alternate, inputs, "alternate_")
        for better in (inputs["alternate_published"], inputs["alternate_close"]):
            price = np.where(better > 0, better, price)
        return price

    steps = [
        ("alternate_close", "alternate exchange's close", alternate_close),
        ("vwap", "VWAP", _given("vwap")),
        ("last_sale", "consolidated last sale", _given("last_sale")),
        ("prior_close", "prior close", _given("prior_close")),
        ("none", "no price", _no_price),
    ][0 if early else 1 :]

    def cite(paragraph: str, words: str) -> str:
        if listing in (NYSE, AMERICAN):
            return f"{exchange_name(listing)} Rule 123C(1)(e)({'ii' if early else 'iii'})({paragraph})"
        return f"{exchange_name(listing)} closing contingency: {words}"

    return [Step(method, cite("ABCDE"[i], words), price) for i, (method, words, price) in enumerate(steps)]


def first_that_applies(steps: list[Step], inputs: Inputs) -> tuple[Prices, NDArray[np.intp]]:
    """Each security's price, and the number of the step that gave it; the last step if none did."""
    prices = np.array([step.price(inputs) for step in steps])
    applies = prices > 0
    applies[-1] = True
    chosen = applies.argmax(axis=0)
    return prices[chosen, np.arange(len(chosen))], chosen

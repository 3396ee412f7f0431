"""The close when the listing market is impaired: NYSE Rule 123C(1)(e)(ii) if that is known early, and else (iii)."""

import numpy as np

from pyocp.market.exchanges import AMERICAN, NYSE, exchange_name
from pyocp.rules.steps import Inputs, Prices, Step, auction, given, no_price


def hierarchy(listing: str, early: bool, alternate: str | None) -> list[Step]:
    def alternate_close(inputs: Inputs) -> Prices:
        if alternate is None:
            return no_price(inputs)
        price = auction(alternate, inputs, "alternate_")
        for better in (inputs["alternate_published"], inputs["alternate_close"]):
            price = np.where(better > 0, better, price)
        return price

    steps = [
        ("alternate_close", "alternate exchange's close", alternate_close),  # (ii)(A)
        ("vwap", "VWAP", given("vwap")),  # (ii)(B), (iii)(A)
        ("last_sale", "consolidated last sale", given("last_sale")),  # (ii)(C), (iii)(B)
        ("prior_close", "prior close", given("prior_close")),  # (ii)(D), (iii)(C)
        ("none", "no price", no_price),  # (ii)(E), (iii)(D)
    ][0 if early else 1 :]

    def cite(paragraph: str, words: str) -> str:
        if listing in (NYSE, AMERICAN):
            return f"{exchange_name(listing)} Rule 123C(1)(e)({'ii' if early else 'iii'})({paragraph})"
        return f"{exchange_name(listing)} closing contingency: {words}"

    return [Step(method, cite("ABCDE"[i], words), price) for i, (method, words, price) in enumerate(steps)]

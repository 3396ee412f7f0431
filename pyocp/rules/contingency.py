"""The steps when the listing market is impaired: NYSE Rule 123C(1)(e)(ii) if that is known early, and else (iii)."""

from collections.abc import Callable

from pyocp.rules.columns import first
from pyocp.rules.inputs import Inputs, Price
from pyocp.rules.rulebook import Period
from pyocp.rules.steps import Step, auction, no_price


def hierarchy(period: Period, listing: str, early: bool, alternate: str | None) -> list[Step]:
    """`early` says that the impairment was determined in time to name an alternate exchange."""

    def alternate_close(s: Inputs) -> Price:
        if alternate is None:
            return 0
        auction_price = auction(alternate, s.alternate_auction_price, s.alternate_auction_size, s.round_lot)
        return first(s.alternate_close, first(s.alternate_published, auction_price))

    steps: dict[str, tuple[str, Callable[[Inputs], Price]]] = {
        "alternate_close": ("alternate exchange's close", alternate_close),  # (ii)(A)
        "vwap": ("VWAP", lambda s: s.vwap),  # (ii)(B), (iii)(A)
        "last_sale": ("consolidated last sale", lambda s: s.last_sale),  # (ii)(C), (iii)(B)
        "prior_close": ("prior close", lambda s: s.prior_close),  # (ii)(D), (iii)(C)
        "none": ("no price", no_price),  # (ii)(E), (iii)(D)
    }

    def step(method: str, letter: str) -> Step:
        words, price = steps[method]
        return Step(
            method, period.cite(listing, paragraph=f"({'ii' if early else 'iii'})({letter})", words=words), price
        )

    methods = [method for method in period.steps if early or method != "alternate_close"]
    return list(map(step, methods, "ABCDE"))

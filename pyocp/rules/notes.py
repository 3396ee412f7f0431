"""What a reader of a close should know besides its method. Each function yields (which rows, text)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market.exchanges import ARCA, BZX, NASDAQ, exchange_name
from pyocp.rules import short_sale
from pyocp.rules.impairments import Impairment
from pyocp.rules.steps import Inputs

Notes = Iterator[tuple[NDArray[np.bool_] | bool, str]]
Methods = NDArray[Any]

PROVISIONAL = "provisional: as of a time before the close"
UNKNOWN_LISTING = "listing market unknown"


def on_data(inputs: Inputs, methods: Methods) -> Notes:
    yield ~inputs["seen"], "it has no ticks"
    rests_on_prior = (methods == "prior_close") | short_sale.triggered(inputs)
    yield inputs["prior_provisional"] & rests_on_prior, "its prior close was provisional"
    yield inputs["test"], "test symbol"
    yield short_sale.withdrawn(inputs), "a trade triggered the short sale test, and was then busted or corrected"
    yield inputs["feed_has_gap"], "messages are missing from its tape"
    yield inputs["disputed"], "the SIP restated a different last sale"
    yield inputs["unmatched"] > 0, "a bust or correction matched no trade"
    yield inputs["unknown_conditions"] > 0, "trades with unknown sale conditions were left out"


def on_ordinary_day(listing: str, inputs: Inputs) -> Notes:
    held, small = inputs["auction_price"] > 0, inputs["auction_size"] < inputs["round_lot"]
    if listing != NASDAQ:
        yield held & small & inputs["round_lot_known"], "the closing auction was below a round lot"
        yield held & small & ~inputs["round_lot_known"], "the closing auction was below an assumed round lot of 100"
    if listing in (ARCA, NASDAQ, BZX):
        yield (
            inputs["etp"] & small & (inputs["published"] == 0),
            f"{exchange_name(listing)} prices an exchange-traded product with no round-lot auction from quotes, "
            "which pyocp does not take",
        )


def on_impaired_day(impairment: Impairment, alternate: str | None, inputs: Inputs, methods: Methods) -> Notes:
    if alternate is not None:
        used = methods == "alternate_close"
        yield used, f"alternate exchange: {exchange_name(alternate)}"
        yield ~used, f"{exchange_name(alternate)}, the alternate exchange, has no official close"
    elif impairment.alternate is not None:
        yield True, f"no alternate exchange is available: {exchange_name(impairment.alternate)} is impaired too"
    elif impairment.early:
        yield True, "no alternate exchange is available"
    yield inputs["closing_prints_left_out"], "closing prints of an impaired exchange were left out"
    yield (
        (methods != "alternate_close") & inputs["window_has_volume"] & (inputs["vwap"] == 0),
        "the VWAP rounds to zero",
    )
    first_day = (inputs["transfer_close"] > 0) | (inputs["derived_price"] > 0)
    yield (methods == "none") & first_day, "first-day prices are no step of the contingency"

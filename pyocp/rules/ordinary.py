"""The close of an ordinary day: NYSE Rule 123C(1)(e)(i), Nasdaq Rule 4754 and NYSE Arca Rule 1.1(ggP)."""

import datetime as dt
from typing import Any

from pyocp.market.exchanges import AMERICAN, ARCA, BZX, NASDAQ, NYSE, exchange_name
from pyocp.rules.inputs import Inputs, no
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step, auction, given, no_price

# From when each market has priced its exchange-traded products from quotes. NYSE's date is unknown.
_QUOTES_SINCE = {
    ARCA: dt.date(2018, 6, 4),  # Release 34-82907
    BZX: dt.date(2018, 12, 7),  # Release 34-84738
    NASDAQ: dt.date(2019, 11, 18),  # Release 34-86705
    NYSE: dt.date.min,
}
_NASDAQ_NEEDS_A_ROUND_LOT = dt.date(2025, 7, 16)  # Release 34-103341


def hierarchy(listing: str, rules: Rules) -> list[Step]:
    name = exchange_name(listing)
    if listing in (NYSE, AMERICAN):
        rule = f"{name} Rule 123C(1)(e)(i)"
        sales = ["last_sale" if rules.nyse_consolidated_last_sale else "listing_last_sale"]
    elif listing == NASDAQ:
        rule, sales = "Nasdaq Rule 4754", ["listing_last_sale", "last_sale"]
    else:
        rule, sales = "NYSE Arca Rule 1.1(ggP)" + ("" if listing == ARCA else f" as applied to {name}"), ["last_sale"]
    return [
        Step("closing_auction", rule, lambda s: auction(listing, s.auction_price, s.auction_size, s.round_lot)),
        *(Step(method, rule, given(method)) for method in (*sales, "transfer_close", "derived_price", "prior_close")),
        Step("none", rule, no_price),
    ]


def from_quotes(listing: str, date: dt.date, s: Inputs) -> Any:
    """Whether the listing market sets the close from quotes. Nearly all that Arca and BZX list are products."""
    if date < _QUOTES_SINCE.get(listing, dt.date.max):
        return False
    product = s.etp >= 0 if listing in (ARCA, BZX) else s.etp > 0
    any_cross_counts = listing == NASDAQ and date < _NASDAQ_NEEDS_A_ROUND_LOT
    return product & (no(s.auction_price) if any_cross_counts else s.auction_size < s.round_lot)

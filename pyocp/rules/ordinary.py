"""The close of an ordinary day: NYSE Rule 123C(1)(e)(i), Nasdaq Rule 4754 and NYSE Arca Rule 1.1(ggP)."""

from typing import Any

from pyocp.market.exchanges import AMERICAN, ARCA, NASDAQ, NYSE, exchange_name
from pyocp.rules import from_quotes
from pyocp.rules.inputs import Inputs, first, no
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step, auction, given, no_price


def hierarchy(listing: str, session: Session, rules: Rules) -> list[Step]:
    name = exchange_name(listing)
    if listing in (NYSE, AMERICAN):
        rule = f"{name} Rule 123C(1)(e)(i)"
        sales = ["last_sale" if rules.nyse_consolidated_last_sale else "listing_last_sale"]
    elif listing == NASDAQ:
        rule, sales = "Nasdaq Rule 4754", ["listing_last_sale", "last_sale"]
    else:
        rule, sales = "NYSE Arca Rule 1.1(ggP)" + ("" if listing == ARCA else f" as applied to {name}"), ["last_sale"]

    # A product that is priced from its quotes passes over these two.
    def closing_auction(s: Inputs) -> Any:
        return auction(listing, s.auction_price, s.auction_size, s.round_lot) * no(s.by_quotes)

    def listing_last_sale(s: Inputs) -> Any:
        return first(s.listing_odd_lot * rules.nasdaq_odd_lot_last_sale, s.listing_last_sale) * no(s.by_quotes)

    return [
        Step("closing_auction", rule, closing_auction),
        *from_quotes.steps(listing, session, rules),
        *(Step(sale, rule, listing_last_sale if sale == "listing_last_sale" else given(sale)) for sale in sales),
        *(Step(method, rule, given(method)) for method in ("transfer_close", "derived_price", "prior_close")),
        Step("none", rule, no_price),
    ]

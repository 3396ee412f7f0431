"""The close of an ordinary day: NYSE Rule 123C(1)(e)(i), Nasdaq Rule 4754 and NYSE Arca Rule 1.1(ggP)."""

from pyocp.market.exchanges import AMERICAN, ARCA, NASDAQ, NYSE, exchange_name
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step, auction, given, no_price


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
        Step("closing_auction", rule, lambda inputs: auction(listing, inputs)),
        *(Step(method, rule, given(method)) for method in (*sales, "transfer_close", "derived_price", "prior_close")),
        Step("none", rule, no_price),
    ]

"""The close of an ordinary day: NYSE Rule 123C(1)(e)(i), Nasdaq Rule 4754 and NYSE Arca Rule 1.1(ggP)."""

from pyocp.market.exchanges import AMERICAN, ARCA, NASDAQ, NYSE, exchange_name
from pyocp.rules import from_quotes
from pyocp.rules.columns import first, where
from pyocp.rules.inputs import Inputs, Price
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step, auction, no_price


def hierarchy(listing: str, session: Session, rules: Rules) -> list[Step]:
    # A product that is priced from its quotes passes over the listing market's auction and its last sale.
    def closing_auction(s: Inputs) -> Price:
        return where(s.by_quotes, 0, auction(listing, s.auction_price, s.auction_size, s.round_lot))

    def listing_last_sale(s: Inputs) -> Price:
        odd_lot = s.listing_odd_lot if rules.nasdaq_odd_lot_last_sale else 0
        return where(s.by_quotes, 0, first(odd_lot, s.listing_last_sale))

    rule = _citation(listing)
    own_last_sale = Step("listing_last_sale", rule, listing_last_sale)
    consolidated_last_sale = Step("last_sale", rule, lambda s: s.last_sale)
    if listing in (NYSE, AMERICAN):
        sales = [consolidated_last_sale if rules.nyse_consolidated_last_sale else own_last_sale]
    elif listing == NASDAQ:
        sales = [own_last_sale, consolidated_last_sale]
    else:
        sales = [consolidated_last_sale]

    return [
        Step("closing_auction", rule, closing_auction),
        *from_quotes.steps(listing, session, rules),
        *sales,
        Step("transfer_close", rule, lambda s: s.transfer_close),
        Step("derived_price", rule, lambda s: s.derived_price),
        Step("prior_close", rule, lambda s: s.prior_close),
        Step("none", rule, no_price),
    ]


def _citation(listing: str) -> str:
    if listing in (NYSE, AMERICAN):
        return f"{exchange_name(listing)} Rule 123C(1)(e)(i)"
    if listing == NASDAQ:
        return "Nasdaq Rule 4754"
    if listing == ARCA:
        return "NYSE Arca Rule 1.1(ggP)"
    return f"NYSE Arca Rule 1.1(ggP) as applied to {exchange_name(listing)}"

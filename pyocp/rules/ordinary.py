"""The steps of an ordinary day: NYSE Rule 123C(1)(e)(i), Nasdaq Rule 4754 and NYSE Arca Rule 1.1(ggP)."""

from collections.abc import Callable

from pyocp.rules import from_quotes
from pyocp.rules.columns import first, where
from pyocp.rules.inputs import Inputs, Price
from pyocp.rules.rulebook import Period
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step, auction, no_price


def hierarchy(period: Period, listing: str, session: Session, rules: Rules) -> list[Step]:
    # A product that is priced from its quotes passes over the listing market's auction and its last sale.
    def closing_auction(s: Inputs) -> Price:
        return where(s.by_quotes, 0, auction(listing, s.auction_price, s.auction_size, s.round_lot))

    def listing_last_sale(s: Inputs) -> Price:
        odd_lot = s.listing_odd_lot if rules.nasdaq_odd_lot_last_sale else 0
        return where(s.by_quotes, 0, first(odd_lot, s.listing_last_sale))

    prices: dict[str, Callable[[Inputs], Price]] = {
        "closing_auction": closing_auction,
        "listing_last_sale": listing_last_sale,
        "last_sale": lambda s: s.last_sale,
        "transfer_close": lambda s: s.transfer_close,
        "derived_price": lambda s: s.derived_price,
        "prior_close": lambda s: s.prior_close,
        "none": no_price,
    }
    methods = list(period.steps)
    if rules.nyse_consolidated_last_sale and "last_sale" not in methods:
        methods[methods.index("listing_last_sale")] = "last_sale"
    own_auction, *later = (Step(method, period.cite(listing), prices[method]) for method in methods)
    return [own_auction, *from_quotes.steps(listing, session, rules), *later]

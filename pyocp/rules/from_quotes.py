"""The closes that exchanges set from quotes, for an exchange-traded product with no closing auction of a round lot."""

import datetime as dt
import functools
from typing import NamedTuple

from pyocp.market import clock
from pyocp.rules import rulebook
from pyocp.rules.columns import anywhere, first, no, where
from pyocp.rules.inputs import Inputs, Price, Time
from pyocp.rules.rulebook import Part, Period, Products
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step

_ARCA_WINDOW = dt.timedelta(minutes=5)
METHODS = ("quote_midpoint", "quote_blend")


class Formula(NamedTuple):
    """How one market takes the mean of the NBBO's midpoints, and blends it with the consolidated last sale."""

    start: Time
    end: Time
    """The window includes `start`, and excludes `end`."""
    interval: int
    """The nanoseconds between samples, or 0 to weigh each midpoint by how long it stood."""
    max_spread: int
    """A quote wider than this percentage of its midpoint is left out. With 0, none is."""
    shares: tuple[tuple[Time, int], ...]
    """Pairs in order of time. A last sale at or after a pair's time gives the mean that pair's share, in percent."""

    def share(self, s: Inputs) -> int:
        """The mean's share of the close, in percent. It is 100 if there is no last sale, or only an early one."""
        share = 100
        for time, share_from_then in self.shares:
            share = where(s.last_sale_time >= time, share_from_then, share)
        return share

    def price(self, s: Inputs, rules: Rules) -> Price:
        """The close that the formula gives, or 0 if there is no midpoint."""
        return where(s.midpoint > 0, _blend(s, self.share(s), rules), 0)


def period_of(listing: str, session: Session) -> Period | None:
    return rulebook.in_force(Part.PRODUCTS, listing, session.rules_date)


def _formula(listing: str, session: Session, rules: Rules) -> Formula | None:
    """The listing market's formula that is in force on the day, if it has one that we know."""
    period = period_of(listing, session)
    if period is None or period.products is None:
        return None

    def before(length: dt.timedelta) -> int:
        return session.close - clock.duration(length)

    return {
        "arca": Formula(
            start=before(_ARCA_WINDOW),
            end=session.close,
            interval=0,
            max_spread=period.products.max_spread,
            shares=tuple(zip(map(before, rules.arca_blend_edges), rules.arca_blend_weights, strict=True)),
        ),
        "nasdaq": Formula(
            start=before(rules.nasdaq_first_sample),
            end=before(rules.nasdaq_last_sample) + 1,
            interval=clock.duration(rules.nasdaq_sample_interval),
            max_spread=rules.nasdaq_max_spread or 0,
            shares=(),
        ),
        "bzx": Formula(
            start=before(rules.bzx_quote_window),
            end=session.close,
            interval=0,
            max_spread=rules.bzx_max_spread or 0,
            shares=((before(rules.bzx_last_sale_window), 0),),
        ),
    }.get(period.products.formula)


@functools.lru_cache(maxsize=16)
def formulas(session: Session, rules: Rules) -> dict[str, Formula]:
    """The formulas that are in force on the day, by listing market."""
    markets = {market for period in rulebook.RULEBOOK if period.part is Part.PRODUCTS for market in period.markets}
    return {market: found for market in sorted(markets) if (found := _formula(market, session, rules))}


def window_length(rules: Rules) -> int:
    """How long before the close the earliest formula starts to read quotes, in nanoseconds."""
    return clock.duration(max(_ARCA_WINDOW, rules.nasdaq_first_sample, rules.bzx_quote_window))


def applies(products: Products, s: Inputs) -> bool:
    """Whether the listing market sets the close from quotes."""
    is_product = s.etp >= 0 if products.assumed else s.etp > 0
    return is_product & (no(s.auction_price) if products.any_auction_counts else s.auction_size < s.round_lot)


def steps(listing: str, session: Session, rules: Rules) -> list[Step]:
    """The steps that the listing market's formula adds to its hierarchy.

    None of them applies if there is no midpoint, or if the last sale has the whole share. The hierarchy then goes on to
    its step for the last sale.
    """
    period, found = period_of(listing, session), formulas(session, rules).get(listing)
    if period is None or found is None:
        return []

    def step(method: str, least_share: int, most_share: int) -> Step:
        def price(s: Inputs) -> Price:
            if not anywhere(has_midpoint := s.by_quotes & (s.midpoint > 0)):
                return 0
            share = found.share(s)
            return where(has_midpoint & (share >= least_share) & (share <= most_share), _blend(s, share, rules), 0)

        return Step(method, period.cite(listing), price)

    shares = {"quote_midpoint": (100, 100), "quote_blend": (1, 99)}
    return [step(method, *shares[method]) for method in period.steps]


def _blend(s: Inputs, share: int, rules: Rules) -> Price:
    """Adds `share` percent of the mean midpoint to the remaining percent of the last sale, and rounds the sum once.

    The mean's fraction of a millionth is weighed apart from its whole part, so that every number fits 64 bits.
    """
    carry, fraction = divmod(share * s.midpoint_rest, first(s.midpoint_divisor, 1))
    hundredfold = share * s.midpoint + carry + (100 - share) * s.last_sale
    unit: Price = 10 ** (6 - rules.quote_decimals)
    units, remainder = divmod(hundredfold, 100 * unit)
    if rules.quote_rounding == "down":
        return units * unit
    half = 50 * unit
    tie_goes_up = rules.quote_rounding == "half_up" or units % 2 == 1
    goes_up = (remainder > half) | ((remainder == half) & ((fraction > 0) | tie_goes_up))
    return where(goes_up, units + 1, units) * unit

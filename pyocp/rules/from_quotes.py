"""The closes that exchanges set from quotes, for an exchange-traded product with no closing auction of a round lot."""

import datetime as dt
from typing import NamedTuple

from pyocp.market import clock
from pyocp.market.exchanges import ARCA, BZX, NASDAQ, NYSE
from pyocp.rules.columns import anywhere, first, no, where
from pyocp.rules.inputs import Inputs, Price, Time
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step

# The first day on which each market set closes from quotes. NYSE's date and formula are unknown.
_SINCE = {
    ARCA: dt.date(2018, 6, 4),  # Release 34-82907
    BZX: dt.date(2018, 12, 7),  # Release 34-84738
    NASDAQ: dt.date(2019, 11, 18),  # Release 34-86705
    NYSE: dt.date.min,
}
_ARCA_LEAVES_OUT_WIDE_QUOTES = dt.date(2018, 10, 23)  # Release 34-84471
_NASDAQ_NEEDS_A_ROUND_LOT = dt.date(2025, 7, 16)  # Release 34-103341
_ARCA_WINDOW, _ARCA_MAX_SPREAD = dt.timedelta(minutes=5), 10
_CITATIONS = {ARCA: "NYSE Arca Rule 1.1(ll)", NASDAQ: "Nasdaq Rule 4754(b)(4)", BZX: "Cboe BZX Rule 11.23(c)(2)(B)"}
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


def formulas(session: Session, rules: Rules) -> dict[str, Formula]:
    """The formulas that are in force on the day, by listing market."""

    def before(length: dt.timedelta) -> int:
        return session.close - clock.duration(length)

    found = {
        ARCA: Formula(
            start=before(_ARCA_WINDOW),
            end=session.close,
            interval=0,
            max_spread=_ARCA_MAX_SPREAD if session.date >= _ARCA_LEAVES_OUT_WIDE_QUOTES else 0,
            shares=tuple(zip(map(before, rules.arca_blend_edges), rules.arca_blend_weights, strict=True)),
        ),
        NASDAQ: Formula(
            start=before(rules.nasdaq_first_sample),
            end=before(rules.nasdaq_last_sample) + 1,
            interval=clock.duration(rules.nasdaq_sample_interval),
            max_spread=rules.nasdaq_max_spread or 0,
            shares=(),
        ),
        BZX: Formula(
            start=before(rules.bzx_quote_window),
            end=session.close,
            interval=0,
            max_spread=rules.bzx_max_spread or 0,
            shares=((before(rules.bzx_last_sale_window), 0),),
        ),
    }
    return {listing: formula for listing, formula in found.items() if session.date >= _SINCE[listing]}


def window_length(rules: Rules) -> int:
    """How long before the close the earliest formula starts to read quotes, in nanoseconds."""
    return clock.duration(max(_ARCA_WINDOW, rules.nasdaq_first_sample, rules.bzx_quote_window))


def applies(listing: str, date: dt.date, s: Inputs) -> bool:
    """Whether the listing market sets the close from quotes."""
    if date < _SINCE.get(listing, dt.date.max):
        return False
    # Nearly all that Arca and BZX list are products, so there a security is taken for one unless it is known not to be.
    product = s.etp >= 0 if listing in (ARCA, BZX) else s.etp > 0
    any_cross_counts = listing == NASDAQ and date < _NASDAQ_NEEDS_A_ROUND_LOT
    return product & (no(s.auction_price) if any_cross_counts else s.auction_size < s.round_lot)


def steps(listing: str, session: Session, rules: Rules) -> list[Step]:
    """The steps that the listing market's formula adds to its hierarchy.

    None of them applies if there is no midpoint, or if the last sale has the whole share. The hierarchy then goes on to
    its step for the last sale.
    """
    if (formula := formulas(session, rules).get(listing)) is None:
        return []

    def step(method: str, least_share: int, most_share: int) -> Step:
        def price(s: Inputs) -> Price:
            if not anywhere(has_midpoint := s.by_quotes & (s.midpoint > 0)):
                return 0
            share = formula.share(s)
            return where(has_midpoint & (share >= least_share) & (share <= most_share), _blend(s, share, rules), 0)

        return Step(method, _CITATIONS[listing], price)

    midpoint, blend = step("quote_midpoint", 100, 100), step("quote_blend", 1, 99)
    return [midpoint, blend] if listing == ARCA else [midpoint]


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

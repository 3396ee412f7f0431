"""The closes that exchanges set from quotes, for an exchange-traded product with no closing auction of a round lot."""

import datetime as dt
from typing import Any, NamedTuple

from pyocp.market import clock
from pyocp.market.exchanges import ARCA, BZX, NASDAQ, NYSE
from pyocp.rules.inputs import Inputs, anywhere, no
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.steps import Step, no_price

# From when each market has done so. NYSE's date and formula are unknown.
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
    """The mean of the NBBO's midpoints, blended with the consolidated last sale. Times are nanoseconds."""

    start: int
    end: int  # which is not in the window
    interval: int  # between samples; 0 to weigh each midpoint by its time
    max_spread: int  # in percent of the midpoint; 0 for any
    shares: tuple[tuple[int, int], ...]  # from each time of the last sale on, the mean's share in percent

    def share(self, s: Inputs) -> Any:
        """With an earlier sale or none, the mean stands alone."""
        share = 100
        for time, later in self.shares:
            share = share + (later - share) * (s.last_sale_time >= time)
        return share


def formulas(session: Session, rules: Rules) -> dict[str, Formula]:
    """Those in force on the day, by listing market."""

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
    """Of the time before the close whose quotes any formula reads."""
    return clock.duration(max(_ARCA_WINDOW, rules.nasdaq_first_sample, rules.bzx_quote_window))


def applies(listing: str, date: dt.date, s: Inputs) -> Any:
    """Whether the listing market sets the close from quotes. Nearly all that Arca and BZX list are products."""
    if date < _SINCE.get(listing, dt.date.max):
        return False
    product = s.etp >= 0 if listing in (ARCA, BZX) else s.etp > 0
    any_cross_counts = listing == NASDAQ and date < _NASDAQ_NEEDS_A_ROUND_LOT
    return product & (no(s.auction_price) if any_cross_counts else s.auction_size < s.round_lot)


def steps(listing: str, session: Session, rules: Rules) -> list[Step]:
    """Where the last sale's share is whole, or there is no midpoint, neither applies, and the last sale's step does."""
    if (formula := formulas(session, rules).get(listing)) is None:
        return []

    def step(method: str, least: int, most: int) -> Step:
        def price(s: Inputs) -> Any:
            if not anywhere(has_midpoint := s.by_quotes & (s.midpoint > 0)):
                return no_price(s)
            share = formula.share(s)
            return _blend(s, share, rules) * (has_midpoint & (share >= least) & (share <= most))

        return Step(method, _CITATIONS[listing], price)

    return [step("quote_midpoint", 100, 100), *([step("quote_blend", 1, 99)] if listing == ARCA else [])]


def _blend(s: Inputs, share: Any, rules: Rules) -> Any:
    """Exact until its one rounding, in integers that fit 64 bits."""
    more, rest = divmod(share * s.midpoint_rest, s.midpoint_divisor + no(s.midpoint_divisor))
    hundredfold = share * s.midpoint + more + (100 - share) * s.last_sale
    step = 10 ** (6 - rules.quote_decimals)
    steps, over = divmod(hundredfold, 100 * step)
    beyond_half = 2 * over + (rest > 0) - 100 * step
    if rules.quote_rounding != "down":
        tie_goes_up = rules.quote_rounding == "half_up" or steps % 2 == 1
        steps = steps + ((beyond_half > 0) | (no(beyond_half) & tie_goes_up))
    return steps * step

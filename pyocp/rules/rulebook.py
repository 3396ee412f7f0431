"""Each listing market's rule for each period. To add a market or an amendment, add rows to RULEBOOK.

The manual's tables are written from this one. The dated facts of the tape itself are in `market/tape_history.py`.
"""

import datetime as dt
import enum
import functools
from typing import NamedTuple

from pyocp.market.exchanges import AMERICAN, ARCA, BZX, NASDAQ, NYSE, exchange_name

OTHERS = "*"  # It stands for every market that has no rows of its own in a part.
ALWAYS = dt.date.min


class Part(enum.Enum):
    ORDINARY = "an ordinary day"
    PRODUCTS = "an exchange-traded product with no closing auction"
    IMPAIRED = "an impaired listing market"


class Basis(enum.Enum):
    """How well we know a period's rule. Each value follows the period's name in an explanation."""

    READ = "we have read it as an SEC release sets it out"
    READING = "we have not read its text, and rely on other sources"
    UNKNOWN = "we do not know it, and use the nearest rule that we have"


class Products(NamedTuple):
    """How a market prices a product from its quotes. The figures that are unconfirmed are settings of `Rules`."""

    formula: str
    """Its name in `from_quotes.py`, or nothing if we lack it."""
    assumed: bool = False
    """Whether a listing is taken for a product unless it is known not to be, since nearly all are."""
    any_auction_counts: bool = False
    """Whether an auction of less than a round lot sets the close."""
    max_spread: int = 0
    """A quote wider than this percentage of its midpoint is left out, where the rule is known to say so."""


class Period(NamedTuple):
    part: Part
    markets: str
    """Their tape letters."""
    since: dt.date
    steps: tuple[str, ...]
    """The methods of its hierarchy, in order. `ordinary.py`, `contingency.py` and `from_quotes.py` price them."""
    citation: str
    """It may name {market}. For an impaired market, it may also name a step's {paragraph} or its {words}."""
    basis: Basis
    source: str
    products: Products | None = None
    note: str = ""
    """The name of a note in `notes.py` that this period's closes may get."""

    def cite(self, market: str, **step: str) -> str:
        return self.citation.format(market=exchange_name(market), **step)


_LATER = ("transfer_close", "derived_price", "prior_close", "none")
_OWN_SALE = ("closing_auction", "listing_last_sale", *_LATER)
_ANY_SALE = ("closing_auction", "last_sale", *_LATER)
_OWN_SALE_FIRST = ("closing_auction", "listing_last_sale", "last_sale", *_LATER)
_LAST_SALE = ("last_sale", "prior_close", "none")
_CONTINGENCY = ("alternate_close", "vwap", *_LAST_SALE)

_NYSE_MARKETS = NYSE + AMERICAN
_NYSE_RULE = "{market} Rule 123C(1)(e)"
_AS_ARCA = "NYSE Arca Rule 1.1(ggP) as applied to {market}"
_LIKE_NYSE = "{market} closing contingency: {words}"
_ARCA_PRODUCTS, _NASDAQ_PRODUCTS = "NYSE Arca Rule 1.1(ll)", "Nasdaq Rule 4754(b)(4)"

# Within a part, a market's rows are in order of date.
# fmt: off
RULEBOOK = (
    Period(Part.ORDINARY, _NYSE_MARKETS, ALWAYS, _OWN_SALE, _NYSE_RULE + "(i)", Basis.READ, "Release 34-77305"),
    Period(Part.ORDINARY, _NYSE_MARKETS, dt.date(2019, 1, 1), _OWN_SALE, _NYSE_RULE + "(i)", Basis.READING,
           "Whether they still fall back on their own last sale is unconfirmed", note="own_last_sale_unconfirmed"),
    Period(Part.ORDINARY, ARCA, ALWAYS, _ANY_SALE, "NYSE Arca Rule 1.1(ggP)", Basis.READ, "Release 34-77305"),
    Period(Part.ORDINARY, NASDAQ, ALWAYS, _OWN_SALE_FIRST, "Nasdaq Rule 4754", Basis.READING,
           "The releases do not quote it. Real closes agree"),
    Period(Part.ORDINARY, BZX, ALWAYS, _ANY_SALE, _AS_ARCA, Basis.READING, "As NYSE Arca"),
    Period(Part.ORDINARY, OTHERS, ALWAYS, _ANY_SALE, _AS_ARCA, Basis.UNKNOWN,
           "TXSE has had listings since September 2026, under its Rule 11.022, which we have not read"),

    Period(Part.PRODUCTS, ARCA, dt.date(2018, 6, 4), ("quote_midpoint", "quote_blend"), _ARCA_PRODUCTS, Basis.READING,
           "Release 34-82907", Products("arca", assumed=True)),
    Period(Part.PRODUCTS, ARCA, dt.date(2018, 10, 23), ("quote_midpoint", "quote_blend"), _ARCA_PRODUCTS, Basis.READING,
           "Release 34-84471, which leaves out wide quotes", Products("arca", assumed=True, max_spread=10)),
    Period(Part.PRODUCTS, BZX, dt.date(2018, 12, 7), ("quote_midpoint",), "Cboe BZX Rule 11.23(c)(2)(B)", Basis.READING,
           "Release 34-84738", Products("bzx", assumed=True)),
    Period(Part.PRODUCTS, NASDAQ, dt.date(2019, 11, 18), ("quote_midpoint",), _NASDAQ_PRODUCTS, Basis.READING,
           "Release 34-86705, for a product with no cross at all", Products("nasdaq", any_auction_counts=True)),
    Period(Part.PRODUCTS, NASDAQ, dt.date(2025, 7, 16), ("quote_midpoint",), _NASDAQ_PRODUCTS, Basis.READING,
           "Release 34-103341, for a product with an odd-lot cross too", Products("nasdaq")),
    Period(Part.PRODUCTS, NYSE, ALWAYS, (), "", Basis.UNKNOWN,
           "We have not found its formula, or its date", Products("")),

    Period(Part.IMPAIRED, _NYSE_MARKETS, ALWAYS, _LAST_SALE, _NYSE_RULE + "(ii), as it was before 2016-06-08",
           Basis.READ, "Release 34-77305, under Background"),
    Period(Part.IMPAIRED, _NYSE_MARKETS, dt.date(2016, 6, 8), _CONTINGENCY, _NYSE_RULE + "{paragraph}", Basis.READ,
           "Release 34-78015. It went live within 120 days", note="rule_may_not_be_live"),
    Period(Part.IMPAIRED, _NYSE_MARKETS, dt.date(2016, 10, 7), _CONTINGENCY, _NYSE_RULE + "{paragraph}", Basis.READ,
           "Release 34-78015"),
    Period(Part.IMPAIRED, NASDAQ + ARCA + BZX, ALWAYS, _CONTINGENCY, _LIKE_NYSE, Basis.UNKNOWN, ""),
    Period(Part.IMPAIRED, NASDAQ, dt.date(2016, 6, 8), _CONTINGENCY, _LIKE_NYSE, Basis.READING,
           "Release 34-78014. The day is that of approval, and is unconfirmed as a start"),
    Period(Part.IMPAIRED, ARCA, dt.date(2016, 7, 6), _CONTINGENCY, _LIKE_NYSE, Basis.READING,
           "81 FR 48477. The day is that of filing, and is unconfirmed as a start"),
    Period(Part.IMPAIRED, BZX, dt.date(2016, 8, 2), _CONTINGENCY, _LIKE_NYSE, Basis.READING,
           "Release 34-78527. The day is that of filing, and is unconfirmed as a start"),
    Period(Part.IMPAIRED, OTHERS, ALWAYS, _CONTINGENCY, _LIKE_NYSE, Basis.UNKNOWN, ""),
)
# fmt: on


@functools.cache
def periods(part: Part, market: str) -> tuple[Period, ...]:
    """A market's periods in one part of the rule, in order of date."""
    rows = [period for period in RULEBOOK if period.part is part]
    own = tuple(period for period in rows if market and market in period.markets)
    return own or tuple(period for period in rows if period.markets == OTHERS)


def in_force(part: Part, market: str, date: dt.date) -> Period | None:
    """It is None only for products, where the market had no rule of its own for them."""
    return next((period for period in reversed(periods(part, market)) if period.since <= date), None)


def hierarchy_in_force(market: str, date: dt.date, *, impaired: bool) -> Period:
    period = in_force(Part.IMPAIRED if impaired else Part.ORDINARY, market, date)
    assert period is not None, "each market's first row of these two parts must hold from ALWAYS"
    return period


def describe(period: Period, market: str) -> str:
    """Names a period in a sentence."""
    later = [other.since for other in periods(period.part, market) if other.since > period.since]
    start = "" if period.since == ALWAYS else f" from {period.since}"
    end = f" until {later[0] - dt.timedelta(1)}" if later else ""
    dates = start + end or " on every date"
    return f"{exchange_name(market)}'s rule for {period.part.value}{dates}: {period.basis.value}."

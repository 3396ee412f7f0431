"""Nasdaq Trader's symbol directories: nasdaqlisted.txt, otherlisted.txt, and nasdaqtraded.txt, which has both."""

import re

from pyocp.market.exchanges import NASDAQ
from pyocp.readers.directories import DirectoryFormat, Row

TRAILER = "File Creation Time"
CATEGORY = "Market Category"  # which every row has where no column gives a listing
_FLAGS = {"round_lot": "Round Lot Size", "etp": "ETF", "test": "Test Issue"}
_PRODUCT = re.compile(r"\b(ETNs?|exchange.traded notes?|(gold|silver|platinum|palladium) trust)\b", re.IGNORECASE)


def _is_product(row: Row) -> bool:
    """The ETF flag leaves out notes, NextShares and some trusts."""
    return row["nextshares"].upper() == "Y" or bool(_PRODUCT.search(row["securityname"]))


LISTED = DirectoryFormat(
    known_by=(("Symbol", CATEGORY),),
    symbols=("Symbol",),
    columns=_FLAGS,
    listing=NASDAQ,
    describes=("NextShares", "Security Name"),
    is_product=_is_product,
)
_SPELLINGS = ("CQS Symbol", "NASDAQ Symbol", "ACT Symbol")
OTHER = LISTED._replace(
    known_by=tuple((name, "Exchange") for name in _SPELLINGS),
    symbols=_SPELLINGS,
    columns=_FLAGS | {"listing": "Exchange"},
    listing="",
)
TRADED = OTHER._replace(
    known_by=(("Symbol", "Listing Exchange"),),
    symbols=("CQS Symbol", "Symbol"),
    columns=_FLAGS | {"listing": "Listing Exchange"},
)

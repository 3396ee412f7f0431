"""Market data that is often taken for trades, but cannot give a close. No option would mend it, so none is advised."""

import re
from collections.abc import Iterable, Sequence
from typing import NoReturn

from pyocp.errors import UnknownFormat
from pyocp.readers.formats import plain
from pyocp.readers.one_venue import feed_in_file

QUOTES = "it holds quotes, and closes need trades too: give the vendor's trades, and give this with --quotes"
TRADES = "it holds trades, and not quotes"
BARS = "it holds bars, which have lost the sale conditions and exchanges that closes need: give the vendor's trades"
AUCTIONS = "it holds Alpaca's auctions, which lack the other trades and the cancels: give Alpaca's trades"
DATABENTO = (
    "it is Databento's, which comes from exchanges' own feeds and has no sale conditions: closes need the "
    "consolidated tape's trades, as in TAQ, Polygon or Alpaca"
)
_ALGOSEEK = (
    "it is AlgoSeek's own CSV, whose conditions are masks that pyocp does not read: give its trades as QuantConnect "
    "Lean's files, or in pyocp's own table with the tape's letters"
)
_FIXED_WIDTH = (
    "it is Daily TAQ in the old fixed-width form, which pyocp does not read: export the day from WRDS, or split its "
    "rows into delimited columns under Daily TAQ's names"
)

_BY_COLUMNS = (
    ({"tsevent", "publisherid"}, DATABENTO),
    ({"tsevent", "rtype"}, DATABENTO),
    ({"hd", "price"}, DATABENTO),
    ({"eventtype", "ticker", "quantity", "conditions"}, _ALGOSEEK),
    ({"open", "high", "low", "close"}, BARS),
    ({"o", "h", "l", "c"}, BARS),
    ({"firsttradeprice", "lasttradeprice"}, BARS),
    # Alpaca's pages
    ({"bars"}, BARS),
    ({"auctions"}, AUCTIONS),
)
_BID, _ASK = re.compile(r"(best)?bid(price|px)?|bp"), re.compile(r"(best)?(ask|offer|ofr)(price|px)?|ap")
_PRICE = re.compile(r"(trade|last)?(price|px)|last|p")
_FIXED_ROW = re.compile(r"(\d{9}|\d{12}|\d{15})[A-Z][A-Z][A-Z .]{15}[ -~]{4}\d{20}")


class HoldsQuotes(UnknownFormat):
    """Where trades were wanted."""


class HoldsTrades(UnknownFormat):
    """Where quotes were wanted."""


class HoldsOneVenue(UnknownFormat):
    """It is an exchange's own feed, and so no part of the consolidated tape."""


def refuse_binary(where: str, head: bytes) -> None:
    if head.startswith(b"DBN") and head[3:4] < b" ":
        raise UnknownFormat(f"{where}: {DATABENTO}")
    if feed := feed_in_file(head):
        raise HoldsOneVenue(f"{where}: it is {feed}")


def refuse_kind(where: str, *, of_quotes: bool) -> NoReturn:
    raise HoldsQuotes(f"{where}: {QUOTES}") if of_quotes else HoldsTrades(f"{where}: {TRADES}")


def refuse_columns(where: str, header: Iterable[str], quotes: bool = False) -> None:
    """For a table, a row or a page that lacks a trade's columns, or with `quotes` a quote's."""
    names = {plain(str(name)) for name in header}
    for needed, why in _BY_COLUMNS:
        if needed <= names:
            raise UnknownFormat(f"{where}: {why}")
    bid, ask, price = (any(map(pattern.fullmatch, names)) for pattern in (_BID, _ASK, _PRICE))
    if not quotes and ("quotes" in names or (bid and ask and not price)):
        refuse_kind(where, of_quotes=True)
    if quotes and ("trades" in names or (price and not (bid or ask))):
        refuse_kind(where, of_quotes=False)


def refuse_fixed_width(where: str, lines: Sequence[str]) -> None:
    if any(map(_FIXED_ROW.match, lines[:3])):
        raise UnknownFormat(f"{where}: {_FIXED_WIDTH}")

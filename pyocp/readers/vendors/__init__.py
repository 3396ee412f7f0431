"""One module for each vendor, with its columns, codes and messages. The other readers know them by these tables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pyocp.errors import DataError
from pyocp.market import flaws
from pyocp.market.findings import Findings
from pyocp.readers.formats import QUOTE_FIELDS, Format
from pyocp.readers.options import Options
from pyocp.readers.shapes import Message, Messages, Record, Shape
from pyocp.readers.vendors import alpaca, lean, nasdaq_trader, own, polygon, taq

# By the names that --input-format takes. Of two that fit a header equally well, the earlier is taken.
FORMATS = {
    "pyocp": own.TABLE,
    "daily-taq": taq.DAILY,
    "wrds": taq.WRDS,
    "monthly-taq": taq.MONTHLY,
    "polygon": polygon.TABLE,
    "alpaca": alpaca.TABLE,
    "lean": lean.TABLE,
}
# Likewise. A table with the best bid may have a venue's too, so within a name the first that fits is taken.
QUOTE_FORMATS = {
    "pyocp": (own.QUOTES,),
    "daily-taq": (taq.DAILY_NBBO, taq.DAILY_BBO),
    "wrds": (taq.WRDS_COMPLETE_NBBO, taq.WRDS_NBBO, taq.WRDS_BBO),
    "polygon": (polygon.QUOTES,),
    "alpaca": (alpaca.QUOTES,),
    "lean": (lean.QUOTES,),
}
HEADERLESS = {lean.TABLE.title: lean.layout}  # each gives a file's layout, or None if the file is not its vendor's
ACTIONS = (own.ACTIONS, polygon.SPLITS, polygon.DIVIDENDS)  # the names of the columns of corporate actions
# Lists of securities. The first whose names a header has is taken.
DIRECTORIES = (
    taq.MASTER,
    own.SECURITIES,
    nasdaq_trader.TRADED,
    nasdaq_trader.OTHER,
    nasdaq_trader.LISTED,
    polygon.TICKERS,
    alpaca.ASSETS,
)
MESSAGES = (polygon.MESSAGES, alpaca.MESSAGES)  # the first that owns a message takes it
# A vendor's mark of a cancel is known by its words, so it is read also in a table that has been given pyocp's names.
MARK_NAMES, is_mark = alpaca.TABLE.names("correction"), alpaca.is_mark
_SYMBOL_KEYS = ("ticker", "S", "symbol")  # any of which a user may have added to a REST row


def is_streamed(message: Message) -> bool:
    return (vendor := TRADES.vendor_of(message)) is not None and vendor.stream_key in message


def has_tag(fields: Message) -> bool:
    """Whether it is surely a stream's message, and no table with a column or a symbol of that name."""
    return any(isinstance(fields.get(vendor.stream_key), str) for vendor in MESSAGES)


def note_error(message: Message, findings: Findings, place: str = "") -> None:
    """If a stream's message reports an error, such as a refused key or a slow client, ticks may have been lost."""
    vendor = TRADES.vendor_of(message)
    if vendor is None or message.get(vendor.stream_key) != vendor.status_tag:
        return
    if (said := vendor.error_of(message)) is not None:
        what = f" ({said!r:.200})" if said else ""
        findings.add(
            flaws.STREAM_ERROR, f"{vendor.vendor}'s stream reports an error{what}, so ticks may be missing", place
        )


def symbol_of(row: Message, ticker: str | None) -> object:
    return next(filter(None, map(row.get, _SYMBOL_KEYS)), ticker)


class Kind(NamedTuple):
    """Trades or quotes, as the vendors' JSON has them."""

    noun: str
    table: Format  # pyocp's own, whose names their records take
    vendors: Sequence[Messages]
    telling_keys: frozenset[str]  # of which a page's rows have one

    def vendor_of(self, message: Message) -> Messages | None:
        return next((vendor for vendor in self.vendors if vendor.owns(message)), None)

    def from_stream(self, message: Message) -> Record | None:
        """None for a message of another kind."""
        if (
            not isinstance(message, Mapping)
            or not (vendor := self.vendor_of(message))
            or vendor.stream_key not in message
        ):
            whose = (f"{vendor.vendor}'s, which have {vendor.stream_key}" for vendor in self.vendors)
            raise DataError(f"it is neither {', nor '.join(whose)}")
        return vendor.from_stream(message)

    def record_of(self, message: Message, ticker: str | None, usual: Messages | None = None) -> Record | None:
        """Of a stream's message or a REST row. One that no vendor owns is taken for a row of `usual`."""
        vendor = self.vendor_of(message) or usual
        if vendor is None or vendor.stream_key in message:
            return self.from_stream(message)
        if (symbol := symbol_of(message, ticker)) is None:
            raise DataError("it names no symbol: give --ticker")
        return vendor.from_row(message, symbol)

    def shape_of(self, vendor: Messages, *, streamed: bool, ticker: str | None = None) -> Shape:
        """What `record_of` does with this vendor's ordinary messages or rows."""
        earlier = self.vendors[: self.vendors.index(vendor)]
        barred = [key for other in earlier for key in (other.stream_key, *other.row.required)]
        if streamed:
            # The kernel leaves to Python each tag in `ticks` but the first, and passes over any other.
            return vendor.stream._replace(barred=barred, ticks=[*vendor.stream.ticks, vendor.status_tag])
        return vendor.row._replace(
            keys={**vendor.row.keys, "symbol": _SYMBOL_KEYS},
            rules={**vendor.row.rules, "symbol": "name"},
            tables={**vendor.row.tables, "symbol": ticker or ""},
            barred=[*vendor.row.barred, *barred, vendor.stream_key],
        )


TRADES = Kind("trade", own.TABLE, MESSAGES, frozenset(["price", "p"]))
QUOTES = Kind(
    "quote",
    own.QUOTES._replace(columns={field: field for field in QUOTE_FIELDS}),
    (polygon.QUOTE_MESSAGES, alpaca.QUOTE_MESSAGES),
    frozenset(["bid_price", "ask_price", "bid_exchange", "ask_exchange", "bp", "ap"]),
)


def kind_of(options: Options) -> Kind:
    return QUOTES if options.quotes else TRADES

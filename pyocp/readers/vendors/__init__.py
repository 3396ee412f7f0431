"""One module for each vendor, with its columns, codes and messages. The other readers know them by these tables."""

from collections.abc import Mapping

from pyocp.errors import DataError
from pyocp.readers.formats import Message, Messages, Record, Shape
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


def vendor_of(message: Message) -> Messages | None:
    return next((vendor for vendor in MESSAGES if vendor.owns(message)), None)


def is_streamed(message: Message) -> bool:
    return (vendor := vendor_of(message)) is not None and vendor.stream_key in message


def has_tag(fields: Message) -> bool:
    """Whether it is surely a stream's message, and no table with a column or a symbol of that name."""
    return any(isinstance(fields.get(vendor.stream_key), str) for vendor in MESSAGES)


def from_stream(message: Message) -> Record | None:
    """None for a message that is no tick."""
    if not isinstance(message, Mapping) or not (vendor := vendor_of(message)) or vendor.stream_key not in message:
        whose = (f"{vendor.vendor}'s, which have {vendor.stream_key}" for vendor in MESSAGES)
        raise DataError(f"it is neither {', nor '.join(whose)}")
    return vendor.from_stream(message)


def symbol_of(row: Message, ticker: str | None) -> object:
    return next(filter(None, map(row.get, _SYMBOL_KEYS)), ticker)


def record_of(message: Message, ticker: str | None, usual: Messages | None = None) -> Record | None:
    """Of a stream's message or a REST row. One that no vendor owns is taken for a row of `usual`."""
    vendor = vendor_of(message) or usual
    if vendor is None or vendor.stream_key in message:
        return from_stream(message)
    if (symbol := symbol_of(message, ticker)) is None:
        raise DataError("it names no symbol: give --ticker")
    return vendor.from_row(message, symbol)


def shape_of(vendor: Messages, *, streamed: bool, ticker: str | None = None) -> Shape:
    """What `record_of` does with this vendor's ordinary messages or rows."""
    barred = [key for other in MESSAGES[: MESSAGES.index(vendor)] for key in (other.stream_key, *other.row.required)]
    if streamed:
        return vendor.stream._replace(barred=barred)
    return vendor.row._replace(
        keys={**vendor.row.keys, "symbol": _SYMBOL_KEYS},
        rules={**vendor.row.rules, "symbol": "name"},
        tables={**vendor.row.tables, "symbol": ticker or ""},
        barred=[*barred, vendor.stream_key],
    )

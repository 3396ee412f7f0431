"""One module for each vendor, with its columns, codes and messages. The other readers know them by these tables."""

from collections.abc import Mapping

from pyocp.errors import DataError
from pyocp.readers.formats import Message, Messages, Record
from pyocp.readers.vendors import alpaca, lean, own, polygon, taq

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
MESSAGES = (polygon.MESSAGES, alpaca.MESSAGES)  # the first that owns a message takes it
# A vendor's mark of a cancel is known by its words, so it is read also in a table that has been given pyocp's names.
MARK_NAMES, is_mark = alpaca.TABLE.names("correction"), alpaca.is_mark


def vendor_of(message: Message) -> Messages | None:
    return next((vendor for vendor in MESSAGES if vendor.owns(message)), None)


def is_streamed(message: Message) -> bool:
    return (vendor := vendor_of(message)) is not None and vendor.stream_key in message


def from_stream(message: Message) -> Record | None:
    """None for a message that is no tick."""
    if not isinstance(message, Mapping) or not (vendor := vendor_of(message)) or vendor.stream_key not in message:
        whose = (f"{vendor.vendor}'s, which have {vendor.stream_key}" for vendor in MESSAGES)
        raise DataError(f"it is neither {', nor '.join(whose)}")
    return vendor.from_stream(message)

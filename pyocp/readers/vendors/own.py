"""pyocp's own tables of ticks, of quotes, of securities and of corporate actions."""

from pyocp.market.securities import CONVERTERS
from pyocp.readers.directories import DirectoryFormat
from pyocp.readers.formats import FIELDS, OF_A_VENUE, QUOTE_FIELDS, Format

TABLE = Format("pyocp's tick table", {field: field for field in FIELDS})
QUOTES = Format(
    "pyocp's quote table",
    {field: field for field in (*QUOTE_FIELDS, *OF_A_VENUE)},
    short_names={"bid": "BID_PRICE", "ask": "ASK_PRICE"},
    quotes="nbbo",
)
ACTIONS = {field: field for field in ("date", "symbol", "split", "dividend", "old_symbol")}
# Other names that a table of actions may have for a column. The first that it has is read.
ACTION_SYNONYMS = {
    "symbol": ("ticker",),
    "split": ("split_ratio", "Stock Splits"),
    "dividend": ("cash_dividend", "dividends"),
}
ZERO_FOR_NO_SPLIT = "Stock Splits"  # This is yfinance's column, which has a zero on the days without one.


SECURITIES = DirectoryFormat(
    known_by=(("symbol", "listing"), ("ticker", "listing")),
    symbols=("symbol", "ticker"),
    columns={field: field for field in (*CONVERTERS, "date") if field != "symbol"},
)

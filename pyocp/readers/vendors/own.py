"""pyocp's own tables of ticks, of quotes, of securities and of corporate actions."""

from pyocp.market.securities import CONVERTERS
from pyocp.readers.directories import DirectoryFormat
from pyocp.readers.formats import FIELDS, QUOTE_FIELDS, Format

TABLE = Format("pyocp's tick table", {field: field for field in FIELDS})
QUOTES = Format("pyocp's quote table", {field: field for field in QUOTE_FIELDS if field != "exchange"}, quotes="nbbo")
VENUE_QUOTES = QUOTES._replace(columns={field: field for field in QUOTE_FIELDS}, quotes="venue", needs=["exchange"])
ACTIONS = {field: field for field in ("date", "symbol", "split", "dividend", "old_symbol")}


SECURITIES = DirectoryFormat(
    known_by=(("symbol", "listing"),),
    symbols=("symbol",),
    columns={field: field for field in (*CONVERTERS, "date") if field != "symbol"},
)

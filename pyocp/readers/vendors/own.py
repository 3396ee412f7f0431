"""pyocp's own tables of ticks, of securities and of corporate actions."""

from pyocp.market.securities import CONVERTERS
from pyocp.readers.directories import DirectoryFormat
from pyocp.readers.formats import FIELDS, Format

TABLE = Format("pyocp's tick table", {field: field for field in FIELDS})
ACTIONS = {field: field for field in ("date", "symbol", "split", "dividend", "old_symbol")}


SECURITIES = DirectoryFormat(
    known_by=(("symbol", "listing"),),
    symbols=("symbol",),
    columns={field: field for field in (*CONVERTERS, "date") if field != "symbol"},
)

"""pyocp's own tables of ticks and of corporate actions."""

from pyocp.readers.formats import FIELDS, Format

TABLE = Format("pyocp's tick table", {field: field for field in FIELDS})
ACTIONS = {field: field for field in ("date", "symbol", "split", "dividend", "old_symbol")}

"""pyocp's own table of ticks."""

from pyocp.readers.formats import FIELDS, Format

TABLE = Format("pyocp's tick table", {field: field for field in FIELDS})

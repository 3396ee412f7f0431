"""QuantConnect Lean's tick files, which have no header, and keep their date and symbol in their name."""

import re
from collections.abc import Sequence

from pyocp import _kernel
from pyocp.errors import DataError, option
from pyocp.readers import dialect
from pyocp.readers.formats import Format
from pyocp.readers.layout import Layout, date_in_name
from pyocp.readers.options import Options
from pyocp.readers.other_data import refuse_kind
from pyocp.readers.vendors.values import by_number

_CONDITIONS = by_number(  # of the bit
    {1: "C", 2: "N", 3: "R", 5: "F", 6: "O", 7: "6", 8: "5", 9: "4", 10: "T", 11: "L", 13: "T", 14: "Z", 18: "V"}
    | {20: "W", 21: "X", 22: "H", 23: "K", 24: "M", 25: "P", 26: "Q", 31: "I"}
    | dict.fromkeys([0, 4, 12, 15, 16, 17, 19, 27, 28, 29], " ")
)
TABLE = Format(
    "QuantConnect Lean",
    {field: field for field in ("time", "price", "size", "exchange", "conditions")},
    time_digits="milliseconds",
    condition_style="hex_mask",
    condition_letters=_CONDITIONS,
    negative_sizes=True,
)
QUOTES = Format(
    "QuantConnect Lean's quotes",
    {field: field for field in ("time", "bid", "bid_size", "ask", "ask_size")},
    time_digits="milliseconds",
    quotes="sides",
)
_NAME = re.compile(r"\d{8}_(.+)_(trade|quote)_tick\b", re.IGNORECASE)
_ROW = re.compile(r"\d{1,8}(\.\d+)?,\d+,[\d.]+,(?P<ask>\d+,[\d.]+,)?\w*,\w*,[01]\s*")


def _fit(cells: Sequence[str], exchange: int) -> float:
    return len(cells) >= exchange + 3 and cells[exchange].strip().isalpha() and len(cells[exchange].strip()) == 1


def layout(name: str, lines: Sequence[str], options: Options) -> tuple[Layout, int] | None:
    """The layout, and how many lines come before the rows. None if the file is not Lean's."""
    named, row = _NAME.match(name.rpartition("/")[2]), _ROW.fullmatch(lines[0])
    if options.format not in (TABLE, QUOTES) and (options.format or options.columns or not (named or row)):
        return None
    of_quotes = named[2].lower() == "quote" if named else bool(row["ask"]) if row else options.quotes
    if of_quotes != options.quotes:
        refuse_kind(name, of_quotes=of_quotes)
    date, symbol = date_in_name(name) or options.date, named[1].upper() if named else options.ticker
    if date is None or symbol is None:
        lacking = " and ".join(flag for flag, value in (("--date", date), ("--ticker", symbol)) if value is None)
        raise DataError(
            f"{name}: this looks like {TABLE.title}, whose rows have no date or symbol: keep its name, "
            f"as in 20261218_xyz_{'Quote' if of_quotes else 'Trade'}_Tick.csv, or give {lacking}"
        )
    if options.dedupe:
        raise DataError(f"{name}: --dedupe needs trade ids, which {TABLE.title} lacks")
    with option(name, DataError):
        symbol = _kernel.symbol_bytes(symbol).decode()
    at, delimiter = dialect.find_header(lines, lambda cells: _fit(cells, 5 if of_quotes else 3))
    if any(line[:1].isdecimal() for line in lines[:at]):  # a bad row, and no title
        at = 0
    rows = [dialect.split_cells(line, delimiter) for line in lines[at:]]
    # The older files have one letter or none. A mask is never empty, and 1, a regular trade, is all but unknown
    # as a letter.
    conditions = {row[4].strip() for row in rows if len(row) > 5}
    masks = any(len(cell) > 1 for cell in conditions) or ("1" in conditions and "" not in conditions)
    format = TABLE if masks else TABLE._replace(condition_style="one_letter")
    format, unread = (QUOTES, ["exchange", "conditions"]) if of_quotes else (format, [])
    columns = {field: at for at, field in enumerate(format.columns)}
    header = dialect.fit_to_rows([*columns, *unread, "suspicious"], rows)
    found = Layout(format, header, columns, delimiter, date, symbol, price_exponent=-4, only_day=date)
    found.codes = options.codes
    return found, at

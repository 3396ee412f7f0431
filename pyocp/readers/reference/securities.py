"""Reads a table of securities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market import clock
from pyocp.market.securities import CONVERTERS, PRICES, SECURITY_DTYPE
from pyocp.readers import dialect
from pyocp.readers.formats import plain
from pyocp.readers.options import Options
from pyocp.readers.reference.conversion import (
    amount_reader,
    convert_column,
    date_column,
    read_with,
    require,
    symbol_column,
    without_repeats,
)
from pyocp.readers.text.cells import is_missing
from pyocp.readers.vendors import taq


def _old_symbol(value: object) -> bytes:
    """One that is no symbol can have had no close."""
    try:
        return b"" if is_missing(value) else _kernel.symbol_bytes(str(value).strip())
    except DataError:
        return b""


def read_securities(source: object, options: Options) -> NDArray[Any]:
    """A TAQ master file, or a table with pyocp's own column names, as a SECURITY_DTYPE array."""
    table = read_with(source, "securities", ("symbol", "listing"), ("symbol", taq.MASTER["listing"]))
    converters = dict(CONVERTERS)
    if plain(taq.MASTER["listing"]) in map(plain, table.header):
        columns = require(table, taq.MASTER | taq.OLD_SYMBOL, "symbol")
        converters["etp"] = lambda value: 0 if value == "" else 1 if taq.is_etp(value) else -1
        converters["old_symbol"] = _old_symbol
    else:
        columns = require(table, {field: field for field in (*CONVERTERS, "date")}, "symbol", "listing")
    symbols = symbol_column(table, columns.pop("symbol"))
    securities = np.zeros(len(symbols), SECURITY_DTYPE)
    securities["symbol"] = symbols
    if (at := columns.pop("date", None)) is not None:
        orders = dialect.date_orders(set(map(str, table.column(at))), options.date_order, options.date)
        dates = date_column(table, at, orders, clock.from_day_number(0))
        securities["date"] = dates.astype("M8[D]").view(np.int64)
    amounts = [field for field in (*PRICES, "round_lot") if field in columns]
    tidy = amount_reader(table, [columns[field] for field in amounts], options)
    for field, at in columns.items():
        convert = converters[field]
        tidied = (lambda value, convert=convert: convert(tidy(value))) if field in amounts else convert
        securities[field] = convert_column(table, at, tidied, b"" if field in ("listing", "old_symbol") else 0)
    return without_repeats(table, securities, range(len(securities)))

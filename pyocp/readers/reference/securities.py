"""Reads a table of securities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market.securities import CONVERTERS, PRICES, SECURITY_DTYPE
from pyocp.readers.formats import plain
from pyocp.readers.options import Options
from pyocp.readers.reference.conversion import (
    amount_reader,
    convert_column,
    read_with,
    require,
    symbol_column,
    without_repeats,
)
from pyocp.readers.vendors import taq


def read_securities(source: object, options: Options) -> NDArray[Any]:
    """A TAQ master file, or a table with pyocp's own column names, as a SECURITY_DTYPE array."""
    table = read_with(source, "securities", ("symbol", "listing"), ("symbol", taq.MASTER["listing"]))
    converters = dict(CONVERTERS)
    if plain(taq.MASTER["listing"]) in map(plain, table.header):
        columns = require(table, taq.MASTER, "symbol")
        converters["etp"] = taq.is_etp
    else:
        columns = require(table, {field: field for field in CONVERTERS}, "symbol", "listing")
    symbols = symbol_column(table, columns.pop("symbol"))
    securities = np.zeros(len(symbols), SECURITY_DTYPE)
    securities["symbol"] = symbols
    amounts = [field for field in (*PRICES, "round_lot") if field in columns]
    tidy = amount_reader(table, [columns[field] for field in amounts], options)
    for field, at in columns.items():
        convert = converters[field]
        tidied = (lambda value, convert=convert: convert(tidy(value))) if field in amounts else convert
        securities[field] = convert_column(table, at, tidied, b"" if field == "listing" else 0)
    return without_repeats(table, securities, range(len(securities)))

"""The formats of tables of ticks, and how each is known by the names of its columns."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.exchanges import LETTERS
from pyocp.readers import vendor_codes


class Format(NamedTuple):
    title: str
    columns: Mapping[str, str]  # from the parser's field to the vendor's name for it
    time_digits: str = "epoch"
    timezone: str | None = None  # of times that name none, if the format says
    condition_style: str = "letters"
    condition_letters: str = ""
    exchanges: Mapping[str, str] = LETTERS
    facilities: Mapping[str, str] = {}
    text_ids: bool = False
    taq: bool = False


def _columns(**names: str) -> dict[str, str]:
    return names


FIELDS = tuple(field for field in _kernel.FIELDS if field not in ("whole_size", "source"))
REQUIRED = ("time", "symbol", "price", "size", "conditions", "exchange")

PYOCP = Format("pyocp's tick table", {field: field for field in FIELDS})
DAILY_TAQ = Format(
    "Daily TAQ",
    _columns(
        date="Date",
        time="Time",
        symbol="Symbol",
        price="Trade Price",
        size="Trade Volume",
        conditions="Sale Condition",
        exchange="Exchange",
        facility="Trade Reporting Facility",
        id="Trade Id",
        correction="Trade Correction Indicator",
        sequence="Sequence Number",
        source="Source of Trade",
    ),
    time_digits="packed_clock",
    timezone="Eastern",
    text_ids=True,
    taq=True,
)
WRDS = Format(
    "WRDS TAQ",
    _columns(
        date="DATE",
        time="TIME_M",
        symbol="SYM_ROOT",
        suffix="SYM_SUFFIX",
        price="PRICE",
        size="SIZE",
        conditions="TR_SCOND",
        exchange="EX",
        facility="TR_RF",
        id="TR_ID",
        correction="TR_CORR",
        sequence="TR_SEQNUM",
        source="TR_SOURCE",
    ),
    timezone="Eastern",
    text_ids=True,
    taq=True,
)
MONTHLY_TAQ = Format(
    "monthly TAQ",
    _columns(
        date="DATE",
        time="TIME",
        symbol="SYMBOL",
        price="PRICE",
        size="SIZE",
        conditions="COND",
        exchange="EX",
        correction="CORR",
    ),
    taq=True,
)
POLYGON = Format(
    "Polygon",
    {field: field for field in ("price", "conditions", "exchange", "id", "correction", "tape")}
    | _columns(time="sip_timestamp", symbol="ticker", facility="trf_id", sequence="sequence_number")
    | _columns(size="decimal_size", whole_size="size"),
    timezone="UTC",
    condition_style="ids",
    condition_letters=vendor_codes.POLYGON_CONDITIONS,
    exchanges=vendor_codes.POLYGON_EXCHANGES,
    facilities=vendor_codes.POLYGON_FACILITIES,
    text_ids=True,
)
ALPACA = Format(
    "Alpaca",
    {field: field for field in ("symbol", "price", "size", "conditions", "exchange", "id", "tape")}
    | _columns(time="timestamp", correction="update"),
)
LEAN = Format(
    "QuantConnect Lean",
    {field: field for field in ("time", "price", "size", "exchange", "conditions")},
    time_digits="milliseconds",
    condition_style="hex_mask",
    condition_letters=vendor_codes.LEAN_CONDITIONS,
)

# By the names that --input-format takes. Of two that fit a header equally well, the earlier is taken.
FORMATS = {
    "pyocp": PYOCP,
    "daily-taq": DAILY_TAQ,
    "wrds": WRDS,
    "monthly-taq": MONTHLY_TAQ,
    "polygon": POLYGON,
    "alpaca": ALPACA,
    "lean": LEAN,
}


def plain(name: str) -> str:
    """A column's name without the case, spaces and punctuation in which copies of a file differ."""
    return re.sub(r"[\W_]", "", name.lower())


def locate(where: str, header: Sequence[str], names: Mapping[str, str]) -> dict[str, int]:
    """The column of each field that the header has."""
    found, columns = [plain(name) for name in header], {}
    for field, name in names.items():
        alike = [at for at, other in enumerate(found) if other == plain(name)]
        if len(alike) > 1 and len(name) == 1:  # vendors that name columns by one letter tell S from s
            alike = [at for at in alike if header[at].strip() == name]
        if len(alike) > 1:
            raise DataError(f"{where}: more than one column is named {name!r}")
        if alike:
            columns[field] = alike[0]
    return columns

"""NYSE's TAQ: the daily files and their master, WRDS's copy, and the monthly files."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market import clock
from pyocp.readers.formats import Format

DAILY = Format(
    "Daily TAQ",
    {
        "date": "Date",
        "time": "Time",
        "symbol": "Symbol",
        "price": "Trade Price",
        "size": "Trade Volume",
        "conditions": "Sale Condition",
        "exchange": "Exchange",
        "facility": "Trade Reporting Facility",
        "id": "Trade Id",
        "correction": "Trade Correction Indicator",
        "sequence": "Sequence Number",
        "source": "Source of Trade",
    },
    time_digits="packed_clock",
    timezone="Eastern",
    text_ids=True,
    taq=True,
    marks_cancels=True,
    dated_by_name=True,
    trailer="END",
)
WRDS = Format(
    "WRDS TAQ",
    {
        "date": "DATE",
        "time": "TIME_M",
        "symbol": "SYM_ROOT",
        "suffix": "SYM_SUFFIX",
        "price": "PRICE",
        "size": "SIZE",
        "conditions": "TR_SCOND",
        "exchange": "EX",
        "facility": "TR_RF",
        "id": "TR_ID",
        "correction": "TR_CORR",
        "sequence": "TR_SEQNUM",
        "source": "TR_SOURCE",
    },
    timezone="Eastern",
    text_ids=True,
    taq=True,
    marks_cancels=True,
)
MONTHLY = Format(
    "monthly TAQ",
    {
        "date": "DATE",
        "time": "TIME",
        "symbol": "SYMBOL",
        "price": "PRICE",
        "size": "SIZE",
        "conditions": "COND",
        "exchange": "EX",
        "correction": "CORR",
    },
    taq=True,
    marks_cancels=True,
)
MASTER = {
    "symbol": "Symbol",
    "listing": "Listed_Exchange",
    "round_lot": "Round_Lot",
    "etp": "Security_Type",
    "test": "Test_Symbol_Flag",
}
OLD_SYMBOL = {"old_symbol": "Old_Symbol"}  # of the master too
ODD_LOTS_JOIN = clock.day_number(dt.date(2013, 12, 9)) * clock.DAY


def is_etp(security_type: object) -> bool:
    return str(security_type).strip().upper() in ("ETF", "ETN", "ETS", "ETV", "ETMF")


def drop_cap_elections(conditions: NDArray[Any], times: NDArray[Any]) -> None:
    """Until odd lots joined the tape, I marked an eligible trade."""
    letters = conditions.copy().view(np.uint8).reshape(-1, 4)
    letters[(letters == ord("I")) & (times < ODD_LOTS_JOIN)[:, None]] = ord(" ")
    conditions[:] = letters.view("S4").ravel()

"""What an engine keeps for the days that follow its own."""

import bisect
import datetime as dt
import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.market import clock
from pyocp.market.actions import Actions
from pyocp.market.calendar import Calendar
from pyocp.market.findings import Finding
from pyocp.market.securities import SECURITY_DTYPE


class Outlook(NamedTuple):
    calendar: Calendar
    actions: Actions = Actions()
    """Those of later days, those that have taken effect since `began`, and every rename."""
    securities: NDArray[Any] = np.zeros(0, SECURITY_DTYPE)
    """The dated rows of later days, in order of date."""
    findings: tuple[Finding, ...] = ()
    real_closes: NDArray[Any] = np.zeros(0, SECURITY_DTYPE)
    """On a test session, the closes of the real trading day before it, which the day after it takes too."""
    began: dt.date | None = None
    """The trading day before that of the first engine from which this one was rolled, if it was rolled."""
    last_list: tuple[int, dt.date] | None = None
    """A checksum of the undated securities that were last given, and the day whose symbols they are in."""


def split_by_date(securities: NDArray[Any], date: dt.date) -> tuple[NDArray[Any], NDArray[Any]]:
    """Of rows in order of date, those that have started by a day, and those of later days."""
    place = bisect.bisect(securities["date"], clock.day_number(date))
    return securities[:place], securities[place:]


def later_rows(date: dt.date, *tables: NDArray[Any]) -> NDArray[Any]:
    """The rows that are dated after a day, in order of date. Of two with one symbol and date, the first is kept."""
    rows = np.concatenate([table[table["date"] > clock.day_number(date)] for table in tables], dtype=SECURITY_DTYPE)
    if len(tables) == 1:
        return rows[np.argsort(rows["date"], kind="stable")]
    rows = rows[np.lexsort([rows["symbol"], rows["date"]])]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows["symbol"][1:] != rows["symbol"][:-1]) | (rows["date"][1:] != rows["date"][:-1])
    return rows[is_new]


def checksum(securities: NDArray[Any]) -> int:
    """It tells a list of undated securities that is given again from a new one."""
    rows = securities[securities["date"] == 0]
    rows = rows[np.argsort(rows["symbol"])]
    return zlib.crc32(b"".join(rows[name].tobytes() for name in ("symbol", "listing", "etp", "round_lot")))

"""Mends a day that was opened before the run had met its first day.

Undated securities are in the symbols of the eve of the first day. A day needs its listings before its ticks are sieved,
so it is opened as if the earliest day so far were the first. That is wrong only if the days are out of order.
"""

import datetime as dt

import numpy as np

from pyocp.engine.day import Day
from pyocp.engine.lent_listings import SUITING_ANY_SIEVE
from pyocp.errors import some
from pyocp.market import flaws
from pyocp.market.findings import Findings
from pyocp.tapes.request import Request


def mend_securities(day: Day, request: Request, assumed: dt.date, first: dt.date, *, is_sieved: bool) -> None:
    """The day was given its securities as if the run's first day were `assumed`, and it is `first`."""
    if assumed == first or not request.first_day_matters:
        return
    wrong, right = (request.securities_on(day.session.date, one, first=False) for one in (assumed, first))
    day.directory.forget(wrong["symbol"][~np.isin(wrong["symbol"], right["symbol"])])
    day.add_securities(right)
    was, is_now = (dict(rows[["symbol", "listing"]].tolist()) for rows in (wrong, right))
    described = day.securities()
    changed = [
        symbol.decode()
        for symbol in described["symbol"][described["seen"]].tolist()
        if was.get(symbol) != (listing := is_now.get(symbol)) and (symbol in was or listing not in SUITING_ANY_SIEVE)
    ]
    if changed and is_sieved:
        text = (
            f"the days are out of order, so {some(changed)} had been read before a rename was known to give the "
            "listing: give the days in order, or date the rows of --securities"
        )
        (findings := Findings()).add(flaws.LATE_LISTING, text, day.session.date, symbols=changed)
        findings.warn()
        day.note(findings)

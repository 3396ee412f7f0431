"""Refuses a run that closed no day, and warns of what only the whole run shows."""

import datetime as dt
from collections.abc import Mapping, Sequence

from pyocp.errors import DataError, counted, some
from pyocp.market import flaws
from pyocp.market.findings import notice
from pyocp.readers.source import Reading
from pyocp.tapes.request import Request


def check_run(request: Request, reading: Reading, dates: Sequence[dt.date], set_aside: Mapping[dt.date, int]) -> None:
    """`dates` are the days that have closes. `set_aside` counts the ticks that were not used, by day."""
    holidays = sorted(date for date in set_aside if not request.calendar.is_trading_day(date))
    others = sorted(set_aside.keys() - holidays)
    if not dates:
        if others:
            raise DataError("the input has no ticks before the as-of time")
        if holidays:
            raise DataError(
                f"the input has no ticks of a trading day, only of {some(holidays)}, when the market was closed: "
                "if that was a test session, give --sessions"
            )
        raise DataError("the input has no ticks, so its day is unknown: give --date")
    for unused, why in ((holidays, "days when the market was closed"), (others, "other days")):
        if days := [day for day in unused if set_aside[day]]:  # A day that was skipped unread has no count.
            notice(
                flaws.OTHER_DAYS,
                f"set aside {counted(sum(set_aside[day] for day in days), 'tick')} of {why}: {some(days)}",
            )
    request.outage.check_days(dates, "input")
    if (lone := reading.corrections.lone_trades) and request.as_of is not None:
        reading.findings.sum_up(
            flaws.UNPAIRED_RECORD,
            f"{counted(lone, 'trade')} marked as cancelled or corrected had no record to say when, "
            "and stand as they ended the day",
        )

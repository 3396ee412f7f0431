"""The times that shape one trading day."""

import datetime as dt
from typing import NamedTuple, Self

from pyocp import pickles
from pyocp.errors import CallError
from pyocp.market import clock
from pyocp.market.calendar import CLOSE, OPEN, Calendar
from pyocp.rules.settings import Rules


@pickles.by_name
class Session(NamedTuple):
    date: dt.date
    next_date: dt.date  # the next trading day
    start: int
    open: int
    window: int
    close: int
    cutoff: int  # for reports of regular-hours trades
    end: int
    alternate_cutoff: int

    @classmethod
    def of(cls, date: dt.date, calendar: Calendar, rules: Rules) -> Self:
        closing_time = calendar.closing_time(date)
        if closing_time is None:
            raise CallError(f"{date}, a {date:%A}, is not a trading day")
        start, end = clock.day_span(date)
        opens, closes = clock.at(date, OPEN), clock.at(date, closing_time)
        alternate_cutoff = rules.alternate_cutoff if closing_time == CLOSE else rules.half_day_alternate_cutoff
        return cls(
            date=date,
            next_date=calendar.next_trading_day(date),
            start=start,
            open=opens,
            window=max(opens, closes - clock.duration(rules.vwap_window)),
            close=closes,
            cutoff=closes + clock.duration(rules.reporting_grace),
            end=end,
            alternate_cutoff=clock.at(date, alternate_cutoff),
        )

    def settles(self, rules: Rules) -> int:
        """The time by which every auction and late report is taken to have come."""
        return min(max(self.close + clock.duration(rules.settling_time), self.cutoff), self.end - 1)

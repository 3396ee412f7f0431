"""The times that shape one trading day."""

import datetime as dt
from typing import NamedTuple, Self

from pyocp import pickles
from pyocp.errors import CallError
from pyocp.market import clock, tape_history
from pyocp.market.calendar import CLOSE, OPEN, Calendar
from pyocp.market.tape_history import on
from pyocp.rules.settings import Rules

_DEFAULT_GRACE = Rules().reporting_grace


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
    # A session that an earlier release stored lacks the rest. It had the newest rules and letters.
    rules_date: dt.date = dt.date.max  # the day whose rules apply
    letters: str = ""  # the changes to the kernel's letters, as `tape_history` writes them
    has_test: bool = True  # whether there is a short sale price test
    next_day_has_test: bool = True
    is_rehearsal: bool = False  # whether it is a test session, on a day when the market is closed

    @classmethod
    def of(cls, date: dt.date, calendar: Calendar, rules: Rules) -> Self:
        closing_time = calendar.closing_time(date)
        if closing_time is None:
            raise CallError(f"{date}, a {date:%A}, is not a trading day (for a test session, give --sessions)")
        start, end = clock.day_span(date)
        opens, closes = clock.at(date, OPEN), clock.at(date, closing_time)
        alternate_cutoff = rules.alternate_cutoff if closing_time == CLOSE else rules.half_day_alternate_cutoff
        next_date, asked = calendar.next_trading_day(date), rules.in_force_on and clock.to_date(rules.in_force_on)
        rules_date, grace = asked or date, rules.reporting_grace
        if grace == _DEFAULT_GRACE:  # A setting that the caller has changed outranks the table.
            grace = on(rules_date, tape_history.REPORTING_GRACE)
        return cls(
            date=date,
            next_date=next_date,
            start=start,
            open=opens,
            window=max(opens, closes - clock.duration(rules.vwap_window)),
            close=closes,
            cutoff=closes + clock.duration(grace),
            end=end,
            alternate_cutoff=clock.at(date, alternate_cutoff),
            rules_date=rules_date,
            letters=on(date, tape_history.LETTERS_IN_USE) + on(rules_date, tape_history.LETTERS_THAT_COUNT),
            has_test=on(rules_date, tape_history.SHORT_SALE_TEST),
            next_day_has_test=on(asked or next_date, tape_history.SHORT_SALE_TEST),
            is_rehearsal=date in calendar.sessions,
        )

    def settles(self, rules: Rules) -> int:
        """The time by which every auction and late report is taken to have come."""
        return min(max(self.close + clock.duration(rules.settling_time), self.cutoff), self.end - 1)

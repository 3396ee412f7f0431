"""Which days the market trades, and when it closes."""

import datetime as dt
import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pyocp.errors import CallError
from pyocp.market.clock import DateLike, to_date

OPEN, CLOSE, HALF_DAY_CLOSE = dt.time(9, 30), dt.time(16), dt.time(13)
TEST_SESSION = "test_session"  # The reason on each close of a test session, by which a file of them is known.


@functools.cache
def _published(year: int) -> dict[dt.date, dt.time | None]:
    """The year's closures (None) and early closes."""
    import holidays  # slow to load, so not before it is needed

    days: dict[dt.date, dt.time | None] = {}
    for day, name in holidays.financial_holidays("NYSE", years=year, categories="half_day", language="en_US").items():
        # Every half day since 2000 ends at 13:00. Some earlier ones did not, and only the name says so.
        stated = re.search(r"(\d):(\d\d)pm", name)
        days[day] = dt.time(12 + int(stated[1]), int(stated[2])) if stated else HALF_DAY_CLOSE
    return days | dict.fromkeys(holidays.financial_holidays("NYSE", years=year))


def _usual_close(day: dt.date) -> dt.time | None:
    return None if day.weekday() >= 5 else _published(day.year).get(day, CLOSE)


def _dates(given: Iterable[DateLike] | DateLike) -> list[dt.date]:
    return [to_date(one) for one in ([given] if isinstance(given, DateLike) else given)]


class Calendar:
    """The NYSE calendar, which all US equity exchanges follow, with any changes that it does not know of yet.

    `closures` are further days without trading. `early_closes` maps a date to its Eastern closing time, or
    lists dates that close at 13:00.

    `sessions` are the dates of test sessions, on days when the market is closed. Such a day has regular hours and gets
    closes, but it is never the previous or next trading day of another, so its closes never become prior closes.
    """

    _sessions: tuple[dt.date, ...] = ()  # The pickles of earlier releases lack this.

    def __init__(
        self,
        *,
        closures: Iterable[DateLike] = (),
        early_closes: Mapping[DateLike, str | dt.time] | Iterable[DateLike] | None = None,
        sessions: Iterable[DateLike] = (),
    ) -> None:
        self._changes: dict[dt.date, dt.time | None] = {}
        if isinstance(early_closes, DateLike):
            early_closes = [early_closes]
        given: Any = () if early_closes is None else early_closes
        for day, time in given.items() if hasattr(given, "items") else ((day, HALF_DAY_CLOSE) for day in given):
            try:
                close = time if isinstance(time, dt.time) else dt.time.fromisoformat(time)
            except (TypeError, ValueError):
                close = OPEN
            if close.tzinfo is not None or not OPEN < close <= CLOSE:
                raise CallError(f"early close {time!r} is not an Eastern clock time after 09:30 and up to 16:00")
            self._changes[to_date(day)] = close
        self._changes |= dict.fromkeys(_dates(closures))
        self._sessions = tuple(sorted(set(_dates(sessions))))
        for day in self._sessions:
            if _usual_close(day) and self._changes.get(day, CLOSE):
                raise CallError(f"{day}, a {day:%A}, is a real trading day, so it cannot be a test session")

    @property
    def sessions(self) -> tuple[dt.date, ...]:
        """The dates of the test sessions, in order."""
        return self._sessions

    def _arguments(self) -> dict[str, Any]:
        """Those that make the same calendar, as text."""
        return {
            "closures": [str(day) for day, close in self._changes.items() if close is None],
            "early_closes": {str(day): str(close) for day, close in self._changes.items() if close is not None},
            "sessions": list(map(str, self._sessions)),
        }

    def closing_time(self, date: DateLike) -> dt.time | None:
        """When regular hours end, Eastern time; None on a day without trading."""
        day = to_date(date)
        close = self._changes[day] if day in self._changes else _usual_close(day)
        return CLOSE if close is None and day in self._sessions else close

    def is_trading_day(self, date: DateLike) -> bool:
        return self.closing_time(date) is not None

    def previous_trading_day(self, date: DateLike) -> dt.date:
        return self._step(to_date(date), -1)

    def next_trading_day(self, date: DateLike) -> dt.date:
        return self._step(to_date(date), 1)

    def _step(self, day: dt.date, days: int) -> dt.date:
        day += dt.timedelta(days)
        while not self.is_trading_day(day) or day in self._sessions:
            day += dt.timedelta(days)
        return day

"""The impairments that one call asks for: which exchange failed when, and which of them has the named alternate."""

import dataclasses
import datetime as dt
import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from pyocp.engine.day import Day
from pyocp.errors import CallError, counted, option
from pyocp.market import clock
from pyocp.market.calendar import Calendar
from pyocp.market.clock import TimeLike
from pyocp.market.exchanges import exchange_name, market_letter
from pyocp.market.symbol_lists import expanded
from pyocp.rules.impairments import has_alternate
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules

Impaired = str | Iterable[str] | Mapping[str, TimeLike]
Times = TimeLike | Sequence[TimeLike]

ANY_DAY = dt.date(2000, 1, 3)


class Failure(NamedTuple):
    exchange: str  # its tape letter
    at: TimeLike

    def time_on(self, date: dt.date) -> int:
        """A clock time is taken to be on `date`. A time that has its own date stays as it is."""
        return clock.to_nanoseconds(self.at, date)

    @property
    def date(self) -> dt.date | None:
        """It is None for a clock time, which holds on every day."""
        time = self.time_on(ANY_DAY)
        return clock.day_of(time) if time == self.time_on(ANY_DAY + dt.timedelta(1)) else None


@dataclasses.dataclass(frozen=True)
class Outage:
    failures: tuple[Failure, ...]
    alternate: str | None  # its tape letter
    symbols: list[str] | None  # These may include ranges. Any file has been read.

    @classmethod
    def of(
        cls, impaired: Impaired | None, at: Times | None, alternate: str | None, symbols: Iterable[str] | None
    ) -> Self:
        """Takes the options of official_closes, and finds what mistakes it can before any tick is read."""
        failures = _paired(impaired, at)
        for name, value in (("at", at), ("alternate", alternate), ("impaired-symbols", symbols)):
            if value is not None and not failures:
                raise CallError(f"--{name} needs --impaired")
        for failure in failures:
            with option("--at"):
                clock.refuse_twelve_hour(failure.at)
                failure.time_on(ANY_DAY)
        for one, other in itertools.combinations(failures, 2):
            date = one.date or other.date or ANY_DAY
            if (
                one.exchange == other.exchange
                and other.date in (None, date)
                and one.time_on(date) != other.time_on(date)
            ):
                raise CallError(f"{exchange_name(one.exchange)} has two times on one day, {one.at} and {other.at}")
        letter = None if alternate is None else market_letter(alternate)
        at_once = len({failure.time_on(ANY_DAY) for failure in failures}) == 1
        if letter is not None and at_once and letter in {failure.exchange for failure in failures}:
            raise CallError(f"{exchange_name(letter)} is impaired, so it cannot be the alternate exchange")
        with option("--impaired-symbols"):
            return cls(tuple(failures), letter, None if symbols is None else expanded(symbols, ranges=True))

    def as_options(self) -> dict[str, Any]:
        """The keywords of official_closes that ask for this outage."""
        options = {
            "impaired": [failure.exchange for failure in self.failures],
            "at": [failure.at for failure in self.failures],
            "alternate": self.alternate,
            "impaired_symbols": self.symbols,
        }
        return options if self.failures else dict.fromkeys(options)

    def on(self, date: dt.date, calendar: Calendar, rules: Rules) -> Self:
        """One day's part of it. That has no alternate if the alternate was named for another day's sake."""

        def is_used_on(day: dt.date) -> bool:
            return calendar.is_trading_day(day) and bool(self._with_alternate(Session.of(day, calendar, rules)))

        others = {failure.date for failure in self.failures}
        is_for_another_day = self.alternate and not is_used_on(date) and any(map(is_used_on, filter(None, others)))
        alternate = None if is_for_another_day else self.alternate
        return dataclasses.replace(self, failures=tuple(self._failures_on(date)), alternate=alternate)

    def declare(self, day: Day) -> None:
        """Gives a day its part. If no exchange can have the alternate, each is offered it, so the error says why."""
        served = self._with_alternate(day.session)
        for failure in self._failures_on(day.session.date):
            alternate = self.alternate if failure in served or not served else None
            day.declare(day.impairment(failure.exchange, failure.at, alternate, self.symbols))

    def check_days(self, dates: Collection[dt.date], place: str) -> None:
        """Refuses a time that is on none of the days that there are."""
        for failure in self.failures:
            if not any(failure.date in (None, date) for date in dates):
                raise CallError(f"--at {failure.at} is on none of the days in the {place}")

    def _failures_on(self, date: dt.date) -> list[Failure]:
        """In order of time. A clock time is tried on each day, so one after 21:00 is refused and not passed over."""
        return sorted((one for one in self.failures if one.date in (None, date)), key=lambda one: one.time_on(date))

    def _with_alternate(self, session: Session) -> list[Failure]:
        """The failures that can have the named alternate: those by the cut-off, and before it failed itself."""
        date, failures = session.date, self._failures_on(session.date)
        own_failure = [one.time_on(date) - 1 for one in failures if one.exchange == self.alternate]
        latest = min([session.alternate_cutoff, *own_failure])
        return [one for one in failures if one.time_on(date) <= latest and has_alternate(one.exchange, session)]


def exchanges_in(text: str) -> list[str]:
    """The tape letters of the exchanges in one value of --impaired, which are separated by commas."""
    names = [name for name in text.split(",") if name.strip()] if isinstance(text, str) else []
    return [market_letter(name) for name in names or [text]]


def _paired(impaired: Impaired | None, at: Times | None) -> list[Failure]:
    """Each time belongs to the exchanges in the same place, and a single time serves them all."""
    times: list[Any] = [] if at is None else list(at) if isinstance(at, list | tuple) else [at]
    groups = [] if impaired is None else [impaired] if isinstance(impaired, str) else list(impaired)
    if not groups:
        return []
    if isinstance(impaired, Mapping):
        if at is not None:
            raise CallError("--impaired already has a time for each exchange, so leave out --at")
        times = list(impaired.values())
    if not times or any(time is None for time in times):
        raise CallError("--impaired needs --at, the time at which the impairment was determined")
    if len(times) not in (1, len(groups)):
        raise CallError(
            f"--impaired has {counted(len(groups), 'value')} and --at has {len(times)}: "
            "give one time for all, or one for each, in the same order"
        )
    if len(times) > 1 and isinstance(impaired, set | frozenset):
        raise CallError("a set of exchanges has no order to pair with the times: give a mapping of each to its time")
    pairs = zip(groups, itertools.cycle(times))
    return [Failure(exchange, time) for group, time in pairs for exchange in exchanges_in(group)]

"""The options of one call to official_closes, checked, and applied to each day."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from pyocp import clock
from pyocp.calendar import Calendar
from pyocp.clock import TimeLike
from pyocp.engine import Engine
from pyocp.errors import CallError, option
from pyocp.exchanges import exchange_name, market_letter
from pyocp.rules import Rules
from pyocp.securities import CONVERTERS

_ANY_DAY = dt.date(2000, 1, 3)


@dataclass(frozen=True, kw_only=True)
class Request:
    date: dt.date | None
    securities: NDArray[Any] | None
    listing: str | None
    symbols: list[str] | None
    impaired: list[str]
    at: TimeLike | None
    alternate: str | None
    impaired_symbols: list[str] | None
    as_of: TimeLike | None
    rules: Rules
    calendar: Calendar
    dedupe: bool

    def __post_init__(self) -> None:
        """Finds what mistakes it can before any tick is read."""
        if self.impaired and self.at is None:
            raise CallError("--impaired needs --at, the time at which the impairment was determined")
        for name, value in (
            ("at", self.at),
            ("alternate", self.alternate),
            ("impaired-symbols", self.impaired_symbols),
        ):
            if value is not None and not self.impaired:
                raise CallError(f"--{name} needs --impaired")
        for name, time in (("--at", self.at), ("--as-of", self.as_of)):
            with option(name):
                clock.refuse_twelve_hour(time)
                clock.to_nanoseconds("12:00" if time is None else time, _ANY_DAY)
        if self.listing is not None:
            market_letter(self.listing)
        impaired = [market_letter(exchange) for exchange in self.impaired]
        if self.alternate is not None and (alternate := market_letter(self.alternate)) in impaired:
            raise CallError(f"{exchange_name(alternate)} is impaired, so it cannot be the alternate exchange")

    def time_on(self, date: dt.date, time: TimeLike | None) -> int | None:
        """A clock time falls on every day, and a full time on one."""
        return None if time is None else clock.to_nanoseconds(time, date)

    def is_impaired_on(self, date: dt.date) -> bool:
        """A clock time is tried on each day, so that one after 21:00 is refused and not passed over."""
        at = self.time_on(date, self.at)
        return at is not None and (clock.day_of(at) == date or at != self.time_on(_ANY_DAY, self.at))

    def engine(self, date: dt.date) -> Engine:
        engine = Engine(date, listing=self.listing, rules=self.rules, calendar=self.calendar, dedupe=self.dedupe)
        if self.securities is not None:
            engine._add_securities(self.securities, CONVERTERS)
        if self.at is not None and self.is_impaired_on(date):
            for exchange in self.impaired:
                engine.declare_impaired(exchange, self.at, alternate=self.alternate, symbols=self.impaired_symbols)
        return engine

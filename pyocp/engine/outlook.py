"""What an engine was told of later days."""

import datetime as dt
from typing import Any, NamedTuple, Self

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
    securities: NDArray[Any] = np.zeros(0, SECURITY_DTYPE)  # dated rows
    findings: tuple[Finding, ...] = ()
    real_closes: NDArray[Any] = np.zeros(0, SECURITY_DTYPE)
    """On a test session, the closes of the real trading day before it, which the day after it takes too."""

    def after(self, date: dt.date) -> Self:
        """A test session keeps the actions that it has applied, since they are due again on `real_closes`."""
        priced_on = self.calendar.previous_trading_day(date) if date in self.calendar.sessions else date
        return self._replace(
            actions=Actions(action for action in self.actions if action.date > priced_on),
            securities=self.securities[self.securities["date"] > clock.day_number(date)],
            findings=tuple(finding for finding in self.findings if finding.date and finding.date > date),
        )

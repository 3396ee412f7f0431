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

    def after(self, date: dt.date) -> Self:
        return self._replace(
            actions=Actions(action for action in self.actions if action.date > date),
            securities=self.securities[self.securities["date"] > clock.day_number(date)],
            findings=tuple(finding for finding in self.findings if finding.date and finding.date > date),
        )

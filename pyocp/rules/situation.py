"""What the securities of one listing market share on a day, where the same impairment covers them or none does."""

from typing import NamedTuple

from pyocp.rules.impairments import Impairment
from pyocp.rules.rulebook import Period, hierarchy_in_force
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules


class Situation(NamedTuple):
    session: Session
    rules: Rules
    listing: str  # empty if it is unknown
    impairment: Impairment | None
    alternate: str | None

    @property
    def period(self) -> Period:
        """The row of the rulebook that gives their hierarchy."""
        return hierarchy_in_force(self.listing, self.session.rules_date, impaired=self.impairment is not None)

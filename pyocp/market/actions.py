"""Corporate actions: splits, dividends and new symbols."""

import bisect
import datetime as dt
from collections.abc import Iterable, Iterator
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyocp.market.spelling import respelt


class Action(NamedTuple):
    date: dt.date  # the first day on the new terms
    symbol: bytes
    split: Fraction  # new shares for each old one
    dividend: Fraction  # millionths of a dollar for each new share
    old_symbol: bytes
    place: str  # where it was read

    def then(self, later: "Action") -> "Action":
        """Both as one."""
        split, dividend = self.split * later.split, self.dividend / later.split + later.dividend
        return later._replace(split=split, dividend=dividend, old_symbol=self.old_symbol or later.old_symbol)


def in_spelling_of(actions: Iterable[Action], symbols: NDArray[Any]) -> list[Action]:
    """Those that give a new symbol, with the old one spelt as a table of `symbols` has it."""
    renames = [action for action in actions if action.old_symbol]
    present = set(symbols.tolist()) if renames else set()
    return [action._replace(old_symbol=respelt(action.old_symbol, present)) for action in renames]


class Actions:
    """Of any number of days."""

    def __init__(self, actions: Iterable[Action] = ()) -> None:
        self._all = sorted(actions)
        self._renames = [action for action in self._all if action.old_symbol]

    def __iter__(self) -> Iterator[Action]:
        return iter(self._all)

    def revised_by(self, newer: "Actions") -> "Actions":
        """One that is given again, for the same security and date, takes effect once."""
        given = {(action.date, action.symbol) for action in newer}
        return Actions([*newer, *(action for action in self if (action.date, action.symbol) not in given)])

    def since(self, previous: dt.date, date: dt.date) -> dict[bytes, Action]:
        """By symbol, what takes effect after one trading day and by the next."""
        start, end = (bisect.bisect(self._all, day, key=attrgetter("date")) for day in (previous, date))
        found: dict[bytes, Action] = {}
        for action in self._all[start:end]:
            found[action.symbol] = found[action.symbol].then(action) if action.symbol in found else action
        return found

    def renames(self, until: dt.date) -> list[Action]:
        return [action for action in self._renames if action.date <= until]

"""Tells a service which closes have changed, without working out the rest."""

import threading
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.day import Day
from pyocp.market.securities import symbol_names
from pyocp.market.spelling import root
from pyocp.results.closes import Closes
from pyocp.rules.determine import determine


class Watch:
    """Follows an engine's closes, and gives those that have changed. Only `Engine.watch` makes one.

    It keeps that engine's day in memory, does not follow it to the next day, and is independent of other watches.
    """

    def __init__(self, day: Day, symbols: Iterable[str] | None) -> None:
        self._day, self._lock = day, threading.Lock()
        self._unnumbered = None if symbols is None else list(set(symbol_names(symbols)))
        self._numbers = np.zeros(0, np.uint32)
        self._symbol_count = self._version = 0
        self._circumstances: object = None
        self._given: dict[bytes, tuple[int, str, int, int]] = {}

    def poll(self) -> Closes:
        """The closes whose price, method, status or restriction has changed since the last poll; at first, all."""
        day = self._day
        with self._lock, day.lock:
            # The changes are read before the closes, so that the next poll looks again at a tick that comes between.
            changed, version, ran_until = day.book.changes(self._version, day.settles)
            count = len(day.reference())
            stages = sum(ran_until >= time for time in (1, day.session.close, day.settles))
            marks = day.marks()
            circumstances = stages, day.directory.version, day.impairments, marks.of_all, marks.by_row, marks.whole_day
            among = self._watched(changed if circumstances == self._circumstances else None, count)
            found = self._news(among) if among is None or len(among) else Closes([])
            self._version, self._circumstances = version, circumstances
        return found

    def _watched(self, changed: NDArray[np.uint32] | None, count: int) -> NDArray[np.uint32] | None:
        """The numbers of the watched symbols that are in `changed`. In both, None stands for every symbol."""
        if self._unnumbered is None:
            return changed
        if self._unnumbered and (count != self._symbol_count or changed is None):
            numbers = {symbol: self._day.book.find(self._day.spelt(symbol).decode()) for symbol in self._unnumbered}
            # A symbol that has a root is looked up again later, since the tape may yet spell it in another way.
            self._unnumbered = [symbol for symbol, number in numbers.items() if number is None or root(symbol)]
            new = np.array([number for number in numbers.values() if number is not None], np.uint32)
            self._numbers, self._symbol_count = np.union1d(self._numbers, new), count
        if changed is None:
            return self._numbers
        return np.intersect1d(changed, self._numbers, assume_unique=True) if len(changed) else changed

    def _news(self, among: NDArray[np.uint32] | None) -> Closes:
        """Of these symbols' closes, those that differ from what this watch last gave."""
        closes = determine(self._day.evidence(None, None, among=among))
        columns = closes.price, closes.method, closes.status, closes.restricted_until
        now = dict(zip(closes.symbol.tolist(), zip(*(column.tolist() for column in columns), strict=True), strict=True))
        differs = np.fromiter((self._given.get(symbol) != state for symbol, state in now.items()), bool, len(now))
        self._given |= now
        return self._day.closes(closes.where(differs))

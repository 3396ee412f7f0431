"""Tells a service which closes have changed, at once, and without working out the rest."""

import selectors
import threading
import time
from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.engine.lookups import Lookups
from pyocp.errors import CallError
from pyocp.market.securities import symbol_names
from pyocp.market.spelling import root
from pyocp.results.closes import Closes
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine

Topic = Literal["price", "status", "restriction"]

# The columns of DayCloses in which each topic's news shows.
_COLUMNS = {"price": ("price", "method"), "status": ("status",), "restriction": ("restricted_until",)}
_FEW = 100  # Up to this many closes are worked out quicker one by one than as columns.


class Watch:
    """Follows an engine's closes, and gives those that have changed. Only `Engine.watch` makes one.

    It keeps that engine's day in memory, does not follow it to the next day, and is independent of other watches.
    """

    def __init__(
        self, day: Day, lookups: Lookups, symbols: Iterable[str] | None, on: Topic | Iterable[Topic] | None
    ) -> None:
        topics = _checked(on)
        self._day, self._lookups, self._lock = day, lookups, threading.Lock()
        self._columns = [name for topic, names in _COLUMNS.items() if topic in topics for name in names]
        self._only_restrictions = topics == {"restriction"}
        self._unnumbered = None if symbols is None else list(set(symbol_names(symbols)))
        self._numbers = np.zeros(0, np.uint32)
        self._symbol_count = self._version = 0
        self._circumstances: object = None
        self._given: dict[bytes, tuple[object, ...]] = {}
        self._waker: _kernel.Waker | None = None  # A watch that is only polled has none, and costs a tick nothing.

    def poll(self) -> Closes:
        """The closes that have changed since the last poll or wait, in a way that `on` names. The first gives all."""
        with self._lock, self._day.lock:
            # From here on, any change makes the descriptor readable again. So none falls between two polls unseen.
            if self._waker is not None:
                self._waker.arm()
            try:
                return self._poll()
            except BaseException:
                if self._waker is not None:
                    self._waker.ring()  # The news has not been given.
                raise

    def wait(self, timeout: float | None = None) -> Closes:
        """Block until some close has changed, and give what `poll` would. Other threads run meanwhile.

        After `timeout` seconds it gives an empty `Closes`. By default it waits for ever, or until Ctrl-C.
        """
        deadline = None if timeout is None else time.monotonic() + timeout
        with selectors.PollSelector() as selector:
            selector.register(self.fileno(), selectors.EVENT_READ)
            while True:
                left = None if deadline is None else max(0.0, deadline - time.monotonic())
                found = self.poll() if selector.select(left) else Closes([])
                if len(found) or (deadline is not None and time.monotonic() >= deadline):
                    return found

    def fileno(self) -> int:
        """A descriptor for asyncio, epoll or select. It is readable from the moment that a poll may have news.

        Call `poll` when it is, which may still find nothing. Never read from it or close it: it is closed with the
        watch, so keep the watch for as long as a loop has it.
        """
        with self._lock:
            if self._waker is None:
                self._waker = _kernel.Waker(self._day.book, self._only_restrictions)
                self._follow()
            return self._waker.fileno()

    def _poll(self) -> Closes:
        day = self._day
        # This comes first, since matching reference data to a new spelling may itself change a restriction.
        day.reference()
        # The changes are read before the closes, so that the next poll looks again at a tick that comes between.
        changed, version, ran_until = day.book.changes(self._version, day.settles, self._only_restrictions)
        count = len(day.reference())
        # The kernel has all that a restriction follows from, and marks it as changed.
        circumstances = None if self._only_restrictions else day.circumstances(ran_until)
        among = self._watched(changed if circumstances == self._circumstances else None, count)
        found = self._news(among) if among is None or len(among) else Closes([])
        self._version, self._circumstances = version, circumstances
        return found

    def _watched(self, changed: NDArray[np.uint32] | None, count: int) -> NDArray[np.uint32] | None:
        """The numbers of the watched symbols that are in `changed`. In both, None stands for every symbol."""
        if self._unnumbered is None:
            return changed
        if self._unnumbered and (count != self._symbol_count or changed is None or self._only_restrictions):
            numbers = {symbol: self._day.book.find(self._day.spelt(symbol).decode()) for symbol in self._unnumbered}
            # A symbol that has a root is looked up again later, since the tape may yet spell it in another way.
            self._unnumbered = [symbol for symbol, number in numbers.items() if number is None or root(symbol)]
            new = np.array([number for number in numbers.values() if number is not None], np.uint32)
            self._numbers, self._symbol_count = np.union1d(self._numbers, new), count
            self._follow()
        if changed is None:
            return self._numbers
        return np.intersect1d(changed, self._numbers, assume_unique=True) if len(changed) else changed

    def _follow(self) -> None:
        if self._waker is not None and self._unnumbered is not None:
            self._waker.follow(self._numbers, bool(self._unnumbered))

    def _news(self, among: NDArray[np.uint32] | None) -> Closes:
        """Of these symbols' closes, those that differ from what this watch last gave."""
        if among is not None and len(among) <= _FEW:
            closes = self._lookups.closes(among, with_carried=self._only_restrictions)
        else:
            closes = determine(self._day.evidence(None, None, among=among, with_carried=self._only_restrictions))
        return self._day.closes(self._differing(closes))

    def _differing(self, closes: DayCloses) -> DayCloses:
        states = zip(*(getattr(closes, name).tolist() for name in self._columns), strict=True)
        now = dict(zip(closes.symbol.tolist(), states, strict=True))
        # After the first poll, a new security is news of restrictions only if it has one.
        of_a_new_one = (0,) if self._only_restrictions and self._version else None
        differs = [self._given.get(symbol, of_a_new_one) != state for symbol, state in now.items()]
        self._given |= now
        return closes if all(differs) else closes.where(np.array(differs))


def _checked(on: Topic | Iterable[Topic] | None) -> set[str]:
    every = get_args(Topic)
    topics = set(every if on is None else [on] if isinstance(on, str) else on)
    if not topics or not topics.issubset(every):
        raise CallError(f"on takes one or more of {', '.join(map(repr, every))}, and not {on!r:.60}")
    return topics

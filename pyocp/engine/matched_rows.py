"""A day's reference data as the rules read it, kept up to date as rows are given and as the tape names symbols."""

import collections
import datetime as dt
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.lent_listings import LentListings
from pyocp.engine.merging import Doubt, merge_spellings
from pyocp.errors import some
from pyocp.market import spelling
from pyocp.market.actions import Action
from pyocp.market.findings import warn_of_rows
from pyocp.market.securities import SECURITY_DTYPE, TEST_SYMBOLS
from pyocp.rules.evidence import by_name
from pyocp.rules.inputs import can_be_asked_for

Describe = Callable[[NDArray[np.uint32]], NDArray[Any]]
"""For some of the book's numbers, gives each one's `symbol`, and whether the tape has named it (`seen`)."""

_WORTH_FILTERING = 100  # With fewer symbols than this, a Python loop is quicker than NumPy's filters.


def padded(rows: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy of `rows`, with zeros after it."""
    longer = np.zeros(size, rows.dtype)
    longer.view(np.uint8)[: rows.nbytes] = rows.view(np.uint8)
    return longer


class MatchedRows:
    """A copy of the rows that were given, in which each row's data has moved to the spelling that the tape uses.

    The rows of a root are matched afresh from what was given whenever one of them changes or is first named by the
    tape. So a later tick can undo a match, and the order of ticks and reference data does not matter.
    """

    def __init__(self, date: dt.date, describe: Describe, lent: LentListings) -> None:
        self._date, self._describe, self._lent = date, describe, lent
        self._table = np.zeros(0, SECURITY_DTYPE)
        self._stale = np.zeros(0, bool)  # By row: whether it has changed since the last refresh.
        self.is_stale = False  # Whether any row has.
        self._changed = np.zeros(0, bool)  # By row: whether a refresh has changed it since `forget_changes`.
        self._varying: list[tuple[int, bytes]] = []  # The rows and symbols that have been filed under a root since.
        self.version = 0  # It rises whenever a row changes.

        # These three are as of the last refresh.
        self.count = 0  # How many symbols the book had.
        self.seen = 0  # How many of them the tape had named.
        self.rows = self._table  # The first `count` rows of the table, which has room for more.

        self._roots: dict[bytes, dict[bytes, int]] = collections.defaultdict(dict)  # Each one's symbols and rows.
        self._sibling_rows: set[int] = set()  # The rows of each root that has several.
        self._siblings: frozenset[bytes] | None = None  # What `siblings` found, until that may have changed.
        self._awaited: set[int] = set()  # The rows whose first tick may change a match.
        self.doubts: dict[bytes, list[Doubt]] = {}  # By root: those that `warn_once` has yet to look at.
        self._warned_of: set[bytes] = set()

    def grow(self, size: int) -> None:
        self._table, self._stale = padded(self._table, size), padded(self._stale, size)
        self._changed = padded(self._changed, size)
        self.rows = self._table[: self.count]

    def touch(self, rows: NDArray[Any]) -> None:
        """Notes that these rows have been given something new."""
        if len(rows):
            self._stale[rows] = self.is_stale = True
            self.version += 1

    def changes(self) -> tuple[NDArray[np.intp], list[tuple[int, bytes]]]:
        """The rows that have changed since `forget_changes`, and each new row and symbol that has other spellings."""
        return np.flatnonzero(self._changed), self._varying

    def forget_changes(self) -> None:
        self._changed[:], self._varying = False, []

    def spelt(self, symbol: bytes) -> bytes:
        """The symbol of the one security that this spelling fits, or else the spelling itself."""
        kin = self._roots.get(spelling.root(symbol))
        if not kin:
            return symbol
        present = self._are_securities(np.array(list(kin.values()), np.uint32))
        return spelling.respelt(symbol, {other for other, holds in zip(kin, present, strict=True) if holds})

    def siblings(self) -> frozenset[bytes]:
        """The symbols of the securities whose root has other symbols too."""
        if self._siblings is None:
            rows = np.fromiter(self._sibling_rows, np.uint32, len(self._sibling_rows))
            symbols = self._describe(rows)["symbol"][self._are_securities(rows)].tolist() if len(rows) else ()
            self._siblings = frozenset(symbols)
        return self._siblings

    def _are_securities(self, rows: NDArray[np.uint32]) -> Any:
        """False of a row that was only another spelling of a security."""
        return can_be_asked_for(by_name(self._table.take(rows), self._describe(rows)))

    def refresh(self, given: NDArray[Any], actions: Mapping[bytes, Action], count: int, seen: int) -> None:
        """The book now has `count` symbols, and the tape has named `seen` of them. Only what is new is looked at."""
        if self.is_stale:
            stale = np.flatnonzero(self._stale)
            self._table.put(stale, given.take(stale))  # This is far quicker than indexing.
            self._changed[stale] = True
        roots = self._index(*self._rows_to_look_at(count, seen))
        self._sibling_rows.update(*(kin.values() for root in roots if len(kin := self._roots[root]) > 1))
        if roots or seen != self.seen:
            self._siblings = None
        for root in sorted(roots):
            self.doubts.pop(root, None)
            if doubts := self._match(self._roots[root], given, actions):
                self.doubts[root] = doubts
        self._stale[:] = self.is_stale = False
        self.count, self.seen, self.rows = count, seen, self._table[:count]

    def _rows_to_look_at(self, count: int, seen: int) -> tuple[NDArray[np.uint32], NDArray[Any]]:
        """The numbers and symbols of the rows that are new, are stale, or were awaited and have now had a tick."""
        rows = np.arange(self.count, count, dtype=np.uint32)
        new = self._describe(rows)
        older_row_was_seen = seen - self.seen != np.count_nonzero(new["seen"])
        if self._awaited and (self.is_stale or older_row_was_seen):
            awaited = np.fromiter(self._awaited, np.uint32, len(self._awaited))
            self._stale[awaited[self._describe(awaited)["seen"]]] = True
        stale = np.flatnonzero(self._stale).astype(np.uint32)
        others = stale[(stale < self.count) | (stale >= count)]
        if not len(others):
            return rows, new["symbol"]
        return np.concatenate([others, rows]), np.concatenate([self._describe(others)["symbol"], new["symbol"]])

    def _index(self, rows: NDArray[np.uint32], symbols: NDArray[Any]) -> set[bytes]:
        """Marks the exchanges' test symbols, files each symbol under its root, and returns those roots."""
        if len(rows) > _WORTH_FILTERING:
            # Most symbols have no root and are no test symbol. A test symbol that has no root starts with Z.
            unusual = spelling.may_vary(symbols) | (symbols >= b"Z")
            rows, symbols = rows[unusual], symbols[unusual]
        roots = set()
        for row, symbol in zip(rows.tolist(), symbols.tolist(), strict=True):
            if symbol in TEST_SYMBOLS and not self._table["test"][row]:
                self._table["test"][row] = True
                self.version += 1
            if root := spelling.root(symbol):
                if symbol not in self._roots[root]:
                    self._varying.append((row, symbol))
                self._roots[root][symbol] = row
                roots.add(root)
        return roots

    def _match(self, kin: Mapping[bytes, int], given: NDArray[Any], actions: Mapping[bytes, Action]) -> list[Doubt]:
        """Works out the rows of one root afresh. `kin` has the row of each of its symbols."""
        symbols = list(kin)
        if len(kin) < 2 or not any(spelling.other_spellings(symbol) & kin.keys() for symbol in symbols):
            return []
        rows = np.array(list(kin.values()), np.uint32)
        matched, seen = given.take(rows), self._describe(rows)["seen"]
        self._awaited.difference_update(rows[seen].tolist())
        self._awaited.update(rows[~seen].tolist())
        doubts = merge_spellings(symbols, matched, seen.tolist(), actions, self._date)
        matched["test"] |= [symbol in TEST_SYMBOLS for symbol in symbols]
        self._lent.update(symbols, rows, matched, given["listing"][rows], seen)
        if (matched != self._table.take(rows)).any():
            self._table[rows], self._changed[rows] = matched, True
            self.version += 1
        return doubts

    def warn_once(self) -> None:
        found, self.doubts = self.doubts, {}
        doubts = [doubt for root in sorted(found) for doubt in found[root] if doubt.symbol not in self._warned_of]
        self._warned_of.update(doubt.symbol for doubt in doubts)
        for flaw in dict.fromkeys(doubt.flaw for doubt in doubts):
            shown = [f"{doubt.symbol.decode()} ({doubt.why})" for doubt in doubts if doubt.flaw is flaw]
            warn_of_rows(
                flaw.name,
                f"{self._date}: reference data in another spelling was not taken as it stands: {some(shown)}",
            )

"""One day's reference data, matched to the tape's symbols, with the day's corporate actions applied."""

import collections
import datetime as dt
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.matching import match
from pyocp.errors import DataError, some, warn
from pyocp.market import clock, spelling
from pyocp.market.actions import Action, in_spelling_of
from pyocp.market.exchanges import NASDAQ, NYSE
from pyocp.market.flaws import Flaw
from pyocp.market.securities import CONVERTERS, SECURITY_DTYPE, TEST_SYMBOLS
from pyocp.rules.corporate_actions import adjusted, renamed
from pyocp.rules.evidence import by_name
from pyocp.rules.inputs import can_be_asked_for

Number = Callable[[NDArray[Any], NDArray[Any]], NDArray[np.uint32]]
Describe = Callable[[NDArray[np.uint32]], NDArray[Any]]
OF_A_TABLE = (*CONVERTERS, "known", "old_symbol")
_FOLLOWING = ("listing", "known", "etp", "test", "round_lot", "short_sale_restricted", "prior_status")
_PRIOR = ("prior_close", "unadjusted_close", "date", "prior_status", "of_prior")
_SPENT = ("known", "prior_close", "unadjusted_close", "prior_status", "short_sale_restricted")  # once passed on
_FILLED = tuple(name for name in (*OF_A_TABLE, "has_action") if name not in ("symbol", *_PRIOR))
_ANY_SIEVE = (
    b"",
    NYSE.encode(),
    NASDAQ.encode(),
)  # listings that a sieve allows for, since a tape letter may give them
_NO_LISTING = b"-"


def securities(symbols: Collection[bytes], **fields: object) -> NDArray[Any]:
    rows = np.zeros(len(symbols), SECURITY_DTYPE)
    for name, values in {"symbol": list(symbols), **fields}.items():
        rows[name] = values
    return rows


def _padded(rows: NDArray[Any], size: int) -> NDArray[Any]:
    longer = np.zeros(size, rows.dtype)
    longer.view(np.uint8)[: rows.nbytes] = rows.view(np.uint8)
    return longer


class Directory:
    """`number` gives the row of each symbol, and is told their listings. `describe` gives rows' `symbol` and `seen`.

    Rows are kept as they were given, and matched afresh whenever something of their root changes. So a later tick
    can undo a match, and the order of ticks and reference data does not matter.
    """

    def __init__(self, date: dt.date, number: Number, describe: Describe) -> None:
        self._date, self._number, self._describe = date, number, describe
        self._given = np.zeros(0, SECURITY_DTYPE)
        self._table = self._rows = np.zeros(0, SECURITY_DTYPE)  # the same once matched, and its part in use
        self.actions: Mapping[bytes, Action] = {}
        self.version = 0  # rises whenever a row changes
        self._may_follow = False
        self._stale = np.zeros(0, bool)  # by row: it was given, and is not yet in the table
        self._changed = False  # whether any is
        self._count = self._seen = 0  # of the symbols, when they were last matched
        self._roots: dict[bytes, dict[bytes, int]] = collections.defaultdict(dict)  # each one's symbols and rows
        self._awaited: set[int] = set()  # rows whose first tick may change a match
        self._lent: dict[int, bytes] = {}  # the listings that `number` was told for another row's sake
        self._sieved: dict[int, bytes] | None = None  # those that it was told before a sieve ran
        self._warned: set[bytes] = set()

    def rows(self, count: int, seen: int = 0) -> NDArray[Any]:
        """There are `count` symbols, of which the tape has named `seen`."""
        if self._changed or count != self._count or seen != self._seen:
            self._refresh(count, seen)
        return self._rows

    def is_behind(self, seen: int) -> bool:
        """Whether `rows` may have a listing to tell of."""
        return seen != self._seen or self._changed

    def has_prior_closes(self) -> bool:
        return bool(self._given["unadjusted_close"].any())

    def given(self) -> NDArray[Any]:
        """The same rows before any matching, for a snapshot or the next day."""
        return self._given[: self._count]

    def lent(self) -> list[int]:
        """The rows whose listing in the book is another row's."""
        return [row for row in self._lent if not self._given["listing"][row]]

    def restore(self, given: NDArray[Any]) -> None:
        self._grown(len(given))[: len(given)] = given
        self._touch(np.arange(len(given)))

    def _grown(self, count: int) -> NDArray[Any]:
        if count > len(self._given):
            size = max(count, 2 * len(self._given))
            self._given, self._table, self._stale = (
                _padded(one, size) for one in (self._given, self._table, self._stale)
            )
            self._rows = self._table[: self._count]
        return self._given

    def _touch(self, rows: NDArray[Any]) -> None:
        if len(rows):
            self._stale[rows] = self._changed = True
            self.version += 1

    def _numbered(self, given: NDArray[Any]) -> NDArray[np.uint32]:
        """The rows of these symbols, which are about to change."""
        rows = self._number(given["symbol"].copy(), given["listing"].copy())
        self._grown(int(rows.max(initial=0)) + 1)["symbol"][rows] = given["symbol"]
        self._touch(rows)
        return rows

    def take_actions(self, actions: Mapping[bytes, Action]) -> None:
        """Before any prior close is given."""
        self.actions = actions
        repricing = [action.split != 1 or action.dividend > 0 for action in actions.values()]
        old_symbols = [action.old_symbol for action in actions.values()]
        self.add(securities(actions, has_action=repricing, old_symbol=old_symbols), ["has_action", "old_symbol"])

    def add(self, given: NDArray[Any], fields: Collection[str]) -> None:
        """Set some fields of many. A prior close is adjusted, unless its row's date is this day."""
        values = {name: given[name] for name in fields}
        if "prior_close" in fields:
            values |= {name: given[name] for name in ("date", "prior_status", "of_prior")}
            values |= {"unadjusted_close": given["prior_close"], "prior_close": self._adjusted(given)}
        rows = self._numbered(given)
        for name, column in values.items():
            said = column != b"" if column.dtype.kind == "S" else slice(None)
            self._given[name][rows[said]] = column[said]
        self._may_follow |= len(rows) > 0

    def add_one(self, symbol: bytes, fields: dict[str, Any]) -> None:
        """As `add` for one undated security, without NumPy's cost for each column."""
        if (close := fields.get("prior_close")) is not None:
            action = self.actions.get(symbol)
            fields = fields | dict.fromkeys(_PRIOR, 0) | {"unadjusted_close": close}
            fields["prior_close"] = adjusted(close, action) if close and action else close
        symbols = np.array([symbol], SECURITY_DTYPE["symbol"])
        rows = self._number(symbols, np.array([fields.get("listing", b"")], "S1"))
        given = self._grown(rows.item() + 1)[rows.item()]
        for name, value in {"symbol": symbol, **fields}.items():
            given[name] = value
        self._touch(rows)
        self._may_follow = True

    def _adjusted(self, given: NDArray[Any]) -> NDArray[np.int64]:
        closes: NDArray[np.int64] = given["prior_close"].copy()
        if self.actions:
            due = np.flatnonzero((closes > 0) & (given["date"] != clock.day_number(self._date)))
            for row, symbol in zip(due.tolist(), given["symbol"][due].tolist(), strict=True):
                if symbol in self.actions:
                    closes[row] = adjusted(int(closes[row]), self.actions[symbol])
        return closes

    def add_prior(self, prior: NDArray[Any]) -> None:
        """The prior day's closes. They outrank an undated price, but not one of this day."""
        prior = renamed(prior, in_spelling_of(self.actions.values(), prior["symbol"]))
        rows = self._numbered(prior)
        held = self._given.take(rows)
        taken = (prior["prior_close"] > 0) & (held["date"] != clock.day_number(self._date))
        overridden = taken & (held["unadjusted_close"] > 0) & (held["unadjusted_close"] != prior["prior_close"])
        if symbols := prior["symbol"][overridden].astype(str).tolist():
            warn(f"{self._date}: --prior overrides a different prior close in --securities for {some(symbols)}")
        self.add(prior[taken], ["prior_close"])
        self._given["of_prior"][rows[taken | (held["unadjusted_close"] == 0)]] = True
        self._given["short_sale_restricted"][rows] |= prior["short_sale_restricted"]

    def mark(self, symbol: bytes, add: int, remove: int = 0) -> None:
        """Changes a security's flaws."""
        (row,) = self._numbered(securities([symbol]))
        self._given["flaws"][row] = int(self._given["flaws"][row]) & ~remove | add

    def expect_sieve(self) -> None:
        """A sieve must know a listing before it meets the symbol, so it is given under every spelling that may come."""
        listed = self._given[["symbol", "listing"]][spelling.may_vary(self._given["symbol"])].tolist()
        rare = {spelling.root(symbol) for symbol, listing in listed if listing not in _ANY_SIEVE} - {b""}
        own = {symbol: listing for symbol, listing in listed if listing and spelling.root(symbol) in rare}
        likely: dict[bytes, bytes] = {}
        for symbol in sorted(own, key=spelling.meanings, reverse=True):  # the surest has the last word
            likely |= dict.fromkeys(sorted(spelling.other_spellings(symbol) - own.keys()), own[symbol])
        likely = {symbol: listing for symbol, listing in likely.items() if listing not in _ANY_SIEVE}
        rows = self._numbered(securities(likely, listing=list(likely.values())))
        self._sieved = dict(zip(rows.tolist(), likely.values(), strict=True))
        self._lent |= self._sieved

    def spelt(self, symbol: bytes) -> bytes:
        """As the results spell it. Call `rows` first."""
        kin = self._roots.get(spelling.root(symbol))
        if not kin:
            return symbol
        rows = np.array(list(kin.values()), np.uint32)
        present = can_be_asked_for(by_name(self._table.take(rows), self._describe(rows)))
        return spelling.respelt(symbol, {other for other, holds in zip(kin, present, strict=True) if holds})

    def _refresh(self, count: int, seen: int) -> None:
        """Its cost follows what is new."""
        self._grown(count)
        if self._may_follow:
            self._follow_renames()
        rows, roots = np.arange(self._count, count, dtype=np.uint32), set()
        new = self._describe(rows)
        if self._changed:
            stale = np.flatnonzero(self._stale)
            self._table.put(stale, self._given.take(stale))  # far quicker than indexing
        if self._awaited and (self._changed or seen - self._seen != np.count_nonzero(new["seen"])):
            awaited = np.fromiter(self._awaited, np.uint32, len(self._awaited))
            self._stale[awaited[self._describe(awaited)["seen"]]] = True
        symbols, due = new["symbol"], np.flatnonzero(self._stale).astype(np.uint32)
        if len(more := due[(due < self._count) | (due >= count)]):
            rows, symbols = np.concatenate([more, rows]), np.concatenate([self._describe(more)["symbol"], symbols])
        if len(rows) > 100:  # most are plain, and a short test symbol starts with Z
            rare = spelling.may_vary(symbols) | (symbols >= b"Z")
            rows, symbols = rows[rare], symbols[rare]
        for row, symbol in zip(rows.tolist(), symbols.tolist(), strict=True):
            if symbol in TEST_SYMBOLS and not self._table["test"][row]:
                self._table["test"][row] = True
                self.version += 1
            if root := spelling.root(symbol):
                self._roots[root][symbol] = row
                roots.add(root)
        doubts = [doubt for root in sorted(roots) for doubt in self._match(self._roots[root])]
        self._stale[:] = self._changed = False
        self._count, self._seen, self._rows = count, seen, self._table[:count]
        if doubts := [doubt for doubt in doubts if doubt[0] not in self._warned]:
            self._warned.update(symbol for symbol, _ in doubts)
            shown = [f"{symbol.decode()} ({why})" for symbol, why in doubts]
            warn(f"{self._date}: reference data in another spelling was not taken as it stands: {some(shown)}")

    def _match(self, kin: Mapping[bytes, int]) -> list[tuple[bytes, str]]:
        """Works out the rows of one root. Returns the symbols that could not be taken, with why."""
        symbols = list(kin)
        if len(kin) < 2 or not any(spelling.other_spellings(symbol) & kin.keys() for symbol in symbols):
            return []
        rows = np.array(list(kin.values()), np.uint32)
        table, seen = self._given.take(rows), self._describe(rows)["seen"]
        self._awaited.difference_update(rows[seen].tolist())
        self._awaited.update(rows[~seen].tolist())
        actions = [self.actions.get(symbol) for symbol in symbols]
        found = match(symbols, table, seen.tolist(), [action is not None for action in actions])
        doubts = []
        for at, to in found.taken:
            if self._merge(table[at], table[to]):
                doubts.append((symbols[to], "--prior overrides a different prior close in --securities"))
            actions[to] = actions[to] or actions[at]
        for to in dict.fromkeys(to for _, to in found.taken):
            row, action = table[to], actions[to]
            if action and row["unadjusted_close"] and row["date"] != clock.day_number(self._date):
                try:
                    row["prior_close"] = adjusted(int(row["unadjusted_close"]), action)
                except DataError as error:  # raised here, it would fail every query of a live day
                    row["prior_close"] = row["unadjusted_close"] = 0
                    row["flaws"] |= int(Flaw.SPELLING)
                    doubts.append((symbols[to], str(error)))
        for at, fits in found.doubted:
            table["flaws"][fits] |= int(Flaw.SPELLING)
            names = " and ".join(sorted(symbols[to].decode() for to in fits))
            doubts.append((symbols[at], f"it fits {names}" + ", as another row does" * (len(fits) == 1)))
        table["test"] |= [symbol in TEST_SYMBOLS for symbol in symbols]
        self._lend_listings(symbols, rows, table, seen)
        if (table != self._table.take(rows)).any():
            self._table[rows] = table
            self.version += 1
        return doubts

    def _merge(self, row: Any, into: Any) -> bool:
        """As if `row` had been spelt as `into` is. Returns whether one prior close overrode another."""

        def rank(one: Any) -> tuple[bool, bool, bool]:
            return one["unadjusted_close"] > 0, one["date"] == clock.day_number(self._date), one["of_prior"]

        lower, higher = sorted([into, row], key=rank)
        overridden = higher["of_prior"] and lower["unadjusted_close"] not in (0, higher["unadjusted_close"])
        for name in _PRIOR:
            into[name] = higher[name]
        for name in _FILLED:
            into[name] = into[name] or row[name]
        for name in _SPENT:
            row[name] = 0
        return bool(overridden)

    def _lend_listings(self, symbols: list[bytes], rows: NDArray[Any], table: NDArray[Any], seen: NDArray[Any]) -> None:
        """Tells the book of the listings that matching has given, or taken back."""
        for at in np.flatnonzero((seen | table["known"]) & (self._given["listing"][rows] == b"")).tolist():
            row, listing = int(rows[at]), table["listing"][at].item()
            if listing != self._lent.get(row, b""):
                told = securities([symbols[at]], listing=listing or _NO_LISTING)
                self._number(told["symbol"].copy(), told["listing"].copy())
                self._lent[row] = listing
            needed = b"" if listing in _ANY_SIEVE else listing
            if self._sieved is not None and seen[at] and self._sieved.get(row, b"") != needed:
                table["flaws"][at] |= int(Flaw.SPELLING)  # its ticks were sieved for another listing

    def _follow_renames(self) -> None:
        """A directory may go on naming an old symbol, which another security may take, so only a security that has no
        prior close of its own takes its old symbol's."""
        waiting = np.flatnonzero((self._given["old_symbol"] != b"") & (self._given["prior_close"] == 0))
        priced = np.flatnonzero(self._given["prior_close"]) if len(waiting) else waiting
        rows = dict(zip(self._given["symbol"][priced].tolist(), priced.tolist(), strict=True))
        for row in waiting.tolist():
            new = self._given[row : row + 1].copy()
            old_row = rows.get(spelling.respelt(new["old_symbol"].item(), rows))
            if old_row is None or not (old := self._given[old_row])["prior_close"] or old["date"]:
                continue
            for name in _FOLLOWING:
                new[name] = new[name][0] or old[name]
            new["prior_close"], new["of_prior"] = old["unadjusted_close"], old["of_prior"]
            self.add(new, [*_FOLLOWING, "prior_close"])
            rows[new["symbol"].item()] = row
            for name in _SPENT:
                self._given[name][old_row] = 0
            self._touch(np.array([old_row]))
        self._may_follow = False

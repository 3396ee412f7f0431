"""One day's reference data, with the day's corporate actions applied.

This module keeps the rows as they were given. They may spell a symbol otherwise than the tape does, so the rules read
the copy in `matched_rows`. For each root, `matching` decides which rows are of one security, `merging` moves their data
together, and `lent_listings` tells the book of the listings that have moved.
"""

import collections
import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine.lent_listings import NO_LISTING, LentListings, Number, likely_listings
from pyocp.engine.matched_rows import Describe, MatchedRows, padded
from pyocp.engine.merging import CLEARED_ONCE_PASSED_ON, OF_A_PRIOR_CLOSE, OF_A_TABLE
from pyocp.engine.revision import Revision, marks_of, revised_rows
from pyocp.errors import DataError, some
from pyocp.market import clock, flaws, spelling
from pyocp.market.actions import DISPUTE, Action, Doubt
from pyocp.market.findings import Finding, Findings
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.rules.corporate_actions import adjusted, check_needed, renamed

# A security that has a new symbol takes each of these from its old one, unless it has a value of its own.
_FOLLOWING_A_RENAME = ("listing", "known", "etp", "test", "round_lot", "short_sale_restricted", "prior_status")


def securities(symbols: Collection[bytes], **fields: object) -> NDArray[Any]:
    """Rows of SECURITY_DTYPE, in which every other field is zero."""
    rows = np.zeros(len(symbols), SECURITY_DTYPE)
    for name, values in {"symbol": list(symbols), **fields}.items():
        rows[name] = values
    return rows


class Directory:
    """A row of SECURITY_DTYPE for each symbol, at the number that the book has for that symbol."""

    def __init__(self, date: dt.date, number: Number, describe: Describe) -> None:
        self._date, self._number = date, number
        self._given = np.zeros(0, SECURITY_DTYPE)  # It has room for more rows than there are symbols.
        self.actions: Mapping[bytes, Action] = {}
        # Each action that its security's prior close cannot take. It is an error only if that security is needed.
        self._refused: dict[bytes, Action] = {}
        self._renames_are_due = False  # Whether something was given that a renamed security may need.
        self._renamed: set[bytes] = set()  # The old and the new symbol of each row that has both.
        self._lent = LentListings(number)
        self._matched = MatchedRows(date, describe, self._lent)

    # Reading

    def rows(self, count: int, seen: int = 0, *, warns: bool = True) -> NDArray[Any]:
        """The rows for the rules to read. The book has `count` symbols, of which the tape has named `seen`.

        Unless it `warns`, a doubtful match is left for a later call to warn of.
        """
        matched = self._matched
        if matched.is_stale or count != matched.count or seen != matched.seen:
            self._make_room(count)
            if self._renames_are_due:
                self._follow_renames()
            matched.refresh(self._given, self.actions, count, seen)
        if matched.doubts and warns:
            matched.warn_once()
        return matched.rows

    def is_behind(self, seen: int) -> bool:
        """Whether a call of `rows` may find a new match, and so tell the book of a listing."""
        return seen != self._matched.seen or self._matched.is_stale

    @property
    def version(self) -> int:
        """It rises whenever a row changes."""
        return self._matched.version

    def spelt(self, symbol: bytes) -> bytes:
        """A symbol as the results spell it. Call `rows` first."""
        return self._matched.spelt(symbol)

    def siblings(self) -> frozenset[bytes]:
        """The symbols of the securities that could be mistaken for one another. Call `rows` first."""
        return self._matched.siblings()

    def changes(self) -> tuple[NDArray[np.intp], list[tuple[int, bytes]]]:
        """As `MatchedRows.changes`. Call `rows` first."""
        return self._matched.changes()

    def forget_changes(self) -> None:
        self._matched.forget_changes()

    def stands_alone(self, symbol: bytes) -> bool:
        """Whether the rules read this symbol's row just as it was given, and it can change no other."""
        return not spelling.root(symbol) and symbol not in self._renamed

    def has_prior_closes(self) -> bool:
        return bool(self._given["unadjusted_close"].any())

    def held(self) -> set[bytes]:
        """The symbols that are listed or have a prior close, as they were given."""
        return set(self._given["symbol"][self._given["known"] | (self._given["unadjusted_close"] > 0)].tolist())

    def given(self) -> NDArray[Any]:
        """The rows before any matching, for a snapshot or the next day. Call `rows` first."""
        return self._given[: self._matched.count]

    def lent(self) -> list[int]:
        """The rows whose listing in the book was given for another spelling."""
        return [row for row in self._lent.by_row if not self._given["listing"][row]]

    # Giving

    def restore(self, given: NDArray[Any]) -> None:
        """Takes back the rows that `given()` gave to a snapshot."""
        self._make_room(len(given))
        self._given[: len(given)] = given
        self._matched.touch(np.arange(len(given)))
        self._note_renamed(given)

    def take_actions(self, actions: Mapping[bytes, Action]) -> None:
        """Call this before giving any prior close, since each is adjusted as it is given."""
        self.actions = actions
        rows = securities(
            actions,
            has_action=[action.reprices for action in actions.values()],
            old_symbol=[action.old_symbol for action in actions.values()],
            flaws=list(map(marks_of, actions.values())),
        )
        self.add(rows, ["has_action", "old_symbol", "flaws"])

    def check_actions(self, needed: NDArray[Any] | None = None) -> None:
        """Raises or warns of what is wrong with the actions of these symbols, or by default of those that are held."""
        symbols = self.held if needed is None else lambda: set(needed.tolist())
        check_needed([*self._refused.values(), *self.actions.values()], symbols, findings := Findings())
        findings.warn()

    def revision(self, actions: Mapping[bytes, Action], findings: Findings) -> Revision:
        """What other actions for the day would change. It raises if they cannot be applied, and changes nothing."""
        told = {doubt for action in self.actions.values() for doubt in action.doubts}
        check_needed([one for one in actions.values() if not told.issuperset(one.doubts)], self.held, findings)
        rows = revised_rows(self._given, self.actions, actions, self._date, findings)
        self._check_adjustable(rows, actions)
        return Revision(actions, rows)

    def revise(self, revision: Revision) -> None:
        rows = self._rows_to_change(revision.rows)
        self._given[rows] = revision.rows
        self._given["has_action"][rows] = False
        self.take_actions(revision.actions)
        self.add(revision.rows, ["prior_close"])

    def forget(self, symbols: NDArray[Any]) -> None:
        """Takes back what a table of securities gave for these symbols."""
        rows = self._rows_to_change(securities(symbols, listing=NO_LISTING))
        for name in set(OF_A_TABLE) - {"symbol", "old_symbol"}:
            self._given[name][rows] = np.zeros((), SECURITY_DTYPE[name])

    def add(self, given: NDArray[Any], fields: Collection[str]) -> None:
        """Sets some fields of many securities, but passes over empty text, and adds to their flaws.

        A prior close is adjusted for the day's actions, unless its row is dated this day and so allows for them.
        If one cannot be, `check_actions` says so.
        """
        values = {name: given[name] for name in fields}
        if "prior_close" in fields:
            values |= {name: given[name] for name in OF_A_PRIOR_CLOSE}
            closes, refused = self._adjusted(given, self.actions)
            values |= {"unadjusted_close": given["prior_close"], "prior_close": closes}
            self._refused |= refused
        rows = self._rows_to_change(given)
        if "flaws" in fields:
            values["flaws"] = given["flaws"] | self._given["flaws"][rows]
        for name, column in values.items():
            said = column != b"" if column.dtype.kind == "S" else slice(None)
            self._given[name][rows[said]] = column[said]
        self._renames_are_due |= len(rows) > 0
        if "old_symbol" in fields:
            self._note_renamed(given)

    def add_one(self, symbol: bytes, fields: dict[str, Any]) -> tuple[int, NDArray[Any]]:
        """Does what `add` does for one undated security, without NumPy's cost for each column.

        Returns its number, and its row as it now stands.
        """
        if (action := self.actions.get(symbol)) and action.doubts:
            self.check_actions(np.array([symbol]))
        if (close := fields.get("prior_close")) is not None:
            fields = fields | dict.fromkeys(OF_A_PRIOR_CLOSE, 0) | {"unadjusted_close": close}
            fields["prior_close"] = adjusted(close, action) if close and action else close
        symbols = np.array([symbol], SECURITY_DTYPE["symbol"])
        rows = self._number(symbols, np.array([fields.get("listing", b"")], "S1"))
        self._make_room(rows.item() + 1)
        given = self._given[rows.item()]
        for name, value in {"symbol": symbol, **fields}.items():
            given[name] = value
        self._matched.touch(rows)
        self._renames_are_due = True
        return rows.item(), given

    def add_prior(self, prior: NDArray[Any]) -> None:
        """Gives the prior day's closes. They outrank an undated price, but not one that is dated this day."""
        prior = renamed(prior, self.actions.values())
        rows = self._rows_to_change(prior)
        held = self._given.take(rows)
        taken = (prior["prior_close"] > 0) & (held["date"] != clock.day_number(self._date))
        overridden = taken & (held["unadjusted_close"] > 0) & (held["unadjusted_close"] != prior["prior_close"])
        if symbols := prior["symbol"][overridden].astype(str).tolist():
            text = f"--prior overrides a different prior close in --securities for {some(symbols)}"
            (findings := Findings()).add(flaws.PRIORS_DIFFER, text, self._date, symbols=symbols)
            findings.warn()
            self.mark(findings)
        self.add(prior[taken], ["prior_close"])
        self._given["of_prior"][rows[taken | (held["unadjusted_close"] == 0)]] = True
        self._given["short_sale_restricted"][rows] |= prior["short_sale_restricted"]
        self._given["flaws"][rows] |= prior["flaws"]

    def mark(self, findings: Iterable[Finding]) -> None:
        """Marks each finding's securities with its flaw."""
        marks: dict[bytes, int] = collections.defaultdict(int)
        for finding in findings:
            for symbol in finding.symbols or () if finding.flaw.bit else ():
                marks[_kernel.symbol_bytes(symbol)] |= finding.flaw.bit
        if marks:
            rows = self._rows_to_change(securities(marks))
            self._given["flaws"][rows] |= np.array(list(marks.values()))

    def clear(self, symbol: bytes, flaw: flaws.Flaw) -> None:
        (row,) = self._rows_to_change(securities([symbol]))
        self._given["flaws"][row] &= ~flaw.bit

    def expect_sieve(self) -> None:
        """A sieve must know a listing before it meets the symbol, so this gives it under every likely spelling."""
        likely = likely_listings(self._given)
        rows = self._rows_to_change(securities(likely, listing=list(likely.values())))
        self._lent.note_before_sieving(dict(zip(rows.tolist(), likely.values(), strict=True)))

    def _note_renamed(self, given: NDArray[Any]) -> None:
        renamed = given[given["old_symbol"] != b""]
        self._renamed.update(renamed["symbol"].tolist(), renamed["old_symbol"].tolist())

    def _make_room(self, count: int) -> None:
        if count > len(self._given):
            self._given = padded(self._given, max(count, 2 * len(self._given)))
            self._matched.grow(len(self._given))

    def _rows_to_change(self, given: NDArray[Any]) -> NDArray[np.uint32]:
        """Tells the book of these symbols and their listings, marks their rows as stale, and returns those rows."""
        rows = self._number(given["symbol"].copy(), given["listing"].copy())
        self._make_room(int(rows.max(initial=0)) + 1)
        self._given["symbol"][rows] = given["symbol"]
        self._matched.touch(rows)
        return rows

    def _adjusted(
        self, given: NDArray[Any], actions: Mapping[bytes, Action]
    ) -> tuple[NDArray[np.int64], dict[bytes, Action]]:
        """The prior closes after the actions, and each action that leaves no price, with a doubt that says why."""
        closes, refused = given["prior_close"].copy(), {}
        if actions:
            due = np.flatnonzero((closes > 0) & (given["date"] != clock.day_number(self._date)))
            for row, symbol in zip(due.tolist(), given["symbol"][due].tolist(), strict=True):
                if action := actions.get(symbol):
                    try:
                        closes[row] = adjusted(int(closes[row]), action)
                    except DataError as error:
                        closes[row], refused[symbol] = 0, action._replace(doubts=(Doubt(DISPUTE, error.args[0]),))
        return closes, refused

    def _check_adjustable(self, given: NDArray[Any], actions: Mapping[bytes, Action]) -> None:
        _, refused = self._adjusted(given, actions)
        check_needed(refused.values(), refused.keys, Findings())

    def _follow_renames(self) -> None:
        """Moves the prior close and reference data of each old symbol to the new one.

        A list of securities may go on naming an old symbol long after another security has taken it. So only a
        security that has no prior close of its own takes its old symbol's, and never once one of the day's actions has
        given that symbol to another.
        """
        waiting = np.flatnonzero((self._given["old_symbol"] != b"") & (self._given["prior_close"] == 0))
        priced = np.flatnonzero(self._given["prior_close"]) if len(waiting) else waiting
        rows = dict(zip(self._given["symbol"][priced].tolist(), priced.tolist(), strict=True))
        for symbol, action in self.actions.items():
            if action.old_symbol:
                rows.pop(symbol, None)
        for row in waiting.tolist():
            new = self._given[row : row + 1].copy()
            old_row = rows.get(spelling.respelt(new["old_symbol"].item(), rows))
            if old_row is None or not (old := self._given[old_row])["prior_close"] or old["date"]:
                continue
            for name in _FOLLOWING_A_RENAME:
                new[name] = new[name][0] or old[name]
            new["prior_close"], new["of_prior"] = old["unadjusted_close"], old["of_prior"]
            new["flaws"] |= old["flaws"]
            self._check_adjustable(new, self.actions)
            self.add(new, [*_FOLLOWING_A_RENAME, "prior_close", "flaws"])
            rows[new["symbol"].item()] = row
            for name in CLEARED_ONCE_PASSED_ON:
                self._given[name][old_row] = 0
            self._matched.touch(np.array([old_row]))
        self._renames_are_due = False

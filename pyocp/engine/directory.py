"""One day's reference data, with the day's corporate actions applied to its prior closes."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.errors import some, warn
from pyocp.market import clock
from pyocp.market.actions import Action
from pyocp.market.securities import CONVERTERS, SECURITY_DTYPE
from pyocp.rules.corporate_actions import adjusted, renamed

Number = Callable[[NDArray[Any], NDArray[Any]], NDArray[np.uint32]]
OF_A_TABLE = (*CONVERTERS, "known", "old_symbol")
_FOLLOWING = ("listing", "known", "etp", "test", "round_lot", "short_sale_restricted", "prior_status")


def securities(symbols: Collection[bytes], **fields: object) -> NDArray[Any]:
    rows = np.zeros(len(symbols), SECURITY_DTYPE)
    for name, values in {"symbol": list(symbols), **fields}.items():
        rows[name] = values
    return rows


class Directory:
    """`number` gives the row of each symbol, and is told their listings."""

    def __init__(self, date: dt.date, number: Number) -> None:
        self._date, self._number = date, number
        self._table = np.zeros(0, SECURITY_DTYPE)
        self.actions: Mapping[bytes, Action] = {}
        self._may_follow = False
        self.version = 0

    def rows(self, count: int) -> NDArray[Any]:
        if self._may_follow:
            self._follow_renames()
        return self._grown(count)[:count]

    def _grown(self, count: int) -> NDArray[Any]:
        if count > len(self._table):
            self._table = np.concatenate(
                [self._table, np.zeros(max(count - len(self._table), len(self._table)), SECURITY_DTYPE)],
                dtype=SECURITY_DTYPE,
            )
        return self._table

    def _numbered(self, given: NDArray[Any]) -> NDArray[np.uint32]:
        rows = self._number(given["symbol"].copy(), given["listing"].copy())
        self._grown(int(rows.max(initial=0)) + 1)["symbol"][rows] = given["symbol"]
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
            values |= {name: given[name] for name in ("date", "prior_status")}
            values |= {"unadjusted_close": given["prior_close"], "prior_close": self._adjusted(given)}
        rows = self._numbered(given)
        for name, column in values.items():
            said = column != b"" if column.dtype.kind == "S" else slice(None)
            self._table[name][rows[said]] = column[said]
        self._may_follow = True
        self.version += 1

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
        prior = renamed(prior, self.actions.values())
        rows = self._numbered(prior)
        held = self._table.take(rows)
        taken = (prior["prior_close"] > 0) & (held["date"] != clock.day_number(self._date))
        overridden = taken & (held["unadjusted_close"] > 0) & (held["unadjusted_close"] != prior["prior_close"])
        if symbols := prior["symbol"][overridden].astype(str).tolist():
            warn(f"{self._date}: --prior overrides a different prior close in --securities for {some(symbols)}")
        self.add(prior[taken], ["prior_close"])
        self._table["short_sale_restricted"][rows] |= prior["short_sale_restricted"]

    def mark(self, symbol: bytes, add: int, remove: int = 0) -> None:
        """Changes a security's flaws."""
        (row,) = self._numbered(securities([symbol]))
        self._table["flaws"][row] = int(self._table["flaws"][row]) & ~remove | add
        self.version += 1

    def _follow_renames(self) -> None:
        """A directory may go on naming an old symbol, which another security may take, so only a security that has no
        prior close of its own takes its old symbol's."""
        waiting = np.flatnonzero((self._table["old_symbol"] != b"") & (self._table["prior_close"] == 0))
        rows = {symbol: row for row, symbol in enumerate(self._table["symbol"].tolist())} if len(waiting) else {}
        for row in waiting.tolist():
            new, old_row = self._table[row : row + 1].copy(), rows.get(self._table["old_symbol"][row].item())
            if old_row is None or not (old := self._table[old_row])["prior_close"] or old["date"]:
                continue
            for name in _FOLLOWING:
                new[name] = new[name][0] or old[name]
            new["prior_close"] = old["unadjusted_close"]
            self.add(new, [*_FOLLOWING, "prior_close"])
            for name in ("known", "prior_close", "unadjusted_close", "prior_status", "short_sale_restricted"):
                self._table[name][old_row] = 0
        self._may_follow = False

"""What the rules give for one day."""

import copy
import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pyocp import pickles
from pyocp.market import clock
from pyocp.market.flaws import HIDING_TRADES, for_next_day
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.market.spelling import all_respelt
from pyocp.rules.reasons import names_of
from pyocp.rules.session import Session

_BLANKS = np.fromiter(["none", "none", "", "", (), ()], object)[:, None]


@pickles.by_name
class DayCloses:
    """A row for each security, in order of symbol. Prices are millionths and dates are day numbers; 0 is none."""

    has_trigger = True  # Whether the next day has a short sale test. The pickles of earlier releases lack this.

    def __init__(self, session: Session, as_of: int | None, symbols: NDArray[Any]) -> None:
        self.date: dt.date = session.date
        self.as_of = as_of
        self.before_close = as_of is None or as_of < session.close
        self.has_trigger, self.symbol = session.next_day_has_test, symbols
        self.price, self.computed, self.published, self.restricted_until = np.zeros((4, len(symbols)), np.int64)
        self.status = np.zeros(len(symbols), np.uint8)  # Each is a place in STATUSES.
        self.contingent = np.zeros(len(symbols), bool)
        blanks = np.empty((len(_BLANKS), len(symbols)), object)
        blanks[:] = _BLANKS  # On objects, NumPy 2.0.0 can crash in `repeat`, or in a `fromiter` that must grow.
        self.method, self.computed_method, self.rule, self.listing, self.notes, self.reasons = blanks

    @classmethod
    def of_rows(
        cls, session: Session, as_of: int | None, rows: Sequence[tuple[bytes, tuple[int, ...], tuple[object, ...]]]
    ) -> Self:
        """Each row has its symbol, its six numbers and its six other values, in the order of the columns above."""
        closes = cls(session, as_of, np.array([symbol for symbol, _, _ in rows], SECURITY_DTYPE["symbol"]))
        numbers = np.array([numbers for _, numbers, _ in rows], np.int64).reshape(-1, 6).T.copy()
        closes.price, closes.computed, closes.published, closes.restricted_until = numbers[:4]
        closes.status[:], closes.contingent[:] = numbers[4:]
        others = np.fromiter((value for _, _, values in rows for value in values), object, 6 * len(rows))
        others = others.reshape(-1, 6).T
        closes.method, closes.computed_method, closes.rule, closes.listing, closes.notes, closes.reasons = others
        return closes

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "reasons" not in state or self.reasons.dtype != object:  # Before release 0.3.0, notes had no names.
            self.reasons = np.fromiter(map(names_of, self.notes), object, len(self.notes))

    def all_reasons(self) -> set[str]:
        return set[str]().union(*set(self.reasons.tolist()))

    def having(self, reason: str) -> NDArray[np.bool_]:
        """Which rows have a reason of this name."""
        return np.fromiter((reason in names for names in self.reasons.tolist()), bool, len(self.symbol))

    def only(self, symbols: Iterable[str] | None) -> Self:
        if symbols is None:
            return self
        return self.where(np.isin(self.symbol, [one.encode() for one in all_respelt(symbols, self.symbol.tolist())]))

    def where(self, rows: NDArray[np.bool_]) -> Self:
        part = copy.copy(self)
        vars(part).update({name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)})
        return part

    def as_prior(self) -> NDArray[Any]:
        """These closes as the next trading day's prior closes, with the restrictions that carry over."""
        prior = np.zeros(len(self.symbol), SECURITY_DTYPE)
        prior["symbol"], prior["prior_close"], prior["prior_status"] = self.symbol, self.price, self.status
        prior["short_sale_restricted"] = self.restricted_until > clock.day_number(self.date)
        if not self.all_reasons().isdisjoint(HIDING_TRADES):
            prior["flaws"] = list(map(for_next_day, self.reasons.tolist()))
        return prior

"""What the rules give for one day."""

import copy
import datetime as dt
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pyocp import pickles
from pyocp.market import clock
from pyocp.market.flaws import HIDING_TRADES, for_next_day
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.market.spelling import all_respelt
from pyocp.rules.evidence import Evidence
from pyocp.rules.reasons import names_of


@pickles.by_name
class DayCloses:
    """A row for each security, in order of symbol. Prices are millionths and dates are day numbers; 0 is none."""

    has_trigger = True  # Whether the next day has a short sale test. The pickles of earlier releases lack this.

    def __init__(self, evidence: Evidence) -> None:
        self.date: dt.date = evidence.session.date
        self.as_of = evidence.as_of
        self.before_close = self.as_of is None or self.as_of < evidence.session.close
        self.has_trigger, self.symbol = evidence.session.next_day_has_test, evidence.symbols
        self.price, self.computed, self.published, self.restricted_until = np.zeros((4, len(self.symbol)), np.int64)
        self.status = np.zeros(len(self.symbol), np.uint8)  # Each is a place in STATUSES.
        self.contingent = np.zeros(len(self.symbol), bool)
        blanks = np.fromiter(["none", "none", "", "", (), ()], object)[:, None].repeat(len(self.symbol), axis=1)
        self.method, self.computed_method, self.rule, self.listing, self.notes, self.reasons = blanks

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

"""What splits, dividends and new symbols do to a prior close, and which reference data holds on a day."""

import datetime as dt
import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market import clock
from pyocp.market.actions import Action, in_spelling_of
from pyocp.market.prices import format_millionths
from pyocp.market.securities import OF_ONE_DAY


def far_from(price: Any, prior_close: Any) -> Any:
    """30% below or 40% above, as after a 3-for-2 split or a 2-for-3 one."""
    return (price > 0) & (prior_close > 0) & ((10 * price <= 7 * prior_close) | (10 * price >= 14 * prior_close))


def adjusted(prior_close: int, action: Action) -> int:
    price = math.floor(prior_close / action.split - action.dividend + Fraction(1, 2))
    if not 0 < price < _kernel.PRICE_LIMIT:
        what = "dividend is not below" if price <= 0 < action.dividend else "split leaves no price within range from"
        raise DataError(
            f"{action.place}: the {what} {action.symbol.decode()}'s prior close of {format_millionths(prior_close)}"
            + " once that is split" * (price <= 0 < action.dividend and action.split != 1)
        )
    return price


def renamed(prior: NDArray[Any], actions: Iterable[Action]) -> NDArray[Any]:
    """Prior closes by the day's symbols. Two securities may swap theirs."""
    new = {one.old_symbol: one.symbol for one in actions if one.old_symbol and one.old_symbol in prior["symbol"]}
    if not new:
        return prior
    prior = prior[~np.isin(prior["symbol"], list(set(new.values()) - new.keys()))]
    prior["symbol"] = [new.get(symbol, symbol) for symbol in prior["symbol"].tolist()]
    return prior


def securities_on(date: dt.date, table: NDArray[Any], renames: Sequence[Action], *, first: bool) -> NDArray[Any]:
    """Each symbol's row that holds on a day. Its prices are of its date, or else of a run's `first` day."""
    today = clock.day_number(date)
    rows = table.compress(table["date"] <= today)
    if rows["date"].any():
        rows = rows[np.argsort(-rows["date"], kind="stable")]
        rows = rows[np.unique(rows["symbol"], return_index=True)[1]]
    stale = (rows["date"] != today) & ~((rows["date"] == 0) & first)
    for name in OF_ONE_DAY:
        rows[name][stale] = 0
    rows["known"] = True
    for day, changes in itertools.groupby(
        in_spelling_of(renames, table["symbol"]), lambda action: clock.day_number(action.date)
    ):
        new = {action.old_symbol: action.symbol for action in changes}
        leaving = np.isin(rows["symbol"], list(new)) & (rows["date"] < day)
        moved = rows[leaving]
        moved["symbol"] = [new[symbol] for symbol in moved["symbol"].tolist()]
        # An old symbol keeps its listing, in case another security takes it, and trades.
        rows["known"][leaving & ~np.isin(rows["symbol"], moved["symbol"])] = False
        rows = np.concatenate([rows, moved[~np.isin(moved["symbol"], rows["symbol"])]])
    rows["date"][rows["prior_close"] == 0] = 0  # from here on, it says only whether the prior close is the day's own
    return rows

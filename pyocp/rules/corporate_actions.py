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
from pyocp.rules.inputs import Price

# A price is far from the prior close at or beyond these percentages of it, as after a 3-for-2 or a 2-for-3 split.
FAR_BELOW_PERCENT = 70
FAR_ABOVE_PERCENT = 140


def far_from(price: Price, prior_close: Price) -> bool:
    """Whether both prices exist, and are so far apart that a split or dividend may be missing from the input."""
    far = (100 * price <= FAR_BELOW_PERCENT * prior_close) | (100 * price >= FAR_ABOVE_PERCENT * prior_close)
    return (price > 0) & (prior_close > 0) & far


def adjusted(prior_close: Price, action: Action) -> Price:
    """The prior close after the split and then the dividend, rounded half up."""
    price = math.floor(prior_close / action.split - action.dividend + Fraction(1, 2))
    if 0 < price < _kernel.PRICE_LIMIT:
        return price
    close = f"{action.symbol.decode()}'s prior close of {format_millionths(prior_close)}"
    if price <= 0 < action.dividend:
        once_split = "" if action.split == 1 else " once that is split"
        raise DataError(f"{action.place}: the dividend is not below {close}{once_split}")
    raise DataError(f"{action.place}: the split leaves no price within range from {close}")


def renamed(prior: NDArray[Any], actions: Iterable[Action]) -> NDArray[Any]:
    """The prior closes under the symbols that hold today. Two securities may swap their symbols."""
    new = {one.old_symbol: one.symbol for one in actions if one.old_symbol and one.old_symbol in prior["symbol"]}
    if not new:
        return prior
    prior = prior[~np.isin(prior["symbol"], list(set(new.values()) - new.keys()))]
    prior["symbol"] = [new.get(symbol, symbol) for symbol in prior["symbol"].tolist()]
    return prior


def securities_on(date: dt.date, table: NDArray[Any], renames: Sequence[Action], *, first: bool) -> NDArray[Any]:
    """The row of reference data that holds for each symbol on a day.

    A row's prices hold only on its own date. Those of an undated row hold only on the `first` day of a run.
    """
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
    # From here on, a row's date serves only to tell whether its prior close is already on today's terms.
    rows["date"][rows["prior_close"] == 0] = 0
    return rows

"""What splits, dividends and new symbols do to a prior close, and when a doubt about one of them matters."""

import math
from collections.abc import Callable, Container, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market.actions import DISPUTE, Action, in_spelling_of
from pyocp.market.findings import Findings
from pyocp.market.flaws import FLAWS
from pyocp.market.prices import format_millionths
from pyocp.market.spelling import respelt
from pyocp.rules.columns import no
from pyocp.rules.inputs import Inputs, Price

# A price is far from the prior close at or beyond these percentages of it, as after a 3-for-2 or a 2-for-3 split.
FAR_BELOW_PERCENT = 70
FAR_ABOVE_PERCENT = 140


def far_from(price: Price, prior_close: Price) -> bool:
    """Whether both prices exist, and are so far apart that a split or dividend may be missing from the input."""
    far = (100 * price <= FAR_BELOW_PERCENT * prior_close) | (100 * price >= FAR_ABOVE_PERCENT * prior_close)
    return (price > 0) & (prior_close > 0) & far


def is_adjusted(s: Inputs) -> bool:
    """Whether pyocp has adjusted a security's prior close, as it does not one that came on today's terms."""
    return s.has_action & (s.unadjusted_close > 0) & no(s.prior_is_todays)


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
    renames = in_spelling_of(actions, prior["symbol"])
    present = set(prior["symbol"].tolist()) if renames else set()
    new = {one.old_symbol: one.symbol for one in renames if one.old_symbol in present}
    if not new:
        return prior
    prior = prior[~np.isin(prior["symbol"], list(set(new.values()) - new.keys()))]
    prior["symbol"] = [new.get(symbol, symbol) for symbol in prior["symbol"].tolist()]
    return prior


def check_needed(actions: Iterable[Action], needed: Callable[[], Container[bytes]], findings: Findings) -> None:
    """Refuses rows that disagree, and adds a finding for any other doubt, but only of a security that is needed."""
    doubted = [action for action in actions if action.doubts]
    symbols = needed() if doubted else ()
    for action in doubted:
        if any(respelt(symbol, symbols) in symbols for symbol in (action.symbol, action.old_symbol) if symbol):
            for name, text in action.doubts:
                if name == DISPUTE:
                    raise DataError(text)
                findings.add(FLAWS[name], text, symbols=[action.symbol.decode()])

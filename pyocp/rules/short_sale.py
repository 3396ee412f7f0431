"""The short sale price test: NYSE Rule 440B(b), and Rule 201 of Regulation SHO."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, pickles
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.market.prices import format_millionths, to_price, to_size
from pyocp.rules.evidence import Evidence
from pyocp.rules.session import Session
from pyocp.rules.steps import Inputs

_SETTING_THE_LOW = [_kernel.VERDICTS.index(name) for name in ("eligible", "sold_last", "not_first")]


@pickles.by_name
class Trade(NamedTuple):
    time: dt.datetime
    price: Decimal
    size: Decimal
    exchange: str
    id: int | None


class ShortSale(NamedTuple):
    """Where one security stands today."""

    restricted: bool
    until: dt.date | None
    """The last day of the restriction."""
    carried: bool
    """It was triggered on the prior trading day."""
    trigger_price: Decimal | None
    """Today's, from the prior close."""
    triggered_at: dt.datetime | None
    """When the trade was reported, or corrected to such a price."""
    trade: Trade | None
    withdrawn: bool
    """Nothing triggers it now, but a trade did until it was busted or corrected."""


def trigger_price(close: Any) -> Any:
    """The highest price, in millionths, for which 10 x price <= 9 x close. In doubles, 2.97 against 3.30 fails."""
    return 9 * close // 10


def _falls(low: NDArray[np.int64], inputs: Inputs) -> NDArray[np.bool_]:
    return np.asarray((low > 0) & (low <= trigger_price(inputs["prior_close"])))


def triggered(inputs: Inputs) -> NDArray[np.bool_]:
    return _falls(inputs["low"], inputs)


def withdrawn(inputs: Inputs) -> NDArray[np.bool_]:
    return _falls(inputs["withdrawn_low"], inputs) & ~triggered(inputs)


def restricted_until(inputs: Inputs, session: Session) -> NDArray[np.int64]:
    """As day numbers, with 0 for no restriction."""
    carried = np.where(inputs["short_sale_restricted"], clock.day_number(session.date), 0)
    return np.where(triggered(inputs), clock.day_number(session.next_date), carried)


def shown_id(id: int) -> int | None:
    """None for no id, and for a hash that stands in for one."""
    return id if 0 < id < 2**63 else None


def standing(evidence: Evidence, judged: Callable[[], tuple[NDArray[Any], NDArray[Any]]]) -> ShortSale:
    """Of one security. `judged` is a function that gives its trades, which only a trigger calls for."""
    inputs, session = evidence.inputs(np.zeros(1, np.intp)), evidence.session
    trigger, until = int(trigger_price(inputs["prior_close"][0])), int(restricted_until(inputs, session)[0])
    time = trade = None
    if triggered(inputs)[0]:
        trades, changes = judged()
        counting = np.isin(trades["verdict"], _SETTING_THE_LOW)
        since = trades["time"].copy()
        for change in changes:  # a correction that left it at a trigger price triggered nothing anew
            if not 0 < change["old_price"] <= trigger or change["old_conditions"] != change["conditions"]:
                since[change["trade"]] = change["time"]
        if len(rows := np.flatnonzero(counting & (trades["price"] <= trigger))):
            row = rows[since[rows].argmin()]
            first, time = trades[row], clock.to_datetime(int(since[row]))
            trade = Trade(
                clock.to_datetime(int(first["time"])),
                Decimal(format_millionths(int(first["price"]))),
                to_size(first["size"]),
                exchange_name(first["exchange"].decode()),
                shown_id(int(first["id"])),
            )
    return ShortSale(
        restricted=until > 0,
        until=clock.from_day_number(until) if until else None,
        carried=bool(inputs["short_sale_restricted"][0]),
        trigger_price=to_price(trigger),
        triggered_at=time,
        trade=trade,
        withdrawn=bool(withdrawn(inputs)[0]),
    )

"""The short sale price test: NYSE Rule 440B(b), and Rule 201 of Regulation SHO."""

import datetime as dt
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, pickles
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.market.prices import format_millionths, to_price, to_size
from pyocp.rules.inputs import Inputs, anywhere, first, no
from pyocp.rules.session import Session

_LIFTED, _TRIGGERED, _CARRIED, _IN_EFFECT = map(
    _kernel.RESTRICTIONS.index, ("lifted", "triggered", "carried", "in_effect")
)
# All that this test reads, with what says whether the security is known at all. One security's query gathers no more.
INPUTS = (
    *("seen", "known", "listing", "prior_close", "sip_prior_close", "short_sale_restricted"),
    *("restriction", "lifted", "low", "low_since_lift", "withdrawn_low"),
)
RESULTS = ("triggered", "carried", "restricted_until")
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


def _falls(low: Any, s: Inputs) -> Any:
    return (low > 0) & (low <= trigger_price(s.prior_close))


def apply(s: Inputs, session: Session) -> None:
    """Adds `triggered`, by a trade; `carried`, from the prior day; and `restricted_until`, as a day number or 0.

    The listing market's word outranks ours, but a trade after it has lifted a restriction triggers one anew.
    """
    word = s.restriction
    if not anywhere(s.low | word | s.short_sale_restricted):  # as for nearly every security
        s.triggered, s.carried, s.restricted_until = s.short_sale_restricted, s.short_sale_restricted, s.low
        return
    stands = word != _LIFTED
    s.triggered = _falls(s.low * stands + s.low_since_lift * no(stands), s)
    s.carried = (s.short_sale_restricted & stands) | (word == _CARRIED)
    tomorrow = s.triggered | (word == _TRIGGERED) | ((word == _IN_EFFECT) & no(s.carried))
    s.restricted_until = first(
        tomorrow * clock.day_number(session.next_date), s.carried * clock.day_number(session.date)
    )


def overruled(s: Inputs) -> Any:
    return _differs(s) & no(_beyond_calculation(s))


def on_the_sips_word(s: Inputs) -> Any:
    return _differs(s) & _beyond_calculation(s)


def _differs(s: Inputs) -> Any:
    return (s.restricted_until > 0) != (_falls(s.low, s) | s.short_sale_restricted)


def _beyond_calculation(s: Inputs) -> Any:
    """It takes a prior close to tell of a trigger, and the caller's prior day to tell of one that is carried."""
    may_be_carried = (s.restriction == _CARRIED) | (s.restriction == _IN_EFFECT)
    return (s.restricted_until > 0) & (no(s.prior_close) | (may_be_carried & no(s.unadjusted_close)))


def withdrawn(s: Inputs) -> Any:
    return _falls(s.withdrawn_low, s) & no(_falls(s.low, s))


def shown_id(id: int) -> int | None:
    """None for no id, and for a hash that stands in for one."""
    return id if 0 < id < 2**63 else None


class Trigger(NamedTuple):
    since: int
    at: dt.datetime
    trade: Trade


def first_trigger(s: Inputs, trades: NDArray[Any], changes: NDArray[Any]) -> Trigger | None:
    """From a security's judged trades, and the busts and corrections of them."""
    trigger, since = trigger_price(s.prior_close), trades["time"].copy()
    for change in changes:  # a correction that left it at a trigger price triggered nothing anew
        if not 0 < change["old_price"] <= trigger or change["old_conditions"] != change["conditions"]:
            since[change["trade"]] = change["time"]
    counting = np.isin(trades["verdict"], _SETTING_THE_LOW) & (trades["time"] > s.lifted)
    if not len(rows := np.flatnonzero(counting & (trades["price"] <= trigger))):
        return None
    one, time = trades[rows[since[rows].argmin()]], int(since[rows].min())
    trade = Trade(
        clock.to_datetime(int(one["time"])),
        Decimal(format_millionths(int(one["price"]))),
        to_size(one["size"]),
        exchange_name(one["exchange"].decode()),
        shown_id(int(one["id"])),
    )
    return Trigger(time, clock.to_datetime(time), trade)


def standing(s: Inputs, trigger: Trigger | None) -> ShortSale:
    """Of one security, after `apply`."""
    until = s.restricted_until
    return ShortSale(
        until > 0,
        clock.from_day_number(until) if until else None,
        bool(s.carried),
        to_price(trigger_price(s.prior_close)),
        trigger and trigger.at,
        trigger and trigger.trade,
        s.withdrawn_low > 0 and bool(withdrawn(s)),
    )


def recorded_standing(s: Inputs, trades: NDArray[Any], changes: NDArray[Any]) -> ShortSale:
    """Of one security, after `apply`."""
    return standing(s, first_trigger(s, trades, changes) if s.triggered else None)

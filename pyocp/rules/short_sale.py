"""The short sale price test: NYSE Rule 440B(b), and Rule 201 of Regulation SHO."""

import datetime as dt
import functools
import itertools
from decimal import Decimal
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, pickles
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.market.prices import format_millionths, to_price, to_size
from pyocp.rules import short_sale_doubts
from pyocp.rules.columns import anywhere, no, where
from pyocp.rules.inputs import Inputs, Price, Time
from pyocp.rules.session import Session

TRIGGER_PERCENT = 90  # A trade at or below this percentage of the prior close triggers a restriction.

_Prices = TypeVar("_Prices", Price, NDArray[np.int64])
_LIFTED, _TRIGGERED, _CARRIED, _IN_EFFECT = map(
    _kernel.RESTRICTIONS.index, ("lifted", "triggered", "carried", "in_effect")
)


@pickles.by_name
class Trade(NamedTuple):
    time: dt.datetime
    price: Decimal
    size: Decimal
    exchange: str
    id: int | None


class _Standing(NamedTuple):
    restricted: bool
    until: dt.date | None
    """The last day of the restriction."""
    carried: bool
    """It was triggered on the prior trading day."""
    trigger_price: Decimal | None
    """A trade at or below this price triggers a restriction today. It follows from the prior close."""
    triggered_at: dt.datetime | None
    """When the trade was reported, or corrected to such a price."""
    trade: Trade | None
    withdrawn: bool
    """Nothing triggers it now, but a trade did until it was busted or corrected."""


class ShortSale(_Standing):
    """Where one security stands today. It is a tuple of seven fields, and has three more that are no part of that."""

    status: str = "final"
    """`doubtful` if a restriction may have been missed or may be a false one, and else `final`."""
    notes: tuple[str, ...] = ()
    """Why it is doubtful."""
    reasons: tuple[str, ...] = ()
    """The stable name of each note."""

    def __repr__(self) -> str:
        doubts = "".join(f", {name}={value!r}" for name, value in vars(self).items() if name != "notes")
        return f"{super().__repr__()[:-1]}{doubts})"


def trigger_price(close: _Prices) -> _Prices:
    """The highest price that triggers the test against this close.

    It is worked out in integers. In doubles, 2.97 against 3.30 would fail to trigger it.
    """
    return close * TRIGGER_PERCENT // 100


def _triggers(low: Price, s: Inputs) -> bool:
    return (low > 0) & (low <= trigger_price(s.prior_close))


def apply(s: Inputs, session: Session) -> None:
    """Works out `triggered`, `carried` and `restricted_until`, and adds them to `s`.

    The listing market's word outranks our calculation. After it has lifted a restriction, though, a later trade can
    trigger a new one.
    """
    word = s.restriction
    # Nearly every security has no low to test, no word from its listing market, and no carried restriction.
    if not (anywhere(s.low | word | s.short_sale_restricted) and session.has_test):
        s.triggered, s.carried, s.starts_today, s.restricted_until = False, False, False, 0
        return
    s.triggered = _triggers(where(word == _LIFTED, s.low_since_lift, s.low), s)
    s.carried = (s.short_sale_restricted & (word != _LIFTED)) | (word == _CARRIED)
    # A restriction that is only said to be in effect is taken to be today's, unless it is known to be carried.
    s.starts_today = s.triggered | (word == _TRIGGERED) | ((word == _IN_EFFECT) & no(s.carried))
    today, next_day = clock.day_number(session.date), clock.day_number(session.next_date)
    s.restricted_until = where(s.starts_today, next_day, where(s.carried, today, 0))


def overruled(s: Inputs) -> bool:
    """The listing market's word contradicts what the trades and the reference data show."""
    return _word_differs(s) & no(_beyond_calculation(s))


def on_the_sips_word(s: Inputs) -> bool:
    """The listing market says that there is a restriction, and we lack the data to check that."""
    return _word_differs(s) & _beyond_calculation(s)


def _word_differs(s: Inputs) -> bool:
    by_calculation = _triggers(s.low, s) | s.short_sale_restricted
    return (s.restricted_until > 0) != by_calculation


def _beyond_calculation(s: Inputs) -> bool:
    """We need a prior close to find a trigger, and the caller's data for the prior day to find a carried one."""
    may_be_carried = (s.restriction == _CARRIED) | (s.restriction == _IN_EFFECT)
    return (s.restricted_until > 0) & (no(s.prior_close) | (may_be_carried & no(s.unadjusted_close)))


def withdrawn(s: Inputs) -> bool:
    """No trade triggers the test now, but one did until it was busted or corrected."""
    return _triggers(s.withdrawn_low, s) & no(_triggers(s.low, s))


def shown_id(id: int) -> int | None:
    """A trade's id as users see it. That is None if it has no id, or only a hash that stands in for one."""
    return id if 0 < id < 2**63 else None


def rulings(session: Session) -> list[tuple[bool, bool, int, int]]:
    """The rule as a table for the kernel, which is empty on a day with no test.

    It has a row for each word of the listing market's, for whether a trade triggers the test, and for whether the prior
    day's did. The row gives `carried`, `starts_today`, and what could make those wrong.
    """
    found = []
    for word, low, restricted in itertools.product(range(len(_kernel.RESTRICTIONS)), (0, 1), (False, True)):
        prices = {"prior_close": 100, "low": low, "low_since_lift": low}
        s = Inputs({"restriction": word, "short_sale_restricted": restricted, **prices})
        apply(s, session)
        found.append((bool(s.carried), bool(s.starts_today), *short_sale_doubts.bearing(s)))
    return found if session.has_test else []


def standing(answer: "_kernel._Standing", session: Session) -> ShortSale:
    """Where one security stands, from the kernel's answer."""
    carried, starts_today, is_withdrawn, price, doubts, flaws, trigger = answer
    until = session.next_date if starts_today else session.date if carried else None
    at, trade = (None, None) if trigger is None else _time_and_trade(*trigger)
    # The tuple's own constructor takes a third of the time that the class's does.
    found = tuple.__new__(ShortSale, (until is not None, until, carried, to_price(price), at, trade, is_withdrawn))
    if doubts or flaws:
        found.status = "doubtful"
        found.reasons, found.notes = short_sale_doubts.reasons_and_notes(doubts, flaws)
    return found


@functools.lru_cache(maxsize=1 << 14)  # A restricted security is asked about again and again.
def _time_and_trade(
    since: Time, time: Time, price: Price, size: int, exchange: str, id: int
) -> tuple[dt.datetime, Trade]:
    dollars = Decimal(format_millionths(price))
    trade = Trade(clock.to_datetime(time), dollars, to_size(size), exchange_name(exchange), shown_id(id))
    return clock.to_datetime(since), trade

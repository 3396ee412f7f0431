"""One security's close, as a caller sees it."""

import dataclasses
import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from pyocp.errors import CallError
from pyocp.market import clock
from pyocp.market.prices import to_price
from pyocp.market.securities import STATUSES
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.reasons import names_of
from pyocp.rules.short_sale import trigger_price

if TYPE_CHECKING:
    from pyocp.explain import Explanation

Explainer = Callable[["Close"], "Explanation"]


class _Explained:
    """Holds a close's explainer apart from its fields, so that comparing, copying and pickling leave it out."""

    __slots__ = ("_explainer",)
    _explainer: Explainer | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Close(_Explained):
    """One security's official close on one day, and the reason for it.

    It keeps its engine's day or its input in memory, for `explain()`. `detached()` gives one that does not.
    """

    date: dt.date
    symbol: str
    price: Decimal | None
    method: str
    rule: str
    listing: str | None
    computed: Decimal | None
    """What the hierarchy gives. It differs from `price` only when the method is `published`."""
    published: Decimal | None
    """What the listing market published on the tape."""
    as_of: dt.datetime | None
    """The time asked for, or else that of the latest tick, or of the latest news that bears on the closes."""
    provisional: bool
    notes: tuple[str, ...]
    short_sale_trigger: Decimal | None
    """On the next trading day, a trade at or below this triggers the short sale price test."""
    short_sale_restricted_until: dt.date | None
    """The last day of the restriction in force: the next trading day if it was triggered today."""
    status: str = "final"
    """`provisional` while something is awaited, else `doubtful` if the input is wanting, else `final`."""
    reasons: tuple[str, ...] = ()
    """The stable name of each of the `notes`, in the same order."""

    def __post_init__(self) -> None:
        if self.provisional:
            object.__setattr__(self, "status", "provisional")

    def explain(self) -> "Explanation":
        """Why this is the close. One that came from files reads them again, for this symbol's trades."""
        if (explainer := getattr(self, "_explainer", None)) is None:
            raise CallError(
                "this close was detached, copied or pickled, and no longer has its trades: "
                "call explain() before that, and keep the explanation"
            )
        found: Explanation = dataclasses.replace(explainer(self), close=self.detached())
        # The explanation's own close answers with what was found, so that keeping an explanation keeps no day.
        return dataclasses.replace(found, close=self._explained_by(lambda _: found))

    def detached(self) -> "Close":
        """An equal close that keeps no engine's day and no input in memory, and so cannot be explained.

        Use it for a close that will be kept. This close stays as it is.
        """
        return self._explained_by(None)

    def _explained_by(self, explainer: Explainer | None) -> "Close":
        close = dataclasses.replace(self)
        object.__setattr__(close, "_explainer", explainer)
        return close


def _restore(close: Close, state: list[Any]) -> None:
    for name, value in zip(Close.__slots__, state, strict=False):
        object.__setattr__(close, name, value)
    if len(state) < len(Close.__slots__):  # Before release 0.3.0, notes had no names.
        object.__setattr__(close, "reasons", names_of(close.notes))


# Early releases of Python 3.11 would overwrite a method of this name in the class.
Close.__setstate__ = _restore  # type: ignore[attr-defined]


class _Draft(_Explained):
    """It has a Close's layout, and becomes one once it is filled in. A frozen __init__ takes four times as long."""

    __slots__ = Close.__slots__


def make_close(
    of: tuple[dt.date, int | None, bytes, str],
    numbers: tuple[int, int, int, int],
    why: tuple[str, str, str, tuple[str, ...], tuple[str, ...]],
    explainer: Explainer | None,
    has_trigger: bool,
) -> Close:
    (date, as_of, symbol, listing), (price, computed, published, until) = of, numbers
    close: Any = _Draft()
    close.date, close.symbol, close.listing = date, symbol.decode(), listing or None
    close.method, close.rule, close.status, close.reasons, close.notes = why
    close.price = shown = to_price(price)
    close.computed = shown if computed == price else to_price(computed)
    close.published = shown if published == price else to_price(published)
    close.as_of = None if as_of is None else clock.to_instant(as_of)
    close.provisional = close.status == "provisional"
    close.short_sale_trigger = to_price(trigger_price(price)) if has_trigger else None
    close.short_sale_restricted_until = clock.from_day_number(until) if until else None
    close._explainer, close.__class__ = explainer, Close  # noqa: SLF001
    return close  # type: ignore[no-any-return]


def close_at(day: DayCloses, row: int, explainer: Explainer | None = None) -> Close:
    return make_close(
        (day.date, day.as_of, day.symbol[row], day.listing[row]),
        (day.price.item(row), day.computed.item(row), day.published.item(row), day.restricted_until.item(row)),
        (day.method[row], day.rule[row], STATUSES[day.status[row]], day.reasons[row], day.notes[row]),
        explainer,
        day.has_trigger,
    )

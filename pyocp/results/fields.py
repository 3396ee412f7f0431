"""The fields of a close in every table of closes. A new one goes at the end."""

import numpy as np
from numpy.typing import NDArray

from pyocp.market.securities import STATUSES
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.short_sale import trigger_price

FIELDS = (
    *("date", "symbol", "price", "method", "rule", "listing", "computed", "published", "as_of", "notes"),
    *("short_sale_trigger", "short_sale_restricted_until", "status", "reasons"),
)
PRICE_FIELDS = ("price", "computed", "published", "short_sale_trigger")
LIST_FIELDS = ("notes", "reasons")
NOTE_SEPARATOR = "; "  # It joins the items of those two.


def prices(day: DayCloses) -> dict[str, NDArray[np.int64]]:
    triggers = trigger_price(day.price) if day.has_trigger else np.zeros_like(day.price)
    return dict(zip(PRICE_FIELDS, (day.price, day.computed, day.published, triggers), strict=True))


def statuses(day: DayCloses) -> NDArray[np.object_]:
    return np.array(STATUSES, object)[day.status]

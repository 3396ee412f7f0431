"""Opens the pickles of release 0.1.0, which name the modules that it had. Nothing else uses this."""

import datetime as dt
import functools
import sys
from collections.abc import Sequence
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from pyocp.engine import feed_message
from pyocp.market import clock
from pyocp.market.calendar import CLOSE, Calendar
from pyocp.market.securities import DOUBTFUL, FINAL, PROVISIONAL, STATUSES
from pyocp.results.close import Close
from pyocp.results.closes import Closes
from pyocp.rules.announcements import Announcement
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.impairments import Impairment
from pyocp.rules.reasons import names_of
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.short_sale import ShortSale, Trade

_DOUBTS = ("messages are missing", "from quotes", "listing market unknown", "prior close was provisional")


def _status(provisional: bool, date: dt.date, as_of: dt.datetime | None, method: str, notes: Sequence[str]) -> int:
    """That release did not keep all that a status rests on, so what it does not show to be final is doubtful."""
    if provisional:
        return PROVISIONAL
    if method in ("closing_auction", "published"):
        return FINAL
    close = dt.datetime.combine(date, Calendar().closing_time(date) or CLOSE, clock.eastern())
    settled = method == "alternate_close" or (as_of is not None and as_of >= close + Rules().settling_time)
    return FINAL if settled and not any(doubt in note for note in notes for doubt in _DOUBTS) else DOUBTFUL


def _become(old: object, cls: type, values: dict[str, Any]) -> None:
    object.__setattr__(old, "__class__", cls)
    for name, value in values.items():
        object.__setattr__(old, name, value)


class _DayCloses:
    def __setstate__(self, state: dict[str, Any]) -> None:
        del state["evidence"], state["explainer"]
        state["notes"] = np.fromiter([tuple(text.split("; ")[:-1]) for text in state["notes"]], object)
        state["before_close"], as_of = state.pop("provisional"), state["as_of"] and clock.to_datetime(state["as_of"])
        status = functools.partial(_status, state["before_close"], state["date"], as_of)
        state["status"] = np.fromiter(map(status, state["method"], state["notes"]), np.uint8)
        state["reasons"] = np.fromiter(map(names_of, state["notes"]), object, len(state["notes"]))
        _become(self, DayCloses, state)


class _Close(Close):
    __slots__ = ()

    def __setstate__(self, state: list[Any]) -> None:
        values = dict(zip(Close.__slots__, state, strict=False))
        status = _status(*(values[name] for name in ("provisional", "date", "as_of", "method", "notes")))
        _become(self, Close, values | {"status": STATUSES[status], "reasons": names_of(values["notes"])})


_MOVED = {
    "pyocp.announcements": {"Announcement": Announcement},
    "pyocp.calendar": {"Calendar": Calendar},
    "pyocp.evidence": {"Evidence": SimpleNamespace},
    "pyocp.feed": {"feed_message": feed_message},
    "pyocp.impairments": {"Impairment": Impairment},
    "pyocp.results": {"Close": _Close, "Closes": Closes, "DayCloses": _DayCloses},
    "pyocp.rules": {"Rules": Rules},
    "pyocp.session": {"Session": Session},
    "pyocp.short_sale": {"ShortSale": ShortSale, "Trade": Trade},
}
for _module, _names in _MOVED.items():
    vars(sys.modules.setdefault(_module, ModuleType(_module))).update(_names)  # type: ignore[call-overload]

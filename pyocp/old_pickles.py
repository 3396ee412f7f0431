"""Opens the pickles of release 0.1.0, which name the modules that it had. Nothing else uses this."""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from pyocp.engine import feed_message
from pyocp.market.calendar import Calendar
from pyocp.results.close import Close
from pyocp.results.closes import Closes
from pyocp.rules.announcements import Announcement
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.impairments import Impairment
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.short_sale import ShortSale, Trade


class _DayCloses:
    def __setstate__(self, state: dict[str, Any]) -> None:
        del state["evidence"], state["explainer"]
        state["notes"] = np.fromiter((tuple(text.split("; ")[:-1]) for text in state["notes"]), object)
        vars(self).update(state)
        self.__class__ = DayCloses  # type: ignore[assignment]


_MOVED = {
    "pyocp.announcements": {"Announcement": Announcement},
    "pyocp.calendar": {"Calendar": Calendar},
    "pyocp.evidence": {"Evidence": SimpleNamespace},
    "pyocp.feed": {"feed_message": feed_message},
    "pyocp.impairments": {"Impairment": Impairment},
    "pyocp.results": {"Close": Close, "Closes": Closes, "DayCloses": _DayCloses},
    "pyocp.rules": {"Rules": Rules},
    "pyocp.session": {"Session": Session},
    "pyocp.short_sale": {"ShortSale": ShortSale, "Trade": Trade},
}
for _module, _names in _MOVED.items():
    vars(sys.modules.setdefault(_module, ModuleType(_module))).update(_names)  # type: ignore[call-overload]

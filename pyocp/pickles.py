"""Keeps modules' names out of pickles, so that code can move and a stored pickle still opens."""

import copyreg
import datetime as dt
import importlib
from collections.abc import Mapping
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type[Any])

# Where each class is now that a pickle may hold, but that pyocp does not export. Stored pickles have these names.
_HOMES = {
    "DayCloses": "rules.day_closes",
    "Explanation": "explain",
    "Instant": "market.clock",
    "Midpoint": "explain.quotes",
    "Move": "explain.moves",
    "Quotes": "explain.quotes",
    "Session": "rules.session",
    "Step": "explain.steps",
    "Trade": "rules.short_sale",
    "Trades": "explain.trades",
}


def export(package: Mapping[str, Any], *others: str) -> None:
    """Given a package's globals, makes it the module by which pickles know its `__all__` and `others`."""
    for name in (*package["__all__"], *others):
        if callable(package[name]):
            package[name].__module__ = package["__name__"]


def _new(name: str, *arguments: object) -> object:
    cls = getattr(importlib.import_module(f"pyocp.{_HOMES[name]}"), name)
    return cls.__new__(cls, *arguments)


def _reduce(value: Any) -> tuple[Any, ...]:
    arguments = value.__reduce__()[1] if isinstance(value, dt.datetime) else value if isinstance(value, tuple) else ()
    return _new, (type(value).__name__, *arguments), getattr(value, "__dict__", None) or None


def by_name(cls: _Class) -> _Class:
    """Decorates each class in _HOMES."""
    copyreg.pickle(cls, _reduce)
    return cls

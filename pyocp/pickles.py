"""Keeps modules' names out of pickles, so that code can move and a stored pickle still opens.

A pickled object is a call of `pyocp._new` with the name of its class. The class keeps its true `__module__`, which is
how `inspect`, debuggers and editors find its source.
"""

import datetime as dt
import functools
import importlib
from collections.abc import Mapping
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type[Any])

# Where each class is now that a pickle may hold, but that `import pyocp` does not load or export. Stored pickles have
# these names.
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
    """Given a package's globals, makes pickles know its `__all__` and `others` by their names in that package."""
    for name in package.keys() & {*package["__all__"], *others}:
        value = package[name]
        if isinstance(value, type):
            _pickle_as(value, f"{package['__name__']}.{name}".removeprefix("pyocp."))
        elif callable(value):
            value.__module__ = package["__name__"]  # A function's source is found from its code, so this hides nothing.


def by_name(cls: _Class) -> _Class:
    """Decorates each class in _HOMES."""
    _pickle_as(cls, cls.__name__)
    return cls


def _pickle_as(cls: Any, name: str) -> None:
    def reduce(value: Any) -> Any:
        # A private subclass of pyocp's is pickled as the class that it refines, and a caller's subclass as itself.
        if type(value).__module__.startswith("pyocp."):
            return _new, (name, *_arguments(value)), value.__getstate__()
        if isinstance(value, BaseException):
            return BaseException.__reduce__(value)
        return _new, (type(value), *_arguments(value)), value.__getstate__()

    # Registering with copyreg would not last, since Dask registers a way of its own for every exception.
    cls.__reduce__ = reduce


def _arguments(value: object) -> tuple[Any, ...]:
    """What its class's `__new__` must be given."""
    if isinstance(value, dt.datetime):
        return tuple(dt.datetime.__reduce__(value)[1])
    return value.args if isinstance(value, BaseException) else getattr(value, "__getnewargs__", tuple)()


def _new(kind: str | type[Any], *arguments: object) -> object:
    """Makes an object, which pickle then gives its state. `kind` is a caller's class, or the name of one of pyocp's."""
    cls: Any = _class_named(kind) if isinstance(kind, str) else kind
    return cls.__new__(cls, *arguments)


@functools.cache
def _class_named(name: str) -> Any:
    path = f"pyocp.{_HOMES[name]}.{name}" if name in _HOMES else f"pyocp.{name}"
    module, _, attribute = path.rpartition(".")
    return getattr(importlib.import_module(module), attribute)

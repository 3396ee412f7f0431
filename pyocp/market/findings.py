"""What pyocp has noticed about its input. One record gives both the warning and the marks on the rows.

Nothing else may issue a DataWarning, so no code can warn about the data without saying which closes that bears on.
"""

import collections
import contextlib
import contextvars
import copy
import datetime as dt
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pyocp.advice import for_caller
from pyocp.errors import DataWarning, some
from pyocp.market.flaws import AMONG_QUOTES, Flaw, Reach

_MOST_OF_A_KIND = 3  # No more warnings of one flaw are given together, so that a whole market's fit on one screen.
_OUR_FRAMES = "pyocp.", "contextlib"  # The second are those of the decorators on some calls.


class Finding(NamedTuple):
    flaw: Flaw
    text: str = ""
    """The warning. It is empty if another finding's warning covers this one, or if its rows give one."""
    place: str = ""
    """Where it was seen, such as a file and a line."""
    date: dt.date | None = None
    """The day that it bears on, or None for every day."""
    symbols: frozenset[str] | None = None
    """The securities that it bears on, or None for all."""
    until: int = 0
    """If it is a stretch of missing trades, the time at which that ends."""


class Findings:
    """What one call has found. Threads may add to it. `Day.note` marks the rows, and `warn` gives the warnings."""

    def __init__(self, *, complete: bool = False, of_quotes: bool = False) -> None:
        """With `complete`, the caller vouches that the input is whole."""
        self._complete, self._of_quotes = complete, of_quotes
        self._found: dict[Finding, None] = {}
        self._said: set[tuple[Flaw, str, str]] = set()

    def __iter__(self) -> Iterator[Finding]:
        return iter(list(self._found))

    def copy(self) -> "Findings":
        other = copy.copy(self)
        other._found, other._said = dict(self._found), set(self._said)  # noqa: SLF001
        return other

    def add(
        self,
        flaw: Flaw,
        text: str = "",
        place: object = "",
        *,
        date: dt.date | None = None,
        symbols: Iterable[str] | None = None,
    ) -> None:
        self.extend([Finding(flaw, text, str(place), date, None if symbols is None else frozenset(symbols))])

    def sum_up(self, flaw: Flaw, text: str) -> None:
        """Gives one warning to many findings of a flaw, which were added with no text of their own."""
        if flaw.reach is not Reach.NONE:
            marking = AMONG_QUOTES.get(flaw, flaw) if self._of_quotes else flaw
            assert any(finding.flaw is marking for finding in self), f"nothing says which closes {flaw.name} bears on"
        self.add(flaw, text, symbols=())

    def extend(self, found: Iterable[Finding]) -> None:
        for finding in found:
            flaw = AMONG_QUOTES.get(finding.flaw, finding.flaw) if self._of_quotes else finding.flaw
            if not (self._complete and flaw.lifted_by_complete):
                self._found[finding._replace(flaw=flaw)] = None

    def warn(self) -> None:
        """Warns of what is new. Findings that differ only in their place share a warning."""
        places: dict[Flaw, dict[str, list[str]]] = collections.defaultdict(lambda: collections.defaultdict(list))
        for flaw, text, place, *_ in self:
            if text and (flaw, text, place) not in self._said:
                self._said.add((flaw, text, place))
                places[flaw][text].append(place)
        for flaw, texts in places.items():
            messages = [_placed(text, where) for text, where in texts.items()]
            if (unshown := len(messages) - _MOST_OF_A_KIND) > 0:
                messages[_MOST_OF_A_KIND - 1 :] = [f"{messages[_MOST_OF_A_KIND - 1]} (and {unshown:,} more like it)"]
            for message in messages:
                _issue(flaw.name, message)


def only(symbol: str | None) -> list[str] | None:
    """A finding's `symbols`, where it bears on one security, or on any if it is not known which."""
    return None if symbol is None else [symbol]


def _placed(text: str, places: list[str]) -> str:
    if not places[0]:
        return text
    likewise = f" (likewise {some(places[1:], 2)})" if len(places) > 1 else ""
    return f"{places[0]}: {text}{likewise}"


def notice(flaw: Flaw, text: str) -> None:
    """Warns at once of a flaw that changes no close."""
    assert flaw.reach is Reach.NONE, f"{flaw.name} can change a close, so it must be a Finding"
    _issue(flaw.name, text)


def warn_of_rows(reason: str, text: str) -> None:
    """Warns of what some closes already give as one of their `reasons`."""
    _issue(reason, text)


_collecting: contextvars.ContextVar[list[DataWarning] | None] = contextvars.ContextVar("collecting", default=None)


@contextlib.contextmanager
def collected() -> Iterator[list[DataWarning]]:
    """Takes this thread's warnings instead of issuing them. The warnings module's own way takes every thread's."""
    token = _collecting.set(taken := list[DataWarning]())
    try:
        yield taken
    finally:
        _collecting.reset(token)


def issue_again(taken: Iterable[DataWarning]) -> None:
    """Issues warnings that `collected` took."""
    for warning in taken:
        _issue(warning.reason, str(warning))


def _issue(reason: str, text: str) -> None:
    """The warning points at the caller's own code."""
    warning = DataWarning(for_caller(text))
    warning.reason = reason
    if (taken := _collecting.get()) is not None:
        taken.append(warning)
        return
    level, frame = 1, sys._getframe()  # noqa: SLF001
    while frame.f_back is not None and str(frame.f_globals.get("__name__")).startswith(_OUR_FRAMES):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)

"""The day and the symbols that a call wants, and a record of what the readers have skipped on that account."""

import datetime as dt
import functools
import itertools
import re
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

Days = frozenset[dt.date]
_STEM = re.compile(r"[$^]?[A-Z0-9]*")
_AFTER_ALL = "\U0010ffff"


class Glance(NamedTuple):
    """The days that a file shows without being read."""

    days: Days = frozenset()
    is_all: bool = False  # Whether it can hold no others.


class Skipped(NamedTuple):
    """A part of the input that was skipped because it holds only other symbols."""

    named_days: Callable[[], Days]
    """Gives the days that it is known to hold, without opening a file."""
    all_days: Callable[[], Days | None]
    """Gives all the days that it may hold, or None if only its rows can tell."""


class Selection:
    def __init__(
        self,
        date: dt.date | None = None,
        prior_day: dt.date | None = None,
        symbols: Collection[str] | None = None,
        whole_days: Days = frozenset(),
    ) -> None:
        """With no arguments, it wants everything.

        `prior_day` is the trading day before `date`. Its ticks are not wanted, but a run says whether the input has it.
        `symbols` must include every spelling. On the `whole_days`, the other symbols are wanted too.
        """
        self.date, self.prior_day, self.symbols, self.whole_days = date, prior_day, symbols, whole_days
        self.other_days: set[dt.date] = set()
        """Days besides `date` that the skipped parts are known to hold."""
        self.other_symbols: list[Skipped] = []
        self.has_skipped_files = False

    def wants_days(self, days: Days | None) -> bool:
        """Whether a part that holds only these days may bear on `date`. If not, it is recorded as skipped."""
        if self.date is None or days is None or self.date in days:
            return True
        self.other_days |= days
        return False

    def wants_every_symbol(self, days: Days | None) -> bool:
        """Of a part that holds only these days. None stands for any."""
        return bool(self.whole_days) if days is None else not self.whole_days.isdisjoint(days)

    def wants_symbol(self, key: str) -> bool:
        """Whether a folder with this symbol in its name may hold one that is wanted."""
        return self.symbols is None or key in self._folder_names

    def wants_between(self, least: str, greatest: str) -> bool:
        """Whether a cell between these two, as a file spells them, may be a symbol that is wanted."""
        if self.symbols is None or not _STEM.match(least.upper())[0]:  # type: ignore[index]
            return True  # Padded or quoted cells do not sort as their symbols do.
        is_mixed = any(one not in (one.upper(), one.lower()) for one in (least, greatest))
        spans = self._spans_in_any_case if is_mixed else self._spans
        return any(first <= greatest and least <= last for first, last in spans)

    @functools.cached_property
    def _folder_names(self) -> frozenset[str]:
        return frozenset(name for symbol in self.symbols or () for name in (symbol, symbol.partition(" ")[0]))

    @functools.cached_property
    def _spans(self) -> set[tuple[str, str]]:
        return self._spans_of(lambda stem: (stem, stem.lower()))

    @functools.cached_property
    def _spans_in_any_case(self) -> set[tuple[str, str]]:
        return self._spans_of(lambda stem: map("".join, itertools.product(*({one, one.lower()} for one in stem))))

    def _spans_of(self, cases: Callable[[str], Iterable[str]]) -> set[tuple[str, str]]:
        """Ranges of text that hold every cell that is read as a wanted symbol, with its letters in these cases."""
        spans = set()
        for symbol in self.symbols or ():
            stem = _STEM.match(symbol)[0]  # type: ignore[index]
            # A suffix has many spellings, and may be in another column. Without one, only padding can follow.
            follows = " " + _AFTER_ALL if stem == symbol else _AFTER_ALL
            spans |= {(spelt, spelt + follows) for spelt in cases(stem)}
        return spans

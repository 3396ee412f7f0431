"""Finds which reasons hold of each close, and makes its status and notes of them.

To add a reason, add an entry to `doubts.py` if it decides a status, and else to `notes.py`.
"""

import dataclasses
import functools
import itertools
import operator
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import advice
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.market.flaws import Reach
from pyocp.market.prices import to_price
from pyocp.market.securities import FINAL
from pyocp.rules.columns import anywhere
from pyocp.rules.doubts import DOUBTS
from pyocp.rules.inputs import Inputs
from pyocp.rules.notes import NOTES, shown
from pyocp.rules.reason import REACHES, Reason, Test
from pyocp.rules.situation import Situation

REASONS = (*DOUBTS, *NOTES)  # A close's notes come in this order.
_LAST_SALE = "{last_sale}"
UNNAMED = "unnamed"  # The name of a note in an earlier release's pickle that today's notes do not have.


class Outcome(NamedTuple):
    status: int
    reasons: tuple[str, ...]
    notes: tuple[str, ...]
    shows_last_sale: bool
    """Whether a note has a place for the security's own last sale, which `with_last_sale` must fill."""


class Checks:
    """The reasons that can hold in one situation. A set of them is an integer of any size, with a bit for each."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._possible: list[Reason] = []
        # Each bit and its further test are filed under the input that its reason tests first.
        self._tests: dict[str, list[tuple[int, Test]]] = {}
        for reason in REASONS:
            if not reason.among(situation):
                continue
            self._file(reason, None if reason.reach is Reach.ALL else REACHES[reason.reach])
            if reason.also_noted is not None:
                self._file(reason._replace(status=FINAL), reason.also_noted)
        self._tested_first = operator.itemgetter(*self._tests)
        self._outcome = functools.cache(self._work_out)

    def _file(self, reason: Reason, within: Test | None) -> None:
        also = reason.holds.also
        test: Test = also if within is None else lambda s: (inside := within(s)) is not False and inside & also(s)
        self._tests.setdefault(reason.holds.name, []).append((1 << len(self._possible), test))
        self._possible.append(reason)

    def of_one(self, s: Inputs) -> Outcome:
        """For one security's plain numbers, whose zero inputs can all be passed over in one call."""
        bits = 0
        for tests in itertools.compress(self._tests.values(), self._tested_first(vars(s))):
            for bit, test in tests:
                if test(s):
                    bits |= bit
        return self._outcome(bits, advice.names_flags())

    def of_many(self, s: Inputs, count: int) -> tuple[list[Outcome], NDArray[np.intp]]:
        """The distinct outcomes of `count` securities, and each security's place among them."""
        sets, places = [0], np.zeros(count, np.intp)
        for name, tests in self._tests.items():
            if not anywhere(value := getattr(s, name)):
                continue
            for bit, test in tests:
                if anywhere(holds := (value != 0) & test(s)):
                    # Each set so far splits in two, by whether this reason holds. Few of the halves occur.
                    halves = 2 * places + holds
                    occurs = np.bincount(halves) > 0
                    sets = [sets[half // 2] | (bit if half % 2 else 0) for half in np.flatnonzero(occurs).tolist()]
                    places = (np.cumsum(occurs) - 1)[halves]
        return [self._outcome(bits, advice.names_flags()) for bits in sets], places

    def _work_out(self, bits: int, names_flags: bool) -> Outcome:
        """`names_flags` only keeps the two wordings of the advice apart in the cache."""
        holding = [reason for number, reason in enumerate(self._possible) if bits >> number & 1]
        session, rules, listing, impairment, alternate = self._situation
        words = {
            "listing": exchange_name(listing),
            "alternate": exchange_name(alternate or (impairment and impairment.alternate) or ""),
            "settles": f"{clock.to_datetime(session.settles(rules)):%H:%M:%S}".removesuffix(":00"),
            "last_sale": _LAST_SALE,
            "rules": {name: shown(value) for name, value in dataclasses.asdict(rules).items()},
        }
        notes = {reason.name: advice.for_caller(reason.note.format_map(words)) for reason in holding}
        status = max((reason.status for reason in holding), default=FINAL)
        return Outcome(status, tuple(notes), tuple(notes.values()), any(_LAST_SALE in note for note in notes.values()))


def with_last_sale(notes: tuple[str, ...], last_sale: int) -> tuple[str, ...]:
    return tuple(note.replace(_LAST_SALE, str(to_price(last_sale))) for note in notes)


def names_of(notes: Iterable[str]) -> tuple[str, ...]:
    """The names of notes that were stored before notes had any."""
    return tuple(map(_name_of, notes))


@functools.cache
def _name_of(note: str) -> str:
    def opening(reason: Reason) -> str:
        """A pattern for the note without its advice, which has been reworded since."""
        words = re.sub(r"(?<!provisional): .*", "", reason.note)
        return ".+".join(map(re.escape, re.split(r"\{[^}]*\}", words)))

    fitting = [reason for reason in REASONS if re.match(opening(reason), note)]
    exact = [reason for reason in fitting if reason.note == note]
    return max(exact or fitting, key=lambda reason: len(reason.note)).name if fitting else UNNAMED

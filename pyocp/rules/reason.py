"""What a reason for a close's status or note is made of."""

from collections.abc import Callable
from typing import NamedTuple

from pyocp.market.flaws import Reach
from pyocp.market.securities import FINAL
from pyocp.rules.columns import no
from pyocp.rules.inputs import NAMES, Inputs
from pyocp.rules.situation import Situation

Test = Callable[[Inputs], bool]


class When:
    """Holds where the named input is not zero and `also` is true.

    The input is tested first. It is usually zero, and then `also` need not run, which keeps one close quick however
    many reasons there are. Name it as `NAMES.halted`, so that mypy checks it.
    """

    def __init__(self, name: int, also: Test = lambda s: True) -> None:
        self.name, self.also = str(name), also


ALWAYS = When(NAMES.always)

REACHES: dict[Reach, Test] = {
    Reach.ALL: lambda s: True,
    Reach.CALCULATED: lambda s: s.calculated,
    Reach.VWAP: lambda s: s.by_vwap,
    Reach.QUOTES: lambda s: s.needs_quotes,
    Reach.PRIOR: lambda s: s.carried_over | no(s.price),
    Reach.SHORT_SALE: lambda s: False,
}


class Reason(NamedTuple):
    name: str
    """Programs match it, so it never changes."""
    note: str
    """It may name {listing}, {alternate}, {settles}, {rules} and {last_sale}, and has any advice after a colon. It must
    not contain "; ", which separates notes."""
    holds: When
    """Which securities it holds of."""
    status: int = FINAL
    """The status that it gives those of their closes that it can change. A mere note has FINAL."""
    reach: Reach = Reach.ALL
    """Which closes it can change."""
    also_noted: Test | None = None
    """Which of the other closes get its note all the same."""
    among: Callable[[Situation], object] = lambda situation: True
    """Whether it can hold at all in a situation. This is asked once for all the securities that share one."""
    warning: str = ""
    """If it has one, a run prints this once for a whole day, followed by the securities. It may name {count}, which is
    the sum of the input that `holds` tests first, as a number of these:"""
    counts: tuple[str, str] = ("", "")
    remedy: str = ""
    """What the manual says to do, if the note does not."""


def everywhere(s: Inputs) -> bool:
    return True


def is_ordinary(situation: Situation) -> bool:
    return bool(situation.listing) and situation.impairment is None


def is_impaired(situation: Situation) -> bool:
    return situation.impairment is not None

"""What `--strict` demands of a run."""

import sys
import warnings
from collections.abc import Collection, Iterable

from pyocp.cli.options import NOT_FINAL
from pyocp.cli.terminal import say
from pyocp.errors import counted
from pyocp.market import flaws

_FAILING = {
    flaws.ABSENT_SYMBOL.name: "a security that was asked for has no close",
    flaws.IMPAIRS_NOTHING.name: "the impairment names symbols, and matches none",
}


def reasons_of(caught: Iterable[warnings.WarningMessage]) -> set[str]:
    return {getattr(warning.message, "reason", "") for warning in caught}


def enforce(closes: int, not_final: int, warned_of: Collection[str]) -> None:
    """Exits, and says why, unless there are closes, all are final, and nothing that was asked for is missing."""
    failures = [text for reason, text in _FAILING.items() if reason in warned_of]
    if not_final:
        failures.append(f"{not_final:,} of {counted(closes, 'close')} {'is' if not_final == 1 else 'are'} not final")
    if not closes:
        failures.append("there are no closes")
    for failure in failures:
        say("Error", failure)
    if failures:
        sys.exit(NOT_FINAL)

"""Moves reference data to the security that it was matched with, as if it had been given in that spelling."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyocp.engine.matching import match
from pyocp.errors import DataError
from pyocp.market import clock, flaws
from pyocp.market.actions import Action
from pyocp.market.securities import CONVERTERS
from pyocp.rules.corporate_actions import adjusted

# The fields that a table of securities can set.
OF_A_TABLE = (*CONVERTERS, "known", "listed_on", "old_symbol")
# A prior close and the fields that describe it, which are always set together.
OF_A_PRIOR_CLOSE = ("prior_close", "unadjusted_close", "date", "prior_status", "of_prior")
# A row that has passed its data to another loses these fields, so that it no longer counts as a security.
CLEARED_ONCE_PASSED_ON = ("known", "prior_close", "unadjusted_close", "prior_status", "short_sale_restricted")
# A security takes each of these from a matched row only if it has no value of its own.
_FILLING_GAPS = tuple(name for name in (*OF_A_TABLE, "has_action") if name not in ("symbol", *OF_A_PRIOR_CLOSE))


class Doubt(NamedTuple):
    """Reference data that was not taken as it stands."""

    symbol: bytes
    why: str
    flaw: flaws.Flaw = flaws.SPELLING


def merge_spellings(
    symbols: Sequence[bytes], rows: NDArray[Any], seen: Sequence[bool], actions: Mapping[bytes, Action], date: dt.date
) -> list[Doubt]:
    """Changes `rows`, which are those of one root as they were given. `seen` says which of them the tape has named."""
    today, action_of = clock.day_number(date), [actions.get(symbol) for symbol in symbols]
    found = match(symbols, rows, seen, [action is not None for action in action_of])
    doubts = []
    for source, target in found.taken:
        if _merge(rows[source], rows[target], today):
            why = "--prior overrides a different prior close in --securities"
            doubts.append(Doubt(symbols[target], why, flaws.PRIORS_DIFFER))
            rows["flaws"][target] |= flaws.PRIORS_DIFFER.bit
        action_of[target] = action_of[target] or action_of[source]
    # A prior close and its action may have come in different spellings, so the close is adjusted afresh.
    for target in dict.fromkeys(target for _, target in found.taken):
        if (action := action_of[target]) and (problem := _adjust(rows[target], action, today)):
            doubts.append(Doubt(symbols[target], problem))
    for source, fits in found.doubted:
        rows["flaws"][fits] |= flaws.SPELLING.bit
        names = " and ".join(sorted(symbols[target].decode() for target in fits))
        doubts.append(Doubt(symbols[source], f"it fits {names}" + (", as another row does" if len(fits) == 1 else "")))
    return doubts


def _merge(row: Any, into: Any, today: int) -> bool:
    """Returns whether the prior day's close overrode a different one from the securities."""

    def rank(one: Any) -> tuple[bool, bool, bool]:
        """A price dated today outranks the prior day's close, which outranks an undated price."""
        return one["unadjusted_close"] > 0, one["date"] == today, one["of_prior"]

    lower, higher = sorted([into, row], key=rank)
    overridden = higher["of_prior"] and lower["unadjusted_close"] not in (0, higher["unadjusted_close"])
    for name in OF_A_PRIOR_CLOSE:
        into[name] = higher[name]
    for name in _FILLING_GAPS:
        into[name] = into[name] or row[name]
    into["flaws"] |= row["flaws"]
    for name in CLEARED_ONCE_PASSED_ON:
        row[name] = 0
    return bool(overridden)


def _adjust(row: Any, action: Action, today: int) -> str | None:
    """Applies an action to a row's prior close. If it cannot, it drops that close and returns why."""
    if row["unadjusted_close"] and row["date"] != today:
        try:
            row["prior_close"] = adjusted(int(row["unadjusted_close"]), action)
        except DataError as error:  # Raised from here, it would fail every query of a live day.
            row["prior_close"] = row["unadjusted_close"] = 0
            row["flaws"] |= flaws.SPELLING.bit
            return str(error)
    return None

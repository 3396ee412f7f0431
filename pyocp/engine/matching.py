"""Decides which security on the tape a row of reference data is of, where the two are spelt differently."""

import collections
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyocp.market.spelling import meanings, other_spellings


class Matches(NamedTuple):
    """Each number is a place among the rows of one root."""

    taken: list[tuple[int, int]]  # a row, and the security that takes it
    doubted: list[tuple[int, list[int]]]  # a row, and the securities of which it may be any


def _tables(row: Any, has_action: bool) -> set[str]:
    """The tables that name a row.

    One table does not spell a security in two ways, so two rows of it are two securities.
    """
    named = {
        "securities": row["listing"],
        "prices": row["unadjusted_close"] and not row["of_prior"],
        "prior": row["of_prior"],
        "actions": has_action,
    }
    return {table for table, holds in named.items() if holds}


def match(symbols: Sequence[bytes], rows: NDArray[Any], seen: Sequence[bool], actions: Sequence[bool]) -> Matches:
    """Matches the rows of one root. `seen` says which the tape has named, and `actions` which have an action.

    A row that the tape has named stays where it is. Any other goes to a symbol that the tape has named, or else to one
    in the list of securities, which gets a close even without ticks. So the rows of that list are placed first, and
    the less ambiguous spellings before the more. Rows of one table that want the same security are all in doubt.
    """
    tables = [_tables(row, has_action) for row, has_action in zip(rows, actions, strict=True)]
    known, places = rows["known"].tolist(), {symbol: at for at, symbol in enumerate(symbols)}
    found, gone = Matches([], []), set[int]()

    def turn(at: int) -> tuple[bool, int]:
        return not known[at], meanings(symbols[at])

    def fits(at: int) -> list[int]:
        others = sorted(places[other] for other in other_spellings(symbols[at]) & places.keys())
        return [
            to
            for to in others
            if (seen[to] or (known[to] and not known[at] and to not in gone)) and not tables[to] & tables[at]
        ]

    loose = [at for at in range(len(symbols)) if not seen[at] and (tables[at] or known[at])]
    for _, rivals in itertools.groupby(sorted(loose, key=turn), turn):
        choices = {at: fits(at) for at in rivals}
        claims = collections.Counter(
            (to[0], table) for at, to in choices.items() if len(to) == 1 for table in tables[at]
        )
        for at, to in choices.items():
            if len(to) == 1 and all(claims[to[0], table] == 1 for table in tables[at]):
                found.taken.append((at, to[0]))
                tables[to[0]] |= tables[at]
                gone.add(at)
            elif to:
                found.doubted.append((at, to))
    return found

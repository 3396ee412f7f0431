"""All that a day's closes follow from: what the kernel found on the tape, and the reference data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.impairments import Impairment, choose_alternate, impaired_set
from pyocp.rules import Rules
from pyocp.securities import DEFAULT_ROUND_LOT
from pyocp.session import Session

ORDINARY = -1


@dataclass(frozen=True)
class Evidence:
    """Each array has a row for each security, in order of symbol."""

    session: Session
    rules: Rules
    in_force: Sequence[Impairment]
    as_of: int | None
    described: NDArray[Any]
    reference: NDArray[Any]
    facts: NDArray[Any]

    def inputs(self, rows: NDArray[np.intp]) -> dict[str, NDArray[Any]]:
        """What the steps of a hierarchy read."""
        tables = self.facts.take(rows), self.reference.take(rows)  # far quicker than indexing, for records
        inputs = {name: table[name] for table in tables for name in table.dtype.names or ()}
        for name in ("prior_close", "round_lot", "etp", "test"):  # the caller's word outranks the SIP's
            inputs[name] = np.where(inputs[name], inputs[name], inputs[f"sip_{name}"])
        inputs["seen"] = self.described["seen"][rows]
        inputs["round_lot_known"] = inputs["round_lot"] > 0
        inputs["round_lot"] = np.where(inputs["round_lot_known"], inputs["round_lot"], DEFAULT_ROUND_LOT)
        return inputs


def governing(in_force: Sequence[Impairment], described: NDArray[Any]) -> NDArray[np.intp]:
    """For each security, the number of the first impairment that covers it, or ORDINARY."""
    numbers = np.full(len(described), ORDINARY)
    for number, impairment in reversed(list(enumerate(in_force))):
        covered = described["listing"] == ord(impairment.exchange)
        if impairment.symbols is not None:
            covered &= np.array([symbol in impairment.symbols for symbol in described["symbol"].tolist()], bool)
        numbers[covered] = number
    return numbers


def gather_facts(
    book: _kernel.Book,
    in_force: Sequence[Impairment],
    indexes: NDArray[np.uint32],
    described: NDArray[Any],
    as_of: int | None,
    prior_closes: NDArray[np.int64],
) -> tuple[NDArray[Any], NDArray[Any], int | None]:
    """The numbered securities' descriptions and facts, and the time that those are as of.

    The day's low is sought only as far as it could trigger the short sale test against `prior_closes`.
    """
    alternates = np.array([*(choose_alternate(one, in_force) or "" for one in in_force), ""], "S1")
    until = _kernel.TIME_LIMIT if as_of is None else as_of
    while True:
        numbers = governing(in_force, described)
        impaired = np.where(numbers == ORDINARY, 0, impaired_set(in_force)).astype(np.uint32)
        facts, latest = book._facts(indexes, until, impaired, alternates[numbers], prior_closes)
        if (facts["listing"] == described["listing"]).all():
            return described, facts, (latest or None) if as_of is None else as_of
        described = book._describe(indexes)  # a feeding thread has just learnt a listing

"""All that a day's closes follow from: what the kernel found on the tape, and the reference data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market.securities import DEFAULT_ROUND_LOT
from pyocp.rules.impairments import Impairment
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules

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

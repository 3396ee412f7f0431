"""All that a day's closes follow from: what the kernel found on the tape, and the reference data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.rules.impairments import Impairment
from pyocp.rules.inputs import Inputs, combined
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
    ran_until: int  # how far the tape is known to have run, whatever `as_of` is
    symbols: NDArray[Any]
    reference: NDArray[Any]
    facts: NDArray[Any]

    @property
    def listings(self) -> NDArray[np.uint8]:
        return self.facts["listing"]

    def inputs(self, rows: NDArray[np.intp]) -> Inputs:
        """The inputs of some securities, as columns."""
        return combined(by_name(self.reference.take(rows), self.facts.take(rows)))  # `take` is far quicker than `[]`.

    def inputs_of_one(self, row: int) -> Inputs:
        """The inputs of one security, as plain numbers."""
        columns = vars(by_name(self.reference, self.facts))
        return combined(Inputs({name: column.item(row) for name, column in columns.items()}))


def by_name(*tables: NDArray[Any]) -> Inputs:
    """The columns of these tables as inputs. Where two tables have a name, the later one gives it."""
    return Inputs({name: table[name] for table in tables for name in table.dtype.names or ()})


def governing(in_force: Sequence[Impairment], symbols: NDArray[Any], listings: NDArray[np.uint8]) -> NDArray[np.intp]:
    """For each security, the number of the first impairment that covers it, or ORDINARY."""
    numbers = np.full(len(symbols), ORDINARY)
    for number, impairment in reversed(list(enumerate(in_force))):
        covered = listings == ord(impairment.exchange)
        if impairment.symbols is not None:
            covered &= np.array([symbol in impairment.symbols for symbol in symbols.tolist()], bool)
        numbers[covered] = number
    return numbers

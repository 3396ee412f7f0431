"""All that a day's closes follow from: what the kernel found on the tape, and the reference data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.market.findings import Finding
from pyocp.rules.impairments import Impairment
from pyocp.rules.inputs import Inputs, combined
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules

ORDINARY = -1


class WholeDay(NamedTuple):
    """The inputs that are the same for every security. `Inputs` says what each means."""

    vouched: bool
    priors_given: bool
    missing_until: int


@dataclass(frozen=True)
class Evidence:
    """Each array has a row for each security, in order of symbol."""

    session: Session
    rules: Rules
    in_force: Sequence[Impairment]
    as_of: int | None
    whole_day: WholeDay
    symbols: NDArray[Any]
    reference: NDArray[Any]
    facts: NDArray[Any]

    @property
    def listings(self) -> NDArray[np.uint8]:
        return self.facts["listing"]

    def marked(self, findings: Iterable[Finding]) -> "Evidence":
        """The same, with the marks of some more findings."""
        reference = self.reference
        for finding in findings:
            reference = reference.copy()
            rows = (
                slice(None)
                if finding.symbols is None
                else np.isin(self.symbols, list(map(str.encode, finding.symbols)))
            )
            reference["flaws"][rows] |= finding.flaw.bit
        return replace(self, reference=reference)

    def inputs(self, rows: NDArray[np.intp]) -> Inputs:
        """The inputs of some securities, as columns."""
        s = by_name(self.reference.take(rows), self.facts.take(rows))  # `take` is far quicker than `[]`.
        s.vouched, s.priors_given, s.missing_until = self.whole_day
        return combined(s)

    def inputs_of_one(self, row: int) -> Inputs:
        """The inputs of one security, as plain numbers."""
        columns = vars(by_name(self.reference, self.facts))
        return combined(Inputs({name: column.item(row) for name, column in columns.items()} | self.whole_day._asdict()))


def by_name(*tables: NDArray[Any]) -> Inputs:
    """The columns of these tables as inputs. Where two tables have a name, the later one gives it."""
    return Inputs({name: table[name] for table in tables for name in table.dtype.names or ()})


def governing(in_force: Sequence[Impairment], symbols: NDArray[Any], listings: NDArray[np.uint8]) -> NDArray[np.intp]:
    """For each security, the number of the first impairment that covers it, or ORDINARY."""
    numbers = np.full(len(symbols), ORDINARY)
    for number, impairment in reversed(list(enumerate(in_force))):
        covered = listings == ord(impairment.exchange)
        if impairment.symbols is not None:
            covered[covered] = list(map(impairment.covers, symbols[covered].tolist()))
        numbers[covered] = number
    return numbers


def unmatched(impairments: Sequence[Impairment], securities: NDArray[Any]) -> dict[str, list[str]]:
    """The symbols and ranges that impairments name, but that match no impaired security, with who names each."""
    if all(one.symbols is None for one in impairments):
        return {}
    numbers = governing(impairments, securities["symbol"], securities["listing"])
    impaired = set(securities["symbol"][numbers != ORDINARY].tolist())
    found: dict[str, list[str]] = {}
    for one in impairments:
        symbols = [symbol.decode() for symbol in one.symbols or () if symbol not in impaired]
        ranges = [str(named) for named in one.ranges if not any(map(named.holds, impaired))]
        for entry in [*symbols, *ranges]:
            found.setdefault(entry, []).append(one.exchange)
    return found

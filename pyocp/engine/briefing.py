"""Tells the kernel all that the short sale test needs besides the tape, so that it can answer with no Python call."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine.directory import Directory
from pyocp.market import flaws
from pyocp.market.spelling import other_spellings
from pyocp.rules import short_sale
from pyocp.rules.doubts import MANY_MISPRINTS
from pyocp.rules.impairments import Impairment
from pyocp.rules.session import Session
from pyocp.rules.short_sale_doubts import OF_A_PRIOR_STATUS

# The kernel finds these flaws itself, in its counts of the tape, so Python need not tell it of them.
_COUNTED = (flaws.WRONG_DATE.bit, flaws.MISSING_VENUE.bit, flaws.OTHER_CODES.bit, flaws.WRONG_ZONE.bit)
_GIVEN = ["prior_close", "flaws", "prior_status", "short_sale_restricted", "known"]


class Briefing:
    """Making one has the book keep each security's short sale state from then on. Hold the day's lock for each call.

    If the book has only part of the tape, `whole_tape` is false. The kernel then finds no flaw in its own counts.
    """

    def __init__(self, book: _kernel.Book, session: Session, settles: int, *, whole_tape: bool) -> None:
        self._book = book
        self._counted = _COUNTED if whole_tape else (0, 0, 0, 0)
        self._state: object = None
        self._surveyed: Mapping[int, int] = {}
        self._surveyed_of_all = 0
        self._impairments: Sequence[Impairment] = ()
        book.brief_rule(short_sale.rulings(session), MANY_MISPRINTS, self._counted, settles)

    def tell_security(self, row: int, given: NDArray[Any]) -> None:
        """`given` is one row of SECURITY_DTYPE."""
        self._tell_security(row, *given[_GIVEN].item())

    def _tell_security(
        self, row: int, prior_close: int, marks: int, status: int, restricted: bool, known: bool
    ) -> None:
        has_answer = known or restricted or prior_close > 0
        self._book.brief_security(row, prior_close, marks, OF_A_PRIOR_STATUS[status], restricted, has_answer)

    def tell_directory(self, directory: Directory, rows: NDArray[Any], seen: int, renames: int) -> bool:
        """Tells the kernel of the directory's rows that have changed, and returns whether there was anything to tell.

        `rows` were matched against the first `seen` symbols that the tape named, and the first `renames` of the SIPs'.
        """
        state = len(rows), seen, renames, directory.version
        if state == self._state:
            return False
        changed, varying = directory.changes()
        try:
            self._tell_changes(rows, changed, varying, seen, renames)
        except KeyboardInterrupt:  # Ctrl-C must not leave C++ with half of a change.
            self._tell_changes(rows, changed, varying, seen, renames)
            raise
        directory.forget_changes()
        self._state = state
        return True

    def _tell_changes(
        self, rows: NDArray[Any], changed: NDArray[Any], varying: list[tuple[int, bytes]], seen: int, renames: int
    ) -> None:
        """Telling the same again does no harm."""
        for row, given in zip(changed.tolist(), rows[_GIVEN][changed].tolist(), strict=True):
            self._tell_security(row, *given)
        spellings = [(other, row) for row, symbol in varying for other in other_spellings(symbol)]
        self._book.brief_matches(spellings, seen, renames)

    def tell_impairments(self, impairments: Sequence[Impairment]) -> None:
        if impairments != self._impairments:
            self._book.brief_outage([(one.exchange, one.time, one.symbols, one.ranges) for one in impairments])
            self._impairments = impairments

    def tell_flaws(self, of_all: int, *, vouched: bool) -> None:
        """`of_all` has the readers' marks that bear on every security."""
        self._book.brief_flaws(of_all | self._surveyed_of_all, flaws.LIFTED_BY_COMPLETE if vouched else 0)

    def tell_survey(self, of_all: int, by_row: Mapping[int, int], stamp: int) -> None:
        """Takes the marks of a survey, and the book's stamp at which it was made. Call `tell_flaws` next."""
        changed = [] if by_row is self._surveyed else (dict.fromkeys(self._surveyed, 0) | dict(by_row)).items()
        self._book.brief_survey(changed, stamp)
        self._surveyed, self._surveyed_of_all = by_row, of_all & ~sum(self._counted)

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

# The kernel finds these in its own counts of the tape, as those change.
_COUNTED = (flaws.WRONG_DATE.bit, flaws.MISSING_VENUE.bit, flaws.OTHER_CODES.bit, flaws.WRONG_ZONE.bit)
_GIVEN = ["prior_close", "flaws", "prior_status", "short_sale_restricted", "known"]


class Briefing:
    """Making one has the book keep each security's short sale state from then on. Hold the day's lock for each call.

    Unless the book has the `whole_tape`, its own counts say nothing, and all the day's flaws must be told.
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
        """`rows` allow for so many of the tape's symbols and of the SIPs' renames. Returns whether that was news."""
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

"""What a day's findings come to, in the form that a query adds to its rows."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine.directory import Directory
from pyocp.engine.survey import Survey
from pyocp.market.findings import Finding
from pyocp.market.flaws import LIFTED_BY_COMPLETE
from pyocp.rules.evidence import WholeDay


class Marks(NamedTuple):
    state: tuple[int, int] = (-1, -1)
    """The book's stamp and the directory's version, for which these hold."""
    of_all: int = 0
    by_row: Mapping[int, int] = MappingProxyType({})
    """The survey's marks of single securities, by the book's number. The directory has the readers' own."""
    standing: int = -1
    """The bits of the flaws that the caller has not lifted."""
    whole_day: WholeDay = WholeDay(vouched=False, priors_given=False, missing_until=0)
    of_securities: Sequence[Finding] = ()
    """The findings that `by_row` was made from."""

    def of_one(self, row: int, own: int) -> int:
        return (own | self.of_all | self.by_row.get(row, 0)) & self.standing

    def of_many(self, rows: NDArray[np.uint32], own: NDArray[np.int64]) -> NDArray[np.int64]:
        if self.by_row:
            own = own | np.fromiter((self.by_row.get(row, 0) for row in rows.tolist()), np.int64, len(rows))
        return (own | self.of_all) & self.standing

    def renewed(
        self,
        state: tuple[int, int],
        survey: Survey,
        of_all: int,
        vouched: bool,
        directory: Directory,
        book: _kernel.Book,
    ) -> "Marks":
        """`of_all` has the readers' marks that bear on every security. What has not changed is not worked out again."""
        findings = [*survey.of_counts, *survey.of_securities]
        for finding in findings:
            of_all |= finding.flaw.bit if finding.symbols is None else 0
        by_row = self.by_row if survey.of_securities is self.of_securities else _by_row(survey.of_securities, book)
        priors_given = self.whole_day.priors_given if state[1] == self.state[1] else directory.has_prior_closes()
        missing_until = 0 if vouched else max((finding.until for finding in findings), default=0)
        standing = ~LIFTED_BY_COMPLETE if vouched else -1
        whole_day = WholeDay(vouched, priors_given, missing_until)
        return Marks(state, of_all, by_row, standing, whole_day, survey.of_securities)


def _by_row(findings: Sequence[Finding], book: _kernel.Book) -> dict[int, int]:
    by_row: dict[int, int] = {}
    for finding in findings:
        for row in map(book.find, finding.symbols or ()):
            if row is not None:
                by_row[row] = by_row.get(row, 0) | finding.flaw.bit
    return by_row

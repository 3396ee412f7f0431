"""What a reader can tell is wrong with its input, short of refusing it. The rules say which closes are in doubt."""

import datetime as dt
import enum
from typing import NamedTuple


class Flaw(enum.IntFlag):
    """Snapshots hold these numbers."""

    SKIPPED_ROW = 1
    MISSING_PAGE = 2
    NO_CANCELS = 4
    CUT_ROW = 8
    MISSING_ROWS = 16
    SPELLING = 32  # reference data may be this security's, or another's
    NEGATIVE_SIZE = 64
    SKIPPED_QUOTE = 128
    MISSING_QUOTE_PAGE = 256
    CUT_QUOTES = 512


class Flawed(NamedTuple):
    flaw: Flaw
    date: dt.date | None = None  # None for every day
    symbol: str | None = None  # None for every security

    def of_quotes(self) -> "Flawed":
        """The same flaw in an input of quotes, where it bears on far fewer closes."""
        return self._replace(flaw=_OF_QUOTES[self.flaw])


_OF_QUOTES = {
    Flaw.SKIPPED_ROW: Flaw.SKIPPED_QUOTE,
    Flaw.MISSING_PAGE: Flaw.MISSING_QUOTE_PAGE,
    Flaw.CUT_ROW: Flaw.CUT_QUOTES,
    Flaw.MISSING_ROWS: Flaw.CUT_QUOTES,
}

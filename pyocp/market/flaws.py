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


class Flawed(NamedTuple):
    flaw: Flaw
    date: dt.date | None = None  # None for every day
    symbol: str | None = None  # None for every security

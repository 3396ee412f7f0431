"""Where a file or a table of ticks stops."""

from typing import NamedTuple

# How a source is ordered. Snapshots hold these words.
ALONE = "alone"  # It is a file of one symbol.
BY_SYMBOL = "by_symbol"  # It has one symbol's ticks, and then the next one's.
UNENDED = "unended"  # It is a Daily TAQ file, in order of symbol, that lacks its END line.
OTHER = "other"


class End(NamedTuple):
    order: str
    first_symbol: str
    last_symbol: str
    time: int
    """The time of the last symbol's latest tick."""
    rows: int
    """How many the whole source has."""

"""What an explanation is made from."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyocp.rules.evidence import Evidence
from pyocp.rules.short_sale import ShortSale


class Record(NamedTuple):
    """One security's evidence, its judged trades, and the busts and corrections of those."""

    evidence: Evidence
    trades: NDArray[Any]
    changes: NDArray[Any]
    spans: NDArray[Any]
    """Its NBBOs in its listing market's window."""
    price_at: Callable[[int], int]
    """Its close as of a time, in millionths."""
    short_sale: ShortSale

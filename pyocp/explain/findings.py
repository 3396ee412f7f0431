"""What an explanation says, whatever form it is shown in."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal

from pyocp.explain.moves import Move
from pyocp.explain.quotes import Quotes
from pyocp.explain.steps import Step
from pyocp.results.close import Close
from pyocp.rules.short_sale import ShortSale


@dataclass(frozen=True, kw_only=True, repr=False)
class Findings:
    close: Close
    steps: tuple[Step, ...]
    alternate: str | None
    """How the alternate exchange was chosen, if the listing market is impaired."""
    notional: Decimal
    volume: Decimal
    """The VWAP's two sums, exactly."""
    left_out: dict[str, tuple[int, int]]
    """By reason: how many trades were left out in the window, and all day."""
    moves: tuple[Move, ...]
    final_since: dt.datetime | None
    """When the price last changed, or the close if that is later. None while it is provisional."""
    short_sale: ShortSale
    quotes: Quotes | None = None
    """Its quotes, if its listing market prices it from quotes and it has some. Otherwise None."""
    period: str | None = None
    """A sentence that names the period of the listing market's rule that was applied, and how well we know it."""

"""Decides whether a run can sieve its trades, and so keep only the few that can bear on a close.

A sieve must keep each trade that will be busted or corrected, so it must know of those before it meets them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pyocp import _kernel
from pyocp.market.ticks import Ticks
from pyocp.readers.lanes import read_whole
from pyocp.readers.source import Reading, Source


class Sieving(NamedTuple):
    named: _kernel.NamedTrades | None
    """The trades that will be busted or corrected. If this is None, any may be, and so every trade is kept."""
    batches: list[Ticks] | None = None
    """All the ticks, if the sources had to be read to find those trades. A source cannot be read twice."""


def choose_sieving(sources: Sequence[Source], reading: Reading, *, keep_all: bool) -> Sieving:
    """It also tells `reading` whether the trades' ids will be needed. `keep_all` rules out sieving."""
    amends = any(source.amends for source in sources)
    reading.read_ids = keep_all or amends
    if keep_all:
        return Sieving(None)

    if all(source.in_memory for source in sources):
        foreseen = [found for source in sources if (found := source.foresee()) is not None]
        if len(foreseen) < len(sources):
            # Some table cannot give its busts and corrections alone, so all the ticks are made now and searched.
            batches = [batch for source in sources for batch in read_whole(source, reading)]
            batches.append(reading.corrections.amendments())
            return Sieving(_kernel.NamedTrades(batches), batches)
        if amends:
            return Sieving(_kernel.NamedTrades([ticks for found in foreseen for ticks in found]))
    elif amends:
        # A file's last row may bust its first, and reading it twice would cost more than keeping its trades.
        return Sieving(None)

    # Only a trade that a correction code marks can be amended, and the readers give a hash for an id to each.
    return Sieving(_kernel.NamedTrades())

"""The listings that the book is told of for a symbol because another spelling of it has them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market import flaws, spelling
from pyocp.market.exchanges import NASDAQ, NYSE
from pyocp.market.securities import SECURITY_DTYPE

Number = Callable[[NDArray[Any], NDArray[Any]], NDArray[np.uint32]]
"""Gives the book's number for each of some symbols, and tells the book of their listings."""

# A sieve keeps what these listings need for every symbol, since a tape letter may give them at any time.
SUITING_ANY_SIEVE = (b"", NYSE.encode(), NASDAQ.encode())
NO_LISTING = b"-"  # Told this, the book forgets a symbol's listing.


def likely_listings(given: NDArray[Any]) -> dict[bytes, bytes]:
    """The listing of each other spelling that the tape may use, where a sieve would not allow for it untold."""
    listed = given[["symbol", "listing"]][spelling.may_vary(given["symbol"])].tolist()
    roots = {spelling.root(symbol) for symbol, listing in listed if listing not in SUITING_ANY_SIEVE} - {b""}
    own = {symbol: listing for symbol, listing in listed if listing and spelling.root(symbol) in roots}
    likely: dict[bytes, bytes] = {}
    # Where two symbols share a spelling, the less ambiguous one comes later, and so its listing stands.
    for symbol in sorted(own, key=spelling.meanings, reverse=True):
        likely |= dict.fromkeys(sorted(spelling.other_spellings(symbol) - own.keys()), own[symbol])
    return {symbol: listing for symbol, listing in likely.items() if listing not in SUITING_ANY_SIEVE}


class LentListings:
    """The book needs each symbol's listing to judge its trades. A lent one is taken back if its match is undone."""

    def __init__(self, number: Number) -> None:
        self._number = number
        self.by_row: dict[int, bytes] = {}
        self._before_sieving: dict[int, bytes] | None = None  # This is None on a day that no sieve feeds.

    def note_before_sieving(self, listings: dict[int, bytes]) -> None:
        """Records the listings that the book was lent, by row, before a sieve began to drop ticks."""
        self._before_sieving = listings
        self.by_row |= listings

    def update(
        self,
        symbols: Sequence[bytes],
        rows: NDArray[np.uint32],
        matched: NDArray[Any],
        given_listings: NDArray[Any],
        seen: NDArray[np.bool_],
    ) -> None:
        """Tells the book of the listings that matching has given to the symbols of one root, or has taken back.

        A security whose ticks were sieved for another listing may lack some, so it gets a flaw in `matched`.
        """
        for at in np.flatnonzero((seen | matched["known"]) & (given_listings == b"")).tolist():
            row, listing = int(rows[at]), matched["listing"][at].item()
            if listing != self.by_row.get(row, b""):
                told = np.array([listing or NO_LISTING], SECURITY_DTYPE["listing"])
                self._number(np.array([symbols[at]], SECURITY_DTYPE["symbol"]), told)
                self.by_row[row] = listing
            needed = b"" if listing in SUITING_ANY_SIEVE else listing
            if self._before_sieving is not None and seen[at] and self._before_sieving.get(row, b"") != needed:
                matched["flaws"][at] |= flaws.SPELLING.bit

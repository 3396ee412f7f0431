"""Reference data: what the closing rules need to know of a security besides its trades."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market.exchanges import market_letter

DEFAULT_ROUND_LOT = 100 * 10**6
PRICES = ("prior_close", "transfer_close", "derived_price", "alternate_close")
OF_ONE_DAY = (*PRICES, "short_sale_restricted")
STATUSES = ("final", "doubtful", "provisional")  # of several that hold, the last counts
FINAL, DOUBTFUL, PROVISIONAL = range(3)
# The exchanges keep these for tests, so they need no master file. Nasdaq's come in both of their spellings.
TEST_SYMBOLS = frozenset(
    [b"Z%cZZ%sT" % (letter, gap) for letter in b"ABCJVWX" for gap in (b"", b" ")]
    + [b"%cTEST%s" % (letter, suffix) for letter in b"ACMNPZ" for suffix in (b"", *(b" %c" % x for x in range(65, 91)))]
    + [b"ZVZZC", b"ZVZZ C", b"ZXYZ A", b"ZVV", b"ZBZX", b"ZTST", b"ZEXIT", b"ZIEXT", b"ZXIET"]
)

# Prices and the round lot are millionths, and zero in any field means that it is not given.
SECURITY_DTYPE = np.dtype(
    [
        ("symbol", _kernel.TICK_DTYPE["symbol"]),
        ("old_symbol", _kernel.TICK_DTYPE["symbol"]),
        ("listing", "S1"),
        ("known", "?"),  # it gets a close even if it never trades
        ("etp", "i1"),  # 1 if it is one, and -1 if it is not
        ("test", "?"),
        ("short_sale_restricted", "?"),
        ("prior_status", "u1"),
        ("of_prior", "?"),  # the prior day's closes name it, and gave any prior close that it has
        ("has_action", "?"),
        ("date", "i4"),  # the day number from which its row holds
        ("listed_on", "i4"),  # That of the row or rename that gave its listing, or 0 if the row had no date.
        ("flaws", "i8"),
        ("round_lot", "i8"),
        ("unadjusted_close", "i8"),  # its prior close as given
        *((name, "i8") for name in PRICES),
    ],
    align=True,
)

_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n"), False
)


def _flag(value: object, name: str) -> bool:
    try:
        return _FLAGS[str(value).strip().lower()]
    except KeyError:
        raise DataError(f"{name} {value!r} is not true or false") from None


def _round_lot(value: object) -> int:
    size = _kernel.size_e6(value, "round_lot")
    if size == 0 or size % 10**6:
        raise DataError(f"round_lot {value!r} is not a positive whole number of shares")
    return size


# Each returns what SECURITY_DTYPE holds.
CONVERTERS: dict[str, Callable[[Any], object]] = {
    "symbol": _kernel.symbol_bytes,
    "listing": lambda value: market_letter(value).encode(),
    "round_lot": _round_lot,
    "etp": lambda value: 1 if _flag(value, "etp") else -1,
    **{name: partial(_flag, name=name) for name in ("test", "short_sale_restricted")},
    **{name: partial(_kernel.price_e6, name=name) for name in PRICES},
}


def symbol_names(symbols: Iterable[str]) -> list[bytes]:
    """A lone string is one symbol, not a list of letters."""
    return [_kernel.symbol_bytes(symbol) for symbol in ([symbols] if isinstance(symbols, str) else symbols)]

"""What a test session hands on to the day after it, in place of its own closes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.day import Day
from pyocp.engine.directory import securities
from pyocp.market.flaws import OF_PRIOR_CLOSES


def real_closes(session: Day) -> NDArray[Any]:
    """The closes of the real trading day before a test session, in that day's symbols and terms. Hold the lock.

    They are those that the session was opened with. An undated price that it was given only fills a gap in them, and a
    price that is dated on the session is for the session alone.
    """
    held, reference = session.outlook.real_closes.copy(), session.reference()
    old_symbols = {one.symbol: one.old_symbol for one in session.directory.actions.values() if one.old_symbol}
    todays = session.book.describe(np.arange(len(reference), dtype=np.uint32))["symbol"].tolist()
    given = securities(
        [old_symbols.get(symbol, symbol) for symbol in todays],
        prior_close=reference["unadjusted_close"],
        short_sale_restricted=reference["short_sale_restricted"],
        flaws=reference["flaws"] & OF_PRIOR_CLOSES,
    )
    # What was noticed in reading the prior closes is marked on the session's rows, and still holds.
    marks = dict(given[given["flaws"] != 0][["symbol", "flaws"]].tolist())
    held["flaws"] |= np.array([marks.get(symbol, 0) for symbol in held["symbol"].tolist()], np.int64)
    is_undated = (reference["date"] == 0) & ~reference["of_prior"]
    given = given[is_undated & ((given["prior_close"] > 0) | given["short_sale_restricted"])]
    given = given[~np.isin(given["symbol"], held["symbol"][held["prior_close"] > 0])]
    return np.concatenate([held[~np.isin(held["symbol"], given["symbol"])], given])

"""Tells a table of one trade date, which starts on the evening before, from a table of one calendar date.

A clock time from 21:00 is of the evening before its date in the first, and of that date's own evening in the second.
"""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.market import clock

_SATURDAY = 5


def starts_on_eve(times: NDArray[np.int64], symbols: NDArray[Any]) -> bool:
    """Whether the first rows of a table, each read on its own date, begin with the evening."""
    date = clock.to_datetime(int(times[0])).date()
    if date.weekday() >= _SATURDAY:  # It is no trade date, and Sunday's evening is Monday's.
        return False
    midnight = clock.at(date, dt.time())
    of_date = (times >= midnight) & (times < midnight + clock.DAY)
    times, symbols = times[of_date], symbols[of_date]
    is_evening = times >= clock.at(date, clock.DAY_ROLL)
    if not is_evening.any():
        return False
    steps = np.diff(times)[is_evening[1:] == is_evening[:-1]]
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):  # The newest row is first.
        return False
    # In order of symbol, the first security may have no overnight trades, so the first that has any decides.
    first = int(is_evening.argmax())
    own_daytime = np.flatnonzero((symbols == symbols[first]) & ~is_evening)
    return first == 0 or (len(own_daytime) > 0 and int(own_daytime[0]) > first)

"""Python values that are to be cells, and the lines that the kernel writes of them."""

import datetime as dt

import numpy as np

from pyocp import _kernel


def is_missing(value: object) -> bool:
    """None, NaN, or pandas' NA or NaT."""
    return (
        value is None or (isinstance(value, float) and value != value) or type(value).__name__ in ("NAType", "NaTType")
    )


def is_naive(time: object) -> bool:
    """Whether it is a date and time with no zone. As text it would be read as Eastern, though it is often UTC."""
    if isinstance(time, dt.datetime):
        return time.tzinfo is None and not is_missing(time)
    return isinstance(time, np.datetime64)


def padded(lines: bytes) -> tuple[bytes, int]:
    """What Rows.parse takes."""
    return lines + bytes(_kernel.PADDING), len(lines)

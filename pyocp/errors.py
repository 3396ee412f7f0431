"""What pyocp raises and warns of."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path


class DataError(ValueError):
    """The data is wrong or unreadable. The message says where and why."""


class DataWarning(UserWarning):
    """The data was used, but part of it was set aside or looks wrong."""


class CallError(ValueError):
    """The arguments are wrong, whatever the data holds."""


def warn(message: str) -> None:
    """Issue a DataWarning that points at the caller's own code."""
    package, level, frame = str(Path(__file__).parent), 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def amount_problem(problem: str, limit_e6: int) -> str:
    """Why a price or size is refused, to follow its value."""
    return {
        "empty": "is empty",
        "negative": "is negative",
        "too_large": f"is not below the limit of {limit_e6 // 10**6:,}",
        "too_precise": "has more than six decimals",
    }.get(problem, "is not a finite number")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few of a list."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"

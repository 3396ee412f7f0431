"""Python values as lines of text for the native parser."""

import math
from collections.abc import Iterable

import numpy as np

from pyocp import _kernel

_UNSAFE = str.maketrans({'"': "'", "\n": "?", _kernel.ARROW_DELIMITER: "?"})


def is_missing(value: object) -> bool:
    """None, NaN, or pandas' NA or NaT."""
    return (
        value is None or (isinstance(value, float) and value != value) or type(value).__name__ in ("NAType", "NaTType")
    )


def cell(value: object) -> str:
    """As the Arrow reader writes the same value."""
    if type(value) is int:
        return str(value)
    if is_missing(value):
        return ""
    if isinstance(value, float) and math.isfinite(value) and abs(value) < 9e15:
        return f"{value:.6f}".rstrip("0").rstrip(".")
    if isinstance(value, list | tuple | np.ndarray):
        return " ".join(map(cell, value))[:200]
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value))[:200].translate(_UNSAFE)


def as_line(cells: Iterable[str]) -> bytes:
    return (_kernel.ARROW_DELIMITER.join(cells) + "\n").encode("utf-8", "replace")


def padded(lines: bytes) -> tuple[bytes, int]:
    """What Rows.parse takes."""
    return lines + bytes(_kernel.PADDING), len(lines)


def as_text(rows: Iterable[Iterable[str]]) -> tuple[bytes, int]:
    return padded(b"".join(map(as_line, rows)))

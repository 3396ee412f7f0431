"""Operations that mean the same for one security's plain numbers as for many securities' NumPy columns.

Each rule is written once, and runs on both. Its annotations are those of one security, so an `int` or a `bool` may be
a column of them. Python's own logic cannot take a column, so the rules spell it like this:

    a if condition else b       where(condition, a, b)
    a or b, of numbers          first(a, b)
    a and b, a or b, of flags   a & b, a | b
    not a                       no(a)

A plain number beside a column stands for that number in every row. What all the securities share, such as their
listing market or a setting, is never a column, and takes a plain `if`.
"""

from typing import Any

import numpy as np


def where(condition: bool, value: int, otherwise: int) -> int:
    if type(condition) is bool:
        return value if condition else otherwise
    column: Any = np.where(condition, value, otherwise)
    return column


def first(value: int, otherwise: int) -> int:
    """Gives `value`, or `otherwise` where `value` is 0."""
    return (value or otherwise) if type(value) is int else where(value != 0, value, otherwise)


def no(value: int) -> bool:
    """Holds where a flag is false, or a number is 0."""
    return value == 0


def anywhere(value: int) -> bool:
    """Whether any security has a value other than 0. This is never a column, so it can spare work that none needs."""
    return value != 0 if isinstance(value, int) else bool(np.count_nonzero(value))

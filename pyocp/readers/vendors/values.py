"""What the vendors' modules share in reading codes and JSON values."""

import base64
from collections.abc import Mapping
from typing import Any

from pyocp.readers.shapes import Message


def by_number(letters: dict[int, str]) -> str:
    """Sale conditions as the tape's letters, in the place of the vendor's number for each.

    One that is always eligible on the one feed that has it is a blank, which means the same on both. A number with
    no known meaning is ?, so its trade is left out and reported.
    """
    return "".join(letters.get(number, "?") for number in range(max(letters) + 1))


def code_table(letters: Mapping[str, str]) -> str:
    """The table of a Shape's code, from letters by their numbers as text."""
    return by_number({int(number): letter or " " for number, letter in letters.items()})


def renamed(fields: Message, keys: Mapping[str, str]) -> dict[str, Any]:
    return {keys[name]: value for name, value in fields.items() if name in keys}


def listed(value: object) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def from_base64(token: object) -> str:
    """Empty if it is none. Vendors promise nothing about their tokens, so no caller may need this to work."""
    try:
        return base64.urlsafe_b64decode(f"{token}==").decode()
    except ValueError:
        return ""

"""Vendors' numbers for sale conditions, exchanges and reporting facilities, as the tape's letters.

A condition that is always eligible on the one feed that has it maps to a blank, which means the same on both.
A number with no known meaning maps to ?, so its trade is left out and reported.
"""


def _by_number(letters: dict[int, str]) -> str:
    return "".join(letters.get(number, "?") for number in range(max(letters) + 1))


POLYGON_CONDITIONS = _by_number(
    {2: "W", 5: "G", 7: "C", 8: "6", 9: "X", 10: "4", 12: "T", 13: "U", 14: "F", 15: "M", 16: "Q", 17: "O", 18: "5"}
    | {19: "6", 20: "N", 21: "H", 22: "P", 23: "K", 24: "K", 25: "O", 28: "5", 29: "R", 30: "L", 31: "L", 32: "Z"}
    | {33: "Z", 35: "V", 37: "I", 38: "9", 52: "V", 53: "7"}
    | dict.fromkeys([0, 1, 3, 4, 6, 11, 27, 34, 36], " ")
    | dict.fromkeys([41, *range(57, 72)], " ")  # flags, not sale conditions
)
POLYGON_EXCHANGES = {str(number): letter for number, letter in enumerate("ABCDEIJKMNPTSLVWXYZHUGF", 1)}
POLYGON_FACILITIES = {"0": "", "201": "N", "202": "Q", "203": "B"}

# By bit.
LEAN_CONDITIONS = _by_number(
    {1: "C", 2: "N", 3: "R", 5: "F", 6: "O", 7: "6", 8: "5", 9: "4", 10: "T", 11: "L", 13: "T", 14: "Z", 18: "V"}
    | {20: "W", 21: "X", 22: "H", 23: "K", 24: "M", 25: "P", 26: "Q", 31: "I"}
    | dict.fromkeys([0, 4, 12, 15, 16, 17, 19, 27, 28, 29], " ")
)

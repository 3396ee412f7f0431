"""Closes as a table for people. Padded by hand, as a layout library takes seconds over a whole market."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import click

from pyocp import Close


def _aligned_prices(prices: Sequence[Decimal | None]) -> list[str]:
    """Lined up on the decimal point."""
    parts = [("-", "", "") if price is None else str(price).partition(".") for price in prices]
    whole, decimals = (max((len(part[i]) for part in parts), default=0) for i in (0, 2))
    return [f"{before:>{whole}}{point or ' '}{after:<{decimals}}" for before, point, after in parts]


def format_table(closes: Iterable[Close]) -> str:
    """One block for each day. Notes are numbered, and spelt out once at the end."""
    days: dict[str, list[Close]] = {}
    for close in closes:
        days.setdefault(f"{close.date}" + (f", as of {_as_of(close)} ET" if close.as_of else ""), []).append(close)
    numbers: dict[str, int] = {}
    blocks = [click.style(title, bold=True) + "\n" + _block(rows, numbers) for title, rows in days.items()]
    if numbers:
        blocks.append("".join(f"[{number}] {note}\n" for note, number in numbers.items()))
    return "\n".join(blocks) or "No securities.\n"


def _as_of(close: Close) -> str:
    assert close.as_of is not None
    return close.as_of.strftime("%H:%M:%S" if close.as_of.date() == close.date else "%Y-%m-%d %H:%M:%S")


def _block(closes: list[Close], numbers: dict[str, int]) -> str:
    columns = {
        "Symbol": [close.symbol for close in closes],
        "Price": _aligned_prices([close.price for close in closes]),
        "Method": [close.method for close in closes],
        "Listing": [close.listing or "-" for close in closes],
        "Rule": [close.rule or "-" for close in closes],
    }
    if any(close.computed != close.price for close in closes):
        columns["Computed"] = _aligned_prices([close.computed for close in closes])
    if any(close.published not in (None, close.price) for close in closes):
        columns["Published"] = _aligned_prices([close.published for close in closes])
    if any(close.notes for close in closes):
        columns["Notes"] = [
            "".join(f"[{numbers.setdefault(note, len(numbers) + 1)}]" for note in close.notes) for close in closes
        ]
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    header, *rows = (
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in [columns, *zip(*columns.values(), strict=True)]
    )
    return "\n".join([click.style(header, underline=True), *rows, ""])

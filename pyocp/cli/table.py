"""Closes as a table for people."""

from collections.abc import Iterable

import click

from pyocp import Close
from pyocp.cli.output import styled
from pyocp.results.text_table import aligned_prices, lay_out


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
        "Price": aligned_prices([close.price for close in closes]),
        "Method": [close.method for close in closes],
        "Listing": [close.listing or "-" for close in closes],
        "Rule": [close.rule or "-" for close in closes],
    }
    if any(close.computed != close.price for close in closes):
        columns["Computed"] = aligned_prices([close.computed for close in closes])
    if any(close.published not in (None, close.price) for close in closes):
        columns["Published"] = aligned_prices([close.published for close in closes])
    if any(close.short_sale_restricted_until for close in closes):
        columns["Short sales restricted until"] = [str(close.short_sale_restricted_until or "-") for close in closes]
    if any(close.notes for close in closes):
        columns["Notes"] = [
            "".join(f"[{numbers.setdefault(note, len(numbers) + 1)}]" for note in close.notes) for close in closes
        ]
    return styled(lay_out(columns))

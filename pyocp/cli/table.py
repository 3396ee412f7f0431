"""Closes as a table for people."""

import collections
from collections.abc import Iterable

import click

from pyocp import Close
from pyocp.cli.output import styled
from pyocp.results.preview import tally
from pyocp.results.text_table import aligned_prices, lay_out

_COLOURS = {"final": None, "provisional": "yellow", "doubtful": "red"}


def format_table(closes: Iterable[Close]) -> str:
    """One block for each day. Notes are numbered, and spelt out once, before a count of each status."""
    days: dict[str, list[Close]] = {}
    for close in closes:
        days.setdefault(f"{close.date}" + (f", as of {_as_of(close)} ET" if close.as_of else ""), []).append(close)
    numbers: dict[str, int] = {}
    blocks = [click.style(title, bold=True) + "\n" + _block(rows, numbers) for title, rows in days.items()]
    if numbers:
        blocks.append("".join(f"[{number}] {note}\n" for note, number in numbers.items()))
    counts = collections.Counter(close.status for rows in days.values() for close in rows)
    return "\n".join([*blocks, tally(counts) + "\n"]) if blocks else "No securities.\n"


def _as_of(close: Close) -> str:
    assert close.as_of is not None
    return close.as_of.strftime("%H:%M:%S" if close.as_of.date() == close.date else "%Y-%m-%d %H:%M:%S")


def _block(closes: list[Close], numbers: dict[str, int]) -> str:
    columns = {
        "Symbol": [close.symbol for close in closes],
        "Price": aligned_prices([close.price for close in closes]),
        "Status": [close.status if close.status == "final" else close.status.upper() for close in closes],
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
    header, *lines = lay_out(columns)
    colours = (_COLOURS[close.status] for close in closes)
    return styled(
        [header, *(click.style(line, fg=fg) if fg else line for line, fg in zip(lines, colours, strict=True))]
    )

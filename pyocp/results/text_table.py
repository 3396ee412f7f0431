"""Text in columns. Padded by hand, as a layout library takes seconds over a whole market."""

from collections.abc import Mapping, Sequence
from decimal import Decimal


def aligned_prices(prices: Sequence[Decimal | None]) -> list[str]:
    """Lined up on the decimal point."""
    parts = [("-", "", "") if price is None else f"{price:f}".partition(".") for price in prices]
    whole, decimals = (max((len(part[i]) for part in parts), default=0) for i in (0, 2))
    return [f"{before:>{whole}}{point or ' '}{after:<{decimals}}" for before, point, after in parts]


def lay_out(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """The header, and then each row."""
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in [columns, *zip(*columns.values(), strict=True)]
    ]

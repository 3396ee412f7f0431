"""Millionths as text and as decimals."""

from decimal import Decimal

from pyocp._kernel import price_text


def format_millionths(value: int, least_decimals: int = 2, places: int = 6) -> str:
    """Of any size, unlike the kernel's `price_text`, which is quicker. Other `places` are for finer units."""
    whole, fraction = divmod(value, 10**places)
    decimals = f"{fraction:0{places}d}".rstrip("0").ljust(least_decimals, "0")
    return f"{whole}.{decimals}" if decimals else str(whole)


def to_price_or_zero(value: int) -> Decimal:
    """Built from text, which no decimal context can round."""
    return Decimal(format_millionths(int(value)))


def to_price(value: int) -> Decimal | None:
    return Decimal(price_text(value)) if value else None


def to_size(value: int) -> Decimal:
    return Decimal(format_millionths(int(value), 0))

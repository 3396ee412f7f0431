"""How far one close is from another, for checking closes against published ones."""

import collections
import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pyocp.market.spelling import all_respelt
from pyocp.results.closes import Closes
from pyocp.rules import from_quotes
from pyocp.rules.day_closes import DayCloses


def _rounded(value: Fraction) -> Decimal:
    return Decimal(f"{round(value * 100)}e-2")


def in_ticks(price: Decimal | None, other: Decimal | None) -> Decimal | None:
    """A tick is a cent, or a hundredth of one below a dollar."""
    return (
        None
        if price is None or other is None
        else _rounded((Fraction(price) - Fraction(other)) * (100 if other >= 1 else 10_000))
    )


def in_basis_points(price: Decimal | None, other: Decimal | None) -> Decimal | None:
    return None if price is None or other is None else _rounded((Fraction(price) / Fraction(other) - 1) * 10_000)


class Comparison(NamedTuple):
    date: dt.date
    symbol: str
    determined: Decimal | None
    expected: Decimal
    ticks: Decimal | None
    basis_points: Decimal | None
    method: str


def compare(days: Sequence[DayCloses], against: Mapping[dt.date, Mapping[str, Decimal]] | None) -> Iterator[Comparison]:
    """Compares each official close with its price in `against`, or else each computed price with the published one."""
    found = {(close.date, close.symbol): close for close in Closes(days)}
    steps = (method for day in days for method in (day.method if against else day.computed_method))
    methods = dict(zip(found, steps, strict=True))
    if against is None:
        expected = {key: close.published for key, close in found.items() if close.published}
    else:
        expected = {}
        for date, prices in against.items():
            free = {symbol.encode() for day, symbol in found if day == date and symbol not in prices}
            spelt = all_respelt(prices, free)
            claims = collections.Counter(spelt)
            for (symbol, given), name in zip(prices.items(), spelt, strict=True):
                expected[date, name if claims[name] == 1 and (date, symbol) not in found else symbol] = given
    for key, other in sorted(expected.items()):
        close = found.get(key)
        price = None if close is None else close.computed if against is None else close.price
        distances = in_ticks(price, other), in_basis_points(price, other)
        yield Comparison(*key, price, other, *distances, methods.get(key, "none"))


def by_method(compared: Sequence[Comparison], closes: Closes) -> list[str]:
    """A line for each method. Every market has its own formula for quotes, so those are told apart."""
    tally: dict[str, list[bool]] = collections.defaultdict(list)
    for one in compared:
        market = f" on {closes[one.date, one.symbol].listing}" if one.method in from_quotes.METHODS else ""
        tally[one.method + market].append(one.determined == one.expected)
    return [f"{name}: {sum(same):,} of {len(same):,} the same" for name, same in sorted(tally.items())]

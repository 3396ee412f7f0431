"""One security's quotes in its listing market's window, and how they made its close."""

import collections
import datetime as dt
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyocp import _kernel, pickles
from pyocp.errors import counted
from pyocp.explain.trades import time_of_day
from pyocp.market import clock
from pyocp.market.prices import format_millionths, to_price
from pyocp.rules.from_quotes import Formula
from pyocp.rules.inputs import Inputs

_LEFT_OUT = {
    "counted": None,
    "unquoted": "before its first quote",
    "empty": "no bid and no offer",
    "one_sided": "one-sided",
    "crossed": "crossed",
    "wide": "spread over {max_spread}% of the midpoint",
}


@pickles.by_name
class Midpoint(NamedTuple):
    """An NBBO, from `time` until the next."""

    time: dt.datetime
    bid: Decimal | None
    ask: Decimal | None
    midpoint: Decimal | None
    weight: Decimal
    """In seconds, or in samples where the market takes those."""
    left_out: str | None
    """Why it does not count."""


@pickles.by_name
class Quotes(NamedTuple):
    midpoints: tuple[Midpoint, ...]
    end: dt.datetime
    unit: str
    """The unit of the weights, which is `second` or `sample`."""
    left_out: dict[str, Decimal]
    """The weight that does not count, by reason."""
    mean: Fraction | None
    share: int
    """The mean's share of the close, in percent. The last sale has the rest."""
    last_sale: Decimal | None


def find_quotes(spans: NDArray[Any], formula: Formula, s: Inputs) -> Quotes:
    """Describes one security's NBBOs in the formula's window, which the kernel gives as `spans`."""
    midpoints, left_out = [], collections.defaultdict[str, Decimal](Decimal)
    for time, bid, ask, weight, verdict in spans.tolist():
        why = _LEFT_OUT[_kernel.QUOTE_VERDICTS[verdict]]
        why = why and why.format(max_spread=formula.max_spread)
        amount = Decimal(weight) if formula.interval else Decimal(format_millionths(weight, 0, places=9))
        midpoint = Decimal(format_millionths(5 * (bid + ask), places=7)) if 0 < bid <= ask else None
        midpoints.append(Midpoint(clock.to_datetime(time), to_price(bid), to_price(ask), midpoint, amount, why))
        if why and weight:
            left_out[why] += amount
    mean = (s.midpoint + Fraction(s.midpoint_rest, s.midpoint_divisor)) / 10**6 if s.midpoint else None
    unit, end = "sample" if formula.interval else "second", clock.to_datetime(formula.end)
    return Quotes(tuple(midpoints), end, unit, dict(left_out), mean, formula.share(s), to_price(s.last_sale))


def shown(value: Fraction) -> str:
    """The value to eight decimals, with an ellipsis if it has more."""
    digits = format_millionths(int(value * 10**8), places=8)
    return digits if (value * 10**8).denominator == 1 else f"{digits}..."


def amount_of(weight: Decimal, unit: str) -> str:
    return f"{weight.normalize():f} {unit}{'' if weight == 1 else 's'}"


def blend(quotes: Quotes) -> str | None:
    """The sum that gives the close before its rounding."""
    if quotes.mean is None or quotes.last_sale is None or quotes.share in (0, 100):
        return None
    total = (quotes.share * quotes.mean + (100 - quotes.share) * Fraction(quotes.last_sale)) / 100
    return f"{quotes.share}% x {shown(quotes.mean)} + {100 - quotes.share}% x {quotes.last_sale} = {shown(total)}"


def step_reason(method: str, quotes: Quotes | None, s: Inputs) -> str:
    if quotes is None:
        return "its window has not opened" if s.quoted and not s.quotes_start_late else "it has no quotes in the window"
    if quotes.mean is None:
        return "no quote in the window has a midpoint that counts"
    if quotes.share == 100:
        count = sum(one.left_out is None and one.weight > 0 for one in quotes.midpoints)
        mean = f"the mean of {counted(count, 'midpoint')}"
        return mean if method == "quote_midpoint" else "there is no sale late enough to blend in"
    sale = f"the last sale, {format_millionths(s.last_sale)} at {time_of_day(s.last_sale_time)},"
    return f"{sale} {f'has a share of {100 - quotes.share}%' if quotes.share else 'stands alone'}"

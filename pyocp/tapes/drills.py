"""Replays an ordinary day as if some exchanges had been impaired."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from pyocp.engine.day import Day
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.results.close import Close
from pyocp.results.closes import Closes
from pyocp.rules import impairments
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.tapes.comparisons import in_basis_points


class Drilled(NamedTuple):
    date: dt.date
    symbol: str
    real: Decimal | None
    early: Decimal | None
    early_method: str
    early_basis_points: Decimal | None
    late: Decimal | None
    late_method: str
    late_basis_points: Decimal | None


def drill(
    day: Day, real: DayCloses, exchanges: Sequence[str], alternate: str | None, symbols: frozenset[bytes] | None
) -> list[Drilled]:
    """The closes of the exchanges' listings, had they been found impaired at the cut-off and just after it."""
    session, names = day.session, [exchange_name(exchange) for exchange in exchanges]
    symbols = symbols and frozenset(map(day.spelt, symbols))
    wanted = [
        close
        for close in Closes([real])
        if close.listing in names and (symbols is None or close.symbol.encode() in symbols)
    ]

    def under(time: int, named: str | None) -> Iterator[Close]:
        declared: list[impairments.Impairment] = []
        for exchange in exchanges:
            declared.append(impairments.checked(declared, session, exchange, time, named, symbols))
        evidence = day.evidence([close.symbol for close in wanted], real.as_of, in_force=declared)
        return iter(Closes([determine(evidence)]))

    def distance(close: Close, actual: Close) -> tuple[Decimal | None, str, Decimal | None]:
        return close.price, close.method, in_basis_points(close.price, actual.price)

    branches = under(session.alternate_cutoff, alternate), under(session.alternate_cutoff + clock.SECOND, None)
    return [
        Drilled(actual.date, actual.symbol, actual.price, *distance(early, actual), *distance(late, actual))
        for actual, early, late in zip(wanted, *branches, strict=True)
    ]

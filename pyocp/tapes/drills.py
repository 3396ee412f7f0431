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
    day: Day, real: DayCloses, exchanges: Sequence[str], alternate: str | None, symbols: Sequence[str] | None
) -> list[Drilled]:
    """The closes of the exchanges' listings, had they been found impaired at the cut-off and just after it."""
    session, names = day.session, [exchange_name(exchange) for exchange in exchanges]

    def failing_at(time: int, named: str | None) -> list[impairments.Impairment]:
        declared: list[impairments.Impairment] = []
        for exchange in exchanges:
            declared.append(impairments.checked(declared, session, exchange, time, named, symbols).spelt_by(day.spelt))
        return declared

    early, late = (
        failing_at(session.alternate_cutoff, alternate),
        failing_at(session.alternate_cutoff + clock.SECOND, None),
    )
    day.warn_of_unlisted(early, ranges=True)
    wanted = [close for close in Closes([real]) if close.listing in names and early[0].covers(close.symbol.encode())]

    def under(declared: Sequence[impairments.Impairment]) -> Iterator[Close]:
        evidence = day.evidence([close.symbol for close in wanted], real.as_of, in_force=declared)
        return iter(Closes([determine(evidence)]))

    def distance(close: Close, actual: Close) -> tuple[Decimal | None, str, Decimal | None]:
        return close.price, close.method, in_basis_points(close.price, actual.price)

    return [
        Drilled(actual.date, actual.symbol, actual.price, *distance(if_early, actual), *distance(if_late, actual))
        for actual, if_early, if_late in zip(wanted, under(early), under(late), strict=True)
    ]

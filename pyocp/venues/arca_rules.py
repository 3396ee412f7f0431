"""The numbers in NYSE Arca Rule 7.35P."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, fields
from decimal import Decimal

from pyocp import _kernel
from pyocp.errors import CallError, option
from pyocp.venues.orders import Amount

HUNDRED_PERCENT = 100 * 10**6


@dataclass(frozen=True, kw_only=True)
class ArcaRules:
    collars: Sequence[tuple[Amount | None, Amount, Amount]] = ((25, 10, 5), (50, 5, 2), (None, 3, 1))
    """Rows of a highest reference price, and the percentages at the Core Open and the close. Empty for no collars."""
    auction_nbbo_percent: Amount = 10
    """The widest spread, as a share of the midpoint, that prices the Core Open."""
    early_open_freeze: dt.timedelta = dt.timedelta(minutes=1)
    core_open_freeze: dt.timedelta = dt.timedelta(seconds=5)
    core_open_cancel_cutoff: dt.timedelta = dt.timedelta(minutes=1)
    closing_freeze: dt.timedelta = dt.timedelta(minutes=1)
    publication_lead: dt.timedelta = dt.timedelta(hours=1)
    processing_period: dt.timedelta = dt.timedelta(0)

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is dt.timedelta and not (
                isinstance(value, dt.timedelta) and dt.timedelta(0) <= value <= dt.timedelta(hours=3)
            ):
                raise CallError(f"{field.name} {value!r} is not a timedelta of up to three hours")
        _percent(self.auction_nbbo_percent, "auction_nbbo_percent")
        if not isinstance(self.collars, Sequence) or not all(map(_is_row, self.collars)):
            raise CallError("collars: each row is a price and two percentages")
        rows = tuple(
            (_highest(top), _percent(at_open, "collars"), _percent(at_close, "collars"))
            for top, at_open, at_close in self.collars
        )
        tops = [top for top, _, _ in rows[:-1] if top is not None]
        if rows and (rows[-1][0] is not None or len(tops) < len(rows) - 1 or tops != sorted(set(tops))):
            raise CallError("collars: the prices must rise, and the last row alone must have None for its price")
        object.__setattr__(self, "collars", rows)


def _is_row(row: object) -> bool:
    return isinstance(row, tuple | list) and len(row) == 3


def _highest(value: Amount | None) -> Decimal | None:
    with option("collars"):
        return None if value is None else Decimal(f"{_kernel.price_e6(value)}e-6")


def _percent(value: Amount, name: str) -> Decimal:
    with option(name):
        millionths = _kernel.price_e6(value, "percentage")
    if not 0 < millionths <= HUNDRED_PERCENT:
        raise CallError(f"{name}: {value} is not a percentage above 0 and up to 100")
    return Decimal(f"{millionths}e-6")

"""The points that the filings leave open, as settings."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from pyocp import _kernel
from pyocp.errors import CallError


@dataclass(frozen=True, kw_only=True, slots=True)
class Rules:
    """How pyocp reads the closing rules. docs/rules.md gives the reason for each default."""

    reporting_grace: dt.timedelta = dt.timedelta(seconds=10)
    """A trade reported less than this long after the close is a regular-hours trade, unless marked T or U."""

    vwap_window: dt.timedelta = dt.timedelta(minutes=5)
    """The VWAP starts this long before the close."""

    vwap_decimals: int = 6
    vwap_rounding: Literal["half_up", "half_even", "down"] = "half_up"

    vwap_includes_closing_prints: bool = True

    nyse_consolidated_last_sale: bool = False
    """Without an auction, NYSE and NYSE American take the consolidated last sale instead of their own."""

    alternate_cutoff: dt.time = dt.time(15)
    """An impairment determined at or before this Eastern time gets an alternate exchange."""

    half_day_alternate_cutoff: dt.time = dt.time(15)

    settling_time: dt.timedelta = dt.timedelta(minutes=15)
    """With no auction or published close, a close is provisional until the tape has run this long past it."""

    def __post_init__(self) -> None:
        def lasts(value: object, hours: int) -> bool:
            return isinstance(value, dt.timedelta) and dt.timedelta(0) <= value <= dt.timedelta(hours=hours)

        def is_clock(value: object) -> bool:
            return isinstance(value, dt.time) and value.tzinfo is None

        for name, good, wanted in (
            ("reporting_grace", lasts(self.reporting_grace, 4), "a timedelta of 0 to 4 hours"),
            ("settling_time", lasts(self.settling_time, 4), "a timedelta of 0 to 4 hours"),
            ("vwap_window", lasts(self.vwap_window, 24), "a timedelta of 0 to 24 hours"),
            ("vwap_decimals", type(self.vwap_decimals) is int and 0 <= self.vwap_decimals <= 6, "0 to 6"),
            ("vwap_rounding", self.vwap_rounding in _kernel.ROUNDINGS, " or ".join(_kernel.ROUNDINGS)),
            ("vwap_includes_closing_prints", isinstance(self.vwap_includes_closing_prints, bool), "a bool"),
            ("nyse_consolidated_last_sale", isinstance(self.nyse_consolidated_last_sale, bool), "a bool"),
            ("alternate_cutoff", is_clock(self.alternate_cutoff), "a datetime.time without a zone"),
            ("half_day_alternate_cutoff", is_clock(self.half_day_alternate_cutoff), "a datetime.time without a zone"),
        ):
            if not good:
                raise CallError(f"{name} must be {wanted}, not {getattr(self, name)!r}")

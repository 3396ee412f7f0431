"""The points that the filings leave open, as settings."""

import dataclasses
import datetime as dt
import operator
from dataclasses import dataclass
from typing import Any, Literal

from pyocp import _kernel
from pyocp.errors import CallError, option
from pyocp.market.clock import DateLike, to_date

_MINUTE, _SECOND = dt.timedelta(minutes=1), dt.timedelta(seconds=1)


@dataclass(frozen=True, kw_only=True, slots=True)
class Rules:
    """How pyocp reads the closing rules. docs/rules.md gives the reason for each default."""

    reporting_grace: dt.timedelta = dt.timedelta(seconds=10)
    """A trade reported less than this long after the close is a regular-hours trade, unless marked T or U.

    Left at its default, it is the time that reporters were allowed on the day."""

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

    nasdaq_odd_lot_last_sale: bool = True
    """With no cross, Nasdaq's own last sale in a security that it lists may be an odd lot."""

    # The rest are the figures of closes from quotes that have not been checked against the rules' text.

    arca_blend_edges: tuple[dt.timedelta, ...] = tuple(minutes * _MINUTE for minutes in (5, 4, 3, 2, 1))
    arca_blend_weights: tuple[int, ...] = (40, 30, 20, 10, 0)
    """The midpoint's share in percent, if the last sale is at most the matching edge before the close."""

    nasdaq_first_sample: dt.timedelta = 2 * _MINUTE
    nasdaq_last_sample: dt.timedelta = 5 * _SECOND
    """Both are times before the close."""

    nasdaq_sample_interval: dt.timedelta = _SECOND

    nasdaq_max_spread: int | None = 10
    bzx_max_spread: int | None = None
    """In percent of the midpoint. A wider quote is left out."""

    bzx_quote_window: dt.timedelta = 5 * _MINUTE
    bzx_last_sale_window: dt.timedelta = 5 * _MINUTE
    """A last sale that is at most this long before the close stands alone."""

    quote_decimals: int = 4
    quote_rounding: Literal["half_up", "half_even", "down"] = "half_up"

    in_force_on: DateLike | None = None
    """Apply the rules of this date to every day, instead of each day's own. It is kept as a `datetime.date`."""

    def __post_init__(self) -> None:
        if self.in_force_on is not None:
            with option("--rules-of"):
                object.__setattr__(self, "in_force_on", to_date(self.in_force_on))

        def lasts(value: object, hours: int) -> bool:
            return isinstance(value, dt.timedelta) and dt.timedelta(0) <= value <= dt.timedelta(hours=hours)

        def is_clock(value: object) -> bool:
            return isinstance(value, dt.time) and value.tzinfo is None

        def is_within(value: object, most: int, least: int = 0) -> bool:
            return type(value) is int and least <= value <= most

        def is_span(value: Any) -> bool:
            return lasts(value, 1) and bool(value)

        edges, weights, first = self.arca_blend_edges, self.arca_blend_weights, self.nasdaq_first_sample
        edges_fall = type(edges) is tuple and all(map(is_span, edges)) and all(map(operator.gt, edges, edges[1:]))
        span, percent = "a timedelta of more than 0, up to an hour", "None, or a whole percentage from 1 to 200"
        for name, good, wanted in (
            ("reporting_grace", lasts(self.reporting_grace, 4), "a timedelta of 0 to 4 hours"),
            ("settling_time", lasts(self.settling_time, 4), "a timedelta of 0 to 4 hours"),
            ("vwap_window", lasts(self.vwap_window, 24), "a timedelta of 0 to 24 hours"),
            ("vwap_decimals", is_within(self.vwap_decimals, 6), "0 to 6"),
            ("vwap_rounding", self.vwap_rounding in _kernel.ROUNDINGS, " or ".join(_kernel.ROUNDINGS)),
            ("vwap_includes_closing_prints", isinstance(self.vwap_includes_closing_prints, bool), "a bool"),
            ("nyse_consolidated_last_sale", isinstance(self.nyse_consolidated_last_sale, bool), "a bool"),
            ("alternate_cutoff", is_clock(self.alternate_cutoff), "a datetime.time without a zone"),
            ("half_day_alternate_cutoff", is_clock(self.half_day_alternate_cutoff), "a datetime.time without a zone"),
            ("nasdaq_odd_lot_last_sale", isinstance(self.nasdaq_odd_lot_last_sale, bool), "a bool"),
            ("arca_blend_edges", edges_fall, "a tuple of falling timedeltas of more than 0, up to an hour"),
            (
                "arca_blend_weights",
                type(weights) is tuple
                and edges_fall
                and [is_within(one, 100) for one in weights] == [True] * len(edges),
                "a tuple with a whole percentage for each of arca_blend_edges",
            ),
            ("nasdaq_first_sample", is_span(first), span),
            (
                "nasdaq_last_sample",
                is_span(first) and is_span(self.nasdaq_last_sample) and self.nasdaq_last_sample <= first,
                "a timedelta of more than 0, up to nasdaq_first_sample",
            ),
            ("nasdaq_sample_interval", is_span(self.nasdaq_sample_interval), span),
            ("nasdaq_max_spread", self.nasdaq_max_spread is None or is_within(self.nasdaq_max_spread, 200, 1), percent),
            ("bzx_max_spread", self.bzx_max_spread is None or is_within(self.bzx_max_spread, 200, 1), percent),
            ("bzx_quote_window", is_span(self.bzx_quote_window), span),
            ("bzx_last_sale_window", lasts(self.bzx_last_sale_window, 1), "a timedelta of 0 to 1 hour"),
            ("quote_decimals", is_within(self.quote_decimals, 6), "0 to 6"),
            ("quote_rounding", self.quote_rounding in _kernel.ROUNDINGS, " or ".join(_kernel.ROUNDINGS)),
        ):
            if not good:
                raise CallError(f"{name} must be {wanted}, not {getattr(self, name)!r}")


def _restore(rules: Rules, state: list[Any]) -> None:
    """A pickle lacks the settings that were added after it was made, and those take their defaults."""
    defaults = [field.default for field in dataclasses.fields(Rules)]
    for name, value in zip(Rules.__slots__, [*state, *defaults[len(state) :]], strict=True):
        object.__setattr__(rules, name, value)


# Early releases of Python 3.11 would overwrite a method of this name in the class.
Rules.__setstate__ = _restore  # type: ignore[attr-defined]

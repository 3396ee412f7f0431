"""What the rules read.

Each rule is written once, with operators that mean the same for one security's numbers as for many securities' NumPy
columns. Prices are millionths of a dollar, and 0 is none.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from pyocp.market.securities import DEFAULT_ROUND_LOT

# What the rules add, besides the short sale test's results.
# One security's inputs have room for these from the start, which is quicker than growing.
WORKED_OUT = (
    *("sip_differs", "round_lot_known", "from_quotes", "by_quotes", "computed", "computed_step", "price", "step"),
    *("calculated", "by_alternate", "carried_over", "prior_is_todays", "before_close", "tape_has_run", "awaited"),
    "always",
)


class Inputs:
    """The kernel's facts and the reference data by name, and what has been worked out from them."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.__dict__ = values

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


def no(value: Any) -> Any:
    return value == 0


def first(value: Any, otherwise: Any) -> Any:
    """`value` where it is not 0."""
    return value + otherwise * (value == 0)


def anywhere(value: Any) -> bool:
    return value != 0 if isinstance(value, int) else bool(np.count_nonzero(value))


def can_be_asked_for(s: Inputs) -> Any:
    """By name, a security that only the prior day knows of has an answer too."""
    return s.seen | s.known | s.short_sale_restricted | (s.prior_close > 0)


def with_prior_close(s: Inputs) -> Inputs:
    s.prior_close = first(s.prior_close, s.sip_prior_close)
    return s


def combined(s: Inputs) -> Inputs:
    """The caller's word outranks the SIP's."""
    s.sip_differs = (s.prior_close > 0) & (s.sip_prior_close > 0) & (s.prior_close != s.sip_prior_close)
    s.round_lot_known = (s.round_lot | s.sip_round_lot) > 0
    s.round_lot = first(first(s.round_lot, s.sip_round_lot), DEFAULT_ROUND_LOT)
    s.etp = first(s.etp, 1 * s.sip_etp - s.sip_not_etp)
    s.test = s.test | s.sip_test
    return with_prior_close(s)

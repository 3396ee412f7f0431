"""What the rules read.

Each rule is written once, with operators that mean the same for one security's numbers as for many securities' NumPy
columns. Prices are millionths of a dollar, and 0 is none.
"""

from types import SimpleNamespace
from typing import Any

from pyocp.market.securities import DEFAULT_ROUND_LOT

Inputs = SimpleNamespace  # the kernel's facts and the reference data by name, and what has been worked out from them


def no(value: Any) -> Any:
    return value == 0


def first(value: Any, otherwise: Any) -> Any:
    """`value` where it is not 0."""
    return value + otherwise * (value == 0)


def combined(values: dict[str, Any]) -> Inputs:
    """The caller's word outranks the SIP's."""
    s = Inputs(**values)
    s.sip_differs = (s.prior_close > 0) & (s.sip_prior_close > 0) & (s.prior_close != s.sip_prior_close)
    s.prior_close = first(s.prior_close, s.sip_prior_close)
    s.round_lot_known = (s.round_lot | s.sip_round_lot) > 0
    s.round_lot = first(first(s.round_lot, s.sip_round_lot), DEFAULT_ROUND_LOT)
    s.etp = first(s.etp, 1 * s.sip_etp - s.sip_not_etp)
    s.test = s.test | s.sip_test
    return s

"""Warns where prior closes were given, but reached too few securities."""

import numpy as np

from pyocp.errors import counted, some, warn
from pyocp.rules.evidence import Evidence

# A few lack one on any day: new listings, and those that did not trade the day before.
_FEWEST, _ONE_IN = 10, 20


def warn_of_missing_priors(evidence: Evidence) -> bool:
    """Returns whether it did."""
    reference, facts = evidence.reference, evidence.facts
    traded = facts["seen"] & ~reference["test"]
    priced = reference["prior_close"] | reference["transfer_close"] | reference["derived_price"]
    lacking = evidence.symbols[traded & (priced == 0) & (facts["sip_prior_close"] == 0)]
    if len(lacking) < _FEWEST or len(lacking) * _ONE_IN < np.count_nonzero(traded):
        return False
    warn(
        f"{evidence.session.date}: prior closes were given, but not for {len(lacking):,} of the "
        f"{counted(int(traded.sum()), 'security', 'securities')} with ticks, which so have no short sale test: "
        f"{some(lacking.astype(str).tolist())}"
    )
    return True

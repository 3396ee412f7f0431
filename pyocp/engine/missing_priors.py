"""Finds where prior closes were given, but reached too few securities."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.errors import counted, some
from pyocp.market import flaws
from pyocp.market.findings import Findings
from pyocp.rules.evidence import Evidence

# A few lack one on any day: new listings, and those that did not trade the day before.
_FEWEST, _ONE_IN = 10, 20


def missing_priors(evidence: Evidence) -> Findings:
    facts = evidence.facts
    return among(
        evidence.session.date, evidence.symbols, evidence.reference, facts["seen"], facts["sip_prior_close"] > 0
    )


def among(
    date: dt.date, symbols: NDArray[Any], reference: NDArray[Any], seen: NDArray[np.bool_], by_sip: NDArray[np.bool_]
) -> Findings:
    """Each array has a row for each security. `by_sip` says whether the SIP has sent its prior close."""
    findings, traded = Findings(), seen & ~reference["test"]
    priced = reference["prior_close"] | reference["transfer_close"] | reference["derived_price"]
    unpriced = ~reference["test"] & (priced == 0) & ~by_sip
    lacking = symbols[traded & unpriced].astype(str).tolist()
    if len(lacking) >= _FEWEST and len(lacking) * _ONE_IN >= np.count_nonzero(traded):
        findings.add(
            flaws.MISSING_PRIOR,
            f"prior closes were given, but not for {len(lacking):,} of the "
            f"{counted(int(traded.sum()), 'security', 'securities')} with ticks, which so have no short sale test: "
            f"{some(lacking)}",
            date,
            symbols=symbols[unpriced].astype(str).tolist(),  # Those with no ticks need theirs most.
        )
    return findings

"""What goes wrong in making one day's closes the next day's prior closes."""

import numpy as np

from pyocp.errors import some
from pyocp.market import flaws
from pyocp.market.findings import notice, warn_of_rows
from pyocp.market.securities import PROVISIONAL
from pyocp.market.spelling import other_spellings
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import Evidence
from pyocp.tapes.request import Request


def check_chain(prior: DayCloses, evidence: Evidence, request: Request) -> None:
    date = evidence.session.date
    if request.as_of is not None and (prior.status == PROVISIONAL).any():  # a tape that ends early has its own warning
        when = "the close of" if prior.before_close else "the last late reports of"
        text = f"{date}: its prior closes are as of a time before {when} {prior.date}, and so are not final"
        warn_of_rows(flaws.PRIOR_PROVISIONAL.name, text)
    carried = np.concatenate([evidence.symbols, evidence.reference["old_symbol"]])
    absent, today = prior.symbol[(prior.price > 0) & ~np.isin(prior.symbol, carried)].tolist(), set(carried.tolist())
    today.difference_update(prior.symbol.tolist())
    if lost := [symbol.decode() for symbol in absent if today.isdisjoint(other_spellings(symbol))]:
        notice(
            flaws.NO_ROW_TO_CARRY,
            f"{date}: no ticks, so no close to carry on, for {some(lost)}: list them in --securities to keep them",
        )

"""Makes each day's closes the next day's prior closes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.day import Day
from pyocp.errors import some, warn
from pyocp.market.securities import FROM_PRIOR_DAY, OF_ONE_DAY, SECURITY_DTYPE
from pyocp.rules.day_closes import DayCloses
from pyocp.tapes.request import Request


def give_prior(day: Day, prior: NDArray[Any]) -> None:
    for name in FROM_PRIOR_DAY:
        day.add_securities(prior[prior[name] != 0], [name], known=False)


def follow(last: DayCloses, day: Day, request: Request) -> None:
    """For a day after the first of a run."""
    if request.securities is not None:  # its prices are of the first day
        later = np.zeros(len(request.securities), SECURITY_DTYPE)
        later["symbol"] = request.securities["symbol"]
        day.add_securities(later, OF_ONE_DAY)
    if last.date == (previous := request.calendar.previous_trading_day(day.session.date)):
        give_prior(day, last.as_prior())
    else:
        warn(f"{day.session.date}: the input lacks the prior trading day, {previous}, so there are no prior closes")


def check_chain(prior: DayCloses, day: DayCloses, request: Request) -> None:
    """What goes wrong in making one day's closes the next day's prior closes."""
    if prior.provisional and request.as_of is not None:  # a tape that ends early has its own warning
        warn(f"{day.date}: its prior closes are as of a time before the close of {prior.date}, and so are not final")
    if lost := np.setdiff1d(prior.symbol[prior.price > 0], day.symbol, assume_unique=True).astype(str).tolist():
        warn(f"{day.date}: no ticks, so no close to carry on, for {some(lost)}: list them in --securities to keep them")

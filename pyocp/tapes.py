"""From whole tapes to their closes, in one call."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from pyocp import clock
from pyocp.calendar import Calendar
from pyocp.clock import DateLike, TimeLike
from pyocp.engine import symbol_names
from pyocp.errors import CallError
from pyocp.request import Request, option
from pyocp.results import Closes
from pyocp.rules import Rules

if TYPE_CHECKING:
    from pyocp.readers.reference import Reference


def official_closes(
    ticks: object,
    *,
    date: DateLike | None = None,
    securities: "Reference | None" = None,
    listing: str | None = None,
    prior: "Reference | Closes | None" = None,
    symbols: Iterable[str] | None = None,
    impaired: str | Iterable[str] | None = None,
    at: TimeLike | None = None,
    alternate: str | None = None,
    impaired_symbols: Iterable[str] | None = None,
    as_of: TimeLike | None = None,
    rules: Rules | None = None,
    calendar: Calendar | None = None,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Closes:
    """The official close of every security on every day in `ticks`: a file, a batch, or a list of them.

    The options are those of `pyocp close`. `progress` is called with the bytes read so far and the total.
    Bad data raises DataError, and whatever is set aside is reported as a DataWarning.
    """
    # Loaded here, so that a service that only runs an Engine never pays for the file readers.
    from pyocp.readers.reference import read_securities
    from pyocp.run import Run

    if threads is None:
        threads = min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    if threads < 1:
        raise CallError(f"threads must be at least 1, not {threads}")
    request = Request(
        date=None if date is None else clock.to_date(date),
        securities=None if securities is None else read_securities(securities),
        listing=listing,
        symbols=_symbols("--symbols", symbols),
        impaired=impaired.split(",") if isinstance(impaired, str) else list(impaired or ()),
        at=at,
        alternate=alternate,
        impaired_symbols=_symbols("--impaired-symbols", impaired_symbols),
        as_of=as_of,
        rules=rules or Rules(),
        calendar=calendar or Calendar(),
    )
    sources = list(ticks) if isinstance(ticks, Iterator | list | tuple) else [ticks]
    return Run(request, prior, threads, progress).closes(sources)


def _symbols(name: str, symbols: Iterable[str] | None) -> list[str] | None:
    with option(name):
        return None if symbols is None else [symbol.decode() for symbol in symbol_names(symbols)]

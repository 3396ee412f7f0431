"""From whole tapes to their closes, in one call."""

import os
from collections.abc import Callable, Iterable
from typing import Unpack

from pyocp import clock
from pyocp.calendar import Calendar
from pyocp.clock import DateLike, TimeLike
from pyocp.engine import symbol_names
from pyocp.errors import CallError, option
from pyocp.input_options import InputOptions
from pyocp.request import Request
from pyocp.results import Closes
from pyocp.rules import Rules


def official_closes(
    ticks: object,
    *,
    date: DateLike | None = None,
    securities: object = None,
    listing: str | None = None,
    prior: object = None,
    symbols: Iterable[str] | None = None,
    impaired: str | Iterable[str] | None = None,
    at: TimeLike | None = None,
    alternate: str | None = None,
    impaired_symbols: Iterable[str] | None = None,
    as_of: TimeLike | None = None,
    rules: Rules | None = None,
    calendar: Calendar | None = None,
    dedupe: bool = False,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Unpack[InputOptions],
) -> Closes:
    """The official close of every security on every day in `ticks`: a file, a folder, a table, or a list of them.

    The options are those of `pyocp close`. `progress` is called with the bytes read so far and the total.
    Bad data raises DataError, and whatever is set aside is reported as a DataWarning.
    """
    # Loaded here, so that a service that only runs an Engine never pays for the file readers.
    from pyocp.readers.options import Options
    from pyocp.readers.reference import read_securities
    from pyocp.readers.source import Reading
    from pyocp.run import Run

    if threads is None:
        threads = min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    if threads < 1:
        raise CallError(f"threads must be at least 1, not {threads}")
    reading = Reading(Options(None if date is None else clock.to_date(date), dedupe, **options), threads)
    request = Request(
        date=reading.options.date,
        dedupe=dedupe,
        securities=None if securities is None else read_securities(securities, reading.options),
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
    return Run(request, reading, prior, progress).closes(ticks)


def _symbols(name: str, symbols: Iterable[str] | None) -> list[str] | None:
    with option(name):
        return None if symbols is None else [symbol.decode() for symbol in symbol_names(symbols)]

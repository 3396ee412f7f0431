"""From whole tapes to their closes, in one call."""

import dataclasses
import datetime as dt
import functools
import io
import os
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import NDArray

from pyocp import clock
from pyocp.calendar import Calendar
from pyocp.clock import DateLike, TimeLike
from pyocp.engine import Engine, symbol_names
from pyocp.errors import CallError, DataError, collected, option
from pyocp.input_options import InputOptions
from pyocp.prices import to_price
from pyocp.request import Request
from pyocp.results import Closes, DayCloses
from pyocp.rules import Rules

if TYPE_CHECKING:
    from pyocp.explain import Explanation
    from pyocp.readers.options import Options
    from pyocp.readers.source import Reading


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
    from pyocp.run import Run  # so that a service that only runs an Engine never pays for the file readers

    if isinstance(ticks, Iterator) and not isinstance(ticks, io.IOBase) and not hasattr(ticks, "__arrow_c_stream__"):
        ticks = list(ticks)
    request, reading = plan(
        date=date,
        securities=securities,
        listing=listing,
        symbols=symbols,
        impaired=impaired,
        at=at,
        alternate=alternate,
        impaired_symbols=impaired_symbols,
        as_of=as_of,
        rules=rules,
        calendar=calendar,
        dedupe=dedupe,
        threads=threads,
        **options,
    )
    closes = Run(request, reading, prior, progress).closes(ticks)
    for day in closes._days:
        prices = functools.partial(_price_among, day.symbol, day.price)
        day.explainer = functools.partial(_explain_again, ticks, request, reading.options, prior, day.date, prices)
    return closes


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def plan(
    *,
    date: DateLike | None = None,
    securities: object = None,
    listing: str | None = None,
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
    **options: Unpack[InputOptions],
) -> tuple[Request, "Reading"]:
    """The options of official_closes, checked."""
    from pyocp.readers.options import Options
    from pyocp.readers.reference import read_securities
    from pyocp.readers.source import Reading

    if threads is not None and threads < 1:
        raise CallError(f"threads must be at least 1, not {threads}")
    reading = Reading(
        Options(None if date is None else clock.to_date(date), dedupe, **options), threads or min(8, cores())
    )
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
    return request, reading


def explanations(
    symbol: str,
    ticks: object,
    prior: object = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> list["Explanation"]:
    """One for each day on which the symbol has a close, from one reading."""
    return _explanations(ticks, *plan(symbols=[symbol], **options), prior, progress)


def _explanations(
    ticks: object, request: Request, reading: "Reading", prior: object, progress: Callable[[int, int], object] | None
) -> list["Explanation"]:
    from pyocp.run import Run

    (symbol,) = request.symbols or []
    found: list[Explanation] = []

    def on_day(engine: Engine, closes: DayCloses) -> None:
        if len(closes.symbol):
            found.append(engine._explain(symbol, closes.as_of))

    Run(request, reading, prior, progress, on_day=on_day, focus=symbol).closes(ticks)
    return found


def _explain_again(
    ticks: object,
    request: Request,
    options: "Options",
    prior: object,
    date: dt.date,
    prices: Callable[[str], object],
    symbol: str,
) -> "Explanation":
    from pyocp.readers.source import Reading

    for one in [*(ticks if isinstance(ticks, list | tuple) else [ticks]), prior]:
        if (
            isinstance(one, io.IOBase | Iterator)
            or hasattr(one, "read_next_batch")
            or (isinstance(one, str) and one == "-")
        ):
            raise CallError("the input was a stream, which cannot be read again: give it to an Engine, and ask that")
    with collected():  # the first reading gave the warnings
        found = _explanations(ticks, dataclasses.replace(request, symbols=[symbol]), Reading(options, 2), prior, None)
    for explanation in found:
        if explanation.close.date == date and explanation.close.price == prices(symbol):
            return explanation
    raise DataError(f"the input has changed, and no longer gives this close of {symbol}")


def _price_among(symbols: NDArray[Any], prices: NDArray[Any], symbol: str) -> object:
    return to_price(prices[symbols.searchsorted(symbol.encode())])


def _symbols(name: str, symbols: Iterable[str] | None) -> list[str] | None:
    with option(name):
        return None if symbols is None else [symbol.decode() for symbol in symbol_names(symbols)]

"""Explanations from whole tapes, which are read keeping every trade of the symbols to explain."""

import dataclasses
from collections.abc import Callable

from pyocp.engine.day import Day
from pyocp.errors import CallError
from pyocp.explain import Explanation, of_close
from pyocp.market.findings import collected
from pyocp.readers.dispatch import is_read_once
from pyocp.readers.options import Options
from pyocp.readers.source import Reading
from pyocp.results.close import Close
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import Evidence
from pyocp.tapes.request import Request
from pyocp.tapes.run import Run


def explanations(
    ticks: object, request: Request, reading: Reading, prior: object, progress: Callable[[int, int], object] | None
) -> list[Explanation]:
    """One for each day and each of the request's symbols that has a close, from one reading."""
    found: list[Explanation] = []

    def on_day(day: Day, evidence: Evidence, closes: DayCloses) -> None:
        found.extend(day.explain(symbol.decode(), closes.as_of) for symbol in closes.symbol.tolist())

    Run(request, reading, prior, progress, on_day=on_day, focus=True).closes(ticks)
    return found


def explain_again(ticks: object, request: Request, options: Options, prior: object, close: Close) -> Explanation:
    if is_read_once([ticks, request.quotes, prior]):
        raise CallError("the input was a stream, which cannot be read again: give it to an Engine, and ask that")
    request = dataclasses.replace(request, symbols=[close.symbol])
    with collected():  # the first reading gave the warnings
        found = explanations(ticks, request, Reading(options, 2), prior, None)
    return of_close(found, close, "input")

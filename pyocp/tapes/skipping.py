"""Runs a request for some symbols on only the parts of the input that hold them, wherever that gives the same closes.

A close that the listing market set needs only its own security's ticks. A calculated one is final only if the whole
tape shows no sign of damage. So a first run skips the other symbols, and any day whose closes turn out to rest on the
rest of the tape is read whole in a second run. The first run's results and warnings are then dropped.
"""

import dataclasses
import datetime as dt
from collections.abc import Callable, Collection

import numpy as np

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.errors import CallError, DataError, DataWarning
from pyocp.market import flaws
from pyocp.market.findings import Finding, collected, issue_again
from pyocp.readers.dispatch import is_read_once
from pyocp.readers.lakes.selection import Days, Skipped
from pyocp.readers.source import Reading
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.rules.evidence import Evidence
from pyocp.rules.tape_signs import OTHER_UNIT_FACTOR, Tally
from pyocp.tapes.request import Request
from pyocp.tapes.run import Run

OnDay = Callable[[Day, Evidence, DayCloses], object]
_MOST_RUNS_THAT_SKIP = 2


def closes_of(
    ticks: object,
    request: Request,
    reading: Reading,
    prior: object = None,
    progress: Callable[[int, int], object] | None = None,
    *,
    on_day: OnDay | None = None,
    in_backfill: bool = False,
) -> tuple[list[DayCloses], Run]:
    """The closes of each day, and the run that gave them. `on_day` may see a day twice, and the later time counts."""

    def run(whole_days: Days | None, on_day: OnDay | None) -> tuple[Run, Reading]:
        """Each has its own copy of what has been found so far."""
        own = Reading(reading.options._replace(findings=reading.findings.copy()), reading.threads)
        of_quotes = request.quote_options._replace(findings=request.quote_options.findings.copy())
        asked = dataclasses.replace(request, quote_options=of_quotes)
        flags = {"priors_later": in_backfill, "finds_quotes": in_backfill}
        return Run(asked, own, prior, progress, on_day=on_day, whole_days=whole_days, **flags), own

    whole_days: Days = frozenset()
    for _ in range(_MOST_RUNS_THAT_SKIP if _may_skip(ticks, request, prior) else 0):
        review = _Review(request, whole_days, on_day, has_prior=prior is not None)
        attempt, own = run(whole_days, review.see)
        try:
            with collected() as warnings:
                closes = attempt.closes(ticks)
        except (DataError, CallError):
            if attempt.has_skipped_symbols:
                break  # The error may be that a day is missing, which only the other symbols have.
            issue_again(warnings)
            raise
        if not attempt.has_skipped_symbols:
            issue_again(warnings)
            return closes, attempt
        lacking = review.days_to_read_whole(attempt, own.selection.other_symbols)
        if lacking is None or (lacking and request.date is not None):
            break
        if not lacking:
            issue_again(filter(review.is_sound, warnings))
            return closes, attempt
        whole_days |= lacking
    last, _ = run(None, on_day)
    return last.closes(ticks), last


def _may_skip(ticks: object, request: Request, prior: object) -> bool:
    """An impairment's symbols are checked against the whole tape, and a stream would not last for a second run."""
    if request.symbols is None or request.outage.symbols is not None:
        return False
    given = [one for some in (ticks, request.quotes) for one in (some if isinstance(some, list | tuple) else [some])]
    # Only a table that knows its size is sure to give its rows again.
    may_be_stream = any(hasattr(one, "__arrow_c_stream__") and not hasattr(type(one), "shape") for one in given)
    return not may_be_stream and not is_read_once([*given, prior])


class _Review:
    """Watches a run that skips symbols, for the days on which the rest of the tape could change a close."""

    def __init__(self, request: Request, whole_days: Days, on_day: OnDay | None, *, has_prior: bool) -> None:
        self._request, self._whole_days, self._on_day, self._has_prior = request, whole_days, on_day, has_prior
        self._closed: set[dt.date] = set()
        self._unsure: set[dt.date] = set()
        self._of_part_of_a_tape: set[tuple[str, str]] = set()  # The reasons and dates of its survey's findings.

    def see(self, day: Day, evidence: Evidence, closes: DayCloses) -> None:
        self._closed.add(closes.date)
        if closes.date not in self._whole_days:
            found = {finding.flaw.name for finding in day.surveyed()}
            self._of_part_of_a_tape |= {(name, str(closes.date)) for name in found}
            if not day.book.latest() or _rests_on_other_symbols(day, evidence, found, self._request):
                self._unsure.add(closes.date)
        if self._on_day is not None:
            self._on_day(day, evidence, closes)

    def is_sound(self, warning: DataWarning) -> bool:
        """A part of a tape may look damaged only because it is a part. Such a finding has reached no row by now."""
        return (warning.reason, str(warning).partition(":")[0]) not in self._of_part_of_a_tape

    def days_to_read_whole(self, run: Run, skipped: Collection[Skipped]) -> Days | None:
        """None stands for every day. A day counts too if only the skipped parts hold it, and it could change a row."""
        request, calendar = self._request, self._request.calendar
        if request.date is not None:
            previous = calendar.previous_trading_day(request.date)
            # The rows say so if the input has the prior day, and --date has left that out.
            is_unknown = not self._has_prior and previous not in run.set_aside
            if is_unknown and any(previous in part.named_days() for part in skipped):
                return None
            return frozenset(self._unsure)
        first, last = min(self._closed), max(self._closed)
        has_gap = any(calendar.next_trading_day(date) not in self._closed for date in self._closed - {last})
        # Without reference data, a day before or after all of a symbol's ticks has no row for it, and gives it nothing.
        has_reference = request.securities is not None or self._has_prior or bool(request.outage.failures)
        if not (has_gap or has_reference):
            return frozenset(self._unsure)
        unseen: set[dt.date] = set()
        for part in skipped:
            if (days := part.all_days()) is None:
                return None
            unseen |= days - self._closed - self._whole_days
        matters = {date for date in unseen if request.wants(date) and (has_reference or first < date < last)}
        return frozenset(self._unsure | matters)


def _rests_on_other_symbols(day: Day, evidence: Evidence, surveyed: set[str], request: Request) -> bool:
    """`surveyed` names the flaws that the survey has found in the part of the tape that was read."""
    closes, facts, priors = determine(evidence), evidence.facts, evidence.reference["prior_close"]
    if not surveyed.isdisjoint(closes.all_reasons()):
        return True

    # A vendor's codes or another unit of price would show in these rows too, but only the whole tape can confirm them.
    lower, higher = np.minimum(facts["last_sale"], priors), np.maximum(facts["last_sale"], priors)
    may_be_in_other_unit = np.where(priors > 0, higher // OTHER_UNIT_FACTOR >= lower, day.directory.has_prior_closes())
    if facts["misprints"].any() or (may_be_in_other_unit & facts["seen"]).any():
        return True

    # The rules are tried on the worst that the rest could show, and on a tape that has run past the wait.
    possible = [flaws.TAPE_REPEATS, flaws.QUOTES_WRONG_ZONE]
    exchanges = Tally(*day.book.tally(0, 0)).exchanges
    if not request.complete or exchanges & _kernel.LARGE_VENUES != _kernel.LARGE_VENUES:
        possible.append(flaws.MISSING_CLOSES)  # It stands for all the flaws that reach any calculated close.
    later = facts.copy()
    later["own_tape_until"] = np.maximum(later["own_tape_until"], day.settles)
    as_of = evidence.as_of if request.as_of is not None else max(evidence.as_of or 0, day.settles)
    worst = determine(dataclasses.replace(evidence, facts=later, as_of=as_of).marked(map(Finding, possible)))
    return list(worst.reasons) != list(closes.reasons)

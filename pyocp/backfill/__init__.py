"""Closes for a folder of daily files: days are read in parallel, and then chained in order."""

import contextlib
import dataclasses
import datetime as dt
import fcntl
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.backfill import days, workers
from pyocp.backfill.cache import ReadDay, Store, read_day
from pyocp.engine.directory import Directory
from pyocp.engine.merging import OF_A_TABLE
from pyocp.engine.missing_priors import missing_priors
from pyocp.errors import CallError
from pyocp.market import flaws
from pyocp.market.findings import Finding, Findings, collected
from pyocp.readers.reference.closes import read_prior
from pyocp.results.atomic import write_atomically
from pyocp.results.closes import Closes
from pyocp.results.parquet import as_parquet
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.rules.evidence import Evidence, WholeDay
from pyocp.rules.tape_signs import other_unit
from pyocp.tapes.chaining import check_chain
from pyocp.tapes.day_warnings import warn_of_reasons
from pyocp.tapes.request import Request, plan


class Outcome(NamedTuple):
    date: dt.date
    state: str  # written, unchanged, missing or failed
    messages: list[str]
    closes: int = 0
    not_final: int = 0
    reasons: frozenset[str] = frozenset()  # of its warnings


def backfill(
    folder: Path,
    output: Path,
    options: Mapping[str, Any],
    prior: str | None,
    format: str,
    processes: int,
    scheduler: str | None,
    progress: Callable[[int, int], object] | None = None,
) -> Iterator[Outcome]:
    """Each trading day from the folder's first to its last, in order. `options` are those of official_closes."""
    request, reading = plan(**options)
    options = {**options, "codes": reading.options.codes}  # The days' keys follow its content, and not its name.
    if format == "parquet":
        as_parquet(Closes([]))  # fails now if it cannot
    jobs = days.find_jobs(folder, output, request, options, reading.options)
    first, first_prior = min(jobs), None
    if source := prior or days.earlier_output(output, request.calendar, first):
        first_prior = read_prior(
            source, request.calendar.previous_trading_day(first), reading.options._replace(date=first)
        )
    reading.findings.warn()
    output.mkdir(parents=True, exist_ok=True)
    with _alone_in(output):
        store = Store(output / ".pyocp")
        stale = {date: job for date, job in jobs.items() if not store.has(job)}
        failures: dict[dt.date, str] = {}
        unread, last = set(stale), None
        with contextlib.closing(workers.run(read_day, stale, processes, scheduler)) as results:
            for date in days.trading_days(request.calendar, jobs):
                is_real = date not in request.calendar.sessions
                opens = request.calendar.previous_trading_day(date) < first  # Only test sessions come before it.
                if progress is not None:
                    progress(len(jobs) - len(unread), len(jobs))
                while date in unread:
                    done, result = next(results)
                    unread.remove(done)
                    if isinstance(result, ReadDay):
                        store.save(jobs[done], result)
                    else:
                        failures[done] = result
                    if progress is not None:
                        progress(len(jobs) - len(unread), len(jobs))
                path = output / f"{date}.{format}"
                if date not in jobs or date in failures:
                    why = [failures[date]] if date in failures else []
                    why += [f"{path} is from an earlier run, and was not used"] * path.exists()
                    yield Outcome(date, "failed" if date in failures else "missing", why)
                    last = None if is_real else last
                    continue
                day, findings = store.load(jobs[date]), Findings(complete=request.complete)
                if not opens and last is None:
                    text = "there are no prior closes, since the trading day before it has none"
                    findings.add(flaws.MISSING_PRIOR, text, date)
                with collected() as warnings:
                    findings.warn()
                    dates = None, date, first if opens else None
                    marks = [*findings, *(one for one in reading.findings if one.date in dates)]
                    closes = _chain(day, date, request, last, first_prior if opens else None, marks)
                last = closes if is_real else last
                said = [*day.warnings, *((warning.reason, str(warning)) for warning in warnings)]
                wanted, messages = closes.only(request.symbols), list(dict.fromkeys(text for _, text in said))
                not_final, reasons = int(np.count_nonzero(wanted.status)), frozenset(reason for reason, _ in said)
                yield Outcome(date, _write(wanted, path), messages, len(wanted.symbol), not_final, reasons)


def _chain(
    day: ReadDay,
    date: dt.date,
    request: Request,
    last: DayCloses | None,
    prior: NDArray[Any] | None,
    findings: list[Finding],
) -> DayCloses:
    """A day's closes, given those of the day before it: `last`, or else `prior`.

    `findings` are those that bear on the day, but that were not made in reading it.
    """
    numbers = {symbol: row for row, symbol in enumerate(day.symbols.tolist())}
    described = np.zeros(0, [("symbol", day.symbols.dtype), ("seen", "?")])

    def number(symbols: NDArray[Any], listings: NDArray[Any]) -> NDArray[np.uint32]:
        return np.array([numbers.setdefault(symbol, len(numbers)) for symbol in symbols.tolist()], np.uint32)

    def describe(rows: NDArray[np.uint32]) -> NDArray[Any]:
        nonlocal described
        if len(described) < len(numbers):
            described = np.zeros(len(numbers), described.dtype)
            described["symbol"], described["seen"][: len(day.symbols)] = list(numbers), day.facts["seen"]
        return described[rows]

    blank, directory = dataclasses.replace(request, securities=None).day(date, date), Directory(date, number, describe)
    directory.take_actions(blank.directory.actions)
    day.reference["symbol"] = day.symbols
    directory.add(day.reference, [*OF_A_TABLE, "flaws"])
    directory.mark(findings)
    if (prior := prior if last is None else last.as_prior()) is not None:
        directory.add_prior(prior)
    reference = directory.rows(len(day.symbols))
    in_force = [one.spelt_by(directory.spelt) for one in blank.declared if one.time <= blank.until(request.as_of)]
    rows = np.flatnonzero(day.facts["seen"] | reference["known"])  # less any old symbols
    tables = day.symbols[rows], reference.take(rows), day.facts.take(rows)
    whole_day = WholeDay(request.complete, directory.has_prior_closes(), day.missing_until)
    evidence = Evidence(blank.session, request.rules, in_force, day.as_of, whole_day, *tables)
    directory.check_actions(evidence.symbols)
    evidence = evidence.marked(finding for finding in findings if finding.symbols is None)
    # The day was surveyed before its prior closes were known, unless the securities gave those.
    if not (evidence.reference["flaws"] & flaws.OTHER_UNIT.bit).any():
        (units := Findings()).extend(other_unit(evidence.facts["last_sale"], evidence.reference["prior_close"], date))
        units.warn()
        evidence = evidence.marked(units)
    if last is not None:
        check_chain(last, evidence, request)
    if request.symbols is None and whole_day.priors_given:
        (lacking := missing_priors(evidence)).warn()
        evidence = evidence.marked(lacking)
    warn_of_reasons(closes := determine(evidence), evidence)
    return closes


@contextlib.contextmanager
def _alone_in(output: Path) -> Iterator[None]:
    (output / ".pyocp").mkdir(exist_ok=True)
    with (output / ".pyocp" / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CallError(f"another backfill is writing to {output}") from None
        for folder in (output, output / ".pyocp"):
            for draft in folder.glob(".[12]???-??-??.*.tmp"):  # of a run that was killed
                draft.unlink()
        yield


def _write(day: DayCloses, path: Path) -> str:
    data = Closes([day]).to_csv().encode() if path.suffix == ".csv" else as_parquet(Closes([day]))
    if path.is_file() and path.read_bytes() == data:
        return "unchanged"
    with write_atomically(path) as file:
        file.write(data)
    return "written"

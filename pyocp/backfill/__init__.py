"""Closes for a folder of daily files: days are read in parallel, and then chained in order."""

import contextlib
import dataclasses
import datetime as dt
import fcntl
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyocp.atomic import write_atomically
from pyocp.backfill import days, workers
from pyocp.backfill.cache import ReadDay, Store, read_day
from pyocp.determine import determine
from pyocp.errors import CallError
from pyocp.evidence import Evidence
from pyocp.readers.reference import read_prior
from pyocp.results import Closes, DayCloses
from pyocp.tapes import plan


class Outcome(NamedTuple):
    date: dt.date
    state: str  # written, unchanged, missing or failed
    messages: list[str]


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
    if format == "parquet":
        _parquet(Closes([]))  # fails now if it cannot
    jobs = days.find_jobs(folder, output, request, options)
    output.mkdir(parents=True, exist_ok=True)
    with _alone_in(output):
        store = Store(output / ".pyocp")
        stale = {date: job for date, job in jobs.items() if not store.has(job)}
        failures: dict[dt.date, str] = {}
        unread, last = set(stale), None
        with contextlib.closing(workers.run(read_day, stale, processes, scheduler)) as results:
            for date in days.trading_days(request.calendar, min(jobs), max(jobs)):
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
                    why = [failures.get(date, "there is no file for this trading day")]
                    why += [f"{path} is from an earlier run, and was not used"] * path.exists()
                    yield Outcome(date, "failed" if date in failures else "missing", why)
                    last = None
                    continue
                day_read, engine = store.load(jobs[date]), dataclasses.replace(request, securities=None).engine(date)
                in_force = engine._in_force(engine._until(request.time_on(date, request.as_of)))
                evidence = Evidence(
                    engine._session,
                    request.rules,
                    in_force,
                    day_read.as_of,
                    day_read.described,
                    day_read.reference,
                    day_read.facts,
                )
                previous, messages = request.calendar.previous_trading_day(date), list(day_read.warnings)
                if last is not None:
                    _give(evidence, last.as_prior())
                elif date != min(jobs):
                    messages.append(f"{date}: there are no prior closes, since {previous} has none")
                elif prior is not None:
                    _give(evidence, read_prior(prior, previous, reading.options))
                last = determine(evidence)
                yield Outcome(date, _write(last, path), messages)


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


def _give(evidence: Evidence, prior: np.ndarray[Any, Any]) -> None:
    _, rows, found = np.intersect1d(evidence.described["symbol"], prior["symbol"], return_indices=True)
    for name in ("prior_close", "short_sale_restricted"):
        given = prior[name][found]
        evidence.reference[name][rows] = np.where(given, given, evidence.reference[name][rows])


def _parquet(closes: Closes) -> bytes:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise CallError("writing Parquet needs pyarrow, which pyocp's `parquet` extra installs") from None
    parquet.write_table(pyarrow.table(closes), sink := pyarrow.BufferOutputStream())
    return bytes(sink.getvalue())


def _write(day: DayCloses, path: Path) -> str:
    data = Closes([day]).to_csv().encode() if path.suffix == ".csv" else _parquet(Closes([day]))
    if path.is_file() and path.read_bytes() == data:
        return "unchanged"
    with write_atomically(path) as file:
        file.write(data)
    return "written"

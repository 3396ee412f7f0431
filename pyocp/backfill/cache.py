"""What reading one day leaves: all that its closes need but the prior day's.

It is kept on disk, so that a change to one day rechains the later ones without reading them again.
"""

import dataclasses
import io
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import advice
from pyocp.backfill.days import Job
from pyocp.errors import CallError, DataError, some
from pyocp.market import clock
from pyocp.market.findings import collected
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.readers.containers.files import Some
from pyocp.readers.other_data import HoldsQuotes
from pyocp.results.atomic import write_atomically
from pyocp.rules.evidence import Evidence
from pyocp.tapes.request import plan
from pyocp.tapes.skipping import closes_of


class ReadDay(NamedTuple):
    as_of: int | None
    missing_until: int
    symbols: NDArray[Any]
    reference: NDArray[Any]
    facts: NDArray[Any]
    warnings: list[tuple[str, str]]  # Each has its reason's name, and its text.


@advice.on_command_line()
def read_day(job: Job) -> ReadDay | str:
    """Runs in a worker. A day that cannot be read gives the reason."""
    try:
        request, reading = plan(**job.options, quotes=Some(job.quotes) if job.quotes else None)
        if request.securities is not None:  # They are the day's own file.
            dates = request.securities["date"]
            dates[dates == 0] = clock.day_number(job.date)
        elif job.securities is not None:
            rows = np.frombuffer(zlib.decompress(job.securities), SECURITY_DTYPE)
            request = dataclasses.replace(request, securities=rows, securities_are_settled=True)
        read: list[tuple[int, Evidence]] = []
        with collected() as messages:
            _, run = closes_of(
                Some(job.files),
                request,
                reading,
                in_backfill=True,
                on_day=lambda day, found, _: read.append((day.book.latest(), found)),
            )
    except HoldsQuotes:
        return "its files hold quotes, but no trades"
    except (DataError, CallError, OSError, MemoryError) as error:
        return str(error) or "out of memory"
    latest, found = read[-1]
    if not latest:
        return "its files hold no ticks"
    # The next day's overnight session is not counted. More than a few others are a day that would go missing.
    others = [date for date, rows in run.rows.items() if date != job.date and rows > run.rows[job.date] // 10 + 100]
    if others and not job.is_keyed:
        return (
            f"its files also hold {some(sorted(others))}: a backfill needs files of one day each, unlike `pyocp close`"
        )
    warnings = [(warning.reason, str(warning)) for warning in messages]
    return ReadDay(found.as_of, found.whole_day.missing_until, found.symbols, found.reference, found.facts, warnings)


class Store:
    """A cache: a file that is missing, damaged or of another version only makes its day be read again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, job: Job) -> Path:
        return self._folder / f"{job.date}.npz"

    def has(self, job: Job) -> bool:
        try:
            with zipfile.ZipFile(self._path(job)) as archive:
                return archive.testzip() is None and str(np.load(io.BytesIO(archive.read("key.npy")))) == job.key
        except Exception:  # each layer has its own way to say that a file is damaged
            return False

    def save(self, job: Job, day_read: ReadDay) -> None:
        with write_atomically(self._path(job)) as file:
            np.savez(
                file,
                key=job.key,
                as_of=day_read.as_of or 0,
                missing_until=day_read.missing_until,
                symbols=day_read.symbols,
                reference=day_read.reference,
                facts=day_read.facts,
                warnings=np.array(day_read.warnings, str),
            )

    def load(self, job: Job) -> ReadDay:
        with np.load(self._path(job)) as arrays:
            tables = int(arrays["missing_until"]), arrays["symbols"], arrays["reference"], arrays["facts"]
            return ReadDay(int(arrays["as_of"]) or None, *tables, list(map(tuple, arrays["warnings"].tolist())))

"""Sorts a folder's files into days, by the dates in their names."""

import collections
import contextlib
import datetime as dt
import functools
import hashlib
import importlib.metadata
import re
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import CallError, DataError, UnknownFormat, counted, some
from pyocp.market import flaws
from pyocp.market.calendar import Calendar
from pyocp.market.findings import notice
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.readers.containers.files import files_in, is_pattern, matches
from pyocp.readers.dispatch import checked_options, glance, open_sources
from pyocp.readers.lakes.folders import spills_into
from pyocp.readers.lakes.keys import ONE_DAY, keys_of
from pyocp.readers.lakes.selection import Glance
from pyocp.readers.layout import date_in_name
from pyocp.readers.options import Options
from pyocp.readers.source import Reading
from pyocp.tapes.request import Request

_REFERENCE = re.compile("(?<![a-z])(master|securities|nasdaqlisted|otherlisted|nasdaqtraded)(?![a-z])", re.IGNORECASE)
_HALF = re.compile("(nasdaq|other)listed", re.IGNORECASE)  # of Nasdaq Trader's directory
_NESTED_DATE = re.compile(r"(?<!\d)(\d{4})/(?:month=)?(\d\d)/(?:day=)?(\d\d)(?![\d-])")
_UNDATED = "no date in their names"


class Job(NamedTuple):
    date: dt.date
    files: list[Path]
    quotes: list[Path]  # those that were named; more may be among `files`
    options: dict[str, Any]
    securities: bytes | None  # The rows of --securities that hold on its day, compressed, unless it has its own file.
    key: str  # changes with anything that its result depends on
    is_keyed: bool = False  # Whether folders' keys date all its files, so that any other day in them has its own job.


def trading_days(calendar: Calendar, dates: Collection[dt.date]) -> list[dt.date]:
    """These days, which may include test sessions, and every real trading day between them, in order."""
    found, date, last = set(dates), min(dates), max(dates)
    while (date := calendar.next_trading_day(date)) < last:
        found.add(date)
    return sorted(found)


def earlier_output(output: Path, calendar: Calendar, date: dt.date) -> Path | None:
    """The prior day's closes, if a run before this one wrote them."""
    paths = (output / f"{calendar.previous_trading_day(date)}.{format}" for format in ("csv", "parquet"))
    return max(filter(Path.is_file, paths), key=lambda path: path.stat().st_mtime_ns, default=None)


def _first_written(output: Path, calendar: Calendar, date: dt.date) -> dt.date:
    """The first of the days that earlier runs have written without a break up to `date`, or else `date`."""
    while earlier_output(output, calendar, date) is not None:
        date = calendar.previous_trading_day(date)
    return date


def _by_date(
    places: Sequence[Path], output: Path, but: Collection[Path], options: Options
) -> dict[dt.date | None, list[Path]]:
    dated: dict[dt.date | None, list[Path]] = collections.defaultdict(list)
    key_date = functools.cache(lambda folder: keys_of(folder, options.columns).date)
    for place in [one for named in places for one in (matches(named) if is_pattern(named) else [named])]:
        for path in files_in(place) if place.is_dir() else [place]:
            if not path.is_relative_to(output) and path not in but:
                within = path.relative_to(place) if place.is_dir() else path
                names = Path(_NESTED_DATE.sub(r"\1-\2-\3", within.as_posix())).parts
                dated[key_date(path.parent) or next(filter(None, map(date_in_name, reversed(names))), None)].append(
                    path
                )
    return dated


def _spills(
    dated: Mapping[dt.date | None, list[Path]], options: Options, look: Callable[[Path], Glance]
) -> dict[dt.date, list[Path]]:
    """For each day, the files of the days beside it that have some of its ticks, as in a lake cut at midnight."""
    spills: dict[dt.date, list[Path]] = collections.defaultdict(list)
    for date in filter(None, dated):
        files = [path for path in _keyed(dated[date], options) if not _REFERENCE.search(path.name)]
        for neighbour in (date - ONE_DAY, date + ONE_DAY):
            if neighbour in dated and spills_into(neighbour, files, look):
                spills[neighbour] += files
    return spills


def _keyed(paths: Sequence[Path], options: Options) -> list[Path]:
    """Those whose folders' keys give their date."""
    is_dated = {folder: keys_of(folder, options.columns).date for folder in {path.parent for path in paths}}
    return [path for path in paths if is_dated[path.parent]]


def _holds_trades(path: Path) -> bool:
    with contextlib.ExitStack() as stack:
        try:
            return bool(open_sources(path, Reading(checked_options(None)), stack))
        except (DataError, OSError) as error:
            return not isinstance(error, UnknownFormat)


def find_jobs(
    folder: Path, output: Path, request: Request, options: Mapping[str, Any], checked: Options
) -> dict[dt.date, Job]:
    """`options` are the caller's, and `checked` is what the readers have made of them."""
    findings = checked.findings
    folder, output, calendar = folder.resolve(), output.resolve(), request.calendar
    if folder.is_relative_to(output):
        raise CallError(f"{output} holds the input, whose files the output could be taken for: give another folder")
    named = options.get("securities") or ()
    given = [Path(path).resolve() for path in (named if isinstance(named, list | tuple) else [named])]
    tables = [Path(str(path)).resolve() for path in request.tables]
    quotes = _by_date(
        [Path(path).resolve() for path in options.get("quotes") or ()], output, tables, request.quote_options
    )
    dated = _by_date([folder], output, tables, checked)
    look = functools.cache(functools.partial(glance, options=checked))
    spills = _spills(dated, checked, look)
    for date in [date for date in spills if date + ONE_DAY in dated and date + ONE_DAY not in spills]:
        # A lake that is cut at midnight in UTC ends with a folder that has only the evening before.
        if all(look(path).is_all and look(path).days == {date} for path in dated[date + ONE_DAY]):
            del dated[date + ONE_DAY]
    passed = {_UNDATED: list(dict.fromkeys([*dated.pop(None, []), *quotes.pop(None, [])]))}
    closed = [date for date in dated if date is not None and not calendar.is_trading_day(date)]
    passed["the dates of days when the market was closed"] = [path for date in closed for path in dated.pop(date)]
    bare = [date for date, paths in dated.items() if all(_REFERENCE.search(path.name) for path in paths)]
    passed["securities for a day with no trades"] = [path for date in bare for path in dated.pop(date)]
    passed["quotes for a day with no trades"] = [path for date in quotes if date not in dated for path in quotes[date]]
    for why, paths in passed.items():
        if paths:
            # A file with no date could be part of any day.
            flaw = flaws.FILE_PASSED_OVER if why == _UNDATED and any(map(_holds_trades, paths)) else flaws.OTHER_DAYS
            findings.add(flaw, f"passed over {counted(len(paths), 'file')} with {why}: {some(paths)}")
    findings.warn()

    jobs: dict[dt.date, Job] = {}
    overruled: list[Path] = []
    first_day: dt.date | None = None
    distinct: dict[bytes, bytes] = {}  # Days that have the same securities share one copy of them.
    for date in sorted(filter(None, dated)):
        references = [path for path in dated[date] if _REFERENCE.search(path.name)]
        files = [path for path in dated[date] if path not in references] + spills.get(date, [])
        if len(references) > 1 and not all(_HALF.search(path.name) for path in references):
            raise DataError(f"{date} has more than one file of securities: {some(references)}")
        # The symbols and prices in --securities are of the first day, which an earlier run may have had.
        first_day = first_day or _first_written(output, calendar, date)
        securities = None
        if request.securities is not None and not references:
            opens = calendar.previous_trading_day(date) < first_day  # A test session does not use up the prices.
            packed = _packed(request.securities_on(date, first_day, first=opens))
            securities = distinct.setdefault(packed, packed)
        overruled += references if given else []
        own = {**options, "securities": references or None, "date": date, "threads": 1, "actions": None}
        own.pop("quotes", None)
        # Only new symbols bear on reading a day. The other actions are applied in chaining, which every run does.
        if renames := request.actions.renames(date):
            rows = [(str(one.date), one.symbol.decode(), one.old_symbol.decode()) for one in renames]
            own["actions"] = dict(zip(("date", "symbol", "old_symbol"), zip(*rows, strict=True), strict=True))
        # A file of symbols has been read by now, so the key follows its content and no worker needs to see it.
        own |= {"symbols": request.symbols, **request.outage_on(date).as_options()}
        key = _key([*files, *references, *quotes[date]], own, securities)
        jobs[date] = Job(date, files, quotes[date], own, securities, key, _keyed(files, checked) == files)
    if overruled:
        notice(flaws.UNUSED_REFERENCE, f"--securities is not used on days that have their own: {some(overruled)}")
    if not jobs:
        raise DataError(
            f"{folder}: no file has a trading day in its name, as in trades_20261218.csv or 2026-12-18.csv.gz"
        )
    request.outage.check_days(jobs, "folder")
    return jobs


def _packed(securities: NDArray[Any]) -> bytes:
    """A day is handed only its own rows, or else every day would read a table that grows with the number of days."""
    rows = np.zeros(len(securities), SECURITY_DTYPE)
    for name in SECURITY_DTYPE.names or ():  # This leaves the padding zero, so that equal rows give an equal key.
        rows[name] = securities[name]
    return zlib.compress(rows.tobytes(), level=1)


def _key(files: list[Path], options: Mapping[str, Any], securities: bytes | None) -> str:
    """Sizes and times stand for content, since reading terabytes to find them unchanged would save nothing."""

    def stamp(path: Path) -> object:
        keys = [part for part in path.parent.parts if "=" in part]  # They say what its rows are of.
        return "/".join([*keys, path.name]), (stat := path.stat()).st_size, stat.st_mtime_ns

    settings = sorted(
        (name, value) for name, value in options.items() if name not in ("securities", "calendar") and value
    )
    closing = options.get("calendar", Calendar()).closing_time(options["date"])
    version = importlib.metadata.version("pyocp"), _kernel.FACTS_DTYPE, SECURITY_DTYPE
    described = repr((version, list(map(stamp, files)), settings, closing)).encode()
    return hashlib.sha256(described + (securities or b"")).hexdigest()

"""Times are nanoseconds since the Unix epoch, and the tape's clock is US Eastern."""

import datetime as dt
import functools
import operator
import re
from typing import SupportsIndex

from pyocp import _kernel, pickles
from pyocp.errors import CallError, DataError, option

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 3600 * SECOND
DAY = 24 * HOUR
DAY_ROLL = dt.time(21)  # ticks from this time on belong to the next day

TimeLike = SupportsIndex | str | dt.datetime | dt.time
DateLike = str | dt.date

TIME_FORMS = "epoch nanoseconds, a date and time, or a clock time, from 1980 to 2099"
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


@functools.cache
def eastern() -> dt.tzinfo:
    from zoneinfo import ZoneInfo

    return ZoneInfo("America/New_York")


@functools.cache
def zone_offsets(name: str) -> bytes:
    """Quarter hours ahead of UTC at noon on each day, for the native parser."""
    from zoneinfo import ZoneInfo

    is_eastern = name.upper() in ("EASTERN", "ET")
    try:
        zone = eastern() if is_eastern else dt.UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise CallError(f"--timezone {name!r} is not UTC, Eastern or a name like America/Chicago") from None
    if name.upper() == "EST":
        raise CallError("--timezone EST would ignore daylight saving: give Eastern, or Etc/GMT+5 if that is meant")
    step = 7 if is_eastern or zone is dt.UTC else 1  # Eastern clocks change early on a Sunday
    sunday = dt.datetime(1979, 12, 30, 12)
    noons = (sunday + dt.timedelta(days) for days in range(0, _kernel.DAY_LIMIT - day_number(sunday), step))
    quarter = dt.timedelta(minutes=15)
    offsets = b"".join(bytes([(zone.utcoffset(noon) or 0 * quarter) // quarter % 256]) * step for noon in noons)
    return offsets[_kernel.FIRST_DAY - day_number(sunday) :][: _kernel.DAY_LIMIT - _kernel.FIRST_DAY]


@functools.lru_cache(maxsize=1024)
def day_number(date: dt.date) -> int:
    return date.toordinal() - _EPOCH.toordinal()


@functools.lru_cache(maxsize=1024)
def from_day_number(number: int) -> dt.date:
    return dt.date.fromordinal(number + _EPOCH.toordinal())


def to_date(value: DateLike) -> dt.date:
    if isinstance(value, dt.datetime):
        date = value.date()
    elif isinstance(value, dt.date):
        date = value
    else:
        try:
            date = dt.date.fromisoformat(str(value).strip())
        except ValueError:
            raise CallError(f"date {value!r} is not a date like 2026-12-18") from None
    if not _kernel.FIRST_TIME < day_number(date) * DAY < _kernel.TIME_LIMIT - DAY:
        raise CallError(f"date {value!r} is not between 1980 and 2099")
    return date


def duration(delta: dt.timedelta) -> int:
    return delta // dt.timedelta(microseconds=1) * 1000


def at(date: dt.date, time: dt.time) -> int:
    """An Eastern clock time on a date."""
    return duration(dt.datetime.combine(date, time, eastern()) - _EPOCH)


def day_span(date: dt.date) -> tuple[int, int]:
    """The first time that belongs to a day, and the first that belongs to the next."""
    return at(date - dt.timedelta(1), DAY_ROLL), at(date, DAY_ROLL)


def day_of(time: int) -> dt.date:
    return _day_of_hour(time // HOUR)


@functools.lru_cache(maxsize=1024)
def _day_of_hour(hour: int) -> dt.date:
    local = to_datetime(hour * HOUR)
    return local.date() + dt.timedelta(local.time() >= DAY_ROLL)


def to_nanoseconds(value: object, date: dt.date | None) -> int:
    """Any accepted form of time. Clock times are Eastern, on `date`."""
    time = 0
    if isinstance(value, str):
        spelt = value.strip().encode("ascii", "replace")
        time, problem = _kernel.parse_time(spelt, None if date is None else day_number(date), zone_offsets("Eastern"))
        if problem == "no_date":
            raise DataError(f"time {value!r} has no date: give one")
        if problem == "ambiguous":
            raise DataError(f"time {value!r} has a date that could be read in two ways: write it like 2026-12-18")
        if problem and (why := zone_problem(value)):
            raise DataError(f"time {value!r} {why}")
        time = 0 if problem else time
    elif isinstance(value, dt.datetime):
        if value.tzinfo is None:
            raise DataError(f"time {value!r} has no time zone: give it one, or pass Eastern time as text")
        time = duration(value - _EPOCH) + getattr(value, "nanosecond", 0)  # pandas keeps three more digits
    elif isinstance(value, dt.time) and date is not None:
        time = at(date, value) if value.tzinfo is None else to_nanoseconds(dt.datetime.combine(date, value), date)
    elif isinstance(value, SupportsIndex):
        time = operator.index(value)
    if not _kernel.FIRST_TIME <= time < _kernel.TIME_LIMIT:
        raise DataError(f"time {value!r} is not {TIME_FORMS}")
    return time


def zone_problem(text: str) -> str:
    """Why a time is refused, to follow its value, if the zone that it names is all that is wrong."""
    found = re.fullmatch(r"(.*:\d\d(?:[.,]\d+)?(?: ?[AP]M)?) ?(?![AP]M$)([A-Z][A-Z_/]+)", text.strip(), re.IGNORECASE)
    if not found or found[2].upper() in ("ET", "UTC", "GMT"):
        return ""
    if _kernel.parse_time(found[1].encode("ascii", "replace"), _kernel.FIRST_DAY + 9, zone_offsets("Eastern"))[1]:
        return ""
    if (zone := found[2].upper()) in ("EST", "EDT"):
        kept, offset = ("EDT", "-05:00") if zone == "EST" else ("EST", "-04:00")
        return f"names the zone {zone}, but New York keeps {kept} on that day: give ET for its clock, or {offset}"
    return f"names the zone {found[2]}, which pyocp does not read in a time: give an offset, UTC or ET"


def refuse_twelve_hour(time: object) -> None:
    """For a time that a person types, where 3:20 would be read as long before dawn."""
    if isinstance(time, str) and re.search(r"(^|[ T])[1-6](:\d\d){1,2}$", text := time.strip()):
        raise CallError(f"time {text!r} could be before or after noon: write it like 15:20, 3:20 PM or 03:20")


def span_within(date: dt.date, start: TimeLike | None, end: TimeLike | None) -> tuple[int, int]:
    """A caller's window of one day. An edge that is not given is the day's."""
    first, last = day_span(date)

    def edge(name: str, given: TimeLike | None, default: int) -> int:
        with option(name):
            refuse_twelve_hour(given)
            time = default if given is None else to_nanoseconds(given, date)
        if not first <= time <= last:
            raise CallError(f"{name} {given!r} is not in the trading day {date}, which ends at {DAY_ROLL:%H:%M}")
        return time

    span = edge("start", start, first), edge("end", end, last)
    if span[1] < span[0]:
        raise CallError(f"end {end!r} is before start {start!r}")
    return span


def to_datetime(time: int) -> dt.datetime:
    """In Eastern time, cut to the microsecond."""
    return dt.datetime.fromtimestamp(time // 1000 / 10**6, eastern())  # a double holds microseconds until 2242


@pickles.by_name
class Instant(dt.datetime):
    """A datetime that remembers three more digits, as pandas' does."""

    nanosecond = 0


@functools.lru_cache(maxsize=1)  # the closes of a day share theirs
def to_instant(time: int) -> dt.datetime:
    """As to_datetime, but to_nanoseconds gives the very same time back."""
    cut = to_datetime(time)
    if time % 1000 == 0:
        return cut
    instant = Instant.combine(cut, cut.timetz())
    instant.nanosecond = time % 1000
    return instant


def format_time(time: int) -> str:
    """ISO 8601 in Eastern time, with as many decimals as it needs."""
    text = to_datetime(time).isoformat(timespec="seconds")
    return text[:19] + f".{time % SECOND:09d}".rstrip("0").rstrip(".") + text[19:]

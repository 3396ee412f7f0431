"""The file that an engine is saved in. docs/snapshots.md gives its format."""

import contextlib
import dataclasses
import datetime as dt
import json
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.engine.outlook import Outlook, later_rows
from pyocp.errors import DataError
from pyocp.market.actions import DISPUTE, Action, Actions, Doubt
from pyocp.market.calendar import Calendar
from pyocp.market.ends import End
from pyocp.market.findings import Finding
from pyocp.market.flaws import FLAWS
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.market.symbol_lists import to_range
from pyocp.rules.impairments import Impairment
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules

MAGIC, VERSION = b"PYOCPSNP", 3
SETTINGS, STATE, TICKS, QUOTES, _END = b"J", b"S", b"T", b"Q", b"E"
_HEADER, _PART, _CRC = struct.Struct("<8sI"), struct.Struct("<cQ"), struct.Struct("<I")
_MICROSECOND = dt.timedelta(microseconds=1)
_REFERENCE = [name for name in SECURITY_DTYPE.names or () if name != "symbol"]


def save(day: Day, file: IO[bytes]) -> None:
    with day.lock:
        snapshot = mark_moment(day)
        settings = settings_of(day, np.arange(len(day.directory.given()), dtype=np.uint32))
    header = _HEADER.pack(MAGIC, VERSION)
    file.write(header)
    crc = zlib.crc32(header)

    def write(kind: bytes, payload: bytes) -> None:
        nonlocal crc
        lead = _PART.pack(kind, len(payload))
        crc = zlib.crc32(payload, zlib.crc32(lead, crc))
        file.writelines([lead, payload, _CRC.pack(crc)])

    write(SETTINGS, json.dumps(settings).encode())
    for kind, payload in book_parts(snapshot):
        write(kind, payload)
    write(_END, b"")


def mark_moment(day: Day, earlier: _kernel.Checkpointed | None = None) -> _kernel.Snapshot:
    """Hold the day's lock until `settings_of` has been called too."""
    while True:
        renames = day.book.counts(day.settles)[2]
        day.reference()
        snapshot = _kernel.Snapshot(day.book, earlier)
        # A rename that a feeding thread has brought meanwhile would be in the book, but not among the securities.
        if not day.book.renames(renames):
            return snapshot


def book_parts(snapshot: _kernel.Snapshot) -> Iterator[tuple[bytes, bytes]]:
    yield STATE, snapshot.state()
    while ticks := snapshot.next_ticks():
        yield TICKS, ticks
    while quotes := snapshot.next_quotes():
        yield QUOTES, quotes


def load(file: IO[bytes], name: str) -> Day:
    header = file.read(_HEADER.size)
    if len(header) < _HEADER.size or not header.startswith(MAGIC):
        raise DataError(f"{name}: this is not a pyocp snapshot")
    if (version := _HEADER.unpack(header)[1]) > VERSION:
        raise DataError(
            f"{name}: the snapshot is of format {version}, and this pyocp reads up to {VERSION}: upgrade it"
        )
    with refusing_damage(f"{name}: the snapshot is damaged"):
        parts = _parts(file, zlib.crc32(header))
        (first, settings), (second, state) = next(parts), next(parts)
        if (first, second) != (SETTINGS, STATE):
            raise DataError("its parts are out of order")
        day = restore(json.loads(settings), state, version)
        for kind, payload in parts:
            if kind == TICKS:
                day.book.load_ticks(payload)
            elif kind == QUOTES:
                day.book.load_quotes(payload)
    return day


@contextlib.contextmanager
def refusing_damage(lead: str) -> Iterator[None]:
    """Whatever a bad value raises on its way into a day becomes a DataError."""
    try:
        yield
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        StopIteration,
    ) as error:
        raise DataError(f"{lead}: {error}") from None


def _parts(file: IO[bytes], crc: int) -> Iterator[tuple[bytes, bytes]]:
    """Each checksum covers all before it, so a part cannot go missing either."""

    def read(size: int) -> bytes:
        data = bytearray()
        while len(data) < size:  # a damaged length must not be allocated
            if not (more := file.read(min(size - len(data), 1 << 20))):
                raise DataError("it is cut short")
            data += more
        return bytes(data)

    kind = b""
    while kind != _END:
        lead = read(_PART.size)
        kind, size = _PART.unpack(lead)
        payload = read(size)
        crc = zlib.crc32(payload, zlib.crc32(lead, crc))
        if read(_CRC.size) != _CRC.pack(crc):
            raise DataError("a checksum is wrong")
        yield kind, payload
    if file.read(1):
        raise DataError("bytes follow its end")


def settings_of(day: Day, rows: NDArray[np.uint32]) -> dict[str, Any]:
    """All that the book does not hold. Of the securities, it has only those with these numbers."""

    def plain(value: object) -> object:
        if isinstance(value, tuple):
            return list(map(plain, value))
        if isinstance(value, dt.timedelta):
            return value // _MICROSECOND
        if isinstance(value, bytes | Fraction):
            return value.decode() if isinstance(value, bytes) else str(value)
        return value.isoformat() if isinstance(value, dt.date | dt.time) else value

    def plain_rows(securities: NDArray[Any]) -> list[dict[str, object]]:
        return [
            {name: plain(value) for name, value in zip(SECURITY_DTYPE.names or (), row, strict=True) if value}
            for row in securities.tolist()
        ]

    date, reference = day.session.date, day.directory.given().take(rows)
    symbols = day.book.describe(rows)["symbol"].astype(str).tolist()
    given = (dict(zip(_REFERENCE, row, strict=True)) for row in reference[_REFERENCE].tolist())
    return {
        "session": {name: plain(value) for name, value in day.session._asdict().items()},
        "rules": {name: plain(value) for name, value in dataclasses.asdict(day.rules).items()},
        "dedupe": day.dedupe,
        "securities": {
            symbol: {name: plain(value) for name, value in fields.items() if value}
            for symbol, fields in zip(symbols, given, strict=True)
            if any(fields.values())
        },
        "impairments": [
            one._asdict()
            | {"symbols": None if one.symbols is None else sorted(map(bytes.decode, one.symbols))}
            | {"ranges": list(map(str, one.ranges))}
            for one in day.declared
        ],
        "actions": [list(map(plain, action)) for action in day.directory.actions.values()],
        "flaws": day.flaws,
        "vouched": day.vouched,
        "ends": day.survey.ends,
        "evening_prints": day.survey.evening_prints,
        "later_findings": [
            [one.flaw.name, plain(one.date), None if one.symbols is None else sorted(one.symbols)]
            for one in day.outlook.findings
        ],
        "otc": day.otc,
        "takes_quotes": day.takes_quotes,
        "calendar": day.outlook.calendar._arguments(),  # noqa: SLF001
        "later_actions": [list(map(plain, action)) for action in day.outlook.actions if action.date > date],
        "earlier_actions": [list(map(plain, action)) for action in day.outlook.actions if action.date <= date],
        "began": plain(day.outlook.began),
        "last_list": plain(day.outlook.last_list),
        "later_securities": plain_rows(day.outlook.securities),
        "real_closes": plain_rows(day.outlook.real_closes),
    }


def restore(settings: dict[str, Any], state: bytes, version: int) -> Day:
    def like(default: Any, value: Any) -> Any:
        if isinstance(default, tuple):
            return tuple(like(default[0], one) for one in value)
        if isinstance(default, dt.timedelta):
            return value * _MICROSECOND
        return dt.time.fromisoformat(value) if isinstance(default, dt.time) else value

    session = settings["session"] | {
        name: dt.date.fromisoformat(value) for name, value in settings["session"].items() if name.endswith("date")
    }
    # An earlier release took the newest rules for any day, but for the formulas for quotes, which start after this.
    session.setdefault("rules_date", max(session["date"], dt.date(2016, 10, 7)))
    rules = Rules(**{name: like(getattr(Rules(), name), value) for name, value in settings["rules"].items()})
    day = Day(Session(**session), rules, settings["dedupe"])
    day.book.load_state(state, version)
    reference = _reference(day, settings["securities"])
    day.directory.actions = {action.symbol: action for action in _actions(settings.get("actions", ()))}
    day.flaws, day.otc = (int(settings.get(name, 0)) for name in ("flaws", "otc"))
    day.takes_quotes = bool(settings.get("takes_quotes"))
    later, real_closes = (_securities(settings.get(name, ())) for name in ("later_securities", "real_closes"))
    calendar = Calendar(**settings.get("calendar", {}))
    findings = tuple(
        Finding(FLAWS[name], date=dt.date.fromisoformat(date), symbols=None if symbols is None else frozenset(symbols))
        for name, date, symbols in settings.get("later_findings", ())
    )
    if "earlier_actions" in settings:
        earlier = _actions(settings["earlier_actions"])
    else:  # Before format 3, only what the day's actions add up to was kept.
        earlier = [action._replace(date=day.session.date) for action in day.directory.actions.values()]
    began, last_list = settings.get("began"), settings.get("last_list")
    day.outlook = Outlook(
        calendar,
        Actions([*earlier, *_actions(settings.get("later_actions", ()))]),
        later_rows(day.session.date, later),
        findings,
        real_closes,
        dt.date.fromisoformat(began) if began else None,
        (int(last_list[0]), dt.date.fromisoformat(last_list[1])) if last_list else None,
    )
    ends = [
        End(str(order), str(first), str(last), int(time), int(rows))
        for order, first, last, time, rows in settings.get("ends", ())
    ]
    day.note_input(ends, evening_prints=int(settings.get("evening_prints", 0)))
    # Before format 3, the caller's word was not told from a line's. It is taken as the caller's, as it was then.
    day.vouched = (
        bool(settings["vouched"]) if version >= 3 else day.book.tally(0, 0)[0] > max(day.book.latest(), day.settles - 1)
    )
    day.directory.restore(reference)
    day.reference()  # before any more ticks, so that it knows which of the book's listings are a match's
    for one in settings["impairments"]:
        symbols = None if one["symbols"] is None else frozenset(map(str.encode, one["symbols"]))
        day.declare(Impairment(**one | {"symbols": symbols, "ranges": tuple(map(to_range, one.get("ranges", ())))}))
    return day


def _reference(day: Day, given: dict[str, dict[str, Any]]) -> NDArray[Any]:
    """A row for each of the book's symbols. It is filled a column at a time, which is several times quicker."""
    reference = np.zeros(len(day.reference()), SECURITY_DTYPE)
    symbols = day.book.describe(np.arange(len(reference), dtype=np.uint32))["symbol"]
    numbers = {symbol.decode(): number for number, symbol in enumerate(symbols.tolist())}
    if unknown := given.keys() - numbers.keys():
        raise DataError(f"{min(unknown)!r:.40} is not among its symbols")
    rows = np.fromiter(map(numbers.get, given), np.intp, len(given))
    reference["symbol"][rows] = symbols[rows]
    for name in set[str]().union(*given.values()):
        nothing = b"" if SECURITY_DTYPE[name].kind == "S" else 0
        reference[name][rows] = [fields.get(name, nothing) for fields in given.values()]
    # Format 1 has only the prior close.
    reference["unadjusted_close"][rows] = [
        fields.get("unadjusted_close", fields.get("prior_close", 0)) for fields in given.values()
    ]
    return reference


def _securities(rows: Sequence[dict[str, Any]]) -> NDArray[Any]:
    securities = np.zeros(len(rows), SECURITY_DTYPE)
    for index, fields in enumerate(rows):
        for name, value in fields.items():
            securities[name][index] = value
    return securities


def _actions(rows: Iterable[list[Any]]) -> list[Action]:
    actions = []
    for date, symbol, split, dividend, old, place, *rest in rows:
        terms = Fraction(split), Fraction(dividend), old.encode()
        action = Action(dt.date.fromisoformat(date), symbol.encode(), *terms, place)
        if rest:  # Format 3 added these.
            vendor, payment, speaks_of, named = rest
            doubts = tuple(Doubt(name if name == DISPUTE else FLAWS[name].name, str(text)) for name, text in named)
            action = action._replace(
                vendor=str(vendor), payment=str(payment), speaks_of=tuple(speaks_of), doubts=doubts
            )
        actions.append(action)
    return actions

"""Adds to a file what a day has gained since its last checkpoint, and opens such a file. See docs/checkpoints.md."""

import contextlib
import fcntl
import io
import itertools
import json
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine import journal, snapshots
from pyocp.engine.checkpoint_log import Held
from pyocp.engine.day import Day
from pyocp.engine.journal import Header, Mark
from pyocp.errors import CallError, DataError
from pyocp.market.securities import SECURITY_DTYPE


def write(day: Day, path: str) -> None:
    log = day.checkpoints
    with log.lock:
        if log.is_writing:
            raise CallError("this thread is already writing a checkpoint of this engine")
        try:
            log.is_writing = True
            while not _try_writing(day, path):
                pass
        except OSError as error:
            error.filename = path
            raise
        finally:
            log.is_writing = False


def _try_writing(day: Day, path: str) -> bool:
    """Returns False if another writer has made the file meanwhile."""
    log, header = day.checkpoints, Header(snapshots.VERSION, day.session.date)
    with journal.claimed(path) as file:
        last = None if file is None else _mark_to_follow(day, file, path, header)
        earlier = log.files[last] if last else Held(_kernel.Checkpointed(), {}, np.zeros(0, SECURITY_DTYPE))
        with day.lock:
            snapshot = snapshots.mark_moment(day, earlier.book)
            if not snapshot.follows():
                earlier = earlier._replace(settings={}, securities=earlier.securities[:0])
            changes, settings, securities = _changed_settings(day, earlier)
        payloads = itertools.chain([(snapshots.SETTINGS, changes)], snapshots.book_parts(snapshot))
        log.names.add(name := journal.new_name())  # A write that raises may still have reached the file.
        if file and last and snapshot.follows():
            mark = journal.append(file, last, payloads, name)
        else:
            try:
                mark = journal.create(path, header, payloads, name, replace=file is not None)
            except FileExistsError:
                return False
        log.note(mark, Held(snapshot.finish(), settings, securities), last)
    return True


def _mark_to_follow(day: Day, file: IO[bytes], path: str, header: Header) -> Mark | None:
    """None if the file must be written anew. It raises if that would lose anything that the day lacks."""
    log = day.checkpoints
    for mark in log.files:
        if journal.ends_with(file, header, mark):
            return mark
    if not (magic := file.read(len(journal.MAGIC))):
        return None
    if magic != journal.MAGIC:
        what = "a snapshot, which only save writes" if magic == snapshots.MAGIC else "no pyocp checkpoint"
        raise DataError(f"{path}: this is {what}, so it is left alone: give another path")
    found = journal.contents(file, path, snapshots.VERSION)
    if found.header is None or not found.marks:
        return None
    if found.header.date != header.date:
        raise DataError(f"{path}: this is a checkpoint of {found.header.date}, not of {header.date}: give another path")
    last = found.marks[-1]
    if last.name not in log.names:
        raise DataError(
            f"{path}: its last checkpoint is another engine's: load the file to go on from there, or give another path"
        )
    return last if last in log.files and found.header == header else None


def _changed_settings(day: Day, earlier: Held) -> tuple[bytes, dict[str, str], NDArray[Any]]:
    """The part that lists what has changed, and then the next `Held`'s settings and securities. Hold the day's lock."""
    given = _copied(day.directory.given())
    rows = _changed_rows(given, earlier.securities)
    settings = snapshots.settings_of(day, rows)
    # A security that no longer has any reference data is listed with none.
    known = rows[rows < len(earlier.securities)]
    emptied: dict[str, Any] = {symbol: {} for symbol in day.book.describe(known)["symbol"].astype(str).tolist()}
    securities = emptied | settings.pop("securities")
    texts = _texts(settings)
    changes = {name: settings[name] for name, text in texts.items() if text != earlier.settings.get(name)}
    return json.dumps(changes | {"securities": securities}).encode(), texts, given


def _texts(settings: dict[str, Any]) -> dict[str, str]:
    return {name: json.dumps(value) for name, value in settings.items() if name != "securities"}


def _copied(rows: NDArray[Any]) -> NDArray[Any]:
    """As bytes, which is far quicker than field by field, and takes the padding too."""
    return rows.view(np.uint8).copy().view(rows.dtype)


def _changed_rows(now: NDArray[Any], then: NDArray[Any]) -> NDArray[np.uint32]:
    words = SECURITY_DTYPE.itemsize // 8
    differing = np.flatnonzero(now[: len(then)].view(np.uint64) != then.view(np.uint64)) // words
    return np.concatenate([np.unique(differing), np.arange(len(then), len(now))]).astype(np.uint32)


def load(file: IO[bytes], name: str) -> Day:
    """The day as of the last whole checkpoint of a file that starts with `journal.MAGIC`."""
    with contextlib.ExitStack() as stack:
        if file.seekable():
            # A writer may cut an unfinished end off the file, but changes nothing before it.
            with contextlib.suppress(OSError):  # Where there are no locks, no writer can be at work.
                stack.enter_context(journal.locked(file, fcntl.LOCK_SH))
        else:
            file = io.BytesIO(file.read())
        header, parts, marks = journal.contents(file, name, snapshots.VERSION)
    if header is None or not marks:
        raise DataError(f"{name}: the file ends before its first checkpoint is whole")
    with snapshots.refusing_damage(f"{name}: the checkpoint is damaged"):
        settings, book = _last_state(file, parts)
        day = snapshots.restore(settings, book.state(), header.snapshot_version)
        for part in parts:
            if part.kind == snapshots.TICKS:
                day.book.load_ticks(part.read(file))
            elif part.kind == snapshots.QUOTES:
                day.book.load_quotes(part.read(file), of_checkpoint=True)
    book.reach(day.book)
    day.checkpoints.names.update(mark.name for mark in marks)
    day.checkpoints.note(marks[-1], Held(book, _texts(settings), _copied(day.directory.given())))
    # A file of an earlier format is not added to, since `_mark_to_follow` finds that its header differs.
    return day


def _last_state(file: IO[bytes], parts: list[journal.Part]) -> tuple[dict[str, Any], _kernel.Checkpointed]:
    """The settings and the book's state, as a snapshot of the last checkpoint's moment would have them."""
    settings: dict[str, Any] = {}
    securities: dict[str, Any] = {}
    book = _kernel.Checkpointed()
    for part in parts:
        if part.kind == snapshots.SETTINGS:
            changes = json.loads(part.read(file))
            securities |= changes.pop("securities")
            settings |= changes
        elif part.kind == snapshots.STATE:
            book.change_state(part.read(file))
        elif part.kind not in (snapshots.TICKS, snapshots.QUOTES):
            raise DataError(f"the part at byte {part.start:,} is of no known kind")
    return settings | {"securities": {symbol: fields for symbol, fields in securities.items() if fields}}, book

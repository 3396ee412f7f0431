"""The frame of a file of checkpoints: its header, its parts and its marks. docs/checkpoints.md gives the format."""

import contextlib
import datetime as dt
import fcntl
import os
import stat
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from pyocp.errors import DataError
from pyocp.results.atomic import write_atomically

MAGIC, VERSION = b"PYOCPCKP", 1
_HEADER, _LEAD, _CRC = struct.Struct("<8sIII"), struct.Struct("<cQI"), struct.Struct("<I")
_MARK, _NAME_SIZE, _SEAL = b"E", 16, b"\xffPYOCPE\xff"
_MARK_SIZE = _NAME_SIZE + len(_SEAL)
_BLOCK = 1 << 20

Payloads = Iterable[tuple[bytes, bytes]]
"""The kind and the payload of each part of one checkpoint, but for its mark."""


class Header(NamedTuple):
    snapshot_version: int
    date: dt.date

    def packed(self) -> bytes:
        header = _HEADER.pack(MAGIC, VERSION, self.snapshot_version, self.date.toordinal())
        return header + _CRC.pack(zlib.crc32(header))


class Mark(NamedTuple):
    """The end of one checkpoint."""

    name: bytes
    """It is random, so no other checkpoint has it."""
    end: int
    """The size of the file up to here."""
    crc: int
    """The checksum of the header and the leads so far."""


class Part(NamedTuple):
    kind: bytes
    start: int
    size: int
    crc: int

    def read(self, file: IO[bytes]) -> bytes:
        file.seek(self.start)
        payload = file.read(self.size)
        if zlib.crc32(payload) != self.crc:
            raise DataError(f"the checksum of the part at byte {self.start:,} is wrong")
        return payload


class Contents(NamedTuple):
    """A file's whole checkpoints. Of the payloads, only the marks' have been checked."""

    header: Header | None
    """None if the file ends within it."""
    parts: list[Part]
    marks: list[Mark]


def new_name() -> bytes:
    return os.urandom(_NAME_SIZE)


def contents(file: IO[bytes], name: str, newest_snapshot: int) -> Contents:
    """Of a file that starts with MAGIC. An unfinished checkpoint at its end is left out."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    data = file.read(_HEADER.size + _CRC.size)
    if len(data) < _HEADER.size + _CRC.size:
        return Contents(None, [], [])
    _, version, snapshot_version, day = _HEADER.unpack_from(data)
    for kind, found, newest in (("checkpoint", version, VERSION), ("snapshot", snapshot_version, newest_snapshot)):
        if found > newest:
            raise DataError(f"{name}: it is of {kind} format {found}, and this pyocp reads up to {newest}: upgrade it")
    try:
        crc = zlib.crc32(data[: _HEADER.size])
        if data[_HEADER.size :] != _CRC.pack(crc):
            raise DataError("the checksum of its header is wrong")
        return Contents(Header(snapshot_version, dt.date.fromordinal(day)), *_scan(file, size, len(data), crc))
    except (ValueError, OverflowError) as error:
        raise DataError(f"{name}: the checkpoint is damaged: {error}") from None


def _scan(file: IO[bytes], size: int, at: int, crc: int) -> tuple[list[Part], list[Mark]]:
    parts: list[Part] = []
    marks: list[Mark] = []
    finished = 0
    while len(lead := file.read(_LEAD.size + _CRC.size)) == _LEAD.size + _CRC.size:
        kind, length, payload_crc = _LEAD.unpack_from(lead)
        part, crc = Part(kind, at + len(lead), length, payload_crc), zlib.crc32(lead[: _LEAD.size], crc)
        if lead[_LEAD.size :] != _CRC.pack(crc) or part.start + length > size:
            break
        at = file.seek(part.start + length)
        if kind == _MARK:
            marks.append(Mark(part.read(file)[:_NAME_SIZE], at, crc))
            finished = len(parts)
        else:
            parts.append(part)
    # A mark is written only once all before it is on the disk. So whatever cannot be read was never finished, unless a
    # mark follows it.
    if _has_seal(file, at):
        raise DataError(f"the part at byte {at:,} cannot be read, and is of a checkpoint that was finished")
    return parts[:finished], marks


def _has_seal(file: IO[bytes], start: int) -> bool:
    file.seek(start)
    overlap = b""
    while block := file.read(_BLOCK):
        if _SEAL in overlap + block:
            return True
        overlap = block[-len(_SEAL) :]
    return False


def ends_with(file: IO[bytes], header: Header, mark: Mark) -> bool:
    """Whether the file has this header, and stops at this mark. It reads nothing between them."""
    packed, descriptor = header.packed(), file.fileno()
    return (
        os.fstat(descriptor).st_size == mark.end
        and os.pread(descriptor, _MARK_SIZE, mark.end - _MARK_SIZE) == mark.name + _SEAL
        and os.pread(descriptor, len(packed), 0) == packed
    )


@contextlib.contextmanager
def locked(file: IO[bytes], how: int) -> Iterator[None]:
    fcntl.flock(file, how)
    try:
        yield
    finally:
        fcntl.flock(file, fcntl.LOCK_UN)  # Closing it would not do, since a forked child may have it open too.


@contextlib.contextmanager
def claimed(path: str) -> Iterator[IO[bytes] | None]:
    """The file, which no other writer has meanwhile, or None if there is none."""
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        except FileNotFoundError:
            break
        with os.fdopen(descriptor, "r+b", buffering=0) as file:
            if not stat.S_ISREG(os.fstat(descriptor).st_mode):
                raise DataError(f"{path}: a checkpoint needs an ordinary file, and this is not one")
            with locked(file, fcntl.LOCK_EX):
                if _is_at(descriptor, path):  # The writer that this one waited for may have replaced it.
                    yield file
                    return
    yield None


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))  # noqa: PTH116
    except FileNotFoundError:
        return False


def create(path: str, header: Header, payloads: Payloads, name: bytes, *, replace: bool) -> Mark:
    """Writes a file of one checkpoint, atomically. Without `replace`, one that is there is a FileExistsError."""
    packed = header.packed()
    with write_atomically(path, replace=replace) as file:
        file.write(packed)
        start = Mark(b"", len(packed), zlib.crc32(packed[: _HEADER.size]))
        return _write(file, _write(file, start, payloads), [(_MARK, name + _SEAL)])._replace(name=name)


def append(file: IO[bytes], last: Mark, payloads: Payloads, name: bytes) -> Mark:
    """Writes a checkpoint after `last`, in place of whatever follows that."""
    try:
        file.truncate(file.seek(last.end))
        unmarked = _write(file, last, payloads)
        os.fsync(file.fileno())
        mark = _write(file, unmarked, [(_MARK, name + _SEAL)])._replace(name=name)
        os.fsync(file.fileno())
    except BaseException:
        with contextlib.suppress(OSError):
            file.truncate(last.end)  # A full disk gets its space back.
        raise
    return mark


def _write(file: IO[bytes], after: Mark, payloads: Payloads) -> Mark:
    """Returns the place that it has reached, which has no name."""
    _, end, crc = after
    for kind, payload in payloads:
        lead = _LEAD.pack(kind, len(payload), zlib.crc32(payload))
        crc = zlib.crc32(lead, crc)
        unwritten = memoryview(lead + _CRC.pack(crc) + payload)
        end += len(unwritten)
        while unwritten:
            unwritten = unwritten[file.write(unwritten) :]
    return Mark(b"", end, crc)

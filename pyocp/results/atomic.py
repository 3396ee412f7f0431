"""Writing a file so that readers see the old one or the new one, never a part."""

import contextlib
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from pathlib import Path

_MAX_LINKS = 40


@contextlib.contextmanager
def write_atomically(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Devices, pipes and descriptors cannot be replaced, so they are written through."""
    from pathlib import Path  # slow to load

    target = Path(path)
    try:
        with _opened_in_place(target) or _replacing(target.resolve()) as file:
            yield file
    except OSError as error:
        error.filename = os.fspath(path)
        raise


def _opened_in_place(target: "Path") -> BinaryIO | None:
    """None for a file that can be replaced."""
    link = target
    for _ in range(_MAX_LINKS):  # one at a time, since a descriptor is itself a link to its file
        link = link.parent.resolve() / link.name
        if found := re.fullmatch(r"(/dev|/proc/\d+)(?:/task/\d+)?/fd/(\d{1,9})", str(link)):
            if found[1] not in ("/dev", os.path.realpath("/proc/self")):
                return link.open("ab")
            for stream in (sys.stdout, sys.stderr):  # what was printed before comes first
                with contextlib.suppress(AttributeError, ValueError, OSError):
                    stream.flush()
            return open(int(found[2]), "wb", closefd=False)  # opened by name, it would lose its offset
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return target.open("wb") if target.exists() and not target.is_file() else None


@contextlib.contextmanager
def _replacing(target: "Path") -> Iterator[BinaryIO]:
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except BaseException:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise
    with contextlib.suppress(OSError):  # the rename is done, and not every file system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def deliver(text: str, path: str | os.PathLike[str] | None) -> str:
    """The text, which is also written if there is a path."""
    if path is not None:
        with write_atomically(path) as file:
            file.write(text.encode())
    return text

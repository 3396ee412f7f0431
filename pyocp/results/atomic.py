"""Writing a file so that readers see the old one or the new one, never a part."""

import contextlib
import errno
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
def write_atomically(path: str | os.PathLike[str], *, replace: bool = True) -> Iterator[BinaryIO]:
    """Devices, pipes and descriptors cannot be replaced, so they are written through.

    Without `replace`, a file that is there when the writing ends is kept, and that raises FileExistsError.
    """
    from pathlib import Path  # slow to load

    target = Path(path)
    try:
        with _opened_in_place(target) or _replacing(target.resolve(), replace) as file:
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
def _replacing(target: "Path", replace: bool) -> Iterator[BinaryIO]:
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        if replace:
            draft.replace(target)
        else:
            _move_to_free_name(draft, target)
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


def _move_to_free_name(draft: "Path", target: "Path") -> None:
    try:
        target.hardlink_to(draft)
    except FileExistsError:
        raise
    except OSError:  # Not every file system has links. There, another writer could come between these two steps.
        if target.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
        draft.replace(target)
    else:
        draft.unlink()


def deliver(text: str, path: str | os.PathLike[str] | None) -> str:
    """The text, which is also written if there is a path."""
    if path is not None:
        with write_atomically(path) as file:
            file.write(text.encode())
    return text

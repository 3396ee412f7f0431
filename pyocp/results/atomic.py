"""Writing a file so that readers see the old one or the new one, never a part."""

import contextlib
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO


@contextlib.contextmanager
def write_atomically(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    from pathlib import Path  # slow to load

    target = Path(path)
    if target.exists() and not target.is_file():  # a pipe or device cannot be replaced
        with target.open("wb") as file:
            yield file
        return
    target = target.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        if isinstance(error, OSError):
            error.filename = os.fspath(path)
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

"""Opens a file as bytes, decompressing it if its content says that it is compressed."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from pyocp.errors import DataError

FilePath = str | os.PathLike[str]


class Stream:
    def __init__(self, path: FilePath) -> None:
        self.name = os.fspath(path)
        self._resume_at: int | None = None
        self._open()

    def _open(self) -> None:
        self._raw = Path(self.name).open("rb")  # noqa: SIM115
        self._file: io.BufferedIOBase = self._raw
        self._damage: tuple[type[Exception], ...] = ()
        if self._raw.peek(2).startswith(b"\x1f\x8b"):
            from isal import igzip, isal_zlib

            self._file = igzip.IGzipFile(fileobj=self._raw)  # type: ignore[no-untyped-call]
            self._damage = (igzip.BadGzipFile, isal_zlib.error)  # type: ignore[assignment]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()
        self._raw.close()

    def rest(self) -> None:
        """Gives up the descriptor until the next read, since a call may name thousands of files."""
        if self._raw.seekable():
            self._resume_at = self._file.tell()
            self.__exit__()

    @property
    def position(self) -> int:
        """How many bytes of the file itself have been read."""
        return self._raw.tell() if self._raw.seekable() else 0

    def read(self, size: int = -1) -> bytes:
        with self._reading():
            return self._file.read(size)

    def readinto(self, buffer: memoryview) -> int:
        with self._reading():
            return self._file.readinto(buffer)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            if self._resume_at is not None:
                self._open()
                self._file.read(self._resume_at)
                self._resume_at = None
            yield
        except EOFError:
            raise DataError(f"{self.name}: the compressed data is cut short, so the file is incomplete") from None
        except self._damage as error:
            raise DataError(f"{self.name}: the compressed data is damaged ({error})") from None

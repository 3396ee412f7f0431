"""Finds the files in what a caller names: a path, a folder, a zip, standard input or an open file."""

import contextlib
import functools
import glob
import io
import os
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

from pyocp.errors import DataError
from pyocp.readers.containers.decoding import FREE_EXPANSION, MAX_EXPANSION, Stream, too_compressed

FilePath = str | os.PathLike[str]
_MAX_ZIP_DEPTH = 2
PARQUET_SUMMARIES = ("_metadata", "_common_metadata")  # They describe the files beside them, and have no rows.


@dataclass
class Input:
    """It holds no descriptor between reads, since a call may name thousands of files."""

    name: str
    opener: Callable[[bool], contextlib.AbstractContextManager[IO[bytes]]]
    size: int = 0  # on the disk, if known
    path: Path | None = None  # if it can be read at any offset
    one_of_many: bool = False  # in a folder or a zip
    zipped: bool = False
    weight: float = 1
    free: int = FREE_EXPANSION

    @contextlib.contextmanager
    def open(self, *, last: bool = False) -> Iterator[Stream]:
        """From the start. Until the `last` time, what is read of a pipe is kept."""
        with self.opener(last) as raw, Stream(self.name, raw, self.weight, self.free) as stream:
            yield stream

    @functools.cached_property
    def magic(self) -> bytes:
        with self.open() as stream:
            return stream.head[:4]

    def on_disk(self, stack: contextlib.ExitStack) -> Path:
        """For formats whose index is at the end."""
        with self.open(last=True) as stream:
            if self.path is not None and stream.verbatim:
                return self.path
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pyocp-"))) / "input"
            with path.open("wb") as file:
                while data := stream.read(1 << 20):
                    file.write(data)
        return path


class _Pipe(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._kept, self._at, self._keeping = file, bytearray(), 0, True

    def rewound(self, last: bool) -> contextlib.AbstractContextManager[Any]:
        self._at, self._keeping = 0, not last
        return contextlib.nullcontext(self)

    def readinto(self, buffer: Any) -> int:
        data = self._kept[self._at : self._at + len(buffer)]
        fresh = self._file.read(len(buffer) - len(data))
        if self._keeping:
            self._kept += fresh
        buffer[: len(data) + len(fresh)] = data + fresh
        self._at += len(data) + len(fresh)
        return len(data) + len(fresh)


@dataclass
class Some:
    """Some of a folder's files, read as the folder would be."""

    paths: list[Path]


class Chooser(Protocol):
    """Decides by their paths which files need to be read."""

    def enters(self, folder: Path) -> bool: ...

    def among(self, files: list[Path]) -> list[Path]: ...


class _Everything:
    def enters(self, folder: Path) -> bool:
        return True

    def among(self, files: list[Path]) -> list[Path]:
        return files


_EVERYTHING = _Everything()


def is_pattern(path: FilePath) -> bool:
    """A file may have such characters in its name, and then they stand for themselves."""
    return any(character in os.fspath(path) for character in "*?[") and not os.path.lexists(path)


def matches(pattern: FilePath) -> list[Path]:
    """The files and folders that a pattern names. `**` stands for any number of folders."""
    return sorted(map(Path, glob.glob(os.fspath(pattern), recursive=True)))  # noqa: PTH207


def is_file_like(source: object) -> bool:
    return isinstance(source, str | os.PathLike | io.IOBase | Some | Input)


def find_inputs(source: Any, stack: contextlib.ExitStack, chooser: Chooser = _EVERYTHING) -> Iterator[Input]:
    """A workbook is one input, though it is a zip."""
    for found in _files(source, stack, chooser):
        yield from _unzipped(found, stack, 0)


def _files(source: Any, stack: contextlib.ExitStack, chooser: Chooser) -> Iterator[Input]:
    if isinstance(source, Input):
        yield source
    elif source == "-":
        yield Input("standard input", _Pipe(sys.stdin.buffer).rewound)
    elif isinstance(source, Some):
        yield from (_file(found, one_of_many=True) for found in chooser.among(source.paths))
    elif isinstance(source, io.IOBase):
        file: Any = source
        if isinstance(file, io.TextIOBase):
            file = io.BytesIO(file.read().encode())
        yield Input(str(getattr(source, "name", "the open file")), _Pipe(file).rewound)
    elif (path := Path(source)).is_dir():
        paths = files_in(path, chooser)
        if not paths and not any(_walk(path, set(), _EVERYTHING)):
            raise DataError(f"{path}: the folder has no files")
        yield from (_file(found, one_of_many=True) for found in chooser.among(paths))
    elif path.is_file():
        yield from map(_file, chooser.among([path]))
    elif is_pattern(path):
        if not (named := [one for one in matches(path) if not _is_hidden(one.name)]):
            raise DataError(f"{path}: no file matches the pattern")
        folders = {one for one in named if one.is_dir()}
        outermost = [one for one in named if folders.isdisjoint(one.parents)]
        paths = [file for one in outermost for file in (files_in(one, chooser) if one in folders else [one])]
        yield from (_file(found, one_of_many=True) for found in chooser.among(paths))
    else:
        yield Input(str(path), _Pipe(stack.enter_context(path.open("rb"))).rewound)


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX")) or name in PARQUET_SUMMARIES


def files_in(folder: Path, chooser: Chooser = _EVERYTHING) -> list[Path]:
    return [path for path in _walk(folder, set(), chooser) if path.is_file()]


def _walk(folder: Path, seen: set[Path], chooser: Chooser) -> Iterator[Path]:
    seen.add(folder.resolve())
    with os.scandir(folder) as entries:
        names = sorted((entry.name, entry.is_dir()) for entry in entries if not _is_hidden(entry.name))
    for name, is_folder in names:
        path = folder / name
        if not is_folder:
            path.stat()  # a broken link is an error, not a missing day
            yield path
        elif chooser.enters(path) and path.resolve() not in seen:
            yield from _walk(path, seen, chooser)


def _file(path: Path, one_of_many: bool = False) -> Input:
    return Input(str(path), lambda last: path.open("rb"), path.stat().st_size, path, one_of_many)


@contextlib.contextmanager
def _zip_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError, UnicodeDecodeError) as error:
        raise DataError(f"{name}: the zip is cut short, damaged or encrypted ({str(error)[:100]})") from None


def _unzipped(outer: Input, stack: contextlib.ExitStack, depth: int) -> Iterator[Input]:
    if outer.magic not in (b"PK\x03\x04", b"PK\x05\x06"):
        yield outer
        return
    if depth == _MAX_ZIP_DEPTH:
        raise DataError(f"{outer.name}: zips are nested more than {_MAX_ZIP_DEPTH} deep")
    path = outer.on_disk(stack)
    with _zip_errors(outer.name), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
    size = path.stat().st_size
    if sum(member.file_size for member in members) > MAX_EXPANSION * size * outer.weight + outer.free:
        raise too_compressed(outer.name)
    if any(member.filename == "[Content_Types].xml" for member in members):
        yield Input(outer.name, lambda last: path.open("rb"), size, path, outer.one_of_many)
        return
    members = [member for member in members if not any(map(_is_hidden, Path(member.filename).parts))]
    if not members:
        raise DataError(f"{outer.name}: the zip has no files")
    # Opening an archive reads its whole index, so a large one stays open.
    kept = stack.enter_context(zipfile.ZipFile(path)) if len(members) > 16 else None

    @contextlib.contextmanager
    def open_member(member: zipfile.ZipInfo, last: bool) -> Iterator[IO[bytes]]:
        with contextlib.ExitStack() as opened:
            with _zip_errors(outer.name):
                file = opened.enter_context((kept or opened.enter_context(zipfile.ZipFile(path))).open(member))
            yield file

    for member in sorted(members, key=lambda member: member.filename):
        inner = Input(f"{outer.name}/{member.filename}", functools.partial(open_member, member), member.compress_size)
        inner.one_of_many, inner.zipped = outer.one_of_many or len(members) > 1, True
        inner.weight, inner.free = (
            outer.weight * min(1, member.compress_size / (member.file_size or 1)),
            outer.free // len(members),
        )
        yield from _unzipped(inner, stack, depth + 1)

"""Reads an input as bytes: decompressed, and in an encoding that agrees with ASCII, whatever its name says."""

import codecs
import contextlib
import io
import sys
from collections.abc import Iterator
from typing import IO, Any, Self

from pyocp.errors import DataError

# Real tapes compress 4 to 20 times.
MAX_EXPANSION = 200
FREE_EXPANSION = 16 << 20  # bytes that a small file may grow to in any case
MAX_DOCUMENT = 256 << 20  # bytes of anything that must be read whole
HEAD_BYTES = 64 << 10
_MAX_LAYERS = 2  # a download is sometimes compressed again on its way

_UNREAD = {
    b"BZh9": "is compressed with bzip2: use gzip, zstd or zip",
    b"\xfd7zXZ": "is compressed with xz: use gzip, zstd or zip",
    b"7z\xbc\xaf": "is a 7-Zip archive: use gzip, zstd or zip",
    b"\xd0\xcf\x11\xe0": "is an old Excel file: save it as CSV",
}


class _Counted(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file: Any = file
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size: int = self._file.readinto(buffer)
        self.count += size
        return size


def _decompressing(file: Any) -> Any:
    magic = file.peek(4)[:4]
    if magic.startswith(b"\x1f\x8b"):
        from isal import igzip

        return igzip.IGzipFile(fileobj=file, mode="rb")  # type: ignore[no-untyped-call]
    if magic == b"\x28\xb5\x2f\xfd" or (magic[1:] == b"\x2a\x4d\x18" and magic[0] >> 4 == 5):  # or a skippable frame
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd

        window = zstd.DecompressionParameter.window_log_max  # by default too small for `zstd --long=31`
        return zstd.ZstdFile(file, options={window: window.bounds()[1]})
    return None


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high, low in (("utf-16-le", head[1:32:2], head[:32:2]), ("utf-16-be", head[:32:2], head[1:32:2])):
        if high.count(0) > len(high) * 0.7 and 0 not in low:
            return encoding
    return None


class Stream:
    """`weight` is how much of the user's disk each byte of `raw` takes, which is less than 1 in a zip."""

    def __init__(self, name: str, raw: IO[bytes], weight: float = 1, free: int = FREE_EXPANSION) -> None:
        self.name, self._weight, self._free = name, weight, free
        self._raw, self._expanded = _Counted(raw), 0
        self._file: Any = io.BufferedReader(self._raw)
        self._decoder: codecs.IncrementalDecoder | None = None
        layers = 0
        with self._reading():
            while layers <= _MAX_LAYERS and (inner := _decompressing(self._file)) is not None:
                self._file, layers = inner, layers + 1
        if layers > _MAX_LAYERS:
            raise DataError(f"{name}: the file has more than {_MAX_LAYERS} layers of compression")
        self.compressed = layers > 0
        self._ahead = self._read(HEAD_BYTES)
        for magic, why in _UNREAD.items():
            if self._ahead.startswith(magic):
                raise DataError(f"{name}: the file {why}")
        encoding = _wide_encoding(self._ahead)
        binary = encoding is None and b"\0" in self._ahead[:64]
        text = self._ahead.decode(encoding or "latin-1", "replace")
        self._bare_returns = not binary and "\r" in text[:-1] and "\n" not in text
        if encoding or self._bare_returns:
            self._decoder = codecs.getincrementaldecoder(encoding or "latin-1")("replace")
            self._output = "utf-8" if encoding else "latin-1"
            self._ahead = self._recoded(self._ahead)
        self.head = self._ahead
        """The first bytes, which are still to be read."""
        self.verbatim = not self.compressed and self._decoder is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    @property
    def position(self) -> int:
        """How many bytes on the disk have been read."""
        return int(self._raw.count * self._weight)

    def read(self, size: int) -> bytes:
        """Up to `size` bytes, and none only at the end."""
        while not self._ahead:
            if not (more := self._read(size)):
                return self._recoded(b"")
            self._ahead = self._recoded(more)
        data, self._ahead = self._ahead[:size], self._ahead[size:]
        return data

    def readinto(self, buffer: memoryview) -> int:
        if self._ahead or self._decoder:
            data = self.read(len(buffer))
            buffer[: len(data)] = data
            return len(data)
        with self._reading():
            size = self._file.readinto(buffer)
        return self._note(size)

    def read_all(self) -> bytes:
        data = bytearray()
        while more := self.read(1 << 20):
            data += more
            if len(data) > MAX_DOCUMENT:
                raise DataError(f"{self.name}: it is larger than the limit of {MAX_DOCUMENT >> 20} MiB")
        return bytes(data)

    def _read(self, size: int) -> bytes:
        with self._reading():
            data: bytes = self._file.read(size)
        self._note(len(data))
        return data

    def _recoded(self, data: bytes) -> bytes:
        if self._decoder is None:
            return data
        data = self._decoder.decode(data, final=not data).encode(self._output, "replace")
        return data.replace(b"\r", b"\n") if self._bare_returns else data

    def _note(self, size: int) -> int:
        self._expanded += size
        if self._expanded > MAX_EXPANSION * (self.position + 1) + self._free:
            raise too_compressed(self.name)
        return size

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except EOFError:
            raise DataError(f"{self.name}: the compressed data is cut short, so the file is incomplete") from None
        except Exception as error:  # each decompressor has its own
            if getattr(error, "errno", None) or isinstance(error, MemoryError | ImportError):
                raise
            raise DataError(f"{self.name}: the compressed data is damaged ({error})") from None


def too_compressed(name: str) -> DataError:
    return DataError(f"{name}: it expands to more than {MAX_EXPANSION} times its size, which no real tape does")

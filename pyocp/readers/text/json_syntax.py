"""Splits JSON or JSON Lines into its top-level values, within limits. Numbers with a fraction stay text."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from pyocp.errors import DataError
from pyocp.readers.containers.decoding import MAX_DOCUMENT, Stream
from pyocp.readers.dialect import decode

MAX_DEPTH = 32
_BLOCK = 1 << 20
Reader = Callable[[str, bytes, int], Iterable[tuple[int, Any]]]

DECODER = json.JSONDecoder(parse_float=str, parse_constant=str)
# Python sees Ctrl-C only when the decoder calls it.
_LONG, _LONG_DECODER = 8 << 20, json.JSONDecoder(parse_float=str, parse_constant=str, object_hook=lambda one: one)
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^][{}"]++')
_GAP = re.compile(r"[\s\ufeff\x1a]*")


def looks_like_json(head: bytes) -> bool:
    """Also after a comment or a Markdown fence, so that the error names that line."""
    return re.match(rb'(\xef\xbb\xbf|\s|(//|```).*\n)*+(\{\s*["}]|\[\s*[][{])', head) is not None


def json_values(stream: Stream, on_bad_line: Callable[[str], None]) -> Iterator[tuple[int, Any]]:
    """Each with the line that it starts on."""
    return iter(JsonText(stream, on_bad_line, values_in))


class JsonText:
    """The values of a stream, each with the line that it starts on. `read` does what `values_in` does."""

    def __init__(self, stream: Stream, on_bad_line: Callable[[str], None], read: Reader) -> None:
        self._stream, self._on_bad_line, self._read = stream, on_bad_line, read
        self.is_document = False
        """Whether its first value runs over several lines. It is known once that has been read."""

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        name, rest, number, is_first = self._stream.name, blocks(self._stream), 0, True
        for block in rest:
            end = 0
            while (start := end) < len(block):
                number, end = number + 1, block.find(b"\n", start) + 1 or len(block)
                try:
                    values = list(self._read(name, block[start : end - (block[end - 1] == 10)], number))
                except json.JSONDecodeError as error:
                    if is_first:
                        self.is_document = True
                        whole = joined(name, itertools.chain([block[start:]], rest))
                        yield from document_values(name, whole, number, self._read)
                        return
                    self._on_bad_line(reason(name, error, number))
                    continue
                is_first &= not values
                yield from values


def blocks(stream: Stream) -> Iterator[bytes]:
    """Of whole lines. The last may have no line end."""
    rest: list[bytes | memoryview] = []
    size = 0
    data = stream.read(_BLOCK) + stream.read(_BLOCK)  # the first read gives only the head
    while data:
        _check_size(stream.name, size + (first if (first := data.find(b"\n")) >= 0 else len(data)))
        following = stream.read(_BLOCK)
        if end := data.rfind(b"\n") + 1 if following else len(data):
            yield b"".join([*rest, memoryview(data)[:end]])
            rest, size = [], 0
        rest.append(data[end:])
        size, data = size + len(data) - end, following


def joined(name: str, blocks: Iterable[bytes]) -> bytes:
    whole, size = [], 0
    for block in blocks:
        whole.append(block)
        _check_size(name, size := size + len(block))
    return b"".join(whole)


def document_values(name: str, data: bytes, number: int, read: Reader) -> Iterator[tuple[int, Any]]:
    try:
        yield from read(name, data, number)
    except json.JSONDecodeError as error:
        raise DataError(reason(name, error, number)) from None


def values_in(
    name: str, data: bytes, number: int, decoder: json.JSONDecoder | None = None
) -> Iterator[tuple[int, Any]]:
    """Those of a line or a document that starts on line `number`."""
    decoder = decoder or (_LONG_DECODER if len(data) > _LONG else DECODER)
    if data.count(b"[") + data.count(b"{") > MAX_DEPTH:
        _check_depth(f"{name}, line {number}", data)
    text, at = decode(data), 0
    while (gap := _GAP.match(text, at)) and (start := gap.end()) < len(text):
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError:
            raise
        except ValueError:
            raise json.JSONDecodeError("Number is too long", text, start) from None
        yield number + text.count("\n", at, start), value
        number, at = number + text.count("\n", at, end), end


def _check_depth(where: str, data: bytes) -> None:
    brackets, depth = np.frombuffer(_NOT_BRACKETS.sub(b"", data), np.uint8), 0
    for start in range(0, len(brackets), 1 << 20):
        depths = depth + np.cumsum((brackets[start : start + (1 << 20)] & 2).astype(np.int8) - 1)  # set in [ and {
        if depths.max() > MAX_DEPTH:
            raise DataError(f"{where}: the JSON is nested more than {MAX_DEPTH} deep")
        depth = depths[-1]


def _check_size(name: str, size: int) -> None:
    if size > MAX_DOCUMENT:
        raise DataError(f"{name}: one JSON value is larger than the limit of {MAX_DOCUMENT >> 20} MiB: use JSON Lines")


def reason(name: str, error: json.JSONDecodeError, number: int) -> str:
    near = error.doc[max(0, error.pos - 20) : error.pos + 20]
    where = f"{name}, line {number + error.lineno - 1}, column {error.colno}"
    return f"{where}: the JSON is cut short or wrong: {error.msg}, near {near!r}"

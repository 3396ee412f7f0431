"""Splits JSON or JSON Lines into its top-level values, within limits. Numbers with a fraction stay text."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyocp.errors import DataError
from pyocp.readers.containers.decoding import MAX_DOCUMENT, Stream
from pyocp.readers.dialect import decode

MAX_DEPTH = 32

_DECODER = json.JSONDecoder(parse_float=str, parse_constant=str)
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^][{}"]++')
_GAP = re.compile(r"[\s\ufeff\x1a]*")


def looks_like_json(head: bytes) -> bool:
    """Also after a comment or a Markdown fence, so that the error names that line."""
    return re.match(rb'(\xef\xbb\xbf|\s|(//|```).*\n)*+(\{\s*["}]|\[\s*[][{])', head) is not None


def json_values(stream: Stream, on_bad_line: Callable[[str], None]) -> Iterator[tuple[int, Any]]:
    """Each with the line that it starts on."""
    lines = _lines(stream)
    is_first = True
    for number, line in enumerate(lines, 1):
        try:
            values = list(_values(stream.name, line, number))
        except json.JSONDecodeError as error:
            if is_first:  # one document over many lines
                yield from _document(stream.name, line, lines, number)
                return
            on_bad_line(_reason(stream.name, error, number))
            continue
        is_first &= not values
        yield from values


def _lines(stream: Stream) -> Iterator[bytes]:
    rest = bytearray()
    while data := stream.read(1 << 20):
        first, *others = data.split(b"\n")
        rest += first
        _check_size(stream.name, rest)
        if others:
            yield bytes(rest)
            rest = bytearray(others.pop())
            yield from others
    yield bytes(rest)


def _document(name: str, first: bytes, lines: Iterator[bytes], number: int) -> Iterator[tuple[int, Any]]:
    whole = bytearray(first)
    for line in lines:
        whole += b"\n" + line
        _check_size(name, whole)
    try:
        yield from _values(name, bytes(whole), number)
    except json.JSONDecodeError as error:
        raise DataError(_reason(name, error, number)) from None


def _values(name: str, data: bytes, number: int) -> Iterator[tuple[int, Any]]:
    if data.count(b"[") + data.count(b"{") > MAX_DEPTH:
        _check_depth(f"{name}, line {number}", data)
    text, at = decode(data), 0
    while (gap := _GAP.match(text, at)) and (start := gap.end()) < len(text):
        try:
            value, end = _DECODER.raw_decode(text, start)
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


def _check_size(name: str, data: bytearray) -> None:
    if len(data) > MAX_DOCUMENT:
        raise DataError(f"{name}: one JSON value is larger than the limit of {MAX_DOCUMENT >> 20} MiB: use JSON Lines")


def _reason(name: str, error: json.JSONDecodeError, number: int) -> str:
    near = error.doc[max(0, error.pos - 20) : error.pos + 20]
    where = f"{name}, line {number + error.lineno - 1}, column {error.colno}"
    return f"{where}: the JSON is cut short or wrong: {error.msg}, near {near!r}"

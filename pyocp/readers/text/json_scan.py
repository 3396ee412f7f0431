"""What the kernel's scanner makes of JSON: lines for the parser, and the places of what it leaves to Python."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.readers.shapes import Shape
from pyocp.readers.text.json_syntax import DECODER, values_in

_OBJECT = 1  # the kind of an item that is one sound object, but no ordinary one
_LIST = re.compile(rb"\[\s*\{")
_STAND_IN = "-Infinity"  # for a list: the decoder asks what a constant is, but not if it is in a string
_NO_SHAPE = _kernel.JsonShape(Shape({}), [])


class Scanned:
    """Its items are in order. Each has one line of `text`, unless it is unwritten."""

    def __init__(self, data: bytes, line: int, text: bytes, items: NDArray[Any], end: int, line_ends: int) -> None:
        self._data, self._line, self._text, self._items = data, line, text, items
        self.end, self.line_ends = end, line_ends

    @property
    def unwritten(self) -> list[int]:
        return self._items["kind"].nonzero()[0].tolist()

    def is_object(self, at: int) -> bool:
        """Any other unwritten item is a whole line or document, which may be bad."""
        return self._items.item(at)[5] == _OBJECT  # type: ignore[no-any-return]

    def place(self, at: int) -> tuple[int, int]:
        """Its line, and its number in a list or else 0."""
        line, number = self._items.item(at)[3:5]
        return self._line + line, number

    def source(self, at: int) -> bytes:
        begin, end = self._items.item(at)[1:3]
        return self._data[begin:end]

    def decoded(self, at: int) -> Any:
        return DECODER.raw_decode(self.source(at).decode())[0]

    def filled(self, lines: Mapping[int, bytes]) -> bytes:
        """The text, with these lines for the unwritten items."""
        parts, done = [], 0
        for at, more in lines.items():
            offset = self._items.item(at)[0]
            parts += [self._text[done:offset], more]
            done = offset
        return b"".join([*parts, self._text[done:]])


class ScannedList(Scanned, Sequence[Any]):
    """Stands for a list of objects, and decodes only those that are asked for."""

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, at: Any) -> Any:
        return self.decoded(at)

    def __repr__(self) -> str:
        """As far as any message shows it."""
        return repr([self[at] for at in range(min(len(self), 50))])


def long_list(data: bytes, line: int) -> list[tuple[int, Any]] | None:
    """The values of a line or a document, if it is one long list of plain objects."""
    if len(data) < 1 << 16 or not (start := re.match(rb"(\xef\xbb\xbf)?[ \t]*(?=\[)", data)):
        return None
    found = _NO_SHAPE.scan_list(data, start.end())
    return [(line, ScannedList(data, line, *found))] if found and not data[found[2] :].strip() else None


def lists_apart(
    name: str, data: bytes, line: int, shape: _kernel.JsonShape
) -> tuple[list[tuple[int, Any]], list[ScannedList]]:
    """The values of a line or a document, and the lists of plain objects in them. Both are empty if in any doubt."""
    lists, outline, done, at = [], [], 0, 0
    while start := _LIST.search(data, at):
        at = start.end() - 1
        if found := shape.scan_list(data, start.start()):
            lists.append(ScannedList(data, line, *found))
            outline += [data[done : start.start()], f" {_STAND_IN} ".encode(), b"\n" * lists[-1].line_ends]
            done = at = lists[-1].end
    rest, waiting = b"".join([*outline, data[done:]]), lists[::-1]
    if not lists or rest.count(_STAND_IN.encode()) != len(lists):
        return [], []
    decoder = json.JSONDecoder(
        parse_float=str, parse_constant=lambda word: waiting.pop() if word == _STAND_IN else word
    )
    try:
        values = list(values_in(name, rest, line, decoder))
    except (json.JSONDecodeError, DataError):
        return [], []
    return ([], []) if waiting else (values, lists)

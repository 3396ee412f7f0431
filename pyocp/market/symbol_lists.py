"""Lists of symbols as a person gives them: one by one, in a file as `@FILE`, or as a range like `A..K`."""

import codecs
import csv
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from pyocp import _kernel
from pyocp.errors import CallError, option

_LARGEST_FILE = 16 << 20
_LATEST_HEADER = 20  # A header is looked for in this many lines.
_COLUMN_NAME = re.compile(r"(act |ticker )?(symbol|ticker)s?", re.IGNORECASE)
_PLAIN = re.compile(r"[A-Z0-9]+([ ./-]?[A-Z]+|\.\.[A-Z0-9]+)?")
_NUMBER = re.compile(r"\d+(\.\d*)?")
_RANGE = re.compile(r"([A-Z0-9]{1,16}) *\.\. *([A-Z0-9]{1,16})")


class SymbolRange(NamedTuple):
    """The symbols from `first` on, in the order of the alphabet, up to all that start with `last`."""

    first: bytes
    last: bytes

    def __str__(self) -> str:
        return f"{self.first.decode()}..{self.last.decode()}"

    def holds(self, symbol: bytes) -> bool:
        """A suffix plays no part, so that the answer is the same in each vendor's spelling."""
        return _kernel.range_holds(self.first, self.last, symbol)

    def lies_within(self, other: "SymbolRange") -> bool:
        return other.first <= self.first and self.last + b"\xff" <= other.last + b"\xff"


def is_range(entry: object) -> bool:
    return isinstance(entry, str) and ".." in entry


def to_range(entry: str) -> SymbolRange:
    if not (found := _RANGE.fullmatch(entry.strip().upper())):
        raise CallError(f"{entry!r:.60} is not a range like A..K, with only letters or digits at both ends")
    made = SymbolRange(found[1].encode(), found[2].encode())
    if not made.holds(made.first):
        raise CallError(f"the range {made} ends before it starts")
    return made


def file_named(entry: object) -> Path | None:
    """The path in an entry like `@FILE`. No symbol starts with that mark."""
    if not (isinstance(entry, str) and entry.startswith("@")):
        return None
    return Path(os.path.expanduser(entry[1:]))  # noqa: PTH111 (Path's own raises for a user who is not known.)


def expanded(given: Iterable[str], *, ranges: bool = False) -> list[str]:
    """The entries of a list, checked and in the kernel's spelling, with each `@FILE` replaced by the file's entries.

    A lone string is one entry. A range is an error unless `ranges` is true.
    """

    def checked(entry: str) -> str:
        if not is_range(entry):
            return _kernel.symbol_bytes(entry).decode()
        if not ranges:
            raise CallError(f"{entry!r:.60} is a range, and only impaired symbols can be given as one")
        return str(to_range(entry))

    found = []
    for entry in [given] if isinstance(given, str) else given:
        if (path := file_named(entry)) is None:
            found.append(checked(entry))
            continue
        if entry == "@":
            raise CallError("@ must be followed by the name of a file of symbols")
        if not (cells := list(_cells(path))):
            raise CallError(f"{path} lists no symbols")
        for line, cell in cells:
            with option(f"{path}, line {line}"):
                if _NUMBER.fullmatch(cell):
                    raise CallError(f"{cell} is a number: if this is a table, name its column of symbols in a header")
                found.append(checked(cell))
    return found


def names_and_ranges(given: Iterable[str]) -> tuple[frozenset[bytes], tuple[SymbolRange, ...]]:
    entries = expanded(given, ranges=True)
    ranges = {to_range(entry) for entry in entries if is_range(entry)}
    return frozenset(entry.encode() for entry in entries if not is_range(entry)), tuple(sorted(ranges))


def _cells(path: Path) -> Iterator[tuple[int, str]]:
    """Each entry of a file, with the number of its line. Under a header that names a column of symbols, only those."""
    lines = [(number, line) for number, line in enumerate(_text(path).splitlines(), 1) if not _is_remark(line)]
    columns, delimiter = slice(None), None
    for place, (number, line) in enumerate(lines[:_LATEST_HEADER]):
        cells = _split(path, number, line, _delimiter(line))
        if named := [column for column, cell in enumerate(cells) if _COLUMN_NAME.fullmatch(cell)]:
            # What is above a header is a title, unless it is a symbol, as where two lists were joined.
            yield from ((above, text.strip()) for above, text in lines[:place] if _PLAIN.fullmatch(text.strip()))
            lines = lines[place + 1 :]
            if len(cells) > 1:
                columns, delimiter = slice(named[0], named[0] + 1), _delimiter(line)
            break
    for number, line in lines:
        cells = _split(path, number, line, delimiter or _delimiter(line))
        yield from ((number, cell) for cell in cells[columns] if cell and not _COLUMN_NAME.fullmatch(cell))


def _is_remark(line: str) -> bool:
    return not line.strip() or line.lstrip().startswith("#")


def _delimiter(line: str) -> str:
    return max(",;|\t", key=line.count)


def _split(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise CallError(f"{path}, line {number}: {error}") from None


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise CallError(f"{path}: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise CallError(f"{path} is over {_LARGEST_FILE >> 20} MB, which is too large for a list of symbols")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace")

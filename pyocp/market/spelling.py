"""The conventions for a symbol's suffix, and which spellings can be one security.

All symbols here are as the kernel keeps them, so a dot, a slash and CTS's small letters are already TAQ's.
"""

import collections
import functools
import re
import string
from collections.abc import Container, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PARTS = re.compile(rb"([A-Z]{4})([A-Z])|([A-Z0-9]+)([^A-Z0-9].*)")


def _conventions() -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each of TAQ's suffixes, with those of Nasdaq's two conventions, Yahoo and brokers for the same thing."""
    yield " U", ("=", "-UN", " UN")
    yield " WI", ("#", " V", "-WI")
    yield " RT", ("^", " R", "-R", "-RT", "-RI")
    yield " RTWI", ("^#", " V", "-RW")
    yield " WSWI", ("+#",)
    yield " WS", (" W",)
    for x in ("", *string.ascii_uppercase):
        yield f" PR{x}", (f"${x}", f"-{x}", f"-P{x}", f"-PR{x}")
        yield f" PR{x}WI", (f"-{x}#",)
        yield f" PR{x}CL", (f"-{x}*",)
        yield f" WS{x}", (f"+{x}", f"-WS{x}", f"-WT{x}", f" WT{x}")
        if x:
            yield f" {x}", (f"-{x}",)
            yield f" {x}WI", (f" {x}#",)
            yield f" PR{x}", (f"^{x}", f" P{x}")
            yield f" WS{x}", (f" {x}",) * (x in "ABC")  # ACT drops the W, and no warrant has a later class


@functools.cache
def _tables() -> tuple[dict[bytes, set[bytes]], dict[bytes, set[bytes]]]:
    """What each suffix can mean, and how each meaning can be spelt."""
    meanings, forms = collections.defaultdict(set), collections.defaultdict(set)
    for meaning, spellings in _conventions():
        for spelling in (meaning, *spellings):
            meanings[spelling.encode()].add(meaning.encode())
            forms[meaning.encode()].add(spelling.encode())
    return dict(meanings), dict(forms)


def _parts(symbol: bytes) -> tuple[bytes, bytes]:
    found = _PARTS.fullmatch(symbol)
    return (found[1] or found[3], found[2] or found[4]) if found else (b"", b"")


def root(symbol: bytes) -> bytes:
    """What all its spellings share; empty if it has only one."""
    return b"" if len(symbol) < 5 and symbol.isalpha() else _parts(symbol)[0]


def may_vary(symbols: NDArray[Any]) -> NDArray[np.bool_]:
    """True of every one that has a root, and of few others."""
    found: NDArray[np.bool_] = (np.char.str_len(symbols) > 4) | ~np.char.isalnum(symbols)
    found &= symbols != b""
    return found


def meanings(symbol: bytes) -> int:
    """How many securities it could stand for: BF-B is a class or a preferred."""
    return len(_tables()[0].get(_parts(symbol)[1], (symbol,)))


@functools.lru_cache(maxsize=1 << 13)
def other_spellings(symbol: bytes) -> frozenset[bytes]:
    """Every symbol that could be the same security."""
    (stem, suffix), (meant, forms) = _parts(symbol), _tables()
    if suffix.isalpha():  # Nasdaq's fifth letter, which TAQ splits off
        return frozenset([stem + b" " + suffix])
    others = {stem + form for meaning in meant.get(suffix, ()) for form in forms[meaning]}
    if re.fullmatch(rb"[A-Z]{4} [A-Z]", symbol):
        others.add(symbol.replace(b" ", b""))
    return frozenset(other for other in others if other != symbol and len(other) <= 16)


def respelt(symbol: bytes, present: Container[bytes]) -> bytes:
    """The one of `present` that it stands for. With none, or two, it stays as it is."""
    fits = [] if symbol in present else [other for other in other_spellings(symbol) if other in present]
    return fits[0] if len(fits) == 1 else symbol


def all_respelt(symbols: Iterable[str], present: Iterable[bytes]) -> list[str]:
    held = set(present)
    return [respelt(symbol.encode(), held).decode() for symbol in symbols]

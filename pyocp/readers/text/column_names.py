"""Which of a format's names for its columns a header has."""

import functools
from collections.abc import Hashable, Sequence

from pyocp import _kernel
from pyocp.readers.formats import FIELDS, OF_A_QUOTE, REQUIRED, Format, plain
from pyocp.readers.options import Options
from pyocp.readers.vendors import MARK_NAMES, MESSAGES, own

_READ = frozenset(map(plain, [*(_kernel.TICK_DTYPE.names or ()), *FIELDS, *MARK_NAMES]))


@functools.lru_cache(maxsize=1024)
def is_read(name: Hashable) -> bool:
    """Whether the parser might read a column of this name in one of pyocp's own tables."""
    return plain(str(name)) in _READ


def names_in(format: Format, found: set[str], options: Options) -> dict[str, str]:
    """A format's names for the columns that a header has, with the caller's in their place."""
    taken = {plain(name) for name in options.columns.values()}
    names = {field: name for field, name in format.columns.items() if plain(name) in found - taken}
    for field in ("price", "size"):
        if format is own.TABLE and f"{field}e6" in found:
            names.setdefault(field, f"{field}_e6")
    if "size" not in names and "whole_size" in names:
        names["size"] = names.pop("whole_size")
    return names | {field: name for field, name in options.columns.items() if plain(name) in found}


def short_names_in(format: Format, header: Sequence[str], options: Options) -> dict[str, str]:
    """Those that a header has. Case tells S from s, and a stream's messages are not all trades."""
    if not format.short_names:
        return {}
    free = {name.strip() for name in header} - set(options.columns.values())
    free |= {name.upper() for name in free if len(name) > 1}
    streamed = any(vendor.stream_key in free for vendor in MESSAGES)
    return {
        f: name
        for f, name in format.short_names.items()
        if name in free and not (streamed and f in (*REQUIRED, *OF_A_QUOTE))
    }

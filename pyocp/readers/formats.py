"""What a module of `vendors` says of its vendor, and how a column is found by its name."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market.exchanges import LETTERS

Message = Mapping[str, Any]
Record = dict[str, Any]  # by the names of pyocp's own columns


class Format(NamedTuple):
    title: str
    columns: Mapping[str, str]  # from the parser's field to the vendor's name for it
    time_digits: str = "epoch"
    timezone: str | None = None  # of times that name none, if the format says
    condition_style: str = "letters"
    condition_letters: str = ""
    exchanges: Mapping[str, str] = LETTERS
    facilities: Mapping[str, str] = {}
    text_ids: bool = False
    taq: bool = False
    dated_by_name: bool = False  # a file's name gives the date of its clock times
    trailer: str = ""  # the first cell of a last line that counts the rows
    short_names: Mapping[str, str] = {}  # by field: those of the vendor's JSON, which tables made from it keep
    marks_cancels: bool = False  # in its correction column, without which cancelled trades look like any other
    cancels_hint: str = ""  # how that column comes to be lost, and what to do

    def names(self, field: str) -> list[str]:
        return [names[field] for names in (self.columns, self.short_names) if field in names]


class Link(NamedTuple):
    """What a REST page says of the one that follows it, as far as that can be read."""

    symbol: str | None = None  # at which a page of several stopped
    newest_first: bool | None = None
    earliest: int | None = None  # the times that are still to be sent
    latest: int | None = None


class Messages(NamedTuple):
    """A vendor's JSON: the messages of its stream, and its REST pages and their rows."""

    vendor: str
    owns: Callable[[Message], bool]  # whether a message or row is this vendor's
    stream_key: str  # which only its stream's messages have
    from_stream: Callable[[Message], Record | None]  # None for a quote, a status or anything else that is no tick
    from_row: Callable[[Message, object], Record]  # given the row's symbol
    symbol_and_time: Callable[[Message], tuple[Any, Any]]  # as a message or row has them, even a bad one
    is_page: Callable[[Message], bool]
    page_key: str  # which holds a page's rows
    page_rows: Callable[[Message], Iterable[tuple[Any, Any]]]  # a page's lists of rows, each after its symbol
    page_link: Callable[[Message], Link | None]  # None for the last page of a request


FIELDS = tuple(field for field in _kernel.FIELDS if field not in ("whole_size", "source"))
REQUIRED = ("time", "symbol", "price", "size", "conditions", "exchange")


def plain(name: str) -> str:
    """A column's name without the case, spaces and punctuation in which copies of a file differ."""
    return re.sub(r"[\W_]", "", name.lower())


def locate(where: str, header: Sequence[str], names: Mapping[str, str]) -> dict[str, int]:
    """The column of each field that the header has."""
    found, columns = [plain(name) for name in header], {}
    for field, name in names.items():
        alike = [at for at, other in enumerate(found) if other == plain(name)]
        if len(alike) > 1 and len(name) == 1:  # vendors that name columns by one letter tell S from s
            alike = [at for at in alike if header[at].strip() == name]
        if len(alike) > 1:
            raise DataError(f"{where}: more than one column is named {name!r}")
        if alike:
            columns[field] = alike[0]
    return columns


def no_ids(where: str) -> DataError:
    return DataError(f"{where}: --dedupe needs trade ids or sequence numbers, since two trades can look alike")

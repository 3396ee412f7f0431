"""What a module of `vendors` says of its vendor, and how a column is found by its name."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market.exchanges import LETTERS

OTC_EXCHANGE, OTC_TAPE = "OTC", "O"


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
    dated_by_name: bool = False  # a file's name gives the date of its clock times
    trailer: str = ""  # the first cell of a last line that counts the rows
    short_names: Mapping[str, str] = {}  # by field: second names, such as those of the vendor's JSON
    marks_cancels: bool = False  # in its correction column, without which cancelled trades look like any other
    cancels_hint: str = ""  # how that column comes to be lost, and what to do
    otc_exchange: str = OTC_EXCHANGE  # its code for a trade in a security that no exchange lists
    negative_sizes: bool = False  # its sound files hold a few
    quotes: str = ""  # of a table of quotes: what its rows are, among the kernel's QUOTE_KINDS
    needs: Collection[str] = ()  # the fields that it cannot do without, besides those that every table needs

    def names(self, field: str) -> list[str]:
        return [names[field] for names in (self.columns, self.short_names) if field in names]


FIELDS = tuple(field for field in _kernel.FIELDS if field not in ("whole_size", "source"))
REQUIRED = ("time", "symbol", "price", "size", "conditions", "exchange")
QUOTE_FIELDS = ("date", "time", "symbol", "suffix", "bid", "ask", "bid_size", "ask_size", "sequence", "tape")
OF_A_QUOTE = ("time", "symbol", "bid", "ask")  # those that are required
OF_A_VENUE = ("exchange", "quote_condition")  # more fields of quotes, in a table that has each venue's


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

"""What a module of `vendors` says of its vendor's list of securities."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Row = Mapping[str, str]  # by the plain names of the columns; empty where a cell is missing
# Why rows are set aside, to follow "3 rows".
OTC, NOT_STOCKS, INACTIVE = "of OTC securities", "of other assets than stocks", "of inactive securities"


class DirectoryFormat(NamedTuple):
    known_by: tuple[tuple[str, ...], ...]  # a header has all of one of these
    symbols: tuple[str, ...]  # the columns that spell it, the tape's first
    columns: Mapping[str, str]  # from a field of the reference data to the vendor's name for it
    converters: Mapping[str, Callable[[Any], object]] = {}  # where its values are not pyocp's
    listing: str = ""  # of every row
    reads: tuple[str, ...] = ()  # the columns, besides the listing, that `set_aside` needs
    set_aside: Callable[[Row], str] = lambda row: ""  # why a row has no official close, if it has none
    describes: tuple[str, ...] = ()  # those that `is_product` needs
    is_product: Callable[[Row], bool] = lambda row: False  # whatever its flag says


def word(value: object) -> str:
    """A client's enumeration is saved as AssetStatus.ACTIVE."""
    return str(value).rpartition(".")[2].lower()

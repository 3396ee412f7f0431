import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Self, SupportsIndex, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Buffer, disjoint_base

from pyocp.ticks import Ticks

_Amount: TypeAlias = float | Decimal | str | SupportsIndex
_Time: TypeAlias = SupportsIndex | str | dt.datetime | dt.time
_Id: TypeAlias = SupportsIndex | str

TICK_DTYPE: np.dtype[np.void]
CODED_ROW_DTYPE: np.dtype[np.void]
FACTS_DTYPE: np.dtype[np.void]
PRICE_LIMIT: int
SIZE_LIMIT: int
FIRST_TIME: int
TIME_LIMIT: int
MAX_SYMBOL_LENGTH: int
PADDING: int
MAX_LINE: int
ZONE_FIRST_SUNDAY: int
ZONE_WEEKS: int
FAULTS: tuple[str, ...]
FIELDS: tuple[str, ...]
INSTRUCTION_SETS: tuple[str, ...]
PROBLEMS: tuple[str, ...]
ROUNDINGS: tuple[str, ...]

def price_e6(value: object, name: str = "price") -> int: ...
def size_e6(value: object, name: str = "size") -> int: ...
def symbol_bytes(value: object) -> bytes: ...
def conditions_bytes(value: object) -> bytes: ...
def facility_bytes(value: object) -> bytes: ...
def trade_id(value: object) -> int: ...
def factorize(values: Sequence[object]) -> tuple[NDArray[np.uint32], list[Any]]: ...
def parse_time(spelt: bytes, day: int | None, zone: bytes) -> tuple[int, str]: ...

@disjoint_base
class Book:
    def __init__(
        self, session: tuple[int, ...], vwap_step: int, vwap_rounding: str, vwap_with_closing_prints: bool
    ) -> None: ...
    def trade(
        self,
        symbol: str,
        time: _Time,
        price: _Amount,
        size: _Amount,
        conditions: str | None,
        exchange: str,
        id: _Id = 0,
        facility: str | None = None,
    ) -> None: ...
    def bust(self, symbol: str, time: _Time, exchange: str, id: _Id, facility: str | None = None) -> None: ...
    def correct(
        self,
        symbol: str,
        time: _Time,
        price: _Amount,
        size: _Amount,
        conditions: str | None,
        exchange: str,
        id: _Id,
        new_id: _Id | None = 0,
        facility: str | None = None,
    ) -> None: ...
    def _ingest(self, ticks: Ticks) -> None: ...
    def _reserve(self, trades: int, symbols: int) -> None: ...
    def _list(self, symbols: NDArray[Any], listings: NDArray[Any]) -> NDArray[np.uint32]: ...
    def _set_default_listing(self, exchange: str) -> None: ...
    def _find(self, symbol: str) -> int | None: ...
    def _symbol_count(self) -> int: ...
    def _stats(self) -> dict[str, int]: ...
    def _listing(self, index: int) -> str | None: ...
    def _last_sale(self, index: int, as_of: int, impaired: int, exchange: int) -> int: ...
    def _window(self, index: int, as_of: int, impaired: int) -> tuple[int, int, int]: ...
    def _closing_auction(self, index: int, as_of: int, exchange: int) -> tuple[int, int]: ...
    def _published_close(self, index: int, as_of: int, exchange: int) -> int: ...
    def _describe(self, indexes: NDArray[np.uint32]) -> NDArray[Any]: ...
    def _facts(
        self, indexes: NDArray[np.uint32], as_of: int, impaired: NDArray[np.uint32], alternates: NDArray[Any]
    ) -> tuple[NDArray[Any], int]: ...

@final
class NamedTrades:
    def __new__(cls, batches: Sequence[Ticks] | None = None) -> Self: ...

@final
class Sieve:
    def __new__(cls, book: Book, named: NamedTrades, as_of: int) -> Self: ...
    def sift(self, ticks: Ticks, begin: int, end: int) -> None: ...
    def other_day(self) -> int: ...
    def announce(self) -> None: ...
    def finish(self) -> None: ...

@type_check_only
class Parsed(TypedDict):
    columns: dict[str, NDArray[Any]]
    rows: int
    lines: int
    end: int
    span: tuple[int, int]
    coded_rows: NDArray[Any]
    problem: str
    column: int

@final
class Parser:
    def __new__(
        cls,
        *,
        delimiter: str,
        cells: int,
        columns: Mapping[str, int],
        day: int | None,
        packed_clock: bool,
        read_ids: bool,
        zone: bytes,
        exchange_names: Mapping[str, str],
        instruction_set: str,
    ) -> Self: ...
    def parse(self, chunk: Buffer, begin: int, end: int, capacity: int) -> Parsed: ...

"""A table as batches of Arrow columns, which is how every frame, mapping and Parquet file reaches the kernel."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from pyocp import _kernel
from pyocp.errors import DataError

# A column's name, Arrow's code for its type, and its own columns if it is a table. A dictionary has its values' code.
ArrowType = tuple[str, str, list["ArrowType"]]
TABLE_FORMAT = "+s"
Bounds = tuple[object, object]  # The least and the greatest of some cells, as text or as the integers that are stored.


class Batch(NamedTuple):
    names: Sequence[str]
    array: _kernel.ArrowArray
    first: int | None = None  # The number of its first row in the table, where rows before it may have been skipped.

    @property
    def rows(self) -> int:
        return len(self.array)

    def select(self, places: Sequence[int], table_name: str) -> _kernel.ArrowColumns:
        columns = _kernel.ArrowColumns(self.array)
        for at in places:
            try:
                columns.select(at)
            except ValueError as error:
                raise DataError(f"{table_name}, column {self.names[at]}: {error}") from None
        return columns


class Stretch(NamedTuple):
    """Some of a table's rows: those from `begin` to `end` of what `batches` gives."""

    batches: Iterator[Batch]
    begin: int = 0
    end: int = 2**63


class RareColumn(NamedTuple):
    """A column that few rows need, so that it is decoded only where they may be. Elsewhere it is null."""

    name: str
    is_needed_in: Callable[[int], bool]
    """It is given a row group's number."""
    other: str
    is_needed_beside: Callable[[object], bool]
    """It is given a cell of the `other` column."""


class Frame(NamedTuple):
    names: list[str]
    format_of: Callable[[int], str]
    """Gives Arrow's code for the type of the column at a place."""
    stretches: Callable[[Sequence[str], int], list[Stretch]]
    """It is given the names of the columns that are wanted, and the most stretches. Batches may have other columns."""
    in_memory: bool = False
    stated_rows: int = 0
    """How many rows it has, if that is known before they are read."""
    int96: Sequence[str] = ()
    """The columns that a Parquet file stores in that type, which is Spark's for times."""
    is_empty: bool = False
    """Whether it is known to have none."""
    group_rows: Sequence[int] = ()
    """How many each row group has, if it is a Parquet file."""
    bounds: Callable[[int, int], Bounds | None] = lambda group, place: None
    """Gives those of a row group's column, if the file records them."""
    of_groups: Callable[[Sequence[int], RareColumn | None], "Frame"] | None = None
    """Gives the same frame with only the row groups that have these numbers, and perhaps with a rare column."""


def columns_of(table: ArrowType) -> tuple[list[str], Callable[[int], str]]:
    """The first two members of a Frame."""
    _, format, columns = table
    if format != TABLE_FORMAT:
        raise TypeError("the input must be a table, not a single column")
    return [name for name, _, _ in columns], [format for _, format, _ in columns].__getitem__


def cells_of(columns: _kernel.ArrowColumns, rows: int) -> list[list[str]]:
    lines = columns.lines(0, rows)[: -_kernel.PADDING].decode("utf-8", "replace").split("\n")
    return [line.split(_kernel.DELIMITER) for line in lines[:-1]]

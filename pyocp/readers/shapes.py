"""How a vendor's JSON is described, and how an object is read by that description.

A Shape is the only description. `record_of` reads any object by it. The kernel reads the ordinary ones by the same
Shape, more quickly, and leaves the others to `record_of`. Neither judges a cell: the parser does that, as for a file.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.readers.formats import OTC_EXCHANGE, Format

Message = Mapping[str, Any]
Record = dict[str, Any]  # by the names of pyocp's own columns
SEQUENCED = 1 << 62  # set in an id that is made of a sequence number, so that it is no real id and no hash of one


class Shape(NamedTuple):
    """Which keys of a JSON object hold which fields. A field's value is copied, unless it has one of these rules:

    name            If it is empty or zero, the kernel uses the field's table instead, or leaves the object to Python
    milliseconds    A whole number that is too small for nanoseconds
    code            A number, whose letter is at that place in the field's table
    numbers         A list of those
    letters         A list of letters
    id_or_sequence  Any text. If it is missing, the sequence number stands in
    id_with_terms   Any text. At the exchange `shared_ids`, it is hashed with the price and size
    """

    keys: Mapping[str, Sequence[str]]  # by field: the first whose value is not empty or zero, or else the last
    rules: Mapping[str, str] = {}
    tables: Mapping[str, str] = {}
    required: Collection[str] = ()  # keys that it has, with a value
    barred: Collection[str] = ()  # keys that it lacks
    tag: str = ""  # the key that says what a stream's message is
    ticks: Sequence[str] = ()  # the tags of ticks, of which the first is that of this shape
    shared_ids: str = ""
    action: str = ""  # of a bust or correction, whose trade's terms are the fields old_price and old_size
    otc_exchange: str = ""  # the exchange's code in a trade of a security that no exchange lists
    sizeless: str = ""  # the sale condition of a report that may have no size


def record_of(shape: Shape, message: Message) -> Record:
    for key in shape.required:
        if message.get(key) is None:
            raise DataError(f"it has no {key!r}")
    if not message.keys().isdisjoint(shape.barred):
        raise DataError("it is a trade, and no quote")
    record = {field: value_of(message, keys) for field, keys in shape.keys.items()}
    for field, rule in shape.rules.items():
        if rule in _RULES:
            record[field] = _RULES[rule](shape, record, field)
    if hasattr(record["time"], "to_unix_nano"):  # MessagePack's timestamp
        record["time"] = record["time"].to_unix_nano()
    if shape.sizeless and record["size"] is None and shape.sizeless in record["conditions"]:
        record["size"] = 0
    if shape.action:
        record["action"] = shape.action
    return record


def value_of(message: Message, keys: Sequence[str]) -> Any:
    for key in keys:
        if value := message.get(key):
            break
    return value


def _milliseconds(shape: Shape, record: Record, field: str) -> object:
    time = record[field]
    return time * 10**6 if type(time) is int and time < _kernel.FIRST_TIME else time


def _code(shape: Shape, record: Record, field: str) -> object:
    """A value that is not in the table is left for the parser to judge."""
    number = _kernel.cell_text(record[field]).strip().removesuffix(b".0")  # Some tools save integers as floats.
    if field == "exchange" and number == shape.otc_exchange.encode():
        return OTC_EXCHANGE
    table = shape.tables[field]
    is_known = number.isdigit() and int(number) < len(table) and table[int(number)] != "?"
    return table[int(number)].strip() if is_known else record[field]


def _numbers(shape: Shape, record: Record, field: str) -> list[str]:
    letters, problem = _kernel.parse_condition_numbers(_kernel.cell_text(record[field]), shape.tables[field])
    if problem:
        why = "make more than four letters" if problem == "too_long" else "are not the vendor's numbers for them"
        raise DataError(f"{field} {record[field]!r:.80} {why}")
    return list(letters)


def _id(value: object) -> int:
    return _kernel.text_id(_kernel.cell_text(value))


def _id_or_sequence(shape: Shape, record: Record, field: str) -> int:
    if id := _id(record[field]):
        return id
    sequence = _id(record["sequence"])
    return sequence | SEQUENCED if sequence else 0


def _id_with_terms(shape: Shape, record: Record, field: str) -> int:
    """FINRA's facilities number trades separately. Where the vendor does not name them, the terms tell trades apart."""
    id = _id(record[field])
    if id == 0 or record["exchange"] != shape.shared_ids:
        return id
    price, size = ("old_price", "old_size") if shape.action and field == "id" else ("price", "size")
    return _kernel.text_id(b"%d %d %d" % (id, _kernel.price_e6(record[price]), _kernel.size_e6(record[size])))


# The other rules tell the kernel what to expect, and change no value.
_RULES: dict[str, Callable[[Shape, Record, str], object]] = {
    "milliseconds": _milliseconds,
    "code": _code,
    "numbers": _numbers,
    "id_or_sequence": _id_or_sequence,
    "id_with_terms": _id_with_terms,
}


class Link(NamedTuple):
    """What a REST page says of the one that follows it, as far as that can be read."""

    symbol: str | None = None  # at which a page of several stopped
    newest_first: bool | None = None
    earliest: int | None = None  # the times that are still to be sent
    latest: int | None = None


class Messages(NamedTuple):
    """A vendor's JSON: the messages of its stream, and its REST pages and their rows."""

    vendor: str
    table: Format
    owns: Callable[[Message], bool]  # whether a message or row is this vendor's, by its tag or a row's required keys
    stream: Shape
    row: Shape  # less its symbol
    from_object: Callable[[Message], Message | None]  # given the fields of one of its client's objects; else None
    is_page: Callable[[Message], bool]
    page_key: str  # which holds a page's rows
    page_rows: Callable[[Message], Iterable[tuple[Any, Any]]]  # a page's lists of rows, each after its symbol
    page_link: Callable[[Message], Link | None]  # None for the last page of a request
    status_tag: str  # of the stream's messages that may report an error
    error_of: Callable[[Message], str | None]  # what one of those says went wrong, or None if nothing did
    amendments: Mapping[str, Shape] = {}  # the stream's busts and corrections, by their tags

    @property
    def stream_key(self) -> str:
        """Which only its stream's messages have."""
        return self.stream.tag

    def from_stream(self, message: Message) -> Record | None:
        """None for a message of another kind."""
        tag = message[self.stream_key]
        return record_of(self.amendments.get(tag, self.stream), message) if tag in self.stream.ticks else None

    def from_row(self, row: Message, symbol: object) -> Record:
        return record_of(self.row, row) | {"symbol": symbol}

    def symbol_and_time(self, message: Message) -> tuple[Any, Any]:
        """As a message or row has them, even a bad one."""
        times = [*self.row.keys["time"], *self.stream.keys["time"]]
        return value_of(message, self.stream.keys["symbol"]), value_of(message, times)

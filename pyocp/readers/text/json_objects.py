"""Reads JSON that is already decoded, and the objects that vendors' clients make of it, without importing those."""

import dataclasses
import enum
import itertools
from collections.abc import Generator, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from pyocp.errors import naive_times
from pyocp.market import flaws
from pyocp.market.findings import Findings, only
from pyocp.readers.shapes import Message, Messages
from pyocp.readers.source import BadRows, Reading, Source
from pyocp.readers.text.cells import is_missing, is_naive
from pyocp.readers.text.header import note_hidden_cancels
from pyocp.readers.text.json_pages import page_vendor, read_pages
from pyocp.readers.text.json_rows import Lines, ObjectRows
from pyocp.readers.text.parser import Probe
from pyocp.readers.vendors import MARK_NAMES, MESSAGES, TRADES, Kind, has_tag, is_streamed, kind_of

_LISTS_OF_A_TABLE = 4  # no row has as many


class Unpacked(NamedTuple):
    page: dict[str, Any] | None = None
    objects: list[Any] = []  # noqa: RUF012
    is_set: bool = False  # whether they are the whole answer to a request


def _fields(value: object) -> Message | None:
    if isinstance(value, Mapping):
        return value
    if dataclasses.is_dataclass(type(value)):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}  # type: ignore[arg-type]
    return vars(value) if hasattr(type(value), "model_dump") else None  # which would turn nested objects into dicts


def unpack(value: object, kind: Kind = TRADES) -> Unpacked | None:
    """None if it is something else, such as a mapping of columns."""
    if isinstance(value, list | tuple):
        return Unpacked(objects=list(value)) if all(_fields(one) is not None for one in value) else None
    if hasattr(value, "__arrow_c_stream__") or not (fields := _fields(value)):
        return None
    if has_tag(fields):
        return Unpacked(objects=[value])
    sized = (one for one in fields.values() if isinstance(one, Sized) and not isinstance(one, str | bytes))
    lists = len(list(itertools.islice(sized, _LISTS_OF_A_TABLE)))
    if lists < _LISTS_OF_A_TABLE and page_vendor(page := dict(fields), kind):
        return Unpacked(page)
    if (rows := _by_symbol(fields)) is not None:
        objects = [one for some in rows.values() for one in some]
        names = (_fields(objects[0]) or {}).keys() if objects else None
        if names is not None and not ("symbol" in names and names & kind.telling_keys):  # as the pages had them
            return Unpacked({f"{kind.noun}s": rows})
        return Unpacked(objects=objects, is_set=True)
    return Unpacked(objects=[value]) if lists < min(_LISTS_OF_A_TABLE, len(fields) - lists) else None


def _by_symbol(fields: Message) -> dict[str, list[Any]] | None:
    """As alpaca-py gives the rows of all the pages of a request."""
    is_wrapped = fields.keys() == {"data"} and isinstance(fields["data"], Mapping)
    rows = fields["data"] if is_wrapped else fields
    if all(isinstance(some, list) and (not some or _fields(some[0]) is not None) for some in rows.values()):
        return dict(rows) if is_wrapped or any(rows.values()) else None
    return None


def _plain(value: object) -> object:
    if isinstance(value, enum.Enum):
        return value.value
    return None if is_missing(value) else value.tolist() if isinstance(value, np.ndarray) else value


def as_message(value: object, *, rename: bool = True) -> tuple[Any, Messages | None]:
    """An object as its JSON would have it, and the vendor whose client's names it had instead, if it did."""
    if (found := _fields(value)) is None:
        return value, None
    fields = {str(key): _plain(one) for key, one in found.items()}
    for vendor in MESSAGES if rename and not is_streamed(fields) else ():
        if (message := vendor.from_object(fields)) is not None:
            return message, vendor if vendor.stream_key in message else None
    return fields, None


def _hiding_cancels(messages: list[tuple[Any, Messages | None]]) -> Messages | None:
    """The vendor, if some are its client's trades, which have no mark, and none is a cancel or a correction."""
    hiding = None
    for message, vendor in messages:
        if vendor is not None:
            trade, *amendments = vendor.stream.ticks
            if message[vendor.stream_key] in amendments or message.keys() & {*MARK_NAMES}:
                return None
            hiding = vendor if message[vendor.stream_key] == trade else hiding
    return hiding


def findings_of(messages: list[tuple[Any, Messages | None]]) -> Findings:
    """For messages that are not read as a source."""
    findings = Findings()
    if (vendor := _hiding_cancels(messages)) is not None:
        note_hidden_cancels(findings, "the trades", vendor.table)
        for symbol in {vendor.symbol_and_time(one)[0] for one, whose in messages if whose}:
            findings.add(flaws.NO_CANCELS, symbols=only(symbol))
    return findings


class DecodedRows(ObjectRows):
    def __init__(self, name: str, objects: list[tuple[str, Any]], reading: Reading) -> None:
        """Each object comes after its place."""
        rename = not (reading.options.columns or reading.options.codes)
        messages = [as_message(one, rename=rename) for _, one in objects]
        super().__init__(name, reading, [message for message, _ in messages[:1001]])
        self._objects = [(where, message) for (where, _), (message, _) in zip(objects, messages, strict=True)]
        if not reading.options.quotes and (vendor := _hiding_cancels(messages)):
            self._hides_cancels, self._format = True, vendor.table
        self._naive = False

    def _record(self, value: Any) -> Message | None:
        record = super()._record(value)
        time = record and record.get(self._layout.header[self._layout.columns["time"]])
        self._naive |= is_naive(time)
        return record

    def _lines(self, bad_rows: BadRows, probe: Probe) -> Generator[Lines, None, None]:
        for start in range(0, len(self._objects), 16_384):
            some = self._objects[start : start + 16_384]
            made = [(where, line) for where, value in some if (line := self._line(where, value, bad_rows, probe))]
            if self._naive and not (self._reading.options.timezone or self._layout.format.timezone):
                raise naive_times(self.name)
            yield b"".join(line for _, line in made), [where for where, _ in made].__getitem__


class Decoded:
    """Gathers these from among a caller's inputs. Loose objects are read together, in their order."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._name = reading, "the quotes" if reading.options.quotes else "the ticks"
        self._sources: list[Source] = []
        self._loose: list[tuple[str, Any]] = []

    def take(self, value: object, number: int) -> bool:
        if (found := unpack(value, kind_of(self._reading.options))) is None:
            return False
        where = f"{self._name}, item {number}"
        objects = [
            (f"{where}, object {n}" if one is not value else where, one) for n, one in enumerate(found.objects, 1)
        ]
        if found.page is not None:
            self._sources += read_pages(where, where, found.page, self._reading, self._reading.bad_rows())
        elif found.is_set:
            self._sources.append(DecodedRows(where, objects, self._reading))
            # The client fetched every page of one request, so its last symbol is no more cut short than the others.
            self._sources[-1].fingerprint, self._sources[-1].ends = id(value), ()
        else:
            self._loose += objects
        return True

    def sources(self) -> list[Source]:
        return [*self._sources, DecodedRows(self._name, self._loose, self._reading)] if self._loose else self._sources

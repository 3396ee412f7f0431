"""Picks a reader for each thing that a caller gives as ticks, by its content."""

import contextlib
import datetime as dt
import functools
import io
import os
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from pyocp import _kernel
from pyocp.errors import CallError, DataError, UnknownFormat, option
from pyocp.market import clock
from pyocp.market.findings import Findings
from pyocp.market.ticks import Ticks
from pyocp.readers.captures import MAGICS, Capture
from pyocp.readers.containers.files import PARQUET_SUMMARIES, Input, Some, find_inputs, is_file_like
from pyocp.readers.formats import FIELDS, OF_A_VENUE, QUOTE_FIELDS
from pyocp.readers.frames.arrow import ArrowSource
from pyocp.readers.frames.batches import Frame
from pyocp.readers.frames.ipc import is_ipc, open_ipc
from pyocp.readers.frames.mappings import open_mapping
from pyocp.readers.frames.own_columns import in_place
from pyocp.readers.frames.parquet import open_parquet
from pyocp.readers.frames.streams import as_stream, is_query_result, open_stream, with_index
from pyocp.readers.lakes.datasets import files_of_dataset
from pyocp.readers.lakes.folders import Folders
from pyocp.readers.lakes.keys import Keys, without_keys
from pyocp.readers.lakes.selection import Glance
from pyocp.readers.options import InputOptions, Options, columns_option, named_columns
from pyocp.readers.other_data import refuse_binary
from pyocp.readers.reference.codes import read_codes
from pyocp.readers.source import Part, Reading, Source
from pyocp.readers.text.delimited import DelimitedFile
from pyocp.readers.text.json_objects import Decoded
from pyocp.readers.text.json_pages import Page, in_order
from pyocp.readers.text.json_rows import open_json
from pyocp.readers.text.json_syntax import looks_like_json
from pyocp.readers.vendors import FORMATS, QUOTE_FORMATS


class _OwnColumns(Source):
    """Read in place, and checked by the kernel."""

    in_memory = True

    def __init__(self, name: str, ticks: Ticks) -> None:
        self.name, self._ticks = name, ticks
        self.amends = "id" in self._ticks.columns  # the ids stay, so no sieve may take them for marks

    def parts(self, most: int) -> list[Part]:
        return [(ticks for ticks in [self._ticks])]


def checked_options(
    date: dt.date | None,
    dedupe: bool = False,
    quotes: bool = False,
    *,
    complete: bool = False,
    **given: Unpack[InputOptions],
) -> Options:
    formats = {name: family[0] for name, family in QUOTE_FORMATS.items()} if quotes else FORMATS
    if unknown := given.keys() - InputOptions.__annotations__:
        raise TypeError(f"there is no option named {min(unknown)!r}")
    for name, value, choices in (
        ("input-format", given.get("input_format"), tuple(formats)),
        ("decimal", given.get("decimal"), ("point", "comma")),
        ("date-order", given.get("date_order"), _kernel.DATE_ORDERS),
    ):
        if value is not None and value not in choices:
            raise CallError(f"--{name} {value!r} is not one of {', '.join(choices)}")
    fields = (*QUOTE_FIELDS, *OF_A_VENUE) if quotes else FIELDS
    format = formats.get(given.get("input_format") or "")
    columns = named_columns(given.get("columns") or {}, fields, columns_option(quotes))
    with option("--ticker"):
        ticker = None if (named := given.get("ticker")) is None else _kernel.symbol_bytes(named).decode()
    if (zone := given.get("timezone")) is not None:
        clock.zone_offsets(zone)
    flags = bool(given.get("all_regular")), bool(given.get("skip_bad_rows")), quotes
    findings = Findings(complete=complete, of_quotes=quotes)
    return Options(
        date, findings, dedupe, format, columns, ticker, zone, given.get("decimal"), given.get("date_order"), *flags
    )._replace(codes=read_codes(given.get("codes")))


def open_sources(ticks: object, reading: Reading, stack: contextlib.ExitStack) -> list[Source]:
    quotes, table = reading.options.quotes, "quote table" if reading.options.quotes else "table"
    many = isinstance(ticks, list | tuple) or (
        isinstance(ticks, Iterator) and not is_file_like(ticks) and not hasattr(ticks, "__arrow_c_stream__")
    )
    given: list[Any] = list(ticks) if many else [ticks]  # type: ignore[call-overload]
    if not given:
        raise CallError(f"no {'quotes' if quotes else 'ticks'} were given")
    if sum(isinstance(one, str) and one == "-" for one in given) > 1:
        raise CallError("standard input can be read only once")
    sources: list[Source] = []
    passed_over: list[tuple[Input, UnknownFormat]] = []
    decoded = Decoded(reading)
    folders = Folders(reading.selection, reading.options.columns, functools.partial(glance, options=reading.options))
    for number, named in enumerate(given, 1):
        one = files_of_dataset(named, reading.options.columns) or named
        if len(given) > 1 and isinstance(one, str | os.PathLike) and Path(one).name in PARQUET_SUMMARIES:
            continue
        if not is_file_like(one):
            if decoded.take(one, number):
                continue
            sources.append(_in_memory(f"the {table}" if len(given) == 1 else f"{table} {number}", one, reading))
            sources[-1].fingerprint = id(one)
            continue
        for input in find_inputs(one, stack, folders):
            keys = folders.keys_of(Path(input.name).parent) if input.path or input.zipped else Keys()
            try:
                sources += _keyed(input, keys, reading, stack)
            except UnknownFormat as error:
                if not input.one_of_many:
                    raise
                passed_over.append((input, error))
    sources += decoded.sources()
    if passed_over and not sources and not reading.selection.has_skipped_files:
        raise passed_over[0][1]
    reading.passed_over += passed_over
    pages = in_order([source for source in sources if isinstance(source, Page)], reading)
    sources = [*pages, *(source for source in sources if not isinstance(source, Page))]
    if not (reading.options.dedupe or quotes):  # a quote that is repeated changes nothing
        _refuse_repeats(sources)
    return sources


def glance(path: Path, options: Options) -> Glance:
    """The days that a file shows without being read. One that cannot be opened shows none."""
    reading = Reading(options._replace(findings=Findings(), date=None))
    with contextlib.ExitStack() as stack, contextlib.suppress(DataError, CallError, OSError):
        match open_sources(Some([path]), reading, stack):
            case []:
                return Glance(is_all=True)
            case [source]:
                return source.glance()
    return Glance()


def is_read_once(given: object) -> bool:
    """Whether any of what a caller gave as input is a stream, which cannot be read again."""
    if isinstance(given, list | tuple):
        return any(map(is_read_once, given))
    if isinstance(given, str | os.PathLike):
        return given == "-" or (Path(given).exists() and not (Path(given).is_file() or Path(given).is_dir()))
    is_scan = type(given).__name__ == "Scanner"
    return (
        isinstance(given, io.IOBase | Iterator)
        or hasattr(given, "read_next_batch")
        or is_scan
        or is_query_result(given)
    )


def _keyed(input: Input, keys: Keys, reading: Reading, stack: contextlib.ExitStack) -> list[Source]:
    """Opens a file, whose folders' keys take the place of --date and --ticker."""
    if keys == Keys():
        return _file(input, reading, stack)
    options = keys.applied_to(reading.options, input.name)
    try:
        sources = _file(input, reading.with_options(options), stack)
    except DataError:
        # --columns may name a key, whose column most writers take out of the files.
        if (columns := without_keys(options.columns, input.name)) == options.columns:
            raise
        sources = _file(input, reading.with_options(options._replace(columns=columns)), stack)
    for source in sources:
        if not isinstance(source, Capture):  # Its packets go straight to the book, so nothing could check them.
            source.keys = keys
        if source.fingerprint is not None:
            source.fingerprint = source.fingerprint, keys
        if isinstance(source, Page):
            source.symbol = source.symbol or keys.ticker
    return sources


def _arrow_file(input: Input, path: Path, frame: Frame, reading: Reading) -> list[Source]:
    if frame.is_empty and input.one_of_many:  # A lake's writer leaves these, and not always with the columns.
        return []
    source = ArrowSource(input.name, frame, reading)
    with path.open("rb") as file:
        source.size = file.seek(0, 2)
        file.seek(max(0, source.size - (1 << 20)))
        source.fingerprint = None if frame.is_empty else (hash(file.read()), source.size)
    return [source]


def _file(input: Input, reading: Reading, stack: contextlib.ExitStack) -> list[Source]:
    if input.magic in MAGICS and reading.options.quotes:
        raise UnknownFormat(f"{input.name}: pyocp decodes no packets of CQS or UQDF: give their NBBO to Engine.quote")
    if input.magic in MAGICS:
        return [Capture(input, reading)]
    if input.magic == b"PAR1":
        path = input.on_disk(stack)
        return _arrow_file(input, path, open_parquet(input.name, path), reading)
    if input.magic == b"PK\x03\x04":
        raise UnknownFormat(f"{input.name}: a workbook cannot hold the digits of times and ids: give ticks as CSV")
    with input.open() as stream:
        head = stream.head
    if not head.removeprefix(b"\xef\xbb\xbf").strip():
        raise UnknownFormat(f"{input.name}: the file is empty")
    if is_ipc(head):
        path = input.on_disk(stack)
        return _arrow_file(input, path, open_ipc(input.name, path), reading)
    refuse_binary(input.name, head)
    if head[:1024].count(0) > 2 or b"\0" in head[:8]:
        raise UnknownFormat(f"{input.name}: the file is neither text nor in a binary format that pyocp reads")
    return open_json(input, reading) if looks_like_json(head) else [DelimitedFile(input, reading)]


def _in_memory(name: str, table: Any, reading: Reading) -> Source:
    options = reading.options
    as_named = not (options.columns or options.format or options.timezone or options.skip_bad_rows or options.codes)
    if as_named and not options.quotes and (ticks := in_place(table, options.dedupe)) is not None:
        return _OwnColumns(name, ticks)
    if isinstance(table, np.ndarray) and table.dtype.names:
        table = {field: table[field] for field in table.dtype.names}
    if isinstance(table, Mapping):
        return ArrowSource(name, open_mapping(name, table), reading)
    table = as_stream(table)
    if not hasattr(table, "__arrow_c_stream__"):
        raise TypeError(
            f"{'quotes' if options.quotes else 'ticks'} must be a path, an open file, "
            f"a {'structured' if options.quotes else 'TICK_DTYPE'} array, a mapping of columns or an Arrow stream, "
            f"not {type(table).__name__}"
        )
    try:
        frame = open_stream(name, table)
    except (ImportError, ValueError, TypeError, OverflowError, NotImplementedError):
        if not (hasattr(table, "reset_index") and table.ndim == 2):
            raise
        # pandas cannot export a frame without pyarrow, nor one that has a column of mixed types.
        frame = open_mapping(name, with_index(table))
    return ArrowSource(name, frame, reading)


def _refuse_repeats(sources: list[Source]) -> None:
    seen: dict[Hashable, Source] = {}
    for source in sources:
        if source.fingerprint is not None and (first := seen.setdefault(source.fingerprint, source)) is not source:
            raise DataError(
                f"{source.name} starts with the same ticks as {first.name}, which would count twice: "
                "leave one out, or give --dedupe"
            )

"""Picks a reader for each thing that a caller gives as ticks, by its content."""

import contextlib
import datetime as dt
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Unpack

import numpy as np

from pyocp import _kernel
from pyocp.errors import CallError, DataError, UnknownFormat, option
from pyocp.market import clock
from pyocp.market.findings import Findings
from pyocp.market.ticks import Ticks
from pyocp.readers.captures import MAGICS, Capture
from pyocp.readers.containers.files import Input, find_inputs, is_file_like
from pyocp.readers.formats import FIELDS, OF_A_VENUE, QUOTE_FIELDS
from pyocp.readers.frames.arrow import ArrowSource
from pyocp.readers.frames.mappings import open_mapping
from pyocp.readers.frames.own_columns import in_place
from pyocp.readers.frames.parquet import open_parquet
from pyocp.readers.frames.streams import open_stream, with_index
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
    for number, one in enumerate(given, 1):
        if not is_file_like(one):
            if decoded.take(one, number):
                continue
            sources.append(_in_memory(f"the {table}" if len(given) == 1 else f"{table} {number}", one, reading))
            sources[-1].fingerprint = id(one)
            continue
        for input in find_inputs(one, stack):
            try:
                sources += _file(input, reading, stack)
            except UnknownFormat as error:
                if not input.one_of_many:
                    raise
                passed_over.append((input, error))
    sources += decoded.sources()
    if passed_over and not sources:
        raise passed_over[0][1]
    reading.passed_over += passed_over
    pages = in_order([source for source in sources if isinstance(source, Page)], reading)
    sources = [*pages, *(source for source in sources if not isinstance(source, Page))]
    if not (reading.options.dedupe or quotes):  # a quote that is repeated changes nothing
        _refuse_repeats(sources)
    return sources


def _file(input: Input, reading: Reading, stack: contextlib.ExitStack) -> list[Source]:
    if input.magic in MAGICS and reading.options.quotes:
        raise UnknownFormat(f"{input.name}: pyocp decodes no packets of CQS or UQDF: give their NBBO to Engine.quote")
    if input.magic in MAGICS:
        return [Capture(input, reading)]
    if input.magic == b"PAR1":
        path = input.on_disk(stack)
        source = ArrowSource(input.name, open_parquet(input.name, path), reading)
        with path.open("rb") as file:
            source.size = file.seek(0, 2)
            file.seek(max(0, source.size - (1 << 20)))
            source.fingerprint = (hash(file.read()), source.size)
        return [source]
    if input.magic == b"PK\x03\x04":
        raise UnknownFormat(f"{input.name}: a workbook cannot hold the digits of times and ids: give ticks as CSV")
    with input.open() as stream:
        head = stream.head
    if not head.removeprefix(b"\xef\xbb\xbf").strip():
        raise UnknownFormat(f"{input.name}: the file is empty")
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
    if hasattr(table, "collect_schema") and hasattr(table, "collect"):  # a lazy Polars frame
        table = table.collect()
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

"""Reads one decoded message or dictionary for a live engine, as `ingest` would read a list of it alone."""

import datetime as dt
import functools
from typing import Any

from pyocp import _kernel
from pyocp.market.ticks import Ticks
from pyocp.readers.layout import Layout
from pyocp.readers.options import Options
from pyocp.readers.set_aside import OTC_TRADE, why_set_aside
from pyocp.readers.shapes import Message
from pyocp.readers.text.cells import is_naive, padded
from pyocp.readers.text.column_names import is_read
from pyocp.readers.vendors import QUOTES, TRADES

Row = dict[str, Any]  # One tick or quote, by the names of the parser's columns.
_PLACE = "its row"


def read_record(record: Message, options: Options) -> list[Row] | None:
    """The ticks or the quote of a record that has pyocp's own names, or None for a trade that is set aside.

    A trade that is marked as amended comes with its amendment. The record of an amendment gives no tick.
    """
    if (found := _parser(tuple(record), options.date, options.quotes)) and _needs_no_context(record, options):
        layout, parser = found
        line = _kernel.line_of(record, layout.header)
        text, end = padded(line)
        parsed = parser.parse(text, 0, end, 1)
        if parsed["rows"] and not len(parsed["coded_rows"]):
            return _rows(Ticks(1, dict(parsed["columns"])))
        cells = line.decode("latin-1").split(layout.delimiter)
        if why_set_aside(layout, cells, parsed["problem"], parsed["column"], lambda: None) == OTC_TRADE:
            return None
    return _as_ingest_does(record, options)


def _needs_no_context(record: Message, options: Options) -> bool:
    """Whether the parser can judge it alone. A sequence number may have to stand in for a missing id."""
    lacks_id = not record.get("id") and (record.get("action") or (options.dedupe and record.get("sequence")))
    return not (lacks_id or is_naive(record["time"]))


@functools.lru_cache(maxsize=64)
def _parser(keys: tuple[str, ...], date: dt.date | None, quotes: bool) -> tuple[Layout, _kernel.Parser] | None:
    """A parser costs much more to make than a line does to read. It is None if a key's meaning must be worked out."""
    table = QUOTES.table if quotes else TRADES.table
    if any(is_read(key) for key in keys if key not in table.columns):
        return None
    header = [key for key in keys if key in table.columns]
    layout = Layout(table, header, {key: at for at, key in enumerate(header)}, date=date, decimal_mark="likely_point")
    return layout, layout.parser()


def _as_ingest_does(record: Message, options: Options) -> list[Row] | None:
    # A service whose messages are all ordinary never pays for importing the readers of files.
    from pyocp.readers.source import Reading
    from pyocp.readers.text.json_objects import DecodedRows

    # A live engine takes a trade with no id even if it looks for repeats, as Engine.trade does.
    has_ids = not record.keys().isdisjoint(["id", "sequence"])
    reading = Reading(options._replace(dedupe=options.dedupe and has_ids))
    reading.can_skip = False
    (part,) = DecodedRows(_PLACE, [(_PLACE, record)], reading).parts(1)
    batches = [*part, reading.corrections.amendments()]
    return None if reading.set_aside() else [row for ticks in batches for row in _rows(ticks)]


def _rows(ticks: Ticks) -> list[Row]:
    columns: dict[str, Any] = ticks.columns
    return [{name: column.item(row) for name, column in columns.items()} for row in range(ticks.rows)]

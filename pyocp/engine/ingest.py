"""Reads any input into one live day."""

import contextlib

from pyocp.engine.day import Day
from pyocp.errors import counted, warn
from pyocp.readers.captures import Capture
from pyocp.readers.dispatch import checked_options, open_sources
from pyocp.readers.options import InputOptions
from pyocp.readers.source import Reading


def ingest(day: Day, ticks: object, given: InputOptions) -> None:
    options = checked_options(day.session.date, day.dedupe, **given)
    reading, batches = Reading(options), []
    with contextlib.ExitStack() as stack:
        sources = open_sources(ticks, reading, stack)
        for source in sources:
            if not isinstance(source, Capture):
                batches += [batch for part in source.parts(1) for batch in part]
                source.finish()
        day.book.ingest([*batches, reading.corrections.amendments()])
        captures = [source for source in sources if isinstance(source, Capture)]
        passed = sum(
            n for one in captures for _, n in one.feed(lambda date: day.book if date == options.date else None)
        )
    if passed:
        warn(f"set aside {counted(passed, 'packet')} of other days")
    reading.report()

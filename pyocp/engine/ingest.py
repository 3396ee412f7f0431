"""Reads any input into one live day. Whatever raises, a fatal warning too, does so before anything is taken."""

import contextlib
from collections.abc import Sequence

from pyocp import _kernel
from pyocp.engine.day import Day
from pyocp.engine.quote_loader import QuoteLoader
from pyocp.errors import adding_symbols, counted
from pyocp.market import flaws
from pyocp.market.findings import notice
from pyocp.readers.captures import Capture
from pyocp.readers.dispatch import checked_options, open_sources
from pyocp.readers.lanes import read_whole
from pyocp.readers.options import InputOptions
from pyocp.readers.source import Reading, Source
from pyocp.readers.text.json_pages import Page


def ingest(day: Day, ticks: object, given: InputOptions) -> None:
    options = checked_options(day.session.date, day.dedupe, quotes=False, complete=day.vouched, **given)
    reading, batches = Reading(options), []
    with contextlib.ExitStack() as stack:
        sources = open_sources(ticks, reading, stack)
        reading.note_passed_over()
        for source in sources:
            if not isinstance(source, Capture):
                batches += read_whole(source, reading)
        batches.append(reading.corrections.amendments())
        captures = [source for source in sources if isinstance(source, Capture)]
        # Only decoding a capture shows whether it is sound, so it is tried on a book of its own first.
        if captures and (passed := _feed(captures, Day(day.session, day.rules, day.dedupe), trial=True)):
            notice(flaws.OTHER_DAYS, f"set aside {counted(passed, 'packet')} of other days")
        for capture in captures:
            capture.finish()
        reading.report()
        with adding_symbols([source.name for source in sources]):
            day.ingest(batches)
        reading.replay = _kernel.Replay()
        _feed(captures, day, trial=False)
    with day.lock:
        _note_pages(day, sources, flaws.MISSING_PAGE)
        day.note(reading.findings)
        day.note_input(reading.ends, reading.whole_days)


def ingest_quotes(day: Day, quotes: object, given: InputOptions) -> None:
    date = day.session.date
    options = checked_options(date, dedupe=False, quotes=True, complete=day.vouched, **given)
    loader = QuoteLoader(Reading(options), day.rules, {date: day.session}.get)
    with contextlib.ExitStack() as stack:
        for source in (sources := open_sources(quotes, loader.reading, stack)):
            loader.read(source)
    loader.reading.note_passed_over()
    loader.report(but=date)
    with day.lock:
        _note_pages(day, sources, flaws.MISSING_QUOTE_PAGE)
        loader.give(day)


def _note_pages(day: Day, sources: Sequence[Source], missing: flaws.Flaw) -> None:
    """Clears the doubt that an earlier call left about a missing page, since any of these pages may be that one."""
    for page in (source for source in sources if isinstance(source, Page)):
        day.clear(str(page.symbol), missing)


def _feed(captures: Sequence[Capture], day: Day, *, trial: bool) -> int:
    """Returns how many packets were of other days."""
    books = {day.session.date: day.book}
    return sum(passed for capture in captures for _, passed in capture.feed(books.get, last=not trial))

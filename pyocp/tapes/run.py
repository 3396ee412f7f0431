"""One pass over whole inputs, from opening them to the closes of each of their days."""

import collections
import contextlib
import datetime as dt
import functools
import os
from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from pyocp.engine.day import Day
from pyocp.engine.missing_priors import missing_priors
from pyocp.engine.quote_loader import QuoteLoader
from pyocp.errors import CallError, DataError, adding_symbols
from pyocp.market import flaws
from pyocp.market.findings import Findings
from pyocp.readers.containers.files import Input
from pyocp.readers.dispatch import open_sources
from pyocp.readers.lakes.selection import Selection
from pyocp.readers.other_data import HoldsQuotes
from pyocp.readers.reference.closes import read_prior
from pyocp.readers.reference.table import files_among
from pyocp.readers.source import Reading, Source
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.rules.evidence import Evidence
from pyocp.tapes.chaining import check_chain
from pyocp.tapes.day_loader import DayLoader
from pyocp.tapes.day_warnings import checked_closes, warn_of_reasons
from pyocp.tapes.request import Request
from pyocp.tapes.routing import Router
from pyocp.tapes.run_warnings import check_run
from pyocp.tapes.sieving import choose_sieving


class Run:
    """It reads the sources in order. A Router sorts their ticks into days, and hands each day back to be closed."""

    def __init__(
        self,
        request: Request,
        reading: Reading,
        prior: object = None,
        progress: Callable[[int, int], object] | None = None,
        *,
        on_day: Callable[[Day, Evidence, DayCloses], object] | None = None,
        focus: bool = False,
        priors_later: bool = False,
        finds_quotes: bool = False,
        whole_days: frozenset[dt.date] | None = None,
    ) -> None:
        """`prior` has the first day's prior closes, and `progress` is told the bytes read so far and the total.

        `on_day` sees each day once it is closed, before it is dropped.
        With `focus`, a day keeps every trade of the request's symbols and no other, as an explanation needs.
        With `priors_later`, the caller will give the prior closes afterwards, and will warn of what rests on them.
        With `finds_quotes`, any files of quotes that are among the files of trades are read too.
        With `whole_days`, the readers may skip the symbols that the request does not follow, on all days but those.
        """
        self._request, self._reading, self._prior, self._progress = request, reading, prior, progress
        self._on_day, self._priors_later, self._finds_quotes = on_day, priors_later, finds_quotes
        self._focus = request.followed if focus else None
        quote_reading = Reading(request.quote_options, reading.threads)
        prior_day = request.date and request.calendar.previous_trading_day(request.date)
        symbols = None if whole_days is None else request.followed
        for one in (reading, quote_reading):
            one.selection = Selection(request.date, prior_day, symbols, whole_days or frozenset())
        self._quotes = QuoteLoader(quote_reading, request.rules, request.session_if_wanted)
        reading.id_spans, reading.corrections.times_matter = request.vwap_windows(), request.as_of is not None
        self.set_aside: Container[dt.date] = ()  # The days whose ticks the router did not take.
        self._closed: list[DayCloses] = []
        self._prior_as_read: tuple[NDArray[Any], Findings] | None = None
        self.rows: collections.Counter[dt.date] = collections.Counter()  # By day, less any evenings set aside.

    @property
    def has_skipped_symbols(self) -> bool:
        return bool(self._reading.selection.other_symbols or self._quotes.reading.selection.other_symbols)

    def closes(self, ticks: object) -> list[DayCloses]:
        """The closes of each day, in order. It can be called once."""
        request, reading = self._request, self._reading
        with contextlib.ExitStack() as stack:
            trades = open_sources(ticks, reading, stack)
            if not trades and request.date and reading.selection.has_skipped_files and not reading.selection.other_days:
                raise DataError(f"the input has no ticks of {request.date}, by the names of its folders")
            quotes = self._open_quotes(ticks, trades, stack)
            # Only the book can tell that a tick repeats another, so dedupe needs every trade, as a focus does.
            sieving = choose_sieving(trades, reading, keep_all=request.dedupe or self._focus is not None)
            router = Router(
                request,
                reading,
                named=sieving.named,
                focus=self._focus,
                on_ticks=self._quotes.note_trades if quotes else None,
                on_loaded=self._close,
            )
            router.set_aside.update(dict.fromkeys(reading.selection.other_days, 0))
            self.set_aside = router.set_aside
            # The sieves pass their symbols on as each day ends, so the limit may be met after a source has been read.
            names = [source.name for source in (*trades, *quotes)]
            stack.enter_context(adding_symbols(names))
            if sieving.batches is None:
                self._read(router, trades, quotes)
            else:
                self._read(router, [], quotes)
                router.add_all(sieving.batches)
        self.rows = router.rows - router.evening_rows
        try:
            with adding_symbols(names):
                router.finish_before(dt.date.max)
            dates = [closes.date for closes in self._closed]
            check_run(request, reading, dates, router.set_aside)
        finally:
            reading.report()  # Even after an error, since skipped rows may be why there are no ticks.
        self._quotes.report()
        return [closes.only(request.symbols) for closes in self._closed]

    def _open_quotes(self, ticks: object, trades: Sequence[Source], stack: contextlib.ExitStack) -> list[Source]:
        given, reading = self._request.quotes, self._quotes.reading
        if _has_standard_input(ticks) and _has_standard_input(given):
            raise CallError("standard input can be read only once")
        quotes = [] if given is None else open_sources(given, reading, stack)
        opened = {source.name for source in quotes}
        found = [
            file for file, why in self._reading.passed_over if isinstance(why, HoldsQuotes) and file.name not in opened
        ]
        if self._finds_quotes and found:
            quotes += open_sources(found, reading, stack)
        # One folder may be given for both trades and quotes. A file that either reads was not passed over.
        read = {source.name for source in (*trades, *quotes)}
        for one in (self._reading, reading):
            one.note_passed_over(but=read | _among(one.passed_over, [*self._request.tables, self._prior]))
        return quotes

    def _read(self, router: Router, trades: Sequence[Source], quotes: Sequence[Source]) -> None:
        """Sources that may hold any day are read first, and then those whose days are known, in order of date.

        So each day can be closed, and its memory freed, before the next day's sources are read.
        """
        done, total, of_quotes = 0, sum(source.size for source in (*trades, *quotes)), set(quotes)

        def report(source: Source) -> None:
            if self._progress is not None:
                self._progress(done + source.position, total)

        for source in sorted([*trades, *quotes], key=lambda source: source.earliest_day or dt.date.min):
            if source.earliest_day is not None and trades:
                router.finish_before(source.earliest_day)
            reader = self._quotes if source in of_quotes else router
            with adding_symbols([source.name]):
                reader.read(source, functools.partial(report, source))
            done += source.size

    def _close(self, loader: DayLoader) -> None:
        """Gives a day what it needs besides its trades, works out its closes, and warns of what they show."""
        request, day = self._request, loader.day
        selection = self._reading.selection
        day.survey.lacks_symbols = bool(selection.other_symbols) and loader.date not in selection.whole_days
        self._quotes.give(day)
        chained_to = self._give_prior_closes(day)
        day.note(self._reading.findings)
        # With no prior closes yet, any security may turn out to need its low and high.
        evidence, closes = checked_closes(loader, request, lows=True if self._priors_later else None)
        if not self._priors_later:
            if request.symbols is None and evidence.whole_day.priors_given:
                (findings := missing_priors(evidence)).warn()
                if any(findings):
                    closes = determine(evidence := evidence.marked(findings))
            warn_of_reasons(closes, evidence)
        self._closed.append(closes)
        if chained_to is not None:
            check_chain(chained_to, evidence, request)
        if self._on_day is not None:
            self._on_day(day, evidence, closes.only(request.symbols))

    def _opens_the_run(self, date: dt.date) -> bool:
        """Whether no real trading day lies between the start of the run and this day. Test sessions may."""
        previous = self._request.calendar.previous_trading_day
        return not self._closed or previous(date) < self._closed[0].date

    def _callers_prior(self, date: dt.date, previous: dt.date) -> NDArray[Any]:
        """They may come from a stream, so they are read once, though a test session and the next day both take them."""
        if self._prior_as_read is None:
            options = self._reading.options._replace(date=date, findings=Findings(complete=self._request.complete))
            self._prior_as_read = read_prior(self._prior, previous, options), options.findings
        prior, findings = self._prior_as_read
        self._reading.findings.extend(one._replace(date=one.date and date) for one in findings)
        return prior

    def _give_prior_closes(self, day: Day) -> DayCloses | None:
        """The first day takes the caller's. A later day takes this run's closes of the day before, and returns them."""
        date = day.session.date
        previous = self._request.calendar.previous_trading_day(date)
        if self._opens_the_run(date):
            if self._request.securities is not None:
                day.add_securities(self._request.securities_on(date, date, first=True))
            if self._prior is not None:
                with adding_symbols(files_among(self._prior)):
                    day.directory.add_prior(self._callers_prior(date, previous))
            elif self._request.date and previous in self.set_aside and not self._priors_later:
                text = "the prior day was set aside, so it gives no prior closes: leave out --date, or give --prior"
                self._reading.findings.add(flaws.MISSING_PRIOR, text, date=date)
            return None
        if (last := next((closes for closes in reversed(self._closed) if closes.date == previous), None)) is None:
            text = f"the input lacks the prior trading day, {previous}, so there are no prior closes"
            self._reading.findings.add(flaws.MISSING_PRIOR, text, date, date=date)
            return None
        day.directory.add_prior(last.as_prior())
        return last


def _among(passed_over: Sequence[tuple[Input, object]], tables: Sequence[object]) -> set[str]:
    """The names of the files that were passed over in a folder, but were also given as reference data."""
    paths = {Path(table).resolve() for table in tables if isinstance(table, str | os.PathLike)}
    return {file.name for file, _ in passed_over if file.path is not None and file.path.resolve() in paths}


def _has_standard_input(given: object) -> bool:
    return any(isinstance(one, str) and one == "-" for one in (given if isinstance(given, list | tuple) else [given]))

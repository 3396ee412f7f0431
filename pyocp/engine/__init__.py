"""The live engine: one trading day, fed tick by tick or in batches."""

import datetime as dt
import io
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, Self, Unpack, overload

import numpy as np

from pyocp import _kernel
from pyocp.engine import messages
from pyocp.engine.day import Day, Gap
from pyocp.engine.health import Health, tick_count
from pyocp.engine.lookups import Lookups
from pyocp.engine.missing_priors import missing_priors
from pyocp.engine.outlook import Outlook
from pyocp.engine.watch import Topic, Watch
from pyocp.errors import CallError
from pyocp.market import clock, flaws
from pyocp.market.calendar import Calendar
from pyocp.market.clock import DateLike, TimeLike
from pyocp.market.exchanges import exchange_letter, exchange_name
from pyocp.market.findings import notice
from pyocp.market.prices import format_millionths, to_price, to_size
from pyocp.market.securities import CONVERTERS
from pyocp.market.symbol_lists import expanded
from pyocp.readers.file_ends import EndFinder
from pyocp.readers.frames.own_columns import in_place
from pyocp.readers.options import InputOptions
from pyocp.results.atomic import write_atomically
from pyocp.results.close import Close
from pyocp.results.closes import Closes
from pyocp.rules.announcements import Announcement
from pyocp.rules.determine import determine
from pyocp.rules.impairments import contradiction, is_repeat
from pyocp.rules.notes import OVERRULED
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.short_sale import ShortSale, standing

__all__ = ["Engine", "Gap", "feed_message"]

_WHOLE_TABLE = 10_000  # A batch with fewer rows is taken for part of a stream, and is not checked for a cut.

Amount = float | int | Decimal | str


class Engine(_kernel.Intake):
    """One trading day of the consolidated tape.

    `listing` is the listing market of every security that is given none. With `dedupe`, a tick that repeats another's
    id, terms and millisecond counts once. `securities`, `prior` and `actions` are those of
    `official_closes`. Each query takes `as_of`, and then sees only the ticks reported at or before
    that time; by default it sees all. With `quotes`, `feed_message` gives it the quotes of a vendor's stream too.
    """

    def __init__(
        self,
        date: DateLike,
        *,
        listing: str | None = None,
        rules: Rules | None = None,
        calendar: Calendar | None = None,
        dedupe: bool = False,
        securities: object = None,
        prior: object = None,
        actions: object = None,
        quotes: bool = False,
    ) -> None:
        if not isinstance(quotes, bool):
            raise CallError("quotes is true or false: give a file or a table of them to ingest_quotes")
        rules, calendar = rules or Rules(), calendar or Calendar()
        day = Day(Session.of(clock.to_date(date), calendar, rules), rules, dedupe, listing)
        day.outlook, day.takes_quotes = Outlook(calendar), quotes
        if securities is not None or prior is not None or actions is not None:
            from pyocp.engine.opening import open_day

            open_day(day, calendar, securities, prior, actions)
        self._open(day)

    def _open(self, day: Day) -> None:
        super().__init__(day.book, day.session.start, day.session.end, day.takes_quotes)
        day.watches_date = not day.book.has_misdated()  # An engine that was saved with such ticks has warned of them.
        self._day, self._lookups = day, Lookups(day)
        day.survey.checks_priors = True
        day.start_briefing()
        self._health = Health(day)

    def next_day(self, securities: object = None, actions: object = None) -> Self:
        """A new engine for the next trading day, whose prior closes are this one's closes as they stand now.

        It keeps their status, the restrictions that still run, and the reference data and actions that were given.
        `securities` and `actions` add to those, and outrank them. An action of this engine's day is too late here, and
        gets a warning: give it to `add_actions` first. This engine is unchanged.

        The next day may be one of the calendar's test sessions. That hands on the closes of the real day before it, and
        never its own.
        """
        from pyocp.engine.rolling import next_day

        engine = type(self).__new__(type(self))
        engine._open(next_day(self._day, securities, actions))  # noqa: SLF001
        return engine

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a snapshot, atomically. Other threads may go on feeding; what they add after the call is left out."""
        from pyocp.engine import snapshots

        with write_atomically(path) as file:
            snapshots.save(self._day, file)

    def checkpoint(self, path: str | os.PathLike[str]) -> None:
        """Add to the file at `path` all that is new since its last checkpoint, and sync it. `load` opens the file.

        If there is no file, it writes the whole day. Other threads may go on feeding; what they add after the call is
        left for the next. If it raises or the process is killed, the file still has its last whole checkpoint. A file
        of another day or another engine, or one that is no checkpoint, raises DataError and is left alone.
        """
        from pyocp.engine import checkpoints

        checkpoints.write(self._day, os.fsdecode(path))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The engine that was saved, with its securities, impairments and place in each feed.

        `path` is a snapshot, or a file of checkpoints, which opens as of its last whole one and can be added to.
        """
        from pyocp.engine import checkpoints, journal, snapshots

        engine = cls.__new__(cls)
        with open(path, "rb") as file:  # noqa: PTH123
            read = checkpoints.load if file.peek().startswith(journal.MAGIC) else snapshots.load
            engine._open(read(file, os.fspath(path)))  # noqa: SLF001
        return engine

    def __getstate__(self) -> tuple[bytes, dict[str, object]]:
        """A snapshot, and whatever a subclass or caller has added."""
        from pyocp.engine import snapshots

        snapshots.save(self._day, file := io.BytesIO())
        own = "_day", "_lookups", "_health"
        return file.getvalue(), {name: value for name, value in vars(self).items() if name not in own}

    def __setstate__(self, state: tuple[bytes, dict[str, object]]) -> None:
        from pyocp.engine import snapshots

        self._open(snapshots.load(io.BytesIO(state[0]), "the pickle"))
        vars(self).update(state[1])

    def __repr__(self) -> str:
        return f"<Engine for {self.date}: {self.stats()['trades']:,} trades>"

    @property
    def date(self) -> dt.date:
        return self._day.session.date

    @property
    def rules(self) -> Rules:
        return self._day.rules

    def add_security(
        self,
        symbol: str,
        listing: str | None = None,
        *,
        prior_close: Amount | None = None,
        round_lot: int | None = None,
        etp: bool | None = None,
        transfer_close: Amount | None = None,
        derived_price: Amount | None = None,
        alternate_close: Amount | None = None,
        short_sale_restricted: bool | None = None,
    ) -> None:
        """Give a security's reference data, before or after its ticks. A later call changes only what it gives."""
        given = {
            "symbol": symbol,
            "listing": listing,
            "prior_close": prior_close,
            "round_lot": round_lot,
            "etp": etp,
            "transfer_close": transfer_close,
            "derived_price": derived_price,
            "alternate_close": alternate_close,
            "short_sale_restricted": short_sale_restricted,
        }
        fields: dict[str, Any] = {
            n: CONVERTERS[n](value) for n, value in given.items() if value is not None or n == "symbol"
        }
        self._day.add_security(fields.pop("symbol"), fields | {"known": True})

    def add_actions(self, actions: object) -> None:
        """Give more corporate actions, at any time of the day. If it raises, it has changed nothing.

        Today's adjust the prior closes and move the renamed securities at once, and later ones are kept for
        `next_day`. One of an earlier day that this engine was rolled through can no longer be applied, and gets a
        warning. An action that is given again takes effect once.

        Parameters
        ----------
        actions
            Whatever `official_closes` takes as `actions`. A row takes the place of what was said before of its symbol
            and date, in the columns that its table has.
        """
        from pyocp.engine.late_actions import add_actions

        add_actions(self._day, actions)

    def ingest(self, batch: object, **options: Unpack[InputOptions]) -> None:
        """Add many ticks, with the GIL released: whatever `official_closes` takes, with its options for reading.

        If it raises, it has added nothing.
        """
        if not options and (ticks := in_place(batch, self._day.dedupe)) is not None:
            self._day.ingest([ticks])
            if ticks.rows >= _WHOLE_TABLE:
                (finder := EndFinder()).see(ticks)
                self._day.note_input(filter(None, [finder.end(is_file=False)]))
            return
        from pyocp.engine.ingest import ingest

        ingest(self._day, batch, options)

    def ingest_quotes(
        self,
        source: object,
        *,
        quote_columns: str | Mapping[str, str | int] | None = None,
        **options: Unpack[InputOptions],
    ) -> None:
        """Add many quotes: whatever `official_closes` takes as `quotes`, with its options for reading.

        If it raises, it has added nothing.
        """
        from pyocp.engine.ingest import ingest_quotes

        ingest_quotes(self._day, source, {**options, "columns": quote_columns or options.get("columns")})

    def reserve(self, trades: int, symbols: int = 16_000) -> None:
        """Allocate and fault in the memory for a day of this size, so that no tick waits for a page."""
        if trades < 0 or symbols < 0:
            raise CallError("the numbers of trades and symbols to reserve cannot be negative")
        self._day.book.reserve(trades, symbols)

    def declare_impaired(
        self, exchange: str, at: TimeLike, *, alternate: str | None = None, symbols: Iterable[str] | None = None
    ) -> None:
        """Record that an exchange determined, at time `at`, that it cannot run its closing auction.

        It covers `symbols`, or all that the exchange lists. Those may include ranges like `"A..K"`, and `"@FILE"`.
        A later call may add more securities, and the earliest time for each stands. The same declaration again changes
        nothing, and one that contradicts another gets a warning.
        """
        day = self._day
        with day.lock:
            impairment = day.impairment(exchange, at, alternate, symbols)
            known, spelt = day.impairments, impairment.spelt_by(day.spelt)
            if is_repeat(known, spelt):
                return
            if text := contradiction(known, spelt):
                notice(flaws.CONTRADICTORY_IMPAIRMENT, text)
            if spelt.beyond([one for one in known if one.time <= spelt.time]) is None:
                return
            if impairment.symbols is not None and day.book.latest():  # with no ticks, they may be yet to come
                day.warn_of_unlisted([impairment])
            day.declare(impairment)

    def withdraw_impairment(self, exchange: str) -> None:
        """Take back every impairment of `exchange`, as if none had been declared. It is a CallError if there is none.

        This mends a mistake, such as a wrong time or exchange. The rule itself lets no exchange go back to its auction.
        """
        self._day.withdraw(exchange)

    def advance_to(self, time: TimeLike) -> None:
        """Say that the tape has run until `time`, and that the engine has all of it."""
        nanoseconds, session = self._day.until(time), self._day.session
        if time is None or nanoseconds < session.start:
            raise CallError(f"time {time!r} is not on or after the trading day {session.date}")
        self._day.vouch(nanoseconds)

    @overload
    def vwap(
        self,
        symbol: str,
        *,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        as_of: TimeLike | None = None,
        exact: Literal[False] = False,
    ) -> Decimal | None: ...
    @overload
    def vwap(
        self,
        symbol: str,
        *,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        as_of: TimeLike | None = None,
        exact: Literal[True],
    ) -> Fraction | None: ...
    def vwap(
        self,
        symbol: str,
        *,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        as_of: TimeLike | None = None,
        exact: bool = False,
    ) -> Decimal | Fraction | None:
        """The eligible trades' VWAP, rounded as the rules say, or with `exact` as a fraction.

        It is the closing window's, or that from `start` up to but not including `end`. Given one, the other is the
        day's own.
        """
        day = self._day
        span = None if start is None and end is None else clock.span_within(day.session.date, start, end)
        (symbol, index), time = day.find(symbol), day.until(as_of)
        if index is None:
            return None
        price, notional, volume = day.book.window(index, time, day.left_out(symbol, index, time), span)
        return Fraction(notional, volume * 10**6) if exact and volume else to_price(price)

    def last_sale(self, symbol: str, exchange: str | None = None, *, as_of: TimeLike | None = None) -> Decimal | None:
        """The last eligible trade's price: on the whole tape, or of those that one exchange reported."""
        (symbol, index), time = self._day.find(symbol), self._day.until(as_of)
        letter = 0 if exchange is None else ord(exchange_letter(exchange))
        if index is None:
            return None
        return to_price(self._day.book.last_sale(index, time, self._day.left_out(symbol, index, time), letter))

    def closing_auction(
        self, symbol: str, exchange: str, *, as_of: TimeLike | None = None
    ) -> tuple[Decimal, Decimal] | None:
        """The price and total size of an exchange's closing prints."""
        index, time, letter = self._day.find(symbol)[1], self._day.until(as_of), ord(exchange_letter(exchange))
        price, size = (0, 0) if index is None else self._day.book.closing_auction(index, time, letter)
        return (Decimal(format_millionths(price)), to_size(size)) if price else None

    def published_close(self, symbol: str, exchange: str, *, as_of: TimeLike | None = None) -> Decimal | None:
        """An exchange's last official close report (M), or for the listing market its last M or 9."""
        index, time, letter = self._day.find(symbol)[1], self._day.until(as_of), ord(exchange_letter(exchange))
        return None if index is None else to_price(self._day.book.published_close(index, time, letter))

    def reference_data(self, symbol: str) -> dict[str, Any]:
        """A security's `listing`, `prior_close` and `round_lot`: as given, or else as the SIP sent them."""
        inputs = self._day.evidence([symbol], None, lows=False).inputs_of_one(0)
        return {
            "listing": exchange_name(chr(inputs.listing)) if inputs.listing else None,
            "prior_close": to_price(inputs.prior_close),
            "round_lot": inputs.round_lot // 10**6,
        }

    def official_close(self, symbol: str, *, as_of: TimeLike | None = None) -> Close:
        """One security's official close. A symbol that the engine has never heard of is a KeyError."""
        close = self._lookups.close(symbol, as_of)
        if self._day.unchecked:
            self._day.warn_of_unlisted()
        return close

    def official_closes(self, symbols: Iterable[str] | None = None, *, as_of: TimeLike | None = None) -> Closes:
        """The closes of `symbols`, such as `"@FILE"`, or of every security that has ticks or reference data."""
        day = self._day
        evidence = day.evidence(None if symbols is None else expanded(symbols), as_of)
        if symbols is None and not day.warned_of_priors and evidence.whole_day.priors_given:
            findings = missing_priors(evidence)
            if any(findings):
                with day.lock:
                    if not day.warned_of_priors:  # Another thread may have just done so.
                        findings.warn()
                        day.note(findings)
                        day.warned_of_priors = True
                evidence = evidence.marked(findings)
        closes = determine(evidence)
        # Before the close, the tape may yet name a security in a range.
        ranges = symbols is None and not closes.before_close and any(one.ranges for one in day.declared)
        if day.unchecked or ranges:
            day.warn_of_unlisted(ranges=ranges)
        return day.closes(closes)

    def watch(self, symbols: Iterable[str] | None = None, *, on: Topic | Iterable[Topic] | None = None) -> Watch:
        """An object that gives the closes that have changed: when it is polled, or as soon as they do.

        It follows `symbols`, or by default every security. `on` names the changes that count, and by default all do:
        "price" (with the method), "status", and "restriction" under the short sale test.
        """
        return Watch(self._day, self._lookups, None if symbols is None else expanded(symbols), on)

    def short_sale(self, symbol: str, *, as_of: TimeLike | None = None) -> ShortSale:
        """Whether the short sale price test restricts a security, and if it was triggered today, by which trade."""
        day = self._day
        time = _kernel.TIME_LIMIT if as_of is None else day.until(as_of)
        answer = day.book.standing(symbol, time, False)
        return day.short_sale(symbol, time) if answer is None else standing(answer, day.session)

    def restricted(self) -> list[str]:
        """The symbols of the securities that the short sale price test restricts now, in order."""
        with self._day.lock:
            self._day.reference()
            return self._day.book.restricted()

    def announcements(self) -> list[Announcement]:
        """What each impaired exchange must announce."""
        return self._day.announcements()

    def stats(self) -> dict[str, int]:
        """Counts of the ticks that came in, and of those set aside, by reason."""
        counts, quotes = self._day.book.stats(), self._day.book.quote_tally()
        return {
            "ticks": tick_count(counts),
            **counts,
            "otc": self._day.otc,
            "quotes": quotes["quotes"],
            "other_day_quotes": quotes["other_day"],
        }

    def packet_stats(self) -> dict[str, int]:
        """Counts of the SIP packets and messages that came in, and of those set aside, by reason."""
        counts = self._day.book.packet_stats()
        closes = determine(self._day.evidence(None if counts["messages"] else [], None))
        return counts | {"short_sale_disagreements": int(np.count_nonzero(closes.having(OVERRULED.name)))}

    def health(self) -> dict[str, int]:
        """Flat numbers with stable names, for a monitor to export as they are. docs/live.md lists them.

        They say how far the tape and each line have run, what is missing, how many closes have each status, how many
        securities are restricted, how much memory the day takes, and how much the last checkpoint lacks.
        """
        return self._health.numbers()

    def gaps(self) -> list[Gap]:
        """The messages of today that are known to be missing, for the host to ask for again."""
        return self._day.gaps()

    def _nanoseconds(self, time: object) -> int:
        """For the kernel, of a tick's time that is not an integer."""
        return self._day.nanoseconds(time)

    def _warn_of_other_days(self, time: int | None) -> None:
        """For the kernel, of a tick at this time, or with None of a packet."""
        if text := self._day.first_of_other_days(time):
            notice(flaws.OTHER_DAYS, text)


def feed_message(engine: Engine, message: object, *, ticker: str | None = None) -> int:
    """Give an engine a decoded message from Polygon's or Alpaca's stream, or a list of them, as both send.

    It also takes their REST pages and rows, and their clients' objects. `ticker` is the symbol of those that name none.
    Returns how many were trades, cancels or corrections, or a stream's quotes if the engine asks for those; the rest
    are passed over, with a warning if they report an error. A bad one raises DataError, after the others in its list
    have been taken.
    """
    day = engine._day  # noqa: SLF001
    if ticker is None and not day.predates_odd_lots:
        return messages.FEEDER.feed(engine, day, message, messages.feed)
    return messages.feed(engine, day, message, ticker)

"""One trading day inside pyocp. An Engine is its public face, and whole tapes are run on it directly."""

import collections
import datetime as dt
import functools
import os
import threading
import weakref
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine.briefing import Briefing
from pyocp.engine.checkpoint_log import CheckpointLog
from pyocp.engine.directory import Directory, securities
from pyocp.engine.marks import Marks
from pyocp.engine.merging import OF_A_TABLE
from pyocp.engine.outlook import Outlook
from pyocp.engine.survey import Survey, by_symbol
from pyocp.errors import CallError, DataError, counted, some
from pyocp.market import clock, flaws
from pyocp.market.calendar import Calendar
from pyocp.market.clock import TimeLike
from pyocp.market.ends import OTHER, UNENDED, End
from pyocp.market.exchanges import exchange_name, market_letter
from pyocp.market.findings import Finding, notice, warn_of_rows
from pyocp.market.securities import symbol_names
from pyocp.market.spelling import root
from pyocp.market.symbol_lists import is_range
from pyocp.market.tape_history import VENDORS_ODD_LOT
from pyocp.market.ticks import Ticks
from pyocp.results.close import Close
from pyocp.results.closes import Closes
from pyocp.rules import from_quotes, short_sale, tape_signs
from pyocp.rules.announcements import Announcement, announce
from pyocp.rules.corporate_actions import FAR_ABOVE_PERCENT, FAR_BELOW_PERCENT
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.rules.evidence import ORDINARY, Evidence, by_name, governing, unmatched
from pyocp.rules.impairments import Impairment, checked, choose_alternate, covering, impaired_set, in_order
from pyocp.rules.inputs import can_be_asked_for
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.short_sale import TRIGGER_PERCENT, ShortSale

if TYPE_CHECKING:
    from pyocp.explain import Explanation

_THRESHOLDS = TRIGGER_PERCENT, FAR_BELOW_PERCENT, FAR_ABOVE_PERCENT


class Gap(NamedTuple):
    """Sequence numbers of one line that no stream has brought."""

    feed: str
    line: int
    session: str  # MoldUDP64's; empty on CTS
    first: int
    last: int


def kernel_times(session: Session) -> tuple[int | str, ...]:
    return session.start, session.open, session.window, session.cutoff, session.end, session.close, session.letters


class Day:
    """The kernel's book of the ticks and quotes, with what only a caller can tell: reference data and impairments."""

    def __init__(self, session: Session, rules: Rules, dedupe: bool, listing: str | None = None) -> None:
        self.session, self.rules, self.dedupe = session, rules, dedupe
        self.book = _kernel.Book(
            kernel_times(session),
            10 ** (6 - rules.vwap_decimals),
            rules.vwap_rounding,
            rules.vwap_includes_closing_prints,
            _THRESHOLDS,
            dedupe,
            from_quotes.window_length(rules),
        )
        for market, formula in from_quotes.formulas(session, rules).items():
            self.book.set_midpoint_rule(market, formula.start, formula.end, formula.interval, formula.max_spread)
        self.book.set_count_rules(*tape_signs.count_rules(session))
        self.predates_odd_lots = VENDORS_ODD_LOT in session.letters
        self.takes_quotes = False  # from vendors' streams
        self.directory = Directory(session.date, self.book.number, self.book.describe)
        self.outlook = Outlook(Calendar())
        self.settles = session.settles(rules)
        self.declared: tuple[Impairment, ...] = ()
        self._respelt: tuple[object, tuple[Impairment, ...]] | None = None  # those, and when that was worked out
        self.flaws = 0  # The marks of the readers' findings that bear on every security.
        self.vouched = False  # Whether the caller has said that the input is whole, up to the end of the wait.
        self.survey = Survey(session, self.settles)
        self.stand_in: Day | None = None  # The day to survey, if this one is given only some of the securities.
        self._stamp = 0  # The book's number for its state, as far as a survey goes.
        self._marks = Marks()
        self._briefing: Briefing | None = None
        self.unchecked = False  # an impairment names symbols that may be misspelt
        self.warned_of_priors = False
        self.watches_date = False  # Whether it is a live one that has yet to warn of another day's ticks.
        self.otc = 0  # vendors' messages that were set aside
        self._warned_of: set[str] = set()
        self._renames = 0  # how many of the SIP's are in the directory
        self.lock = threading.RLock()  # for those; the book has its own
        self.checkpoints = CheckpointLog()
        _DAYS.add(self)
        if listing is not None:
            self.book.set_default_listing(market_letter(listing))

    def reference(self, *, warns: bool = True) -> NDArray[Any]:
        """By the book's symbol number. Hold the lock. Only a query `warns`, since a warning may be made to raise."""
        symbols, seen, renames, self._stamp = self.book.counts(self.settles)
        if renames > self._renames:
            new, old = zip(*self.book.renames(self._renames), strict=True)
            self.directory.add(securities(new, old_symbol=old), ["old_symbol"])
            self._renames += len(new)
            symbols, seen, _, self._stamp = self.book.counts(self.settles)
        rows = self.directory.rows(symbols, seen, warns=warns)
        if self._briefing is not None and self._briefing.tell_directory(self.directory, rows, seen, self._renames):
            self._briefing.tell_impairments(self.impairments)  # The spelling of their symbols may have changed.
        return rows

    def start_briefing(self) -> None:
        """From now on the kernel keeps the short sale test's state, and is told of each change that bears on it."""
        with self.lock:
            if self._briefing is None:
                whole_tape = self.stand_in is None and not self.survey.evening_prints
                self._briefing = Briefing(self.book, self.session, self.settles, whole_tape=whole_tape)
                self.note_change()

    def note_change(self) -> None:
        """Call it after any change but the tape's. C++ may ask at any moment, so the kernel is told at once."""
        with self.lock:
            self._marks = Marks()
            if self._briefing is not None:
                self._briefing.tell_flaws(self.flaws, vouched=self.vouched)
                self.book.note_news()
                self.reference(warns=False)
                self._briefing.tell_impairments(self.impairments)

    def short_sale(self, symbol: str, time: int) -> ShortSale:
        """The slow way, for when the kernel does not know the symbol, or has news that Python must look at first."""
        with self.lock:
            self.start_briefing()
            self.reference()
            self.marks()
            answer = self.book.standing(self.find(symbol)[0], time, True)
        if answer is None:
            raise unheard_of(_kernel.symbol_bytes(symbol))
        return short_sale.standing(answer, self.session)

    def spelt(self, symbol: bytes) -> bytes:
        """As the results spell it."""
        with self.lock:
            self.reference()
            return self.directory.spelt(symbol)

    def find(self, symbol: str) -> tuple[str, int | None]:
        """A security's symbol as the results spell it, and its number."""
        try:
            name = _kernel.symbol_bytes(symbol)
        except DataError:
            return symbol, self.book.find(symbol)
        symbol = self.spelt(name).decode() if root(name) else symbol
        return symbol, self.book.find(symbol)

    @property
    def impairments(self) -> tuple[Impairment, ...]:
        """With their symbols as the results spell them."""
        if self._respelt is None:
            return self.declared
        with self.lock:
            state = self.book.seen_count(), len(self.reference(warns=False)), self.directory.version
            if state != self._respelt[0]:
                self._respelt = state, tuple(one.spelt_by(self.directory.spelt) for one in self.declared)
            return self._respelt[1]

    def add_securities(self, given: NDArray[Any]) -> None:
        with self.lock:
            self.directory.add(given, OF_A_TABLE)
            self.note_change()

    def add_security(self, symbol: bytes, fields: dict[str, Any]) -> None:
        """A whole market may be given one by one, so this looks at no other row unless it must."""
        with self.lock:
            row, given = self.directory.add_one(symbol, fields)
            if self._briefing is not None and self.directory.stands_alone(symbol):
                self._briefing.tell_security(row, given)
                self.book.note_news()
            else:
                self.note_change()

    def add_prior(self, prior: NDArray[Any]) -> None:
        """Gives an engine's day its prior closes, once it has its outlook. A test session keeps them to hand on."""
        self.directory.add_prior(prior)
        if self.session.is_rehearsal:
            self.outlook = self.outlook._replace(real_closes=prior)

    def ingest(self, batches: list[Ticks]) -> None:
        """All or none. Ticks of other days are only counted, after a warning."""
        if self.book.ingest(batches, other_days=False):
            return
        others: collections.Counter[dt.date] = collections.Counter()
        for date, ticks in (found for batch in batches for found in batch.by_day()):
            others[date] += ticks.rows
        del others[self.session.date]
        notice(flaws.OTHER_DAYS, f"set aside {counted(others.total(), 'tick')} of other days: {some(sorted(others))}")
        self.watches_date = False
        self.book.ingest(batches)

    def first_of_other_days(self, time: int | None) -> str:
        """The warning for a tick of another day, at `time` if that is known. It is empty for all but the first."""
        if not self.watches_date:  # The usual answer waits for no lock.
            return ""
        with self.lock:
            if not self.watches_date:
                return ""
            self.watches_date = False
        whose = "another day" if time is None else clock.day_of(time)
        return (
            f"this engine is for {self.session.date}, so it sets aside what it is given of {whose}, and only counts "
            "that: check its date, or call next_day"
        )

    def note(self, findings: Iterable[Finding]) -> None:
        """Marks the rows that these findings bear on. Those of later days are kept for those days."""
        date = self.session.date
        marking = [finding for finding in findings if finding.flaw.bit]
        todays = [finding for finding in marking if finding.date in (None, date)]
        with self.lock:
            self.directory.mark(todays)
            for finding in todays:
                self.flaws |= finding.flaw.bit if finding.symbols is None else 0
            if later := [one._replace(text="", place="") for one in marking if one.date and one.date > date]:
                self.outlook = self.outlook._replace(findings=tuple(dict.fromkeys([*self.outlook.findings, *later])))
            self.note_change()

    def clear(self, symbol: str, flaw: flaws.Flaw) -> None:
        """Takes back a flaw's mark from one security, and from the day as a whole.

        Hold the lock, and call `note` next. Only that tells the kernel, so a mark that it makes again is never missing.
        """
        self.directory.clear(_kernel.symbol_bytes(symbol), flaw)
        self.flaws &= ~flaw.bit

    def note_input(
        self, ends: Iterable[End] = (), whole_days: Collection[dt.date] = (), evening_prints: int = 0
    ) -> None:
        """Takes where sources stopped, the days that they vouch for, and the closing prints after this day's end."""
        if self.session.date in whole_days:  # A file with a right END line has not stopped short.
            ends = [end if end.order == UNENDED else end._replace(order=OTHER) for end in ends]
        with self.lock:
            self.survey.add_ends(ends)
            self.survey.evening_prints += evening_prints
            self.note_change()
        if self.session.date in whole_days:
            for day in filter(None, [self, self.stand_in]):
                day.book.advance_to(self.session.end - 1)

    def vouch(self, until: int) -> None:
        """The caller says that the tape has run until this time, and that the day has all of it."""
        self.book.advance_to(min(until, self.session.end - 1))
        if until >= self.settles and not self.vouched:
            with self.lock:
                self.vouched = True
                self.note_change()

    def marks(self, facts: NDArray[Any] | None = None) -> Marks:
        """What the findings add to each row of `reference`. Hold the lock, and call `reference` first.

        Given the present `facts` of every symbol, a survey need not gather them again.
        """
        state = self._stamp, self.directory.version
        if state != self._marks.state:
            whole = self.stand_in or self
            reference = whole.reference()
            if facts is not None and (self.stand_in or len(facts) != len(reference)):
                facts = None  # They are another book's, or a feeding thread has added a symbol.
            self.survey.refresh(whole.book, reference, state[1], self.impairments, facts)
            self._marks = self._marks.renewed(state, self.survey, self.flaws, self.vouched, self.directory, self.book)
            if self._briefing is not None:
                self._briefing.tell_survey(self._marks.of_all & ~self.flaws, self._marks.by_row, state[0])
                self._briefing.tell_flaws(self.flaws, vouched=self.vouched)
            # A native feeder cannot warn, so the next query does.
            if self.watches_date and self.book.has_misdated() and (text := self.first_of_other_days(None)):
                notice(flaws.OTHER_DAYS, text)
        return self._marks

    def circumstances(self, ran_until: int) -> object:
        """While this stays equal, only a close that the book marks as changed can change. Call it as `marks`."""
        stages, marks = sum(ran_until >= time for time in (1, self.session.close, self.settles)), self.marks()
        return stages, self.directory.version, self.impairments, marks.of_all, marks.by_row, marks.whole_day

    def surveyed(self) -> list[Finding]:
        """What the tape as a whole shows now. The rows have the marks of these."""
        with self.lock:
            self.reference()
            self.marks()
            return [*self.survey.of_counts, *self.survey.of_securities]

    def impairment(
        self, exchange: str, at: TimeLike, alternate: str | None, symbols: Iterable[str] | None
    ) -> Impairment:
        """One that may be declared."""
        clock.refuse_twelve_hour(at)
        letter, time = market_letter(exchange), self.nanoseconds(at)
        named = None if alternate is None else market_letter(alternate)
        return checked(self.declared, self.session, letter, time, named, symbols)

    def declare(self, impairment: Impairment) -> None:
        self._set_declared([*self.declared, impairment])
        self.unchecked |= impairment.symbols is not None

    def withdraw(self, exchange: str) -> None:
        """Forgets every impairment of one exchange."""
        letter = market_letter(exchange)
        with self.lock:
            kept = [one for one in self.declared if one.exchange != letter]
            if len(kept) == len(self.declared):
                raise CallError(
                    f"{exchange_name(letter)} has not been declared impaired, so there is nothing to withdraw"
                )
            self._set_declared(kept)
            self._warned_of.intersection_update(name for one in kept for name in one.entries())
            self.unchecked = any(one.symbols is not None for one in kept)

    def _set_declared(self, impairments: Sequence[Impairment]) -> None:
        self.declared = in_order(impairments)
        if self._respelt is not None or any(root(symbol) for one in self.declared for symbol in one.symbols or ()):
            self._respelt = None, ()
        self.note_change()

    def announcements(self) -> list[Announcement]:
        def listing_of(symbol: bytes) -> str | None:
            index = self.book.find(symbol.decode())
            return None if index is None else self.book.listing(index) or None

        with self.lock:
            self.reference()  # Matching a row of reference data to the tape may give a listing.
            impairments = self.impairments
            listings = {symbol: listing_of(symbol) for one in impairments for symbol in one.symbols or ()}
            if any(listing and not covering(impairments, symbol, listing) for symbol, listing in listings.items()):
                self.warn_of_unlisted()  # No exchange will announce that symbol.
        return announce(impairments, self.session, listings)

    def warn_of_unlisted(self, undeclared: Sequence[Impairment] = (), *, ranges: bool = False) -> None:
        """Once, of each symbol that is named as impaired, but that its exchange is not known to list.

        It looks at the day's impairments, and at any that are `undeclared`. With `ranges`, it warns of those that hold
        no security too. Ask for that once the day's symbols are known.
        """
        with self.lock:
            impairments = [*self.impairments, *(one.spelt_by(self.spelt) for one in undeclared)]
            found: dict[str, list[str]] = {}
            if any(one.symbols is not None for one in impairments):
                days = filter(None, [self, self.stand_in])
                found = unmatched(impairments, np.concatenate([day.securities() for day in days]))
            if unsaid := sorted(one for one in found.keys() - self._warned_of if ranges or not is_range(one)):
                exchanges = dict.fromkeys(exchange for entry in unsaid for exchange in found[entry])
                names = " or ".join(map(exchange_name, exchanges))
                text = f"{self.session.date}: named as impaired, but not listed on {names}: {some(unsaid)}"
                if any(entry not in found for one in impairments for entry in one.entries()):
                    warn_of_rows(flaws.UNLISTED_IMPAIRMENT.name, text)
                else:
                    notice(flaws.IMPAIRS_NOTHING, text)
                self._warned_of.update(unsaid)
            self.unchecked = False

    def nanoseconds(self, time: object) -> int:
        return clock.to_nanoseconds(time, self.session.date)

    def until(self, as_of: TimeLike | None) -> int:
        if as_of is None:
            return _kernel.TIME_LIMIT
        clock.refuse_twelve_hour(as_of)
        return self.nanoseconds(as_of)

    def in_force(self, as_of: TimeLike | None) -> list[Impairment]:
        time = self.until(as_of)
        return [impairment for impairment in self.impairments if impairment.time <= time]

    def left_out(self, symbol: str, index: int, time: int) -> int:
        """The exchanges whose closing prints do not count in this security."""
        if self.directory.is_behind(self.book.seen_count()):  # a match may give a listing, which decides what counts
            with self.lock:
                self.reference()
        if not self.declared:
            return 0
        in_force = [impairment for impairment in self.impairments if impairment.time <= time]
        covered = covering(in_force, _kernel.symbol_bytes(symbol), self.book.listing(index))
        return impaired_set(in_force) if covered else 0

    def gaps(self) -> list[Gap]:
        return [Gap(*gap) for gap in self.book.gaps()]

    def securities(self) -> NDArray[Any]:
        """The book's description of every security that has ticks or reference data."""
        with self.lock:
            known = self.reference()["known"]
            described = self.book.describe(np.arange(len(known), dtype=np.uint32))
            return described.compress(described["seen"] | known)

    def evidence(
        self,
        symbols: Iterable[str] | None,
        as_of: TimeLike | None,
        *,
        in_force: Sequence[Impairment] | None = None,
        lows: bool | None = None,
        among: NDArray[np.uint32] | None = None,
        with_carried: bool = False,
    ) -> Evidence:
        """`lows` says whether to find each low and high; by default, only those far from the prior close.

        `among` has the numbers of the only symbols to look at. `with_carried` gives a row to a security that only
        the prior day knows of, if it is restricted.
        """
        time, book = self.until(as_of), self.book
        wanted = None if symbols is None else {symbol: book.find(symbol.decode()) for symbol in symbol_names(symbols)}
        with self.lock:
            in_force = self.in_force(as_of) if in_force is None else in_force
            while True:
                reference = self.reference()
                if wanted is None:
                    indexes = np.arange(len(reference), dtype=np.uint32) if among is None else among
                else:
                    indexes = np.array([index for index in wanted.values() if index is not None], np.uint32)
                described, reference = book.describe(indexes), reference.take(indexes)
                facts, moment = self._facts(indexes, described, reference, time, in_force, lows)
                # Meanwhile, a feeding thread may have learnt a listing or a symbol.
                if (facts["listing"] == described["listing"]).all() and (
                    wanted is not None or among is not None or moment["symbols"] == len(indexes)
                ):
                    break
            is_all = wanted is None and among is None and as_of is None and list(in_force) == list(self.impairments)
            marks = self.marks(facts if is_all else None)
            reference["flaws"] = marks.of_many(indexes, reference["flaws"])
        present = facts["seen"] | reference["known"] if wanted is None else can_be_asked_for(by_name(reference, facts))
        rows = np.flatnonzero(present | (reference["short_sale_restricted"] & with_carried))
        if wanted is not None and len(rows) < len(wanted):
            if (respelt := set(map(self.spelt, wanted))) != wanted.keys():
                return self.evidence(map(bytes.decode, respelt), as_of, in_force=in_force, lows=lows)
            raise unheard_of(min(wanted.keys() - set(described["symbol"][rows].tolist())))
        rows = by_symbol(described["symbol"], rows)
        since = self.present(moment["latest"], moment["ran_until"], in_force) if as_of is None else time
        tables = described["symbol"][rows], reference.take(rows), facts.take(rows)
        return Evidence(self.session, self.rules, in_force, since, marks.whole_day, *tables)

    def _facts(
        self,
        indexes: NDArray[np.uint32],
        described: NDArray[Any],
        reference: NDArray[Any],
        time: int,
        in_force: Sequence[Impairment],
        lows: bool | None,
    ) -> tuple[NDArray[Any], dict[str, int]]:
        priors = reference["prior_close"].copy()
        if lows is not None:
            priors[:] = _kernel.PRICE_LIMIT if lows else -1
        alternates = np.array([*(choose_alternate(one, in_force) or "" for one in in_force), ""], "S1")
        numbers = governing(in_force, described["symbol"], described["listing"])
        impaired = np.where(numbers == ORDINARY, 0, impaired_set(in_force)).astype(np.uint32)
        return self.book.facts(indexes, time, impaired, alternates[numbers], priors)

    def present(self, latest: int, ran_until: int, in_force: Sequence[Impairment]) -> int | None:
        """The earliest time as of which a query gives the same as one with no time."""
        if not (latest or ran_until):
            return None
        return max(latest, min(ran_until, self.settles), *[impairment.time for impairment in in_force])

    def judged(self, symbol: str, as_of: int | None) -> tuple[NDArray[Any], NDArray[Any]]:
        """A security's trades with their verdicts, and the busts and corrections of them."""
        index, time = self.book.find(symbol), self.until(as_of)
        assert index is not None
        return self.book.judge(index, time, self.left_out(symbol, index, time))

    def closes(self, found: DayCloses) -> Closes:
        with self.lock:
            siblings = {found.date: self.directory.siblings()}
        return Closes([found], functools.partial(self.explain_close, found.as_of), siblings)

    def explain_close(self, as_of: int | None, close: Close) -> "Explanation":
        return self.explain(close.symbol, as_of, close)

    def explain(self, symbol: str, as_of: int | None, close: Close | None = None) -> "Explanation":
        """The book must hold every trade of the symbol. `close` is the one to explain, if it was taken earlier."""
        from pyocp.explain import explain, of_close
        from pyocp.explain.record import Record

        def price_at(time: int) -> int:
            return int(determine(self.evidence([symbol], time, lows=False)).price[0])

        evidence = self.evidence([symbol], as_of)
        symbol, index = self.find(evidence.symbols[0].decode())
        assert index is not None
        spans = self.book.quote_spans(index, self.until(evidence.as_of))
        standing = self.short_sale(symbol, self.until(evidence.as_of))
        found = explain(Record(evidence, *self.judged(symbol, evidence.as_of), spans, price_at, standing))
        return found if close is None else of_close([found], close, "tape")


def unheard_of(symbol: bytes) -> KeyError:
    return KeyError(f"{symbol.decode()} has no ticks and no reference data")


def _unlock_all() -> None:
    """In a forked child, where the thread that held a lock no longer runs."""
    for day in _DAYS:
        day.lock = threading.RLock()
        day.checkpoints.unlock()


_DAYS: weakref.WeakSet[Day] = weakref.WeakSet()
os.register_at_fork(after_in_child=_unlock_all)

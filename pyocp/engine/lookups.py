"""The closes of one security, or of a few, in microseconds: the same rules as for a whole market, on plain numbers."""

import functools

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine.day import Day, unheard_of
from pyocp.market.clock import TimeLike
from pyocp.market.securities import SECURITY_DTYPE, STATUSES
from pyocp.results.close import Close, make_close
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import Procedure, procedure
from pyocp.rules.impairments import Impairment, choose_alternate, covering, impaired_set
from pyocp.rules.inputs import Inputs, Time, can_be_asked_for, combined, declared
from pyocp.rules.reasons import Outcome
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.situation import Situation


class _CloseInputs(Inputs):
    """With one security's facts, the kernel also says how far the whole tape had got when it read them."""

    latest: Time
    """The time of the latest tick in any security."""
    ran_until: Time
    """How far the tape is known to have run."""


# The reader makes room for every declared name from the start, which is quicker than adding each as it is worked out.
_READER = _kernel.OneSecurity(SECURITY_DTYPE, declared(_CloseInputs))


def _procedure(
    session: Session, rules: Rules, listing: int, impairment: Impairment | None, alternate: str | None
) -> Procedure:
    return procedure(Situation(session, rules, chr(listing) if listing else "", impairment, alternate))


class Lookups:
    def __init__(self, day: Day) -> None:
        self._day, self._procedure = day, functools.cache(functools.partial(_procedure, day.session, day.rules))

    def close(self, symbol: str, as_of: TimeLike | None) -> Close:
        day, time = self._day, self._day.until(as_of)
        with day.lock:
            try:
                name, s, way = self._read_symbol(symbol, time)
            except KeyError:
                name, s, way = self._read_symbol(day.find(symbol)[0], time)
            since = day.present(s.latest, s.ran_until, day.impairments) if as_of is None else time
        status, reasons, notes, _ = _work_out(s, way, since)
        return make_close(
            (day.session.date, since, name, way.listing),
            (s.price, s.computed, s.published, s.restricted_until),
            (way.methods[s.step], way.citations[s.step], STATUSES[status], reasons, notes),
            functools.partial(day.explain_close, since),
            day.session.next_day_has_test,
        )

    def closes(self, indexes: NDArray[np.uint32], *, with_carried: bool) -> DayCloses:
        """The present closes that `Day.evidence` would give rows for, among these numbers. Hold the day's lock."""
        day, symbols = self._day, self._day.book.describe(indexes)["symbol"].tolist()
        read = [
            (symbol, *self._read(index, symbol, _kernel.TIME_LIMIT))
            for symbol, index in sorted(zip(symbols, indexes.tolist(), strict=True))
        ]
        last = read[-1][1]
        since, rows = day.present(last.latest, last.ran_until, day.impairments), []
        for symbol, s, way in read:
            if s.seen or s.known or (with_carried and s.short_sale_restricted):
                status, reasons, notes, _ = _work_out(s, way, since)
                numbers = s.price, s.computed, s.published, s.restricted_until, status, way.is_contingent
                steps = way.methods[s.step], way.methods[s.computed_step], way.citations[s.step]
                rows.append((symbol, numbers, (*steps, way.listing, notes, reasons)))
        return DayCloses.of_rows(day.session, since, rows)

    def _read_symbol(self, symbol: str, time: Time) -> tuple[bytes, _CloseInputs, Procedure]:
        name = _kernel.symbol_bytes(symbol)
        if (index := self._day.book.find(symbol)) is not None:
            s, way = self._read(index, name, time)
            if s.seen or can_be_asked_for(s):
                return name, s, way
        raise unheard_of(name)

    def _read(self, index: int, symbol: bytes, time: Time) -> tuple[_CloseInputs, Procedure]:
        """A security's inputs, and the procedure that governs it. Hold the day's lock."""
        day, impairment, alternate, impaired = self._day, None, None, 0
        while True:
            if in_force := day.declared and [one for one in day.impairments if one.time <= time]:
                listing = day.book.listing(index)
                impairment = covering(in_force, symbol, listing)
                alternate = impairment and choose_alternate(impairment, in_force)
                impaired = impaired_set(in_force) if impairment else 0
            s = _CloseInputs(_READER.values(day.book, index, day.reference(), time, impaired, ord(alternate or "\0")))
            # A feeding thread may have changed the listing since we chose the impairment. If so, we choose again.
            if not in_force or s.listing == ord(listing or "\0"):
                break
        marks = day.marks()
        if s.flaws or marks.of_all or marks.by_row:
            s.flaws = marks.of_one(index, s.flaws)
        s.vouched, s.priors_given, s.missing_until = marks.whole_day
        return s, self._procedure(s.listing, impairment, alternate)


def _work_out(s: Inputs, way: Procedure, as_of: Time | None) -> Outcome:
    """Adds the close to `s`, and returns its status and notes."""
    way.apply(combined(s), as_of)
    return way.checks.of_one(s)

"""Answers about one security in microseconds: the same rules as for a whole market, on plain numbers."""

import functools
from typing import TypeVar

from pyocp import _kernel
from pyocp.engine.day import Day, unheard_of
from pyocp.market.clock import TimeLike
from pyocp.market.securities import SECURITY_DTYPE, STATUSES
from pyocp.results.close import Close, make_close
from pyocp.rules import short_sale
from pyocp.rules.determine import Procedure, procedure
from pyocp.rules.impairments import Impairment, choose_alternate, covering, impaired_set
from pyocp.rules.inputs import Inputs, ShortSaleInputs, Time, can_be_asked_for, combined, declared, fill_prior_close
from pyocp.rules.reasons import with_last_sale
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules
from pyocp.rules.situation import Situation


class _CloseInputs(Inputs):
    """With one security's facts, the kernel also says how far the whole tape had got when it read them."""

    latest: Time
    """The time of the latest tick in any security."""
    ran_until: Time
    """How far the tape is known to have run."""


_Inputs = TypeVar("_Inputs", bound=ShortSaleInputs)
# A reader makes room for every declared name from the start, which is quicker than adding each as it is worked out.
_READERS: dict[type[ShortSaleInputs], _kernel.OneSecurity] = {
    _CloseInputs: _kernel.OneSecurity(SECURITY_DTYPE, declared(_CloseInputs)),
    ShortSaleInputs: _kernel.OneSecurity(SECURITY_DTYPE, declared(ShortSaleInputs), declared(ShortSaleInputs)),
}


def _procedure(
    session: Session, rules: Rules, listing: int, impairment: Impairment | None, alternate: str | None
) -> Procedure:
    return procedure(Situation(session, rules, chr(listing) if listing else "", impairment, alternate))


class Lookups:
    def __init__(self, day: Day) -> None:
        self._day, self._procedure = day, functools.cache(functools.partial(_procedure, day.session, day.rules))
        # Finding the trade that triggered a restriction takes a replay of the security's day, so each answer is kept.
        self._triggers: dict[int, tuple[object, _kernel.Bookmark, short_sale.Trigger]] = {}

    def _read(
        self, inputs: type[_Inputs], symbol: str, time: Time
    ) -> tuple[int, _Inputs, Impairment | None, str | None]:
        """A security's number and inputs, the impairment that governs it, and the alternate exchange."""
        day, reader, impairment, alternate, impaired = self._day, _READERS[inputs], None, None, 0
        if (index := day.book.find(symbol)) is None:
            raise unheard_of(_kernel.symbol_bytes(symbol))
        with day.lock:
            while True:
                if in_force := day.declared and [one for one in day.impairments if one.time <= time]:
                    listing = day.book.listing(index)
                    impairment = covering(in_force, _kernel.symbol_bytes(symbol), listing)
                    alternate = impairment and choose_alternate(impairment, in_force)
                    impaired = impaired_set(in_force) if impairment else 0
                s = inputs(reader.values(day.book, index, day.reference(), time, impaired, ord(alternate or "\0")))
                # A feeding thread may have changed the listing since we chose the impairment. If so, we choose again.
                if not in_force or s.listing == ord(listing or "\0"):
                    break
            marks = day.marks()
        if s.flaws or marks.of_all or marks.by_row:
            s.flaws = marks.of_one(index, s.flaws)
        if not (s.seen or can_be_asked_for(s)):
            raise unheard_of(_kernel.symbol_bytes(symbol))
        return index, s, impairment, alternate

    def close(self, symbol: str, as_of: TimeLike | None) -> Close:
        day, time = self._day, self._day.until(as_of)
        with day.lock:
            try:
                _, s, impairment, alternate = self._read(_CloseInputs, symbol, time)
            except KeyError:
                _, s, impairment, alternate = self._read(_CloseInputs, symbol := day.find(symbol)[0], time)
            since = day.present(s.latest, s.ran_until, day.impairments) if as_of is None else time
            s.vouched, s.priors_given, s.missing_until = day.marks().whole_day
        way = self._procedure(s.listing, impairment, alternate)
        way.apply(combined(s), since)
        status, reasons, notes, shows_last_sale = way.checks.of_one(s)
        if shows_last_sale:
            notes = with_last_sale(notes, s.last_sale)
        return make_close(
            (day.session.date, since, _kernel.symbol_bytes(symbol), way.listing),
            (s.price, s.computed, s.published, s.restricted_until),
            (way.methods[s.step], way.citations[s.step], STATUSES[status], reasons, notes),
            functools.partial(day.explain_close, since),
            day.session.next_day_has_test,
        )

    def short_sale(self, symbol: str, as_of: TimeLike | None) -> short_sale.ShortSale:
        time = _kernel.TIME_LIMIT if as_of is None else self._day.until(as_of)
        try:
            index, s, impairment, _ = self._read(ShortSaleInputs, symbol, time)
        except KeyError:
            index, s, impairment, _ = self._read(ShortSaleInputs, symbol := self._day.find(symbol)[0], time)
        fill_prior_close(s)
        short_sale.apply(s, self._day.session)
        if not s.triggered:
            return short_sale.standing(s, None, self._day.session)
        terms = time, s.prior_close, s.listing, s.lifted, s.carried, impairment and self._day.impairments
        known = self._triggers.get(index)
        if known is not None and known[0] == terms and known[1].holds(index, known[2].since):
            return short_sale.standing(s, known[2], self._day.session)
        bookmark = _kernel.Bookmark(self._day.book)
        trigger = short_sale.first_trigger(s, *self._day.judged(symbol, None if as_of is None else time))
        if trigger is not None:  # It is None if a feeding thread has just busted the trade.
            self._triggers[index] = terms, bookmark, trigger
        return short_sale.standing(s, trigger, self._day.session)

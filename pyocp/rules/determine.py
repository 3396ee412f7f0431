"""Applies the right hierarchy to each security, and finds the reasons that hold of its close."""

import functools
import itertools
import operator
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.rules import contingency, from_quotes, ordinary, short_sale
from pyocp.rules.columns import anywhere, first, no, where
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import ORDINARY, Evidence, governing
from pyocp.rules.impairments import choose_alternate
from pyocp.rules.inputs import Inputs
from pyocp.rules.reasons import REASONS, outcome
from pyocp.rules.situation import Situation
from pyocp.rules.steps import Step, first_that_applies, no_price


class Procedure:
    """The hierarchy of one situation, and the reasons that can hold in it."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        session, rules, listing, impairment, alternate = situation
        if not listing:
            self.steps = [Step("none", "", no_price)]
        elif impairment is None:
            self.steps = ordinary.hierarchy(listing, session, rules)
        else:
            self.steps = contingency.hierarchy(listing, impairment.early, alternate)
        self.listing = listing and exchange_name(listing)
        self.methods = [*(step.method for step in self.steps), "published"]
        self.citations = [*(step.rule for step in self.steps), f"published by {self.listing}"]
        self._auction, self._alternate, self._prior, self._published = (
            self.methods.index(method) if method in self.methods else -1
            for method in ("closing_auction", "alternate_close", "prior_close", "published")
        )
        possible = [reason for reason in REASONS if reason.among(situation)]
        assert len(possible) < 64  # The reasons that hold of a close are kept as the bits of one 64-bit integer.
        # Each reason's bit and further test are filed under the input that it tests first.
        self._tests: dict[str, list[tuple[int, Callable[[Inputs], bool]]]] = {}
        for number, reason in enumerate(possible):
            self._tests.setdefault(reason.holds.name, []).append((1 << number, reason.holds.also))
        self._tested_first = operator.itemgetter(*self._tests)
        self._settles, self._today = session.settles(rules), clock.day_number(session.date)
        self.outcome = functools.cache(functools.partial(outcome, possible, situation))

    def apply(self, s: Inputs, as_of: int | None, ran_until: int) -> None:
        """Works out the close, and all that the reasons read of it, and adds those to `s`."""
        session, _, listing, impairment, _ = self.situation
        is_ordinary = bool(listing) and impairment is None
        s.from_quotes = is_ordinary and from_quotes.applies(listing, session.date, s)
        s.by_quotes = s.from_quotes & s.window_is_quoted
        s.computed, s.computed_step = first_that_applies(self.steps, s)

        # The listing market has the last word, unless it is impaired.
        published = s.published if is_ordinary else 0
        s.price = first(published, s.computed)
        s.step = where(s.price == s.computed, s.computed_step, self._published)

        s.calculated = no(published) & ((s.step != self._auction) | s.from_quotes)
        s.by_alternate = s.step == self._alternate
        s.carried_over = (s.step == self._prior) & s.calculated
        s.prior_is_todays = (s.date == self._today) | no(s.unadjusted_close)
        s.before_close = as_of is None or as_of < session.close
        s.tape_has_run = ran_until >= self._settles
        # The alternate's close ends the wait, unless it is one that the caller gave and the market has yet to close.
        settled = s.by_alternate & no(s.before_close & (s.alternate_close > 0))
        s.awaited = s.calculated & no(settled) & (min(ran_until, as_of or 0) < self._settles)
        short_sale.apply(s, session)
        s.always = True

    def reasons(self, s: Inputs, count: int) -> NDArray[np.int64]:
        """Gives each of `count` securities a bit for each reason that holds of it. Call `apply` first."""
        bits = np.zeros(count, np.int64)
        for name, tests in self._tests.items():
            if anywhere(value := getattr(s, name)):
                for bit, also in tests:
                    bits |= where((value != 0) & also(s), bit, 0)
        return bits

    def reasons_of_one(self, s: Inputs) -> int:
        """The same for one security's plain numbers, whose zero inputs can all be passed over in one call."""
        bits = 0
        for tests in itertools.compress(self._tests.values(), self._tested_first(vars(s))):
            for bit, also in tests:
                if also(s):
                    bits |= bit
        return bits


procedure = functools.lru_cache(maxsize=256)(Procedure)


def situation_of(evidence: Evidence, listing: int, number: int) -> Situation:
    """`number` is the place in `evidence.in_force` of the impairment that governs, or ORDINARY."""
    impairment = None if number == ORDINARY else evidence.in_force[number]
    alternate = None if impairment is None else choose_alternate(impairment, evidence.in_force)
    return Situation(evidence.session, evidence.rules, chr(listing) if listing else "", impairment, alternate)


def determine(evidence: Evidence) -> DayCloses:
    closes, listings = DayCloses(evidence), evidence.listings
    numbers = governing(evidence.in_force, evidence.symbols, listings)
    closes.contingent[:] = numbers != ORDINARY
    # Securities with the same impairment and listing market share a procedure, and go through it together.
    groups = numbers * 256 + listings
    for group in np.flatnonzero(np.bincount(groups + 256)).tolist():
        rows = np.flatnonzero(groups == group - 256)
        number, listing = divmod(group - 256, 256)
        way, s = procedure(situation_of(evidence, listing, number)), evidence.inputs(rows)
        way.apply(s, evidence.as_of, evidence.ran_until)
        closes.price[rows], closes.computed[rows], closes.published[rows] = s.price, s.computed, s.published
        closes.listing[rows] = way.listing
        methods = np.array(way.methods, object)
        closes.method[rows], closes.computed_method[rows] = methods[s.step], methods[s.computed_step]
        closes.rule[rows] = np.array(way.citations, object)[s.step]
        # Few sets of reasons occur, so the notes are written once for each set.
        distinct, codes = np.unique(way.reasons(s, len(rows)), return_inverse=True)
        statuses, notes, flags = zip(*map(way.outcome, distinct.tolist()), strict=True)
        closes.restricted_until[rows], closes.reasons[rows] = s.restricted_until, np.array(flags)[codes]
        closes.status[rows], closes.notes[rows] = np.array(statuses)[codes], np.fromiter(notes, object)[codes]
    return closes

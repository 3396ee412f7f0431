"""Applies the right hierarchy to each security, and finds the reasons that hold of its close."""

import functools
import itertools
import operator
from typing import Any

import numpy as np

from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.rules import contingency, from_quotes, ordinary, short_sale
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import ORDINARY, Evidence, governing
from pyocp.rules.impairments import choose_alternate
from pyocp.rules.inputs import Inputs, anywhere, first, no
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
        self._auction, self._alternate, self._prior = (
            self.methods.index(method) if method in self.methods else -1
            for method in ("closing_auction", "alternate_close", "prior_close")
        )
        possible = [reason for reason in REASONS if reason.among(situation)]
        assert len(possible) < 64  # those that hold of a close are the bits of one integer
        self._reasons = [(1 << number, reason.holds) for number, reason in enumerate(possible)]
        by_input: dict[str, list[tuple[int, Any]]] = {}
        for bit, (name, also) in self._reasons:
            by_input.setdefault(name, []).append((bit, also))
        self._inputs, self._tests = operator.itemgetter(*by_input), list(by_input.values())
        self._settles, self._today = session.settles(rules), clock.day_number(session.date)
        self.outcome = functools.cache(functools.partial(outcome, possible, situation))

    def apply(self, s: Inputs, as_of: int | None, ran_until: int) -> None:
        """Adds the results to `s`. `step` and `computed_step` are places in `methods` and `citations`."""
        session, _, listing, impairment, _ = self.situation
        is_ordinary = bool(listing) and impairment is None
        s.from_quotes = is_ordinary and from_quotes.applies(listing, session.date, s)
        s.by_quotes = s.from_quotes & s.window_is_quoted
        s.computed, s.computed_step = first_that_applies(self.steps, s)
        published = s.published * is_ordinary  # the listing market has the last word, unless it is impaired
        s.price = first(published, s.computed)
        s.step = s.computed_step + (len(self.steps) - s.computed_step) * (s.price != s.computed)

        s.calculated = no(published) & ((s.step != self._auction) | s.from_quotes)
        s.by_alternate = s.step == self._alternate
        s.carried_over = (s.step == self._prior) & s.calculated
        s.prior_is_todays = (s.date == self._today) | no(s.unadjusted_close)
        s.before_close = as_of is None or as_of < session.close
        s.tape_has_run = ran_until >= self._settles
        settled = s.by_alternate & no(s.before_close & (s.alternate_close > 0))
        s.awaited = s.calculated & no(settled) & (min(ran_until, as_of or 0) < self._settles)
        short_sale.apply(s, session)
        s.always = True

    def reasons(self, s: Inputs) -> Any:
        """After `apply`: for each security, a bit for each reason that holds."""
        possible = ((bit, holds) for bit, holds in self._reasons if anywhere(getattr(s, holds.name)))
        return sum((bit * holds(s) for bit, holds in possible), 0 * s.price)

    def reasons_of_one(self, s: Inputs) -> int:
        bits = 0
        for tests in itertools.compress(self._tests, self._inputs(vars(s))):
            for bit, also in tests:
                if also is None or also(s):
                    bits |= bit
        return bits


procedure = functools.lru_cache(maxsize=256)(Procedure)


def situation_of(evidence: Evidence, listing: int, number: int) -> Situation:
    """`number` is that of the impairment that governs."""
    impairment = None if number == ORDINARY else evidence.in_force[number]
    alternate = None if impairment is None else choose_alternate(impairment, evidence.in_force)
    return Situation(evidence.session, evidence.rules, chr(listing) if listing else "", impairment, alternate)


def determine(evidence: Evidence) -> DayCloses:
    closes, listings = DayCloses(evidence), evidence.facts["listing"]
    numbers = governing(evidence.in_force, evidence.symbols, listings)
    closes.published[:], closes.contingent[:] = evidence.facts["published"], numbers != ORDINARY
    groups = numbers * 256 + listings
    for group in np.flatnonzero(np.bincount(groups + 256)).tolist():
        rows = np.flatnonzero(groups == group - 256)
        number, listing = divmod(group - 256, 256)
        way, s = procedure(situation_of(evidence, listing, number)), evidence.inputs(rows)
        way.apply(s, evidence.as_of, evidence.ran_until)
        closes.price[rows], closes.computed[rows], closes.listing[rows] = s.price, s.computed, way.listing
        methods = np.array(way.methods, object)
        closes.method[rows], closes.computed_method[rows] = methods[s.step], methods[s.computed_step]
        closes.rule[rows] = np.array(way.citations, object)[s.step]
        distinct, codes = np.unique(way.reasons(s), return_inverse=True)
        statuses, notes, flags = zip(*map(way.outcome, distinct.tolist()), strict=True)
        closes.restricted_until[rows], closes.reasons[rows] = s.restricted_until, np.array(flags)[codes]
        closes.status[rows], closes.notes[rows] = np.array(statuses)[codes], np.fromiter(notes, object)[codes]
    return closes

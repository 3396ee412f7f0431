"""Applies the right hierarchy to each security, and finds the reasons that hold of its close."""

import functools

import numpy as np

from pyocp import _kernel
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name
from pyocp.rules import contingency, from_quotes, ordinary, short_sale
from pyocp.rules.columns import anywhere, first, no, where
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import ORDINARY, Evidence, governing
from pyocp.rules.impairments import choose_alternate
from pyocp.rules.inputs import Inputs
from pyocp.rules.reasons import Checks, with_last_sale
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
            self.steps = ordinary.hierarchy(situation.period, listing, session, rules)
        else:
            self.steps = contingency.hierarchy(situation.period, listing, impairment.early, alternate)
        self.listing = listing and exchange_name(listing)
        self.methods = [*(step.method for step in self.steps), "published"]
        self.citations = [*(step.rule for step in self.steps), f"published by {self.listing}"]
        self._auction, self._alternate, self._vwap, self._own_sale, self._prior, self._published = (
            self.methods.index(method) if method in self.methods else -1
            for method in (
                "closing_auction",
                "alternate_close",
                "vwap",
                "listing_last_sale",
                "prior_close",
                "published",
            )
        )
        self._is_ordinary = bool(listing) and impairment is None
        products = from_quotes.period_of(listing, session) if self._is_ordinary else None
        self._products = products and products.products
        self._formula = from_quotes.formulas(session, rules).get(listing) if self._is_ordinary else None
        self._settles, self._today = session.settles(rules), clock.day_number(session.date)
        self.checks = Checks(situation)

    def apply(self, s: Inputs, as_of: int | None) -> None:
        """Works out the close, and all that the reasons read of it, and adds those to `s`."""
        session = self.situation.session
        s.from_quotes = self._products is not None and from_quotes.applies(self._products, s)
        s.by_quotes = s.from_quotes & s.window_is_quoted
        s.computed, s.computed_step = first_that_applies(self.steps, s)

        # The listing market has the last word, unless it is impaired.
        published = s.published if self._is_ordinary else 0
        s.price = first(published, s.computed)
        s.step = where(s.price == s.computed, s.computed_step, self._published)

        s.calculated = no(published) & ((s.step != self._auction) | s.from_quotes)
        s.by_alternate, s.by_vwap = s.step == self._alternate, s.step == self._vwap
        s.by_listing_last_sale = s.step == self._own_sale
        s.carried_over = (s.step == self._prior) & s.calculated
        s.prior_is_todays = (s.date == self._today) | no(s.unadjusted_close)
        self._judge_times(s, as_of)
        self._judge_quotes(s)
        short_sale.apply(s, session)
        s.always = True

    def _judge_times(self, s: Inputs, as_of: int | None) -> None:
        session = self.situation.session
        s.before_close = as_of is None or as_of < session.close
        s.tape_has_run = s.own_tape_until >= self._settles
        s.wait_is_over = s.tape_has_run & ((as_of or 0) >= self._settles)
        # The alternate's close ends the wait, unless it is one that the caller gave and the market has yet to close.
        settled = s.by_alternate & no(s.before_close & (s.alternate_close > 0))
        s.awaited = s.calculated & no(settled) & no(s.wait_is_over)
        s.traded_lately = s.last_sale_time >= session.close - _kernel.LAST_MINUTES
        s.auction_is_far = (s.auction_time > 0) & (abs(s.auction_time - session.close) > _kernel.NEAR_THE_CLOSE)
        s.priced_at = 0
        if s.missing_until:
            # Where the listing market's own last sale comes first, one from any time would outrank a later step.
            is_outranked = s.carried_over | ((self._own_sale >= 0) & (s.step > self._own_sale))
            by_sale = where(s.by_listing_last_sale, s.listing_last_sale_time, where(is_outranked, 0, s.last_sale_time))
            s.priced_at = where(s.by_vwap, session.window, where(s.by_alternate, session.end, by_sale))
            # A late report counts only if no eligible trade precedes it, so a lost one from any time could void it.
            s.priced_at = where(s.by_alternate | (s.firm_trades > 0), s.priced_at, 0)

    def _judge_quotes(self, s: Inputs) -> None:
        s.needs_quotes, s.price_if_product = s.from_quotes & s.calculated, 0
        if self._formula is not None and anywhere(s.needs_quotes | s.window_is_quoted):
            s.needs_quotes = s.needs_quotes & (self._formula.share(s) > 0)
            may_be_product = no(s.etp) & no(s.from_quotes) & s.window_is_quoted
            s.price_if_product = where(may_be_product, self._formula.price(s, self.situation.rules), 0)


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
        way.apply(s, evidence.as_of)
        closes.price[rows], closes.computed[rows], closes.published[rows] = s.price, s.computed, s.published
        closes.listing[rows] = way.listing
        methods = np.array(way.methods, object)
        closes.method[rows], closes.computed_method[rows] = methods[s.step], methods[s.computed_step]
        closes.rule[rows] = np.array(way.citations, object)[s.step]
        # Few sets of reasons occur, so the notes are written once for each set.
        outcomes, places = way.checks.of_many(s, len(rows))
        statuses, reasons, notes, _ = zip(*outcomes, strict=True)
        closes.restricted_until[rows], closes.status[rows] = s.restricted_until, np.array(statuses)[places]
        closes.reasons[rows], closes.notes[rows] = (
            np.fromiter(reasons, object)[places],
            np.fromiter(notes, object)[places],
        )
        if any(outcome.shows_last_sale for outcome in outcomes):
            for at in np.flatnonzero(np.array([outcome.shows_last_sale for outcome in outcomes])[places]).tolist():
                closes.notes[rows[at]] = with_last_sale(closes.notes[rows[at]], int(np.take(s.last_sale, at)))
    return closes

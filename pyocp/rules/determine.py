"""Applies the right hierarchy to each security."""

import numpy as np
from numpy.typing import NDArray

from pyocp.market.exchanges import exchange_name
from pyocp.rules import contingency, notes, ordinary, short_sale
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import ORDINARY, Evidence, governing
from pyocp.rules.impairments import choose_alternate
from pyocp.rules.steps import Inputs, Step, first_that_applies


def steps_for(evidence: Evidence, listing: str, number: int) -> list[Step]:
    """`number` is that of the impairment that governs."""
    if number == ORDINARY:
        return ordinary.hierarchy(listing, evidence.rules)
    impairment = evidence.in_force[number]
    return contingency.hierarchy(listing, impairment.early, choose_alternate(impairment, evidence.in_force))


def determine(evidence: Evidence) -> DayCloses:
    closes, numbers = DayCloses(evidence), governing(evidence.in_force, evidence.described)
    closes.published[:], closes.contingent[:] = evidence.facts["published"], numbers != ORDINARY
    groups = numbers * 256 + evidence.described["listing"]
    for group in np.flatnonzero(np.bincount(groups + 256)).tolist():
        rows = np.flatnonzero(groups == group - 256)
        number, letter = divmod(group - 256, 256)
        inputs = evidence.inputs(rows)
        remarks: list[tuple[NDArray[np.bool_] | bool, str]] = [(closes.provisional, notes.PROVISIONAL)]
        if letter == 0:
            remarks.append((True, notes.UNKNOWN_LISTING))
        elif number == ORDINARY:
            _apply(closes, rows, chr(letter), steps_for(evidence, chr(letter), number), inputs)
            _prefer_published(closes, rows, chr(letter))
            remarks += notes.on_ordinary_day(chr(letter), inputs)
        else:
            impairment = evidence.in_force[number]
            _apply(closes, rows, chr(letter), steps_for(evidence, chr(letter), number), inputs)
            alternate = choose_alternate(impairment, evidence.in_force)
            remarks += notes.on_impaired_day(impairment, alternate, inputs, closes.method[rows])
        closes.restricted_until[rows] = short_sale.restricted_until(inputs, evidence.session)
        for where, text in (*remarks, *notes.on_data(inputs, closes.method[rows])):
            if where is not False and len(noted := rows if where is True else rows[where]):
                closes.note(noted, text)
    return closes


def _apply(closes: DayCloses, rows: NDArray[np.intp], listing: str, steps: list[Step], inputs: Inputs) -> None:
    prices, chosen = first_that_applies(steps, inputs)
    closes.price[rows] = closes.computed[rows] = prices
    closes.method[rows] = closes.computed_method[rows] = np.array([step.method for step in steps], object)[chosen]
    closes.rule[rows] = np.array([step.rule for step in steps], object)[chosen]
    closes.listing[rows] = exchange_name(listing)


def _prefer_published(closes: DayCloses, rows: NDArray[np.intp], listing: str) -> None:
    """On an ordinary day, the listing market has the last word."""
    published = closes.published[rows]
    differing = rows[(published > 0) & (published != closes.computed[rows])]
    closes.price[differing] = closes.published[differing]
    closes.method[differing] = "published"
    closes.rule[differing] = f"published by {exchange_name(listing)}"

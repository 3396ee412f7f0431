"""Applies the right hierarchy to each security."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, hierarchy, notes
from pyocp.exchanges import exchange_name
from pyocp.impairments import Impairment, choose_alternate, impaired_set
from pyocp.results import NOTE_SEPARATOR, DayCloses
from pyocp.rules import Rules
from pyocp.securities import DEFAULT_ROUND_LOT
from pyocp.session import Session

_ORDINARY = -1


def determine(
    book: _kernel.Book,
    session: Session,
    rules: Rules,
    in_force: Sequence[Impairment],
    indexes: NDArray[np.uint32],
    described: NDArray[Any],
    reference: NDArray[Any],
    as_of: int | None,
) -> DayCloses:
    """The closes of the numbered securities, given a row of `described` and of `reference` for each."""
    governing = _governing(in_force, described)
    alternates = [choose_alternate(impairment, in_force) for impairment in in_force]
    facts, latest = book._facts(
        indexes,
        _kernel.TIME_LIMIT if as_of is None else as_of,
        np.where(governing == _ORDINARY, 0, impaired_set(in_force)).astype(np.uint32),
        np.array([*(alternate or "" for alternate in alternates), ""], "S1")[governing],
    )
    as_of = (latest or None) if as_of is None else as_of
    closes = DayCloses(session.date, as_of, as_of is None or as_of < session.close, described["symbol"].copy())
    closes.facts = facts
    closes.published[:] = facts["published"]

    groups = governing * 256 + described["listing"]
    for group in sorted(set(groups.tolist())):
        rows = np.flatnonzero(groups == group)
        number, letter = divmod(group, 256)
        inputs = _Inputs(facts[rows], reference[rows])
        remarks: list[tuple[NDArray[np.bool_] | bool, str]] = [(closes.provisional, notes.PROVISIONAL)]
        if letter == 0:
            remarks.append((True, notes.UNKNOWN_LISTING))
        elif number == _ORDINARY:
            _apply(closes, rows, chr(letter), hierarchy.ordinary(chr(letter), rules), inputs)
            _prefer_published(closes, rows, chr(letter))
            remarks += notes.on_ordinary_day(chr(letter), inputs)
        else:
            impairment, alternate = in_force[number], alternates[number]
            _apply(closes, rows, chr(letter), hierarchy.contingency(chr(letter), impairment.early, alternate), inputs)
            remarks += notes.on_impaired_day(impairment, alternate, inputs, closes.method[rows])
        for where, text in (*remarks, *notes.on_data(inputs)):
            if where is not False and len(noted := rows if where is True else rows[where]):
                closes.notes[noted] += text + NOTE_SEPARATOR
    return closes


class _Inputs(dict[str, NDArray[Any]]):
    def __init__(self, facts: NDArray[Any], reference: NDArray[Any]) -> None:
        super().__init__((name, table[name]) for table in (facts, reference) for name in table.dtype.names or ())
        for name in ("prior_close", "round_lot", "etp", "test"):  # the caller's word outranks the SIP's
            self[name] = np.where(self[name], self[name], self[f"sip_{name}"])
        self["round_lot_known"] = self["round_lot"] > 0
        self["round_lot"] = np.where(self["round_lot_known"], self["round_lot"], DEFAULT_ROUND_LOT)


def _governing(in_force: Sequence[Impairment], described: NDArray[Any]) -> NDArray[np.intp]:
    """For each security, the number of the first impairment that covers it."""
    governing = np.full(len(described), _ORDINARY)
    for number, impairment in reversed(list(enumerate(in_force))):
        covered = described["listing"] == ord(impairment.exchange)
        if impairment.symbols is not None:
            covered &= np.array([symbol in impairment.symbols for symbol in described["symbol"].tolist()], bool)
        governing[covered] = number
    return governing


def _apply(
    closes: DayCloses, rows: NDArray[np.intp], listing: str, steps: list[hierarchy.Step], inputs: _Inputs
) -> None:
    prices, chosen = hierarchy.first_that_applies(steps, inputs)
    closes.price[rows] = closes.computed[rows] = prices
    closes.method[rows] = np.array([step.method for step in steps], object)[chosen]
    closes.rule[rows] = np.array([step.rule for step in steps], object)[chosen]
    closes.listing[rows] = exchange_name(listing)


def _prefer_published(closes: DayCloses, rows: NDArray[np.intp], listing: str) -> None:
    """On an ordinary day, the listing market has the last word."""
    published = closes.published[rows]
    differing = rows[(published > 0) & (published != closes.computed[rows])]
    closes.price[differing] = closes.published[differing]
    closes.method[differing] = "published"
    closes.rule[differing] = f"published by {exchange_name(listing)}"

"""Keeps what the tape as a whole shows of one day up to date, so that a query pays for it only after a change."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.engine import missing_priors
from pyocp.market import flaws
from pyocp.market.ends import OTHER, End
from pyocp.market.findings import Finding
from pyocp.rules import tape_signs
from pyocp.rules.evidence import ORDINARY, governing, unmatched
from pyocp.rules.impairments import Impairment, impaired_set
from pyocp.rules.session import Session

_PRICES_TO_SAMPLE = 200  # This many securities' prices show which unit the whole tape's are in.


class Survey:
    """Unlike a reader's findings, these are made afresh each time, since more ticks may settle them."""

    def __init__(self, session: Session, settles: int) -> None:
        self._session, self._settles = session, settles
        self.ends: list[End] = []  # Where each of the day's sources stopped.
        self.evening_prints = 0  # The closing prints that came after the day's end.
        self.checks_priors = False  # A run looks for missing prior closes itself, once it has given the day its own.
        self.lacks_symbols = False  # Whether the reader skipped symbols, so that their absence is no damage.
        self.of_counts: list[Finding] = []
        self.of_securities: list[Finding] = []  # These take a pass over every security, so they wait for `settles`.
        self._securities_key: object = None
        self._order = np.zeros(0, np.intp)  # The book's numbers in order of symbol. Sorting is costly, so it is kept.

    def add_ends(self, ends: Iterable[End]) -> None:
        """A source in another order matters only if it carries on an earlier one, so a stream's batches are dropped."""
        for end in ends:
            if self._session.start <= end.time < self._session.end and (end.order != OTHER or self.ends):
                self.ends.append(end)

    def refresh(
        self,
        book: _kernel.Book,
        reference: NDArray[Any],
        version: int,
        impairments: Sequence[Impairment],
        facts: NDArray[Any] | None = None,
    ) -> None:
        """`reference` has a row for each of the book's symbols, and `version` rises whenever that changes.

        `facts` has each symbol's facts as of the present, if the caller has gathered them already.
        """
        tally = tape_signs.Tally(*book.tally(impaired_set(impairments), self.evening_prints))
        self.of_counts = list(tape_signs.in_the_counts(tally, self._session))
        if tally.ran_until < self._settles or self.lacks_symbols:
            return
        # A pass is worth making again once the tape has grown by about a thousandth.
        size = tally.trades.bit_length(), tally.trades >> max(0, tally.trades.bit_length() - 11)
        key = size, tally.closes_and_listings, book.seen_count(), version, impairments, len(self.ends)
        if key != self._securities_key:
            self.of_securities, self._securities_key = self._look(book, reference, tally, impairments, facts), key

    def _look(
        self,
        book: _kernel.Book,
        reference: NDArray[Any],
        tally: tape_signs.Tally,
        impairments: Sequence[Impairment],
        facts: NDArray[Any] | None,
    ) -> list[Finding]:
        session, (securities, by_minute) = self._session, book.survey()
        securities = securities[: len(reference)]  # A feeding thread may have added a symbol since.
        is_ordinary = governing(impairments, securities["symbol"], securities["listing"]) == ORDINARY
        still_closing = securities["listing"][is_ordinary & securities["traded"]]
        wholly_impaired = {one.exchange for one in impairments if ord(one.exchange) not in still_closing}
        found = [
            *tape_signs.no_closing_prints(securities, session, wholly_impaired),
            *tape_signs.silent_stretch(securities, by_minute, session),
            *_mistyped(securities.compress(securities["seen"] | reference["known"]), impairments),
        ]
        expected = securities["has_ticks"] | ((securities["seen"] | reference["known"]) & ~reference["test"])
        if len(self._order) != len(securities):
            self._order = by_symbol(securities["symbol"], np.arange(len(securities)))
        rows = self._order[expected[self._order]]
        in_order = securities.take(rows)
        is_impaired = ~is_ordinary[rows]
        if np.count_nonzero(is_impaired) >= tape_signs.IN_A_ROW:
            impaired = rows[is_impaired]
            of_those = _facts(book, impaired, impairments) if facts is None else facts.take(impaired)
            found += tape_signs.runs_that_stop(securities.take(impaired), of_those, session)
        if self.checks_priors and reference["unadjusted_close"].any():
            columns = in_order["symbol"], reference.take(rows), in_order["seen"], in_order["has_sip_prior_close"]
            found += missing_priors.among(session.date, *columns)
        priced = rows[in_order["traded"] & (reference["prior_close"][rows] > 0)]
        sample = priced[:: 1 + len(priced) // _PRICES_TO_SAMPLE]
        return [
            *found,
            *tape_signs.other_unit(
                _facts(book, sample, ())["last_sale"], reference["prior_close"][sample], session.date
            ),
            *tape_signs.missing_symbols(in_order),
            *tape_signs.missing_closes(in_order, is_impaired),
            *tape_signs.files_that_stop(self.ends, in_order, is_impaired, tally.trades, self._settles),
        ]


def by_symbol(symbols: NDArray[Any], rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Puts these rows in order of symbol. As two big-endian words, symbols sort several times faster than as text."""
    return rows[np.lexsort(symbols[rows].view(">u8").reshape(-1, 2).T[::-1])]


def _facts(book: _kernel.Book, rows: NDArray[np.intp], impairments: Sequence[Impairment]) -> NDArray[Any]:
    """These are as of the end of the tape, with no alternate exchange and no prior close."""
    impaired = np.full(len(rows), impaired_set(impairments), np.uint32)
    alternates, priors = np.zeros(len(rows), "S1"), np.full(len(rows), -1, np.int64)
    return book.facts(rows.astype(np.uint32), _kernel.TIME_LIMIT, impaired, alternates, priors)[0]


def _mistyped(securities: NDArray[Any], impairments: Sequence[Impairment]) -> list[Finding]:
    """A symbol or range that is named as impaired, but matches nothing, may stand for any that its exchange lists."""
    exchanges = {ord(exchange) for naming in unmatched(impairments, securities).values() for exchange in naming}
    if not exchanges:
        return []
    listed = securities[np.isin(securities["listing"], list(exchanges))]
    others = listed["symbol"][governing(impairments, listed["symbol"], listed["listing"]) == ORDINARY]
    return [Finding(flaws.UNLISTED_IMPAIRMENT, symbols=frozenset(others.astype(str).tolist()))]

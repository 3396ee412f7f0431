"""One trading day inside pyocp. An Engine is its public face, and whole tapes are run on it directly."""

import threading
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.market import clock
from pyocp.market.clock import TimeLike
from pyocp.market.exchanges import market_letter
from pyocp.market.securities import SECURITY_DTYPE, symbol_names
from pyocp.rules.determine import determine
from pyocp.rules.evidence import ORDINARY, Evidence, governing
from pyocp.rules.impairments import Impairment, choose_alternate, declare, impaired_set
from pyocp.rules.session import Session
from pyocp.rules.settings import Rules

if TYPE_CHECKING:
    from pyocp.explain import Explanation


class Gap(NamedTuple):
    """Sequence numbers of one line that no stream has brought."""

    feed: str
    line: int
    session: str  # MoldUDP64's; empty on CTS
    first: int
    last: int


class Day:
    """The kernel's book of the ticks, with what only a caller can tell: reference data and impairments."""

    def __init__(self, session: Session, rules: Rules, dedupe: bool, listing: str | None = None) -> None:
        self.session, self.rules, self.dedupe = session, rules, dedupe
        self.book = _kernel.Book(
            (session.start, session.open, session.window, session.cutoff, session.end, session.close),
            10 ** (6 - rules.vwap_decimals),
            rules.vwap_rounding,
            rules.vwap_includes_closing_prints,
            dedupe,
        )
        self._reference = np.zeros(0, SECURITY_DTYPE)
        self.impairments: tuple[Impairment, ...] = ()
        self.lock = threading.RLock()  # for those two; the book has its own
        if listing is not None:
            self.book.set_default_listing(market_letter(listing))

    def reference(self) -> NDArray[Any]:
        """By the book's symbol number."""
        count = self.book.symbol_count()
        if count > len(self._reference):
            grown = np.zeros(max(count, 2 * len(self._reference)), SECURITY_DTYPE)
            grown[: len(self._reference)] = self._reference
            self._reference = grown
        return self._reference[:count]

    def add_securities(self, securities: NDArray[Any], fields: Iterable[str], *, known: bool = True) -> None:
        """Set some fields of many. Those that are `known` get a close even if they never trade."""
        with self.lock:
            indexes = self.book.number(securities["symbol"].copy(), securities["listing"].copy())
            reference = self.reference()
            for name in fields:
                reference[name][indexes] = securities[name]
            if known:
                reference["known"][indexes] = True

    def declare_impaired(
        self, exchange: str, at: TimeLike, alternate: str | None, symbols: Iterable[str] | None
    ) -> None:
        clock.refuse_twelve_hour(at)
        letter, time = market_letter(exchange), self.nanoseconds(at)
        named = None if alternate is None else market_letter(alternate)
        covered = None if symbols is None else frozenset(symbol_names(symbols))
        with self.lock:
            self.impairments = declare(self.impairments, self.session, letter, time, named, covered)

    def nanoseconds(self, time: object) -> int:
        return clock.to_nanoseconds(time, self.session.date)

    def until(self, as_of: TimeLike | None) -> int:
        return _kernel.TIME_LIMIT if as_of is None else self.nanoseconds(as_of)

    def in_force(self, as_of: TimeLike | None) -> list[Impairment]:
        time = self.until(as_of)
        return [impairment for impairment in self.impairments if impairment.time <= time]

    def left_out(self, symbol: str, index: int, time: int) -> int:
        """The exchanges whose closing prints do not count in this security."""
        if not self.impairments:
            return 0
        in_force = [impairment for impairment in self.impairments if impairment.time <= time]
        listing, name = self.book.listing(index), _kernel.symbol_bytes(symbol)
        covered = any(i.exchange == listing and (i.symbols is None or name in i.symbols) for i in in_force)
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
    ) -> Evidence:
        """`lows` says whether to find each day's low; by default, only where it could trigger the short sale test."""
        time, book = None if as_of is None else self.nanoseconds(as_of), self.book
        wanted = None if symbols is None else {symbol: book.find(symbol.decode()) for symbol in symbol_names(symbols)}
        with self.lock:
            reference = self.reference()
            if wanted is None:
                indexes = np.arange(len(reference), dtype=np.uint32)
            else:
                indexes = np.array([index for index in wanted.values() if index is not None], np.uint32)
            described = book.describe(indexes)
            rows = np.flatnonzero(described["seen"] | reference["known"][indexes])
            if wanted is not None and len(rows) < len(wanted):
                missing = min(wanted.keys() - set(described["symbol"][rows].tolist())).decode()
                raise KeyError(f"{missing} has no ticks and no reference data")
            # As two big-endian words, symbols sort several times faster than as text.
            rows = rows[np.lexsort(described["symbol"][rows].view(">u8").reshape(-1, 2).T[::-1])]
            indexes, described = indexes[rows], described.take(rows)
            in_force = self.in_force(time) if in_force is None else in_force
            reference = reference.take(indexes)
        priors = reference["prior_close"].copy()
        if lows is not None:
            priors[:] = _kernel.PRICE_LIMIT if lows else -1
        alternates = np.array([*(choose_alternate(one, in_force) or "" for one in in_force), ""], "S1")
        while True:
            numbers = governing(in_force, described)
            impaired = np.where(numbers == ORDINARY, 0, impaired_set(in_force)).astype(np.uint32)
            facts, moment = book.facts(indexes, self.until(time), impaired, alternates[numbers], priors)
            if (facts["listing"] == described["listing"]).all():
                break
            described = book.describe(indexes)  # a feeding thread has just learnt a listing
        time = (moment["latest"] or None) if time is None else time
        return Evidence(self.session, self.rules, in_force, time, described, reference, facts)

    def judged(self, symbol: str, as_of: int | None) -> tuple[NDArray[Any], NDArray[Any]]:
        """A security's trades with their verdicts, and the busts and corrections of them."""
        index, time = self.book.find(symbol), self.until(as_of)
        assert index is not None
        return _kernel.judge(self.book, index, time, self.left_out(symbol, index, time))

    def explain(self, symbol: str, as_of: int | None) -> "Explanation":
        """The book must hold every trade of the symbol."""
        from pyocp.explain import explain
        from pyocp.explain.record import Record

        def price_at(time: int) -> int:
            return int(determine(self.evidence([symbol], time, lows=False)).price[0])

        evidence = self.evidence([symbol], as_of)
        return explain(Record(evidence, *self.judged(symbol, evidence.as_of), price_at))

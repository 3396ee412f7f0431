"""The live engine: one trading day, fed tick by tick or in batches."""

import datetime as dt
import functools
import io
import os
import threading
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock, impairments
from pyocp.announcements import Announcement, announce
from pyocp.calendar import Calendar
from pyocp.clock import DateLike, TimeLike
from pyocp.determine import determine
from pyocp.errors import CallError
from pyocp.evidence import Evidence, gather_facts
from pyocp.exchanges import exchange_letter, market_letter
from pyocp.input_options import InputOptions
from pyocp.prices import format_millionths, to_price, to_size
from pyocp.readers.columns import has_own_columns, read_columns
from pyocp.results import Close, Closes, DayCloses
from pyocp.rules import Rules
from pyocp.securities import CONVERTERS, SECURITY_DTYPE
from pyocp.session import Session
from pyocp.short_sale import ShortSale, status

if TYPE_CHECKING:
    from pyocp.explain import Explanation

Amount = float | int | Decimal | str
_OWN_ATTRIBUTES = ("_rules", "_session", "_dedupe", "_reference", "_impairments", "_setup_lock")


class Gap(NamedTuple):
    """Sequence numbers of one line that no stream has brought."""

    feed: str
    line: int
    session: str  # MoldUDP64's; empty on CTS
    first: int
    last: int


class Engine(_kernel.Book):
    """One trading day of the consolidated tape.

    `listing` is the listing market of every security that is given none. With `dedupe`, a tick that repeats another's
    id, terms and millisecond counts once. Each query takes `as_of`, and then sees only the ticks reported at or before
    that time; by default it sees all.
    """

    def __init__(
        self,
        date: DateLike,
        *,
        listing: str | None = None,
        rules: Rules | None = None,
        calendar: Calendar | None = None,
        dedupe: bool = False,
    ) -> None:
        rules = rules or Rules()
        self._start(Session.of(clock.to_date(date), calendar or Calendar(), rules), rules, dedupe)
        if listing is not None:
            self._set_default_listing(market_letter(listing))

    def _start(self, session: Session, rules: Rules, dedupe: bool) -> None:
        super().__init__(
            (session.start, session.open, session.window, session.cutoff, session.end),
            10 ** (6 - rules.vwap_decimals),
            rules.vwap_rounding,
            rules.vwap_includes_closing_prints,
            dedupe,
        )
        self._rules, self._session, self._dedupe = rules, session, dedupe
        self._reference = np.zeros(0, SECURITY_DTYPE)  # by the kernel's symbol number
        self._impairments: tuple[impairments.Impairment, ...] = ()
        self._setup_lock = threading.RLock()  # for those two; the kernel has its own

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a snapshot, atomically. Other threads may go on feeding; what they add after the call is left out."""
        from pyocp import atomic, snapshots

        with atomic.write_atomically(path) as file:
            snapshots.save(self, file)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The engine that was saved, with its securities, impairments and place in each feed."""
        from pyocp import snapshots

        engine = cls.__new__(cls)
        with open(path, "rb") as file:  # noqa: PTH123
            snapshots.load(engine, file, os.fspath(path))
        return engine

    def __getstate__(self) -> tuple[bytes, dict[str, object]]:
        """A snapshot, and whatever a subclass or caller has added."""
        from pyocp import snapshots

        snapshots.save(self, file := io.BytesIO())
        return file.getvalue(), {name: value for name, value in vars(self).items() if name not in _OWN_ATTRIBUTES}

    def __setstate__(self, state: tuple[bytes, dict[str, object]]) -> None:
        from pyocp import snapshots

        snapshots.load(self, io.BytesIO(state[0]), "the pickle")
        vars(self).update(state[1])

    def __repr__(self) -> str:
        return f"<Engine for {self.date}: {self.stats()['trades']:,} trades>"

    @property
    def date(self) -> dt.date:
        return self._session.date

    @property
    def rules(self) -> Rules:
        return self._rules

    def add_security(
        self,
        symbol: str,
        listing: str | None = None,
        *,
        prior_close: Amount | None = None,
        round_lot: int | None = None,
        etp: bool | None = None,
        transfer_close: Amount | None = None,
        derived_price: Amount | None = None,
        alternate_close: Amount | None = None,
        short_sale_restricted: bool | None = None,
    ) -> None:
        """Give a security's reference data, before or after its ticks. A later call changes only what it gives."""
        given = {
            "symbol": symbol,
            "listing": listing,
            "prior_close": prior_close,
            "round_lot": round_lot,
            "etp": etp,
            "transfer_close": transfer_close,
            "derived_price": derived_price,
            "alternate_close": alternate_close,
            "short_sale_restricted": short_sale_restricted,
        }
        fields = {n: CONVERTERS[n](value) for n, value in given.items() if value is not None or n == "symbol"}
        security = np.zeros(1, SECURITY_DTYPE)
        for name, value in fields.items():
            security[name] = value
        self._add_securities(security, fields)

    def _add_securities(self, securities: NDArray[Any], fields: Iterable[str], *, known: bool = True) -> None:
        """Set some fields of many. Those that are `known` get a close even if they never trade."""
        with self._setup_lock:
            indexes = self._list(securities["symbol"].copy(), securities["listing"].copy())
            reference = self._reference_of_all()
            for name in fields:
                reference[name][indexes] = securities[name]
            if known:
                reference["known"][indexes] = True

    def _reference_of_all(self) -> NDArray[Any]:
        count = self._symbol_count()
        if count > len(self._reference):
            grown = np.zeros(max(count, 2 * len(self._reference)), SECURITY_DTYPE)
            grown[: len(self._reference)] = self._reference
            self._reference = grown
        return self._reference[:count]

    def ingest(self, batch: object, **options: Unpack[InputOptions]) -> None:
        """Add many ticks, with the GIL released: whatever `official_closes` takes, with its options for reading.

        If any tick is refused, none is added. A capture is taken packet by packet, and can be given again.
        """
        if not options and has_own_columns(batch):
            self._ingest([read_columns(batch, self.date)])
            return
        from pyocp.readers.options import Options
        from pyocp.readers.sources import ingest_all

        ingest_all(self, batch, Options(self.date, self._dedupe, **options))

    def reserve(self, trades: int, symbols: int = 16_000) -> None:
        """Allocate and fault in the memory for a day of this size, so that no tick waits for a page."""
        if trades < 0 or symbols < 0:
            raise CallError("the numbers of trades and symbols to reserve cannot be negative")
        self._reserve(trades, symbols)

    def declare_impaired(
        self, exchange: str, at: TimeLike, *, alternate: str | None = None, symbols: Iterable[str] | None = None
    ) -> None:
        """Record that an exchange determined, at time `at`, that it cannot run its closing auction.

        It covers `symbols`, or all that the exchange lists, and cannot be withdrawn.
        """
        clock.refuse_twelve_hour(at)
        letter, time = market_letter(exchange), self._nanoseconds(at)
        named = None if alternate is None else market_letter(alternate)
        covered = None if symbols is None else frozenset(symbol_names(symbols))
        with self._setup_lock:
            self._impairments = impairments.declare(self._impairments, self._session, letter, time, named, covered)

    @overload
    def vwap(self, symbol: str, *, as_of: TimeLike | None = None, exact: Literal[False] = False) -> Decimal | None: ...
    @overload
    def vwap(self, symbol: str, *, as_of: TimeLike | None = None, exact: Literal[True]) -> Fraction | None: ...
    def vwap(self, symbol: str, *, as_of: TimeLike | None = None, exact: bool = False) -> Decimal | Fraction | None:
        """The closing window's VWAP, rounded as the rules say, or with `exact` as a fraction."""
        index, time = self._find(symbol), self._until(as_of)
        if index is None:
            return None
        price, notional, volume = self._window(index, time, self._left_out(symbol, index, time))
        return Fraction(notional, volume * 10**6) if exact and volume else to_price(price)

    def last_sale(self, symbol: str, exchange: str | None = None, *, as_of: TimeLike | None = None) -> Decimal | None:
        """The last eligible trade's price: on the whole tape, or of those that one exchange reported."""
        index, time = self._find(symbol), self._until(as_of)
        letter = 0 if exchange is None else ord(exchange_letter(exchange))
        if index is None:
            return None
        return to_price(self._last_sale(index, time, self._left_out(symbol, index, time), letter))

    def closing_auction(
        self, symbol: str, exchange: str, *, as_of: TimeLike | None = None
    ) -> tuple[Decimal, Decimal] | None:
        """The price and total size of an exchange's closing prints."""
        index, time, letter = self._find(symbol), self._until(as_of), ord(exchange_letter(exchange))
        price, size = (0, 0) if index is None else self._closing_auction(index, time, letter)
        return (Decimal(format_millionths(price)), to_size(size)) if price else None

    def published_close(self, symbol: str, exchange: str, *, as_of: TimeLike | None = None) -> Decimal | None:
        """An exchange's last official close report (M), or for the listing market its last M or 9."""
        index, time, letter = self._find(symbol), self._until(as_of), ord(exchange_letter(exchange))
        return None if index is None else to_price(self._published_close(index, time, letter))

    def reference_data(self, symbol: str) -> dict[str, Any]:
        """A security's `listing`, `prior_close` and `round_lot`: as given, or else as the SIP sent them."""
        closes = self._day_closes([symbol], None, lows=False)
        inputs = closes.evidence.inputs(np.arange(1))
        return {
            "listing": closes.listing[0] or None,
            "prior_close": to_price(inputs["prior_close"][0]),
            "round_lot": int(inputs["round_lot"][0]) // 10**6,
        }

    def official_close(self, symbol: str, *, as_of: TimeLike | None = None) -> Close:
        """One security's official close. A symbol that the engine has never heard of is a KeyError."""
        return self.official_closes([symbol], as_of=as_of)[0]

    def official_closes(self, symbols: Iterable[str] | None = None, *, as_of: TimeLike | None = None) -> Closes:
        """The closes of `symbols`, or of every security that has ticks or reference data."""
        closes = self._day_closes(symbols, as_of)
        closes.explainer = functools.partial(self._explain, as_of=closes.as_of)
        return Closes([closes])

    def short_sale(self, symbol: str, *, as_of: TimeLike | None = None) -> ShortSale:
        """Whether the short sale price test restricts a security, and if it was triggered today, by which trade."""
        evidence = self._day_closes([symbol], as_of).evidence
        return status(
            evidence.inputs(np.zeros(1, np.intp)), self._session, lambda: self._judged(symbol, evidence.as_of)
        )

    def announcements(self) -> list[Announcement]:
        """What each impaired exchange must announce."""
        return announce(self._impairments, self._session)

    def stats(self) -> dict[str, int]:
        """Counts of the ticks that came in, and of those set aside, by reason."""
        counts = self._stats()
        return {
            "ticks": sum(counts[name] for name in ("trades", "busts", "corrections", "other_day", "duplicates")),
            **counts,
        }

    def packet_stats(self) -> dict[str, int]:
        """Counts of the SIP packets and messages that came in, and of those set aside, by reason."""
        return self._packet_stats()

    def gaps(self) -> list[Gap]:
        """The messages of today that are known to be missing, for the host to ask for again."""
        return [Gap(*gap) for gap in self._gaps()]

    def _securities(self) -> NDArray[Any]:
        """The kernel's description of every security that has ticks or reference data."""
        with self._setup_lock:
            known = self._reference_of_all()["known"]
            described = self._describe(np.arange(len(known), dtype=np.uint32))
            return described.compress(described["seen"] | known)

    def _explain(self, symbol: str, as_of: int | None) -> "Explanation":
        from pyocp.explain import explain

        return explain(self, symbol, as_of)

    def _judged(self, symbol: str, as_of: int | None) -> tuple[NDArray[Any], NDArray[Any]]:
        index, time = self._find(symbol), self._until(as_of)
        assert index is not None
        return _kernel.judge(self, index, time, self._left_out(symbol, index, time))

    def _day_closes(
        self,
        symbols: Iterable[str] | None,
        as_of: TimeLike | None,
        *,
        in_force: Sequence[impairments.Impairment] | None = None,
        lows: bool | None = None,
    ) -> DayCloses:
        """`lows` says whether to find each day's low; by default, only where it could trigger the short sale test."""
        time = None if as_of is None else self._nanoseconds(as_of)
        wanted = None if symbols is None else {symbol: self._find(symbol.decode()) for symbol in symbol_names(symbols)}
        with self._setup_lock:
            reference = self._reference_of_all()
            if wanted is None:
                indexes = np.arange(len(reference), dtype=np.uint32)
            else:
                indexes = np.array([index for index in wanted.values() if index is not None], np.uint32)
            described = self._describe(indexes)
            rows = np.flatnonzero(described["seen"] | reference["known"][indexes])
            if wanted is not None and len(rows) < len(wanted):
                missing = min(wanted.keys() - set(described["symbol"][rows].tolist())).decode()
                raise KeyError(f"{missing} has no ticks and no reference data")
            # As two big-endian words, symbols sort several times faster than as text.
            rows = rows[np.lexsort(described["symbol"][rows].view(">u8").reshape(-1, 2).T[::-1])]
            indexes, described = indexes[rows], described.take(rows)
            in_force = self._in_force(self._until(time)) if in_force is None else in_force
            reference = reference.take(indexes)
        priors = reference["prior_close"].copy()
        if lows is not None:
            priors[:] = 2 * _kernel.PRICE_LIMIT if lows else -1
        described, facts, time = gather_facts(self, in_force, indexes, described, time, priors)
        return determine(Evidence(self._session, self._rules, in_force, time, described, reference, facts))

    def _nanoseconds(self, time: object) -> int:
        return clock.to_nanoseconds(time, self._session.date)

    def _until(self, as_of: TimeLike | None) -> int:
        return _kernel.TIME_LIMIT if as_of is None else self._nanoseconds(as_of)

    def _in_force(self, time: int) -> list[impairments.Impairment]:
        return [impairment for impairment in self._impairments if impairment.time <= time]

    def _left_out(self, symbol: str, index: int, time: int) -> int:
        """The exchanges whose closing prints do not count in this security."""
        if not self._impairments:
            return 0
        in_force, listing, name = self._in_force(time), self._listing(index), _kernel.symbol_bytes(symbol)
        covered = any(i.exchange == listing and (i.symbols is None or name in i.symbols) for i in in_force)
        return impairments.impaired_set(in_force) if covered else 0


def symbol_names(symbols: Iterable[str]) -> list[bytes]:
    """A lone string is one symbol, not a list of letters."""
    return [_kernel.symbol_bytes(symbol) for symbol in ([symbols] if isinstance(symbols, str) else symbols)]

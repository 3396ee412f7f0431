"""Which exchanges cannot close, and who stands in for them."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from pyocp.errors import CallError
from pyocp.market import clock
from pyocp.market.exchanges import ARCA, NASDAQ, exchange_bit, exchange_name
from pyocp.market.symbol_lists import SymbolRange, names_and_ranges
from pyocp.rules.rulebook import hierarchy_in_force
from pyocp.rules.session import Session


class Impairment(NamedTuple):
    exchange: str
    time: int
    early: bool  # determined in time for an alternate exchange
    alternate: str | None  # if one was named
    symbols: frozenset[bytes] | None  # Those that it names one by one, or None for all that the exchange lists.
    ranges: tuple[SymbolRange, ...] = ()

    def covers(self, symbol: bytes) -> bool:
        """Whether it applies to a security of this symbol, if its exchange lists that."""
        return self.symbols is None or symbol in self.symbols or any(one.holds(symbol) for one in self.ranges)

    def entries(self) -> list[str]:
        """Its ranges and then its single symbols, as a caller would write them."""
        return [*map(str, self.ranges), *sorted(map(bytes.decode, self.symbols or ()))]

    def beyond(self, others: Sequence["Impairment"]) -> "Impairment | None":
        """The same without the symbols and whole ranges that others cover, or None if that leaves nothing."""
        others = [other for other in others if other.exchange == self.exchange]
        if any(other.symbols is None for other in others):
            return None
        if self.symbols is None or not others:
            return self
        symbols = frozenset(symbol for symbol in self.symbols if not any(other.covers(symbol) for other in others))
        taken = [one for other in others for one in other.ranges]
        ranges = tuple(one for one in self.ranges if not any(map(one.lies_within, taken)))
        return self._replace(symbols=symbols, ranges=ranges) if symbols or ranges else None

    def spelt_by(self, spelt: Callable[[bytes], bytes]) -> "Impairment":
        return self if self.symbols is None else self._replace(symbols=frozenset(map(spelt, self.symbols)))


def has_alternate(exchange: str, session: Session) -> bool:
    """Whether the exchange's rule for the day has an alternate exchange at all."""
    return "alternate_close" in hierarchy_in_force(exchange, session.rules_date, impaired=True).steps


def checked(
    declared: Sequence[Impairment],
    session: Session,
    exchange: str,
    time: int,
    alternate: str | None,
    symbols: Iterable[str] | None,
) -> Impairment:
    """Makes a new impairment, or raises if it does not fit the day or those already declared.

    `symbols` is as the caller gave it, with any ranges and files.
    """
    named, ranges = (None, ()) if symbols is None else names_and_ranges(symbols)
    if not session.start <= time < session.end:
        raise CallError(f"the impairment at {clock.format_time(time)} is not on the trading day {session.date}")
    if symbols is not None and not (named or ranges):
        raise CallError("the list of impaired symbols is empty: leave it out to mean all that the exchange lists")
    if alternate is not None and not has_alternate(exchange, session):
        raise CallError(f"on {session.rules_date}, {exchange_name(exchange)}'s rule had no alternate exchange")
    early = time <= session.alternate_cutoff and has_alternate(exchange, session)
    if alternate is not None and not early:
        raise CallError(
            f"no alternate exchange can be named for an impairment at {clock.to_datetime(time):%H:%M:%S}: after "
            f"{clock.to_datetime(session.alternate_cutoff):%H:%M:%S} closing orders cannot be redirected in time, "
            "so the close is the VWAP (NYSE Rule 123C(1)(e)(iii))"
        )
    new = Impairment(exchange, time, early, alternate, named, ranges)
    failed = {exchange, *(known.exchange for known in declared if known.time <= time)}
    if alternate is not None and alternate in failed and new not in declared:
        raise CallError(f"{exchange_name(alternate)} is impaired, so it cannot be the alternate exchange")
    return new


def is_repeat(declared: Sequence[Impairment], new: Impairment) -> bool:
    """Whether all that it covers was already declared, with the same time and alternate."""
    return new.beyond([one for one in declared if (one.time, one.alternate) == (new.time, new.alternate)]) is None


def effective(ordered: Sequence[Impairment]) -> list[Impairment | None]:
    """For each impairment, the part that no earlier one governs, or None if there is no such part."""
    return [one.beyond(ordered[:place]) for place, one in enumerate(ordered)]


def contradiction(declared: Sequence[Impairment], new: Impairment) -> str | None:
    """The warning, if a new impairment and the others have other terms for the same securities, so one has no effect.

    One that only widens an outage to more securities contradicts nothing.
    """

    def terms(one: Impairment) -> str:
        alternate = f" with {exchange_name(one.alternate)} as the alternate" if one.alternate else ""
        return f"at {clock.to_datetime(one.time):%H:%M:%S}{alternate}"

    before, after = in_order(declared), in_order([*declared, new])
    idle = {one for one, part in zip(before, effective(before), strict=True) if part is None}
    for one, part in zip(after, effective(after), strict=True):
        if part is None and (one is new or one not in idle) and not is_repeat([x for x in after if x is not one], one):
            return (
                f"{exchange_name(one.exchange)} was declared impaired more than once in the same securities, and the "
                f"earliest stands, so the declaration {terms(one)} has no effect: to mend a mistake, call "
                "withdraw_impairment and declare it again"
            )
    return None


def in_order(declared: Sequence[Impairment]) -> tuple[Impairment, ...]:
    """Puts the earliest first, since the first impairment to cover a security governs it."""
    return tuple(sorted(declared, key=lambda impairment: impairment.time))


def covering(in_force: Sequence[Impairment], symbol: bytes, listing: str | None) -> Impairment | None:
    for one in in_force:
        if one.exchange == listing and one.covers(symbol):
            return one
    return None


def impaired_set(in_force: Sequence[Impairment]) -> int:
    """The impaired exchanges, as the kernel's bit set."""
    return sum({exchange_bit(impairment.exchange) for impairment in in_force})


def choose_alternate(impairment: Impairment, in_force: Sequence[Impairment]) -> str | None:
    """The named alternate, else Arca, else Nasdaq, but never an exchange that is impaired itself."""
    if not impairment.early:
        return None
    impaired = {known.exchange for known in in_force}
    candidates = (impairment.alternate,) if impairment.alternate else (ARCA, NASDAQ)
    return next((candidate for candidate in candidates if candidate not in impaired), None)

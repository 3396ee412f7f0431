"""Which exchanges cannot close, and who stands in for them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyocp.errors import CallError
from pyocp.market import clock
from pyocp.market.exchanges import ARCA, NASDAQ, exchange_bit, exchange_name
from pyocp.rules.rulebook import hierarchy_in_force
from pyocp.rules.session import Session


class Impairment(NamedTuple):
    exchange: str
    time: int
    early: bool  # determined in time for an alternate exchange
    alternate: str | None  # if one was named
    symbols: frozenset[bytes] | None  # None for all that the exchange lists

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
    symbols: frozenset[bytes] | None,
) -> Impairment:
    """Makes a new impairment, or raises if it does not fit the day or those already declared."""
    if not session.start <= time < session.end:
        raise CallError(f"the impairment at {clock.format_time(time)} is not on the trading day {session.date}")
    if symbols is not None and not symbols:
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
    if alternate is not None and alternate in {exchange, *(known.exchange for known in declared)}:
        raise CallError(f"{exchange_name(alternate)} is impaired, so it cannot be the alternate exchange")
    return Impairment(exchange, time, early, alternate, symbols)


def in_order(declared: Sequence[Impairment]) -> tuple[Impairment, ...]:
    """Puts the earliest first, since the first impairment to cover a security governs it."""
    return tuple(sorted(declared, key=lambda impairment: impairment.time))


def covering(in_force: Sequence[Impairment], symbol: bytes, listing: str | None) -> Impairment | None:
    for one in in_force:
        if one.exchange == listing and (one.symbols is None or symbol in one.symbols):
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

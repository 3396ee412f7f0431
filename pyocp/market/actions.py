"""Corporate actions: splits, dividends and new symbols, and how the rows of one trading day add up."""

import bisect
import collections
import datetime as dt
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyocp.market.spelling import respelt

NO_TERMS: dict[str, Any] = {"split": Fraction(1), "dividend": Fraction(), "old_symbol": b""}
DISPUTE = "dispute"  # This doubt is an error and no flaw: the rows disagree, or cannot be applied.
_date = attrgetter("date")


class Doubt(NamedTuple):
    """What is wrong with an action. It matters only on the action's day, and only if its security is needed."""

    name: str
    """That of a flaw, or DISPUTE."""
    text: str
    """The warning or the error. It is empty if the reader has already warned."""


class Action(NamedTuple):
    """One row of a table of actions, or all that happens to one security on one trading day."""

    date: dt.date
    """The first day on the new terms."""
    symbol: bytes
    split: Fraction = NO_TERMS["split"]
    """New shares for each old one."""
    dividend: Fraction = NO_TERMS["dividend"]
    """Millionths of a dollar for each new share."""
    old_symbol: bytes = b""
    place: str = ""
    """Where it was read."""
    vendor: str = ""
    payment: str = ""
    """The vendor's id for its dividend, which tells that from another of the same day."""
    speaks_of: tuple[str, ...] = tuple(NO_TERMS)
    """The terms that its table has columns for. It says nothing of the others."""
    doubts: tuple[Doubt, ...] = ()

    @property
    def reprices(self) -> bool:
        return self.split != 1 or self.dividend > 0

    def then(self, later: "Action") -> "Action":
        """The splits and dividends of both, as one."""
        split, dividend = self.split * later.split, self.dividend / later.split + later.dividend
        place = later.place if later.reprices else self.place
        return later._replace(split=split, dividend=dividend, place=place, doubts=self.doubts + later.doubts)


def in_spelling_of(actions: Iterable[Action], symbols: NDArray[Any]) -> list[Action]:
    """Those that give a new symbol, with the old one spelt as a table of `symbols` has it."""
    renames = [action for action in actions if action.old_symbol]
    present = set(symbols.tolist()) if renames else set()
    return [action._replace(old_symbol=respelt(action.old_symbol, present)) for action in renames]


class Actions:
    """The rows that were given, of any number of days. They may repeat each other, or disagree."""

    def __init__(self, actions: Iterable[Action] = ()) -> None:
        self._all = sorted(actions, key=_date)

    def __iter__(self) -> Iterator[Action]:
        return iter(self._all)

    def between(self, previous: dt.date, date: dt.date) -> list[Action]:
        """The rows that are dated after one day, and up to another."""
        return _between(self._all, previous, date)

    def renames(self, until: dt.date = dt.date.max, after: dt.date = dt.date.min) -> list[Action]:
        """Each new symbol once, in order of date. Those that other rows contradict are left out."""
        return _between(self._sorted_renames[0], after, until)

    @functools.cached_property
    def _sorted_renames(self) -> tuple[list[Action], list[Action]]:
        return _sort_renames([action for action in self._all if action.old_symbol])

    def revised_by(self, newer: "Actions") -> "Actions":
        """A newer row takes the place of what the older ones said of the same terms, symbol and date."""
        said: dict[tuple[dt.date, bytes], set[str]] = collections.defaultdict(set)
        for action in newer:
            said[action.date, action.symbol].update(action.speaks_of)
        if not said:
            return self
        renamed, kept = {(action.date, action.old_symbol) for action in newer if action.old_symbol}, []
        for action in self:
            outdated = said.get((action.date, action.symbol), set())
            if (action.date, action.old_symbol) in renamed:
                outdated = outdated | {"old_symbol"}
            if not outdated:
                kept.append(action)
            elif rest := tuple(term for term in action.speaks_of if term not in outdated):
                kept.append(action._replace(speaks_of=rest, **{t: NO_TERMS[t] for t in outdated & NO_TERMS.keys()}))
        return Actions([*kept, *newer])

    def since(self, previous: dt.date, date: dt.date) -> dict[bytes, Action]:
        """What takes effect after one trading day and by the next, by the symbol that each security ends with."""
        rows = self.between(previous, date)
        if disputed := _between(self._sorted_renames[1], previous, date):
            rows = sorted([*rows, *disputed], key=_date)
        found = {}
        for first, last, own in _by_security(rows, self.renames(date, previous)):
            of_each_date = (_added_up(list(same)) for _, same in itertools.groupby(own, _date))
            whole = functools.reduce(Action.then, of_each_date, Action(date, last))
            found[last] = whole._replace(symbol=last, old_symbol=b"" if first == last else first)
        return found


def _between(actions: list[Action], previous: dt.date, date: dt.date) -> list[Action]:
    return actions[bisect.bisect(actions, previous, key=_date) : bisect.bisect(actions, date, key=_date)]


def _dispute(what: str, whose: bytes, earlier: Action, later: Action) -> Doubt:
    return Doubt(DISPUTE, f"{later.place}: {whose.decode()} has another {what} on {later.date} at {earlier.place}")


def _sort_renames(rows: Sequence[Action]) -> tuple[list[Action], list[Action]]:
    """The renames that no row contradicts, and a row that only has a doubt for each symbol of the others."""
    renames: dict[tuple[dt.date, bytes, bytes], Action] = {}
    for row in rows:
        renames.setdefault((row.date, row.symbol, row.old_symbol), row)
    disputes: dict[tuple[dt.date, bytes, bytes], Doubt] = {}
    for field, what in (("old_symbol", "new symbol"), ("symbol", "old symbol")):
        first: dict[tuple[dt.date, bytes], Action] = {}
        for row in renames.values():
            if (earlier := first.setdefault((row.date, whose := getattr(row, field)), row)) is not row:
                for one in (earlier, row):
                    disputes.setdefault((one.date, one.symbol, one.old_symbol), _dispute(what, whose, earlier, row))
    marks = [Action(date, symbol, doubts=(doubt,)) for (date, *pair), doubt in disputes.items() for symbol in pair]
    return [row for key, row in renames.items() if key not in disputes], sorted(marks, key=_date)


def _by_security(rows: Sequence[Action], renames: Sequence[Action]) -> Iterator[tuple[bytes, bytes, list[Action]]]:
    """Each security's symbol before these rows, its symbol after them, and its own rows in order of date.

    A row is of the security that holds its symbol on its date. If none does, it is of the one that has given that
    symbol up, or else of the one that is about to take it.
    """
    named = {symbol for rename in renames for symbol in (rename.symbol, rename.old_symbol)}
    # Here a security is known by its first symbol.
    holder: dict[bytes, bytes] = {}  # For each symbol that has changed hands, the security that had it last.
    symbol_of: dict[bytes, bytes] = {}  # For each security that has been renamed, its symbol now.
    own: dict[bytes, list[Action]] = collections.defaultdict(list)
    for date, same in itertools.groupby(rows, _date):
        moves = {
            security: rename.symbol
            for rename in renames
            if rename.date == date and symbol_of.get(security := holder.get(old := rename.old_symbol, old), old) == old
        }
        symbol_of |= moves  # The renames of one date are made at once, so two securities may swap their symbols.
        for security, symbol in moves.items():
            if symbol not in holder and symbol not in symbol_of:
                own[security] += own.pop(symbol, [])
            holder[symbol] = security
        for row in same:
            symbol = respelt(row.symbol, named) if named else row.symbol
            own[holder.get(symbol, symbol)].append(row)
    for security in {**own, **symbol_of}:
        symbol = symbol_of.get(security, security)
        if holder.get(symbol, security) == security:  # Otherwise, it has lost its symbol to another.
            yield security, symbol, sorted(own[security], key=_date)


def _added_up(rows: Sequence[Action]) -> Action:
    """One security's rows of one date. If they disagree, the result changes no price, and has a doubt that says so.

    One vendor's dividends add up if their ids differ. Those of two vendors are the same ones, so their sums must agree.
    """
    if len(rows) == 1:
        return rows[0]
    splits, disputes = [row for row in rows if row.split != 1], []
    disputes += [_dispute("split", row.symbol, splits[0], row) for row in splits if row.split != splits[0].split]
    payments: dict[str, dict[str, Action]] = collections.defaultdict(dict)
    for row in (row for row in rows if row.dividend):
        earlier = payments[row.vendor if row.payment else ""].setdefault(row.payment, row)
        if earlier.dividend != row.dividend:
            disputes.append(_dispute("dividend", row.symbol, earlier, row))
    sums = [
        [*paid.values()][-1]._replace(dividend=sum((row.dividend for row in paid.values()), Fraction()))
        for paid in payments.values()
    ]
    disputes += [_dispute("dividend", row.symbol, sums[0], row) for row in sums if row.dividend != sums[0].dividend]
    doubts = tuple(dict.fromkeys([*disputes[:1], *(doubt for row in rows for doubt in row.doubts)]))
    whole = Action(rows[0].date, rows[0].symbol, place=[*sums, *splits, *rows][0].place, doubts=doubts)
    if disputes:
        return whole
    return whole._replace(split=(splits or [whole])[0].split, dividend=(sums or [whole])[0].dividend)

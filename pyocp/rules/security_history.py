"""Which row of a table of securities holds for each symbol on each day, as rows start and securities are renamed."""

import bisect
import datetime as dt
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.market import clock
from pyocp.market.actions import Action
from pyocp.market.securities import OF_ONE_DAY
from pyocp.market.spelling import respelt

_DAY_BITS = 20  # A key is a symbol's number, followed by a day number in this many bits.


class _Holding(NamedTuple):
    """A symbol has this row of the table from this day on. The day of an undated row is 0."""

    day: int
    row: int
    is_listed: bool
    """False once its security has left for a new symbol. It keeps the listing, in case another takes it and trades."""


class SecurityHistory:
    """A table is sorted once, so that a day then costs only its own symbols, however many days and renames there are.

    A rename moves only what was known before its date. A dated row was known on its date. An undated one is taken to be
    known on the day that the caller gives as `as_of`, unless the table has the new symbol undated too.
    """

    def __init__(self, table: NDArray[Any], renames: Sequence[Action]) -> None:
        """`renames` are in order of date. Of two rows with one symbol and date, the first holds."""
        self._table, self._renames = table, renames
        self._numbers: dict[bytes, int] = {}
        self._last_moves: tuple[int, dict[bytes, list[_Holding]]] | None = None
        self.is_plain = not renames and not table["date"].any()
        if not self.is_plain:
            symbols = table["symbol"].tolist()
            self._numbers = {symbol: number for number, symbol in enumerate(dict.fromkeys(symbols))}
            keys = np.fromiter(map(self._numbers.__getitem__, symbols), np.int64, len(symbols)) << _DAY_BITS
            self._keys, self._rows = np.unique(keys | table["date"], return_index=True)

    def depends_on_as_of(self) -> bool:
        """Whether some rename may move an undated row."""
        return any(self._row_before(respelt(one.old_symbol, self._numbers), 1) for one in self._renames)

    def on(self, date: dt.date, as_of: dt.date, *, first: bool) -> NDArray[Any]:
        """The row that holds for each symbol on a day.

        A row's prices hold only on its own date. Those of an undated row hold only on the `first` day of a run.
        """
        today = clock.day_number(date)
        rows = self._table.copy() if self.is_plain else self._held_on(today, as_of)
        rows["known"] |= self.is_plain
        stale = (rows["date"] != today) & ~((rows["date"] == 0) & first)
        for name in OF_ONE_DAY:
            rows[name][stale] = 0
        # From here on, a row's date serves only to tell whether its prior close is already on today's terms.
        rows["date"][rows["prior_close"] == 0] = 0
        return rows

    def _held_on(self, today: int, as_of: dt.date) -> NDArray[Any]:
        numbers = np.arange(len(self._numbers))
        places = self._keys.searchsorted(numbers << _DAY_BITS | today, "right") - 1
        started = (places >= 0) & (self._keys[places] >> _DAY_BITS == numbers)
        days = np.where(started, self._keys[places] & (1 << _DAY_BITS) - 1, -1)
        moved: dict[bytes, _Holding] = {}
        for symbol, holdings in self._moves(as_of).items():
            number = self._numbers.get(symbol)
            if (holding := _last_before(holdings, today + 1)) and (number is None or days[number] < holding.day):
                moved[symbol] = holding
                if number is not None:
                    started[number] = False
        own = self._rows[places[started]]
        rows = self._table.take(np.concatenate([own, np.array([one.row for one in moved.values()], np.intp)]))
        rows["known"], rows["listed_on"] = True, rows["date"]
        if moved:
            rest = rows[len(own) :]
            rest["symbol"] = list(moved)
            rest["listed_on"], _, rest["known"] = zip(*moved.values(), strict=True)
            for name in (*OF_ONE_DAY, "old_symbol"):
                rest[name][~rest["known"]] = np.zeros((), rest.dtype[name])
        return rows

    def _row_before(self, symbol: bytes, day: int) -> _Holding | None:
        """The table's last row for a symbol that is dated before a day."""
        if (number := self._numbers.get(symbol)) is None:
            return None
        place = int(self._keys.searchsorted(number << _DAY_BITS | day)) - 1
        found, since = divmod(int(self._keys[place]), 1 << _DAY_BITS)
        return _Holding(since, int(self._rows[place]), is_listed=True) if place >= 0 and found == number else None

    def _moves(self, as_of: dt.date) -> dict[bytes, list[_Holding]]:
        """What the renames do to each symbol, in order of date. The answer for the last `as_of` is kept."""
        earlier = bisect.bisect(self._renames, as_of, key=lambda rename: rename.date)
        if (last := self._last_moves) is None or last[0] != earlier:
            last = self._last_moves = earlier, self._follow_renames(as_of)
        return last[1]

    def _follow_renames(self, as_of: dt.date) -> dict[bytes, list[_Holding]]:
        moves: dict[bytes, list[_Holding]] = {}
        present = set(self._numbers)

        def listed_before(symbol: bytes, day: int) -> _Holding | None:
            own, moved = self._row_before(symbol, day), _last_before(moves.get(symbol, ()), day)
            holding = moved if moved and (own is None or own.day < moved.day) else own
            return holding if holding and holding.is_listed else None

        for date, renames in itertools.groupby(self._renames, lambda rename: rename.date):
            day, leaving = clock.day_number(date), {}
            for rename in renames:
                old = respelt(rename.old_symbol, present)
                if (holding := listed_before(old, day)) and (holding.day or date > as_of):
                    leaving[old] = rename.symbol, holding
            undated = {new for new, _ in leaving.values() if (held := listed_before(new, day)) and not held.day}
            # An undated list that has the new symbol is already in the new symbols, so its old one is another security.
            while staying := [
                old for old, (new, held) in leaving.items() if not held.day and new in undated and new not in leaving
            ]:
                for old in staying:
                    del leaving[old]
            changes = {old: _Holding(day, held.row, is_listed=False) for old, (_, held) in leaving.items()}
            for new, held in leaving.values():
                if new in leaving or new not in undated:
                    changes[new] = held._replace(day=day)
            for symbol, holding in changes.items():
                moves.setdefault(symbol, []).append(holding)
            present.update(changes)
        return moves


def _last_before(holdings: Sequence[_Holding], day: int) -> _Holding | None:
    place = bisect.bisect_left(holdings, (day,))
    return holdings[place - 1] if place else None

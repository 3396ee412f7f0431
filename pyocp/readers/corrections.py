"""Turns TAQ's correction codes into busts and corrections.

A trade that was later amended is marked on its own row (01, 07, 08), and the amendment has a row of its own (10, 11,
12), perhaps hours on. Row 01 holds the corrected values and row 12 the original ones.
"""

import collections
import datetime as dt
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock
from pyocp.ticks import BUST, CORRECT, Ticks

_CORRECTED, _FIRST_RECORD, _CORRECTION_RECORD = 1, 10, 12


_Terms = tuple[int, int, bytes]  # price, size, conditions
_Row = tuple[int, int, _Terms, int]  # time, code, terms, handle
_Key = tuple[bytes, bytes, bytes, int, int]  # symbol, exchange, facility, id, sequence number


class Corrections:
    def __init__(self) -> None:
        self._days: dict[dt.date, dict[_Key, list[_Row]]] = collections.defaultdict(dict)
        # Trade ids may be missing or repeat, so each marked trade gets one of its own, far from any real one.
        self._handles = itertools.count(0xC0DE << 48)
        self.lone_trades = 0
        self.lone_records = 0

    def note(self, ticks: Ticks, coded: NDArray[Any]) -> int:
        """Remembers the coded rows of a batch, gives its marked trades their handles, and counts its records."""
        ids, records = ticks.columns["id"], 0
        assert isinstance(ids, np.ndarray)
        for (tick, sequence, row, code), handle in zip(coded.tolist(), self._handles, strict=False):
            time, price, size, id, _, symbol, conditions, exchange, facility, _, _ = tick
            if code < _FIRST_RECORD:
                ids[row] = handle
            else:
                records += 1
            rows = self._days[clock.day_of(time)].setdefault((symbol, exchange, facility.strip(), id, sequence), [])
            rows.append((time, code, (price, size, conditions), handle))
        return records

    def amendments(self, date: dt.date) -> Ticks:
        """The ticks that give each of a day's marked trades its history. Call it once the day's rows are all read."""
        ticks = []
        for (symbol, exchange, facility, id, sequence), rows in self._days.pop(date, {}).items():
            trades = [row for row in rows if row[1] < _FIRST_RECORD]
            records = sorted([row for row in rows if row[1] >= _FIRST_RECORD])
            if len(trades) != 1 or not (id or sequence):  # nothing says which record is whose
                self.lone_records += len(records)
                records = []
            for trade in trades:
                for time, action, (price, size, conditions) in self._history(trade, records):
                    ticks.append((time, price, size, trade[3], id, symbol, conditions, exchange, facility, action, b""))
        return Ticks.of(np.array(ticks, _kernel.TICK_DTYPE))

    def _history(self, trade: _Row, records: list[_Row]) -> list[tuple[int, int, _Terms]]:
        """The trade is on the tape with its final terms, so it is first put back to its original ones."""
        since, trade_code, final, _ = trade
        history, cancels = [], []
        for time, code, replaced, _ in records:
            if code == _CORRECTION_RECORD:
                history.append((since, CORRECT, replaced))
                since = max(since, time)
            else:
                cancels.append(time)
        if trade_code == _CORRECTED:
            self.lone_trades += not history
            self.lone_records += len(cancels)
            return [*history, (since, CORRECT, final)]
        if not cancels:
            self.lone_trades += 1
            return [(trade[0], BUST, final)]
        return [*history, *[(since, CORRECT, final)] * bool(history), (max(since, cancels[0]), BUST, final)]

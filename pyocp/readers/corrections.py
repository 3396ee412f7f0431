"""Turns TAQ's correction codes into busts and corrections.

A trade that was later amended is marked on its own row (01, 07, 08), and the amendment has a row of its own (10, 11,
12), perhaps hours on. Row 01 holds the corrected values and row 12 the original ones.
"""

import collections
import datetime as dt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel, clock
from pyocp.ticks import BUST, CORRECT, Ticks

_CORRECTED, _FIRST_RECORD, _CORRECTION_RECORD = 1, 10, 12


class _Row(NamedTuple):
    time: int
    code: int
    terms: tuple[int, int, bytes]  # price, size, conditions
    handle: int


class _Key(NamedTuple):
    symbol: bytes
    exchange: bytes
    facility: bytes
    id: int
    sequence: int


class Corrections:
    def __init__(self) -> None:
        self._days: dict[dt.date, dict[_Key, list[_Row]]] = collections.defaultdict(
            lambda: collections.defaultdict(list)
        )
        # Trade ids may be missing or repeat, so each marked trade gets one of its own, far from any real one.
        self._next_handle = 0xC0DE << 48
        self.lone_trades = 0
        self.lone_records = 0

    def note(self, ticks: Ticks, coded: NDArray[Any]) -> None:
        """Remember the coded rows of a batch, and give its marked trades their handles."""
        ids = ticks.columns["id"]
        assert isinstance(ids, np.ndarray)
        for (
            time,
            price,
            size,
            id,
            _,
            symbol,
            conditions,
            exchange,
            facility,
            *_,
        ), sequence, row, code in coded.tolist():
            self._next_handle += 1
            if code < _FIRST_RECORD:
                ids[row] = self._next_handle
            key = _Key(symbol, exchange, facility.strip(), id, sequence)
            self._days[clock.day_of(time)][key].append(_Row(time, code, (price, size, conditions), self._next_handle))

    def amendments(self, date: dt.date) -> Ticks:
        """The ticks that give each of a day's marked trades its history. Call it once the day's rows are all read."""
        ticks = []
        for key, rows in self._days.pop(date, {}).items():
            trades = [row for row in rows if row.code < _FIRST_RECORD]
            records = sorted(row for row in rows if row.code >= _FIRST_RECORD)
            if len(trades) != 1 or not (key.id or key.sequence):  # nothing says which record is whose
                self.lone_records += len(records)
                records = []
            for trade in trades:
                for time, action, (price, size, conditions) in self._history(trade, records):
                    new_id = key.id if action == CORRECT else 0
                    ticks.append((time, price, size, trade.handle, new_id, key[0], conditions, *key[1:3], action, b""))
        return Ticks.of(np.array(ticks, _kernel.TICK_DTYPE))

    def _history(self, trade: _Row, records: list[_Row]) -> list[tuple[int, int, tuple[int, int, bytes]]]:
        """The trade is on the tape with its final values, so it is first put back to its original ones."""
        corrections = [record for record in records if record.code == _CORRECTION_RECORD]
        cancels = [record for record in records if record.code != _CORRECTION_RECORD]
        times = [trade.time, *(max(record.time, trade.time) for record in corrections)]
        history = [(time, CORRECT, row.terms) for time, row in zip(times, [*corrections, trade], strict=True)]
        if trade.code == _CORRECTED:
            self.lone_trades += not corrections
            self.lone_records += len(cancels)
            return history
        self.lone_trades += not cancels
        if not cancels:
            return [(trade.time, BUST, trade.terms)]
        return [*history, (max(cancels[0].time, times[-1]), BUST, trade.terms)]

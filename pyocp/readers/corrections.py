"""Turns TAQ's correction codes into busts and corrections.

A trade that was later amended is marked on its own row (01, 07, 08), and the amendment has a row of its own (10, 11,
12), perhaps hours on. Row 01 holds the corrected values and row 12 the original ones.
"""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp import _kernel
from pyocp.market import clock, flaws
from pyocp.market.findings import Findings
from pyocp.market.ticks import BUST, CORRECT, Ticks

_CORRECTED, _FIRST_RECORD, _CORRECTION_RECORD = 1, 10, 12


_Terms = tuple[int, int, bytes]  # price, size, conditions
_Row = tuple[int, int, _Terms, int]  # time, code, terms, handle
_Key = tuple[bytes, bytes, bytes, int, int]  # symbol, exchange, facility, id, sequence number


class Corrections:
    """Threads may note rows at once."""

    def __init__(self, dedupe: bool, findings: Findings) -> None:
        self._dedupe, self._findings = dedupe, findings
        self.times_matter = False  # Whether a close will be asked for as of a time, which a lone trade's terms lack.
        self._days: dict[dt.date, dict[_Key, list[_Row]]] = {}
        self.lone_trades = 0
        self.lone_records = 0

    def note(self, ticks: Ticks, coded: NDArray[Any]) -> int:
        """Remembers the coded rows of a batch, gives its marked trades their handles, and counts its records."""
        ids, records = ticks.columns["id"], 0
        assert isinstance(ids, np.ndarray)
        for tick, sequence, row, code in coded.tolist():
            time, price, size, id, _, symbol, conditions, exchange, facility, _, _ = tick
            # Trade ids may be missing or repeat, so each marked trade gets one made from all that its row says.
            handle = _kernel.text_id(b"%d %d %d %d %d %d %b." % (time, price, size, id, sequence, code, conditions))
            if code < _FIRST_RECORD:
                ids[row] = handle
            else:
                records += 1
            day = self._days.setdefault(clock.day_of(time), {})
            day.setdefault((symbol, exchange, facility, id, sequence), []).append(
                (time, code, (price, size, conditions), handle)
            )
        return records

    def amendments(self, date: dt.date | None = None) -> Ticks:
        """The ticks that give each marked trade its history, on one day or all. Call it once their rows are read."""
        ticks = []
        days = [self._days.pop(day) for day in list(self._days) if date in (None, day)]
        for (symbol, exchange, facility, id, sequence), rows in sorted(item for day in days for item in day.items()):
            rows, lone_before = sorted(set(rows) if self._dedupe else rows), self._lone()
            trades = [row for row in rows if row[1] < _FIRST_RECORD]
            records = sorted([row for row in rows if row[1] >= _FIRST_RECORD])
            if len(trades) != 1 or not (id or sequence):  # nothing says which record is whose
                self.lone_records += len(records)
                records = []
            for trade in trades:
                for time, action, (price, size, conditions) in self._history(trade, records):
                    ticks.append((time, price, size, trade[3], id, symbol, conditions, exchange, facility, action, b""))
            if self._lone() > lone_before:
                self._findings.add(flaws.UNPAIRED_RECORD, date=clock.day_of(rows[0][0]), symbols=[symbol.decode()])
        return Ticks.of(np.array(ticks, _kernel.TICK_DTYPE))

    def _lone(self) -> int:
        return self.lone_records + (self.lone_trades if self.times_matter else 0)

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

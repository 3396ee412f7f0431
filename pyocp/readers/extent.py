"""Narrows a flaw of a whole source to the days and symbols that the source holds."""

import collections
import datetime as dt

import numpy as np

from pyocp.market.findings import Findings
from pyocp.market.flaws import Flaw
from pyocp.market.ticks import Coded, Column, Ticks

MAX_SYMBOLS = 500  # a day with more is taken for the whole market's


class Extent:
    """For one thread."""

    def __init__(self, flaw: Flaw, findings: Findings) -> None:
        self._flaw, self._findings = flaw, findings
        self._seen: dict[dt.date, set[bytes]] = collections.defaultdict(set)

    def add(self, batch: Ticks) -> None:
        for date, ticks in batch.by_day():
            if len(seen := self._seen[date]) <= MAX_SYMBOLS and (new := _distinct(ticks.columns["symbol"]) - seen):
                seen |= new
                symbols = map(bytes.decode, new) if len(seen) <= MAX_SYMBOLS else None
                self._findings.add(self._flaw, date=date, symbols=symbols)


def _distinct(column: Column) -> set[bytes]:
    values = column.codes if isinstance(column, Coded) else column
    values = values[np.append(True, values[1:] != values[:-1])]  # most files are in order of symbol
    return set((column.dictionary[np.bincount(values).nonzero()] if isinstance(column, Coded) else values).tolist())

"""The numbers that a monitor exports. docs/live.md says what each name means, and none is ever changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.day import Day
from pyocp.engine.survey import by_symbol
from pyocp.market.securities import STATUSES
from pyocp.rules.determine import determine
from pyocp.rules.tape_signs import Tally

_KINDS_OF_TICK = ("trades", "busts", "corrections", "other_day", "duplicates")
_NO_CLOSE = len(STATUSES)  # It stands for the status of a symbol that gets no close.
_STEP = 512  # A feed, or a query from another thread, waits for the closes of at most this many securities.


def tick_count(counts: dict[str, int]) -> int:
    """Of the book's `stats`."""
    return sum(counts[name] for name in _KINDS_OF_TICK)


class _Counted(NamedTuple):
    """Each security's status and restriction, by the book's number, as of one version of its changes."""

    version: int
    circumstances: object
    statuses: NDArray[np.uint8]
    restricted: NDArray[np.bool_]


class Health:
    """It has no lock: each call works on its own copy of what an earlier one counted."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._counted = _Counted(0, None, np.zeros(0, np.uint8), np.zeros(0, bool))

    def numbers(self) -> dict[str, int]:
        book = self._day.book
        saved_ticks, saved_quotes = self._day.checkpoints.counts  # It is read first, so that no difference is negative.
        counts, quotes, packets, lines = book.stats(), book.quote_tally()["quotes"], book.packet_stats(), book.lines()
        tick_bytes, security_bytes, quote_bytes = book.memory()
        self._counted = counted = self._count_again(self._counted)
        by_status = np.bincount(counted.statuses, minlength=_NO_CLOSE)[:_NO_CLOSE].tolist()
        numbers = {
            "tape_time_ns": Tally(*book.tally(0, 0)).ran_until,
            "latest_tick_ns": book.latest(),
            "ticks": tick_count(counts),
            "quotes": quotes,
            "unmatched_amendments": counts["unmatched_busts"] + counts["unmatched_corrections"],
            "packets": packets["packets"],
            "bad_packets": packets["bad_packets"],
            "securities": sum(by_status),
            **{f"closes_{status}": count for status, count in zip(STATUSES, by_status, strict=True)},
            "restricted": int(np.count_nonzero(counted.restricted)),
            "memory_bytes": tick_bytes + security_bytes + quote_bytes,
            "memory_ticks_bytes": tick_bytes,
            "memory_securities_bytes": security_bytes,
            "memory_quotes_bytes": quote_bytes,
            "ticks_since_checkpoint": tick_count(counts) - saved_ticks,
            "quotes_since_checkpoint": quotes - saved_quotes,
            "lines": len(lines),
            "gaps": sum(gaps for *_, gaps, _ in lines),
            "missing_messages": sum(missing for *_, missing in lines),
        }
        for feed, line, last_message, gaps, missing in lines:
            own = {"last_message_ns": last_message, "gaps": gaps, "missing_messages": missing}
            numbers |= {f"line_{feed}_{line}_{name}": value for name, value in own.items()}
        return numbers

    def _count_again(self, earlier: _Counted) -> _Counted:
        """It works out only the securities that may have changed."""
        day = self._day
        with day.lock:
            day.reference()  # Matching reference data to a new spelling may itself change the book.
            changed, version, ran_until = day.book.changes(earlier.version, day.settles)
            count, circumstances = len(day.reference()), day.circumstances(ran_until)
        if changed is None or circumstances != earlier.circumstances:
            changed = np.arange(count, dtype=np.uint32)
        statuses = np.concatenate([earlier.statuses, np.full(count - len(earlier.statuses), _NO_CLOSE, np.uint8)])
        restricted = np.concatenate([earlier.restricted, np.zeros(count - len(earlier.restricted), bool)])
        statuses[changed], restricted[changed] = _NO_CLOSE, False
        described = day.book.describe(changed)
        # The rules take each listing market's securities together, so a step is quickest if it has only one market's.
        by_listing = np.argsort(described["listing"], kind="stable")
        for start in range(0, len(changed), _STEP):
            rows = by_symbol(described["symbol"], by_listing[start : start + _STEP])
            closes = determine(day.evidence(None, None, among=changed[rows]))
            numbers = changed[rows[np.searchsorted(described["symbol"][rows], closes.symbol)]]
            statuses[numbers], restricted[numbers] = closes.status, closes.restricted_until > 0
        return _Counted(version, circumstances, statuses, restricted)

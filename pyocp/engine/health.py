"""The numbers that a monitor exports. docs/live.md says what each name means, and none is ever changed."""

import numpy as np

from pyocp.engine.day import Day
from pyocp.market.securities import STATUSES
from pyocp.rules.determine import determine
from pyocp.rules.tape_signs import Tally

_KINDS_OF_TICK = ("trades", "busts", "corrections", "other_day", "duplicates")


def tick_count(counts: dict[str, int]) -> int:
    """Of the book's `stats`."""
    return sum(counts[name] for name in _KINDS_OF_TICK)


def health(day: Day) -> dict[str, int]:
    book = day.book
    saved_ticks, saved_quotes = day.checkpoints.counts  # This is read first, so that no difference is negative.
    counts, quotes, packets, lines = book.stats(), book.quote_tally()["quotes"], book.packet_stats(), book.lines()
    tick_bytes, security_bytes, quote_bytes = book.memory()
    numbers = {
        "tape_time_ns": Tally(*book.tally(0, 0)).ran_until,
        "latest_tick_ns": book.latest(),
        "ticks": tick_count(counts),
        "quotes": quotes,
        "unmatched_amendments": counts["unmatched_busts"] + counts["unmatched_corrections"],
        "packets": packets["packets"],
        "bad_packets": packets["bad_packets"],
        **_closes(day),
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


def _closes(day: Day) -> dict[str, int]:
    closes = determine(day.evidence(None, None))
    by_status = np.bincount(closes.status, minlength=len(STATUSES)).tolist()
    return {
        "securities": len(closes.symbol),
        **{f"closes_{status}": count for status, count in zip(STATUSES, by_status, strict=True)},
        "restricted": int(np.count_nonzero(closes.restricted_until)),
    }

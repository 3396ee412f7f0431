"""Reads one source on several threads, a stretch of it on each."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from pyocp.market.ticks import Ticks
from pyocp.readers.file_ends import EndFinder
from pyocp.readers.source import Part, Reading, Source

ROWS_FOR_A_THREAD = 200_000  # fewer do not repay a thread and a sieve of their own


def read_whole(source: Source, reading: Reading) -> list[Ticks]:
    batches: list[Ticks] = []
    read_in_lanes(source, reading, 1, lambda batch, _: batches.append(batch))
    return batches


def read_in_lanes(source: Source, reading: Reading, threads: int, take: Callable[[Ticks, int], object]) -> int:
    """Gives `take` each batch with the number of its stretch, and returns the last number. This thread reads 0."""
    finder = EndFinder()
    first, *others = finder.watch(source.parts(threads))
    stop = threading.Event()

    def read(lane: int, part: Part) -> None:
        with contextlib.closing(part):
            for batch in part:
                source.keys.check(batch, source.name)
                take(batch, lane)
                if stop.is_set():
                    return

    with ThreadPoolExecutor(len(others) or 1) as pool:
        try:
            futures = [pool.submit(read, lane, part) for lane, part in enumerate(others, 1)]
            read(0, first)
            for future in futures:  # in order, so that the earliest bad row is the one reported
                future.result()
        finally:
            stop.set()
    source.finish()
    if source.ends is not None:
        reading.ends += source.ends
    elif end := finder.end(is_file=not source.in_memory, lacks_end_line=source.lacks_end_line):
        reading.ends.append(end)
    return len(others)

"""Cuts a stream of text into buffers of whole lines, and reads ahead of whoever parses them."""

import collections
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pyocp import _kernel

CHUNK_BYTES = 2 << 20
AHEAD = 3

_T = TypeVar("_T")


def whole_lines(
    readinto: Callable[[memoryview], int], on_unended: Callable[[bytes], object], buffers: int = 1
) -> Iterator[tuple[bytearray, int]]:
    """Buffers that start with whole lines, and where those end. Each is used again after `buffers` more.

    `on_unended` is given a last line that has no line end.
    """
    ring = collections.deque(bytearray() for _ in range(buffers))
    rest = b""
    while True:
        buffer = ring[0] = ring[0] or bytearray(CHUNK_BYTES + _kernel.MAX_LINE + 1 + _kernel.PADDING)
        buffer[: len(rest)] = rest
        read = readinto(memoryview(buffer)[len(rest) : len(rest) + CHUNK_BYTES])
        filled = len(rest) + read
        end = buffer.rfind(b"\n", 0, filled) + 1
        if filled > end and read == 0:
            on_unended(bytes(buffer[end:filled]))
        if filled > end and (read == 0 or filled - end > _kernel.MAX_LINE):
            buffer[filled] = ord("\n")  # the last line, or one so long that the parser will refuse it
            end = filled = filled + 1
        rest = bytes(buffer[end:filled])
        if end:
            yield buffer, end
            ring.rotate()
        if read == 0:
            return


def read_ahead(items: Iterator[_T]) -> Generator[_T, None, None]:
    """The same items, of which another thread makes up to AHEAD beyond the one in use."""
    with ThreadPoolExecutor(1) as pool:
        pending = collections.deque(pool.submit(next, items, None) for _ in range(AHEAD))
        while (item := pending.popleft().result()) is not None:
            pending.append(pool.submit(next, items, None))
            yield item

"""Reads SIP packets from pcap and pcapng files. Packets hold more than ticks, so they go straight to an engine."""

import contextlib
import datetime as dt
from collections.abc import Callable, Generator, Iterator

from pyocp import _kernel
from pyocp.errors import DataError, counted, option
from pyocp.market import clock, flaws
from pyocp.market.findings import Findings
from pyocp.readers.containers.files import Input
from pyocp.readers.one_venue import feed_in_capture
from pyocp.readers.other_data import HoldsOneVenue
from pyocp.readers.source import Reading, Source

MAGICS = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n")
CHUNK_BYTES = 1 << 18


class Capture(Source):
    """It has no fingerprint, since sequence numbers keep a packet from counting twice."""

    amends = True

    def __init__(self, input: Input, reading: Reading) -> None:
        self._input, self._reading, self.name, self.size = input, reading, input.name, input.size
        self._position = 0
        self._quotes: dict[str, int] = {}
        with input.open() as stream:
            feed = feed_in_capture(stream.head)
        if feed and self._has_only_other_feeds():
            raise HoldsOneVenue(f"{self.name}: it is a capture of {feed}")

    def _has_only_other_feeds(self) -> bool:
        """One interface may carry an exchange's feed beside the SIPs', so this reads on to a SIP's first packet."""
        trial = Reading(self._reading.options._replace(skip_bad_rows=True, findings=Findings()))
        with contextlib.closing(self._replay(trial, lambda date: None, last=False)) as steps:
            return all(trial.replay.foreign == trial.replay.packets for _ in steps)

    @property
    def position(self) -> int:
        return self._position

    def feed(
        self, engine_of: Callable[[dt.date], _kernel.Book | None], last: bool = True
    ) -> Iterator[tuple[dt.date | None, int]]:
        """Yields as it goes, with a day that has no engine and how many of its packets were passed over."""
        return self._replay(self._reading, engine_of, last)

    def _replay(
        self, reading: Reading, engine_of: Callable[[dt.date], _kernel.Book | None], last: bool
    ) -> Generator[tuple[dt.date | None, int], None, None]:
        replay, bad_rows = reading.replay, reading.bad_rows()
        replay.start_file()
        date, engine, span, held = None, None, (0, 0), 0
        buffer = memoryview(bytearray(CHUNK_BYTES + _kernel.MAX_RECORD))
        with self._input.open(last=last) as stream:
            read = -1
            while read:
                if not (read := stream.readinto(buffer[held : held + CHUNK_BYTES])):
                    replay.end_file()
                data, self._position = buffer[: held + read], stream.position
                while True:
                    with option(f"{self.name}, after packet {replay.packets:,}: the capture is damaged", DataError):
                        done, passed, time, fault = replay.run(engine, *span, data)
                    data = data[done:]
                    yield date, passed
                    if fault:
                        bad_rows.add(f"{self.name}, packet {replay.packets:,}: {fault}")
                    elif time:
                        date = clock.day_of(time)
                        engine, span = engine_of(date), clock.day_span(date)
                        if engine is not None:
                            replay.introduce(engine)
                    else:
                        break
                held = len(data)
                buffer[:held] = data
        self._quotes = replay.quotes
        if held:
            bad_rows.add(f"{self.name}: the capture is cut short, inside the packet after number {replay.packets:,}")

    def finish(self) -> None:
        for feed, count in self._quotes.items():
            if count:
                text = f"passed over {counted(count, 'packet')} of {feed}, which has quotes and not trades"
                self._reading.findings.add(flaws.OTHER_DATA, text, self.name)

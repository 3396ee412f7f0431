"""A closing price service: it takes the SIPs' datagrams, logs each close that changes, and runs from day to day.

It listens on loopback, where 127.a.b.c stands in for the multicast group 224.a.b.c. --join takes the real groups.
SIGUSR1 rolls the day, and SIGTERM stops it.
"""

import argparse
import asyncio
import contextlib
import datetime as dt
import logging
import signal
import socket
from collections.abc import Callable
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import pyocp

log = logging.getLogger("closes")
Address = tuple[str, int]

# Stream A of tapes A and B, which share their ports.
CTS = [(f"224.0.202.{first + line}", 45001 + line) for first in (1, 32) for line in range(12)]


def trading_day(now: dt.datetime) -> dt.date:
    """It changes at 20:15, after one day's end and before the next one's start."""
    ended = (now.astimezone(ZoneInfo("America/New_York")) - dt.timedelta(hours=20, minutes=15)).date()
    return pyocp.Calendar().next_trading_day(ended)


class Service:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.snapshot = options, options.folder / "day.snapshot"
        self.reference = {"securities": options.securities, "actions": options.actions}
        self.progress = ""
        if self.snapshot.exists():  # packets from before it may come again, and do not count twice
            self.start(pyocp.Engine.load(self.snapshot))
        else:
            date = options.date or trading_day(dt.datetime.now(dt.UTC))
            self.start(pyocp.Engine(date, prior=options.prior, **self.reference))

    def start(self, engine: pyocp.Engine) -> None:
        engine.reserve(self.options.trades)
        self.engine, self.watch = engine, engine.watch()

    def take(self, feed: str, line: int, datagram: bytes) -> None:
        try:
            (self.engine.cts_packet if feed == "CTS" else self.engine.utdf_packet)(datagram, line)
        except pyocp.DataError as error:
            log.warning("refused on %s line %d: %s", feed, line, error)  # the other stream may bring it whole

    def report(self) -> None:
        for close in self.watch.poll():
            log.info("%s %s: %s, %s, %s", close.date, close.symbol, close.price, close.method, close.status)

    async def save(self) -> None:
        engine = self.engine
        progress = f"{engine.date}: {engine.stats()['trades']} trades, {len(engine.gaps())} gaps"
        await asyncio.to_thread(engine.save, self.snapshot)  # datagrams are taken meanwhile
        if progress != self.progress:
            log.info("saved %s", progress)
        self.progress = progress

    async def roll(self) -> None:
        """The closes are written first, so a kill at any point leaves a day that can be rolled again."""
        self.report()
        self.engine.official_closes().to_csv(self.options.folder / f"{self.engine.date}.csv")
        self.start(self.engine.next_day(**self.reference))
        await self.save()

    async def run(self) -> None:
        loop, signals = asyncio.get_running_loop(), asyncio.Queue[int]()
        for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, signals.put_nowait, number)
        for address, (feed, line) in self.options.lines.items():
            receiver = partial(Receiver, partial(self.take, feed, line))
            await loop.create_datagram_endpoint(receiver, sock=listen(address, self.options.join))
        log.info("listening for %s", self.engine.date)
        saved, number = loop.time(), None
        while number in (None, signal.SIGUSR1):
            number = None
            with contextlib.suppress(TimeoutError):
                number = await asyncio.wait_for(signals.get(), 0.1)
            self.report()
            over = not self.options.date and self.engine.date < trading_day(dt.datetime.now(dt.UTC))
            if over or number == signal.SIGUSR1:
                await self.roll()
            elif number or loop.time() - saved > self.options.save_every:
                await self.save()
                saved = loop.time()


class Receiver(asyncio.DatagramProtocol):
    def __init__(self, take: Callable[[bytes], None]) -> None:
        self.take = take

    def datagram_received(self, data: bytes, addr: object) -> None:
        self.take(data)


def listen(address: Address, interface: str | None) -> socket.socket:
    """Bound to its group, so that a socket hears only one of the lines that share a port."""
    (group, port), listener = address, socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
    listener.bind((group if interface else "127." + group.partition(".")[2], port))
    if interface:
        membership = socket.inet_aton(group) + socket.inet_aton(interface)
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    return listener


def address(text: str) -> Address:
    group, port = text.split(":")
    return group, int(port)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="for the snapshot, and each day's closes")
    add("--cts", type=address, nargs="+", default=CTS, metavar="GROUP:PORT", help="streams and retransmissions")
    add("--utdf", type=address, nargs="+", action="append", default=[], metavar="GROUP:PORT", help="one line's streams")
    add("--join", metavar="INTERFACE", help="join the groups on the interface that has this address")
    add("--date", help="for a replay: the first day, which then does not roll by the clock")
    add("--trades", type=int, default=1_000_000, help="how many a day to reserve memory for")
    add("--save-every", type=float, default=60, metavar="SECONDS")
    for name in ("securities", "prior", "actions"):
        add(f"--{name}", type=Path, metavar="FILE", help="as for pyocp close")
    options = parser.parse_args()
    options.lines = {stream: ("UTDF", line) for line, streams in enumerate(options.utdf, 1) for stream in streams}
    for group, port in options.cts:
        if (line := pyocp.cts_line(group, port)) is None:
            parser.error(f"{group}:{port} is no CTS line")
        options.lines[group, port] = "CTS", line
    return options


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    logging.captureWarnings(True)
    arguments = read_options()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    asyncio.run(Service(arguments).run())

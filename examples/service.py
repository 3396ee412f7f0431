"""A closing price service: it takes the SIPs' datagrams, logs what changes, and runs from day to day.

It listens on loopback, where 127.a.b.c stands in for the multicast group 224.a.b.c. --join takes the real groups.
SIGUSR1 rolls the day, and SIGTERM stops it.
"""

import argparse
import asyncio
import contextlib
import datetime as dt
import json
import logging
import signal
import socket
from collections.abc import Callable, Iterator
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


@contextlib.contextmanager
def logging_failure(what: str) -> Iterator[None]:
    """A bad file or a full disk must not stop the packets, which cannot be had again."""
    try:
        yield
    except (pyocp.DataError, OSError) as error:
        log.error("could not %s: %s", what, error)


class Service:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.progress = options, ""
        self.lacks_actions = False  # Whether the last roll had to do without them.
        # Packets from before a checkpoint may come again, and do not count twice.
        saved = sorted(options.folder.glob("*.checkpoint")) or options.folder.glob("day.snapshot")
        days = [pyocp.Engine.load(path) for path in saved]
        if not days:
            date = options.date or trading_day(dt.datetime.now(dt.UTC))
            days = [pyocp.Engine(date, securities=options.securities, prior=options.prior, actions=options.actions)]
        *self.ended, self.engine = days  # The ended days are those whose closes have yet to be written.

    def path(self, engine: pyocp.Engine, suffix: str) -> Path:
        return self.options.folder / f"{engine.date}.{suffix}"

    def take(self, feed: str, line: int, datagram: bytes) -> None:
        try:
            (self.engine.cts_packet if feed == "CTS" else self.engine.utdf_packet)(datagram, line)
        except pyocp.DataError as error:
            log.warning("refused on %s line %d: %s", feed, line, error)  # The other stream may bring it whole.

    def follow(self) -> list[asyncio.Task[None]]:
        """A restriction is logged at once. Prices change with most ticks, so they are gathered for a while."""
        self.engine.reserve(self.options.trades)
        return [
            asyncio.create_task(each_change(self.engine.watch(on="restriction"), self.log_restriction, pause=0)),
            asyncio.create_task(each_change(self.engine.watch(on=["price", "status"]), log_close, pause=0.1)),
        ]

    def log_restriction(self, close: pyocp.Close) -> None:
        standing = self.engine.short_sale(close.symbol)
        state = f"restricted until {standing.until}" if standing.restricted else "not restricted"
        log.info("%s %s: short sales %s, %s", close.date, close.symbol, state, standing.status)

    async def save(self) -> None:
        """Whatever fails here is tried again the next time. Datagrams are taken meanwhile."""
        engine = self.engine
        if self.lacks_actions:
            with logging_failure("read the corporate actions"):
                engine.add_actions(self.options.actions)
                self.lacks_actions = False
                log.info("took the corporate actions")
        with logging_failure("save"):
            health = await asyncio.to_thread(engine.health)
            await asyncio.to_thread(engine.checkpoint, self.path(engine, "checkpoint"))
            (written := self.options.folder / "health.part").write_text(json.dumps(health))
            written.replace(written.with_suffix(".json"))
            while self.ended:
                self.ended[0].official_closes().to_csv(self.path(self.ended[0], "csv"))
                self.path(self.ended.pop(0), "checkpoint").unlink(missing_ok=True)
            progress = f"{engine.date}: {health['ticks']} ticks, {health['gaps']} gaps"
            if progress != self.progress:
                log.info("saved %s", progress)
            self.progress = progress

    def next_day(self) -> pyocp.Engine:
        """If a file is bad, the day starts without it. Only the actions can be given later."""
        with logging_failure("roll with the securities and the actions"):
            return self.engine.next_day(self.options.securities, self.options.actions)
        self.lacks_actions = self.options.actions is not None
        with logging_failure("read the securities"):
            return self.engine.next_day(self.options.securities)
        return self.engine.next_day()

    async def run(self) -> None:
        loop, signals = asyncio.get_running_loop(), asyncio.Queue[int]()
        for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, signals.put_nowait, number)
        for address, (feed, line) in self.options.lines.items():
            receiver = partial(Receiver, partial(self.take, feed, line))
            await loop.create_datagram_endpoint(receiver, sock=listen(address, self.options.join))
        followers, number = self.follow(), None
        log.info("listening for %s", self.engine.date)
        while number in (None, signal.SIGUSR1):
            number = None
            with contextlib.suppress(TimeoutError):
                number = await asyncio.wait_for(signals.get(), self.options.save_every)
            await self.save()
            is_over = not self.options.date and self.engine.date < trading_day(dt.datetime.now(dt.UTC))
            if is_over or number == signal.SIGUSR1:
                for follower in followers:
                    follower.cancel()
                self.ended.append(self.engine)
                self.engine = self.next_day()
                followers = self.follow()
                await self.save()


async def each_change(watch: pyocp.Watch, tell: Callable[[pyocp.Close], None], pause: float) -> None:
    loop, woken = asyncio.get_running_loop(), asyncio.Event()
    while True:
        loop.add_reader(watch, woken.set)
        try:
            await woken.wait()
        finally:
            loop.remove_reader(watch)
        woken.clear()
        for close in watch.poll():
            tell(close)
        await asyncio.sleep(pause)


def log_close(close: pyocp.Close) -> None:
    log.info("%s %s: %s, %s, %s", close.date, close.symbol, close.price, close.method, close.status)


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
    add("folder", type=Path, help="for the checkpoints, health.json, and each day's closes")
    add("--cts", type=address, nargs="+", default=CTS, metavar="GROUP:PORT", help="streams and retransmissions")
    add("--utdf", type=address, nargs="+", action="append", default=[], metavar="GROUP:PORT", help="one line's streams")
    add("--join", metavar="INTERFACE", help="join the groups on the interface that has this address")
    add("--date", help="for a replay: the first day, which then does not roll by the clock")
    add("--trades", type=int, default=1_000_000, help="how many a day to reserve memory for")
    add("--save-every", type=float, default=5, metavar="SECONDS", help="how often to add a checkpoint")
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

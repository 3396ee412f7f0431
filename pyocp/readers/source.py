"""What every reader offers, and what the readers of one call share."""

import datetime as dt
from collections import Counter
from collections.abc import Generator, Hashable
from dataclasses import dataclass, field

from pyocp import _kernel
from pyocp.errors import DataError, UnknownFormat, counted, skippable, some, warn
from pyocp.market.flaws import Flaw, Flawed
from pyocp.market.ticks import Ticks
from pyocp.readers.containers.files import Input
from pyocp.readers.corrections import Corrections
from pyocp.readers.options import Options
from pyocp.readers.other_data import HoldsQuotes

Part = Generator[Ticks, None, None]
_SHOWN = 3


@dataclass
class BadRows:
    skip: bool
    flaws: set[Flawed] = field(default_factory=set)
    optional: bool = False  # whether the caller could have had them skipped
    count: int = 0
    first: list[str] = field(default_factory=list)
    set_aside: Counter[str] = field(default_factory=Counter)  # rows that are not bad, by why

    @property
    def wants_reason(self) -> bool:
        return len(self.first) < _SHOWN

    def add(self, reason: str, date: dt.date | None = None, symbol: str | None = None) -> None:
        """The row's date and symbol, each only if it is beyond doubt."""
        if not self.skip:
            raise DataError(skippable(reason) if self.optional else reason)
        self.flaws.add(Flawed(Flaw.SKIPPED_ROW, date, symbol))
        self.count += 1
        self.first += [reason] * self.wants_reason


class Reading:
    def __init__(self, options: Options, threads: int = 1, complete: bool = False) -> None:
        self.options, self.threads = options, threads
        self.read_ids = True
        """If not, only trades that a correction code marks have an id."""
        self.complete = complete
        """Whether the caller vouches that the input is whole."""
        self.corrections = Corrections(options.dedupe)
        self.replay = _kernel.Replay()
        self.can_skip = True
        """Whether the caller has an option to skip bad rows, which an error may then name."""
        self.old_taq = False
        self.flaws: set[Flawed] = set()
        self.whole_days: set[dt.date] = set()
        """Those that an input vouches for. Both sets are up to date once a source has finished, and threads
        only add to them."""
        self.passed_over: list[tuple[Input, UnknownFormat]] = []
        """The files of folders and zips that hold something else, each with what it is."""
        self._bad_rows: list[BadRows] = []

    def bad_rows(self) -> BadRows:
        """A tally for the next stretch of input, so that threads share none."""
        self._bad_rows.append(BadRows(self.options.skip_bad_rows, self.flaws, optional=self.can_skip))
        return self._bad_rows[-1]

    def set_aside(self) -> Counter[str]:
        """The rows that were not bad, but were not taken, by why."""
        return sum((rows.set_aside for rows in self._bad_rows), Counter[str]())

    def report(self) -> None:
        if names := [input.name for input, _ in self.passed_over]:
            kind = "quotes" if self.options.quotes else "trades"
            advice = " (for quotes, give --quotes)" * any(isinstance(why, HoldsQuotes) for _, why in self.passed_over)
            warn(f"passed over {counted(len(names), 'file')} with no {kind} that pyocp knows: {some(names)}{advice}")
        if count := sum(rows.count for rows in self._bad_rows):
            reasons = [reason for rows in self._bad_rows for reason in rows.first][:_SHOWN]
            warn(
                f"skipped {counted(count, 'bad quote' if self.options.quotes else 'bad row')}: {'; '.join(reasons)}"
                + "; ..." * (count > _SHOWN)
            )
        for why, count in self.set_aside().items():
            warn(f"set aside {counted(count, 'trade')} {why}")
        if self.replay.foreign:
            warn(f"passed over {counted(self.replay.foreign, 'packet')} of neither CTS nor UTDF")
        if self.old_taq:
            warn("before 2013-12-09 some sale conditions meant other things: all but I are read as they are today")
        if self.corrections.lone_records:
            warn(f"{counted(self.corrections.lone_records, 'cancel or correction record')} matched no marked trade")


class Source:
    """Making one reads its header. Its ticks can be read once."""

    name: str
    size = 0
    """In bytes on the disk, of which `position` have been read."""
    date: dt.date | None = None
    """The one day that it holds, if that is known before reading it."""
    amends = False
    """Whether its busts and corrections can name any trade, and not only those that it marks."""
    in_memory = False
    fingerprint: Hashable = None
    """The same for two that start with the same ticks."""

    @property
    def position(self) -> int:
        return 0

    def foresee(self) -> list[Ticks] | None:
        """Of one in memory: its busts and corrections, if they can be had without making all its ticks."""
        return None

    def parts(self, most: int) -> list[Part]:
        """Its ticks in order, as stretches that threads may read at once."""
        raise NotImplementedError

    def finish(self) -> None:
        """Warns of what only the whole shows."""

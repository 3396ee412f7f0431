"""What every reader offers, and what the readers of one call share."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Collection, Generator, Hashable, Sequence
from dataclasses import dataclass, field

from pyocp import _kernel
from pyocp.errors import DataError, UnknownFormat, counted, skippable, some
from pyocp.market import flaws
from pyocp.market.ends import End
from pyocp.market.findings import Findings, only
from pyocp.market.ticks import Ticks
from pyocp.readers.containers.files import Input
from pyocp.readers.corrections import Corrections
from pyocp.readers.lakes.keys import ONE_DAY, Keys
from pyocp.readers.lakes.selection import Glance, Selection
from pyocp.readers.options import Options
from pyocp.readers.other_data import HoldsOneVenue, HoldsQuotes, HoldsTrades
from pyocp.readers.set_aside import NEGATIVE_SIZE

Part = Generator[Ticks, None, None]
_SHOWN = 3
# Downloads and Spark leave these beside the data, and none of them ever held a tick.
_CHECKSUM_OR_MARKER = re.compile(r"(\.(md5|sha\d+|crc)|(^|/)(_SUCCESS|(MD5|SHA\d+)SUMS))$", re.IGNORECASE)


@dataclass
class BadRows:
    skip: bool
    findings: Findings = field(default_factory=Findings)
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
        self.findings.add(flaws.SKIPPED_ROW, date=date, symbols=only(symbol))
        self.count += 1
        self.first += [reason] * self.wants_reason


class Reading:
    def __init__(self, options: Options, threads: int = 1) -> None:
        self.options, self.threads, self.findings = options, threads, options.findings
        self.read_ids = True
        """If not, only trades that a correction code marks have an id, and those that may be repeats."""
        self.id_spans: Sequence[tuple[int, int]] = ()
        """The times since midnight at which a repeated trade could change a close, and so needs its id."""
        self.corrections = Corrections(options.dedupe, self.findings)
        self.replay = _kernel.Replay()
        self.can_skip = True
        """Whether the caller has an option to skip bad rows, which an error may then name."""
        self.ends: list[End] = []
        """Where each source that has been read stopped."""
        self.whole_days: set[dt.date] = set()
        """Those that an input vouches for. It is up to date once a source has finished."""
        self.passed_over: list[tuple[Input, UnknownFormat]] = []
        """The files of folders and zips that hold something else, each with what it is."""
        self.selection = Selection()
        """What is wanted. A reader may skip the rest, if it can tell that without reading it."""
        self._bad_rows: list[BadRows] = []

    def with_options(self, options: Options) -> "Reading":
        """The same reading, for one file that has options of its own."""
        return _OfOneFile(self, options)

    def bad_rows(self) -> BadRows:
        """A tally for the next stretch of input, so that threads share none."""
        tally = BadRows(self.options.skip_bad_rows, self.findings, optional=self.can_skip)
        self._bad_rows.append(tally)
        return tally

    def set_aside(self) -> Counter[str]:
        """The rows that were not bad, but were not taken, by why."""
        return sum((rows.set_aside for rows in self._bad_rows), Counter[str]())

    def note_passed_over(self, but: Collection[str] = ()) -> None:
        """Call this once the sources are open. The files that `but` names are read as something else."""
        files = [(input.name, why) for input, why in self.passed_over if input.name not in but]
        kind = "quotes" if self.options.quotes else "trades"
        other = [name for name, why in files if isinstance(why, HoldsQuotes | HoldsTrades)]
        rest = [name for name, why in files if not isinstance(why, HoldsQuotes | HoldsTrades | HoldsOneVenue)]
        feeds = [name for name, why in files if isinstance(why, HoldsOneVenue)]
        for flaw, names, advice in (
            (flaws.FILE_PASSED_OVER, [name for name in rest if not _CHECKSUM_OR_MARKER.search(name)], ""),
            (flaws.OTHER_DATA, list(filter(_CHECKSUM_OR_MARKER.search, rest)), ""),
            (flaws.OTHER_DATA, other, "" if self.options.quotes else " (for quotes, give --quotes)"),
            (flaws.OTHER_DATA, feeds, " (an exchange's own feed is no part of the consolidated tape)"),
        ):
            if names:
                text = f"passed over {counted(len(names), 'file')} with no {kind} that pyocp knows: {some(names)}"
                self.findings.add(flaw, text + advice)

    def report(self) -> None:
        """Warns of all that was found. The rows that were counted here have had their marks since they were read."""
        if count := sum(rows.count for rows in self._bad_rows):
            reasons = [reason for rows in self._bad_rows for reason in rows.first][:_SHOWN]
            noun, more = "bad quote" if self.options.quotes else "bad row", "; ..." if count > _SHOWN else ""
            self.findings.sum_up(flaws.SKIPPED_ROW, f"skipped {counted(count, noun)}: {'; '.join(reasons)}{more}")
        for why, count in self.set_aside().items():
            flaw = flaws.NEGATIVE_SIZE if why == NEGATIVE_SIZE else flaws.OTHER_DATA
            self.findings.sum_up(flaw, f"set aside {counted(count, 'trade')} {why}")
        if self.replay.foreign:
            text = f"passed over {counted(self.replay.foreign, 'packet')} of neither CTS nor UTDF"
            self.findings.add(flaws.OTHER_DATA, text)
        if count := self.corrections.lone_records:
            text = f"{counted(count, 'cancel or correction record')} matched no marked trade"
            self.findings.sum_up(flaws.UNPAIRED_RECORD, text)
        self.findings.warn()


class _OfOneFile(Reading):
    def __init__(self, whole: Reading, options: Options) -> None:
        self._whole, self.options = whole, options

    def __getattr__(self, name: str) -> object:
        """All else is looked up each time, since some of it is settled only once every source is open."""
        return getattr(self._whole, name)


class Source:
    """Making one reads its header. Its ticks can be read once."""

    name: str
    size = 0
    """In bytes on the disk, of which `position` have been read."""
    date: dt.date | None = None
    """The one day that it holds, if that is known before reading it."""
    keys = Keys()
    """What the names of its folders say of its rows."""
    amends = False
    """Whether its busts and corrections can name any trade, and not only those that it marks."""
    in_memory = False
    lacks_end_line = False
    """Whether its format ends with a line that counts the rows, and it has none. `finish` sets this."""
    ends: Sequence[End] | None = None
    """Where it stops, if that is known without watching its ticks."""
    fingerprint: Hashable = None
    """The same for two that start with the same ticks."""

    @property
    def position(self) -> int:
        return 0

    @property
    def earliest_day(self) -> dt.date | None:
        """None of its ticks is of a day before this one, if that is known before reading it."""
        return self.date or (self.keys.date and self.keys.date - ONE_DAY)

    def glance(self) -> Glance:
        """The days that its index or its first and last rows show. It cannot be read afterwards."""
        return Glance()

    def foresee(self) -> list[Ticks] | None:
        """Of one in memory: its busts and corrections, if they can be had without making all its ticks."""
        return None

    def parts(self, most: int) -> list[Part]:
        """Its ticks in order, as stretches that threads may read at once."""
        raise NotImplementedError

    def finish(self) -> None:
        """Records what only the whole shows."""

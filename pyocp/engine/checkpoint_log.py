"""What a day remembers of the checkpoints that it has written, or was loaded from."""

import threading
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from pyocp import _kernel

if TYPE_CHECKING:
    from pyocp.engine.journal import Mark

_FILES = 4  # It can add to this many files by turns. One that it has forgotten is written anew.


class Held(NamedTuple):
    """What a file holds of the day, as of one checkpoint."""

    book: _kernel.Checkpointed
    settings: dict[str, str]
    """Each of the snapshot's settings but the securities, as JSON."""
    securities: NDArray[Any]


class CheckpointLog:
    def __init__(self) -> None:
        self.unlock()
        self.names: set[bytes] = set()  # The day has all that these checkpoints hold, so their files can be replaced.
        self.files: dict[Mark, Held] = {}  # By the last mark of each, with the one used longest ago first.
        self.counts = 0, 0  # The ticks and the quotes of the last checkpoint. This alone may be read without the lock.

    def unlock(self) -> None:
        self.lock = threading.RLock()
        self.is_writing = False  # Only a signal's handler can get the lock and find this set.

    def note(self, mark: "Mark", held: Held, earlier: "Mark | None" = None) -> None:
        """A file now ends at `mark`, and no longer at `earlier`."""
        others = [(last, its) for last, its in self.files.items() if last != earlier]
        self.files = dict([*others, (mark, held)][-_FILES:])
        self.counts = held.book.ticks, held.book.quotes

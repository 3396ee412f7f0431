"""The Official Closing Price of US stocks, from the consolidated tape.

Only the names listed here are public. Every submodule is an implementation detail.
"""

from typing import TYPE_CHECKING

try:
    from pyocp._kernel import TICK_DTYPE
except ModuleNotFoundError as error:
    if error.name != "pyocp._kernel":
        raise
    raise ImportError(
        f"pyocp's C++ kernel is missing from {__path__[0]}, and there is no Python fallback. "
        "In a source checkout, build it with `pip install -e .`, or start Python from another folder."
    ) from error

from pyocp import old_pickles, pickles  # noqa: F401
from pyocp.engine import Engine, Gap, feed_message
from pyocp.engine.watch import Watch
from pyocp.errors import CallError, DataError, DataWarning, UnknownFormat  # noqa: F401
from pyocp.market.calendar import Calendar
from pyocp.market.lines import cts_line
from pyocp.pickles import _new  # noqa: F401
from pyocp.results.close import Close
from pyocp.results.closes import Closes
from pyocp.rules.announcements import Announcement
from pyocp.rules.settings import Rules
from pyocp.rules.short_sale import ShortSale
from pyocp.tapes import official_closes

if TYPE_CHECKING:
    from pyocp.explain import Explanation
else:

    def __getattr__(name: str) -> object:
        """Loads `Explanation` when it is first asked for, since most programs never need the code behind it."""
        if name != "Explanation":
            raise AttributeError(f"module 'pyocp' has no attribute {name!r}")
        from pyocp.explain import Explanation

        return Explanation

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "TICK_DTYPE",
    "Announcement",
    "Calendar",
    "CallError",
    "Close",
    "Closes",
    "DataError",
    "DataWarning",
    "Engine",
    "Explanation",
    "Gap",
    "Rules",
    "ShortSale",
    "Watch",
    "cts_line",
    "feed_message",
    "get_include",
    "official_closes",
]


def get_include() -> str:
    """The folder of pyocp's C++ headers and Cython declarations, for a compiler's include path."""
    from pathlib import Path

    package = Path(__file__).resolve().parent
    return str(package / "include" if (package / "include").is_dir() else package.parent / "csrc" / "include")


# These are not public, but stored pickles name them.
pickles.export(globals(), "_new", "UnknownFormat")

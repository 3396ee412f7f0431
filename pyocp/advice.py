"""Words advice for whoever will act on it: a flag on the command line, and a keyword in Python.

Every error, warning and note is written with flags, and passes through `for_caller` on its way out.
"""

import contextlib
import re
import threading
from collections.abc import Iterator

_SWITCHES = "all-regular|complete|dedupe|skip-bad-rows"
_WITH_A_VALUE = (
    "actions|alternate|as-of|at|codes|columns|date-order|date|decimal|impaired-symbols|impaired|input-format|listing"
    "|prior|quote-columns|quotes|securities|symbols|ticker|timezone"
)
_OF_A_CALENDAR = "closures|early-closes|sessions"
# The values that a message may show after a flag. A quoted one is already as Python would write it.
_VALUE = r"'[^']*'|\w+=[\w=,]*\w|\d[\d:.T+-]*\d|point|comma|mdy|UTC|EST"
_CHOICE = "Eastern|dmy|ymd"  # These may follow a value, as others to choose from.
_FLAG = re.compile(
    rf"(?<![^ (])--(?:(?P<switch>{_SWITCHES})|(?P<calendar>{_OF_A_CALENDAR})|(?P<name>{_WITH_A_VALUE}))(?![\w=-])"
    rf"(?(name)(?: (?P<value>{_VALUE})(?!\w)(?P<others>(?:(?:,| or) (?:{_CHOICE})\b)*))?)"
)

# An engine has methods where `official_closes` has these keywords.
_OR_A_METHOD = {
    "give --complete": "give --complete or call advance_to",
    "give this with --quotes": "give this with --quotes or to ingest_quotes",
    "(for quotes, give --quotes)": "(for quotes, give --quotes or call ingest_quotes)",
}

# This is no context variable, since the threads that read for a command would not inherit one. It is a count, since
# the threads of a cluster's worker each open and close it in their own time.
_commands = 0
_counting = threading.Lock()


@contextlib.contextmanager
def on_command_line() -> Iterator[None]:
    """While this is open, advice names flags."""
    global _commands
    with _counting:
        _commands += 1
    try:
        yield
    finally:
        with _counting:
            _commands -= 1


def names_flags() -> bool:
    return _commands > 0


def for_caller(text: str) -> str:
    if _commands or "--" not in text:
        return text
    text = text.replace("--rules-of", "in_force_on=")
    for advice, fuller in _OR_A_METHOD.items():
        text = text.replace(advice, fuller)
    return _FLAG.sub(_as_keyword, text)


def _as_keyword(flag: re.Match[str]) -> str:
    keyword = (flag["switch"] or flag["calendar"] or flag["name"]).replace("-", "_")
    if flag["switch"]:
        return f"{keyword}=True"
    if flag["calendar"]:
        return f"Calendar({keyword}=)"
    if flag["value"] is None:
        return f"{keyword}="
    value = flag["value"].strip("'")
    return f"{keyword}='{value}'" + re.sub(_CHOICE, r"'\g<0>'", flag["others"])

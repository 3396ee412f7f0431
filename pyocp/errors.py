"""What pyocp raises and warns of."""

import contextlib
import re
from collections.abc import Iterator, Sequence

from pyocp.advice import for_caller

SYMBOL_FORM = "a symbol: 1 to 16 ASCII letters, digits and suffix marks, unpadded, with a letter or digit first"


def _worded(error: Exception, message: str) -> str:
    """An error that comes from a pickle was never raised here, and keeps the words that it was stored with."""
    return message if error.__traceback__ is None else for_caller(message)


class DataError(ValueError):
    """The data is wrong or unreadable. The message says where and why."""

    def __str__(self) -> str:
        return _worded(self, super().__str__())


class DataWarning(UserWarning):
    """The data was used, but part of it was set aside or looks wrong."""

    reason = ""
    """Its stable name. The closes that it could change have the same one among their `reasons`."""


class CallError(ValueError):
    """The call is wrong, whatever the data holds: an argument has a bad value, or what it asks cannot be done."""

    def __str__(self) -> str:
        return _worded(self, super().__str__())


class UnknownFormat(DataError):
    """The input holds no ticks that pyocp can recognise. Among the files of a folder, it is passed over."""


@contextlib.contextmanager
def option(name: str, kind: type[ValueError] = CallError) -> Iterator[None]:
    """Says whose value is bad. In an option, that is a wrong call and not bad data."""
    try:
        yield
    except (DataError, CallError) as error:
        raise kind(f"{name}: {error}") from None


@contextlib.contextmanager
def adding_symbols(names: Sequence[object]) -> Iterator[None]:
    """Says which inputs were being taken if a day passes its limit of symbols, since the kernel cannot."""
    try:
        yield
    except DataError as error:
        if names and re.fullmatch(r"one day holds at most [\d,]+ symbols", error.args[0]):
            raise DataError(f"{some(names)}: {error}") from None
        raise


@contextlib.contextmanager
def without_reading_options() -> Iterator[None]:
    """For a call that takes tables, but no option to say how their numbers and dates are written."""
    try:
        yield
    except DataError as error:
        message = re.sub(r"give (--decimal|decimal=).*", "write it like 1234.50", error.args[0])
        message = re.sub(r"give (--date-order|date_order=).*", "write it like 2026-12-18", message)
        error.args = (re.sub(r", or as (--decimal|decimal=) says", "", message),)
        raise


def naive_times(where: str, *, is_int96: bool = False) -> DataError:
    if is_int96:
        why = "the times are INT96, which has no time zone, and Spark writes those in UTC"
        return DataError(f"{where}: {why}: if Spark wrote this file, give --timezone UTC")
    return DataError(f"{where}: the times have no time zone: give them one, or give --timezone UTC or Eastern")


def skippable(reason: str) -> str:
    """Of a bad row of ticks. One that another option would mend must not be skipped."""
    return reason if ": give " in reason else f"{reason} (--skip-bad-rows goes on without such rows)"


def may_be_cut(cell: str) -> str:
    return (
        f"the last line has no line end, so {cell[:80]!r} may be cut short, which could change a close: "
        "if the file is whole, give --complete"
    )


def date_problem(problem: str) -> str:
    if problem == "ambiguous":
        return "has a date that could be read in two ways: give --date-order mdy, dmy or ymd"
    return "is not a date like 2026-12-18, from 1980 to 2099, in the order of the other rows"


def amount_problem(problem: str, limit_e6: int) -> str:
    """Why a price or size is refused, to follow its value."""
    return {
        "empty": "is empty",
        "negative": "is negative",
        "too_large": f"is not below the limit of {limit_e6 // 10**6:,}",
        "too_precise": "has more than six decimals",
        "ambiguous": "could have a decimal mark or a thousands separator: give --decimal point or --decimal comma",
        "other_decimal_mark": "does not have the same decimal mark as the other rows, or as --decimal says",
    }.get(problem, "is not a finite number")


def bad_amount(name: str, value: object, problem: str, limit_e6: int) -> DataError:
    """Of a call's argument, for which no option can say what the decimal mark is."""
    why = amount_problem("unreadable" if problem == "empty" else problem, limit_e6).partition(": give ")[0]
    return DataError(f"{name} {value!r:.80} {why}")


def bad_symbol(value: object) -> DataError:
    return DataError(f"symbol {value!r} is not {SYMBOL_FORM}")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few of a list."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"

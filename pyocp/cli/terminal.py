"""What every command does on standard error: warnings, errors and progress."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import click

from pyocp import DataError, DataWarning, advice
from pyocp.errors import CallError


def printable(text: str) -> str:
    """Text from a file must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class Commands(click.Group):
    """Every error passes through here, so none can carry a file's or an argument's control codes."""

    def invoke(self, context: click.Context) -> Any:
        try:
            with advice.on_command_line():
                return super().invoke(context)
        except click.ClickException as error:
            vars(error)["message"] = printable(error.message)
            raise


def say(label: str, message: str) -> None:
    # Through sys.stderr as it is now, which a progress bar replaces so that lines go above it.
    click.echo(click.style(f"{label}: ", fg="yellow" if label == "Warning" else "red") + printable(message), sys.stderr)


@contextlib.contextmanager
def reporting(at_once: bool = False) -> Iterator[list[warnings.WarningMessage]]:
    """Shows warnings, and turns a user's mistake into a message and an exit code.

    Warnings come last, where a long table cannot hide them, unless they are wanted `at_once`.
    It yields the list of those that wait.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        if at_once:
            warnings.showwarning = lambda message, *_: say("Warning", str(message))
        try:
            yield caught
        except CallError as error:
            raise click.UsageError(str(error)) from None
        except DataError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise  # click ends quietly on it
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}") from None
        except MemoryError:
            raise click.ClickException("out of memory") from None
        finally:
            for warning in caught:
                say("Warning", str(warning.message))


@contextlib.contextmanager
def progress_bar(of_days: bool = False) -> Iterator[Callable[[int, int], None] | None]:
    """A function of (bytes or days done, total) that draws a bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("Reading"),
        progress.BarColumn(),
        progress.MofNCompleteColumn() if of_days else progress.DownloadColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)

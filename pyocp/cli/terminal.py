"""What every command does on standard error: warnings, errors and progress."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator

import click

from pyocp import DataError, DataWarning
from pyocp.errors import CallError


def printable(text: str) -> str:
    """Text from a file must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Shows warnings, and turns a user's mistake into a message and an exit code."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield
        except CallError as error:
            raise click.UsageError(printable(str(error))) from None
        except DataError as error:
            raise click.ClickException(printable(str(error))) from None
        except BrokenPipeError:
            raise  # click ends quietly on it
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(printable(f"{where}{error.strerror or error}")) from None
        except MemoryError:
            raise click.ClickException("out of memory") from None
        finally:
            for warning in caught:
                click.secho("Warning: ", fg="yellow", nl=False, err=True)
                click.echo(printable(str(warning.message)), err=True)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """A function of (bytes done, total) that draws a bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("Reading"),
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)

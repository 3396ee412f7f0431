"""`pyocp explain`."""

from pathlib import Path
from typing import Any

import click

from pyocp.cli import options
from pyocp.cli.output import emit
from pyocp.cli.terminal import progress_bar, reporting
from pyocp.errors import CallError, DataError
from pyocp.tapes.explaining import explanations
from pyocp.tapes.request import plan


@click.command(short_help="Show why a close is what it is.")
@click.argument("symbol")
@options.files
@options.shared(but=["symbols"])
@click.option("--trades", type=options.NEW_FILE, help="Write the window's trades here as CSV, each with its verdict.")
@click.option("--plot", type=options.NEW_FILE, help="Draw the last minutes here, as .png, .svg or .pdf.")
@click.option("-o", "--output", type=options.NEW_FILE, help="Write the explanation here, atomically.")
def explain(
    symbol: str,
    files: tuple[str, ...],
    prior: str | None,
    trades: Path | None,
    plot: Path | None,
    output: Path | None,
    **given: Any,
) -> None:
    """Show each step of SYMBOL's hierarchy, the trades that made its close, and what moved it afterwards.

    SYMBOL may be @FILE, for each symbol in a file.
    """
    options.check_outputs(
        [trades, plot, output], [*files, given["securities"], prior, *given["actions"], given["quotes"]]
    )
    with reporting():
        with progress_bar() as progress:
            found = explanations(files, *plan(symbols=[symbol], **given), prior, progress)
        if not found:
            raise DataError(f"{symbol} has no ticks and no reference data")
        if len(found) > len({one.close.date for one in found}) and (trades or plot):
            raise CallError(f"--trades and --plot are for one security, and {symbol} has several")
        if len(found) > 1 and (trades or plot):
            raise CallError(f"--trades and --plot are for one day, and the input has {len(found)}: give --date")
        if plot is not None:
            found[0].plot(plot)
        if trades == Path("-"):
            emit(found[0].to_csv(), None)
        elif trades is not None:
            found[0].to_csv(trades)
        if output is not None or trades != Path("-"):
            emit("\n\n\n".join(map(str, found)) + "\n", output)

"""`pyocp backfill`."""

import collections
import itertools
import sys
from pathlib import Path
from typing import Any

import click

from pyocp.backfill import backfill as run_backfill
from pyocp.cli import options
from pyocp.cli.strict import enforce
from pyocp.cli.terminal import progress_bar, reporting, say
from pyocp.errors import counted
from pyocp.tapes.request import cores


@click.command(short_help="Determine the closes of every day in a folder.")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(file_okay=False, path_type=Path), help="A folder.")
@click.option("--format", type=click.Choice(["csv", "parquet"]), default="csv", show_default=True)
@click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Local processes. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Read on this Dask cluster, whose workers must see FOLDER.")
@options.shared(but=["date", "threads"])
@options.strict
def backfill(
    folder: Path,
    output: Path,
    format: str,
    workers: int | None,
    scheduler: str | None,
    prior: str | None,
    strict: bool,
    **given: Any,
) -> None:
    """Write one file of closes for each day in FOLDER, whose files have their date in their names.

    Files of quotes may lie among them, or be given with --quotes. Run it again to resume, or to redo the days whose
    input or options have changed. It exits 1 if any trading day is missing or unreadable.
    """
    counts: collections.Counter[str] = collections.Counter()
    closes, not_final, warned_of = 0, 0, set[str]()
    with reporting(at_once=True), progress_bar(of_days=True) as progress:
        outcomes = run_backfill(folder, output, given, prior, format, workers or cores(), scheduler, progress)
        for missing, run in itertools.groupby(outcomes, lambda outcome: outcome.state == "missing"):
            if missing:
                dates, _, messages, *_ = zip(*run, strict=True)
                counts["missing"] += len(dates)
                span = f"{dates[0]} to {dates[-1]}" if len(dates) > 1 else dates[0]
                say("Error", f"{span}: there is no file for {counted(len(dates), 'trading day')}")
                for message in itertools.chain(*messages):
                    say("Warning", message)
                continue
            for date, state, lines, count, unsure, reasons in run:
                closes, not_final, warned_of = closes + count, not_final + unsure, warned_of | reasons
                counts[state] += 1
                for message in lines:
                    say(*(("Error", f"{date}: {message}") if state == "failed" else ("Warning", message)))
                if progress is None:
                    click.echo(f"{date}: {state}", err=True)
    click.echo("Days: " + ", ".join(f"{count:,} {state}" for state, count in counts.items()) + ".", err=True)
    if counts["missing"] or counts["failed"]:
        sys.exit(1)
    if strict:
        enforce(closes, not_final, warned_of)

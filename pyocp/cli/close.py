"""`pyocp close`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import pyocp
from pyocp.atomic import write_atomically
from pyocp.cli.table import format_table
from pyocp.cli.terminal import progress_bar, reporting
from pyocp.readers.formats import FORMATS

_Command = Callable[..., None]
_FILE = click.Path(exists=True, dir_okay=False)


def _listed(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
    """Comma-separated, given once or many times."""
    items = [item.strip() for value in values for item in value.split(",") if item.strip()]
    if values and not items:
        raise click.BadParameter("the list is empty")
    return items or None


def _list_option(name: str, metavar: str, help: str) -> Callable[[_Command], _Command]:
    return click.option(name, metavar=metavar, multiple=True, callback=_listed, help=help)


@click.command(short_help="Determine official closes from files of trades.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(exists=True, allow_dash=True))
@click.option("--date", metavar="DATE", help="Only this trading day; also the date of times that have none.")
@click.option("--securities", type=_FILE, help="A TAQ master file, or a table with symbol and listing.")
@click.option("--listing", metavar="EXCHANGE", help="The listing market of securities that are given none.")
@click.option("--prior", type=_FILE, help="The prior day's closes: its output, or a table with symbol and price.")
@_list_option("--symbols", "A,B", "Only these securities.")
@_list_option("--impaired", "EXCHANGE[,...]", "Exchanges that cannot run their closing auction.")
@click.option("--at", metavar="TIME", help="When the impairment was determined, Eastern time.")
@click.option("--alternate", metavar="EXCHANGE", help="The alternate exchange, if not the rule's default.")
@_list_option("--impaired-symbols", "A,B", "The impaired securities, if not all that the exchange lists.")
@click.option("--as-of", metavar="TIME", help="Use only the ticks reported by this time.")
@_list_option("--closures", "DATE[,...]", "Market closures that the calendar does not know of.")
@click.option("--input-format", type=click.Choice(list(FORMATS)), help="Default: recognised from the content.")
@click.option("--columns", metavar="FIELD=NAME[,...]", help="Your names for columns, as in price=px,time=ts.")
@click.option("--ticker", metavar="SYMBOL", help="The symbol of input that names none.")
@click.option("--timezone", metavar="ZONE", help="The zone of times that name none. Default: Eastern.")
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, where the input leaves it open."
)
@click.option("--date-order", type=click.Choice(["mdy", "dmy", "ymd"]), help="How to read a date like 03/04/2026.")
@click.option("--all-regular", is_flag=True, help="Input without sale conditions holds only regular trades.")
@click.option("--dedupe", is_flag=True, help="Count a repeated trade once.")
@click.option("--skip-bad-rows", is_flag=True, help="Go on past bad rows of ticks, and report them.")
@click.option("--threads", type=click.IntRange(min=1), metavar="N", help="Default: one for each core, up to 8.")
@click.option(
    "--format",
    type=click.Choice(["table", "csv", "json"]),
    help="Default: a table on a terminal, JSON for -o FILE.json, else CSV.",
)
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="Write here, atomically.")
def close(
    files: tuple[str, ...], closures: list[str] | None, format: str | None, output: Path | None, **options: Any
) -> None:
    """Determine the official close of every security in FILE..., and say why.

    Reads TAQ, Polygon, Alpaca, Lean and pyocp's own ticks, as text, JSON or Parquet, and captures of CTS and
    UTDF, plain or compressed.
    FILE may be a folder, or - for standard input.

    \b
    Examples:
      pyocp close EQY_US_ALL_TRADE_20250701.gz --securities EQY_US_ALL_REF_MASTER_20250701.gz
      pyocp close trades.csv --listing NYSE --impaired NYSE --at 15:20
    """
    if output is not None:
        _check_output(output, [*files, options["securities"]])
    if format is None and output is not None:
        format = "json" if output.suffix.lower() == ".json" else "csv"
    format = format or ("table" if sys.stdout.isatty() else "csv")
    with reporting():
        with progress_bar() as progress:
            calendar = pyocp.Calendar(closures=closures or ())
            closes = pyocp.official_closes(files, calendar=calendar, progress=progress, **options)
        text = format_table(closes) if format == "table" else closes.to_csv() if format == "csv" else closes.to_json()
        if output is None:
            click.echo(text, nl=False)
        else:
            with write_atomically(output) as file:
                file.write(click.unstyle(text).encode())


def _check_output(output: Path, inputs: list[str | None]) -> None:
    """Before the reading, which can take minutes."""
    if not output.parent.is_dir():
        raise click.BadParameter(f"the folder {output.parent} does not exist", param_hint="-o")
    if output.is_file() and any(path and Path(path).exists() and output.samefile(path) for path in inputs):
        raise click.BadParameter(f"{output} is also an input, and would be overwritten", param_hint="-o")

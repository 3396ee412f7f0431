"""`pyocp close`."""

from pathlib import Path
from typing import Any

import click

import pyocp
from pyocp.cli import options
from pyocp.cli.output import chosen_format, emit
from pyocp.cli.strict import enforce, reasons_of
from pyocp.cli.table import format_table
from pyocp.cli.terminal import progress_bar, reporting
from pyocp.results.atomic import write_atomically
from pyocp.results.parquet import as_parquet


@click.command(short_help="Determine official closes from files of trades.")
@options.files
@options.shared()
@options.output
@options.strict
@click.option("--prints", type=options.NEW_FILE, help="Write the M prints of the impaired exchanges here, as ticks.")
def close(
    files: tuple[str, ...], format: str | None, output: Path | None, strict: bool, prints: Path | None, **given: Any
) -> None:
    """Determine the official close of every security in FILE..., and say why.

    Reads TAQ, Polygon, Alpaca, Lean and pyocp's own ticks, as text, JSON or Parquet, and captures of CTS and UTDF,
    plain or compressed. FILE may be a folder, or - for standard input.

    \b
    Examples:
      pyocp close EQY_US_ALL_TRADE_20250701.gz --securities EQY_US_ALL_REF_MASTER_20250701.gz
      pyocp close trades.csv --securities securities.csv --quotes quotes.csv
      pyocp close trades.csv --listing NYSE --impaired NYSE --at 15:20
    """
    options.check_outputs([output, prints], [*files, given["securities"], *given["actions"], given["quotes"]])
    if prints is not None and not given["impaired"]:
        raise click.UsageError("--prints needs --impaired")
    parquet = output if format is None and output is not None and output.suffix.lower() == ".parquet" else None
    format = chosen_format(format, None if parquet else output)
    with reporting() as caught:
        with progress_bar() as progress:
            closes = pyocp.official_closes(files, progress=progress, **given)
        if prints is not None:
            closes.to_prints(prints)
        if parquet:
            with write_atomically(parquet) as file:
                file.write(as_parquet(closes))
        elif format == "table":
            emit(format_table(closes), output)
        else:
            emit(closes.to_csv() if format == "csv" else closes.to_json(), output)
    if strict:
        enforce(len(closes), int((closes.to_numpy()["status"] != "final").sum()), reasons_of(caught))

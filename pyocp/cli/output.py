"""Where a command's result goes, and its forms."""

import csv
import io
import json
import sys
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from pyocp.results.atomic import write_atomically
from pyocp.results.text_table import aligned_prices, lay_out


def chosen_format(format: str | None, output: Path | None) -> str:
    if output is not None and output.suffix.lower() in (".parquet", ".xlsx", ".gz", ".zip", ".zst"):
        raise click.UsageError(f"{output}: this is written as plain text, which its name would belie")
    if format is None and output is not None:
        return "json" if output.suffix.lower() == ".json" else "csv"
    return format or ("table" if sys.stdout.isatty() else "csv")


def emit(text: str, output: Path | None) -> None:
    if output is None:
        click.echo(text, nl=False)
        return
    with write_atomically(output) as file:
        file.write(click.unstyle(text).encode())


def styled(lines: list[str]) -> str:
    return "\n".join([click.style(lines[0], underline=True), *lines[1:], ""])


def json_members(fields: Sequence[str], row: Sequence[Any]) -> str:
    values = (f"{cell:f}" if isinstance(cell, Decimal) else json.dumps(cell, default=str) for cell in row)
    return ", ".join(f'"{name}": {value}' for name, value in zip(fields, values, strict=True))


def format_rows(fields: Sequence[str], rows: Sequence[Sequence[Any]], format: str) -> str:
    """Decimals keep every digit, and None is an empty cell."""
    if format == "json":
        return "[" + ",".join(f"\n{{{json_members(fields, row)}}}" for row in rows) + "\n]\n"
    if format == "csv":
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows([fields, *rows])
        return text.getvalue()

    def column(cells: Sequence[Any]) -> list[str]:
        return (
            aligned_prices(cells) if all(isinstance(cell, Decimal | None) for cell in cells) else list(map(str, cells))
        )

    names = [name.replace("basis_points", "bp").replace("_", " ").capitalize() for name in fields]
    return styled(lay_out(dict(zip(names, map(column, zip(*rows, strict=True)), strict=True)))) if rows else ""


def emit_report(
    fields: Sequence[str], rows: Sequence[Sequence[Any]], summary: str, format: str | None, output: Path | None
) -> None:
    """A summary follows a table, and stays out of CSV and JSON."""
    format = chosen_format(format, output)
    text = format_rows(fields, rows, format)
    emit(text + "\n" * bool(text) + summary + "\n" if format == "table" else text, output)
    if format != "table":
        click.echo(summary, err=True)

"""`pyocp announce`."""

import json

import click

import pyocp
from pyocp.cli import options
from pyocp.cli.terminal import reporting
from pyocp.errors import option


@click.command(short_help="Write the announcement that an impaired exchange must make.")
@options.shared("impaired", "at", "alternate", "impaired_symbols", "calendar", "sessions", required=["impaired", "at"])
@click.option("--date", metavar="DATE", required=True, help="The trading day.")
@click.option("--format", type=click.Choice(["text", "json"]), default="text")
def announce(
    impaired: list[str],
    at: str,
    alternate: str | None,
    impaired_symbols: list[str] | None,
    calendar: pyocp.Calendar,
    date: str,
    format: str,
) -> None:
    """Write what NYSE Rule 123C(1)(e)(iv) has an impaired exchange announce. It needs no tape."""
    with reporting(), option("the impairment"):
        engine = pyocp.Engine(date, calendar=calendar)
        for exchange in impaired:
            engine.declare_impaired(exchange, at, alternate=alternate, symbols=impaired_symbols)
    found = engine.announcements()
    if format == "json":
        click.echo(json.dumps([one._asdict() for one in found], indent=2, default=lambda time: time.isoformat()))
    else:
        click.echo("\n\n\n".join(map(str, found)))

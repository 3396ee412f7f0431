"""`pyocp announce`."""

import collections
import json
from collections.abc import Sequence
from typing import Any

import click

from pyocp.cli import options
from pyocp.cli.terminal import reporting
from pyocp.engine.day import Day
from pyocp.errors import CallError, some
from pyocp.market import flaws
from pyocp.market.exchanges import exchange_name
from pyocp.market.findings import notice
from pyocp.market.symbol_lists import is_range
from pyocp.rules.announcements import Announcement
from pyocp.tapes.request import plan

_SHARED = ("impaired", "at", "alternate", "impaired_symbols", "securities", "calendar", "sessions", "rules")


@click.command(short_help="Write the announcement that an impaired exchange must make.")
@options.shared(*_SHARED, required=["impaired", "at"])
@click.option("--date", metavar="DATE", required=True, help="The trading day.")
@click.option("--format", type=click.Choice(["text", "json"]), default="text")
def announce(format: str, **given: Any) -> None:
    """Write what NYSE Rule 123C(1)(e)(iv) has an impaired exchange announce. It needs no tape.

    Given --securities, each exchange announces only those of --impaired-symbols that it lists.
    """
    with reporting():
        request, reading = plan(**given)
        reading.findings.warn()
        assert request.date is not None
        for failure in request.outage.failures:
            if failure.date not in (None, request.date):
                raise CallError(f"--at {failure.at} is not on the trading day {request.date}")
        day = request.day(request.date, request.date)
        found = day.announcements()
        if request.securities is not None:
            day.warn_of_unlisted(ranges=True)
        _warn_of_misplaced(day, found)
        if format == "json":
            click.echo(json.dumps([one._asdict() for one in found], indent=2, default=lambda time: time.isoformat()))
        else:
            click.echo("\n\n\n".join(map(str, found)))


def _warn_of_misplaced(day: Day, found: Sequence[Announcement]) -> None:
    """Warns of an exchange that has no symbol to announce, and of a symbol that several exchanges announce."""
    if silent := sorted({exchange_name(one.exchange) for one in day.declared} - {one.exchange for one in found}):
        notice(
            flaws.IMPAIRS_NOTHING, f"none of --impaired-symbols is listed on {some(silent)}, so it announces nothing"
        )
    counts = collections.Counter(entry for one in found for entry in one.securities or () if not is_range(entry))
    if shared := [symbol for symbol, count in counts.items() if count > 1]:
        notice(flaws.ANNOUNCED_BY_ALL, f"each exchange announces {some(shared)}: give their listings in --securities")

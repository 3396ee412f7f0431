"""`pyocp verify` and `pyocp drill`."""

import statistics
import sys
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from pyocp.cli import options
from pyocp.cli.output import emit_report
from pyocp.cli.strict import enforce, reasons_of
from pyocp.cli.terminal import progress_bar, reporting
from pyocp.engine.day import Day
from pyocp.errors import CallError, DataError, counted, option, some
from pyocp.market import flaws
from pyocp.market.exchanges import market_letter
from pyocp.market.findings import notice
from pyocp.market.securities import PROVISIONAL
from pyocp.market.symbol_lists import expanded
from pyocp.readers.reference.closes import read_closes
from pyocp.results.close import Close
from pyocp.results.closes import Closes
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.evidence import Evidence
from pyocp.rules.rulebook import RULEBOOK
from pyocp.rules.settings import Rules
from pyocp.tapes import comparisons, drills
from pyocp.tapes.outage import exchanges_in
from pyocp.tapes.request import plan
from pyocp.tapes.run import Run

DIFFERENCES_FOUND = 3


def _spread(distances: Sequence[tuple[Decimal | None, str]]) -> str:
    sizes = sorted((abs(distance), symbol) for distance, symbol in distances if distance is not None)
    parts = [f"{len(distances) - len(sizes):,} with no price"] * (len(sizes) < len(distances))
    if sizes:
        median, (largest, symbol) = statistics.median(size for size, _ in sizes), sizes[-1]
        parts.insert(0, f"median {median:.2f} bp, largest {largest} bp ({symbol})")
    return ", ".join(parts)


def _by_status(unsure: Sequence[Close]) -> list[str]:
    """A close that agrees today may yet change, or may agree by chance."""
    groups = {
        status: [close.symbol for close in unsure if close.status == status] for status in ("provisional", "doubtful")
    }
    return [f"{len(symbols):,} of them {status}: {some(symbols)}" for status, symbols in groups.items() if symbols]


@click.command(short_help="Compare closes with the published ones.")
@options.files
@click.option("--against", type=options.FILE, help="Compare with these closes: a table with symbol, price and date.")
@options.shared()
@options.output
@options.strict
def verify(
    files: tuple[str, ...],
    against: str | None,
    prior: str | None,
    format: str | None,
    output: Path | None,
    strict: bool,
    **given: Any,
) -> None:
    """List the closes that differ from those that the listing markets published, or from --against.

    It sums up its results by method, says how many of the closes are not final, and exits 3 if any differs.
    """
    options.check_outputs([output], [*files, against, given["securities"], prior, *given["actions"], given["quotes"]])
    with reporting() as caught:
        with progress_bar() as progress:
            request, reading = plan(**given)
            closes = Closes(days := Run(request, reading, prior, progress).closes(files))
        expected = None if against is None else read_closes(against, sorted({c.date for c in closes}), reading.options)
        reading.findings.warn()
        wanted = {*request.symbols, *(close.symbol for close in closes)} if request.symbols else set()
        compared = [one for one in comparisons.compare(days, expected) if not wanted or one.symbol in wanted]
        if not compared:
            why = f"{against} has none of them" if against else "no listing market published one: give --against"
            raise DataError(f"none of the {counted(len(closes), 'close')} could be compared, since {why}")
        total = len({(one.date, one.symbol) for each in (closes, compared) for one in each})
        differing = [one for one in compared if one.determined != one.expected]
        summary = (
            f"Compared {len(compared):,} of {counted(total, 'close')}: "
            f"{len(compared) - len(differing):,} the same, {len(differing):,} different"
        )
        if differing:
            summary += f"; {_spread([(one.basis_points, one.symbol) for one in differing])}"
        keys = {(one.date, one.symbol) for one in compared}
        unsure = [close for close in closes if close.status != "final" and (close.date, close.symbol) in keys]
        summary = "\n  ".join([summary + ".", *comparisons.by_method(compared, closes), *_by_status(unsure)])
        emit_report(comparisons.Comparison._fields, differing, summary, format, output)
    if differing:
        sys.exit(DIFFERENCES_FOUND)
    if strict:
        enforce(len(compared), len(unsure), reasons_of(caught))


@click.command(short_help="Replay an ordinary day as if an exchange were impaired.")
@options.files
@options.shared(but=["at"], required=["impaired"])
@options.output
def drill(
    files: tuple[str, ...],
    impaired: list[str],
    alternate: str | None,
    impaired_symbols: list[str] | None,
    prior: str | None,
    format: str | None,
    output: Path | None,
    **given: Any,
) -> None:
    """Show how far the close would have been from the real one, had --impaired failed early or late.

    Early is at or before 15:00, when an alternate exchange stands in. Late is after that, when the VWAP applies.
    It is a rehearsal, so it applies the newest rules to a day of any date.
    """
    options.check_outputs([output], [*files, given["securities"], prior, *given["actions"], given["quotes"]])
    with reporting():
        exchanges = [letter for group in impaired for letter in exchanges_in(group)]
        named = alternate and market_letter(alternate)
        if named in exchanges:
            raise CallError(f"{alternate} is impaired, so it cannot be the alternate exchange")
        with option("--impaired-symbols"):
            symbols = None if impaired_symbols is None else expanded(impaired_symbols, ranges=True)
        rows: list[drills.Drilled] = []
        given["rules"] = given["rules"] or Rules(in_force_on=max(period.since for period in RULEBOOK))

        def on_day(day: Day, evidence: Evidence, real: DayCloses) -> None:
            if (real.status == PROVISIONAL).any():
                notice(
                    flaws.USES_UNSURE_CLOSES, f"{real.date}: the closes are provisional, so the real ones are not known"
                )
            rows.extend(drills.drill(day, real, exchanges, named, symbols))

        with progress_bar() as progress:
            Run(*plan(**given), prior, progress, on_day=on_day).closes(files)
        if not rows:
            which = "none of --impaired-symbols" if symbols else "no security"
            names = " or ".join(impaired)
            raise DataError(f"{which} is listed on {names}, going by --securities and --listing")
        summary = [
            f"Distance from the real close, over {counted(len(rows), 'close')}:",
            f"  impaired early: {_spread([(row.early_basis_points, row.symbol) for row in rows])}",
            f"  impaired late:  {_spread([(row.late_basis_points, row.symbol) for row in rows])}",
        ]
        emit_report(drills.Drilled._fields, rows, "\n".join(summary), format, output)

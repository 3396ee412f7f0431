"""`pyocp demo`: a synthetic day. Every symbol, trade and quote in it is made up."""

from pathlib import Path

import click

import pyocp
from pyocp.cli import options
from pyocp.cli.table import format_table
from pyocp.cli.terminal import reporting

# time, symbol, price, size, conditions, exchange, id
_TRADES = (
    ("15:59:58", "AUCTION", "48.12", 200, "@", "P", 1),
    ("16:00:00.3", "AUCTION", "48.10", 91_000, "@6 X", "Q", 1),
    ("16:00:00.4", "AUCTION", "48.10", 91_000, "@  M", "Q", 2),
    ("15:58:10", "ALTERNATE", "25.04", 300, "", "Z", 1),
    ("16:00:00.1", "ALTERNATE", "25.05", 42_000, " 6  ", "P", 1),
    ("16:00:00.2", "ALTERNATE", "25.05", 42_000, "   M", "P", 2),
    ("15:53:40", "BUSTED", "10.08", 200, "", "V", 1),
    ("15:54:25", "BUSTED", "10.05", 100, "", "K", 2),
    ("15:55:20", "BUSTED", "10.02", 200, "", "Q", 1),
    ("15:56:00", "BUSTED", "10.00", 300, "", "K", 3),
    ("15:56:35", "BUSTED", "9.97", 40, "   I", "K", 4),
    ("15:57:05", "BUSTED", "9.98", 400, "", "Z", 1),
    ("15:57:30", "BUSTED", "9.70", 500, "", "D", 7),
    ("15:58:00", "BUSTED", "10.12", 12, "   I", "D", 8),
    ("15:58:30", "BUSTED", "10.01", 200, "", "P", 1),
    ("15:59:05", "BUSTED", "9.91", 900, "   B", "D", 9),
    ("15:59:40", "BUSTED", "10.04", 100, " F  ", "Z", 2),
    ("16:00:00.2", "BUSTED", "10.05", 300, " 6  ", "Q", 2),
    ("13:12:00", "QUIET", "7.31", 100, "", "V", 1),
    ("11:45:00", "ODDLOTS", "310.40", 3, "   I", "D", 1),
    ("15:20:00", "THIN", "3.18", 100, "@", "Q", 1),
    ("15:41:00", "THIN", "3.21", 100, "@", "K", 1),
    ("15:56:30", "FUND", "50.10", 100, "", "Z", 1),
)
# time, bid, offer
_QUOTES = (("12:30", "49.98", "50.02"), ("15:57", "45.00", "55.10"), ("15:57:30", "50.03", "50.09"), ("16:01", 0, 0))


def demo_day() -> pyocp.Engine:
    engine = pyocp.Engine("2026-12-18", listing="NYSE")
    engine.add_security("AUCTION", "Nasdaq")
    engine.add_security("THIN", "Nasdaq")
    engine.add_security("MOVED", "Nasdaq", transfer_close="61.75")
    engine.add_security("NEW", "Nasdaq", derived_price="18.00")
    engine.add_security("ODDLOTS", prior_close="309.85")
    engine.add_security("UNTRADED")
    engine.add_security("FUND", "Arca", etp=True)
    engine.declare_impaired("NYSE", at="14:10")
    for time, symbol, *rest in _TRADES:
        engine.trade(symbol, time, *rest)  # type: ignore[arg-type]
    for time, bid, offer in _QUOTES:
        engine.quote("FUND", time, bid, offer)
    engine.bust("BUSTED", "16:20", "D", 7)
    return engine


@click.command()
@click.option("--plot", type=options.NEW_FILE, help="Also draw the last minutes of BUSTED here.")
def demo(plot: Path | None) -> None:
    """Run a small synthetic day. It needs no files."""
    engine = demo_day()
    click.echo(
        "A synthetic day: every symbol, trade and quote is made up.\n"
        "Nasdaq and NYSE Arca close as usual. At 14:10, NYSE finds that it cannot run its closing auction.\n"
    )
    click.echo(format_table(engine.official_closes()))
    before, after = engine.vwap("BUSTED", as_of="16:15"), engine.vwap("BUSTED")
    click.echo(f"BUSTED had a VWAP of {before} at 16:15. A bust of 500 shares at 9.70 moved it to {after} at 16:20.")
    click.echo(
        "FUND had no auction, so Arca blends the midpoints of its last five minutes of quotes with its last sale."
    )
    if plot is not None:
        with reporting():
            engine.official_close("BUSTED").explain().plot(plot)

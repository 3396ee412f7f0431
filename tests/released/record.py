"""Records a release: its interface, and each kind of thing that its users may have stored. All data is synthetic.

Usage, with that release installed: python tests/released/record.py

A released folder never changes. If it exists, the lines of the interface that it lacks go into a supplement beside it.
"""

import dataclasses
import datetime as dt
import importlib.metadata
import io
import json
import os
import pickle
import shutil
import warnings
from pathlib import Path

from click.testing import CliRunner
from interface import DAY, OUTAGE, ROOT, SECURITIES, TICKS, interface

import pyocp
from pyocp import venues
from pyocp.cli import main

NEXT_DAY = str(ROOT / "examples/next_day.csv")
INPUT_TIME = 1_800_000_000  # a backfill knows its files by their times, which git does not keep


def raised(call):
    try:
        call()
    except ValueError as error:
        return error
    raise AssertionError("it raised nothing")


def samples():
    """One of every public class that pickles, and of each that those return."""
    rules = pyocp.Rules(vwap_decimals=4, vwap_rounding="down", alternate_cutoff=dt.time(14))
    calendar = pyocp.Calendar(closures=["2026-12-22"], early_closes={"2026-12-23": "14:15"})
    engine = pyocp.Engine("2026-12-18", listing="NYSE", rules=rules, calendar=calendar)
    engine.add_security("XYZ", prior_close=12, short_sale_restricted=True)
    engine.declare_impaired("NYSE", "13:20", symbols=["XYZ", "QUIET"])
    engine.ingest(TICKS)
    why = engine.official_close("XYZ").explain()
    fund = pyocp.Engine(
        "2026-12-18", listing="Arca", quotes=True, rules=pyocp.Rules(arca_blend_weights=(50, 40, 30, 20, 0))
    )
    fund.ingest(ROOT / "examples/funds.csv")
    fund.ingest_quotes(ROOT / "examples/quotes.csv")
    fund.add_security("XYZ")
    arca = venues.Arca("2016-01-11", "XYZ", prior_close=10)
    events = arca.enter("15:00", "a", "buy", 100, "10.01") + arca.enter("15:01", "b", "sell", 300, type="moc")
    imbalance, quote = arca.imbalance(), arca.bbo()
    arca.advance("16:01")
    options = {"securities": SECURITIES, "impaired": "NYSE", "at": "2026-12-18 15:20"}
    with warnings.catch_warnings(action="ignore"):
        return {
            "Announcement": engine.announcements()[0],
            "Calendar": calendar,
            "Close": why.close,
            "Close, provisional": engine.official_close("XYZ", as_of="15:57"),
            "Closes": pyocp.official_closes([TICKS, NEXT_DAY], **options),
            "Closes, provisional": engine.official_closes(as_of="15:57"),
            "DataError": pyocp.DataError("bad"),
            "DataError of a format": raised(lambda: pyocp.official_closes(io.StringIO("a,b\n1,2\n"))),
            "DataWarning": pyocp.DataWarning("odd"),
            "Engine": engine,
            "Engine with quotes": fund,
            "Explanation": why,
            "Explanation with quotes": fund.official_close("FUND").explain(),
            "Gap": pyocp.Gap("CTS", 1, "", 2, 3),
            "Rules": rules,
            "ShortSale": why.short_sale,
            "ValueError of a call": raised(lambda: pyocp.Engine("2026-12-19")),
            "functions": [pyocp.official_closes, pyocp.feed_message, pyocp.get_include],
            "ArcaRules": venues.ArcaRules(),
            "Auction": arca.auctions[-1],
            "Event": events[0],
            "Imbalance": imbalance,
            "Quote": quote,
        }


def described(value):
    """What a program can read of it, as JSON."""
    if isinstance(value, pyocp.Engine):
        return {"rules": described(value.rules), "stats": value.stats(), "short": described(value.short_sale("XYZ"))}
    if isinstance(value, pyocp.Closes):
        final = not any(close.provisional for close in value)
        return {"closes": described(list(value)), "prints": value.to_prints() if final else None}
    if isinstance(value, pyocp.Calendar):
        return [str(value.closing_time(f"2026-12-{day}")) for day in range(21, 26)]
    if isinstance(value, Exception):
        return [str(value), isinstance(value, pyocp.DataError), isinstance(value, ValueError)]
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        trades = {"trades": value.to_csv()} if hasattr(value, "to_csv") else {}
        return {name: described(getattr(value, name)) for name in names} | trades
    if hasattr(value, "_fields"):
        return {name: described(field) for name, field in value._asdict().items()}
    if isinstance(value, list | tuple):
        return [described(item) for item in value]
    return value.__name__ if callable(value) else str(value)


def run(*arguments):
    assert CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False).exit_code == 0


def record(folder):
    (folder / "pickles").mkdir(parents=True)
    (folder / "interface.txt").write_text("\n".join(interface()) + "\n")
    found = samples()
    for name, value in found.items():
        (folder / "pickles" / f"{name.replace(',', '').replace(' ', '-')}.pickle").write_bytes(pickle.dumps(value))
    by_file = {name.replace(",", "").replace(" ", "-"): described(value) for name, value in found.items()}
    (folder / "pickles.json").write_text(json.dumps(by_file, indent=1) + "\n")

    for format in ("csv", "json", "parquet"):
        run("close", *DAY, *OUTAGE, "-o", folder / f"closes.{format}")
        run("close", *DAY, "--as-of", "15:58", "-o", folder / f"provisional.{format}")

    (folder / "backfill/in").mkdir(parents=True)
    for source, date in ((TICKS, "2026-12-18"), (NEXT_DAY, "2026-12-21")):
        os.utime(shutil.copyfile(source, folder / f"backfill/in/{date}.csv"), (INPUT_TIME, INPUT_TIME))
    os.utime(securities := shutil.copyfile(SECURITIES, folder / "backfill/securities.csv"), (INPUT_TIME, INPUT_TIME))
    for format in ("csv", "parquet"):
        out = folder / "backfill" / format
        run("backfill", folder / "backfill/in", "-o", out, "--securities", securities, "--format", format)


def supplement_of(folder):
    return folder.with_name(f"{folder.name}-supplement.txt")


def supplement(folder):
    lacking = set(interface()) - set((folder / "interface.txt").read_text().splitlines())
    supplement_of(folder).write_text("".join(f"{line}\n" for line in sorted(lacking)))


if __name__ == "__main__":
    release = Path(__file__).with_name(importlib.metadata.version("pyocp"))
    if release.exists():
        supplement(release)
    else:
        record(release)

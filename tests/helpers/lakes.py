"""A small synthetic market over some days, and the ways to lay it out as a lake. No trade in it is real."""

import csv
import datetime as dt
import itertools
import random
from urllib.parse import quote

import polars as pl
from support import SECOND

from pyocp.market import clock

DAYS = [dt.date(2026, 11, 30), dt.date(2026, 12, 1), dt.date(2026, 12, 2), dt.date(2026, 12, 3)]
# As the files spell them, each with a spelling that a caller might use.
ODD_SYMBOLS = {"BRK.B": "BRK-B", "BCpC": "BC-PC", "GOOGL": "GOOG.L", "A": "a", "NA": "NA", "OLD": "NEW", "NEW": "NEW"}
RENAME = {"date": [str(DAYS[2])], "symbol": ["NEW"], "old_symbol": ["OLD"]}
SYMBOLS = [*ODD_SYMBOLS, *("".join(letters) for letters in itertools.product("DKS", "ABCDEFGH", "XY"))]
DAMAGE = ["none", "none", "lost venue", "lost closes", "one venue", "stops early", "in cents"]


def rows_of(text: str) -> list[dict[str, str]]:
    """The rows of closes in CSV, without `as_of`, which is the time of the latest tick that was read."""
    return [row | {"as_of": ""} for row in csv.DictReader(text.splitlines())]


def market(seed: int, damage: str = "none") -> pl.DataFrame:
    """On each day, a security may have no ticks, no close, or only an odd lot. Some closing prints are busted late."""
    rng, rows = random.Random(seed), []
    venues = "N" if damage == "one venue" else "DQNPZKYJ"

    def add(day, seconds, symbol, cents, conditions, exchange, action="trade", id=None):
        time = clock.at(day, dt.time()) + int(seconds * SECOND)
        price = cents if damage == "in cents" else cents / 100
        rows.append((time, symbol, action, float(price), 500, conditions, exchange, id or len(rows) + 1))

    for day, symbol in itertools.product(DAYS, SYMBOLS):
        kind = rng.choices(["closed", "unclosed", "absent", "odd lot", "busted"], [14, 2, 2, 1, 1])[0]
        if kind == "absent" or symbol == ("OLD" if day >= DAYS[2] else "NEW"):
            continue
        for _ in range(rng.randint(1, 12)):
            seconds, conditions = rng.uniform(34_200, 57_599), "I" * (kind == "odd lot")
            add(day, seconds, symbol, rng.randint(950, 1080), conditions, rng.choice(venues))
        if kind in ("closed", "busted") and not (damage == "lost closes" and symbol > "K"):
            add(day, 57_601, symbol, rng.randint(980, 1020), "6", "N")
            if kind == "busted":
                add(day, 19.5 * 3600, symbol, 0, "", "N", "bust", len(rows))
        if rng.random() < 0.2:
            add(day, rng.uniform(58_600, 72_000), symbol, 1000, "T", venues[0])
    names = ["time", "symbol", "action", "price", "size", "conditions", "exchange", "id"]
    ticks = pl.DataFrame(rows, names, orient="row").sort("time", maintain_order=True)
    ticks = ticks.with_columns(pl.col("time").cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone("America/New_York"))
    if damage == "lost venue":
        return ticks.filter(pl.col("exchange") != "K")
    return (
        ticks.filter(pl.col("time").dt.hour() * 60 + pl.col("time").dt.minute() < 965)
        if damage == "stops early"
        else ticks
    )


def write(ticks: pl.DataFrame, folder, keys, *, order="time", format="parquet", zone="America/New_York", clock=False):
    """Writes a file under each value of `keys`, without their columns. `zone` is the one whose dates cut the lake."""
    local = pl.col("time").dt.convert_time_zone(zone)
    values = {"date": local.dt.date(), "year": local.dt.year(), "month": local.dt.month(), "day": local.dt.day()}
    ticks = ticks.with_columns(**{key: values[key] for key in keys if key in values})
    if order != "time":
        ticks = ticks.sort(*[pl.col("time").dt.date()] * (order == "day and symbol"), "symbol", maintain_order=True)
    if clock:
        ticks = ticks.with_columns(pl.col("time").dt.time())
    for names, part in (ticks.partition_by(keys, as_dict=True, include_key=False) if keys else {(): ticks}).items():
        path = folder.joinpath(*(f"{key}={quote(str(name), safe='')}" for key, name in zip(keys, names, strict=True)))
        path.mkdir(parents=True)
        if format == "parquet":
            part.write_parquet(path / "0.parquet", row_group_size=60)
        elif format == "arrow":
            part.write_ipc(path / "0.arrow")
        else:
            part.write_csv(path / "0.csv")
    return folder

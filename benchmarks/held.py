"""The synthetic day's trades as people hold them, and the short Polars query that each would otherwise write.

Every listing market is impaired late, so that a close is the VWAP of the last five minutes, or else the last sale.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import peers
import polars as pl
import synthetic
from synthetic import CUTOFF, MIDNIGHT, OPEN, WINDOW

ZONE = "America/New_York"
SCENARIO = {"impaired": ["NYSE", "Nasdaq", "Arca", "BZX", "American"], "at": "15:30"}
POLYGON_CONDITIONS = {"F": 14, "I": 37, "T": 12, "U": 13, "4": 10, "B": 2, "W": 2, "7": 53, "V": 52, "Z": 32, "C": 7}
POLYGON_CONDITIONS |= {"R": 29, "P": 22, "6": 8, "M": 15}
POLYGON_EXCHANGES = {letter: number for number, letter in enumerate("ABCDEIJKMNPQSLVWXYZHU", 1)}


class Form(NamedTuple):
    source: Any  # for pyocp
    query: Callable[[], dict[str, float]]
    listing: str = "NYSE"


def trades(day: synthetic.Day) -> pl.DataFrame:
    """Less what the short query cannot follow: amendments, and a late report that is its symbol's first sale."""
    sold = (pl.col("conditions").is_in(peers.FIRM) & (pl.col("time") >= OPEN)).cum_max().over("symbol")
    ticks = day.ticks.filter(pl.col("action") == "trade", sold | ~pl.col("conditions").is_in(peers.IF_FIRST))
    listings = day.securities["listing"].gather(ticks["symbol"].to_physical())
    return ticks.select(
        time=pl.col("time").cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(ZONE),
        symbol=pl.col("symbol").cast(str),
        price=pl.col("price_e6").cast(pl.Decimal(20, 6)).truediv(10**6).cast(float),
        size=pl.col("size_e6").cast(pl.Decimal(30, 6)).truediv(10**6).cast(float),
        conditions=pl.col("conditions").cast(str),
        exchange=pl.col("exchange").cast(str),
        facility=pl.col("facility").cast(str),
        id="id",
        listing=listings.cast(str),
    ).rechunk()


def short_query(rows: pl.LazyFrame, eligible: pl.Expr, times: tuple[Any, Any, Any]) -> dict[str, float]:
    time, price, size = pl.col("time"), pl.col("price"), pl.col("size")
    rows = rows.filter(eligible, time.is_between(times[0], times[2], "left"))
    weight = size * (time >= times[1])
    closes = rows.group_by("symbol").agg(((price * weight).sum() / weight.sum()).fill_nan(price.last()))
    return dict(closes.collect().iter_rows())


def _own_query(rows: Callable[[], pl.LazyFrame], zone: str = ZONE) -> Callable[[], dict[str, float]]:
    times = tuple(
        pl.lit(time).cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(zone) for time in (OPEN, WINDOW, CUTOFF)
    )
    return lambda: short_query(rows(), pl.col("conditions").is_in(peers.FIRM), times)


def _own(trades: pl.DataFrame) -> pl.DataFrame:
    return trades.drop("facility", "listing")


def polars_frame(trades: pl.DataFrame, folder: Path) -> Form:
    frame = _own(trades)
    return Form(frame, _own_query(frame.lazy))


def pandas_frame(trades: pl.DataFrame, folder: Path) -> Form:
    """The query is given the Polars frame, so it pays for no conversion."""
    frame: pd.DataFrame = _own(trades).to_pandas()
    return Form(frame, _own_query(_own(trades).lazy))


def parquet(trades: pl.DataFrame, folder: Path) -> Form:
    _own(trades).write_parquet(path := folder / "polars.parquet")
    return Form(path, _own_query(lambda: pl.scan_parquet(path)))


def pandas_parquet(trades: pl.DataFrame, folder: Path) -> Form:
    _own(trades).to_pandas().to_parquet(path := folder / "pandas.parquet")
    return Form(path, _own_query(lambda: pl.scan_parquet(path)))


def csv(trades: pl.DataFrame, folder: Path) -> Form:
    _own(trades).write_csv(path := folder / "iso.csv")

    def rows() -> pl.LazyFrame:
        """It is far quicker to parse only the eligible rows' times, by their format, than to leave it to the reader."""
        found = pl.scan_csv(path, schema_overrides={"size": pl.Float64, "price": pl.Float64})
        time = pl.col("time").str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%z", time_unit="ns", cache=False)
        return found.filter(pl.col("conditions").is_in(peers.FIRM)).with_columns(time)

    return Form(path, _own_query(rows, "UTC"))


def polygon(trades: pl.DataFrame, folder: Path) -> Form:
    ids = {
        text: ",".join(str(POLYGON_CONDITIONS[letter]) for letter in text if letter not in "@ ") + ",41" * ("F" in text)
        for text in synthetic.DISTINCT_CONDITIONS
    }
    time, finra = pl.col("time").dt.epoch("ns"), pl.col("exchange") == "D"
    trades.with_row_index("sequence", 1).sort("symbol", maintain_order=True).select(
        ticker="symbol",
        conditions=pl.col("conditions").replace_strict({text: listed or None for text, listed in ids.items()}),
        correction=0,
        exchange=pl.col("exchange").replace_strict(POLYGON_EXCHANGES),
        id="id",
        participant_timestamp=time - 183_204,
        price="price",
        sequence_number="sequence",
        sip_timestamp=time,
        size="size",
        tape=pl.col("listing").replace_strict({"N": 1, "Q": 3}, default=2),
        trf_id=pl.col("facility").replace_strict({"N": 201, "Q": 202, "B": 203}, default=0),
        trf_timestamp=pl.when(finra).then(time - 18_000).otherwise(0),
    ).write_csv(path := folder / "polygon.csv")

    def query() -> dict[str, float]:
        rows = pl.scan_csv(path, schema_overrides={"conditions": pl.String, "size": pl.Float64, "price": pl.Float64})
        eligible = pl.col("conditions").is_null() | (pl.col("conditions") == "14,41")
        return short_query(rows.rename({"ticker": "symbol", "sip_timestamp": "time"}), eligible, (OPEN, WINDOW, CUTOFF))

    return Form(path, query, "Arca")


def wrds(trades: pl.DataFrame, folder: Path) -> Form:
    conditions = pl.col("conditions").str.strip_chars()
    trades.with_row_index("sequence", 1).sort("symbol", maintain_order=True).select(
        DATE=pl.col("time").dt.date(),
        TIME_M=pl.col("time").dt.time().dt.to_string("%-H:%M:%S%.9f"),
        EX="exchange",
        SYM_ROOT="symbol",
        SYM_SUFFIX=None,
        TR_SCOND=pl.when(conditions != "").then(conditions),
        SIZE="size",
        PRICE="price",
        TR_CORR=pl.lit("00"),
        TR_SEQNUM="sequence",
        TR_ID="id",
        TR_SOURCE=pl.col("listing").replace_strict({"Q": "N"}, default="C"),
        TR_RF=pl.when(pl.col("facility") != "").then("facility"),
    ).write_csv(path := folder / "wrds.csv")

    def query() -> dict[str, float]:
        rows = pl.scan_csv(path, schema_overrides={"TIME_M": pl.Time, "SIZE": pl.Float64, "PRICE": pl.Float64})
        rows = rows.rename({"TIME_M": "time", "SYM_ROOT": "symbol", "PRICE": "price", "SIZE": "size"})
        eligible = pl.col("TR_SCOND").is_null() | pl.col("TR_SCOND").is_in([text.strip() for text in peers.FIRM])
        times = tuple(pl.lit(time - MIDNIGHT).cast(pl.Time) for time in (OPEN, WINDOW, CUTOFF))
        return short_query(rows, eligible, times)

    return Form(path, query)


# Each with its target, as a multiple of the query's speed.
FORMS = {
    "A Polars frame of strings, floats and zoned times": (polars_frame, "2x"),
    "The same as a pandas frame": (pandas_frame, "2x"),
    "The same as Parquet, written by Polars": (parquet, "0.8x"),
    "The same as Parquet, written by pandas": (pandas_parquet, "0.8x"),
    "The same as CSV with ISO times": (csv, "2x"),
    "A Polygon flat file": (polygon, "2.5x"),
    "A WRDS CSV": (wrds, "2.5x"),
}

"""A seeded synthetic day of quotes by venue, for the securities of a synthetic day. No quote in it is real."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from synthetic import CLOSE, OPEN, SECOND, WINDOW, Day, taq_clock, taq_decimal

VENUES = "QNKPZBYVJUHXACM"
# Each span of the day with its share of the quotes, as for the trades.
SPANS = {(OPEN - 19_800 * SECOND, OPEN): 0.03, (OPEN, WINDOW): 0.87, (WINDOW, CLOSE): 0.08}
SPANS |= {(CLOSE, CLOSE + 14_400 * SECOND): 0.02}


def quotes_by_symbol(day: Day, rows: int) -> Iterator[pl.DataFrame]:
    """Some securities at a time, each in order of time. The busiest has 2% of the quotes."""
    rng, securities = np.random.default_rng(2), day.securities
    activity = rng.permutation(1 / (np.arange(len(securities)) + 6.6))
    counts = rng.multinomial(rows, activity / activity.sum())
    starts, ends = np.array(list(SPANS)).T
    for some in np.array_split(np.arange(len(securities)), 1 + rows // 2_000_000):
        symbol = some.repeat(counts[some])
        span = rng.choice(len(SPANS), len(symbol), p=list(SPANS.values()))
        cents = (securities["prior_close"].to_numpy() * 100).round().astype(np.int64)[symbol]
        bid, ask = (
            (cents + side * rng.integers(0, 12, len(symbol))) * (rng.random(len(symbol)) > 0.02) for side in (-1, 1)
        )
        yield pl.DataFrame(
            {
                "time": rng.integers(starts[span], ends[span]),
                "symbol": securities["symbol"].gather(symbol),
                "exchange": pl.Series(list(VENUES)).gather(rng.integers(0, len(VENUES), len(symbol))),
                "bid_e6": bid * 10**4,
                "ask_e6": ask * 10**4,
                "utdf": (securities["listing"] == "Q").gather(symbol),
                "chance": rng.integers(0, 100, len(symbol)),
            }
        ).sort("symbol", "time")


def write_bbo(parts: Iterator[pl.DataFrame], path: Path) -> None:
    """As a Daily TAQ BBO file, with every column of the real one. No row is marked as the NBBO, so all are merged."""
    utdf, chance, blank = pl.col("utdf"), pl.col("chance"), pl.lit(None, str)

    def either(condition: pl.Expr, then: str, otherwise: str | None) -> pl.Expr:
        return pl.when(condition).then(pl.lit(then)).otherwise(pl.lit(otherwise, str))

    def side(name: str, price: pl.Expr) -> dict[str, pl.Expr]:
        shown = pl.when(price > 0).then(taq_decimal(price)).otherwise(pl.lit("0"))
        return {f"{name}_Price": shown, f"{name}_Size": (price > 0) * 100 * (1 + chance % 12)}

    columns = {
        "Time": taq_clock(pl.col("time")),
        "Exchange": pl.col("exchange"),
        "Symbol": pl.col("symbol"),
        **side("Bid", pl.col("bid_e6")),
        **side("Offer", pl.col("ask_e6")),
        "Quote_Condition": pl.lit("R"),
        "Sequence_Number": (pl.col("time") - OPEN + 20_000 * SECOND) // 10**6,
        "National_BBO_Ind": pl.when(utdf).then(either(chance < 25, "2", "0")).otherwise(either(chance < 25, "U", "A")),
        "FINRA_BBO_Indicator": either(utdf, "", " "),
        "FINRA_ADF_MPID_Indicator": blank,
        "Quote_Cancel_Correction": blank,
        "Source_Of_Quote": either(utdf, "N", "C"),
        "Retail_Interest_Indicator": either(chance % 10 == 0, "A", None),
        "Short_Sale_Restriction_Indicator": either(utdf, "0", None),
        "LULD_BBO_Indicator": blank,
        "SIP_Generated_Message_Identifier": blank,
        "National_BBO_LULD_Indicator": pl.lit("A"),
        "Participant_Timestamp": taq_clock(pl.col("time") - 20_000 - chance * 3_001),
        "FINRA_ADF_Timestamp": blank,
        "FINRA_ADF_Market_Participant_Quote_Indicator": blank,
        "Security_Status_Indicator": either(utdf, "", " "),
    }
    with path.open("wb") as file:
        for number, part in enumerate(parts):
            part.select(**columns).write_csv(file, separator="|", quote_style="never", include_header=number == 0)


def arca_close(quotes: pl.DataFrame) -> int:
    """Of one product with no sale, in millionths; 0 if no midpoint counts."""

    def each_venue(side: str) -> list[pl.Expr]:
        own = (pl.when(pl.col("exchange") == venue).then(side).forward_fill() for venue in VENUES)
        return [pl.when(price > 0).then(price) for price in own]

    time, bid, ask = pl.col("time").clip(WINDOW, CLOSE), pl.col("bid"), pl.col("ask")
    spans = quotes.select(
        bid=pl.max_horizontal(each_venue("bid_e6")),
        ask=pl.min_horizontal(each_venue("ask_e6")),
        weight=time.shift(-1, fill_value=CLOSE) - time,
    ).filter(bid <= ask, 20 * (ask - bid) <= bid + ask, pl.col("weight") > 0)
    total, weight = sum((b + a) * w for b, a, w in spans.iter_rows()), spans["weight"].sum()
    return weight and (total + 100 * weight) // (200 * weight) * 100

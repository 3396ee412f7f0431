"""A seeded synthetic trading day, shaped like a real one. No symbol or trade in it is real."""

import datetime as dt
import itertools
import string
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

DATE = "2026-12-18"
SECOND = 10**9
MIDNIGHT = int(dt.datetime(2026, 12, 18, 5, tzinfo=dt.UTC).timestamp()) * SECOND
OPEN, WINDOW, CLOSE = (MIDNIGHT + seconds * SECOND for seconds in (34_200, 57_300, 57_600))
CUTOFF = CLOSE + 10 * SECOND
# The job: NYSE's listings close by the late contingency, and all others as on an ordinary day.
SCENARIO = {"impaired": "NYSE", "at": "15:30"}

EXCHANGES = dict(
    zip("DQNKPZBYVJUHXACML", (36, 16, 10, 7, 8, 6, 2, 2, 3, 2, 4, 1, 0.8, 0.6, 0.6, 0.8, 0.2), strict=True)
)
LISTINGS = {"Q": 44, "N": 24, "P": 21, "Z": 8, "A": 3}
# In regular hours, with their shares of the trades. Two thirds are odd lots.
REGULAR = {"    ": 20.6, " F  ": 12, "   I": 42, " F I": 24.55, " 4 B": 0.4, " 4 I": 0.1, " 7 V": 0.1, "  ZI": 0.05}
REGULAR |= {"C  I": 0.02, "R   ": 0.02, " 4  ": 0.05, "  Z ": 0.05, "   P": 0.05, "   B": 0.01}
EXTENDED = {"  T ": 20, " FT ": 12, "  TI": 42, " FTI": 22, "  UI": 3, "  TB": 1}
CTS_CONDITIONS = [*REGULAR, *EXTENDED, " 6  ", "   M"]
# UTDF leads with @ where CTS has a blank, and spells an average price W.
CONDITIONS = CTS_CONDITIONS + [(text[0].strip() or "@") + text[1:].replace("B", "W") for text in CTS_CONDITIONS]
DISTINCT_CONDITIONS = list(dict.fromkeys(CONDITIONS))
FACILITIES = ["", "N", "Q", "B"]
ACTIONS = ["trade", "bust", "correct"]


@dataclass
class Day:
    ticks: pl.DataFrame  # by time, with text columns as enums
    securities: pl.DataFrame

    def ordered(self, order: str) -> pl.DataFrame:
        return self.ticks if order == "time" else self.ticks.sort("symbol", maintain_order=True).rechunk()


def _draw(rng: np.random.Generator, weights: object, count: int) -> np.ndarray:
    bounds = np.cumsum(np.fromiter(weights, float))
    return np.searchsorted(bounds / bounds[-1], rng.random(count)).astype(np.uint16)


def _enum(codes: np.ndarray, values: list[str]) -> pl.Series:
    return pl.Series(values, dtype=pl.Enum(values)).gather(codes)


def make_day(trades: int, symbols: int = 12_000, seed: int = 1) -> Day:
    rng = np.random.default_rng(seed)
    letters = ("".join(name) for size in (2, 3, 4) for name in itertools.product(string.ascii_uppercase, repeat=size))
    pool = list(letters)
    weights = np.array([{2: 200.0, 3: 100.0, 4: 6.0}[len(name)] for name in pool])
    names = sorted(rng.choice(pool, symbols, replace=False, p=weights / weights.sum()).tolist())
    exchange_codes = {letter: code for code, letter in enumerate(EXCHANGES)}
    listing = np.array([exchange_codes[letter] for letter in LISTINGS])[_draw(rng, LISTINGS.values(), symbols)]
    cents = np.clip(np.exp(rng.normal(np.log(2500), 1.3, symbols)), 50, 900_000).astype(np.int64)
    activity = rng.permutation(1 / (np.arange(symbols) + 6.6))  # the busiest has 2% of the trades

    spans = [(OPEN - 19_800 * SECOND, OPEN), (OPEN, WINDOW), (WINDOW, CLOSE), (CUTOFF, CLOSE + 14_400 * SECOND)]
    time = np.concatenate(
        [
            np.sort(rng.integers(*span, round(trades * share)))
            for span, share in zip(spans, (0.03, 0.87, 0.08, 0.02), strict=True)
        ]
    )
    count = len(time)
    symbol, exchange = _draw(rng, activity, count), _draw(rng, EXCHANGES.values(), count)
    conditions = _draw(rng, REGULAR.values(), count)
    extended = (time < OPEN) | (time >= CLOSE)
    conditions[extended] = len(REGULAR) + _draw(rng, EXTENDED.values(), int(extended.sum()))
    odd = np.array(["I" in text for text in CTS_CONDITIONS])[conditions]
    size = np.where(odd, rng.integers(1, 100, count), 100 * np.minimum(rng.zipf(2.2, count), 5000)) * 10**6
    fractional = odd & (rng.random(count) < 0.05)
    size[fractional] = rng.integers(1, 10**6, int(fractional.sum()))

    # All but the thinnest tenth get a closing print and an official close, and all get Arca's own close.
    closed = np.flatnonzero(activity > np.quantile(activity, 0.1))
    elsewhere = np.flatnonzero(listing != exchange_codes["P"])
    printed = CLOSE + rng.integers(0, 60 * SECOND, len(closed))
    time = np.concatenate([time, printed, printed + 1000, CLOSE + rng.integers(0, SECOND, len(elsewhere))])
    symbol = np.concatenate([symbol, closed, closed, elsewhere])
    exchange = np.concatenate(
        [exchange, listing[closed], listing[closed], np.full(len(elsewhere), exchange_codes["P"])]
    )
    reports = np.repeat([len(CTS_CONDITIONS) - 2, len(CTS_CONDITIONS) - 1], [len(closed), len(closed) + len(elsewhere)])
    conditions = np.concatenate([conditions, reports])
    size = np.concatenate([size, 10**8 * rng.integers(1, 5000, len(reports))])
    price = (cents[symbol] + rng.integers(-20, 21, len(time))) * 10**4
    finra = exchange == exchange_codes["D"]
    price += finra * (rng.random(len(time)) < 0.4) * rng.integers(1, 100, len(time)) * 100
    price[count + len(closed) : count + 2 * len(closed)] = price[count : count + len(closed)]
    conditions = conditions + len(CTS_CONDITIONS) * (listing[symbol] == exchange_codes["Q"])

    ticks = pl.DataFrame(
        {
            "time": time,
            "symbol": _enum(symbol, names),
            "price_e6": price,
            "size_e6": size,
            "conditions": pl.Series(CONDITIONS, dtype=pl.Enum(DISTINCT_CONDITIONS)).gather(conditions),
            "exchange": _enum(exchange, list(EXCHANGES)),
            "facility": _enum(finra * (1 + _draw(rng, (12, 87, 1), len(time))), FACILITIES),
        }
    ).sort("time", maintain_order=True)
    # Ids count from 1 for each symbol at each venue, as on UTDF, so they collide constantly.
    ticks = ticks.with_columns(
        id=pl.int_range(1, pl.len() + 1, dtype=pl.UInt64).over("symbol", "exchange", "facility"),
        action=pl.lit("trade", pl.Enum(ACTIONS)),
    )

    amended = ticks[np.sort(rng.choice(len(ticks), max(1, trades // 5000), replace=False))]
    delay = np.where(rng.random(len(amended)) < 0.3, 4 * 3600, 120) * SECOND * rng.random(len(amended))
    amendments = amended.with_columns(
        time=(pl.col("time") + delay.astype(np.int64) + 1).clip(upper_bound=CLOSE + 14_401 * SECOND),
        price_e6=pl.col("price_e6") + 10**4,
        action=_enum(rng.integers(1, 3, len(amended)), ACTIONS),
    )
    ticks = ticks.merge_sorted(amendments.sort("time"), "time")
    # No two ticks share a time, which spares the peers a tie-break.
    steps = pl.int_range(pl.len())
    ticks = ticks.with_columns(time=(pl.col("time") - steps).cum_max() + steps).rechunk()
    securities = pl.DataFrame(
        {
            "symbol": _enum(np.arange(symbols), names),
            "listing": _enum(listing, list(EXCHANGES)),
            "prior_close": cents / 100,
        }
    )
    return Day(ticks, securities)


def taq_decimal(millionths: pl.Expr) -> pl.Expr:
    fraction = (millionths % 10**6).cast(pl.String).str.zfill(6)
    return pl.format("{}.{}", millionths // 10**6, fraction).str.strip_chars("0").str.strip_suffix(".")


def taq_clock(time: pl.Expr) -> pl.Expr:
    seconds = (time - MIDNIGHT) // SECOND
    return (time - MIDNIGHT + (seconds // 60 * 40 + seconds // 3600 * 4000) * SECOND).cast(pl.String).str.zfill(15)


def write_taq(day: Day, path: Path, order: str) -> None:
    """As Daily TAQ, with every column of the real file, and a pair of coded rows for each amendment."""
    key = ["symbol", "exchange", "facility", "id"]
    ticks = day.ticks.with_row_index("sequence", 1)
    amendments = ticks.filter(pl.col("action") != "trade").select(
        *key, amended="action", amended_sequence="sequence", amended_price="price_e6"
    )
    nasdaq = (day.securities["listing"] == "Q").to_numpy()
    if order == "symbol":
        ticks = ticks.sort("symbol", maintain_order=True)

    is_trade, amended, price, utdf = pl.col("action") == "trade", pl.col("amended"), pl.col("price_e6"), pl.col("utdf")
    code = (
        pl.when(amended.is_null())
        .then(pl.lit("00"))
        .when(amended == "bust")
        .then(pl.when(is_trade).then(pl.lit("08")).otherwise(pl.lit("10")))
        .otherwise(pl.when(is_trade).then(pl.lit("01")).otherwise(pl.lit("12")))
    )
    finra = pl.col("exchange") == "D"
    columns = {
        "Time": taq_clock(pl.col("time")),
        "Exchange": pl.when(~utdf & (pl.col("exchange") == "Q"))
        .then(pl.lit("T"))
        .otherwise(pl.col("exchange").cast(str)),
        "Symbol": pl.col("symbol"),
        "Sale Condition": pl.col("conditions"),
        "Trade Volume": taq_decimal(pl.col("size_e6")),
        "Trade Price": taq_decimal(
            pl.when(~is_trade).then(price - 10**4).when(amended == "correct").then("amended_price").otherwise(price)
        ),
        "Trade Stop Stock Indicator": pl.when(~utdf).then(pl.lit("N")),
        "Trade Correction Indicator": code,
        "Sequence Number": pl.coalesce("amended_sequence", "sequence"),
        "Trade Id": pl.col("id") + pl.when(utdf).then(0).otherwise(52_983_525_000_000).cast(pl.UInt64),
        "Source of Trade": pl.when(utdf).then(pl.lit("N")).otherwise(pl.lit("C")),
        "Trade Reporting Facility": pl.when(finra).then(pl.col("facility").cast(str)).when(utdf).then(pl.lit(" ")),
        "Participant Timestamp": taq_clock(
            pl.col("time") - 20_000 - (pl.col("sequence").hash() % 300_000).cast(pl.Int64)
        ),
        "Trade Reporting Facility TRF Timestamp": pl.when(finra).then(taq_clock(pl.col("time") - 18_000)),
        "Trade Through Exempt Indicator": pl.col("conditions").cast(str).str.contains("F").cast(pl.Int8),
    }
    with path.open("wb") as file:
        for number, part in enumerate(ticks.iter_slices(2_000_000)):
            part = part.join(amendments, on=key, how="left", maintain_order="left")
            part = part.with_columns(utdf=nasdaq[part["symbol"].to_physical().to_numpy()])
            part.select(**columns).write_csv(file, separator="|", quote_style="never", include_header=number == 0)

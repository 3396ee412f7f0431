"""The same job in Polars, DuckDB and plain Python. Each returns {symbol: close in millionths}.

The peers may assume what pyocp may not: that each symbol's ticks are in order of time, that no two share a time,
that no trade is sold last or amended twice, and that a correction changes only a price. They are also spared
Nasdaq's odd lots, which `with_odd_lots` adds to their answers outside the timing.
"""

from collections.abc import Iterable
from pathlib import Path

import duckdb
import polars as pl
from synthetic import CUTOFF, DISTINCT_CONDITIONS, OPEN, WINDOW, Day

Closes = dict[str, int]


def _conditions(*wanted: str) -> list[str]:
    return [text for text in DISTINCT_CONDITIONS if text.strip("@ ") in wanted]


FIRM, IF_FIRST, PRINTS, OFFICIAL = _conditions("", "F"), _conditions("4", "Z", "P"), _conditions("6"), _conditions("M")
RELEVANT = FIRM + IF_FIRST + PRINTS + OFFICIAL
TAQ_TIMES = (93000 * 10**9, 155500 * 10**9, 160010 * 10**9)


def polars_in_memory(ticks: pl.DataFrame, securities: pl.DataFrame) -> Closes:
    def code(name: str) -> pl.Expr:
        return pl.col(name).to_physical().cast(pl.UInt64)

    key = pl.col("id") * 2**24 + code("symbol") * 2**8 + code("exchange") * 4 + code("facility")
    amendments = ticks.lazy().filter(pl.col("action") != "trade").select("action", "price_e6", key=key).collect()
    trades = ticks.lazy().filter(pl.col("conditions").is_in(RELEVANT), pl.col("action") == "trade")
    # A membership test is several times quicker than a join, so only the amended trades are joined.
    trades = trades.select(
        "time", "symbol", "conditions", "exchange", price="price_e6", size="size_e6", key=key
    ).with_columns(amended=pl.col("key").is_in(amendments["key"].implode()))
    corrections = amendments.lazy().filter(pl.col("action") == "correct").select("key", price="price_e6")
    return _polars_closes(trades, securities, (OPEN, WINDOW, CUTOFF), corrections)


def with_odd_lots(closes: Closes, day: Day) -> Closes:
    """With no cross, a Nasdaq listing closes at Nasdaq's last sale, which may be an odd lot."""
    time, conditions, key = pl.col("time"), pl.col("conditions"), ["symbol", "exchange", "facility", "id"]
    amendments = day.ticks.lazy().filter(pl.col("action") != "trade").select(*key, amended="action", new="price_e6")

    def surviving(*wanted: pl.Expr) -> pl.DataFrame:
        trades = day.ticks.lazy().filter(pl.col("action") == "trade", *wanted).join(amendments, key, "left")
        return trades.filter(pl.col("amended").ne_missing("bust")).collect()

    on_nasdaq = pl.col("exchange") == "Q"
    closed = surviving(on_nasdaq, conditions.is_in(PRINTS + OFFICIAL))["symbol"].implode()
    others = day.securities.filter(pl.col("listing") == "Q", ~pl.col("symbol").is_in(closed))["symbol"].implode()
    first = time.filter(conditions.is_in(FIRM + IF_FIRST)).min().over("symbol").fill_null(CUTOFF)
    counts = conditions.is_in(FIRM + _conditions("I", "F I")) | (
        conditions.is_in(IF_FIRST + _conditions("4 I", "ZI")) & (time <= first)
    )
    sales = surviving(pl.col("symbol").is_in(others), time.is_between(OPEN, CUTOFF, "left")).filter(on_nasdaq & counts)
    return closes | dict(sales.group_by("symbol").agg(pl.coalesce("new", "price_e6").sort_by(time).last()).iter_rows())


def expected(day: Day) -> Closes:
    return with_odd_lots(polars_in_memory(day.ticks, day.securities), day)


def polars_taq(path: Path, securities: pl.DataFrame) -> Closes:
    types = {"Time": pl.Int64, "Trade Volume": pl.Float64, "Trade Price": pl.Float64}
    rows = pl.scan_csv(path, separator="|", quote_char=None, infer_schema=False, schema_overrides=types)
    trades = rows.filter(
        pl.col("Sale Condition").is_in(RELEVANT), pl.col("Trade Correction Indicator").is_in(["00", "01"])
    ).select(
        time="Time",
        symbol=pl.col("Symbol").cast(securities["symbol"].dtype),
        conditions=pl.col("Sale Condition").cast(pl.Enum(RELEVANT)),
        exchange=pl.col("Exchange").replace("T", "Q").cast(securities["listing"].dtype),
        price=(pl.col("Trade Price") * 1e6).round().cast(pl.Int64),
        size=(pl.col("Trade Volume") * 1e6).round().cast(pl.Int64),
    )
    return _polars_closes(trades, securities, TAQ_TIMES)


def _polars_closes(
    rows: pl.LazyFrame, securities: pl.DataFrame, times: tuple[int, int, int], corrections: pl.LazyFrame | None = None
) -> Closes:
    opens, window, cutoff = times
    time, price, size, conditions, own, listing = map(pl.col, ("time", "price", "size", "conditions", "own", "listing"))
    symbol = pl.col("symbol").to_physical()
    trades = rows.with_columns(own=pl.col("exchange") == pl.lit(securities["listing"]).gather(symbol))
    is_firm = conditions.is_in(FIRM) & time.is_between(opens, cutoff, "left")
    plain = is_firm if corrections is None else is_firm & ~pl.col("amended")
    # One narrow integer is the quickest key to group by.
    ends = (
        trades.filter(plain)
        .group_by(group=symbol.cast(pl.UInt16) * 2 + own.cast(pl.UInt16))
        .agg(first=time.first(), time=time.last(), price=price.last())
        .with_columns(symbol=pl.lit(securities["symbol"]).gather(pl.col("group") // 2), own=pl.col("group") % 2 == 1)
    )
    few = trades.filter(~plain | (time >= window))
    ends, few = (frame.lazy() for frame in pl.collect_all([ends, few], engine="streaming"))
    if corrections is not None:
        corrected = few.filter("amended").drop("price").join(corrections, "key")
        few = pl.concat([few.filter(~pl.col("amended")), corrected], how="diagonal")
        ends = pl.concat([ends, corrected.filter(is_firm).with_columns(first="time")], how="diagonal")
    rare = few.filter(~conditions.is_in(FIRM)).join(securities.lazy(), "symbol").sort("time")
    late = few.filter(is_firm, time >= window).select("symbol", "price", "size")

    prints = rare.filter(conditions.is_in(PRINTS), ~(own & (listing == "N")))
    firsts = pl.concat([ends.select("symbol", "first"), prints.select("symbol", first="time")])
    openers = (
        rare.filter(conditions.is_in(IF_FIRST), time.is_between(opens, cutoff, "left"))
        .unique("symbol", keep="first")
        .join(firsts.group_by("symbol").min(), "symbol", "left")
        .filter(time < pl.col("first").fill_null(cutoff))
    )
    sales = pl.concat(frame.select("symbol", "own", "time", "price") for frame in (ends, prints, openers)).sort("time")
    weighed = pl.concat(
        [late, *(f.filter(time >= window).select("symbol", "price", "size") for f in (prints, openers))]
    )
    notional, volume = (price.cast(pl.Int128) * size).sum(), size.sum().cast(pl.Int128)
    facts = securities.lazy()
    for part in (
        sales.group_by("symbol").agg(last=price.last()),
        sales.filter(own).group_by("symbol").agg(own_last=price.last()),
        weighed.group_by("symbol").agg(vwap=((2 * notional + volume) // (2 * volume)).cast(pl.Int64)),
        prints.filter(own).group_by("symbol").agg(auction=price.last(), auction_size=size.sum()),
        rare.filter(own, conditions.is_in(OFFICIAL)).group_by("symbol").agg(published=price.last()),
    ):
        facts = facts.join(part, "symbol", "left")
    close = pl.coalesce(
        pl.when(listing == "N").then("vwap"),
        pl.when(listing != "N").then("published"),
        pl.when((listing == "Q") | (pl.col("auction_size") >= 10**8)).then("auction"),
        pl.when(listing.is_in(["A", "Q"])).then("own_last"),
        pl.when(listing != "A").then("last"),
        (pl.col("prior_close") * 1e6).round().cast(pl.Int64),
    )
    result = facts.select("symbol", close=close).collect()
    return dict(zip(result["symbol"].to_list(), result["close"].to_list(), strict=True))


class DuckDB:
    """Loading its tables is not timed."""

    def __init__(self, securities: pl.DataFrame, ticks: pl.DataFrame | None = None) -> None:
        self.db = duckdb.connect()
        self.db.sql("SET enable_progress_bar = false")
        self.text = ticks is None
        if ticks is not None:  # as the enums' own codes, which DuckDB reads faster than its ENUM type
            self.exchanges = ticks["exchange"].dtype.categories.to_list()
            self.db.from_arrow(ticks.with_columns(pl.col(pl.Enum).to_physical()).to_arrow()).create("ticks")
        name = pl.col("symbol").cast(pl.String)
        self.db.from_arrow(
            securities.with_columns(
                name=name,
                symbol=name if self.text else pl.col("symbol").to_physical(),
                listing=pl.col("listing").cast(pl.String),
                market=pl.col("listing").cast(pl.String) if self.text else pl.col("listing").to_physical(),
            ).to_arrow()
        ).create("securities")

    def among(self, conditions: list[str]) -> str:
        return f"({', '.join(repr(c if self.text else DISTINCT_CONDITIONS.index(c)) for c in conditions)})"

    def in_memory(self) -> Closes:
        return self._closes(
            f"""SELECT t.time, symbol, t.conditions, exchange, coalesce(a.price_e6, t.price_e6) price, t.size_e6 size
                FROM ticks t LEFT JOIN (FROM ticks WHERE action != 0) a USING (symbol, exchange, facility, id)
                WHERE t.action = 0 AND t.conditions IN {self.among(RELEVANT)} AND a.action IS DISTINCT FROM 1""",
            (OPEN, WINDOW, CUTOFF),
        )

    def taq(self, path: Path) -> Closes:
        with path.open() as file:
            types = dict.fromkeys(file.readline().strip().split("|"), "VARCHAR")
        types |= {"Time": "BIGINT", "Trade Volume": "DOUBLE", "Trade Price": "DOUBLE"}
        return self._closes(
            f"""SELECT Time AS time, Symbol symbol, "Sale Condition" conditions,
                    if(Exchange = 'T', 'Q', Exchange) exchange,
                    ("Trade Price" * 1e6)::BIGINT price, ("Trade Volume" * 1e6)::BIGINT size
                FROM read_csv('{path}', delim='|', quote='', escape='', header=true, auto_detect=false, columns={types})
                WHERE "Sale Condition" IN {self.among(RELEVANT)} AND "Trade Correction Indicator" IN ('00', '01')""",
            TAQ_TIMES,
        )

    def _closes(self, surviving: str, times: tuple[int, int, int]) -> Closes:
        opens, window, cutoff = times
        # One pass boils the tape down to a few rows a symbol. Kinds: 0 firm, 1 if first, 2 print, 3 official.
        query = f"""
            WITH kinds AS MATERIALIZED (
                SELECT symbol, exchange = market AS own,
                    CASE WHEN conditions IN {self.among(FIRM)} THEN 0 WHEN conditions IN {self.among(IF_FIRST)} THEN 1
                        WHEN conditions IN {self.among(PRINTS)} THEN 2 ELSE 3 END kind,
                    if(kind = 1, time, 0) lone, time >= {window} AS late,
                    min(time) earliest, max(time) latest, arg_max(price, time) price, sum(size) volume,
                    sum(CASE WHEN time >= {window} THEN price::HUGEINT * size END) notional
                FROM ({surviving}) JOIN securities USING (symbol)
                WHERE kind >= 2 OR (time >= {opens} AND time < {cutoff})
                GROUP BY ALL),
            counted AS (
                SELECT kinds.*, min(earliest) FILTER (kind < 3) OVER (PARTITION BY symbol) day_first
                FROM kinds JOIN securities USING (symbol) WHERE NOT (kind >= 2 AND own AND listing = 'N')),
            facts AS (
                SELECT symbol, arg_max(price, latest) FILTER (kind < 3) last_sale,
                    arg_max(price, latest) FILTER (kind < 3 AND own) own_last,
                    sum(notional) FILTER (kind < 3) n, sum(volume) FILTER (kind < 3 AND late) v,
                    arg_max(price, latest) FILTER (kind = 2 AND own) auction,
                    sum(volume) FILTER (kind = 2 AND own) auction_size,
                    arg_max(price, latest) FILTER (kind = 3 AND own) published
                FROM counted WHERE kind != 1 OR earliest = day_first GROUP BY symbol)
            SELECT name, coalesce(
                if(listing = 'N', ((2 * n + v) // (2 * v))::BIGINT, published),
                if(listing = 'Q' OR auction_size >= 100000000, auction, NULL),
                if(listing IN ('A', 'Q'), own_last, NULL),
                if(listing != 'A', last_sale, NULL),
                (prior_close * 1e6)::BIGINT)
            FROM securities LEFT JOIN facts USING (symbol)"""
        return dict(self.db.sql(query).fetchall())


class Dictionaries:
    """What a user with a live feed would otherwise write: every trade in a dict, so that it can be busted."""

    def __init__(self, listings: dict[str, str]) -> None:
        self.listings = listings
        self.trades: dict[str, dict[tuple[str, str, int], tuple[int, int, int, str]]] = {name: {} for name in listings}

    def feed(self, ticks: Iterable[tuple]) -> None:
        trades = self.trades
        for time, symbol, price, size, conditions, exchange, facility, id, action in ticks:
            if action == "trade":
                trades[symbol][exchange, facility, id] = (time, price, size, conditions)
            elif action == "bust":
                del trades[symbol][exchange, facility, id]
            else:
                own, key = trades[symbol], (exchange, facility, id)
                own[key] = (own[key][0], price, size, conditions)

    def last_sales(self) -> dict[str, int | None]:
        """With no exchange impaired."""
        sure, found = {*FIRM, *PRINTS}, {}
        for symbol, trades in self.trades.items():
            found[symbol] = None
            for time, price, _, conditions in reversed(trades.values()):
                if conditions in PRINTS or OPEN <= time < CUTOFF:
                    found[symbol] = price if conditions in sure or conditions in IF_FIRST else found[symbol]
                    if conditions in sure:
                        break
        return found

"""Vendors' JSON beside the short Polars query that a user would write, and their messages into a live engine."""

import base64
import itertools
import json
import shutil
import subprocess
import sys

import forms
import polars as pl
import pytest

import pyocp
from pyocp.readers.vendors import polygon

MOST_ROWS, PAGE_ROWS = 1_000_000, {"Polygon": 50_000, "Alpaca": 10_000}
VENDORS = ["Polygon", "Alpaca"]
NUMBERS = {"F": 14, "I": 37, "4": 10, "B": 2, "W": 2, "7": 53, "V": 52, "Z": 32, "C": 7, "R": 29, "P": 22}
NUMBERS |= {"T": 12, "U": 13, "6": 8, "M": 15}
SETS_NO_PRICE = [letter for letter in NUMBERS if letter != "F"]
STREAM_KEYS = {"ticker": "sym", "id": "i", "exchange": "x", "price": "p", "size": "s", "decimal_size": "ds"}
STREAM_KEYS |= {"conditions": "c", "sip_timestamp": "t", "participant_timestamp": "pt", "sequence_number": "q"}
STREAM_KEYS |= {"tape": "z", "trf_id": "trfi", "trf_timestamp": "trft"}


def trades_of(day, symbols=None):
    """From all through the day, less those that the short query would get wrong, so that the answers are equal."""
    special = pl.col("conditions").cast(str).str.contains("^[@ ]*[6M4ZP] *$")
    ticks = day.ticks.filter(pl.col("action") == "trade", ~special)
    if symbols:
        busiest = ticks["symbol"].value_counts().sort("count", "symbol").tail(symbols)["symbol"]
        ticks = ticks.filter(pl.col("symbol").is_in(busiest.implode()))
    ticks = ticks.gather_every(-(-len(ticks) // MOST_ROWS)).join(day.securities, on="symbol", maintain_order="left")
    return ticks.with_columns(
        pl.col("symbol", "conditions", "exchange", "facility").cast(str),
        price=ticks["price_e6"].to_numpy() / 1e6,  # Polars would multiply, and leave noise in the last digits
        tape=pl.col("listing").cast(str).replace_strict({"N": "A", "Q": "C"}, default="B"),
    )


def polygon_rows(trades):
    exchanges = {letter: int(number) for number, letter in polygon.EXCHANGES.items()} | {"Q": 12}
    for sequence, t in enumerate(trades.iter_rows(named=True), 1):
        conditions = [NUMBERS[letter] for letter in t["conditions"].strip("@").replace(" ", "")]
        row = {"ticker": t["symbol"]} | ({"conditions": conditions + [41] * (14 in conditions)} if conditions else {})
        row |= {"exchange": exchanges[t["exchange"]], "id": str(t["id"] + 52_983_525_000_000 * (t["tape"] != "C"))}
        row |= {"participant_timestamp": t["time"] - 200_000, "price": t["price"], "sequence_number": sequence}
        row |= {"sip_timestamp": t["time"], "size": t["size_e6"] // 10**6, "tape": 1 + "ABC".index(t["tape"])}
        if t["facility"]:
            row |= {"trf_id": 201 + "NQB".index(t["facility"]), "trf_timestamp": t["time"] - 18_000}
        yield row | {"decimal_size": f"{t['size_e6'] / 1e6:.6f}".replace(".000000", ".0")}


def polygon_messages(trades):
    for row in polygon_rows(trades):
        row |= {key: row[key] // 10**6 for key in row if key.endswith("timestamp")}
        yield {"ev": "T"} | {short: row[key] for key, short in STREAM_KEYS.items() if key in row}


def alpaca_rows(trades):
    text = pl.col("time").cast(pl.Datetime("ns")).dt.to_string("%FT%T%.9f").str.strip_chars_end("0")
    for t in trades.with_columns(text=text.str.strip_suffix(".") + "Z").iter_rows(named=True):
        conditions = [*t["conditions"][0], *t["conditions"][1:].replace(" ", "")]
        row = {"S": t["symbol"], "c": conditions, "i": t["id"] + 52_983_525_000_000 * (t["tape"] != "C")}
        size = -(-t["size_e6"] // 10**6)
        yield row | {"p": t["price"], "s": size, "t": t["text"], "x": t["exchange"], "z": t["tape"]}


def alpaca_messages(trades):
    return ({"T": "t"} | row for row in alpaca_rows(trades))


MESSAGES = {"Polygon": polygon_messages, "Alpaca": alpaca_messages}
ROWS = {"Polygon": polygon_rows, "Alpaca": alpaca_rows}


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def in_lots(values, size):
    values = iter(values)
    return iter(lambda: list(itertools.islice(values, size)), [])


def write_lines(values, path):
    with path.open("w") as file:
        file.writelines(compact(value) + "\n" for value in values)
    return path


def pages_of(vendor, trades):
    """Each with its file's name. Polygon has a request for each symbol, and Alpaca one for all."""
    if vendor == "Polygon":
        for (symbol,), own in trades.partition_by("symbol", as_dict=True).items():
            for number, rows in enumerate(in_lots(polygon_rows(own), PAGE_ROWS[vendor]), 1):
                page = {"results": rows, "status": "OK", "request_id": f"{number:032x}"}
                for row in rows:
                    del row["ticker"]
                name = {"ticker": symbol}  # which the user must add to a last page
                link = {"next_url": f"https://example.invalid/v3/trades/{symbol}?cursor=x"}
                yield f"{symbol}_{number:03}.json", page | (link if number * PAGE_ROWS[vendor] < len(own) else name)
        return
    lots = in_lots(alpaca_rows(trades.sort("symbol", maintain_order=True)), PAGE_ROWS[vendor])
    for number, rows in enumerate(lots, 1):
        token = base64.b64encode(f"{rows[-1]['S']}|{rows[-1]['t']}".encode()).decode()
        by_symbol = {symbol: list(own) for symbol, own in itertools.groupby(rows, lambda row: row.pop("S"))}
        more = number * PAGE_ROWS[vendor] < len(trades)
        yield f"{number:03}.json", {"next_page_token": token if more else None, "trades": by_symbol}


def last_prices(rows, symbol, conditions, price, barred):
    """It may assume what pyocp may not: that the rows are in order, and that none is amended."""
    regular = ~pl.col(conditions).list.eval(pl.element().is_in(barred)).list.any().fill_null(value=False)
    last = rows.filter(regular).group_by(symbol).agg(pl.col(price).last()).collect()
    return {name: round(value * 10**6) for name, value in last.iter_rows()}


def polars_query(vendor, rows, *, streamed):
    if vendor == "Alpaca":
        return last_prices(rows, "S", "c", "p", SETS_NO_PRICE)
    keys = ("sym", "c", "p") if streamed else ("ticker", "conditions", "price")
    return last_prices(rows, *keys, [NUMBERS[letter] for letter in SETS_NO_PRICE])


def polars_page(vendor, path):
    page = pl.read_json(path)
    if vendor == "Polygon":
        rows = page["results"].explode().struct.unnest()
        return rows.select("conditions", "price", ticker=pl.lit(path.name.partition("_")[0]))
    rows = page["trades"].struct.unnest().unpivot(variable_name="S").explode("value").unnest("value")
    return rows.select("S", "c", "p")


def compare(measure, path, rows, peer, race, report):
    """With no closing print, Arca's close is the consolidated last sale."""
    listings = {"symbol": (symbols := rows["symbol"].unique().to_list()), "listing": ["P"] * len(symbols)}
    seconds, results = race({"pyocp": lambda: pyocp.official_closes(path, securities=listings), "Polars": peer})
    assert {symbol: price for symbol, price in forms.answers(results["pyocp"]).items() if price} == results["Polars"]
    figure = f"{seconds['Polars'] / seconds['pyocp']:.2f}x ({len(rows) / seconds['pyocp'] / 1e6:.2f} M rows a second)"
    report(f"{measure} over Polars, speed", figure, "1x")


@pytest.mark.parametrize("form", ["messages", "lists of messages", "REST rows"])
@pytest.mark.parametrize("vendor", VENDORS)
def test_json_lines(day, folder, vendor, form, race, report):
    trades, streamed = trades_of(day), form != "REST rows"
    values = (MESSAGES if streamed else ROWS)[vendor](trades)
    path = write_lines(in_lots(values, 10) if form == "lists of messages" else values, folder / "lines.jsonl")

    def peer():
        if form != "lists of messages":
            return polars_query(vendor, pl.scan_ndjson(path), streamed=streamed)
        # scan_ndjson takes only objects.
        lines = path.read_bytes().replace(b"},{", b"}\n{").replace(b"]\n[", b"\n")[1:-2]
        return polars_query(vendor, pl.scan_ndjson(lines), streamed=True)

    compare(f"{vendor}'s {form}, as JSON Lines,", path, trades, peer, race, report)
    path.unlink()


@pytest.mark.parametrize(("vendor", "symbols"), [("Polygon", 20), ("Alpaca", 20), ("Polygon", 500), ("Alpaca", 500)])
def test_pages(day, folder, vendor, symbols, race, report):
    trades, pages = trades_of(day, symbols), folder / f"{vendor}_{symbols}"
    pages.mkdir()
    for name, page in pages_of(vendor, trades):
        (pages / name).write_text(compact(page))

    def peer():
        rows = pl.concat([polars_page(vendor, path) for path in sorted(pages.iterdir())])
        return polars_query(vendor, rows.lazy(), streamed=False)

    compare(f"{vendor}'s REST pages of {symbols} symbols", pages, trades, peer, race, report)
    shutil.rmtree(pages)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("vendor", VENDORS)
def test_memory(day, folder, vendor, report):
    code = "import sys, pyocp; pyocp.official_closes(sys.argv[1], listing='P'); print(open('/proc/self/status').read())"
    trades, peaks = trades_of(day), {}
    for some in (trades.gather_every(4), trades):
        path = write_lines(MESSAGES[vendor](some), folder / "lines.jsonl")
        status = subprocess.check_output([sys.executable, "-Wignore", "-c", code, path], text=True)
        peaks[len(some)] = int(status.split("VmHWM:")[1].split()[0]) * 1024
        path.unlink()
    (few, low), (many, high) = peaks.items()
    figure = f"{low / 1e6:.0f} and {high / 1e6:.0f} ({(high - low) / (many - few):.0f} bytes for each more trade)"
    report(f"{vendor}'s stream of {few:,} and {many:,} trades, peak MB", figure)


@pytest.mark.parametrize("vendor", VENDORS)
def test_feed_message(day, vendor, race, report):
    trades = trades_of(day).head(200_000)
    messages = [json.loads(compact(message)) for message in MESSAGES[vendor](trades)]
    columns = ("symbol", "time", "price", pl.col("size_e6") / 1e6, "conditions", "exchange", "id", "facility")
    calls = trades.select(columns).rows()

    def feed(engine):
        feed_message = pyocp.feed_message
        for message in messages:
            feed_message(engine, message)
        return engine

    def call(engine):
        trade = engine.trade
        for symbol, time, price, size, conditions, exchange, id, facility in calls:
            trade(symbol, time, price, size, conditions, exchange, id, facility)
        return engine

    def ready():
        return forms.ready_engine(day, len(trades))

    seconds, results = race({"feed": (ready, feed), "trade": (ready, call)})
    fed, called = ([engine.last_sale(symbol) for symbol in day.securities["symbol"]] for engine in results.values())
    assert fed == called
    assert results["feed"].stats() == results["trade"].stats()
    figure = f"{seconds['feed'] / seconds['trade']:.1f}x ({seconds['feed'] / len(trades) * 1e9:.0f} ns)"
    report(f"feed_message over engine.trade, time: {vendor}", figure, "5x")

"""Vendors' JSON beside the short Polars query that a user would write, and their messages into a live engine."""

import json
import shutil
import subprocess
import sys

import forms
import polars as pl
import pytest
from vendor_json import MESSAGES, NUMBERS, ROWS, compact, in_lots, pages_of, trades_of, write_lines

import pyocp

VENDORS = ["Polygon", "Alpaca"]
SETS_NO_PRICE = [letter for letter in NUMBERS if letter != "F"]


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

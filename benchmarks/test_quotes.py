"""Quotes beside trades: a TAQ file's rate and memory, and single calls."""

import subprocess
import sys

import forms
import polars as pl
import pytest
import synthetic
import synthetic_quotes
from synthetic import CLOSE, DATE, OPEN, WINDOW

import pyocp


def test_taq_quotes(day, trades, folder, race, report):
    """Every security is taken for an Arca product with no auction, so each gets its close from its quotes."""
    rows, expected = trades * 5 // 2, {}

    def checked(parts):
        for part in parts:
            for (symbol,), quotes in list(part.partition_by("symbol", as_dict=True).items())[:8]:
                expected[symbol] = synthetic_quotes.arca_close(quotes)
            yield part

    bbo, taq, none = (folder / f"{name}_20261218.psv" for name in ("bbo", "trades", "none"))
    synthetic_quotes.write_bbo(checked(synthetic_quotes.quotes_by_symbol(day, rows)), bbo)
    synthetic.write_taq(day, taq, "symbol")
    with taq.open() as file:
        none.write_text(file.readline())
    securities = forms.securities(day)
    products = {"symbol": securities["symbol"], "listing": ["P"] * len(day.securities)}
    seconds, results = race(
        {
            "quotes": lambda: pyocp.official_closes(none, quotes=bbo, securities=products, date=DATE),
            "trades": lambda: pyocp.official_closes(taq, securities=securities),
        }
    )
    assert forms.answers(results["quotes"]).items() >= expected.items()
    assert any(expected.values())
    ours, of_trades = rows / seconds["quotes"], len(day.ticks) / seconds["trades"]
    figure = f"{ours / of_trades:.2f}x (M rows/s: quotes {ours / 1e6:.1f}, trades {of_trades / 1e6:.1f})"
    report(f"Daily TAQ, {rows / 1e6:g} M quotes, rate over that of trades", figure, "1x")
    if sys.platform == "linux":
        code = (
            "import atexit, pyocp.cli as c; atexit.register(lambda: print(open('/proc/self/status').read())); c.main()"
        )
        command = ["close", taq, "--quotes", bbo, "--listing", "Arca", "-o", folder / "closes.csv"]
        status = subprocess.check_output([sys.executable, "-c", code, *command], text=True, stderr=subprocess.DEVNULL)
        peak = int(status.split("VmHWM:")[1].split()[0]) * 1024
        report("  pyocp close on both files, peak MB", f"{peak / 1e6:.0f}", "500 for 50 M")
    for path in (bbo, taq):
        path.unlink()


@pytest.mark.parametrize(("when", "start", "end"), [("before", OPEN, WINDOW), ("in", WINDOW, CLOSE)])
def test_quote(day, when, start, end, race, report):
    """The same symbols at the same times, each as a trade and as a quote, after the earlier half of them."""
    ticks = day.ticks.filter(pl.col("action") == "trade", pl.col("time").is_between(start, end, "left")).tail(400_000)
    trades = [
        (sys.intern(s), t, p / 1e6, z / 1e6, sys.intern(c), x, i, f) for t, s, p, z, c, x, f, i, _ in ticks.rows()
    ]
    quotes = [(symbol, time, price - 0.01, price + 0.01) for symbol, time, price, *_ in trades]
    half = len(trades) // 2

    def trade(take, calls):
        for symbol, time, price, size, conditions, exchange, id, facility in calls:
            take(symbol, time, price, size, conditions, exchange, id, facility)
        return take

    def quote(take, calls):
        for symbol, time, bid, ask in calls:
            take(symbol, time, bid, ask)
        return take

    def contender(call, calls):
        later = calls[half:]
        return (
            lambda: call(getattr(forms.ready_engine(day, len(calls)), call.__name__), calls[:half]),
            lambda take: call(take, later),
        )

    seconds, results = race({"quote": contender(quote, quotes), "trade": contender(trade, trades)})
    assert results["quote"].__self__.stats()["quotes"] == results["trade"].__self__.stats()["trades"] == len(trades)
    figure = f"{seconds['quote'] / seconds['trade']:.2f}x ({seconds['quote'] / (len(trades) - half) * 1e9:.0f} ns)"
    report(f"engine.quote over engine.trade, time: {when} the window", figure, "1x")

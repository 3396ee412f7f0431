"""Single calls, and whether they slow down as the day grows."""

import compileall
import statistics
import subprocess
import sys
from time import perf_counter_ns

import forms
import peers
import polars as pl
import pytest
import synthetic
from synthetic import CLOSE, OPEN, SECOND

import pyocp


def test_trade(day, race, report):
    ticks = day.ticks.filter(pl.col("action") == "trade")
    count = min(200_000, len(ticks) // 4)
    earlier = forms.columns(ticks.head(len(ticks) // 2))
    rows = ticks.slice(len(ticks) // 2, count).rows()
    calls = [(sys.intern(s), t, p / 1e6, z / 1e6, sys.intern(c), x, i, f) for t, s, p, z, c, x, f, i, _ in rows]
    alone = [("XYZ", t, p, z, c, "P", number, f) for number, (_, t, p, z, c, _, _, f) in enumerate(calls, 1)]

    def midday():
        engine = forms.ready_engine(day, len(ticks))
        engine.ingest(earlier)
        return engine.trade

    def empty(symbol, time, price, size, conditions, exchange, id=0, facility=None):
        pass

    def call(function, arguments=calls):
        for symbol, time, price, size, conditions, exchange, id, facility in arguments:
            function(symbol, time, price, size, conditions, exchange, id, facility)
        return function

    def loop():
        for _symbol, _time, _price, _size, _conditions, _exchange, _id, _facility in calls:
            pass

    seconds, results = race(
        {
            "trade": (midday, call),
            "one symbol": (lambda: forms.ready_engine(day, count).trade, lambda trade: call(trade, alone)),
            "empty": lambda: call(empty),
            "loop": loop,
        }
    )
    assert results["trade"].__self__.stats()["trades"] == len(ticks) // 2 + count
    net = {name: (value - seconds["loop"]) / count * 1e9 for name, value in seconds.items()}
    figure = (
        f"{net['trade'] / net['empty']:.2f}x ({net['trade']:.0f} and {net['empty']:.0f} ns, less the loop's own time)"
    )
    report("engine.trade over an empty Python function, time", figure, "3x")
    report("  with the loop's time left in both", f"{seconds['trade'] / seconds['empty']:.2f}x")
    report("  in one symbol, so with no cache miss", f"{net['one symbol'] / net['empty']:.2f}x")


@pytest.fixture(scope="module")
def sizes(day, trades):
    """A day, and one a tenth its size, each with its busiest symbol."""
    days = {"large": day, "small": synthetic.make_day(trades // 10)}
    return {name: (one, one.ticks["symbol"].mode()[0]) for name, one in days.items()}


def loaded(day, ticks):
    engine = forms.ready_engine(day)
    engine.ingest(forms.columns(ticks))
    return engine


@pytest.mark.parametrize("query", ["vwap", "last_sale"])
def test_queries(sizes, query, race, report):
    def contender(day, symbol):
        ask = getattr(loaded(day, day.ticks), query)
        return lambda: [ask(symbol) for _ in range(20_000)][-1]

    seconds, results = race({name: contender(*size) for name, size in sizes.items()})
    assert all(results.values())
    figure = f"{seconds['large'] / seconds['small']:.2f}x ({seconds['large'] / 20_000 * 1e6:.1f} us)"
    report(f"engine.{query} after 10x the trades, time", figure, "1x")


def test_busts(sizes, request, report):
    """Each bust is timed alone, and each round starts from an engine that has seen none."""
    plans, times = {}, {}
    for name, (day, symbol) in sizes.items():
        ticks = day.ticks.filter(pl.col("action") == "trade", pl.col("time") < CLOSE)
        own = ticks.filter(pl.col("symbol") == symbol, pl.col("time") >= OPEN)
        morning = own.filter(pl.col("time") < OPEN + 7200 * SECOND).sample(60, seed=1, shuffle=True)
        sales = own.filter(pl.col("conditions").is_in(peers.FIRM)).tail(41).reverse()
        busts = pl.concat([morning, sales.head(40)]).select("exchange", "id", "facility").rows()
        plans[name] = (day, ticks, symbol, busts, sales["price_e6"][-1])
    kinds = ["the first bust", *["a morning trade"] * 59, *["the last sale"] * 40]
    for _ in range(3 * request.config.getoption("--rounds")):
        for name, (day, ticks, symbol, busts, left) in plans.items():
            engine = loaded(day, ticks)
            for kind, (exchange, id, facility) in zip(kinds, busts, strict=True):
                start = perf_counter_ns()
                engine.bust(symbol, CLOSE, exchange, id, facility)
                times.setdefault(kind, {}).setdefault(name, []).append(perf_counter_ns() - start)
            assert engine.stats()["unmatched_busts"] == 0
            assert engine.last_sale(symbol) * 10**6 == left
    for kind, by_size in times.items():
        large, small = (statistics.median(by_size[name]) for name in ("large", "small"))
        report(f"Bust after 10x the trades, time: {kind}", f"{large / small:.2f}x ({large / 1e3:.1f} us)", "2x")


def test_import(race, report, tmp_path):
    compileall.compile_dir(pyocp.__path__[0], quiet=1)  # as an install does

    def importing(module):
        code = f"import time; start = time.perf_counter(); import {module}; print(time.perf_counter() - start)"
        spent = []
        return spent, lambda: spent.extend(
            float(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)) for _ in range(3)
        )

    contenders = {module: importing(module) for module in ("pyocp", "numpy")}
    race({module: run for module, (_, run) in contenders.items()})
    ours, numpy = (statistics.median(spent) for spent, _ in contenders.values())
    report("import pyocp over import numpy, time", f"{ours / numpy:.2f}x ({ours * 1e3:.0f} ms)", "1.5x")

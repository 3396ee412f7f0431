"""What a live service asks: one close, one restriction, and what has changed."""

import itertools
import statistics
import sys
import threading
from time import perf_counter_ns

import forms
import polars as pl
import pytest
from synthetic import CLOSE


@pytest.fixture(scope="module")
def afternoon(day):
    """Makes an engine that has the day's first three quarters, and gives the calls that bring the next trades."""
    ticks = day.ticks.filter(pl.col("action") == "trade", pl.col("time") < CLOSE)
    cut, priors = len(ticks) * 3 // 4, ticks.group_by("symbol").agg(pl.col("price_e6").first())
    earlier, rows = forms.columns(ticks.head(cut)), ticks.slice(cut, 200_000).rows()

    def engine(prior_scale=1):
        made = forms.ready_engine(day, len(ticks))
        made.ingest(earlier)
        for symbol, price in priors.rows():
            made.add_security(symbol, prior_close=price * prior_scale / 1e6)
        return made

    calls = [(sys.intern(s), t, p / 1e6, z / 1e6, sys.intern(c), x, i, f) for t, s, p, z, c, x, f, i, _ in rows]
    return engine, calls, priors["symbol"].cast(str).sort().shuffle(seed=1).to_list()


def test_one_security(afternoon, race, report):
    """Each security is asked about once a round, in no order."""
    make, calls, symbols = afternoon
    engine, fallen = make(), make(2)

    def trade(take):
        for symbol, time, price, size, conditions, exchange, id, facility in calls:
            take(symbol, time, price, size, conditions, exchange, id, facility)

    def loop():
        for _symbol, _time, _price, _size, _conditions, _exchange, _id, _facility in calls:
            pass

    def each_of_none():
        for _symbol in symbols:
            pass

    def each(ask):
        def run():
            for symbol in symbols:
                ask(symbol)

        return run

    asked = {
        "engine.official_close": (each(engine.official_close), "100"),
        "engine.is_restricted": (each(engine.is_restricted), "1.5"),
        "engine.short_sale": (each(engine.short_sale), "15"),
        "  of a security that was restricted today, asked again": (each(fallen.short_sale), "15"),
    }
    seconds, _ = race(
        {name: run for name, (run, _) in asked.items()}
        | {"trade": (lambda: make().trade, trade), "loop": loop, "asking": each_of_none}
    )
    assert [engine.official_close(symbol) for symbol in sorted(symbols)] == list(engine.official_closes(symbols))
    assert sum(fallen.short_sale(symbol).restricted for symbol in symbols) > len(symbols) / 2
    one_trade = (seconds["trade"] - seconds["loop"]) / len(calls)
    for name, (_, target) in asked.items():
        call = (seconds[name] - seconds["asking"]) / len(symbols)
        report(f"{name}, in calls of engine.trade", f"{call / one_trade:.1f} ({call * 1e6:.2f} us)", target)


def test_a_close_while_another_thread_feeds(day, afternoon, report):
    """The feeder gives batches of 100 ticks, and so lets go of the GIL for each."""
    make, _, symbols = afternoon
    engine, later = make(), day.ticks.tail(len(day.ticks) // 5)
    ticks = forms.tick_array(later.head(2_000_000))
    batches = [ticks[start : start + 100] for start in range(0, len(ticks), 100)]
    asked, times = threading.Event(), []
    feeder = threading.Thread(target=lambda: [engine.ingest(batch) for batch in batches if not asked.is_set()])
    engine.official_close(symbols[0])  # the first query takes in the reference data
    before = engine.stats()["ticks"]
    sys.setswitchinterval(0.0005)  # or the feeder would wait 5 ms after each batch
    try:
        feeder.start()
        for symbol in itertools.islice(itertools.cycle(symbols), 200_000):
            start = perf_counter_ns()
            engine.official_close(symbol)
            times.append(perf_counter_ns() - start)
            if not feeder.is_alive():
                break
        fed = engine.stats()["ticks"] - before
    finally:
        asked.set()
        feeder.join()
        sys.setswitchinterval(0.005)
    assert fed > 0
    cuts = statistics.quantiles(times, n=100)
    figure = f"p50 {cuts[49] / 1e3:.0f} us, p99 {cuts[98] / 1e3:.0f} us ({len(times):,} calls, {fed:,} ticks)"
    report("engine.official_close while another thread feeds", figure)


def test_polls(afternoon, race, report):
    make, calls, symbols = afternoon
    engine, calls = make(), iter(calls)
    watch = engine.watch()
    assert list(watch.poll()) == list(engine.official_closes())

    def after(count):
        def feed():
            watch.poll()
            for call in itertools.islice(calls, count):
                engine.trade(*call)

        return feed, lambda _: watch.poll()

    def each_close():
        for symbol in symbols[:1000]:
            engine.official_close(symbol)

    def many_polls():
        """A service polls again and again, so this times each of 200 polls, with 10 trades before it."""
        spent = 0
        for _ in range(200):
            for call in itertools.islice(calls, 10):
                engine.trade(*call)
            start = perf_counter_ns()
            watch.poll()
            spent += perf_counter_ns() - start
        polls.append(spent / 200 / 1e9)

    polls = []
    seconds, results = race(
        {0: after(0), 10: many_polls, 1000: after(1000), "all": engine.official_closes, "one": each_close}
    )
    assert len(results[0]) == 0 < len(results[1000])
    for count in (0, 1000):
        figure = f"{seconds[count] / seconds['all']:.2%} ({seconds[count] * 1e6:.0f} us)"
        report(f"watch.poll after {count} trades, over official_closes", figure, "1%" if count == 0 else "")
    poll, close = statistics.median(polls[1:]), seconds["one"] / 1000
    report("watch.poll after 10 trades, in calls of official_close", f"{poll / close:.1f} ({poll * 1e6:.0f} us)", "20")

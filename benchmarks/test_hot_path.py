"""A latency-sensitive service: asking from C++, asking of a busy security, being woken, and the feeder's waits."""

import contextlib
import itertools
import os
import select
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import forms
import native
import numpy as np
import polars as pl
import pytest
from synthetic import CLOSE, DATE, SECOND

import pyocp

OPEN = CLOSE - 390 * 60 * SECOND


@pytest.fixture(scope="module")
def halves(day):
    """The day's ticks before 14:00, as columns, and up to two million of those that follow, as an array."""
    is_early = pl.col("time") < CLOSE - 7200 * SECOND
    return forms.columns(day.ticks.filter(is_early)), forms.tick_array(day.ticks.filter(~is_early).head(2_000_000))


@pytest.fixture
def at_two(day, halves, feeder):
    """Makes a handle on an engine that has the ticks before 14:00."""

    def make():
        engine = forms.ready_engine(day, len(day.ticks))
        engine.ingest(halves[0])
        return native.Handle(feeder, engine)

    return make


def microseconds(nanoseconds, *percents):
    return ", ".join(f"p{percent} {np.percentile(nanoseconds, percent) / 1e3:.1f}" for percent in percents)


def test_asking_from_cpp(day, halves, at_two, race, report):
    """Each contender gets an engine that has just taken the morning. Each security is asked about ten times."""
    ticks = halves[1][:200_000]
    names = day.securities["symbol"].cast(str).to_numpy().astype("S16")
    symbols = np.random.default_rng(1).permutation(names.repeat(10))
    restricted = np.zeros(len(symbols), bool)

    def watched():
        handle = at_two()
        handle.watch = handle.engine.watch(on="restriction")
        handle.watch.wait(0)
        return handle

    def ask(handle):
        handle.call("ask_each", symbols, len(symbols), restricted)
        return handle.engine

    def add(handle):
        handle.call("add_each", ticks, len(ticks))

    seconds, results = race(
        {
            "ask": (at_two, ask),
            "add": (at_two, add),
            "watched": (watched, add),
        }
    )
    assert sorted(set(symbols[restricted].astype(str).tolist())) == results["ask"].restricted()
    one_ask, one_add = seconds["ask"] / len(symbols), seconds["add"] / len(ticks)
    report("Native short_sale, in native adds", f"{one_ask / one_add:.2f} ({one_ask * 1e9:.0f} ns)", "2")
    report(
        "Native add while a watch of restrictions waits, over a plain one",
        f"{seconds['watched'] / seconds['add']:.2f}x",
    )


def busy_security(trades):
    """One security's day. Its price falls a fifth, so that half its trades trigger the test. One trade in 100 comes up
    to an hour late, one in 100 is marked 4, and one in 1,000 is busted, as are its high, its low and its trigger."""
    rng, ticks = np.random.default_rng(1), np.zeros(trades, pyocp.TICK_DTYPE)
    ticks["symbol"], ticks["size_e6"], ticks["id"] = "XYZ", 10**8, np.arange(1, trades + 1)
    ticks["time"] = np.sort(rng.integers(OPEN, CLOSE, trades))
    ticks["price_e6"] = np.linspace(10_000, 8_000, trades).astype(int) * 10**4 + rng.integers(-5, 5, trades) * 10**4
    ticks["exchange"] = rng.choice([b"N", b"P", b"Q", b"Z", b"K", b"D"], trades)
    ticks["conditions"] = rng.choice([b"", b"I", b"4"], trades, p=[0.33, 0.66, 0.01])
    ticks["conditions"][[0, -1]], ticks["price_e6"][[0, -1]] = b"", [150 * 10**6, 60 * 10**6]
    trigger = np.flatnonzero((ticks["price_e6"] <= 90 * 10**6) & (ticks["conditions"] != b"I"))[0]
    busts = ticks[np.union1d(rng.choice(trades, trades // 1000), [0, trigger, trades - 1])]
    busts["action"], busts["time"] = 1, CLOSE + 60 * SECOND
    arrival = ticks["time"] + np.where(rng.random(trades) < 0.01, rng.integers(0, 3600 * SECOND, trades), 0)
    return np.concatenate([ticks[np.argsort(arrival, kind="stable")], busts])


@pytest.mark.parametrize("query", ["short_sale", "official_close"])
def test_a_busy_security(trades, query, race, report):
    sizes = max(trades // 400, 1000), max(trades // 40, 10_000)

    def fed(ticks):
        engine = pyocp.Engine(
            DATE, securities={"symbol": ["XYZ", "WARM"], "listing": ["N", "N"], "prior_close": [100, 100]}
        )
        engine.ingest(ticks)
        getattr(engine, query)("WARM")  # The engine's own first query is no part of it.
        return engine

    def asked(times):
        return lambda engine: (engine, [getattr(engine, query)("XYZ") for _ in range(times)])

    tapes = {size: busy_security(size) for size in sizes}
    seconds, results = race(
        {(size, times): (lambda size=size: fed(tapes[size]), asked(times)) for size in sizes for times in (1, 100)}
    )
    assert all(engine.restricted() == ["XYZ"] for engine, _ in results.values())
    for times, name in ((1, "the first call"), (100, "the first 100 calls")):
        small, large = (seconds[size, times] / times for size in sizes)
        report(
            f"{query} of a busy security after 10x the trades, {name}",
            f"{large / small:.2f}x ({large * 1e6:.0f} us)",
            "2x",
        )


def test_waking(day, at_two, report):
    """A native thread adds a trade that triggers the test, or writes to a bare pipe, while this one sleeps."""
    handle, started = at_two(), np.zeros(1, np.int64)
    watch, (readable, writable) = handle.engine.watch(on="restriction"), os.pipe()
    falls = np.zeros(1000, pyocp.TICK_DTYPE)
    free = sorted(set(day.securities["symbol"].cast(str)) - set(handle.engine.restricted()))
    falls["symbol"], falls["exchange"] = free[: len(falls)], "P"
    falls["time"], falls["price_e6"], falls["size_e6"] = CLOSE - 7200 * SECOND, 1, 10**8
    watch.wait(0)
    times = {"watch.wait returning": [], "its descriptor being readable": [], "a bare pipe's": []}

    with ThreadPoolExecutor(1) as pool:

        def timed(name, wait, *waking):
            done = pool.submit(*waking, started.ctypes)
            found = wait()
            times[name].append(time.monotonic_ns() - started[0])
            done.result()
            return found

        for row in range(0, len(falls), 2):
            (close,) = timed("watch.wait returning", watch.wait, handle.call, "add_later", falls[row:])
            assert close.symbol == free[row]
            waking = handle.call, "add_later", falls[row + 1 :]
            timed("its descriptor being readable", lambda: select.select([watch], [], []), *waking)
            assert len(watch.poll()) == 1
            timed("a bare pipe's", lambda: select.select([readable], [], []), handle.library.write_later, writable)
            os.read(readable, 1)
    os.close(readable)
    os.close(writable)
    for name, nanoseconds in times.items():
        report(f"From a triggering tick to {name}, us", microseconds(nanoseconds, 50, 99))


def test_a_feeders_waits(day, halves, at_two, folder, report):
    """A native thread adds 250,000 ticks a second, while this one does one thing again and again."""
    ticks, symbols = halves[1], day.securities["symbol"].cast(str).to_list()

    def asking(engine):
        for symbol in itertools.cycle(symbols):
            yield engine.short_sale(symbol), engine.official_close(symbol)

    def polling(engine):
        watch = engine.watch()
        while True:
            yield watch.poll(), time.sleep(0.01)

    def checkpointing(engine):
        while True:
            yield engine.checkpoint(folder / "waits.checkpoint"), time.sleep(0.1)

    def sleeping(_):
        while True:
            yield time.sleep(0.1)

    def all_three(engine):
        ask, poll, checkpoint = asking(engine), polling(engine), checkpointing(engine)
        while True:
            yield list(itertools.islice(ask, 1000)), next(poll), next(checkpoint)

    others = {"sleeps": sleeping, "asks": asking, "polls": polling, "checkpoints": checkpointing, "does all": all_three}
    for name, other in others.items():
        handle, times = at_two(), np.zeros(len(ticks), np.int64)
        next(steps := other(handle.engine))  # The first poll and the first checkpoint are of the whole day so far.
        before = handle.engine.stats()["ticks"]
        feeder = threading.Thread(target=handle.call, args=("add_each_timed", ticks, len(ticks), 4000, times))
        feeder.start()
        while feeder.is_alive():
            next(steps)
        assert handle.engine.stats()["ticks"] == before + len(ticks)
        figure = f"{microseconds(times, 50, 99.9)}, longest {times.max() / 1e3:.0f}"
        report(f"A native add while another thread {name}, us", figure)
        with contextlib.suppress(FileNotFoundError):
            (folder / "waits.checkpoint").unlink()

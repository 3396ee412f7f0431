"""Threads that feed and query one engine at once, and running out of memory."""

import copy
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from agreement import everything
from capsule import Api
from sip_packets import cts_block, cts_status, cts_tick
from support import DATE, Tick, at

import pyocp

SYMBOLS = [f"S{number}" for number in range(150)]


@pytest.fixture(autouse=True)
def switch_often():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def round_of(number, exchange="P"):
    """Leaves every symbol with a VWAP of 10 and a last sale of `number`. Part of it would not."""
    ticks = np.zeros((3, len(SYMBOLS)), pyocp.TICK_DTYPE)
    ticks["time"], ticks["symbol"], ticks["exchange"] = at(15, 56) + number, SYMBOLS, exchange
    ticks["price_e6"] = [[5 * 10**6], [15 * 10**6], [number * 10**6]]
    ticks["size_e6"], ticks["id"] = [[10**8], [10**8], [0]], 3 * number + np.arange(3)[:, None]
    return ticks.ravel()


def while_feeding(feeders, *queries):
    with ThreadPoolExecutor(len(feeders) + len(queries)) as pool:
        feeding = [pool.submit(feeder) for feeder in feeders]

        def repeat(query):
            query()
            while not all(future.done() for future in feeding):
                query()

        for future in [*feeding, *[pool.submit(repeat, query) for query in queries]]:
            future.result()


def test_queries_never_see_part_of_a_batch():
    engine, seen = pyocp.Engine(DATE, listing="P"), set()
    engine.ingest(round_of(1))

    def feed():
        for number in range(2, 10_000):
            engine.ingest(round_of(number))
            if number > 100 and len(seen) > 5:
                return

    def one_symbol():
        assert engine.vwap("S7") == 10
        assert engine.stats()["trades"] % (3 * len(SYMBOLS)) == 0

    def all_symbols(source=engine):
        (last,) = set(source.official_closes().to_numpy()["price_e6"])
        seen.add(last)

    while_feeding([feed], one_symbol, all_symbols, lambda: all_symbols(copy.copy(engine)))
    assert len(seen) > 2


def test_several_threads_feed():
    engine = pyocp.Engine(DATE, listing="N")

    def batches():
        for number in range(1, 41):
            engine.ingest(round_of(number, "K"))

    def ticks():
        for id in range(1, 3001):
            engine.trade(SYMBOLS[id % 150], at(15, 57), 99, 100, "", "V", id)
            engine.correct(SYMBOLS[id % 150], at(15, 58), 10, 100, "", "V", id)
            engine.add_security(f"NEW{id % 100}", "Q")

    def stream():
        for number in range(1, 3001):
            engine.cts_packet(
                cts_block(number, at(15, 57), cts_tick(Tick(0, 10**7, 10**8, "", "Z", number, symbol="S1"))), 1
            )

    def native():
        api, trades = Api.of(capsule := engine.capsule()), round_of(1, "J")[:300]
        for _ in range(10):
            assert api.ingest(api.engine, trades.ctypes.data, len(trades)) == 0
            for row in range(len(trades)):
                assert api.add(api.engine, trades[row:].ctypes.data) == 0
        del capsule

    while_feeding([batches, ticks, stream, stream, native], engine.official_closes, engine.gaps)
    assert {engine.vwap(symbol) for symbol in SYMBOLS} == {10}
    assert engine.stats()["trades"] == 40 * 450 + 3000 + 3000 + 6000


def test_a_snapshot_under_a_feed_holds_whole_packets_and_its_place_among_them():
    engine, snapshots = pyocp.Engine(DATE), []
    ticks = [Tick(0, 10**7, 10**8, "", "Z", number, symbol=SYMBOLS[number % 150]) for number in range(1, 20_001)]
    packets = [cts_block(n + 1, at(15, 57), *map(cts_tick, ticks[n : n + 4])) for n in range(0, len(ticks), 4)]

    def feed(target=engine):
        for packet in packets:
            target.cts_packet(packet, 1)

    while_feeding([feed], lambda: snapshots.append(copy.copy(engine)))
    for loaded in snapshots[:: len(snapshots) // 4 + 1]:
        assert loaded.stats()["trades"] % 4 == 0
        feed(loaded)
        assert (loaded.stats()["trades"], loaded.gaps()) == (len(ticks), [])


def test_two_threads_checkpoint_one_file_while_others_feed_ask_and_load(tmp_path):
    engine, path, counts = pyocp.Engine(DATE, listing="P"), tmp_path / "day", []
    engine.add_security("FUND", "Arca", etp=True)
    engine.ingest(round_of(1))
    engine.checkpoint(path)
    first, has_loaded = path.read_bytes(), threading.Event()

    def ticks():
        api = Api.of(capsule := engine.capsule())
        for number in range(2, 2000):
            batch = round_of(number)
            assert api.ingest(api.engine, batch.ctypes.data, len(batch)) == 0
            engine.correct("S3", at(15, 57), 5, 100, "", "P", 3 * number)
            if number == 50:  # With no GIL, the feeding could otherwise be over before the first load is.
                assert has_loaded.wait(60)
            if number > 100 and len(set(counts)) > 3:
                break
        del capsule

    def quotes():
        for number in range(4000):  # They are out of order, so a query sorts them.
            engine.quote("FUND", at(15, 56, number * 37 % 200), 10 + number % 3, 12.5)

    def packets():
        for number in range(1, 1500):
            engine.cts_packet(cts_block(number, at(11) + number, cts_status("S1", "23"[number % 2], "A", "P")), 1)

    def load():
        loaded = pyocp.Engine.load(path)
        assert len({loaded.last_sale(symbol) for symbol in SYMBOLS}) == 1
        counts.append(loaded.stats()["trades"])
        has_loaded.set()

    def checkpoint():
        engine.checkpoint(path)

    def ask():
        assert engine.official_close("FUND").symbol == "FUND"
        assert engine.health()["ticks_since_checkpoint"] >= 0

    while_feeding([ticks, quotes, packets], checkpoint, checkpoint, load, ask)
    checkpoint()
    load()
    assert everything(pyocp.Engine.load(path), ["FUND", "S3"]) == everything(engine, ["FUND", "S3"])
    assert (counts, path.read_bytes()[: len(first)]) == (sorted(counts), first)
    assert len(set(counts)) > 1


def test_of_two_engines_that_race_for_one_file_one_is_refused(tmp_path):
    def add(engine, price):
        engine.trade("XYZ", "15:56", price, 100, "", "P")
        try:
            engine.checkpoint(path)
        except pyocp.DataError:
            return None
        return price

    for number in range(20):
        path, engines = tmp_path / str(number), [pyocp.Engine(DATE), pyocp.Engine(DATE)]
        if number % 2:
            engines[0].checkpoint(path)
            engines[1] = pyocp.Engine.load(path)
        with ThreadPoolExecutor(2) as pool:
            (winner,) = filter(None, pool.map(add, engines, [10, 20]))
        assert pyocp.Engine.load(path).vwap("XYZ") == winner


def test_the_interpreter_can_exit_under_a_feeding_daemon(tmp_path):
    code = f"""
import threading, time, numpy, pyocp
engine, ticks = pyocp.Engine("{DATE}"), numpy.zeros(1000, pyocp.TICK_DTYPE)
ticks["time"], ticks["symbol"], ticks["exchange"] = {at(12)}, "XYZ", "P"
threading.Thread(target=lambda: [engine.ingest(ticks) for _ in range(10**6)], daemon=True).start()
time.sleep(0.05)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0


OUT_OF_MEMORY = f"""
import resource, numpy, pyocp
engine, ticks = pyocp.Engine("{DATE}", listing="P"), numpy.zeros(100_000, pyocp.TICK_DTYPE)
ticks["time"], ticks["symbol"], ticks["exchange"], ticks["price_e6"] = {at(12)}, "XYZ", "P", 10**6
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (80 << 20), -1))
taken = 0
batch, one = lambda: engine.ingest(ticks), lambda: engine.trade("XYZ", {at(13)}, 2, 1, "", "P")
for step, count in ((batch, len(ticks)), (one, 1)):
    try:
        while True:
            step()
            taken += count
    except MemoryError:
        assert engine.stats()["trades"] == taken > 10**6
assert engine.official_close("XYZ").price == 2
resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
engine.trade("XYZ", {at(14)}, 3, 1, "", "P")
assert (engine.stats()["trades"], engine.last_sale("XYZ")) == (taken + 1, 3)
"""


@pytest.mark.skipif(
    sys.platform != "linux" or "san" in os.environ.get("LD_PRELOAD", ""),
    reason="needs Linux's limit on address space, which a sanitizer cannot live in",
)
def test_running_out_of_memory_leaves_the_engine_usable(tmp_path):
    run = subprocess.run(
        [sys.executable, "-c", OUT_OF_MEMORY], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (run.returncode, run.stderr) == (0, "")

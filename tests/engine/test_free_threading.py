"""Many threads make the same call on one engine at once, and nothing may be lost.

These pass with a GIL too, but are written for a free-threaded Python, where the threads really do run together.
"""

import os
import subprocess
import sys
import sysconfig
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest
from capsule import Api
from sip_packets import cts_block, cts_tick, mold, utdf_tick
from support import DATE, Tick, at

import pyocp
from pyocp.venues import _order_book

THREADS = 4
SYMBOLS = [f"S{number}" for number in range(50)]
EACH = 5_000  # Each thread makes this many of the quickest calls.


def together(*jobs):
    """Runs each job on a thread of its own, all from the same moment, and returns their results."""
    start = threading.Barrier(len(jobs))

    def run(job):
        start.wait()
        return job()

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(run, jobs))


def on_each_thread(job):
    return together(*(lambda thread=thread: job(thread) for thread in range(THREADS)))


def ids_of(thread, count=EACH):
    return range(1 + thread, 1 + count * THREADS, THREADS)


def alpaca_trade(id):
    time = f"{DATE}T20:57:00Z"
    return {"T": "t", "S": SYMBOLS[id % 50], "t": time, "p": 10, "s": 100, "c": ["@"], "x": "V", "i": id, "z": "A"}


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs a free-threaded Python")
def test_the_gil_stays_off(tmp_path):
    """Python turns it on when it imports an extension that has not declared that it can do without."""
    code = f"""
import gzip, sys, pyocp, pyocp.backfill, pyocp.cli, pyocp.venues
with gzip.open("trades.csv.gz", "wt") as file:
    file.write("time,symbol,price,size,conditions,exchange\\n{DATE} 16:00:01,XYZ,10,100,6,N\\n")
print(pyocp.official_closes("trades.csv.gz", listing="N")[0].price, sys._is_gil_enabled())
"""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHON_GIL"}
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    assert run.stdout == "10.00 False\n", run.stderr


def test_no_trade_is_lost():
    engine = pyocp.Engine(DATE, listing="N")

    def feed(thread):
        for id in ids_of(thread, 100_000):
            engine.trade(SYMBOLS[id % 50], at(15, 57), 10 + thread, 100, "", "V", id)

    on_each_thread(feed)
    assert engine.stats()["trades"] == 400_000
    assert [engine.vwap(symbol) for symbol in SYMBOLS] == [12, 11] * 25


def test_no_bust_correction_or_quote_is_lost():
    engine = pyocp.Engine(DATE, listing="N")

    def feed(thread):
        for id in ids_of(thread):
            symbol = SYMBOLS[id % 50]
            engine.trade(symbol, at(15, 57), 99, 100, "", "V", id)
            engine.quote(symbol, at(15, 57) + id, 9, 11)
            if id % 3:
                assert engine.correct(symbol, at(15, 58), 10, 100, "", "V", id)
            else:
                assert engine.bust(symbol, at(15, 58), "V", id)

    on_each_thread(feed)
    stats, total = engine.stats(), THREADS * EACH
    assert (stats["trades"], stats["quotes"], stats["busts"]) == (total, total, total // 3)
    assert stats["corrections"] == total - total // 3
    assert {engine.vwap(symbol) for symbol in SYMBOLS} == {10}


def test_each_message_of_two_streams_counts_once():
    engine = pyocp.Engine(DATE)
    ticks = [Tick(at(15, 57), 10**7, 10**8, "", "Z", id, symbol=SYMBOLS[id % 50]) for id in range(1, EACH + 1)]
    blocks = [cts_block(tick.id, tick.time, cts_tick(tick)) for tick in ticks]
    packets = [mold(tick.id, utdf_tick(tick._replace(symbol=f"Q{tick.symbol}"))) for tick in ticks]

    def feed(thread):
        for datagram in packets if thread % 2 else blocks:
            (engine.utdf_packet if thread % 2 else engine.cts_packet)(datagram, 1)

    on_each_thread(feed)
    assert (engine.stats()["trades"], engine.gaps()) == (2 * EACH, [])
    assert engine.packet_stats()["repeated_messages"] == (THREADS - 2) * EACH


def test_no_message_is_lost_even_among_the_first():
    quote = {"T": "q", "S": "S1", "t": f"{DATE}T20:57:00Z", "bp": 9, "bs": 1, "ap": 11, "as": 1}
    for count in [2] * 30 + [EACH]:
        engine = pyocp.Engine(DATE, listing="N", quotes=True)

        def feed(thread, engine=engine, count=count):
            return sum(pyocp.feed_message(engine, [quote, alpaca_trade(id)]) for id in ids_of(thread, count))

        assert on_each_thread(feed) == [2 * count] * THREADS
        assert engine.stats()["trades"] == engine.stats()["quotes"] == THREADS * count


def test_a_message_may_be_changed_while_it_is_read():
    """Each new value is an object of its own, which is freed as soon as the next replaces it."""
    engine, message, done = pyocp.Engine(DATE, listing="N"), alpaca_trade(1), threading.Event()

    def change():
        while not done.is_set():
            message.update(S="".join(["X", "YZ"]), p=float("10.5"), c=["@", "F"], spare=1)
            message["c"][:] = ["@"] * 3
            del message["spare"]
            message["c"].clear()

    def feed():
        try:
            return sum(pyocp.feed_message(engine, message) for _ in range(10 * EACH))
        finally:
            done.set()

    message |= {"S": "XYZ", "p": 10.5}
    assert together(change, feed)[1] == engine.stats()["trades"] == 10 * EACH
    assert [close.symbol for close in engine.official_closes()] == ["XYZ"]
    assert engine.vwap("XYZ") == Decimal("10.5")


def test_threads_may_ask_for_the_first_capsule_together():
    tick = np.zeros(1, pyocp.TICK_DTYPE)
    tick["time"], tick["symbol"], tick["exchange"], tick["price_e6"] = at(12), "XYZ", "V", 10**7
    for _ in range(30):
        engine = pyocp.Engine(DATE)

        def feed(thread, engine=engine):
            api = Api.of(engine.capsule())
            engine.trade("XYZ", at(12), 10, 100, "", "V")
            return api.add(api.engine, tick.ctypes.data)

        assert on_each_thread(feed) == [0] * THREADS
        assert engine.stats()["trades"] == 2 * THREADS


def test_no_reference_data_or_impairment_is_lost():
    engine = pyocp.Engine(DATE)

    def give(thread):
        for id in ids_of(thread, 200):
            engine.add_security(f"R{id}", "NPQZ"[thread], prior_close=id)
            assert engine.reference_data(f"R{id}")["prior_close"] == id
        engine.declare_impaired("NPQZ"[thread], "15:30")

    on_each_thread(give)
    assert {close.symbol: close.price for close in engine.official_closes()} == {f"R{n}": n for n in range(1, 801)}
    assert len(engine.announcements()) == THREADS


@pytest.mark.filterwarnings("ignore:.*these prior closes are provisional")
def test_every_kind_of_call_at_once_gives_what_one_thread_does(tmp_path):
    def trades(engine):
        for id in ids_of(0, 1500):
            engine.trade(SYMBOLS[id % 50], at(15, 56) + id, 8 + id % 7, 100, "", "K", id)
            engine.quote(SYMBOLS[id % 50], at(15, 56) + id, 9, 11)
            if id % 5 == 0:
                engine.bust(SYMBOLS[id % 50], at(15, 58), "K", id)

    def messages(engine):
        for id in ids_of(1, 300):
            # The kernel leaves a Decimal to Python.
            pyocp.feed_message(engine, [alpaca_trade(id), alpaca_trade(id + 1) | {"p": Decimal("10.25")}])

    def packets(engine):
        for id in range(1, 1500):
            tick = Tick(0, 12 * 10**6, 10**8, "", "Z", id, symbol=SYMBOLS[id % 50])
            engine.cts_packet(cts_block(id, at(15, 55) + id, cts_tick(tick)), 1)

    def batches(engine):
        for number in range(20):
            columns = {"time": [at(15, 59) + number] * 50, "symbol": SYMBOLS, "price": [11] * 50, "size": [7] * 50}
            engine.ingest(columns | {"conditions": [""] * 50, "exchange": ["P"] * 50})

    def reference(engine):
        for number, symbol in enumerate(SYMBOLS):
            engine.add_security(symbol, prior_close=8 + number % 4)
        engine.declare_impaired("N", "15:30")

    def one_security():
        for symbol in SYMBOLS[::7]:
            assert shared.official_close(symbol).symbol == symbol
            assert shared.short_sale(symbol).status in ("final", "doubtful")
            assert shared.vwap(symbol) is None or 8 <= shared.vwap(symbol) <= 14

    def poll():
        with one_poll_at_a_time:
            polled.update((close.symbol, (close.price, close.status)) for close in watch.poll())

    def save():
        shared.save(path := tmp_path / f"{threading.get_ident()}.snapshot")
        assert len(pyocp.Engine.load(path).official_closes()) == len(SYMBOLS)

    def feed(feeder):
        try:
            feeder(shared)
        finally:
            finished.append(feeder)

    def ask(query):
        query()
        while len(finished) < len(feeders):
            query()

    alone, shared = pyocp.Engine(DATE), pyocp.Engine(DATE)
    for symbol in SYMBOLS:
        alone.add_security(symbol, "N", prior_close=10)
        shared.add_security(symbol, "N", prior_close=10)
    watch, polled, one_poll_at_a_time, finished = shared.watch(), {}, threading.Lock(), []
    feeders = [trades, messages, packets, batches, reference]
    queries = [one_security, one_security, shared.official_closes, shared.next_day, poll, poll, save, save]
    together(*(lambda one=one: feed(one) for one in feeders), *(lambda one=one: ask(one) for one in queries))
    for feeder in feeders:
        feeder(alone)
    for engine in (alone, shared):
        engine.advance_to("20:00")
    poll()
    assert shared.stats() == alone.stats()
    assert shared.official_closes().to_csv() == alone.official_closes().to_csv()
    assert list(map(shared.short_sale, SYMBOLS)) == list(map(alone.short_sale, SYMBOLS))
    assert polled == {close.symbol: (close.price, close.status) for close in alone.official_closes()}


def test_threads_that_share_a_watch_get_each_change_once():
    engine = pyocp.Engine(DATE, listing="N")
    watch = engine.watch()
    for price in range(1, 21):
        for symbol in SYMBOLS:
            engine.trade(symbol, at(15) + price, price, 100, "", "N")
        polls = on_each_thread(lambda thread: [close.symbol for close in watch.poll()])
        assert sorted(symbol for poll in polls for symbol in poll) == sorted(SYMBOLS)


def test_a_warning_that_is_given_once_is_given_by_one_thread():
    for _ in range(10):
        engine = pyocp.Engine(DATE, listing="N")
        engine.add_security("XYZ", prior_close=10)
        engine.declare_impaired("N", "15:30", symbols=["XYZ", "MISSPELT"])
        for symbol in SYMBOLS:
            engine.trade(symbol, at(12), 10, 100, "", "N")
        with warnings.catch_warnings(record=True, action="always") as caught:
            on_each_thread(lambda thread, engine=engine: engine.official_closes())
        assert sorted(one.message.reason for one in caught) == ["missing_prior", "unlisted_impairment"]


def test_threads_may_each_run_whole_tapes_of_different_eras(write):
    """Each era has its own table of condition letters, which the kernel makes when it first needs it."""
    dates = ["2008-06-02", "2012-06-01", "2016-06-01", DATE]
    rows = [f"16:00:01,{symbol},10,100,6,N" for symbol in SYMBOLS]
    path = write("trades.csv", "time,symbol,price,size,conditions,exchange", *rows)
    found = on_each_thread(lambda thread: pyocp.official_closes(path, date=dates[thread], listing="N").to_csv())
    assert found == [pyocp.official_closes(path, date=date, listing="N").to_csv() for date in dates]


def test_a_shared_order_book_loses_no_order():
    book = _order_book.OrderBook()

    def trade(thread):
        taken = 0
        for key in ids_of(thread):
            book.add(key, True, 100 + key % 20, 10, 10)
            taken += sum(fill[-1] for fill in book.take(True, 100, 5))
            _order_book.cross(book, book)
        return taken

    assert sum(on_each_thread(trade)) == 5 * THREADS * EACH
    assert book.depth(True, 100) == (0, 5 * THREADS * EACH, 0)

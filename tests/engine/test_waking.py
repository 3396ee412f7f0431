"""Being told of a change: `wait`, and the descriptor behind it."""

import asyncio
import gc
import os
import select
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from capsule import Native
from sip_packets import Line, cts_message, cts_status
from support import DATE, Tick, as_array, at, prices

import pyocp

FALL = Tick(at(11), 8_000_000, 10**8, "", "N", 9)


def is_woken(watch):
    return bool(select.select([watch], [], [], 0)[0])


def quiet_watch(engine, *symbols, **options):
    watch = engine.watch(symbols or None, **options)
    assert is_woken(watch)  # Its first poll gives every close.
    while is_woken(watch):
        watch.poll()
    return watch


@pytest.fixture
def engine():
    engine = pyocp.Engine(DATE, securities={"symbol": ["ABC", "XYZ"], "listing": ["N", "N"], "prior_close": [10, 10]})
    for exchange in "ND":
        engine.trade("XYZ", "10:00", 10, 100, "", exchange, 1)
    return engine


def natively(engine, tick):
    native, ticks = Native(engine), as_array([tick])
    assert native.api.add(native.api.engine, ticks.ctypes.data) == 0


WAYS = {
    "call": lambda engine: engine.trade("XYZ", FALL.time, 8, 100, "", "N", 9),
    "batch": lambda engine: engine.ingest(as_array([FALL])),
    "packet": lambda engine: Line("CTS", engine).send(FALL),
    "native": lambda engine: natively(engine, FALL),
    "message": lambda engine: pyocp.feed_message(
        engine, {"T": "t", "S": "XYZ", "t": f"{DATE}T16:00:00Z", "p": 8, "s": 100, "c": ["@"], "x": "N", "i": 9}
    ),
    "correction": lambda engine: engine.correct("XYZ", FALL.time, 8, 100, "", "N", 1),
    "word": lambda engine: Line("CTS", engine).say(FALL.time, cts_status("XYZ", " ", "A")),
    "prior close": lambda engine: engine.add_security("XYZ", prior_close=20),
    "carried": lambda engine: engine.add_security("XYZ", short_sale_restricted=True),
    "action": lambda engine: engine.add_actions({"date": [DATE], "symbol": ["XYZ"], "split": ["1/2"]}),
}


@pytest.mark.parametrize("symbols", [(), ("XYZ",)])
@pytest.mark.parametrize("on", [None, "restriction"])
@pytest.mark.parametrize("way", WAYS)
def test_a_restriction_wakes_it_with_no_later_call(engine, way, on, symbols):
    watch = quiet_watch(engine, *symbols, on=on)
    WAYS[way](engine)
    assert is_woken(watch)
    assert watch.wait(0)["XYZ"].short_sale_restricted_until is not None
    assert len(watch.wait(0)) == 0
    assert not is_woken(watch)


@pytest.mark.parametrize("symbols", [(), ("XYZ",), ("UNHEARD", "BRK.B")])
def test_ordinary_ticks_wake_no_watch_of_restrictions(engine, symbols):
    watch = quiet_watch(engine, *symbols, on=["restriction"])
    line = Line("CTS", engine)
    for id, time in enumerate([at(11), at(15, 59), at(16), at(16, 30)], 2):
        engine.trade("XYZ", time, "9.01", 100, "", "P", id)
        engine.trade(f"NEW{id}", time, 1, 100, "", "P", id)
        engine.quote("XYZ", time, 1, 2)
        engine.ingest(as_array([Tick(time, 15_000_000, 10**8, "6", "N", id)]))
        line.send(Tick(time, 10**7, 10**8, "", "Z", id))
        engine.bust("XYZ", time, "P", id)
        engine.official_closes()
    assert not is_woken(watch)
    assert len(watch.poll()) == 0


def test_a_restricted_securitys_further_trades_wake_nothing_but_its_bust_does(engine):
    WAYS["call"](engine)
    watch = quiet_watch(engine, on="restriction")
    engine.trade("XYZ", "11:01", 7, 100, "", "N", 10)
    engine.bust("XYZ", "11:02", "N", 9)
    assert not is_woken(watch)
    engine.bust("XYZ", "11:03", "N", 10)
    assert [close.short_sale_restricted_until for close in watch.wait(0)] == [None]


@pytest.mark.parametrize("symbols", [None, ["XYZ"]])
def test_a_restriction_that_only_the_prior_day_knows_of_is_reported(symbols):
    thursday = pyocp.Engine("2026-12-17", listing="N", prior={"symbol": ["XYZ"], "price": [10]})
    thursday.trade("XYZ", "16:00", 8, 100, "6", "N")
    friday = thursday.next_day()
    assert [close.symbol for close in friday.watch(symbols, on="restriction").poll()] == friday.restricted() == ["XYZ"]


def test_other_securities_wake_no_watch_of_one(engine):
    watch, other = quiet_watch(engine, "ABC"), quiet_watch(engine, "XYZ")
    WAYS["call"](engine)
    assert (is_woken(watch), is_woken(other)) == (False, True)


def test_a_symbol_that_comes_later_wakes_it(engine):
    watch = quiet_watch(engine, "LATE")
    engine.trade("LATE", "11:00", 5, 100, "6", "N")
    assert [close.symbol for close in watch.wait(0)] == ["LATE"]


def test_a_trigger_in_the_tapes_own_spelling_wakes_it():
    engine = pyocp.Engine(DATE, securities={"symbol": ["GOOGL"], "listing": ["Q"], "prior_close": [10]})
    watch = quiet_watch(engine, "GOOGL", on="restriction")
    engine.trade("GOOG L", "10:00", 8, 100, "", "Q")
    assert [close.symbol for close in watch.wait(0)] == ["GOOG L"]


@pytest.mark.parametrize(
    "passing",
    [
        lambda engine: engine.trade("ABC", "16:15", 10, 100, "T", "D"),
        lambda engine: Line("CTS", engine).take(Line("CTS").packet(at(16, 15), cts_message("CT"), sequence=0)),
        lambda engine: engine.advance_to("16:15"),
    ],
)
def test_a_status_that_turns_with_the_tapes_time_wakes_it(engine, passing):
    engine.trade("XYZ", "16:10", 10, 100, "T", "D")
    watch = quiet_watch(engine, "XYZ", on="status")
    passing(engine)
    assert is_woken(watch)
    assert [close.status for close in watch.poll()] == ["final"]


def test_an_impairment_and_its_withdrawal_wake_it(engine):
    engine.trade("XYZ", "15:58", 11, 100, "", "P")
    watch = quiet_watch(engine, on="price")
    engine.declare_impaired("NYSE", "15:30")
    assert prices(watch.wait(0))["XYZ"] == "11.00"
    engine.withdraw_impairment("NYSE")
    assert prices(watch.wait(0))["XYZ"] == "10.00"


def test_a_wait_ends_with_its_timeout_or_with_a_signal(engine):
    watch = quiet_watch(engine)
    assert len(watch.wait(0.01)) == len(watch.wait(-1)) == 0

    def wait_for_ctrl_c():
        threading.Timer(0.05, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
        watch.wait(60)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores Ctrl-C.
    try:
        with pytest.raises(KeyboardInterrupt):
            wait_for_ctrl_c()
    finally:
        signal.signal(signal.SIGINT, handler)


def test_a_poll_that_fails_loses_no_news(engine):
    watch = quiet_watch(engine)
    WAYS["call"](engine)
    with mock.patch.object(watch, "_differing", side_effect=MemoryError), pytest.raises(MemoryError):
        watch.poll()
    assert prices(watch.wait(0)) == {"XYZ": "8.00"}


def test_asyncio_is_woken_by_another_thread(engine):
    async def first_news():
        watch, loop, woken = quiet_watch(engine, on="restriction"), asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(watch, woken.set)
        threading.Thread(target=natively, args=(engine, FALL)).start()
        await asyncio.wait_for(woken.wait(), 60)
        loop.remove_reader(watch)
        return watch.poll()

    assert prices(asyncio.run(first_news())) == {"XYZ": "8.00"}


def test_the_descriptor_is_closed_with_the_watch(engine):
    descriptor = quiet_watch(engine).fileno()
    gc.collect()
    with pytest.raises(OSError, match="Bad file descriptor"):
        os.fstat(descriptor)
    WAYS["call"](engine)
    assert engine.is_restricted("XYZ")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_neither_wakes_its_parent_nor_takes_its_news(engine):
    woken, asleep = quiet_watch(engine, "XYZ"), quiet_watch(engine, "ABC")
    WAYS["call"](engine)
    if (child := os.fork()) == 0:
        try:
            engine.trade("ABC", "11:00", 9, 100, "", "N")
            os._exit(0 if (len(woken.wait(0)), len(asleep.wait(0))) == (1, 1) else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert (is_woken(woken), is_woken(asleep)) == (True, False)


@pytest.mark.parametrize("on", [[], "prices", ["price", "volume"]])
def test_a_topic_that_is_none_is_refused(engine, on):
    with pytest.raises(ValueError, match="on takes one or more of 'price', 'status', 'restriction'"):
        engine.watch(on=on)


@pytest.mark.parametrize("on", [None, "restriction"])
def test_threads_lose_no_wake_up(on):
    """Each feeder waits until its trigger has been seen, so a wake-up that is lost stops it for good."""
    symbols = [f"{prefix}{number}" for prefix in "AB" for number in range(60)]
    engine = pyocp.Engine(DATE, listing="N", prior={"symbol": symbols, "price": [10] * len(symbols)})
    seen, native = {symbol: threading.Event() for symbol in symbols}, Native(engine)
    watch = engine.watch(on=on)

    def feed(own, add):
        for symbol in own:
            for price in (10_000_000, 9_500_000, 9_000_000):
                add(FALL._replace(symbol=symbol, price=price))
                assert native.short_sale(symbol).restricted == (price == 9_000_000)
            assert seen[symbol].wait(60)

    def by_call(tick):
        engine.trade(tick.symbol, tick.time, tick.price / 10**6, 100, "", "N")

    with ThreadPoolExecutor(2) as pool:
        feeders = [
            pool.submit(feed, symbols[:60], by_call),
            pool.submit(feed, symbols[60:], lambda t: natively(engine, t)),
        ]
        while not all(event.is_set() for event in seen.values()):
            news = watch.wait(60)
            assert len(news)
            for close in news:
                if close.short_sale_restricted_until:
                    seen[close.symbol].set()
        for feeder in feeders:
            feeder.result()

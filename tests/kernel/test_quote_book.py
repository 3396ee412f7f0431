"""The kernel's quotes equal the slow model, however they come, and last through snapshots, threads and the capsule."""

import copy
import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
import quote_model
import snapshot_format
from capsule import Api
from hypothesis import given
from hypothesis import strategies as st
from quote_model import Quote, as_table, give, listings, long_quotes, sales, short_quotes, times
from support import CLOSE, DATE, SECOND, WINDOW, at, dollars, varied

import pyocp

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")  # of other days' quotes, and of doubts


def product(listing="P", sale=None, symbols=("XYZ",)):
    engine = pyocp.Engine(DATE)
    for symbol in symbols:
        engine.add_security(symbol, listing, etp=True)
    if sale:
        engine.trade("XYZ", sale[0], dollars(sale[1]), 100, "", "K")
    engine.advance_to("16:15")
    return engine


def assert_same(close, quotes, listing, sale=None, as_of=None):
    price, method = quote_model.close(quotes, listing, sale, as_of)
    assert (close.price, close.method) == (dollars(price), method)


@given(short_quotes(), listings, sales, st.none() | times, st.data())
def test_closes_with_a_restart_at_any_quote(quotes, listing, sale, as_of, data):
    cut = data.draw(st.integers(0, len(quotes)))
    engine = give(pickle.loads(pickle.dumps(give(product(listing, sale), quotes[:cut]))), quotes[cut:])
    for time in (None, as_of):
        close = engine.official_close("XYZ", as_of=time)
        assert_same(close, quotes, listing, sale, time)
        assert [close] == list(engine.official_closes(as_of=time))
    mean = quote_model.mean_midpoint(quotes, listing)
    found = engine.official_close("XYZ").explain().quotes
    assert (found and found.mean) == (mean and mean / 10**6)


@given(short_quotes(), listings, sales, st.none() | times.filter(lambda time: at(4) < time < at(20)))
def test_closes_of_whole_inputs(quotes, listing, sale, as_of):
    time, price = sale or (at(17), 10**6)
    trades = {"time": [time], "symbol": ["XYZ"], "price_e6": [price], "size": [100], "conditions": [""]}
    securities = {"symbol": ["XYZ"], "listing": [listing], "etp": [True]}
    closes = pyocp.official_closes(
        trades | {"exchange": ["K"]}, quotes=as_table(quotes), securities=securities, as_of=as_of, complete=True
    )
    assert_same(closes["XYZ"], quotes, listing, sale, as_of)


@pytest.mark.parametrize("disorder", [0, 0.02, 1])
@pytest.mark.parametrize("exchanges", [[""], "PKZTNU"], ids=["nbbo", "venues"])
@pytest.mark.parametrize("listing", "PQZ")
def test_queries_between_the_quotes_of_a_long_tape(listing, exchanges, disorder):
    """A busy security's sums are carried from one query to the next."""
    quotes, engine = long_quotes(varied(7), 600, exchanges, disorder), product(listing)
    for end in range(50, 601, 50):
        give(engine, quotes[end - 50 : end])
        for as_of in (None, at(15, 58, 30), None, quotes[end - 20].time):
            assert_same(engine.official_close("XYZ", as_of=as_of), quotes[:end], listing, as_of=as_of)


def test_a_listing_that_comes_after_the_quotes_chooses_the_formula():
    quotes = long_quotes(varied(1), 300)
    engine = give(product("P"), quotes)
    for listing in "PQZ":
        engine.add_security("XYZ", listing)
        assert_same(engine.official_close("XYZ"), quotes, listing)


@pytest.mark.parametrize(
    ("quote", "message"),
    [
        (("XYZ", at(15, 56), -1, 20), "bid -1 is negative"),
        (("XYZ", at(15, 56), 20, "x"), "ask 'x' is not a finite number"),
        (("XYZ", at(15, 56), 20, float("inf")), "ask inf"),
        (("XYZ", at(15, 56), 20, 10**7), "limit"),
        (("XYZ", "soon", 20, 21), "soon"),
        (("X?Z", at(15, 56), 20, 21), "symbol"),
        (("X?Z", at(40), 20, 21), "symbol"),
    ],
)
def test_a_bad_quote_changes_nothing(quote, message):
    engine = give(product(), long_quotes(varied(1), 20))
    before = pickle.dumps(engine)
    with pytest.raises(pyocp.DataError, match=message):
        engine.quote(*quote)
    assert pickle.dumps(engine) == before


@pytest.mark.parametrize("absent", [0, None, float("nan"), "", "0"])
def test_a_side_that_is_absent(absent):
    engine = product()
    engine.quote("XYZ", "12:00", 10, "10.02")
    engine.quote("XYZ", "15:56", 11, absent)
    assert str(engine.official_close("XYZ").price) == "10.01"


def test_only_the_window_is_kept_and_a_snapshot_lists_it_as_the_manual_says():
    early = [Quote(at(10) + number, 10**7 + number, 2 * 10**7) for number in range(1000)]
    within = [Quote(WINDOW, 1, 2), Quote(CLOSE - 1, 3, 0)]
    engine = give(product(), [*early[::-1], *within, Quote(CLOSE, 5, 6), Quote(at(40), 7, 8)])
    assert snapshot_format.quotes(engine) == [early[-1], *within]
    assert (engine.stats()["quotes"], engine.stats()["other_day_quotes"], engine.stats()["ticks"]) == (1003, 1, 0)
    assert [kind for kind, _ in snapshot_format.parts(product().__getstate__()[0])] == [b"J", b"S", b"E"]


def test_a_snapshot_of_many_parts():
    symbols = [f"S{number}" for number in range(6)]
    engine = give(product(symbols=symbols), long_quotes(varied(2), 60_000, "PK", symbols=symbols))
    assert [kind for kind, _ in snapshot_format.parts(engine.__getstate__()[0])].count(b"Q") > 1
    loaded = copy.copy(engine)
    assert (list(loaded.official_closes()), loaded.stats()) == (list(engine.official_closes()), engine.stats())


def engine_with_quotes():
    """The fixture was made from it."""
    engine = pyocp.Engine(DATE, listing="Arca", quotes=True, rules=pyocp.Rules(arca_blend_weights=(50, 40, 30, 20, 0)))
    engine.trade("XYZ", "15:56:30", 21, 100, "", "K")
    give(engine, [Quote(at(12), 19_990_000, 20_010_000), Quote(at(15, 59), 20_090_000, 20_110_000)])
    venues = [(at(12), 9_900_000, 10_300_000, "P"), (at(13), 10**7, 10_400_000, "K"), (at(15, 58), 0, 0, "K")]
    give(engine, [Quote(*one, symbol="VEN") for one in [*venues, (at(17), 0, 0, "P")]])
    return engine


def test_stored_quotes_open_for_ever():
    """Never write this file again: a change that fails here needs a new version and a migration."""
    engine = pyocp.Engine.load(Path(__file__).parents[1] / "fixtures/version-2-quotes.snapshot")
    assert list(engine.official_closes()) == list(engine_with_quotes().official_closes())
    assert [str(close.price) for close in engine.official_closes()] == ["10.13", "20.608"]
    assert pyocp.feed_message(engine, {"T": "q", "S": "XYZ", "t": "2026-12-18T22:00:00Z", "bp": 1, "ap": 2}) == 1


def test_threads_that_quote_query_and_save():
    """Each round moves every security's NBBO, so a query or a snapshot that saw part of one would show two prices."""
    symbols = [f"S{number}" for number in range(40)]
    engine, done, seen = product(symbols=symbols), threading.Event(), set()
    api = Api.of(capsule := engine.capsule())

    def feed():
        for number in range(1, 20_000):
            quotes = [Quote(WINDOW + number % 7, number * 10**6, number * 10**6, symbol=one) for one in symbols]
            if number % 2:
                engine.ingest_quotes(as_table(quotes))
            else:
                assert api.ingest_quotes(api.engine, as_structs(quotes).ctypes.data, len(quotes)) == 0
            if done.is_set():
                return

    (feeder := threading.Thread(target=feed)).start()
    try:
        while len(seen) < 8 and feeder.is_alive():
            for source in (engine, copy.copy(engine)):
                (price,) = set(source.official_closes().to_numpy()["price_e6"])
                seen.add(price)
    finally:
        done.set()
        feeder.join()
    assert len(seen) > 2
    del capsule


def as_structs(quotes):
    dtype = [("time", "i8"), ("bid", "i8"), ("ask", "i8"), ("symbol", "S16")]
    return np.array([(one.time, one.bid, one.ask, one.symbol) for one in quotes], dtype)


def test_the_capsule_takes_quotes_from_version_2():
    engine, good = product(), Quote(at(12), 10**7, 10_020_000)
    api = Api.of(capsule := engine.capsule())
    quotes = as_structs(
        [good, good._replace(time=at(15, 59), ask=10**7), good._replace(bid=-1), good._replace(symbol="")]
    )
    assert (api.version >= 2, Api.quote.offset, Api.ingest_quotes.offset) == (True, 48, 56)
    assert [api.quote(api.engine, quotes[row:].ctypes.data) for row in (0, 2, 3)] == [0, 1, 1]
    assert [api.ingest_quotes(api.engine, rows.ctypes.data, 2) for rows in (quotes[1:], quotes[[1, 3]])] == [1, 1]
    assert str(engine.official_close("XYZ").price) == "10.01"
    assert api.ingest_quotes(api.engine, quotes.ctypes.data, 2) == 0
    assert str(engine.official_close("XYZ").price) == "10.008"
    del capsule


STEPS = st.tuples(st.sampled_from(["quote", "quote", "trade", "time"]), st.sampled_from(["XYZ", "ABC"]), times)


@given(st.lists(STEPS, max_size=12), listings)
def test_a_watch_misses_no_change(steps, listing):
    engine = pyocp.Engine(DATE, securities={"symbol": ["ABC", "XYZ"], "listing": ["P", listing], "etp": [True] * 2})
    watch, told = engine.watch(), {}
    for number, (what, symbol, time) in enumerate(steps):
        if what == "quote":
            engine.quote(symbol, time, 20, 20 + number / 100)
        elif what == "trade":
            engine.trade(symbol, time, 21 + number, 100, "", "K")
        else:
            engine.advance_to(max(time, at(4)) + 900 * SECOND * (number % 2))
        told |= {close.symbol: (close.price, close.method, close.status) for close in watch.poll()}
        assert told == {close.symbol: (close.price, close.method, close.status) for close in engine.official_closes()}

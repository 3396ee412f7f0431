"""The short sale state that the kernel keeps, and the answers that C++ gets from it."""

import datetime as dt
import json
import pickle
import random
import warnings
from unittest import mock

import pytest
from capsule import Native, State
from hypothesis import given
from hypothesis import strategies as st
from model import Model
from sip_packets import Line, cts_reference, cts_status
from strategies import long_tapes, short_tapes
from support import DATE, DAY_END, DAY_START, OPEN, SECOND, Tick, as_array, at, dollars, feed, varied

import pyocp
from pyocp.engine.briefing import Briefing
from pyocp.engine.day import Day
from pyocp.market import clock

PRICES = [6_000_000, 8_500_000, 9_000_000, 9_000_001, 10_000_000, 10_000_000, 10_000_000, 14_000_000, 5 * 10**9]
MONDAY = dt.date(2026, 12, 21)


class Walk:
    """An engine with one security, and all that it has been told of that security, for the slow model."""

    def __init__(self, listing):
        self.engine, self.listing = pyocp.Engine(DATE), listing
        self.engine.add_security("XYZ", listing)
        self.ticks, self.words, self.sequence = [], [], 1
        self.given_prior = self.sip_prior = 0
        self.split, self.carried, self.impaired = 1, False, ""

    def say(self, time, message):
        self.sequence += 1
        line = Line("CTS", self.engine)
        line.take(line.packet(time, message, sequence=self.sequence - 1))

    def take(self, way, ticks):
        self.ticks += ticks
        array = as_array(ticks)
        if way == "calls":
            feed(self.engine, ticks)
        elif way == "batch":
            self.engine.ingest(array)
        else:
            native = Native(self.engine)
            assert not any(native.api.add(native.api.engine, array[row:].ctypes.data) for row in range(len(ticks)))

    def change(self, event, rng):
        engine = self.engine
        if event == "prior":
            self.given_prior = rng.choice([10_000_000, 10_000_000, 9_500_000, 20_000_000, 1])
            engine.add_security("XYZ", prior_close=dollars(self.given_prior))
        elif event == "split" and self.given_prior != 1:
            self.split = rng.choice([1, 2])
            engine.add_actions({"date": [DATE], "symbol": ["XYZ"], "split": [self.split]})
        elif event == "carried":
            self.carried = not self.carried
            engine.add_security("XYZ", short_sale_restricted=self.carried)
        elif event == "listing":
            engine.add_security("XYZ", listing := rng.choice("NQP"))
            self.listing = listing
        elif event == "sip_prior" and not self.sip_prior:
            self.sip_prior = 10_000_000
            self.say(at(4), cts_reference("XYZ", self.listing.replace("Q", "T"), self.sip_prior))
        elif event == "word":
            self.words.append((rng.choice([at(5), at(10), at(12), at(15, 57)]), self.sequence, rng.choice("ACDDE")))
            self.say(self.words[-1][0], cts_status("XYZ", " ", self.words[-1][2]))
        elif event == "impair" and self.impaired:
            engine.withdraw_impairment(self.impaired)
            self.impaired = ""
        elif event == "impair":
            engine.declare_impaired(self.listing, DAY_START, symbols=rng.choice([None, ["XYZ"], ["W..X"]]))
            self.impaired = self.listing
        elif event == "restart":
            self.engine = pickle.loads(pickle.dumps(engine))

    def word(self):
        """What the listing market last said, and when it lifted the restriction if that is what it said."""
        word, lifted = None, 0
        for time, _, said in sorted(self.words):
            if said != "E":
                word = said
            elif word in (None, "D"):
                word = "C" if time < OPEN else "E"
            lifted = time if word == "D" else 0
        return word, lifted

    def check(self):
        model = Model(self.ticks, self.listing, None, self.impaired if self.impaired == self.listing else "")
        prior = -(-self.given_prior // self.split) or self.sip_prior
        word, lifted = self.word()
        since = model.triggered_at(prior, lifted) if prior else None
        carried = (self.carried and word != "D") or word == "C"
        starts_today = since is not None or word == "A" or (word == "E" and not carried)
        until = MONDAY if starts_today else dt.date(2026, 12, 18) if carried else None

        # C++ asks first, so that no query of Python's can have brought the kernel up to date.
        engine, native = self.engine, Native(self.engine)
        state, prices, quickly = native.short_sale("XYZ"), native.prices("XYZ"), engine.is_restricted("XYZ")
        standing, close = engine.short_sale("XYZ"), engine.official_close("XYZ")
        assert state == (until is not None, standing.status == "doubtful", prior * 9 // 10, since or 0)
        assert (quickly, engine.restricted()) == (until is not None, ["XYZ"] if until else [])
        assert (standing.until, standing.carried, close.short_sale_restricted_until) == (until, carried, until)
        assert standing.triggered_at == (since and clock.to_datetime(since))
        if word is None and (model.unmatched or not prior):
            assert state.doubtful

        last_sale, vwap, auction, published = prices
        assert (last_sale, auction) == (model.last_sale() or 0, (model.auction(self.listing) or [0])[0])
        assert abs(vwap - (model.vwap() or 0)) <= 0.5
        by_python = engine.last_sale("XYZ"), engine.vwap("XYZ"), engine.published_close("XYZ", self.listing)
        assert tuple(dollars(price or None) for price in (last_sale, vwap, published)) == by_python

        # A question as of a time reads the log, and not the state that is kept.
        engine.trade("OTHER", DAY_END - 1, 1, 100, "T", "D")
        replayed = engine.short_sale("XYZ", as_of=DAY_END - 2)
        if all(tick.time != DAY_END - 1 for tick in self.ticks):
            assert replayed == standing
            assert engine.official_close("XYZ", as_of=DAY_END - 2).reasons == engine.official_close("XYZ").reasons


WAYS = ["calls", "batch", "native"]
CHANGES = ["prior", "prior", "split", "carried", "listing", "sip_prior", "word", "word", "impair", "restart"]


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@given(short_tapes() | long_tapes(), st.sampled_from("NQP"), st.integers(0, 2**32))
def test_cpp_python_and_the_model_agree_after_every_step(ticks, listing, seed):
    rng, walk = random.Random(seed), Walk(listing)
    prices = rng.choice([PRICES, PRICES, [9_000_000, *[10_000_000] * 50]])
    ticks = [tick._replace(price=tick.price and rng.choice(prices)) for tick in ticks]
    for event in rng.choices([*WAYS * 4, *CHANGES], k=20):
        if event in WAYS:
            count = rng.choice([1, 2, len(ticks) // 3 + 1])
            walk.take(event, ticks[:count])
            ticks = ticks[count:]
        else:
            walk.change(event, rng)
        walk.check()


@pytest.mark.parametrize("amend", ["bust", "correct"])
def test_each_trigger_gives_way_to_the_next_however_many_are_taken_back(amend):
    engine = pyocp.Engine(DATE, listing="N")
    engine.add_security("XYZ", prior_close=10)
    trades = [Tick(at(10) + id * SECOND, 8_000_000, 10**8, "", "NP"[id % 2], id) for id in range(1, 401)]
    engine.ingest(as_array(random.Random(varied(1)).sample(trades, len(trades))))
    for trade in trades:
        assert (engine.short_sale("XYZ").trade.id, engine.is_restricted("XYZ")) == (trade.id, True)
        feed(engine, [trade._replace(time=at(12), action=amend, price=10_000_000)])
    standing = engine.short_sale("XYZ")
    assert (standing.restricted, standing.withdrawn, engine.restricted()) == (False, True, [])


def test_trades_that_were_corrected_down_do_not_hide_a_later_one_that_triggered_sooner():
    engine = pyocp.Engine(DATE, listing="N")
    engine.add_security("XYZ", prior_close=10)
    for id in range(1, 101):
        engine.trade("XYZ", at(10) + id, 10, 100, "", "N", id)
    engine.trade("XYZ", "11:00", 9, 100, "", "N", 101)
    for id in range(1, 101):
        engine.correct("XYZ", "12:00", 8, 100, "", "N", id)
    assert (engine.short_sale("XYZ").trade.id, Native(engine).short_sale("XYZ").triggered_at) == (101, at(11))


def test_an_unknown_symbol_has_no_answer():
    engine = pyocp.Engine(DATE)
    native = Native(engine)
    for symbol in ("XYZ", "=1", ""):
        assert (native.short_sale(symbol), native.prices(symbol)) == (None, None)
    with pytest.raises(KeyError, match="XYZ has no ticks"):
        engine.is_restricted("XYZ")
    with pytest.raises(pyocp.DataError):
        engine.is_restricted(7)
    engine.add_security("XYZ")
    assert (native.short_sale("XYZ"), native.prices("XYZ")) == (State(False, True, 0, 0), (0, 0, 0, 0))


def test_a_new_spelling_is_doubtful_in_cpp_until_python_has_matched_it():
    engine = pyocp.Engine(
        DATE, securities={"symbol": ["GOOGL", "ABCDE"], "listing": ["Q", "Q"], "prior_close": [10, 10]}
    )
    native = Native(engine)
    assert native.short_sale("GOOGL") == native.short_sale("GOOG L") == State(False, False, 9_000_000, 0)
    engine.trade("GOOG L", "10:00", 8, 100, "", "Q")
    assert [native.short_sale(symbol).doubtful for symbol in ("GOOGL", "GOOG L", "ABCDE")] == [True, True, False]
    assert engine.is_restricted("GOOGL")
    assert native.short_sale("GOOGL") == native.short_sale("GOOG.L") == State(True, False, 9_000_000, at(10))
    assert engine.restricted() == ["GOOG L"]


def test_a_rename_by_the_sip_is_doubtful_in_cpp_until_python_has_followed_it():
    engine = pyocp.Engine(DATE)
    engine.add_security("OLD", "N", prior_close=10, short_sale_restricted=True)
    Line("CTS", engine).say(at(4), cts_reference("NEW", "N", 10_000_000, old_symbol="OLD"))
    assert Native(engine).short_sale("NEW").doubtful
    assert engine.is_restricted("NEW")
    assert Native(engine).short_sale("NEW") == State(True, False, 9_000_000, 0)


def test_cpp_sees_what_is_found_wrong_with_the_input_and_what_mends_it(write):
    engine = pyocp.Engine(DATE, listing="N")
    engine.add_security("XYZ", prior_close=10)
    native = Native(engine)

    def doubts():
        return native.short_sale("XYZ").doubtful, engine.short_sale("XYZ").reasons

    engine.ingest(as_array([Tick(at(11) + id, 10**7, 10**8, "", "N", id) for id in range(1, 10_001)]))
    assert doubts() == (True, ("missing_venue",))
    engine.trade("XYZ", "11:30", 10, 100, "", "D")
    assert doubts() == (False, ())
    rows = "time,symbol,price,size,conditions,exchange", f"{DATE} 12:00,XYZ,ten,100,,N", f"{DATE} 12:01,XYZ,10,100,,N"
    with pytest.warns(pyocp.DataWarning):
        engine.ingest(write("bad.csv", *rows), skip_bad_rows=True)
    assert doubts() == (True, ("skipped_row",))


def test_a_day_with_no_test_restricts_nothing():
    engine = pyocp.Engine("2010-05-06", listing="N")
    engine.add_security("XYZ", prior_close=10, short_sale_restricted=True)
    engine.trade("XYZ", "14:45", 1, 100, "", "N")
    assert (Native(engine).short_sale("XYZ"), engine.is_restricted("XYZ")) == (State(False, False, 0, 0), False)


def test_a_few_very_late_trades_are_found_by_every_search():
    rng = random.Random(varied(2))
    ticks = [Tick(at(15) + id * SECOND, 10**7 + id, 10**8, "", "NP"[id % 2], id) for id in range(1, 3600)]
    for late in rng.sample(ticks[:3000], 30) + rng.sample(ticks[3300:3500], 5):
        ticks.append(ticks.pop(ticks.index(late)))
    engine = feed(pyocp.Engine(DATE, listing="N"), ticks)
    for tick in ticks[-35:]:
        model = Model(ticks, "N", tick.time)
        assert engine.last_sale("XYZ", as_of=tick.time) == dollars(tick.price)
        assert engine.vwap("XYZ", start=at(15), as_of=tick.time, exact=True) * 10**6 == model.vwap(start=at(15))


def test_a_match_that_a_third_spelling_undoes_is_doubtful_in_cpp():
    engine = pyocp.Engine(DATE, securities={"symbol": ["BF-B"], "listing": ["N"], "prior_close": [10]})
    engine.trade("BF B", "10:00", 10, 100, "", "N")
    assert (engine.short_sale("BF B").status, Native(engine).short_sale("BF B").doubtful) == ("final", False)
    engine.trade("BF PRB", "10:01", 25, 100, "", "N")
    assert Native(engine).short_sale("BF B").doubtful


def test_ctrl_c_leaves_cpp_with_no_half_of_a_change():
    engine = pyocp.Engine(DATE, listing="N", prior={"symbol": ["XYZ"], "price": [10]})
    engine.trade("XYZ", "10:00", 50, 100, "", "N")
    tell, interrupts = Briefing._tell_security, [KeyboardInterrupt]

    def interrupted_once(*arguments):
        if interrupts:
            raise interrupts.pop()
        tell(*arguments)

    with mock.patch.object(Briefing, "_tell_security", interrupted_once), pytest.raises(KeyboardInterrupt):
        engine.add_actions({"date": [DATE], "symbol": ["XYZ"], "split": ["1/10"]})
    assert Native(engine).short_sale("XYZ").restricted


def test_the_doubt_of_a_missing_page_never_lapses_between_pages(tmp_path):
    engine = pyocp.Engine(DATE, listing="N", prior={"symbol": ["XYZ"], "price": [10]})
    native, doubts, note = Native(engine), [], Day.note

    def ask_and_note(day, findings):
        doubts.append(native.short_sale("XYZ").doubtful)
        note(day, findings)

    for number in (1, 2):
        trade = {"exchange": 10, "id": str(number), "price": 10, "size": 100, "sip_timestamp": at(10, number)}
        page = {"results": [trade], "next_url": "https://api.polygon.io/v3/trades/XYZ?cursor=abc"}
        (path := tmp_path / f"{number}.json").write_text(json.dumps(page))
        with mock.patch.object(Day, "note", ask_and_note), warnings.catch_warnings(action="ignore"):
            engine.ingest(path)
    assert (doubts, engine.short_sale("XYZ").reasons) == ([False, True], ("missing_page",))

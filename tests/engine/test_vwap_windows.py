"""The VWAP of any window of the day."""

import datetime as dt
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from model import Model
from strategies import as_ofs, long_tapes, short_tapes, times
from support import CLOSE, DATE, DAY_END, DAY_START, SECOND, WINDOW, Tick, at, feed

import pyocp

edges = (times | st.integers(at(15, 54), at(16, 1))).filter(lambda time: time >= DAY_START)


@given(short_tapes() | long_tapes(), st.sampled_from("NQP"), as_ofs, st.booleans(), st.booleans(), st.data())
def test_any_window_equals_the_model(ticks, listing, as_of, impaired, with_prints, data):
    engine = feed(
        pyocp.Engine(DATE, listing=listing, rules=pyocp.Rules(vwap_includes_closing_prints=with_prints)), ticks
    )
    if impaired:
        engine.declare_impaired(listing, DAY_START)
    model, closes = Model(ticks, listing, as_of, listing * impaired), list(engine.official_closes())
    for _ in range(4):
        start, end = sorted([data.draw(edges), data.draw(edges)])
        for window in ({"start": start, "end": end}, {"start": start}, {"end": end}):
            exact = model.vwap(with_prints, **{"start": DAY_START, "end": DAY_END} | window)
            assert engine.vwap("XYZ", **window, as_of=as_of, exact=True) == (exact and exact / 10**6)
    for end in (CLOSE + 10 * SECOND, CLOSE + 10 * SECOND + 1):
        assert engine.vwap("XYZ", start=WINDOW, end=end, as_of=as_of) == engine.vwap("XYZ", as_of=as_of)
    assert list(engine.official_closes()) == closes


def test_a_known_day():
    rows = [(at(9), 1, ""), (at(10), 10, ""), (at(10, 1), 99, "I"), (at(10, 5), 20, ""), (at(16, 2), 60, "6")]
    ticks = [Tick(time, price * 10**6, 10**8, letters, id=price) for time, price, letters in rows]
    engine = feed(pyocp.Engine(DATE, listing="N"), ticks)
    assert engine.vwap("XYZ", start="10:00", end="10:05") == 10
    assert engine.vwap("XYZ", end=dt.time(10, 6)) == 15
    assert engine.vwap("XYZ", start="10:05") == 40
    assert engine.vwap("XYZ", start="16:01") is None
    assert engine.vwap("XYZ", start="10:00", end="10:00") is None
    engine.bust("XYZ", at(11), "N", 10)
    assert (engine.vwap("XYZ", end="12:00"), engine.vwap("XYZ", end="12:00", as_of="10:30")) == (20, Decimal(15))


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({"start": "11:00", "end": "10:00"}, "end '10:00' is before start '11:00'"),
        ({"start": "2026-12-17 15:00"}, "start '2026-12-17 15:00' is not in the trading day 2026-12-18"),
        ({"end": "21:30"}, "end '21:30' is not in the trading day"),
        ({"end": "4:05"}, "end: time '4:05' could be before or after noon"),
        ({"start": "soon"}, "start: time 'soon' is not"),
    ],
)
def test_a_bad_window_is_refused_even_for_an_unknown_symbol(window, message):
    with pytest.raises(pyocp.errors.CallError, match=message):
        pyocp.Engine(DATE).vwap("XYZ", **window)

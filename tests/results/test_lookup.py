"""Finding, slicing and comparing closes."""

import copy
import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATE, SECOND, Tick, as_array, at, feed

import pyocp

THURSDAY, DAY = "2026-12-17", 86_400 * SECOND


def auctions(*symbols, days_earlier=0, price=10):
    time = at(16, 0, 1) - days_earlier * DAY
    return [Tick(time, price * 10**6, 10**8, "6", symbol=symbol) for symbol in symbols]


def closes_of(ticks, **options):
    return pyocp.official_closes(as_array(ticks), listing="N", complete=True, **options)


def engine_of(ticks):
    return feed(pyocp.Engine(DATE, listing="N"), ticks)


def three_days():
    return closes_of([tick for days in (2, 1, 0) for tick in auctions(*"ABCD"[: 4 - days], days_earlier=days)])


@pytest.mark.parametrize(
    ("on_tape", "asked", "shown"),
    [
        ("GOOG L", "GOOGL", "GOOG L"),
        ("GOOGL", "GOOG.L", "GOOGL"),
        ("BRK B", "brk.b", "BRK B"),
        ("BF B", "BF-B", "BF B"),
        ("BF-B", "BF/B", "BF-B"),
        ("BACpP", "BAC$P", "BAC PRP"),
        ("ACHR WS", "ACHR+", "ACHR WS"),
        ("AAC=", "AAC-UN", "AAC="),
    ],
)
def test_a_close_is_found_by_any_spelling_that_selects_it(on_tape, asked, shown):
    ticks = auctions("A", on_tape, "ZZ")
    engine, whole = engine_of(ticks), closes_of(ticks)
    for closes in (
        *(whole, whole[1:], whole[::-1], whole.detached(), pickle.loads(pickle.dumps(whole))),
        *(closes_of(ticks, symbols=[asked]), engine.official_closes([asked]), engine.watch([asked]).poll()),
    ):
        assert closes[asked].symbol == closes[DATE, asked].symbol == shown
        assert (asked in closes, (DATE, asked) in closes, (THURSDAY, asked) in closes) == (True, True, False)


@pytest.mark.parametrize(
    ("kept", "left_out", "asked"),
    [("ABC WSA", "ABC A", "ABC.A"), ("GOOG L", "GOOGL", "GOOGL"), ("ABC PRA", "ABC A", "ABC-A")],
)
def test_a_spelling_never_finds_the_close_of_another_security(kept, left_out, asked):
    ticks = auctions(kept, left_out)
    engine, whole = engine_of(auctions(kept)), closes_of(ticks)
    watch = engine.watch()
    assert asked in watch.poll()
    feed(engine, auctions(left_out))
    assert [close.symbol for close in watch.poll()] == [left_out]
    engine.trade(kept, "16:00:02", 11, 0, "M", "N")
    row = [close.symbol for close in whole].index(kept)
    for part in (watch.poll(), engine.official_closes([kept]), closes_of(ticks, symbols=[kept]), whole[row : row + 1]):
        for closes in (part, part[:], part.detached(), pickle.loads(pickle.dumps(part))):
            assert ([close.symbol for close in closes], asked in closes) == ([kept], False)
            with pytest.raises(KeyError):
                closes[asked]


def test_each_day_may_have_its_own_spelling():
    closes = closes_of(auctions("GOOGL", days_earlier=1) + auctions("GOOG L"))
    assert [closes[day, "GOOGL"].symbol for day in (THURSDAY, DATE)] == ["GOOGL", "GOOG L"]
    with pytest.raises(KeyError, match="closes on 2 days"):
        closes["GOOGL"]


def test_two_securities_of_one_day_stay_two_on_the_next():
    with pytest.warns(pyocp.DataWarning, match="no close to carry on"):
        closes = closes_of(auctions("ABC A", "ABC WSA", days_earlier=1) + auctions("ABC WSA"))
    assert (str(closes["ABC A"].date), (DATE, "ABC A") in closes) == (THURSDAY, False)


NO_SYMBOLS = ["", " ", "=A1", "é", "A\0", "X" * 17, "\ud800", (DATE, ""), (DATE, None), (DATE, 1), (DATE, ["A"])]
NO_KEYS = [None, 1.5, b"A", ["A"], {"A": 1}, np.array(["A", "B"]), (), ("A",), (DATE, "A", "A"), dt.date(2026, 12, 18)]
NO_DATES = [("A", "A"), ("1900-01-01", "A"), (None, "A"), (pd.NaT, "A")]


@pytest.mark.parametrize("key", [*NO_SYMBOLS, *NO_KEYS, *NO_DATES, 0, slice(1), pd.NA], ids=ascii)
def test_anything_may_be_looked_for(key):
    assert (key in closes_of(auctions("A"))) is False


@pytest.mark.parametrize(("keys", "error"), [(NO_SYMBOLS, KeyError), (NO_KEYS, TypeError), (NO_DATES, ValueError)])
def test_a_wrong_key_is_refused_in_the_usual_way(keys, error):
    closes = closes_of(auctions("A"))
    for key in keys:
        with pytest.raises(error):
            closes[key]


def test_numpy_values_serve_as_keys():
    closes = three_days()
    row = closes.to_numpy()[-1]
    assert closes[np.int64(-1)] == closes[row["date"], row["symbol"]] == closes[np.str_("D")]


@given(st.slices(12), st.slices(5))
def test_a_slice_has_the_closes_that_a_list_would(first, second):
    closes = three_days()
    for part, listed in ((closes[first], list(closes)[first]), (closes[first][second], list(closes)[first][second])):
        symbols = [close.symbol for close in listed]
        assert (type(part), len(part), list(part)) == (pyocp.Closes, len(listed), listed)
        assert [close in part for close in closes] == [close in listed for close in closes]
        assert [line.split(",")[1] for line in part.to_csv().splitlines()[1:]] == symbols
        assert pyarrow.table(part)["symbol"].to_pylist() == part.to_numpy()["symbol"].tolist() == symbols
        assert repr(part).startswith(f"<Closes: {len(listed)} for ")


def test_a_slice_can_be_explained():
    assert three_days()[-1:][0].explain().steps[0].price == 10


def test_closes_are_equal_if_their_closes_are():
    closes = three_days()
    for same in (three_days(), closes[:], closes[::-1][::-1], closes.detached(), copy.deepcopy(closes)):
        assert (same == closes, same != closes, hash(same) == hash(closes)) == (True, False, True)
    for other in (closes[1:], closes[::-1], list(closes), None):
        assert closes != other
    assert closes_of(auctions("A") + auctions("B")) != closes_of(auctions("A") + auctions("B", price=11))
    assert len({closes[:0], pyocp.Engine(DATE).official_closes(), closes, three_days()}) == 2


def test_an_engine_and_a_tape_give_equal_closes():
    engine = engine_of(ticks := auctions("A", "B"))
    engine.advance_to("20:00")
    assert engine.official_closes() == closes_of(ticks)

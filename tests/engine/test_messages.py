"""Vendors' stream messages into a live engine, and repeated ticks."""

import functools
import types

import pytest
import vendors
from agreement import assert_same_state
from hypothesis import example, given
from hypothesis import strategies as st
from strategies import long_tape
from support import DATE, TAQ_NAME, as_array, at, feed
from vendors import outcomes, table

import pyocp

TRADE = {
    "T": "t",
    "S": "XYZ",
    "i": 1,
    "x": "D",
    "p": 10.25,
    "s": 100,
    "t": "2026-12-18T20:57:00Z",
    "c": ["@"],
    "z": "C",
}


@pytest.mark.parametrize("messages", [vendors.polygon_messages(), vendors.alpaca_messages()])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_stream(messages, copies):
    def closes(securities, impaired=None, at=None):
        engine = pyocp.Engine(DATE, dedupe=copies > 1)
        for symbol, listing in vendors.LISTINGS.items():
            engine.add_security(symbol, listing)
        for exchange in impaired.split(",") if impaired else ():
            engine.declare_impaired(exchange, at)
        taken = sum(pyocp.feed_message(engine, [message] * copies) for message in messages)
        assert taken == engine.stats()["ticks"] == (len(messages) - 1) * copies
        assert engine.stats()["duplicates"] == (len(messages) - 1) * (copies - 1)
        assert engine.stats()["unmatched_busts"] == engine.stats()["unmatched_corrections"] == 0
        return engine.official_closes()

    assert outcomes(closes) == vendors.expected()


def test_alpacas_cancel_finds_its_trade_among_facilities_that_share_an_id():
    engine = pyocp.Engine(DATE)
    pyocp.feed_message(engine, [TRADE, TRADE | {"p": 11.0}, TRADE | {"T": "x", "a": "C"}])
    assert (engine.vwap("XYZ"), engine.official_close("XYZ").listing) == (11, "Nasdaq")


POLYGON = {"ev": "T", "sym": "XYZ", "x": 4, "p": 10.25, "s": 100, "t": at(15, 57) // 10**6}


@pytest.mark.parametrize(
    ("marked", "ticks", "counts"),
    [
        (TRADE | {"u": "canceled"}, 1, False),
        (TRADE | {"u": "incorrect", "i": None}, 1, False),
        (TRADE | {"u": "corrected"}, 1, True),
        (POLYGON | {"correction": 0}, 1, True),
        (POLYGON | {"correction": 8}, 1, False),
        (POLYGON | {"correction": 12}, 0, False),
    ],
)
def test_a_marked_trade(marked, ticks, counts):
    engine = pyocp.Engine(DATE)
    pyocp.feed_message(engine, TRADE | {"p": 9.75, "i": None})
    assert pyocp.feed_message(engine, marked) == ticks
    assert engine.vwap("XYZ") == (10 if counts else 9.75)


def test_whatever_takes_the_place_of_trade_sees_every_trade():
    class Watching(pyocp.Engine):
        def trade(self, symbol, *others):
            seen.append(symbol)

    seen, patched = [], pyocp.Engine(DATE)
    patched.trade = functools.partial(Watching.trade, patched)
    for engine in (Watching(DATE), patched):
        assert pyocp.feed_message(engine, TRADE) + pyocp.feed_message(engine, [POLYGON]) == 2
    assert seen == ["XYZ"] * 4


def test_ordinary_trades_are_not_left_to_python(monkeypatch):
    monkeypatch.setattr("pyocp.engine.messages.feed", None)
    assert (
        pyocp.feed_message(pyocp.Engine(DATE), [TRADE, {"T": "q"}, POLYGON | {"ds": "0.5", "i": "a", "c": [37]}]) == 2
    )


def test_a_messagepack_timestamp():
    engine = pyocp.Engine(DATE)
    assert pyocp.feed_message(engine, TRADE | {"t": types.SimpleNamespace(to_unix_nano=lambda: at(15, 56))}) == 1
    assert engine.vwap("XYZ") == 10.25


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (TRADE | {"p": -1}, "is negative"),
        (TRADE | {"x": None}, "has no 'x'"),
        (TRADE | {"u": "gone"}, "'gone' is not a correction code"),
        ({"price": 1}, "neither"),
        (5, "neither"),
    ],
)
def test_a_bad_message_costs_the_others_nothing(bad, message):
    engine = pyocp.Engine(DATE)
    with pytest.raises(pyocp.DataError, match=message):
        pyocp.feed_message(engine, [bad, TRADE])
    assert engine.stats()["ticks"] == 1


@given(st.integers(0, 2**32), st.sampled_from([1, 40, 400]), st.booleans())
@example(11561025, 1, False)
def test_a_doubled_tape_is_the_tape(seed, lag, batch):
    ticks = [tick._replace(id=tick.id + 1) if tick.id == 0 else tick for tick in long_tape(seed, 300, 0.01)]
    # A bust has no terms, so a second one of the same trade in the same millisecond would be a repeat already.
    keys = [(tick.time // 10**6, tick.id) if tick.action == "bust" else row for row, tick in enumerate(ticks)]
    ticks = [tick for row, tick in enumerate(ticks) if keys.index(keys[row]) == row]
    copies = [(row + lag, tick) for row, tick in enumerate(ticks)]
    doubled = [tick for _, tick in sorted([*enumerate(ticks), *copies], key=lambda pair: pair[0])]
    engine = pyocp.Engine(DATE, listing="N", dedupe=True)
    engine.ingest(as_array(doubled)) if batch else feed(engine, doubled)
    assert engine.stats()["duplicates"] == len(ticks)
    assert_same_state(engine, ticks, "N")


@pytest.mark.parametrize(
    "change", [{"p": 10.26}, {"s": 101}, {"i": 2}, {"t": "2026-12-18T20:57:00.001Z"}, {"c": ["M"]}, {"x": "K"}]
)
def test_a_trade_that_differs_is_no_repeat(change):
    engine = pyocp.Engine(DATE, dedupe=True)
    first = TRADE | {"x": "P"}
    pyocp.feed_message(engine, [first, first | change, first | {"t": "2026-12-18T20:57:00.000999Z"}])
    assert (engine.stats()["trades"], engine.stats()["duplicates"]) == (2, 1)


@pytest.mark.parametrize(
    "rows",
    [
        vendors.own_rows(),
        vendors.taq_rows(),
        [{k: v for k, v in row.items() if k != "TR_ID"} for row in vendors.wrds_rows()],
    ],
)
@pytest.mark.parametrize("as_of", [None, "16:15"])
def test_overlapping_downloads(write, rows, as_of):
    paths = [write(f"{name}_{TAQ_NAME}", table(part)) for name, part in enumerate([rows[:250], rows[100:], rows])]
    options = {"dedupe": True, "as_of": as_of, "complete": True}  # The files have no END line to show that.
    with pytest.warns(pyocp.DataWarning, match="ticks repeated another, and counted once"):
        found = outcomes(functools.partial(pyocp.official_closes, paths, **options))
    assert found == vendors.expected(vendors.TRADES if as_of else vendors.TICKS)


def test_repeats_cannot_be_told_without_ids(write):
    with pytest.raises(pyocp.DataError, match="dedupe=True needs trade ids"):
        pyocp.official_closes(write("t.csv", table(vendors.monthly_rows())), dedupe=True)

"""An engine that is on the wrong date, or whose vendor's stream reports an error, says so."""

import copy
import json
import warnings

import pytest
from capsule import Api
from sip_packets import cts_block, cts_summary, cts_tick, mold, utdf_tick
from support import DATE, Tick, as_array, at

import pyocp

DAY = 86_400 * 10**9


def warnings_of(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return [(one.message.reason, str(one.message)) for one in caught]


def new_engine(**options):
    engine = pyocp.Engine(DATE, listing="N", **options)
    engine.add_security("XYZ", prior_close=10)
    return engine


def tick(time, number):
    return Tick(time, 10**7, 10**8, "", "N", number)


def polygon_trade(time, number=1):
    return {"ev": "T", "sym": "XYZ", "t": time // 10**6, "p": 10, "s": 100, "x": 10, "i": str(number)}


def polygon_quote(time):
    return {"ev": "Q", "sym": "XYZ", "t": time // 10**6, "bp": 9, "bs": 1, "ap": 11, "as": 1}


def native_add(engine, time, number):
    api, ticks = Api.of(engine.capsule()), as_array([tick(time, number)])
    assert api.add(api.engine, ticks.ctypes.data) == 0


def native_packet(engine, time, number):
    api, block = Api.of(engine.capsule()), cts_block(number, time, cts_tick(tick(time, number)))
    assert api.cts_packet(api.engine, block, len(block), 1) == 0


WAYS = {
    "trade": lambda engine, time, n: engine.trade("XYZ", time, 10, 100, "", "N", n),
    "a time as text": lambda engine, time, n: engine.trade("XYZ", str(time), 10, 100, "", "N", n),
    "bust": lambda engine, time, n: engine.bust("XYZ", time, "N", n),
    "correct": lambda engine, time, n: engine.correct("XYZ", time, 10, 100, "", "N", n),
    "quote": lambda engine, time, n: engine.quote("XYZ", time, 9, 11),
    "a trade's message": lambda engine, time, n: pyocp.feed_message(engine, polygon_trade(time, n)),
    "a quote's message": lambda engine, time, n: pyocp.feed_message(engine, polygon_quote(time)),
    "CTS": lambda engine, time, n: engine.cts_packet(cts_block(n, time, cts_tick(tick(time, n))), 1),
    "UTDF": lambda engine, time, n: engine.utdf_packet(mold(n, utdf_tick(tick(time, n))), 1),
    "a native tick": native_add,
    "a native packet": native_packet,
}


@pytest.mark.parametrize("days", [-1, 3])
@pytest.mark.parametrize("way", WAYS)
def test_an_engine_on_the_wrong_date_warns_once_and_doubts_its_rows(way, days):
    engine = new_engine(quotes=True)
    engine.advance_to("20:00")
    assert engine.official_close("XYZ").status == "final"

    def feed():
        for number in range(1, 21):
            WAYS[way](engine, at(12) + days * DAY, number)

    at_once = warnings_of(feed)
    later = warnings_of(lambda: [engine.official_closes(), engine.official_close("XYZ"), feed()])
    ((reason, text),) = at_once + later
    assert (reason, len(later)) == ("other_days", "native" in way)
    assert text.startswith(f"this engine is for {DATE}")
    for same in (engine, copy.copy(engine)):
        close = same.official_close("XYZ")
        assert (close.status, close.reasons) == ("doubtful", ("wrong_date", "no_ticks"))
        assert "wrong_date" in same.short_sale("XYZ").reasons


@pytest.mark.parametrize("way", WAYS)
def test_an_engine_that_was_not_rolled_warns_and_keeps_its_closes(way):
    engine = new_engine(quotes=True)
    engine.trade("XYZ", "15:59", 10.5, 100, "", "N")
    before = engine.official_close("XYZ")
    caught = warnings_of(lambda: [WAYS[way](engine, at(12) + 3 * DAY, 1), engine.official_closes()])
    assert [reason for reason, _ in caught] == ["other_days"]
    assert engine.official_close("XYZ") == before


def test_the_warning_names_both_dates_and_the_doubt_ends_with_a_tick_of_the_day():
    engine = new_engine()
    with pytest.warns(pyocp.DataWarning, match=f"is for {DATE}, .* of 2026-12-17") as caught:
        engine.trade("XYZ", "2026-12-17 15:00", 10, 100, "", "N")
    assert caught[0].filename == __file__
    assert "wrong_date" in engine.official_close("XYZ").reasons
    engine.quote("XYZ", "09:00", 9, 11)
    assert "wrong_date" not in engine.official_close("XYZ").reasons


def test_a_batch_that_has_warned_is_not_warned_of_again():
    engine = new_engine()
    caught = warnings_of(lambda: [engine.ingest(as_array([tick(at(12) - DAY, 1)])), engine.official_closes()])
    assert caught == [("other_days", "set aside 1 tick of other days: 2026-12-17")]
    assert "wrong_date" in engine.official_close("XYZ").reasons


def test_the_summaries_that_follow_an_evenings_roll_are_no_warning():
    engine = new_engine()
    engine.cts_packet(cts_block(1, at(20, 16) - DAY, cts_summary("XYZ", 10**7)), 1)
    assert engine.packet_stats()["other_day"] == 1
    assert warnings_of(engine.official_closes) == []


ERRORS = {
    "402 auth failed": {"T": "error", "code": 402, "msg": "auth failed"},
    "407 slow client": {"T": "error", "code": 407, "msg": "slow client"},
    "Alpaca's stream reports an error, so": {"T": "error"},
    "auth_failed authentication failed": {"ev": "status", "status": "auth_failed", "message": "authentication failed"},
    "max_connections": {"ev": "status", "status": "max_connections"},
    "error not authorized": {"ev": "status", "status": "error", "message": "not authorized"},
}
GOOD_NEWS = [
    {"T": "success", "msg": "authenticated"},
    {"T": "subscription", "trades": ["*"]},
    *({"ev": "status", "status": status} for status in ("connected", "auth_success", "success")),
]


@pytest.mark.parametrize("way", ["feed_message", "with quotes", "a list", "a file"])
@pytest.mark.parametrize("said", ERRORS)
def test_a_streams_error_gives_one_warning_and_a_doubt_until_the_caller_vouches(said, way, write):
    engine = new_engine(quotes=way == "with quotes")
    messages = [polygon_trade(at(15), 1), *GOOD_NEWS, ERRORS[said], ERRORS[said], polygon_trade(at(15, 1), 2)]
    feed = {
        "a list": lambda: engine.ingest(messages),
        "a file": lambda: engine.ingest(write("stream.jsonl", *map(json.dumps, messages))),
    }.get(way, lambda: pyocp.feed_message(engine, messages))
    ((reason, text),) = warnings_of(feed)
    assert (reason, engine.stats()["trades"]) == ("stream_error", 2)
    assert said in text
    assert "stream_error" in engine.official_close("XYZ").reasons
    assert "stream_error" in copy.copy(engine).short_sale("XYZ").reasons
    engine.advance_to("20:00")
    assert "stream_error" not in engine.official_close("XYZ").reasons


def test_an_error_among_recorded_quotes_casts_no_doubt_on_trades():
    engine = new_engine()
    caught = warnings_of(lambda: engine.ingest_quotes([polygon_quote(at(15, 59)), ERRORS["max_connections"]]))
    assert [reason for reason, _ in caught] == ["quote_stream_error"]
    assert engine.short_sale("XYZ").status == "final"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", [ERRORS["407 slow client"], polygon_trade(at(12) - DAY)])
def test_a_fatal_warning_loses_nothing_of_its_list(first):
    engine = new_engine()
    with pytest.raises(pyocp.DataWarning):
        pyocp.feed_message(engine, [first, polygon_trade(at(15))])
    assert engine.last_sale("XYZ") == 10
    assert ("stream_error" in engine.official_close("XYZ").reasons) == ("T" in first)

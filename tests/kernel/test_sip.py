"""CTS and UTDF packets, fed by function call."""

import itertools
import random

import pytest
import snapshot_format
from agreement import assert_same_state
from hypothesis import given
from hypothesis import strategies as st
from sip_packets import (
    Line,
    cts_block,
    cts_message,
    cts_reference,
    cts_summary,
    cts_tick,
    mold,
    utdf_directory,
    utdf_message,
    utdf_summary,
    utdf_tick,
)
from strategies import long_tape
from support import DATE, SECOND, Tick, at

import pyocp

TRADE = Tick(at(15, 56), 10_250_000, 100 * 10**6, "", "P", 7)
GAP_NOTE = "messages are missing from its tape"


@pytest.fixture(params=["CTS", "UTDF"])
def line(request):
    return Line(request.param)


@pytest.fixture
def cts():
    return Line("CTS")


@pytest.mark.parametrize("whole", [False, True])
def test_every_kind_of_tick(line, whole):
    size = 4_000_000_000 * 10**6 + 123_456 * (not whole)
    long = Tick(at(15, 56), 9_999_999_999_999, size, "@FTI", "D", 2**62 + 5, facility="Q", symbol="ABCDEFGHIJK")
    ticks = [
        long,
        long._replace(action="correct", price=5, size=2 * 10**6, conditions=" 4 B", new_id=77),
        long._replace(action="bust", id=77, price=0, size=0, conditions=""),
    ]
    for tick in ticks:
        line.send(tick, whole=whole, original=long)
    short = Tick(at(15, 57), 655_350_000, 4_000_000_000, "I", "Q", 3, symbol="ABCDE")
    line.send(short, whole=whole, short=True)
    spelt = short._replace(conditions="   I" if line.feed == "CTS" else "I   ")
    assert snapshot_format.contents(line.engine)[1] == [*ticks, spelt]
    assert line.engine.official_close("ABCDE").listing == ("NYSE" if line.feed == "CTS" else "Nasdaq")


def test_a_correction_rekeys_its_trade(line):
    line.send(TRADE, TRADE._replace(id=8, price=11 * 10**6))
    line.send(TRADE._replace(action="correct", id=8, new_id=9, price=12 * 10**6), last=12 * 10**6)
    assert line.engine.last_sale("XYZ") == 12
    line.send(TRADE._replace(action="bust", id=9), last=TRADE.price)
    assert line.engine.last_sale("XYZ") == 10.25
    assert (line.count("last_sale_checks"), line.count("last_sale_disagreements")) == (2, 0)


@pytest.mark.parametrize("dedupe", [False, True])
def test_a_zero_reference_falls_back_on_the_terms(dedupe):
    line = Line("CTS", pyocp.Engine(DATE, dedupe=dedupe))
    first, second, third = (TRADE._replace(id=0, price=price * 10**6) for price in (10, 20, 60))
    line.send(first, first, second, third)
    line.send(first._replace(action="bust"), last=third.price)
    assert line.engine.vwap("XYZ") == 30
    corrected = second._replace(action="correct", price=50 * 10**6)
    line.send(corrected, original=second, last=third.price)
    assert line.engine.vwap("XYZ") == 40
    line.send(corrected._replace(action="bust"), last=third.price)
    assert (line.engine.vwap("XYZ"), line.count("last_sale_disagreements")) == (35, 0)
    line.send(third, third, *[third._replace(action="bust")] * 2, last=third.price)  # alike, but no repeats
    assert line.engine.vwap("XYZ") == 35


def test_reference_data_from_cts(cts):
    cts.engine.add_security("OWN", "NYSE", prior_close=3)
    messages = [
        cts_reference("BCpC", "A", 2_500_000, 40),
        cts_reference("OWN", "P", 1, test=True),
        cts_reference("F", "P", 0, etp=True),
    ]
    cts.take(cts.packet(at(1, 30), *messages))
    assert [(c.symbol, c.listing, c.price) for c in cts.engine.official_closes()] == [
        ("BC PRC", "NYSE American", 2.5),
        ("F", "NYSE Arca", None),
        ("OWN", "NYSE", 3),
    ]
    cts.send(Tick(at(16), 3 * 10**6, 40 * 10**6, " 6", "A", 1, symbol="BCpC"), listing="A")
    closes = cts.engine.official_closes()
    assert closes["BCpC"].method == "closing_auction"
    assert closes["OWN"].reasons[:2] == ("awaiting_tape", "one_venue")
    assert closes["OWN"].notes[2:] == ("the SIP sent a different prior close", "test symbol")
    assert "exchange-traded product" in closes["F"].notes[2]


@pytest.mark.parametrize("symbol", ["XYZ", "BRK.B"])
@pytest.mark.parametrize("kinds", list(itertools.permutations(["trade", "bust", "reference"])), ids="-".join)
def test_the_latest_message_gives_the_listing(cts, symbol, kinds):
    trade = TRADE._replace(symbol=symbol)
    messages = {
        "trade": (cts_tick(trade, "N"), "NYSE"),
        "bust": (cts_tick(trade._replace(action="bust"), "A"), "NYSE American"),
        "reference": (cts_reference(symbol, "P", 10**6), "NYSE Arca"),
    }
    cts.take(cts.packet(TRADE.time, *(messages[kind][0] for kind in kinds)))
    assert cts.engine.official_close(symbol).listing == messages[kinds[-1]][1]


def test_reference_data_from_utdf():
    line = Line("UTDF")
    messages = [utdf_directory("QQQQ", at(3), 40, etp=True), utdf_directory("QQQQ", at(3), 40)]
    line.take(
        line.packet(at(3), *messages, utdf_directory("ZTEST", at(3), 1, "T"), utdf_directory("GONE", at(3), 1, "X"))
    )
    assert snapshot_format.contents(line.engine)[0] == {
        "QQQQ": {"listing": "Q", "prior_close": 0, "round_lot": 40, "etp": True, "test": False},
        "ZTEST": {"listing": "Q", "prior_close": 0, "round_lot": 1, "etp": False, "test": True},
    }


def test_prior_day_and_unknown_messages_touch_no_price(line):
    trade = line.tick(TRADE._replace(price=99 * 10**6))
    prior, unknown = (trade[:2] + b"PR" + trade[4:], trade[:2] + b"??" + trade[4:])
    if line.feed == "UTDF":
        prior, unknown = (b"1TQ" + trade[3:], b"1??" + trade[3:])
    line.take(line.packet(TRADE.time, line.tick(TRADE), prior, unknown, *[b""] * (line.feed == "UTDF")))
    assert (line.engine.vwap("XYZ"), line.count("prior_day"), line.gaps()) == (10.25, 1, [])


def test_what_follows_the_end_of_day(line):
    line.send(TRADE)
    line.control("CZ", "CJ", at(20, 5))
    line.control("CA", "CI", at(20, 10))
    line.send(TRADE._replace(time=at(20, 30), conditions="M", price=123_470_000))
    assert (line.engine.published_close("XYZ", "P"), line.count("after_end_of_day")) == (None, 1)


@pytest.mark.parametrize("start_is_seen", [True, False])
def test_the_night_before(line, start_is_seen):
    line.control("CZ", "CZ", at(-4), sequence=3_000_000)
    line.send(TRADE._replace(time=at(0), conditions="M"))
    packet = (
        cts_block if line.feed == "CTS" else lambda first, _, *messages: mold(first, *messages, session="TODAY     ")
    )
    if start_is_seen:
        line.take(
            packet(
                0 if line.feed == "CTS" else 1,
                at(1),
                cts_message("CA") if line.feed == "CTS" else utdf_message("CI", at(1)),
            )
        )
    first = 1 + (line.feed == "UTDF")
    line.take(packet(first, at(4), line.tick(TRADE._replace(time=at(4), id=1))))
    line.take(packet(first + 1, TRADE.time, line.tick(TRADE)))
    assert (line.engine.published_close("XYZ", "P"), line.engine.last_sale("XYZ")) == (None, 10.25)
    assert (line.engine.stats()["trades"], line.gaps() == []) == (1 + start_is_seen, start_is_seen)


def test_yesterdays_heartbeat_does_not_hide_today(cts):
    cts.take(cts_block(3_550_016, at(-2), cts_message("CT")))
    for _ in range(2):
        cts.take(cts_block(0, at(1, 30), cts_message("CA")))
        cts.send(TRADE, sequence=1)
    assert (cts.engine.stats()["trades"], cts.gaps()) == (1, [])


def test_gaps_open_and_close(line):
    ticks = {
        number: TRADE._replace(id=number, time=TRADE.time + number, price=number * 10**6) for number in range(1, 10)
    }
    line.engine.add_security("OTHER", "Q" if line.feed == "CTS" else "N")
    line.send(ticks[2], sequence=2)
    line.send(ticks[7], sequence=7)
    line.take(cts_block(9, at(16), cts_message("CT")) if line.feed == "CTS" else mold(10))
    assert line.gaps() == [(1, 1), (3, 6), (8, 9)]
    assert line.engine.gaps()[0] == pyocp.Gap(line.feed, 1, "" if line.feed == "CTS" else "0000000001", 1, 1)
    assert [GAP_NOTE in close.notes for close in line.engine.official_closes()] == [False, True]
    line.send(ticks[4], sequence=4)
    assert line.gaps() == [(1, 1), (3, 3), (5, 6), (8, 9)]
    line.send(*ticks.values(), sequence=1)
    assert (line.gaps(), line.engine.vwap("XYZ"), line.count("repeated_messages")) == ([], 5, 3)
    assert GAP_NOTE not in line.engine.official_close("XYZ").notes


def test_lines_are_numbered_apart(line):
    for number in (1, 62, 2**64 - 1):
        line.take(line.packet(TRADE.time, line.tick(TRADE), sequence=1), number)
    assert line.engine.stats()["trades"] == 3


def test_a_retransmitted_block_has_the_time_of_its_first_message(cts):
    ticks = [TRADE._replace(id=id, time=TRADE.time + id * SECOND, price=id * 10**6) for id in (1, 2, 3)]
    for tick in ticks[:2]:
        cts.send(tick)
    cts.take(cts_block(1, ticks[0].time, *map(cts_tick, ticks), retransmitted=True))
    assert (cts.engine.last_sale("XYZ"), cts.engine.stats()["trades"]) == (3, 3)


@pytest.mark.parametrize(("reset", "following"), [(5_000_000, 5_000_000), (5_000_000, 5_000_001), (1, 1), (1, 2)])
@pytest.mark.parametrize("reset_is_late", [False, True])
def test_a_sequence_reset(cts, reset, following, reset_is_late):
    before = cts.packet(at(10), *(cts_tick(TRADE._replace(id=id)) for id in (1, 2, 3)))
    packets = [cts_block(reset, at(11), cts_message("CL")), cts_block(following, at(11, 0, 1), cts_tick(TRADE))]
    for packet in [before, *packets[:: -1 if reset_is_late else 1], before, *packets]:
        cts.take(packet)
    assert (cts.engine.stats()["trades"], cts.gaps()) == (4, [])


def test_before_pillar_a_block_took_one_number(cts):
    for sequence in (1, 2, 2, 4):
        cts.take(cts_block(sequence, at(10), cts_tick(TRADE, whole=True), cts_tick(TRADE, whole=True), version=0))
    assert (cts.engine.stats()["trades"], cts.gaps()) == (6, [(3, 3)])


def test_a_new_session_starts_a_new_stream():
    engine = pyocp.Engine(DATE)
    for session in ("FIRST     ", "SECOND    ", "FIRST     "):
        engine.utdf_packet(mold(1, utdf_tick(TRADE), session=session), 1)
        engine.utdf_packet(mold(2, session=session, count=0xFFFF), 1)
    assert (engine.stats()["trades"], engine.gaps()) == (2, [])


def test_the_sips_last_sale_is_compared_with_ours(line):
    def restate(last):
        line.take(
            line.packet(
                at(16, 30), cts_summary("XYZ", last) if line.feed == "CTS" else utdf_summary("XYZ", at(16, 30), last)
            )
        )
        return line.count("last_sale_checks"), line.count("last_sale_disagreements")

    line.send(TRADE)
    assert restate(TRADE.price) == (1, 0)
    line.send(
        TRADE._replace(time=at(16, 5), conditions=" 9", exchange="N" if line.feed == "CTS" else "Q", price=5, id=8)
    )
    assert restate(5) == (2, 0)
    assert line.engine.official_close("XYZ").notes == ()
    assert restate(6) == (3, 1)
    assert line.engine.official_close("XYZ").notes == ("the SIP restated a different last sale",)
    line.next += 1  # with a gap, there is nothing to learn from a difference
    assert restate(6) == (3, 1)


def test_after_the_only_trade_is_cancelled_cts_restates_an_earlier_day(cts):
    cts.send(TRADE, TRADE._replace(action="bust"))
    assert (cts.count("last_sale_checks"), cts.count("last_sale_disagreements")) == (1, 0)


def test_a_damaged_packet_is_refused_whole(line):
    good = line.packet(TRADE.time, line.tick(TRADE), line.tick(TRADE._replace(id=8)))
    damaged = [good[:size] for size in range(len(good))] + [good + b"\0\0"]
    if line.feed == "CTS":
        damaged += [good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :] for at in range(len(good))]
    for packet in damaged:
        with pytest.raises(pyocp.DataError, match=f"{line.feed} line 1: the packet"):
            line.take(packet)
    assert (line.engine.stats()["ticks"], line.count("bad_packets")) == (0, len(damaged))
    line.take(bytearray(good))
    assert line.engine.stats()["ticks"] == 2


@pytest.mark.parametrize("change", [{"price": 2**63}, {"size": 2**60}, {"symbol": "=A"}, {"exchange": "?"}, None])
def test_a_bad_message_leaves_a_gap_and_costs_the_others_nothing(line, change):
    good = line.tick(TRADE)
    short = good[:-2] if line.feed == "UTDF" else bytes([0, 74]) + good[2:-2]
    with pytest.raises(pyocp.DataError, match="out of range" if change else "wrong length"):
        line.take(line.packet(TRADE.time, good, line.tick(TRADE._replace(**change)) if change else short, good))
    assert (line.engine.stats()["trades"], line.gaps()) == (2, [(2, 2)])


@given(st.integers(0, 2**32), st.sampled_from(["CTS", "UTDF"]), st.booleans())
def test_two_lossy_streams_and_late_fills_make_the_whole_tape(seed, feed, restart):
    rng = random.Random(seed)
    ticks = [t._replace(time=t.time + n, id=t.id or 1) for n, t in enumerate(long_tape(seed, 150, 0))]
    line = Line(feed)
    packets = [line.packet(tick.time, line.tick(tick)) for tick in ticks]
    arrivals = [
        (n + rng.choice([0, lag]), packet) for lag in (3, 40) for n, packet in enumerate(packets) if rng.random() < 0.7
    ]
    for _, packet in sorted(arrivals):
        line.take(packet)
    if restart:
        state, line.engine = line.engine.__getstate__(), pyocp.Engine.__new__(pyocp.Engine)
        line.engine.__setstate__(state)
    came = {packet for _, packet in arrivals}
    missing = [n for n, packet in enumerate(packets, 1) if packet not in came and came & set(packets[n:])]
    assert [n for first, last in line.gaps() for n in range(first, last + 1)] == missing
    for packet in rng.sample(packets, len(packets)):
        line.take(packet)
    assert (line.gaps(), line.engine.stats()["ticks"]) == ([], len(ticks))
    assert_same_state(line.engine, ticks, "N" if feed == "CTS" else "Q")

"""Where a line's day starts and ends, what it lacks, and how long it has run."""

import itertools

import pytest
import snapshot_format
from sip_packets import (
    Line,
    cqs_block,
    cts_block,
    cts_message,
    cts_reference,
    cts_tick,
    mold,
    uqdf_quote,
    utdf_directory,
    utdf_message,
    utdf_tick,
)
from support import DATE, DAY_END, SECOND, Tick, at

import pyocp

TRADE = Tick(at(15, 56), 10_250_000, 100 * 10**6, "", "N", 7)
REFERENCE = cts_reference("XYZ", "N", 300 * 10**6, 40)
DESCRIBED = {"listing": "NYSE", "prior_close": 300, "round_lot": 40}


def heartbeat(sequence, time):
    return cts_block(sequence, time, cts_message("CT"))


def fed(*packets, feed="CTS"):
    line = Line(feed)
    for packet in packets:
        line.take(packet)
    return line


def line_time(line):
    return snapshot_format.state(line.engine)["line_time"]


@pytest.mark.parametrize("third", [heartbeat(3, at(10, 1)), cts_block(3, at(10, 1), cts_tick(TRADE._replace(id=3)))])
def test_a_reset_excuses_only_the_numbers_that_were_never_sent(third):
    first, reset = cts_block(1, at(10), cts_tick(TRADE)), cts_block(1000, at(11), cts_message("CL"))
    later = cts_block(1001, at(12), cts_tick(TRADE._replace(id=8)))
    lacking = [(2, 3 if third[22:24] == b"CT" else 2)]
    for packets in itertools.permutations([first, third, reset, later]):
        line = fed(*packets)
        assert line.gaps() == lacking
    assert "messages are missing from its tape" in line.engine.official_close("XYZ").notes
    line.take(cts_block(2, at(10), *(cts_tick(TRADE._replace(id=id)) for id in (2, 3)), retransmitted=True))
    assert (line.gaps(), line.engine.stats()["trades"]) == ([], 4)


def test_a_reset_that_skips_nothing_excuses_nothing():
    assert fed(heartbeat(3, at(10)), cts_block(4, at(11), cts_message("CL"))).gaps() == [(1, 3)]


def test_heartbeats_lengthen_one_gap():
    assert fed(*(heartbeat(number, at(10, number)) for number in (2, 5, 3, 9))).gaps() == [(1, 9)]


@pytest.mark.parametrize("night", [[], [heartbeat(3_000_000, at(-2))], [cts_block(9, at(-4), cts_message("CZ"))]])
@pytest.mark.parametrize("start_comes", [True, False])
def test_a_directory_needs_no_start_of_day(night, start_comes):
    directory = cts_block(1, at(1, 30, 1), REFERENCE)
    stream_b = [cts_block(0, at(1, 30), cts_message("CA")), directory] * start_comes
    line = fed(*night, heartbeat(0, at(1)), directory, *stream_b, cts_block(2, at(4), cts_tick(TRADE)))
    assert line.engine.reference_data("XYZ") == DESCRIBED
    assert (line.gaps(), line.engine.stats()["trades"], line.count("after_end_of_day")) == ([], 1, 0)


def test_a_heartbeat_that_overtakes_the_start_of_day():
    start = cts_block(0, at(1, 30), cts_message("CA"))
    line = fed(heartbeat(0, at(1, 30, 10)), start, cts_block(1, at(4), cts_tick(TRADE)))
    assert (line.gaps(), line.engine.stats()["trades"]) == ([], 1)


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
def test_what_is_set_aside_before_the_start_can_come_again(feed):
    early, late = TRADE._replace(time=at(4)), TRADE._replace(id=8)
    if feed == "CTS":
        night, start = heartbeat(0, at(1)), cts_block(0, at(1, 30), cts_message("CA"))
        trades = [cts_block(number, tick.time, cts_tick(tick)) for number, tick in enumerate([early, late], 1)]
    else:
        night, start = mold(9, utdf_message("CJ", at(-4)), session="YESTERDAY "), mold(1, utdf_message("CI", at(3)))
        trades = [mold(number, utdf_tick(tick)) for number, tick in enumerate([early, late], 2)]
    line = fed(night, *trades, feed=feed)
    assert (line.gaps(), line.engine.stats()["trades"]) == ([(1, 1 + (feed == "UTDF"))], 1)
    line.take(start)
    line.take(trades[0])
    assert (line.gaps(), line.engine.stats()["trades"]) == ([], 2)


@pytest.mark.parametrize("time", [at(-4, 58), at(-3, 2)])
@pytest.mark.parametrize("end_is_seen", [True, False])
def test_a_day_may_start_on_the_evening_before(time, end_is_seen):
    today, yesterday = pyocp.Engine(DATE), pyocp.Engine("2026-12-17")
    for engine in (today, yesterday):
        engine.cts_packet(cts_block(1, at(-20), cts_reference("XYZ", "N", 10**6)), 1)
        engine.utdf_packet(mold(1, utdf_directory("QQQQ", at(-20), 1), session="YESTERDAY "), 1)
        if end_is_seen:
            engine.cts_packet(cts_block(2, at(-4, 5), cts_message("CZ")), 1)
            engine.utdf_packet(mold(2, utdf_message("CJ", at(-4, 10)), session="YESTERDAY "), 1)
        engine.cts_packet(cts_block(0, time, cts_message("CA")), 1)
        engine.cts_packet(cts_block(1, time + SECOND, REFERENCE), 1)
        engine.utdf_packet(mold(1, utdf_message("CI", time), utdf_directory("QQQQ", time, 10)), 1)
        assert engine.gaps() == []
    assert (today.reference_data("XYZ"), today.reference_data("QQQQ")["round_lot"]) == (DESCRIBED, 10)
    assert (yesterday.reference_data("XYZ")["prior_close"], yesterday.reference_data("QQQQ")["round_lot"]) == (1, 1)


def test_a_heartbeat_settles_a_close():
    line = fed(cts_block(1, TRADE.time, cts_tick(TRADE)), heartbeat(1, at(16, 14)))
    assert line.engine.official_close("XYZ").status == "provisional"
    with pytest.raises(pyocp.DataError):
        line.take(heartbeat(1, at(16, 16))[:-1] + b"\1")
    line.take(heartbeat(0, at(25)))
    assert line.engine.official_close("XYZ", as_of="16:30").status == "provisional"
    line.take(heartbeat(1, at(16, 15)))
    assert line.engine.official_close("XYZ").status == "final"


def test_any_message_of_the_day_shows_that_the_tape_has_run():
    line = fed(mold(1, utdf_message("AP", at(12))), mold(2), feed="UTDF")
    assert line_time(line) == at(12)


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
def test_only_this_days_end_vouches_for_it(feed):
    line = Line(feed)
    line.control("CZ", "CJ", at(-2))
    line.control("MK", "AC", at(1))  # test data
    if feed == "CTS":
        line.take(heartbeat(2, at(2)))
    assert line_time(line) == 0
    line.control("CZ", "CJ", at(20, 5))
    assert line_time(line) == DAY_END - 1


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
@pytest.mark.parametrize(
    ("name", "packet"),
    [
        ("CQS", cqs_block(50, at(10), cts_message("QL"))),
        ("UQDF", mold(50, uqdf_quote("XYZ", at(10)))),
        ("UQDF", mold(50, utdf_directory("XYZ", at(10)), uqdf_quote("XYZ", at(10)))),
    ],
)
def test_quotes_are_refused_by_name(feed, name, packet):
    line = Line(feed)
    with pytest.raises(pyocp.DataError, match=f"{feed} line 1: the packet is of {name}, which carries quotes"):
        line.take(packet)
    assert (line.gaps(), len(line.engine.official_closes()), line.count("messages"), line_time(line)) == ([], 0, 0, 0)


def test_a_cts_line_is_its_group_and_port():
    for line in range(1, 13):
        for tape, offsets in ((0, (0, 127, 63, 191)), (100, (31, 159, 95, 223))):
            for offset, port in zip(offsets, (45000, 45000, 46000, 46000), strict=True):
                assert pyocp.cts_line(f"224.0.202.{offset + line}", port + line) == tape + line
    others = [("224.0.202.1", 45002), ("224.0.202.0", 45000), ("224.0.202.13", 45013), ("224.0.203.1", 45001)]
    assert [pyocp.cts_line(*other) for other in others] == [None] * 4
    for wrong in (("tape A", 45001), ("224.0.202.1", 2**16)):
        with pytest.raises(ValueError, match="is not"):
            pyocp.cts_line(*wrong)

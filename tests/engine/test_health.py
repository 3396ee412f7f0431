"""The numbers that a monitor exports."""

import collections
import os
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest
import sip_day
from hypothesis import given
from hypothesis import strategies as st
from sip_packets import cts_block, cts_message, cts_tick, mold, utdf_tick
from strategies import long_tape
from support import DATE, Tick, as_array, at, feed

import pyocp

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")


def only(engine, *starts):
    return {name: value for name, value in engine.health().items() if name.startswith(starts)}


def with_lines():
    engine, trade = pyocp.Engine(DATE), Tick(at(11), 10**7, 10**8, "", "N", 1)
    for sequence in (1, 4, 6):
        engine.cts_packet(cts_block(sequence, at(11, sequence), cts_tick(trade._replace(time=at(11, sequence)))), 101)
    engine.cts_packet(cts_block(6, at(11, 30), cts_message("CT")), 101)
    engine.utdf_packet(mold(1, utdf_tick(trade._replace(symbol="ABCD", exchange="Q"))), 3)
    return engine


def test_a_new_engine_has_nothing_but_memory():
    assert {name for name, value in pyocp.Engine(DATE).health().items() if value} == {
        "memory_bytes",
        "memory_ticks_bytes",
    }


def test_each_line_has_its_last_message_and_its_gaps():
    engine = with_lines()
    with pytest.raises(pyocp.DataError):
        engine.cts_packet(b"nonsense", 101)
    assert only(engine, "line", "gaps", "missing", "tape", "latest", "packets", "bad") == {
        "tape_time_ns": at(11, 30),
        "latest_tick_ns": at(11, 6),
        "packets": 6,
        "bad_packets": 1,
        "lines": 2,
        "gaps": 2,
        "missing_messages": 3,
        "line_cts_101_last_message_ns": at(11, 30),
        "line_cts_101_gaps": 2,
        "line_cts_101_missing_messages": 3,
        "line_utdf_3_last_message_ns": at(11),
        "line_utdf_3_gaps": 0,
        "line_utdf_3_missing_messages": 0,
    }


def test_the_names_suit_a_monitor_and_the_manual_has_each():
    page = (Path(__file__).parents[2] / "docs/live.md").read_text()
    section = page.partition("## Monitoring")[2].partition("\n## ")[0]
    listed = set(re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\| (`.*?) \|", section))))
    numbers = with_lines().health()
    assert {re.sub(r"^line_[a-z]+_\d+", "line_FEED_N", name) for name in numbers} == listed
    assert all(re.fullmatch(r"[a-z][a-z0-9_]*", name) and type(value) is int for name, value in numbers.items())


@given(st.integers(0, 2**32))
def test_the_counts_are_those_of_the_closes_and_the_gaps_after_every_step(seed):
    rng, engine = random.Random(seed), pyocp.Engine(DATE, listing="N")
    ticks = long_tape(seed, 200, 0.01, ["XYZ", "BF B", *(f"S{number}" for number in range(9))])
    packets = [one for one in sip_day.packets() if rng.random() < 0.6] * (seed % 2)
    others = [
        lambda: engine.add_security("BF-B", "NYSE", prior_close=4000),
        lambda: engine.add_security("XYZ", prior_close=3000),
        lambda: engine.add_security("IDLE", short_sale_restricted=True),
        lambda: engine.declare_impaired("NYSE", "14:00"),
        lambda: engine.advance_to("20:00"),
    ]
    rng.shuffle(others)
    for step in range(25):
        feed(engine, ticks[8 * step : 8 * step + 8])
        for group, packet in packets[len(packets) * step // 25 : len(packets) * (step + 1) // 25]:
            (engine.cts_packet if group in sip_day.PILLAR else engine.utdf_packet)(packet, 7)
        if others and rng.random() < 0.25:
            others.pop()()
        closes = list(engine.official_closes())  # It comes first, since it alone looks for missing prior closes.
        numbers, gaps = engine.health(), engine.gaps()
        statuses = collections.Counter(close.status for close in closes)
        expected = {f"closes_{status}": statuses[status] for status in ("final", "doubtful", "provisional")} | {
            "securities": len(closes),
            "restricted": sum(engine.short_sale(close.symbol).restricted for close in closes),
            "gaps": len(gaps),
            "missing_messages": sum(gap.last - gap.first + 1 for gap in gaps),
            "ticks": engine.stats()["ticks"],
            "unmatched_amendments": engine.stats()["unmatched_busts"] + engine.stats()["unmatched_corrections"],
        }
        assert {name: numbers[name] for name in expected} == expected


def test_a_whole_market_is_counted():
    symbols = [f"S{number}" for number in range(3000)]
    engine = pyocp.Engine(
        DATE, securities={"symbol": symbols, "listing": list("NQP") * 1000, "prior_close": [9] * 3000}
    )
    engine.ingest(as_array([Tick(at(16), 10**6, 10**8, "6", "N", symbol=symbol) for symbol in symbols[::3]]))
    engine.ingest(as_array([Tick(at(15), 10**6, 10**8, "", "Q", symbol=symbol) for symbol in symbols[1:900:3]]))
    assert only(engine, "securities", "closes_final", "closes_provisional", "restricted") == {
        "securities": 3000,
        "closes_final": 1000,
        "closes_provisional": 2000,
        "restricted": sum(engine.short_sale(symbol).restricted for symbol in symbols),
    }
    assert engine.health()["restricted"] >= 300


def test_it_counts_what_the_last_checkpoint_lacks(tmp_path):
    def lacking(engine):
        return list(only(engine, "ticks_since", "quotes_since").values())

    engine = pyocp.Engine(DATE)
    engine.trade("XYZ", "15:56", 10, 100, "", "P", 1)
    engine.trade("XYZ", "2026-12-17 12:00", 10, 100, "", "P", 1)
    engine.quote("XYZ", "15:56", 10, 11)
    engine.save(tmp_path / "snapshot")
    assert lacking(engine) == lacking(pyocp.Engine.load(tmp_path / "snapshot")) == [2, 1]
    engine.checkpoint(tmp_path / "day")
    assert lacking(engine) == lacking(pyocp.Engine.load(tmp_path / "day")) == [0, 0]
    engine.bust("XYZ", "15:57", "P", 1)
    assert lacking(engine) == [1, 0]


GROWTH = """
import os, numpy, pyocp
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGESIZE")
engine, ticks = pyocp.Engine("2026-12-18"), numpy.zeros(50_000, pyocp.TICK_DTYPE)
ticks["symbol"], ticks["exchange"], ticks["price_e6"], ticks["size_e6"] = "XYZ", "P", 10**7, 10**8
def add(number):
    ticks["id"] = 1 + number * len(ticks) + numpy.arange(len(ticks))
    ticks["time"] = {time} + ticks["id"]
    engine.ingest(ticks)
    if {busts}:
        for id in ticks["id"][::25].tolist():
            engine.bust("XYZ", {time} + 10**9, "P", id)
add(0)
before = engine.health()["memory_bytes"], resident()
for number in range(1, 30):
    add(number)
print((engine.health()["memory_bytes"] - before[0]) / (resident() - before[1]))
"""


@pytest.mark.skipif(
    sys.platform != "linux" or "san" in os.environ.get("LD_PRELOAD", ""),
    reason="it reads /proc, and a sanitizer takes memory of its own",
)
@pytest.mark.parametrize("busts", [False, True])
def test_its_memory_grows_with_what_is_resident(busts):
    ratio = subprocess.check_output([sys.executable, "-c", GROWTH.format(time=at(12), busts=busts)], cwd="/")
    assert 0.8 < float(ratio) < 1.2

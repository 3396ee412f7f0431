"""Saving and loading an engine, whatever goes wrong."""

import copy
import datetime as dt
import pickle
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import sip_day
import snapshot_format
from agreement import assert_same_counts, assert_same_state
from hypothesis import given
from hypothesis import strategies as st
from sip_packets import cts_block, cts_message, cts_reference, cts_status, cts_tick, mold, utdf_tick
from strategies import as_ofs, listings, long_tape, long_tapes, short_tapes
from support import DATE, Tick, as_array, at, feed, prices, varied

import pyocp

FIXTURES = Path(__file__).parents[1] / "fixtures"
PACKETS = sip_day.packets()


def replay(engine, packets):
    for group, packet in packets:
        (engine.cts_packet if group in sip_day.PILLAR else engine.utdf_packet)(packet, 7)
    return engine


def busy_engine():
    """With something of everything that a snapshot holds. The fixtures were made from it."""
    rules = pyocp.Rules(vwap_decimals=4, vwap_window=dt.timedelta(minutes=4), alternate_cutoff=dt.time(14, 30))
    calendar = pyocp.Calendar(early_closes={DATE: "15:59"})
    engine = pyocp.Engine(DATE, listing="BZX", rules=rules, calendar=calendar, dedupe=True)
    engine.add_security("IDLE", "NYSE", prior_close="309.85", round_lot=40, etp=True, alternate_close=311)
    engine.declare_impaired("NYSE", "14:00", alternate="Nasdaq", symbols=["IDLE", "BRK.B"])
    engine.declare_impaired("Arca", "14:45")
    for time in ("2026-12-17 12:00", "15:56", "15:56"):
        engine.trade("XYZ", time, "10.25", "100.5", "@F", "D", 7, "N")
    engine.bust("XYZ", "15:57", "P", 8)
    return replay(engine, PACKETS[:200] + PACKETS[210:-30])


def state(engine):
    closes = [list(engine.official_closes(as_of=as_of)) for as_of in (None, "15:58", "12:00")]
    return engine.date, engine.rules, engine.stats(), engine.packet_stats(), engine.gaps(), closes


def saved_and_loaded(engine, path):
    engine.save(path)
    return pyocp.Engine.load(path)


@pytest.mark.parametrize("way", ["file", "pickle", "copy"])
def test_a_loaded_engine_is_the_same_and_goes_on_the_same(tmp_path, way):
    engine = busy_engine()
    loaded = {
        "file": lambda: saved_and_loaded(engine, tmp_path / "day"),
        "pickle": lambda: pickle.loads(pickle.dumps(engine)),
        "copy": lambda: copy.deepcopy(engine),
    }[way]()
    assert state(loaded) == state(engine)
    for one in (engine, loaded):
        replay(one, PACKETS).trade("XYZ", "15:56", "10.25", "100.5", "@F", "D", 7, "N")
        one.trade("NEW", "15:56", 1, 1, "", "P")
    assert state(loaded) == state(engine)
    assert loaded.stats()["trades"] == replay(pyocp.Engine(DATE), PACKETS).stats()["trades"] + 2


@given(short_tapes() | long_tapes(), listings, as_ofs, st.data())
def test_a_restart_at_any_tick_changes_nothing(ticks, listing, as_of, data):
    split = data.draw(st.integers(0, len(ticks)))
    engine = feed(copy.copy(feed(pyocp.Engine(DATE, listing=listing), ticks[:split])), ticks[split:])
    assert_same_state(engine, ticks, listing, as_of)
    assert_same_counts(engine, ticks, listing)


def test_a_snapshot_lists_the_ticks_as_the_manual_says():
    ticks = [
        t._replace(exchange="K", facility="") for t in long_tape(varied(3), 60_000, 0.01, [f"S{n}" for n in range(9)])
    ]
    ticks = [t._replace(price=0, size=0, conditions="") if t.action == "bust" else t for t in ticks]
    engine = pyocp.Engine(DATE)
    engine.ingest(as_array(ticks))
    assert len(snapshot_format.parts(engine.__getstate__()[0])) > 5
    by_symbol = sorted(snapshot_format.contents(engine)[1], key=lambda tick: tick.symbol)
    assert by_symbol == sorted(ticks, key=lambda tick: tick.symbol)


class Service(pyocp.Engine):
    def __init__(self, name):
        super().__init__(DATE)
        self.name = name


def test_a_subclass_keeps_its_attributes_in_a_pickle():
    loaded = pickle.loads(pickle.dumps(Service("east")))
    assert (type(loaded), loaded.name) == (Service, "east")


@pytest.mark.parametrize("name", ["version-1.snapshot", "version-1.pickle"])
def test_version_1_opens_for_ever(name):
    """Never write these two files again: a change that fails here needs a new version and a migration."""
    path = FIXTURES / name
    engine = pyocp.Engine.load(path) if name.endswith("snapshot") else pickle.loads(path.read_bytes())
    assert state(engine) == state(busy_engine())
    assert [gap[3:] for gap in engine.gaps()] == [(90, 93), (37, 38)]
    assert prices(engine.official_closes(["BRK B", "IDLE"])) == {"BRK B": "276.6899", "IDLE": "311.00"}
    engine.bust("XYZ", at(17), "D", 7, "N")
    assert engine.last_sale("XYZ") is None


def engine_with_news():
    """With something of everything that format 2 adds. Its fixtures were made from it."""
    engine = pyocp.Engine(
        DATE,
        calendar=pyocp.Calendar(closures=["2026-12-22"]),
        securities={"symbol": ["IDLE", "IDLE", "BF-B"], "listing": ["N", "Q", "N"], "date": [None, "2026-12-21", None]},
        prior={"symbol": ["WAS", "BF-B"], "price": [40, 30], "status": ["doubtful", "final"]},
        actions={"date": [DATE, "2026-12-21"], "symbol": ["IDLE"] * 2, "split": [4, 2], "old_symbol": ["WAS", None]},
    )
    engine.trade("BF B", "15:00", 26, 100, "", "N", 1)
    for number, message in enumerate([cts_reference("XYZ", "P", 10**7), cts_status("XYZ", "2", "A", "P")], 1):
        engine.cts_packet(cts_block(number, at(11), message), 101)
    engine.advance_to("16:30")
    return engine


@pytest.mark.parametrize("name", ["version-2.snapshot", "version-2.pickle"])
def test_version_2_opens_for_ever(name):
    """Never write these two files again either."""
    path = FIXTURES / name
    engine = pyocp.Engine.load(path) if name.endswith("snapshot") else pickle.loads(path.read_bytes())
    assert state(engine) == state(engine_with_news())
    assert [
        (c.symbol, c.price, c.status, c.short_sale_restricted_until is not None) for c in engine.official_closes()
    ] == [
        ("BF B", 26, "final", True),
        ("IDLE", 10, "doubtful", False),
        ("XYZ", 10, "doubtful", True),
    ]
    assert engine.official_close("XYZ").reasons == ("one_venue", "halted_at_close", "restriction_overruled")
    assert "it is halted at the close" in engine.official_close("XYZ").notes
    engine.trade("BF B", "14:00", 26, 100, "", "D", 1)
    assert engine.official_close("XYZ").status == "final"
    monday = engine.next_day()
    assert monday.reference_data("IDLE") == {"listing": "Nasdaq", "prior_close": 5, "round_lot": 100}
    assert monday.short_sale("XYZ").until.day == 21
    with pytest.warns(pyocp.DataWarning):
        assert monday.next_day().date.day == 23


def engine_with_findings():
    """With something of everything that format 3 adds but `vouched`. Its fixtures were made from it."""
    with pytest.warns(pyocp.DataWarning, match="in another currency"):
        engine = pyocp.Engine(
            DATE,
            securities={"symbol": ["IDLE"], "listing": ["N"], "prior_close": [10]},
            actions=[{"ex_dividend_date": "2026-12-21", "ticker": "IDLE", "cash_amount": 1, "currency": "CAD"}],
        )
    trade = Tick(at(11), 10**7, 10**8, "", "N", 1)
    engine.utdf_packet(mold(1, utdf_tick(trade._replace(symbol="STOPS", exchange="Q"))), 3)
    engine.cts_packet(cts_block(2, at(11), cts_tick(trade._replace(symbol="GAP"))), 9)
    engine.cts_packet(cts_block(1, at(11), cts_tick(trade)), 5)
    engine.cts_packet(cts_block(2, at(16, 20), cts_message("CT")), 9)
    engine.cts_packet(cts_block(1, at(16, 30), cts_message("CT")), 5)
    engine.trade("XYZ", "16:00", 11, 100, "6", "P", 1)
    engine.trade("XYZ", "21:00", 11, 100, "6", "P", 2)
    engine.trade("XYZ", "16:01", 11, 100, "T", "P", 3)
    engine.trade("XYZ", "19:59", 11, 1, "TI", "P", 4)
    engine.trade("XYZ", "16:02", 11, 100, "T", "P", 5)
    return engine


def test_a_snapshot_lists_the_lines_and_the_clock_as_the_manual_says():
    found = snapshot_format.state(engine_with_findings())
    assert found["lines"] == {"IDLE": [], "STOPS": [("UTDF", 3)], "GAP": [("CTS", 9)], "XYZ": [("CTS", 5)]}
    assert found["heard"] == {("CTS", 5): at(16, 30), ("CTS", 9): at(16, 20), ("UTDF", 3): 0}
    names = "trusted", "ahead", "ahead_arrival", "furthest", "line_time", "advanced_to", "evening_prints"
    assert [found[name] for name in names] == [at(16, 2), at(19, 59), 7, at(19, 59), at(16, 30), 0, 1]


@pytest.mark.parametrize("name", ["version-3.snapshot", "version-3.pickle"])
def test_version_3_opens_for_ever(name):
    """Never write these two files again either."""
    path = FIXTURES / name
    engine = pyocp.Engine.load(path) if name.endswith("snapshot") else pickle.loads(path.read_bytes())
    assert state(engine) == state(engine_with_findings())
    assert [(c.symbol, c.price, c.status, c.reasons) for c in engine.official_closes()] == [
        ("GAP", 10, "doubtful", ("line_gap",)),
        ("IDLE", 10, "doubtful", ("line_gap", "no_ticks")),
        ("STOPS", 10, "provisional", ("awaiting_tape",)),
        ("XYZ", 10, "final", ("own_last_sale_unconfirmed",)),
    ]
    with pytest.warns(pyocp.DataWarning, match="these prior closes are provisional: STOPS"):
        assert "foreign_dividend" in engine.next_day().official_close("IDLE").reasons
    engine.trade("XYZ", "21:00", 11, 100, "6", "P", 6)
    assert engine.official_close("XYZ").reasons == ("wrong_zone", "own_last_sale_unconfirmed")


def test_every_damage_is_found(tmp_path):
    engine = pyocp.Engine(DATE)
    engine.trade("XYZ", "15:56", 10, 100, "", "P")
    data, path = engine.__getstate__()[0], tmp_path / "day"
    flipped = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(len(data))]
    for damaged in [*flipped, *(data[:size] for size in range(len(data))), data + b"\0", b"time,symbol,price"]:
        path.write_bytes(damaged)
        with pytest.raises(pyocp.DataError, match=r"day: (the snapshot is damaged|this is not a pyocp|.* upgrade it)"):
            pyocp.Engine.load(path)
    path.write_bytes(data[:8] + b"\4" + data[9:])
    with pytest.raises(pyocp.DataError, match="of format 4, and this pyocp reads up to 3: upgrade it"):
        pyocp.Engine.load(path)


WRITER = """
import os, signal, sys, pyocp, pyocp.engine.snapshots
engine = pyocp.Engine.load(sys.argv[1])
for id in range(50_000):
    engine.trade("BIG", "12:00", 1, 1, "", "P", id)
"""


def test_a_writer_killed_in_mid_save_leaves_the_last_snapshot(tmp_path):
    path = tmp_path / "day"
    before = state(saved_and_loaded(busy_engine(), path))
    # Past this size, the kernel kills it inside a write.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
    kill = "signal.signal(signal.SIGXFSZ, signal.SIG_DFL)"
    code = f"{WRITER}{limit}; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); {kill}; engine.save(sys.argv[1])"
    assert subprocess.run([sys.executable, "-c", code, path], cwd=tmp_path, check=False).returncode == -signal.SIGXFSZ
    assert [draft.stat().st_size for draft in tmp_path.glob(".day.*.tmp")] == [100_000]
    assert state(pyocp.Engine.load(path)) == before


def test_a_full_disk_leaves_the_last_snapshot(tmp_path):
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=128k none "$0" && exec "$@"', tmp_path]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True, check=False).returncode:
        pytest.skip("needs a mount namespace, for a small disk of its own")
    code = f"""import pyocp, sys; pyocp.Engine("{DATE}").save(sys.argv[1]){WRITER}
try:
    engine.save(sys.argv[1])
except OSError as error:
    print(error.strerror, pyocp.Engine.load(sys.argv[1]).stats()["trades"], os.listdir(os.path.dirname(sys.argv[1])))"""
    output = subprocess.check_output([*mount, sys.executable, "-c", code, tmp_path / "day"], cwd="/", text=True)
    assert output == "No space left on device 0 ['day']\n"


def test_a_failed_write_leaves_the_last_snapshot_and_no_draft(tmp_path):
    path, engine = tmp_path / "day", busy_engine()
    before = state(saved_and_loaded(engine, path))
    engine.trade("NEW", "15:56", 1, 1, "", "P")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(OSError, match="day"):
            engine.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (state(pyocp.Engine.load(path)), list(tmp_path.iterdir())) == (before, [path])
    assert state(saved_and_loaded(engine, path)) == state(engine)

"""An engine that is loaded from checkpoints is the one that wrote them, and each adds only what is new."""

import datetime as dt
import json
import random
from pathlib import Path
from unittest import mock

import checkpoint_format
import pytest
import quote_model
import sip_day
import snapshot_format
from agreement import assert_same_counts, assert_same_state, everything
from hypothesis import given
from hypothesis import strategies as st
from sip_packets import cts_block, cts_message, cts_reference, cts_status, cts_tick
from strategies import as_ofs, listings, long_tape, long_tapes, short_tapes
from support import DATE, Tick, as_array, at, feed, varied

import pyocp
from pyocp.engine import snapshots

FIXTURES = Path(__file__).parents[1] / "fixtures"
PACKETS = sip_day.packets()
SYMBOLS = ["XYZ", "FUND", "BF B", "NEW"]

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")


def give_packet(engine, group, packet):
    (engine.cts_packet if group in sip_day.PILLAR else engine.utdf_packet)(packet, 7)


def random_steps(seed):
    """A day's calls, each a function of an engine, with something of all that a snapshot holds."""
    rng = random.Random(seed)
    ticks = long_tape(seed, 240, rng.choice([0, 0.01, 0.5]), SYMBOLS)
    exchanges = rng.choice([[""], "PKT"])
    quotes = quote_model.long_quotes(seed, 160, exchanges, rng.choice([0, 0.3]), ["FUND", "NEW"])
    # Some packets are lost, and some of those come later.
    packets = [one for one in PACKETS[: rng.choice([0, 150, len(PACKETS)])] if rng.random() < 0.8]
    packets += rng.sample(PACKETS, len(packets) // 4)
    words = [cts_status("XYZ", "2", "A", "P"), cts_reference("NEW", "P", 0, old_symbol="WAS"), cts_message("ML", b"1 ")]

    def in_runs(items, give):
        return [lambda engine, run=items[i : i + 12]: give(engine, run) for i in range(0, len(items), 12)]

    others = [
        lambda engine: engine.add_security("FUND", "Arca", etp=True, prior_close=20),
        lambda engine: engine.add_security("XYZ", "NYSE", prior_close=3000),
        lambda engine: engine.add_security("XYZ", prior_close=1),
        lambda engine: engine.add_security("BF-B", "NYSE", prior_close=4000, short_sale_restricted=True),
        lambda engine: engine.add_security("WAS", "Arca", prior_close=21),
        lambda engine: engine.declare_impaired("NYSE", "14:00", symbols=["XYZ"]),
        lambda engine: engine.declare_impaired("Nasdaq", "15:30"),
        lambda engine: engine.trade("XYZ", "2026-12-17 12:00", 1, 1, "", "N"),
        lambda engine: engine.ingest({**ONE_ROW, "price": ["x"]}, skip_bad_rows=True),
        lambda engine: engine.advance_to("20:00"),
        *[lambda engine, n=n: engine.cts_packet(cts_block(n + 1, at(11), words[n]), 101) for n in range(3)],
        *[lambda engine: engine.official_closes()] * 6,  # A query sorts the quotes.
    ]
    rng.shuffle(others)
    queues = [
        in_runs(ticks, rng.choice([feed, lambda engine, run: engine.ingest(as_array(run))])),
        in_runs(quotes, quote_model.give),
        in_runs(packets, lambda engine, run: [give_packet(engine, *one) for one in run]),
        others,
    ]
    turns = [queue for queue in queues for _ in queue]
    rng.shuffle(turns)
    return [queue.pop(0) for queue in turns]


ONE_ROW = {"time": [at(12)], "symbol": ["XYZ"], "size": [100], "conditions": [""], "exchange": ["N"], "id": [1]}


@given(st.integers(0, 2**32), st.booleans())
def test_a_service_that_restarts_from_checkpoints_equals_one_that_never_stopped(tmp_path_factory, seed, dedupe):
    rng, path = random.Random(seed), tmp_path_factory.mktemp("day") / "day"
    steady, service = pyocp.Engine(DATE, dedupe=dedupe), pyocp.Engine(DATE, dedupe=dedupe)
    service.checkpoint(path)
    first = path.read_bytes()
    for step in random_steps(seed):
        step(steady)
        step(service)
        if rng.random() < 0.4:
            service.checkpoint(path)
            if rng.random() < 0.15:
                service = pyocp.Engine.load(path)
                assert everything(service, SYMBOLS) == everything(steady, SYMBOLS)
    service.checkpoint(path)
    assert everything(pyocp.Engine.load(path), SYMBOLS) == everything(steady, SYMBOLS)
    assert path.read_bytes().startswith(first)


@given(short_tapes() | long_tapes(), listings, as_ofs, st.data())
def test_checkpoints_at_any_ticks_give_the_slow_models_answers(tmp_path_factory, ticks, listing, as_of, data):
    cuts = sorted(data.draw(st.lists(st.integers(0, len(ticks)), max_size=5)))
    engine, path = pyocp.Engine(DATE, listing=listing), tmp_path_factory.mktemp("day") / "day"
    for start, end in zip([0, *cuts], [*cuts, None], strict=True):
        feed(engine, ticks[start:end]).checkpoint(path)
    loaded = pyocp.Engine.load(path)
    assert_same_state(loaded, ticks, listing, as_of)
    assert_same_counts(loaded, ticks, listing)


def test_the_file_holds_a_snapshots_settings_and_state_as_the_manual_says(tmp_path):
    engine, path = pyocp.Engine(DATE), tmp_path / "day"
    for step in random_steps(varied(4)):
        step(engine)
        engine.checkpoint(path)
    (_, settings), (_, state), *_ = snapshot_format.parts(engine.__getstate__()[0])
    data = path.read_bytes()
    assert checkpoint_format.settings(data) == json.loads(settings)
    assert checkpoint_format.state(data) == state
    assert data[12:20] == b"\3\0\0\0" + dt.date(2026, 12, 18).toordinal().to_bytes(4, "little")
    assert data.endswith(b"\xffPYOCPE\xff")


@given(st.integers(0, 2**32))
def test_what_comes_while_a_checkpoint_is_written_is_left_for_the_next(tmp_path_factory, seed):
    steps, path = random_steps(seed), tmp_path_factory.mktemp("day") / "day"
    engine, behind, book_parts = pyocp.Engine(DATE), pyocp.Engine(DATE), snapshots.book_parts
    for start in range(0, len(steps) + 25, 25):
        meanwhile = steps[start : start + 25]

        def after_more_steps(snapshot, meanwhile=meanwhile):
            for step in meanwhile:
                step(engine)
            engine.official_closes()
            yield from book_parts(snapshot)

        with mock.patch.object(snapshots, "book_parts", after_more_steps):
            engine.checkpoint(path)
        assert everything(pyocp.Engine.load(path), SYMBOLS) == everything(behind, SYMBOLS)
        for step in meanwhile:
            step(behind)


def large_engine():
    symbols = [f"S{number}" for number in range(2000)]
    engine = pyocp.Engine(DATE, securities={"symbol": symbols, "listing": ["P"] * 2000, "prior_close": [10] * 2000})
    engine.ingest(as_array(long_tape(varied(2), 20_000, 0.01, symbols)))
    for number, symbol in enumerate(symbols):
        engine.cts_packet(cts_block(2 * number + 2, at(11), cts_status(symbol, "2", "A", "P")), 101)
    return quote_model.give(engine, quote_model.long_quotes(varied(2), 5000, symbols=symbols[:3]))


NEWS = {
    "nothing": lambda engine: None,
    "a query": lambda engine: engine.official_closes(),
    "a trade": lambda engine: engine.trade("S1", "17:00", 10, 100, "", "K", 1),
    "a new symbol": lambda engine: engine.trade("NEW", "17:00", 10, 100, "", "K", 1),
    "a bust": lambda engine: engine.bust("S1", "17:00", "K", 1),
    "a quote": lambda engine: engine.quote("S1", at(16) - 1, 10, 11),
    "a notice": lambda engine: engine.cts_packet(cts_block(4001, at(12), cts_status("S5", "3", "A", "P")), 101),
    "a prior close": lambda engine: engine.add_security("S9", prior_close=11),
    "an impairment": lambda engine: engine.declare_impaired("Arca", "14:00"),
}


@pytest.mark.parametrize("restart", [False, True])
def test_a_checkpoint_adds_only_what_is_new(tmp_path, restart):
    engine, path = large_engine(), tmp_path / "day"
    engine.checkpoint(path)
    assert path.stat().st_size > 500_000
    for name, news in NEWS.items():
        engine, before = pyocp.Engine.load(path) if restart else engine, path.read_bytes()
        news(engine)
        engine.checkpoint(path)
        after = path.read_bytes()
        assert after.startswith(before), name
        assert len(after) - len(before) < 500, name
    assert everything(pyocp.Engine.load(path), ["S1", "S5"]) == everything(engine, ["S1", "S5"])


def test_reference_data_that_is_taken_back_stays_so(tmp_path):
    engine, path = pyocp.Engine(DATE), tmp_path / "day"
    engine.declare_impaired("NYSE", "14:00")
    engine.add_security("WAS", "NYSE", prior_close=40)
    engine.checkpoint(path)
    engine.withdraw_impairment("NYSE")
    engine.cts_packet(cts_block(1, at(4), cts_reference("NEW", "N", 0, old_symbol="WAS")), 1)
    engine.checkpoint(path)
    loaded = pyocp.Engine.load(path)
    assert (loaded.announcements(), loaded.reference_data("NEW")["prior_close"]) == ([], 40)
    assert everything(loaded, ["NEW"]) == everything(engine, ["NEW"])


def test_each_of_many_files_gets_all_that_it_lacks(tmp_path):
    """There are more of them than an engine remembers."""
    engine, ticks, rng = pyocp.Engine(DATE, listing="N"), long_tape(varied(6), 300, 0.01), random.Random(varied(6))
    for end in range(10, 301, 10):
        feed(engine, ticks[end - 10 : end]).checkpoint(path := tmp_path / str(rng.randrange(7)))
        assert_same_counts(pyocp.Engine.load(path), ticks[:end], "N")
        assert_same_state(pyocp.Engine.load(path), ticks[:end], "N")


def write_fixture(path):
    """Three checkpoints, with every kind of part. The fixture was made by this."""
    engine = pyocp.Engine(DATE, securities={"symbol": ["FUND", "XYZ"], "listing": ["P", "N"], "prior_close": [20, 10]})
    engine.add_security("FUND", etp=True)
    engine.trade("XYZ", "15:56", 8, 100, "", "D", 7, "N")
    for time, bid in (("15:50", 19), ("15:58", 21)):
        engine.quote("FUND", time, bid, bid + 1)
    engine.checkpoint(path)
    engine.cts_packet(cts_block(3, at(15, 57), cts_tick(Tick(at(15, 57), 11 * 10**6, 10**8, "", "N", 1))), 5)
    engine.quote("FUND", "15:56", 20, 21)
    engine.official_closes()
    engine.checkpoint(path)
    engine.correct("XYZ", "16:01", 9, 300, "", "D", 7, facility="N")
    engine.declare_impaired("NYSE", "15:30")
    engine.advance_to("20:00")
    engine.checkpoint(path)
    return engine


def test_version_1_opens_for_ever(tmp_path):
    """Never write this file again: a change that fails here needs a new version and a migration."""
    (path := tmp_path / "day").write_bytes((FIXTURES / "version-1.checkpoint").read_bytes())
    engine = pyocp.Engine.load(path)
    assert everything(engine, ["FUND", "XYZ"]) == everything(write_fixture(tmp_path / "again"), ["FUND", "XYZ"])
    assert [(close.symbol, str(close.price)) for close in engine.official_closes()] == [
        ("FUND", "20.70"),
        ("XYZ", "9.50"),
    ]
    assert (engine.short_sale("XYZ").restricted, [gap[3:] for gap in engine.gaps()]) == (True, [(1, 2)])
    engine.bust("XYZ", "16:05", "D", 7, "N")
    engine.checkpoint(path)
    assert pyocp.Engine.load(path).vwap("XYZ") == 11

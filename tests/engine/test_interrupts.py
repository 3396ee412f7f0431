"""A signal's handler runs during a long call, and if it raises, the call ends and has taken nothing."""

import contextlib
import pickle
import signal

import numpy as np
import pytest
from agreement import assert_same_counts, assert_same_state, everything
from capsule import Native
from strategies import long_tape
from support import DATE, Tick, as_array, at, feed, varied

import pyocp
from pyocp import _kernel
from pyocp.engine import snapshots
from pyocp.market.ticks import Ticks

ROWS = 1 << 20


class Interrupt(Exception):
    """KeyboardInterrupt would end the test run if it got out."""


@contextlib.contextmanager
def soon(handler):
    before = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def interrupt(*_):
    raise Interrupt


@pytest.fixture(scope="module")
def slow_batch():
    """Of an old symbol and a new one. Its ids are shared and its order random, which is slow to dedupe."""
    ticks = np.tile(as_array([Tick(0, 10**6, 10**8, id=1, symbol=symbol) for symbol in ("XYZ", "NEW")]), ROWS // 2)
    ticks["time"] = at(15, 56) + np.random.default_rng(varied(1)).permutation(ROWS) * 1000
    ticks["price_e6"] += np.arange(ROWS)
    ticks["action"][::1000] = 1
    return ticks


@pytest.mark.parametrize("count", [0, 300])
def test_an_interrupted_batch_leaves_the_engine_as_it_was(slow_batch, count):
    ticks = long_tape(varied(5), 400, 0.01)
    engine, calm = (feed(pyocp.Engine(DATE, listing="N", dedupe=True), ticks[:count]) for _ in range(2))
    version = engine._day.book.changes(0, engine._day.settles)[1]
    batch = Ticks.of(slow_batch)
    with pytest.raises(Interrupt), soon(interrupt):
        engine._day.ingest([batch])
    assert pickle.dumps(engine) == pickle.dumps(calm)
    assert engine._day.book.changes(version, engine._day.settles)[0] is None
    feed(engine, ticks[count:])
    assert_same_state(engine, ticks, "N")
    assert_same_counts(engine, ticks, "N")


def test_an_interrupted_batch_leaves_the_short_sale_state_as_it_was(slow_batch):
    securities = {"symbol": ["GOOGL"], "listing": ["Q"], "prior_close": [10]}
    engine = pyocp.Engine(DATE, securities=securities, dedupe=True)
    engine.trade("GOOG L", "10:00", 9, 100, "", "Q")
    assert engine.is_restricted("GOOGL")
    batch = Ticks.of(slow_batch)
    with pytest.raises(Interrupt), soon(interrupt):
        engine._day.ingest([batch])
    assert Native(engine).short_sale("GOOGL") == (True, False, 9_000_000, at(10))


def test_checkpoints_go_on_after_an_interrupted_batch_has_moved_the_trades(slow_batch, tmp_path):
    ticks, path = long_tape(varied(5), 400, 0.01, ["XYZ", "ABC"]), tmp_path / "day"
    engine = feed(pyocp.Engine(DATE, listing="N", dedupe=True), ticks[:100])
    engine.add_security("XYZ", prior_close=10)
    engine.checkpoint(path)
    feed(engine, ticks[100:200])
    with pytest.raises(Interrupt), soon(interrupt):
        engine._day.ingest([Ticks.of(slow_batch)])
    for more in (ticks[200:300], ticks[300:]):
        feed(engine, more).checkpoint(path)
        assert everything(pyocp.Engine.load(path), ["XYZ", "ABC"]) == everything(engine, ["XYZ", "ABC"])


def test_a_handler_that_returns_lets_the_batch_finish(slow_batch):
    engine, seen = pyocp.Engine(DATE), []
    with soon(lambda *_: seen.append(engine.stats()["ticks"])):
        engine.ingest(slow_batch)
    assert seen in ([0], [ROWS])
    assert engine.stats()["ticks"] == ROWS


def test_loading_one_busy_security_is_interrupted(slow_batch):
    engine, fresh = pyocp.Engine(DATE), pyocp.Engine(DATE)
    engine.ingest(slow_batch[1::2])
    snapshot = _kernel.Snapshot(engine._day.book)
    fresh._day.book.load_state(snapshot.state(), snapshots.VERSION)
    part = snapshot.next_ticks() * 8
    with pytest.raises(Interrupt), soon(interrupt):
        fresh._day.book.load_ticks(part)
    assert fresh.stats()["ticks"] < 4 * ROWS

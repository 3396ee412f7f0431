"""Whatever is fed, a security whose facts differ from before is among the book's changes."""

import random

import numpy as np
import pytest
import sip_packets as sip
from capsule import Api
from hypothesis import given
from hypothesis import strategies as st
from strategies import long_tape
from support import CLOSE, DATE, Tick, as_array, as_columns, at, feed

import pyocp
from pyocp import _kernel

SYMBOLS = ("XYZ", "A", "BRK.B", "LONGERTHAN8")
LATE = at(20)  # a fixed time, since what time alone changes is not among the changes
SETTLES = at(16, 15)


class Watcher:
    def __init__(self, book):
        self.book, self.version, self.facts, self.stage = book, 0, [], None

    def read(self):
        zeros = np.zeros(count := self.book.symbol_count(), np.int64)
        indexes, alternates = np.arange(count, dtype=np.uint32), np.full(count, b"P")
        facts = self.book.facts(indexes, LATE, zeros.astype(np.uint32), alternates, zeros + 10**9)[0]
        # A close reads only whether its tape has run past the wait. A watch works out all closes when the whole tape
        # has, so the changes need cover only a line that is behind. No watch gives the short sale test's status.
        facts["own_tape_until"] = (facts["own_tape_until"] < SETTLES) & (self.book.tally(0, 0)[0] >= SETTLES)
        facts["line_is_silent"] = False
        return facts.tolist()

    def poll(self):
        changed, self.version, ran_until = self.book.changes(self.version, SETTLES)
        before, self.facts = self.facts, self.read()
        stage, self.stage = self.stage, (ran_until >= CLOSE, ran_until >= SETTLES)
        differ = {index for index, row in enumerate(self.facts) if [row] != before[index : index + 1]}
        assert changed is None or stage != self.stage or differ <= set(changed.tolist())
        return None if changed is None else changed.tolist()


def any_message(rng, tick):
    symbol, price = tick.symbol, rng.randint(1, 5) * 10**6
    return rng.choice(
        [
            sip.cts_tick(tick, rng.choice("NNP"), ssr=rng.choice("  E"), last=price),
            sip.cts_reference(symbol, rng.choice("NP"), rng.choice([0, price]), etp=rng.random() < 0.2),
            sip.cts_status(symbol, rng.choice("23E"), rng.choice(" ACD")),
            sip.cts_market_summary(symbol, rng.choice("NP"), price),
            sip.cts_prior_close(symbol, "N", price, at(-24)),
            sip.cts_message("ML", b"3 " if rng.random() < 0.1 else b"1 "),
        ]
    )


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@given(st.integers(0, 2**32))
def test_every_way_in_marks_what_it_changes(seed):
    rng, engine, lost = random.Random(seed), pyocp.Engine(DATE), []
    book, capsule, numbers = engine._day.book, engine.capsule(), iter(range(1, 1000))
    api, watchers = Api.of(capsule), [Watcher(book), Watcher(book)]

    def send(tick):
        packet = sip.cts_block(next(numbers), tick.time, any_message(rng, tick._replace(size=10**8)))
        lost.append(packet) if rng.random() < 0.15 else engine.cts_packet(packet, 1)

    def tape(tick):
        array = as_array([tick])
        array["tape"] = rng.choice("ABC")
        engine.ingest(array)

    ways = [
        lambda tick: feed(engine, [tick]),
        lambda tick: engine.ingest(rng.choice([as_array, as_columns])([tick])),
        lambda tick: api.add(api.engine, as_array([tick]).tobytes()),
        lambda tick: api.ingest(api.engine, as_array([tick]).tobytes(), 1),
        lambda tick: engine.add_security(tick.symbol, rng.choice("NQP")),
        lambda tick: book.note_tape(tick.symbol, rng.choice("ABC")),
        lambda _: book.set_default_listing(rng.choice("NQP")),
        lambda _: lost and engine.cts_packet(lost.pop(rng.randrange(len(lost))), 1),
        tape,
        *[send] * 4,
    ]
    for tick in long_tape(seed, 150, 0.01, SYMBOLS):
        rng.choice(ways)(tick)
        for watcher, share in zip(watchers, (0.9, 0.2), strict=True):
            if rng.random() < share:
                watcher.poll()


def test_only_what_was_fed_is_named_and_once_to_each_caller():
    engine = pyocp.Engine(DATE, listing="N")
    engine.ingest(as_array([Tick(at(10), 1, 1, symbol=f"S{number}") for number in range(300)]))
    first, second = Watcher(engine._day.book), Watcher(engine._day.book)
    assert (first.poll(), second.poll(), first.poll()) == (None, None, [])
    engine.trade("S299", at(11), 10, 100, "", "N")
    assert (first.poll(), first.poll()) == ([299], [])
    engine.ingest(as_columns([Tick(at(12), 1, 1, symbol="S7")]))
    with pytest.raises(pyocp.DataError):
        engine.ingest(as_array([Tick(at(12), 1, 1, symbol=symbol) for symbol in ("NEW", "?")]))
    assert (first.poll(), second.poll()) == ([7], [7, 299])
    assert engine._day.book.changes(first.version, SETTLES)[1:] == (first.version, at(12))


def test_a_gap_changes_all_only_when_it_was_seen_to_open_or_close():
    engine = pyocp.Engine(DATE)
    watcher = Watcher(engine._day.book)

    def send(*numbers):
        for number in numbers:
            engine.cts_packet(sip.cts_block(number, at(10, number), sip.cts_tick(Tick(0, 1, 10**6, id=number))), 1)

    watcher.poll()
    # A line that is first heard may be the one that carries any security.
    for numbers, expected in [((1,), None), ((3, 2), [0]), ((5,), None), ((6,), [0]), ((4,), None)]:
        send(*numbers)
        assert watcher.poll() == expected
    send(8)
    assert watcher.read()[0][_kernel.FACTS_DTYPE.names.index("line_has_gap")]
    send(7)
    assert watcher.poll() is None

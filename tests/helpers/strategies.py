"""Random tapes: short ones dense with edge cases, and long ones that reach the log's indexes."""

import random

from hypothesis import strategies as st
from support import CLOSE, DAY_END, DAY_START, OPEN, SECOND, WINDOW, Tick, at

EDGES = [DAY_START, OPEN, WINDOW, CLOSE, CLOSE + 10 * SECOND, DAY_END]
TIMES = sorted([*EDGES, *(edge - 1 for edge in EDGES), at(10), at(12), at(15, 57), at(15, 58), at(16, 2), at(17)])
CONDITIONS = [
    *["", "", "", "@", " F  ", "@  I", "  T ", "L", "L", "@ L ", "Z", "P", "4", "G", "4L", "B", "W", "E", "?"],
    *["I", "I", "@F I", "ZI", "4 I", "A  I", "T I", "LI"],
    *["6", "6", "@6 X", "6I", "6Z", "6L", "6T", "6M", "M", "M", "Q", "9"],
]
VENUES = [("N", ""), ("N", ""), ("P", ""), ("T", ""), ("Q", ""), ("D", ""), ("D", "N"), ("D", "T"), ("D", "Q")]
IDS = [0, 1, 2, 3, 4, 2**40, 2**64 - 1]
LISTINGS = ["N", "N", "Q", "P", None]

times = st.sampled_from(TIMES)
as_ofs = st.none() | times
listings = st.sampled_from(LISTINGS)


@st.composite
def short_tapes(draw, symbols=("XYZ",)):
    # A few of each, so that ticks collide.
    venues, ids, conditions, moments = (
        st.sampled_from(draw(st.lists(st.sampled_from(pool), min_size=1, max_size=most)))
        for pool, most in ((VENUES, 3), (IDS, 4), (CONDITIONS, 6), (TIMES, 8))
    )
    ticks = []
    for number in range(draw(st.integers(1, 24))):
        exchange, facility = draw(venues)
        action = draw(st.sampled_from(["trade", "trade", "trade", "bust", "correct"]))
        ticks.append(
            Tick(
                time=draw(moments),
                price=draw(st.sampled_from([10**7, 10**7, 10**7, 750_000 * 10**6, -number])) + number,
                size=draw(st.sampled_from([10**8, 6 * 10**7, 100_500_000, 4 * 10**15 // 24, 0])),
                conditions=draw(conditions),
                exchange=exchange,
                facility=facility,
                id=draw(ids),
                action=action,
                new_id=draw(ids) if action == "correct" else 0,
                symbol=draw(st.sampled_from(symbols)),
            )
        )
    return ticks


def long_tape(seed, count, disorder, symbols=("XYZ",)):
    """Mostly in order, with rising ids, as a real tape is. `disorder` is the share of ticks that are not."""
    rng = random.Random(seed)
    venues = rng.sample(VENUES, rng.randint(1, 4))
    moments = sorted(rng.randrange(*rng.choice([(at(9), at(17)), (at(15, 54), at(16, 1))])) for _ in range(count))
    rare, step = rng.choice([0.005, 0.1]), rng.choice([0, 1, 3, 2**31])
    ticks, trades, top = [], [], 1
    for time in moments:
        time -= time % rng.choice([1, 60 * SECOND]) * (rng.random() < 0.3)
        time = max([time, *(tick.time for tick in ticks[-1:])])
        top += rng.randint(1, step + 1)
        conditions = rng.choice(CONDITIONS if rng.random() < rare else ["", "F", "I", "I", "I"])
        terms = {"price": rng.randint(1, 5 * 10**9), "size": rng.randint(1, 5 * 10**9), "conditions": conditions}
        if trades and rng.random() < 0.05:
            target = rng.choice(rng.choice([trades, trades[-3:]]))
            action = rng.choice(["bust", "correct"])
            ticks.append(target._replace(time=time, action=action, new_id=top * (action == "correct"), **terms))
            trades.append(target._replace(id=top))
            continue
        exchange, facility = rng.choice(venues)
        id = rng.randint(0, top) if rng.random() < disorder else top * (step > 0)
        ticks.append(Tick(time, exchange=exchange, facility=facility, id=id, symbol=rng.choice(symbols), **terms))
        trades.append(ticks[-1])
    for _ in range(int(count * disorder)):
        row = rng.randrange(count)
        ticks.insert(min(count, row + rng.choice([3, 100, count])), ticks.pop(row))
    return ticks


def long_tapes(symbols=("XYZ",)):
    disorder = st.sampled_from([0, 0, 0.01, 0.5])
    return st.builds(long_tape, st.integers(0, 2**32), st.sampled_from([70, 300, 1100]), disorder, st.just(symbols))

"""Tapes that are long and odd enough for large cases, shortcuts and hindsight still agree with the slow model."""

import random
import warnings
from unittest import mock

import pytest
from agreement import assert_same_counts, assert_same_state
from hypothesis import given, settings
from hypothesis import strategies as st
from model import Model
from support import DATE, SECOND, Tick, as_array, as_columns, as_csv, at, dollars, feed, varied

import pyocp

seeds = st.integers(0, 2**32)
few = settings(max_examples=max(4, settings().max_examples // 25))


def trade(rng, time, id, conditions=("", "", "I", "4", "L"), exchanges="N"):
    return Tick(time, rng.randint(1, 10**8), 10**8, rng.choice(conditions), rng.choice(exchanges), id)


@given(seeds, st.sampled_from([1, 3, 12]), st.sampled_from([0, 5, 1000]), st.sampled_from([0.1, 0.6]))
def test_a_large_case_in_any_order(seed, ids, disorder, amended):
    rng, ticks, engine = random.Random(seed), [], pyocp.Engine(DATE, listing="N")
    for number in range(100):
        tick = trade(rng, at(15, 56) + (number // 2 - rng.randint(0, disorder)) * SECOND // 20, rng.randrange(ids))
        if rng.random() < amended:
            action = rng.choice(["bust", "correct", "correct"])
            tick = tick._replace(action=action, new_id=rng.randrange(ids) * (action == "correct"))
        ticks.append(tick)
        feed(engine, [tick]) if seed % 2 else engine.ingest(as_array([tick]))
        if rng.random() < 0.2:
            assert_same_state(engine, ticks, "N", rng.choice([None, rng.choice(ticks).time]))
            assert_same_counts(engine, ticks, "N")


@few
@given(seeds, st.sampled_from([1, -1]))
def test_a_stream_that_is_mostly_busted_or_in_reverse(seed, direction):
    rng, ticks, engine = random.Random(seed), [], pyocp.Engine(DATE, listing="N")
    for id in range(1, 701):
        one = trade(rng, at(15, 56) + direction * id * SECOND // 5, id, ("", "", "", "I", "I", "B", "L"), "P")
        news = [one, *[one._replace(action="bust", time=one.time + 1)] * (rng.random() < 0.998)]
        if id > 500 and id % 20 == 0:
            news = [rng.choice([one, one._replace(action="correct", conditions="", id=id - 20)])]
        ticks += news
        feed(engine, news).vwap("XYZ", start=one.time, end=one.time + 1)
        if id % 100 == 0:
            engine.add_security("XYZ", listing := rng.choice("NNQ"))
            assert_same_state(engine, ticks, listing, rng.choice([None, None, one.time]))
            start, end = sorted(tick.time for tick in rng.sample(ticks, 2))
            exact = Model(ticks, listing, end).vwap(True, start, end)
            assert engine.vwap("XYZ", start=start, end=end, as_of=end, exact=True) == (exact and exact / 10**6)


@few
@given(seeds)
def test_many_questions_about_the_past_between_ticks(seed):
    rng, ticks, engine = random.Random(seed), [], pyocp.Engine(DATE, listing="A")
    for first in (1, 41):
        news = [trade(rng, at(15, 54) + rng.randrange(380) * SECOND, first + n, exchanges="NPD") for n in range(40)]
        for one in rng.choices([*ticks, *news], k=30):
            later = trade(rng, one.time + rng.choice([0, 1, 90]) * SECOND, one.id, ("", "I", "M"), one.exchange)
            news.append(later._replace(action=rng.choice(["bust", "correct"])))
        ticks += news
        feed(engine, news)
        for listing in "AQ":
            engine.add_security("XYZ", listing)
            for _ in range(100):
                engine.vwap("XYZ", as_of=at(16))
            for as_of in [tick.time - rng.randint(0, 1) for tick in rng.sample(ticks, 8)]:
                assert_same_state(engine, ticks, listing, as_of)
                priced = [t.price for t in Model(ticks, listing, as_of).trades if "M" not in t.conditions]
                assert engine._day.evidence(["XYZ"], as_of).facts["first_trade"][0] == [*priced, 0][0]


@given(seeds, st.sampled_from([1, 5]))
def test_repeats_among_ids_that_many_trades_share(seed, ids):
    rng = random.Random(seed)
    ticks = [trade(rng, at(15, 56) + number // 9 * 10**6, 1 + number % ids) for number in range(120)]
    ticks = [tick._replace(action="correct") if rng.random() < 0.2 else tick for tick in ticks]
    engine = pyocp.Engine(DATE, listing="N", dedupe=True)
    for count, tick in enumerate(ticks, 1):
        again = rng.choice(ticks[:count])
        feed(engine, [tick, again._replace(time=again.time + 999_999)])
    assert engine.stats()["duplicates"] == len(ticks)
    assert_same_state(engine, ticks, "N")


@pytest.mark.parametrize("held", [1, 3, 1000])
@pytest.mark.parametrize("form", ["log", "sieve", "memory"])
def test_days_that_wait_close_as_each_does_alone(tmp_path, held, form):
    rng, days = random.Random(varied(1)), [-4, 0, -2, 3, -1, -3]
    ticks = [trade(rng, at(24 * day + 15, 56 + n // 3), n, ("",)) for n in range(1, 8) for day in days]
    if form != "sieve":
        ticks += [tick._replace(action="bust") for tick in ticks[-6::2]]
    source = tmp_path / "ticks.csv"
    source.write_text("\n".join(as_csv(ticks)).replace("action", "other" if form == "sieve" else "action") + "\n")
    with (
        mock.patch("pyocp.tapes.day_loader.ROWS_TO_HOLD", held),
        mock.patch("pyocp.tapes.day_loader.ROWS_AT_ONCE", 2),
        mock.patch("pyocp.readers.containers.chunks.CHUNK_BYTES", 500),
        warnings.catch_warnings(action="ignore"),
    ):
        closes = pyocp.official_closes(as_columns(ticks) if form == "memory" else source, listing="N")
    shifted = [[tick._replace(time=tick.time - day * 86_400 * SECOND) for tick in ticks] for day in sorted(days)]
    assert [close.price for close in closes] == [dollars(Model(day, "N").last_sale()) for day in shifted]

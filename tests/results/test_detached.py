"""What results keep in memory, and how they let go of it."""

import gc
import weakref

import pandas as pd
import pytest
from support import DATE, SECOND, Tick, as_array, as_columns, at, feed

import pyocp

TICKS = [Tick(at(16, 0, 1) + 1, 10**7, 10**8, "6")]


def from_engine(ask):
    engine = feed(pyocp.Engine(DATE, listing="N"), TICKS)
    return ask(engine), weakref.ref(engine._day)


def from_input(ticks):
    return pyocp.official_closes(ticks, listing="N"), weakref.ref(ticks)


each_result = pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: from_engine(lambda engine: engine.official_close("XYZ")), id="one close"),
        pytest.param(lambda: from_engine(lambda engine: engine.official_closes()), id="an engine's"),
        pytest.param(lambda: from_engine(lambda engine: engine.official_closes()[:1]), id="a slice"),
        pytest.param(lambda: from_engine(lambda engine: engine.official_closes()["XYZ"]), id="one of many"),
        pytest.param(lambda: from_engine(lambda engine: engine.watch().poll()), id="a poll"),
        pytest.param(lambda: from_input(as_array(TICKS)), id="an array's"),
        pytest.param(lambda: from_input(pd.DataFrame(as_columns(TICKS))), id="a frame's"),
    ],
)


def first(result):
    return result if isinstance(result, pyocp.Close) else result[0]


def is_alive(reference):
    gc.collect()
    return reference() is not None


@each_result
def test_a_detached_result_lets_go_of_its_day(make):
    result, day = make()
    kept = result.detached()
    assert (type(kept), kept, first(kept).as_of.nanosecond) == (type(result), result, 1)
    assert is_alive(day)
    assert first(result).explain().close == first(kept)
    del result
    assert not is_alive(day)
    with pytest.raises(pyocp.CallError, match=r"was detached.*call explain\(\) before"):
        first(kept).explain()


@each_result
def test_an_explanation_keeps_no_day(make):
    result, day = make()
    why = first(result).explain()
    del result
    assert not is_alive(day)
    assert (str(why.close.explain().close.explain()), why.to_csv().count("\n")) == (str(why), 2)


def test_closes_do_not_keep_the_input_of_their_prior_closes():
    prior, earlier = from_input(as_array([tick._replace(time=tick.time - 86_400 * SECOND) for tick in TICKS]))
    closes = pyocp.official_closes(as_array(TICKS), listing="N", prior=prior)
    del prior
    assert not is_alive(earlier)
    assert closes["XYZ"].explain().short_sale.trigger_price == 9


def test_the_next_day_does_not_keep_the_day_before():
    monday, friday = from_engine(lambda engine: engine.next_day())
    assert not is_alive(friday)
    assert monday.reference_data("XYZ")["prior_close"] == 10

"""`bust` and `correct` say whether they matched a trade."""

from hypothesis import given
from model import Model
from strategies import short_tapes
from support import DATE, DAY_END, DAY_START, at, dollars, feed

import pyocp


@given(short_tapes())
def test_each_answer_equals_the_model(ticks):
    engine = pyocp.Engine(DATE)
    for count, t in enumerate(ticks, 1):
        if t.action == "trade":
            feed(engine, [t])
            continue
        if t.action == "bust":
            matched = engine.bust(t.symbol, t.time, t.exchange, t.id, t.facility)
        else:
            terms = dollars(t.price), dollars(t.size), t.conditions
            matched = engine.correct(t.symbol, t.time, *terms, t.exchange, t.id, t.new_id, t.facility)
        waits = any(one is t for one in Model(ticks[:count], None).unmatched)
        assert matched is (DAY_START <= t.time < DAY_END and not waits)


def test_an_unmatched_bust_applies_later_and_its_repeat_says_so():
    engine = pyocp.Engine(DATE, dedupe=True)
    assert [engine.bust("XYZ", at(11), "N", 7) for _ in range(2)] == [False, False]
    engine.trade("XYZ", at(10), 10, 100, "", "N", 7)
    assert engine.last_sale("XYZ") is None
    assert engine.bust("XYZ", at(12), "N", 7) is False
    assert engine.bust("XYZ", at(11), "N", 7) is True

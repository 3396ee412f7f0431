"""One security's answers, which take a path of their own, against those for a whole market."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import as_ofs, listings, long_tapes, short_tapes
from support import DATE, feed

import pyocp


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@given(
    ticks=short_tapes() | long_tapes(),
    listing=listings,
    as_of=as_ofs,
    priors=st.lists(st.sampled_from([None, 10, 12, 40, 4000]), min_size=4, max_size=4),
    impaired=st.sampled_from([None, ("N", "14:00"), ("N", "16:05"), ("Q", "15:30"), ("P", "14:00")]),
    symbols=st.sampled_from([None, ["XYZ"], ["OTHER"]]),
)
def test_they_agree_at_every_point_of_a_tape(ticks, listing, as_of, priors, impaired, symbols):
    engine, step = pyocp.Engine(DATE, listing=listing), len(ticks) // 12 + 1
    for turn, start in enumerate(range(0, len(ticks), step)):
        engine.add_security("XYZ", prior_close=priors[turn // 3])
        if impaired and turn == 4:
            engine.declare_impaired(*impaired, symbols=symbols)
        feed(engine, ticks[start : start + step])
        (close,) = engine.official_closes(as_of=as_of)
        assert repr(engine.official_close("xyz", as_of=as_of)) == repr(close)
        assert repr(engine.short_sale("XYZ", as_of=as_of)) == repr(close.explain().short_sale)


def test_the_trade_that_triggered_a_restriction_follows_the_tape():
    engine = pyocp.Engine(DATE, securities={"symbol": ["XYZ"], "listing": ["NYSE"], "prior_close": [10]})
    for change, id in [
        (lambda: engine.trade("XYZ", "11:00", 8, 100, "", "N", 1), 1),
        (lambda: engine.trade("XYZ", "11:01", 7, 100, "", "N", 2), 1),
        (lambda: engine.trade("XYZ", "10:00", 9, 100, "", "P", 3), 3),
        (lambda: engine.bust("XYZ", "12:00", "P", 3), 1),
        (lambda: engine.add_security("XYZ", prior_close=8), 2),
    ]:
        change()
        assert [engine.short_sale("XYZ").trade.id for _ in range(2)] == [id, id]


@pytest.mark.parametrize("query", ["official_close", "short_sale"])
def test_an_unknown_symbol_is_a_key_error(query):
    with pytest.raises(KeyError, match="BRK B has no ticks and no reference data"):
        getattr(pyocp.Engine(DATE), query)("brk.b")

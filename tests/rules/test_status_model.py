"""Status and corporate actions against the slow model, and what `final` promises."""

from fractions import Fraction
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model import Model, adjusted, is_far, listing_of
from strategies import as_ofs, listings, long_tapes, short_tapes
from support import CLOSE, DATE, DAY_END, DAY_START, OPEN, SECOND, Tick, as_array, at, dollars, feed

import pyocp

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
SCENARIOS = st.sampled_from([None, None, ("N", "14:00", "P"), ("N", "15:30", None), ("P", "14:00", "Q")])


@settings(max_examples=settings().max_examples * 3)
@given(
    ticks=short_tapes() | long_tapes(),
    declared=listings,
    default=listings,
    tapes=st.sampled_from(["", "", "A", "B", "C", "AC"]),
    etp=st.sampled_from([None, False, True]),
    prior=st.sampled_from([10**7, 14 * 10**6, 15 * 10**6, 7 * 10**6, 4 * 10**9]),
    prior_status=st.sampled_from(["final", "final", "doubtful", "provisional"]),
    action=st.sampled_from([(1, 0), (1, 0), (4, 0), (Fraction(1, 3), 0), (1, 10**6), (Fraction(3, 2), 5)]),
    as_of=as_ofs,
    scenario=SCENARIOS,
    complete=st.booleans(),
    threads=st.integers(1, 3),
)
def test_every_path_agrees_with_the_model(
    ticks, declared, default, tapes, etp, prior, prior_status, action, as_of, scenario, complete, threads
):
    # The tape letters come last, so that the listing is learnt late.
    ticks = [*ticks, *(Tick(at(9), conditions="T", exchange="K", id=70 + n) for n in range(2))]
    array, (split, dividend) = as_array(ticks), action
    array["tape"][len(array) - len(tapes) :] = list(tapes)
    given = {
        "listing": default,
        "securities": {"symbol": ["XYZ"], "listing": [declared], "etp": [etp]},
        "prior": {"symbol": ["OLD"], "price": [dollars(prior)], "status": [prior_status]},
        "actions": {"date": [DATE], "symbol": ["XYZ"], "old_symbol": ["OLD"]}
        | {"split": [str(split)], "dividend": [dollars(dividend)]},
    }
    exchange, time, alternate = scenario or (None, None, None)
    with mock.patch("pyocp.tapes.day_loader.ROWS_FOR_A_THREAD", 1):
        (sieved,) = pyocp.official_closes(
            array, date=DATE, as_of=as_of, impaired=exchange, at=time, complete=complete, threads=threads, **given
        )
    engine = pyocp.Engine(DATE, **given)
    engine.ingest(array)
    if scenario:
        engine.declare_impaired(exchange, time)
    if complete:
        engine.advance_to(DAY_END)
    assert list(engine.official_closes(as_of=as_of)) == [sieved]
    assert engine.official_close("XYZ", as_of=as_of) == sieved

    (listing, listing_in_doubt), prior = listing_of(declared, tapes, default, ticks), adjusted(prior, split, dividend)
    in_force = scenario and exchange == listing and (as_of or DAY_END) >= at(*map(int, time.split(":")))
    model = Model(ticks, listing, as_of, exchange if in_force else "")
    ran_until = DAY_END if complete else max(tick.time for tick in model.ticks)
    price, method = model.close(alternate, prior)
    assert (sieved.price, sieved.method) == (dollars(price), method)
    status = model.status(ran_until, alternate, prior, prior_status, etp, complete)
    corrected = any(
        "9" in tick.conditions for tick in model.reported() if tick.price and tick.time >= OPEN and tick.exchange != "D"
    )
    if default not in (None, listing) and not (declared or corrected):  # A tape letter has overruled it.
        listing_in_doubt |= model.auction_size(listing) <= model.auction_size(default)
    assert sieved.status == ("doubtful" if listing_in_doubt and status == "final" else status), sieved.reasons
    assert (sieved.short_sale_restricted_until is not None) == bool(model.triggering(prior))
    prices = [price or prior, *(trade.price for trade in model.eligible(in_any_order=True))]
    far = {"far_from_prior" if action == (1, 0) else "far_from_adjusted" for one in prices if is_far(one, prior)}
    assert {"far_from_prior", "far_from_adjusted"}.intersection(sieved.reasons) == far


@st.composite
def orderly_days(draw):
    """Each market closes a security at most once, within the 15 minutes, and nothing is amended after the close."""
    ticks, listings = [], {f"S{number}": draw(st.sampled_from("NAPQZ")) for number in range(4)}
    moments = st.integers(OPEN, CLOSE) | st.integers(CLOSE - 400 * SECOND, CLOSE + 20 * SECOND)
    prices = st.integers(900, 1100).map(lambda cents: cents * 10**4)
    for symbol, listing in listings.items():
        for id in range(1, draw(st.integers(1, 7))):
            terms = draw(prices), 10**8, draw(st.sampled_from(["", "", "I", "L", "Z", "T"]))
            trade = Tick(draw(moments), *terms, draw(st.sampled_from([listing, "K", "D"])), id, symbol=symbol)
            amended = trade._replace(time=draw(st.integers(min(trade.time, CLOSE), CLOSE)), price=draw(prices))
            action = draw(st.sampled_from(["", "", "bust", "correct"])) if trade.time < CLOSE else ""
            ticks += [trade, *[amended._replace(action=action)] * bool(action)]
        for market in {listing, "P"}:
            time, price = CLOSE + draw(st.integers(0, 899)) * SECOND, draw(prices)
            for size, conditions in draw(
                st.sampled_from(
                    [[], [(500, "6")], [(500, "6"), (500, "M")], [(0, "M")], [(60, "6"), (60, "6")], [(5, "6I")]]
                )
            ):
                ticks.append(
                    Tick(
                        time := time + SECOND // 4,
                        price,
                        size * 10**6,
                        conditions,
                        market,
                        len(ticks) + 100,
                        symbol=symbol,
                    )
                )
    ticks.append(Tick(at(17), 10**7, 10**8, "T", "K", 99, symbol="S0"))
    return sorted(ticks, key=lambda tick: tick.time), listings


@given(orderly_days(), SCENARIOS, st.lists(st.sampled_from([None, False, True]), min_size=4, max_size=4))
def test_a_final_close_is_the_one_that_the_whole_tape_gives(day, scenario, products):
    ticks, listings = day
    securities = {"symbol": [*listings], "listing": [*listings.values()], "etp": products, "prior_close": [10] * 4}
    exchange, time, _ = scenario or (None, None, None)

    def closes(count):
        return pyocp.official_closes(
            as_array(ticks[:count]), date=DATE, securities=securities, impaired=exchange, at=time
        )

    whole = closes(len(ticks))
    assert not any(close.provisional for close in whole)
    engine = pyocp.Engine(DATE, securities=securities)
    if scenario:
        engine.declare_impaired(exchange, time)
    for count, tick in enumerate(ticks, 1):
        cut = list(feed(engine, [tick]).official_closes())
        assert all(close.price == whole[close.symbol].price for close in cut if close.status == "final")
        if count % 8 == 0:
            assert list(closes(count)) == cut


@given(short_tapes(), listings, as_ofs, st.sampled_from([None, "14:00", "15:30", "16:05", "18:00"]), st.data())
def test_a_close_its_explanation_and_a_query_at_its_own_time_agree(ticks, listing, as_of, time, data):
    ticks = [tick._replace(time=tick.time + data.draw(st.sampled_from([0, 1, 999]))) for tick in ticks]
    array = as_array([*ticks, Tick(DAY_START, conditions="T", id=70)])
    complete, options = data.draw(st.booleans()), {"impaired": time and "N", "at": time}
    engine = pyocp.Engine(DATE, listing=listing)
    engine.ingest(array)
    if time:
        engine.declare_impaired("N", time)
    if complete:
        engine.advance_to(DAY_END)

    def from_tape(as_of):
        return pyocp.official_closes(array, date=DATE, listing=listing, as_of=as_of, complete=complete, **options)[0]

    for query in (from_tape, lambda as_of: engine.official_close("XYZ", as_of=as_of)):
        close = query(as_of)
        why = close.explain()
        assert why.close == close == query(close.as_of)
        assert [step.price for step in why.steps if step.applied] == [close.price] * bool(close.listing)

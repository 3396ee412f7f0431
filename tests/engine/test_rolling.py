"""An engine that runs from day to day."""

import copy
import datetime as dt
import warnings
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Tick, as_array, prices

import pyocp
from pyocp.market import clock

# Over Thanksgiving, a half day and a weekend.
DAYS = [dt.date(2026, 11, 24) + dt.timedelta(days) for days in (0, 1, 3, 6, 7)]


def ticks_of(day, rng):
    def time(*parts):
        return clock.at(day, dt.time(*parts))

    ticks = [Tick(time(rng.choice([12, 17, 17])), 10**7, 10**8, "T", "K", 1, symbol="CLOCK")]
    for symbol in rng.sample(["A", "B", "C", "NEW", "FREE"], rng.randint(0, 5)):
        for conditions in rng.sample(["", "", "I", "6"], rng.randint(1, 2)):
            price, moment = rng.choice([8, 9, 10, 10, 11]) * 10**6, time(16 if conditions == "6" else 11)
            ticks.append(Tick(moment, price, 10**8, conditions, rng.choice("NPQ"), len(ticks) + 1, symbol=symbol))
    return ticks


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@given(st.randoms(use_true_random=True), st.booleans(), st.booleans(), st.sampled_from([None, "NYSE"]))
def test_days_rolled_live_equal_one_run_over_their_ticks(rng, given_daily, restarted, listing):
    tapes = [ticks_of(day, rng) for day in DAYS]
    securities = {
        "symbol": ["A", "B", "C", "C"],
        "date": [None, None, DAYS[0], rng.choice(DAYS[1:])],
        "listing": ["NYSE", "Arca", "NYSE", "Nasdaq"],
        "etp": [None, rng.choice([True, False]), None, None],
        "round_lot": [rng.choice([100, 1000]), None, None, None],
        "prior_close": [10, 10, 10, rng.choice([None, 12])],
        "short_sale_restricted": [True, None, None, None],
    }
    actions = {
        "date": [rng.choice(DAYS), dt.date(2026, 11, 28), rng.choice(DAYS[1:])],
        "symbol": ["A", "C", "NEW"],
        "split": ["2:1", None, None],
        "dividend": [None, "0.25", None],
        "old_symbol": [None, None, "B"],
    }
    reference = {"securities": securities, "actions": actions}
    whole = pyocp.official_closes(as_array([tick for tape in tapes for tick in tape]), listing=listing, **reference)
    engine, live = pyocp.Engine(DAYS[0], listing=listing, **reference), []
    for tape in tapes:
        engine.ingest(as_array(tape))
        live += engine.official_closes()
        engine = (copy.copy(engine) if restarted else engine).next_day(**reference if given_daily else {})
    assert live == list(whole)


def closed(date, price, **options):
    engine = pyocp.Engine(date, **options)
    engine.trade("XYZ", "16:00", price, 500, "6", "N")
    engine.advance_to("20:00")
    return engine


def test_a_restriction_runs_for_one_more_day_and_no_longer():
    table = {"symbol": ["XYZ"], "listing": ["NYSE"], "prior_close": [10]}
    monday = closed("2026-12-18", 9, securities=table).next_day()
    assert (monday.date, monday.short_sale("XYZ")[:4]) == (
        dt.date(2026, 12, 21),
        (True, dt.date(2026, 12, 21), True, Decimal("8.1")),
    )
    monday.advance_to("20:00")
    assert not monday.next_day().short_sale("XYZ").restricted


def test_a_security_that_only_traded_can_be_asked_about_before_its_first_tick():
    monday = closed("2026-12-18", 9, listing="NYSE", prior={"symbol": ["XYZ"], "price": [10]}).next_day()
    assert monday.short_sale("XYZ").restricted
    assert monday.official_close("XYZ") == monday.official_closes(["XYZ"])[0]
    assert (monday.official_close("XYZ").price, len(monday.official_closes())) == (9, 0)
    with pytest.warns(pyocp.DataWarning, match="2026-12-21: no ticks, so no close to carry on, for XYZ"):
        monday.next_day()


def test_a_close_that_was_not_final_is_not_final_the_next_day():
    engine = pyocp.Engine("2026-12-18", securities={"symbol": ["XYZ"], "listing": ["NYSE"]})
    engine.trade("XYZ", "11:00", 10, 100, "", "N")
    with pytest.warns(pyocp.DataWarning, match="these prior closes are provisional: XYZ"):
        monday = engine.next_day()
    monday.advance_to("20:00")
    assert (monday.official_close("XYZ").status, engine.date.day) == ("provisional", 18)


def test_the_calendar_and_rules_last_and_impairments_do_not():
    calendar = pyocp.Calendar(closures=["2026-12-22"], early_closes={"2026-12-23": "14:00"})
    rules = pyocp.Rules(vwap_decimals=2)
    engine = closed("2026-12-18", 10, securities={"symbol": ["XYZ"], "listing": ["N"]}, calendar=calendar, rules=rules)
    engine.declare_impaired("NYSE", "15:30")
    engine = copy.copy(engine).next_day()
    engine.advance_to("20:00")
    engine = copy.copy(engine).next_day()
    engine.trade("XYZ", "13:56", "10.126", 100, "", "P")
    assert (engine.date.day, engine.vwap("XYZ"), engine.announcements()) == (23, Decimal("10.13"), [])


def test_new_reference_data_adds_to_the_old():
    friday = closed("2026-12-18", 10, securities={"symbol": ["XYZ", "OLD"], "listing": ["NYSE", "NYSE"]})
    table = {
        "symbol": ["IPO", "XYZ"],
        "listing": ["NYSE", "NYSE"],
        "derived_price": [20, None],
        "prior_close": [None, 7],
    }
    with pytest.warns(
        pyocp.DataWarning, match="set aside the undated prices or restrictions of XYZ: give their rows a"
    ):
        monday = friday.next_day(table, {"date": ["2026-12-21"], "symbol": ["XYZ"], "split": [4]})
    assert prices(monday.official_closes()) == {"IPO": "20.00", "OLD": None, "XYZ": "2.50"}
    with warnings.catch_warnings(action="error"):
        assert friday.next_day(table | {"date": ["2026-12-21"] * 2}).official_close("XYZ").price == 7


def test_what_the_sip_said_of_a_listing_does_not_outrank_tomorrows_tape():
    engine = pyocp.Engine("2026-12-18")
    for tape, exchange, listing in [("A", "N", "NYSE"), ("C", "Q", "Nasdaq")]:
        ticks = as_array([Tick(clock.at(engine.date, dt.time(16)), 10**7, 10**8, "6", exchange)])
        ticks["tape"] = tape
        engine.ingest(ticks)
        assert (engine.official_close("XYZ").listing, engine.official_close("XYZ").status) == (listing, "final")
        engine = engine.next_day()

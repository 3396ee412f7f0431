"""Each day is closed by its own rule, or by that of the date that is asked for."""

import copy
import csv
import datetime as dt
import json
import pickle
from decimal import Decimal

import pytest
import quote_model
from hypothesis import given
from hypothesis import strategies as st
from model import Model
from strategies import short_tapes
from support import DATE, OPEN, TAQ_HEADER, Tick, as_array, at, dollars, taq_row

import pyocp
from pyocp.market import clock, tape_history
from pyocp.rules import rulebook
from pyocp.rules.notes import NOTES
from pyocp.rules.rulebook import ALWAYS, RULEBOOK, Basis, Part, Period

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
FACTS = [*tape_history.REPORTING_GRACE, *tape_history.SHORT_SALE_TEST]
FACTS += [*tape_history.LETTERS_IN_USE, *tape_history.LETTERS_THAT_COUNT]
CHANGES = sorted({row.since for row in (*RULEBOOK, *FACTS)} - {ALWAYS})
CALENDAR = pyocp.Calendar()
# The last trading day before each change, and the first after it.
EDGES = sorted(
    {
        step(date - dt.timedelta(days))
        for date in CHANGES
        for step, days in ((CALENDAR.previous_trading_day, 0), (CALENDAR.next_trading_day, 1))
    }
)


def engine_on(date, *trades, listing="NYSE", prior_close=None, **rules):
    engine = pyocp.Engine(date, rules=pyocp.Rules(**rules))
    engine.add_security("XYZ", listing, prior_close=prior_close, etp=False)
    for time, price, conditions, exchange in [("09:00", 10, "T", "K"), *trades]:
        engine.trade("XYZ", time, price, 100, conditions, exchange)
    engine.advance_to("16:15")
    return engine


@pytest.mark.parametrize("date", EDGES, ids=str)
@given(short_tapes(), st.sampled_from("NAPQZF"), st.sampled_from([None, "14:00", "15:30"]), st.data())
def test_each_period_agrees_with_the_slow_model(date, ticks, listing, time, data):
    late = st.sampled_from([at(15, 59), *(at(16, 0, seconds) for seconds in (9, 10, 29, 30, 89, 90))])
    extra = st.tuples(late, st.sampled_from(["", "V", "I"]), st.sampled_from("DNQ"))
    for number, (moment, conditions, venue) in enumerate(data.draw(st.lists(extra, min_size=1, max_size=3))):
        ticks.append(Tick(moment, 8 * 10**6 + number, 10**8, conditions, venue, 50 + number))
    array = as_array(ticks)
    array["time"] += clock.at(date, dt.time(9, 30)) - OPEN
    given = {"securities": {"symbol": ["XYZ"], "listing": [listing], "etp": [False], "prior_close": [10]}}
    (close,) = pyocp.official_closes(array, date=date, impaired=time and listing, at=time, complete=True, **given)
    (engine := pyocp.Engine(date, **given)).ingest(array)
    if time:
        engine.declare_impaired(listing, time)

    model = Model(ticks, listing, None, listing if time else "", date)
    price, method = model.close({"14:00": "Q" if listing == "P" else "P"}.get(time), 10**7)
    for found in (close, engine.official_close("XYZ")):
        assert (found.price, found.method) == (dollars(price), method)
        assert (found.short_sale_restricted_until is not None) == bool(model.triggering(10**7))
    is_calculated = bool(time) or not (close.published or method == "closing_auction")
    assert ("unknown_rule" in close.reasons) == (is_calculated and not model.has_the_rule())


@pytest.mark.parametrize("date", [date for date in EDGES if date.year >= 2018], ids=str)
@given(quote_model.short_quotes(), quote_model.listings, quote_model.sales)
def test_each_formula_for_quotes_agrees_with_the_slow_model(date, quotes, listing, sale):
    engine = quote_model.give(pyocp.Engine(DATE, rules=pyocp.Rules(in_force_on=date)), quotes)
    engine.add_security("XYZ", listing, etp=True)
    if sale:
        engine.trade("XYZ", sale[0], dollars(sale[1]), 100, "", "K")
    engine.advance_to("16:15")
    close, (price, method) = engine.official_close("XYZ"), quote_model.close(quotes, listing, sale, date=str(date))
    assert (close.price, close.method) == (dollars(price), method)


def test_the_rows_are_in_order_and_name_what_exists():
    for part in Part:
        for market in "ABCDEFGHIJKLMNOPQRSTUVWXYZ":
            dates = [period.since for period in rulebook.periods(part, market)]
            assert dates == sorted(set(dates))
            assert part is Part.PRODUCTS or dates[0] == ALWAYS
    assert {period.note for period in RULEBOOK} <= {"", *(reason.name for reason in NOTES)}


def test_a_market_is_added_by_adding_a_row(monkeypatch):
    """This is the example in docs/development.md."""
    steps = ("closing_auction", "listing_last_sale", "prior_close", "none")
    rows = (
        Period(Part.ORDINARY, "F", ALWAYS, rulebook.periods(Part.ORDINARY, "F")[0].steps, "", Basis.UNKNOWN, ""),
        Period(Part.ORDINARY, "F", dt.date(2032, 3, 2), steps, "TXSE Rule 11.022", Basis.READ, "An example"),
    )
    monkeypatch.setattr(rulebook, "RULEBOOK", (*RULEBOOK, *rows))
    monkeypatch.setattr(rulebook, "periods", rulebook.periods.__wrapped__)
    trades = ("15:00", 20, "", "F"), ("15:30", 21, "", "D")
    before, after = (
        engine_on(date, *trades, listing="TXSE").official_close("XYZ") for date in ("2032-03-01", "2032-03-02")
    )
    assert (before.price, before.status) == (21, "doubtful")
    assert (after.price, after.status, after.rule) == (20, "final", "TXSE Rule 11.022")


def test_a_changed_setting_outranks_the_table_and_another_date_can_be_asked_for():
    trades = ("15:59", 10, "", "P"), ("16:00:20", 11, "", "D"), ("16:01", 12, "", "D")

    def close(date, **rules):
        return engine_on(date, *trades, listing="Arca", **rules).official_close("XYZ")

    assert close("2009-06-01").price == 12
    assert close("2009-06-01", reporting_grace=dt.timedelta(seconds=25)).price == 11
    assert close("2009-06-01", in_force_on=DATE).price == 10
    assert close(DATE, in_force_on="2012-06-01").price == 11
    assert close(DATE, in_force_on="2012-06-01").reasons == ("setting_in_force_on",)
    with pytest.raises(pyocp.CallError, match="in_force_on="):
        pyocp.Rules(in_force_on="soon")


def test_an_old_day_keeps_its_rules_in_a_snapshot_and_changes_them_at_a_roll():
    engine = engine_on(
        "2013-12-06", ("15:59", 11, "I", "N"), ("16:00:05", 12, "I", "N"), in_force_on=dt.date(2009, 6, 1)
    )
    assert copy.copy(engine).official_close("XYZ") == engine.official_close("XYZ")
    assert pickle.loads(pickle.dumps(engine.rules)) == engine.rules == copy.copy(engine).rules
    assert engine.last_sale("XYZ") == 12
    (monday := copy.copy(engine).next_day()).trade("XYZ", "15:00", 13, 5, "I", "N")
    assert monday.last_sale("XYZ") is None


@pytest.mark.parametrize(
    ("date", "trigger", "restricted"),
    [("2011-02-24", None, False), ("2011-02-25", Decimal("7.2"), False), ("2011-02-28", Decimal("7.2"), True)],
)
def test_the_short_sale_test_starts_on_its_date(date, trigger, restricted):
    engine = engine_on(date, ("15:00", 8, "", "N"), prior_close=10)
    (row,) = csv.DictReader(engine.official_closes().to_csv().splitlines())
    assert (
        engine.official_close("XYZ").short_sale_trigger
        == trigger
        == (Decimal(row["short_sale_trigger"]) if trigger else None)
    )
    assert bool(row["short_sale_trigger"]) == bool(trigger)
    standing = engine.short_sale("XYZ")
    assert (standing.restricted, standing.trigger_price, standing.status) == (
        restricted,
        9 if restricted else None,
        "final",
    )


@pytest.mark.parametrize(
    ("date", "method", "noted"),
    [
        ("2016-06-07", "last_sale", False),
        ("2016-06-08", "vwap", True),
        ("2016-10-06", "vwap", True),
        ("2016-10-07", "vwap", False),
    ],
)
def test_nyses_contingency_starts_with_its_approval(date, method, noted):
    (engine := engine_on(date, ("15:58", 10, "", "D"))).declare_impaired("NYSE", "15:30")
    close = engine.official_close("XYZ")
    assert (close.method, close.status, "rule_may_not_be_live" in close.reasons) == (method, "final", noted)


def test_the_old_contingency_has_no_alternate_and_its_explanation_names_the_period():
    engine = engine_on("2012-11-12", ("15:58", 10, "", "D"))
    with pytest.raises(pyocp.CallError, match="had no alternate exchange"):
        engine.declare_impaired("NYSE", "14:00", alternate="Arca")
    engine.declare_impaired("NYSE", "14:00")
    text = str(engine.official_close("XYZ").explain())
    assert "the rule of that date has no alternate exchange" in text
    assert "NYSE's rule for an impaired listing market until 2016-06-07: we have read it as an SEC release" in text


@pytest.mark.parametrize(
    ("date", "other", "noted"), [("2018-12-31", 11, False), ("2019-01-02", 11, True), ("2019-01-02", 10, False)]
)
def test_a_note_gives_the_consolidated_last_sale_where_nyses_own_is_unconfirmed(date, other, noted):
    engine = engine_on(date, ("15:00", 10, "", "N"), ("15:30", other, "", "D"))
    close = engine.official_close("XYZ")
    assert (close.price, close.status, close) == (10, "final", engine.official_closes()["XYZ"])
    assert [note.endswith("the consolidated one is 11.00") for note in close.notes] == [True] * noted


@pytest.mark.parametrize("way", ["taq", "own", "lean", "polygon", "message"])
def test_an_i_was_once_eligible_but_a_vendors_own_flag_is_always_an_odd_lot(write, way):
    engine, time = pyocp.Engine("2013-10-07", listing="NYSE"), clock.at(dt.date(2013, 10, 7), dt.time(15, 58))
    message = {"ev": "T", "sym": "XYZ", "x": 10, "p": 11, "s": 5, "c": [37], "t": time // 10**6, "i": "1", "z": 1}
    if way == "message":
        pyocp.feed_message(engine, message)
    else:
        name, *lines = {
            "taq": ["EQY_US_ALL_TRADE_20131007", TAQ_HEADER, taq_row("1558", 11, 5, "   I", "N")],
            "own": ["t.csv", "time,symbol,price,size,conditions,exchange", "2013-10-07 15:58,XYZ,11,5,I,N"],
            "lean": ["20131007_XYZ_Trade_Tick.csv", "57480000,110000,5,N,80000000,0"],
            "polygon": ["t.jsonl", json.dumps(message)],
        }[way]
        engine.ingest(write(name, *lines))
    assert engine.last_sale("XYZ") == (11 if way in ("taq", "own") else None)
    assert engine.stats()["unknown_conditions"] == 0
    assert ",I,11" in engine.official_close("XYZ").explain().to_csv()


def test_a_drill_rehearses_the_newest_rules_unless_others_are_asked_for(write, cli):
    rows = ["15:56,XYZ,10,100,,D", "15:57,XYZ,11,100,,D", "16:00,XYZ,12,100,6,N", "16:30,XYZ,12,100,T,D"]
    path = write("t.csv", "time,symbol,price,size,conditions,exchange", *(f"2012-11-12 {row}" for row in rows))

    def late_method(*options):
        run = cli("drill", path, "--listing", "N", "--impaired", "N", "--format", "csv", *options)
        return next(csv.DictReader(run.stdout.splitlines()))["late_method"]

    assert (late_method(), late_method("--rules-of", "2012-11-12")) == ("vwap", "last_sale")

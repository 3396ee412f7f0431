import csv
import datetime as dt
import subprocess
import sys
import warnings
from decimal import Decimal
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model import Model
from strategies import as_ofs, long_tapes, short_tapes
from support import DATE, DAY_END, DAY_START, HEADER, Tick, as_array, at, dollars, feed

import pyocp

MONDAY = dt.date(2026, 12, 21)
WITHDRAWN = "a trade triggered the short sale test, and was then busted or corrected"


def engine_with(prior_close="10.00", **fields):
    engine = pyocp.Engine(DATE)
    engine.add_security("XYZ", "NYSE", prior_close=prior_close, **fields)
    return engine


@pytest.mark.parametrize(
    ("prior_close", "price", "triggers"),
    [("3.30", 2.97, True), ("3.30", "2.970001", False), ("0.000011", "0.000009", True), (None, "0.01", False)],
)
def test_the_comparison_is_exact(prior_close, price, triggers):
    engine = engine_with(prior_close)
    engine.trade("XYZ", "10:00", price, 100, "", "P")
    assert engine.short_sale("XYZ").restricted == triggers


@pytest.mark.parametrize(("time", "conditions"), [("09:29:59", ""), ("16:00:10", ""), ("11:00", "I"), ("11:00", "ZI")])
def test_an_ineligible_trade_triggers_nothing(time, conditions):
    engine = engine_with()
    engine.trade("XYZ", "10:00", 10, 100, "", "P")
    engine.trade("XYZ", time, 5, 100, conditions, "P")
    assert not engine.short_sale("XYZ").restricted


@pytest.mark.parametrize(("listing", "conditions"), [*(("N", letter) for letter in "LZP4"), ("Q", "G")])
def test_every_trade_that_sets_the_days_low_counts(listing, conditions):
    ticks = [Tick(at(10), 10**7, 10**8, "", listing, 1), Tick(at(11), 8 * 10**6, 10**8, conditions, "D", 2)]
    securities = {"symbol": ["XYZ"], "listing": [listing], "prior_close": [10]}
    engine = feed(pyocp.Engine(DATE, securities=securities), ticks)
    assert (engine.last_sale("XYZ"), engine.short_sale("XYZ").trade.price) == (10, 8)
    assert pyocp.official_closes(as_array(ticks), securities=securities)[0].short_sale_restricted_until == MONDAY


def test_the_first_trade_to_trigger_is_named():
    engine = engine_with()
    for time, price, id in (("11:00", 8, 3), ("10:00", "9.01", 1), ("10:30", 9, 2)):
        engine.trade("XYZ", time, price, 100, "", "K", id)
    status = engine.short_sale("XYZ")
    assert (status.until, status.trigger_price, status.carried) == (MONDAY, 9, False)
    assert f"{status.triggered_at:%H:%M}" == "10:30"
    assert status.trade == (status.triggered_at, 9, 100, "Cboe EDGX", 2)
    assert not engine.short_sale("XYZ", as_of="10:29:59").restricted


def test_a_bust_withdraws_the_trigger_and_says_so():
    engine = engine_with()
    engine.trade("XYZ", "10:00", 9, 100, "", "K", 1)
    engine.bust("XYZ", "10:20", "K", 1)
    before, after = engine.short_sale("XYZ", as_of="10:19"), engine.short_sale("XYZ")
    assert (before.restricted, before.withdrawn, after.restricted, after.withdrawn) == (True, False, False, True)
    assert WITHDRAWN in engine.official_close("XYZ").notes
    assert WITHDRAWN not in engine.official_close("XYZ", as_of="10:19").notes


def test_a_correction_triggers_when_it_is_reported():
    engine = engine_with()
    engine.trade("XYZ", "10:00", 10, 100, "", "K", 1)
    engine.correct("XYZ", "10:20", 9, 100, "", "K", 1)
    engine.correct("XYZ", "10:40", 8, 100, "", "K", 1)
    status = engine.short_sale("XYZ")
    assert (f"{status.triggered_at:%H:%M}", f"{status.trade.time:%H:%M}") == ("10:20", "10:00")


def test_a_contingency_close_sets_the_trigger():
    engine = engine_with()
    engine.declare_impaired("NYSE", "15:30")
    engine.trade("XYZ", "15:56", 10, 200, "", "K")
    engine.trade("XYZ", "15:57", 11, 100, "", "K")
    close = engine.official_close("XYZ")
    assert (close.price, close.short_sale_trigger) == (Decimal("10.333333"), Decimal("9.299999"))


def test_a_snapshot_keeps_the_restriction(tmp_path):
    engine = engine_with(short_sale_restricted=True)
    engine.save(tmp_path / "saved")
    status = pyocp.Engine.load(tmp_path / "saved").short_sale("XYZ")
    assert (status.carried, str(status.until), status.trade) == (True, DATE, None)


# Christmas is the Friday, and the day before it a half day.
DAYS = {"22": 100, "23": 100, "24": 90, "28": 81, "29": 80, "30": 80}
UNTIL = [None, None, "2026-12-28", "2026-12-29", "2026-12-29", None]


def test_it_carries_over_holidays_and_is_extended(write):
    rows = [f"2026-12-{day} 12:00,XYZ,,{price},100,,N,1," for day, price in DAYS.items()]
    closes = pyocp.official_closes(write("days.csv", HEADER, *rows), listing="N")
    assert [close.short_sale_restricted_until and str(close.short_sale_restricted_until) for close in closes] == UNTIL


@pytest.mark.parametrize("format", ["csv", "json"])
def test_it_carries_through_the_prior_days_output(write, cli, tmp_path, format):
    prior, found = [], []
    for day, price in DAYS.items():
        ticks, output = write("day.csv", HEADER, f"2026-12-{day} 12:00,XYZ,,{price},100,,N,1,"), tmp_path / day
        assert cli("close", ticks, "--listing", "N", *prior, "--format", format, "-o", output).exit_code == 0
        (row,) = csv.DictReader(cli("close", ticks, "--listing", "N", *prior).stdout.splitlines())
        found.append(row["short_sale_restricted_until"] or None)
        prior = ["--prior", output]
    assert found == UNTIL


def test_a_provisional_prior_close_is_noted(write, cli, tmp_path):
    rows = [
        "2026-12-17 11:00,XYZ,,12,100,,N,1,",
        "2026-12-17 16:00,XYZ,,10,100,6,N,2,",
        f"{DATE} 11:00,XYZ,,10,100,,N,1,",
    ]
    both = cli("close", write("both.csv", HEADER, *rows), "--listing", "N", "--as-of", "12:00")
    cli("close", write("first.csv", HEADER, rows[0]), "--listing", "N", "-o", tmp_path / "prior.csv")
    second = cli("close", write("second.csv", HEADER, rows[2]), "--listing", "N", "--prior", tmp_path / "prior.csv")
    for result, words in ((both, "are not final"), (second, "prior closes are provisional")):
        assert words in result.stderr
        assert "its prior close was provisional" in result.stdout.splitlines()[-1]


def test_a_prior_close_that_is_lost_is_reported(write, cli):
    rows = ["2026-12-17 16:00,THIN,,20,100,,N,1,", f"{DATE} 16:00,XYZ,,10,100,,N,1,"]
    options = [write("days.csv", HEADER, *rows), "--listing", "N"]
    assert "no close to carry on, for THIN" in cli("close", *options).stderr
    assert "leave out --date" in cli("close", *options, "--date", DATE).stderr


@pytest.mark.filterwarnings("ignore:set aside")
@settings(max_examples=settings().max_examples * 3)
@given(short_tapes() | long_tapes(), st.sampled_from("NNQP"), as_ofs, st.booleans(), st.integers(1, 3), st.data())
def test_every_path_agrees_with_the_model(ticks, listing, as_of, impaired, threads, data):
    ticks = [*ticks, ticks[0]._replace(time=at(20), action="trade", conditions="T", id=77)]
    lowest = sorted(tick.price for tick in ticks if tick.price and DAY_START <= tick.time < DAY_END)[:24] or [1]
    prior = -(-data.draw(st.sampled_from(lowest)) * 10 // 9)
    triggering = Model(ticks, listing, as_of, listing * impaired).triggering(prior)

    single, batch = feed(pyocp.Engine(DATE), ticks), pyocp.Engine(DATE, listing=listing)
    batch.ingest(as_array(ticks))
    for engine in (single, batch):
        engine.add_security("XYZ", listing, prior_close=dollars(prior))
        if impaired:
            engine.declare_impaired(listing, DAY_START)
        status = engine.short_sale("XYZ", as_of=as_of)
        assert status.restricted == bool(triggering)
        assert (status.trade and status.trade.price) in ([dollars(trade.price) for trade in triggering] or [None])

    with mock.patch("pyocp.tapes.day_loader.ROWS_FOR_A_THREAD", 1), warnings.catch_warnings(action="ignore"):
        (sieved,) = pyocp.official_closes(
            as_array(ticks),
            date=DATE,
            securities={"symbol": ["XYZ"], "listing": [listing], "prior_close": [dollars(prior)]},
            as_of=as_of,
            threads=threads,
            **({"impaired": listing, "at": DAY_START} if impaired else {}),
        )
    assert sieved.short_sale_restricted_until == (MONDAY if triggering else None)
    assert sieved == single.official_close("XYZ", as_of=as_of)


def test_the_kernel_follows_the_thresholds_that_python_states():
    """Another process starts with a laxer trigger, of which the kernel could know only from Python."""
    code = """
import pyocp
from pyocp.engine import day
from pyocp.rules import short_sale
assert day._THRESHOLDS[0] == short_sale.TRIGGER_PERCENT
short_sale.TRIGGER_PERCENT, day._THRESHOLDS = 95, (95, *day._THRESHOLDS[1:])
engine = pyocp.Engine("2026-12-18", listing="N")
engine.add_security("XYZ", prior_close=100)
engine.trade("XYZ", "10:00", 94, 100, "", "N")
assert engine.short_sale("XYZ").restricted
"""
    subprocess.run([sys.executable, "-c", code], check=True)

import datetime as dt

import pytest

import pyocp


@pytest.mark.parametrize(
    ("date", "hour"),
    [
        ("2026-12-18", 16),
        ("2026-12-19", None),
        ("2026-12-24", 13),
        ("2026-12-25", None),
        ("2026-11-27", 13),
        ("2026-04-03", None),  # Good Friday
        ("2026-10-12", 16),  # a federal holiday, but not the market's
        ("2025-01-09", None),  # a day of mourning
        ("2012-10-29", None),  # Hurricane Sandy
    ],
)
def test_closing_time(date, hour):
    assert pyocp.Calendar().closing_time(date) == (hour and dt.time(hour))


def test_neighbouring_days_skip_closures():
    calendar = pyocp.Calendar(closures=["2026-12-28"])
    assert calendar.next_trading_day("2026-12-24") == dt.date(2026, 12, 29)
    assert calendar.previous_trading_day("2026-12-29") == dt.date(2026, 12, 24)


@pytest.mark.parametrize("date", ["2026-12-18", "2026-12-19", "2026-12-25"])
def test_an_engine_needs_a_trading_day(date):
    with pytest.raises(ValueError, match="is not a trading day"):
        pyocp.Engine(date, calendar=pyocp.Calendar(closures="2026-12-18"))


def test_an_added_early_close_moves_the_window():
    engine = pyocp.Engine("2026-12-18", calendar=pyocp.Calendar(early_closes={"2026-12-18": "14:30"}))
    for time, price in (("14:24", 9), ("14:26", 10), ("15:58", 11)):
        engine.trade("XYZ", time, price, 100, "", "P")
    assert engine.vwap("XYZ") == engine.last_sale("XYZ") == 10


@pytest.mark.parametrize("time", ["17:00", "9:00", "noon"])
def test_a_bad_early_close(time):
    with pytest.raises(ValueError, match="early close"):
        pyocp.Calendar(early_closes={"2026-12-18": time})

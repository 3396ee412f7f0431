"""Test sessions get closes, and those never become prior closes."""

import datetime as dt
import pickle
from decimal import Decimal

import pytest

import pyocp

FRIDAY, SATURDAY, SUNDAY, MONDAY = (f"2026-12-{day}" for day in range(11, 15))
CALENDAR = pyocp.Calendar(sessions=[SATURDAY, SUNDAY])
REFUSAL = "it holds the closes of a test session, which are never prior closes"

# XYZ falls far enough to be restricted on Friday, and ABC does so in the rehearsal. Neither trades on Monday.
PRICES = {FRIDAY: {"ABC": 20, "XYZ": 9}, SATURDAY: {"ABC": 17, "XYZ": 10}, SUNDAY: {"ABC": 16}, MONDAY: {}}
SECURITIES = ["symbol,listing,prior_close", "ABC,NYSE,20", "XYZ,NYSE,10", "ZZZ,NYSE,5"]


def tape(date, prices):
    return [
        "time,symbol,price,size,conditions,exchange",
        *(f"{date} 16:00:01,{symbol},{price},100,6,N" for symbol, price in (prices | {"ZZZ": 5}).items()),
        f"{date} 16:30:00,ZZZ,5,100,T,D",
    ]


@pytest.fixture
def days(write):
    return {date: write(f"days/{date}.csv", *tape(date, prices)) for date, prices in PRICES.items()}


@pytest.fixture
def securities(write):
    return write("securities.csv", *SECURITIES)


def on(date, closes):
    return [close for close in closes if str(close.date) == date]


def test_a_calendar_steps_over_its_sessions():
    assert (CALENDAR.closing_time(SATURDAY), CALENDAR.is_trading_day("2026-12-19")) == (dt.time(16), False)
    assert {str(CALENDAR.next_trading_day(date)) for date in (FRIDAY, SATURDAY, SUNDAY)} == {MONDAY}
    assert {str(CALENDAR.previous_trading_day(date)) for date in (SATURDAY, SUNDAY, MONDAY)} == {FRIDAY}
    assert pickle.loads(pickle.dumps(CALENDAR)).sessions == CALENDAR.sessions
    assert pyocp.Calendar(sessions=SATURDAY, early_closes=[SATURDAY]).closing_time(SATURDAY) == dt.time(13)


def test_a_session_must_be_on_a_closed_day(cli, days):
    assert "is a real trading day" in cli("close", days[FRIDAY], "--sessions", FRIDAY).stderr
    options = "--listing", "NYSE", "--closures", FRIDAY, "--sessions", FRIDAY
    assert "test_session" in cli("close", days[FRIDAY], *options).stdout


def test_a_tape_of_a_closed_day_suggests_the_option(cli, days):
    assert "if that was a test session, give --sessions" in cli("close", days[SATURDAY]).stderr


@pytest.mark.parametrize(
    "action",
    [
        None,
        {"date": [SATURDAY, MONDAY], "symbol": ["ABC", "ABC"], "split": [3, "1/3"]},
        {"date": [SATURDAY], "symbol": ["XYZ"], "dividend": ["0.25"]},
        {"date": [SATURDAY, SATURDAY], "symbol": ["ABC", "XYZ"], "old_symbol": ["XYZ", "ABC"]},
        {"date": [MONDAY], "symbol": ["NEW"], "old_symbol": ["XYZ"]},
    ],
)
@pytest.mark.parametrize("first", [FRIDAY, SATURDAY])
@pytest.mark.filterwarnings("ignore:.*below or .* above the prior close")
def test_monday_is_as_if_there_had_been_no_session(days, securities, action, first, tmp_path):
    given, dates = {"securities": securities, "actions": action}, [date for date in days if date >= first]
    expected = pyocp.official_closes([days[date] for date in dates if date in (FRIDAY, MONDAY)], **given)
    run = pyocp.official_closes([days[date] for date in dates], calendar=CALENDAR, **given)
    assert on(MONDAY, run) == on(MONDAY, expected)
    assert {str(close.date) for close in run if "test_session" in close.reasons} == {SATURDAY, SUNDAY}

    engine = pyocp.Engine(first, calendar=CALENDAR, **given)
    for date in dates:
        engine.ingest(days[date])
        assert list(engine.official_closes()) == on(date, run)
        engine.save(tmp_path / "day")
        engine = pickle.loads(pickle.dumps(pyocp.Engine.load(tmp_path / "day"))).next_day()


def test_a_session_takes_the_real_closes_and_restrictions_and_hands_on_none_of_its_own(days, securities):
    closes = pyocp.official_closes(list(days.values()), securities=securities, calendar=CALENDAR)
    found = [(close.price, str(close.short_sale_restricted_until)) for close in closes if close.symbol != "ZZZ"]
    assert found[2:] == [(17, MONDAY), (10, SATURDAY), (16, MONDAY), (9, SUNDAY), (20, "None"), (9, MONDAY)]


@pytest.mark.parametrize("rolled", [True, False])
def test_prior_closes_that_are_made_up_for_a_session_stay_in_it(days, securities, rolled):
    friday = pyocp.Engine(FRIDAY, securities=securities, calendar=CALENDAR)
    friday.ingest(days[FRIDAY])
    dated = {"date": [SATURDAY] * 2, "symbol": ["XYZ", "FAKE"], "listing": ["N"] * 2, "prior_close": [50, 50]}
    if rolled:
        saturday = friday.next_day(dated)
    else:
        saturday = pyocp.Engine(SATURDAY, securities=dated, prior=friday.official_closes(), calendar=CALENDAR)
    saturday.add_security("ABC", prior_close=70, short_sale_restricted=True)
    assert [saturday.reference_data(symbol)["prior_close"] for symbol in ("ABC", "XYZ")] == [70, 50]
    monday = pickle.loads(pickle.dumps(saturday)).next_day().next_day()
    assert [monday.reference_data(symbol)["prior_close"] for symbol in ("ABC", "XYZ", "FAKE")] == [20, 9, None]
    assert [monday.short_sale(symbol).restricted for symbol in ("ABC", "XYZ")] == [False, True]


def test_a_session_and_the_day_after_both_take_the_prior_closes_of_a_stream(days):
    prior = iter([{"symbol": "ZZZ", "price": 6}])
    given = {"listing": "NYSE", "calendar": CALENDAR, "prior": prior, "symbols": ["ZZZ"]}
    closes = pyocp.official_closes([days[SATURDAY], days[MONDAY]], **given)
    assert [str(close.short_sale_restricted_until) for close in closes] == [MONDAY, "2026-12-15"]


@pytest.mark.parametrize("first", [FRIDAY, SATURDAY])
def test_a_backfill_equals_a_run_and_resumes_from_the_real_day(cli, days, securities, tmp_path, first):
    if first != FRIDAY:
        days.pop(FRIDAY).unlink()
    options, out = ("--securities", securities, "--sessions", f"{SATURDAY},{SUNDAY}"), tmp_path / "out"
    header, *rows = cli("close", *days.values(), *options).stdout.splitlines()

    def check():
        assert cli("backfill", tmp_path / "days", "-o", out, "--workers", 1, *options).exit_code == 0
        for date in days:
            expected = [header, *(row for row in rows if row.startswith(date))]
            assert (out / f"{date}.csv").read_text().splitlines() == expected

    check()
    check()  # This one reads the cache.
    if first == FRIDAY:
        for date in (FRIDAY, SATURDAY, SUNDAY):
            days.pop(date).unlink()
            check()


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
def test_a_sessions_file_is_refused_as_prior_closes(cli, days, securities, tmp_path, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    output = tmp_path / f"closes.{suffix}"
    cli("close", days[SATURDAY], "--securities", securities, "--sessions", SATURDAY, "-o", output)
    assert REFUSAL in cli("close", days[MONDAY], "--prior", output).stderr
    assert REFUSAL in cli("close", days[SUNDAY], "--prior", output, "--sessions", f"{SATURDAY},{SUNDAY}").stderr
    # Here the date is right for a calendar that lacks the closure.
    cli("close", days[FRIDAY], "--securities", securities, "--closures", FRIDAY, "--sessions", FRIDAY, "-o", output)
    assert REFUSAL in cli("close", days[MONDAY], "--prior", output).stderr


def test_of_several_days_closes_only_the_real_ones_are_taken(days, securities):
    closes = pyocp.official_closes([days[FRIDAY], days[SATURDAY]], securities=securities, calendar=CALENDAR)
    assert pyocp.Engine(MONDAY, prior=closes).reference_data("ABC")["prior_close"] == Decimal(20)
    with pytest.raises(pyocp.DataError, match=REFUSAL):
        pyocp.Engine(MONDAY, prior=closes[3:])
    with pytest.raises(pyocp.DataError, match=REFUSAL):
        pyocp.Engine(MONDAY, prior=closes[3:].to_pandas().drop(columns="date"))

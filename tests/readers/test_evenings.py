"""Ticks of the overnight session get their right day, and change no close."""

import json
import warnings

import pandas as pd
import pytest
from support import DATE, TAQ_HEADER, TAQ_NAME, at, taq_row
from vendors import table
from ways_in import FORMS

import pyocp

THURSDAY = "2026-12-17"


def row(time, symbol="XYZ", conditions="T", **more):
    return {"time": time, "symbol": symbol, "price": 10, "size": 100, "conditions": conditions, "exchange": "N"} | more


DAYTIME = [row("04:00:00"), row("16:00:01", conditions="6"), row("19:00:00")]


def read(ticks, **options):
    """The day and symbol of each close, and the texts of the warnings that ticks were set aside."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        closes = pyocp.official_closes(ticks, listing="N", **options)
    return [(close.date.day, close.symbol) for close in closes], [
        str(w.message) for w in caught if "aside" in str(w.message)
    ]


@pytest.mark.parametrize("form", ["CSV", "JSON Lines", "lists", "Polars", "Parquet"])
def test_first_rows_from_nine_are_of_the_evening_before(form):
    rows = [row("21:00:00", "OWL"), row("23:59:59"), *DAYTIME]
    assert read(FORMS[form](rows), date=DATE) == ([(18, "OWL"), (18, "XYZ")], [])
    dated = [one | {"date": date} for date in (THURSDAY, DATE, "2026-12-21") for one in rows]
    assert read(FORMS[form](dated)) == ([(day, symbol) for day in (17, 18, 21) for symbol in ("OWL", "XYZ")], [])


def test_each_symbol_may_start_with_its_evening(write):
    rows = [("160001", "6", "A"), ("213000", "T", "B"), ("160001", "6", "B"), ("220000", "T", "C")]
    lines = [
        taq_row(time, 10, 100, letters, "N", id=id, symbol=symbol) for id, (time, letters, symbol) in enumerate(rows)
    ]
    path = write(TAQ_NAME, TAQ_HEADER, *lines)
    assert read(path) == ([(18, "A"), (18, "B"), (18, "C")], [])
    (engine := pyocp.Engine(DATE)).ingest(path)
    assert engine.stats()["trades"] == 4


@pytest.mark.parametrize("form", ["CSV", "JSON Lines", "Polars"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_calendar_date_makes_no_next_day(form, order):
    rows = [*DAYTIME, row("21:00:00", "OWL"), row("23:59:59")][::order]
    expected = [(17, "XYZ")], [f"set aside 2 ticks of other days: {DATE}"]
    assert read(FORMS[form]([one | {"date": THURSDAY} for one in rows])) == expected
    assert read(FORMS[form]([one | {"time": f"{THURSDAY} {one['time']}"} for one in rows])) == expected


@pytest.mark.parametrize("form", ["CSV", "Polars"])
@pytest.mark.parametrize("options", [{"as_of": "15:00"}, {"symbols": ["XYZ"]}, {"dedupe": True}])
def test_ticks_that_set_no_close_still_make_a_day(form, options):
    rows = [row(f"{THURSDAY} 10:00", id=1), row(f"{THURSDAY} 22:00", id=2), row(f"{DATE} 19:00", "LATE", id=3)]
    closes, set_aside = read(FORMS[form](rows), **options)
    assert ((18, "XYZ") in closes, set_aside) == (True, [])


def test_times_with_their_own_date_are_never_moved():
    rows = [row(time // 10**6, date=THURSDAY) for time in (at(-2), at(4), at(17))]
    (engine := pyocp.Engine(DATE)).ingest(rows)
    assert engine.stats()["trades"] == 3


def test_a_sundays_evening_is_mondays():
    rows = [row("21:30:00", "OWL", date="2026-12-20"), *(one | {"date": "2026-12-21"} for one in DAYTIME)]
    assert read(rows) == ([(21, "OWL"), (21, "XYZ")], [])


@pytest.mark.parametrize("evening_first", [True, False])
def test_a_busy_evening_fails_no_backfill(cli, write, tmp_path, evening_first):
    evening = [row(f"22:{number // 60:02}:{number % 60:02}") for number in range(500)]
    write(f"in/{THURSDAY}.csv", table(evening + DAYTIME if evening_first else DAYTIME + evening))
    result = cli("backfill", tmp_path / "in", "-o", tmp_path / "out", "--listing", "N", "--workers", 1)
    assert result.exit_code == 0, result.output
    assert ("set aside 500 ticks" in result.output) != evening_first
    assert pd.read_csv(tmp_path / f"out/{THURSDAY}.csv")[["price", "status"]].values.tolist() == [[10, "final"]]


CLOSE = {"t": f"{DATE}T21:00:01Z", "x": "N", "p": 10, "s": 100, "c": ["6"], "i": 1, "z": "A"}
NIGHT = {"t": f"{DATE}T07:00:00Z", "x": "B", "p": 5, "s": 100, "c": ["@"], "i": 2, "z": "N"}


@pytest.mark.parametrize("form", ["page", "stream", "table", "own names"])
def test_alpacas_overnight_tape_is_set_aside(write, form):
    trades = {"OWL": [NIGHT, NIGHT], "XYZ": [CLOSE]}
    rows = [one | {"S": symbol} for symbol in trades for one in trades[symbol]]
    text = {
        "page": json.dumps({"trades": trades}),
        "stream": json.dumps([one | {"T": "t"} for one in rows]),
        "table": table([one | {"c": one["c"][0], "u": ""} for one in rows]),
        "own names": table([row(one["t"], one["S"], one["c"][0], tape=one["z"]) for one in rows]),
    }[form]
    closes, (warning,) = read(write("t", text))
    assert closes == [(18, "XYZ")]
    assert warning.startswith("set aside 2 trades on Alpaca's overnight tape N")


def test_a_live_engine_counts_overnight_trades():
    engine = pyocp.Engine(DATE)
    with pytest.warns(pyocp.DataWarning, match="overnight tape"):
        assert pyocp.feed_message(engine, [one | {"T": "t", "S": "XYZ"} for one in (NIGHT, CLOSE)]) == 1
    assert (engine.stats()["otc"], engine.stats()["trades"]) == (1, 1)


def test_an_n_by_day_in_another_table_is_a_bad_row():
    with pytest.raises(pyocp.DataError, match="'N' is not A, B or C"):
        read([row(f"{DATE} 15:00", tape="N")])

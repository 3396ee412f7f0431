"""What the engine takes, and what it refuses."""

import datetime as dt
import decimal
import subprocess
import sys
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from support import DATE, Tick, as_array, as_columns, at

import pyocp

TRADE = {"symbol": "XYZ", "time": at(15, 56), "price": 10.25, "size": 100, "conditions": "", "exchange": "P", "id": 1}


@pytest.fixture
def engine():
    engine = pyocp.Engine(DATE, listing="Arca")
    engine.trade(**TRADE)
    return engine


def state(engine):
    return engine.stats(), engine.vwap("XYZ"), list(engine.official_closes())


@pytest.mark.parametrize(
    "time",
    [
        at(15, 57),
        np.int64(at(15, 57)),
        "15:57",
        "15:57:00.000",
        "2026-12-18 15:57",
        "2026-12-18T20:57:00Z",
        "2026-12-19T05:57:00+09:00",
        dt.time(15, 57),
        dt.datetime(2026, 12, 18, 20, 57, tzinfo=ZoneInfo("Europe/London")),
        pd.Timestamp("2026-12-18 15:57", tz="US/Eastern"),
    ],
)
def test_forms_of_time(engine, time):
    engine.trade(**TRADE | {"time": time, "price": 11})
    assert (engine.last_sale("XYZ", as_of=at(15, 57) - 1), engine.last_sale("XYZ", as_of=at(15, 57))) == (10.25, 11)


@pytest.mark.parametrize(
    "price", [2.97, "2.97", " 2.970000000 ", Decimal("297e-2"), np.float64(2.97), np.float32(2.97)]
)
def test_forms_of_price(engine, price):
    engine.trade(**TRADE | {"price": price})
    with decimal.localcontext(prec=2):
        assert str(engine.last_sale("XYZ")) == "2.97"


@pytest.mark.parametrize("name", ["Q", "T", "t", "XNAS", "nasdaq", " Nasdaq "])
def test_names_of_an_exchange(engine, name):
    engine.trade(**TRADE | {"exchange": name, "price": 11})
    assert engine.last_sale("XYZ", "Q") == 11
    engine.bust("XYZ", "16:30", "T", 1)
    assert engine.last_sale("XYZ") == 10.25


BAD_VALUES = [
    ("price", -1, "is negative"),
    ("price", -0.01, "is negative"),
    ("price", float("nan"), "not a (finite )?number"),
    ("price", float("inf"), "not a finite number"),
    ("price", Decimal("NaN"), "not a finite number"),
    ("price", "ten", "not a finite number"),
    ("price", "10.0000001", "more than six decimals"),
    ("price", 10**7, "limit of 10,000,000"),
    ("price", 10**30, "limit of 10,000,000"),
    ("size", -100, "is negative"),
    ("size", 5e9, "limit of 5,000,000,000"),
    ("time", at(12) // 10**6, "epoch nanoseconds"),
    ("time", 2**70, "epoch nanoseconds"),
    ("time", float(at(12)), "epoch nanoseconds"),
    ("time", "25:00", "epoch nanoseconds"),
    ("time", dt.datetime(2026, 12, 18, 12), "no time zone"),
    ("symbol", "", "is not a symbol"),
    ("symbol", "A" * 17, "is not a symbol"),
    ("symbol", "É", "is not a symbol"),
    ("symbol", "X\x1b", "is not a symbol"),
    ("symbol", "=1+1", "is not a symbol"),
    ("symbol", "A;=1", "is not a symbol"),
    ("exchange", "Moon", "not a tape letter"),
    ("conditions", "@FTIX", "at most four"),
    ("id", 2**64, "64-bit"),
    ("id", 1.5, "64-bit"),
]


@pytest.mark.parametrize(("name", "value", "why"), BAD_VALUES)
def test_a_refused_call_changes_nothing(engine, name, value, why):
    before = state(engine)
    for call in (engine.trade, engine.correct):
        with pytest.raises(pyocp.DataError, match=f"{name} .*{why}"):
            call(**TRADE | {name: value})
    assert state(engine) == before


# A column may be in milliseconds, as in a file.
@pytest.mark.parametrize(("name", "value"), [bad[:2] for bad in BAD_VALUES if bad[1] != at(12) // 10**6])
def test_refused_columns_change_nothing(engine, name, value):
    before = state(engine)
    good = TRADE | {"symbol": "NEW", "time": at(15, 56) + 1}
    columns = {key: [good[key]] * 700 + [(TRADE | {name: value})[key]] for key in TRADE}
    with pytest.raises(pyocp.DataError, match=f"the table, (row 700, column {name}: |column time: .* no time zone)"):
        engine.ingest(columns)
    assert state(engine) == before


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("time", 5),
        ("price_e6", -1),
        ("price_e6", 2**62),
        ("size_e6", -1),
        ("symbol", ""),
        ("exchange", "?"),
        ("action", 3),
    ],
)
def test_a_refused_array_changes_nothing(engine, name, value):
    before = state(engine)
    array = as_array([Tick(at(15, 58), 10**6, 10**8, symbol=symbol) for symbol in ["XYZ", "NEW"] * 600])
    array[name][1100] = value
    for take in (engine.ingest, pyocp.official_closes):
        with pytest.raises(pyocp.DataError, match=f"row 1100: {name}"):
            take(array)
    assert state(engine) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price": [1, 2]}, "differ in length"),
        ({"price": None}, "no column price"),
        ({"id": None}, "no id column"),
    ],
)
def test_wrong_columns(engine, change, message):
    columns = as_columns([Tick(at(12), 10**6, 10**8)]) | change
    with pytest.raises(pyocp.DataError, match=message):
        engine.ingest({name: values for name, values in columns.items() if values is not None})


def test_an_array_with_a_stride(engine):
    engine.ingest(as_array([Tick(at(15, 57), price * 10**6, 10**8) for price in (1, 2, 3, 4)])[::-2])
    assert (engine.last_sale("XYZ"), engine.stats()["trades"]) == (2, 3)


def test_more_sets_of_conditions_than_the_table_holds(engine):
    letters = "@EFKOX5"
    sets = [a + b + c + d for a in letters for b in letters for c in letters for d in letters]
    engine.ingest(as_array([Tick(at(15, 57), 10_250_000, 10**8, text, id=n) for n, text in enumerate(sets, 1)]))
    engine.trade("XYZ", "15:58", 99, 100, "XXXI", "N", 9000)
    engine.correct("XYZ", "16:30", Decimal("34.27"), 100, "KKKK", "N", len(sets))
    assert (engine.last_sale("XYZ"), engine.vwap("XYZ")) == (Decimal("34.27"), Decimal("10.26"))


def test_a_bust_waits_for_its_trade(engine):
    engine.bust("XYZ", "15:58", "P", 2)
    assert engine.stats()["unmatched_busts"] == 1
    assert "a bust or correction matched no trade" in engine.official_close("XYZ").notes
    engine.trade(**TRADE | {"id": 2, "price": 99})
    assert (engine.stats()["unmatched_busts"], engine.last_sale("XYZ")) == (0, 10.25)


def test_reference_data_can_come_in_parts(engine):
    engine.add_security("ABC", prior_close="9.90")
    engine.add_security("ABC", "NYSE")
    with pytest.raises(pyocp.DataError, match="round_lot 0"):
        engine.add_security("ABC", "Nasdaq", prior_close=1, round_lot=0)
    close = engine.official_close("ABC")
    assert (close.price, close.listing) == (Decimal("9.90"), "NYSE")


def test_a_symbol_never_heard_of(engine):
    assert engine.vwap("NO") is engine.last_sale("NO") is engine.closing_auction("NO", "N") is None
    with pytest.raises(KeyError, match="NO has no ticks"):
        engine.official_close("NO")


def test_reserving_changes_no_result(engine):
    before = state(engine)
    engine.reserve(300_000, 2_000)
    assert state(engine) == before


def test_import_loads_only_numpy_and_the_kernel(tmp_path):
    code = "import sys; before = set(sys.modules); import pyocp; print(*(set(sys.modules) - before))"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    packages = {name.partition(".")[0] for name in loaded if "cython" not in name}
    assert packages - sys.stdlib_module_names == {"numpy", "pyocp"}
    assert "pyocp.explain" not in loaded


@pytest.mark.parametrize("symbol", ["", "@", "[", "@A", "ABCDEFG[", "A\0B", "\0A", "ABCDEFGH\x7f", "A\x01"])
def test_what_is_nearly_all_capitals_is_refused_at_once(symbol):
    engine = pyocp.Engine(DATE)
    with pytest.raises(pyocp.DataError, match="symbol"):
        engine.trade(symbol, "12:00", 10, 100, "", "N")
    assert engine.stats()["ticks"] == 0


def test_new_symbols_of_every_spelling_keep_their_order_of_arrival():
    engine, symbols = pyocp.Engine(DATE), ["A", "ZZZZZZZZ", "BRK.B", "BRK B", "ABCDEFGHI", "Q1"] * 5
    for price, symbol in enumerate(symbols, 1):
        engine.trade(symbol, "12:00", price, 100, "", "N")
    assert [engine.last_sale(symbol) for symbol in symbols[:6]] == [25, 26, 28, 28, 29, 30]

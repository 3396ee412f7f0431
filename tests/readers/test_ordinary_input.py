"""Input that people hold is read, or else named with advice that is safe to follow. Samples are synthetic."""

import datetime as dt
import json
import re

import pandas as pd
import pytest
from support import DATE, HEADER, prices

import pyocp

COLUMNS = {
    "time": [f"{DATE} 15:00", f"{DATE} 15:30"],
    "symbol": ["XYZ", "XYZ"],
    "price": [10, 11],
    "size": [100, 5],
    "conditions": ["@", "@I"],
    "exchange": ["N", "D"],
}


def closes(ticks, **options):
    return prices(pyocp.official_closes(ticks, listing="NYSE", complete=True, **options))


@pytest.mark.parametrize("conditions", [[["@"], ["@", "I"]], [("@", " "), ("F", "I")], [[], ["I"]]])
def test_conditions_as_lists(conditions):
    columns, engine = COLUMNS | {"conditions": conditions}, pyocp.Engine(DATE)
    assert closes(columns) == closes(columns | {"conditions": pd.Series(conditions)}) == {"XYZ": "10.00"}
    for time, symbol, *terms in zip(*columns.values(), strict=True):
        engine.trade(symbol, time, *terms)
    assert engine.last_sale("XYZ") == 10


@pytest.mark.parametrize("conditions", [[12, 37], ["12"], [*"@FTIZ"]])
def test_a_list_that_is_not_of_letters_is_refused(conditions):
    with pytest.raises(pyocp.DataError, match="sale condition letters"):
        pyocp.Engine(DATE).trade("XYZ", "15:00", 10, 100, conditions, "N")


def test_a_mapping_may_have_other_columns_but_none_of_pyocps_is_passed_over():
    assert closes(COLUMNS | {"note": ["a", "b"], 7: None}) == {"XYZ": "10.00"}
    assert closes(COLUMNS | {"Suffix": ["B", "B"]}) == {"XYZ B": "10.00"}


@pytest.mark.parametrize("form", ["frame", "mixed", "csv"])
def test_an_index_of_times_needs_no_name(write, form):
    frame = pd.DataFrame(COLUMNS, pd.to_datetime(COLUMNS["time"]).tz_localize("America/New_York")).drop(columns="time")
    forms = {"frame": frame, "mixed": frame.assign(note=[1, "a"]), "csv": write("t.csv", frame.to_csv())}
    assert closes(forms[form]) == {"XYZ": "10.00"}


def test_ids_may_be_text(write):
    rows = ["15:00,XYZ,,10,100,,N,a-1,", "15:01,XYZ,,11,100,,N,a-2,", "15:02,XYZ,correct,12,100,,N,a-2,b-2"]
    path = write("t.csv", HEADER, *rows, "15:03,XYZ,bust,,,,N,b-2,", "15:00,XYZ,,5,100,,D,7,")
    frame = pd.read_csv(path)
    for ticks in (path, frame, frame.to_dict("list")):
        assert closes(ticks, date=DATE) == {"XYZ": "10.00"}


@pytest.mark.parametrize("days", [[DATE], DATE, {dt.date(2026, 12, 18)}, pd.to_datetime([DATE])])
def test_early_closes_without_times_are_at_one(days):
    assert pyocp.Calendar(early_closes=days).closing_time(DATE) == dt.time(13)


@pytest.mark.parametrize("name", ["CR", "cr", "CORR"])
def test_monthly_taqs_correction_column(write, name):
    rows = [
        "XYZ,20140106,15:59:00,N,10,100,E,0",
        "XYZ,20140106,15:59:30,N,99,100,E,8",
        "XYZ,20140106,15:00:00,D,9,100,E,0",
    ]
    assert closes(write("t.csv", f"SYMBOL,DATE,TIME,EX,PRICE,SIZE,COND,{name}", *rows)) == {"XYZ": "10.00"}


BAR = {"t": 1766091600000, "o": 1, "h": 1, "l": 1, "c": 1, "v": 1}
QUOTE = {"t": "2026-12-18T20:00:00Z", "ap": 2, "bp": 1, "ax": "N", "bx": "N", "c": ["R"]}


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size\n1|N|A|1|1|2|1", "quotes, and closes need"),
        ("SYMBOL,DATE,TIME,BID,OFR,BIDSIZ,OFRSIZ,MODE,EX\nA,20080104,9:30:00,1,2,1,1,12,N", "quotes"),
        ("time,symbol,bid,ask\n15:00,A,1,2", "quotes"),
        (json.dumps({"quotes": {"A": [QUOTE]}}), "quotes"),
        (json.dumps([QUOTE]), "quotes"),
        (json.dumps([{"sip_timestamp": 1, "bid_price": 1, "ask_price": 2}]), "quotes"),
        (json.dumps({"results": [{"sip_timestamp": 1, "bid_price": 1, "ask_price": 2}]}), "quotes"),
        ("Date,Open,High,Low,Close,Volume\n2026-12-18,1,1,1,1,1", "bars"),
        ("ticker,volume,open,close,high,low,window_start\nA,1,1,1,1,1,1", "bars"),
        (json.dumps({"ticker": "A", "results": [BAR]}), "bars"),
        (json.dumps({"bars": {"A": [BAR]}, "next_page_token": None}), "bars"),
        (json.dumps({"auctions": {"A": []}}), "Alpaca's auctions"),
        ("ts_recv,ts_event,rtype,publisher_id,action,side,price,size,symbol\n1,1,0,2,T,A,1,1,A", "Databento"),
        (json.dumps({"ts_recv": "1", "hd": {"ts_event": "1"}, "action": "T", "price": "1", "size": 1}), "Databento"),
        ("DBN\x03\0\0\0\0XNAS.ITCH", "Databento"),
        ("Date,Timestamp,EventType,Ticker,Price,Quantity,Exchange,Conditions\n1,1,TRADE,A,1,1,NYSE,20", "AlgoSeek"),
        (f"  20140106\n093000123NA{' ' * 15}@   00000010000000100000N00{'0' * 16}C ", "fixed-width"),
    ],
)
def test_other_market_data_is_named(write, content, named):
    with pytest.raises(pyocp.DataError, match=named) as caught:
        closes(write("data", content))
    assert "--" not in str(caught.value)
    assert not re.search(r"\w=", str(caught.value).removesuffix("quotes= or to ingest_quotes"))


def test_real_files_of_other_market_data(shared):
    files = dict.fromkeys((shared / "data/quotes").iterdir(), "quotes, and closes need trades")
    files |= {
        shared / "data/alpaca/auctions.json": "auctions",
        shared / "data/exports/databento_trades.dbn.zst": "Datab",
    }
    for path, named in files.items():
        with pytest.raises(pyocp.DataError, match=f"it (holds|is) .*{named}"):
            closes(path)


def test_trades_with_quotes_beside_them_are_not_called_quotes(write):
    with pytest.raises(pyocp.DataError, match="columns='time=NAME"):
        closes(write("t.csv", "ts,sym,px,qty,bid,ask", "1,A,1,1,1,2"))


@pytest.mark.parametrize(
    ("time", "named"),
    [
        ("2026-07-01 14:30:00 EST", "zone EST, but New York keeps EDT"),
        ("2026-12-18 2:30:00 PM EDT", "zone EDT, but New York keeps EST"),
        ("2026-12-18 14:30:00 CST", "zone CST"),
    ],
)
def test_a_zone_that_is_refused_is_named(write, time, named):
    for ticks in (write("t.csv", HEADER, f"{time},XYZ,,10,100,,N,1,"), COLUMNS | {"time": [time, time]}):
        with pytest.raises(pyocp.DataError, match=named):
            closes(ticks)


def test_a_bad_row_names_the_option_that_skips_it(write):
    bad = COLUMNS | {"price": ["10", "ten"]}
    frame = pd.DataFrame(bad)
    for ticks in (bad, frame, write("t.csv", frame.to_csv()), write("t.json", frame.to_json(orient="records"))):
        with pytest.raises(pyocp.DataError, match="skip_bad_rows=True"):
            closes(ticks)
        with pytest.warns(pyocp.DataWarning) as caught:
            assert closes(ticks, skip_bad_rows=True) == {"XYZ": "10.00"}
        assert "goes on" not in str([one.message for one in caught])
    with pytest.raises(pyocp.DataError, match=r"give date=$"):  # skipping would lose every row
        closes(write("t.csv", HEADER, "15:00,XYZ,,10,100,,N,1,"))


TIME = 1797624000 * 10**9
POLYGON = [
    {"ticker": symbol, "sip_timestamp": TIME, "price": 10, "size": 100, "exchange": exchange, "conditions": None}
    | {"correction": 0}
    for symbol, exchange in (("XYZ", 10), ("OTCY", 62), ("XYZ", 4), ("OTCF", 62))
]
ALPACA = [
    {
        "T": "t",
        "S": symbol,
        "t": "2026-12-18T20:00:00Z",
        "p": 10,
        "s": 100,
        "x": exchange,
        "c": [],
        "z": tape,
        "u": None,
    }
    for symbol, exchange, tape in (("XYZ", "N", "A"), ("OTCY", "U", "O"), ("XYZ", "D", "A"), ("OTCF", "U", "O"))
]


@pytest.mark.parametrize("form", ["csv", "frame", "json", "rows"])
@pytest.mark.parametrize("rows", [POLYGON, ALPACA], ids=["Polygon", "Alpaca"])
def test_otc_trades_are_set_aside_and_counted(write, rows, form):
    frame = pd.DataFrame(rows).drop(columns="T", errors="ignore").assign(**{"c": ""} if rows is ALPACA else {})
    forms = {"csv": write("t.csv", frame.to_csv()), "frame": frame, "json": write("t.json", json.dumps(rows))}
    with pytest.warns(pyocp.DataWarning, match="^set aside 2 trades in OTC securities"):
        (close,) = pyocp.official_closes(forms.get(form, rows), listing="NYSE", complete=True)
    assert (close.symbol, close.price, close.status) == ("XYZ", 10, "final")


@pytest.mark.parametrize("rows", [POLYGON, ALPACA], ids=["Polygon", "Alpaca"])
def test_a_live_engine_warns_of_otc_trades_once(rows):
    engine = pyocp.Engine(DATE)
    with pytest.warns(pyocp.DataWarning, match="OTC"):
        assert pyocp.feed_message(engine, rows) == 2
    assert pyocp.feed_message(engine, rows) == 2
    assert (engine.stats()["otc"], [close.symbol for close in engine.official_closes()]) == (4, ["XYZ"])


def test_a_negative_size_in_lean_is_set_aside_with_doubt(write):
    rows = ["57400000,100000,100,N,@,0", "57500000,100000,100,D,@,0", "57550000,110000,-100,N,@,0"]
    with pytest.warns(pyocp.DataWarning, match="set aside 1 trade with a negative size"):
        (close,) = pyocp.official_closes(write("20131007_xyz_Trade_Tick.csv", *rows), listing="NYSE", complete=True)
    assert (close.price, close.status) == (10, "doubtful")

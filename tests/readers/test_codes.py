"""A table of a vendor's own codes gives the closes that the SIP's letters would, however the ticks arrive."""

import io
import json

import pandas as pd
import polars as pl
import pytest
from support import DATE, at
from vendors import table
from ways_in import FORMS, outcome

import pyocp

# The letters N, D and F, and the word trade, mean something else to this vendor.
CODES = {
    "conditions": {"0": "@", "95": "F", "115": "I", "F": "T", "f": "", "Odd Lot": "I", "X": "6 X", "NA": "Z"},
    "exchange": {"1": "Nasdaq", "N": "FINRA", "D": "XNYS", "A very long name of a venue": "K", "99": "OTC"},
    "action": {"NEW": "trade", "trade": "bust", "2": "trade", "1": "correct"},
}
OPTIONS = {"listing": "NYSE", "impaired": "NYSE", "at": "15:30", "complete": True}


def row(time, price, conditions="0", exchange="1", action="NEW", id=0, symbol="XYZ"):
    terms = {"price": price, "size": 100, "conditions": conditions, "exchange": exchange}
    return {"time": f"{DATE} {time}", "symbol": symbol, **terms, "action": action, "id": id}


CODED_AND_PLAIN = [
    (("15:56:00", 10, "0", "1", "NEW", 1), ("", "Q", "trade")),
    (("15:56:10", 11, "95", "N", "2", 2), ("F", "D", "trade")),
    (("15:56:20", 50, "95,115", "N", "NEW", 3), ("FI", "D", "trade")),
    (("15:56:30", 51, "['95', 'Odd Lot', '115']", "D", "NEW", 4), ("FI", "N", "trade")),
    (("15:56:40", 52, "F", "A very long name of a venue", "NEW", 5), ("T", "K", "trade")),
    (("15:56:50", 12, "f 95", "A very long name of a venue", None, 6), ("F", "K", "trade")),
    (("15:57:00", 53, None, "1", "NEW", 7), ("", "Q", "trade")),
    (("15:57:10", 53, None, "1", "trade", 7), ("", "Q", "bust")),
    (("15:57:20", 54, "0", "1", "NEW", 8), ("", "Q", "trade")),
    (("15:57:30", 15, "0", "1", "1", 8), ("", "Q", "correct")),
    (("15:57:40", 55, "NA", "1", "NEW", 9), ("Z", "Q", "trade")),
    (("16:00:01", 56, "X", "D", "NEW", 10), ("6X", "N", "trade")),
]
CODED = [row(*coded) for coded, _ in CODED_AND_PLAIN]
PLAIN = [row(*coded[:2], *plain, coded[-1]) for coded, plain in CODED_AND_PLAIN]


def closes(ticks, codes=CODES, **options):
    return pyocp.official_closes(ticks, codes=codes, **OPTIONS | options)


@pytest.mark.parametrize("form", FORMS)
def test_codes_mean_the_same_by_every_way_in(form):
    found = closes(FORMS[form](CODED))
    assert found["XYZ"].price == 12
    assert found.to_csv() == closes(PLAIN, None).to_csv()
    ingested = outcome(lambda engine: engine.ingest(FORMS[form](CODED), codes=CODES))
    assert ingested is not None
    assert ingested == outcome(lambda engine: engine.ingest(PLAIN))


@pytest.mark.usefixtures("each_instruction_set")
def test_remembered_cells_keep_their_meaning(write):
    def copies(rows):
        return table([one | {"symbol": f"S{number}"} for number in range(200) for one in rows])

    found = closes(write("t.csv", copies(CODED)))
    assert [close.price for close in found] == [12] * 200


@pytest.mark.parametrize(
    ("conditions", "exchange"),
    [([0, 115], [1, 1]), ([None, 115.0], [1.0, 1.0]), ([[], [95, 115]], [1, 1]), ([["f"], ["Odd Lot"]], ["1", "1"])],
)
@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame])
def test_codes_may_be_numbers_or_lists(form, conditions, exchange):
    columns = {"time": [at(15, 56), at(15, 57)], "symbol": ["XYZ"] * 2, "price": [10, 20], "size": [100, 100]}
    codes = {"conditions": {0: None, 95: "F", 115: "I", "f": "", "Odd Lot": "I"}, "exchange": {1: "Nasdaq"}}
    assert closes(form(columns | {"conditions": conditions, "exchange": exchange}), codes)["XYZ"].price == 10


ROWS_OF_CODES = [{"Field": f, "Code": c, "Means": means} for f, codes in CODES.items() for c, means in codes.items()]


@pytest.mark.parametrize("form", ["CSV", "JSON Lines", "dictionaries", "lists", "Polars", "pandas", "Parquet"])
def test_forms_of_the_table(form):
    assert closes(CODED, FORMS[form](ROWS_OF_CODES))["XYZ"].price == 12


def test_a_table_that_pandas_has_read_as_floats():
    codes = pd.read_csv(io.StringIO("field,code,means\nconditions,0,\nconditions,,\nconditions,98,6\n"))
    ticks = [row("16:00:01", 7, "98", "N", "trade"), row("16:00:02", 8, "0", "N", "trade")]
    (close,) = pyocp.official_closes(ticks, codes=codes, listing="N")
    assert (close.price, close.method) == (7, "closing_auction")


@pytest.mark.parametrize("form", ["CSV", "Arrow", "Arrow dictionaries", "JSON Lines"])
@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"conditions": "96"}, "'96' is a code that codes= lacks: give it a row there, with the field conditions$"),
        ({"conditions": "95;96;97"}, "has the code '96', which codes= lacks"),
        ({"conditions": "95, Odd Lots"}, "has the code 'Odd', which codes= lacks"),
        ({"conditions": "I"}, "'I' is a code that"),
        ({"conditions": "X,95,F,115"}, "has more than four letters"),
        ({"exchange": "P"}, "'P' is a code that codes= lacks.*field exchange"),
        ({"exchange": ""}, "is empty"),
        ({"action": "bust"}, "'bust' is a code that codes= lacks.*field action"),
    ],
)
def test_a_code_that_the_table_lacks_is_named(form, cells, message):
    with pytest.raises(pyocp.DataError, match=message):
        closes(FORMS[form]([*CODED, CODED[0] | cells]))


@pytest.mark.parametrize(
    "cells", [{"conditions": "95,115"}, {"conditions": "REGULAR"}, {"exchange": "57"}, {"action": "NEW"}]
)
def test_without_a_table_the_error_advises_one(cli, write, cells):
    rows = [PLAIN[0] | cells]
    assert "give --codes" in cli("close", write("t.csv", table(rows))).output
    with pytest.raises(pyocp.DataError, match="give codes="):
        closes(rows, None)
    with pytest.raises(pyocp.DataError) as refused:
        pyocp.feed_message(pyocp.Engine(DATE), rows)
    assert "codes=" not in str(refused.value)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["tape,1,A"], "line 2: the field 'tape' is not conditions, exchange or action"),
        (["conditions,1,odd"], "line 2, column means: 'odd' is not up to four of the SIP's capitals"),
        (["conditions,1,REGULAR"], "is not up to four"),
        (["exchange,1,Island"], "line 2, column means: exchange 'Island' is not"),
        (["exchange,1,"], "exchange '' is not"),
        (["action,1,cancel"], "'cancel' is not trade, bust or correct"),
        (["conditions,1,F", "conditions,1.0,I"], "line 3: the conditions code '1' has another meaning at line 2"),
        ([], "the table has no codes"),
    ],
)
def test_a_bad_table_is_refused(write, lines, message):
    with pytest.raises(pyocp.DataError, match=message):
        closes(CODED, write("c.csv", "field,code,means", *lines))


def test_codes_that_would_go_unused_are_refused(write):
    without_action = [{name: cell for name, cell in one.items() if name != "action"} for one in CODED]
    for form in ("CSV", "JSON Lines"):
        with pytest.raises(pyocp.DataError, match="no column is read for them: give columns='action=NAME'"):
            closes(FORMS[form](without_action))
    trade = {"sip_timestamp": at(15), "price": 1, "size": 1, "exchange": 4, "ticker": "XYZ"}
    for text in (json.dumps(trade), json.dumps({"results": [trade]})):
        with pytest.raises(pyocp.DataError, match="Polygon's JSON, whose codes pyocp knows"):
            closes(write("t.json", text))


def test_a_code_may_mean_otc():
    with pytest.warns(pyocp.DataWarning, match="set aside 1 trade in OTC securities"):
        assert len(closes([*CODED, row("15:00", 1, exchange="99", symbol="PINK")])) == 1


def test_an_odd_lot_stays_one_before_the_tape_had_any():
    ticks = [
        one | {"time": one["time"].replace(DATE, "2012-06-01")} for one in (row("15:00", 10), row("15:01", 9, "115"))
    ]
    ticks = [one | {"exchange": "D"} for one in ticks]
    assert pyocp.official_closes(ticks, codes=CODES, listing="N", complete=True)["XYZ"].price == 10


@pytest.mark.parametrize(("field", "last"), [("exchange", "11"), ("conditions", "11")])
def test_a_last_code_may_be_cut(field, last):
    other = {"exchange": "conditions", "conditions": "exchange"}[field]
    codes = {"exchange": {"11": "N", "115": "P"}, "conditions": {"11": "", "115": "I"}}
    text = f"time,symbol,price,size,{other},{field}\n{DATE} 16:30,XYZ,10,100,11,{last}"
    with pytest.warns(pyocp.DataWarning, match="may be cut short"):
        pyocp.official_closes(io.BytesIO(text.encode()), codes=codes, listing="N")


def test_the_table_serves_quotes_too_and_is_read_once():
    quote = {"symbol": "XYZ", "bid": 20, "ask": 20.02, "exchange": "1"}
    quotes = [quote | {"time": f"{DATE} {time}"} for time in ("15:00", "16:05")]
    securities = {"symbol": ["XYZ"], "listing": ["Arca"], "etp": [True]}
    ticks, codes = [row("11:00", 19), row("11:01", 19, exchange="N")], FORMS["CSV"](ROWS_OF_CODES)
    (close,) = pyocp.official_closes(ticks, codes=codes, quotes=quotes, securities=securities, complete=True)
    assert str(close.price) == "20.01"
    assert "20.01" in str(close.explain())


def test_a_backfill_follows_the_content_of_the_table(cli, write, tmp_path):
    ticks = ["14:00,A,9,100,0,D", "15:00,A,10,100,0,N", "15:01,A,11,100,1,N"]
    write(f"in/{DATE}.csv", "time,symbol,price,size,conditions,exchange", *ticks)

    def run(*lines):
        codes = write("in/codes.csv", "field,code,means", *lines)
        options = ["--codes", codes, "--listing", "N", "--complete", "--workers", 1]
        result = cli("backfill", tmp_path / "in", "-o", tmp_path / "out", *options)
        assert (result.exit_code, "Warning" in result.output) == (0, False), result.output
        cached = (tmp_path / f"out/.pyocp/{DATE}.npz").stat()
        return pd.read_csv(tmp_path / f"out/{DATE}.csv")["price"][0], (cached.st_ino, cached.st_mtime_ns)

    first = run("conditions,0,", "conditions,1,F")
    assert first[0] == 11
    assert run("conditions,1,F", "conditions,0,") == first
    assert run("conditions,0,", "conditions,1,I")[0] == 10


def test_the_table_is_never_overwritten(cli, write):
    codes = write("c.csv", table(ROWS_OF_CODES))
    assert "is also an input" in cli("close", write("t.csv", table(CODED)), "--codes", codes, "-o", codes).output

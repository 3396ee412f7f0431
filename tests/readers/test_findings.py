"""Each thing that a reader notices gives one warning, and marks just the closes that it could change."""

import json
import warnings

import pandas as pd
import pytest
from support import DATE, TAQ_HEADER, TAQ_NAME, at, taq_row
from vendors import table
from ways_in import FORMS

import pyocp

# AUC closes by its auction, LAST and MORE by their last sales, and IDLE carries its prior close over.
TRADES = [
    ("10:00:00", "IDLE", 40, 1, "I", "D"),
    ("15:00:00", "LAST", 20, 100, "", "N"),
    ("15:00:01", "MORE", 30, 100, "", "N"),
    ("16:00:01", "AUC", 10, 100, "6", "N"),
    ("16:30:00", "MORE", 30, 100, "T", "P"),
]
PRICES = {"AUC": 10, "IDLE": 40, "LAST": 20, "MORE": 30}
CALCULATED = ["IDLE", "LAST", "MORE"]
NOTES = ("adjusted_prior", "only_quotes", "unconfirmed_formula")  # These bear on no status.
NAMES = ("time", "symbol", "price", "size", "conditions", "exchange")
ROWS = [dict(zip(NAMES, trade, strict=True)) for trade in TRADES]
OWN = table(ROWS)
TAQ = [
    taq_row(time.replace(":", ""), price, size, letters, venue, id=id, sequence=id, symbol=symbol)
    for id, (time, symbol, price, size, letters, venue) in enumerate(TRADES, 1)
]


def taq(*more, count=0):
    return {TAQ_NAME: "\n".join([TAQ_HEADER, *TAQ, *more, f"END|20261218|{count or len(TAQ) + len(more)}\n"])}


def wrds(without="", date="20261218"):
    names = ("TIME_M", "SYM_ROOT", "PRICE", "SIZE", "TR_SCOND", "EX")
    rows = [dict(zip(names, trade, strict=True)) | {"DATE": date, "SYM_SUFFIX": "", "TR_CORR": 0} for trade in TRADES]
    return {"t.csv": table([{name: row[name] for name in row if name != without} for row in rows])}


def page(time, **more):
    return json.dumps({"results": [{"sip_timestamp": time, "price": 20, "size": 1, "exchange": 4}], **more})


def found(ticks, **options):
    """The closes, and the reasons of the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        closes = pyocp.official_closes(ticks, **{"date": DATE, "listing": "N", "prior": PRICES} | options)
    return closes, [warning.message.reason for warning in caught]


def unsure(closes):
    return {
        close.symbol: (close.status, *(name for name in close.reasons if name not in NOTES))
        for close in closes
        if close.status != "final"
    }


@pytest.mark.parametrize("files", [{"t.csv": OWN}, taq(), wrds()], ids=["own", "TAQ", "WRDS"])
def test_the_day_is_clean(write_all, files):
    closes, warned = found(write_all(files))
    assert ({close.symbol: close.price for close in closes}, unsure(closes), warned) == (PRICES, {}, [])


NEXT = {"next_url": "https://example.invalid/v3/trades/LAST?cursor=x"}
PRICE_LAST = table(
    [{name: row[name] for name in ("time", "symbol", "size", "conditions", "exchange", "price")} for row in ROWS]
)
OF_TRADES = [
    ("skipped_row", {"t.csv": OWN + "15:30:00,LAST,x,100,,N\n"}, ["LAST"]),
    ("skipped_row", {"t.csv": OWN + "15:30:00,AUC,x,100,,N\n"}, []),
    ("skipped_row", {"t.csv": OWN + "x\n"}, CALCULATED),
    (
        "negative_size",
        {"t.csv": OWN, "20261218_last_Trade_Tick.csv": "1,200000,-5,D,1,0\n59400000,200000,5,D,2000,0\n"},
        ["LAST"],
    ),
    ("missing_page", {"t.csv": OWN, "a.json": page(at(17), **NEXT)}, ["LAST"]),
    ("unnamed_page", {"t.csv": OWN, "a.json": page(at(16, 50), **NEXT), "b.json": page(at(17))}, ["LAST"]),
    ("no_cancels", wrds(without="TR_CORR"), CALCULATED),
    ("unread_cancels", {"t.csv": table([row | {"event": "Cancel" * (row is ROWS[-1])} for row in ROWS])}, CALCULATED),
    ("unpaired_record", taq(taq_row("1630", 20, code="10", id=9, sequence=9, symbol="LAST")), ["LAST"]),
    ("cut_row", {"t.csv": PRICE_LAST + "16:00:02,AUC,100,M,N,10"}, ["AUC"]),
    ("missing_rows", taq(count=6), CALCULATED),
    ("extra_rows", taq(count=4), CALCULATED),
    ("file_passed_over", {"t.csv": OWN, "more.csv": ""}, CALCULATED),
    ("no_suffix", wrds(without="SYM_SUFFIX"), list(PRICES)),
    ("other_data", {"t.csv": OWN, "t.csv.md5": "d41d8cd9  t.csv\n", "_SUCCESS": ""}, []),
    ("other_data", {"t.csv": OWN, "q.csv": "time,symbol,bid,ask\n12:00:00,LAST,1,2\n"}, []),
]
LIFTED = ("cut_row", "missing_rows", "extra_rows", "cut_quotes")


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize(("reason", "files", "symbols"), OF_TRADES, ids=[case[0] for case in OF_TRADES])
def test_a_flaw_of_the_trades(write_all, reason, files, symbols, complete):
    closes, warned = found(write_all(files), skip_bad_rows=True, complete=complete)
    assert {close.symbol: close.price for close in closes} == PRICES
    stands = not (complete and reason in LIFTED)
    assert (unsure(closes), warned) == (dict.fromkeys(symbols * stands, ("doubtful", reason)), [reason] * stands)


@pytest.mark.parametrize(
    ("date", "expected"), [("20131206", {"IDLE": ("doubtful", "traded_elsewhere")}), ("20131209", {})]
)
def test_conditions_from_before_odd_lots_joined_the_tape_are_no_flaw(write_all, date, expected):
    """An I was then an eligible trade, and IDLE has one away from its listing market."""
    closes, warned = found(write_all(wrds(date=date)), date=None)
    assert (unsure(closes), warned) == (expected, [])


QUOTES = "time,symbol,bid,ask\n12:00:00,FUND,9.99,10.01\n16:00:01,FUND,9.99,10.01\n"
QUOTE_PAGE = {"quotes": {"FUND": [{"t": "2026-12-18T21:00:02Z", "bp": 9, "ap": 11}]}, "next_page_token": "x"}
OF_QUOTES = [
    ("", {"q.csv": QUOTES}),
    ("skipped_quote", {"q.csv": QUOTES + "13:00:00,FUND,x,1\n"}),
    ("cut_quotes", {"q.csv": QUOTES + "13:00:00,FUND,9.99,10.01"}),
    ("missing_quote_page", {"q.csv": QUOTES, "q.json": json.dumps(QUOTE_PAGE)}),
    ("quote_file_passed_over", {"q.csv": QUOTES, "more.csv": ""}),
    ("quote_file_stops", {"q.csv": QUOTES.replace("FUND", "LAST"), "r.csv": QUOTES.rpartition("16:")[0]}),
]


@pytest.mark.parametrize(("reason", "files"), OF_QUOTES, ids=[case[0] for case in OF_QUOTES])
def test_a_flaw_of_the_quotes_bears_only_on_a_close_from_them(write_all, reason, files):
    securities = {"symbol": ["FUND"], "listing": ["Arca"], "etp": [True]}
    closes, warned = found(ROWS, quotes=write_all(files), securities=securities, skip_bad_rows=True)
    assert closes["FUND"].price == 10
    assert (unsure(closes), warned) == (({"FUND": ("doubtful", reason)}, [reason]) if reason else ({}, []))


CUT = {
    "prior": ("symbol,price\nAUC,10.00\nLAST,20.00\nMORE,30.00\nIDLE,40", {}),
    "securities": ("symbol,listing,prior_close\nAUC,N,10.00\nLAST,N,20.00\nMORE,N,30.00\nIDLE,N,40", {"prior": None}),
    "actions": (f"date,symbol,dividend\n{DATE},AUC,0.25\n{DATE},IDLE,0.1", {}),
}


@pytest.mark.parametrize("name", CUT)
def test_reference_data_whose_last_cell_may_be_cut(write, name):
    text, others = CUT[name]
    closes, warned = found(ROWS, **{name: (path := write("r.csv", text.encode()))}, **others)
    assert (unsure(closes), warned) == ({"IDLE": ("doubtful", "cut_reference")}, ["cut_reference"])
    closes, warned = found(ROWS, **{name: path}, **others, complete=True)
    assert (unsure(closes), warned) == ({}, [])
    for ending in ("\n", "0" if name == "actions" else ".00"):
        closes, warned = found(ROWS, **{name: write("r.csv", (text + ending).encode())}, **others)
        assert (unsure(closes), warned) == ({}, [])


def test_a_cut_prior_close_leaves_an_auction_final(write):
    prior = write("p.csv", b"symbol,price\nIDLE,40.00\nAUC,10")
    with pytest.warns(pyocp.DataWarning, match=r"line 3, column 2 \(price\): .* '10' may be cut short"):
        closes = pyocp.official_closes(ROWS, date=DATE, listing="N", prior=prior)
    assert (closes["AUC"].price, closes["AUC"].status, closes["AUC"].reasons) == (10, "final", ("cut_reference",))


def test_a_dividend_in_another_currency():
    dividends = [
        {"ex_dividend_date": DATE, "ticker": symbol, "cash_amount": 1, "currency": "CAD"} for symbol in ("AUC", "IDLE")
    ]
    closes, warned = found(ROWS, actions=dividends)
    assert (closes["IDLE"].price, warned) == (40, ["foreign_dividend"])
    assert unsure(closes) == {"IDLE": ("doubtful", "foreign_dividend")}


def test_provisional_prior_closes():
    closes, warned = found(ROWS, prior={"symbol": ["AUC", "IDLE"], "price": [10, 40], "status": ["provisional"] * 2})
    assert (unsure(closes), warned) == ({"IDLE": ("provisional", "prior_provisional")}, ["prior_provisional"])


def test_securities_that_are_not_listed_change_nothing():
    closes, warned = found(ROWS, securities={"symbol": ["OTCY"], "listing": ["OTC"]})
    assert (unsure(closes), warned) == ({}, ["unused_reference"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("columns", "is_flawed"),
    [
        ({"type": ["trade", "CANCEL"]}, True),
        ({"event_type": ["Trade", "Trade Correction"]}, True),
        ({"type": ["CS", "ETF"]}, False),
        ({"type": ["CS", "ETF"], "event": ["trade", "bust"]}, True),
        ({"type": ["trade", "cancel"], "event_time": ["1", "2"]}, True),
        ({"type": ["trade", "cancel"], "transaction_id": ["1", "2"]}, True),
        ({"security_type": ["CS", "ETF"], "transaction_type": ["new", "cancel"]}, True),
        ({"remark": ["", "cancel"]}, False),
    ],
)
def test_a_column_that_marks_cancels_but_is_not_read(form, columns, is_flawed):
    rows = [row | {name: values[row is ROWS[-1]] for name, values in columns.items()} for row in ROWS]
    closes, warned = found(FORMS[form](rows))
    assert unsure(closes) == dict.fromkeys(CALCULATED * is_flawed, ("doubtful", "unread_cancels"))
    assert warned == ["unread_cancels"] * is_flawed


def bars(name, time):
    return {"symbol": ["IDLE"], "open": [1], "high": [50], "low": [1], "close": [40], name: [time]}


@pytest.mark.parametrize(
    ("name", "prior_day", "this_day"),
    [
        ("timestamp", "2026-12-17T05:00:00Z", "2026-12-18T05:00:00Z"),
        ("timestamp", pd.Timestamp("2026-12-17", tz="UTC"), pd.Timestamp("2026-12-18", tz="UTC")),
        ("window_start", at(-24), at(0)),
        ("window_start", at(-29), at(-5)),
        ("time", at(-8) // 10**6, at(16) // 10**6),
    ],
)
def test_daily_bars_must_be_of_the_prior_day(write, name, prior_day, this_day):
    for form in (dict, pd.DataFrame, lambda columns: write("b.csv", pd.DataFrame(columns).to_csv(index=False))):
        closes, warned = found(ROWS, prior=form(bars(name, prior_day)))
        assert (closes["IDLE"].price, unsure(closes), warned) == (40, {}, [])
        with pytest.raises(pyocp.DataError, match="closes of 2026-12-18, but the prior trading day is 2026-12-17"):
            found(ROWS, prior=form(bars(name, this_day)))


def test_a_time_does_not_date_other_tables():
    assert found(ROWS, prior={"symbol": ["IDLE"], "price": [40], "time": [f"{DATE} 08:00"]})[0]["IDLE"].price == 40


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("prior", ["symbol,price", "IDLE,40"]),
        ("securities", ["symbol,listing,prior_close", "IDLE,N,40"]),
        ("actions", ["date,symbol,split", f"{DATE},IDLE,1"]),
    ],
)
def test_a_table_that_starts_with_a_blank_line(write, name, lines):
    assert found(ROWS, **{name: write("r.csv", "", *lines)})[0]["IDLE"].price == 40
    with pytest.raises(pyocp.DataError, match=r"r\.csv.*symbol"):
        found(ROWS, **{name: write("r.csv", "", "a,b", "1,2")})


@pytest.mark.parametrize("reason", ["no_cancels", "cut_row", "missing_rows"])
def test_many_files_with_one_flaw_give_few_warnings(write_all, reason):
    def file(number):
        if reason == "no_cancels":
            return wrds(without="TR_CORR")["t.csv"]
        return PRICE_LAST + f"16:00:02,AUC,100,M,N,{number}" if reason == "cut_row" else taq(count=number)[TAQ_NAME]

    folder = write_all(
        {f"{n}/{TAQ_NAME}": file(n).replace("IDLE", f"IDLE{n}").replace("AUC", f"AUC{n}") for n in range(10, 40)}
    )
    closes, warned = found(folder, prior=None)
    assert 1 <= warned.count(reason) <= 3
    assert sum(reason in close.reasons for close in closes) >= 30

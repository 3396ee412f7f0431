"""Splits, dividends, new symbols and dated securities, over a run of days, in a backfill and in a live engine."""

import copy
import json
import re
from decimal import Decimal

import pytest
from support import DATE, TAQ_HEADER, TAQ_NAME, taq_row

import pyocp
from pyocp.backfill import workers

HEADER = "time,symbol,price,size,conditions,exchange,id"
ADJUSTED = "its prior close is adjusted for a split or dividend"


def prior_close(actions, prior=100, date=DATE):
    engine = pyocp.Engine(date, actions=actions)
    engine.add_security("XYZ", "N", prior_close=prior)
    return engine.reference_data("XYZ")["prior_close"]


@pytest.mark.parametrize(
    ("split", "dividend", "expected"),
    [
        *((split, "", "25") for split in ("4", "4:1", "4.0", "4-for-1", "4 for 1", "8/2")),
        ("1:30", "", "3000"),
        ("1-for-30", "", "3000"),
        ("3", "", "33.333333"),
        ("6", "", "16.666667"),
        ("", "$0.25", "99.75"),
        ("", "0.1234565", "99.876544"),
        ("2", "1.50", "48.50"),
        ("", "0", "100"),
    ],
)
def test_the_prior_close_is_adjusted_exactly(write, split, dividend, expected):
    assert prior_close(write("a.csv", "date,symbol,split,dividend", f"{DATE},XYZ,{split},{dividend}")) == Decimal(
        expected
    )


def test_only_actions_since_the_prior_trading_day_count():
    dates = ["2026-12-18", "2026-12-19", "2026-12-21", "2026-12-22"]
    actions = {"date": dates, "symbol": ["XYZ"] * 4, "split": [10, None, 2, 10], "dividend": [None, 4, None, None]}
    assert prior_close(actions, date="2026-12-21") == 48


def test_polygons_splits_and_dividends_as_they_come(write):
    split = {"execution_date": DATE, "id": "E1", "split_from": 2, "split_to": 2.5, "ticker": "XYZ"}
    paid = {"currency": "USD", "declaration_date": "2026-12-01", "ex_dividend_date": DATE, "ticker": "XYZ"}
    dividends = [paid | {"cash_amount": 0.25, "id": "E2"}, paid | {"cash_amount": 3, "id": "E3"}]
    pages = [{"results": [split], "status": "OK"}, {"results": dividends}, {"results": dividends[:1]}, {"results": []}]
    files = [write(f"{number}.json", json.dumps(page)) for number, page in enumerate(pages)]
    assert prior_close(pages) == prior_close(files) == Decimal("76.75")
    with pytest.warns(pyocp.DataWarning, match="set aside 1 dividend in another currency: XYZ"):
        assert prior_close({"results": [dividends[0] | {"currency": "CAD"}]}) == 100


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["XYZ,0,,"], "line 2, column 3 (split): the split '0' has a zero in it"),
        (["A,2,,", "XYZ,1:0,,"], "line 3, column 3 (split): the split '1:0' has a zero in it"),
        (["XYZ,-2,,"], "line 2, column 3 (split): '-2' is negative"),
        (["XYZ,two,,"], "line 2, column 3 (split): 'two' is not a finite number"),
        (["XYZ,,-1,"], "line 2, column 4 (dividend): '-1' is negative"),
        (["A,,1,", "XYZ,,100,"], "line 3: the dividend is not below XYZ's prior close of 100.00"),
        (["XYZ,4,30,"], "line 2: the dividend is not below XYZ's prior close of 100.00 once that is split"),
        (["XYZ,1:1000000,,"], "line 2: the split leaves no price within range"),
        (["XYZ,2,,", "XYZ,3,,"], f"line 3: XYZ has another split on {DATE} at "),
        (["XYZ,,1,", "XYZ,,2,"], "line 3: XYZ has another dividend"),
        (["XYZ,,,A", "XYZ,,,B"], "line 3: XYZ has another old symbol"),
        (["XYZ,,,A", "B,,,A"], "line 3: A has another new symbol"),
    ],
)
def test_a_bad_file_is_an_error_that_names_the_line(write, rows, message):
    with pytest.raises(pyocp.DataError, match=re.escape(f"a.csv, {message}")):
        prior_close(write("a.csv", "date,symbol,split,dividend,old_symbol", *(f"{DATE},{row}" for row in rows)))


def test_rows_that_agree_add_to_each_other(write):
    rows = [f"{DATE},XYZ,{terms}" for terms in ("2,", ",1", "2:1,1.00")]
    assert prior_close(write("a.csv", "date,symbol,split,dividend", *rows)) == 49
    with pytest.raises(pyocp.DataError, match="no column split or dividend or old_symbol"):
        prior_close(write("b.csv", "date,symbol,ratio", f"{DATE},XYZ,2"))


def test_a_live_engine_keeps_its_actions_in_a_snapshot():
    actions = {"date": [DATE] * 2, "symbol": ["XYZ", "NEW"], "split": [4, 2], "old_symbol": [None, "OLD"]}
    engine = copy.copy(pyocp.Engine(DATE, actions=actions))
    engine.add_security("XYZ", "N", prior_close=400)
    engine.add_security("OLD", "Q", prior_close=50, short_sale_restricted=True)
    engine.trade("XYZ", "10:00", 95, 100, "", "K")
    engine.advance_to("16:15")
    for one in (engine, copy.copy(engine)):
        closes = [(close.symbol, close.listing, close.price, close.notes[-1]) for close in one.official_closes()]
        assert closes == [("NEW", "Nasdaq", 25, ADJUSTED), ("XYZ", "NYSE", 100, ADJUSTED)]
        assert (one.short_sale("XYZ").restricted, one.short_sale("NEW").carried) == (False, True)
        assert "given as 400.00, before a split" in str(one.official_close("XYZ").explain())


DAYS = {
    "2026-12-15": ["SPLIT,400", "OLD,50", "LEFT,10", "RIGHT,70", "MOVER,30"],
    "2026-12-16": ["SPLIT,101", "OLD,44", "LEFT,10", "RIGHT,70", "MOVER,30"],
    "2026-12-17": ["SPLIT,102", "LEFT,70", "RIGHT,10", "MOVER,31"],
    "2026-12-18": ["SPLIT,103", "NEW,44", "LEFT,70", "RIGHT,10", "MOVER,32"],
}
ACTIONS = ["2026-12-16,SPLIT,4:1,", "2026-12-17,NEW,,OLD", "2026-12-17,LEFT,,RIGHT", "2026-12-17,RIGHT,,LEFT"]


@pytest.fixture
def week(write, tmp_path):
    """The options for it. MOVER goes from NYSE to Nasdaq on the 17th."""
    for date, closes in DAYS.items():
        markets = ("Q" if "MOVER" in close and date >= "2026-12-17" else "N" for close in closes)
        rows = [f"{date} 16:00:01,{close},900,6,{market},1" for close, market in zip(closes, markets, strict=True)]
        write(f"in/{date}.csv", HEADER, *rows, f"{date} 16:20,MOVER,30,100,T,K,2")
    listed = [f",{symbol},NYSE" for symbol in ("SPLIT", "OLD", "LEFT", "RIGHT", "MOVER")]
    securities = write("s.csv", "date,symbol,listing", *listed, "2026-12-17,MOVER,Nasdaq")
    return ["--securities", securities, "--actions", write("a.csv", "date,symbol,split,old_symbol", *ACTIONS)]


@pytest.mark.filterwarnings("ignore:.*no ticks and no reference data")
def test_a_run_of_days(week, tmp_path):
    closes = pyocp.official_closes(tmp_path / "in", securities=week[1], actions=week[3])
    assert {close.status for close in closes} == {"final"}
    restricted = [
        (c.date.day, c.symbol, c.short_sale_restricted_until.day) for c in closes if c.short_sale_restricted_until
    ]
    assert restricted == [(16, "OLD", 17), (17, "NEW", 17)]
    assert [close.date.day for close in closes if close.symbol == "OLD"] == [15, 16]
    carried = closes["2026-12-17", "NEW"]
    assert (carried.price, carried.method, carried.listing) == (44, "prior_close", "NYSE")
    alone = pyocp.official_closes(tmp_path / "in", securities=week[1], actions=week[3], symbols=["NEW", "LEFT"])
    assert carried.explain().close == carried == alone["2026-12-17", "NEW"]
    assert [close.listing for close in closes if close.symbol == "MOVER"] == ["NYSE", "NYSE", "Nasdaq", "Nasdaq"]


def test_a_backfill_redoes_what_a_changed_file_of_actions_affects(week, cli, write, tmp_path, monkeypatch):
    read = []

    def run(function, jobs, *_):
        read.extend(date.day for date in jobs)
        return ((date, function(job)) for date, job in jobs.items())

    def backfill(*actions):
        read.clear()
        write("a.csv", "date,symbol,split,old_symbol", *actions)
        result = cli("backfill", tmp_path / "in", "-o", tmp_path / "out", *week)
        rows = [row for path in sorted(tmp_path.glob("out/*.csv")) for row in path.read_text().splitlines()[1:]]
        assert rows == cli("close", tmp_path / "in", *week).stdout.splitlines()[1:]
        return result.stderr

    monkeypatch.setattr(workers, "run", run)
    assert "2026-12-16: 30% below or 40% above the prior close" in backfill(*ACTIONS[1:])
    assert ("Days: 2 unchanged, 2 written." in (said := backfill(*ACTIONS)), "Warning" in said, read) == (
        True,
        False,
        [],
    )
    backfill(*ACTIONS[:2])
    assert read == [17, 18]


def test_a_days_own_securities_file_has_that_days_prior_close(write, cli, tmp_path):
    write("in/2026-12-17.csv", HEADER, "2026-12-17 16:00:01,XYZ,400,900,6,N,1")
    write(f"in/{DATE}.csv", HEADER, f"{DATE} 16:20,XYZ,99,1,I,N,1")
    write(f"in/securities_{DATE}.csv", "symbol,listing,prior_close", "XYZ,N,100")
    actions = write("a.csv", "date,symbol,split", f"{DATE},XYZ,4")
    cli("backfill", tmp_path / "in", "-o", tmp_path / "out", "--listing", "N", "--actions", actions, "--workers", 1)
    assert f"{DATE},XYZ,100.00,prior_close" in (tmp_path / f"out/{DATE}.csv").read_text()


@pytest.mark.parametrize(
    ("date", "expected", "warns"), [(DATE, 12, False), (None, 10, True), ("2026-12-17", 10, False)]
)
def test_which_prior_close_outranks_which(recwarn, date, expected, warns):
    securities = {"date": [date], "symbol": ["XYZ"], "listing": ["N"], "prior_close": [12]}
    engine = pyocp.Engine(DATE, securities=securities, prior={"symbol": ["XYZ"], "price": [10]})
    assert engine.reference_data("XYZ")["prior_close"] == expected
    assert ["prior= overrides" in str(warning.message) for warning in recwarn] == [True] * warns


def test_the_master_files_old_symbol(write):
    master = write("master", "Symbol|Old_Symbol|Listed_Exchange", "XYZ|OLD|N", "KEPT|TAKEN|N", "TAKEN||N")
    prior = {"symbol": ["OLD", "KEPT", "TAKEN"], "price": [50, 7, 9]}
    ticks = write(TAQ_NAME, TAQ_HEADER, taq_row("1620", 50, 1, "I", "N"), taq_row("1621", 50, 1, "I"), "END|20261218|2")
    closes = pyocp.official_closes(ticks, securities=master, prior=prior)
    assert {close.symbol: close.price for close in closes} == {"XYZ": 50, "KEPT": 7, "TAKEN": 9}


@pytest.mark.parametrize(("price", "far"), [("7.00", True), ("7.01", False), ("13.99", False), ("14.00", True)])
def test_a_move_that_looks_like_a_split_is_noted(write, recwarn, price, far):
    rows = [f"{DATE} 10:00,XYZ,10,100,,K,1", f"{DATE} 11:00,XYZ,{price},100,,K,2", f"{DATE} 16:00,XYZ,10,100,6,N,1"]
    (close,) = pyocp.official_closes(
        write("t.csv", HEADER, *rows), listing="N", prior={"symbol": ["XYZ"], "price": [10]}
    )
    assert (close.status, any("actions=" in note for note in close.notes)) == ("final", far)
    assert ["actions=" in str(warning.message) for warning in recwarn] == [True] * far


def test_a_close_that_is_carried_over_a_reverse_split_is_doubtful(write):
    path, prior = (
        write("t.csv", HEADER, *(f"{DATE} 10:00,XYZ,6.05,10,I,{venue},1" for venue in "ND")),
        {"symbol": ["XYZ"], "price": ["0.20"]},
    )
    with pytest.warns(pyocp.DataWarning, match="far from the day's first trade .*actions="):
        (close,) = pyocp.official_closes(path, listing="N", prior=prior, complete=True)
    assert (close.price, close.status) == (Decimal("0.20"), "doubtful")


def test_a_split_that_is_upside_down_is_questioned(write):
    path = write("t.csv", HEADER, *(f"{DATE} 10:00,XYZ,50,10,I,{venue},1" for venue in "ND"))
    actions = {"date": [DATE], "symbol": ["XYZ"], "split": ["1:2"]}
    with pytest.warns(pyocp.DataWarning, match="check the date and the terms") as said:
        (close,) = pyocp.official_closes(path, listing="N", prior={"XYZ": 100}, actions=actions, complete=True)
    assert (close.price, close.status, close.reasons[0]) == (200, "doubtful", "adjusted_far_from_first_trade")
    assert "actions=" not in str([*close.notes, *(warning.message for warning in said)])


def test_days_out_of_order_are_doubted_if_a_rename_gives_a_listing_too_late(write, monkeypatch):
    options = {"securities": {"OLD": "NYSE Arca"}, "actions": [{"date": DATE, "symbol": "NEW", "old_symbol": "OLD"}]}
    days = [("2026-12-21", "NEW"), (DATE, "NEW"), ("2026-12-17", "OLD")]
    files = [
        write(f"{name}.csv", HEADER, f"{date} 15:00,{symbol},10,100,,P,1", f"{date} 16:20,{symbol},10,100,T,D,2")
        for name, (date, symbol) in zip("abc", days, strict=True)
    ]
    # Small days are held until the first is known, and so are right in any order.
    assert pyocp.official_closes(files, **options).to_csv() == pyocp.official_closes(files[::-1], **options).to_csv()
    monkeypatch.setattr("pyocp.tapes.day_loader.ROWS_TO_HOLD", 0)
    with pytest.warns(pyocp.DataWarning, match="the days are out of order"):
        closes = pyocp.official_closes(files, threads=1, **options)
    assert {close.listing for close in closes} == {"NYSE Arca"}
    assert "late_listing" in closes["2026-12-21", "NEW"].reasons
    assert not any("late_listing" in close.reasons for close in pyocp.official_closes(files[::-1], **options))

"""Tables of corporate actions as vendors and people write them, and the limits on reference data."""

import json
from decimal import Decimal

import pytest
from support import DATE

import pyocp
from pyocp.readers.reference import table

HEADER = "time,symbol,price,size,conditions,exchange"
PAID = {"ex_dividend_date": DATE, "ticker": "XYZ", "cash_amount": 1, "dividend_type": "CD", "id": "E1"}


def close_of(actions, symbol="XYZ", date=DATE):
    """The one close of a security that has a prior close of 100, and does not trade."""
    engine = pyocp.Engine(date, securities={symbol: "N"}, prior={symbol: 100}, actions=actions)
    engine.advance_to("16:30")
    (close,) = engine.official_closes()
    return close


@pytest.mark.parametrize(
    ("columns", "cells", "price"),
    [
        ("split_ratio", "2:1", 50),
        ("cash_dividend", "1", 99),
        ("Dividends,Stock Splits", "1.0,0.0", 99),
        ("Dividends,Stock Splits", "0.0,4.0", 25),
        ("split,remark", "2,as announced", 50),
        ("split,split_ratio", "2,2:1", 50),
    ],
)
def test_the_usual_names_of_columns(write, columns, cells, price):
    assert close_of(write("a.csv", f"date,symbol,{columns}", f"{DATE},XYZ,{cells}")).price == price


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("dividend,factor", ",2", "line 2: the row has no split, .* does not read 'factor'"),
        ("dividend,split,split_ratio", "1,,2", "line 2: 'split_ratio' is filled, but 'split' is read"),
        ("split", "#DIV/0!", "'#DIV/0!' is not a finite number"),
        ("split", "x/2", "the split 'x/2' is not a ratio"),
    ],
)
def test_terms_that_cannot_be_read_are_refused(write, columns, cells, message):
    with pytest.raises(pyocp.DataError, match=message):
        close_of(write("a.csv", f"date,symbol,{columns}", f"{DATE},XYZ,{cells}"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [(["BAD,2,", "BAD,3,"], "BAD has another split"), (["BAD,,500"], "not below BAD's prior close")],
)
def test_wrong_rows_are_an_error_only_where_they_are_needed(write, cli, tmp_path, rows, message):
    rows = [f"{DATE},{row}" for row in (*rows, "XYZ,2,")]
    actions = write("a.csv", "date,symbol,split,dividend", *rows, "2026-12-17,XYZ,2,", "2026-12-17,XYZ,3,")
    ticks = write(f"in/{DATE}.csv", HEADER, *(f"{DATE} 16:20,XYZ,50,1,I,{venue}" for venue in "ND"))
    prior, securities = write("p.csv", "symbol,price", "XYZ,100", "BAD,100"), write("s.csv", "symbol,listing", "BAD,N")
    options = {"listing": "N", "prior": prior, "actions": actions}
    for more in ({}, {"securities": securities, "symbols": ["XYZ"]}):
        assert [close.price for close in pyocp.official_closes(ticks, **options, **more)] == [50]
    with pytest.raises(pyocp.DataError, match=message):
        pyocp.official_closes(ticks, securities=securities, **options)
    with pytest.raises(pyocp.DataError, match=message):
        pyocp.Engine(DATE, **options)
    with pytest.raises(pyocp.DataError, match=message):
        pyocp.Engine(DATE, actions=actions).add_security("BAD", prior_close=100)
    flags = [part for name, value in options.items() for part in (f"--{name}", value)]
    assert message in cli("backfill", ticks.parent, "-o", tmp_path / "out", *flags, "--securities", securities).stderr


def test_dividends_that_differ_only_in_their_ids():
    with pytest.warns(pyocp.DataWarning, match="XYZ's dividend .* only in its id") as said:
        close = close_of({"results": [PAID, PAID | {"id": "E2"}]})
    assert said[0].filename == __file__
    assert (close.price, close.status, close.reasons[0]) == (98, "doubtful", "twin_dividends")
    special = close_of({"results": [PAID, PAID | {"id": "E2", "dividend_type": "SC"}]})
    assert (special.price, special.status) == (98, "final")


def test_a_row_of_polygons_that_lacks_a_number():
    split = {"execution_date": DATE, "ticker": "XYZ", "split_from": 2, "split_to": None}
    for row, column in ((split, "split_to"), (PAID | {"cash_amount": None}, "cash_amount")):
        assert close_of({"results": [row]}, "ABC").status == "final"
        with pytest.raises(pyocp.DataError, match=f"object 1: XYZ's row has no {column}"):
            close_of({"results": [row]})


def test_two_vendors_list_the_same_dividend():
    def both(rate):
        paid = {"ex_date": DATE, "symbol": "XYZ", "rate": rate, "id": "a1"}
        return [{"results": [PAID]}, {"corporate_actions": {"cash_dividends": [paid]}}]

    assert close_of(both(1)).price == 99
    with pytest.raises(pyocp.DataError, match="XYZ has another dividend"):
        close_of(both(2))


def test_a_last_page_that_names_a_successor():
    first = {"results": [PAID], "next_url": "more"}
    assert close_of([first, {"results": [], "status": "OK"}]).status == "final"
    with pytest.warns(pyocp.DataWarning, match="its last page says that another follows"):
        assert close_of([first]).reasons[0] == "missing_actions_page"
    tickers = {"results": [{"ticker": "XYZ", "primary_exchange": "XNYS"}], "next_url": "more"}
    with pytest.warns(pyocp.DataWarning, match="its last page says that another follows"):
        engine = pyocp.Engine(DATE, securities=tickers, prior={"XYZ": 100})
    assert "missing_securities_page" in engine.official_close("XYZ").reasons


@pytest.mark.parametrize(
    ("kind", "row", "symbol", "price"),
    [
        ("forward_splits", {"ex_date": DATE, "symbol": "XYZ", "new_rate": 4, "old_rate": 1}, "XYZ", 25),
        ("reverse_splits", {"ex_date": DATE, "symbol": "XYZ", "new_rate": 1, "old_rate": 8}, "XYZ", 800),
        ("stock_dividends", {"ex_date": DATE, "symbol": "XYZ", "rate": 0.25}, "XYZ", 80),
        ("cash_dividends", {"ex_date": DATE, "symbol": "XYZ", "rate": 2, "foreign": True}, "XYZ", 98),
        ("name_changes", {"process_date": DATE, "old_symbol": "XYZ", "new_symbol": "NEW"}, "NEW", 100),
    ],
)
def test_alpacas_kinds_that_are_applied(write, kind, row, symbol, price):
    page = {"corporate_actions": {kind: [{"process_date": "2026-12-30"} | row]}, "next_page_token": None}
    for form in (page, page["corporate_actions"], write("a.json", json.dumps(page))):
        close = close_of(form)
        assert (close.symbol, close.price, close.status) == (symbol, price, "final")


def test_alpacas_other_kinds_are_noted_on_their_day():
    page = {"corporate_actions": {"spin_offs": [{"ex_date": DATE, "source_symbol": "XYZ", "new_symbol": "KID"}]}}
    with pytest.warns(pyocp.DataWarning, match="XYZ is among the spin_offs"):
        close = close_of(page)
    assert (close.price, close.status, close.reasons[0]) == (100, "doubtful", "other_action")
    assert close_of(page, date="2026-12-21").status == close_of(page, "ABC").status == "final"


def test_alpacas_rows_with_no_symbol_are_counted():
    rows = [{"ex_date": DATE, "symbol": symbol, "rate": 1} for symbol in ("XYZ", "", None)]
    with pytest.warns(pyocp.DataWarning, match="set aside 2 rows with no symbol, the first at object 2"):
        assert close_of({"corporate_actions": {"cash_dividends": rows}}).price == 99


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@pytest.mark.parametrize(
    ("file", "date", "symbol", "price"),
    [
        ("polygon/splits", "2022-07-18", "GOOGL", "5"),
        ("polygon/splits", "2022-05-20", "BRW", "200"),
        ("polygon/dividends", "2025-06-12", "CSSEN", "99.40625"),
        ("alpaca/corporate_actions", "2023-08-24", "MNTS", "5000"),
        ("alpaca/corporate_actions", "2023-08-22", "SRE", "50"),
        ("alpaca/corporate_actions", "2023-05-19", "MSBC", "95.238095"),
        ("alpaca/corporate_actions", "2023-05-04", "FCF", "99.875"),
        ("alpaca/corporate_actions", "2023-08-15", "JUPW", "100"),
    ],
)
def test_real_lists(shared, file, date, symbol, price):
    close = close_of(shared / "data" / f"{file}.json", symbol, date)
    assert (close.price, "other_action" in close.reasons) == (Decimal(price), symbol == "JUPW")


def test_a_real_split_that_is_listed_a_week_early_is_questioned(shared, write):
    ticks = write("t.csv", HEADER, "2022-06-22 10:00,SHOP,330,100,,D", "2022-06-22 16:00:01,SHOP,340,900,6,N")
    with pytest.warns(pyocp.DataWarning, match="check the date and the terms"):
        (close,) = pyocp.official_closes(
            ticks, listing="N", prior={"SHOP": 335}, actions=shared / "data/polygon/splits.json"
        )
    assert "far_from_adjusted" in close.reasons


def test_a_table_of_too_many_rows_is_refused(write, tmp_path, monkeypatch):
    polars = pytest.importorskip("polars")
    pytest.importorskip("pyarrow")
    columns = {"symbol": list("ABCD"), "listing": ["N"] * 4}
    (frame := polars.DataFrame(columns)).write_parquet(tmp_path / "s.parquet")
    for form in (columns, frame, tmp_path / "s.parquet", write("s.csv", frame.write_csv().strip())):
        monkeypatch.setattr(table, "MAX_ROWS", 4)
        assert len(pyocp.Engine(DATE, securities=form).official_closes()) == 4
        monkeypatch.setattr(table, "MAX_ROWS", 3)
        with pytest.raises(pyocp.DataError, match="more rows than the limit of 3"):
            pyocp.Engine(DATE, securities=form)


def test_too_many_symbols_name_their_file(write):
    ticks = write("t.csv", HEADER, *(f"{DATE} 12:00,S{number},1,100,,N" for number in range(250_001)))
    securities = write("s.csv", "symbol,listing", *(f"S{number},N" for number in range(250_001)))
    with pytest.raises(pyocp.DataError, match=r"t\.csv: one day holds at most 250,000 symbols"):
        pyocp.official_closes(ticks, listing="N")
    with pytest.raises(pyocp.DataError, match=r"s\.csv: one day holds at most 250,000 symbols"):
        pyocp.Engine(DATE, securities=securities)


@pytest.mark.parametrize("header", ["tim,symbol,price", "tim,symbol,price,size,conditions,exchange,id"])
def test_a_misspelt_header_is_not_taken_for_a_vendors(write, header):
    with pytest.raises(pyocp.DataError, match="time=NAME") as raised:
        pyocp.official_closes(write("t.csv", header))
    assert "Alpaca" not in str(raised.value)

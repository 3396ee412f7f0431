import json
from pathlib import Path

import openpyxl
import pytest
from support import DATE

EXAMPLES = Path(__file__).parents[2] / "examples"
CLEAN = ["id,side,size,price", "a,buy,1500,", "b,sell,1000,1010.5", "c,sell,1000,1010.6"]


@pytest.fixture
def auction(cli, write):
    def run(*lines, options=("--last-sale", 1010)):
        return cli("auction", write("orders.csv", *lines), "--format", "json", *options)

    return run


def summary(result):
    found = json.loads(result.stdout, parse_float=str)
    return found["price"], found["side"], found["total_imbalance"], [order["filled"] for order in found["orders"]]


@pytest.mark.parametrize(
    "lines",
    [
        CLEAN,
        [
            "\ufeffOrders",
            "",
            "Order ID; Side ;Qty;Limit Price",
            "a;B;1.500;MKT",
            "b;S;1000;1.010,50",
            "c;S;1000;1010,6",
        ],
        ["side\tshares\tprice\r", "BUY\t1500.0\t\r", 'Sell\t"1,000"\t$1,010.50\r', "sell short\t1e3\t1010.60\r"],
        [",side,size,price,type", "0,buy,1500,NA,MOC", "1,sell,1000,1010.5,LMT", "2,sell,1000,1010.6,loc"],
        ["\n".join(CLEAN).encode("utf-16")],
        [json.dumps([dict(zip(CLEAN[0].split(","), row.split(","), strict=True)) for row in CLEAN[1:]])],
    ],
)
def test_untidy_files(auction, lines):
    result = auction(*lines)
    assert (summary(result), result.stderr) == (("1010.60", "sell", 500, [1500, 1000, 500]), "")


def test_a_workbook_standard_input_and_other_names(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in (["side", "lots", "px"], ["buy", 100, 10.1], ["sell", 100, None]):
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    options = ["--columns", "size=lots,price=px", "--prior-close", 11, "--format", "json"]
    assert summary(cli("auction", tmp_path / "orders.xlsx", *options))[0] is None  # beyond the collar
    piped = cli("auction", "-", *options, input="side,lots,px\nbuy,100,11.1\nsell,100,\n")
    assert summary(piped)[0] == "11.00"


def test_an_invalid_order_gets_a_reason_and_changes_nothing(auction):
    result = auction(*CLEAN, "d,buy,900,1010.605", "a,sell,900,", "e,sell,0,", "f,hold,1,")
    assert summary(result) == ("1010.60", "sell", 500, [1500, 1000, 500, 0, 0, 0, 0])
    assert [order["status"] for order in json.loads(result.stdout)["orders"]][2:4] == ["partly filled", "rejected"]
    for line, words in zip(result.stderr.splitlines(), ["line 5", "used already", "above zero", "'hold'"], strict=True):
        assert words in line


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([*CLEAN, "d,buy,100,ten"], "line 5, column 4 (price): 'ten'"),
        *(([*CLEAN, f"d,buy,100,{lost}"], "line 5, column 4: the price") for lost in ("#N/A", "NaN", "-")),
        (["time,side,size,price", "19:59:30Z,buy,1,"], "give --date"),
        (["time,side,size,price", "21:30,buy,1,"], "after the end of the trading day"),
        ([*CLEAN, "d,buy,-100,"], "is negative"),
        ([*CLEAN, "=1+1,buy,100,"], "is not an id"),
        (["side,size,cost", "buy,100,10"], "no column price"),
        (CLEAN[:1], "has no orders"),
        (["time,side,size,price", "03/04/2026 15:00,buy,1,"], "--date-order"),
        (["time,side,size,price", f"{DATE} 15:00,buy,1,", "2026-12-17 15:00,buy,1,"], f"is not of {DATE}"),
    ],
)
def test_unreadable_orders(auction, lines, words):
    result = auction(*lines)
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr


def test_times_give_priority_and_freezes(auction):
    rows = ["15:30,b,buy,100,,moc,", "15:00,a,buy,100,,moc,", "15:10,x,buy,100,,moc,", "15:20,x,,,,,cancel"]
    rows += ["15:00,s,sell,100,10,loc,", "15:59:30,a,,,,,cancel", "15:59:30,late,buy,100,,moc,"]
    result = auction("time,id,side,size,price,type,action", *rows, options=["--last-sale", 10])
    statuses = {order["id"]: order["status"] for order in json.loads(result.stdout)["orders"]}
    assert statuses == {"a": "filled", "s": "filled", "x": "cancelled", "b": "unfilled", "late": "rejected"}
    assert "the cancel of order a was rejected" in result.stderr


@pytest.mark.parametrize(
    ("options", "price"),
    [
        ("--auction early_open --prior-close 10.01", "10.01"),
        ("--auction core_open --bid 10.02 --ask 10.03", "10.025"),
        ("--auction trading_halt --last-sale 10.04", "10.04"),
        ("--auction ipo --ipo-price 10.05", "10.05"),
        ("--last-sale 10.01 --bid 10.06 --short-sale-restricted", "10.07"),
    ],
)
def test_each_auction(auction, options, price):
    assert summary(auction("side,size,price", "buy,100,10.10", "short,100,10", options=options.split()))[0] == price


def test_warnings_and_wrong_calls(auction, tmp_path):
    assert "no reference price" in auction(*CLEAN, options=[]).stderr
    assert "were not used: 'stop'" in auction("side,size,price,stop", "buy,1,10,9").stderr
    assert summary(auction("side,size,price", "buy,1,", "sell,1,", options=["--auction", "ipo"]))[0] is None
    assert "give --symbol" in auction("Ticker,side,size,price", "A,buy,1,", "B,sell,1,").stderr
    for options in (
        ["--bid", "ten"],
        ["--short-sale-restricted"],
        ["--prints", tmp_path / "prints.csv"],
        ["--date", "2026-12-25"],
    ):
        assert auction(*CLEAN, options=options).exit_code == 2


def test_its_prints_set_the_close_of_an_impaired_listing(cli, tmp_path):
    options = ["--symbol", "XYZ", "--date", DATE, "--last-sale", "10.04", "--prints", tmp_path / "arca.csv"]
    assert cli("auction", EXAMPLES / "orders.csv", *options).exit_code == 0
    options = ["--securities", EXAMPLES / "securities.csv", "--impaired", "NYSE", "--at", "14:00"]
    assert "XYZ,10.05,alternate_close" in cli("close", EXAMPLES / "ticks.csv", tmp_path / "arca.csv", *options).stdout

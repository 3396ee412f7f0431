"""Real tapes against the closes that were published for them. They skip where the tapes are absent."""

import csv
import json
from decimal import Decimal

import pytest
from support import HEADER

import pyocp
from pyocp.readers.vendors.polygon import EXCHANGES as POLYGON_EXCHANGES


def closes(cli, *arguments):
    run = cli("close", *arguments, "--format", "csv")
    assert run.exit_code == 0, run.stderr
    assert all(line.startswith("Warning: ") for line in run.stderr.splitlines())
    return list(csv.DictReader(run.stdout.splitlines()))


@pytest.mark.parametrize(
    ("options", "expected", "method"),
    [
        ("", ["157.04", "157.28"], "closing_auction"),
        ("--impaired NYSE --at 15:30", ["156.888045", "157.269704"], "vwap"),
    ],
)
def test_wrds(cli, shared, options, expected, method):
    rows = closes(cli, shared / "data/wrds/xxx_2018-01-02_to_03.csv", "--listing", "NYSE", *options.split())
    assert [(row["price"], row["method"]) for row in rows] == [(price, method) for price in expected]


@pytest.mark.parametrize(
    ("date", "expected"),
    [("20250701", {"YHGJ": "0.796", "YXT": "0.92", "ZTAX": "25.075"}), ("20260401", {"YHNA U": "10.51"})],
)
def test_daily_taq(cli, shared, date, expected):
    trades, master = (shared / f"data/daily-taq/EQY_US_ALL_{kind}_{date}.psv" for kind in ("TRADE", "REF_MASTER"))
    rows = closes(cli, trades, "--securities", master)
    assert {row["symbol"]: row["price"] for row in rows if row["symbol"] in expected} == expected


@pytest.mark.parametrize(
    ("symbol", "listing", "expected"),
    [("ibm", "NYSE", ["182.01", "178.72", "181.32", "184.77", "186.16"]), ("spy", "Arca", ["167.42", "165.48"])],
)
def test_lean(cli, shared, symbol, listing, expected):
    rows = closes(cli, shared / "data/lean" / symbol, "--listing", listing)
    assert [(row["symbol"], row["price"]) for row in rows] == [(symbol.upper(), price) for price in expected]


@pytest.mark.parametrize(
    ("pattern", "date", "symbol", "trades"),
    [
        ("polygon/XLE_*", "2026-10-06", "XLE", 6),
        ("alpaca/trades.json.gz", "2021-10-13", "AAPL", 5),
        ("exports/aapl_*", "2020-01-02", "AAPL", 2000),
        ("wrds/wrds_ctm_*", "2025-03-03", "A", 4),
        ("wrds/wrds_monthly_2010_*", "2010-01-04", "A", 4),
        ("wrds/wrds_monthly_2013_*", "2013-02-01", "DELL", 3),
    ],
)
@pytest.mark.filterwarnings("ignore:before 2013-12-09", "ignore:.*the page says that another follows")
def test_samples_that_end_before_the_close(shared, pattern, date, symbol, trades):
    engine = pyocp.Engine(date)
    engine.ingest(sorted((shared / "data").glob(pattern)))
    assert {name: count for name, count in engine.stats().items() if count} == {"ticks": trades, "trades": trades}
    assert [(close.symbol, close.provisional) for close in engine.official_closes()] == [(symbol, True)]


def test_polygons_own_list_of_exchanges(shared):
    listed = json.loads((shared / "data/polygon/exchanges.json").read_text())["results"]
    letters = {str(row["id"]): row["participant_id"] for row in listed if row["asset_class"] == "stocks"}
    assert len(letters) >= 20
    assert letters.items() <= POLYGON_EXCHANGES.items()


def test_reference_cases(cli, shared, write):
    cases = json.loads((shared / "cases/closing.json").read_text())
    found = []
    for case in cases:
        securities = write("securities.csv", ",".join(case["security"]), ",".join(case["security"].values()))
        options = ["--securities", securities, "--date", case["date"], *case["options"].split()]
        (row,) = closes(cli, write("ticks.csv", HEADER, *case["ticks"]), *options)
        found.append((row["price"] and Decimal(row["price"]), row["method"]))
    assert len(found) >= 41
    assert found == [(case["price"] and Decimal(case["price"]), case["method"]) for case in cases]


@pytest.mark.parametrize(
    "arguments",
    [
        "wrds/xxx_2018-01-02_to_03.csv --listing NYSE",
        "lean/ibm --listing NYSE",
        "lean/spy --listing Arca",
        "daily-taq/EQY_US_ALL_TRADE_20250701.psv --securities daily-taq/EQY_US_ALL_REF_MASTER_20250701.psv",
        "daily-taq/EQY_US_ALL_TRADE_20260401.psv --securities daily-taq/EQY_US_ALL_REF_MASTER_20260401.psv",
    ],
)
def test_whole_tapes_are_final_with_no_warning(cli, shared, monkeypatch, arguments):
    monkeypatch.chdir(shared / "data")
    run = cli("close", *arguments.split())
    rows = [row for row in csv.DictReader(run.stdout.splitlines()) if row["published"] or "auction" in row["method"]]
    assert {row["status"] for row in rows} == {"final"}
    assert run.stderr == ""


@pytest.mark.parametrize("lost", ["N", "D", "closing prints", "tail"])
def test_the_wrds_tape_is_doubtful_without_a_part(cli, shared, write, lost):
    header, *rows = (shared / "data/wrds/xxx_2018-01-02_to_03.csv").read_text().splitlines()
    names = header.split(",")

    def is_lost(row):
        cells = dict(zip(names, row.split(","), strict=True))
        if lost == "tail":
            return "15:30" <= cells["TIME_M"].zfill(12) < "17:00"
        return bool({"6", "M"} & set(cells["TR_SCOND"])) if lost == "closing prints" else cells["EX"] == lost

    path = write("damaged.csv", header, *(row for row in rows if not is_lost(row)))
    impaired = ["--impaired", "NYSE", "--at", "15:30"] if lost in ("D", "tail") else []
    expected = {"D": "missing_venue", "tail": "trades_stop"}.get(lost, "no_listing_close")
    for row in closes(cli, path, "--listing", "NYSE", *impaired):
        assert (row["status"], expected in row["reasons"].split("; ")) == ("doubtful", True)


def test_the_wrds_tape_cut_just_after_the_close_is_provisional(cli, shared, write):
    header, *rows = (shared / "data/wrds/xxx_2018-01-02_to_03.csv").read_text().splitlines()
    cut = [row for row in rows if row.startswith("20180102") and row.split(",")[1].zfill(12) < "16:00:01"]
    (row,) = closes(cli, write("cut.csv", header, *cut), "--listing", "NYSE")
    assert (row["status"], row["as_of"][11:19], row["price"] == "157.04") == ("provisional", "16:00:00", False)

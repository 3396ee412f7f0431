"""Real tapes against the closes that were published for them. They skip where the tapes are absent."""

import csv
import json
from decimal import Decimal

import pytest
from support import HEADER


def closes(cli, *arguments):
    run = cli("close", *arguments, "--format", "csv")
    assert run.exit_code == 0, run.stderr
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

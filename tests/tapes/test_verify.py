"""Comparing closes, drills, and what an impaired exchange puts out."""

import json
from decimal import Decimal

import pytest
from support import DATE, HEADER

import pyocp

FIELDS = "date,symbol,determined,expected,ticks,basis_points,method"


@pytest.fixture
def tape(write):
    rows = [
        "15:56,SAME,,10.10,100,,K,1,",
        "16:00:00,SAME,,10.20,100,6,P,1,",
        "16:00:01,SAME,,10,500,6,N,1,",
        "16:00:01,SAME,,10,500,M,N,2,",
        "16:00:01,OFF,,20,500,6,N,1,",
        "16:05,OFF,,20.05,0,9,N,2,",
        "12:00,PENNY,,0.5,500,,N,1,",
        "16:00:01,PENNY,,0.4995,500,M,N,2,",
        "12:00,UNPUBLISHED,,5,100,,N,1,",
    ]
    return write("ticks.csv", HEADER, *(f"{DATE} {row}" for row in rows)), "--listing", "NYSE"


def test_differences_from_the_published_closes(cli, tape):
    result = cli("verify", *tape)
    assert result.exit_code == 3
    assert result.stdout.splitlines() == [
        FIELDS,
        f"{DATE},OFF,20.00,20.05,-5.00,-24.94,closing_auction",
        f"{DATE},PENNY,0.50,0.4995,5.00,10.01,listing_last_sale",
    ]
    assert "Compared 3 of 4 closes: 1 the same, 2 different; median 17.48 bp, largest 24.94 bp (OFF)" in result.stderr
    assert json.loads(cli("verify", *tape, "--format", "json").stdout, parse_float=Decimal)[0]["ticks"] == -5


def test_no_difference(cli, tape):
    result = cli("verify", *tape, "--symbols", "SAME", "--format", "table")
    assert (result.exit_code, result.stdout) == (
        0,
        "Compared 1 of 1 close: 1 the same, 0 different.\n  closing_auction: 1 of 1 the same\n",
    )


def test_against_a_file(cli, tape, write, tmp_path):
    result = cli("verify", *tape, "--against", write("other.csv", "Symbol;Close", "OFF;20,05", "UNPUBLISHED;5,01"))
    assert (result.exit_code, result.stdout) == (
        3,
        f"{FIELDS}\n{DATE},UNPUBLISHED,5.00,5.01,-1.00,-19.96,listing_last_sale\n",
    )
    cli("close", *tape, "-o", tmp_path / "own.csv")
    assert cli("verify", *tape, "--against", tmp_path / "own.csv").exit_code == 0


def test_a_close_that_only_the_other_file_has_is_a_difference(cli, tape, write):
    other = write("other.csv", "symbol,price", "SAME,10", "ABSENT,3")
    result = cli("verify", *tape, "--against", other)
    assert (result.exit_code, result.stdout) == (3, f"{FIELDS}\n{DATE},ABSENT,,3.00,,,none\n")
    assert cli("verify", *tape, "--against", other, "--symbols", "SAME").exit_code == 0


def test_comparing_nothing_is_no_success(cli, tape, write):
    assert cli("verify", *tape, "--symbols", "UNPUBLISHED").exit_code == 1
    assert cli("verify", *tape, "--against", write("old.csv", "date,symbol,price", "2026-12-17,SAME,10")).exit_code == 1


def test_a_drill_gives_what_each_outage_would(cli, tape):
    result = cli("drill", *tape, "--impaired", "NYSE", "--format", "json")
    rows = {row["symbol"]: row for row in json.loads(result.stdout, parse_float=Decimal)}
    assert list(rows["SAME"].values())[2:] == [
        10,
        Decimal("10.2"),
        "alternate_close",
        200,
        Decimal("10.15"),
        "vwap",
        150,
    ]
    for branch, at in (("early", "15:00"), ("late", "15:30")):
        closes = pyocp.official_closes(tape[0], listing="N", impaired="N", at=at)
        drilled = [(row[branch], row[f"{branch}_method"]) for row in rows.values()]
        assert drilled == [(close.price, close.method) for close in closes]
    assert "no security is listed on Arca" in cli("drill", *tape, "--impaired", "Arca").stderr


def test_a_drill_needs_the_real_close(cli, tape):
    assert "real ones are not known" in cli("drill", *tape, "--impaired", "NYSE", "--as-of", "14:00").stderr


@pytest.mark.parametrize(
    ("at", "code"), [("3:20", 2), (f"{DATE} 3:20:00", 2), ("3:20 PM", 0), ("03:20", 0), ("9:20", 0)]
)
def test_a_time_that_could_be_before_or_after_noon(cli, tape, at, code):
    assert cli("close", *tape, "--impaired", "NYSE", "--at", at).exit_code == code
    assert cli("announce", "--date", DATE, "--impaired", "NYSE", "--at", at).exit_code == code


def test_an_outputs_name_does_not_belie_it(cli, tape, tmp_path):
    assert cli("close", *tape, "-o", tmp_path / "closes.parquet").exit_code == 0
    assert cli("verify", *tape, "--against", tmp_path / "closes.parquet").exit_code == 0
    assert (tmp_path / "closes.parquet").read_bytes()[:4] == b"PAR1"
    assert cli("close", *tape, "-o", tmp_path / "closes.csv.gz").exit_code == 2


def test_real_closes(shared, cli):
    tape = [*(shared / "data/wrds").glob("xxx_*"), "--listing", "NYSE"]
    assert "2 the same, 0 different" in cli("verify", *tape).stderr
    drilled = json.loads(cli("drill", *tape, "--impaired", "NYSE", "--format", "json").stdout, parse_float=str)
    assert [(row["real"], row["late"]) for row in drilled] == [("157.04", "156.888045"), ("157.28", "157.269704")]


def test_the_announcement(cli):
    options = ["--date", DATE, "--impaired", "NYSE,Arca", "--at", "14:00", "--impaired-symbols", "XYZ,BRK.B"]
    nyse, arca = json.loads(cli("announce", *options, "--format", "json").stdout)
    assert nyse == {
        "exchange": "NYSE",
        "date": DATE,
        "determined_at": f"{DATE}T14:00:00-05:00",
        "securities": ["BRK B", "XYZ"],
        "method": "alternate_close",
        "alternate": "Nasdaq",
        "vwap_from": f"{DATE}T15:55:00-05:00",
        "closing_orders_cancelled": True,
        "rule": "NYSE Rule 123C(1)(e)(iv)",
    }
    assert (arca["exchange"], arca["rule"]) == ("NYSE Arca", "NYSE Arca closing contingency")


def test_a_late_announcement_names_no_alternate():
    engine = pyocp.Engine(DATE)
    assert engine.announcements() == []
    engine.declare_impaired("NYSE", "15:20")
    (announcement,) = engine.announcements()
    assert (announcement.method, announcement.alternate, announcement.securities) == ("vwap", None, None)
    assert "1. the VWAP" in str(announcement)


def test_the_prints_read_back_as_the_published_closes(cli, tape, tmp_path):
    outage = ["--impaired", "NYSE", "--at", "15:30", "--impaired-symbols", "SAME,PENNY,OFF"]
    assert cli("close", *tape, *outage, "--prints", tmp_path / "prints.csv").exit_code == 0
    closes = pyocp.official_closes([tape[0], tmp_path / "prints.csv"], listing="N", symbols=["SAME", "PENNY"])
    assert [(str(close.published), close.price) for close in closes] == [("0.50", 0.5), ("10.15", Decimal("10.15"))]
    assert len((tmp_path / "prints.csv").read_text().splitlines()) == 3  # OFF has no price
    assert "provisional" in cli("close", *tape, *outage, "--as-of", "15:59", "--prints", tmp_path / "early.csv").stderr
    assert cli("close", *tape, "--prints", tmp_path / "none.csv").exit_code == 2
    assert cli("close", *tape, *outage, "--prints", tmp_path / "one.csv", "-o", tmp_path / "one.csv").exit_code == 2

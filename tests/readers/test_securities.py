"""The vendors' lists of securities, and the short forms of reference data. All samples here are synthetic."""

import dataclasses
import enum
import json
from collections import Counter

import pandas as pd
import pytest
from support import DATE, HEADER

import pyocp
from pyocp.readers.dispatch import checked_options
from pyocp.readers.reference.securities import read_securities

NASDAQ_LISTED = [
    "Symbol|Security Name|Market Category|Test Issue|Financial Status|Round Lot Size|ETF|NextShares",
    'NA|Made Up "A" Inc.|Q|N|N|40|N|N',
    "FUND|Made Up ETF|G|N|N|100|Y|N",
    "TRY|Test Stock|G|Y|N|100|N|N",
    "File Creation Time: 1218202621:31|||||||",
]
OTHER_LISTED = [
    "ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size|Test Issue|NASDAQ Symbol",
    "XYZ$A|Made Up Preferred|N|XYZpA|N|10|N|XYZ-A",
    "NOTE|Made Up ETN due 2040|P|NOTE|N|100|N|NOTE",
    "File Creation Time: 1218202621:31||||||",
]
TICKERS = [
    {"ticker": "XYZpA", "market": "stocks", "primary_exchange": "XNYS", "type": "PFD", "active": True},
    {"ticker": "FUND", "market": "stocks", "primary_exchange": "ARCX", "type": "ETV", "active": True},
    {"ticker": "OTCY", "market": "otc", "type": "CS", "active": True},
    {"ticker": "X:BTCUSD", "market": "crypto", "active": True},
    {"ticker": "FUND", "market": "stocks", "primary_exchange": "XNAS", "type": "CS", "active": False},
]
ASSETS = [
    {"class": "us_equity", "exchange": "NYSE", "symbol": "XYZ.PRA", "status": "active", "attributes": []},
    {"class": "us_equity", "exchange": "ARCA", "symbol": "FUND", "status": "active", "attributes": []},
    {"class": "us_equity", "exchange": "OTC", "symbol": "OTCY", "status": "active", "attributes": []},
    {"class": "crypto", "exchange": "CRYPTO", "symbol": "BTC/USD", "status": "active", "attributes": []},
    {"class": "us_equity", "exchange": "NASDAQ", "symbol": "FUND", "status": "inactive", "attributes": []},
]


def read(source):
    options = checked_options(None)
    try:
        rows = read_securities(source, options)[["symbol", "listing", "round_lot", "etp", "test"]].tolist()
    finally:
        options.findings.warn()
    return {symbol.decode(): (listing.decode(), lot // 10**6, etp, test) for symbol, listing, lot, etp, test in rows}


@pytest.mark.parametrize("framed", [False, True])
def test_nasdaq_traders_two_directories(write, framed):
    given = [write("nasdaqlisted.txt", *NASDAQ_LISTED), write("otherlisted.txt", *OTHER_LISTED)]
    if framed:
        given = [pd.read_csv(path, sep="|", keep_default_na=False, na_values=[""]).iloc[:, ::-1] for path in given]
    assert read(given) == {
        "NA": ("Q", 40, -1, False),
        "FUND": ("Q", 100, 1, False),
        "TRY": ("Q", 100, -1, True),
        "XYZ PRA": ("N", 10, -1, False),
        "NOTE": ("P", 100, 1, False),
    }


def test_nasdaq_traders_joint_directory(write):
    header = "Nasdaq Traded|Symbol|Security Name|Listing Exchange|Market Category|ETF|Round Lot Size|CQS Symbol"
    path = write("nasdaqtraded.txt", header, "Y|ABCD|One|Q|G|N|100|", "Y|XYZ$A|Two|N| |N|10|XYZpA", NASDAQ_LISTED[-1])
    assert read(path) == {"ABCD": ("Q", 100, -1, False), "XYZ PRA": ("N", 10, -1, False)}


def test_both_on_the_command_line_and_in_a_backfill(cli, write, tmp_path):
    ticks = write(f"in/{DATE}.csv", HEADER, f"{DATE} 16:00:01,XYZpA,,25,10,6,N,1,", f"{DATE} 16:00:01,NA,,9,1,6,Q,1,")
    one = write("in/nasdaqlisted_20261218.txt", *NASDAQ_LISTED)
    other = write("in/otherlisted_20261218.txt", *OTHER_LISTED)
    closes = cli("close", ticks, "--securities", one, "--securities", other, "--complete").stdout
    assert "XYZ PRA,25.00,closing_auction" in closes
    assert "NA,9.00,closing_auction" in closes
    cli("backfill", ticks.parent, "-o", tmp_path / "out", "--complete", "--workers", 1)
    assert (tmp_path / "out" / f"{DATE}.csv").read_text() == closes
    assert "is also an input" in cli("close", ticks, "--securities", one, "--securities", other, "-o", other).stderr


def as_objects(rows):
    """As the clients give them, with enumerations for their words."""
    names = {name: name.replace("class", "asset_class") for row in rows for name in row}
    kind = dataclasses.make_dataclass("Row", [(name, object, None) for name in names.values()])
    words = enum.Enum("Word", {word.upper(): word for word in ("NYSE", "OTC", "us_equity", "inactive")}, type=str)
    enumerated = {word.value: word for word in words}
    return [kind(**{names[name]: enumerated.get(str(value), value) for name, value in row.items()}) for row in rows]


def pages(rows):
    return [{"results": rows[:1], "next_url": "more"}, {"results": rows[1:]}, {"status": "OK", "request_id": "1"}]


FORMS = {
    "rows": lambda rows, write: rows,
    "objects": lambda rows, write: iter(as_objects(rows)),
    "pages": lambda rows, write: pages(rows),
    "json": lambda rows, write: write("s.json", json.dumps(rows)),
    "files of pages": lambda rows, write: [write(f"{n}.json", json.dumps(one)) for n, one in enumerate(pages(rows))],
    "frame": lambda rows, write: pd.DataFrame(rows),
    "csv": lambda rows, write: write("s.csv", pd.DataFrame(as_objects(rows)).to_csv()),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("rows", "flags"), [(TICKERS, (-1, 1)), (ASSETS, (0, 0))], ids=["Polygon", "Alpaca"])
def test_tickers_and_assets(write, form, rows, flags):
    with pytest.warns(pyocp.DataWarning) as caught:
        found = read(FORMS[form](rows, write))
    assert found == {"XYZ PRA": ("N", 0, flags[0], False), "FUND": ("P", 0, flags[1], False)}
    assert [str(one.message).split(": ")[1] for one in caught] == [
        "set aside 1 row of OTC securities",
        "set aside 1 row of other assets than stocks",
        "set aside 1 row of inactive securities",
    ]


def test_tables_add_to_each_other_and_must_agree(write):
    path = write("otherlisted.txt", *OTHER_LISTED)
    engine = pyocp.Engine(DATE, securities=[path, {"symbol": ["XYZpA"], "listing": [""], "prior_close": [25]}])
    assert engine.reference_data("XYZpA") == {"listing": "NYSE", "prior_close": 25, "round_lot": 10}
    with pytest.raises(pyocp.DataError, match=r"row 0: NOTE has another listing at .*otherlisted.txt, line 3"):
        read([path, {"symbol": ["NOTE"], "listing": ["NYSE"]}])


@pytest.mark.parametrize("total", ["Total,,140", "Grand Total,2,140", "Total: 2", "TOTAL,,"])
def test_a_row_of_totals_is_set_aside(write, total):
    with pytest.warns(pyocp.DataWarning, match="set aside 1 row of totals: line 4"):
        assert list(read(write("s.csv", "symbol,listing,round_lot", "XYZ,N,100", "TOTAL,Q,40", total))) == [
            "XYZ",
            "TOTAL",
        ]


def test_a_master_row_that_is_listed_on_finra_is_set_aside(write):
    with pytest.warns(pyocp.DataWarning, match="set aside 1 row listed on FINRA.*ODD"):
        assert list(read(write("master.psv", "Symbol|Listed_Exchange", "ODD|D", "XYZ|N"))) == ["XYZ"]


def test_an_error_names_the_line_after_rows_are_set_aside(write):
    path = write("s.csv", "symbol,listing", "OTCY,OTC", "XYZ,LSE")
    with pytest.warns(pyocp.DataWarning), pytest.raises(pyocp.DataError, match="line 3, column 2"):
        read(path)


@pytest.mark.parametrize(
    "prior",
    [
        {"XYZ": 140.1, "ABC": None},
        pd.Series({"XYZ": 140.1, "ABC": None}),
        pd.Series([140.1], pd.Index(["XYZ"], name="ticker"), name="adj"),
        pd.Series([140.1], pd.MultiIndex.from_tuples([("2026-12-17", "XYZ")], names=["date", "symbol"])),
        [{"symbol": "XYZ", "close": 0.1 + 140.00000000001}],
    ],
)
def test_prior_closes_by_symbol(prior):
    engine = pyocp.Engine(DATE, securities={"XYZ": "NYSE"}, prior=prior)
    assert str(engine.reference_data("XYZ")["prior_close"]) == "140.10"


def test_a_real_directory(shared):
    found = read(shared / "data/directories/other-listed.csv.gz")
    assert Counter(listing for listing, *_ in found.values()) == {"N": 2918, "P": 2707, "Z": 1609, "A": 309}
    assert [found[symbol][2] for symbol in ("SPY", "BAR", "CBOE", "BAC PRP")] == [1, 1, -1, -1]

import csv
import datetime as dt
import json
from decimal import Decimal

import numpy as np
import pytest
from support import HEADER

import pyocp


@pytest.fixture
def closes(write):
    path = write(
        "ticks.csv",
        HEADER,
        "2026-12-17 12:00,B,,10,1,I,P,1,",
        "2026-12-17 16:15:01.5,B,,10.1,100,6,N,1,",
        *(f"2026-12-18 12:00,A,,7,1,I,D,{id}," for id in range(1, 100)),  # Among these, one unknown letter is rare.
        "2026-12-18 16:00:02,B,,0.000001,100,6,N,1,",
        "2026-12-18 12:00,A,,7,1,I?,P,1,",
    )
    with pytest.warns(pyocp.DataWarning) as caught:
        closes = pyocp.official_closes(path, listing="N", complete=True)
    assert [warning.message.reason for warning in caught] == ["unknown_condition", "far_from_prior"]
    return closes


def test_indexing(closes):
    assert [(close.date.day, close.symbol) for close in closes] == [(17, "B"), (18, "A"), (18, "B")]
    assert closes[-1] == closes["2026-12-18", "B"] == closes[dt.date(2026, 12, 18), "B"]
    assert closes["A"] == closes[1]
    assert ("A" in closes, "C" in closes, closes[0] in closes, len(closes)) == (True, False, True, 3)
    with pytest.raises(KeyError, match="closes on 2 days"):
        closes["B"]
    with pytest.raises(IndexError):
        closes[3]


def test_csv(closes, tmp_path):
    rule = "NYSE Rule 123C(1)(e)(i),NYSE"
    assert closes.to_csv(tmp_path / "out.csv").splitlines() == [
        "date,symbol,price,method,rule,listing,computed,published,as_of,notes,"
        "short_sale_trigger,short_sale_restricted_until,status,reasons",
        f"2026-12-17,B,10.10,closing_auction,{rule},10.10,,2026-12-17T16:15:01.5-05:00,,9.09,,final,",
        f"2026-12-18,A,,none,{rule},,,2026-12-18T16:15:00-05:00,"
        "trades with unknown sale conditions were left out,,,doubtful,unknown_condition",
        f"2026-12-18,B,0.000001,closing_auction,{rule},0.000001,,2026-12-18T16:15:00-05:00,"
        '"it is far from its prior close: if it had a split or dividend, give actions=",'
        ",2026-12-21,final,far_from_prior",
    ]
    assert (tmp_path / "out.csv").read_text() == closes.to_csv()


def test_a_note_with_commas_stays_one_cell():
    engine = pyocp.Engine("2026-12-18")
    engine.add_security("XYZ", listing="NYSE", prior_close=10)
    engine.declare_impaired("NYSE", at="14:00")
    closes = engine.official_closes()
    (row,) = csv.DictReader(closes.to_csv().splitlines())
    assert "NYSE Arca, the alternate exchange, has no official close" in row["notes"]
    assert (row["notes"], row["short_sale_trigger"]) == ("; ".join(closes[0].notes), "9.00")


def test_json(closes):
    rows = json.loads(closes.to_json(), parse_float=Decimal)
    assert [row["price"] for row in rows] == [Decimal("10.10"), None, Decimal("0.000001")]
    assert [len(row["notes"]) for row in rows] == [0, 1, 1]
    assert ",".join(rows[0]) == closes.to_csv().partition("\n")[0]


def test_numpy(closes):
    table = closes.to_numpy()
    assert table["price_e6"].tolist() == [10_100_000, 0, 1]
    assert table["as_of"][0] == np.datetime64("2026-12-17T21:15:01.5")

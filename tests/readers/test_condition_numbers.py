"""Two of a vendor's numbers may stand for one letter, which must not look like a misprint."""

import itertools
import json
import warnings

import pytest
from support import DATE, at

import pyocp
from pyocp.readers.vendors import lean, polygon
from pyocp.rules.tape_signs import Tally


def twins(letters):
    pairs = itertools.combinations(range(len(letters)), 2)
    return [(one, other) for one, other in pairs if letters[one] == letters[other] not in " ?"]


def misprints(ticks):
    engine = pyocp.Engine(DATE)
    engine.ingest(ticks)
    assert engine.stats()["trades"]
    return Tally(*engine._day.book.tally(0, 0)).misprints


@pytest.mark.parametrize("ids", twins(polygon.CONDITIONS))
def test_polygons_ids(write, ids):
    row = {"ticker": "XYZ", "sip_timestamp": at(15), "price": 10, "size": 100, "exchange": 10, "correction": 0}
    row["conditions"] = [*ids, 41]
    flat = write("t.csv", ",".join(row), f'XYZ,{at(15)},10,100,10,0,"{ids[0]},{ids[1]},41"')
    page = {"ticker": "XYZ", "results": [row] * 50}
    for ticks in (flat, [row], page, write("p.json", json.dumps(page))):
        assert misprints(ticks) == 0


@pytest.mark.parametrize("bits", twins(lean.TABLE.condition_letters))
def test_leans_bits(write, bits):
    assert misprints(write("20261218_xyz_Trade_Tick.csv", f"1,100000,100,N,{1 << bits[0] | 1 << bits[1]:x},0")) == 0


@pytest.mark.parametrize("pattern", ["lean/*/*trade.zip", "polygon/XLE_trades_page_1.json"])
def test_real_files_are_not_in_other_codes(shared, pattern):
    paths = sorted((shared / "data").glob(pattern))
    assert paths
    for path in paths:
        with warnings.catch_warnings(record=True, action="always"):
            closes = pyocp.official_closes(path, listing="P")
        assert not {"other_codes", "impossible_conditions"} & {reason for close in closes for reason in close.reasons}

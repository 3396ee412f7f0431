"""Telling a repeat from a trade that only looks like another, where ids are missing."""

import functools
import json

import numpy as np
import pytest
import vendors
from support import DATE, at
from vendors import json_lines, outcomes, table

import pyocp

COLUMNS = {"time": [at(15)], "symbol": ["XYZ"], "price": [10], "size": [100], "conditions": [""], "exchange": ["N"]}


@pytest.mark.parametrize("form", [dict, lambda columns: np.rec.fromarrays(columns.values(), names=list(columns))])
def test_columns_with_no_ids_are_refused_as_files_are(form):
    with pytest.raises(pyocp.DataError, match="dedupe=True needs trade ids"):
        pyocp.official_closes([form(COLUMNS), form(COLUMNS)], dedupe=True)
    with pytest.raises(pyocp.DataError, match="dedupe=True needs trade ids"):
        pyocp.Engine(DATE, dedupe=True).ingest(form(COLUMNS))


@pytest.mark.parametrize("column", ["id", "sequence"])
def test_columns_with_ids_or_sequence_numbers_count_once(column):
    with pytest.warns(pyocp.DataWarning, match="1 tick repeated another"):
        pyocp.official_closes([COLUMNS | {column: [1]}] * 2, dedupe=True, listing="N")


def test_polygons_trades_with_no_id_are_told_apart_by_sequence_number_in_every_form(write):
    """The third has an id that is the first's sequence number."""
    keys = [("", 7), ("", 8), ("7", 9)]
    messages = [{"ev": "T", "sym": "XYZ", "t": at(15) // 10**6, "p": 10, "s": 100, "x": 10} for _ in keys]
    messages = [message | {"i": id, "q": number} for message, (id, number) in zip(messages, keys, strict=True)]
    row = {"ticker": "XYZ", "sip_timestamp": at(15), "price": 10, "size": 100, "exchange": 10, "conditions": None}
    rows = [row | {"correction": 0, "id": id, "sequence_number": number} for id, number in keys]
    engine = pyocp.Engine(DATE, dedupe=True)
    pyocp.feed_message(engine, messages * 2)
    for text in (json_lines(messages), json_lines(rows), json.dumps({"ticker": "XYZ", "results": rows}), table(rows)):
        engine.ingest(write("t", text.encode()))
    assert (engine.stats()["trades"], engine.stats()["duplicates"]) == (3, 15)


@pytest.mark.parametrize("as_of", [None, "16:15"])
def test_amended_trades_with_no_id_count_once(write, as_of):
    rows = [row | {"id": ""} for row in vendors.polygon_rows()]
    flat = table([row | {"conditions": ",".join(map(str, row["conditions"]))} for row in rows])
    paths = [write("a.csv", flat), write("b.csv", flat), write("c.jsonl", json_lines(rows))]
    with pytest.warns(pyocp.DataWarning, match="ticks repeated another"):
        found = outcomes(functools.partial(pyocp.official_closes, paths, dedupe=True, as_of=as_of))
    assert found == vendors.expected(vendors.TRADES if as_of else vendors.TICKS)

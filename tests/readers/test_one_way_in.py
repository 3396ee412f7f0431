"""A row means the same however it arrives."""

import datetime as dt
import io
import random
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATE, at, prices
from vendors import json_lines, table
from ways_in import FORMS, columns_of, outcome, whole_tape

import pyocp
from pyocp.readers.frames.own_columns import in_place

ROW = {"time": at(15, 56), "symbol": "XYZ", "price": 10, "size": 100, "conditions": "", "exchange": "N", "id": 1}
UTC_TIME = dt.datetime(2026, 12, 18, 20, 57, tzinfo=dt.UTC)
# By column: the usual values, then odd ones that a file may have, and then bad ones.
VALUES = {
    "time": (
        [at(15, 54), at(15, 56), at(15, 58) + 7, at(16)],
        [at(15, 57) // 10**6, at(15, 57) // 10**9, str(at(15, 59)), "15:57", " 3:58:01 PM", UTC_TIME, at(-9)],
        [None, 5, "noon", "25:00", float(at(15)), -1],
    ),
    "symbol": (["XYZ", "ABC"], ["BRK.B", "BCpC", "xyz", " XYZ ", "NA", "LONGSYMBOL"], [None, "", "=1", "É", "A" * 17]),
    "price": (
        [10, 11, 12],
        [10.25, 0.1 + 0.2, "$1,234.50", "10.5", " 9 ", "1e1", Decimal("10.000001"), 0, 9999999.999999],
        [None, float("nan"), -1, -0.5, "ten", "10.0000001", 10**7, 10**30, float("inf"), "1,23,4", True],
    ),
    "size": ([100, 200], [0.5, "100.0", 0, "1,000,000", 4_999_999_999], [None, -100, 5 * 10**9, "lots"]),
    "conditions": (
        ["", "@", "F", "I", "6", "M"],
        [None, "i", "@ TI", "@,F", "NA", "null", "-", ["@", "I"], ["N", "A"], [], "?", "F   I", "4"],
        ["@FTIX", [12, 37], "12,37"],
    ),
    "exchange": (["N", "P", "D"], ["n", "XNYS", "Nasdaq", " P", "OTC"], [None, "", "Moon", "?", 11]),
    "id": ([1, 2, 3], [None, 0, -5, "2", 2**63 + 1], [2**64, 1.5]),
    "action": (["trade", "trade", "trade", "bust", "correct"], [None, "", "BUST", "2", " trade"], ["cancel", 3]),
    "new_id": ([0, 4], [None, "3"], [2**64]),
    "facility": (["", "Q"], [None, "q", " ", "NA"], ["QQ", "1"]),
    "tape": (["", "A"], [None, "a", "1", "0", "O"], ["X", "AB"]),
    "suffix": ([""], [None, "B", "pra", "NA"], ["=,", "B" * 16]),
    "date": ([DATE], ["20261218", "2026-12-17", "12/18/2026"], [None, "someday"]),
    "correction": (["00"], [None, 0, "08", 7, "canceled"], [3, "gone"]),
    "u": ([None], ["canceled", "incorrect"], []),
}


def some_rows(rng):
    """Most tables have one odd column or none, so that the quick loops are tried too."""
    optional = [name for name in VALUES if name not in ROW and rng.random() < 0.25]
    names = [*ROW, *(name for name in optional if name != "u" or "correction" not in optional)]
    odd = rng.sample(names, rng.choice([0, 1, 1, 2, len(names)]))
    rows = [
        {name: rng.choice(VALUES[name][name in odd and rng.random() < 0.7]) for name in names}
        for _ in range(rng.randint(1, 6))
    ]
    if rng.random() < 0.3 and (bad := VALUES[name := rng.choice(names)][2]):
        rng.choice(rows)[name] = rng.choice(bad)
    return rows


def has_bad_id(row):
    return row["id"] in VALUES["id"][2] or row.get("new_id") in VALUES["new_id"][2]


@given(st.integers(0, 2**32))
def test_every_way_in_gives_the_same_closes_or_refuses(seed):
    for rng in map(random.Random, range(seed, seed + 3)):
        rows = some_rows(rng)
        live = {name: outcome(lambda engine: engine.ingest(form(rows))) for name, form in FORMS.items()}  # noqa: B023
        live["feed_message"] = outcome(lambda engine: pyocp.feed_message(engine, rows))  # noqa: B023
        assert live == dict.fromkeys(live, live["CSV"]), rows
        if "action" not in rows[0] and live["CSV"] is None and any(map(has_bad_id, rows)):
            continue  # Where nothing can be amended, official_closes need not read the ids.
        whole = {name: whole_tape(form(rows)) for name, form in FORMS.items()}
        assert whole == dict.fromkeys(whole, whole["CSV"]), rows


def test_the_generated_rows_are_both_taken_and_refused_and_some_are_read_in_place():
    tables = [some_rows(random.Random(seed)) for seed in range(200)]
    taken = sum(outcome(lambda engine: engine.ingest(rows)) is not None for rows in tables)  # noqa: B023
    assert 100 < taken < 170
    assert sum(in_place(FORMS["exact dtypes"](rows), dedupe=False) is not None for rows in tables) > 10


ARGUMENTS = [(name, value) for name in [*ROW, "facility"] for values in VALUES[name] for value in values]


@pytest.mark.parametrize(("name", "value"), ARGUMENTS)
def test_a_call_reads_a_value_as_a_file_does(name, value):
    """A call is stricter about times, symbols, exchanges and ids, since nothing around it says what is meant."""
    row = ROW | {name: value}
    called, read = outcome(lambda engine: engine.trade(**row)), outcome(lambda engine: engine.ingest([row]))
    assert called == read or (called is None and name in ("time", "symbol", "exchange", "id"))


POLYGON = {"ticker": "XYZ", "sip_timestamp": at(15, 56), "price": 10, "size": 100, "exchange": 10, "conditions": []}
POLYGON |= {"id": "1", "trf_id": 0, "tape": 1, "correction": 0}
ALPACA = {"S": "XYZ", "t": "2026-12-18T20:56:00Z", "p": 10, "s": 100, "x": "N", "c": [" "], "i": 1, "z": "A", "u": None}
VENDORS_VALUES = [
    *((POLYGON, "conditions", one) for one in ([37], [8, 19], [2, 7, 8, 19, 12], ["14.0"], "12,37", None, [99], ["F"])),
    *((POLYGON, "exchange", one) for one in (4, "11", 11.0, "P", 62, 99, None)),
    *((POLYGON, "tape", one) for one in (3, "2", 0, None, 4, "C")),
    *((POLYGON, "trf_id", one) for one in (202, None, 7)),
    *((POLYGON, "correction", one) for one in (8, "7", None, 5)),
    *((POLYGON, "price", one) for one in ("$10.50", 10.25, -1)),
    *((ALPACA, "c", one) for one in (["I"], ["i"], ["N", "A"], "@I", None, [12, 37], [*"@FTIX"])),
    *((ALPACA, "x", one) for one in ("p", "XNYS", "Moon")),
    *((ALPACA, "z", one) for one in ("C", "c", "O", "X")),
    *((ALPACA, "u", one) for one in ("canceled", "gone")),
]


@pytest.mark.parametrize(("usual", "key", "value"), VENDORS_VALUES)
def test_a_vendors_json_is_read_as_its_flat_file_is(usual, key, value):
    row = usual | {key: value}
    cells = {name: "" if one is None else one for name, one in row.items()}
    expected = outcome(lambda engine: engine.ingest(io.BytesIO(table([cells]).encode())))
    short = {"ticker": "sym", "sip_timestamp": "t", "price": "p", "size": "s", "exchange": "x", "conditions": "c"}
    short |= {"id": "i", "trf_id": "trfi", "tape": "z"}
    message = {"T": "t"} | row if usual is ALPACA else {"ev": "T"} | {short.get(k, k): one for k, one in row.items()}
    for one in (row, message):
        assert outcome(lambda engine: engine.ingest([one])) == expected  # noqa: B023
        assert outcome(lambda engine: engine.ingest(io.BytesIO(json_lines([one]).encode()))) == expected  # noqa: B023
        assert outcome(lambda engine: pyocp.feed_message(engine, one)) == expected  # noqa: B023


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"symbol": "BRK", "suffix": "B"}, {"BRK B": "11.00", "XYZ": "10.00"}),
        ({"date": "2026-12-17", "time": "15:59"}, {"XYZ": "10.00"}),
        ({"u": "canceled"}, {"XYZ": "10.00"}),
        ({"id": "A-17"}, {"XYZ": "11.00"}),
    ],
)
def test_feed_message_reads_all_of_a_dictionary(change, expected):
    engine = pyocp.Engine(DATE, listing="N")
    assert pyocp.feed_message(engine, [ROW, ROW | {"time": at(15, 59), "price": 11, "id": 2} | change]) == 2
    assert prices(engine.official_closes()) == expected


def test_a_refused_message_names_no_option_that_feed_message_lacks():
    with pytest.raises(pyocp.DataError, match=r"column price: '-1' is negative$"):
        pyocp.feed_message(pyocp.Engine(DATE), ROW | {"price": -1})


def test_a_mapping_may_have_milliseconds_and_dollar_signs():
    columns = columns_of([ROW | {"time": at(15, 56) // 10**6, "price": "$1,234.50"}])
    assert prices(pyocp.official_closes(columns, listing="N")) == {"XYZ": "1234.50"}


NAIVE = pd.Series([UTC_TIME.replace(tzinfo=None)])


def polars_times():
    series = pl.Series(NAIVE.to_numpy())
    try:
        pa.chunked_array(series)
    except OSError:
        pytest.skip("this version of Polars cannot export a series of times as an Arrow stream")
    return series


@pytest.mark.parametrize(
    "make",
    [
        lambda others: others | {"time": NAIVE.astype("category")},
        lambda others: others | {"time": pd.Categorical(NAIVE.astype(object))},
        lambda others: others | {"time": NAIVE.to_numpy().astype("M8[m]")},
        lambda others: others | {"time": polars_times()},
        lambda others: others | {"time": pa.array(NAIVE).dictionary_encode()},
        lambda others: others | {"time": list(NAIVE.to_numpy())},
        lambda others: pd.DataFrame(others | {"time": NAIVE.astype("category")}),
        lambda others: pd.DataFrame(others | {"time": NAIVE.astype(pd.ArrowDtype(pa.timestamp("us")))}),
        lambda others: pa.table(others | {"time": pa.array(NAIVE).dictionary_encode()}),
    ],
)
def test_times_with_no_zone_are_refused_however_they_are_held(make):
    given = make(columns_of([ROW]))
    with pytest.raises(pyocp.DataError, match="no time zone"):
        pyocp.official_closes(given, listing="N")
    assert pyocp.official_closes(given, listing="N", timezone="UTC")["XYZ"].as_of == UTC_TIME


def with_a_null_row():
    rows = [ROW | {"time": at(15, minute), "price": minute} for minute in (50, 51, 52, 53)]
    columns = pa.table(columns_of(rows)).to_batches()[0].columns
    return pa.chunked_array([pa.StructArray.from_arrays(columns, list(ROW), mask=pa.array([False] * 3 + [True]))[1:]])


# Polars is given a copy, because its older versions export a sliced table with columns that are too short.
@pytest.mark.parametrize("form", [lambda stream: stream, lambda stream: pl.from_arrow(pa.concat_arrays(stream.chunks))])
def test_a_null_row_is_a_bad_row(form):
    with pytest.raises(pyocp.DataError, match="row 2: the row is null"):
        pyocp.official_closes(form(with_a_null_row()), listing="N")
    with pytest.warns(pyocp.DataWarning, match="skipped 1 bad row"):
        close = pyocp.official_closes(form(with_a_null_row()), listing="N", skip_bad_rows=True)["XYZ"]
    assert close.price == 52
    assert close.status != "final"


def test_a_null_row_of_reference_data_is_refused():
    rows = pa.StructArray.from_arrays([["XYZ", "ABC"], ["N", "Q"]], ["symbol", "listing"], mask=pa.array([False, True]))
    with pytest.raises(pyocp.DataError, match="row 1: the row is null"):
        pyocp.official_closes([ROW], securities=pa.chunked_array([rows]))


@pytest.mark.parametrize("good_batches", [0, 1])
def test_an_error_in_a_stream_is_a_data_error(good_batches):
    batch = pa.record_batch(columns_of([ROW]))

    def batches():
        yield from [batch] * good_batches
        raise OSError("the connection was reset")

    engine = pyocp.Engine(DATE)
    with pytest.raises(pyocp.DataError, match=r"the table: the Arrow stream failed: .*the connection was reset"):
        engine.ingest(pa.RecordBatchReader.from_batches(batch.schema, batches()))
    assert engine.stats()["ticks"] == 0


@pytest.mark.parametrize("width", [1, 3, 7, 8, 9, 16, 20])
def test_numpys_bytes_of_any_width(width):
    symbols = [symbol[:width] for symbol in ("A", "ABCDEFG", "ABCDEFGH", "ABCDEFGHI", "ABCDEFGHIJKLMNOP")] * 4
    columns = columns_of([ROW] * len(symbols)) | {"symbol": np.array(symbols, f"S{width}")}
    assert prices(pyocp.official_closes(columns, listing="N")).keys() == set(symbols)


def test_a_masked_value_is_missing():
    with pytest.raises(pyocp.DataError, match="row 1, column price: '' is empty"):
        pyocp.official_closes(columns_of([ROW, ROW]) | {"price": np.ma.array([10, 11], mask=[False, True])})

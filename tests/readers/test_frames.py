"""Data frames, in through the Arrow stream interface and out again."""

import datetime as dt
import functools
import io
from decimal import Decimal
from unittest import mock

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import vendors
from support import DATE, at, dollars, prices
from vendors import outcomes

import pyocp
from pyocp import _kernel

EXPECTED = vendors.expected()
OWN = pa.Table.from_pylist([t._asdict() | {"price": t.price / 1e6, "size": t.size // 10**6} for t in vendors.TICKS])


def typed(rows):
    """With the types that a library would infer from a file."""
    return pl.read_csv(io.StringIO(vendors.table(rows)), try_parse_dates=True, infer_schema_length=None).to_arrow()


TABLES = {
    "pyocp": OWN,
    "TAQ": typed(vendors.taq_rows()),
    "TAQ export": typed(vendors.taq_export_rows()),
    "WRDS": typed(vendors.wrds_rows()),
    "Polygon": pa.Table.from_pylist(vendors.polygon_rows()),
    "Alpaca": pa.Table.from_pylist(
        [
            {"symbol": t.symbol, "timestamp": pd.Timestamp(t.time, tz="UTC"), "exchange": t.exchange, "id": t.id}
            | {"price": t.price / 1e6, "size": t.size / 1e6, "conditions": list(vendors.letters(t))}
            | {"u": {1: "corrected", 8: "canceled"}.get(code)}
            for t, code, _ in vendors.coded_rows()
            if code < 10
        ]
    ),
}
LIBRARIES = {
    "pyarrow": lambda table: table,
    "pyarrow in slices": lambda table: pa.Table.from_batches(table.to_batches(37)),
    "pyarrow reader": lambda table: table.to_reader(50),
    "pandas": lambda table: table.to_pandas(),
    "pandas with an index": lambda table: table.to_pandas().set_index(table.column_names[:2]),
    "pandas with mixed types": lambda table: table.to_pandas().assign(note=[1, *["x"] * (len(table) - 1)]),
    "Polars": pl.from_arrow,
    "lazy Polars": lambda table: pl.from_arrow(table).lazy(),
    "DuckDB": duckdb.from_arrow,
    "DuckDB in halves": lambda table: [duckdb.from_arrow(table[:99]), duckdb.from_arrow(table[99:])],
    "lists": lambda table: table.to_pydict(),
}


def closes_of(make, **given):
    return outcomes(lambda **options: pyocp.official_closes(make(), date=DATE, **given, **options))


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("format", TABLES)
def test_every_library_and_set_of_columns(library, format):
    assert closes_of(functools.partial(LIBRARIES[library], TABLES[format])) == EXPECTED


def changed(name, convert):
    return OWN.set_column(OWN.column_names.index(name), name, convert(OWN[name]))


def each(convert, type=None):
    return lambda column: pa.array([convert(value) for value in column.to_pylist()], type)


def stamps(unit, zone):
    return lambda column: column.cast(pa.timestamp("ns", zone)).cast(pa.timestamp(unit, zone))


def coded(width, values=None):
    return lambda column: (
        each(lambda value: value or None)(column).dictionary_encode().cast(pa.dictionary(width, values or pa.string()))
    )


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        ("time", stamps("ns", "America/New_York")),
        ("time", stamps("us", "Asia/Tokyo")),
        ("time", stamps("ms", "UTC")),
        ("time", each(lambda time: time // 10**6)),
        ("time", each(lambda time: time / 10**9)),
        ("time", each(vendors.utc)),
        ("time", each(lambda time: vendors.eastern(time).time())),
        ("time", each(lambda time: vendors.eastern(time) - dt.datetime(2026, 12, 18))),
        ("price", each(lambda price: dollars(round(price * 1e6)), pa.decimal128(13, 6))),
        ("price", each(lambda price: dollars(round(price * 1e6)), pa.decimal128(38, 20))),
        ("price", each(lambda price: dollars(round(price * 1e6)), pa.decimal64(12, 4))),
        ("price", each(lambda price: f"${price:,}")),
        ("price", each(lambda price: price * (1 + 1e-15))),
        ("size", lambda column: column.cast(pa.float32())),
        ("size", lambda column: column.cast(pa.int16())),
        ("size", lambda column: column.dictionary_encode()),
        ("symbol", coded(pa.int8())),
        ("symbol", coded(pa.uint64(), pa.large_string())),
        ("symbol", lambda column: column.cast(pa.string_view())),
        ("symbol", each(lambda symbol: f" {symbol.lower():<20}", pa.string_view())),
        ("symbol", lambda column: column.cast(pa.binary())),
        ("conditions", coded(pa.int32())),
        ("conditions", each(lambda text: text or None)),
        ("conditions", each(lambda text: text or "NA")),
        ("conditions", each(list, pa.large_list(pa.string_view()))),
        ("exchange", each(lambda letter: {"N": "XNYS", "Q": "t"}.get(letter, letter))),
        ("id", lambda column: column.cast(pa.float64())),
        ("id", lambda column: column.cast(pa.string())),
        ("new_id", each(lambda id: id or None)),
        ("new_id", lambda column: pa.nulls(len(column))),
        ("action", each(lambda action: None if action == "trade" else action.upper())),
    ],
)
def test_types_of_column(name, convert):
    table = changed(name, convert)
    assert closes_of(lambda: [table[:101], table[101:]]) == EXPECTED


def test_pyocps_own_columns_are_read_in_place():
    frame = pl.from_arrow(OWN).with_columns(
        pl.col("symbol").cast(pl.Categorical), pl.col("time").cast(pl.Datetime("ns", "UTC"))
    )
    with mock.patch("pyocp.readers.text.parser.Rows.parse", side_effect=AssertionError):
        assert closes_of(lambda: frame) == closes_of(frame.to_pandas) == EXPECTED


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (pa.array([1, 2, 3, None, -5], pa.int32()), [0, 2, 0, 0, 2**64 - 5]),
        (pa.array([1, 2**63 + 1, 3, 4, 5], pa.uint64()), [0, 2**63 + 1, 0, 4, 5]),
        (pa.array([1.0, 2.0, 3.0, None, 5.0]), [0, 2, 0, 0, 5]),
        (pa.array(["1", "2", "3", None, "x" * 30]), [0, 2, 0, 0, _kernel.text_id(b"x" * 30)]),
        (pa.array(["1", "2", "3", "", "5"], pa.string_view()), [0, 2, 0, 0, 5]),
        (pa.array(["9", "8", "7", "6", "5"]).dictionary_encode(), [0, 8, 0, 6, 5]),
        (pa.array([{"a": 1}] * 5), [0] * 5),
    ],
)
def test_only_closing_prints_keep_their_ids_when_none_is_amended(ids, expected):
    table = OWN[:5].drop_columns(["id", "action", "conditions"]).append_column("id", ids)
    table = table.append_column("conditions", pa.array(["", "6", "M", "@6 X", "6"]))
    with mock.patch("pyocp.readers.text.parser.Rows.parse", side_effect=AssertionError):
        whole, rest, none = vendors.read([table, table[1:], table[:1]], read_ids=False).batches
    assert [list(one.columns["id"]) for one in (whole, rest, none)] == [expected, expected[1:], [0]]


@pytest.mark.parametrize("library", ["pyarrow", "pandas with mixed types", "lists"])
@pytest.mark.parametrize(
    ("zone", "hours"), [("UTC", 0), ("Eastern", -5), ("America/Chicago", -6), ("Asia/Kolkata", 5.5)]
)
def test_times_without_a_zone_need_one(library, zone, hours):
    table = changed("time", each(lambda time: time + int(hours * 3600) * 10**9, pa.timestamp("ns")))
    make = functools.partial(LIBRARIES[library], table)
    with pytest.raises(pyocp.DataError, match="no time zone"):
        closes_of(make)
    assert closes_of(make, timezone=zone) == EXPECTED


@pytest.mark.parametrize("library", ["pyarrow in slices", "pandas", "pandas with mixed types", "Polars", "DuckDB"])
@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("price", None, "column price: '' is empty"),
        ("price", float("nan"), "column price: '' is empty"),
        ("price", -1.5, "column price: '-1.5' is negative"),
        ("price", float("inf"), "column price: 'inf' is not a finite number"),
        ("time", 5, "column time: '5' is not epoch"),
        ("symbol", None, "column symbol: '' is empty .pandas reads the symbol NA"),
        ("symbol", "=A1", "column symbol: '=A1' is not a symbol"),
        ("exchange", "?", "column exchange: '.' is not a tape letter"),
    ],
)
def test_a_bad_value_names_its_row_and_changes_nothing(library, name, value, message):
    values = OWN[name].to_pylist()
    frame = functools.partial(
        LIBRARIES[library], changed(name, lambda _: pa.array([*values[:200], value, *values[201:]]))
    )
    engine = pyocp.Engine(DATE)
    with pytest.raises(pyocp.DataError, match=f"row 200, {message}"):
        engine.ingest(frame())
    assert engine.stats()["ticks"] == 0
    with pytest.warns(pyocp.DataWarning, match=f"skipped 1 bad row: the table, row 200, {message}"):
        engine.ingest(frame(), skip_bad_rows=True)
    assert engine.stats()["ticks"] == len(OWN) - 1


def test_a_refusal_in_a_later_batch_undoes_nothing():
    scaled = OWN.drop_columns("price").append_column("price_e6", pa.array([1] * (len(OWN) - 1) + [-1]))
    engine = pyocp.Engine(DATE)
    with pytest.raises(pyocp.DataError, match=f"row {len(OWN) - 1}, column price_e6: '-1' is negative"):
        engine.ingest(pa.Table.from_batches(scaled.to_batches(50)))
    assert engine.stats()["ticks"] == 0


@pytest.mark.parametrize(
    ("name", "convert", "message"),
    [
        ("price", each(lambda price: {"a": price}), "column price: its Arrow type"),
        ("id", each(lambda id: float(id + 2**60)), "column id: '1.15.*e.18' is not a 64-bit integer"),
    ],
)
def test_a_type_that_cannot_hold_the_values(name, convert, message):
    with pytest.raises(pyocp.DataError, match=message):
        closes_of(lambda: changed(name, convert))


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pa.table])
def test_single_precision_prices_keep_their_digits(form):
    columns = {"ts": [at(16)], "px": np.array([157.04], "f4"), "size": [100], "conditions": ["6"], "exchange": ["N"]}
    closes = pyocp.official_closes(form(columns), columns="time=ts,price=px", ticker="XYZ", listing="N")
    assert prices(closes) == {"XYZ": "157.04"}


@pytest.mark.parametrize("library", ["pyarrow", "pandas with an index", "Polars", "DuckDB"])
def test_reference_data_as_a_frame(library):
    securities = pa.table(
        {"symbol": ["NA", "B.A"], "listing": ["N", "Q"], "prior_close": [1.5, None], "etp": [True, None]}
    )
    prior = pa.table({"date": [dt.date(2026, 12, 17)], "symbol": ["B A"], "price": [Decimal("2.25")]})
    make = LIBRARIES[library]
    closes = pyocp.official_closes(OWN[:0], date=DATE, securities=make(securities), prior=make(prior))
    assert prices(closes) == {"B A": "2.25", "NA": "1.50"}


def test_closes_are_an_arrow_stream():
    engine = pyocp.Engine(DATE)
    assert pa.table(engine.official_closes()).num_rows == 0
    engine.add_security("XYZ", "NYSE", prior_close="9999999.999999")
    engine.trade("ABC", "16:00:01", 1, 1, "", "P")
    closes = engine.official_closes()
    table = pa.table(closes)
    table.validate(full=True)
    assert table.to_pylist() == [
        {name: getattr(close, name) or None for name in table.column_names}
        | {"notes": "; ".join(close.notes), "reasons": "; ".join(close.reasons)}
        for close in closes
    ]
    expected = [None, Decimal("9999999.999999")]
    assert pl.DataFrame(closes)["price"].to_list() == expected
    assert [price for (price,) in duckdb.sql("SELECT price FROM closes").fetchall()] == expected

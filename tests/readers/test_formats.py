"""One synthetic day gives the same closes in every format and container."""

import csv
import functools
import gzip
import io
import json
import re
import subprocess
import sys
from unittest import mock

import pandas as pd
import pytest
import vendors
from support import DATE, TAQ_NAME, prices
from vendors import json_lines, outcomes, table, zipped

import pyocp

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

EXPECTED = vendors.expected()
OWN = table(vendors.own_rows())
FILES = {
    "pyocp": {"ticks.csv": OWN},
    "pyocp as JSON": {"t.json": json.dumps(vendors.own_rows())},
    "pyocp as sparse JSON Lines": {
        "t": json_lines({k: v for k, v in r.items() if v != "trade"} for r in vendors.own_rows())
    },
    "Daily TAQ": {TAQ_NAME: table(vendors.taq_rows(), "|") + f"END|20261218|{len(vendors.taq_rows())}\n"},
    "TAQ export": {"export.csv": table(vendors.taq_export_rows())},
    "WRDS": {"wrds.csv": table(vendors.wrds_rows())},
    "monthly TAQ": {"ct.csv": table(vendors.monthly_rows())},
    "Polygon flat file": {f"{DATE}.csv": vendors.polygon_flat()},
    "Polygon pages": vendors.polygon_pages(),
    "Polygon rows": {"rows.jsonl": json_lines(vendors.polygon_rows())},
    "Polygon stream": {"stream.jsonl": json_lines([message] for message in vendors.polygon_messages())},
    "Alpaca page": {"trades.json": vendors.alpaca_page()},
    "Alpaca stream": {"stream.jsonl": json_lines(vendors.alpaca_messages())},
    "Lean": vendors.lean_zips(),
    "older Lean": vendors.lean_zips(old=True),
    "Parquet": {"t.parquet": pd.DataFrame(vendors.polygon_rows()).to_parquet()},
}

# Nothing shows that these hold all of some symbol's rows. An export has no END line, so its last symbol may be cut.
# The others have a download for each symbol, and some have no row after the wait. Lean has no rows for amendments.
EARLY = sorted(set(vendors.LISTINGS) - {tick.symbol for tick in vendors.TRADES if tick.time >= vendors.at(16, 15)})
STOP_EARLY = {"TAQ export": ["TRUE"], "Polygon pages": ["NA"], "Lean": EARLY, "older Lean": EARLY}


def closes_of(ticks, **options):
    return outcomes(functools.partial(pyocp.official_closes, ticks, **options))


def test_the_day_is_worth_comparing():
    assert {method for *_, method in EXPECTED} == {"closing_auction", "last_sale", "vwap"}
    assert sum(a != b for a, b in zip(EXPECTED, vendors.expected(vendors.TRADES), strict=True)) >= 5


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("format", FILES)
def test_every_format(write_all, format, threads):
    with mock.patch("pyocp.readers.text.delimited.BYTES_FOR_A_THREAD", 100):
        assert closes_of(write_all(FILES[format]), threads=threads, complete=format in STOP_EARLY) == EXPECTED


@pytest.mark.parametrize("format", STOP_EARLY)
def test_a_last_symbol_that_stops_early_is_provisional(write_all, format):
    options = {"securities": vendors.SECURITIES, "impaired": "NYSE,Arca,Nasdaq", "at": "15:30"}
    with pytest.warns(pyocp.DataWarning, match="a file stops at or before these securities"):
        closes = pyocp.official_closes(write_all(FILES[format]), **options)
    assert [(close.date, close.symbol, close.price, close.method) for close in closes] == EXPECTED[7:]
    unsure = {close.symbol: close.status for close in closes if close.status != "final"}
    assert unsure == dict.fromkeys(STOP_EARLY[format], "provisional")


@pytest.mark.parametrize("format", FILES)
def test_every_format_into_a_live_engine(write_all, format):
    def closes(securities, impaired=None, at=None):
        engine = pyocp.Engine(DATE)
        engine.ingest(write_all(FILES[format]))
        for symbol, listing in vendors.LISTINGS.items():
            engine.add_security(symbol, listing)
        for exchange in impaired.split(",") if impaired else ():
            engine.declare_impaired(exchange, at)
        return engine.official_closes()

    assert outcomes(closes) == EXPECTED


@pytest.mark.parametrize(
    "format", ["Daily TAQ", "WRDS", "Polygon flat file", "Polygon pages", "Alpaca stream", "Parquet"]
)
def test_as_of_a_time_before_the_amendments(write_all, format):
    assert closes_of(write_all(FILES[format]), as_of="16:15", complete=format in STOP_EARLY) == vendors.expected(
        vendors.TRADES
    )


@pytest.mark.parametrize("format", ["pyocp", "Daily TAQ", "Polygon pages", "Alpaca stream", "Lean", "Parquet"])
@pytest.mark.parametrize("pack", [gzip.compress, zstd.compress, lambda data: gzip.compress(zstd.compress(data)), None])
def test_every_container(write, write_all, format, pack):
    files = {name: data.encode() if isinstance(data, str) else data for name, data in FILES[format].items()}
    path = write_all({name: pack(data) for name, data in files.items()}) if pack else write("all.bin", zipped(files))
    with mock.patch("pyocp.readers.containers.chunks.CHUNK_BYTES", 500):
        assert closes_of(path, complete=format in STOP_EARLY) == EXPECTED


def with_a_long_window(data):
    """As `zstd --long=31` writes what it reads from a pipe: the byte after the frame's flags asks for 2 GiB."""
    compressor = zstd.ZstdCompressor()
    frame = compressor.compress(data) + compressor.flush()
    return frame[:5] + bytes([(31 - 10) << 3]) + frame[6:]


@pytest.mark.parametrize("inner", [gzip.compress, zstd.compress, with_a_long_window])
@pytest.mark.parametrize("outer", [bytes, gzip.compress, with_a_long_window])
def test_two_layers_of_compression_and_long_windows(write, inner, outer):
    assert closes_of(write("t", outer(inner(OWN.encode())))) == EXPECTED


def test_a_third_layer_of_compression_is_refused_by_name(write):
    with pytest.raises(pyocp.DataError, match="more than 2 layers of compression"):
        closes_of(write("t", gzip.compress(gzip.compress(gzip.compress(OWN.encode())))))


@pytest.mark.parametrize("pack", [gzip.compress, zstd.compress, lambda data: gzip.compress(gzip.compress(data))])
def test_data_past_the_limit_on_expansion_is_not_called_damaged(write, pack):
    path = write("t", pack(OWN.encode() + b"\n" * 30_000_000))
    with pytest.raises(pyocp.DataError, match=f"^{re.escape(str(path))}: it expands to more than 200 times"):
        closes_of(path)


@pytest.mark.parametrize("format", ["WRDS", "Alpaca page", "Polygon stream", "Parquet"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"inner": data})])
def test_an_open_file(format, pack):
    (data,) = FILES[format].values()
    data = pack(data.encode() if isinstance(data, str) else data)
    assert outcomes(lambda **options: pyocp.official_closes(io.BytesIO(data), **options)) == EXPECTED


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_standard_input(write, name):
    securities = write("s.csv", "symbol,listing", *map(",".join, vendors.LISTINGS.items()))
    header, rows = OWN.split("\n", 1)
    padded = header + "\n" * 200_000 + rows  # past what is read to recognise it
    command = [sys.executable, "-m", "pyocp", "close", name, "--securities", securities]
    output = subprocess.run(command, input=padded, text=True, capture_output=True, check=True).stdout
    assert [row["method"] for row in csv.DictReader(output.splitlines())] == [row[3] for row in EXPECTED[:7]]


@pytest.mark.parametrize("kept", [0.5, 0.999])
@pytest.mark.parametrize(
    "pack", [zstd.compress, lambda data: zipped({"t.csv": data}), lambda _: FILES["Parquet"]["t.parquet"]]
)
def test_a_container_that_is_cut_short(write, pack, kept):
    data = pack(OWN.encode())
    with pytest.raises(pyocp.DataError, match="cut short"):
        closes_of(write("t", data[: int(len(data) * kept)]))


def test_a_folder_may_hold_other_files(write_all):
    quotes = zipped({"20261218_na_Quote_Tick.csv": "1,2,3,4,5,P,1,0"})
    others = {"README.md": "Notes", "na/20261218_quote.zip": quotes, "empty": "", "x.png": b"\x89PNG\0", ".hidden": "x"}
    with (
        pytest.warns(pyocp.DataWarning, match="passed over 3 files.*README"),
        pytest.warns(pyocp.DataWarning, match="passed over 1 file.*_quote.zip.*give quotes="),
    ):
        assert closes_of(write_all(FILES["Lean"] | others), complete=True) == EXPECTED


def test_a_folder_with_no_ticks(write_all):
    with pytest.raises(pyocp.DataError, match=r"README\.md, line 1: .* is not the header"):
        closes_of(write_all({"README.md": "Notes"}))


RENAMED = OWN.replace("time,price,size", "ts,px,price", 1)


@pytest.mark.parametrize("columns", ["time=ts, price=PX,size=price", {"time": "ts", "price": "px", "size": "price"}])
def test_columns_by_the_callers_names(write, columns):
    assert closes_of(write("t.csv", RENAMED), columns=columns) == EXPECTED


def test_columns_by_number_where_there_is_no_header(write):
    header, rows = OWN.split("\n", 1)
    columns = {name: number for number, name in enumerate(header.split(","), 1)}
    assert closes_of(write("t.csv", rows), columns=columns) == EXPECTED


def test_a_named_format_with_renamed_columns(write):
    path = write("t.csv", vendors.polygon_flat().replace("sip_timestamp", "time").replace("ticker", "symbol"))
    with pytest.raises(pyocp.DataError):
        closes_of(path)
    assert closes_of(path, input_format="polygon", columns="time=time,symbol=symbol") == EXPECTED


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "has no column time.*columns='time=NAME'"),
        ({"columns": "time=when"}, "columns= names 'when', but the columns are 'ts', 'px'"),
        ({"columns": "cost=px"}, "columns= takes FIELD=NAME"),
        ({"input_format": "wrds"}, "is not the header"),
        ({"input_format": "excel"}, "is not one of"),
    ],
)
def test_columns_that_do_not_fit(write, options, message):
    with pytest.raises(ValueError, match=message):
        closes_of(write("t.csv", OWN.replace("time,price", "ts,px,price", 1)), **options)


def page(price, time, **more):
    row = {"sip_timestamp": vendors.at(15, time), "price": price, "size": 0, "decimal_size": "100.5", "exchange": 11}
    return json.dumps({"results": [row], **more})


def test_polygons_last_page_names_no_symbol(write):
    first = write("a.json", page(10, 1, next_url="https://example.invalid/v3/trades/XYZ?cursor=x"))
    assert prices(pyocp.official_closes([first, write("xyz_2.json", page(11, 2))], listing="P")) == {"XYZ": "11.00"}
    last = write("b.json", page(11, 2))
    with pytest.warns(pyocp.DataWarning, match="taken as XYZ"):
        assert prices(pyocp.official_closes([first, last], listing="P")) == {"XYZ": "11.00"}
    with pytest.raises(pyocp.DataError, match="give ticker="):
        pyocp.official_closes(last)
    assert prices(pyocp.official_closes(last, listing="P", ticker="ABC")) == {"ABC": "11.00"}


def test_polygons_fractional_sizes_and_unknown_conditions(write):
    lines = [
        f"XYZ,{ids},11,{price},{vendors.at(15, 56)},{size},0"
        for ids, price, size in (("", 10, "1,1.5"), ("60", 20, "1,"), ("99", 90, "1,"))
    ]
    engine = pyocp.Engine(DATE)
    engine.ingest(write("t.csv", "ticker,conditions,exchange,price,sip_timestamp,size,decimal_size,correction", *lines))
    assert (engine.vwap("XYZ"), engine.stats()["unknown_conditions"]) == (14, 1)


def test_a_lean_file_without_its_name(write):
    path = write("ticks.csv", "57600100,102500,100,N,80,0")
    with pytest.raises(pyocp.DataError, match="give date= and ticker="):
        pyocp.official_closes(path)
    assert prices(pyocp.official_closes(path, date=DATE, ticker="XYZ", listing="N")) == {"XYZ": "10.25"}


@pytest.mark.parametrize(
    "lines",
    [
        ["57600100;102500;100;N;80;0"],
        ["sep=\t", "5.76001E+07\t102500\t100\tN\t80.0\t0\t"],
        ["Ticks", "", '"57,600,100",102500,100,N,6,0'],
    ],
)
def test_a_lean_file_saved_again(write, lines):
    (close,) = pyocp.official_closes(write("20261218_xyz_Trade_Tick.csv", *lines), listing="N")
    assert (str(close.price), close.method) == ("10.25", "closing_auction")


@pytest.mark.parametrize("spell", ['"{}"', "{}.0"])
def test_json_integers_saved_as_text_or_floats(write_all, spell):
    (text,) = FILES["Polygon stream"].values()
    text = re.sub(r"(?<=[ \[])\d+(?=[,\]}])", lambda number: spell.format(number[0]), text)
    assert closes_of(write_all({"t.jsonl": text})) == EXPECTED


@pytest.mark.parametrize(("date", "price"), [("20131206", "11.00"), ("20131209", "10.00")])
@pytest.mark.filterwarnings("ignore:before 2013-12-09")
def test_i_was_no_odd_lot_before_those_joined_the_tape(write, date, price):
    rows = [f"XYZ,{date},15:00:00,10,100,0,@,N", f"XYZ,{date},15:01:00,11,100,2,I,N"]
    path = write("ct.csv", "SYMBOL,DATE,TIME,PRICE,SIZE,CORR,COND,EX", *rows)
    assert prices(pyocp.official_closes(path, listing="N")) == {"XYZ": price}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"trades": {"XYZ": [{"t": "2026', "line 1, column 27: the JSON is cut short"),
        ('{"trades": {"XYZ": [{"t": "noon", "x": "P", "p": 1, "s": 1}]}}', "XYZ, trade 1, column time: 'noon'"),
        ('{"ticker": "XYZ", "results": [{"price": 1, "exchange": 11}]}', "trade 1: it has no 'sip_timestamp'"),
        ('{"results": [{"id": 1, "name": "NYSE"}]}', "not a page of trades"),
        ('{"status": "ERROR", "error": "Unknown API Key"}', "is not the header"),
        (
            '{"ev": "status"}\n[{"ev": "T", "sym": "XYZ", "t": 1797627240100, "p": 1, "s": 1, "x": 99}]',
            "line 2, object 1, column exchange: '99'",
        ),
        ('// saved today\n{"trades": {}}', "line 1, column 1: the JSON is cut short or wrong"),
        ('{"T": "success"}\n{"T": "t",\n', "line 2, column 11: the JSON is cut short"),
    ],
)
def test_bad_json(write, text, message):
    with pytest.raises(pyocp.DataError, match=message):
        pyocp.official_closes(write("t.json", text.encode()))

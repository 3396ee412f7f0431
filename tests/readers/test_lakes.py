"""Folders' keys, patterns, datasets, and Arrow's files and rarer types."""

import gzip
import json

import duckdb
import lakes
import polars as pl
import pyarrow as pa
import pytest
from click.testing import CliRunner
from lakes import DAYS
from pyarrow import compute, dataset, ipc, parquet

import pyocp
from pyocp.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
OPTIONS = {"listing": "NYSE", "complete": True}
HEADER = "time,price,size,conditions,exchange"


def closes(ticks, **options):
    return lakes.rows_of(pyocp.official_closes(ticks, **OPTIONS, **options).to_csv())


@pytest.fixture(scope="module")
def ticks():
    return lakes.market(3).filter(pl.col("symbol") < "DB")


@pytest.fixture(scope="module")
def expected(ticks):
    return closes(ticks)


@pytest.fixture(scope="module")
def dated(ticks):
    return ticks.with_columns(date=pl.col("time").dt.date(), time=pl.col("time").dt.time())


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    return folder


def by_pyarrow(frame, path, keys, format="parquet"):
    dataset.write_dataset(frame.to_arrow(), path, format=format, partitioning=keys, partitioning_flavor="hive")


def by_duckdb(frame, path, keys):
    table = frame.to_arrow()  # noqa: F841
    duckdb.sql(f"copy (from 'table') to '{path}' (format parquet, partition_by ({', '.join(keys)}))")


WRITERS = {
    "pyarrow": by_pyarrow,
    "pyarrow's Feather": lambda *given: by_pyarrow(*given, "feather"),
    "DuckDB": by_duckdb,
    "Polars": lambda frame, path, keys: frame.write_parquet(path, partition_by=keys),
}


@pytest.mark.parametrize("keys", [["date"], ["symbol", "date"]], ids=" ".join)
@pytest.mark.parametrize("writer", WRITERS)
def test_lakes_as_each_library_writes_them(writer, keys, ticks, dated, expected, tmp_path):
    WRITERS[writer](dated, lake := tmp_path / "lake", keys)
    assert closes(lake) == expected
    selection = {"date": DAYS[1], "symbols": ["BRK-B", "BC PRC"]}
    assert closes(lake, **selection) == closes(ticks, **selection)


def test_datasets(ticks, dated, expected, tmp_path):
    by_pyarrow(dated, tmp_path / "hive", ["date", "symbol"])
    by_pyarrow(ticks, tmp_path / "venues", ["exchange"])
    hive = dataset.dataset(tmp_path / "hive", partitioning="hive")
    for given in (hive, hive.scanner(), parquet.ParquetDataset(tmp_path / "hive"), dataset.dataset(ticks.to_arrow())):
        assert closes(given) == expected
    assert closes(hive.filter(compute.field("symbol") == "A")) == closes(ticks.filter(symbol="A"))
    assert closes(dataset.dataset(tmp_path / "venues", partitioning="hive")) == expected
    next((tmp_path / "hive").glob(f"date={DAYS[3]}/*/*")).write_bytes(b"PAR1")
    assert closes(hive, date=DAYS[0]) == closes(ticks, date=DAYS[0])


@pytest.mark.filterwarnings("ignore:Arrow output on a DB-API result")
def test_duckdbs_result(ticks, expected):
    connection = duckdb.connect().register("ticks", ticks.to_arrow())
    found = pyocp.official_closes(connection.execute("from ticks"), **OPTIONS, symbols=lakes.SYMBOLS)
    assert lakes.rows_of(found.to_csv()) == closes(ticks, symbols=lakes.SYMBOLS)
    with pytest.raises(ValueError, match="cannot be read again"):
        found[0].explain()
    with pytest.raises(ValueError, match="has no result"):
        closes(duckdb.connect())


@pytest.mark.parametrize("kind", ["fixed", "runs", "runs of fixed"])
def test_fixed_size_binary_and_run_end_encoding(kind, ticks, expected, tmp_path):
    table = ticks.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    for name in ("symbol", "conditions", "exchange", "size"):
        column = table[name].combine_chunks()
        if "fixed" in kind and name != "size":
            column = pa.array([cell.encode().ljust(8, b"\0") for cell in column.to_pylist()], pa.binary(8))
        column = compute.run_end_encode(column) if "runs" in kind else column
        table = table.set_column(table.schema.get_field_index(name), name, column)
    table = pa.Table.from_batches(table.to_batches(37))
    with ipc.new_file(tmp_path / "t.feather", table.schema, options=ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write_table(table)
    for given in (table, table.to_reader(), tmp_path / "t.feather"):
        assert closes(given) == expected
    if kind == "fixed":
        parquet.write_table(table.sort_by("symbol"), tmp_path / "t.parquet", row_group_size=20)
        assert closes(tmp_path / "t.parquet", symbols=["A"]) == closes(ticks, symbols=["A"])


def test_arrows_files(ticks, expected, tmp_path):
    ticks.write_ipc(file := tmp_path / "file", compression="zstd")
    ticks.write_ipc_stream(stream := tmp_path / "stream")
    (packed := tmp_path / "packed").write_bytes(gzip.compress(stream.read_bytes()))
    assert closes(file) == closes(stream) == closes(packed) == expected
    with pa.BufferOutputStream() as sink, ipc.new_stream(sink, ticks.to_arrow().schema) as writer:
        writer.write_table(ticks.head(5).to_arrow())
        unended = sink.tell()
    for data in (
        file.read_bytes()[:-30],
        stream.read_bytes()[:-8],
        stream.read_bytes()[:unended],
        stream.read_bytes() * 2,
    ):
        (tmp_path / "bad").write_bytes(data)
        with pytest.raises(pyocp.DataError, match=r"cut short|more data follows"):
            closes(tmp_path / "bad")


@pytest.mark.filterwarnings("error")
def test_summaries_and_empty_parts(tmp_path):
    table = pa.table({"time": ["2026-12-18 16:00:01"] * 2, "symbol": ["AAA", "BBB"], "price": [10, 20]} |
                     {"size": [900] * 2, "conditions": ["6"] * 2, "exchange": ["N", "P"]})  # fmt: skip
    collected = []
    parquet.write_to_dataset(table, tmp_path, metadata_collector=collected)
    parquet.write_metadata(table.schema, tmp_path / "_metadata", collected)
    parquet.write_metadata(table.schema, tmp_path / "_common_metadata")
    for name, empty in (("a", table[:0]), ("b", table[:0]), ("c", pa.table({}))):
        parquet.write_table(empty, tmp_path / f"{name}.parquet")
    assert closes(tmp_path) == closes(tmp_path / "*") == closes(table)
    assert closes([path for path in tmp_path.iterdir() if path.name != "c.parquet"]) == closes(table)
    with pytest.raises(pyocp.DataError, match="describes other Parquet files"):
        closes(tmp_path / "_metadata")


def test_patterns(ticks, expected, tmp_path):
    lake = lakes.write(ticks, tmp_path / "lake", ["date"], clock=True)
    for pattern in ("*/*.parquet", "**", "**/*.parquet", "date=2026-1[12]-*"):
        assert closes(str(lake / pattern)) == expected
    with pytest.raises(pyocp.DataError, match="no file matches"):
        closes(lake / "*.csv")
    ticks.write_csv(named := tmp_path / "ticks[1].csv")
    assert closes(named) == expected
    result = CliRunner().invoke(main, ["close", str(tmp_path / "*.csv"), "-o", str(named)])
    assert "would be overwritten" in result.output


@pytest.mark.parametrize(
    ("folder", "options", "symbol"),
    [
        ("dt=20261218/Ticker=BRK%2FB", {}, "BRK B"),
        ("year=2026/month=12/day=18/sym_root=BRK/sym_suffix=B", {}, "BRK B"),
        ("month=2026-12/day=18/venue=all/sym=brk", {}, "BRK"),
        ("dt=latest/date=2026-12-18 00%3A00%3A00/symbol=NA", {}, "NA"),
        ("session=2026-12-18/ric=XYZ", {"columns": "date=session,symbol=ric"}, "XYZ"),
        ("year=2026/symbol=__HIVE_DEFAULT_PARTITION__", {"date": "2026-12-18", "ticker": "XYZ"}, "XYZ"),
    ],
)
def test_keys(folder, options, symbol, tmp_path):
    put(tmp_path, {f"{folder}/0.csv": f"{HEADER}\n16:00:01,10,900,6,N"})
    for given in (tmp_path, tmp_path / folder / "0.csv"):
        (close,) = pyocp.official_closes(given, listing="NYSE", symbols=[symbol], **options)
        assert (str(close.date), close.symbol, close.price) == ("2026-12-18", symbol, 10)


def test_a_folder_of_a_root_holds_each_class(tmp_path):
    rows = f"{HEADER},suffix\n2026-12-18 16:00:01,10,900,6,N,A\n2026-12-18 16:00:01,20,900,6,N,B"
    put(tmp_path, {"symbol=BRK/0.csv": rows})
    assert [(one.symbol, one.price) for one in pyocp.official_closes(tmp_path, **OPTIONS)] == [
        ("BRK A", 10),
        ("BRK B", 20),
    ]
    assert pyocp.official_closes(tmp_path, **OPTIONS, symbols=["BRK-B"])[0].price == 20


@pytest.mark.parametrize(
    ("folder", "options", "error"),
    [
        ("date=2026-12-17", {}, "has a row of 2026-12-18, but its folder's name gives another date"),
        ("year=2026/month=11", {}, "gives another date"),
        ("symbol=ABC", {}, "has a row of XYZ, but its folder's name says ABC"),
        ("symbol=XYZ", {"ticker": "ABC"}, "says XYZ, but ticker= says ABC"),
        ("year=2025/date=2026-12-18", {}, "contradicts one above it"),
        ("date=12-18-2026", {}, "is not a date"),
        ("year=2026/month=2/day=30", {}, "there is no date"),
        ("symbol==A1", {}, "is not"),
        ("action=bust", {}, "marks cancels"),
        ("suffix=B", {}, "none gives the symbol"),
    ],
)
def test_keys_that_contradict(folder, options, error, tmp_path):
    put(tmp_path, {f"{folder}/0.csv": f"{HEADER},symbol\n2026-12-18 16:00:01,10,900,6,N,XYZ"})
    with pytest.raises(pyocp.DataError, match=error):
        closes(tmp_path, **options)


def test_a_key_is_checked_against_a_column_of_the_callers_name(tmp_path):
    put(tmp_path, {"ric=ABC/0.csv": f"{HEADER},ric\n2026-12-18 16:00:01,10,900,6,N,XYZ"})
    with pytest.raises(pyocp.DataError, match="has a row of XYZ"):
        closes(tmp_path, columns="symbol=ric")


def test_an_engine_takes_only_its_own_day(ticks, tmp_path):
    engines = [pyocp.Engine(DAYS[1], listing="NYSE") for _ in range(2)]
    engines[0].ingest(lakes.write(ticks, tmp_path / "lake", ["date", "symbol"], clock=True))
    engines[1].ingest(ticks)
    assert [one.price for one in engines[0].official_closes()] == [one.price for one in engines[1].official_closes()]


def backfilled(folder, output, *options):
    result = CliRunner().invoke(main, ["backfill", str(folder), "-o", str(output), "--workers", "1", *options])
    assert result.exit_code == 0, result.output
    return [row for path in sorted(output.glob("*.csv")) for row in lakes.rows_of(path.read_text())]


@pytest.mark.parametrize(
    ("keys", "zone"), [(["year", "month", "day"], "UTC"), (["symbol", "date"], "America/New_York")]
)
def test_backfill(keys, zone, tmp_path):
    ticks = lakes.market(3)
    lake = lakes.write(ticks, tmp_path / "lake", keys, zone=zone, clock=zone != "UTC")
    symbols = ticks.filter(action="bust")["symbol"].to_list()[:2]  # In UTC, these busts are of the next date.
    rows = backfilled(lake, tmp_path / "out", "--listing", "NYSE", "--complete", "--symbols", ",".join(symbols))
    assert rows == closes(ticks, symbols=symbols)


def test_quotes_in_a_lake(tmp_path):
    trades = f"{HEADER}\n15:00:00,10,100,,P\n17:00:00,10,100,T,D"
    files = {f"trades/date=2026-12-18/symbol={symbol}/0.csv": trades for symbol in ("AAA", "BBB")}
    for day, symbol, bid in (("18", "AAA", 20), ("18", "BBB", 30), ("17", "AAA", 40)):
        quotes = f"time,bid,ask\n15:00:00,{bid},{bid}.02\n16:01:00,{bid},{bid}.02"
        files[f"quotes/date=2026-12-{day}/symbol={symbol}/0.csv"] = quotes
    put(tmp_path, files | {"s.csv": "symbol,listing,etp\nAAA,NYSE Arca,true\nBBB,NYSE Arca,true"})
    options = {"quotes": tmp_path / "quotes", "securities": tmp_path / "s.csv"}
    for selection, prices in (({}, ["20.01", "30.01"]), ({"symbols": ["BBB"], "date": "2026-12-18"}, ["30.01"])):
        assert [str(one.price) for one in pyocp.official_closes(tmp_path / "trades", **options, **selection)] == prices
    flags = ["--quotes", str(tmp_path / "quotes/date=*"), "--securities", str(tmp_path / "s.csv")]
    assert [row["price"] for row in backfilled(tmp_path / "trades", tmp_path / "out", *flags)] == ["20.01", "30.01"]


@pytest.mark.parametrize(
    ("time", "conditions", "options", "reason"),
    [
        ("16:00:01", "6", {}, "repeated_print"),
        ("15:57:00", "F", {"impaired": "NYSE", "at": "15:30"}, "repeated_trade"),
    ],
)
def test_a_row_group_has_its_ids_where_they_show_a_repeat(time, conditions, options, reason, tmp_path):
    rows = [(f"2026-12-18 10:00:0{id}", "", id + 1) for id in range(4)] + [(f"2026-12-18 {time}", conditions, 9)] * 2
    frame = pl.DataFrame(rows, ["time", "conditions", "id"], orient="row")
    frame = frame.with_columns(symbol=pl.lit("XYZ"), price=10, size=500, exchange=pl.lit("N"))
    for ids, is_repeat in ((frame["id"], True), (range(1, 7), False)):
        table = frame.with_columns(id=pl.Series(ids)).to_arrow()
        parquet.write_table(table, path := tmp_path / "t.parquet", row_group_size=2, write_page_checksum=True)
        unneeded, data = parquet.read_metadata(path).row_group(1).column(2), bytearray(path.read_bytes())
        data[unneeded.dictionary_page_offset + unneeded.total_compressed_size - 1] ^= 0xFF
        path.write_bytes(data)
        assert closes(path, **options) == closes(table, **options)
        assert (reason in closes(path, **options)[0]["reasons"]) == is_repeat
    with pytest.raises(pyocp.DataError, match="damaged"):
        closes(path, dedupe=True)


def test_a_key_names_the_symbol_of_a_page(tmp_path):
    trade = {"conditions": [8], "exchange": 10, "id": "1", "size": 900, "sip_timestamp": 1797627601 * 10**9}
    pages = {f"ticker={name}/0.json": {"results": [trade | {"price": price}]} for name, price in (("A", 5), ("B", 7))}
    put(tmp_path, {name: json.dumps(page) for name, page in pages.items()})
    assert [(row["symbol"], row["price"]) for row in closes(tmp_path)] == [("A", "5.00"), ("B", "7.00")]


def test_a_part_of_a_date_is_a_filter(tmp_path):
    put(tmp_path, {f"day={day}/0.csv": f"{HEADER}\n16:00:{day},{day},900,6,N" for day in (15, 17, 18)})
    assert [row["price"] for row in closes(tmp_path, date="2026-12-17", ticker="XYZ")] == ["17.00"]


def test_a_date_column_chooses_row_groups(ticks, dated, tmp_path):
    bad = dated.with_columns(price=pl.when(pl.col("date") == DAYS[3]).then(-1).otherwise("price"))
    bad.write_parquet(path := tmp_path / "t.parquet", row_group_size=10)
    assert closes(path, date=DAYS[1]) == closes(ticks, date=DAYS[1])

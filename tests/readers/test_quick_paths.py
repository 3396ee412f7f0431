"""The readers' quick ways with typed columns and with clock times, against the slow model and the careful way."""

import contextlib
import datetime as dt
import random
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model import Model
from strategies import as_ofs, long_tape, long_tapes, short_tapes
from support import DATE, MIDNIGHT, Tick, as_array, as_columns, at, dollars, prices, varied

import pyocp
from pyocp import _kernel
from pyocp.market import clock
from pyocp.readers.dispatch import checked_options, open_sources
from pyocp.readers.source import Reading

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
SYMBOLS = ("A", "LONGNAME", "BRK B")
TEXT = [pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int16(), pa.string())]
TYPES = {
    "time": [pa.int64(), pa.timestamp("ns", "America/New_York"), pa.timestamp("ns", "UTC"), pa.time64("ns")],
    **{name: [pa.float64(), pa.decimal128(20, 6), pa.string()] for name in ("price", "size")},
    **dict.fromkeys(("symbol", "conditions", "exchange", "facility", "action"), TEXT),
    **{name: [pa.uint64(), pa.string()] for name in ("id", "new_id")},
}


def column(name, values, type):
    if type == pa.time64("ns"):
        return pa.array([time - MIDNIGHT for time in values], type)
    if name in ("price", "size", "id", "new_id") and type in (pa.string(), pa.float64()):
        return pa.array(map(str if type == pa.string() else float, values), type)
    return pa.array([value or None for value in values] if name in ("facility", "conditions") else values, type)


@given(
    ticks=short_tapes(SYMBOLS) | long_tapes(SYMBOLS),
    types=st.fixed_dictionaries({name: st.sampled_from(types) for name, types in TYPES.items()}),
    amended=st.booleans(),
    form=st.sampled_from(["table", "pandas", "parquet"]),
    rows=st.sampled_from([7, 100, 5000]),
    threads=st.integers(1, 3),
    as_of=as_ofs,
    impaired=st.booleans(),
)
def test_typed_columns_agree_with_the_model(
    tmp_path_factory, ticks, types, amended, form, rows, threads, as_of, impaired
):
    ticks = [t for t in ticks if (amended or t.action == "trade") and 0 <= t.time - MIDNIGHT < 21 * clock.HOUR]
    columns = {name: column(name, values, types[name]) for name, values in as_columns(ticks).items()}
    table = pa.table(columns).drop_columns([] if amended else ["action", "new_id"])
    source = pa.Table.from_batches(table.to_batches(rows), table.schema)
    if form == "pandas" and types["time"] != pa.time64("ns"):
        source = table.to_pandas()
    elif form == "parquet":
        plain = [field.with_type(pa.string()) if field.type == pa.string_view() else field for field in table.schema]
        pq.write_table(table.cast(pa.schema(plain)), source := tmp_path_factory.mktemp("quick") / "t.parquet", rows)
    scenario = {"impaired": "NYSE", "at": "2026-12-17 21:00", "alternate": "Arca"} if impaired else {}
    with mock.patch("pyocp.readers.frames.arrow.ROWS_FOR_A_THREAD", 1):
        closes = pyocp.official_closes(source, date=DATE, listing="NYSE", as_of=as_of, threads=threads, **scenario)
    assert [close.symbol for close in closes] == sorted({tick.symbol for tick in ticks})
    for close in closes:
        in_force = impaired and (as_of is None or as_of >= MIDNIGHT - 3 * clock.HOUR)
        model = Model([tick for tick in ticks if tick.symbol == close.symbol], "N", as_of, "N" * in_force)
        price, method = model.close("P" if in_force else None, None)
        assert (close.price, close.method) == (dollars(price), method)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("count", [40, 3000, 70_000])
def test_sieves_tell_many_symbols_apart(count, threads):
    """Their cache holds six characters and 65,535 numbers, and some of its buckets overflow."""
    rng = random.Random(varied(count))
    names = ["".join(rng.choices("ABCDEFGHIJKLMNOPQRSTUVWXY", k=rng.choice([2, 4, 6]))) for _ in range(count)]
    names += [name + end for name in names[:30] for end in ("A", "B", "AAA", "AAB", ".A", " A")]
    ticks = [t for t in long_tape(varied(count), 3 * count + 5000, 0, names) if t.action == "trade"]
    ticks += [Tick(at(12), number + 1, 1, symbol=name) for number, name in enumerate(names)]
    engine, array = pyocp.Engine(DATE, listing="NYSE"), as_array(ticks)
    engine.ingest(array)
    with mock.patch("pyocp.tapes.day_loader.ROWS_FOR_A_THREAD", 1):
        closes = pyocp.official_closes(array, listing="NYSE", threads=threads)
    assert prices(closes) == prices(engine.official_closes())


@pytest.mark.parametrize("threads", [1, 2, 5])
@given(ticks=short_tapes(["ABCD W"]), listing=st.sampled_from("NQ"), odd_lot=st.booleans())
def test_a_listing_in_another_spelling_reaches_sieved_ticks(threads, ticks, listing, odd_lot):
    ticks = [t for t in ticks if t.action == "trade" and at(0) <= t.time < at(21)]
    ticks.append(Tick(at(15, 59), 5 * 10**6, 10**6, "I" * odd_lot, "Q", symbol="ABCD W"))
    engine = pyocp.Engine(DATE, listing=listing)
    engine.ingest(array := as_array(ticks))
    with mock.patch("pyocp.tapes.day_loader.ROWS_FOR_A_THREAD", 1):
        closes = pyocp.official_closes(array, securities={"symbol": ["ABCDW"], "listing": [listing]}, threads=threads)
    assert prices(closes)["ABCD W"] == prices(engine.official_closes())["ABCD W"]


def batches_of(source, **options):
    with contextlib.ExitStack() as stack:
        reading = Reading(checked_options(None, **options))
        reading.read_ids = False
        (opened,) = open_sources(source, reading, stack)
        return [ticks for part in opened.parts(1) for ticks in part]


@given(st.sets(st.integers(0, 3999), max_size=4))
def test_ids_are_zero_around_the_closing_prints_of_any_slab(prints):
    ticks = [Tick(at(16), 10**6, 10**6, "6" * (row in prints), id=row + 1) for row in range(4000)]
    (batch,) = batches_of(pa.table(as_columns(ticks)).drop_columns(["action", "new_id"]))
    assert list(batch.columns.get("id", [0] * 4000)) == [t.id * bool(t.conditions) for t in ticks]


@pytest.mark.parametrize("instruction_set", _kernel.INSTRUCTION_SETS)
@given(st.lists(st.tuples(st.integers(at(0), at(20)), st.integers(0, 18), st.sampled_from("059/:x")), max_size=30))
def test_epoch_times_with_any_digit_changed(tmp_path_factory, instruction_set, changes):
    times = [str(at(10)), *(str(time)[:place] + new + str(time)[place + 1 :] for time, place, new in changes)]
    path = tmp_path_factory.mktemp("quick") / "times.csv"
    path.write_text("symbol,price,size,conditions,exchange,time\n" + "".join(f"A,1,1,,N,{time}\n" for time in times))
    with mock.patch.dict("os.environ", PYOCP_SIMD=instruction_set):
        read = [time for ticks in batches_of(path, skip_bad_rows=True) for time in ticks.columns["time"].tolist()]
    assert read == [time for text in times if (time := careful(text, DATE))]


DATES = st.sampled_from(["", "2026-12-18T", "2026-12-18 ", "2026-07-17 ", "2026-12-17T", "12/18/2026 "])
ZONES = st.sampled_from(["", "", "Z", "-05:00", "-0400", "+00", " UTC", " ET", " PM", "0", "x"])
CLOCKS = st.builds(
    "{}:{}:{}{}".format,
    st.sampled_from(["0", "9", "09", "12", "23", "24", "1:"]),
    st.sampled_from(["00", "30", "59", "60", "5"]),
    st.sampled_from(["00", "01", "59", "60", "0;"]),
    st.sampled_from(["", "", ".5", ".123456", ".000000001", ".999999999", ".1234567891", ".", ",5"]),
)


def careful(text, date):
    try:
        return clock.to_nanoseconds(text, dt.date.fromisoformat(date))
    except pyocp.DataError:
        return None


@given(st.lists(st.tuples(DATES, ZONES, st.lists(CLOCKS, max_size=8)), max_size=4), st.booleans(), st.data())
def test_a_time_means_the_same_whatever_came_before_it(tmp_path_factory, runs, quoted, data):
    times = ["2026-12-18 09:30:00", *(date + time + zone for date, zone, clocks in runs for time in clocks)]
    rows = [(time, data.draw(st.sampled_from([DATE] * 4 + ["2026-07-16"]))) for time in times]
    lines = [f'{date},"{time}"' if quoted or "," in time else f"{date},{time}" for time, date in rows]
    path = tmp_path_factory.mktemp("quick") / "times.csv"
    path.write_text(
        "symbol,price,size,conditions,exchange,date,time\n" + "".join(f"A,1,1,,N,{line}\n" for line in lines)
    )
    read = [time for ticks in batches_of(path, skip_bad_rows=True) for time in ticks.columns["time"].tolist()]
    assert read == [time for row in rows if (time := careful(*row))]

"""The readers' quick ways with typed columns and with clock times, against the slow model and the careful way."""

import contextlib
import datetime as dt
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model import Model
from strategies import as_ofs, long_tapes, short_tapes
from support import DATE, MIDNIGHT, as_columns, dollars

import pyocp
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
    with contextlib.ExitStack() as stack:
        (source,) = open_sources(path, Reading(checked_options(None, skip_bad_rows=True)), stack)
        read = [time for part in source.parts(1) for ticks in part for time in ticks.columns["time"].tolist()]
    assert read == [time for row in rows if (time := careful(*row))]

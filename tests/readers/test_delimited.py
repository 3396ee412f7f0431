"""The native reader of delimited text, on every instruction set."""

import gzip
import re
from decimal import Decimal
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATE, HEADER, TAQ_HEADER, TAQ_NAME, at, dollars, prices, taq_row

import pyocp

pytestmark = pytest.mark.usefixtures("each_instruction_set")
GOOD = dict(zip(HEADER.split(","), ["16:00:01", "XYZ", "trade", "10.25", "100", "6", "N", "1", ""], strict=True))


def row(**changes):
    return ",".join((GOOD | changes).values())


def closes_of(path, **options):
    return pyocp.official_closes(path, **{"date": DATE, "listing": "N"} | options)


@given(st.lists(st.tuples(st.integers(1, 10**13 - 1), st.integers(0, 13), st.integers(0, 3)), min_size=1, max_size=30))
def test_every_spelling_of_a_price(write, values):
    lines, expected = [], {}
    for number, (millionths, zeros, form) in enumerate(values):
        price = dollars(millionths // 10**zeros * 10**zeros or millionths)
        spellings = [f"{price:f}", f"{price.normalize():f}", f"{price:f}".strip("0"), f"{price:E}"]
        lines.append(row(symbol=f"S{number}", price=spellings[form]))
        expected[f"S{number}"] = price
    assert {close.symbol: close.price for close in closes_of(write("t.csv", HEADER, *lines))} == expected


@pytest.mark.filterwarnings("ignore:.*a file stops at or before")  # It has no END line.
@given(st.integers(0, 21 * 3600 * 10**9 - 1))
def test_every_taq_time(write, clock):
    seconds, nanoseconds = divmod(clock, 10**9)
    text = f"{seconds // 3600:02}{seconds // 60 % 60:02}{seconds % 60:02}{nanoseconds:09}"
    closes = closes_of(write(TAQ_NAME, TAQ_HEADER, taq_row(text, 10)))
    assert closes.to_numpy()["as_of"].astype("i8")[0] == at(0) + clock


@pytest.mark.parametrize(
    ("name", "value", "why"),
    [
        ("price", "-1", "is negative"),
        ("price", "nan", "is not a finite number"),
        ("price", "inf", "is not a finite number"),
        ("price", "", "is empty"),
        ("price", ".", "is not a finite number"),
        ("price", "1.2.3", "is not a finite number"),
        ("price", "10.1234567", "has more than six decimals"),
        ("price", "10000000", "is not below the limit of 10,000,000"),
        ("size", "9" * 30, "is not below the limit of 5,000,000,000"),
        ("time", "16:61", "is not epoch nanoseconds"),
        ("time", "17976276", "is not epoch nanoseconds"),
        ("time", "2026-02-30 12:00", "is not epoch nanoseconds"),
        ("symbol", "", "is empty"),
        ("symbol", "A" * 17, "makes a symbol of over 16 characters"),
        ("action", "cancel", "is not trade, bust or correct"),
        ("conditions", "@FTIX", "has more than four letters"),
        ("exchange", "Moon", "is not a tape letter"),
        ("new_id", "9" * 20, "is not a 64-bit integer"),
    ],
)
@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_names_the_file_line_column_and_value(write, name, value, why, threads):
    path = write("ticks.csv", HEADER, *[row()] * 1500, "", row(**{name: value}), row(time="worse"))
    message = f"{path}, line 1503, column {list(GOOD).index(name) + 1} ({name}): {value!r} {why}"
    with (
        mock.patch("pyocp.readers.containers.chunks.CHUNK_BYTES", 10_000),
        pytest.raises(pyocp.DataError, match=re.escape(message)),
    ):
        closes_of(path, threads=threads)


@pytest.mark.parametrize("time", ["240000", "126000", "120060", "12000x"])
def test_a_bad_taq_time(write, time):
    with pytest.raises(pyocp.DataError, match=r"line 2, column 1 \(Time\)"):
        closes_of(write(TAQ_NAME, TAQ_HEADER, taq_row(time, 10)))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "the file is empty"),
        (["a,b,c", "1,2,3"], "not the header of a format"),
        ([HEADER.replace("price", "px"), row()], "has no column price"),
        ([HEADER + ",Price", row() + ",1"], "more than one column is named"),
        ([HEADER, row(), row()[:20]], "line 3: it has 4 cells, but the header has 9"),
        ([HEADER, row(symbol='"XYZ'), row()], "line 2: a quotation mark is not closed"),
        ([HEADER, row(id="1" * 200_000)], "line 2: it is longer than the limit"),
        ([HEADER, row(action="bust", id="")], r"line 2, column 8 \(id\): '' is empty"),
    ],
)
def test_a_malformed_file(write, lines, message):
    with pytest.raises(pyocp.DataError, match=message):
        closes_of(write("ticks.csv", *lines))


def test_columns_are_found_by_name_and_the_format_by_content(write):
    lines = ["Exchange,PRICE,extra,size,conditions,symbol,time", f'xnys,10.25,"a,b",100," 6",XYZ,{at(16)}']
    assert prices(closes_of(write("x.psv", gzip.compress("\r\n".join(lines).encode())))) == {"XYZ": "10.25"}


@pytest.mark.parametrize("length", [12_200, 12_300, 32_000])
def test_long_lines_within_the_limit_are_read(write, length):
    """The parser first looks for a line's end in a shorter stretch."""
    remarks = ["", "a," * (length // 2), "", "b" * length, "c" * length, ""]
    rows = [f'N,{number},"{remark}",100,,S{number},{at(15)}' for number, remark in enumerate(remarks, 1)]
    path = write("x.csv", "exchange,price,remark,size,conditions,symbol,time", *rows)
    assert prices(closes_of(path)) == {f"S{number}": f"{number}.00" for number in range(1, 7)}


def test_clock_times_need_a_date(write):
    with pytest.raises(pyocp.DataError, match="has no date: give date="):
        closes_of(write("ticks.csv", HEADER, row()), date=None)


def test_wrds(write):
    path = write(
        "wrds.csv",
        "date,time_m,ex,sym_root,sym_suffix,tr_scond,size,price,tr_corr,tr_source",
        "20261218,9:30:00.1,N,BRK,A,,100,750000,0,C",
        "2026-12-18,16:00:01,N,BRK,B,6,100,500.10,00,C",
        "20261218,16:00:01,Q,AAPL,,@6 X,5,250,0,N",
    )
    assert prices(closes_of(path)) == {"AAPL": "250.00", "BRK A": "750000.00", "BRK B": "500.10"}


TAQ = [TAQ_HEADER, *(taq_row("1559", Decimal(n) / 100, exchange="N", id=n) for n in range(1, 3001))]


def test_the_end_line(write):
    lines = [*TAQ[:-1], taq_row("160001", 30, conditions="6", exchange="N", id=3000)]
    assert prices(closes_of(write(TAQ_NAME, *lines, "END|20261218|3000||||||||||||"))) == {"XYZ": "30.00"}
    with pytest.warns(pyocp.DataWarning, match="the END line counts 3,001 rows, not 3,000"):
        closes_of(write(TAQ_NAME, *lines, "END|20261218|3001"))


@pytest.mark.parametrize("kept", [5, 30, 5000, -9, -1])
def test_a_truncated_gzip_is_an_error(write, kept):
    packed = gzip.compress("\n".join(TAQ).encode())
    with pytest.raises(pyocp.DataError, match="cut short"):
        closes_of(write(f"{TAQ_NAME}.gz", packed[:kept]))


def test_a_damaged_gzip_is_an_error(write):
    packed = bytearray(gzip.compress("\n".join(TAQ).encode()))
    packed[-6] ^= 1
    with pytest.raises(pyocp.DataError, match="damaged"):
        closes_of(write(f"{TAQ_NAME}.gz", bytes(packed)))


def test_a_gzip_of_several_members(write):
    packed = b"".join(gzip.compress("".join(f"{line}\n" for line in part).encode()) for part in (TAQ[:9], TAQ[9:]))
    assert prices(closes_of(write(f"{TAQ_NAME}.gz", packed))) == {"XYZ": "30.00"}


def test_an_instruction_set_that_the_machine_lacks(write, monkeypatch):
    monkeypatch.setenv("PYOCP_SIMD", "abacus")
    with pytest.raises(ValueError, match="PYOCP_SIMD is 'abacus'"):
        closes_of(write(TAQ_NAME, *TAQ))

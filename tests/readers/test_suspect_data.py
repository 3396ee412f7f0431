"""Wrong data that looks right, bad rows, and the limits on input."""

import gzip
import re
import tracemalloc
import warnings
from unittest import mock

import numpy as np
import pytest
import vendors
from support import DATE, HEADER, TAQ_HEADER, TAQ_NAME, at, prices, taq_row
from vendors import table, zipped

import pyocp

WHOLE = ["15:56,XYZ,,10,100,,P,1,", "15:57,XYZ,,11,100,,N,1,", "16:00:01,XYZ,,12,100,6,N,2,"]


def warnings_of(ticks, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        pyocp.official_closes(ticks, **{"listing": "N", "date": DATE} | options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("action", ["action", "unread"])  # with an action column, no sieve is used
@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        (WHOLE, {}, ""),
        ([*WHOLE[1:], "15:58,XYZ,,9,1,I,K,1,"], {}, ""),
        (WHOLE[1:], {}, ".*every trade is from one venue, NYSE, so this is no consolidated tape"),
        (
            WHOLE[:2],
            {},
            ".*the tape ends at 15:57:00, before the close, so its closes are not final for XYZ: .*complete=True.*",
        ),
        (WHOLE[:2], {"complete": True}, ""),
        (WHOLE[:2], {"as_of": "15:56:30"}, ""),
        (WHOLE, {"listing": "BZX", "impaired": "BZX", "at": "9:00", "complete": True}, ""),
        ([*WHOLE[:2], "20:00:01,XYZ,,12,100,6,N,2,"], {}, ".*closing prints are more than 45 minutes from.* timezone="),
        ([*WHOLE, "2026-12-19 12:00,XYZ,,1,1,,N,9,"], {}, "set aside 1 tick of days when the market was closed.*"),
        ([*WHOLE, "2026-12-25 12:00,XYZ,,1,1,,N,9,"], {}, "set aside 1 tick of days when the market was closed.*"),
    ],
)
def test_signs_of_a_partial_tape(write, action, rows, options, expected):
    assert re.fullmatch(expected, warnings_of(write("t.csv", HEADER.replace("action", action), *rows), **options))


@pytest.mark.parametrize("action", ["action", "unread"])
def test_a_listing_market_with_no_trades(write, action):
    path = write("t.csv", HEADER.replace("action", action), *WHOLE)
    (close,) = pyocp.official_closes(path, date=DATE, listing="Nasdaq", complete=True)
    assert (close.price, close.method, close.status) == (12, "last_sale", "final")
    assert "listing_silent" in close.reasons


def test_only_rows_of_a_weekend(write):
    with pytest.raises(pyocp.DataError, match="only of 2026-12-19, when the market was closed"):
        pyocp.official_closes(write("t.csv", HEADER, "2026-12-19 12:00,XYZ,,1,1,,N,9,"))


def test_no_conditions_column(write, cli):
    path = write("t.csv", "time,symbol,price,size,exchange", f"{at(15)},XYZ,10,1,N")
    run = cli("close", path, "--listing", "N")
    assert (run.exit_code, "--all-regular" in run.stderr) == (1, True)
    assert ",XYZ,10.00," in cli("close", path, "--listing", "N", "--all-regular").stdout


@pytest.mark.parametrize(
    ("column", "harm"), [("SYM_SUFFIX", "count as one security"), ("TR_CORR", "cancelled trades count")]
)
def test_a_wrds_query_that_leaves_out_too_much(write, column, harm):
    path = write("t.csv", table(vendors.wrds_rows()).replace(column, "UNREAD"))
    assert re.search(f"there is no column {column}, so .*{harm}", warnings_of(path))


@pytest.mark.parametrize("stated", [298, 300])
def test_the_end_line_counts_the_rows_of_every_thread(write, stated):
    rows = [taq_row("16", 10, exchange="NP"[id % 2], id=id) for id in range(300)]
    path = write(TAQ_NAME, TAQ_HEADER, *rows, "END|20261218|300", TAQ_HEADER, *rows, f"END|20261218|{stated}")
    with mock.patch("pyocp.readers.text.delimited.BYTES_FOR_A_THREAD", 100):
        said = [line for line in warnings_of(path, threads=5).splitlines() if "END" in line]
        assert said == [f"{path}, line 604: the END line counts 298 rows, not 300"] * (stated != 300)
        assert warnings_of(path, threads=5, complete=True) == ""


@pytest.mark.parametrize(
    "text", [table(vendors.wrds_rows()), vendors.alpaca_page(), vendors.json_lines(vendors.alpaca_messages())]
)
def test_the_same_file_twice(write, text):
    path = write("a", text.encode())
    for second in (path, write("b.gz", gzip.compress(text.encode())), write("c.zip", zipped({"x": text}))):
        with pytest.raises(pyocp.DataError, match=r"starts with the same ticks as .* give dedupe=True"):
            pyocp.official_closes([path, second])


@pytest.mark.parametrize("threads", [1, 4])
def test_bad_rows_stop_the_run_unless_skipped(write, threads):
    rows = [WHOLE[0]] * 400 + WHOLE
    for number, bad in {
        150: "x",
        151: 'x,"y',
        260: WHOLE[0].replace("10", "-1", 1),
        390: WHOLE[0].replace("P", ""),
    }.items():
        rows[number - 2] = bad
    path = write("t.csv", HEADER.replace("action", "unread"), *rows)
    with mock.patch("pyocp.readers.text.delimited.BYTES_FOR_A_THREAD", 100):
        with pytest.raises(pyocp.DataError, match="line 150: it has 1 cells"):
            warnings_of(path, threads=threads)
        with pytest.warns(pyocp.DataWarning, match=r"skipped 4 bad rows: .*line 150.*line 151.*line 260.*; \.\.\.$"):
            closes = pyocp.official_closes(path, date=DATE, listing="N", threads=threads, skip_bad_rows=True)
    assert prices(closes) == {"XYZ": "12.00"}


def test_bad_lines_of_json_can_be_skipped(write):
    lines = vendors.json_lines(vendors.polygon_messages()).splitlines()
    path = write("t.jsonl", *lines, "{oops", '{"ev": "T"}', lines[-1].replace('"p": ', '"p": -'))
    found = warnings_of(path, skip_bad_rows=True, securities=vendors.SECURITIES)
    assert re.search("skipped 3 bad rows: .*cut short.*has no 'sym'.*is negative", found)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"x" * 50_000_000, "line 1: it is longer than the limit of 32,768 bytes"),
        (lambda: f"{HEADER}\n".encode() + b"x" * 50_000_000, "line 2: it is longer than the limit of 32,768 bytes"),
        (lambda: b"[" * 1_000_000, "nested more than 32 deep"),
        (lambda: b'{"a": "]]]]", "b":' * 40, "nested more than 32 deep"),
        (lambda: b'[{"a": "' + b'\\"[' * 300_000, "cut short"),
        (lambda: gzip.compress(f"{HEADER}\n".encode()) + gzip.compress(b"\n" * 10**7) * 1000, "more than 200 times"),
        (lambda: zipped({"t.csv": b"\n" * 50_000_000}), "more than 200 times"),
        (lambda: zipped({"a": zipped({"b": zipped({"c": HEADER})})}), "nested more than 2 deep"),
    ],
)
def test_limits_hold_in_bounded_memory(write, make, message):
    path = write("t", make())
    warnings_of(write("warm.csv", HEADER, *WHOLE))  # so that imports do not count
    tracemalloc.start()
    try:
        with pytest.raises(pyocp.DataError, match=message):
            warnings_of(path, skip_bad_rows=True)
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("text", ['{"a": "' + "x" * 3000, '{"a": [\n' + "1,\n" * 1000])
def test_the_limit_on_one_json_value(write, text):
    with (
        mock.patch("pyocp.readers.text.json_syntax.MAX_DOCUMENT", 2000),
        pytest.raises(pyocp.DataError, match="larger than the limit"),
    ):
        warnings_of(write("t.json", text))


def test_the_limit_on_symbols():
    ticks = np.zeros(250_001, pyocp.TICK_DTYPE)
    ticks["time"], ticks["exchange"], ticks["symbol"] = at(12), "N", np.arange(len(ticks)).astype("S16")
    with pytest.raises(pyocp.DataError, match="at most 250,000 symbols"):
        pyocp.official_closes(ticks)


@pytest.mark.parametrize("symbol", ["=1+1", "+A", "-A", "@SUM(A1)", "A;=1", "A\x1b[2J", "[red]A", "<b>", "A\u202e"])
def test_text_from_input_stays_text(write, cli, symbol):
    ticks = write("t.csv", HEADER, *WHOLE, f"12:00,{symbol},,1,1,,N,1,")
    securities = write("s.csv", "symbol,listing", f"{symbol},N")
    for options in (["--skip-bad-rows"], ["--skip-bad-rows", "--securities", securities]):
        run = cli("close", ticks, "--date", DATE, *options)
        assert symbol not in run.stdout
        assert "is not a symbol" in run.stderr
        assert run.stderr.replace("\n", "").isprintable()

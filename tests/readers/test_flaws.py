"""What readers tell the rules about their input: what it lacks, and which days it vouches for."""

import datetime as dt
import gzip
import io
import json
from unittest import mock

import pandas as pd
import pytest
import vendors
from support import DATE, HEADER, TAQ_HEADER, TAQ_NAME, at, taq_row
from vendors import DAY, Flawed, json_lines, read

import pyocp
from pyocp.market import flaws
from pyocp.market.findings import Finding
from pyocp.readers.dispatch import checked_options
from pyocp.readers.source import Reading

GOOD = f"{DATE} 15:00,ABC,,10,100,,N,1,"


@pytest.fixture(params=[1, 4])
def threads(request):
    with mock.patch("pyocp.readers.text.delimited.BYTES_FOR_A_THREAD", 100):
        yield request.param


@pytest.mark.parametrize(
    ("row", "date", "symbol"),
    [
        (f"{DATE} 15:00,brk.b,,-1,100,,N,1,", DAY, "BRK B"),
        ("2026-12-17 15:00,XYZ,,1,100,,?,1,", dt.date(2026, 12, 17), "XYZ"),
        ("noon,XYZ,,1,100,,N,1,", None, "XYZ"),
        (f"{DATE} 15:00,=XYZ,,1,100,,N,1,", DAY, None),
        (f"{DATE} 15:00,XYZ,,1{GOOD}", None, None),
        (f'{DATE} 15:00,XYZ,,"1,100,,N,1,', None, None),
    ],
)
def test_a_skipped_row_is_a_flaw_of_what_it_surely_names(write, threads, row, date, symbol):
    path = write("t.csv", HEADER, *[GOOD] * 30, row, *[GOOD] * 5)
    assert read(path, threads=threads, skip_bad_rows=True).flaws == {Flawed(flaws.SKIPPED_ROW, date, symbol)}


def test_every_skipped_row_is_a_flaw_though_few_are_shown(write, threads):
    path = write("t.csv", HEADER, *(f"{DATE} 15:00,S{number},,x,100,,N,1," for number in range(50)))
    assert len(read(path, threads=threads, skip_bad_rows=True).flaws) == 50


@pytest.mark.parametrize(
    ("name", "text", "date", "symbol"),
    [
        (TAQ_NAME, f"{TAQ_HEADER}\n{taq_row('16', 10)}\nx\n", DAY, None),
        ("20261218_xyz_Trade_Tick.csv", "57600100,102500,100,N,80,0\nx\n", DAY, "XYZ"),
        ("w.csv", vendors.table([vendors.wrds_rows()[0] | {"SYM_ROOT": "A", "SYM_SUFFIX": "B", "EX": ""}]), DAY, "A B"),
        ("own.json", json.dumps([vendors.own_rows()[0] | {"symbol": "XYZ", "price": "x"}]), DAY, "XYZ"),
        ("t.jsonl", json_lines([{"ev": "T", "sym": "BRK.B", "t": at(15) // 10**6}]), DAY, "BRK B"),
        ("t.jsonl", json_lines([{"ticker": "XYZ", "sip_timestamp": at(15)}]), DAY, "XYZ"),
        ("t.jsonl", json_lines([{"T": "t", "S": "XYZ"}]), None, "XYZ"),
        ("t.jsonl", json_lines([{"T": "success"}, 5]), None, None),
        ("t.jsonl", '{"T": "success"}\n{"T": "t", "S": "XYZ\n', None, None),
        ("p.json", json.dumps({"trades": {"BRK.B": [{"t": vendors.utc(at(15)), "p": 1}]}}), DAY, "BRK B"),
        ("p.json", json.dumps({"trades": {"XYZ": [{"t": "noon", "x": "N", "p": 1, "s": 1}]}}), None, "XYZ"),
        ("p.json", json_lines([{"trades": {}}, {"error": "Too many requests"}]), None, None),
    ],
)
def test_what_is_skipped_in_each_format(write, name, text, date, symbol):
    assert read(write(name, text.encode()), skip_bad_rows=True).flaws == {Flawed(flaws.SKIPPED_ROW, date, symbol)}


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_a_skipped_row_of_a_frame(form):
    columns = {"time": [at(15)], "symbol": ["XYZ"], "price": [-1], "size": [1], "conditions": [""], "exchange": ["N"]}
    assert read(form(columns), skip_bad_rows=True).flaws == {Flawed(flaws.SKIPPED_ROW, DAY, "XYZ")}


def test_a_skipped_packet_could_be_anyones():
    reading = Reading(checked_options(None, skip_bad_rows=True))
    reading.bad_rows().add("it is cut short")
    assert list(reading.findings) == [Finding(flaws.SKIPPED_ROW)]


ROWS = [taq_row("16", 10, id=id) for id in range(30)]


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize(
    ("ending", "whole", "flaw"),
    [
        (["END|20261218|30"], True, None),
        (["END|20261218|31"], False, flaws.MISSING_ROWS),
        (["END|20261218|29"], False, flaws.EXTRA_ROWS),
        ([], False, None),
        (["END|20261218|30", TAQ_HEADER, *ROWS, "END|20261218|30"], True, None),
        (["END|20261218|31", TAQ_HEADER, *ROWS, "END|20261218|30"], False, flaws.MISSING_ROWS),
        (["END|20261218|30", TAQ_HEADER, *ROWS], False, None),
    ],
)
def test_an_end_line_vouches_for_its_day_or_shows_rows_missing(write, threads, complete, ending, whole, flaw):
    found = read(write(TAQ_NAME, TAQ_HEADER, *ROWS, *ending), threads=threads, complete=complete)
    assert found.whole_days == ({DAY} if whole else set())
    assert found.flaws == ({Flawed(flaw, DAY)} if flaw and not complete else set())
    assert len(found.warnings) == len(found.flaws)


def test_an_end_line_gives_the_day_of_rows_with_full_times(write):
    row = f"{DATE} 16:00:00" + ROWS[0][15:]
    assert read(write("t.csv", TAQ_HEADER, row, "END|20261218|1")).whole_days == {DAY}


TRADE = {"time": f"{DATE} 15:59:00", "symbol": "brk.b", "price": "125.50", "size": "100", "conditions": ""}
TRADE |= {"exchange": "N", "id": "1", "action": "trade", "correction": "00", "tape": "A", "note": "x"}


def ending_in(column, cell, above=3, **others):
    """A file whose last line stops after that cell."""
    names = [*(name for name in TRADE if name != column), column]
    rows = [*[TRADE] * above, TRADE | others | {column: cell}]
    return "\n".join([",".join(names), *(",".join(row[name] for name in names) for row in rows)]).encode()


@pytest.mark.parametrize(
    ("text", "date", "symbol"),
    [
        (ending_in("price", "12"), DAY, "BRK B"),
        (ending_in("price", "12", above=0), DAY, "BRK B"),
        (ending_in("price", "12", above=40), DAY, "BRK B"),
        (ending_in("price", "12").decode().encode("utf-16"), DAY, "BRK B"),
        (ending_in("price", "12", conditions="6I"), DAY, "BRK B"),
        (ending_in("price", "12", conditions="I", exchange="T"), DAY, "BRK B"),
        (ending_in("price", "12", conditions="T", action="correct"), DAY, "BRK B"),
        (ending_in("size", "10"), DAY, "BRK B"),
        (ending_in("conditions", ""), DAY, "BRK B"),
        (ending_in("conditions", "@F "), DAY, "BRK B"),
        (ending_in("exchange", "NYSE"), DAY, "BRK B"),
        (ending_in("action", ""), DAY, "BRK B"),
        (ending_in("correction", "0"), DAY, "BRK B"),
        (ending_in("correction", "1"), DAY, "BRK B"),
        (ending_in("symbol", "BRK"), DAY, None),
        (ending_in("time", f"{DATE} 15:59"), None, "BRK B"),
    ],
    ids=lambda value: repr(value[-12:]) if isinstance(value, bytes) else "",
)
def test_a_last_cell_that_may_be_cut(write, threads, text, date, symbol):
    path = write("t.csv", text)
    for ticks in (path, io.BytesIO(text)):
        assert read(ticks, threads=threads).flaws == {Flawed(flaws.CUT_ROW, date, symbol)}
    found = read(path, threads=threads, complete=True)
    assert (found.flaws, found.warnings) == (set(), [])


@pytest.mark.parametrize(
    "text",
    [
        ending_in("price", "12\n"),
        ending_in("price", "12\r"),
        ending_in("price", '"12"'),
        ending_in("price", "12.123456"),
        ending_in("price", "12", conditions="T"),
        ending_in("price", "12", conditions="I"),
        ending_in("price", "12\n# the end"),
        ending_in("note", ""),
        ending_in("id", "1"),
        ending_in("conditions", "@F  "),
        ending_in("conditions", "W"),
        ending_in("exchange", "N"),
        ending_in("exchange", "XNYS"),
        ending_in("exchange", "K", above=0),
        ending_in("action", "trade"),
        ending_in("correction", "00"),
        ending_in("tape", "A"),
        ending_in("time", f"{DATE} 15:59:30"),
        ending_in("time", f"{DATE}T20:59Z", above=0),
        ending_in("price", "12").split(b"\n")[0],
        gzip.compress(ending_in("price", "12"), mtime=0),
        vendors.zipped({"t.csv": ending_in("price", "12")}),
    ],
    ids=lambda text: repr(text[-12:]),
)
def test_a_last_cell_that_is_whole_or_harmless(write, text):
    found = read(write("t.csv", text))
    assert (found.flaws, found.warnings) == (set(), [])


def test_the_warning_of_a_cut_cell_names_it_and_the_way_to_vouch(write, threads):
    path = write("t.csv", ending_in("price", "12", above=40))
    with pytest.warns(
        pyocp.DataWarning, match=r"line 42, column 11 \(price\): .* '12' may be cut short.* complete=True"
    ):
        pyocp.official_closes(path, listing="N", threads=threads)

"""A vendor's mark of a cancel is read wherever it is, and missed aloud where it is not."""

from unittest import mock

import pandas as pd
import pytest
import vendors
from support import TAQ_NAME, at, prices
from vendors import DAY, Flawed, json_lines, read, table, utc

import pyocp
from pyocp.market import flaws

SHORT = ("t", "S", "p", "s", "c", "x", "i", "z")
LONG = ("timestamp", "symbol", "price", "size", "conditions", "exchange", "id", "tape")
OWN = ("time", *LONG[1:])
NAMES = {
    "short": (SHORT, None),
    "short, with a symbol": (("t", "symbol", *SHORT[2:]), None),
    "short, spelt out": (SHORT, dict(zip(OWN[:6], SHORT, strict=False))),
    "long": (LONG, None),
    "long, spelt out": (LONG, "time=timestamp"),
    "pyocp's": (OWN, None),
    "the caller's": (("ts", "sym", *LONG[2:]), "time=ts,symbol=sym"),
}


def trades(names, count=2):
    """The last is at 9.00, and the others at 10.00."""
    rows = [(utc(at(15) + id * 10**6), "XYZ", 10 - (id == count), 100, "@", "N", id, "A") for id in range(1, count + 1)]
    return [dict(zip(names, row, strict=True)) for row in rows]


@pytest.fixture(params=["CSV", "JSON", "frame", "mapping"])
def form(request, write):
    return {
        "CSV": lambda rows: write("t.csv", pd.DataFrame(rows).to_csv(index=False).encode()),
        "JSON": lambda rows: write("t.jsonl", json_lines(rows).encode()),
        "frame": pd.DataFrame,
        "mapping": lambda rows: pd.DataFrame(rows).to_dict("list"),
    }[request.param]


@pytest.mark.parametrize("mark", ["u", "update"])
@pytest.mark.parametrize("naming", NAMES)
def test_alpacas_mark_is_read_under_any_names(form, naming, mark):
    names, columns = NAMES[naming]
    *rows, last = trades(names, 1100)  # past the rows from which a layout is learnt
    ticks = form([*rows, last | {mark: "canceled"}])
    assert prices(pyocp.official_closes(ticks, columns=columns, listing="N")) == {"XYZ": "10.00"}
    assert not read(ticks, columns=columns).flaws


def test_a_column_that_only_shares_the_marks_name_is_ignored(form):
    ticks = form([row | {"u": 8} for row in trades(OWN)])
    assert prices(pyocp.official_closes(ticks, listing="N")) == {"XYZ": "9.00"}


@pytest.mark.parametrize("naming", ["long", "long, spelt out"])
def test_alpacas_table_without_the_mark(form, naming):
    names, columns = NAMES[naming]
    ticks = form(trades(names))
    with pytest.warns(pyocp.DataWarning, match="no column update or u, so any cancelled trades count: alpaca-py"):
        pyocp.official_closes(ticks, columns=columns, listing="N")
    assert read(ticks, columns=columns).flaws == {Flawed(flaws.NO_CANCELS, DAY, "XYZ")}


@pytest.mark.parametrize("columns", [None, NAMES["short, spelt out"][1]])
def test_short_names_lack_the_mark_in_a_table_but_not_in_rest_rows(write, columns):
    assert read(pd.DataFrame(trades(SHORT)), columns=columns).flaws == {Flawed(flaws.NO_CANCELS, DAY, "XYZ")}
    found = read(write("t.jsonl", json_lines(trades(SHORT)).encode()), columns=columns)
    assert (found.flaws, found.warnings) == (set(), [])


def test_a_table_of_stream_messages_is_not_taken_for_trades():
    with pytest.raises(pyocp.DataError, match="is not the header"):
        read(pd.DataFrame(trades(SHORT)).assign(T=["t", "x"]))


def test_a_frame_that_is_read_in_place_flaws_only_its_own_symbols():
    frame = pd.DataFrame(trades(LONG, 3)).assign(timestamp=at(15), symbol=pd.Categorical(["A", "brk.b", "C"]))
    with mock.patch("pyocp.readers.text.parser.Rows.parse", side_effect=AssertionError):
        assert read(frame[:2]).flaws == {Flawed(flaws.NO_CANCELS, DAY, symbol) for symbol in ("A", "BRK B")}


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (table(vendors.taq_rows(), "|"), "Trade Correction Indicator"),
        (table(vendors.wrds_rows()), "TR_CORR"),
        (table(vendors.monthly_rows()), "CORR"),
        (vendors.polygon_flat(), "correction"),
    ],
    ids=["daily", "wrds", "monthly", "polygon"],
)
def test_other_vendors_tables_without_their_mark(write, text, column):
    path = write(TAQ_NAME, text.replace(column, "unread").encode())
    found = read(path)
    column += " or CR" * (column == "CORR")
    assert found.warnings == [f"{path}, line 1: there is no column {column}, so any cancelled trades count"]
    assert found.flaws == {Flawed(flaws.NO_CANCELS, DAY, symbol) for symbol in vendors.LISTINGS}
    with mock.patch("pyocp.readers.extent.MAX_SYMBOLS", 3):
        assert read(path).flaws == {Flawed(flaws.NO_CANCELS, DAY)}


@pytest.mark.parametrize(
    "files",
    [{"t.csv": table(trades(OWN))}, vendors.lean_zips(), {"t.jsonl": json_lines(vendors.polygon_messages())}],
)
def test_formats_that_have_no_mark_to_lose(write_all, files):
    found = read(write_all(files))
    assert (found.flaws, found.warnings) == (set(), [])

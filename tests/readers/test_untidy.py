"""Files as people and spreadsheets save them give the right value, or say what is unclear."""

import csv
import datetime as dt
import io
import re
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from support import DATE, at, prices

import pyocp

TICKS = [
    ["time", "symbol", "price", "size", "conditions", "exchange", "note"],
    ["2026-12-18 15:56:00", "NA", "1234.5", "1200", "", "P", "café"],
    ["2026-12-18 15:57:00", "NA", "1234.9", "400", "F", "K", "a, b; c"],
    ["2026-12-18 15:58:00", "NA", "9", "1", "F I", "K", ""],
]
SECURITIES = [
    ["symbol", "listing", "prior_close", "note"],
    ["NA", "NYSE", "", "é"],
    ["TRUE", "NYSE", "1000.25", ""],
    ["NAN", "NYSE", "", ""],
]
PRIOR = [["date", "symbol", "price"], ["2026-12-17", "NAN", "2345.125"]]
EXPECTED = {"NA": "1234.60", "NAN": "2345.125", "TRUE": "1000.25"}


def text(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return out.getvalue()


def cells(rows, pattern, change):
    return [[change(cell) if re.fullmatch(pattern, cell) else cell for cell in row] for row in rows]


def numbers(rows, thousands, mark, form="{}"):
    marks = str.maketrans({",": thousands, ".": mark})
    return cells(rows, r"[\d.]+", lambda cell: form.format(f"{Decimal(cell):,}".translate(marks)))


def dates(rows, form):
    return cells(rows, r"2026-.*", lambda cell: dt.date.fromisoformat(cell[:10]).strftime(form) + cell[10:])


SAVED = {
    **{
        encoding: lambda rows, encoding=encoding: text(rows).encode(encoding, "replace")
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437", "mac-roman")
    },
    "CRLF": lambda rows: text(rows, lineterminator="\r\n"),
    "CR": lambda rows: text(rows, lineterminator="\r"),
    "Excel's Unicode text": lambda rows: text(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "a zero byte": lambda rows: text(rows).replace("é", "\0"),
    "no last newline": lambda rows: text(rows).rstrip("\n"),
    "end-of-file mark": lambda rows: text(rows) + "\x1a",
    "pipes": lambda rows: text(rows, delimiter="|"),
    "semicolons": lambda rows: text(rows, delimiter=";"),
    "sep line": lambda rows: "sep=;\n" + text(rows, delimiter=";"),
    "decimal commas": lambda rows: text(numbers(rows, "", ","), delimiter=";"),
    "quoted decimal commas": lambda rows: text(numbers(rows, "", ",")),
    "German thousands": lambda rows: text(numbers(rows, ".", ","), delimiter=";"),
    "French thousands": lambda rows: text(numbers(rows, "\xa0", ",", "{}\xa0$"), delimiter=";").encode("cp1252"),
    "Swiss thousands": lambda rows: text(numbers(rows, "\u2019", "."), delimiter=";"),
    "dollars": lambda rows: text(numbers(rows, ",", ".", "${}")),
    "accounting": lambda rows: text(numbers(rows, ",", ".", " $ {} ")),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: text(cells(rows, ".*", " {} ".format)),
    "header case": lambda rows: text([[f" {name.replace('_', ' ').title()} " for name in rows[0]], *rows[1:]]),
    "lower case": lambda rows: text(rows).lower(),
    "title rows": lambda rows: text([["Prices, by symbol"], [], ["Exported", "today", ""], *rows]),
    "blank rows": lambda rows: text([[], rows[0], [], *(r for row in rows[1:] for r in (row, [""] * len(row), [" "]))]),
    "repeated header": lambda rows: text([*rows[:2], rows[0], *rows[2:]]),
    "pandas index": lambda rows: text([[number - 1 if number else "", *row] for number, row in enumerate(rows)]),
    "R row names": lambda rows: text([rows[0], *([number, *row] for number, row in enumerate(rows[1:], 1))]),
    "R's NA": lambda rows: text(cells(rows, "", lambda _: "NA")),
    "SQL's NULL": lambda rows: text(cells(rows, "", lambda _: "NULL")),
    "trailing delimiter": lambda rows: text([rows[0], *([*row, ""] for row in rows[1:])]),
    "empty columns": lambda rows: text([["", *row, "", ""] for row in rows]),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]),
    **{
        form: lambda rows, form=form: text(dates(rows, form))
        for form in (
            "%m/%d/%Y",
            "%d/%m/%Y",
            "%d.%m.%Y",
            "%Y/%m/%d",
            "%Y%m%d",
            "%m/%d/%y",
            "%d-%b-%y",
            "%d%b%Y",
            "%A, %B %d, %Y",
        )
    },
}


def closes_of(ticks, securities, prior, **options):
    return prices(pyocp.official_closes(ticks, securities=securities, prior=prior, impaired="N", at="15:30", **options))


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("kind", SAVED)
def test_ticks_securities_and_prior_closes(write, kind):
    saved = [SAVED[kind](rows) for rows in (TICKS, SECURITIES, PRIOR)]
    paths = [write(f"{n}.csv", data if isinstance(data, bytes) else data.encode()) for n, data in enumerate(saved)]
    assert closes_of(*paths) == EXPECTED


def test_workbooks(write, tmp_path):
    for name, rows in {
        "s.xlsx": [
            ["Listings"],
            [],
            SECURITIES[0],
            ["NA", "NYSE"],
            [],
            [True, "NYSE", 1000.25],
            ["NAN", "NYSE", "#N/A"],
        ],
        "p.xlsx": [PRIOR[0], [dt.datetime(2026, 12, 17), "NAN", 2345.125], [dt.datetime(2026, 12, 16), "NAN", "$1"]],
    }.items():
        book = openpyxl.Workbook()
        book.active.append(["A cover sheet"])
        sheet = book.create_sheet("Data")
        for row in rows:
            sheet.append(row)
        book.save(tmp_path / name)
    assert closes_of(write("t.csv", text(TICKS)), tmp_path / "s.xlsx", tmp_path / "p.xlsx") == EXPECTED
    with pytest.raises(pyocp.DataError, match="give ticks as CSV"):
        pyocp.official_closes(tmp_path / "s.xlsx")
    with pytest.raises(pyocp.DataError, match=r"p\.xlsx, sheet Data: there is no column listing"):
        closes_of(tmp_path / "t.csv", tmp_path / "p.xlsx", None)


def one_tick(write, delimiter=",", options=None, **given):
    row = {"time": at(16), "symbol": "XYZ", "price": 10, "size": 100, "conditions": "6", "exchange": "N"} | given
    path = write("t.csv", text([list(row), row.values()], delimiter=delimiter))
    return pyocp.official_closes(path, listing="N", **options or {})


@pytest.mark.parametrize(
    "time",
    [
        *[
            "2026-12-18T16:00:01.5",
            "2026-12-18 16:00:01,500",
            "2026-12-18 16:00:01.500000000000",
            "20261218-16:00:01.5",
        ],
        *["2026-12-18T21:00:01.5Z", "2026-12-18 21:00:01.5 UTC", "2026-12-18 21:00:01.5+00", "20261218T210001.5Z"],
        *["2026-12-18 16:00:01.5 -0500", "2026-12-18 16:00:01.5 EST", "2026-12-18T16:00:01.5-05:00[America/New_York]"],
        *["12/18/2026 4:00:01.5 PM", "Dec 18, 2026, 4:00:01.5\u202fpm ET", "18th December 2026 at 16:00:01.5"],
        *["18DEC2026:16:00:01.5", "2026.12.18D16:00:01.500000000", "Fri, 18 Dec 2026 21:00:01.5 GMT"],
        *["1797627601.5", "1797627601500", "1797627601500000", "1797627601500000000"],
    ],
)
def test_spellings_of_a_time(write, time):
    assert one_tick(write, time=time).to_numpy()["as_of"].astype("i8")[0] == at(16, 0, 1) + 5 * 10**8


@pytest.mark.parametrize(
    "time",
    [
        "46374.66667",
        "1.79763E+18",
        "00:01.5",
        "2026-12-18",
        "2026-07-17 16:00 EST",
        "2026-12-18 16:00 CET",
        "12/18/2026 16:00 PM",
    ],
)
def test_a_time_that_has_lost_its_meaning(write, time):
    with pytest.raises(pyocp.DataError, match=r"column 1 \(time\)"):
        one_tick(write, time=time, options={"date": DATE})


@pytest.mark.parametrize(
    ("utc", "eastern"),
    [
        ("2026-03-06T21:00:01Z", "2026-03-06 16:00"),
        ("2026-03-09T20:00:01Z", "2026-03-09 16:00"),
        ("2026-10-30T20:00:01Z", "2026-10-30 16:00"),
        ("2026-11-02T21:00:01Z", "2026-11-02 16:00"),
        ("2026-03-07T00:59:00Z", "2026-03-06 19:59"),
        ("2026-11-03T01:30:00Z", "2026-11-02 20:30"),
    ],
)
def test_utc_lands_on_the_eastern_day(write, utc, eastern):
    conditions = "6" if "16:00" in eastern else "T"
    for time, options in ((utc, {}), (utc[:-1], {"timezone": "UTC"}), (eastern, {})):
        (close,) = one_tick(write, time=time, conditions=conditions, options=options)
        assert f"{close.date} {close.as_of:%H:%M}" == eastern


@pytest.mark.parametrize("date", ["20261218.0", "2026-12-18 00:00:00", "12/18/2026 12:00:00 AM"])
def test_spellings_of_a_date_column(write, date):
    assert one_tick(write, date=date, time="16:00")[0].date == dt.date(2026, 12, 18)


def test_a_date_that_could_be_read_in_two_ways(write):
    with pytest.raises(
        pyocp.DataError, match=r"'03/06/2026 16:00' has a date that could be read .* date_order='mdy', 'dmy' or 'ymd'"
    ):
        one_tick(write, time="03/06/2026 16:00")
    for options, month in (({"date_order": "mdy"}, 3), ({"date_order": "dmy"}, 6), ({"date": "2026-06-03"}, 6)):
        assert one_tick(write, time="03/06/2026 16:00", options=options)[0].date.month == month
    assert one_tick(write, time="03/03/2026 16:00")[0].date == dt.date(2026, 3, 3)


@pytest.mark.filterwarnings("ignore:.*lacks the prior trading day")
def test_one_clear_date_settles_the_others(write):
    rows = [f"{date},16:00,XYZ,1,100,6,N" for date in ("03/06/2026", "16/06/2026")]
    path = write("t.csv", "date,time,symbol,price,size,conditions,exchange", *rows)
    assert [close.date.month for close in pyocp.official_closes(path, listing="N")] == [6, 6]


@pytest.mark.parametrize(("delimiter", "price"), [(",", "1,234"), (";", "1,234"), (";", "1.234"), ("\t", "1,234")])
def test_a_number_that_could_be_read_in_two_ways(write, delimiter, price):
    with pytest.raises(pyocp.DataError, match="give decimal='point' or decimal='comma'"):
        one_tick(write, delimiter, price=price)
    found = [one_tick(write, delimiter, {"decimal": mark}, price=price)[0].price for mark in ("point", "comma")]
    assert found == [1234, Decimal("1.234")][:: 1 if "," in price else -1]


@pytest.mark.parametrize("price", ["1,23,4.5", "12 34", "1.234,5.6", "$", "10%", "€10", "(10.25)", "-$10", "1,2345.6"])
def test_what_is_no_price(write, price):
    with pytest.raises(pyocp.DataError, match=r"column 3 \(price\): .* is (negative|not a finite number)"):
        one_tick(write, price=price)


def test_two_decimal_marks_in_one_file(write):
    with pytest.raises(pyocp.DataError, match="does not have the same decimal mark"):
        one_tick(write, ";", price="10,25", size="100.5")


@pytest.mark.parametrize(
    ("standard", "spellings"),
    [
        ("BRK B", ["BRK.B", "BRK/B", "brk.b", "BRK  B", "Brk.b"]),
        ("BC PRC", ["BCpC", "BC.PRC", "BC/PR/C"]),
        ("BCPC", ["bcpc"]),
        ("XYZ RT", ["XYZr"]),
        ("XYZ WI", ["XYZw"]),
        ("XYZ WSA", ["XYZ.WS.A"]),
        ("XYZ PRAWI", ["XYZpAw"]),
    ],
)
def test_spellings_of_a_symbol(write, standard, spellings):
    engine = pyocp.Engine(DATE, listing="N")
    for number, spelling in enumerate([*spellings, standard, "BRK A"], 1):
        engine.trade(spelling, "15:56", number, 100, "", "N")
    assert len(engine.official_closes()) == 2
    for spelling in spellings:
        assert engine.official_closes()[spelling].symbol == one_tick(write, symbol=spelling)[0].symbol == standard
        assert engine.vwap(spelling) == Decimal(len(spellings) + 2) / 2


def test_a_bust_finds_its_trade_under_another_spelling():
    ticks = {
        "time": [at(15), at(15, 1), at(15, 2), at(16)],
        "symbol": ["BRK B", "BRK B", "BRK B", "BRK/B"],
        "price": [1, 2, 3, 0],
    }
    ticks |= {
        "size": [1] * 4,
        "conditions": [""] * 4,
        "exchange": ["N"] * 4,
        "id": [1, 2, 3, 3],
        "action": [0, 0, 0, 1],
    }
    array = np.zeros(4, pyocp.TICK_DTYPE)
    for name, values in ticks.items():
        array[name + "_e6" * (name in ("price", "size"))] = [v * 10**6 for v in values] if name == "price" else values
    assert (
        prices(pyocp.official_closes(ticks, listing="N"))
        == prices(pyocp.official_closes(array, listing="N"))
        == {"BRK B": "2.00"}
    )

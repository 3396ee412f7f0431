"""In a source that is in order of symbol, one symbol's late ticks say nothing of how far another has run."""

import json
import warnings
from unittest import mock

import pandas as pd
import pytest
from support import DATE, TAQ_HEADER, TAQ_NAME, at, taq_row
from vendors import table, utc

import pyocp

SYMBOLS = ["AA", "BB", "CC", "DD"]
MINUTES = range(10 * 60, 17 * 60, 7)


def rows_of(*symbols, start=0, until=24):
    """No trade is an auction's, so every close is a last sale."""
    return [
        {"time": at(0, minute), "symbol": symbol, "price": 10, "size": 100}
        | {"conditions": "T" * (minute >= 16 * 60), "exchange": "ND"[minute % 2]}
        for symbol in symbols
        for minute in MINUTES
        if start * 60 <= minute < until * 60
    ]


def stopped(ticks, **options):
    """The securities whose file stops. They must be provisional and warned of, and all others final."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        closes = pyocp.official_closes(ticks, listing="N", prior=dict.fromkeys(SYMBOLS, 10), **options)
    symbols = [close.symbol for close in closes if "file_stops" in close.reasons]
    assert {c.symbol: c.status for c in closes if c.status != "final"} == dict.fromkeys(symbols, "provisional")
    assert [warning.message.reason for warning in caught] == ["file_stops"] * bool(symbols)
    return symbols


LISTED = {"symbol": SYMBOLS, "listing": ["N"] * len(SYMBOLS)}
CUT = rows_of("AA", "BB") + rows_of("CC", until=14)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (rows_of(*SYMBOLS), []),
        (CUT, ["CC", "DD"]),
        (rows_of("AA", "BB", "CC"), ["DD"]),
        (rows_of("AA", "BB", "DD"), []),
        (rows_of("AA") + rows_of("BB", until=14) + rows_of("CC", "DD"), []),
        (sorted(CUT, key=lambda row: row["time"]), []),
    ],
    ids=["whole", "inside a symbol", "between symbols", "an idle one", "a quiet one", "in order of time"],
)
def test_a_table_that_is_cut_by_symbol(write, rows, expected, threads):
    with mock.patch("pyocp.readers.text.delimited.BYTES_FOR_A_THREAD", 3000):
        for ticks in (write("t.csv", table(rows).encode()), pd.DataFrame(rows)):
            assert stopped(ticks, securities=LISTED, threads=threads) == expected
            assert stopped(ticks, securities=LISTED, threads=threads, complete=True) == []


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ([rows_of("AA"), rows_of("BB")], []),
        ([rows_of("AA"), rows_of("BB", until=14)], ["BB"]),
        ([rows_of("AA"), rows_of("BB", until=14), rows_of("BB", start=14)], []),
        ([CUT, rows_of("CC", start=14) + rows_of("DD")], []),
        ([CUT, rows_of("CC", start=14)], []),
        ([CUT, rows_of("CC", start=14, until=15)], ["CC"]),
        ([CUT, rows_of("DD")], ["CC"]),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_another_file_may_carry_a_symbol_on(write, files, expected, order):
    assert stopped([write(f"{n}.csv", table(rows).encode()) for n, rows in enumerate(files)][::order]) == expected


@pytest.mark.parametrize("last", ["1531", "19"])
@pytest.mark.parametrize(("ending", "expected"), [([], ["CC", "DD"]), (["END|20261218|150"], [])])
def test_only_an_end_line_shows_that_daily_taq_is_whole(write, ending, expected, last):
    rows = [
        taq_row(time, 10, 100, *terms, symbol=symbol)
        for symbol, latest in (("AA", "19"), ("BB", "19"), ("CC", last))
        for time, *terms in [*[("10", "I", "D")] * 48, ("15", "", "N"), (latest, "I", "D")]
    ]
    assert stopped(write(TAQ_NAME, TAQ_HEADER, *rows, *ending), securities=LISTED) == expected


def test_the_symbols_of_one_response_ran_as_far_as_each_other(write):
    def page(name, **until):
        trades = {
            symbol: [
                {"t": utc(row["time"]), "x": row["exchange"], "p": 10, "s": 100, "c": [row["conditions"] or " "]}
                for row in rows_of(symbol, until=hour)
            ]
            for symbol, hour in until.items()
        }
        return write(name, json.dumps({"trades": trades, "next_page_token": None}))

    assert stopped(page("both.json", AA=24, BB=14)) == []
    assert stopped([page("a.json", AA=24), page("b.json", BB=14), page("c.json", CC=24)]) == ["BB"]


def test_an_engine_forgets_the_doubt_once_it_is_vouched_for(write):
    engine = pyocp.Engine(DATE, securities=LISTED, prior=dict.fromkeys(SYMBOLS, 10))
    engine.ingest(write("t.csv", table(CUT).encode()))
    assert [close.status for close in engine.official_closes()] == ["final", "final", "provisional", "provisional"]
    engine.advance_to("16:15")
    assert {close.status for close in engine.official_closes()} == {"final"}

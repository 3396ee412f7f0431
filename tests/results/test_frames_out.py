"""Closes as frames, and as a terminal or a notebook shows them."""

import datetime as dt
import sys
from decimal import Decimal
from unittest import mock

import pandas as pd
import pytest
from support import DATE, at

import pyocp
from pyocp.results.fields import FIELDS


def closes_of(count):
    engine = pyocp.Engine(DATE, listing="NYSE", prior={"S00": 20} if 0 < count < 10 else None)
    for number in range(count):
        engine.trade(f"S{number:02}", at(16) + 1, f"{10 + number}.000001", 100, "6" if number < 2 else "I", "N")
    return engine.official_closes()


def test_both_frames_have_every_field_exactly():
    closes = closes_of(3)
    frame, polars = closes.to_pandas(), closes.to_polars()
    assert list(frame.columns) == polars.columns == list(FIELDS)
    assert frame["price"].tolist() == polars["price"].to_list() == [Decimal("10.000001"), Decimal("11.000001"), None]
    for name in set(FIELDS) - {"as_of"}:
        assert [None if pd.isna(value) else value for value in frame[name]] == polars[name].to_list()
    assert frame["as_of"][0].value == polars["as_of"].cast(int)[0] == at(16) + 1
    assert (frame["as_of"][0].hour, frame["short_sale_restricted_until"][0]) == (16, dt.date(2026, 12, 21))


@pytest.mark.parametrize("convert", [pyocp.Closes.to_pandas, pyocp.Closes.to_polars])
def test_no_closes_still_have_the_columns(convert):
    for closes in (closes_of(0), pyocp.Closes([])):
        assert (len(convert(closes)), list(convert(closes).columns)) == (0, list(FIELDS))


def test_polars_needs_no_pyarrow():
    with mock.patch.dict(sys.modules, {"pyarrow": None}):
        assert len(closes_of(3).to_polars()) == 3


def test_a_long_table_shows_its_ends_and_counts_every_status():
    closes = closes_of(30)
    title, header, *rows, tally = repr(closes).splitlines()
    assert (title, tally) == ("<Closes: 30 for 2026-12-18>", "2 final, 28 provisional, 0 doubtful.")
    assert header.split() == ["date", "symbol", "price", "status", "method", "listing", "notes"]
    assert [row.split()[1] for row in rows[3:8]] == ["S03", "S04", "...", "S25", "S26"]
    assert (len(rows), closes._repr_html_().count("<tr>")) == (11, 12)
    assert repr(closes_of(0)) == "<Closes: 0 for 2026-12-18>"


def test_text_is_escaped():
    closes = closes_of(1)
    closes._days[0].notes[0] = ("<script>\x1b[2J&",)  # as a pickle could hold
    assert "<td>&lt;script&gt;\\x1b[2J&amp;</td>" in closes._repr_html_()
    assert "<script>\\x1b[2J&" in repr(closes)

"""TAQ marks an amended trade on its own row, and records the amendment on another."""

import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from model import Model
from strategies import CONDITIONS
from support import TAQ_HEADER, TAQ_NAME, Tick, at, dollars, prices, taq_row

import pyocp


def last_sale(path, as_of=None):
    return prices(pyocp.official_closes(path, listing="Arca", as_of=as_of))["XYZ"]


@pytest.fixture
def tape(write):
    def tape(*rows):
        coded = [taq_row(time, price, code=code, sequence=9, id=2) for time, price, code in rows]
        lines = [taq_row("1000", 10), *coded, taq_row("1900", 5, conditions="T", id=3)]
        return write(TAQ_NAME, TAQ_HEADER, *lines, f"END|20261218|{len(lines)}")

    return tape


@pytest.mark.parametrize(
    ("rows", "history"),
    [
        ([("1500", 12, "01"), ("1630", 11, "12")], ["10.00", "11.00", "12.00", "12.00"]),
        ([("1500", 11, "08"), ("1630", 11, "10")], ["10.00", "11.00", "10.00", "10.00"]),
        ([("1500", 11, "07"), ("1630", 11, "11")], ["10.00", "11.00", "10.00", "10.00"]),
        ([("1500", 13, "01"), ("1630", 11, "12"), ("1700", 12, "12")], ["10.00", "11.00", "12.00", "13.00"]),
        ([("1500", 12, "08"), ("1630", 11, "12"), ("1700", 12, "10")], ["10.00", "11.00", "12.00", "10.00"]),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_pair_as_of_each_time(tape, rows, history, order):
    path = tape(*rows[::order])
    assert [last_sale(path, as_of) for as_of in ("14:59", "16:29", "16:30", None)] == history


@pytest.mark.parametrize(("code", "price"), [("01", "11.00"), ("07", "10.00"), ("08", "10.00")])
def test_a_marked_trade_without_its_record(tape, code, price):
    path = tape(("1500", 11, code))
    assert last_sale(path) == price
    with pytest.warns(pyocp.DataWarning, match="had no record to say when"):
        assert last_sale(path, "15:30") == price


@pytest.mark.parametrize("code", ["10", "11", "12"])
def test_a_record_without_its_trade_is_no_trade(tape, code):
    with pytest.warns(pyocp.DataWarning, match="1 cancel or correction record matched no marked trade"):
        assert last_sale(tape(("1500", 11, code))) == "10.00"


def test_an_unknown_code(tape):
    with pytest.raises(pyocp.DataError, match="'03' is not a correction code"):
        last_sale(tape(("1500", 11, "03")))


terms = st.tuples(st.integers(1, 99), st.sampled_from(CONDITIONS))
minutes = st.integers(15 * 60 + 50, 16 * 60 + 5)


@given(
    st.lists(st.tuples(minutes, terms, st.sampled_from("NPD"), st.sampled_from(["00", "08", "01"]), terms), min_size=1),
    minutes,
    st.booleans(),
)
def test_coded_rows_agree_with_the_model(write, trades, as_of, impaired):
    ticks, rows = [], []
    for id, (minute, first, exchange, code, second) in enumerate(trades, 1):
        trade = Tick(at(0, minute), first[0] * 10**6, 10**8, first[1], exchange, id)
        ticks.append(trade)
        coded = [(minute, second if code == "01" else first, code)]
        if code != "00":
            action = "correct" if code == "01" else "bust"
            ticks.append(Tick(at(0, minute + 3), second[0] * 10**6, 10**8, second[1], exchange, id, action))
            coded.append((minute + 3, first, "12" if code == "01" else "10"))
        for when, (price, conditions), marked in coded:
            rows.append(taq_row(f"{when // 60}{when % 60:02}", price, 100, conditions, exchange, marked, id, id))
    with warnings.catch_warnings(action="ignore", category=pyocp.DataWarning):
        scenario = {"impaired": "N", "at": "15:30"} if impaired else {}
        close = pyocp.official_closes(write(TAQ_NAME, TAQ_HEADER, *rows), listing="N", as_of=at(0, as_of), **scenario)[
            0
        ]
    price, method = Model(ticks, "N", at(0, as_of), "N" * impaired).close()
    assert (close.price, close.method) == (dollars(price), method)

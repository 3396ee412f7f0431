import csv
import io
import pickle
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model import Model
from strategies import as_ofs, short_tapes
from support import CLOSE, DATE, DAY_END, DAY_START, HEADER, TAQ_HEADER, TAQ_NAME, dollars, feed, taq_row

import pyocp
from pyocp.market.clock import to_datetime

EXAMPLES = Path(__file__).parents[2] / "examples"
OUTAGE = {"securities": EXAMPLES / "securities.csv", "impaired": "NYSE", "at": "15:20"}
ARGUMENTS = [EXAMPLES / "ticks.csv", *(f"--{name}={value}" for name, value in OUTAGE.items())]


def recomputed(exported):
    """As a spreadsheet would."""
    rows = [row for row in csv.DictReader(io.StringIO(exported)) if row["in_vwap"] == "1"]
    return sum(Fraction(row["price"]) * Fraction(row["size"]) for row in rows), sum(Fraction(r["size"]) for r in rows)


@settings(max_examples=settings().max_examples * 2)
@given(short_tapes(), st.sampled_from("NNQP"), as_ofs, st.booleans())
def test_it_agrees_with_the_model(ticks, listing, as_of, impaired):
    engine = feed(pyocp.Engine(DATE), ticks)
    engine.add_security("XYZ", listing)
    if impaired:
        engine.declare_impaired(listing, DAY_START)
    close = engine.official_close("XYZ", as_of=as_of)
    why, model = close.explain(), Model(ticks, listing, as_of, listing * impaired)
    assert why.close == close
    assert [(step.method, step.price) for step in why.steps if step.applied] == [(close.method, close.price)]
    assert close.method in str(why)

    notional, volume = recomputed(why.to_csv())
    assert (notional, volume) == (Fraction(why.notional), Fraction(why.volume))
    assert (notional / volume * 10**6 if volume else None) == model.vwap()
    seen = [tick for tick in model.ticks if as_of is None or tick.time <= as_of]
    trades = sum(tick.action == "trade" for tick in seen)
    assert sum(all_day for _, all_day in why.left_out.values()) == trades - len(model.eligible())

    def price(time):
        alternate = "Q" if listing == "P" else "P"
        return dollars(Model(ticks, listing, time, listing * impaired).close(alternate)[0])

    late = sorted({tick.time for tick in seen if CLOSE <= tick.time < DAY_END})
    changes = [(to_datetime(time), price(time - 1), price(time)) for time in late if price(time - 1) != price(time)]
    assert [(m.time, m.before, m.after) for m in why.moves if m.time >= to_datetime(CLOSE)] == changes


def test_each_kind_of_move_and_reason():
    engine = pyocp.Engine(DATE, listing="NYSE")
    engine.declare_impaired("NYSE", "15:30")
    for id, (time, price, conditions) in enumerate(
        [
            ("09:00", 1, ""),
            ("15:56", 10, ""),
            ("15:57", 20, ""),
            ("15:58", 1, "I"),
            ("15:58", 1, "Z"),
            ("15:58", 1, "?"),
            ("16:00:05", 30, ""),
        ],
        1,
    ):
        engine.trade("XYZ", time, price, 100, conditions, "K", id)
    engine.bust("XYZ", "16:10", "K", 2)
    engine.bust("XYZ", "16:15", "K", 1)  # moves nothing
    engine.correct("XYZ", "16:20", 40, 100, "", "K", 3)
    why = engine.official_close("XYZ").explain()
    assert [(f"{move.time:%X}", move.cause, move.before, move.after) for move in why.moves] == [
        ("16:00:05", "late report of 100 at 30.00 on Cboe EDGX", 15, 20),
        ("16:10:00", "bust of 100 at 10.00 on Cboe EDGX at 15:56:00", 20, 25),
        ("16:20:00", "correction of 100 at 20.00 on Cboe EDGX at 15:57:00 to 100 at 40.00", 25, 35),
    ]
    assert f"{why.final_since:%X}" == "16:20:00"
    assert why.left_out == {
        "busted": (1, 2),
        "odd lot (I)": (1, 1),
        "sold out of sequence (Z), and not the first sale": (1, 1),
        "unknown condition (?)": (1, 1),
    }
    assert engine.official_close("XYZ", as_of="15:59").explain().final_since is None


@pytest.mark.parametrize(
    ("impaired", "at", "alternate", "words"),
    [
        ("N", "15:00", None, "No alternate was named, so it is NYSE Arca"),
        ("NP", "15:00", None, "NYSE Arca is impaired, so it is Nasdaq"),
        ("NPQ", "15:00", None, "both NYSE Arca and Nasdaq are impaired"),
        ("N", "15:00", "Z", "Cboe BZX was named as the alternate."),
        ("N", "15:00:01", None, "after the cut-off of 15:00:00, so there is no alternate"),
    ],
)
def test_how_the_alternate_was_chosen(impaired, at, alternate, words):
    engine = pyocp.Engine(DATE)
    engine.add_security("XYZ", "NYSE")
    for exchange in impaired:
        engine.declare_impaired(exchange, at, alternate=alternate)
    assert words in engine.official_close("XYZ").explain().alternate


def test_files_an_engine_and_the_command_give_one_explanation(cli):
    why = pyocp.official_closes(EXAMPLES / "ticks.csv", **OUTAGE)["XYZ"].explain()
    engine = pyocp.Engine(DATE)
    engine.add_security("XYZ", "NYSE", prior_close="9.90")
    engine.declare_impaired("NYSE", "15:20")
    engine.ingest(EXAMPLES / "ticks.csv")
    assert f"{why}\n" == f"{engine.official_close('XYZ').explain()}\n" == cli("explain", "XYZ", *ARGUMENTS).stdout
    assert cli("explain", "XYZ", *ARGUMENTS, "--trades", "-").stdout == why.to_csv()
    assert [(move.before, move.after) for move in why.moves] == [(Decimal("9.448889"), Decimal("10.01"))]


def test_a_correction_in_taq_is_one_move(write):
    rows = [taq_row("155600", 11, code="01", sequence=1), taq_row("161000", 10, code="12", sequence=1)]
    why = pyocp.official_closes(write(TAQ_NAME, TAQ_HEADER, *rows), listing="P")["XYZ"].explain()
    assert [(f"{move.time:%X}", move.before, move.after) for move in why.moves] == [("16:10:00", 10, 11)]


def test_a_later_day_is_explained_with_its_prior_close(write, cli, tmp_path):
    path = write("days.csv", HEADER, "2026-12-17 12:00,XYZ,,7,100,,N,1,", "2026-12-18 12:00,XYZ,,8,1,I,N,1,")
    why = pyocp.official_closes(path, listing="N")[DATE, "XYZ"].explain()
    assert (why.close.method, why.close.price) == ("prior_close", 7)
    assert cli("explain", "XYZ", path, "--listing", "N").stdout.count("Hierarchy") == 2
    assert "give --date" in cli("explain", "XYZ", path, "--listing", "N", "--trades", tmp_path / "t.csv").stderr


def test_what_cannot_be_explained_says_why(write, cli):
    path = write("ticks.csv", HEADER, f"{DATE} 12:00,XYZ,,7,100,,N,1,")
    close, streamed = (pyocp.official_closes(one, listing="N")["XYZ"] for one in (path, io.BytesIO(path.read_bytes())))
    with pytest.raises(ValueError, match="was a stream"):
        streamed.explain()
    with pytest.raises(ValueError, match="copied or pickled"):
        pickle.loads(pickle.dumps(close)).explain()
    result = cli("explain", "ABC", path, "--listing", "N")
    assert (result.exit_code, "ABC has no ticks" in result.stderr) == (1, True)
    assert "listing market unknown" in cli("explain", "XYZ", path).stdout
    write("ticks.csv", HEADER, f"{DATE} 12:00,XYZ,,8,100,,N,1,")
    with pytest.raises(pyocp.DataError, match="has changed"):
        close.explain()


@pytest.mark.parametrize(
    ("symbol", "labels"),
    [
        ("XYZ", ["eligible (3)", "excluded (1)", "busted (1)", "closing print, left out (1)", "close: 10.01"]),
        ("ABCD", ["closing print (1)", "close: 48.10"]),
        ("IDLE", ["VWAP window", "close: 309.85"]),
    ],
)
def test_the_plot(cli, tmp_path, symbol, labels):
    pytest.importorskip("matplotlib")
    assert cli("explain", symbol, *ARGUMENTS, "--plot", tmp_path / "close.svg").exit_code == 0
    drawn = (tmp_path / "close.svg").read_text()
    assert [label for label in labels if label not in drawn] == []


def test_a_plot_that_cannot_be_drawn(cli, tmp_path, monkeypatch):
    assert "suffix of a format" in cli("demo", "--plot", tmp_path / "close.doc").stderr
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "`plot` extra" in cli("demo", "--plot", tmp_path / "close.png").stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("date", "vwap"), [("2018-01-02", "156.888045"), ("2018-01-03", "157.269704")])
def test_a_real_vwap_can_be_recomputed(shared, cli, date, vwap):
    options = ["--date", date, "--listing", "N", "--impaired", "N", "--at", "15:30", "--trades", "-"]
    notional, volume = recomputed(cli("explain", "XXX", *(shared / "data/wrds").glob("xxx_*"), *options).stdout)
    assert round(notional / volume, 6) == Fraction(vwap)

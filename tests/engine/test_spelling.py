"""Reference data reaches its security however it is spelt. All samples but the directory are synthetic."""

import csv
import gzip
import pickle
import warnings
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import long_tapes, short_tapes
from support import DATE, HEADER, Tick, as_array, at, feed

import pyocp
from pyocp import _kernel

# The tape's spelling, and others of the same security.
SPELLINGS = {
    "BAC PRP": ["BAC$P", "BAC-P", "BAC-PP", "BAC.PRP", "BAC^P"],
    "ACHR WS": ["ACHR+", "ACHR.W", "ACHR-WT"],
    "AAC U": ["AAC=", "AAC-UN"],
    "BF B": ["BF-B"],
    "GOOGL": ["GOOG L"],
    "CMCS A": ["CMCSA"],
    "CELG RT": ["CELG^", "CELG.R"],
    "ETI PR": ["ETI$", "ETI-", "ETI-P"],
    "NE WSA": ["NE+A", "NE.A"],
    "XYZ-A": ["XYZpA", "XYZ$A"],
}
PAIRS = [(tape, other) for tape, others in SPELLINGS.items() for other in others]
UNCLEAR = "it is unclear whether reference data in another spelling is its own: spell that as the tape does"


def sales(*symbols):
    """An eligible trade at 10.00 on American, and a later one at 10.50 elsewhere."""
    terms = ((at(15), 10_000_000, "A"), (at(15, 30), 10_500_000, "D"))
    return [Tick(time, price, 10**8, "", venue, symbol=one) for one in symbols for time, price, venue in terms]


def closes_of(ticks, **options):
    return pyocp.official_closes(as_array(ticks), complete=True, **options)


def live(ticks, **options):
    engine = feed(pyocp.Engine(DATE, **options), ticks)
    engine.advance_to("20:00")
    return engine


def priors(engine):
    return {close.symbol: engine.reference_data(close.symbol)["prior_close"] for close in engine.official_closes()}


@pytest.mark.parametrize(("tape", "other"), PAIRS)
def test_each_convention(tape, other):
    options = {
        "securities": {other: "American"},
        "prior": {other: 48},
        "actions": [{"date": DATE, "symbol": other, "split": 4}],
    }
    engine = live(sales(tape), **options)
    assert priors(engine) == {tape: 12}
    for (close,) in (closes_of(sales(tape), **options), engine.official_closes()):
        assert (close.symbol, close.listing, str(close.short_sale_restricted_until)) == (
            tape,
            "NYSE American",
            "2026-12-21",
        )


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@given(st.data(), st.sampled_from(sorted(SPELLINGS)), st.sampled_from("NQPAZ"), st.sampled_from([None, "N", "P", "Z"]))
def test_a_respelt_row_gives_what_a_rightly_spelt_one_does(data, tape, listing, default):
    ticks = data.draw(short_tapes((tape,)) | long_tapes((tape,)))
    ticks = [*sales(tape)[:1], *ticks]
    prior, own = data.draw(st.sampled_from([1, 12, 3000])), data.draw(st.sampled_from([None, 50]))
    impaired = data.draw(st.booleans())

    def results(spelt):
        options = {
            "securities": {"symbol": [spelt()], "listing": [listing], "round_lot": [40], "prior_close": [own]},
            "prior": {spelt(): prior},
            "actions": [{"date": DATE, "symbol": spelt(), "dividend": "0.25"}],
            "listing": default,
        }
        outage = {"impaired": listing, "at": "15:30", "impaired_symbols": [spelt()]} if impaired else {}
        engine = pyocp.Engine(DATE, **options)
        if impaired:
            engine.declare_impaired(listing, "15:30", symbols=[spelt()])
        engine.official_closes()
        half = len(ticks) // 2
        engine = feed(pickle.loads(pickle.dumps(feed(engine, ticks[:half]))), ticks[half:])
        whole = closes_of(ticks, date=DATE, symbols=[spelt()], **options, **outage)
        return whole.to_csv(), engine.official_closes().to_csv(), engine.short_sale(spelt())

    assert results(lambda: data.draw(st.sampled_from([tape, *SPELLINGS[tape]]))) == results(lambda: tape)


def test_the_sieve_keeps_the_last_sale_of_a_respelt_listing():
    (close,) = closes_of(sales("BAC PRP"), securities={"BAC$P": "American"})
    assert (close.price, close.status) == (Decimal(10), "final")


def test_of_two_that_fit_neither_is_taken():
    options = {"listing": "American", "prior": {"ABC-A": 20}}
    with pytest.warns(pyocp.DataWarning, match=r"ABC-A \(it fits ABC A and ABC PRA\)"):
        closes = closes_of(sales("ABC A", "ABC PRA"), **options)
    expected = None, "doubtful", ("spelling", "own_last_sale_unconfirmed"), UNCLEAR
    assert [(c.short_sale_restricted_until, c.status, c.reasons, c.notes[0]) for c in closes] == [expected] * 2


@pytest.mark.parametrize("other", ["ABC.A", "ABC-PA"])
def test_a_security_with_a_row_of_its_own_does_not_fit(other):
    found = priors(live(sales("ABC A", "ABC PRA"), listing="N", prior={"ABC-A": 11, other: 10}))
    assert found == ({"ABC A": 10, "ABC PRA": 11} if other == "ABC.A" else {"ABC A": 11, "ABC PRA": 10})


def test_two_rows_for_one_security_are_both_left():
    with pytest.warns(pyocp.DataWarning, match="it fits BAC PRP, as another row does"):
        assert priors(live(sales("BAC PRP"), listing="N", prior={"BAC$P": 11, "BAC-PP": 12})) == {"BAC PRP": None}


def test_different_securities_never_match():
    prior = {"BF.B": 11, "ABCW": 11, "ABC": 11, "DEFG": 11}
    assert not any(priors(live(sales("BF PRB", "ABC W", "DEFGW"), listing="N", prior=prior)).values())


@pytest.mark.parametrize("saved", [False, True])
def test_a_later_tick_undoes_a_match(saved):
    engine = live(sales("NE WSA"), securities={"NE.A": "American"}, prior={"NE.A": 11})
    assert priors(engine) == {"NE WSA": 11}
    engine = pickle.loads(pickle.dumps(engine)) if saved else engine
    feed(engine, sales("NE A"))  # which the book has numbered already
    assert priors(engine) == {"NE A": 11, "NE WSA": None}
    assert [close.listing for close in engine.official_closes()] == ["NYSE American", None]


def test_a_security_with_no_ticks_carries_its_close_over():
    (close,) = live([], securities={"BACpP": "NYSE"}, prior={"BAC-P": 25}).official_closes()
    assert (close.symbol, close.price, close.method) == ("BAC PRP", 25, "prior_close")


def test_a_new_symbol_takes_the_close_of_its_old_one():
    actions = [{"date": DATE, "symbol": "NEW-PA", "old_symbol": "OLD-PA"}]
    engine = live(sales("NEW PRA"), securities={"OLD$A": "NYSE"}, prior={"OLD-A": 11}, actions=actions)
    assert priors(engine) == {"NEW PRA": 11}
    assert engine.official_close("NEW PRA").listing == "NYSE"


def test_a_dividend_that_is_too_large_spoils_only_its_security():
    actions = [{"date": DATE, "symbol": "BF-B", "dividend": 12}]
    engine = live(sales("BF B", "XYZ"), listing="N", prior={"BF.B": 11, "XYZ": 11}, actions=actions)
    with pytest.warns(pyocp.DataWarning, match="the dividend is not below"):
        assert priors(engine) == {"BF B": None, "XYZ": 11}


def test_the_version_rises_with_the_rows_and_a_new_symbol_costs_only_itself():
    engine = live(sales("XYZ"), prior={f"S{number}-A": 10 for number in range(500)})
    day, asked = engine._day, []
    day.reference()
    version, describe = day.directory.version, day.directory._matched._describe
    day.directory._matched._describe = lambda rows: asked.extend(rows) or describe(rows)
    feed(engine, sales("XYZ"))._day.reference()
    assert not asked
    feed(engine, sales("ABC"))._day.reference()
    assert (day.directory.version, len(asked)) == (version, 1)
    feed(engine, sales("S7 PRA"))._day.reference()
    assert day.directory.version > version
    assert len(asked) < 9


def test_files_explanations_and_a_backfill(cli, write, tmp_path):
    days = {"2026-12-16": ["BACpP,,25,100,,A"], "2026-12-17": [], DATE: ["BACpP,,11,100,,A", "BACpP,,12,100,,D"]}
    for date, rows in days.items():
        write(f"in/{date}.csv", HEADER, *(f"{date} 15:00,{row},1," for row in ["XYZ,,5,100,,N", *rows]))
    options = ["--securities", write("s.csv", "symbol,listing", "BAC-P,A", "XYZ,N"), "--complete"]
    options += ["--prior", write("p.csv", "symbol,close", "BAC-PP,30")]
    options += ["--actions", write("a.csv", "date,symbol,split", f"{DATE},BAC$P,2")]
    run = cli("close", tmp_path / "in", *options)
    rows = [row for row in csv.DictReader(run.stdout.splitlines()) if row["symbol"] != "XYZ"]
    assert [(row["symbol"], row["price"], row["short_sale_restricted_until"]) for row in rows] == [
        ("BAC PRP", "25.00", "2026-12-17"),
        ("BAC-P", "25.00", "2026-12-17"),
        ("BAC PRP", "11.00", "2026-12-21"),
    ]
    assert "no close to carry on" not in run.stderr
    assert cli("backfill", tmp_path / "in", "-o", tmp_path / "out", "--workers", 1, *options).exit_code == 0
    written = [line for date in days for line in (tmp_path / "out" / f"{date}.csv").read_text().splitlines()[1:]]
    assert written == run.stdout.splitlines()[1:]
    assert "BAC PRP" in cli("explain", "BAC$P", tmp_path / "in", *options).stdout
    against = write("v.csv", "date,symbol,price", f"{DATE},BAC-PP,11")
    assert "1 the same, 0 different" in cli("verify", tmp_path / "in", *options, "--against", against).output


@pytest.mark.parametrize("again", [False, True])
def test_a_watch_and_the_next_day(again):
    securities = {"symbol": ["BAC$P"], "listing": ["American"], "short_sale_restricted": [True]}
    engine = pyocp.Engine(DATE, securities=securities)
    watch = engine.watch(["BAC-PP"])
    assert [close.symbol for close in watch.poll()] == ["BAC$P"]
    feed(engine, sales("BAC PRP")).advance_to("20:00")
    assert [(close.symbol, close.price) for close in watch.poll()] == [("BAC PRP", 10)]
    assert engine.official_close("BAC$P") == engine.official_close("BAC PRP")
    with warnings.catch_warnings(action="ignore" if again else "error"):
        engine = engine.next_day(securities=securities if again else None)
    engine.trade("BAC PRP", "15:00", 10, 1, "I", "A")
    (close,) = engine.official_closes()
    assert (close.symbol, close.price, close.short_sale_restricted_until) == ("BAC PRP", 10, None)


def test_the_last_sale_goes_by_a_respelt_listing():
    """B is a bunched trade on Nasdaq's tape, and an average price on the other."""
    engine = pyocp.Engine(DATE, securities={"GOOG L": "Nasdaq"})
    engine.trade("GOOGL", "15:00", 10, 100, "B", "D")
    assert engine.last_sale("GOOGL") == 10


def test_many_missing_prior_closes_are_warned_of():
    ticks, options = sales(*(f"S{number}" for number in range(12))), {"listing": "American", "prior": {"S0": 10}}
    with pytest.warns(pyocp.DataWarning, match="not for 11 of the 12 securities with ticks"):
        closes_of(ticks, **options)
    engine = live(ticks, **options)
    with pytest.warns(pyocp.DataWarning, match="not for 11 of the 12"):
        engine.official_closes()
    with warnings.catch_warnings(action="error"):
        engine.official_closes()
        closes_of(ticks, listing="American")
        closes_of(ticks, listing="American", prior={f"S{number}": 10 for number in range(5)})


@pytest.mark.parametrize("symbol", ["ZVZZT", "ZVZZ T", "ZXZZT", "NTEST", "NTEST.A", "ZIEXT", "ZBZX"])
def test_test_symbols_need_no_master(symbol):
    ticks = [tick._replace(price=10_000_000) for tick in sales(symbol, "ZZZ")]
    for closes in (closes_of(ticks, listing="American"), live(ticks, listing="American").official_closes()):
        assert [close.notes for close in closes] == [("test symbol",), ()]


@pytest.mark.parametrize("column", ["ACT Symbol", "CQS Symbol", "NASDAQ Symbol"])
def test_a_real_directory_matches_in_each_spelling(shared, column):
    with gzip.open(shared / "data/directories/other-listed.csv.gz", "rt") as file:
        rows = list(csv.DictReader(file))
    tape = [_kernel.symbol_bytes(row["CQS Symbol"]).decode() for row in rows]
    # None trades a round lot, so each closes at a prior close that is its alone.
    ticks = [Tick(at(15), 10**8, 10**6, "I", "ND"[n % 2], symbol=symbol) for n, symbol in enumerate(tape)]
    prices = [100 + Decimal(number) / 1000 for number in range(len(rows))]
    securities = {row[column]: row["Exchange"] for row in rows}
    options = {"securities": securities, "prior": dict(zip(securities, prices, strict=True))}
    engine = pyocp.Engine(DATE, **options)
    engine.ingest(as_array(ticks))
    for closes in (closes_of(ticks, **options), engine.official_closes()):
        assert {close.symbol: close.price for close in closes} == dict(zip(tape, prices, strict=True))
        assert not any(UNCLEAR in close.notes for close in closes)


@pytest.mark.parametrize("listed", [False, True])
def test_every_query_takes_another_spelling(listed):
    engine = pyocp.Engine(DATE, listing="NYSE", securities={"symbol": ["BAC$P"], "listing": ["N"]} if listed else None)
    for id, conditions in enumerate(["6", "M"], 1):
        engine.trade("BAC PRP", "16:00", 20, 100, conditions, "N", id)
    assert engine.vwap("BAC$P") == engine.last_sale("BAC$P") == engine.published_close("BAC$P", "N") == 20
    assert (engine.closing_auction("BAC$P", "N"), engine.official_close("BAC$P").symbol) == ((20, 100), "BAC PRP")

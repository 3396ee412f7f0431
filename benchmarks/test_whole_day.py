"""From a day's ticks to all its closes, beside Polars and DuckDB."""

import shutil

import forms
import peers
import polars as pl
import pytest
import synthetic
from isal import igzip
from synthetic import SCENARIO

import pyocp

ORDERS = ["time", "symbol"]


@pytest.fixture(scope="module", params=ORDERS)
def taq(request, day, folder):
    path = folder / f"by_{request.param}_20261218.psv"
    synthetic.write_taq(day, path, request.param)
    yield request.param, path
    path.unlink()


def read_through(file):
    buffer = bytearray(1 << 20)
    with file:
        while file.readinto(buffer):
            pass


def rates(seconds, rows):
    return ", ".join(f"{name} {rows / value / 1e6:.1f}" for name, value in seconds.items())


@pytest.mark.parametrize("order", ORDERS)
def test_in_memory(day, order, race, report):
    ticks = day.ordered(order)
    columns, securities, duckdb = forms.columns(ticks), forms.securities(day), peers.DuckDB(day.securities, ticks)
    arrays = [getattr(column, "codes", column) for column in columns.values()]

    def live(engine):
        engine.ingest(columns)
        engine.declare_impaired(*SCENARIO.values())
        return engine, engine.official_closes()  # freeing the engine is no part of the job

    seconds, results = race(
        {
            "pyocp": lambda: pyocp.official_closes(columns, securities=securities, **SCENARIO),
            "ingest": (lambda: forms.ready_engine(day), live),
            "ingest reserved": (lambda: forms.ready_engine(day, len(ticks)), live),
            "Polars": lambda: peers.polars_in_memory(ticks, day.securities),
            "DuckDB": duckdb.in_memory,
            "plain read": lambda: [array.max() for array in arrays],
        }
    )
    ours = [results["pyocp"], results["ingest"][1], results["ingest reserved"][1]]
    assert [forms.answers(closes) for closes in ours] == [peers.with_odd_lots(results["Polars"], day)] * 3
    assert results["DuckDB"] == results["Polars"]
    peer = min(seconds["Polars"], seconds["DuckDB"])
    report(f"In memory by {order}: M ticks/s", rates(seconds, len(ticks)))
    report("  official_closes over the faster peer", f"{peer / seconds['pyocp']:.2f}x", "2x")
    report("  Engine.ingest on one thread over that peer", f"{peer / seconds['ingest']:.2f}x", "1x")
    report("  the same after Engine.reserve", f"{peer / seconds['ingest reserved']:.2f}x")
    report("  official_closes, time over one plain read", f"{seconds['pyocp'] / seconds['plain read']:.1f}x")


def test_a_polars_frame(day, race, report):
    """As it comes, and as a file reader leaves it: with strings for codes and floats for amounts."""
    securities = forms.securities(day)
    loose = day.ticks.with_columns(pl.col(pl.Enum).cast(pl.String), pl.col("price_e6", "size_e6") / 1e6)
    frames = {"enums": day.ticks, "strings": loose.rename({"price_e6": "price", "size_e6": "size"})}
    seconds, results = race(
        {
            name: lambda frame=frame: pyocp.official_closes(frame, securities=securities, **SCENARIO)
            for name, frame in frames.items()
        }
    )
    assert forms.answers(results["enums"]) == forms.answers(results["strings"]) == peers.expected(day)
    report("From a Polars frame, through Arrow: M ticks/s", rates(seconds, len(day.ticks)))


def test_taq_text(day, taq, race, report):
    (order, path), securities, duckdb = taq, forms.securities(day), peers.DuckDB(day.securities)
    seconds, results = race(
        {
            "pyocp": lambda: pyocp.official_closes(path, securities=securities, **SCENARIO),
            "Polars": lambda: peers.polars_taq(path, day.securities),
            "DuckDB": lambda: duckdb.taq(path),
            "plain read": lambda: read_through(path.open("rb")),
        }
    )
    assert forms.answers(results["pyocp"]) == peers.with_odd_lots(results["Polars"], day)
    assert results["DuckDB"] == results["Polars"]
    report(f"Daily TAQ text by {order}: M rows/s", rates(seconds, len(day.ticks)))
    report("  over the faster peer", f"{min(seconds['Polars'], seconds['DuckDB']) / seconds['pyocp']:.2f}x", "3x")
    report("  time over one plain read", f"{seconds['pyocp'] / seconds['plain read']:.1f}x")


def test_taq_gzip(day, taq, race, report):
    (order, path), securities = taq, forms.securities(day)
    packed = path.with_suffix(".gz")
    with path.open("rb") as text, igzip.open(packed, "wb") as file:
        shutil.copyfileobj(text, file, 1 << 22)
    seconds, results = race(
        {
            "pyocp": lambda: pyocp.official_closes(packed, securities=securities, **SCENARIO),
            "ISA-L alone": lambda: read_through(igzip.open(packed)),
        }
    )
    packed.unlink()
    assert forms.answers(results["pyocp"]) == peers.expected(day)
    report(f"Daily TAQ gzip by {order}: M rows/s", rates(seconds, len(day.ticks)))
    report("  share of bare decompression speed", f"{seconds['ISA-L alone'] / seconds['pyocp']:.0%}", "80%")


def test_all_closes_of_a_loaded_engine(day, race, report):
    engine, quarter = forms.ready_engine(day), day.ticks.head(len(day.ticks) // 4)
    engine.ingest(forms.columns(day.ticks))
    engine.declare_impaired(*SCENARIO.values())
    columns = forms.columns(quarter)
    seconds, results = race(
        {
            "closes": engine.official_closes,
            "objects": lambda: list(engine.official_closes()),
            "ingest": (lambda: forms.ready_engine(day), lambda fresh: (fresh, fresh.ingest(columns))),
        }
    )
    assert forms.answers(results["closes"]) == peers.expected(day)
    measure = f"All {len(results['closes']):,} closes over ingesting {len(quarter) / 1e6:.2g} M ticks, time"
    report(measure, f"{seconds['closes'] / seconds['ingest']:.2f}x ({seconds['closes'] * 1e3:.0f} ms)", "1x for 5 M")
    report("  with a Close object for each", f"{seconds['objects'] / seconds['ingest']:.2f}x")


def test_beside_python_dictionaries(day, race, report):
    ticks = day.ticks.gather_every(max(1, len(day.ticks) // 2_000_000)).filter(pl.col("action") == "trade")
    rows, array = ticks.rows(), forms.tick_array(ticks)
    calls = [(s, t, p / 1e6, z / 1e6, c, x, i, f) for t, s, p, z, c, x, f, i, _ in rows]
    listings = dict(day.securities.select("symbol", "listing").rows())

    def one_by_one(engine):
        trade = engine.trade
        for symbol, time, price, size, conditions, exchange, id, facility in calls:
            trade(symbol, time, price, size, conditions, exchange, id, facility)
        return engine

    seconds, results = race(
        {
            "engine.trade": (lambda: forms.ready_engine(day), one_by_one),
            "TICK_DTYPE batch": (lambda: forms.ready_engine(day), lambda engine: (engine, engine.ingest(array))),
            "dictionaries": (lambda: peers.Dictionaries(listings), lambda peer: (peer, peer.feed(rows))),
        }
    )
    for engine in (results["engine.trade"], results["TICK_DTYPE batch"][0]):
        found = {symbol: (last := engine.last_sale(symbol)) and int(last * 10**6) for symbol in listings}
        assert found == results["dictionaries"][0].last_sales()
    report("A feed in Python: M ticks/s", rates(seconds, len(rows)))
    report("  engine.trade over dictionaries", f"{seconds['dictionaries'] / seconds['engine.trade']:.1f}x")
    report("  a batch over dictionaries", f"{seconds['dictionaries'] / seconds['TICK_DTYPE batch']:.1f}x")

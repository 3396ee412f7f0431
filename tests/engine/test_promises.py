"""An engine's answers agree with each other, and a call that raises has changed nothing."""

import gzip
import os
import signal
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import DATE, HEADER, Tick, as_array, at

import pyocp

CAPTURE = gzip.decompress((Path(__file__).parents[2] / "examples/synthetic.pcap.gz").read_bytes())
ROWS = [f"{DATE} 15:56,XYZ,,10.00,100,,N,1,", f"{DATE} 16:00:00,XYZ,,10.50,100,,K,1,"]


def batch_of(symbols, price=10**7):
    ticks = as_array([Tick(at(15, 56), price, 10**8)]).repeat(len(symbols))
    ticks["symbol"] = symbols
    return ticks


def test_an_impairment_after_the_last_tick_is_explained(write, cli):
    path, engine = write("t.csv", HEADER, *ROWS), pyocp.Engine(DATE, listing="N")
    engine.ingest(path)
    engine.declare_impaired("N", "16:05")
    for close in (engine.official_close("XYZ"), pyocp.official_closes(path, listing="N", impaired="N", at="16:05")[0]):
        assert (str(close.price), f"{close.as_of:%X}", close.explain().steps[0].price) == ("10.25", "16:05:00", 10.25)
    assert "10.25 by vwap" in cli("explain", "XYZ", path, "--listing", "N", "--impaired", "N", "--at", "16:05").stdout


def test_a_close_is_explained_as_it_was_or_not_at_all():
    engine = pyocp.Engine(DATE, listing="N")
    engine.trade("XYZ", "16:01", 10, 100, "6", "N")
    close = engine.official_close("XYZ")
    engine.trade("XYZ", "16:02", 11, 0, "M", "N")
    engine.bust("XYZ", "16:03", "K", 7)
    assert close.explain().close == close
    engine.trade("XYZ", "16:00:30", 12, 0, "M", "N")
    with pytest.raises(pyocp.DataError, match="the tape has changed"):
        close.explain()


@pytest.mark.parametrize("fault", ["bad row", "another day", "cut capture", "bad packet"])
def test_an_ingest_that_raises_has_taken_nothing(write, fault):
    table, engine = write("t.csv", HEADER, *ROWS), pyocp.Engine(DATE)
    damaged = bytearray(CAPTURE)
    damaged[CAPTURE.rindex(b"BRK.B") + 14] ^= 1
    other = {
        "bad row": write("bad.csv", HEADER, ROWS[0].replace("XYZ", "ABC"), "garbled"),
        "another day": write("other.csv", HEADER, ROWS[0].replace("-18", "-17")),
        "cut capture": write("cut.pcap", CAPTURE[:-20]),
        "bad packet": write("bad.pcap", bytes(damaged)),
    }[fault]
    with pytest.raises((pyocp.DataError, pyocp.DataWarning)):
        engine.ingest([table, other], skip_bad_rows=fault == "bad row")
    assert (engine.stats()["ticks"], engine.packet_stats()["packets"], len(engine.official_closes())) == (0, 0, 0)


def test_a_capture_from_a_pipe_is_taken_once(write):
    engines = pyocp.Engine(DATE), pyocp.Engine(DATE)
    engines[0].ingest(path := write("day.pcap", CAPTURE))
    with path.open("rb") as file:
        engines[1].ingest(file)
    assert engines[0].stats() == engines[1].stats() != pyocp.Engine(DATE).stats()


@pytest.mark.parametrize("form", ["file", "array"])
def test_ticks_of_another_day_are_reported(write, form):
    engine = pyocp.Engine("2026-12-21")
    with pytest.warns(pyocp.DataWarning, match=f"set aside 2 ticks of other days: {DATE}"):
        engine.ingest(write("t.csv", HEADER, *ROWS) if form == "file" else batch_of(["A", "B"]))
    assert engine.stats()["other_day"] == 2


def test_a_misspelt_impaired_symbol_is_reported_once():
    early, late = pyocp.Engine(DATE, listing="N"), pyocp.Engine(DATE, listing="N")
    early.declare_impaired("N", "15:20", symbols=["XZY", "XYZ"])
    for engine in (early, late):
        engine.trade("XYZ", "15:00", 10, 100, "", "N")
    for call in (early.official_closes, lambda: late.declare_impaired("N", "15:20", symbols=["XZY", "XYZ"])):
        with pytest.warns(pyocp.DataWarning, match=r"named as impaired, but not listed on NYSE: XZY$"):
            call()
    assert list(early.official_closes()) == list(late.official_closes())


def test_a_mapping_without_ids_cannot_be_deduplicated():
    columns = {"time": [at(15)], "symbol": ["XYZ"], "price": [10], "size": [1], "conditions": [""], "exchange": ["N"]}
    with pytest.raises(pyocp.DataError, match="dedupe=True needs trade ids"):
        pyocp.Engine(DATE, dedupe=True).ingest(columns)


@pytest.mark.parametrize("fault", ["too many", "a bad price"])
def test_a_refused_batch_leaves_no_symbols_behind(fault):
    engine = pyocp.Engine(DATE, listing="N")
    engine.trade("FIRST", "15:00", 7, 100, "", "N")
    ticks = batch_of([f"S{number}" for number in range(250_000 if fault == "too many" else 249_999)])
    ticks["price_e6"][-1] = -1 if fault == "a bad price" else 1
    with pytest.raises(pyocp.DataError):
        engine.ingest(ticks)
    engine.ingest(batch_of(["NEW", "S7"]))
    assert [(close.symbol, close.price) for close in engine.official_closes()] == [
        ("FIRST", 7),
        ("NEW", 10),
        ("S7", 10),
    ]


@pytest.mark.parametrize("query", ["official_close", "vwap", "last_sale", "short_sale"])
def test_a_time_that_could_be_before_or_after_noon_is_refused(query):
    engine = pyocp.Engine(DATE, listing="N")
    engine.trade("XYZ", "04:00", 10, 100, "T", "P")
    with pytest.raises(ValueError, match="could be before or after noon"):
        getattr(engine, query)("XYZ", as_of="4:05")


def test_a_query_sees_all_of_a_batch_or_none():
    """Batch n brings symbol n, and sets every price to n."""
    engine, symbols = pyocp.Engine(DATE, listing="N"), [f"S{number}" for number in range(1, 400)]
    batches = [batch_of(symbols[:count], count * 10**6) for count in range(1, len(symbols))]
    feeder = threading.Thread(target=lambda: list(map(engine.ingest, batches)))
    feeder.start()
    try:
        while True:
            done, prices = not feeder.is_alive(), engine.official_closes().to_numpy()["price_e6"]
            assert (prices == len(prices) * 10**6).all()
            if done:
                break
    finally:
        feeder.join()
    assert len(prices) == len(batches)


def test_a_child_forked_during_a_batch_answers_or_raises():
    engine, ticks, stop = pyocp.Engine(DATE, listing="N"), batch_of(np.full(200_000, "XYZ")), threading.Event()

    def feed():
        while not stop.is_set():
            engine.ingest(ticks)
            engine.add_security("XYZ", prior_close=10)

    def fork():
        with warnings.catch_warnings(action="ignore"):  # Python itself warns of a fork among threads
            if child := os.fork():
                return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        code = 2
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            code = 0 if engine.official_close("XYZ").price == 10 else 2
        except RuntimeError as error:
            code = 1 if "forked" in str(error) else 2
        finally:
            os._exit(code)

    engine.ingest(ticks)
    (feeder := threading.Thread(target=feed)).start()
    try:
        outcomes = {fork() for _ in range(8)}
    finally:
        stop.set()
        feeder.join()
    assert outcomes <= {0, 1}
    assert fork() == 0

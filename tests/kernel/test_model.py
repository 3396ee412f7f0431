"""Every way into the kernel agrees with the slow model."""

import warnings
from unittest import mock

import pytest
from agreement import assert_same_counts, assert_same_state
from hypothesis import given, settings
from hypothesis import strategies as st
from model import Model, listing_of
from strategies import as_ofs, listings, long_tapes, short_tapes
from support import DATE, DAY_END, DAY_START, Tick, as_array, as_columns, as_csv, at, dollars, feed

import pyocp
from pyocp import _kernel

SYMBOLS = ("XYZ", "A", "LONGERTHAN8")
SCENARIOS = [None, ("N", "14:00", "P"), ("N", "15:30", None), ("Q", "14:00", "P"), ("P", "14:00", "Q")]
half = settings(max_examples=settings().max_examples // 2)
many = settings(max_examples=settings().max_examples * 4)


@many
@given(short_tapes(), listings, as_ofs)
def test_after_every_tick(ticks, listing, as_of):
    engine = pyocp.Engine(DATE, listing=listing)
    for count, tick in enumerate(ticks, 1):
        feed(engine, [tick])
        assert_same_state(engine, ticks[:count], listing)
    assert_same_state(engine, ticks, listing, as_of)
    assert_same_counts(engine, ticks, listing)


@many
@given(short_tapes(), listings, st.sampled_from("NQP"), as_ofs, st.booleans(), st.data())
def test_listing_given_late_and_impaired(ticks, first_listing, listing, as_of, with_closing_prints, data):
    split = data.draw(st.integers(0, len(ticks)))
    rules = pyocp.Rules(vwap_includes_closing_prints=with_closing_prints)
    engine = feed(pyocp.Engine(DATE, listing=first_listing, rules=rules), ticks[:split])
    engine.add_security("XYZ", listing)
    feed(engine, ticks[split:])
    assert_same_state(engine, ticks, listing, as_of, "", with_closing_prints)
    assert_same_counts(engine, ticks, listing)
    engine.declare_impaired(listing, DAY_START)
    assert_same_state(engine, ticks, listing, as_of, listing, with_closing_prints)


@pytest.mark.filterwarnings("ignore:set aside")
@given(short_tapes() | long_tapes(), listings, st.sampled_from([as_array, as_columns, None]), st.data())
def test_batches_and_single_ticks(ticks, listing, form, data):
    engine = pyocp.Engine(DATE, listing=listing)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(ticks)), max_size=3)))
    for begin, end in zip([0, *cuts], [*cuts, len(ticks)], strict=True):
        if form is None:
            feed(engine, ticks[begin:end])
        else:
            engine.ingest(form(ticks[begin:end]))
        assert_same_state(engine, ticks[:end], listing)
    for tick in data.draw(st.lists(st.sampled_from(ticks), min_size=2, max_size=2)):
        assert_same_state(engine, ticks, listing, tick.time)
    assert_same_counts(engine, ticks, listing)


@given(short_tapes(), listings, as_ofs, st.randoms())
def test_order_of_arrival_matters_only_among_equal_times(ticks, listing, as_of, rng):
    ticks = [tick._replace(time=tick.time + number) for number, tick in enumerate(ticks)]
    engine = feed(pyocp.Engine(DATE, listing=listing), arrivals := rng.sample(ticks, len(ticks)))
    # If two markets both correct the close, the first to arrive is taken for the listing market.
    assert_same_state(engine, ticks, listing or listing_of(None, "", None, arrivals)[0], as_of)


def assert_same_closes(closes, ticks, listing, as_of, scenario):
    exchange, time, alternate = scenario or ("", None, None)
    if time and as_of is not None and as_of < at(*map(int, time.split(":"))):
        exchange = ""
    expected = {}
    for symbol in sorted({tick.symbol for tick in ticks if DAY_START <= tick.time < DAY_END}):
        own = [tick for tick in ticks if tick.symbol == symbol]
        price, method = Model(own, listing, as_of, exchange if exchange == listing else "").close(alternate)
        expected[symbol] = (dollars(price), method)
    assert {close.symbol: (close.price, close.method) for close in closes} == expected


def closes_of(source, listing, as_of, scenario, threads, **options):
    exchange, time, _ = scenario or (None, None, None)
    with warnings.catch_warnings(action="ignore", category=pyocp.DataWarning):
        return pyocp.official_closes(
            source, date=DATE, listing=listing, as_of=as_of, impaired=exchange, at=time, threads=threads, **options
        )


whole_days = (short_tapes(SYMBOLS) | long_tapes(SYMBOLS)).map(
    lambda ticks: [*ticks, ticks[0]._replace(time=at(20), action="trade", conditions="T", id=77)]
)


@pytest.mark.parametrize("threads", [1, 2, 3, 8])
@given(whole_days, listings, as_ofs, st.sampled_from(SCENARIOS), st.sampled_from([as_array, as_columns]))
def test_sieved_closes(threads, ticks, listing, as_of, scenario, form):
    middle = len(ticks) // 2
    with mock.patch("pyocp.tapes.day_loader.ROWS_FOR_A_THREAD", 1):
        # With no `prior`, a run would note that it set aside the prior day's ticks, which an engine never uses.
        closes = closes_of([form(ticks[:middle]), form(ticks[middle:])], listing, as_of, scenario, threads, prior={})
    assert_same_closes(closes, ticks, listing, as_of, scenario)

    engine = feed(pyocp.Engine(DATE, listing=listing), ticks)
    if scenario:
        engine.declare_impaired(*scenario[:2])
    assert list(closes) == list(engine.official_closes(as_of=as_of))


@pytest.mark.parametrize(
    ("other", "reasons"),
    [
        (Tick(at(12), exchange="P", id=9, action="bust", symbol="A"), ("one_venue",)),
        (Tick(at(21), 10**7, 10**8, "6", "P", 9), ("wrong_zone", "one_venue")),
        (Tick(at(21), 10**7, 10**8, "6", "P", 9, "correct", 10), ("one_venue",)),
        (Tick(at(24 + 16), 10**7, 10**8, "6", "P", 9), ("one_venue",)),
    ],
)
def test_the_sieve_and_the_book_survey_the_same_ticks(other, reasons):
    ticks = [other, Tick(at(15), 10**7, 10**8, "", "K", 1), Tick(at(17), 10**7, 10**8, "T", "K", 2)]
    live = feed(pyocp.Engine(DATE, listing="Z"), ticks)
    closes = closes_of([as_array(ticks[:1]), as_array(ticks[1:])], "Z", None, None, 1)
    assert live.official_close("XYZ") == closes["XYZ"]
    assert closes["XYZ"].reasons[: len(reasons)] == reasons


@pytest.mark.parametrize("default", [None, "N", "Q"])
def test_the_sieve_keeps_the_last_sale_of_a_market_that_corrects_the_close(default):
    trades = [(at(14), 10, "", "A"), (at(14, 30), 11, "", "A"), (at(15), 12, "", "K"), (at(16, 20), 13, "9", "A")]
    ticks = as_array([Tick(time, price * 10**6, 10**8, *rest) for time, price, *rest in trades])
    ticks["tape"] = "A"
    close = closes_of(ticks, default, None, None, 1)["XYZ"]
    assert (close.listing, close.computed, close.price) == ("NYSE American", 11, 13)


@pytest.mark.parametrize("threads", [1, 3])
@many
@given(st.lists(st.tuples(st.integers(50, 59), st.sampled_from(["", "", "L"]), st.sampled_from("NPK")), min_size=1))
def test_sold_last_trades_around_the_start_of_the_window(threads, trades):
    ticks = [Tick(at(15, minute), id * 10**6, 10**8, *rest, id) for id, (minute, *rest) in enumerate(trades, 1)]
    with mock.patch("pyocp.tapes.day_loader.ROWS_FOR_A_THREAD", 1):
        assert_same_closes(closes_of(as_array(ticks), "N", None, SCENARIOS[2], threads), ticks, "N", None, SCENARIOS[2])


@pytest.mark.parametrize("instruction_set", _kernel.INSTRUCTION_SETS)
@half
@given(whole_days, listings, as_ofs, st.sampled_from(SCENARIOS), st.integers(1, 4), st.booleans())
def test_closes_from_text(tmp_path, instruction_set, ticks, listing, as_of, scenario, threads, trades_only):
    lines = as_csv(ticks)
    if trades_only:  # without an action column, the text goes through the sieve
        ticks = [tick for tick in ticks if tick.action == "trade"]
        lines = as_csv(ticks)
        lines[0] = lines[0].replace("action", "ignored")
    path = tmp_path / "ticks.csv"
    path.write_text("\n".join(lines))
    with (
        mock.patch.dict("os.environ", PYOCP_SIMD=instruction_set),
        mock.patch("pyocp.readers.containers.chunks.CHUNK_BYTES", 1000),
        mock.patch("pyocp.readers.text.delimited.BYTES_FOR_A_THREAD", 10),
    ):
        closes = closes_of(path, listing, as_of, scenario, threads)
    assert_same_closes(closes, ticks, listing, as_of, scenario)

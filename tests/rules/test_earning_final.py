"""Each thing that a calculated close needs before it is final, at the edge of its threshold."""

import numpy as np
import pytest
from support import CLOSE, DATE, OPEN, SECOND, Tick, as_array, as_csv, at, feed

import pyocp
from pyocp.rules import reasons
from pyocp.rules.inputs import NAMES
from pyocp.rules.reason import Reason, When

LOT, PRICE = 100 * 10**6, 10 * 10**6
EVENING = [Tick(at(16, 30), PRICE, LOT, "T", venue, symbol="ZZZ") for venue in "DK"]
IMPAIRED = {"impaired": "NYSE", "at": "15:30"}


def trade(time, exchange="N", conditions="", size=LOT, **more):
    return Tick(time, PRICE, size, conditions, exchange, **more)


def spread(count, until=CLOSE, **more):
    return [trade(time, **more) for time in np.linspace(OPEN, until - SECOND, count, dtype=np.int64).tolist()]


@pytest.fixture(params=["frame", "file", "engine"])
def close_of(request, write, recwarn):
    """Gives XYZ's close, by each way that keeps its own counts of the tape."""

    def close_of(ticks, tape="", *, listing="NYSE", impaired=None, at=None, complete=False, **given):
        array = as_array(ticks := sorted(ticks, key=lambda tick: tick.time))
        array["tape"] = tape
        if request.param == "engine":
            engine = pyocp.Engine(DATE, listing=listing, **given)
            engine.ingest(array) if tape else feed(engine, ticks)
            if impaired:
                engine.declare_impaired(impaired, at)
            if complete:
                engine.advance_to("16:15")
            close = engine.official_close("XYZ")
            assert engine.official_closes()["XYZ"] == close
            return close
        source = array
        if request.param == "file":  # With no actions, it is sieved.
            cells = [line.split(",") for line in as_csv(ticks)]
            lines = [",".join([*row[:6], row[-1], tape if n else "tape"]) for n, row in enumerate(cells)]
            source = write("t.csv", *lines)
        return pyocp.official_closes(source, listing=listing, impaired=impaired, at=at, complete=complete, **given)[
            "XYZ"
        ]

    return close_of


def verdict(close):
    return close.status, *close.reasons


@pytest.mark.parametrize(
    ("listing", "expected"), [("NYSE", ("final",)), ("Nasdaq", ("doubtful", "one_venue", "listing_silent"))]
)
def test_one_venue_is_enough_only_for_its_own_last_sale(close_of, listing, expected):
    assert verdict(close_of([trade(at(15, 59))], listing=listing, complete=True)) == expected


@pytest.mark.parametrize(
    ("count", "venues", "expected"),
    [
        (9_999, "NP", False),
        (10_000, "NP", True),
        (10_000, "ND", False),
        (10_000, "NDQZKVUY", True),
        (10_000, "NDQZKVUP", False),
    ],
)
def test_a_large_tape_has_finra_and_if_it_has_many_venues_the_largest(close_of, count, venues, expected):
    ticks = [tick._replace(exchange=venues[n % len(venues)]) for n, tick in enumerate(spread(count))]
    assert close_of(ticks, complete=True).reasons == (("missing_venue",) if expected else ())


@pytest.mark.parametrize(
    ("traded", "closed", "complete", "reason"),
    [(99, 0, False, ""), (100, 0, False, "no_closing_prints"), (100, 1, False, "missing_closes"), (100, 0, True, "")],
)
def test_a_listing_market_closes_some_of_its_securities(close_of, traded, closed, complete, reason):
    ticks = [trade(at(15, 59)), *EVENING, *(trade(at(15), symbol=f"S{n}") for n in range(traded - 2))]
    close = close_of(ticks + [trade(CLOSE, conditions="M", symbol="S1")] * closed, complete=complete)
    assert verdict(close) == (("doubtful", reason) if reason else ("final",))
    assert ("give impaired=" in "".join(close.notes)) == (reason == "no_closing_prints")


@pytest.mark.parametrize(
    ("count", "until", "options", "expected"),
    [
        (199, at(15, 30), {}, ()),
        (200, CLOSE, {}, ("no_listing_close",)),
        (200, at(15, 30), {}, ("trades_stop", "no_listing_close")),
        (200, at(15, 30), {"complete": True}, ()),
        (200, at(15, 45), IMPAIRED, ("trades_stop",)),
        (200, at(15, 45, 2), IMPAIRED, ()),
    ],
)
def test_a_busy_security_does_not_just_stop(close_of, count, until, options, expected):
    odd_lots = spread(300, conditions="I", size=10**6)
    assert close_of([*spread(count, until), *odd_lots, *EVENING], **options).reasons == expected


@pytest.mark.parametrize(
    ("last", "conditions", "expected"),
    [(at(11), "", ("silent_stretch",)), (at(14), "", ()), (at(14), "Z", ("silent_stretch",))],
)
def test_a_silence_of_the_whole_tape_matters_if_a_trade_in_it_could_change_the_close(
    close_of, last, conditions, expected
):
    market = [tick._replace(symbol=f"S{n % 150}") for n, tick in enumerate(spread(19_000, exchange="D"))]
    market = [tick for tick in market if not at(12) <= tick.time < at(13)]
    closed = [trade(CLOSE, conditions="M", symbol=f"S{n}") for n in range(150)]
    assert close_of([*market, trade(last, conditions=conditions), *closed, *EVENING]).reasons == expected


@pytest.mark.parametrize(("unclosed", "expected"), [(19, ()), (20, ("missing_closes",))])
def test_many_traded_securities_in_a_row_do_not_all_lack_a_close(close_of, unclosed, expected):
    closed = [trade(CLOSE, conditions="M", symbol=f"S{n}") for n in range(100)]
    others = [trade(at(15), symbol=f"X{n}") for n in range(unclosed - 2)]
    assert close_of([*closed, *others, trade(at(15)), *EVENING]).reasons == expected


@pytest.mark.parametrize(
    ("count", "until", "stops"),
    [
        (199, at(15, 45), False),
        (200, at(15, 45), True),
        (599, at(15, 55), False),
        (600, at(15, 55), True),
        (2_999, at(15, 59), False),
        (3_000, at(15, 59), True),
        (3_000, at(15, 59, 2), False),
    ],
)
def test_a_busy_run_of_impaired_securities_does_not_just_stop(close_of, count, until, stops):
    symbols = ["XYZ", *(f"X{n}" for n in range(19))]
    ticks = [tick._replace(symbol=symbols[n % 20]) for n, tick in enumerate(spread(count, until))]
    assert close_of([*ticks, *EVENING], **IMPAIRED).reasons == (("missing_closes",) if stops else ())


@pytest.mark.parametrize(
    ("count", "far", "prior", "expected"),
    [(20, 11, 1, True), (20, 11, 100, True), (20, 11, 1.01, False), (20, 10, 1, False), (19, 19, 1, False)],
)
def test_prices_in_another_unit_cast_doubt_even_on_an_auction(close_of, count, far, prior, expected):
    symbols = [*(f"S{n}" for n in range(count - 1)), "XYZ"]
    ticks = [trade(CLOSE, conditions="6", symbol=symbol) for symbol in symbols]
    close = close_of([*ticks, *EVENING], prior={one: prior if n < far else 10 for n, one in enumerate(symbols)})
    assert (close.status, "other_unit" in close.reasons) == ("doubtful" if expected else "final", expected)


@pytest.mark.parametrize(("last", "expected"), [("20:20:00", "final"), ("20:20:01", "doubtful")])
def test_quotes_do_not_run_on_after_the_markets_shut(recwarn, last, expected):
    times = [f"{DATE} {time}" for time in ("15:00:00", last)]
    quotes = {"time": times, "symbol": ["XYZ"] * 2, "bid": [10] * 2, "ask": [10.02] * 2}
    close = pyocp.official_closes(as_array([trade(at(15), "P"), *EVENING]), listing="Arca", quotes=quotes)["XYZ"]
    assert (close.method, close.status) == ("quote_midpoint", expected)
    assert ("quotes_wrong_zone" in [warning.message.reason for warning in recwarn]) == (expected == "doubtful")


@pytest.mark.parametrize(("others", "expected"), [(18, "final"), (19, "doubtful")])
def test_many_securities_in_a_row_do_not_all_lack_ticks(close_of, others, expected):
    symbols = ["XYZ", *(f"X{n}" for n in range(others))]
    securities = {"symbol": symbols, "listing": ["NYSE"] * len(symbols), "prior_close": [10] * len(symbols)}
    assert close_of(EVENING, securities=securities).status == expected


@pytest.mark.parametrize(
    ("conditions", "regular", "expected"),
    [("IS", 98, "doubtful"), ("IS", 99, "final"), ("66", 1, "doubtful"), ("LZ", 1, "final"), ("@C", 1, "final")],
)
def test_conditions_that_no_sip_could_print_cast_doubt_even_on_an_auction(close_of, conditions, regular, expected):
    ticks = [*spread(regular - 1), trade(at(12), "D", conditions, symbol="ABC"), trade(CLOSE, conditions="6")]
    assert close_of(ticks).status == expected


@pytest.mark.parametrize(
    ("time", "expected"),
    [(at(16, 45), ()), (at(16, 45, 1), ("wrong_zone",)), (at(15), ("wrong_zone",)), (at(21), ("wrong_zone",))],
)
def test_closing_prints_are_near_the_close(close_of, time, expected, request):
    if time == at(21) and "engine" in request.node.name:
        (engine := pyocp.Engine(DATE, listing="N")).ingest(
            as_array([trade(at(15)), trade(time, conditions="6"), *EVENING])
        )
        assert engine.official_close("XYZ").reasons == expected
    else:
        assert close_of([trade(at(15)), trade(time, conditions="6", symbol="ABC"), *EVENING]).reasons == expected


@pytest.mark.parametrize(
    ("second_id", "options", "expected"), [(1, IMPAIRED, ("repeated_trade",)), (2, IMPAIRED, ()), (1, {}, ())]
)
def test_a_repeated_trade_casts_doubt_on_a_vwap(close_of, second_id, options, expected):
    assert close_of([trade(at(15, 58), id=1), trade(at(15, 58), id=second_id), *EVENING], **options).reasons == expected


@pytest.mark.parametrize(
    ("ticks", "tape", "listing", "expected"),
    [
        ([trade(at(15), "P")], "", "NYSE", ("NYSE", "doubtful", "traded_elsewhere")),
        (
            [trade(at(15)), trade(CLOSE, "Q", "6"), trade(CLOSE, "Q", "M")],
            "",
            "NYSE",
            ("NYSE", "doubtful", "closed_elsewhere"),
        ),
        ([trade(at(15)), trade(CLOSE, "Q", "6I", 10**6), trade(CLOSE, "Q", "M")], "", "NYSE", ("NYSE", "final")),
        ([trade(at(17), "P", "9", 0)], "A", "Arca", ("NYSE Arca", "final")),
        ([trade(at(15)), trade(at(17), "P", "9", 0)], "", "NYSE", ("NYSE", "doubtful", "corrected_elsewhere")),
        ([trade(at(15))], "A", "Arca", ("NYSE", "doubtful", "tape_overrules_listing")),
        (
            [trade(CLOSE, "N", "6"), trade(CLOSE, "P", "6", 9 * LOT)],
            "A",
            "Arca",
            ("NYSE", "doubtful", "tape_overrules_listing"),
        ),
        ([trade(CLOSE, "N", "6", 9 * LOT), trade(CLOSE, "P", "6")], "A", "Arca", ("NYSE", "final")),
        (
            [trade(CLOSE, "P", "6"), trade(CLOSE, "Z", "6", 9 * LOT), trade(CLOSE, "Q", "6", 99 * LOT)],
            "B",
            None,
            ("Cboe BZX", "doubtful", "guessed_listing"),
        ),
    ],
)
def test_the_listing_is_believable(close_of, ticks, tape, listing, expected):
    close = close_of([*ticks, *EVENING], tape, listing=listing, prior={"XYZ": 10})
    assert (close.listing, *verdict(close)) == expected


@pytest.mark.parametrize(
    ("conditions", "lot", "expected"), [("6", None, "doubtful"), ("6I", None, "final"), ("6", 100, "final")]
)
def test_an_assumed_round_lot_must_agree_with_the_tape(close_of, conditions, lot, expected):
    securities = {"symbol": ["XYZ"], "listing": ["NYSE"], "round_lot": [lot]}
    ticks = [trade(CLOSE, conditions=conditions, size=60 * 10**6), *EVENING]
    assert close_of(ticks, securities=securities, prior={"XYZ": 10}).status == expected


@pytest.mark.parametrize(("prior", "expected"), [(None, ("doubtful", "no_priors_given")), ({"ABC": 5}, ("final",))])
def test_no_price_is_final_only_if_prior_closes_were_given(close_of, prior, expected):
    assert verdict(close_of([trade(at(15), conditions="I", size=10**6), *EVENING], prior=prior)) == expected


def test_the_explain_command_judges_by_the_whole_tape(write, cli):
    ticks = [trade(at(15, 59)), *(trade(at(15), symbol=f"S{n}") for n in range(100)), *EVENING]
    assert (
        "Note: NYSE has no closing print"
        in cli("explain", "XYZ", write("t.csv", *as_csv(ticks)), "--listing", "N").stdout
    )


def test_any_number_of_reasons_can_hold(monkeypatch):
    extra = [
        Reason(f"over_{n}", f"it is over {n}", When(NAMES.price, lambda s, n=n: s.price > n * 10**6))
        for n in range(200)
    ]
    monkeypatch.setattr(reasons, "REASONS", (*reasons.REASONS, *extra))
    engine = pyocp.Engine("2031-03-04", listing="NYSE")  # No other test has the procedures of this day.
    for symbol, price in (("A", 3), ("B", 150), ("C", 900)):
        engine.trade(symbol, "16:00", price, 100, "6", "N")
    closes = engine.official_closes()
    assert [len(close.reasons) for close in closes] == [3, 150, 200]
    assert list(closes) == list(map(engine.official_close, "ABC"))

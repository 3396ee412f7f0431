"""What the SIPs say beside their trades: restrictions, halts, summaries and what kind of security each is."""

import datetime as dt
import itertools
import pickle
import random

import pytest
import snapshot_format
from hypothesis import given
from hypothesis import strategies as st
from sip_packets import (
    Line,
    cts_auction_status,
    cts_block,
    cts_market_summary,
    cts_message,
    cts_prior_close,
    cts_reference,
    cts_status,
    cts_summary,
    cts_tick,
    utdf_action,
    utdf_directory,
    utdf_message,
    utdf_restriction,
    utdf_summary,
)
from support import SECOND, Tick, at

import pyocp

DOLLAR = 10**6
TRADE = Tick(at(15, 56), 10 * DOLLAR, 100 * 10**6, "", "N", 7)
TODAY, MONDAY = dt.date(2026, 12, 18), dt.date(2026, 12, 21)
HALTED = "it is halted at the close"
FROM_SUMMARY = "an exchange's close is taken from the SIP's summary"


@pytest.fixture
def cts():
    return Line("CTS")


@pytest.fixture
def utdf():
    return Line("UTDF")


def standing(line, as_of=None):
    sale = line.engine.short_sale("XYZ", as_of=as_of)
    return sale.until, sale.carried


def notes(line, symbol="XYZ", as_of=None):
    return line.engine.official_close(symbol, as_of=as_of).notes


@pytest.mark.parametrize(
    "message",
    [
        cts_reference("XYZ", "N", 0, ssr="A"),
        cts_status("XYZ", "E", "A"),
        cts_auction_status("XYZ", "A"),
        cts_summary("XYZ", 0, ssr="A"),
        cts_prior_close("XYZ", None, DOLLAR, at(-24), ssr="A"),
        *(
            cts_tick(TRADE._replace(action=action), whole=whole, ssr="A")
            for action in ("trade", "bust", "correct")
            for whole in (False, True)
        ),
    ],
    ids=lambda message: message[2:4].decode(),
)
def test_every_cts_message_that_has_the_restriction_gives_it(cts, message):
    cts.say(at(11), message)
    assert standing(cts) == (MONDAY, False)
    assert standing(cts, "10:59") == (None, False)


@pytest.mark.parametrize("enhanced", [False, True])
@pytest.mark.parametrize(("state", "expected"), [("0", (None, False)), ("1", (MONDAY, False)), ("2", (TODAY, True))])
def test_utdfs_restriction(utdf, enhanced, state, expected):
    utdf.engine.add_security("XYZ", "Nasdaq", short_sale_restricted=state == "0")
    utdf.say(
        at(4), utdf_directory("XYZ", at(4), etp=False, ssr=state) if enhanced else utdf_restriction("XYZ", at(4), state)
    )
    assert standing(utdf) == expected


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ({4: "C", 11: "E", 12: " "}, (TODAY, True)),
        ({4: "E", 11: "E"}, (TODAY, True)),
        ({4: "C", 10: "A", 11: "E"}, (MONDAY, False)),
        ({11: "E"}, (MONDAY, False)),
        ({4: "E", 10: "D"}, (None, False)),
        ({4: "E", 10: "D", 11: "E"}, (MONDAY, False)),
    ],
)
def test_the_latest_word_holds_in_any_order(words, expected):
    packets = [
        cts_block(number, at(hour), cts_tick(TRADE._replace(id=number), ssr=code))
        for number, (hour, code) in enumerate(words.items(), 1)
    ]
    for order in itertools.permutations(packets):
        line = Line("CTS")
        for packet in order:
            line.take(packet)
        assert standing(line) == expected


@given(st.integers(0, 2**32))
def test_a_restriction_as_of_any_time_does_not_depend_on_arrival(seed):
    rng, times = random.Random(seed), [at(9, 10) + number * 100 * SECOND for number in range(30)]
    codes = rng.choices("EEEEEE  ACDD", k=len(times))
    packets = [
        cts_block(n, time, cts_tick(TRADE._replace(id=n), ssr=code) if code in "E " else cts_status("XYZ", "E", code))
        for n, (time, code) in enumerate(zip(times, codes, strict=True), 1)
    ]
    line, until = Line("CTS"), None
    for _, packet in sorted((n + rng.choice([0, 0, 0, 3, 20]), packet) for n, packet in enumerate(packets)):
        line.take(packet)
    for time, code in zip(times, codes, strict=True):
        in_effect = until or (TODAY if time < at(9, 30) else MONDAY)
        until = {"A": MONDAY, "C": TODAY, "D": None, "E": in_effect, " ": until}[code]
        assert standing(line, time)[0] == until


@pytest.mark.parametrize(
    ("code", "prior_close", "note", "disagreements"),
    [
        ("A", 10, "the listing market's word on the short sale restriction differs from the calculation", 1),
        ("C", 10, "the listing market's word on the short sale restriction differs from the calculation", 1),
        ("D", 12, "the listing market's word on the short sale restriction differs from the calculation", 1),
        ("A", None, "its short sale restriction is on the listing market's word", 0),
        ("C", None, "its short sale restriction is on the listing market's word", 0),
        ("A", 12, None, 0),
    ],
)
def test_disagreements_are_counted_where_pyocp_could_have_known(cts, code, prior_close, note, disagreements):
    cts.engine.add_security("XYZ", "NYSE", prior_close=prior_close)
    cts.send(TRADE)
    cts.say(at(15, 57), cts_status("XYZ", "E", code))
    assert [one.partition(",")[0] for one in notes(cts) if "short sale" in one] == [note] * bool(note)
    assert cts.engine.packet_stats()["short_sale_disagreements"] == disagreements


def test_the_trade_that_triggers_anew_is_the_first_since_the_lifting(cts):
    cts.engine.add_security("XYZ", "NYSE", prior_close=12)
    cts.send(TRADE._replace(time=at(10), id=1))
    assert cts.engine.short_sale("XYZ").trade.id == 1
    cts.say(at(11), cts_status("XYZ", "E", "D"))
    cts.send(TRADE._replace(time=at(12), id=2))
    assert cts.engine.short_sale("XYZ").trade.id == cts.engine.official_close("XYZ").explain().short_sale.trade.id == 2


def test_trades_that_repeat_the_restriction_take_no_room(cts):
    for id in range(1, 100):
        cts.send(TRADE._replace(id=id, time=TRADE.time + id), ssr="E")
    assert len(snapshot_format.state(cts.engine)["said"]["XYZ"]["restriction"]) == 1


@pytest.mark.parametrize("conditions", ["", " Z"])
def test_a_lifting_outranks_our_trigger_until_the_next(cts, conditions):
    fall = TRADE._replace(price=9 * DOLLAR, conditions=conditions)
    cts.say(at(1, 30), cts_reference("XYZ", "N", 10 * DOLLAR))
    cts.send(fall._replace(time=at(10), id=1))
    cts.say(at(11), cts_status("XYZ", "E", "D"))
    assert (standing(cts, "10:30")[0], standing(cts)[0]) == (MONDAY, None)
    assert any("differs from the calculation" in note for note in notes(cts))
    cts.send(TRADE._replace(time=at(12), id=2), fall._replace(id=3, conditions="I"))
    assert standing(cts)[0] is None
    cts.send(fall._replace(time=at(13), id=4))
    assert (standing(cts, "12:30")[0], standing(cts)[0]) == (None, MONDAY)


def lose_the_close(line, gap_ends=None):
    """A trade, and then a gap that spans the close, unless it ends earlier."""
    line.send(TRADE._replace(time=at(15), exchange="N" if line.feed == "CTS" else "Q"))
    line.next += 1
    line.control("MK", "AC", gap_ends or at(16, 1))


def summarise(line, price, market=None, time=None, mark="M"):
    time = time or at(16, 30)
    if line.feed == "CTS":
        line.say(time, cts_market_summary("XYZ", market or "N", price, date=0 if mark == "M" else at(-24)))
    else:
        line.say(time, utdf_summary("XYZ", time, TRADE.price, ("K", 5, "M"), (market or "Q", price, mark)))


def priced(line, as_of=None):
    close = line.engine.official_close("XYZ", as_of=as_of)
    return close.price, FROM_SUMMARY in close.notes


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
def test_a_summary_fills_in_a_close_that_a_gap_has_cost(feed):
    lose_the_close(line := Line(feed))
    assert line.engine.official_close("XYZ").status == "provisional"
    summarise(line, 11 * DOLLAR)
    summarise(line, 12 * DOLLAR, time=at(17, 20))
    assert [priced(line, as_of) for as_of in ("16:29", "17:00", None)] == [(10, False), (11, True), (12, True)]
    close = line.engine.official_close("XYZ")
    assert (close.method, close.status, priced(line, close.as_of)) == ("published", "final", (12, True))
    line.send(TRADE._replace(time=at(16), id=8, conditions="I"), sequence=2)
    assert priced(line) == (10, False)


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
def test_a_late_start_has_the_closes_of_the_summaries(feed):
    line = Line(feed)
    line.next = 5000
    if feed == "CTS":
        line.say(at(16, 30), cts_summary("XYZ", 11 * DOLLAR))
    summarise(line, 11 * DOLLAR)
    assert priced(line) == (11, True)


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
@pytest.mark.parametrize("why", ["the gap is earlier", "the gap is later", "other line", "on the tape", "no close"])
def test_a_summary_that_is_not_taken(feed, why):
    line, market = Line(feed), "N" if feed == "CTS" else "Q"
    if why in ("the gap is later", "other line"):
        line.send(TRADE._replace(exchange=market))
    else:
        lose_the_close(line, at(15, 59) if why == "the gap is earlier" else None)
    if why == "other line":
        line.take(Line(feed).packet(at(16, 2), line.tick(TRADE._replace(symbol="ABC")), sequence=9), 2)
    if why == "on the tape":
        line.send(TRADE._replace(time=at(16, 2), exchange=market, conditions="M", id=9))
    summarise(line, 11 * DOLLAR, mark=" " if why == "no close" else "M")
    line.next += 1
    line.control("MK", "AC", at(17))
    assert priced(line) == (10, False)


def test_a_markets_last_sale_is_not_passed_off_as_its_close(cts):
    lose_the_close(cts)
    summarise(cts, TRADE.price)
    assert (priced(cts), cts.engine.official_close("XYZ").status) == ((10, False), "doubtful")
    summarise(cts, 11 * DOLLAR, time=at(17))
    cts.engine.declare_impaired("NYSE", "15:30")
    assert priced(cts) == (10, False)


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
def test_the_alternates_close_from_a_summary(feed):
    lose_the_close(line := Line(feed))
    line.engine.declare_impaired("NYSE" if feed == "CTS" else "Nasdaq", "14:00", alternate="P")
    summarise(line, 11 * DOLLAR, market="P")
    assert priced(line) == (11, True)


@pytest.mark.parametrize(
    ("days_old", "from_directory", "expected"),
    [
        ({"N": 1, None: 1}, 0, 20),
        ({"N": 1, None: 1}, 40, 40),
        ({"N": 4}, 0, 20),
        ({"N": 2, None: 1}, 0, 30),
        ({"P": 1, None: 1}, 0, 30),
        ({"N": 5, None: 5}, 0, None),
    ],
)
def test_the_prior_close_from_the_start_of_day_summaries(days_old, from_directory, expected):
    messages = [cts_reference("XYZ", "N", from_directory * DOLLAR)]
    messages += [
        cts_prior_close("XYZ", market, (20 if market else 30) * DOLLAR, at(-24 * days))
        for market, days in days_old.items()
    ]
    for order in itertools.permutations(enumerate(messages, 1)):
        line = Line("CTS")
        for number, message in order:
            line.take(cts_block(number, at(3, number), message))
        assert line.engine.reference_data("XYZ")["prior_close"] == expected
    line.send(TRADE._replace(price=18 * DOLLAR), sequence=len(messages) + 1)
    assert line.engine.short_sale("XYZ").restricted == (expected is not None)


def test_the_later_directory_holds_whichever_comes_first(cts):
    for number in (2, 1):
        cts.take(cts_block(number, at(number), cts_reference("XYZ", "N", number * DOLLAR)))
    assert cts.engine.reference_data("XYZ")["prior_close"] == 2


def trading(feed, time, what):
    if what in "123":
        return cts_message("ML", what.encode() + b" ") if feed == "CTS" else utdf_message("AD", time, what.encode())
    if what == "overnight" and feed == "CTS":
        return cts_reference("XYZ", "N", 0, halt="P")
    if what == "overnight":
        return utdf_directory("XYZ", time, etp=False, state="H")
    halts = what == "halt"
    return cts_status("XYZ", "32"[halts]) if feed == "CTS" else utdf_action("XYZ", time, "TH"[halts])


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
@pytest.mark.parametrize(
    ("events", "halted"),
    [
        ({at(15): "halt"}, True),
        ({at(15): "halt", at(15, 30): "resume"}, False),
        ({at(15): "halt", at(16, 5): "resume"}, True),
        ({at(16, 5): "halt"}, False),
        ({at(3): "overnight"}, True),
        ({at(3): "overnight", at(10): "resume"}, False),
        ({at(13): "1"}, False),
        ({at(13): "3"}, True),
        ({at(15, 50): "2"}, True),
        ({at(15, 50): "2", at(15, 59): "resume"}, False),
        ({at(13): "1", at(13, 0, 1): "halt"}, True),
    ],
)
def test_a_halt_at_the_close_has_a_note(feed, events, halted):
    for order in itertools.permutations(enumerate(events.items(), 1)):
        line = Line(feed)
        line.engine.add_security("XYZ", "N" if feed == "CTS" else "Q")
        for number, (time, what) in order:
            line.take(line.packet(time, trading(feed, time, what), sequence=number))
        line.control("CZ", "CJ", at(20, 5))
        assert (HALTED in notes(line)) == halted


def test_a_halt_is_as_of_the_query(utdf):
    for minute, action in enumerate("PQT"):
        utdf.say(0, utdf_action("XYZ", at(11, minute), action))
        assert ("it is halted" in notes(utdf)) == (action != "T")
    assert ["it is halted" in notes(utdf, as_of=time) for time in ("10:59", "11:01")] == [False, True]


def test_what_halts_nothing_on_cts(cts):
    cts.say(at(10), cts_status("XYZ", "2"), cts_status("XYZ", "3"))
    cts.say(at(11), cts_status("XYZ", "2", sender="K"), cts_status("XYZ", "F"), trading("CTS", 0, "overnight"))
    assert HALTED not in notes(cts, as_of="16:30")


@pytest.mark.parametrize(("sub_type", "etp"), [("I", True), ("MF", True), ("EN", True), ("C", False), ("Q", False)])
def test_utdfs_sub_types_that_are_products(utdf, sub_type, etp):
    utdf.say(at(3), utdf_directory("XYZ", at(3), sub_type=sub_type))
    assert any("exchange-traded product" in note for note in notes(utdf)) == etp


@pytest.mark.parametrize(("etp", "from_quotes"), [(True, True), (None, True), (False, False)])
def test_the_sip_can_say_that_an_arca_listing_is_no_product(cts, etp, from_quotes):
    cts.say(at(1, 30), cts_reference("XYZ", "P", DOLLAR, etp=etp))
    assert any("exchange-traded product" in note for note in notes(cts)) == from_quotes


@pytest.mark.parametrize("instrument", "0123")
def test_bonds_get_no_close(cts, instrument):
    ticks = [TRADE._replace(action=action) for action in ("trade", "correct", "bust")]
    messages = [cts_tick(tick, instrument=instrument) for tick in ticks]
    cts.say(at(10), cts_reference("XYZ", "N", DOLLAR, instrument=instrument), *messages)
    bond = instrument in "23"
    assert (len(cts.engine.official_closes()), cts.count("bonds"), cts.gaps()) == (1 - bond, 4 * bond, [])


def test_old_symbols(cts):
    utdf, book = Line("UTDF", cts.engine), cts.engine._day.book
    cts.engine.add_security("OLD A", "NYSE", prior_close=7)
    for hour in (1, 2):
        cts.say(
            at(hour), cts_reference("NEWpA", "N", 0, old_symbol="OLD.A"), cts_reference("X", "N", 0, old_symbol="X")
        )
    utdf.say(0, utdf_directory("META", at(3), old_symbol="FB"), utdf_directory("META", at(3), etp=False))
    renames = [(b"NEW PRA", b"OLD A"), (b"META", b"FB")]
    assert [book.renames(start) for start in range(4)] == [renames, renames[1:], [], []]
    closes = {close.symbol: close.price for close in cts.engine.official_closes()}
    assert closes == {"META": None, "NEW PRA": 7, "X": None}


@pytest.mark.parametrize(
    ("feed", "message"),
    [
        ("CTS", cts_reference("XYZ", "N", 0, old_symbol="=A")),
        ("CTS", cts_market_summary("XYZ", "N", 2**63)),
        ("CTS", cts_prior_close("XYZ", "?", 1, at(-24))),
        ("CTS", cts_message("TS", bytes(48))),
        ("UTDF", utdf_summary("XYZ", at(17), 1, ("Q", 2**63, "M"))),
        ("UTDF", utdf_summary("XYZ", at(17), 1, ("Q", 1, "M"))[:-1]),
        ("UTDF", utdf_restriction("XYZ", at(17), "1")[:-1]),
    ],
)
def test_a_bad_notice_leaves_a_gap(feed, message):
    line = Line(feed)
    with pytest.raises(pyocp.DataError, match=r"out of range|wrong length"):
        line.say(at(17), message)
    assert (line.gaps(), len(line.engine.official_closes())) == ([(1, 1)], 0)


def test_a_snapshot_keeps_it_all(cts):
    cts.say(at(1, 30), cts_reference("NEW", "P", 0, old_symbol="OLD"), cts_tick(TRADE, instrument="2"))
    cts.say(at(3, 45), cts_prior_close("XYZ", "N", 11 * DOLLAR, at(-24)), cts_status("XYZ", "2", "C"))
    cts.say(at(13), trading("CTS", 0, "3"))
    lose_the_close(cts)
    summarise(cts, 11 * DOLLAR)
    state = snapshot_format.state(cts.engine)
    assert state["said"]["XYZ"] == {
        "not_etp": False,
        "restriction": [(at(3, 45), 4, 3, "", 0, 0)],
        "trading": [(at(3, 45), 4, 2, "", 0, 0)],
        "prior_close": [(at(3, 45), 3, 0, "N", 11 * DOLLAR, at(-24))],
        "close": [(at(16, 30), 9, 0, "N", 11 * DOLLAR, 1)],
    }
    assert (state["breakers"], state["renames"]) == ([(at(13), 5, 3, "", 0, 0)], [("NEW", "OLD")])
    loaded = pickle.loads(pickle.dumps(cts.engine))
    assert snapshot_format.state(loaded) == state
    assert (list(loaded.official_closes()), loaded.packet_stats()) == (
        list(cts.engine.official_closes()),
        cts.engine.packet_stats(),
    )

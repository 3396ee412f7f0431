"""Rule 7.35P(b) to (h): each auction, its freeze, the processing period and the transitions."""

import datetime as dt
import subprocess
import sys
from decimal import Decimal

import pytest
from support import DATE
from venue_support import arca, brief, refusal, send

import pyocp
from pyocp.venues import Arca, ArcaRules

SLOW = ArcaRules(processing_period=dt.timedelta(seconds=1))


def whole_day(venue):
    send(venue, "03:00", "a buy 100 10 sessions=early", "b sell 100 10 sessions=early")
    send(venue, "09:00", "c buy 100 10", "d sell 100 10")
    venue.halt("12:00")
    send(venue, "12:01", "e buy 100 10", "f sell 100 10")
    venue.resume("12:05")
    send(venue, "15:00", "g buy 100 moc", "h sell 100 10")
    venue.advance("20:00")
    assert venue.open_orders() == {}
    return [(auction.auction, f"{auction.time:%H:%M}", "".join(auction.fills)) for auction in venue.auctions]


def test_which_securities_have_which_auctions():
    scheduled = [("early_open", "04:00", "ab"), ("core_open", "09:30", "cd"), ("closing", "16:00", "gh")]
    assert whole_day(arca()) == [*scheduled[:2], ("trading_halt", "12:05", "ef"), scheduled[2]]
    assert whole_day(arca(listing="NYSE", designated=True)) == scheduled
    assert whole_day(arca(listing="NYSE")) == []
    assert "not designated" in refusal(send(arca(listing="Nasdaq"), "15:00", "a buy 100 moc"))


def test_a_half_day_closes_at_one():
    venue = Arca("2026-12-24", "XYZ", prior_close=10)
    send(venue, "12:00", "a buy 100 moc", "b sell 100 moc")
    assert brief(venue.advance("13:00")) == ["filled a 100 @10.00", "filled b 100 @10.00"]


def test_the_early_open_restricts_nothing_and_takes_only_its_own_sessions_orders():
    venue = arca()
    send(venue, "03:00", "m sell 100 moo", "c sell 100 9", "a buy 100 10 sessions=early")
    assert brief(venue.cancel("03:59:59", "a")) == ["cancelled a 100"]
    send(venue, "03:59:59", "b buy 300 10 sessions=early", "s sell 100 10 sessions=early,core")
    assert brief(venue.advance("04:00")) == [
        "filled b 100 @10.00",
        "filled s 100 @10.00",
        "booked b 200 @10.00",
        "bid 200 @10.00",
    ]


def test_on_open_orders_cannot_be_cancelled_in_the_last_minute_or_entered_in_the_freeze():
    venue = arca()
    send(venue, "09:00", "a buy 100 moo", "b buy 100 10 loo", "c buy 100 moo")
    assert brief(venue.cancel("09:28:59.999", "c")) == ["cancelled c 100"]
    assert "too near" in refusal(venue.cancel("09:29", "a"))
    assert "too near" in refusal(venue.replace("09:29", "b", "b2", 200))
    assert brief(send(venue, "09:29:54.999", "d sell 100 moo")) == ["accepted d 100"]
    for order in ("e sell 100 moo", "e buy 100 10 loo"):
        assert "in the freeze" in refusal(send(venue, "09:29:55", order))
    assert venue.open_orders() == {"a": 100, "b": 100, "d": 100}


def test_orders_of_the_freeze_only_offset():
    venue = arca()
    send(venue, "09:00", "a buy 500 10.02 loo", "b sell 200 10.02 loo")
    send(venue, "09:29:56", "late_buy buy 900 10.50", "dear sell 100 10.03", "c sell 200 9.50", "d sell 200 market")
    assert venue.imbalance()[2:7] == (Decimal("10.02"), 500, None, 0, 0)
    events = brief(venue.advance("09:30"))
    assert (venue.auctions[-1].price, venue.auctions[-1].fills) == (
        Decimal("10.02"),
        {"a": 500, "b": 200, "d": 200, "c": 100},
    )
    assert events[4:] == [
        "filled late_buy 100 @10.50",
        "filled c 100 @10.50",
        "filled late_buy 100 @10.50",
        "filled dear 100 @10.50",
        "booked late_buy 700 @10.50",
        "bid 700 @10.50",
    ]


@pytest.mark.parametrize("terms", ["moo", "10.05 loo"])
def test_an_order_of_the_freeze_offsets_orders_that_have_no_match(terms):
    venue = arca()
    send(venue, "09:00", f"a buy 500 {terms}")
    send(venue, "09:29:56", "b sell 900 10.05")
    assert venue.imbalance()[2:7] == (Decimal("10.05"), 500, None, 0, 0)
    assert brief(venue.advance("09:30"))[:3] == ["filled a 500 @10.05", "filled b 500 @10.05", "booked b 400 @10.05"]


def test_in_the_freeze_only_core_orders_cancels_wait():
    venue = arca()
    send(venue, "09:00", "a buy 300 10", "r buy 100 9", "both buy 100 10 sessions=early,core", "s sell 100 moo")
    assert brief(venue.cancel("09:29:56", "both")) == ["cancelled both 100"]
    assert brief(venue.cancel("09:29:56", "a") + venue.replace("09:29:57", "r", "r2", 200, 9.5)) == [
        "deferred a",
        "deferred r",
    ]
    assert brief(venue.advance("09:30")) == [
        "filled a 100 @10.00",
        "filled s 100 @10.00",
        "cancelled a 200",
        "cancelled r 100",
        "accepted r2 200 @9.50",
        "booked r2 200 @9.50",
        "bid 200 @9.50",
    ]


def test_a_deferred_replacement_can_be_cancelled_and_a_refused_one_frees_its_id():
    venue = arca()
    send(venue, "09:00", "x buy 100 9", "m buy 100")
    events = venue.replace("09:29:56", "x", "y", 200) + venue.replace("09:29:56", "y", "z", 300)
    events += venue.cancel("09:29:57", "z") + venue.replace("09:29:58", "m", "n", 100, 10)
    assert {event.kind for event in events} == {"deferred"}
    assert "cancel_rejected m" in brief(venue.advance("09:31"))
    assert send(venue, "09:31", "n buy 100 9")[0].kind == "accepted"
    assert venue.open_orders() == {"m": 100, "n": 100}


def test_each_processing_period_stands_alone_and_an_ioc_order_trades_after_it():
    venue = arca(rules=SLOW)
    send(venue, "09:30:00.5", "x buy 200 9 sessions=core,late", "i sell 100 9 time_in_force=ioc")
    assert "filled i 100 @9.00" in brief(venue.advance("16:00"))
    assert brief(venue.replace("16:00:00.5", "x", "y", 200)) == ["deferred x"]


def test_a_reserve_orders_next_slice_stays_at_the_back_through_a_halt():
    venue = arca()
    send(venue, "10:00", "r buy 1000 10 display=100", "l buy 100 10", "s sell 100 10")
    venue.halt("11:00")
    send(venue, "11:01", "m sell 100")
    assert brief(venue.resume("11:05"))[0] == "filled l 100 @10.00"


def test_the_closing_freeze():
    venue = arca()
    send(venue, "15:00", "a buy 500 moc", "b sell 200 10 loc", "l sell 100 11")
    venue.advance("15:59")
    assert "cannot be cancelled" in refusal(venue.cancel("15:59", "a"))
    assert brief(venue.cancel("15:59", "l")) == ["cancelled l 100"]
    for order in ("c buy 1 moc", "c sell 301 moc"):
        assert "must offset" in refusal(send(venue, "15:59", order))
    assert brief(send(venue, "15:59", "c sell 300 moc")) == ["accepted c 300"]
    assert "must offset" in refusal(send(venue, "15:59", "d sell 1 10 loc"))
    venue.advance("16:00")
    assert "closing auction is over" in refusal(send(venue, "16:00", "d sell 1 10 loc"))


def test_a_market_order_that_is_held_takes_part_in_the_close():
    venue = arca()
    assert brief(send(venue, "15:00", "a buy 100", "b sell 100 moc")) == [
        "accepted a 100",
        "booked a 100",
        "accepted b 100",
    ]
    assert brief(venue.advance("16:00")) == ["filled a 100 @10.00", "filled b 100 @10.00"]


@pytest.mark.parametrize(("time", "session"), [("05:00", "early"), ("12:00", "core"), ("17:00", "late")])
def test_a_halt_in_each_session(time, session):
    venue = arca()
    send(venue, time, f"a buy 300 10 sessions={session}")
    assert venue.halt(time) == []
    assert brief(send(venue, time, f"b sell 100 9 sessions={session}", "c sell 100 moo", "d sell 100 10.50 loo")) == [
        "accepted b 100 @9.00",
        "accepted c 100",
        "accepted d 100 @10.50",
    ]
    assert "IOC" in refusal(send(venue, time, f"i sell 100 9 sessions={session} time_in_force=ioc"))
    assert brief(venue.resume(time)) == [
        "filled a 200 @10.00",
        "filled c 100 @10.00",
        "filled b 100 @10.00",
        "expired d 100",
        "bid 100 @10.00",
    ]


def test_a_halt_through_the_close_holds_no_closing_auction():
    venue = arca()
    send(venue, "15:00", "a buy 100 moc", "b sell 100 moc")
    venue.halt("15:50")
    assert brief(venue.advance("16:00")) == ["expired a 100", "expired b 100"]


def test_an_ipo():
    venue = arca(ipo=True, ipo_price=20)
    send(venue, "09:29:59", "a buy 300 moo", "b sell 100 moo", "x buy 100 moo")
    assert brief(venue.cancel("09:29:59", "x")) == ["cancelled x 100"]
    assert brief(venue.resume("10:00")) == ["postponed"]
    send(venue, "10:30", "c sell 200 19 loo")
    assert brief(venue.resume("11:00")) == ["filled a 300 @20.00", "filled b 100 @20.00", "filled c 200 @20.00"]
    venue.advance("16:00")
    assert [auction.auction for auction in venue.auctions] == ["ipo", "closing"]


def test_the_processing_period():
    venue = arca(rules=SLOW)
    send(venue, "09:00", "a buy 100 10", "b sell 100 10", "old buy 100 9")
    assert brief(venue.advance("09:30")) == ["filled a 100 @10.00", "filled b 100 @10.00"]
    assert brief(send(venue, "09:30:00.1", "n sell 100 9.50", "x sell 100 11", "m buy 100 moo")) == [
        "deferred n",
        "deferred x",
        "deferred m",
    ]
    assert "cannot be replaced" in refusal(venue.replace("09:30:00.2", "n", "n2", 200))
    assert "used already" in refusal(send(venue, "09:30:00.2", "n buy 100 9"))
    assert brief(venue.cancel("09:30:00.3", "x") + venue.replace("09:30:00.3", "old", "new", 300, 9.6)) == [
        "deferred x",
        "deferred old",
    ]
    events = venue.advance("09:31")
    assert {f"{event.time:%X}" for event in events} == {"09:30:01"}
    assert brief(events) == [
        "accepted n 100 @9.50",
        "accepted x 100 @11.00",
        "rejected m",
        "cancelled x 100",
        "cancelled old 100",
        "accepted new 300 @9.60",
        "filled new 100 @9.50",
        "filled n 100 @9.50",
        "booked new 200 @9.60",
        "bid 200 @9.60",
    ]


def test_the_transition_expires_reprices_routes_and_quotes():
    venue = arca()
    venue.quote("09:00", 9.98, 10.02)
    orders = ["e buy 100 9 sessions=early", "l sell 100 11 loo", "r buy 100 10.02", "o buy 100 10.03 route=no"]
    send(venue, "09:00", *orders, "i buy 100 10.05 iso=yes", "s sell 100 10.06")
    events = venue.advance("09:30")
    assert brief(events) == [
        "expired e 100",
        "expired l 100",
        "booked i 100 @10.02",
        "booked o 100 @10.02",
        "routed r 100 @10.02",
        "booked s 100 @10.06",
        "bid 200 @10.01",
        "offer 100 @10.06",
    ]
    assert events[2].detail == "displayed at 10.01"
    assert brief(venue.quote("09:31", 9.98, 10.04)) == ["repriced i 100 @10.04", "repriced o 100 @10.03"]
    assert brief(venue.quote("09:32", 9.98, 10.06)) == ["repriced i 100 @10.05"]
    assert venue.quote("09:33", 9.98, 10.02) == []  # displayed at its limit, it stays
    assert venue.bbo() == (Decimal("10.05"), 100, Decimal("10.06"), 100)


def test_a_day_iso_sweeps_when_it_arrives_in_continuous_trading():
    venue = arca()
    venue.quote("12:00", 9.98, 10.02)
    events = send(venue, "12:00", "s sell 100 10.04", "i buy 200 10.05 iso=yes")
    assert brief(events)[3:] == ["filled i 100 @10.04", "filled s 100 @10.04", "booked i 100 @10.05"]


def test_with_no_auction_marketable_orders_trade_in_price_time_priority():
    venue = arca(listing="NYSE")
    send(venue, "09:00", "a buy 100 10.01", "s sell 100 10.00", "b buy 100 10.05")
    assert brief(venue.advance("09:30"))[:2] == ["filled b 100 @10.00", "filled s 100 @10.00"]


def test_hidden_orders_miss_the_auction_and_sessions_end():
    venue = arca()
    send(venue, "15:00", "h buy 100 10 display=0 sessions=core,late", "m sell 100 moc", "l sell 50 10 sessions=late")
    assert brief(venue.advance("16:00")) == ["expired m 100", "filled h 50 @10.00", "filled l 50 @10.00"]
    assert brief(venue.advance("20:00")) == ["expired h 50"]


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("b buy 100 10.001", "not a multiple of 0.01"),
        ("b buy 100 1.0001", "not a multiple of 0.01"),
        ("b buy 100 0.99995", "not a multiple of 0.0001"),
        ("b buy 100 0", "price is zero"),
        ("a buy 100 10", "used already"),
        ("gone buy 100 10", "used already"),
        ("b buy 0 10", "above zero"),
        ("b buy -1 10", "negative"),
        ("b buy 1.5 10", "whole number"),
        ("b hold 100 10", "side 'hold'"),
        ("b buy 100 stop", "type 'stop'"),
        ("b buy 100 10 moc", "takes no price"),
        ("b buy 100 loc", "needs a price"),
        ("b buy 100 10 display=101", "more than the size"),
        ("b buy 100 10 loc display=10", "only a limit order"),
        ("b buy 100 10 sessions=early", "sessions are over"),
        ("b buy 100 moo", "no opening"),
    ],
)
def test_an_invalid_order_gets_a_reason_and_changes_nothing(order, words):
    venue = arca()
    send(venue, "15:00", "a sell 100 0.5", "gone buy 100 0.4")
    venue.cancel("15:00", "gone")
    before = venue.open_orders(), venue.bbo(), venue.imbalance()
    assert words in refusal(send(venue, "15:00", order))
    assert (venue.open_orders(), venue.bbo(), venue.imbalance()) == before
    assert send(venue, "15:00", "b buy 100 0.4999")[0].kind == "accepted"


def test_a_refused_replace_keeps_the_order():
    venue = arca()
    send(venue, "15:00", "a buy 100 10", "m buy 100 moc")
    assert "multiple" in refusal(venue.replace("15:00", "a", "b", 100, 10.001))
    assert "takes no price" in refusal(venue.replace("15:00", "m", "b", 100, 10))
    assert "unknown" in refusal(venue.cancel("15:00", "b"))
    assert venue.open_orders() == {"a": 100, "m": 100}


def test_wrong_calls():
    venue = arca()
    venue.advance("12:00")
    for call, words in (
        (lambda: venue.advance("11:59"), "is not between"),
        (lambda: venue.resume("12:00"), "not halted"),
        (lambda: venue.quote("12:00", 10.001, 11), "multiple"),
        (lambda: venue.resume("17:00"), "not halted"),
        (lambda: venue.last_sale("17:00", 0), "cannot be zero"),
        (lambda: arca(only=""), "not one of"),
        (lambda: arca(only="closing", listing="NYSE"), "not designated"),
        (lambda: arca(engine=pyocp.Engine(DATE), listing="NYSE"), "has not heard of XYZ"),
        (lambda: Arca("2026-12-25", "XYZ"), "not a trading day"),
        (lambda: arca(listing="NYSE", ipo=True), "new listing on NYSE Arca"),
        (lambda: arca(ipo=True).resume("09:00"), "Core Trading Session"),
        (lambda: Arca(DATE, "XYZ", engine=pyocp.Engine("2026-12-17")), "engine is of"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
    assert venue.advance("12:00") == []


def test_venues_are_imported_only_on_request():
    code = "import sys, pyocp, pyocp.cli; print([name for name in sys.modules if 'venues' in name])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"

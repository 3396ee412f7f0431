from decimal import Decimal

import pytest
from support import DATE
from venue_support import brief, refusal, send

from pyocp.venues import Chx

SWEPT = ["accepted s 200 @9.99", "filled s 100 @9.99", "filled b 100 @9.99"]


@pytest.fixture
def chx():
    """The market of the release's examples: the NBBO is 10.00 x 10.01, and CHX's own quote 9.99 x 10.01."""
    venue = Chx(DATE)
    venue.quote("12:00", 10, 10.01)
    send(venue, "12:00", "b buy 100 9.99", "o sell 100 10.01")
    return venue


def sell(chx, terms, size=200, **options):
    return brief(chx.enter("12:01", "s", "sell", size, 9.99, modifiers=terms.split(), **options))


def test_example_1(chx):
    assert sell(chx, "iso", time_in_force="day") == [*SWEPT, "booked s 100 @9.99"]
    assert chx.bbo() == (None, 0, Decimal("9.99"), 100)


def test_example_2(chx):
    assert sell(chx, "iso") == [*SWEPT, "cancelled s 100"]


@pytest.mark.parametrize("modifier", ["price_penetrating_iso", "bbo_iso"])
def test_example_3(chx, modifier):
    assert sell(chx, modifier, time_in_force="day") == [*SWEPT, "booked s 100 @9.99"]


@pytest.mark.parametrize("modifier", ["price_penetrating_iso", "bbo_iso"])
def test_example_4(chx, modifier):
    assert sell(chx, modifier) == [*SWEPT, "cancelled s 100"]


@pytest.mark.parametrize(
    ("modifier", "outcome"),
    [("", "routed s 200 @10.00"), ("do_not_route", "cancelled s 200"), ("chx_only", "booked s 200 @10.00")],
)
def test_any_other_order_respects_the_protected_bid(chx, modifier, outcome):
    assert sell(chx, modifier)[1:] == [outcome]


def test_chx_only_slides_but_is_ignored_on_an_iso(chx):
    assert sell(chx, "iso chx_only", time_in_force="day") == [*SWEPT, "booked s 100 @9.99"]
    send(chx, "12:02", "t sell 100 9.98 modifiers=chx_only")
    assert brief(chx.quote("12:03", 9.9, 10.01)) == ["repriced t 100 @9.98"]


def test_an_iso_goes_through_price_levels_and_hidden_shares_to_its_limit(chx):
    send(chx, "12:00", "h buy 100 9.98 display=0", "r buy 300 9.98 display=100", "far buy 100 9.97")
    events = send(chx, "12:01", "s sell 600 9.98 modifiers=bbo_iso time_in_force=day")
    assert brief(event for event in events if event.id != "s") == [
        "filled b 100 @9.99",
        "filled r 100 @9.98",
        "filled h 100 @9.98",
        "filled r 200 @9.98",
    ]
    assert chx.open_orders() == {"o": 100, "far": 100, "s": 100}


@pytest.mark.parametrize(("display", "quoted"), [(0, (Decimal("10.01"), 100)), (100, (Decimal("9.99"), 100))])
def test_do_not_display_and_reserve_size(chx, display, quoted):
    assert sell(chx, "iso", 500, time_in_force="day", display=display)[-1] == "booked s 400 @9.99"
    assert chx.bbo()[2:] == quoted


@pytest.mark.parametrize(("size", "outcome"), [(200, "booked s 100 @9.99"), (199, "cancelled s 99")])
def test_always_quote(chx, size, outcome):
    assert sell(chx, "iso always_quote", size, time_in_force="day")[-1] == outcome


def test_a_hidden_iso_is_ranked_at_its_limit_but_no_later_order_trades_through(chx):
    assert brief(send(chx, "12:01", "h sell 200 9.95 modifiers=iso,chx_only time_in_force=day display=0"))[-1] == (
        "booked h 100 @9.95"
    )
    assert brief(send(chx, "12:02", "n buy 100 10.00"))[-1] == "filled h 100 @10.00"
    assert brief(chx.advance("16:00")) == ["expired o 100"]


def test_good_til_date_and_fill_or_kill(chx):
    assert "Fill Or Kill" in refusal(send(chx, "12:00", "f sell 100 9.99 modifiers=iso time_in_force=FOK"))
    assert "expires" in refusal(send(chx, "12:00", "f sell 100 9.99 time_in_force=gtd"))
    assert sell(chx, "iso", time_in_force="gtd", expires="12:30")[-1] == "booked s 100 @9.99"
    assert brief(chx.advance("12:30")) == ["expired s 100"]


@pytest.mark.parametrize(
    ("price", "iso", "outcome"),
    [(10, False, "filled"), (10, True, "filled"), (9.99, True, "cancelled"), (10.01, True, "cancelled")],
)
def test_a_cross_yields_to_the_book(chx, price, iso, outcome):
    assert [event.kind for event in chx.cross("12:01", "x", 5000, price, iso=iso)] == ["accepted", outcome]
    assert chx.open_orders() == {"b": 100, "o": 100}


def test_only_an_iso_cross_trades_through(chx):
    chx.cancel("12:00", "b")
    assert chx.cross("12:01", "x", 5000, 9.95)[-1].kind == "cancelled"
    assert brief(chx.cross("12:01", "y", 5000, 9.95, iso=True))[-1] == "filled y 5000 @9.95"

from decimal import Decimal

import pytest
from support import DATE
from venue_support import brief, refusal, send

from pyocp.venues import Byx


def opened_by(listing, *steps):
    """Steps are a time, and then q for a two-sided listing quote, o for a one-sided one, t for a trade or an NBB."""
    venue = Byx(DATE, listing)
    for time, what in (step.split() for step in steps):
        if what in "qo":
            venue.listing_quote(time, 1, 99 if what == "q" else None)
        elif what == "t":
            venue.listing_trade(time)
        else:
            venue.quote(time, what, 12)
    venue.advance("16:00")
    return venue.opening and (f"{venue.opening.time:%M:%S}", str(venue.opening.reference_price))


@pytest.mark.parametrize(
    ("listing", "steps", "expected"),
    [
        ("Nasdaq", ["09:30:01 10", "09:30:02 q", "09:30:05 11", "09:30:06 11.5"], ("30:05", "11.50")),
        ("Arca", ["09:29:59 q", "09:30:01 10", "09:30:02 o", "09:30:02 t", "09:30:03 11"], None),
        ("Nasdaq", ["09:30:02 q", "09:30:03 0", "09:30:04 13", "09:30:05 11.99"], ("30:05", "11.995")),
        ("NYSE", ["09:30:01 t", "09:30:02 10", "09:30:03 q", "09:30:09 11"], ("30:09", "11.50")),
        ("NYSE MKT", ["09:30:01 q", "09:30:01.2 10", "09:30:01.9 t", "09:30:05 11"], ("30:05", "11.50")),
        ("NYSE", ["09:30:00 9", "09:31:00 q", "09:31:00.5 10", "09:31:02 t", "09:31:03 11"], ("31:01", "11.00")),
        ("NYSE MKT", ["09:30:00 10", "09:44:59 q"], ("45:00", "11.00")),
        ("NYSE", ["09:30:00 10", "09:45:00 q", "09:46:00 11"], None),
        ("NYSE", ["09:45:00 q", "09:46:00 10", "09:47:00 t", "09:48:00 11"], ("48:00", "11.50")),
        ("NYSE", ["09:29:00 t", "09:50:00 q", "09:51:00 11"], None),
    ],
)
def test_the_opening_price_is_the_midpoint_of_the_right_nbbo(listing, steps, expected):
    assert opened_by(listing, *steps) == expected


def opening(*orders):
    venue = Byx(DATE, "Nasdaq")
    assert {event.kind for event in send(venue, "09:00", *orders)} == {"accepted"}
    venue.listing_quote("09:30", 10, 10.04)
    return venue, brief(venue.quote("09:30", 10, 10.04))


def test_matching_is_in_time_sequence_whatever_the_prices():
    venue, _ = opening("a buy 100 10.02", "n buy 100 10.01", "b buy 100 11", "c buy 100", "s sell 150 10")
    assert venue.opening[2:] == (
        Decimal("10.02"),
        150,
        "buy",
        150,
        100,
        Decimal("10.02"),
        {"a": 100, "b": 50, "s": 150},
    )


@pytest.mark.parametrize(
    ("order", "filled"),
    [
        ("900 10.02 display=100", 900),
        ("900 10.01 discretion=0.05", 0),
        ("900 10.02 discretion=0.05", 900),
        ("900 peg=midpoint", 900),
        ("900 10.01 peg=midpoint", 0),
        ("900 peg=primary", 0),
        ("900 peg=market", 900),
        ("900 peg=market offset=0.02", 900),
        ("900 peg=market offset=0.03", 0),
    ],
)
def test_how_each_kind_of_order_takes_part(order, filled):
    assert opening(f"a buy {order}", "s sell 1000 10.02")[0].opening.matched_volume == filled
    assert opening(f"a sell {order.replace('10.01', '10.03')}", "b buy 1000 10.02")[0].opening.matched_volume == filled


@pytest.mark.parametrize(
    "terms",
    ["modifiers=post_only", "modifiers=partial_post_only", "modifiers=iso", "minimum_size=100", "time_in_force=day"],
)
def test_orders_that_take_no_part(terms):
    assert "takes no part in the opening" in refusal(send(Byx(DATE, "Nasdaq"), "09:00", f"a buy 100 10 {terms}"))


def test_a_cancelled_order_takes_no_part():
    venue = Byx(DATE, "Nasdaq")
    send(venue, "09:00", "a buy 100", "b sell 100")
    venue.listing_quote("09:30", 10, 10.04)
    venue.cancel("09:30:01", "a")
    assert (brief(venue.quote("09:30:02", 10, 10.04)), venue.opening.price) == (["routed b 100 @10.00"], None)


def test_what_is_left_is_booked_executed_routed_or_cancelled():
    venue, events = opening("s sell 100 10.03", "a buy 300 10.05", "b buy 100 10.05 route=no", "c buy 100 10.01")
    assert events == [
        "booked s 100 @10.03",
        "filled a 100 @10.03",
        "filled s 100 @10.03",
        "routed a 200 @10.04",
        "cancelled b 100",
        "booked c 100 @10.01",
    ]
    assert "opening is over" in refusal(send(venue, "09:31", "d buy 100 10"))

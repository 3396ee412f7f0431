"""Rule 7.35P(a): reference prices, the Indicative Match Price, collars, imbalances and ranking."""

import datetime as dt
from decimal import Decimal

import pytest
from support import DATE
from venue_support import arca, brief, send

import pyocp
from pyocp.venues import Arca, ArcaRules

TIMES = {"early_open": "04:00", "core_open": "09:30", "closing": "16:00"}


def held(auction, *orders, nbbo=(None, None), last_sale=None, **options):
    venue = arca(only=auction, **options)
    if auction == "trading_halt":
        venue.halt("01:00")
    time = "01:00" if auction in TIMES else "12:00"
    venue.quote(time, *nbbo)
    if last_sale:
        venue.last_sale(time, last_sale)
    assert all(event.kind == "accepted" for event in send(venue, time, *orders))
    venue.advance(TIMES[auction]) if auction in TIMES else venue.resume(time)
    (result,) = venue.auctions
    return result


def price(*arguments, **options):
    return str(held(*arguments, **options).price)


def indicated(*orders, **options):
    venue = arca(**options)
    send(venue, "15:00", *orders)
    found = venue.imbalance()
    return (str(found.price), *found[3:7])


@pytest.mark.parametrize(
    ("auction", "nbbo", "last_sale", "reference"),
    [
        ("early_open", (11, 11.02), 12, "10.00"),
        ("core_open", (11, 11.01), 12, "11.005"),
        ("core_open", (11, 11), None, "11.00"),
        ("core_open", (11.01, 11), None, "10.00"),
        ("core_open", (None, 11), None, "10.00"),
        ("core_open", (11, None), None, "10.00"),
        ("core_open", (19, 21), None, "20.00"),  # a spread of just 10% of the midpoint
        ("core_open", (19, 21.01), None, "10.00"),
        ("closing", (11, 11.02), 12, "12.00"),
        ("closing", (11, 11.02), None, "10.00"),
        ("trading_halt", (11, 11.02), 12, "12.00"),
        ("trading_halt", (11, 11.02), None, "10.00"),
        ("ipo", (11, 11.02), None, "None"),
    ],
)
def test_reference_price(auction, nbbo, last_sale, reference):
    orders = ["a buy 1 10", "b sell 1 10"] * (auction == "ipo")
    assert str(held(auction, *orders, nbbo=nbbo, last_sale=last_sale).reference_price) == reference


def test_the_designated_percentage_is_a_setting():
    assert held("core_open", nbbo=(19, 21), rules=ArcaRules(auction_nbbo_percent="9.9")).reference_price == 10


def test_its_own_round_lots_are_last_sales():
    venue = arca()
    send(venue, "12:00", "a buy 199 11", "b sell 99 11")
    assert venue.imbalance().reference_price == 10
    send(venue, "12:01", "c sell 100 11")
    assert venue.imbalance().reference_price == 11


@pytest.mark.parametrize(
    ("orders", "reference", "expected"),
    [
        (["a buy 300 10.20", "b sell 100 10.00", "c sell 200 10.10"], "10", "10.10"),  # most volume
        (["a buy 100 10.20", "b sell 100 10.00"], "10.07", "10.07"),
        (["a buy 100 10.20", "b sell 100 10.00"], "10.30", "10.20"),
        (["a buy 100 10.20", "b sell 100 10.00"], "9.90", "10.00"),
        (["a buy 100 10.20", "b sell 100 10.00"], "10.074", "10.07"),
        (["a buy 100 10.20", "b sell 100 10.00"], "10.076", "10.08"),
        (["a buy 100 10.20", "b sell 100 10.00"], "10.075", "10.075"),  # equidistant
        (["a buy 100 10.20", "b sell 100 10.08"], "10.075", "10.08"),
        (["a buy 100 10.20", "b sell 100 10.00", "c buy 100 10.12"], "10.05", "10.12"),  # not below an unfilled bid
        (["a buy 100 10.20", "b sell 100 10.00", "c sell 100 10.03"], "10.05", "10.03"),
        (["a buy 200 10.20", "b sell 100 10.00"], "10.05", "10.20"),
        (["a buy 200 10.20 display=100", "b sell 100 10.00"], "10.05", "10.05"),  # reserve shares are no bound
        (["a buy 100 0.52", "b sell 100 0.50"], "0.51234", "0.5123"),
        (["a buy 100 10.20", "b sell 100 moc"], None, "10.20"),
        (["a buy 100 10.20", "b sell 100 10.00"], None, "10.00"),
    ],
)
def test_indicative_match_price(orders, reference, expected):
    assert price("closing", *orders, prior_close=reference) == expected


@pytest.mark.parametrize(
    ("auction", "type", "nbbo", "expected"),
    [
        ("core_open", "moo", (10.1, 10.2), "10.15"),
        ("core_open", "market", (None, None), "10.00"),
        ("closing", "moc", (10.1, 10.11), "10.105"),
        ("closing", "moc", (9, 11.5), "10.25"),  # the spread matters only at the open
        ("closing", "moc", (10.1, 10.1), "10.10"),
        ("closing", "moc", (10.2, 10.1), "10.02"),
        ("closing", "moc", (12, 12.02), "10.52"),  # collared around the last sale
        ("trading_halt", "moo", (10.1, 10.2), "10.02"),
    ],
)
def test_market_orders_only(auction, type, nbbo, expected):
    assert price(auction, f"a buy 100 {type}", f"b sell 300 {type}", nbbo=nbbo, last_sale="10.02") == expected


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        (["a buy 200 9.99", "b sell 300 10.01"], ("10.01", 0, "sell", 300, 0)),
        (["a buy 300 9.99", "b sell 300 10.01"], ("9.99", 0, "buy", 300, 0)),
        (["a buy 300 9.99", "b sell 900 10.01 display=100", "c buy 500 10.00 loc"], ("9.99", 0, "buy", 300, 0)),
        (["a buy 200 9.99 loc", "b sell 300 10.01 loc"], ("10.01", 0, "sell", 300, 0)),
        (["a buy 200 moc", "b buy 300 9.99"], ("0.00", 0, "buy", 200, 200)),
        (["a sell 200 moc"], ("0.00", 0, "sell", 200, 200)),
        ([], ("0.00", 0, None, 0, 0)),
    ],
)
def test_no_match(orders, expected):
    assert indicated(*orders) == expected
    assert (held("closing", *orders).price, held("closing", *orders).fills) == (None, {})


@pytest.mark.parametrize(
    ("auction", "reference", "lowest", "highest"),
    [
        ("core_open", 25, "22.51", "27.49"),
        ("closing", 25, "23.76", "26.24"),
        ("core_open", "25.01", "23.76", "26.26"),
        ("core_open", 50, "47.51", "52.49"),
        ("closing", 50, "49.01", "50.99"),
        ("core_open", 100, "97.01", "102.99"),
        ("closing", "50.01", "49.51", "50.51"),
        ("closing", 1, "0.9501", "1.04"),
        ("closing", "0.00055", "0.00055", "0.00055"),
        ("trading_halt", 25, "0.0001", "900.00"),
    ],
)
def test_collars(auction, reference, lowest, highest):
    assert price(auction, "a buy 200 900", "b sell 100", prior_close=reference) == highest
    assert price(auction, "a buy 100", "b sell 200 0.0001", prior_close=reference) == lowest


@pytest.mark.parametrize(("limit", "expected"), [("10.49", "10.49"), ("10.50", "10.49")])
def test_a_price_at_the_collar_moves_inside(limit, expected):
    assert price("closing", f"a buy 200 {limit}", "b sell 100 10") == expected


def test_only_orders_inside_the_collar_trade():
    result = held("closing", "a buy 500 moc", "b sell 100 10.20", "c sell 400 11")
    assert (result.price, result.fills, result.market_imbalance) == (Decimal("10.49"), {"a": 100, "b": 100}, 400)
    assert held("closing", "a buy 100 11", "b sell 100 11").price is None


def test_the_early_open_and_an_ipo_have_no_collar():
    assert price("early_open", "a buy 100 20 sessions=early", "b sell 100 20 sessions=early") == "20.00"
    assert price("ipo", "a buy 100 20", "b sell 100 20", ipo_price=10) == "20.00"


def test_collars_can_be_replaced():
    orders = "a buy 200 900", "b sell 100 moc"
    assert price("closing", *orders, rules=ArcaRules(collars=[(None, 10, "2.5")])) == "10.24"
    assert price("closing", *orders, rules=ArcaRules(collars=[])) == "900.00"


@pytest.mark.parametrize(
    "settings",
    [
        {"collars": [(25, 10, 5)]},
        {"collars": [(50, 10, 5), (25, 10, 5), (None, 1, 1)]},
        {"collars": [(None, 10, 0)]},
        {"collars": None},
        {"collars": [(None, 1)]},
        {"auction_nbbo_percent": -1},
        {"closing_freeze": 60},
        {"processing_period": dt.timedelta(seconds=-1)},
    ],
)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        ArcaRules(**settings)


def test_market_imbalance_is_what_no_interest_meets():
    orders = "a buy 500 moc", "b buy 100 10.10 loc", "c sell 100 moc", "d sell 250 10.05 loc"
    assert indicated(*orders) == ("10.10", 350, "buy", 250, 150)


@pytest.mark.parametrize(
    ("before", "freeze", "type"),
    [
        ("03:58:59.9", "03:59", "10.10 sessions=early"),
        ("09:29:54.9", "09:29:55", "moo"),
        ("15:58:59.9", "15:59", "moc"),
    ],
)
def test_reserve_shares_set_the_price_but_are_hidden_until_the_freeze(before, freeze, type):
    venue, sessions = arca(), "sessions=early" * ("early" in type)
    send(venue, before, f"a sell 900 10.02 display=100 {sessions}", f"b sell 900 10.05 {sessions}", f"c buy 600 {type}")
    hidden, (_, shown) = venue.imbalance(), (venue.advance(freeze), venue.imbalance())
    assert hidden[2:7] == (Decimal("10.02"), 100, "buy", 500, 0 if sessions else 500)
    assert shown[2:7] == (Decimal("10.02"), 600, "sell", 300, 0)


def test_information_is_published_on_the_second_if_it_has_changed():
    venue = arca()
    send(venue, "14:00", "a buy 100 moc", "r sell 500 10.00 display=50")
    send(venue, "15:10:00.2", "b buy 100 moc")
    send(venue, "15:10:00.7", "c buy 100 moc")
    send(venue, "15:20:00.1", "d buy 100 moc")
    venue.cancel("15:20:00.9", "d")
    venue.advance("17:00")
    assert [(f"{one.time:%X}", one.matched_volume, one.total_imbalance) for one in venue.imbalances] == [
        ("15:00:00", 50, 50),
        ("15:10:01", 50, 250),
        ("15:59:00", 300, 200),
    ]


def test_ranking():
    buys = [
        "r buy 300 10.05 display=100",
        "l buy 100 10.05 loc",
        "p buy 100 10.06",
        "m buy 100 moc",
        "n buy 100 market",
    ]
    for size, fills in ((150, {"m": 100, "n": 50}), (550, {"m": 100, "n": 100, "p": 100, "r": 150, "l": 100})):
        assert list(held("closing", *buys, f"s sell {size} moc").fills.items()) == [*fills.items(), ("s", size)]


def test_ranking_is_by_limit_and_not_by_working_price():
    venue = arca()
    venue.quote("15:00", 10, 10.02)
    send(venue, "15:00", "a buy 100 10.03 route=no", "b buy 100 10.05 route=no", "s sell 100 moc")
    venue.advance("16:00")
    assert venue.auctions[-1].fills == {"b": 100, "s": 100}


def test_a_short_market_order_becomes_a_limit_order_that_follows_the_bid():
    venue = arca()
    venue.quote("15:00", 10, 10.05)
    send(venue, "15:00", "s short 500 moc", "x short_exempt 50 moc", "b buy 200 10.10 loc")
    assert venue.imbalance().market_imbalance == 350
    assert brief(venue.restrict_short_sales("15:01")) == ["repriced s 500 @10.01"]
    assert venue.imbalance()[2:7] == (Decimal("10.01"), 200, "sell", 350, 0)
    assert brief(venue.quote("15:02", 10.03, 10.05)) == ["repriced s 500 @10.04"]
    assert brief(venue.quote("15:03", 9.98, 10.05)) == ["repriced s 500 @9.99"]
    send(venue, "15:04", "l sell 100 9.98 loc")
    venue.advance("16:00")
    assert (venue.auctions[-1].price, venue.auctions[-1].fills) == (
        Decimal("9.99"),
        {"b": 200, "x": 50, "l": 100, "s": 50},
    )


def test_a_displayed_short_sale_follows_the_bid_only_down_and_to_its_limit():
    venue = arca()
    venue.restrict_short_sales("12:00")
    venue.quote("12:00", 10, 10.05)
    assert brief(send(venue, "12:00", "s short 100 9.97"))[1:] == ["repriced s 100 @10.01", "booked s 100 @10.01"]
    assert venue.quote("12:01", 10.02, 10.05) == []
    assert brief(venue.quote("12:02", 9.90, 10.05)) == ["repriced s 100 @9.97"]


@pytest.fixture
def outage():
    engine = pyocp.Engine(DATE)
    engine.add_security("XYZ", "NYSE", prior_close="9.90")
    engine.declare_impaired("NYSE", "14:00")
    return engine


def test_arcas_auction_becomes_the_official_close(outage):
    outage.trade("XYZ", "15:30:00.5", "10.04", 100, "", "K")
    outage.trade("XYZ", "15:40", "12.00", 5, "I", "K")
    venue = Arca(DATE, "XYZ", engine=outage, designated=True)
    send(venue, "14:05", "a buy 500 10.10 loc", "b sell 500 9.95 loc")
    venue.advance("16:00")
    published = [(f"{one.time:%X}", str(one.reference_price), str(one.price)) for one in venue.imbalances]
    assert published == [("15:00:00", "9.90", "9.95"), ("15:30:01", "10.04", "10.04")]
    assert venue.closing_ticks()["conditions"].tolist() == [b"6", b"M"]
    outage.ingest(venue.closing_ticks())
    close = outage.official_close("XYZ")
    assert (close.price, close.method) == (Decimal("10.04"), "alternate_close")


def test_an_odd_lot_auction_sets_no_close(outage):
    venue = Arca(DATE, "XYZ", engine=outage, designated=True)
    assert len(venue.closing_ticks()) == 0
    send(venue, "14:05", "a buy 99 10 loc", "b sell 99 10 loc")
    venue.advance("16:00")
    outage.ingest(venue.closing_ticks())
    assert (outage.closing_auction("XYZ", "Arca"), outage.official_close("XYZ").method) == ((10, 99), "prior_close")


def test_the_engines_tape_starts_a_short_sale_period(outage):
    outage.trade("XYZ", "14:30", "9.05", 100, "", "K")
    outage.trade("XYZ", "15:30", "8.91", 100, "", "K")
    venue = Arca(DATE, "XYZ", engine=outage, designated=True)
    venue.quote("15:00", 9, 9.02)
    assert brief(send(venue, "15:00", "s short 100 moc")) == ["accepted s 100"]
    send(venue, "15:00", "b buy 100 9 loc", "h short 100 9 display=0")
    events = venue.enter("15:40", "late", "buy", 100, 9, time_in_force="ioc")
    assert [(f"{event.time:%X}", event.kind) for event in events[:2]] == [("15:30:00", "repriced")] * 2
    assert events[-1].kind == "cancelled"
    assert [(f"{one.time:%X}", one.matched_volume) for one in venue.imbalances] == [("15:00:01", 100), ("15:30:00", 0)]


def test_the_engine_supplies_the_round_lot(outage):
    outage.add_security("XYZ", round_lot=40)
    assert outage.reference_data("XYZ") == {"listing": "NYSE", "prior_close": Decimal("9.90"), "round_lot": 40}
    venue = Arca(DATE, "XYZ", engine=outage, designated=True)
    send(venue, "14:05", "a buy 80 10 loc", "b sell 80 10 loc")
    venue.advance("16:00")
    assert venue.closing_ticks()["conditions"].tolist() == [b"6", b"M"]


def test_a_short_sale_stays_above_arcas_own_bid_through_a_transition():
    venue = arca()
    venue.restrict_short_sales("05:00")
    venue.quote("05:00", 10, 10.10)
    send(venue, "08:00", "b buy 100 10.05 sessions=early,core", "s short 100 10")
    assert brief(venue.advance("09:30")) == ["booked s 100 @10.06", "bid 100 @10.05", "offer 100 @10.06"]


def test_a_new_bid_moves_a_hidden_short_sale_before_anything_trades():
    venue = arca()
    venue.restrict_short_sales("10:00")
    venue.quote("10:00", 10, 10.02)
    send(venue, "10:01", "s short 100 10.03 display=0", "b buy 100 10.10 route=no")
    assert brief(venue.quote("10:02", 10.05, 10.08))[-2:] == ["filled s 100 @10.08", "filled b 100 @10.08"]

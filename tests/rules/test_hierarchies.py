"""Each step of each hierarchy. A tape starts with a price for every step, and loses them one by one."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction

import pytest
from support import DATE

import pyocp


def engine_with(listing, sources, date=DATE, rules=None, alternate="P"):
    trades = {
        "own sale": ("15:00", "10.02", 100, "", listing),
        "other sale": ("15:10", "10.03", 100, "", "K"),
        "window": ("15:56", "10.07", 300, "", "K"),
        "window too": ("15:57", "10.11", 100, "", "V"),
        "auction": ("16:00:01", "10.01", 100, "6", listing),
        "alternate auction": ("16:00:02", "10.21", 100, "6", alternate),
        "alternate published": ("16:00:03", "10.22", 100, "M", alternate),
    }
    reference = {
        "transfer_close": "10.04",
        "derived_price": "10.05",
        "prior_close": "10.06",
        "alternate_close": "10.23",
    }
    engine = pyocp.Engine(date, rules=rules)
    engine.add_security("XYZ", listing, **{name: price for name, price in reference.items() if name in sources})
    for name in sorted(trades.keys() & set(sources)):
        engine.trade("XYZ", *trades[name])
    return engine


def outcome(engine, **options):
    close = engine.official_close("XYZ", **options)
    return close.price and str(close.price), close.method


LAST_STEPS = [
    ("transfer_close", "10.04", "transfer_close"),
    ("derived_price", "10.05", "derived_price"),
    ("prior_close", "10.06", "prior_close"),
    (None, None, "none"),
]
AUCTION = ("auction", "10.01", "closing_auction")
OWN, OTHER = ("own sale", "10.02", "listing_last_sale"), ("other sale", "10.03", "last_sale")


@pytest.mark.parametrize(
    ("listing", "steps", "passed_over", "rule"),
    [
        ("NYSE", [AUCTION, OWN], "other sale", "NYSE Rule 123C(1)(e)(i)"),
        ("NYSE American", [AUCTION, OWN], "other sale", "NYSE American Rule 123C(1)(e)(i)"),
        ("Nasdaq", [AUCTION, OWN, OTHER], None, "Nasdaq Rule 4754"),
        ("NYSE Arca", [AUCTION, OTHER], None, "NYSE Arca Rule 1.1(ggP)"),
        ("Cboe BZX", [AUCTION, OTHER], None, "NYSE Arca Rule 1.1(ggP) as applied to Cboe BZX"),
        ("LTSE", [AUCTION, OTHER], None, "NYSE Arca Rule 1.1(ggP) as applied to LTSE"),
    ],
)
def test_ordinary_day(listing, steps, passed_over, rule):
    steps = steps + LAST_STEPS
    for number, (_, price, method) in enumerate(steps):
        engine = engine_with(listing, [passed_over, *(source for source, _, _ in steps[number:])])
        assert outcome(engine) == (price, method)
        close = engine.official_close("XYZ")
        assert (close.rule, close.listing, close.computed) == (rule, listing, close.price)


CONTINGENCY = [
    (["alternate_close"], "10.23", "alternate_close", "(ii)(A)", None),
    (["alternate published"], "10.22", "alternate_close", "(ii)(A)", None),
    (["alternate auction"], "10.21", "alternate_close", "(ii)(A)", None),
    (["window", "window too"], "10.08", "vwap", "(ii)(B)", "(iii)(A)"),
    (["other sale"], "10.03", "last_sale", "(ii)(C)", "(iii)(B)"),
    (["prior_close"], "10.06", "prior_close", "(ii)(D)", "(iii)(C)"),
    ([], None, "none", "(ii)(E)", "(iii)(D)"),
]


@pytest.mark.parametrize("listing", ["NYSE", "NYSE American", "NYSE Arca", "Nasdaq", "Cboe BZX"])
@pytest.mark.parametrize("at", ["15:00:00", "15:00:00.000000001"])
def test_contingency(listing, at):
    early = at == "15:00:00"
    steps = CONTINGENCY if early else CONTINGENCY[3:]
    for number, (_, price, method, early_paragraph, late_paragraph) in enumerate(steps):
        sources = ["auction", "transfer_close", *(source for step in steps[number:] for source in step[0])]
        engine = engine_with(listing, sources, alternate="Q" if listing == "NYSE Arca" else "P")
        engine.declare_impaired(listing, at)
        assert outcome(engine) == (price, method)
        close = engine.official_close("XYZ")
        if listing in ("NYSE", "NYSE American"):
            assert close.rule == f"{listing} Rule 123C(1)(e){early_paragraph if early else late_paragraph}"
        else:
            assert close.rule.startswith(f"{listing} closing contingency: ")
        assert "closing prints of an impaired exchange were left out" in close.notes


def test_a_late_impairment_weighs_the_alternates_auction_but_does_not_take_it():
    engine = engine_with("N", ["alternate_close", "alternate published", "alternate auction", "window"])
    engine.declare_impaired("N", "15:20")
    assert outcome(engine) == ("10.105", "vwap")


@pytest.mark.parametrize(
    ("impaired", "named", "price", "note"),
    [
        ("N", None, "11.00", "alternate exchange: NYSE Arca"),
        ("A", None, "11.00", "alternate exchange: NYSE Arca"),
        ("Q", None, "11.00", "alternate exchange: NYSE Arca"),
        ("P", None, "12.00", "alternate exchange: Nasdaq"),
        ("NP", None, "12.00", "alternate exchange: Nasdaq"),
        ("ZP", None, "12.00", "alternate exchange: Nasdaq"),
        ("N", "bzx", "13.00", "alternate exchange: Cboe BZX"),
        ("N", "IEX", "10.07", "IEX, the alternate exchange, has no official close"),
        ("NPQ", None, "10.07", "no alternate exchange is available"),
        ("NZ", "Z", "10.07", "no alternate exchange is available: Cboe BZX is impaired too"),
    ],
)
def test_choice_of_alternate(impaired, named, price, note):
    engine = engine_with(impaired[0], ["window"])
    for exchange, published in (("P", 11), ("T", 12), ("Z", 13)):
        engine.trade("XYZ", "16:00:01", published, 100, "M", exchange)
    for exchange in impaired:
        engine.declare_impaired(exchange, "14:00", alternate=named if exchange == impaired[0] else None)
    engine.advance_to("16:15")
    close = engine.official_close("XYZ")
    assert (str(close.price), close.notes) == (price, (note,))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alternate": "NYSE"}, "NYSE is impaired, so it cannot be the alternate"),
        ({"alternate": "Arca"}, "NYSE Arca is impaired, so it cannot be the alternate"),
        ({"alternate": "Nasdaq", "at": "15:00:01"}, r"after 15:00:00 .* so the close is the VWAP"),
        ({"alternate": "FINRA"}, "lists nothing and holds no auction"),
        ({"at": "2026-12-17T14:00"}, "not on the trading day"),
        ({"symbols": []}, "empty"),
    ],
)
def test_a_refused_impairment_changes_nothing(options, message):
    engine = engine_with("N", ["auction"])
    engine.declare_impaired("P", "10:00")
    with pytest.raises(ValueError, match=message):
        engine.declare_impaired("N", **{"at": "14:00"} | options)
    assert outcome(engine) == ("10.01", "closing_auction")


def test_an_impairment_covers_only_its_securities_and_only_from_its_time():
    engine = engine_with("N", ["own sale", "other sale"])
    engine.add_security("OTHER", "N")
    engine.declare_impaired("N", "15:20", symbols=["OTHER"])
    assert outcome(engine) == ("10.02", "listing_last_sale")
    engine.declare_impaired("N", "15:30", symbols="XYZ")
    assert outcome(engine) == ("10.03", "last_sale")
    assert outcome(engine, as_of="15:29") == ("10.02", "listing_last_sale")


@pytest.mark.parametrize(("listing", "method"), [("N", "none"), ("P", "none"), ("Q", "closing_auction")])
def test_only_nasdaqs_auction_counts_below_a_round_lot(listing, method):
    engine = engine_with(listing, [])
    engine.trade("XYZ", "16:00:01", 10, 40, "6 I", listing)
    assert outcome(engine)[1] == method
    assert any("assumed round lot" in note for note in engine.official_close("XYZ").notes) == (method == "none")
    engine.add_security("XYZ", round_lot=40)
    assert outcome(engine) == ("10.00", "closing_auction")


def test_the_listing_markets_published_close_wins_on_an_ordinary_day_only():
    engine = engine_with("N", ["own sale", "alternate published"])
    assert outcome(engine) == ("10.02", "listing_last_sale")
    engine.trade("XYZ", "16:01", "10.02", 0, "M", "N")
    assert outcome(engine) == ("10.02", "listing_last_sale")
    engine.trade("XYZ", "16:20", "10.50", 0, "9", "N")
    close = engine.official_close("XYZ")
    assert (close.price, close.method, close.computed) == (Decimal("10.50"), "published", Decimal("10.02"))
    engine.declare_impaired("N", "15:30")
    close = engine.official_close("XYZ")
    assert (close.price, close.method, close.published) == (Decimal("10.02"), "last_sale", Decimal("10.50"))


def test_a_product_that_its_market_prices_from_quotes_says_so():
    engine = engine_with("P", ["other sale"])
    engine.add_security("XYZ", etp=True)
    assert "from quotes" in engine.official_close("XYZ").notes[-1]
    engine.trade("XYZ", "16:00:01", "10.035", 0, "M", "P")
    assert engine.official_close("XYZ").notes == ()


def test_an_unknown_listing_is_never_guessed():
    engine = pyocp.Engine(DATE)
    engine.trade("XYZ", "16:00:01", 10, 100, "6", "N")
    engine.trade("XYZ", "16:00:02", 10, 100, "", "D")
    engine.advance_to("16:15")
    close = engine.official_close("XYZ")
    assert (close.price, close.method, close.listing, close.notes) == (None, "none", None, ("listing market unknown",))


def test_a_zero_price_never_becomes_a_close():
    engine = engine_with("N", ["own sale"])
    for conditions in ("", "6", "M", "9"):
        engine.trade("XYZ", "15:59", 0, 100, conditions, "N")
    assert outcome(engine) == ("10.02", "listing_last_sale")
    assert engine.stats()["zero_prices"] == 4


@pytest.mark.parametrize(
    ("sources", "as_of", "provisional"),
    [
        (["own sale"], None, True),
        (["own sale"], "16:00", True),
        (["auction"], None, False),
        (["auction"], "15:59", True),
    ],
)
def test_a_result_before_the_close_is_provisional(sources, as_of, provisional):
    close = engine_with("N", sources).official_close("XYZ", as_of=as_of)
    assert close.provisional == provisional
    assert any(note.startswith("provisional") for note in close.notes) == provisional


def impaired_vwap(trades, date=DATE, at="15:30", **settings):
    engine = pyocp.Engine(date, listing="N", rules=pyocp.Rules(**settings))
    engine.declare_impaired("N", at)
    for time, price, conditions in trades:
        engine.trade("XYZ", time, price, 100, conditions, "P")
    return outcome(engine)[0]


@pytest.mark.parametrize(
    ("settings", "price"),
    [
        ({}, "10.025"),
        ({"vwap_decimals": 2}, "10.03"),
        ({"vwap_decimals": 2, "vwap_rounding": "half_even"}, "10.02"),
        ({"vwap_decimals": 2, "vwap_rounding": "down"}, "10.02"),
        ({"vwap_includes_closing_prints": False}, "10.02"),
        ({"vwap_window": dt.timedelta(minutes=6)}, "9.82"),
        ({"reporting_grace": dt.timedelta(0)}, "10.023333"),
        ({"reporting_grace": dt.timedelta(seconds=11)}, "10.42"),
        ({"alternate_cutoff": dt.time(15, 30)}, "10.04"),
    ],
)
def test_settings(settings, price):
    trades = [("15:54:59.9", 9, ""), ("15:55", "10.01", ""), ("15:59", "10.02", "F"), ("16:00:09.9", "10.03", "")]
    assert impaired_vwap([*trades, ("16:00:10", 12, ""), ("16:01:25", "10.04", "6")], **settings) == price


def test_nyse_can_take_the_consolidated_last_sale():
    engine = engine_with("N", ["own sale", "other sale"], rules=pyocp.Rules(nyse_consolidated_last_sale=True))
    assert outcome(engine) == ("10.03", "last_sale")


def test_a_half_day_moves_the_window_but_not_the_cutoff():
    trades = [("12:54", 9, ""), ("12:55", 10, ""), ("13:00:01", 11, "6"), ("15:56", 20, "")]
    assert impaired_vwap(trades, "2026-11-27", "12:30") == "11.00"
    assert impaired_vwap(trades, "2026-11-27", "12:30", half_day_alternate_cutoff=dt.time(12)) == "10.50"


@pytest.mark.parametrize(
    "settings",
    [{"vwap_decimals": 7}, {"vwap_rounding": "up"}, {"vwap_window": 300}, {"alternate_cutoff": "15:00"}],
)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))} must be"):
        pyocp.Rules(**settings)


def test_sums_past_64_bits_stay_exact():
    engine = pyocp.Engine(DATE, listing="N")
    trades = [(Decimal("9999999.999999") - n, Decimal("4999999999.999999") - 7 * n) for n in range(1000)]
    for number, (price, size) in enumerate(trades, 1):
        engine.trade("XYZ", "15:59", price, size, "", "P", number)
    engine.bust("XYZ", "16:30", "P", 1)
    left = [(Fraction(price), Fraction(size)) for price, size in trades[1:]]
    assert engine.vwap("XYZ", exact=True) == sum(p * s for p, s in left) / sum(s for _, s in left)

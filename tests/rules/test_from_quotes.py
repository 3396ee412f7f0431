"""Each market's formula for quotes, its dates, its settings and its doubts; and Nasdaq's own last sale."""

import datetime as dt
import pickle

import pytest
from support import DATE, HEADER

import pyocp

MINUTE = dt.timedelta(minutes=1)
RISING = [("12:30", "19.99", "20.01"), ("15:59", "20.09", "20.11"), ("16:00:05", 30, 31)]
WIDE_THEN_NARROW = [("12:30", 10, 20), ("15:59", 20, 20), ("16:01", 0, 0)]
UNCONFIRMED = "formula for quotes are unconfirmed"


def engine_of(listing, quotes=RISING, trades=(), date=DATE, etp=True, **rules):
    engine = pyocp.Engine(date, rules=pyocp.Rules(**rules))
    engine.add_security("XYZ", listing, etp=etp, prior_close=19)
    for quote in quotes:
        engine.quote("XYZ", *quote)
    for trade in trades:
        engine.trade("XYZ", *trade)
    for venue in "DK":  # One venue alone would be no consolidated tape.
        engine.trade("EARLY", "08:00", 1, 1, "TI", venue)
    engine.advance_to("16:15")
    return engine


def close_of(*arguments, **options):
    return engine_of(*arguments, **options).official_close("XYZ")


def brief(close):
    return str(close.price), close.method, close.status


def sale(time, price=21):
    return [(time, price, 100, "", "K")]


@pytest.mark.parametrize(
    ("time", "price", "method"),
    [
        ("15:54:59.999999999", "20.02", "quote_midpoint"),
        ("15:55", "20.608", "quote_blend"),
        ("15:55:59.999999999", "20.608", "quote_blend"),
        ("15:56", "20.706", "quote_blend"),
        ("15:57", "20.804", "quote_blend"),
        ("15:58:59.999999999", "20.902", "quote_blend"),
        ("15:59", "21.00", "last_sale"),
        ("16:00:09", "21.00", "last_sale"),
    ],
)
def test_arca_blends_by_the_time_of_the_last_sale(time, price, method):
    close = close_of("Arca", trades=sale(time))
    assert brief(close) == (price, method, "final")
    assert close.notes == (f"some figures of NYSE Arca's {UNCONFIRMED}",)


def test_a_bust_of_the_last_sale_changes_the_blend():
    engine = engine_of("Arca", trades=[("15:55", 21, 100, "", "K", 1), ("15:59:30", 22, 100, "", "K", 2)])
    engine.bust("XYZ", "16:30", "K", 2)
    assert [str(engine.official_close("XYZ", as_of=time).price) for time in ("16:29", None)] == ["22.00", "20.608"]


@pytest.mark.parametrize(
    ("listing", "before", "since", "price", "rule"),
    [
        ("Arca", "2018-06-01", "2018-06-04", "20.02", "NYSE Arca Rule 1.1(ll)"),
        ("BZX", "2018-12-06", "2018-12-07", "20.02", "Cboe BZX Rule 11.23(c)(2)(B)"),
        ("Nasdaq", "2019-11-15", "2019-11-18", "20.0483", "Nasdaq Rule 4754(b)(4)"),
    ],
)
def test_each_formula_starts_on_its_date(listing, before, since, price, rule):
    assert brief(close_of(listing, trades=sale("11:00"), date=before)) == ("21.00", "last_sale", "final")
    close = close_of(listing, trades=sale("11:00"), date=since)
    assert (*brief(close), close.rule) == (price, "quote_midpoint", "final", rule)


@pytest.mark.parametrize(
    ("listing", "date", "price"),
    [("Arca", "2018-10-22", "16.00"), ("Arca", "2018-10-23", "20.00"), ("BZX", DATE, "16.00")],
)
def test_who_leaves_out_wide_quotes(listing, date, price):
    assert str(close_of(listing, WIDE_THEN_NARROW, date=date).price) == price


@pytest.mark.parametrize(
    ("date", "size", "expected"),
    [("2025-07-15", 5, "closing_auction"), ("2025-07-16", 5, "quote_midpoint"), ("2025-07-16", 100, "closing_auction")],
)
def test_nasdaqs_odd_lot_cross(date, size, expected):
    cross = [("16:00:00.1", 25, size, "6I" if size < 100 else "6", "Q")]
    assert close_of("Nasdaq", trades=cross, date=date).method == expected


def test_with_no_midpoint_nasdaq_takes_the_consolidated_last_sale_and_then_the_later_steps():
    trades, quotes = [("14:00", 20, 100, "", "Q"), *sale("15:00"), ("16:00", 25, 5, "6I", "Q")], [("12:00", 5, 50)]
    close = close_of("Nasdaq", [*quotes, ("17:00", 0, 0)], trades)
    assert brief(close) == ("21.00", "last_sale", "final")
    assert "no quote in the window has a midpoint that counts" in close.notes
    assert brief(close_of("Nasdaq", [*quotes, ("17:00", 0, 0)])) == ("19.00", "prior_close", "final")


@pytest.mark.parametrize(("listing", "etp"), [("Arca", False), ("Nasdaq", None), ("American", True), ("IEX", True)])
def test_quotes_play_no_part_in_other_securities(listing, etp):
    assert close_of(listing, trades=sale("11:00"), etp=etp).price == close_of(listing, (), sale("11:00"), etp=etp).price


def test_quotes_play_no_part_in_a_contingency():
    engine = engine_of("Arca", trades=sale("11:00"))
    engine.declare_impaired("Arca", "15:30")
    close = engine.official_close("XYZ")
    assert (*brief(close), close.notes) == ("21.00", "last_sale", "final", ())


def test_nyses_products_stay_doubtful():
    close = close_of("NYSE", trades=[("11:00", 21, 100, "", "N")])
    assert brief(close) == ("21.00", "listing_last_sale", "doubtful")
    assert "by a formula that pyocp lacks" in close.notes[0]


@pytest.mark.parametrize(("published", "method"), [("20.02", "quote_midpoint"), ("20.03", "published")])
def test_a_published_close_has_the_last_word(published, method):
    close = close_of("Arca", RISING[:2], [("16:00:01", published, 100, "M", "P")])
    assert (*brief(close), str(close.computed)) == (published, method, "final", "20.02")


def test_before_the_window_quotes_play_no_part_and_within_it_the_standing_one_runs_on():
    engine = engine_of("Arca", trades=sale("11:00"))
    found = [brief(engine.official_close("XYZ", as_of=time))[:2] for time in ("15:54:59", "15:55", "15:59")]
    assert found == [("21.00", "last_sale"), ("20.00", "quote_midpoint"), ("20.02", "quote_midpoint")]
    assert engine.official_close("XYZ", as_of="15:59").status == "provisional"


def test_quotes_do_not_vouch_for_the_trades():
    engine = pyocp.Engine(DATE, listing="Arca")
    for quote in [*RISING, ("20:00", 0, 0)]:
        engine.quote("XYZ", *quote)
    close = engine.official_close("XYZ")
    assert brief(close) == ("20.02", "quote_midpoint", "provisional")
    assert "it has quotes, but no trades" in close.notes
    assert close.explain().close == close


@pytest.mark.parametrize(
    ("quotes", "other_trade", "note"),
    [
        ([], None, "and it has none: give quotes="),
        (RISING[1:], None, "its quotes start after the window opens"),
        (RISING[2:], None, "its quotes start after the window opens"),
        (RISING[:1], "12:30:11", "the quotes stop before the close, while the trades go on"),
        (RISING[:2], "15:59:59", "the quotes stop before the close, while the trades go on"),
        (RISING[:1], None, "the quotes stop before the close, while the trades go on"),
        (RISING[:2], "15:59:10", None),
        (RISING[:2], "16:20", None),
        (RISING, "15:59:59", None),
        ([*RISING[:1], ("15:59:51", 20, 21)], "16:00:09", None),
        ([("15:55", 20, 21), *RISING[2:]], None, None),
    ],
)
def test_doubts(quotes, other_trade, note):
    engine = engine_of("Arca", quotes, sale("11:00"))
    if other_trade:
        engine.trade("OTHER", other_trade, 5, 1, "I", "K")
    close = engine.official_close("XYZ")
    assert close.status == ("doubtful" if note else "final")
    assert not note or note in close.notes[0]
    engine.trade("XYZ", "16:00:01", 20, 100, "M", "P")
    assert engine.official_close("XYZ").status == "final"


@pytest.mark.parametrize(
    ("listing", "time", "status"),
    [
        ("Arca", "15:58:59", "doubtful"),
        ("Arca", "15:59", "final"),
        ("BZX", "15:54:59", "doubtful"),
        ("BZX", "15:55", "final"),
        ("Nasdaq", "15:59:59", "doubtful"),
    ],
)
def test_no_quotes_are_needed_where_the_last_sale_leaves_them_no_weight(listing, time, status):
    assert close_of(listing, (), sale(time)).status == status


@pytest.mark.parametrize(
    ("price", "etp", "reasons"), [(21, None, ("may_be_product",)), ("20.0483", None, ()), (21, False, ())]
)
def test_a_nasdaq_listing_that_may_be_a_product_is_doubtful_if_that_would_change_its_price(price, etp, reasons):
    close = close_of("Nasdaq", trades=[("11:00", price, 100, "", "Q")], etp=etp)
    assert (close.method, close.reasons) == ("listing_last_sale", reasons)


@pytest.mark.parametrize("time", ["11:00", "15:56"])
def test_a_securitys_own_quotes_may_stop_while_the_others_run_on(time):
    engine = engine_of("Arca", RISING[:1], sale(time))
    engine.quote("OTHER", "16:00", 1, 2)
    assert engine.official_close("XYZ").status == "final"
    assert not any("stop before" in note for note in engine.official_close("XYZ", as_of="15:59").notes)


@pytest.mark.parametrize(
    ("listing", "quotes", "trades", "settings", "price"),
    [
        ("Arca", RISING, sale("15:56"), {"arca_blend_weights": (90, 50, 20, 10, 0)}, "20.51"),
        ("Arca", RISING, sale("15:51"), {"arca_blend_edges": (10 * MINUTE,), "arca_blend_weights": (25,)}, "20.755"),
        ("Nasdaq", RISING, (), {"nasdaq_first_sample": 10 * MINUTE}, "20.0094"),
        ("Nasdaq", RISING, (), {"nasdaq_last_sample": MINUTE}, "20.0016"),
        ("Nasdaq", RISING, (), {"nasdaq_sample_interval": MINUTE}, "20.05"),
        ("Nasdaq", WIDE_THEN_NARROW, (), {"nasdaq_max_spread": None}, "17.4138"),
        ("BZX", WIDE_THEN_NARROW, (), {"bzx_max_spread": 10}, "20.00"),
        ("BZX", RISING, (), {"bzx_quote_window": 20 * MINUTE}, "20.005"),
        ("BZX", RISING, sale("15:56"), {"bzx_last_sale_window": MINUTE}, "20.02"),
        ("Nasdaq", RISING, (), {"quote_decimals": 6}, "20.048276"),
        ("Nasdaq", RISING, (), {"quote_rounding": "down"}, "20.0482"),
    ],
)
def test_settings(listing, quotes, trades, settings, price):
    close = pickle.loads(pickle.dumps(engine_of(listing, quotes, trades, **settings))).official_close("XYZ")
    assert str(close.price) == price
    assert [note.split()[2] for note in close.notes if note.startswith("the setting")] == list(settings)


@pytest.mark.parametrize(
    ("rounding", "last_quote", "price"),
    [
        ("half_up", "16:00", "1.0001"),
        ("half_even", "16:00", "1.00"),
        ("half_even", "15:59:59.999999999", "1.0001"),  # a nanosecond above the tie
        ("down", "15:59:59.999999999", "1.00"),
    ],
)
def test_the_one_rounding(rounding, last_quote, price):
    quotes = [("12:00", "1.0000", "1.0001"), (last_quote, "1.000001", "1.0001")]
    assert str(close_of("Arca", quotes, quote_rounding=rounding).price) == price


@pytest.mark.parametrize(
    "settings",
    [
        {"arca_blend_edges": (MINUTE, 2 * MINUTE)},
        {"arca_blend_edges": [MINUTE]},
        {"arca_blend_weights": (40,)},
        {"arca_blend_weights": (101, 30, 20, 10, 0)},
        {"nasdaq_first_sample": 61 * MINUTE},
        {"nasdaq_last_sample": 3 * MINUTE},
        {"nasdaq_sample_interval": 0 * MINUTE},
        {"nasdaq_max_spread": 0.1},
        {"bzx_max_spread": 0},
        {"bzx_quote_window": 300},
        {"bzx_last_sale_window": -MINUTE},
        {"quote_decimals": 7},
        {"quote_rounding": "up"},
        {"nasdaq_odd_lot_last_sale": 1},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_wrong_settings(settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))} must be"):
        pyocp.Rules(**settings)


@pytest.mark.parametrize(
    ("listing", "odd_lot", "price"),
    [
        ("Nasdaq", "15:57:00,XYZ,trade,10.05,50,@  I,Q", "10.05"),
        ("Nasdaq", "15:57:00,XYZ,trade,10.05,50,@F I,T", "10.05"),
        ("Nasdaq", "16:00:09,XYZ,trade,10.05,50,I,Q", "10.05"),
        ("Nasdaq", "13:00:00,XYZ,trade,10.05,50,I,Q", "10.00"),
        ("Nasdaq", "15:57:00,XYZ,trade,10.05,50,I,K", "10.00"),
        ("Nasdaq", "15:57:00,XYZ,trade,10.05,50,T I,Q", "10.00"),
        ("Nasdaq", "15:57:00,XYZ,trade,10.05,50,Z I,Q", "10.00"),
        ("Nasdaq", "16:00:10,XYZ,trade,10.05,50,I,Q", "10.00"),
        ("Arca", "15:57:00,XYZ,trade,10.05,50,I,Q", "10.00"),
    ],
)
@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
def test_nasdaqs_own_last_sale_may_be_an_odd_lot(write, listing, odd_lot, price):
    path = write("ticks.csv", HEADER, "14:00:00,XYZ,trade,10.00,100,@,Q,1,", f"{odd_lot},2,")
    engine = pyocp.Engine(DATE, listing=listing)
    engine.ingest(path)
    assert str(engine.official_close("XYZ").price) == price
    assert str(pyocp.official_closes(path, date=DATE, listing=listing)["XYZ"].price) == price
    assert engine.last_sale("XYZ") == engine.last_sale("XYZ", "Nasdaq") == 10
    off = pyocp.official_closes(path, date=DATE, listing=listing, rules=pyocp.Rules(nasdaq_odd_lot_last_sale=False))
    assert (off["XYZ"].price, any("odd_lot" in note for note in off["XYZ"].notes)) == (10, price != "10.00")
    assert engine.official_close("XYZ").explain().steps[1].reason.endswith("an odd lot") == (price != "10.00")

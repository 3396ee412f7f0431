"""Holds an engine equal to the slow model."""

from model import Model
from support import dollars


def assert_same_state(engine, ticks, listing, as_of=None, impaired="", with_closing_prints=True):
    model = Model(ticks, listing, as_of, impaired)
    exact = model.vwap(with_closing_prints)
    assert engine.vwap("XYZ", as_of=as_of, exact=True) == (exact and exact / 10**6)
    assert engine.last_sale("XYZ", as_of=as_of) == dollars(model.last_sale())
    for exchange in "NPQD":
        auction = model.auction(exchange)
        assert engine.last_sale("XYZ", exchange, as_of=as_of) == dollars(model.last_sale(exchange))
        assert engine.closing_auction("XYZ", exchange, as_of=as_of) == (auction and tuple(map(dollars, auction)))
        assert engine.published_close("XYZ", exchange, as_of=as_of) == dollars(model.published(exchange))


def assert_same_counts(engine, ticks, listing):
    model = Model(ticks, listing)
    priced = [tick for tick in model.ticks if tick.action != "bust"]
    assert engine.stats() == {
        "ticks": len(ticks),
        "trades": sum(tick.action == "trade" for tick in model.ticks),
        "busts": sum(tick.action == "bust" for tick in model.ticks),
        "corrections": sum(tick.action == "correct" for tick in model.ticks),
        "other_day": len(ticks) - len(model.ticks),
        "duplicates": 0,
        "unmatched_busts": sum(tick.action == "bust" for tick in model.unmatched),
        "unmatched_corrections": sum(tick.action == "correct" for tick in model.unmatched),
        "unknown_conditions": sum(model.is_unknown(tick.conditions) for tick in priced),
        "zero_prices": sum(tick.price == 0 for tick in priced),
        "otc": 0,
        "quotes": 0,
        "other_day_quotes": 0,
    }


def everything(engine, symbols):
    """All that two engines must agree on. Of `symbols`, it has the short sale test and the explanation too."""
    closes = [list(engine.official_closes(as_of=as_of)) for as_of in (None, "15:58", "12:00")]
    asked = [close for close in closes[0] if close.symbol in symbols]
    tests = [engine.short_sale(close.symbol) for close in asked]
    return {
        "counts": (engine.stats(), engine.packet_stats(), engine.gaps()),
        "closes": closes,
        "reasons": [[(close.status, close.reasons) for close in some] for some in closes],
        "short sale": [(test, test.status, test.reasons) for test in tests],
        "explanations": [str(close.explain()) for close in asked],
        "announcements": engine.announcements(),
    }

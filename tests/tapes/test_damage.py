"""A whole day's closes are all final. Once it is damaged, each is unchanged, or is not final, or the input is refused.

Some damage leaves no trace. TRACELESS has each such case, and nothing else is excused.
"""

import collections
import functools
import itertools
import zlib
from typing import NamedTuple

import numpy as np
import pytest
from damage import DAMAGES, IS_CLOSING, LISTING
from support import varied
from whole_day import EARLY, LATE, SUMMER, WINTER, closes_of, quote_columns, whole_day
from whole_day_ways import CONDITIONS, EXCHANGE, SYMBOL, WAYS, Held, Row, hold

import pyocp
from pyocp.market.flaws import FLAWS, Reach
from pyocp.rules.tape_signs import IN_A_ROW

KINDS = {
    "ordinary in winter": (WINTER,),
    "NYSE impaired early": (SUMMER, "N", EARLY),
    "Nasdaq impaired late": (WINTER, "Q", LATE),
    "ordinary in summer": (SUMMER,),
    "Nasdaq impaired early": (WINTER, "Q", EARLY),
    "NYSE impaired late": (SUMMER, "N", LATE),
}
SCREEN = 24


@functools.cache
def small_day(kind):
    return whole_day(varied(list(KINDS).index(kind)), 600, 14, *KINDS[kind])


@functools.cache
def true_prices(kind):
    return dict(closes_of(small_day(kind)).to_numpy()[["symbol", "price_e6"]].tolist())


@functools.cache
def held_whole(kind, arrange):
    return hold(small_day(kind), arrange)


@pytest.fixture(scope="module")
def market():
    return whole_day(varied(12), 12_000, 8)


# A day with nothing wrong. Any warning fails these tests.


@pytest.mark.parametrize("order", ["time", "symbol"])
def test_every_close_of_a_whole_market_is_final(market, order):
    closes = closes_of(market, market.ticks[np.argsort(market.ticks[order], kind="stable")]).to_numpy()
    assert collections.Counter(closes["status"]) == {"final": 12_000}
    methods = collections.Counter(closes["method"])
    assert methods.pop("closing_auction") == 10_800
    assert methods.keys() == {"listing_last_sale", "last_sale", "prior_close", "quote_midpoint", "quote_blend"}
    assert np.count_nonzero(closes["published_e6"] == 0) > 600


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("way", WAYS, ids=lambda way: way.name)
def test_every_way_gives_the_same_final_closes(way, kind, tmp_path):
    closes, warnings = way.read(held_whole(kind, way.arrange), tmp_path)
    assert {symbol: row.price for symbol, row in closes.items()} == true_prices(kind)
    unsure = {symbol for symbol, row in closes.items() if row.status != "final"}
    if way.name == "a folder by letter":
        # A file that ends with a thin security looks just like one that was cut there.
        ticks = held_whole(kind, way.arrange).ticks
        lasts, heard = set(ticks.unique("file", keep="last")["symbol"]), set(ticks["symbol"])
        unsure = {symbol for symbol in unsure if max(one for one in heard | {""} if one <= symbol) not in lasts}
        warnings = [reason for reason in warnings if reason != "file_stops"]
    assert (unsure, warnings) == (set(), [])


@pytest.mark.parametrize(
    ("name", "method"), [("Daily TAQ", "listing_last_sale"), ("a file by symbol", "closing_auction")]
)
def test_an_end_line_or_a_closing_print_shows_that_the_last_symbol_is_whole(name, method, tmp_path):
    day, (way,) = small_day("ordinary in winter"), (way for way in WAYS if way.name == name)
    late = set(day.ticks["symbol"][day.ticks["time"] >= day.at("16:15")].astype(str))
    last = max(close.symbol for close in closes_of(day) if close.method == method and close.symbol not in late)
    tables = {name: getattr(day, name) for name in ("securities", "ticks", "quotes")}
    day = day._replace(**{name: rows[rows["symbol"] <= last.encode()] for name, rows in tables.items()})
    closes, warnings = way.read(hold(day, way.arrange), tmp_path)
    assert (closes[last].status, warnings) == ("final", [])


@pytest.mark.parametrize("kind", KINDS)
def test_one_symbols_download_is_as_good_as_the_whole_market(kind, tmp_path):
    """A thin security's own ticks cannot show that the day is over, so for one of those the caller says so."""
    day = small_day(kind)
    whole, tried = closes_of(day), collections.Counter()
    for close in whole:
        name = close.symbol.encode()
        ticks = day.ticks[day.ticks["symbol"] == name]
        if len(set(ticks["exchange"]) - {b"P"}) < 2:
            continue
        is_over = close.method == "closing_auction" or ticks["time"][-1] >= day.at("16:15")
        tried[sort := (close.listing, close.method, is_over)] += 1
        if tried[sort] > 1:
            continue
        (security,) = day.securities[day.securities["symbol"] == name]
        reference = {"symbol": close.symbol, "listing": close.listing, "etp": bool(security["etp"])}
        (own,) = pyocp.official_closes(
            ticks,
            securities=[reference | {"round_lot": int(security["round_lot"])}],
            prior={close.symbol: security["prior"] / 1e6},
            quotes=quote_columns(day.quotes[day.quotes["symbol"] == name]),
            complete=not is_over,
            **day.impairment(),
        )
        assert (own.price, own.method, own.status) == (close.price, close.method, "final"), close.symbol
    assert len(tried) >= 5


def test_a_damaged_markets_warnings_fit_on_a_screen(market):
    ticks = market.ticks
    ticks = ticks[(ticks["exchange"] != b"D") & (ticks["exchange"] != b"N") & (ticks["symbol"] < b"T")]
    ticks = ticks[(ticks["time"] < market.at("12:00")) | (ticks["time"] > market.at("13:00"))]
    ticks = np.concatenate([ticks, ticks[ticks["time"] > market.at("15:59")]])
    ticks["conditions"][::50], ticks["price_e6"][1::500] = b"14", 0
    with pytest.warns(pyocp.DataWarning) as warnings:
        closes_of(market._replace(quotes=market.quotes[: len(market.quotes) // 2]), ticks)
    lines = [line for warning in warnings for line in str(warning.message).splitlines()]
    assert 8 <= len(lines) <= SCREEN
    assert max(map(len, lines)) <= 240


# The damage that leaves no trace.


class Case(NamedTuple):
    """It is a security whose close is wrong, and yet final."""

    damage: str
    whole: Held
    damaged: Held
    symbol: str
    row: Row

    def ticks(self):
        return self.damaged.ticks.filter(self.symbol == SYMBOL)

    def lost(self):
        """These are the rows that are gone, of all securities."""
        return self.whole.ticks.join(self.damaged.ticks, "number", "anti")

    def listing(self):
        return self.whole.day.listings(self.symbol.encode()).decode()

    def is_impaired(self):
        return self.listing() == self.whole.day.impaired


def a_small_exchange_is_lost(case):
    """Real tapes lack one exchange or another on many days, since those open and close."""
    return case.damage in ("drop a small exchange", "drop NYSE American") and case.listing() != "A"


def the_impaired_exchange_is_lost(case):
    """It may have been down all day."""
    return case.damage == "drop a large exchange" and set(case.lost()["exchange"]) == {case.whole.day.impaired}


def a_few_neighbours_are_lost_whole(case):
    """They look like securities that did not trade."""
    if case.damage not in ("drop a file", "stop at a symbol", "lose the first rows"):
        return False
    return case.ticks().is_empty() and case.lost()["symbol"].n_unique() < IN_A_ROW


def a_thin_securitys_trades_are_lost_with_the_first_minutes(case):
    """On so small a tape, a silence shorter than half an hour lacks too few trades to show."""
    if case.damage != "lose the first rows" or case.row.method == "vwap":
        return False
    return case.lost()["time"].max() < case.whole.day.at("10:00")


def a_file_by_symbol_starts_inside_its_ticks(case):
    """It looks like a security whose first trade came late."""
    left = case.damaged.ticks["symbol"]
    return case.damage == "lose the first rows" and left.is_sorted() and left[0] == case.symbol


def an_impaired_markets_line_is_lost_in_the_last_minutes(case):
    """Files have no sequence numbers, and the securities have no closes to lack."""
    if case.damage != "lose a line" or "packet" in case.damaged.ticks.columns:
        return False
    return case.is_impaired() and case.lost()["time"].min() > case.whole.day.at("15:55")


def a_late_report_seems_to_be_the_first_trade(case):
    """Such a report sets the last sale only if no eligible trade precedes it, and the day's first ones are lost.

    It is the listing market's only sale, and other markets' later trades hide that it is a late report.
    """
    if case.damage not in ("start late", "lose the first rows", "drop a stretch", "drop a file"):
        return False
    late_reports = case.ticks().filter(CONDITIONS.is_in(["Z", "4"]))["price_e6"]
    return case.row.method == "listing_last_sale" and case.row.price in late_reports


def the_input_starts_in_the_evening_with_a_few_securities(case):
    """They look like the downloads of securities that traded only after hours."""
    left = case.damaged.ticks
    if case.damage != "lose the first rows" or case.ticks().is_empty():
        return False
    ordinary = left.filter(~LISTING.is_in([case.whole.day.impaired or "", ""]))
    return left["time"].min() > case.whole.day.at("16:00") and ordinary["symbol"].n_unique() < IN_A_ROW


def each_repeat_is_beside_its_twin_with_no_id(case):
    """Real trades can be alike in every cell."""
    return case.damage == "repeat a stretch sorted in, without ids" and case.row.method == "vwap"


def another_markets_close_bears_the_listing_markets_letter(case):
    """The listing market then seems to be there, and to have closed its securities."""
    if case.damage != "write exchanges in other letters":
        return False
    return not case.damaged.ticks.filter(IS_CLOSING, case.listing() == EXCHANGE, case.listing() == LISTING).is_empty()


def the_quotes_are_from_earlier_in_the_day(case):
    """Quotes need only start before the window, run past the close, and end when the markets shut."""
    if case.damage != "shift the quotes later" or case.row.method not in ("quote_midpoint", "quote_blend"):
        return False
    return case.damaged.quotes["time"].max() <= case.whole.day.at("20:20")


def a_few_prior_closes_are_lost(case):
    """Those securities look like new listings, of which there are not one in twenty."""
    lost = len(case.whole.prior) - len(case.damaged.prior)
    return case.row.method == "none" and 0 < lost < len(case.whole.prior) / 20


TRACELESS = (
    a_small_exchange_is_lost,
    the_impaired_exchange_is_lost,
    a_few_neighbours_are_lost_whole,
    a_thin_securitys_trades_are_lost_with_the_first_minutes,
    a_file_by_symbol_starts_inside_its_ticks,
    an_impaired_markets_line_is_lost_in_the_last_minutes,
    a_late_report_seems_to_be_the_first_trade,
    the_input_starts_in_the_evening_with_a_few_securities,
    each_repeat_is_beside_its_twin_with_no_id,
    another_markets_close_bears_the_listing_markets_letter,
    the_quotes_are_from_earlier_in_the_day,
    a_few_prior_closes_are_lost,
)


# A damaged day.

WITHIN = {
    Reach.ALL: lambda row: True,
    Reach.CALCULATED: lambda row: not row.published and row.method != "closing_auction",
    Reach.VWAP: lambda row: row.method == "vwap",
    Reach.QUOTES: lambda row: not row.published and row.method.startswith("quote"),
    Reach.PRIOR: lambda row: not row.published and row.method in ("prior_close", "none"),
}


# These flaws bear on one listing market, or on one line.
SHARED_BY = {"no_closing_prints": "listing", "line_gap": "line"}
# These bear on single securities, which their warnings do not all name. Any other bears on the whole day.
OF_SOME_SECURITIES = {
    *("file_stops", "missing_symbols", "missing_closes", "cut_row", "unpaired_record", "silent_stretch"),
    *("quote_file_stops", "cut_quotes", "cut_reference", "missing_prior"),
}


def unmarked(whole, closes, changed, warnings):
    """The day's changed rows that lack the reason of a warning, although its flaw reaches them."""
    for reason in (set(warnings) & FLAWS.keys()) - OF_SOME_SECURITIES:
        is_within, reached = WITHIN.get(FLAWS[reason].reach, lambda row: False), whole.securities
        if shared := SHARED_BY.get(reason):
            marked = [symbol for symbol, row in closes.items() if reason in row.reasons]
            reached = whole.ticks.join(whole.ticks.filter(SYMBOL.is_in(marked)), shared, "semi")
        for symbol in changed.keys() & reached["symbol"].unique():
            if is_within(row := changed[symbol]) and reason not in row.reasons:
                yield reason, symbol, row


@pytest.mark.parametrize("damage", DAMAGES, ids=lambda damage: damage.name)
def test_no_close_that_damage_changes_is_final(damage, tmp_path, record_property):
    """Each way is tried on one kind of day, and all are tried again if no close has changed yet."""
    random = np.random.default_rng([varied(0), zlib.crc32(damage.name.encode())])
    ways, kinds = [way for way in WAYS if way.form in damage.forms], itertools.cycle(random.permutation(list(KINDS)))
    counts = collections.Counter()
    for number, (way, kind) in enumerate(zip(ways * 6, kinds, strict=False)):
        if number >= max(len(ways), len(KINDS)) and counts["wrong"]:
            break
        whole = held_whole(kind, way.arrange)
        damaged, where = damage.do(whole, random), f"{way.name}, {kind}"
        (folder := tmp_path / str(number)).mkdir()
        try:
            closes, warnings = way.read(damaged, folder)
        except pyocp.DataError:
            counts["refused"] += 1
            continue
        changed = {symbol: row for symbol, row in closes.items() if row.price != true_prices(kind).get(symbol)}
        final = [Case(damage.name, whole, damaged, *one) for one in changed.items() if one[1].status == "final"]
        counts.update(wrong=len(changed), final=len(final))
        assert not [case[-2:] for case in final if not any(excuses(case) for excuses in TRACELESS)], where
        assert not list(unmarked(whole, closes, changed, warnings)), where
        assert len(warnings) <= SCREEN, where
    record_property("closes", dict(counts))
    assert counts["wrong"] or counts["refused"] == 6 * len(ways), "this damage changes nothing"

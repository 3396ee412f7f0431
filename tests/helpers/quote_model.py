"""Closes from quotes done the slow and obvious way, in fractions, and random quotes to try them on."""

import bisect
import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

from hypothesis import strategies as st
from support import CLOSE, DATE, DAY_END, DAY_START, SECOND, WINDOW, at, dollars


class Quote(NamedTuple):
    """Prices are millionths. With an exchange it is that venue's own, and otherwise the NBBO."""

    time: int
    bid: int
    ask: int
    exchange: str = ""
    symbol: str = "XYZ"


def give(engine, quotes):
    """The NBBO call by call, or venues' quotes as a table."""
    if quotes and quotes[0].exchange:
        engine.ingest_quotes(as_table(quotes))
    for one in (one for one in quotes if not one.exchange):
        engine.quote(one.symbol, one.time, dollars(one.bid), dollars(one.ask))
    return engine


def as_table(quotes):
    columns = {name: [getattr(one, name) for one in quotes] for name in Quote._fields}
    columns |= {side: list(map(dollars, columns[side])) for side in ("bid", "ask")}
    return {name: values for name, values in columns.items() if name != "exchange" or any(values)}


def nbbos(quotes):
    """After each quote of the day, in order: its time, the best bid and the best offer."""
    venues, found = {}, []
    for one in sorted((one for one in quotes if DAY_START <= one.time < DAY_END), key=lambda one: one.time):
        venues[one.exchange.replace("T", "Q")] = one
        asks = [venue.ask for venue in venues.values() if venue.ask]
        found.append((one.time, max(venue.bid for venue in venues.values()), min(asks, default=0)))
    return found


def window_of(listing):
    return at(15, 58) if listing == "Q" else WINDOW


def mean_midpoint(quotes, listing, as_of=None, date=DATE):
    """None if no midpoint counts."""
    history = nbbos([one for one in quotes if as_of is None or one.time <= as_of])
    times = [time for time, _, _ in history]
    if listing == "Q":
        weights = [(at(15, 58, second), 1) for second in range(116)]
    else:
        edges = sorted({WINDOW, CLOSE, *(time for time in times if WINDOW < time < CLOSE)})
        weights = [(start, end - start) for start, end in itertools.pairwise(edges)]
    counted = []
    for time, weight in weights:
        _, bid, ask = history[known - 1] if (known := bisect.bisect_right(times, time)) else (0, 0, 0)
        midpoint = Fraction(bid + ask, 2)
        if 0 < bid <= ask and (
            listing == "Z" or (listing == "P" and date < "2018-10-23") or ask - bid <= midpoint / 10
        ):
            counted.append((midpoint, weight))
    return sum(m * w for m, w in counted) / sum(w for _, w in counted) if counted else None


def close(quotes, listing, sale=None, as_of=None, date=DATE):
    """The price and method of a product with no auction. `sale` is the time and price of its one eligible trade."""
    time, price = sale if sale and (as_of is None or sale[0] <= as_of) else (0, None)
    has_formula = date >= {"P": "2018-06-04", "Z": "2018-12-07", "Q": "2019-11-18"}[listing]
    window_is_open = as_of is None or as_of >= window_of(listing)
    mean = mean_midpoint(quotes, listing, as_of, date) if has_formula and window_is_open else None
    minutes = min((time - WINDOW) // (60 * SECOND), 4)
    share = 100 if time < WINDOW or listing == "Q" else 0 if listing == "Z" else 40 - 10 * minutes
    if mean is None or share == 0:
        return price, "last_sale" if price else "none"
    exact = (share * mean + (100 - share) * (price or 0)) / 100
    return math.floor(exact / 100 + Fraction(1, 2)) * 100, "quote_midpoint" if share == 100 else "quote_blend"


EDGES = [*(at(15, minute) for minute in range(55, 60)), at(15, 58, 1), at(15, 59, 55), CLOSE]
TIMES = sorted([*(edge + step for edge in EDGES for step in (-1, 0, 1)), at(4), at(12), at(17), DAY_START, DAY_END])
# Locked, crossed, one-sided, exactly 10% wide and just wider, and the largest.
PRICES = [0, 19_000_000, 18_999_999, 20_000_000, 20_000_001, 20_010_050, 21_000_000, 9_999_999_999_999]

times = st.sampled_from(TIMES) | st.integers(WINDOW - SECOND, CLOSE + SECOND)
sales = st.none() | st.tuples(times.filter(lambda time: at(10) < time < CLOSE + SECOND), st.sampled_from(PRICES[1:]))
listings = st.sampled_from("PPQZ")


@st.composite
def short_quotes(draw):
    exchanges = st.sampled_from(draw(st.sampled_from([[""], [""], ["P", "K"], ["P", "T", "Q", "A", "Z"]])))
    moments, prices = st.sampled_from(draw(st.lists(times, min_size=1, max_size=8))), st.sampled_from(PRICES)
    return draw(st.lists(st.builds(Quote, moments, prices, prices, exchanges, st.just("XYZ")), min_size=1, max_size=16))


def long_quotes(seed, count, exchanges=("",), disorder=0.0, symbols=("XYZ",)):
    """Around $20, from before the window until after the close. `disorder` is the share that come late."""
    rng = random.Random(seed)
    moments = sorted(rng.randrange(WINDOW - 60 * SECOND, CLOSE + 10 * SECOND) for _ in range(count))
    quotes = []
    for time in moments:
        late = rng.randrange(100 * SECOND) * (rng.random() < disorder)
        bid, ask = (
            0 if rng.random() < 0.1 else 20_000_000 + side * rng.randrange(-2, 150) * 10_000 for side in (-1, 1)
        )
        quotes.append(Quote((time - late) // 10**8 * 10**8, bid, ask, rng.choice(exchanges), rng.choice(symbols)))
    return quotes

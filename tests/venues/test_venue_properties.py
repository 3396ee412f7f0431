"""Random order flow: auctions against a search of every price, and the book against a sorted list."""

import collections
import contextlib
import datetime as dt
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATE, SECOND, at
from venue_support import arca

from pyocp.venues import ArcaRules, Byx, Chx

CENT = Fraction(1, 100)
Order = collections.namedtuple("Order", "id buys size limit display")
many = settings(max_examples=settings().max_examples * 4)
sizes = st.sampled_from([1, 100, 100, 200, 300, 1000])
near = st.integers(996, 1004).map(lambda cents: cents * CENT)
limits = near | near | st.integers(880, 1120).map(lambda cents: cents * CENT)


def text(price):
    return price and f"{float(price):.6f}"


@st.composite
def books(draw, markets=True, hidden=False):
    orders = []
    for id in range(draw(st.integers(0, 12))):
        size, limit = draw(sizes), draw(st.none() | limits if markets else limits)
        display = min(size, draw(st.sampled_from([size, size, 100, 100 * (not hidden)]))) if limit else size
        orders.append(Order(id, draw(st.booleans()), size, limit, display))
    return orders


def enter(venue, time, order, **terms):
    side, display = "buy" if order.buys else "sell", None if order.display == order.size else order.display
    return venue.enter(time, order.id, side, order.size, text(order.limit), display=display, **terms)


def willing(order, price):
    return order.limit is None or (order.limit >= price if order.buys else order.limit <= price)


def volume_at(orders, price):
    return min(sum(o.size for o in orders if o.buys == buys and willing(o, price)) for buys in (True, False))


def allocate(orders, price):
    fills = collections.Counter()
    for buys in (True, False):
        parts = sorted(
            (o.limit is not None, (o.limit or 0) * (-1 if buys else 1), hidden, o.id, size)
            for o in orders
            for hidden, size in enumerate([o.display, o.size - o.display])
            if o.buys == buys and willing(o, price)
        )
        left = volume_at(orders, price)
        for *_, id, size in parts:
            fills[id] += min(size, left)
            left -= min(size, left)
    return +fills


def brute_force(orders, reference, percent):
    grid = [cents * CENT for cents in range(870, 1131)]
    most = max(volume_at(orders, price) for price in grid)
    prices = [price for price in grid if volume_at(orders, price) == most]
    fills = allocate(orders, prices[0])
    if any(o.limit and fills[o.id] for o in orders):
        for o in orders:
            if o.limit and fills[o.id] < o.display:
                prices = [price for price in prices if (price >= o.limit if o.buys else price <= o.limit)]
        nearest = [price for price in prices if abs(price - reference) == min(abs(p - reference) for p in prices)]
        price = nearest[0] if len(nearest) == 1 else reference
    else:
        price = reference
    if percent and abs(price - reference) >= reference * percent / 100:
        inside = [price for price in grid if abs(price - reference) < reference * percent / 100]
        price = inside[-1] if price > reference else inside[0]
    return (price, allocate(orders, price)) if volume_at(orders, price) else (None, {})


@many
@given(books(), st.integers(9940, 10060), st.sampled_from([("closing", 5), ("core_open", 10), ("trading_halt", None)]))
def test_an_auction_equals_a_search_of_every_price(orders, thousandths, scenario):
    (auction, percent), reference = scenario, Fraction(thousandths, 1000)
    venue = arca(only=auction, prior_close=text(reference))
    if auction == "trading_halt":
        venue.halt("01:00")
    for order in orders:
        enter(venue, "01:00" if percent else "12:00", order)
    venue.advance("16:00") if percent else venue.resume("12:00")
    (result,) = venue.auctions
    assert (result.price and Fraction(result.price), result.fills) == brute_force(orders, reference, percent)
    for buys in (True, False):
        filled = [order for order in orders if order.buys == buys and order.id in result.fills]
        assert sum(result.fills[order.id] for order in filled) == result.matched_volume
        assert all(willing(o, Fraction(result.price)) and result.fills[o.id] <= o.size for o in filled)
    if result.price:
        interest = [sum(o.size for o in orders if o.buys == b and willing(o, Fraction(result.price))) for b in (1, 0)]
        assert result.total_imbalance == abs(interest[0] - interest[1])
        assert result.market_imbalance == sum(o.size - result.fills.get(o.id, 0) for o in orders if not o.limit)


@many
@given(books(markets=False, hidden=True))
def test_continuous_trading_equals_a_sorted_list(orders):
    venue, parts, clock = Chx(DATE), [], iter(range(10**6))  # a part is [order, hidden, time, shares]

    def show(order, shares):
        parts.append([order, False, next(clock), min(shares, order.display)])
        return shares - parts[-1][3]

    for order in orders:
        expected, left = [], order.size
        for part in sorted(parts, key=lambda p: (p[0].limit * (-1 if p[0].buys else 1), p[1], p[2])):
            if left and part[3] and part[0].buys != order.buys and willing(order, part[0].limit):
                size = min(left, part[3])
                left, part[3] = left - size, part[3] - size
                expected.append((part[0].id, part[0].limit, size))
        for id in dict.fromkeys(id for id, _, _ in expected):
            (reserve,) = (part for part in parts if part[0].id == id and part[1])
            if not any(part[3] for part in parts if part[0].id == id and not part[1]):
                reserve[3] = show(reserve[0], reserve[3])
        parts.append([order, True, next(clock), show(order, left)])
        fills = [e for e in enter(venue, "12:00", order) if e.kind == "filled" and e.id != order.id]
        assert [(fill.id, Fraction(fill.price), fill.size) for fill in fills] == expected


def assert_conserved(events, venue, orders):
    """Every share accepted is filled, gone or open; as many are bought as sold; and no fill is through a limit."""
    left, net = collections.Counter(), collections.Counter()
    for event in events:
        if event.kind == "accepted":
            left[event.id] += event.size
        elif event.kind in ("filled", "cancelled", "expired", "routed"):
            left[event.id] -= event.size
        if event.kind == "filled":
            assert event.price > 0
            assert willing(orders[event.id], Fraction(event.price))
            net[event.time, event.price] += event.size if orders[event.id].buys else -event.size
    assert {id: size for id, size in left.items() if size} == venue.open_orders()
    assert not any(net.values())


MOMENTS = [at(3), at(4), at(9), at(9, 29, 30), at(9, 29, 57), at(9, 30), at(12), at(15, 59, 30), at(16), at(17)]


@many
@given(books(hidden=True), books(hidden=True), st.randoms(use_true_random=False), st.booleans())
def test_a_whole_day_on_arca(first, second, rng, slow):
    venue = arca(rules=ArcaRules(processing_period=dt.timedelta(seconds=slow)), ipo=rng.random() < 0.1)
    orders = {id: order._replace(id=id) for id, order in enumerate(first + second)}
    moments = rng.sample(MOMENTS, 3)
    times, events = sorted(rng.choice(moments) + rng.randrange(2) * SECOND // 2 for _ in orders), []
    for time, order in zip(times, list(orders.values()), strict=True):
        terms = rng.choice([{}, {}, {"route": False}, {"iso": True}, {"time_in_force": "ioc"}])
        terms = terms | {"sessions": rng.choice(["core", "early,core,late"])} if order.limit else {}
        if rng.random() < 0.3 and order.display == order.size:
            terms = {"type": rng.choice(["loo", "loc"] if order.limit else ["moo", "moc"])}
        side = "buy" if order.buys else rng.choice(["sell", "short"])
        events += venue.enter(time, order.id, side, order.size, text(order.limit), display=order.display, **terms)
        other, action = orders[rng.randrange(order.id + 1)], rng.randrange(8)
        if action == 0:
            events += venue.cancel(time, other.id)
        elif action == 1:
            orders[order.id + 100] = other
            events += venue.replace(time, other.id, order.id + 100, 500)
        elif action < 4:
            bid = rng.randint(995, 1005)
            events += venue.quote(time, text(bid * CENT), text((bid + rng.randint(-1, 5)) * CENT))
        elif action == 4:
            events += venue.restrict_short_sales(time)
        elif action == 5:
            with contextlib.suppress(ValueError):
                events += rng.choice([venue.halt, venue.resume])(time)
        events += venue.advance(time)
        assert_conserved(events, venue, orders)
        quote = venue.bbo()
        assert not (quote.bid and quote.ask) or quote.bid < quote.ask
    assert_conserved(events + venue.advance("20:00"), venue, orders)
    assert venue.open_orders() == {}


@given(books(hidden=True), near, st.integers(0, 5))
def test_the_byx_opening(orders, bid, spread):
    venue = Byx(DATE, "Nasdaq")
    events = [event for order in orders for event in enter(venue, "09:00", order)]
    venue.listing_quote("09:30", 1, 99)
    events += venue.quote("09:30", text(bid), text(bid + spread * CENT))
    midpoint = bid + spread * CENT / 2
    in_time_order = [order._replace(limit=None, display=order.size) for order in orders if willing(order, midpoint)]
    assert venue.opening.fills == allocate(in_time_order, midpoint)
    assert_conserved(events, venue, orders)

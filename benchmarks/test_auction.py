"""Pricing a closing auction, beside NumPy's cumulative sums over the same orders."""

import math
from decimal import Decimal

import numpy as np
import pytest

from pyocp.venues import Arca, ArcaRules

CALLS = 20


def make_orders(count, spread):
    """Whether each buys, its limit in cents or 0, and its size; and the reference price. Both sides overlap fully."""
    rng, reference = np.random.default_rng(count), 100 * spread
    cents = np.rint(rng.normal(reference, spread, count)).astype(np.int64) * (rng.random(count) > 0.1)
    return rng.random(count) < 0.5, cents, rng.integers(1, 20, count) * 100.0, reference


def binned(buys, cents, sizes, reference):
    """By tick, which is quicker than sorting."""
    bins = cents - 1
    lowest = int(bins.view(np.uint64).min())  # unsigned, so that market orders are not the least
    np.maximum(cents, lowest, out=bins)
    bins -= lowest
    bins <<= 1
    bins += buys
    levels = np.bincount(bins, sizes)
    return np.append(levels, [0] * (len(levels) % 2)).reshape(-1, 2).T, lowest, reference


def with_numpy(*orders):
    return from_bins(*binned(*orders))


def from_bins(levels, lowest, reference):
    supply, demand = levels[0].cumsum()[1:], levels[1, :0:-1].cumsum()[::-1] + levels[1, 0]
    volumes = np.minimum(supply, demand)
    most = volumes.max()
    best = np.flatnonzero(volumes == most)
    unfilled_buy, unfilled_sell = np.count_nonzero(demand > most) - 1, np.count_nonzero(supply <= most)
    price = np.clip(reference - lowest - 1, max(best[0], unfilled_buy), min(best[-1], unfilled_sell))
    return int(price + lowest + 1), int(most)


def loaded(buys, cents, sizes, reference):
    venue = Arca("2026-12-18", "XYZ", prior_close=Decimal(reference) / 100, rules=ArcaRules(collars=[]))
    venue.advance(time := 1_797_624_000 * 10**9)  # 15:00
    for id, (buy, limit, size) in enumerate(zip(buys.tolist(), cents.tolist(), sizes.tolist(), strict=True)):
        venue.enter(time, id, "buy" if buy else "sell", size, limit / 100 or None, type="loc" if limit else "moc")
    return venue


@pytest.mark.parametrize("spread", [100, 3000])
def test_auction(spread, trades, race, report):
    large = min(100_000, trades // 10)
    orders = {count: make_orders(count, spread) for count in (large, large // 10)}
    venues = {count: loaded(*given) for count, given in orders.items()}

    def repeated(function, *arguments):
        return lambda: [function(*arguments) for _ in range(CALLS)][-1]

    seconds, results = race(
        {count: repeated(venue.imbalance) for count, venue in venues.items()}
        | {("NumPy", count): repeated(with_numpy, *given) for count, given in orders.items()}
        | {"bins": repeated(from_bins, *binned(*orders[large]))}
        | {("load", count): (lambda given=given: loaded(*given)) for count, given in orders.items()}
    )
    for count in orders:
        assert (results[count].price * 100, results[count].matched_volume) == results["NumPy", count]
    prices = len(np.unique(orders[large][1]))
    figure = f"{seconds['NumPy', large] / seconds[large]:.1f}x ({seconds[large] / CALLS * 1e6:.0f} us)"
    report(f"Auction of {large:,} orders at {prices:,} prices, over NumPy", figure, "3x")
    report("  over NumPy that keeps its bins, as the book does", f"{seconds['bins'] / seconds[large]:.1f}x")
    bound = f"{10 * math.log(large) / math.log(large // 10):.1f}x"
    report("  time over a tenth of the orders", f"{seconds[large] / seconds[large // 10]:.1f}x", bound)
    figure = f"{seconds['load', large] / seconds['load', large // 10]:.1f}x"
    report("  the same for entering them", f"{figure} ({seconds['load', large] / large * 1e6:.0f} us an order)", bound)

"""A whole market's trading day, with nothing wrong in it. No symbol or trade here is real.

Activity is heavy-tailed. The thinnest tenth of the securities have no closing auction, and for most of those the
listing market publishes no close either, so every step of each hierarchy sets some price.
"""

import datetime as dt
import string
import zoneinfo
from typing import NamedTuple

import numpy as np
from support import ACTIONS, SECOND

import pyocp

WINTER, SUMMER = dt.date(2026, 12, 17), dt.date(2026, 7, 15)
MINUTE, HOUR = 60 * SECOND, 3600 * SECOND
EARLY, LATE = "14:00", "15:30"  # An impairment at the first has an alternate exchange, and one at the second has none.
TRADE, BUST, CORRECT = range(len(ACTIONS))

# These are the percentages of the listings, and of the trades.
LISTINGS = {"N": 25, "Q": 42, "P": 19, "Z": 9, "A": 5}
VENUES = {"D": 38, "Q": 16, "P": 9, "N": 7, "K": 7, "Z": 6, "V": 4, "U": 4, "Y": 2, "J": 2} | dict.fromkeys("ABHMX", 1)
CONDITIONS = {"": 45, "F": 15, "I": 27, "FI": 11, "4": 1, "7V": 0.7, "Z": 0.3}

SECURITY_DTYPE = np.dtype([("symbol", "S16"), ("listing", "S1"), ("etp", "?"), ("round_lot", "i8"), ("prior", "i8")])
QUOTE_DTYPE = np.dtype([("time", "i8"), ("symbol", "S16"), ("bid", "i8"), ("ask", "i8")])
_CENT = 10_000


class WholeDay(NamedTuple):
    """Prices are millionths of a dollar."""

    date: dt.date
    securities: np.ndarray
    """They are in order of symbol."""
    ticks: np.ndarray
    """They are in order of time, as the quotes are."""
    quotes: np.ndarray
    impaired: str | None = None
    impaired_at: str | None = None

    def at(self, clock):
        return _at(self.date, clock)

    def impairment(self):
        """The keywords that tell `official_closes` of it."""
        return {"impaired": self.impaired, "at": f"{self.date} {self.impaired_at}"} if self.impaired else {}

    def listings(self, symbols):
        return self.securities["listing"][self.securities["symbol"].searchsorted(symbols)]


def whole_day(seed, securities, median_trades, date=WINTER, impaired=None, impaired_at=None):
    """`impaired` is the letter of an exchange that stops trading at `impaired_at`, and so closes nothing."""
    market = _Market(np.random.default_rng(seed), date, securities, median_trades)
    ticks = np.concatenate([market.regular_hours(), market.extended_hours(), market.openings(), market.closings()])
    if impaired:
        ticks = ticks[(ticks["exchange"] != impaired.encode()) | (ticks["time"] < _at(date, impaired_at))]
    ticks = _by_time(ticks)
    ticks["id"] = np.arange(1, len(ticks) + 1)
    ticks = _by_time(np.concatenate([ticks, market.amendments(ticks)]))
    day = WholeDay(date, market.securities, ticks, market.quotes(), impaired, impaired_at)
    return day._replace(ticks=_by_time(np.concatenate([ticks, market.closes_without_auctions(day)])))


def reference_columns(securities):
    return {name: _plain(securities[name]) for name in ("symbol", "listing", "etp", "round_lot")}


def prior_columns(securities):
    return {"symbol": _plain(securities["symbol"]), "price": securities["prior"] / 1e6}


def quote_columns(quotes):
    sides = {side: quotes[side] / 1e6 for side in ("bid", "ask")}
    return {"time": quotes["time"].copy(), "symbol": _plain(quotes["symbol"]), **sides}


def closes_of(day, ticks=None):
    return pyocp.official_closes(
        day.ticks if ticks is None else ticks,
        securities=reference_columns(day.securities),
        prior=prior_columns(day.securities),
        quotes=quote_columns(day.quotes),
        **day.impairment(),
    )


def _plain(column):
    return (column.astype(str) if column.dtype.kind == "S" else column).tolist()


def _at(date, clock):
    time = dt.datetime.combine(date, dt.time.fromisoformat(clock), zoneinfo.ZoneInfo("America/New_York"))
    return int(time.timestamp()) * SECOND


def _by_time(rows):
    return rows[np.argsort(rows["time"], kind="stable")]


class _Market:
    """Each method that makes ticks knows a security by its row, and calls a column of such rows `owners`."""

    def __init__(self, random, date, count, median_trades):
        self.random, self.date = random, date
        self.open, self.close = _at(date, "09:30"), _at(date, "16:00")
        self.securities = securities = np.zeros(count, SECURITY_DTYPE)
        securities["symbol"] = self._symbols(count)
        securities["listing"] = listings = self._pick(LISTINGS, count)
        securities["etp"] = np.isin(listings, [b"P", b"Z"]) | ((listings == b"Q") & (random.random(count) < 0.15))
        securities["prior"] = np.maximum(200, random.lognormal(np.log(3000), 1.1, count).astype(int)) * _CENT
        securities["round_lot"] = np.where(securities["prior"] > 250 * 10**6, 40, 100)

        activity = np.minimum(random.lognormal(np.log(median_trades), 1.5, count), 150 * median_trades)
        # A file in order of symbol is known to be whole only if its last symbol trades into the evening.
        activity[-1] = max(activity[-1], 600)
        self.is_thin = activity < np.quantile(activity, 0.1)
        self.trades = random.poisson(activity) * ~(self.is_thin & (random.random(count) < 0.15))
        # Each price walks through the day's half hours.
        self.paths = securities["prior"][:, None] * np.exp(random.normal(0, 0.003, (count, 49)).cumsum(axis=1))

    def _symbols(self, count):
        """None has a Z after its first letter, or five letters, so none is a test symbol."""
        symbols, letters = set(), list(string.ascii_uppercase)
        while len(symbols) < count:
            rest = self.random.choice(letters[:-1], self.random.integers(2, 4))
            symbols.add(letters[self.random.integers(26)] + "".join(rest))
        return sorted(symbols)

    def _pick(self, shares, count):
        weights = np.array(list(shares.values()))
        return self.random.choice(np.array(list(shares), "S"), count, p=weights / weights.sum())

    def _between(self, start, end, count):
        return self.random.integers(_at(self.date, start), _at(self.date, end), count)

    def _prices(self, owners, times):
        step, part = np.divmod(times - _at(self.date, "00:00"), 30 * MINUTE)
        before, after = self.paths[owners, step], self.paths[owners, step + 1]
        cents = (before + (after - before) * (part / (30 * MINUTE))) / _CENT
        return (cents.astype(int) + self.random.integers(-2, 3, len(owners))) * _CENT

    def _ticks(self, owners, times, conditions, exchanges):
        count, securities = len(owners), self.securities[owners]
        ticks = np.zeros(count, pyocp.TICK_DTYPE)
        ticks["symbol"], ticks["time"], ticks["price_e6"] = securities["symbol"], times, self._prices(owners, times)
        ticks["conditions"], ticks["exchange"] = conditions, exchanges
        ticks["facility"] = np.where(ticks["exchange"] == b"D", self._pick({"Q": 9, "N": 1}, count), b"")
        lots, is_odd = securities["round_lot"], np.char.endswith(ticks["conditions"], b"I")
        shares = np.where(is_odd, self.random.integers(1, lots), lots * self.random.geometric(0.5, count))
        ticks["size_e6"] = shares * 10**6
        return ticks

    def _venues(self, owners):
        """The listing market has more than its usual share."""
        is_own = self.random.random(len(owners)) < 0.15
        return np.where(is_own, self.securities["listing"][owners], self._pick(VENUES, len(owners)))

    def regular_hours(self):
        """Trading is heaviest just after the open and just before the close."""
        owners = np.repeat(np.arange(len(self.trades)), self.trades)
        share_of_day = self.random.beta(0.7, 0.55, len(owners))
        times = self.open + SECOND + (share_of_day * (self.close - self.open - 2 * SECOND)).astype(int)
        return self._ticks(owners, times, self._pick(CONDITIONS, len(owners)), self._venues(owners))

    def extended_hours(self):
        owners = np.repeat(np.arange(len(self.trades)), self.random.binomial(self.trades, 0.04))
        count = len(owners)
        evening = self.close + (self.random.beta(0.5, 1.5, count) * 4 * HOUR).astype(int)
        times = np.where(self.random.random(count) < 0.5, self._between("04:00", "09:30", count), evening)
        return self._ticks(owners, times, self._pick({"T": 1, "TI": 2}, count), self._venues(owners))

    def openings(self):
        """The market makers of NYSE and NYSE American open even a thin security, if it trades at all."""
        listings = self.securities["listing"]
        owners = np.flatnonzero(~self.is_thin | (np.isin(listings, [b"N", b"A"]) & (self.trades > 0)))
        return self._ticks(owners, self._between("09:30:00", "09:30:01", len(owners)), "O", listings[owners])

    def closings(self):
        """NYSE's auctions come over some minutes. Arca also reports a close for most securities that others list."""
        owners = np.flatnonzero(~self.is_thin)
        listings = self.securities["listing"][owners]
        delays = self.random.exponential(np.where(listings == b"N", 30, 0.3) * SECOND)
        auctions = self._ticks(owners, self.close + np.minimum(delays, 5 * MINUTE).astype(int), "6", listings)
        auctions["size_e6"] *= 1 + self.trades[owners]
        owners = owners[(listings != b"P") & (self.random.random(len(owners)) < 0.7)]
        on_arca = self._ticks(owners, self._between("16:00:00", "16:00:01", len(owners)), "6", "P")
        reports = np.concatenate([auctions, on_arca])
        reports["conditions"], reports["time"] = "M", reports["time"] + 50_000
        return np.concatenate([auctions, on_arca[self.trades[owners] > 100], reports])

    def amendments(self, ticks):
        """About one plain trade in 300 is busted or corrected within ten minutes."""
        amendments = ticks[(ticks["conditions"] == b"") & (self.random.random(len(ticks)) < 0.003)]
        amendments["time"] += self.random.integers(SECOND, 10 * MINUTE, len(amendments))
        amendments["action"] = self.random.choice([BUST, CORRECT], len(amendments))
        is_correction = amendments["action"] == CORRECT
        amendments["price_e6"] += _CENT * is_correction
        amendments["new_id"] = (amendments["id"] + 2 * len(ticks)) * is_correction
        return amendments

    def quotes(self):
        """Each security has an NBBO from the open, and one after the close. Some stand still for hours between."""
        everyone = np.arange(len(self.securities))
        owners, times = [], []
        for start, end, counts in (
            ("09:30:00", "09:30:01", 1),
            ("09:30:01", "15:55:00", self.random.poisson(2, len(everyone))),
            ("15:55:00", "16:00:00", self.random.poisson(2, len(everyone))),
            ("16:00:00", "16:05:00", 1),
        ):
            owners.append(np.repeat(everyone, counts))
            times.append(self._between(start, end, len(owners[-1])))
        owners, times = np.concatenate(owners), np.concatenate(times)
        quotes = np.zeros(len(owners), QUOTE_DTYPE)
        quotes["time"], quotes["symbol"] = times, self.securities["symbol"][owners]
        quotes["bid"] = self._prices(owners, times) - _CENT
        quotes["ask"] = quotes["bid"] + self.random.integers(1, 5, len(owners)) * _CENT
        return _by_time(quotes)

    def closes_without_auctions(self, day):
        """The listing market publishes a close for a third of the thin securities. It is what its rule gives."""
        listings = self.securities["listing"]
        is_published = self.is_thin & (self.random.random(len(listings)) < 1 / 3)
        owners = np.flatnonzero(is_published & (listings != (day.impaired or "").encode()))
        reports = self._ticks(owners, self._between("16:00:01", "16:00:05", len(owners)), "M", listings[owners])
        reports["price_e6"] = closes_of(day).to_numpy()["price_e6"][owners]
        reports["id"] = len(day.ticks) + 1 + np.arange(len(owners))
        return reports

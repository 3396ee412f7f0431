"""Chains of renames, splits and dividends, against a slow model that gives each security an identity of its own."""

import copy
import csv
import dataclasses
import datetime as dt
import math
import random
from fractions import Fraction

import pytest
from support import varied

import pyocp
from pyocp.backfill import workers

pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")

# Over Thanksgiving and a weekend.
EVE, *DAYS = (dt.date(2026, 11, 23) + dt.timedelta(days) for days in (0, 1, 2, 4, 7, 8))
SESSIONS = ["2026-11-26", "2026-11-28"]
LONG_AGO = EVE - dt.timedelta(5)
SYMBOLS = [f"S{letter}" for letter in "ABCDEFGH"]
MARKETS = {"NYSE": "N", "Nasdaq": "Q", "NYSE Arca": "P"}


@dataclasses.dataclass(eq=False)
class Security:
    symbol: str
    listing: str
    close: Fraction | None
    restricted_until: dt.date | None = None


def rounded(price):
    return Fraction(math.floor(price * 10**6 + Fraction(1, 2)), 10**6)


def text(price):
    return f"{int(price * 10**6) // 10**6}.{int(price * 10**6) % 10**6:06}"


class Market:
    """It makes up a history, and writes down what each security did under the symbol that it had at the time."""

    def __init__(self, rng):
        self.rng, self.is_dated = rng, rng.random() < 0.5
        self.alive = [self.new(symbol, Fraction(rng.randint(400, 900))) for symbol in rng.sample(SYMBOLS, 4)]
        self.actions, self.securities, self.ticks, self.expected = [], [], {}, []
        if self.is_dated:
            self.list(self.alive, LONG_AGO)
        for days in range(1, 6):  # The prior closes already allow for these, and so does an undated list.
            self.rename(LONG_AGO + dt.timedelta(days), set())
            self.actions.append(self.row(LONG_AGO + dt.timedelta(days), rng.choice(SYMBOLS), split="7"))
        if not self.is_dated:
            self.list(self.alive, "")
        self.prior = [{"symbol": one.symbol, "price": text(one.close)} for one in self.alive]
        for previous, date in zip([EVE, *DAYS], DAYS, strict=False):
            self.act(previous, date)
            self.trade(date)
        rng.shuffle(self.actions)

    def new(self, symbol, close):
        return Security(symbol, self.rng.choice(list(MARKETS)), close)

    def list(self, securities, date):
        self.securities += [{"date": str(date), "symbol": one.symbol, "listing": one.listing} for one in securities]

    @staticmethod
    def row(date, symbol, **terms):
        return {"date": str(date), "symbol": symbol, "old_symbol": "", "split": "", "dividend": ""} | terms

    def rename(self, date, barred):
        """Some securities take free symbols, or each other's. In a dated list, one may oust another for good."""
        rng = self.rng
        movers = rng.sample(self.alive, rng.choice([0, 1, 1, 2, 3]))
        if self.is_dated and date > EVE and movers and len(self.alive) > 4 and rng.random() < 0.3:
            gone = next(one for one in self.alive if one not in movers)
            if gone.symbol not in barred:
                self.alive.remove(gone)
                self.actions.append(self.row(date, gone.symbol, old_symbol=movers[0].symbol))
                movers[0].symbol, movers = gone.symbol, []
        free = [symbol for symbol in SYMBOLS if all(one.symbol != symbol or one in movers for one in self.alive)]
        for one, symbol in zip(movers, rng.sample(free, len(movers)), strict=True):
            if symbol != one.symbol:
                self.actions.append(self.row(date, symbol, old_symbol=one.symbol))
            one.symbol = symbol

    def act(self, previous, date):
        rng, had, events = self.rng, {one: [one.symbol] for one in self.alive}, []
        for days in range(1, (date - previous).days + 1):
            day = previous + dt.timedelta(days)
            used = {symbol for symbols in had.values() for symbol in symbols}
            self.rename(day, used if days > 1 else set())
            for one in had:
                had[one].append(one.symbol)
            events += [(day, one, one.symbol) for one in self.alive if rng.random() < 0.3]
        for day, one, symbol in events:
            split, dividend = rng.choice([("2", ""), ("1/3", ""), ("", "0.25"), ("3/2", "0.01")])
            if one.close:
                one.close = one.close / Fraction(split or 1) - Fraction(dividend or 0)
            # A vendor may name it by any symbol that it alone has had since the prior trading day.
            others = {name for other in had if other is not one for name in had[other]}
            names = sorted({symbol, *set(had[one]) - others})
            for name in rng.sample(names, rng.randint(1, len(names))):
                self.actions.append(self.row(day, name, split=split, dividend=dividend))
        for one in self.alive:
            one.close = one.close and rounded(one.close)
        used = {symbol for symbols in had.values() for symbol in symbols}
        if (free := sorted(set(SYMBOLS) - used)) and len(self.alive) < 6 and rng.random() < 0.4:
            self.alive.append(self.new(rng.choice(free), None))
            self.list(self.alive[-1:], date)

    def trade(self, date):
        self.ticks[date] = [f"{date} 16:30,CLOCK,1,100,T,{venue}" for venue in "DK"]
        for one in sorted(self.alive, key=lambda one: one.symbol):
            if one.restricted_until and one.restricted_until < date:
                one.restricted_until = None
            if self.rng.random() < 0.5:
                price = rounded((one.close or 500) * Fraction(self.rng.choice([85, 100, 110]), 100))
                # A last sale needs the right listing while the tape is sieved, and an auction does not.
                time, conditions = self.rng.choice([("12:59", ""), ("13:00" if date.day == 27 else "16:00", "6")])
                self.ticks[date].append(
                    f"{date} {time},{one.symbol},{text(price)},500,{conditions},{MARKETS[one.listing]}"
                )
                if one.close and price <= one.close * Fraction(9, 10):
                    one.restricted_until = pyocp.Calendar().next_trading_day(date)
                one.close = price
            self.expected.append((str(date), one.symbol, one.listing, one.close, str(one.restricted_until or "")))


def table(write, name, rows):
    return write(name, ",".join(rows[0]), *(",".join(row.values()) for row in rows))


def summary(lines):
    return [
        (
            *(row[name] for name in ("date", "symbol", "listing")),
            Fraction(row["price"]) if row["price"] else None,
            row["short_sale_restricted_until"],
        )
        for row in csv.DictReader(lines)
        if row["symbol"] not in ("CLOCK", "symbol")
    ]


@pytest.fixture(params=range(40))
def market(request, write):
    market = Market(random.Random(varied(request.param)))
    header = "time,symbol,price,size,conditions,exchange"
    market.files = {date: write(f"in/{date}.csv", header, *rows) for date, rows in market.ticks.items()}
    market.newest_first = write("all.csv", header, *(row for date in DAYS[::-1] for row in market.ticks[date]))
    market.options = {
        name: table(write, f"{name}.csv", getattr(market, name)) for name in ("securities", "prior", "actions")
    }
    return market


def test_a_run_of_days(market, tmp_path):
    for ticks in (tmp_path / "in", market.newest_first):
        assert summary(pyocp.official_closes(ticks, **market.options).to_csv().splitlines()) == market.expected
    wanted = market.expected[-1][1]
    alone = pyocp.official_closes(tmp_path / "in", symbols=[wanted], **market.options)
    assert summary(alone.to_csv().splitlines()) == [row for row in market.expected if row[1] == wanted]


def test_a_backfill_in_two_parts(market, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "run", lambda work, jobs, *_: ((date, work(job)) for date, job in jobs.items()))
    cut, options = market.rng.randint(1, len(DAYS)), market.options
    shared = ["-o", tmp_path / "out", "--securities", options["securities"], "--actions", options["actions"]]
    for name, days, more in (("first", DAYS[:cut], ["--prior", options["prior"]]), ("second", DAYS[cut:], [])):
        (tmp_path / name).mkdir()
        for date in days:
            market.files[date].rename(tmp_path / name / market.files[date].name)
        if days:
            cli("backfill", tmp_path / name, *shared, *more)
    lines = [line for path in sorted(tmp_path.glob("out/*.csv")) for line in path.read_text().splitlines()]
    assert summary(lines) == market.expected


@pytest.mark.parametrize("way", ["once", "daily", "late", "corrected"])
def test_a_rolled_engine(market, way):
    """It is given the actions at the start, or the same files every day, or each day's actions during that day.

    Or else it starts with the wrong splits and dividends, and each day's are corrected during that day.
    """
    options, lines = dict(market.options), []
    if way == "late":
        options["actions"] = [row for row in market.actions if row["date"] <= str(EVE)]
    if way == "corrected":
        options["actions"] = [
            row if row["old_symbol"] else row | {"split": "5", "dividend": "0.02"} for row in market.actions
        ]
    calendar = pyocp.Calendar(sessions=SESSIONS if market.rng.random() < 0.5 else ())
    engine = pyocp.Engine(DAYS[0], calendar=calendar, **options)
    again = (options["securities"], options["actions"]) if way == "daily" else ()
    for previous, date in zip([EVE, *DAYS], DAYS, strict=False):
        if engine.date != date:  # A test session comes first.
            if way == "late":
                engine.add_actions([row for row in market.actions if row["date"] <= str(engine.date)])
            engine = copy.copy(engine).next_day(*again)
        engine.ingest(market.files[date])
        engine.official_closes()
        todays = [row for row in market.actions if str(previous) < row["date"] <= str(date)]
        if way == "corrected":
            engine.add_actions(todays)
        if way == "late":
            for day in sorted({row["date"] for row in todays}):
                engine.add_actions([row for row in todays if row["date"] <= day])
        closes = engine.official_closes()
        assert "late_action" not in {reason for close in closes for reason in close.reasons}
        lines += closes.to_csv().splitlines()
        engine = copy.copy(engine) if market.rng.random() < 0.5 else engine
        engine = engine.next_day(*again)
    assert summary(lines) == market.expected

"""Odd tapes at n rows and at 10 n, which should take at most 15 times as long."""

import datetime as dt
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

import pyocp
from pyocp.backfill import backfill, workers

DATE, SECOND = "2026-12-18", 10**9
CLOSE = int(dt.datetime(2026, 12, 18, 21, tzinfo=dt.UTC).timestamp()) * SECOND
BUST, CORRECT = 1, 2


def trades(n, seconds=280):
    """In one symbol, up to the close. The price counts the trades."""
    ticks = np.zeros(n, pyocp.TICK_DTYPE)
    ticks["symbol"], ticks["exchange"], ticks["size_e6"] = "XYZ", "N", 10**8
    ticks["id"] = ticks["price_e6"] = np.arange(1, n + 1)
    ticks["time"] = CLOSE - np.arange(n, 0, -1) * (seconds * SECOND // n)
    return ticks


def having(ticks, rows=slice(None), **fields):
    ticks = ticks.copy()
    for name, values in fields.items():
        ticks[name][rows] = values
    return ticks


def after_close(ticks):
    return having(ticks, time=CLOSE + 1 + np.arange(len(ticks)) * 1000)


def with_busts(ticks, every):
    """Each comes just after its trade."""
    both = np.concatenate([ticks, having(ticks[every // 2 :: every], action=BUST)])
    return both[both["time"].argsort(kind="stable")]


def engine_of(ticks, **options):
    engine = pyocp.Engine(DATE, listing="NYSE", **options)
    for first in range(0, len(ticks), 20_000):  # as a file comes
        engine.ingest(ticks[first : first + 20_000])
    return engine


def close(ticks, **options):
    return int((engine_of(ticks, **options).official_close("XYZ").price or 0) * 10**6)


def dedupe(ticks):
    return close(ticks, dedupe=True)


def explain(ticks):
    engine = engine_of(ticks)
    engine.declare_impaired("NYSE", "15:30")
    return len(engine.official_close("XYZ").explain().moves)


def rolling(ticks):
    engine = engine_of(ticks)
    times = np.sort(ticks["time"])[::50].tolist()
    return sum(engine.vwap("XYZ", start=time, end=time + 1) is not None for time in times)


def late(n):
    return np.concatenate([trades(n), after_close(having(trades(n // 100), price_e6=10**9))])


def busted_later(n):
    ticks = having(trades(n), slice(0, None, 100), price_e6=10**9)
    return np.concatenate([ticks, after_close(having(ticks[::100], action=BUST))])


def corrected(n, **fields):
    return having(having(trades(n), slice(1, None), action=CORRECT), **{"id": 1} | fields)


def chained(n):
    return corrected(n, id=np.maximum(1, np.arange(n)), new_id=np.arange(1, n + 1))


# Its n, its ticks, what is done with them, and the answer as a share of n.
CASES = {
    "explain, 1% reported late": (5_000, late, explain, 0.01),
    "explain, 1% busted later": (5_000, busted_later, explain, 0.01),
    "explain, all busted at once": (
        200,
        lambda n: having(t := with_busts(trades(n), 1), time=t["time"] + t["action"]),
        explain,
        1,
    ),
    "reverse order, 10% marked 4": (
        100_000,
        lambda n: having(trades(n), slice(0, None, 10), conditions="4")[::-1],
        close,
        1,
    ),
    "reverse order, 10% marked L": (
        20_000,
        lambda n: having(trades(n), slice(0, None, 10), conditions="L", exchange="P")[::-1],
        close,
        1,
    ),
    "reverse order, many windows": (20_000, lambda n: trades(n, 20_000)[::-1], rolling, 0.02),
    "ids all 0, 1% busts": (20_000, lambda n: with_busts(having(trades(n), id=0), 100), close, 1),
    "ids all 0, 1% busts, reversed": (20_000, lambda n: with_busts(having(trades(n), id=0), 100)[::-1], close, 1),
    "dedupe, ids all 1": (4_000, lambda n: having(trades(n), id=1), dedupe, 1),
    "dedupe, ids from 1 to 100": (4_000, lambda n: having(trades(n), id=1 + np.arange(n) % 100), dedupe, 1),
    "every trade busted at once": (2_000, lambda n: with_busts(trades(n), 1), close, 0),
    "one trade corrected n times": (2_000, corrected, close, 1),
    "  with dedupe": (2_000, corrected, dedupe, 1),
    "  with new ids, reversed": (2_000, lambda n: chained(n)[::-1], close, 1),
}


@pytest.fixture
def scale(request):
    """A small day makes these small too."""
    return 1 if request.config.getoption("--trades") >= 1_000_000 else 0.2


@pytest.mark.parametrize("name", CASES)
def test_time(name, scale, race, report):
    n, make, run, share = CASES[name]
    n = int(n * scale)
    small, large = make(n), make(10 * n)
    seconds, answers = race({"large": lambda: run(large), "small": lambda: run(small)})
    assert answers == {"large": round(10 * n * share), "small": round(n * share)}
    figures = f"{seconds['small'] * 1000:.1f} ms at {n:,}, {seconds['large'] * 1000:.1f} ms"
    report(f"10x the rows: {name}", f"{seconds['large'] / seconds['small']:.1f}x ({figures})", "15x")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("symbols", [2, 400])
def test_memory_of_many_small_days(symbols, scale, tmp_path, report):
    code = """
import sys, time, pyocp
start = time.process_time()
closes = pyocp.official_closes(sys.argv[1], securities=sys.argv[2])
print(len(closes), time.process_time() - start, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    (securities := tmp_path / "securities.csv").write_text(
        "symbol,listing\n" + "".join(f"S{i},N\n" for i in range(symbols))
    )
    calendar, path, found = pyocp.Calendar(), tmp_path / "ticks.csv", []
    for count in (int(120 * scale), int(1200 * scale)):
        days = [dt.date(2020, 1, 2)]
        while len(days) < count:
            days.append(calendar.next_trading_day(days[-1]))
        rows = (f"{day} 12:00:00,S{i},trade,10,100,,N,1\n" for day in days for i in range(2))
        path.write_text("time,symbol,action,price,size,conditions,exchange,id\n" + "".join(rows))
        closes, *figures = subprocess.check_output([sys.executable, "-Wignore", "-c", code, path, securities]).split()
        assert int(closes) == symbols * count
        found.append([float(figure) for figure in figures])
    each = "; ".join(f"{seconds:.2f} s and {peak / 1000:.0f} MB" for seconds, peak in found)
    figure = f"{found[1][0] / found[0][0]:.1f}x ({each})"
    report(f"10x the days: {count:,} of two rows, {symbols} securities", figure, "15x")


def trading_days(count):
    calendar, days = pyocp.Calendar(), [dt.date(2025, 1, 2)]
    while len(days) < count:
        days.append(calendar.next_trading_day(days[-1]))
    return days


def write_table(path, header, rows):
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in [header, *rows]))
    return path


def test_many_past_renames(scale, tmp_path, race, report):
    """Each has a date of its own, and the securities are dated before them all, so that every one must be followed."""
    count, first = int(12_000 * scale), dt.date(1995, 1, 1)
    securities = write_table(tmp_path / "s.csv", "date,symbol,listing", (f"{first},S{i},N" for i in range(count)))

    def renamed(renames):
        rows = (f"{first + dt.timedelta(1 + i)},R{i},S{i}" for i in range(renames))
        actions = write_table(tmp_path / f"{renames}.csv", "date,symbol,old_symbol", rows)
        ticks = trades(1)
        return lambda: pyocp.official_closes(ticks, listing="N", securities=securities, actions=actions)

    sizes = [count // 12 * 10, count // 12, 0]
    seconds, answers = race({size: renamed(size) for size in sizes}, time.process_time)
    assert [sum(close.symbol.startswith("R") for close in answers[size]) for size in sizes] == sizes
    figures = ", ".join(f"{seconds[size] * 1000:.0f} ms with {size:,}" for size in reversed(sizes))
    ratio = seconds[sizes[0]] / seconds[sizes[1]]
    report(f"10x the past renames, {count:,} securities", f"{ratio:.1f}x ({figures})", "15x")


def run_of_days(folder, securities, days):
    return len(pyocp.official_closes(folder, securities=securities))


def rolled_engine(folder, securities, days):
    engine, count = pyocp.Engine(days[0], securities=securities), 0
    for day in days:
        engine.ingest(folder / f"{day}.csv")
        count += len(engine.official_closes())
        engine = engine.next_day()
    return count


def backfilled(folder, securities, days):
    with tempfile.TemporaryDirectory() as output:
        outcomes = backfill(folder, Path(output), {"securities": securities}, None, "csv", 1, None)
        return sum(outcome.closes for outcome in outcomes)


@pytest.mark.parametrize("way", [run_of_days, rolled_engine, backfilled])
def test_securities_that_are_listed_again_each_day(way, scale, tmp_path, race, report, monkeypatch):
    # The days are read in this process, so that their time is counted.
    monkeypatch.setattr(workers, "run", lambda work, jobs, *_: ((date, work(job)) for date, job in jobs.items()))
    count = int(2_000 * scale)

    def prepared(length):
        days, folder = trading_days(length), tmp_path / str(length)
        for day in days:
            write_table(
                folder / f"{day}.csv", "time,symbol,price,size,conditions,exchange", [f"{day} 12:00,S0,10,100,,N"]
            )
        rows = (f"{day},S{i},N" for day in days for i in range(count))
        securities = write_table(tmp_path / f"{length}.csv", "date,symbol,listing", rows)
        return lambda: way(folder, securities, days)

    few, many = int(25 * scale), int(250 * scale)
    seconds, answers = race({many: prepared(many), few: prepared(few)}, time.process_time)
    assert answers == {many: many * count, few: few * count}
    figure = f"{seconds[many] / seconds[few]:.1f}x ({seconds[few]:.2f} s for {few}, {seconds[many]:.2f} s)"
    report(f"10x the days of {count:,} dated securities: {way.__name__.replace('_', ' ')}", figure, "15x")

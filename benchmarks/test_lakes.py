"""What it costs to ask for a small part of a large input."""

import datetime as dt
import shutil

import forms
import held
import polars as pl
import pytest
import synthetic
from synthetic import DATE

import pyocp


def own_columns(day, order):
    return held.trades(day).drop("facility", "listing").sort(order, maintain_order=True)


@pytest.mark.parametrize("writer", ["Polars", "pyarrow"])
def test_one_symbol(day, writer, folder, race, report):
    """Its listing market closes it, as on an ordinary day. A calculated close needs the whole tape."""
    trades, securities = own_columns(day, "symbol"), forms.securities(day)
    trades.write_parquet(path := folder / "by_symbol.parquet", use_pyarrow=writer == "pyarrow")
    closed = trades.filter(pl.col("conditions").cast(pl.String).str.contains("6"))["symbol"]
    symbol = closed[len(closed) // 2]
    seconds, closes = race(
        {
            "one": lambda: pyocp.official_closes(path, securities=securities, symbols=[symbol]),
            "all": lambda: pyocp.official_closes(path, securities=securities),
        }
    )
    path.unlink()
    (one,), of_all = closes["one"], closes["all"][symbol]
    assert (one.price, one.status, one.reasons) == (of_all.price, of_all.status, of_all.reasons)
    figure = f"{seconds['all'] / seconds['one']:.1f}x ({seconds['one'] * 1000:.0f} ms)"
    report(f"One symbol of Parquet by {writer}, over all of them", figure, "20x at 40 M rows")


def test_one_day(trades, folder, race, report):
    """The lake has about as many trades in all as the other benchmarks' one day."""
    day, calendar = synthetic.make_day(max(trades // 250, 50_000)), pyocp.Calendar()
    ticks, securities, lake = own_columns(day, "time"), forms.securities(day), folder / "lake"
    asked = date = dt.date.fromisoformat(DATE)
    for _ in range(125):
        date = calendar.previous_trading_day(date)
    for _ in range(250):
        (own := lake / f"date={date}").mkdir(parents=True)
        ticks.with_columns(pl.col("time") + (date - asked)).write_parquet(own / "0.parquet")
        date = calendar.next_trading_day(date)
    seconds, closes = race(
        {
            "lake": lambda: pyocp.official_closes(lake, securities=securities, date=DATE),
            "alone": lambda: pyocp.official_closes(lake / f"date={DATE}", securities=securities, date=DATE),
        }
    )
    shutil.rmtree(lake)
    assert forms.answers(closes["lake"]) == forms.answers(closes["alone"])
    figure = f"{seconds['lake'] / seconds['alone']:.2f}x ({seconds['lake'] * 1000:.0f} ms)"
    report("One day of a lake of 250, in time, over its folder alone", figure, "at most 1.5x")

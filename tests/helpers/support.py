"""Synthetic ticks, and the ways to hand them to pyocp."""

import datetime as dt
import os
import subprocess
import sysconfig
from decimal import Decimal
from typing import NamedTuple

import numpy as np

import pyocp

DATE = "2026-12-18"
SECOND = 10**9
MIDNIGHT = int(dt.datetime(2026, 12, 18, 5, tzinfo=dt.UTC).timestamp()) * SECOND
HEADER = "time,symbol,action,price,size,conditions,exchange,id,new_id"
TAQ_HEADER = (
    "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|Trade Stop Stock Indicator|"
    "Trade Correction Indicator|Sequence Number|Trade Id|Source of Trade|Trade Reporting Facility|"
    "Participant Timestamp|Trade Reporting Facility TRF Timestamp|Trade Through Exempt Indicator"
)
TAQ_NAME = "EQY_US_ALL_TRADE_20261218"
ACTIONS = ("trade", "bust", "correct")


def at(hours, minutes=0, seconds=0):
    return MIDNIGHT + (hours * 3600 + minutes * 60 + seconds) * SECOND


DAY_START, OPEN, WINDOW, CLOSE, DAY_END = at(-3), at(9, 30), at(15, 55), at(16), at(21)


class Tick(NamedTuple):
    """Price and size are millionths."""

    time: int
    price: int = 0
    size: int = 0
    conditions: str = ""
    exchange: str = "N"
    id: int = 0
    action: str = "trade"
    new_id: int = 0
    facility: str = ""
    symbol: str = "XYZ"


def varied(seed):
    """A generator's fixed seed, unless PYOCP_SEED asks for other data."""
    return seed + int(os.environ.get("PYOCP_SEED") or 0)


def dollars(millionths):
    return None if millionths is None else Decimal(millionths).scaleb(-6)


def feed(engine, ticks):
    for t in ticks:
        terms = (dollars(t.price), dollars(t.size), t.conditions)
        if t.action == "trade":
            engine.trade(t.symbol, t.time, *terms, t.exchange, t.id, t.facility)
        elif t.action == "bust":
            engine.bust(t.symbol, t.time, t.exchange, t.id, t.facility)
        else:
            engine.correct(t.symbol, t.time, *terms, t.exchange, t.id, t.new_id, t.facility)
    return engine


def as_array(ticks):
    array = np.zeros(len(ticks), pyocp.TICK_DTYPE)
    for name in Tick._fields:
        values = [ACTIONS.index(t.action) if name == "action" else getattr(t, name) for t in ticks]
        array[name + "_e6" * (name in ("price", "size"))] = values
    return array


def as_columns(ticks):
    """As lists, which pyocp codes against dictionaries."""
    columns = {name: [getattr(tick, name) for tick in ticks] for name in Tick._fields}
    return columns | {name: [dollars(value) for value in columns[name]] for name in ("price", "size")}


def as_csv(ticks):
    columns = as_columns(ticks)
    return [",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]


def taq_row(
    time, price, size=100, conditions="    ", exchange="D", code="00", sequence=1, id=1, symbol="XYZ", source="C"
):
    """`time` is HHMMSS."""
    return (
        f"{time:0<15}|{exchange}|{symbol}|{conditions}|{size}|{price}|N|{code}|{sequence}|{id}|{source}||{time:0<15}||0"
    )


def prices(closes):
    return {close.symbol: close.price and str(close.price) for close in closes}


def run(*command, cwd):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout

"""The forms in which a user may hold a whole day, and the way by which each form reaches pyocp."""

import functools
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
import polars as pl
import sip_packets as sip
from support import ACTIONS, TAQ_HEADER, Tick
from whole_day import MINUTE, WholeDay, prior_columns, quote_columns, reference_columns

import pyocp
from pyocp import backfill
from pyocp.market.findings import collected

TIME, SYMBOL, EXCHANGE, CONDITIONS, ACTION = map(pl.col, ("time", "symbol", "exchange", "conditions", "action"))
EASTERN = TIME.cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone("America/New_York")
OWN_COLUMNS = ["time", "symbol", "action", "price_e6", "size_e6", "conditions", "exchange", "facility", "id", "new_id"]
LINES_OF_A_TAPE = 3


class Held(NamedTuple):
    """All that a user holds of a day."""

    day: WholeDay
    ticks: pl.DataFrame
    """Besides pyocp's own columns, it has each row's `number`, its `listing`, its SIP `line` and its `file`."""
    quotes: pl.DataFrame
    prior: pl.DataFrame
    securities: pl.DataFrame
    written: int
    """How many rows the ticks had when they were whole."""
    is_cut: bool = False
    """The last file of ticks has lost its end, and any trailer with it."""
    torn: tuple[str, float] = ("", 1)
    """This names a table whose file stops inside its last row, and gives the share of that row that is left."""


class Row(NamedTuple):
    """Prices are millionths, and 0 is none."""

    price: int
    published: int
    method: str
    status: str
    reasons: list[str]


class Result(NamedTuple):
    closes: dict[str, Row]
    """They are by symbol. A close of another day has its date before its symbol."""
    warnings: list[str]
    """These are their reasons."""


class Way(NamedTuple):
    name: str
    arrange: Callable[[WholeDay, pl.DataFrame], pl.DataFrame]
    read: Callable[[Held, object], Result]
    """It takes an empty folder too, and raises DataError if pyocp refuses the input."""
    form: str
    """It is "text", "values" or "packets"."""


def hold(day, arrange):
    ticks = arrange(day, _ticks(day)).with_row_index("number")
    tables = quote_columns(day.quotes), prior_columns(day.securities), reference_columns(day.securities)
    quotes, prior, securities = map(pl.DataFrame, tables)
    if arrange in (_by_symbol, _by_letter, _as_taq):
        quotes = quotes.sort("symbol", maintain_order=True)
    return Held(day, ticks, quotes, prior, securities, len(ticks))


def _lines(day):
    """Each tape's lines share out the alphabet. Tape A's are numbered from 1, B's from 101 and C's from 201."""
    listings, letters = day.securities["listing"], day.securities["symbol"].astype("S1").view(np.uint8) - ord("A")
    tapes = np.select([listings == b"N", listings == b"Q"], [0, 2], 1)
    return 100 * tapes + 1 + letters.astype(int) * LINES_OF_A_TAPE // 26


def _ticks(day):
    ticks, owners = day.ticks, day.securities["symbol"].searchsorted(day.ticks["symbol"])
    columns = {name: ticks[name] for name in OWN_COLUMNS} | {"listing": day.securities["listing"][owners]}
    frame = pl.DataFrame({name: np.ascontiguousarray(column) for name, column in columns.items()})
    return frame.with_columns(
        pl.col(pl.Binary).cast(pl.String),
        ACTION.replace_strict(dict(enumerate(ACTIONS))),
        line=_lines(day)[owners],
        file=pl.lit("all"),
    )


# The arrangements


def _by_time(day, ticks):
    return ticks


def _by_symbol(day, ticks):
    return ticks.sort("symbol", maintain_order=True)


def _by_hour(day, ticks):
    return ticks.with_columns(file=EASTERN.dt.strftime("h%H"))


def _by_letter(day, ticks):
    return _by_symbol(day, ticks).with_columns(file=SYMBOL.str.head(1))


def _as_taq(day, ticks):
    """A corrected trade's row has its new price, and the correction's row has its old one."""
    fate, is_trade, price = ACTION.last().over("id"), ACTION == "trade", pl.col("price_e6")
    of_trade = fate.replace_strict({"trade": "00", "bust": "08", "correct": "01"})
    of_record = fate.replace_strict({"trade": "", "bust": "10", "correct": "12"})
    return _by_symbol(day, ticks).with_columns(
        code=pl.when(is_trade).then(of_trade).otherwise(of_record), price_e6=price.reverse().over("id")
    )


def _as_packets(day, ticks):
    """Each row is a packet with one message. Those that are not ticks have the action "other"."""
    (whole := pyocp.Engine(day.date, securities=reference_columns(day.securities))).ingest(day.ticks)
    packets = []
    for (line,), own in ticks.group_by("line", maintain_order=True):
        securities = day.securities[_lines(day) == line].tolist()
        rows = (_utdf_rows if line > 200 else _cts_rows)(day, securities, _with_last_sales(own, whole))
        sequence = 0
        for row in sorted(rows, key=lambda row: row["time"]):
            sequence += row.pop("counts", True)
            message = row.pop("message")
            if line <= 200:
                packet = sip.cts_block(sequence, row["time"], message)
            else:
                packet = sip.mold(sequence, message) if message else sip.mold(sequence + 1)
            packets.append(_NO_TICK | row | {"line": line, "packet": packet})
    schema = ticks.schema | {"packet": pl.Binary}
    return pl.DataFrame(packets, schema).sort("time", maintain_order=True)


_NO_TICK = {"action": "other", "file": "all"} | dict.fromkeys(["symbol", "exchange", "conditions", "listing"], "")


def _with_last_sales(ticks, whole):
    """A SIP restates the last sale with each bust and correction."""
    for row in ticks.iter_rows(named=True):
        tick = Tick(**{name.removesuffix("_e6"): row[name] for name in OWN_COLUMNS})
        last = 0 if tick.action == "trade" else whole.last_sale(tick.symbol, as_of=tick.time) or 0
        yield row, tick, int(last * 10**6)


def _heartbeats(day, message):
    times = range(day.at("04:00"), day.at("20:00"), MINUTE)
    return [{"time": time, "message": message, "counts": False} for time in times]


def _cts_rows(day, securities, ticks):
    yield {"time": day.at("01:00"), "message": sip.cts_message("CA"), "counts": False}
    for symbol, listing, etp, round_lot, prior in securities:
        message = sip.cts_reference(symbol.decode(), listing.decode(), prior, round_lot, etp=etp)
        yield {"time": day.at("01:30"), "message": message}
    for row, tick, last in ticks:
        yield row | {"message": sip.cts_tick(tick, row["listing"], last=last)}
    yield from _heartbeats(day, sip.cts_message("CT"))
    yield {"time": day.at("20:05"), "message": sip.cts_message("CZ")}


def _utdf_rows(day, securities, ticks):
    start, end = day.at("03:00"), day.at("20:10")
    yield {"time": start, "message": sip.utdf_message("CI", start)}
    for symbol, _, etp, round_lot, _ in securities:
        yield {"time": start, "message": sip.utdf_directory(symbol.decode(), start, round_lot, etp=etp)}
    for row, tick, last in ticks:
        yield row | {"message": sip.utdf_tick(tick, last=last)}
    yield from _heartbeats(day, b"")
    yield {"time": end, "message": sip.utdf_message("CJ", end)}


# The ways in


def _own(ticks):
    """Text has Eastern times with no zone, and prices in dollars. The price comes last, where a cut is hard to see."""
    amounts = {name: (pl.col(f"{name}_e6") / 1e6).round(6) for name in ("size", "price")}
    terms = [name for name in OWN_COLUMNS if name in ticks.columns and not name.endswith("_e6")]
    return ticks.select(terms, **amounts).with_columns(EASTERN.dt.replace_time_zone(None))


def _write(held, name, table, path, *, is_last=True, separator=","):
    text = table.write_csv(separator=separator, quote_style="never")
    if is_last and held.torn[0] == name:
        start = text.rfind("\n", 0, -1) + 1
        text = text[: start + 1 + int((len(text) - start - 2) * held.torn[1])]
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def _reference_files(held, folder):
    quotes = held.quotes.with_columns(EASTERN.dt.replace_time_zone(None))
    return {
        "securities": _write(held, "securities", held.securities, folder / "securities.csv"),
        "prior": _write(held, "prior", held.prior, folder / "prior.csv"),
        "quotes": [_write(held, "quotes", quotes, folder / f"quotes_{held.day.date}.csv")],
    }


def _tick_files(held, folder):
    files = held.ticks.partition_by("file")
    for ticks in files:
        path = folder / "ticks" / f"{held.day.date}_{ticks['file'][0]}.csv"
        _write(held, "ticks", _own(ticks), path, is_last=ticks is files[-1])
    return folder / "ticks"


def _result(day, closes, warnings):
    rows = closes.to_numpy()[["date", "symbol", "price_e6", "published_e6", "method", "status", "reasons"]].tolist()
    found = {
        symbol if date == day.date else f"{date} {symbol}": Row(*cells, reasons.split("; "))
        for date, symbol, *cells, reasons in rows
    }
    return Result(found, [warning.reason for warning in warnings])


def _closes(held, ticks, reference=None):
    reference = reference or {"securities": held.securities, "prior": held.prior, "quotes": held.quotes}
    with collected() as warnings:
        closes = pyocp.official_closes(ticks, threads=1, **reference, **held.day.impairment())
    return _result(held.day, closes, warnings)


def _read_files(held, folder):
    return _closes(held, _tick_files(held, folder), _reference_files(held, folder))


def _read_taq(held, folder):
    date, paths = f"{held.day.date:%Y%m%d}", []
    for ticks in held.ticks.partition_by("file"):
        id, clock = pl.col("id") if "id" in ticks.columns else pl.lit(""), EASTERN.dt.strftime("%H%M%S%9f")
        cells = [clock, EXCHANGE, SYMBOL, CONDITIONS.str.pad_end(4), pl.col("size_e6") // 10**6]
        cells += [(pl.col("price_e6") / 1e6).round(6), pl.lit("N"), pl.col("code"), id, id]
        cells += [pl.when(pl.col("listing") == "Q").then(pl.lit("N")).otherwise(pl.lit("C")), pl.col("facility")]
        cells += [pl.lit(""), pl.lit(""), pl.lit(0)]
        table = ticks.select(**dict(zip(TAQ_HEADER.split("|"), cells, strict=True)))
        paths.append(_write(held, "ticks", table, folder / f"EQY_US_{ticks['file'][0]}_TRADE_{date}", separator="|"))
    if not held.is_cut:
        with paths[0].open("a") as file:
            file.write(f"END|{date}|{held.written}{'|' * 12}\n")
    return _closes(held, paths, _reference_files(held, folder))


def _read_frames(held, folder):
    columns = [name for name in OWN_COLUMNS if name in held.ticks.columns]
    return _closes(held, [ticks.select(columns) for ticks in held.ticks.partition_by("file")])


def _live(held, rows, feed):
    """The engine is asked for its closes as the day goes on, so that it has answers that later ticks make stale."""
    day = held.day
    with collected() as warnings:
        engine = pyocp.Engine(day.date, securities=held.securities, prior=held.prior)
        engine.ingest_quotes(held.quotes)
        if day.impaired:
            engine.declare_impaired(day.impaired, day.impaired_at)
        for stretch in rows.iter_slices(len(rows) * 99 // 100 + 1):
            feed(engine, zip(*(column.to_list() for column in stretch), strict=True))
            closes = engine.official_closes()
    return _result(day, closes, warnings)


def _read_calls(held, folder):
    def feed(engine, rows):
        for time, symbol, action, price, size, conditions, exchange, facility, id, new_id in rows:
            if action == "trade":
                engine.trade(symbol, time, price, size, conditions, exchange, id, facility)
            elif action == "bust":
                engine.bust(symbol, time, exchange, id, facility)
            else:
                engine.correct(symbol, time, price, size, conditions, exchange, id, new_id, facility)

    ticks = (
        held.ticks if "id" in held.ticks.columns else held.ticks.with_columns(action=pl.lit("trade"), id=0, new_id=0)
    )
    return _live(held, ticks.select(OWN_COLUMNS).with_columns(pl.col("price_e6", "size_e6") / 1e6), feed)


def _read_packets(held, folder):
    def feed(engine, rows):
        for line, packet in rows:
            (engine.utdf_packet if line > 200 else engine.cts_packet)(packet, line)

    return _live(held, held.ticks.select("line", "packet"), feed)


@functools.cache
def _frame_head(line, length):
    """The address is in the range that is set aside for documentation, and is only ever written to a file."""
    return sip.frame(f"233.252.0.{line}:{40_000 + line}", bytes(length), link=101)[:-length]


def _read_capture(held, folder):
    for ticks in held.ticks.partition_by("file"):
        rows = zip(ticks["line"].to_list(), ticks["packet"].to_list(), strict=True)
        frames = [_frame_head(line, len(packet)) + packet for line, packet in rows]
        (folder / f"{ticks['file'][0]}.pcap").write_bytes(sip.pcap(frames, link=101))
    return _closes(held, folder)


def _read_backfill(held, folder):
    """Its days are read in this process, since starting another takes far longer than reading one."""

    def run(function, jobs, *_):
        yield from ((date, function(job)) for date, job in jobs.items())

    options = _reference_files(held, folder) | held.day.impairment()
    prior = str(options.pop("prior"))
    with collected() as warnings, mock.patch.object(backfill.workers, "run", run):
        (outcome,) = backfill.backfill(_tick_files(held, folder), folder / "out", options, prior, "csv", 1, None)
    if outcome.state != "written":
        raise pyocp.DataError(outcome.messages)
    table = pl.read_csv(folder / "out" / f"{held.day.date}.csv", infer_schema=False)
    prices = (pl.col("price", "published").cast(float).fill_null(0) * 1e6).round().cast(int)
    rows = table.select("symbol", prices, "method", "status", pl.col("reasons").fill_null("").str.split("; ")).rows()
    closes = {symbol: Row(*cells) for symbol, *cells in rows}
    return Result(closes, [*(warning.reason for warning in warnings), *outcome.reasons])


WAYS = (
    Way("a file by time", _by_time, _read_files, "text"),
    Way("a file by symbol", _by_symbol, _read_files, "text"),
    Way("a folder by hour", _by_hour, _read_files, "text"),
    Way("a folder by letter", _by_letter, _read_files, "text"),
    Way("Daily TAQ", _as_taq, _read_taq, "text"),
    Way("a frame by time", _by_time, _read_frames, "values"),
    Way("a frame by symbol", _by_symbol, _read_frames, "values"),
    Way("packets", _as_packets, _read_packets, "packets"),
    Way("a capture", _as_packets, _read_capture, "packets"),
    Way("a live engine", _by_time, _read_calls, "values"),
    Way("a backfill", _by_hour, _read_backfill, "text"),
)

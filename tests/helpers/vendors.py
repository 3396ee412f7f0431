"""One synthetic day, written as each vendor would. No symbol or trade in it is real."""

import contextlib
import csv
import datetime as dt
import io
import itertools
import json
import random
import types
import zipfile
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from model import Model
from support import DATE, MIDNIGHT, SECOND, TAQ_HEADER, Tick, at, dollars

from pyocp.market.findings import collected
from pyocp.market.flaws import Flaw
from pyocp.readers.dispatch import checked_options, open_sources
from pyocp.readers.source import Reading

LISTINGS = {"BRK B": "N", "BRK A": "N", "NA": "Q", "TRUE": "P", "NAN": "N", "BC PRC": "N", "BCPC": "Q"}
SECURITIES = {"symbol": list(LISTINGS), "listing": list(LISTINGS.values())}
MILLISECOND = 10**6
DAY = dt.date.fromisoformat(DATE)

# Each condition's Polygon id and Lean mask, and each exchange's Polygon id.
CONDITIONS = {"F": (14, 0x20), "I": (37, 1 << 31), "T": (12, 0x2000), "Z": (32, 0x4800), "6": (8, 0x80)}
CONDITIONS |= {"M": (15, 1 << 24), "W": (2, 1 << 20), "4": (10, 0x200)}
EXCHANGES = {"D": 4, "K": 8, "N": 10, "P": 11, "Q": 12, "V": 15}


def _day():
    """In order, with times in milliseconds and prices to four decimals, since some vendors keep no more."""
    rng, ticks = random.Random(7), []  # This seed is never varied, since stored fixtures were made from the day.
    for symbol, listing in LISTINGS.items():
        base = 7_500_000_000 if symbol == "BRK A" else rng.randrange(50_000, 5_000_000)
        times = [rng.randrange(at(9), at(17)) for _ in range(10)] + [
            rng.randrange(at(15, 54), at(16)) for _ in range(30)
        ]
        rows = [(time, rng.choice(["", "", "F", "I", "I", "Z", "W", "4"]), rng.choice("DDDKNPQV")) for time in times]
        rows += [(at(15, 59, 59), "", "K")] * 3  # only their order tells which is the last sale
        rows += [(at(16, 0, 1), "6", listing), (at(16, 0, 2), "M", "V")] * (symbol != "TRUE")
        for time, conditions, exchange in rows:
            conditions = conditions if at(9, 30) <= time < at(16, 0, 3) else "T"
            price, size = (base + rng.randrange(900)) * 100, rng.choice([100, 200, 1200]) * 10**6
            facility = rng.choice("NQ") if exchange == "D" else ""
            ticks.append(
                Tick(time - time % MILLISECOND, price, size, conditions, exchange, facility=facility, symbol=symbol)
            )
    ticks.sort(key=lambda tick: tick.time)
    counts = {}
    for row, tick in enumerate(ticks):  # ids collide across venues, as on UTDF
        key = (tick.symbol, tick.exchange, tick.facility)
        ticks[row] = tick._replace(id=counts.setdefault(key, 1))
        counts[key] += 1
    return ticks


TRADES = _day()
_IN_WINDOW = [t for t in TRADES if t.exchange == "D" and t.conditions in ("", "F") and t.time >= at(15, 55)]
AMENDMENTS = [
    *(t._replace(time=at(16, 20), action="bust") for t in _IN_WINDOW[0::3]),
    *(
        t._replace(time=at(16, 30), action="correct", price=t.price + 50_000, new_id=t.id + 900)
        for t in _IN_WINDOW[1::3]
    ),
]
TICKS = TRADES + AMENDMENTS


def _key(tick):
    return tick.symbol, tick.exchange, tick.facility, tick.id


def coded_rows():
    """(tick, correction code, sequence number), as TAQ and Polygon mark amendments."""
    amended, rows = {_key(tick): tick for tick in AMENDMENTS}, []
    for sequence, tick in enumerate(TRADES, 1):
        if (later := amended.get(_key(tick))) is None:
            rows.append((tick, 0, sequence))
            continue
        busted = later.action == "bust"
        rows += [(tick._replace(price=later.price), 8 if busted else 1, sequence)]
        rows += [(tick._replace(time=later.time), 10 if busted else 12, sequence)]
    return sorted(rows, key=lambda row: row[0].time)


def final_trades():
    return [tick for tick, code, _ in coded_rows() if code <= 1]


def number(millionths):
    return f"{dollars(millionths).normalize():f}"


def eastern(time):
    return dt.datetime.fromisoformat(DATE) + dt.timedelta(microseconds=(time - MIDNIGHT) // 1000)


def utc(time):
    return (eastern(time) + dt.timedelta(hours=5)).isoformat(timespec="microseconds").rstrip("0").rstrip(".") + "Z"


def tape_of(tick):
    return {"N": "A", "Q": "C"}.get(LISTINGS.get(tick.symbol, "N"), "B")


def on_tape_c(tick):
    return LISTINGS[tick.symbol] == "Q"


def letters(tick):
    return "@" + tick.conditions if on_tape_c(tick) else tick.conditions.replace("W", "B")


def table(rows, delimiter=","):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), delimiter=delimiter, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def own_rows(ticks=TICKS):
    return [
        t._asdict() | {"time": str(eastern(t.time)), "price": number(t.price), "size": number(t.size)} for t in ticks
    ]


def taq_rows():
    return [
        dict(zip(TAQ_HEADER.split("|"), cells, strict=True))
        for t, code, sequence in sorted(coded_rows(), key=lambda row: row[0].symbol)
        for cells in [
            (
                *(f"{eastern(t.time):%H%M%S%f}000", t.exchange, t.symbol, letters(t).ljust(4), number(t.size)),
                *(number(t.price), "N", f"{code:02}", sequence, t.id, "CN"[on_tape_c(t)], t.facility, "", "", 0),
            )
        ]
    ]


def taq_export_rows():
    return [
        {name.replace(" ", "_"): row[name] for name in sorted(row)}
        | {"Time": f"{DATE} {dt.datetime.strptime(row['Time'][:12], '%H%M%S%f').time()}"}
        for row in taq_rows()
    ]


def wrds_rows():
    return [
        {"DATE": "20261218", "TIME_M": str(eastern(t.time).time()).lstrip("0"), "EX": t.exchange}
        | dict(zip(("SYM_ROOT", "SYM_SUFFIX"), t.symbol.partition(" ")[::2], strict=True))
        | {"TR_SCOND": letters(t), "SIZE": number(t.size), "PRICE": number(t.price), "TR_CORR": code}
        | {"TR_SEQNUM": sequence, "TR_ID": t.id, "TR_RF": t.facility}
        for t, code, sequence in coded_rows()
    ]


def monthly_rows():
    return [
        {"SYMBOL": t.symbol.replace(" ", "."), "DATE": "20261218", "TIME": f"{eastern(t.time):%H:%M:%S}"}
        | {
            "PRICE": number(t.price),
            "SIZE": number(t.size),
            "G127": 0,
            "CORR": code,
            "COND": letters(t),
            "EX": t.exchange,
        }
        for t, code, _ in coded_rows()
        if code < 10
    ]


def polygon_rows():
    return [
        {
            "ticker": t.symbol.replace(" PR", "p").replace(" ", "."),
            "correction": code,
            "exchange": EXCHANGES[t.exchange],
        }
        | {"conditions": [CONDITIONS[c][0] for c in t.conditions] + [41] * (t.conditions in ("F", "6"))}
        | {"id": f"{t.id:x}q" if t.exchange == "V" else str(t.id), "price": float(number(t.price))}
        | {
            "sequence_number": sequence,
            "sip_timestamp": t.time,
            "size": t.size // 10**6,
            "tape": 1 + "ABC".index(tape_of(t)),
        }
        | {"trf_id": {"N": 201, "Q": 202, "": 0}[t.facility]}
        for t, code, sequence in coded_rows()
    ]


def polygon_flat():
    return table([row | {"conditions": ",".join(map(str, row["conditions"]))} for row in polygon_rows()])


def polygon_pages():
    """Newest first, two rows a page, with nothing said of what is empty."""
    files = {}
    for ticker in {row["ticker"] for row in polygon_rows()}:
        rows = [
            {k: v for k, v in row.items() if v and k != "ticker"} for row in polygon_rows() if row["ticker"] == ticker
        ]
        link = f"https://example.invalid/v3/trades/{ticker}?cursor=x"
        pages = [{"results": rows[::-1][start : start + 2], "next_url": link} for start in range(0, len(rows), 2)]
        pages[-1] = {"results": pages[-1]["results"], "ticker": ticker}
        files |= {f"{len(files) + number:03}.json": json.dumps(page) for number, page in enumerate(pages)}
    return files


def polygon_messages():
    names = {"ticker": "sym", "exchange": "x", "id": "i", "tape": "z", "price": "p", "size": "s", "conditions": "c"}
    return [{"ev": "status", "status": "connected"}] + [
        {"ev": "T", "t": row["sip_timestamp"] // MILLISECOND, "trfi": row["trf_id"]} | {names[k]: row[k] for k in names}
        for row in polygon_rows()
        if row["correction"] <= 1
    ]


def _alpaca(t, prefix=""):
    terms = {"i": t.id, "p": float(number(t.price)), "s": t.size // 10**6, "c": list(letters(t) or " ")}
    return {"t": utc(t.time), "x": t.exchange, "z": tape_of(t)} | {prefix + k: v for k, v in terms.items()}


def alpaca_page():
    trades = {}
    for t, code, _ in coded_rows():
        if code < 10:
            update = {"u": "corrected" if code == 1 else "canceled"} if code else {}
            trades.setdefault(t.symbol.replace(" ", "."), []).append(_alpaca(t) | update)
    return json.dumps({"trades": trades, "next_page_token": None}, indent=1)


def alpaca_messages():
    first, messages = {_key(tick): tick for tick in TRADES}, [{"T": "success", "msg": "connected"}]
    for t in TICKS:
        message = {"T": {"trade": "t", "bust": "x", "correct": "c"}[t.action], "S": t.symbol.replace(" ", ".")}
        if t.action == "correct":
            messages.append(message | _alpaca(first[_key(t)], "o") | _alpaca(t._replace(id=t.new_id), "c"))
        else:
            messages.append(message | _alpaca(t))
    return messages


def json_lines(values):
    return "".join(json.dumps(value) + "\n" for value in values)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def lean_zips(old=False):
    files = {}
    for symbol in LISTINGS:
        name, lines = symbol.lower().replace(" ", "."), []
        for t in final_trades():
            if t.symbol == symbol:
                conditions = t.conditions if old else f"{sum(CONDITIONS[c][1] for c in t.conditions) or 1:x}"
                milliseconds = (t.time - MIDNIGHT) * 1000 // SECOND
                lines.append(f"{milliseconds},{t.price // 100},{t.size // 10**6},{t.exchange},{conditions},0")
        files[f"{name}/20261218_trade.zip"] = zipped({f"20261218_{name}_Trade_Tick.csv": "\r\n".join(lines)})
    return files


def outcomes(closes_of):
    """What `closes_of(**options)` gives on an ordinary day and with every listing market impaired."""
    scenarios = ({}, {"impaired": "NYSE,Arca,Nasdaq", "at": "15:30"})
    return [(c.date, c.symbol, c.price, c.method) for s in scenarios for c in closes_of(securities=SECURITIES, **s)]


def expected(ticks=TICKS):
    """The same from the slow model."""
    return [
        (dt.date.fromisoformat(DATE), symbol, dollars(price), method)
        for impaired in ("", "NPQ")
        for symbol, listing in sorted(LISTINGS.items())
        for price, method in [Model([t for t in ticks if t.symbol == symbol], listing, None, impaired).close()]
    ]


class Flawed(NamedTuple):
    """One mark of a finding. None stands for every day, or for every symbol."""

    flaw: Flaw
    date: dt.date | None = None
    symbol: str | None = None


def read(ticks, *, threads=1, complete=False, read_ids=True, date=None, **options):
    """What the readers alone make of an input, as soon as its last source has finished."""
    reading, batches = Reading(checked_options(date, complete=complete, **options), threads), []
    reading.read_ids = read_ids
    with contextlib.ExitStack() as stack, collected() as warnings, ThreadPoolExecutor(threads) as pool:
        for source in open_sources(ticks, reading, stack):
            batches += itertools.chain.from_iterable(pool.map(list, source.parts(threads)))
            source.finish()
        marking = [finding for finding in reading.findings if finding.flaw.bit]
        flaws = {
            Flawed(one.flaw, one.date, symbol)
            for one in marking
            for symbol in ([None] if one.symbols is None else one.symbols)
        }
        whole_days = set(reading.whole_days)
        reading.report()
    warnings = list(map(str, warnings))
    return types.SimpleNamespace(flaws=flaws, whole_days=whole_days, warnings=warnings, batches=batches)

"""The synthetic day's trades as Polygon's and Alpaca's messages, rows and pages."""

import base64
import itertools
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import polars as pl
import synthetic

from pyocp.readers.vendors import polygon

MOST_ROWS, PAGE_ROWS = 1_000_000, {"Polygon": 50_000, "Alpaca": 10_000}
NUMBERS = {"F": 14, "I": 37, "4": 10, "B": 2, "W": 2, "7": 53, "V": 52, "Z": 32, "C": 7, "R": 29, "P": 22}
NUMBERS |= {"T": 12, "U": 13, "6": 8, "M": 15}
STREAM_KEYS = {"ticker": "sym", "id": "i", "exchange": "x", "price": "p", "size": "s", "decimal_size": "ds"}
STREAM_KEYS |= {"conditions": "c", "sip_timestamp": "t", "participant_timestamp": "pt", "sequence_number": "q"}
STREAM_KEYS |= {"tape": "z", "trf_id": "trfi", "trf_timestamp": "trft"}


def trades_of(day: synthetic.Day, symbols: int | None = None) -> pl.DataFrame:
    """From all through the day, less those that the short query would get wrong, so that the answers are equal."""
    special = pl.col("conditions").cast(str).str.contains("^[@ ]*[6M4ZP] *$")
    ticks = day.ticks.filter(pl.col("action") == "trade", ~special)
    if symbols:
        busiest = ticks["symbol"].value_counts().sort("count", "symbol").tail(symbols)["symbol"]
        ticks = ticks.filter(pl.col("symbol").is_in(busiest.implode()))
    ticks = ticks.gather_every(-(-len(ticks) // MOST_ROWS)).join(day.securities, on="symbol", maintain_order="left")
    return ticks.with_columns(
        pl.col("symbol", "conditions", "exchange", "facility").cast(str),
        price=ticks["price_e6"].to_numpy() / 1e6,  # Polars would multiply, and leave noise in the last digits
        tape=pl.col("listing").cast(str).replace_strict({"N": "A", "Q": "C"}, default="B"),
    )


def polygon_rows(trades: pl.DataFrame) -> Iterator[dict[str, Any]]:
    exchanges = {letter: int(number) for number, letter in polygon.EXCHANGES.items()} | {"Q": 12}
    for sequence, t in enumerate(trades.iter_rows(named=True), 1):
        conditions = [NUMBERS[letter] for letter in t["conditions"].strip("@").replace(" ", "")]
        row = {"ticker": t["symbol"]} | ({"conditions": conditions + [41] * (14 in conditions)} if conditions else {})
        row |= {"exchange": exchanges[t["exchange"]], "id": str(t["id"] + 52_983_525_000_000 * (t["tape"] != "C"))}
        row |= {"participant_timestamp": t["time"] - 200_000, "price": t["price"], "sequence_number": sequence}
        row |= {"sip_timestamp": t["time"], "size": t["size_e6"] // 10**6, "tape": 1 + "ABC".index(t["tape"])}
        if t["facility"]:
            row |= {"trf_id": 201 + "NQB".index(t["facility"]), "trf_timestamp": t["time"] - 18_000}
        yield row | {"decimal_size": f"{t['size_e6'] / 1e6:.6f}".replace(".000000", ".0")}


def polygon_messages(trades: pl.DataFrame) -> Iterator[dict[str, Any]]:
    for row in polygon_rows(trades):
        row |= {key: row[key] // 10**6 for key in row if key.endswith("timestamp")}
        yield {"ev": "T"} | {short: row[key] for key, short in STREAM_KEYS.items() if key in row}


def alpaca_rows(trades: pl.DataFrame) -> Iterator[dict[str, Any]]:
    text = pl.col("time").cast(pl.Datetime("ns")).dt.to_string("%FT%T%.9f").str.strip_chars_end("0")
    for t in trades.with_columns(text=text.str.strip_suffix(".") + "Z").iter_rows(named=True):
        conditions = [*t["conditions"][0], *t["conditions"][1:].replace(" ", "")]
        row = {"S": t["symbol"], "c": conditions, "i": t["id"] + 52_983_525_000_000 * (t["tape"] != "C")}
        size = -(-t["size_e6"] // 10**6)
        yield row | {"p": t["price"], "s": size, "t": t["text"], "x": t["exchange"], "z": t["tape"]}


def alpaca_messages(trades: pl.DataFrame) -> Iterator[dict[str, Any]]:
    return ({"T": "t"} | row for row in alpaca_rows(trades))


MESSAGES = {"Polygon": polygon_messages, "Alpaca": alpaca_messages}
ROWS = {"Polygon": polygon_rows, "Alpaca": alpaca_rows}


def compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def in_lots(values: Iterable[Any], size: int) -> Iterator[list[Any]]:
    values = iter(values)
    return iter(lambda: list(itertools.islice(values, size)), [])


def write_lines(values: Iterable[object], path: Path) -> Path:
    with path.open("w") as file:
        file.writelines(compact(value) + "\n" for value in values)
    return path


def pages_of(vendor: str, trades: pl.DataFrame) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with its file's name. Polygon has a request for each symbol, and Alpaca one for all."""
    if vendor == "Polygon":
        for (symbol,), own in trades.partition_by("symbol", as_dict=True).items():
            for number, rows in enumerate(in_lots(polygon_rows(own), PAGE_ROWS[vendor]), 1):
                page = {"results": rows, "status": "OK", "request_id": f"{number:032x}"}
                for row in rows:
                    del row["ticker"]
                name = {"ticker": symbol}  # which the user must add to a last page
                link = {"next_url": f"https://example.invalid/v3/trades/{symbol}?cursor=x"}
                yield f"{symbol}_{number:03}.json", page | (link if number * PAGE_ROWS[vendor] < len(own) else name)
        return
    lots = in_lots(alpaca_rows(trades.sort("symbol", maintain_order=True)), PAGE_ROWS[vendor])
    for number, rows in enumerate(lots, 1):
        token = base64.b64encode(f"{rows[-1]['S']}|{rows[-1]['t']}".encode()).decode()
        by_symbol = {symbol: list(own) for symbol, own in itertools.groupby(rows, lambda row: row.pop("S"))}
        more = number * PAGE_ROWS[vendor] < len(trades)
        yield f"{number:03}.json", {"next_page_token": token if more else None, "trades": by_symbol}

"""The synthetic day's trades as SIP packets: Nasdaq's listings on UTDF, and the rest on CTS."""

import struct

import forms
import numpy as np
import polars as pl
from synthetic import Day

CTS_TRADE = np.dtype(
    {
        "names": ["length", "type", "exchange", "id", "symbol", "conditions", "price", "size", "facility", "listing"],
        "formats": [">u2", "S2", "S1", ">u8", "S11", "S4", ">u8", ">u8", "S1", "S1"],
        "offsets": [0, 2, 4, 18, 26, 38, 42, 50, 61, 71],
        "itemsize": 76,
    }
)
UTDF_TRADE = np.dtype(  # the long form, after its length
    {
        "names": ["length", "type", "exchange", "facility", "time", "symbol", "id", "price", "size", "conditions"],
        "formats": [">u2", "S3", "S1", "S1", ">u8", "S11", ">u8", ">u8", ">u8", "S4"],
        "offsets": [0, 2, 5, 6, 7, 39, 50, 58, 66, 74],
        "itemsize": 83,
    }
)
_CTS_HEADER = [("version", "u1"), ("size", ">u2"), ("flags", "S2"), ("sequence", ">u4"), ("count", "u1")]
_CTS_HEADER += [("seconds", ">u4"), ("nanoseconds", ">u4"), ("checksum", ">u2")]
_MOLD_HEADER = [("session", "S10"), ("sequence", ">u8"), ("count", ">u2")]


def _packets(ticks: np.ndarray, listings: np.ndarray, cts: bool, each: int) -> np.ndarray:
    messages = np.zeros(len(ticks), CTS_TRADE if cts else UTDF_TRADE)
    for name in ("exchange", "facility", "id", "conditions"):
        messages[name] = ticks[name]
    messages["price"], messages["size"] = ticks["price_e6"], ticks["size_e6"]
    messages["symbol"] = np.strings.ljust(ticks["symbol"], 11)
    messages["length"], messages["type"] = (76, b"TR") if cts else (81, b"1TN")
    messages["listing" if cts else "time"] = listings if cts else ticks["time"]

    packets = np.zeros(len(ticks) // each, [*(_CTS_HEADER if cts else _MOLD_HEADER), ("body", messages.dtype, (each,))])
    packets["body"], packets["count"] = messages.reshape(-1, each), each
    packets["sequence"] = 1 + each * np.arange(len(packets))
    if cts:
        packets["version"], packets["size"], packets["flags"] = 2, packets.itemsize, b"TO"
        packets["seconds"], packets["nanoseconds"] = np.divmod(ticks["time"][::each], 10**9)
        packets["checksum"] = packets.view(np.uint8).reshape(len(packets), -1).sum(axis=1, dtype=np.uint16)
    else:
        packets["session"] = b"0000000001"
    return packets


def datagrams(day: Day, each: int) -> tuple[np.ndarray, bytes]:
    """The ticks that were sent, `each` to a packet, and the packets in order of time.

    A packet follows its length in two bytes, and a byte that is 1 for UTDF.
    """
    trades = day.ticks.filter(pl.col("action") == "trade")
    listings = np.array(day.securities["listing"].to_list(), "S1")[trades["symbol"].to_physical().to_numpy()]
    ticks, sent, records = forms.tick_array(trades), [], []
    for cts in (True, False):
        rows = np.flatnonzero((listings != b"Q") == cts)
        rows = rows[: len(rows) // each * each]
        if cts:  # a block has one time
            ticks["time"][rows] = ticks["time"][rows[::each]].repeat(each)
        packets = _packets(ticks[rows], listings[rows], cts, each)
        lead, data = struct.pack("<HB", packets.itemsize, not cts), packets.tobytes()
        records += [lead + data[at : at + packets.itemsize] for at in range(0, len(data), packets.itemsize)]
        sent.append(rows)
    order = np.argsort(np.concatenate([rows[::each] for rows in sent]))
    return ticks[np.sort(np.concatenate(sent))], b"".join(map(records.__getitem__, order.tolist()))

"""Exchanges' own feeds are refused by name, and other systems' times are read or explained."""

import datetime as dt
import gzip
import io
import struct

import pyarrow as pa
import pytest
from pyarrow import parquet
from sip_packets import cts_block, cts_tick, frame, mold, pcap, pcapng
from support import DATE, Tick, at

import pyocp

# These messages are synthetic, and have only the right types and lengths.
ITCH = [b"S" + bytes(10) + b"O", *[b"R\0\1" + bytes(8) + b"XYZ     " + b"N" * 20] * 5]
OLD_ITCH = [b"T\0\0\x2a\x30", b"S\0\1\2\3O", *[b"R\0\1\2\3XYZ     Q \0\0\0\x64N"] * 5]


def bare(messages):
    return b"".join(len(message).to_bytes(2) + message for message in messages)


def iex(protocol, body=b"\x0a\0SO" + bytes(8)):
    header = struct.pack("<BxHIIHHqqq", 1, protocol, 1, 7, len(body), bool(body), 0, 1, at(10))
    return frame("192.0.2.1:10378", header + body)


FEEDS = {
    "ITCH": (bare(ITCH), "Nasdaq's ITCH feed"),
    "ITCH 4.1": (bare(OLD_ITCH), "Nasdaq's ITCH feed"),
    "compressed ITCH": (gzip.compress(bare(ITCH)), "Nasdaq's ITCH feed"),
    "captured ITCH": (pcap([frame("192.0.2.1:26477", mold(1, *ITCH))]), "a capture of Nasdaq's ITCH feed"),
    "TOPS": (pcap([iex(0x8003)] * 3), "a capture of IEX's TOPS feed"),
    "DEEP": (gzip.compress(pcapng([iex(0x8004, b""), iex(0x8004)])), "a capture of IEX's DEEP feed"),
}
CLOSING_PRINT = frame("192.0.2.2:40000", cts_block(1, at(16), cts_tick(Tick(at(16), 10**7, 10**8, "6", id=1))))


@pytest.mark.parametrize("feed", FEEDS)
def test_one_venues_feed_is_refused_by_name(write, feed):
    data, name = FEEDS[feed]
    for call in (
        lambda: pyocp.official_closes(write("feed", data)),
        lambda: pyocp.official_closes(io.BytesIO(data), date=DATE),
        lambda: pyocp.official_closes(write("alone/feed", data).parent),
        lambda: pyocp.Engine(DATE).ingest(write("feed", data)),
    ):
        with pytest.raises(pyocp.DataError, match=f"it is {name}, which has one venue's trades"):
            call()


def test_a_sips_packets_are_read_beside_one_venues(write):
    write("both/iex.pcap", FEEDS["TOPS"][0])
    folder = write("both/cts.pcap", pcap([CLOSING_PRINT])).parent
    mixed = io.BytesIO(pcap([*[iex(0x8003)] * 5000, CLOSING_PRINT]))
    for given, warning in ((folder, "an exchange's own feed"), (mixed, "passed over 5,000 packets")):
        with pytest.warns(pyocp.DataWarning, match=warning):
            (close,) = pyocp.official_closes(given, listing="N")
        assert (close.price, close.status) == (10, "final")


def test_sparks_times_are_said_to_be_in_utc(tmp_path):
    columns = {"symbol": ["XYZ"], "price": [10], "size": [100], "conditions": ["6"], "exchange": ["N"]}
    ticks = pa.table(columns | {"time": [dt.datetime(2026, 12, 18, 21, 0, 1, tzinfo=dt.UTC)]})
    parquet.write_table(ticks, path := tmp_path / "t.parquet", flavor="spark", store_schema=False)
    with pytest.raises(
        pyocp.DataError, match="Spark writes those in UTC: if Spark wrote this file, give timezone='UTC'"
    ):
        pyocp.official_closes(path, listing="N")
    assert pyocp.official_closes(path, listing="N", timezone="UTC")["XYZ"].price == 10


@pytest.mark.parametrize("no_days", ["0D", "0 days "])
def test_a_time_of_day_may_be_a_span(write, no_days):
    def vwap(days):
        rows = [f"2026.12.18,{days}15:5{n}:00.000000000,XYZ,N,,100,{n}" for n in range(3, 9)]
        path = write(
            "t.csv", "date,time,symbol,exchange,conditions,size,price", f"2026.12.18,{no_days}10:00:00,A,N,,1,1", *rows
        )
        (engine := pyocp.Engine(DATE)).ingest(path)
        return engine.vwap("XYZ")

    assert vwap(no_days) == 6.5
    with pytest.raises(pyocp.DataError, match="line 3, column 2"):
        vwap(no_days.replace("0", "1"))

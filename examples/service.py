"""A feed handler in outline: take packets, keep a snapshot, and print the closes.

A real one gets each datagram from a socket. This one reads them from a synthetic capture.
Usage: python service.py [SNAPSHOT]
"""

import gzip
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

import pyocp

CAPTURE = Path(__file__).with_name("synthetic.pcap.gz")
CTS_PORTS = range(45001, 45013)


def datagrams() -> Iterator[tuple[int, bytes]]:
    """Each with its port. In this capture, a line's A and B streams share one."""
    with gzip.open(CAPTURE) as file:
        file.read(24)
        while header := file.read(16):
            frame = file.read(struct.unpack_from("<I", header, 8)[0])
            port, length = struct.unpack_from(">HH", frame, 36)
            yield port, frame[42 : 34 + length]


def main(snapshot: Path | None) -> None:
    # After a restart, packets from before the snapshot may come again: they do not count twice.
    engine = pyocp.Engine.load(snapshot) if snapshot and snapshot.exists() else pyocp.Engine("2026-12-18")
    engine.reserve(trades=100_000)
    for count, (port, datagram) in enumerate(datagrams(), 1):
        try:
            (engine.cts_packet if port in CTS_PORTS else engine.utdf_packet)(datagram, port)
        except pyocp.DataError as error:
            print(f"refused: {error}", file=sys.stderr)  # the other stream may bring it whole
        if snapshot and count % 200 == 0:
            engine.save(snapshot)
    print(f"{engine.stats()['trades']} trades, {len(engine.gaps())} gaps")
    for close in engine.official_closes():
        print(close.symbol, close.price, close.method, sep="\t")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)

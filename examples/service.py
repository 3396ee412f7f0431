"""A feed handler in outline: take packets, keep a snapshot, and print the closes.

A real one gets each datagram from a socket. This one reads them from a synthetic capture.
Usage: python service.py [SNAPSHOT]
"""

import gzip
import ipaddress
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

import pyocp

CAPTURE = Path(__file__).with_name("synthetic.pcap.gz")
UTDF_LINES = {("233.252.0.1", 55542): 1, ("233.252.0.2", 55542): 1}  # streams A and B, as your provider gives them


def datagrams() -> Iterator[tuple[str, int, bytes]]:
    """Each with its group and port. Tapes A and B share their ports, so it takes both to tell the line."""
    with gzip.open(CAPTURE) as file:
        file.read(24)
        while header := file.read(16):
            frame = file.read(struct.unpack_from("<I", header, 8)[0])
            group, port, length = struct.unpack_from(">I2xHH", frame, 30)
            yield str(ipaddress.IPv4Address(group)), port, frame[42 : 34 + length]


def main(snapshot: Path | None) -> None:
    # After a restart, packets from before the snapshot may come again: they do not count twice.
    engine = pyocp.Engine.load(snapshot) if snapshot and snapshot.exists() else pyocp.Engine("2026-12-18")
    engine.reserve(trades=100_000)
    for count, (group, port, datagram) in enumerate(datagrams(), 1):
        try:
            if line := pyocp.cts_line(group, port):  # a real one asks once for each socket
                engine.cts_packet(datagram, line)
            else:
                engine.utdf_packet(datagram, UTDF_LINES[group, port])
        except pyocp.DataError as error:
            print(f"refused: {error}", file=sys.stderr)  # the other stream may bring it whole
        if snapshot and count % 200 == 0:
            engine.save(snapshot)
    print(f"{engine.stats()['trades']} trades, {len(engine.gaps())} gaps")
    for close in engine.official_closes():
        print(close.symbol, close.price, close.method, sep="\t")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)

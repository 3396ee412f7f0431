"""Writes the first inputs of each binary fuzz target into a folder of its name. Usage: write_seeds.py FOLDER"""

import sys
import tempfile
from pathlib import Path

import checkpoint_format
import sip_day
import sip_packets
import snapshot_format
import vendors
from sip_packets import cts_block, cts_message, cts_summary, cts_tick, mold, pcap, pcapng, utdf_summary, utdf_tick
from support import DATE, at

import pyocp


def parts(items):
    return b"".join(len(item).to_bytes(2) + item for item in items)


ticks = [
    tick._replace(symbol="XYZ", id=1, price=10**7, conditions="") for tick in vendors.TICKS[99:100] + vendors.TICKS[-2:]
]
ticks.append(ticks[0]._replace(action="bust"))
cts = [cts_block(1, at(15), *(cts_tick(t, whole=w, short=s) for t in ticks)) for w in (0, 1) for s in (0, 1)]
cts += [cts_block(n, at(n + 9), cts_message(type)) for n, type in enumerate(["CA", "CL", "CT", "CP", "CZ", "PR"])]
utdf = [mold(1, *(utdf_tick(t, whole=w, short=s) for t in ticks)) for w in (0, 1) for s in (0, 1)]
summaries = [cts_block(5, at(17), cts_summary("XYZ", 1)), mold(5, utdf_summary("XYZ", at(17), 1))]
words = [
    cts_block(
        20,
        at(16, 15),
        sip_packets.cts_status("XYZ", "2", "D"),
        cts_tick(ticks[0], ssr="E"),
        sip_packets.cts_prior_close("XYZ", "N", 10**8, at(-24)),
        sip_packets.cts_reference("NEW", "N", 0, halt="P", old_symbol="OLD"),
        sip_packets.cts_market_summary("XYZ", "N", 5),
        cts_message("ML", b"1 "),
    ),
    mold(
        20,
        sip_packets.utdf_action("XYZ", at(15), "H"),
        sip_packets.utdf_restriction("XYZ", at(15), "1"),
        utdf_summary("XYZ", at(17), 1, ("Q", 2, "M")),
    ),
]
quotes = [("233.252.0.9:55542", packet) for packet in (mold(7), mold(7, sip_packets.uqdf_quote("XYZ", at(10))))]
sent = sip_day.packets()
some = sent[:14] + sent[-5:]

engine = pyocp.Engine(DATE)
for group, packet in some + sent[300:310]:
    (engine.cts_packet if group in sip_day.PILLAR else engine.utdf_packet)(packet, 1)
engine.cts_packet(cts_block(9000, at(12), cts_message("CL")), 1)
engine.cts_packet(words[0], 2)
engine.utdf_packet(words[1], 2)

engine.quote("XYZ", at(15, 56), 10, 11)
engine.ingest_quotes(
    {"time": [at(12), at(15, 57)], "symbol": ["NEW"] * 2, "bid": [1, 2], "ask": [2, 0], "exchange": ["P", "K"]}
)

stored = snapshot_format.parts(engine.__getstate__()[0])[1:-1]
saved = parts(b"Quotes" * (kind == b"Q") + payload for kind, payload in stored)

with tempfile.TemporaryDirectory() as folder:
    engine.checkpoint(path := Path(folder, "day"))
    for group, packet in sent[310:320]:
        (engine.cts_packet if group in sip_day.PILLAR else engine.utdf_packet)(packet, 1)
    engine.quote("XYZ", at(15, 55, 30), 9, 11)
    engine.checkpoint(path)
    journal = [kind + payload for kind, payload in checkpoint_format.parts(path.read_bytes()) if kind in b"STQ"]
later = [kind + payload for kind, payload in stored[1:]]

seeds = {
    "packets": [parts([one, *summaries]) for one in cts + utdf + words]
    + [parts(cts), parts(packet for _, packet in some)],
    "capture": [
        container(sip_day.frames(some[::3] + quotes, vlans=1, link=link), order, link=link)
        for container, order, link in ((pcap, "<", 1), (pcapng, "<", 113), (pcapng, ">", 276), (pcap, ">", 101))
    ],
    # Its length picks the format, so one of these is read as the latest.
    "snapshot": [saved, saved + b"\0"],
    "checkpoint": [parts(journal), parts([*journal, b"E", *later, b"E", *later])],
}
for target, inputs in seeds.items():
    Path(sys.argv[1], target).mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(inputs):
        Path(sys.argv[1], target, f"seed-{number}").write_bytes(data)

"""Synthetic SIP packets and captures, built field by field in the order that the specifications give."""

import ipaddress
import struct

from support import SECOND


def pack(layout, *values):
    return struct.pack(">" + layout, *(value.encode() if isinstance(value, str) else value for value in values))


def cts_message(type, body=b"", participant="S", reference=0):
    return pack("H2sc8xB4xQ", 26 + len(body), type, participant, 1, reference) + body


def cts_block(sequence, time, *messages, retransmitted=False, version=2):
    body = b"".join(messages)
    body += bytes(len(body) % 2)
    flag = "V" if retransmitted else "O"
    head = pack("BHccIBII", version, 20 + len(body), "T", flag, sequence, len(messages), *divmod(time, SECOND))
    return head + pack("H", sum(head + body) % 65536) + body


def _size(size, whole):
    return pack("I", size // 10**6) if whole else pack("Q", size)


def _cts_terms(t, whole):
    return pack("4sQ", t.conditions.ljust(4), t.price) + _size(t.size, whole) + pack("Bcc", 0, "0", "0")


def cts_tick(t, listing="N", *, whole=False, short=False, last=0, original=None):
    """`original` has the terms of the trade to be busted or corrected, and `last` is the last sale after that."""
    symbol, trf, old = (
        pack("11sc", t.symbol.ljust(11), "0"),
        (t.facility or " ").replace("Q", "T").encode(),
        original or t,
    )
    exchange, volume = t.exchange.replace("Q", "T"), _size(0, whole)
    restated = pack("ccIcQ16x", listing, "0", 0 if last else 1_700_000_000, "N", last or 777) + volume
    restated += pack("cI32x", " ", 0) + volume + b" "
    if t.action == "bust":
        body = symbol + _cts_terms(old, whole) + trf + pack("Q8xcc", t.id, "1", " ") + restated
        return cts_message("TX" if whole else "TE", body, exchange, 999_999)
    if t.action == "correct":
        body = symbol + _cts_terms(t, whole) + b" " + trf + pack("8xQ", t.id) + _cts_terms(old, whole) + b" " + restated
        return cts_message("TC" if whole else "TO", body, exchange, t.new_id)
    if short:
        body = pack("5sccH", t.symbol.ljust(5), t.conditions or " ", "4" if t.conditions else " ", t.price // 10**4)
        body += (pack("H", t.size // 10**6) if whole else pack("I", t.size)) + pack("ccc", listing, "A", "A")
        return cts_message("TT" if whole else "TH", body, exchange, t.id)
    body = symbol + _cts_terms(t, whole) + trf + pack("8xcc4s", " ", listing, "0 AA")
    return cts_message("TL" if whole else "TR", body, exchange, t.id)


def cts_reference(symbol, listing, prior_close, round_lot=100, *, test=False, etp=False):
    names = pack("11s11scQQH", symbol.ljust(11), " " * 11, listing, prior_close, prior_close + 1, round_lot)
    return cts_message("AS", names + pack("6xc5xc129x", "01"[test], "01"[etp]))


def cts_summary(symbol, last, listing="N"):
    return cts_message("ST", pack("11sccIQ24xcccB", symbol.ljust(11), "0", "N", 0, last, " ", listing, "0", 0))


def utdf_message(type, time, body=b"", participant="E", facility=" "):
    return pack("c2sccQ16x", "1", type, participant, facility or " ", time) + body


def mold(sequence, *messages, session="0000000001", count=None):
    head = pack("10sQH", session, sequence, len(messages) if count is None else count)
    return head + b"".join(pack("H", len(message)) + message for message in messages)


def _utdf_terms(id, t, whole):
    return pack("QQ", id, t.price) + _size(t.size, whole) + pack("4scH", t.conditions.ljust(4), " ", 0)


def utdf_tick(t, *, whole=False, short=False, last=0, original=None):
    symbol, old = pack("8x11s", t.symbol.ljust(11)), _utdf_terms(t.id, original or t, whole)
    restated = pack("16xQ8xcc32x", last, "0", "Q")
    if t.action == "bust":
        type, body = "TZ" if whole else "TO", symbol + b"C" + old + restated
    elif t.action == "correct":
        type, body = "TY" if whole else "TP", symbol + old + _utdf_terms(t.new_id, t, whole) + restated
    elif short:
        size = pack("H", t.size // 10**6) if whole else pack("Q", t.size)
        body = (
            pack("8x5sQH", t.symbol.ljust(5), t.id, t.price // 10**4)
            + size
            + pack("4s3s", t.conditions.ljust(4), " 00")
        )
        type = "TA" if whole else "TM"
    else:
        type, body = "TW" if whole else "TN", symbol + old + b"00"
    return utdf_message(type, t.time, body, t.exchange.replace("T", "Q"), t.facility.replace("T", "Q"))


def utdf_directory(symbol, time, round_lot=100, authenticity="P", etp=None):
    body = pack("11s41sc2scccHc", symbol.ljust(11), " " * 41, "C", "Z ", "Q", authenticity, "N", round_lot, "N")
    return utdf_message("AB", time, body) if etp is None else utdf_message("AF", time, body + pack("c26x", "NY"[etp]))


def utdf_summary(symbol, time, last):
    return utdf_message("AU", time, pack("11s16xQc8xcH", symbol.ljust(11), last, "Q", " ", 0))


def frame(destination, payload, vlans=0, link=1):
    address, port = destination.split(":")
    udp = pack("HHHH", 50_000, int(port), 8 + len(payload), 0) + payload
    ip = pack("BxH4xBB6x4s", 0x45, 20 + len(udp), 32, 17, ipaddress.ip_address(address).packed) + udp
    tagged = b"\x81\x00\x00\x07" * vlans + b"\x08\x00"
    lead = {1: bytes(12) + tagged, 113: bytes(14) + tagged, 276: b"\x08\x00" + bytes(18), 0: b"\2\0\0\0", 101: b""}
    return lead[link] + ip + bytes(4) * (link == 1)  # Ethernet's checksum


def pcap(frames, order="<", nanoseconds=False, link=1):
    head = struct.pack(order + "IHH8xII", 0xA1B23C4D if nanoseconds else 0xA1B2C3D4, 2, 4, 65535, link)
    return head + b"".join(struct.pack(order + "8xII", len(one), len(one)) + one for one in frames)


def pcapng(frames, order="<", link=1):
    def block(type, layout, *values, data=b""):
        body = struct.pack(order + layout, *values) + data + bytes(-len(data) % 4)
        return struct.pack(order + "II", type, len(body) + 12) + body + struct.pack(order + "I", len(body) + 12)

    blocks = [block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1), block(1, "HHI", link, 0, 0), block(4, "I", 0)]
    for number, one in enumerate(frames):
        blocks.append(
            block(6, "I8xII", 0, len(one), len(one), data=one) if number % 2 else block(3, "I", len(one), data=one)
        )
    return b"".join(blocks)

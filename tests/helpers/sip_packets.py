"""Synthetic SIP packets and captures, built field by field in the order that the specifications give."""

import ipaddress
import struct

from support import DATE, SECOND

import pyocp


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


def _with_flags(block, flags):
    block = block[:3] + flags + block[5:]
    return block[:18] + pack("H", sum(block[:18] + block[20:]) % 65536) + block[20:]


def retransmitted(block):
    return _with_flags(block, b"TV")


def cqs_block(sequence, time, *messages):
    return _with_flags(cts_block(sequence, time, *messages), b"QO")


def _size(size, whole):
    return pack("I", size // 10**6) if whole else pack("Q", size)


def _cts_terms(t, whole):
    return pack("4sQ", t.conditions.ljust(4), t.price) + _size(t.size, whole) + pack("Bcc", 0, "0", "0")


def cts_tick(t, listing="N", *, whole=False, short=False, last=0, original=None, ssr=" ", instrument="0"):
    """`original` has the terms of the trade to be busted or corrected, and `last` is the last sale after that."""
    symbol, trf, old = (
        pack("11sc", t.symbol.ljust(11), instrument),
        (t.facility or " ").replace("Q", "T").encode(),
        original or t,
    )
    exchange, volume = t.exchange.replace("Q", "T"), _size(0, whole)
    restated = pack("ccIcQ16x", listing, "0", 0 if last else 1_700_000_000, "N", last or 777) + volume
    restated += pack("cI32x", " ", 0) + volume + b" "
    if t.action == "bust":
        body = symbol + _cts_terms(old, whole) + trf + pack("Q8xcc", t.id, "1", ssr) + restated
        return cts_message("TX" if whole else "TE", body, exchange, 999_999)
    if t.action == "correct":
        body = symbol + _cts_terms(t, whole) + ssr.encode() + trf + pack("8xQ", t.id)
        body += _cts_terms(old, whole) + b" " + restated
        return cts_message("TC" if whole else "TO", body, exchange, t.new_id)
    if short:
        body = pack("5sccH", t.symbol.ljust(5), t.conditions or " ", "4" if t.conditions else " ", t.price // 10**4)
        body += (pack("H", t.size // 10**6) if whole else pack("I", t.size)) + pack("ccc", listing, "A", "A")
        return cts_message("TT" if whole else "TH", body, exchange, t.id)
    body = symbol + _cts_terms(t, whole) + trf + pack("8xcc4s", ssr, listing, "0 AA")
    return cts_message("TL" if whole else "TR", body, exchange, t.id)


def cts_reference(symbol, listing, prior_close, round_lot=100, *, test=False, etp=False, ssr=" ", halt=" ", **more):
    """An `etp` of None is from before that flag. `more` may have `old_symbol` and `instrument`."""
    old, flag = more.get("old_symbol", ""), "\0" if etp is None else "01"[etp]
    names = pack("11s11scQQH", symbol.ljust(11), old.ljust(11), listing, prior_close, prior_close + 1, round_lot)
    return cts_message("AS", names + pack("6xc2xcccc129x", "01"[test], ssr, halt, more.get("instrument", "0"), flag))


def cts_summary(symbol, last, listing="N", ssr=" "):
    return cts_message("ST", pack("11sccIQ24xcccB", symbol.ljust(11), "0", "N", 0, last, ssr, listing, "0", 0))


def cts_market_summary(symbol, market, last, date=0):
    """`date` is a time on the day of `last`, if that is not today."""
    return cts_message("SP", pack("11sccIQ32xc", symbol.ljust(11), "0", market, date // SECOND, last, " "))


def cts_prior_close(symbol, market, price, date, listing="N", ssr=" "):
    """The consolidated one if `market` is None."""
    body = pack("11sccIQ", symbol.ljust(11), "0", market or "D", date // SECOND, price)
    return cts_message("SB", body) if market else cts_message("SA", body + pack("cccB", ssr, listing, "0", 1))


def cts_status(symbol, status, ssr=" ", listing="N", sender=None):
    body = pack("11sc32xcccccc", symbol.ljust(11), "0", status, "P" if status == "2" else " ", ssr, listing, "0", " ")
    return cts_message("TS", body, sender or listing)


def cts_auction_status(symbol, ssr):
    return cts_message("TA", pack("11sc25xccc62x", symbol.ljust(11), "0", ssr, "N", "0"), "N")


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


def utdf_directory(symbol, time, round_lot=100, authenticity="P", etp=None, *, sub_type="Z", old_symbol="", **more):
    """With `etp` it is the enhanced one, and `more` may have its `state`, `ssr` and `prior_close`."""
    body = pack("11s41sc2s", symbol.ljust(11), old_symbol.ljust(41), "C", sub_type.ljust(2))
    body += pack("cccHc", "Q", authenticity, "N", round_lot, "N")
    if etp is None:
        return utdf_message("AB", time, body)
    body += pack("c2xc6xc8xQ", "NY"[etp], more.get("state", " "), more.get("ssr", " "), more.get("prior_close", 0))
    return utdf_message("AF", time, body)


def utdf_summary(symbol, time, last, *closes):
    """Each of `closes` is a market, its price, and M or a space."""
    body = pack("11s16xQc8xcH", symbol.ljust(11), last, "Q", " ", len(closes))
    return utdf_message("AU", time, body + b"".join(pack("cQ8xc16x", *close) for close in closes))


def utdf_action(symbol, time, action):
    return utdf_message("AH", time, pack("11sc4xQ6s", symbol.ljust(11), action, time, "T1    "), "Q")


def utdf_restriction(symbol, time, state):
    return utdf_message("AV", time, pack("11sc", symbol.ljust(11), state), "Q")


def uqdf_quote(symbol, time):
    return utdf_message("QE", time, pack("5s14x", symbol.ljust(5)), "Q")


class Line:
    """One line of either feed, which numbers what is sent on it."""

    def __init__(self, feed, engine=None):
        self.feed, self.engine, self.next = feed, engine or pyocp.Engine(DATE), 1
        self.tick = cts_tick if feed == "CTS" else utdf_tick

    def packet(self, time, *messages, sequence=None):
        first = self.next if sequence is None else sequence
        self.next = max(self.next, first + len(messages))
        return cts_block(first, time, *messages) if self.feed == "CTS" else mold(first, *messages)

    def take(self, packet, line=1):
        (self.engine.cts_packet if self.feed == "CTS" else self.engine.utdf_packet)(packet, line)

    def send(self, *ticks, sequence=None, **options):
        self.take(self.packet(ticks[0].time, *(self.tick(tick, **options) for tick in ticks), sequence=sequence))

    def say(self, time, *messages):
        self.take(self.packet(time, *messages))

    def control(self, cts, utdf, time, sequence=None):
        self.take(
            self.packet(time, cts_message(cts) if self.feed == "CTS" else utdf_message(utdf, time), sequence=sequence)
        )

    def gaps(self):
        return [(gap.first, gap.last) for gap in self.engine.gaps()]

    def count(self, name):
        return self.engine.packet_stats()[name]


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

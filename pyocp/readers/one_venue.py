"""Knows exchanges' own binary feeds by their framing. None can give a close, since each has one venue's trades."""

import re

_WHY = "which has one venue's trades and no sale conditions: closes need the consolidated tape, as in CTS and UTDF"
_ITCH = f"Nasdaq's ITCH feed, {_WHY}"
_IEX_FEEDS = {0x8002: "TOPS", 0x8003: "TOPS", 0x8004: "DEEP"}

# The lengths of the messages of TotalView-ITCH, by their types: those of version 5.0, and then the usual ones of 4.1.
_ITCH_LENGTHS = frozenset(
    [
        *zip(b"SRHYLVWKJhAFECXDU", (12, 39, 25, 20, 26, 35, 12, 28, 35, 21, 36, 40, 31, 36, 23, 19, 35), strict=True),
        *zip(b"PQBINO", (44, 40, 19, 50, 20, 48), strict=True),
        *zip(b"TSRHYLAFECXDU", (5, 6, 20, 19, 14, 20, 30, 34, 25, 30, 17, 13, 29), strict=True),
    ]
)
_ENOUGH_MESSAGES = 4

# Each starts at the last four bytes of a UDP header, of which the first two are the datagram's length.
_UDP_HEADER, _IEX_HEADER = 8, 40
_IEX_PACKET = re.compile(rb"(?=(..)..\x01\x00(.\x80).{8}(..))", re.DOTALL)
_MOLD_PACKET = re.compile(rb"(?=(..)..[ -~]{10}\x00.{7}\x00.(\x00.[A-Za-z]))", re.DOTALL)
_MOLD_HEADER = 20


def _itch_messages(data: bytes) -> tuple[int, int]:
    """How many messages of ITCH the data starts with, each after its length, and where those end."""
    count = end = 0
    while end + 2 < len(data) and (data[end + 2], length := int.from_bytes(data[end : end + 2])) in _ITCH_LENGTHS:
        count, end = count + 1, end + 2 + length
    return count, end


def feed_in_file(head: bytes) -> str:
    """What a file of bare messages holds, going by its first bytes. It is empty if that is not known."""
    count, end = _itch_messages(head[:1024])
    return _ITCH if count >= _ENOUGH_MESSAGES or 0 < end == len(head) else ""


def feed_in_capture(head: bytes) -> str:
    """The same for some packet at the start of a capture. Its other packets may be of any feed."""
    for found in _IEX_PACKET.finditer(head):
        if int.from_bytes(found[1]) == _UDP_HEADER + _IEX_HEADER + int.from_bytes(found[3], "little"):
            return f"IEX's {_IEX_FEEDS.get(int.from_bytes(found[2], 'little'), 'own')} feed, {_WHY}"
    for found in _MOLD_PACKET.finditer(head):
        length = int.from_bytes(found[1]) - _UDP_HEADER - _MOLD_HEADER
        if length > 0 and _itch_messages(head[found.start(2) : found.start(2) + length])[1] == length:
            return _ITCH
    return ""

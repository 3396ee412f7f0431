"""Reads and writes a file of checkpoints as docs/checkpoints.md describes it, sharing no code with pyocp."""

import io
import json
import struct
import zlib

from snapshot_format import number

HEADER_SIZE, LEAD_SIZE = 24, 17


def parts(data):
    """The kind and payload of each."""
    assert data[:12] == b"PYOCPCKP\1\0\0\0"
    at, found = HEADER_SIZE, []
    while at < len(data):
        kind, size = struct.unpack_from("<cQ", data, at)
        found.append((kind, data[at + LEAD_SIZE : at + LEAD_SIZE + size]))
        at += LEAD_SIZE + size
    assert framed(data, found) == data
    return found


def framed(header, found):
    """A file of these parts, with right checksums."""
    crc = zlib.crc32(header[:20])
    data = header[:20] + struct.pack("<I", crc)
    for kind, payload in found:
        lead = struct.pack("<cQI", kind, len(payload), zlib.crc32(payload))
        crc = zlib.crc32(lead, crc)
        data += lead + struct.pack("<I", crc) + payload
    return data


def settings(data):
    """As a snapshot would have them."""
    found, securities = {}, {}
    for changes in (json.loads(payload) for kind, payload in parts(data) if kind == b"J"):
        found |= changes
        securities |= changes["securities"]
    return found | {"securities": {symbol: fields for symbol, fields in securities.items() if fields}}


def state(data):
    """As a snapshot would have it."""
    sections = {}
    for file in (io.BytesIO(payload) for kind, payload in parts(data) if kind == b"S"):
        for section in range(number(file)):
            count, pieces = number(file), sections.get(section, {})
            for _ in range(number(file)):
                place = number(file)
                pieces[place] = file.read(number(file))
            sections[section] = {place: pieces[place] for place in range(count)}
        assert not file.read()
    return b"".join(piece for pieces in sections.values() for piece in pieces.values())

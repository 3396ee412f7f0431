"""Reads a version 1 snapshot as docs/snapshots.md describes it, sharing no code with pyocp."""

import io
import struct
import zlib

from support import ACTIONS, Tick


def parts(data):
    assert data[:12] == b"PYOCPSNP\1\0\0\0"
    at, crc, found = 12, zlib.crc32(data[:12]), []
    while at < len(data):
        kind, size = struct.unpack_from("<cQ", data, at)
        crc = zlib.crc32(data[at : at + 9 + size], crc)
        assert struct.unpack_from("<I", data, at + 9 + size) == (crc,)
        found.append((kind, data[at + 9 : at + 9 + size]))
        at += 13 + size
    return found


def number(file):
    byte = file.read(1)[0]
    return byte if byte < 128 else byte - 128 + 128 * number(file)


def step(file):
    code = number(file)
    return code // 2 if code % 2 == 0 else -(code + 1) // 2


def letter(file):
    return chr(number(file)).strip("\0")


def contents(engine):
    """What a SIP has said of each symbol, and the ticks."""
    _, (_, state), *rest = parts(engine.__getstate__()[0])
    file, securities, ticks = io.BytesIO(state), {}, []
    for _ in range([number(file) for _ in range(5)][-1]):
        symbol, _, listing = file.read(number(file)).decode(), letter(file), letter(file)
        prior_close, round_lot, flags = (number(file) for _ in range(3))
        securities[symbol] = {"listing": listing, "prior_close": prior_close, "round_lot": round_lot // 10**6}
        securities[symbol] |= {"etp": bool(flags & 8), "test": bool(flags & 16)}
    for _, payload in rest:
        file = io.BytesIO(payload)
        while file.tell() < len(payload):
            symbol, time, id = list(securities)[number(file)], 0, 0
            for _ in range(number(file)):
                action, exchange, facility = ACTIONS[number(file)], letter(file), letter(file)
                time, id = time + step(file), (id + step(file)) % 2**64
                price, size, letters = (0, 0, 0) if action == "bust" else (number(file) for _ in range(3))
                conditions = letters.to_bytes(4, "little").decode().strip("\0")
                new_id = number(file) if action == "correct" else 0
                ticks.append(Tick(time, price, size, conditions, exchange, id, action, new_id, facility, symbol))
    return securities, ticks

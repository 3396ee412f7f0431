"""Reads a snapshot of format 3 as docs/snapshots.md describes it, sharing no code with pyocp."""

import io
import struct
import zlib

from quote_model import Quote
from support import ACTIONS, DAY_START, Tick


def parts(data):
    assert data[:12] == b"PYOCPSNP\3\0\0\0"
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


def numbers(file, count):
    return [number(file) for _ in range(count)]


def text(file):
    return file.read(number(file)).decode()


def notices(file):
    """Each as its time, sequence number, code, market, price and origin."""
    return [(*numbers(file, 3), letter(file), *numbers(file, 2)) for _ in range(number(file))]


def _lines(file, feed):
    """Passes over one feed's lines, and gives the count of numberings of each, by its feed and number."""
    counts = {}
    for _ in range(number(file)):
        line, *_, count = numbers(file, 5)
        counts[feed, line] = count
        for _ in range(count):
            text(file)
            numbers(file, 3 * numbers(file, 6)[-1])
            numbers(file, 2 * number(file))
    return counts


def state(engine):
    """All of it but the counts and the lines' numberings."""
    file, securities = io.BytesIO(parts(engine.__getstate__()[0])[1][1]), {}
    trusted, *_, count = numbers(file, 5)
    for _ in range(count):
        symbol, _, listing = text(file), letter(file), letter(file)
        prior_close, round_lot, flags = numbers(file, 3)
        securities[symbol] = {"listing": listing, "prior_close": prior_close, "round_lot": round_lot // 10**6}
        securities[symbol] |= {"etp": bool(flags & 8), "test": bool(flags & 16)}
    numbers(file, 10)
    lines = _lines(file, "CTS") | _lines(file, "UTDF")
    found = {"securities": securities, "advanced_to": number(file), "tapes": {one: number(file) for one in securities}}
    numbers(file, 1 + sum(lines.values()))
    found["said"] = {
        symbol: {"not_etp": bool(numbers(file, 3)[0])}
        | {topic: notices(file) for topic in ("restriction", "trading", "prior_close", "close")}
        for symbol in securities
    }
    found |= {"breakers": notices(file), "renames": [(text(file), text(file)) for _ in range(number(file))]}
    found["trusted"] = trusted
    found |= {name: number(file) for name in ("ahead", "ahead_arrival", "furthest", "line_time", "evening_prints")}
    found["heard"] = {line: number(file) for line in lines}
    found["lines"] = {one: [list(lines)[place - 1] for place in numbers(file, number(file))] for one in securities}
    assert not file.read()
    return found


def contents(engine):
    """What a SIP has said of each symbol, and the ticks."""
    securities, ticks, rest = state(engine)["securities"], [], parts(engine.__getstate__()[0])[2:]
    for payload in (payload for kind, payload in rest if kind == b"T"):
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


def quotes(engine):
    symbols, found = list(state(engine)["securities"]), []
    for payload in (payload for kind, payload in parts(engine.__getstate__()[0]) if kind == b"Q"):
        numbers(file := io.BytesIO(payload), 4)
        while file.tell() < len(payload):
            (index, *_, count), time = numbers(file, 5), DAY_START
            for _ in range(count):
                time += step(file)
                source, bid, ask, _ = numbers(file, 4)
                found.append(Quote(time, bid, ask, chr(ord("A") + source) * (source < 26), symbols[index]))
    return found

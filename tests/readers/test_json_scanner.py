"""The kernel's reading of ordinary JSON must be Python's, in ticks, warnings and errors."""

import contextlib
import io
import json
import random
from unittest import mock

import numpy as np
import pytest
import vendors
from hypothesis import given
from hypothesis import strategies as st
from support import DATE

import pyocp
from pyocp import _kernel
from pyocp.readers.text import json_rows, json_syntax

T = 1_797_627_420_000_000_000
POLYGON_ROW = {"ticker": "XYZ", "conditions": [14, 41], "exchange": 4, "id": "71", "price": 10.25, "size": 100}
POLYGON_ROW |= {"sequence_number": 3, "sip_timestamp": T, "tape": 2, "trf_id": 202, "participant_timestamp": T}
POLYGON = {"ev": "T", "sym": "XYZ", "x": 4, "i": "71", "z": 3, "p": 10.25, "s": 100, "c": [12, 37], "t": T // 10**6}
POLYGON |= {"q": 9, "trfi": 201, "ds": "100.5"}
ALPACA_ROW = {"S": "XYZ", "t": "2026-12-18T20:57:00.25Z", "x": "D", "p": 10.25, "s": 100, "c": [" ", "F"], "i": 7}
ALPACA = {"T": "t", "z": "C"} | ALPACA_ROW
OWN = {"time": T, "symbol": "XYZ", "price": 10.25, "size": 100, "conditions": ["@", "F"], "exchange": "N", "id": 1}
TABLE = {"timestamp" if key == "time" else key: value for key, value in OWN.items()}
KEYS = [*dict.fromkeys([*POLYGON_ROW, *POLYGON, *ALPACA, *OWN]), "u", "update", "correction", "decimal_size", "", "é"]
VALUES = [None, True, False, 0, 1, 2, 8, 12, 13, 24, 203, -1, 10**8, 2**63, 2**64 - 1, 2**64, T + 1, T // 10**6, 10**7]
VALUES += [0.0, 4.0, 1e-7, 0.1 + 0.2, -0.5, 1e21, float("nan"), "", " ", "0", "007", "4", "1.5", "1,5", " 7 ", "null"]
VALUES += [
    "T",
    "t",
    "x",
    "c",
    "q",
    "D",
    "P",
    "d",
    "A",
    "C",
    "brk.b",
    "canceled",
    "corrected",
    "a\\b",
    'a"b',
    "é",
    "\x7f",
]
VALUES += [
    "x" * 201,
    "15:57:00",
    "2026-12-18T20:57:00Z",
    "2026-12-17T20:57:00Z",
    "2026-02-30T20:57:00Z",
    {},
    {"a": [1]},
]
VALUES += [[], [0], [8, 19], [99], [10**8], [2, 5, 7, 9, 10], ["14"], [1.0], [None], [True], [[1]], [*"@ TI"], ["@I"]]
VALUES += [[*"ABCDEFGHIJ"], ["x" * 150] * 2, "2026-12-18T20:57:00.1234567891Z", "2026-12-18T24:00:00Z"]
SPLINTERS = [
    *'{}[],:"\\ \t\r\n\0-+.0e',
    "-0",
    "01",
    "1.",
    "tru",
    "NaN",
    "-Infinity",
    "\ufeff",
    "\x1a",
    "[{}]",
    "9" * 5000,
]


def changed(rng, usual):
    one = dict(usual)
    for _ in range(rng.choice([0, 0, 1, 1, 2, 3])):
        key = rng.choice([*usual] if rng.random() < 0.7 else KEYS)
        one.pop(key, None)
        if rng.random() < 0.8:
            one[key] = rng.choice(VALUES)
    return one


def splintered(rng, text):
    at = rng.randrange(len(text) + 1)
    return text[:at] + rng.choice(["", *SPLINTERS]) + text[at + rng.randrange(2) :]


def some_json(seed):
    rng = random.Random(seed)
    usual = rng.choice([POLYGON_ROW, POLYGON, ALPACA_ROW, ALPACA, OWN, TABLE])
    objects = [usual, *(changed(rng, usual) for _ in range(rng.choice([1, 3, 30])))]
    style = rng.choice([{}, {"separators": (",", ":")}, {"ensure_ascii": False}])
    form = rng.choice(["lines", "lists", "document", *["pages", "pages"] * (usual in (POLYGON_ROW, ALPACA_ROW))])
    if form == "pages":
        pages = [{"results": objects, "ticker": "XYZ"}, {"results": objects[::-1], "next_url": "/trades/A?[{}]"}]
        if usual is ALPACA_ROW:
            pages = [{"trades": {"A": objects[:2], "B": objects}}, {"trades": objects[::-1], "symbol": "C"}]
        values = rng.choice([pages, pages[:1], [pages]])
    else:
        values = {"lines": objects, "lists": [objects[:2], [], objects[2:]], "document": [objects]}[form]
    indent = rng.choice([None, 1]) if form in ("pages", "document") else None
    lines = [json.dumps(value, indent=indent, **style) for value in values]
    lines = [splintered(rng, line) if rng.random() < 0.15 else line for line in lines]
    options = {"skip_bad_rows": rng.random() < 0.7, "ticker": rng.choice([None, "ABC"]), "dedupe": rng.random() < 0.2}
    return (rng.choice(["\n", "\r\n", "\n\n"]).join(lines) + rng.choice(["", "\n"])).encode(), options


class Refusing:
    """A scanner that leaves everything to Python."""

    def __init__(self, *arguments):
        pass

    def scan(self, data, document):
        sizes = [len(data)] if document else list(map(len, data.split(b"\n")))
        items = np.zeros(len(sizes), _kernel.JSON_ITEM_DTYPE)
        items["end"], items["line"], items["kind"] = np.cumsum(np.add(sizes, 1)) - 1, range(len(sizes)), 2
        items["begin"] = items["end"] - sizes
        return b"", items, len(data), len(sizes) - 1


@contextlib.contextmanager
def python_alone():
    with (
        mock.patch("pyocp._kernel.JsonShape", Refusing),
        mock.patch.object(json_rows, "_values", lambda kind, *text: json_syntax.values_in(*text)),
    ):
        yield


def outcome(data, **options):
    try:
        found = vendors.read(io.BytesIO(data), **options)
    except pyocp.DataError as error:
        return str(error)
    ticks = [row for batch in found.batches for row in zip(*(c.tolist() for c in batch.columns.values()), strict=True)]
    return ticks, found.flaws, found.warnings


@given(st.integers(0, 2**32))
def test_the_scanner_reads_as_python_does(seed):
    for data, options in map(some_json, range(seed, seed + 4)):
        found = outcome(data, **options)
        with python_alone():
            assert found == outcome(data, **options)


@given(st.integers(0, 2**32))
def test_the_kernel_feeds_as_python_does(seed):
    class Watching(pyocp.Engine):
        def trade(self, *arguments):
            super().trade(*arguments)

    def state(engine):
        found = []
        for at, message in enumerate(messages):
            try:
                found.append(pyocp.feed_message(engine, message))
            except pyocp.DataError as error:
                found.append(str(error))
            # Asking numbers the symbols so far. Within a list, the kernel may number them in another order.
            found.append(engine.__getstate__() if at == 79 else engine.stats())
        return found

    rng = random.Random(seed)
    messages = [changed(rng, rng.choice([POLYGON, ALPACA])) for _ in range(100)]
    messages[80:] = [messages[at : at + 5] for at in range(80, 100, 5)]
    assert state(pyocp.Engine(DATE)) == state(Watching(DATE))


@pytest.mark.parametrize("id", ["x" * 200, "x" * 201, 'a"b', "a\nb", "a\x1fb"])
def test_a_cancel_finds_a_trade_whose_id_is_odd_text(id):
    engine, trade = pyocp.Engine(DATE), ALPACA | {"x": "P", "i": id}
    pyocp.feed_message(engine, trade)
    assert engine.last_sale("XYZ") == 10.25
    pyocp.feed_message(engine, trade | {"T": "x", "a": "C"})
    assert engine.last_sale("XYZ") is None


def test_a_number_in_a_list_of_letters_is_refused():
    trade = ALPACA | {"c": ["14"]}
    assert "not sale conditions" in outcome(vendors.json_lines([ALPACA, trade]).encode())
    with pytest.raises(pyocp.DataError, match="not sale conditions"):
        pyocp.feed_message(pyocp.Engine(DATE), trade)


@pytest.mark.parametrize("usual", [POLYGON_ROW, POLYGON, ALPACA_ROW, ALPACA, OWN, TABLE])
@pytest.mark.parametrize("write", [vendors.json_lines, json.dumps, lambda rows: json.dumps(rows, indent=1)])
def test_ordinary_objects_are_not_left_to_python(usual, write):
    with mock.patch("pyocp._kernel.line_of", side_effect=AssertionError):
        assert len(outcome(write([usual] * 1200).encode())[0]) == 1200


@pytest.mark.parametrize("page", [{"results": [POLYGON_ROW] * 9, "ticker": "XYZ"}, {"trades": {"A": [ALPACA_ROW] * 9}}])
def test_nor_are_the_rows_of_pages(page):
    with mock.patch("pyocp._kernel.line_of", side_effect=AssertionError):
        assert len(outcome(json.dumps(page, indent=1).encode())[0]) == 9


@pytest.mark.parametrize("threads", [1, 2])
def test_a_bad_row_far_into_a_stream_is_placed(write, threads):
    frame = json.dumps([{"T": "q"}, ALPACA, ALPACA | {"T": "x"}, ALPACA | {"note": "é"}][: 3 + threads % 2])
    path = write(
        "t.jsonl", *[json.dumps([ALPACA] * 3)] * 9000, frame, frame, json.dumps([ALPACA, ALPACA | {"s": -1, "x": "P"}])
    )
    with pytest.raises(pyocp.DataError, match="line 9003, object 2, column size: '-1' is negative"):
        pyocp.official_closes(path, threads=threads)


def test_a_bad_row_is_placed_among_short_pages(write):
    rows = [ALPACA_ROW, ALPACA_ROW | {"x": "P", "p": -1}, ALPACA_ROW | {"t": "2026-12-18T20:56:00Z"}]
    path = write("t.json", json.dumps({"trades": {"A": [rows[2]] * 2, "B": [ALPACA_ROW, *rows]}}))
    with pytest.raises(pyocp.DataError, match="line 1, B, trade 3, column price"):
        pyocp.official_closes(path)

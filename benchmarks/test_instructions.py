"""Guards against regressions by counting instructions, which a busy machine cannot disturb."""

import platform
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import forms
import held
import native
import polars as pl
import pytest
import synthetic
import synthetic_quotes
import vendor_json

from pyocp import _kernel

BUDGETS = tomllib.loads((Path(__file__).parent / "budgets.toml").read_text())
TRADES, SYMBOLS = 500_000, 300  # as many trades a symbol as in the full day
SAME_ID, HELD, MESSAGES, LATER = 20_000, 200_000, 30_000, TRADES // 100
# The functions through which Python enters the kernel, as regular expressions for their whole names.
CYTHON = ["Intake.trade", "Intake.quote", "Feeder.feed", "OneSecurity.values", "Intake.is_restricted"]
PYBIND11 = ["ingest", "sift", "sift_quotes", "TableParser::parse", "Ticks::read", "scan"]
PYBIND11 += ["Saving::Saving", "Saving::state", "Saving::next_ticks", "load_ticks"]
PYBIND11 += ["ask_standing", "native_short_sale", "native_prices"]
COUNTED = [r"__pyx_pw_\w+" + name.replace(".", r"_\d+") + r"\(.*\)" for name in CYTHON]
COUNTED += [rf"pyocp::bindings::(\(anonymous namespace\)::)?{name}\([^{{]*\)( const)?" for name in PYBIND11]
START = """
import ctypes, json, os, nanoarrow, native, numpy, pyocp
new_engine, ticks = lambda: pyocp.Engine("2026-12-18", listing="NYSE"), numpy.fromfile("ticks", pyocp.TICK_DTYPE)
"""
TRADE = """
engine = new_engine()
for t, p, z, i, _, s, c, x, f, *_ in ticks[:200_000].tolist():
    engine.trade(s.decode(), t, p / 1e6, z / 1e6, c.decode(), x.decode(), i, f.decode())
"""
QUOTE = """
engine = new_engine()
for t, p, _, _, _, s, *_ in ticks[-100_000:].tolist():
    engine.quote(s.decode(), t, p / 1e6, p / 1e6 + 0.01)
"""
# This and the queries that follow it are of the engine that `ingest` filled.
CLOSE = """
names, first = numpy.unique(ticks["symbol"][-50_000:], return_index=True)
symbols = dict(zip(names.astype(str).tolist(), ticks["price_e6"][-50_000:][first].tolist()))
for symbol, price in symbols.items():
    engine.add_security(symbol, prior_close=price / 1e6)
for symbol in symbols:
    engine.official_close(symbol)
"""
# Callgrind starts or stops counting at each function that it is told of. So within this call Python's instructions are
# counted, and the kernel's are not.
CLOSE_IN_PYTHON = """
ask = lambda: [engine.official_close(symbol) for symbol in symbols]
ctypes.PyDLL("./feeder.so").call_and_count(ctypes.py_object(ask))
"""
NATIVE_SHORT_SALE = """
handle = native.Handle("./feeder.so", engine)
handle.call("ask_each", names, len(names), numpy.zeros(len(names), bool))
"""
# The kernel looks after each tick whether to wake the watch.
WATCHED = TRADE.replace("new_engine()", "new_engine()\nwatch = engine.watch(on='restriction')\nwatch.wait(0)")
# The later ticks' own ingest is counted too.
CHECKPOINT = f"""
later = ticks[ticks["action"] == 0][-{LATER}:]
later["time"] = ticks["time"][-1]
later["id"] += 10**6
engine.ingest(later)
engine.checkpoint("day")
"""
# Trades that all have one id, linked by a correction to a bust that finds no trade. Each must not replay the rest.
REPEATS = f"""
engine, same = new_engine(), ticks[ticks["action"] == 0][:{SAME_ID}]
same["symbol"], same["exchange"], same["facility"], same["id"] = "XYZ", "P", "", 0
first = int(same["time"].min())
engine.trade("XYZ", first - 4, 10, 100, "", "P", 0)
engine.correct("XYZ", first - 3, 11, 100, "", "P", 0, new_id=7)
engine.bust("XYZ", first - 2, "P", 7)
engine.bust("XYZ", first - 1, "P", 7)
engine.ingest(same)
"""
# The code of each path, and how many ticks or queries it takes.
PATHS = {
    "trade": (TRADE, 200_000),
    "ingest": ("engine = new_engine()\nengine.ingest(ticks)", TRADES),
    "close": (CLOSE, SYMBOLS),
    "short_sale": ("for symbol in symbols: engine.short_sale(symbol)", SYMBOLS),
    "close_in_python": (CLOSE_IN_PYTHON, SYMBOLS),
    "is_restricted": ("for symbol in symbols: engine.is_restricted(symbol)", SYMBOLS),
    "native_short_sale": (NATIVE_SHORT_SALE, SYMBOLS),
    "native_prices": ("handle.call('price_each', names, len(names))", SYMBOLS),
    "save": ("engine.checkpoint('day')", TRADES),
    "open": ("engine = pyocp.Engine.load('day')", TRADES),
    "checkpoint": (CHECKPOINT, LATER),
    "watched_trade": (WATCHED, 200_000),
    "same_id": (REPEATS, SAME_ID),
    "sift": ("pyocp.official_closes(ticks, listing='NYSE', threads=1)", TRADES),
    "text": ("pyocp.official_closes('20261218.psv', listing='N', threads=1)", TRADES),
    "iso_text": ("pyocp.official_closes('iso.csv', listing='N', threads=1)", HELD),
    "frame": ("pyocp.official_closes(nanoarrow.ArrayStream.from_path('frame.arrows'), listing='N', threads=1)", HELD),
    "json": ("pyocp.official_closes('lines.jsonl', listing='N', threads=1)", MESSAGES),
    "message": ("e = new_engine()\nfor line in open('lines.jsonl'): pyocp.feed_message(e, json.loads(line))", MESSAGES),
    "quote": (QUOTE, 100_000),
    "quote_text": ("new_engine().ingest_quotes('bbo_20261218.psv')", HELD),
}

pytestmark = pytest.mark.skipif(
    not (shutil.which("valgrind") and platform.machine() == "x86_64" and "avx2" in _kernel.INSTRUCTION_SETS),
    reason="the budgets need valgrind, on x86-64 with AVX2",
)


def counted_symbols():
    """By their full names: of several patterns that start alike, callgrind follows only one."""
    mangled, names = (
        [line[19:] for line in subprocess.check_output(["nm", "-p", *how, _kernel.__file__], text=True).splitlines()]
        for how in ([], ["--demangle"])
    )
    for pattern in COUNTED:
        # The compiler may have made a copy of a function for its one caller. A cold part is entered from within.
        copies = re.compile(pattern + r"( \[clone \.(constprop|isra)\.\d+\])*")
        found = [symbol for symbol, name in zip(mangled, names, strict=True) if copies.fullmatch(name)]
        assert found, f"the kernel has no function {pattern}"
        yield from found


@pytest.fixture(scope="module")
def instructions(tmp_path_factory):
    """By path. Python is slow to start under callgrind, so one process runs them all, with a dump after each."""
    folder, day = tmp_path_factory.mktemp("instructions"), synthetic.make_day(TRADES, SYMBOLS)
    forms.write_ticks(day.ticks, folder / "ticks")
    synthetic.write_taq(day, folder / "20261218.psv", "symbol")
    frame = held.trades(day).drop("facility", "listing").tail(HELD)
    frame.write_csv(folder / "iso.csv")
    frame.write_ipc_stream(folder / "frame.arrows", compat_level=pl.CompatLevel.oldest())
    messages = vendor_json.polygon_messages(vendor_json.trades_of(day).tail(MESSAGES))
    vendor_json.write_lines(messages, folder / "lines.jsonl")
    synthetic_quotes.write_bbo(synthetic_quotes.quotes_by_symbol(day, HELD), folder / "bbo_20261218.psv")
    script = START + "".join(f"{code}\nos.getppid()\n" for code, _ in PATHS.values())
    options = ["--tool=callgrind", "--dump-before=getppid", "--callgrind-out-file=dump"]
    options += ["--demangle=no", *(f"--toggle-collect={name}" for name in ["counted_call", *counted_symbols()])]
    native.build(folder)
    shutil.copy(native.__file__, folder)
    subprocess.run(["valgrind", *options, sys.executable, "-c", script], cwd=folder, check=True)
    dumps = [path.read_text() for path in sorted(folder.glob("dump.*"), key=lambda path: int(path.suffix[1:]))]
    return {path: int(re.search(r"totals: (\d+)", dump)[1]) for path, dump in zip(PATHS, dumps, strict=True)}


@pytest.mark.parametrize("path", PATHS)
def test_instructions_per_tick(instructions, path, report):
    if path == "close_in_python" and sys.version_info[:2] != (3, 11):
        pytest.skip("the budget is for Python 3.11")
    each = instructions[path] / PATHS[path][1]
    report(f"Instructions a tick or query: {path}", f"{each:.0f}", str(BUDGETS[path]))
    assert each > BUDGETS[path] / 2, "either the function was not found, or the budget is due to be lowered"
    assert each <= BUDGETS[path]

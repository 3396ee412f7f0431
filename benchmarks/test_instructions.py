"""Guards against regressions by counting instructions, which a busy machine cannot disturb."""

import platform
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import forms
import pytest
import synthetic

from pyocp import _kernel

BUDGETS = tomllib.loads((Path(__file__).parent / "budgets.toml").read_text())
TRADES, SYMBOLS = 500_000, 300  # as many trades a symbol as in the full day
START = """
import numpy, pyocp
engine, ticks = pyocp.Engine("2026-12-18", listing="NYSE"), numpy.fromfile("ticks", pyocp.TICK_DTYPE)
"""
TRADE = """
for t, p, z, i, _, s, c, x, f, *_ in ticks[:200_000].tolist():
    engine.trade(s.decode(), t, p / 1e6, z / 1e6, c.decode(), x.decode(), i, f.decode())
"""
# The function whose instructions count, the code that calls it, and how many ticks that takes.
PATHS = {
    "trade": ("__pyx_pw_*Book_*trade", TRADE, 200_000),
    "ingest": ("__pyx_pw_*Book_*_ingest", "engine.ingest(ticks)", TRADES),
    "sift": ("__pyx_pw_*Sieve_*sift", "pyocp.official_closes(ticks, listing='NYSE', threads=1)", TRADES),
    "parse": ("__pyx_pw_*Parser_*parse", "pyocp.official_closes('20261218.psv', listing='N', threads=1)", TRADES),
}

pytestmark = pytest.mark.skipif(
    not (shutil.which("valgrind") and platform.machine() == "x86_64" and "avx2" in _kernel.INSTRUCTION_SETS),
    reason="the budgets need valgrind, on x86-64 with AVX2",
)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, day = tmp_path_factory.mktemp("instructions"), synthetic.make_day(TRADES, SYMBOLS)
    forms.write_ticks(day.ticks, folder / "ticks")
    synthetic.write_taq(day, folder / "20261218.psv", "symbol")
    return folder


@pytest.mark.parametrize("path", PATHS)
def test_instructions_per_tick(inputs, path, report):
    function, code, ticks = PATHS[path]
    command = ["valgrind", "--tool=callgrind", f"--toggle-collect={function}(*)", sys.executable, "-c", START + code]
    run = subprocess.run(command, cwd=inputs, capture_output=True, text=True, check=True)
    each = int(re.search(r"Collected : (\d+)", run.stderr)[1]) / ticks
    report(f"Instructions a tick: {path}", f"{each:.0f}", str(BUDGETS[path]))
    assert each > BUDGETS[path] / 2, "either the function was not found, or the budget is due to be lowered"
    assert each <= BUDGETS[path]

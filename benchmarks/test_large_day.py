"""Memory, scaling and tick latency, each in a process of its own. Linux only."""

import csv
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import forms
import peers
import pytest
import synthetic

HERE = Path(__file__).parent
MEMORY = "def memory(name): return int(open('/proc/self/status').read().split(name + ':')[1].split()[0]) * 1024\n"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def python(code, *arguments):
    return subprocess.check_output([sys.executable, "-c", MEMORY + code, *arguments], cwd=HERE, text=True)


def test_live_memory(day, folder, report):
    path = forms.write_ticks(day.ticks, folder / "ticks")
    code = """
import sys, numpy, pyocp
engine, batch = pyocp.Engine("2026-12-18"), numpy.ones(10_000, pyocp.TICK_DTYPE)
before = memory("VmRSS")
with open(sys.argv[1], "rb") as file:
    while size := file.readinto(batch):
        engine.ingest(batch[: size // batch.itemsize])
print(engine.stats()["ticks"], (memory("VmRSS") - before) / engine.stats()["trades"])
"""
    ticks, each = python(code, path).split()
    path.unlink()
    assert int(ticks) == len(day.ticks)
    report("Memory of a live engine, bytes a trade", f"{float(each):.1f}", "28")


@pytest.fixture(scope="module")
def large(request, folder):
    """Files of a large day and of one a tenth its size. The days themselves are freed, to leave room for those."""
    trades = request.config.getoption("--large")
    if not trades:
        pytest.skip("give --large")
    expected = {}
    for name, size in (("small", trades // 10), ("large", trades)):
        day = synthetic.make_day(size)
        expected[name] = peers.expected(day)
        day.securities.write_csv(folder / "securities.csv")
        synthetic.write_taq(day, folder / f"{name}_20261218.psv", "symbol")
    forms.write_ticks(day.ticks, folder / "large.ticks")
    return trades, len(day.ticks), expected


def test_close_command(large, folder, race, report):
    trades, _, expected = large
    code = "import atexit, pyocp.cli; atexit.register(lambda: print(memory('VmHWM'))); pyocp.cli.main()"

    def close(name):
        options = ["--securities", folder / "securities.csv", "--impaired", "NYSE", "--at", "15:30"]
        return lambda: int(python(code, "close", folder / f"{name}_20261218.psv", *options, "-o", folder / name))

    seconds, peaks = race({name: close(name) for name in ("large", "small")})
    for name, closes in expected.items():
        rows = csv.DictReader((folder / name).read_text().splitlines())
        assert {row["symbol"]: Decimal(row["price"]) * 10**6 for row in rows} == closes
        (folder / f"{name}_20261218.psv").unlink()
    report(f"pyocp close on {trades / 1e6:g} M rows, peak MB", f"{peaks['large'] / 1e6:.0f}", "500 for 100 M")
    figure = f"{seconds['large'] / seconds['small']:.1f}x ({seconds['large']:.1f} s)"
    report("  time over a tenth of the rows", figure, "11x")


def test_tick_latency(large, folder, report):
    _, ticks, _ = large
    program = folder / "latency"
    compiler = [os.environ.get("CXX", "c++"), "-std=c++20", "-O3", f"-I{HERE.parent / 'csrc/include'}"]
    subprocess.run([*compiler, HERE / "latency.cpp", "-o", program], check=True)
    for mode in ("empty", "unreserved", "reserved"):
        added, percentiles, by_fifth = subprocess.check_output(
            [program, folder / "large.ticks", str(synthetic.MIDNIGHT), mode], text=True
        ).splitlines()
        assert int(added) == (0 if mode == "empty" else ticks)
        report(f"C++ tick, {mode}: ns at p50, p99, p99.9, p99.99", percentiles)
        report("  p99.99/max in each fifth of the day, us", by_fifth)

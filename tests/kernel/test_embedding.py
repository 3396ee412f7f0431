"""The examples, built against the pyocp that is installed, and the capsule that they feed it through."""

import gc
import os
import shutil
import sys
import weakref
from pathlib import Path

import pytest
from capsule import Api
from sip_packets import cts_block, cts_tick, mold, utdf_tick
from support import DATE, Tick, as_array, at, run

import pyocp

ROOT = Path(__file__).parents[2]


@pytest.mark.compiles
def test_the_cpp_program(tmp_path):
    run("cmake", ROOT / "examples/cpp", f"-DPython_EXECUTABLE={sys.executable}", cwd=tmp_path)
    run("cmake", "--build", ".", cwd=tmp_path)
    assert run(tmp_path / "closing_vwap", cwd=tmp_path) == "9.448889\n10.010000\n"


@pytest.mark.compiles
@pytest.mark.parametrize(
    ("example", "output"),
    [("pybind11", "400000 10.50 10.50\nFalse True True\n"), ("cython", "10.02 10.05\n10050000 False\n")],
)
def test_the_extensions(tmp_path, example, output):
    shutil.copytree(ROOT / "examples" / example, tmp_path, dirs_exist_ok=True)
    run(sys.executable, "setup.py", "build_ext", "--inplace", cwd=tmp_path)
    assert run(sys.executable, "main.py", cwd=tmp_path) == output


@pytest.mark.compiles
def test_the_kernel_without_python(tmp_path):
    source, compiler = ROOT / "tests/native/kernel_test.cpp", os.environ.get("CXX", "c++")
    run(compiler, "-std=c++20", "-O1", f"-I{pyocp.get_include()}", source, "-o", "kernel_test", cwd=tmp_path)
    assert run(tmp_path / "kernel_test", cwd=tmp_path) == "ok\n"


def test_the_capsule():
    engine = pyocp.Engine(DATE)
    capsule, alive = engine.capsule(), weakref.ref(engine)
    api, tick = Api.of(capsule), Tick(at(15, 56), 10**7, 10**8, "", "P", 1)
    del engine
    gc.collect()
    ticks = as_array([tick, tick, tick._replace(price=-1)])
    assert api.version >= 1
    assert [api.add(api.engine, ticks[row:].ctypes.data) for row in (0, 2)] == [0, 1]
    assert [api.ingest(api.engine, ticks.ctypes.data, count) for count in (2, 3)] == [0, 1]
    for take, packet in (
        (api.cts_packet, cts_block(1, tick.time, cts_tick(tick))),
        (api.utdf_packet, mold(1, utdf_tick(tick))),
    ):
        assert [take(api.engine, packet, len(packet) - cut, 1) for cut in (0, 1)] == [0, 2]
    assert alive().stats()["trades"] == 5
    del capsule
    gc.collect()
    assert alive() is None

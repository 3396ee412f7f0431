"""Builds feeder.cpp, and calls it on an engine."""

import ctypes
import os
import subprocess
import sysconfig
from pathlib import Path

import numpy as np

import pyocp


def build(folder: Path) -> Path:
    includes = [f"-I{path}" for path in (pyocp.get_include(), sysconfig.get_path("include"))]
    compiler = [os.environ.get("CXX", "c++"), "-std=c++20", "-O2", "-shared", "-fPIC", *includes]
    subprocess.run([*compiler, Path(__file__).with_name("feeder.cpp"), "-o", folder / "feeder.so"], check=True)
    return folder / "feeder.so"


class Handle:
    """An EngineHandle. Each call but opening and closing runs without the GIL."""

    def __init__(self, library: Path, engine: pyocp.Engine) -> None:
        self.engine, self._with_gil, self.library = engine, ctypes.PyDLL(library), ctypes.CDLL(library)
        self._with_gil.open_engine.restype = ctypes.c_void_p
        self._handle = ctypes.c_void_p(self._with_gil.open_engine(ctypes.py_object(engine)))

    def __del__(self) -> None:
        self._with_gil.close_engine(self._handle)

    def call(self, name: str, *arguments: np.ndarray | bytes | int) -> None:
        """Nothing may be refused."""
        converted = [one.ctypes if isinstance(one, np.ndarray) else one for one in arguments]
        converted = [ctypes.c_int64(one) if isinstance(one, int) else one for one in converted]
        assert getattr(self.library, name)(self._handle, *converted) == 0

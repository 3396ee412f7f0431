"""Builds the extensions, and puts the headers in the wheel. All metadata is in pyproject.toml."""

import os
import shlex
from pathlib import Path

import pybind11
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

# No -march: wheels stay portable, and the text reader picks its instructions at run time.
# Packing a record's fields into one vector store costs more than the stores that it saves.
FLAGS = ["-std=c++20", "-O3", "-g0", "-fno-math-errno", "-fno-tree-slp-vectorize", "-fvisibility=hidden"]
# For sanitizer and warning builds. Unlike CXXFLAGS, these come last, so they win.
EXTRA = shlex.split(os.environ.get("PYOCP_BUILD_FLAGS", ""))

COMMON = {
    "depends": sorted(str(path) for path in Path("csrc").rglob("*.hpp")),
    "language": "c++",
    "extra_compile_args": FLAGS + EXTRA,
    "extra_link_args": EXTRA,
}
kernel = Extension(
    "pyocp._kernel",
    sources=["csrc/bindings/_kernel.pyx"],
    include_dirs=["csrc/include", "csrc/bindings"],
    **COMMON,
)
order_book = Extension(
    "pyocp.venues._order_book",
    sources=["csrc/bindings/order_book.cpp"],
    include_dirs=["csrc/include", pybind11.get_include()],
    **COMMON,
)


class BuildWithHeaders(build_py):
    def run(self) -> None:
        super().run()
        self.copy_tree("csrc/include", str(Path(self.build_lib, "pyocp", "include")))


setup(
    cmdclass={"build_py": BuildWithHeaders},
    ext_modules=cythonize(
        [kernel, order_book],
        build_dir="build/cython",
        include_path=["csrc/bindings"],
        compiler_directives={
            "language_level": 3,
            "binding": False,  # plain C methods are the quickest to call
            "embedsignature": True,
            "embedsignature.format": "clinic",
            "auto_pickle": False,
        },
    ),
)

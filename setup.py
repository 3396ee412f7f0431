"""Builds the extensions, and puts the headers in the wheel. All metadata is in pyproject.toml."""

import hashlib
import os
import re
import shlex
import sys
from pathlib import Path

import pybind11
from Cython.Build import cythonize
from pybind11.setup_helpers import ParallelCompile
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

# No -march: wheels stay portable, and the text reader picks its instructions at run time.
# Packing a record's fields into one vector store costs more than the stores that it saves.
FLAGS = ["-std=c++20", "-O3", "-g0", "-fno-math-errno", "-fno-tree-slp-vectorize", "-fvisibility=hidden"]
# For sanitizer and warning builds. Unlike CXXFLAGS, these come last, so they win.
EXTRA = shlex.split(os.environ.get("PYOCP_BUILD_FLAGS", ""))

COMMON = {
    "language": "c++",
    "include_dirs": ["csrc/include", "csrc/bindings"],
    # -MMD lists each part's headers beside its object file, less those that -isystem finds.
    "extra_compile_args": ["-MMD", "-isystem", pybind11.get_include(), *FLAGS, *EXTRA],
    "extra_link_args": EXTRA,
}
ORDER_BOOK = "csrc/bindings/order_book.cpp"
PARTS = sorted({str(path) for path in Path("csrc/bindings").glob("*.cpp")} - {ORDER_BOOK})
if os.environ.get("PYOCP_BUILD_AT_ONCE"):
    # The parts share most of their headers, so a build that will not be repeated is far quicker as one part.
    (whole := Path("build/whole.cpp")).parent.mkdir(exist_ok=True)
    whole.write_text("".join(f'#include "{Path(part).name}"\n' for part in PARTS))
    PARTS = [str(whole)]
kernel = Extension("pyocp._kernel", ["csrc/bindings/_kernel.pyx", *PARTS], **COMMON)
order_book = Extension("pyocp.venues._order_book", [ORDER_BOOK], **COMMON)


def is_stale(object_file: str, source: str) -> bool:
    """Whether a part's source, or a header that it included, has changed or gone since it was compiled."""
    try:
        listed = Path(object_file).with_suffix(".d").read_text().replace("\\\n", " ").partition(": ")[2]
        inputs = [source, *(name.replace("\\ ", " ") for name in re.findall(r"(?:\\ |\S)+", listed))]
        return max(Path(name).stat().st_mtime_ns for name in inputs) >= Path(object_file).stat().st_mtime_ns
    except FileNotFoundError:
        return True


class BuildWhatChanged(build_ext):
    """Keeps the object files between builds, in a folder for each way of compiling them."""

    def finalize_options(self) -> None:
        super().finalize_options()
        variables = [os.environ.get(name) for name in ("CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "ARCHFLAGS")]
        way = repr([sys.version, self.plat_name, pybind11.__version__, FLAGS, EXTRA, variables])
        self.build_temp = f"build/objects/{hashlib.sha256(way.encode()).hexdigest()[:12]}"
        self.force = True  # is_stale decides for each part, so no extension may be skipped as a whole.
        self.parallel = len(self.extensions)


class BuildWithHeaders(build_py):
    def run(self) -> None:
        super().run()
        self.copy_tree("csrc/include", str(Path(self.build_lib, "pyocp", "include")))


with ParallelCompile("PYOCP_BUILD_JOBS", needs_recompile=is_stale):
    setup(
        cmdclass={"build_ext": BuildWhatChanged, "build_py": BuildWithHeaders},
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
                "freethreading_compatible": True,
            },
        ),
    )

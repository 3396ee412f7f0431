"""Build with `python setup.py build_ext --inplace`, where pyocp, pybind11 and setuptools are installed."""

from pybind11.setup_helpers import Pybind11Extension
from setuptools import setup

import pyocp

setup(ext_modules=[Pybind11Extension("feeder", ["feeder.cpp"], include_dirs=[pyocp.get_include()], cxx_std=20)])

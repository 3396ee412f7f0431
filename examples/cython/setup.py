"""Build with `python setup.py build_ext --inplace`, where pyocp, Cython and setuptools are installed."""

from Cython.Build import cythonize
from setuptools import Extension, setup

import pyocp

handler = Extension("handler", ["handler.pyx"], include_dirs=[pyocp.get_include()], extra_compile_args=["-std=c++20"])
setup(ext_modules=cythonize([handler], include_path=[pyocp.get_include()], language_level=3))

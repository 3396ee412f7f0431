"""The C++ kernel. Private: pyocp.Engine is its public face.

Cython binds the tick path, because its calls cost a third of pybind11's. module.cpp adds everything else.
"""

cimport core
cimport cython
from core cimport translate_exception
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_Destructor, PyCapsule_GetContext, PyCapsule_New, PyCapsule_SetContext
from cpython.ref cimport Py_INCREF, Py_XDECREF
from libc.stdint cimport int8_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset
from libcpp.vector cimport vector

import operator
import sys

from pyocp.errors import DataError, bad_symbol
from pyocp.market.exchanges import exchange_letter

core.data_error = <PyObject*>DataError
core.add_bindings(sys.modules[__name__])

include "values.pxi"
include "intake.pxi"
include "one_security.pxi"
include "messages.pxi"

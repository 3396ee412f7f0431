"""The C++ kernel. Private: pyocp.Engine is its public face."""

cimport core
cimport cython
cimport shared
cimport text
from core cimport translate_exception
from cpython.buffer cimport PyBUF_SIMPLE, PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_Destructor, PyCapsule_GetContext, PyCapsule_New, PyCapsule_SetContext
from cpython.ref cimport Py_INCREF, Py_XDECREF
from cython.operator cimport dereference as deref
from libc.stdint cimport int8_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.memory cimport unique_ptr
from libcpp.pair cimport pair
from libcpp.string cimport string
from libcpp.vector cimport vector

import operator
import sys

import numpy as np

from pyocp.errors import SYMBOL_FORM, DataError, amount_problem
from pyocp.market.exchanges import exchange_letter

core.data_error = <PyObject*>DataError

include "layouts.pxi"
include "values.pxi"
include "batch.pxi"
include "book.pxi"
include "intake.pxi"
include "verdicts.pxi"
include "one_security.pxi"
include "quotes.pxi"
include "replay.pxi"
include "sieve.pxi"
include "cells.pxi"
include "parser.pxi"
include "arrow.pxi"
include "json.pxi"
include "messages.pxi"

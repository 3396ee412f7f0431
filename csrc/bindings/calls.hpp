// What a call's unusual argument means. cells.cpp reads each as the parser reads such a cell of a file.
#pragma once

#include <Python.h>

#include <cstdint>
#include <pyocp/text/cells.hpp>
#include <pyocp/tick.hpp>

namespace pyocp::bindings {

// It raises a DataError that uses `name`. A missing value is 0, if it may be missing.
std::int64_t read_amount(PyObject* value, std::int64_t limit, PyObject* name, bool may_be_missing);

// These two say whether the value could be read.
bool read_conditions(PyObject* value, Conditions& conditions);
bool read_facility(PyObject* value, char& letter);

}  // namespace pyocp::bindings

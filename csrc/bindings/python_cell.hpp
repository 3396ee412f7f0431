// Writes a Python value as the text of a cell. Mappings, dictionaries, vendors' objects and calls all go through it.
#pragma once

#include <Python.h>

#include <cstring>
#include <memory>
#include <string>
#include <string_view>

#include "cell_text.hpp"
#include "support.hpp"

namespace pyocp::bindings {

// Holds a new reference. A null one means that Python has raised.
inline auto owned(PyObject* object) {
  if (object == nullptr) throw PythonError();
  const auto release = [](PyObject* held) { Py_DECREF(held); };
  return std::unique_ptr<PyObject, decltype(release)>(object);
}

// It appends nothing for a missing value: None, NaN, or pandas' NA or NaT. A list is written as [a,b].
inline void write_cell(PyObject* value, std::string& out, int depth = 0) {
  if (value == Py_None) return;
  if (PyFloat_Check(value)) return cell_text::write_double(PyFloat_AS_DOUBLE(value), out);
  if (PyLong_CheckExact(value)) {
    int overflow = 0;
    const long long whole = PyLong_AsLongLongAndOverflow(value, &overflow);
    if (overflow == 0) return cell_text::write_number(whole, out);
    // Python refuses to write an integer of thousands of digits.
    if (PyLong_AsDouble(value) == -1 && PyErr_Occurred())
      return PyErr_Clear(), void(out += overflow < 0 ? "-1e999" : "1e999");
  }
  if (PyUnicode_Check(value) && PyUnicode_IS_ASCII(value)) {
    return cell_text::write_string(
        {static_cast<const char*>(PyUnicode_DATA(value)), static_cast<std::size_t>(PyUnicode_GET_LENGTH(value))}, out);
  }
  if (PyBytes_Check(value)) {
    return cell_text::write_string({PyBytes_AS_STRING(value), static_cast<std::size_t>(PyBytes_GET_SIZE(value))}, out);
  }
  const std::string_view type = Py_TYPE(value)->tp_name;
  if (type.ends_with("NAType") || type.ends_with("NaTType")) return;
  if (type == "numpy.ndarray")
    return write_cell(owned(PyObject_CallMethod(value, "tolist", nullptr)).get(), out, depth);
  if (PyList_Check(value) || PyTuple_Check(value)) {
    if (depth > 32) return void(out += '?');  // A list may hold itself.
    const std::size_t limit = out.size() + cell_text::kLongest;
    out += '[';
    for (Py_ssize_t at = 0; at < PySequence_Fast_GET_SIZE(value) && out.size() < limit; ++at) {
      if (at != 0) out += ',';
      write_cell(owned(PySequence_GetItem(value, at)).get(), out, depth + 1);
    }
    out += ']';
    return out.resize(std::min(out.size(), limit));
  }
  write_cell(owned(PyUnicode_AsEncodedString(owned(PyObject_Str(value)).get(), "utf-8", "replace")).get(), out);
}

inline std::string cell_of(PyObject* value) {
  std::string cell;
  write_cell(value, cell);
  return cell;
}

}  // namespace pyocp::bindings

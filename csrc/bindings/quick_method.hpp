// Binds a method with Python's own calling convention, for the queries that a service makes in microseconds.
//
// pybind11 still converts the arguments and the result. Its dispatcher is left out, since that costs more than such a
// query does. So the method has no overloads, keywords or defaults.
#pragma once

#include <cstddef>
#include <exception>
#include <type_traits>
#include <utility>

#include "binding.hpp"

namespace pyocp::bindings {

namespace detail {
template <class Result, class Self, class... Arguments>
PyObject* call(Result (*function)(Self&, Arguments...), PyObject* self, PyObject* const* given, Py_ssize_t count) {
  if (count != sizeof...(Arguments))
    return PyErr_Format(PyExc_TypeError, "expected %zu arguments", sizeof...(Arguments));
  try {
    const auto with = [&]<std::size_t... kAt>(std::index_sequence<kAt...>) {
      return function(py::handle(self).cast<Self&>(), py::handle(given[kAt]).cast<std::remove_cvref_t<Arguments>>()...);
    };
    if constexpr (std::is_base_of_v<py::object, Result>) {
      return with(std::index_sequence_for<Arguments...>{}).release().ptr();
    } else {
      return py::cast(with(std::index_sequence_for<Arguments...>{})).release().ptr();
    }
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const std::exception&) {
    translate_exception();
  }
  return nullptr;
}
}  // namespace detail

// `Function` is a lambda with no captures, whose first argument is the object.
template <class Function>
void def_quick(const py::handle& type, const char* name, Function) {
  const auto entry = +[](PyObject* self, PyObject* const* given, Py_ssize_t count) {
    return detail::call(+Function{}, self, given, count);
  };
  static PyMethodDef method{name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(entry)), METH_FASTCALL,
                            nullptr};
  PyObject* const descriptor = PyDescr_NewMethod(reinterpret_cast<PyTypeObject*>(type.ptr()), &method);
  if (descriptor == nullptr) throw py::error_already_set();
  type.attr(name) = py::reinterpret_steal<py::object>(descriptor);
}

}  // namespace pyocp::bindings

// What both kinds of binding share: Python's strings, its exceptions, and the GIL.
#pragma once

#include <Python.h>
#include <unistd.h>

#include <cmath>
#include <cstddef>
#include <cstring>
#include <exception>
#include <new>
#include <pyocp/containers/errors.hpp>
#include <pyocp/tick.hpp>
#include <stdexcept>

namespace pyocp::bindings {

#ifdef Py_GIL_DISABLED
inline constexpr bool kFreeThreaded = true;
#else
inline constexpr bool kFreeThreaded = false;
#endif

// While this lives, no other thread changes a dict or a list, so its items may be borrowed. Run no Python code and take
// no other lock meanwhile, since Python lets go of the container whenever the thread waits. A GIL does all this itself.
class Unchanging {
 public:
  Unchanging(const Unchanging&) = delete;
#ifdef Py_GIL_DISABLED
  explicit Unchanging(PyObject* container) noexcept { PyCriticalSection_Begin(&section_, container); }
  ~Unchanging() { PyCriticalSection_End(&section_); }

 private:
  PyCriticalSection section_;
#else
  explicit Unchanging(PyObject*) noexcept {}
#endif
};

// Copies a short ASCII str into zeroed bytes. False for anything else.
[[gnu::always_inline]] inline bool copy_ascii(PyObject* text, void* to, Py_ssize_t most) noexcept {
  if (!PyUnicode_Check(text) || !PyUnicode_IS_ASCII(text)) return false;
  const Py_ssize_t length = PyUnicode_GET_LENGTH(text);
  if (length > most) return false;
  const auto* from = static_cast<const unsigned char*>(PyUnicode_DATA(text));
  if (length > 8 || !PyUnicode_IS_COMPACT(text)) [[unlikely]] {
    std::memcpy(to, from, static_cast<std::size_t>(length));
    return length == 0 || from[length - 1] != 0;
  }
  // A compact string's header lies just before its text, so one load serves any length, with no loop to mispredict.
  std::uint64_t word;
  std::memcpy(&word, from + length - 8, 8);
  const bool ends_in_zero = (word >> 56 == 0) & (length != 0);
  word = word >> (32 - 4 * length) >> (32 - 4 * length);
  std::memcpy(to, &word, most < 8 ? static_cast<std::size_t>(most) : 8);
  return !ends_in_zero;
}

// Ties go to even, as in NumPy, so that single ticks and batches agree.
inline std::int64_t nearest(double value) noexcept { return std::llrint(value); }

inline PyObject* data_error = nullptr;

// Python's own exception is set already.
struct PythonError : std::exception {};

// Adds all that pybind11 binds to the module that Cython has made.
void add_bindings(PyObject* module);

// The one place where C++ exceptions become Python's.
inline void translate_exception() {
  try {
    throw;
  } catch (const PythonError&) {
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::length_error& error) {
    PyErr_SetString(data_error, error.what());
  } catch (const Damaged& error) {
    PyErr_SetString(data_error, error.what());
  } catch (const std::invalid_argument& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
}

// Python ends a daemon thread that asks for the GIL during shutdown by unwinding its stack, which would run destructors
// that need the GIL. So such a thread sleeps here instead, as Python itself has it do from 3.14.
inline void take_gil(PyThreadState* state) {
  struct SleepIfUnwound {
    bool unwound = true;
    ~SleepIfUnwound() {
      while (unwound) pause();
    }
  } guard;
  PyEval_RestoreThread(state);
  guard.unwound = false;
}

// Runs `work` with the GIL released, and has the GIL again before any exception leaves.
template <class Work>
void without_gil(Work work) {
  std::exception_ptr error;
  PyThreadState* const state = PyEval_SaveThread();
  try {
    work();
  } catch (const std::exception&) {
    error = std::current_exception();
  }
  take_gil(state);
  if (error) std::rethrow_exception(error);
}

}  // namespace pyocp::bindings

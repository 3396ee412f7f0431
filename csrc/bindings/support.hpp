// The few things that the bindings say better in C++ than in Cython.
#pragma once

#include <Python.h>

#include <cmath>
#include <cstddef>
#include <cstring>
#include <mutex>
#include <new>
#include <pyocp/tick.hpp>
#include <stdexcept>

namespace pyocp::bindings {

// For a caller that holds the GIL, which the lock's owner may need before it can let go.
inline void acquire(std::mutex& lock) {
  if (lock.try_lock()) return;
  PyThreadState* state = PyEval_SaveThread();
  lock.lock();
  PyEval_RestoreThread(state);
}

// Copies a short ASCII str into zeroed bytes. False for anything else.
inline bool copy_ascii(PyObject* text, void* to, Py_ssize_t most) noexcept {
  if (!PyUnicode_Check(text) || !PyUnicode_IS_ASCII(text)) return false;
  const Py_ssize_t length = PyUnicode_GET_LENGTH(text);
  if (length > most) return false;
  const auto* from = static_cast<const unsigned char*>(PyUnicode_DATA(text));
  if (length > 0 && from[length - 1] == 0) return false;
  if (length > 8) {
    std::memcpy(to, from, static_cast<std::size_t>(length));
    return true;
  }
  // Built in a register: byte stores followed by a word load would stall.
  std::uint64_t word = 0;
  for (Py_ssize_t i = 0; i < length; ++i) word |= std::uint64_t{from[i]} << 8 * i;
  std::memcpy(to, &word, most < 8 ? static_cast<std::size_t>(most) : 8);
  return true;
}

// Ties go to even, as in NumPy, so that single ticks and batches agree.
inline std::int64_t nearest(double value) noexcept { return std::llrint(value); }

inline PyObject* data_error = nullptr;

// The one place where C++ exceptions become Python's.
inline void translate_exception() {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::length_error& error) {
    PyErr_SetString(data_error, error.what());
  } catch (const std::invalid_argument& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
}

inline std::uint64_t high_word(Sum sum) noexcept { return static_cast<std::uint64_t>(sum >> 64); }
inline std::uint64_t low_word(Sum sum) noexcept { return static_cast<std::uint64_t>(sum); }

}  // namespace pyocp::bindings

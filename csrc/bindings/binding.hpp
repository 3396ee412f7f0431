// What the files that bind with pybind11 share: NumPy's arrays and dtypes, and the names of enumerations.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <initializer_list>
#include <map>
#include <mutex>
#include <pyocp/market/session.hpp>
#include <pyocp/tick.hpp>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "support.hpp"

namespace pyocp::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

class SharedBook;
using BookClass = py::class_<SharedBook>;

// Each is defined in the file of its name. module.cpp calls them in this order.
BookClass bind_book(py::module_& module);
void bind_queries(py::module_& module, BookClass& book);
void bind_answers(py::module_& module, BookClass& book);
void bind_wakers(py::module_& module, BookClass& book);
void bind_survey(py::module_& module, BookClass& book);
void bind_health(BookClass& book);
void bind_packets(py::module_& module, BookClass& book);
void bind_sieves(py::module_& module, BookClass& book);
void bind_cells(py::module_& module);
void bind_parser(py::module_& module);
void bind_arrow(py::module_& module);
void bind_json(py::module_& module);

template <class T>
py::class_<T> final_class(py::module_& module, const char* name, const char* doc) {
  return {module, name, doc, py::is_final(), py::module_local()};
}

// Raises a pyocp.DataError, of which `error` is an instance or the message.
[[noreturn]] inline void refuse(const py::object& error) {
  py::set_error(data_error, error);
  throw PythonError();
}

// The items of a contiguous NumPy array, of which there must be at least `count`. The caller keeps the array alive.
template <class T>
const T* items(const py::array& array, std::size_t count = 0) {
  if (array.ndim() != 1 || static_cast<std::size_t>(array.itemsize()) != sizeof(T) ||
      static_cast<std::size_t>(array.size()) < count || (array.flags() & py::array::c_style) == 0) {
    throw py::type_error("expected " + std::to_string(count) + " contiguous items of " + std::to_string(sizeof(T)) +
                         " bytes");
  }
  return static_cast<const T*>(array.data());
}

// The bytes of any contiguous buffer, for as long as this lives.
class LentBytes {
 public:
  explicit LentBytes(const py::handle& buffer) {
    if (PyObject_GetBuffer(buffer.ptr(), &view_, PyBUF_SIMPLE) != 0) throw py::error_already_set();
  }
  LentBytes(const LentBytes&) = delete;
  ~LentBytes() { PyBuffer_Release(&view_); }

  std::string_view text() const noexcept {
    return {static_cast<const char*>(view_.buf), static_cast<std::size_t>(view_.len)};
  }

 private:
  Py_buffer view_;
};

inline py::array new_array(const py::dtype& dtype, std::size_t count) {
  return {dtype, static_cast<py::ssize_t>(count)};
}

template <class T>
py::array copied(const std::vector<T>& values, const py::dtype& dtype) {
  py::array array = new_array(dtype, values.size());
  if (!values.empty()) std::memcpy(array.mutable_data(), values.data(), values.size() * sizeof(T));
  return array;
}

// Builds the dtype of a struct from the members of one instance, so that the two cannot drift apart.
class Dtype {
 public:
  template <class Record>
  explicit Dtype(const Record& record) : start_(reinterpret_cast<const char*>(&record)), size_(sizeof record) {}

  // A number, a flag or an enumeration.
  template <class T>
  Dtype& number(const std::string& name, const T& member) {
    const char kind = std::is_same_v<T, bool> ? 'b' : std::is_signed_v<T> && sizeof(T) > 1 ? 'i' : 'u';
    return field(name, &member, py::dtype(kind + std::to_string(sizeof(T))));
  }
  // Bytes that are padded with zeros.
  template <class T>
  Dtype& text(const std::string& name, const T& member) {
    return field(name, &member, py::dtype('S' + std::to_string(sizeof(T))));
  }
  Dtype& field(const std::string& name, const void* member, const py::dtype& dtype) {
    names_.append(name);
    formats_.append(dtype);
    offsets_.append(static_cast<const char*>(member) - start_);
    return *this;
  }

  py::dtype done() const { return {names_, formats_, offsets_, static_cast<py::ssize_t>(size_)}; }

 private:
  const char* start_;
  std::size_t size_;
  py::list names_, formats_, offsets_;
};

// Python knows the values of a C++ enumeration by these names, which are in the enumeration's order.
using Names = std::span<const char* const>;

inline py::tuple tuple_of(Names names) {
  py::list list;
  for (const char* name : names) list.append(name);
  return list;
}

template <class Enum>
Enum named(Names names, const py::handle& name) {
  const auto wanted = name.cast<std::string>();
  const auto found = std::ranges::find(names, wanted);
  if (found == names.end()) throw py::value_error("there is no such choice as " + wanted);
  return static_cast<Enum>(found - names.begin());
}

inline py::bytes bytes_of(const Symbol& symbol) { return py::bytes(symbol.text()); }

[[noreturn]] inline void refuse_symbol(const py::handle& value) {
  refuse(py::module_::import("pyocp.errors").attr("bad_symbol")(value));
}

// The symbol is not respelt.
inline Symbol symbol_of(const py::handle& text) {
  Symbol symbol{};
  if (!copy_ascii(text.ptr(), &symbol, sizeof symbol)) refuse_symbol(text);
  return symbol;
}

// A letter as a str, or None for 0.
inline py::object letter_or_none(char letter) { return letter == 0 ? py::object(py::none()) : py::str(&letter, 1); }

// Each three characters of `changes` are the arguments of a call of Letters::redefine(). History has only a few tables,
// so each is kept for good.
inline const Letters& letters_of(const std::string& changes) {
  static auto& tables = *new std::map<std::string, Letters>;
  static std::mutex one_at_a_time;
  const std::lock_guard alone(one_at_a_time);
  const auto [entry, is_new] = tables.try_emplace(changes);
  for (std::size_t at = 0; is_new && at + 3 <= changes.size(); at += 3) {
    entry->second.redefine(changes[at], changes[at + 1], changes[at + 2]);
  }
  return entry->second;
}

// Of a tuple of times, in the order of the struct's members, and then the day's changes to the letters.
inline Session session_of(const py::tuple& times) {
  const auto at = [&](std::size_t place) { return times[place].cast<Time>(); };
  return {at(0), at(1), at(2), at(3), at(4), at(5), &letters_of(times[6].cast<std::string>())};
}

}  // namespace pyocp::bindings

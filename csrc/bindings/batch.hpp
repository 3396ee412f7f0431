// Lends the kernel a pyocp.market.ticks.Ticks without copying it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <pyocp/batches/check.hpp>
#include <pyocp/batches/columns.hpp>
#include <string>
#include <vector>

#include "binding.hpp"

namespace pyocp::bindings {

namespace detail {
inline py::array as_array(const py::handle& value) {
  if (!py::isinstance<py::array>(value)) throw py::type_error("a column of ticks must be a NumPy array");
  return py::reinterpret_borrow<py::array>(value);
}

template <class T>
Column column_of(const py::dict& columns, const char* name, std::size_t rows) {
  PyObject* const given = PyDict_GetItemString(columns.ptr(), name);
  if (given == nullptr) return {};
  if (PyTuple_Check(given)) {
    const auto coded = py::reinterpret_borrow<py::tuple>(given);
    const py::array codes = as_array(coded[0]), dictionary = as_array(coded[1]);
    const int code_bytes = static_cast<int>(codes.itemsize());
    const void* const data = code_bytes == 1   ? static_cast<const void*>(items<std::uint8_t>(codes, rows))
                             : code_bytes == 2 ? static_cast<const void*>(items<std::uint16_t>(codes, rows))
                                               : items<std::uint32_t>(codes, rows);
    if (!codes.attr("flags").attr("aligned").cast<bool>()) throw py::type_error("codes must be aligned");
    return {data, 0, code_bytes, items<T>(dictionary), static_cast<std::size_t>(dictionary.size())};
  }
  const py::array values = as_array(given);
  if (values.ndim() != 1 || static_cast<std::size_t>(values.itemsize()) != sizeof(T) ||
      static_cast<std::size_t>(values.size()) != rows) {
    throw py::type_error("expected " + std::to_string(rows) + " rows of " + name);
  }
  return {values.data(), values.strides(0)};
}
}  // namespace detail

// The caller keeps `ticks` alive, and its columns unchanged.
inline Batch batch_of(const py::handle& ticks) {
  using detail::column_of;
  const auto rows = ticks.attr("rows").cast<std::size_t>();
  const py::dict columns = ticks.attr("columns");
  return {rows,
          column_of<Time>(columns, "time", rows),
          column_of<Price>(columns, "price_e6", rows),
          column_of<Size>(columns, "size_e6", rows),
          column_of<TradeId>(columns, "id", rows),
          column_of<TradeId>(columns, "new_id", rows),
          column_of<Symbol>(columns, "symbol", rows),
          column_of<Conditions>(columns, "conditions", rows),
          column_of<char>(columns, "exchange", rows),
          column_of<char>(columns, "facility", rows),
          column_of<Action>(columns, "action", rows),
          column_of<char>(columns, "tape", rows)};
}

inline std::vector<Batch> batches_of(const py::list& many) {
  std::vector<Batch> batches;
  for (const py::handle ticks : many) batches.push_back(batch_of(ticks));
  return batches;
}

// Raises the error that `ticks` makes of a refusal, if there is one.
inline void raise_refusal(const Refusal& refusal, const py::handle& ticks) {
  constexpr const char* kColumns[] = {"",         "time",   "price_e6",   "size_e6",  "symbol",
                                      "exchange", "action", "conditions", "facility", "tape"};
  if (refusal.fault != Fault::none)
    refuse(ticks.attr("refusal")(refusal.row, kColumns[static_cast<int>(refusal.fault)]));
}

}  // namespace pyocp::bindings

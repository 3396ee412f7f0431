// pyocp._kernel.Parser: a table's layout, and the NumPy columns that its rows are read into.
#pragma once

#include <cstddef>
#include <pyocp/text/instruction_sets.hpp>
#include <pyocp/text/layout.hpp>
#include <pyocp/text/output.hpp>

#include "binding.hpp"

namespace pyocp::bindings {

// Several threads may use one at once. parser.cpp defines its methods.
class TableParser {
 public:
  // `table` is a pyocp.readers.layout.Layout.
  TableParser(const py::handle& table, bool read_ids, const py::bytes& zone, const py::bytes& eastern,
              const py::str& instruction_set);

  // Parses chunk[begin:end] until it ends, a line is bad, or `capacity` rows are done.
  py::dict parse(const py::handle& chunk, std::size_t begin, std::size_t end, std::size_t capacity) const;

  // Makes a column for each field that the layout gives, and points `out` at them.
  py::dict new_columns(text::Output& out, std::size_t capacity) const;

  // What Python is told of a reading that stopped at `end`.
  py::dict parsed(const py::dict& columns, const text::Outcome& outcome, std::size_t end) const;

  const text::Layout& layout() const noexcept { return layout_; }

 private:
  text::Layout layout_;
  text::InstructionSet instruction_set_;
  py::bytes zone_, eastern_;  // The layout points into these.
};

}  // namespace pyocp::bindings

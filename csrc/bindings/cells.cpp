// Binds single cells: Python values written as text, and text read as the parser reads it.
#include <cstdint>
#include <pyocp/text/cells.hpp>
#include <string>
#include <string_view>
#include <utility>

#include "binding.hpp"
#include "calls.hpp"
#include "python_cell.hpp"
#include "text_names.hpp"

namespace pyocp::bindings {

namespace {
// The line that the parser reads for a record, which is any mapping. A field that it lacks is an empty cell.
py::bytes line_of(const py::handle& record, const py::iterable& fields) {
  std::string line;
  const py::object get = record.attr("get");
  for (const py::handle field : fields) {
    write_cell(get(field).ptr(), line);
    line += cell_text::kDelimiter;
  }
  if (!line.empty()) line.back() = '\n';
  return line;
}

// The distinct values of a sequence, and for each item the index of its value.
py::tuple factorize(const py::sequence& values) {
  const py::tuple all(values);
  py::array_t<std::uint32_t> codes(static_cast<py::ssize_t>(all.size()));
  std::uint32_t* code = codes.mutable_data();
  const py::dict indexes;
  py::int_ next(0);
  for (const py::handle value : all) {
    PyObject* const index = PyDict_SetDefault(indexes.ptr(), value.ptr(), next.ptr());
    if (index == nullptr) throw py::error_already_set();
    *code++ = static_cast<std::uint32_t>(PyLong_AsLong(index));
    next = py::int_(indexes.size());
  }
  return py::make_tuple(codes, py::list(indexes.attr("keys")()));
}
}  // namespace

std::int64_t read_amount(PyObject* value, std::int64_t limit, PyObject* name, bool may_be_missing) {
  const std::string cell = cell_of(value);
  const std::string_view spelt = text::trim(cell);
  std::int64_t amount = 0;
  if (may_be_missing && text::is_null(spelt)) return amount;
  const text::Problem problem = text::parse_amount(spelt, text::DecimalMark::likely_point, 0, limit, amount);
  if (problem == text::Problem::none) return amount;
  refuse(py::module_::import("pyocp.errors")
             .attr("bad_amount")(py::handle(name), py::handle(value), name_of(problem), limit));
}

bool read_conditions(PyObject* value, Conditions& conditions) {
  return text::parse_conditions(text::trim(cell_of(value)), text::ConditionStyle::letters, {}, conditions) ==
         text::Problem::none;
}

bool read_facility(PyObject* value, char& letter) {
  return text::parse_letter(text::trim(cell_of(value)), {}, letter) == text::Problem::none;
}

// Each function that parses returns a value and its problem, if it has one.
void bind_cells(py::module_& module) {
  module.attr("FIRST_DAY") = text::kFirstDay;
  module.attr("DAY_LIMIT") = text::kDayLimit;
  module.attr("DATE_ORDERS") = tuple_of(kDateOrders);
  module.attr("DELIMITER") = py::str(&cell_text::kDelimiter, 1);
  module.def("cell_text", [](const py::handle& value) { return py::bytes(cell_of(value.ptr())); });
  module.def("line_of", &line_of);
  module.def("factorize", &factorize);
  module.def("parse_time", [](std::string_view cell, const py::handle& day, const py::bytes& eastern) {
    text::TimeStyle style;
    style.zone = style.eastern = zone_of(eastern);
    Time time = 0;
    const text::Problem problem = text::parse_time(text::trim(cell), day_of(day), style, time);
    return std::pair{time, name_of(problem)};
  });
  module.def("parse_date", [](std::string_view cell, const py::handle& orders) {
    text::Day day = 0;
    const text::Problem problem = text::parse_date(text::trim(cell), order_bits(orders), day);
    return std::pair{day, name_of(problem)};
  });
  module.def("parse_amount", [](std::string_view cell, const py::handle& mark, std::int64_t limit) {
    std::int64_t amount = 0;
    const text::Problem problem =
        text::parse_amount(text::trim(cell), named<text::DecimalMark>(kDecimalMarks, mark), 0, limit, amount);
    return std::pair{amount, name_of(problem)};
  });
  // Of a vendor's numbers, each of which has its letter at that place in `letters`.
  module.def("parse_condition_numbers", [](std::string_view cell, std::string_view letters) {
    Conditions conditions = 0;
    const text::Problem problem =
        text::parse_conditions(text::trim(cell), text::ConditionStyle::ids, letters, conditions);
    std::string found;
    for (; conditions != 0; conditions >>= 8) found += static_cast<char>(conditions & 0xff);
    return std::pair{found, name_of(problem)};
  });
  // Any text is an id of 64 bits, and a missing one is 0.
  module.def("text_id", [](std::string_view cell) {
    TradeId id = 0;
    text::parse_id(text::trim(cell), true, id);
    return id;
  });
  module.def("is_null", [](std::string_view cell) { return text::is_null(text::trim(cell)); });
}

}  // namespace pyocp::bindings

// Binds Arrow data, and its reading as ticks or as text for the parser.
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "arrow_arrays.hpp"
#include "arrow_ticks.hpp"
#include "binding.hpp"
#include "table_parser.hpp"

namespace pyocp::bindings {

namespace {
// A type as (name, format, columns). The format of a dictionary is that of its values.
py::tuple type_of(const arrow::Schema& schema, bool with_columns = true) {
  const arrow::Schema* values = &schema;
  while (values->dictionary != nullptr) values = values->dictionary;
  py::list columns;
  for (std::int64_t at = 0; with_columns && at < schema.n_children; ++at)
    columns.append(type_of(*schema.children[at], false));
  return py::make_tuple(schema.name == nullptr ? "" : schema.name, values->format, columns);
}

// Some columns of a batch, chosen one by one.
struct Columns {
  explicit Columns(const ArrowArray& of) : owner(of), batch(*owner.schema, *owner.array) {}

  ArrowArray owner;
  arrow::Batch batch;
};

py::bytes lines(const Columns& columns, std::int64_t begin, std::int64_t end) {
  std::string spelt;
  without_gil([&] { spelt = columns.batch.lines(begin, end); });
  return spelt;
}

py::array null_rows(const Columns& columns) {
  std::vector<std::int64_t> rows;
  for (std::int64_t row = 0; columns.batch.may_have_nulls() && row < columns.batch.rows(); ++row) {
    if (columns.batch.is_null(row)) rows.push_back(row);
  }
  return copied(rows, py::dtype::of<std::int64_t>());
}

// Reads ticks from columns that were selected in the order of a parser's layout. For one thread.
class Ticks {
 public:
  Ticks(const py::object& columns, const py::object& parser)
      : owners_(py::make_tuple(columns, parser)),
        batch_(columns.cast<Columns&>().batch),
        parser_(parser.cast<const TableParser&>()),
        reader_(batch_, parser_.layout()) {}

  // As Parser.parse, from a row on. It stops early, naming no problem, at a bad row.
  py::dict read(std::int64_t begin, std::size_t capacity) {
    if (begin < 0 || begin > batch_.rows()) throw py::value_error("the row is not in the batch");
    text::Output out{};
    text::Outcome outcome;
    const py::dict columns = parser_.new_columns(out, capacity);
    without_gil([&] { outcome = reader_.read(begin, out); });
    return parser_.parsed(columns, outcome, static_cast<std::size_t>(begin) + outcome.lines);
  }

  py::array amending_rows() {
    std::vector<std::int64_t> rows;
    without_gil([&] { rows = reader_.amending_rows(); });
    return copied(rows, py::dtype::of<std::int64_t>());
  }

 private:
  py::object owners_;
  const arrow::Batch& batch_;
  const TableParser& parser_;
  arrow::TickReader reader_;
};
}  // namespace

void bind_arrow(py::module_& module) {
  module.def("arrow_type", [](const py::handle& capsule) {
    return type_of(*Releasing<arrow::Schema>::from(capsule, "arrow_schema"));
  });
  final_class<ArrowArray>(module, "ArrowArray", "A column, or a batch of columns.")
      .def(py::init([](const py::handle& schema, const py::handle& array) {
        return ArrowArray{Releasing<arrow::Schema>::from(schema, "arrow_schema"),
                          Releasing<arrow::Array>::from(array, "arrow_array")};
      }))
      .def_static("of_numpy", &MadeArray::of_numpy, "format"_a, "values"_a, "valid"_a = py::none(),
                  "dictionary"_a = py::none())
      .def_static("of_values", &MadeArray::of_values)
      .def_static("of_columns", &MadeArray::of_columns)
      .def("__len__", [](const ArrowArray& self) { return self.array->length; })
      .def("type", [](const ArrowArray& self) { return type_of(*self.schema); });
  final_class<ArrowStream>(module, "ArrowStream", "The batches of a stream's capsule.")
      .def(py::init<const py::handle&>())
      .def("type", [](const ArrowStream& self) { return type_of(*self.schema()); })
      .def("next", &ArrowStream::next);
  final_class<Columns>(module, "ArrowColumns", "Some columns of a batch, chosen one by one.")
      .def(py::init<const ArrowArray&>())
      .def("select", [](Columns& self, std::int64_t column) { self.batch.select(column); })
      .def("lines", &lines)
      .def("null_rows", &null_rows);
  final_class<Ticks>(module, "ArrowTicks", "Reads ticks from chosen columns. For one thread.")
      .def(py::init<const py::object&, const py::object&>())
      .def("read", &Ticks::read)
      .def("amending_rows", &Ticks::amending_rows);
}

}  // namespace pyocp::bindings

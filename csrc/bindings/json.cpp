// Binds the native scanner of JSON.
#include <cstddef>
#include <cstdint>
#include <memory>
#include <pyocp/text/json_scanner.hpp>
#include <string>
#include <string_view>

#include "binding.hpp"
#include "cell_text.hpp"
#include "messages.hpp"

namespace pyocp::bindings {

namespace {
constexpr const char* kRules[] = {"copy",    "name",    "milliseconds",   "code",
                                  "letters", "numbers", "id_or_sequence", "id_with_terms"};

// `given` is a pyocp.readers.shapes.Shape. The result reads its objects as lines of `fields`.
json::Shape shape_of(const py::handle& given, const py::iterable& fields) {
  json::Shape shape;
  const auto number = [&](const py::handle& key) {
    return shape.keys.add(key.attr("encode")("utf-8", "surrogatepass").cast<std::string>());
  };
  const auto cell = [&](const py::handle& field) {
    json::Cell made;
    made.rule = named<json::Rule>(kRules, given.attr("rules").attr("get")(field, "copy"));
    made.table = given.attr("tables").attr("get")(field, "").cast<std::string>();
    if (made.rule == json::Rule::name && made.table.size() > sizeof(Symbol))
      throw py::value_error("a default name is too long");
    for (const py::handle key : given.attr("keys").attr("get")(field, py::tuple())) made.keys.push_back(number(key));
    return made;
  };
  for (const py::handle field : fields) shape.cells.push_back(cell(field));
  shape.sequence = cell(py::str("sequence"));
  shape.exchange = cell(py::str("exchange"));
  shape.price = cell(py::str("price"));
  shape.size = cell(py::str("size"));
  shape.shared_ids = given.attr("shared_ids").cast<std::string>()[0];
  for (const py::handle key : given.attr("required")) shape.required |= std::uint64_t{1} << number(key);
  for (const py::handle key : given.attr("barred")) shape.barred |= std::uint64_t{1} << number(key);
  for (const py::handle tick : given.attr("ticks")) shape.ticks.push_back(tick.cast<std::string>());
  if (!shape.ticks.empty()) shape.tag = number(given.attr("tag"));
  return shape;
}

py::dtype item_dtype() {
  const json::Item i{};
  return Dtype(i)
      .number("offset", i.offset)
      .number("begin", i.begin)
      .number("end", i.end)
      .number("line", i.line)
      .number("number", i.number)
      .number("kind", i.kind)
      .done();
}

// If `scan(scanner)` succeeds: the lines that it wrote, the items, where it stopped, and how many line ends it passed.
template <class Scan>
py::object scanned(const json::Shape& shape, const py::bytes& data, const py::dtype& dtype, Scan scan) {
  const auto scanner = std::make_unique<json::Scanner>(shape, cell_text::kDelimiter, std::string_view(data));
  bool good = false;
  without_gil([&] { good = scan(*scanner); });
  if (!good) return py::none();
  return py::make_tuple(py::bytes(scanner->output()), copied(scanner->items(), dtype), scanner->position(),
                        scanner->line_ends());
}

// benchmarks/test_instructions.py finds it by its name.
[[gnu::noinline]] py::object scan(const json::Shape& shape, const py::bytes& data, bool is_document,
                                  const py::dtype& dtype) {
  return scanned(shape, data, dtype, [&](json::Scanner& scanner) {
    is_document ? scanner.document() : scanner.lines();
    return true;
  });
}
}  // namespace

const json::Shape* json_shape_of(PyObject* shape) { return &py::handle(shape).cast<const json::Shape&>(); }

void bind_json(py::module_& module) {
  const py::dtype dtype = item_dtype();
  module.attr("JSON_ITEM_DTYPE") = dtype;
  final_class<json::Shape>(module, "JsonShape",
                           "Reads the objects of one shape as lines. Several threads may use it at once.")
      .def(py::init(&shape_of))
      .def("scan", [dtype](const json::Shape& shape, const py::bytes& data,
                           bool is_document) { return scan(shape, data, is_document, dtype); })
      // It gives None unless a list of plain objects starts at `begin`.
      .def("scan_list", [dtype](const json::Shape& shape, const py::bytes& data, std::size_t begin) {
        return scanned(shape, data, dtype, [&](json::Scanner& scanner) { return scanner.list(begin); });
      });
}

}  // namespace pyocp::bindings

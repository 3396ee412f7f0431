// Binds the reader of delimited text.
#include <pybind11/gil_safe_call_once.h>

#include <cstddef>
#include <iterator>
#include <pyocp/text/parser.hpp>
#include <string>
#include <string_view>

#include "binding.hpp"
#include "table_parser.hpp"
#include "text_names.hpp"

namespace pyocp::bindings {

namespace {
constexpr const char* kFields[] = {
    "date",       "time",     "symbol",   "suffix",       "action",   "price",      "size",     "whole_size",
    "conditions", "exchange", "facility", "id",           "new_id",   "correction", "sequence", "source",
    "tape",       "bid",      "bid_size", "ask",          "ask_size", "own_bid",    "own_ask",  "quote_condition",
    "indicator",  "luld",     "status",   "unread_action"};
static_assert(std::size(kFields) == text::kFields);
constexpr const char* kInstructionSets[] = {"portable", "sse2", "avx2"};
constexpr const char* kTimeDigits[] = {"epoch", "packed_clock", "milliseconds"};
constexpr const char* kConditionStyles[] = {"letters", "one_letter", "ids", "hex_mask"};
constexpr const char* kQuoteKinds[] = {"nbbo", "appended", "venue", "sides"};

// They are made once, since a short table costs less to read than these do to make.
struct Dtypes {
  py::dtype int64{"i8"}, uint64{"u8"}, byte{"u1"}, letter{"S1"}, conditions{"S4"}, symbol{"S16"}, coded_row;

  Dtypes() {
    const text::CodedRow c{};
    const py::dtype tick = py::module_::import("pyocp._kernel").attr("TICK_DTYPE");
    coded_row = Dtype(c)
                    .field("tick", &c.tick, tick)
                    .number("sequence", c.sequence)
                    .field("row", &c.row, py::dtype::of<py::ssize_t>())
                    .number("code", c.code)
                    .done();
  }
};

const Dtypes& dtypes() {
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<Dtypes> stored;
  return stored.call_once_and_store_result([] { return Dtypes(); }).get_stored();
}

text::Names names_of(const py::handle& letters) {
  text::Names names;
  for (const auto [name, letter] : py::dict(py::reinterpret_borrow<py::object>(letters))) {
    names.emplace_back(name.attr("upper")().cast<std::string>(), letter.cast<std::string>()[0]);
  }
  return names;
}

text::Codes codes_of(const py::handle& table, const char* field) {
  text::Codes codes;
  for (const auto [code, meaning] : py::dict(table.attr("codes").attr("get")(field, py::dict()))) {
    codes.emplace(code.cast<std::string>(), meaning.cast<std::string>());
  }
  return codes;
}

// The first code in a cell of conditions that the parser's table of codes lacks.
py::bytes lacking_condition(const TableParser& parser, std::string_view cell) {
  return text::each_meaning(text::trim(cell), parser.layout().condition_codes, [](std::string_view) {});
}

int exponent_of(const py::handle& number) {
  const int exponent = number.cast<int>();
  if (exponent < -6 || exponent > 0) throw py::value_error("an exponent is out of range");
  return exponent;
}
}  // namespace

TableParser::TableParser(const py::handle& table, bool read_ids, const py::bytes& zone, const py::bytes& eastern,
                         const py::str& instruction_set)
    : instruction_set_(named<text::InstructionSet>(kInstructionSets, instruction_set)), zone_(zone), eastern_(eastern) {
  if (!text::supported(instruction_set_)) throw py::value_error("this processor lacks that instruction set");
  const py::object format = table.attr("format");
  layout_.delimiter = table.attr("delimiter").cast<char>();
  layout_.cells = table.attr("cells").cast<std::size_t>();
  layout_.columns.fill(-1);
  for (const auto [field, column] : py::dict(table.attr("columns"))) {
    if (column.cast<std::size_t>() >= layout_.cells) throw py::value_error("a column lies outside the line");
    layout_.columns[named<std::size_t>(kFields, field)] = column.cast<int>();
  }
  layout_.day = day_of(table.attr("day_number"));
  if (layout_.column(text::Field::symbol) < 0) layout_.symbol = symbol_of(table.attr("symbol"));
  layout_.time_style.zone = zone_of(zone_);
  layout_.time_style.eastern = zone_of(eastern_);
  layout_.time_style.date_orders = order_bits(table.attr("date_orders"));
  layout_.time_style.digits = named<text::Digits>(kTimeDigits, format.attr("time_digits"));
  layout_.decimal_mark = named<text::DecimalMark>(kDecimalMarks, table.attr("decimal_mark"));
  layout_.price_exponent = exponent_of(table.attr("price_exponent"));
  layout_.size_exponent = exponent_of(table.attr("size_exponent"));
  layout_.condition_style = named<text::ConditionStyle>(kConditionStyles, format.attr("condition_style"));
  layout_.condition_letters = format.attr("condition_letters").cast<std::string>();
  layout_.exchange_names = names_of(format.attr("exchanges"));
  layout_.facility_names = names_of(format.attr("facilities"));
  layout_.condition_codes = codes_of(table, "conditions");
  layout_.exchange_codes = codes_of(table, "exchange");
  layout_.action_codes = codes_of(table, "action");
  layout_.starts_on_eve = table.attr("starts_on_eve").cast<bool>();
  layout_.text_ids = format.attr("text_ids").cast<bool>();
  layout_.quotes = py::bool_(format.attr("quotes"));
  layout_.read_ids = read_ids || layout_.quotes;
  for (const py::handle span : table.attr("id_spans")) layout_.id_spans.push_back(span.cast<std::pair<Time, Time>>());
  if (layout_.quotes) layout_.quote_kind = named<QuoteKind>(kQuoteKinds, format.attr("quotes"));
}

py::dict TableParser::parse(const py::handle& chunk, std::size_t begin, std::size_t end, std::size_t capacity) const {
  const LentBytes lent(chunk);
  const std::string_view all = lent.text();
  if (!(begin < end && end <= all.size() && all.size() - end >= text::kPadding && all[end - 1] == '\n')) {
    throw py::value_error("expected whole lines, and padding after them");
  }
  text::Output out{};
  text::Outcome outcome;
  const py::dict columns = new_columns(out, capacity);
  without_gil([&] { outcome = text::parse_lines(instruction_set_, layout_, out, &all[begin], end - begin); });
  return parsed(columns, outcome, begin + outcome.bytes);
}

py::dict TableParser::new_columns(text::Output& out, std::size_t capacity) const {
  const Dtypes& of = dtypes();
  py::dict columns;
  const auto add = [&]<class T>(const char* name, T*& values, const py::dtype& dtype) {
    py::array column = new_array(dtype, capacity);
    values = static_cast<T*>(column.mutable_data());
    columns[name] = column;
  };
  out.capacity = capacity;
  add("time", out.time, of.int64);
  add("symbol", out.symbol, of.symbol);
  add("exchange", out.exchange, of.letter);
  add("tape", out.tape, of.letter);
  if (layout_.quotes) {
    add("bid_e6", out.quotes.bid, of.int64);
    add("ask_e6", out.quotes.ask, of.int64);
    add("sequence", out.quotes.sequence, of.uint64);
    add("kind", out.quotes.kind, of.byte);
    return columns;
  }
  add("price_e6", out.price, of.int64);
  add("size_e6", out.size, of.int64);
  add("conditions", out.conditions, of.conditions);
  add("facility", out.facility, of.letter);
  add("id", out.id, of.uint64);
  if (layout_.column(text::Field::new_id) >= 0 && layout_.read_ids) add("new_id", out.new_id, of.uint64);
  if (layout_.column(text::Field::action) >= 0) add("action", out.action, of.byte);
  return columns;
}

py::dict TableParser::parsed(const py::dict& columns, const text::Outcome& outcome, std::size_t end) const {
  const py::slice filled(0, static_cast<py::ssize_t>(outcome.rows), 1);
  py::dict kept;
  for (const auto [name, values] : columns) kept[name] = values[filled];
  return py::dict("columns"_a = kept, "rows"_a = outcome.rows, "lines"_a = outcome.lines, "end"_a = end,
                  "span"_a = py::make_tuple(outcome.earliest, outcome.latest),
                  "coded_rows"_a = copied(outcome.coded_rows, dtypes().coded_row),
                  "problem"_a = name_of(outcome.problem), "column"_a = outcome.column,
                  "has_unread_cancels"_a = outcome.has_unread_cancels);
}

void bind_parser(py::module_& module) {
  module.attr("PADDING") = text::kPadding;
  module.attr("MAX_LINE") = text::Separators::kMaxBytes;
  module.attr("FIELDS") = tuple_of(Names(kFields).first(static_cast<std::size_t>(text::Field::bid)));
  py::list supported;
  for (const text::InstructionSet set :
       {text::InstructionSet::portable, text::InstructionSet::sse2, text::InstructionSet::avx2}) {
    if (text::supported(set)) supported.append(kInstructionSets[static_cast<int>(set)]);
  }
  module.attr("INSTRUCTION_SETS") = py::tuple(supported);
  final_class<TableParser>(module, "Parser", "Parses lines of one layout. Several threads may use it at once.")
      .def(py::init<const py::handle&, bool, const py::bytes&, const py::bytes&, const py::str&>(), "layout"_a,
           py::kw_only(), "read_ids"_a, "zone"_a, "eastern"_a, "instruction_set"_a)
      .def("parse", &TableParser::parse)
      .def("lacking_condition", &lacking_condition);
}

}  // namespace pyocp::bindings

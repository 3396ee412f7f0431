// Fuzzes the scanner of JSON, with shapes that have every rule. Each item that it writes must have one whole line,
// which is the same when that object is scanned alone.
#include <cstdlib>
#include <memory>
#include <pyocp/text/json_scanner.hpp>
#include <pyocp/text/utc_time.hpp>
#include <string>
#include <vector>

namespace {

using namespace pyocp;
using namespace pyocp::json;

constexpr char kDelimiter = '\x1f';

void require(bool holds) {
  if (!holds) std::abort();
}

Shape shape_of(const char* tag, std::vector<std::string> ticks, Rule time, Rule exchange, Rule conditions, Rule id) {
  Shape shape;
  const auto cell = [&](Rule rule, std::vector<const char*> keys, const char* table = "") {
    Cell made{rule, {}, table};
    for (const char* key : keys) made.keys.push_back(shape.keys.add(key));
    return shape.cells.emplace_back(made);
  };
  cell(time, {"t"});
  cell(Rule::name, {"ticker", "S"}, tag == nullptr ? "SIXTEEN_LETTERS_" : "");
  cell(Rule::copy, {});
  cell(conditions, {"c"}, "  W  G C6X4 TUFMQ?");
  cell(id, {"i"});
  shape.price = cell(Rule::copy, {"p"});
  shape.size = cell(Rule::copy, {"ds", "s"});
  shape.exchange = cell(exchange, {"x"}, " ABCD?IJKMNP");
  shape.sequence = cell(Rule::copy, {"q"});
  shape.shared_ids = 'D';
  shape.barred = std::uint64_t{1} << shape.keys.add("sip_timestamp");
  if (tag != nullptr) {
    shape.tag = shape.keys.add(tag);
    shape.ticks = ticks;
    shape.required = std::uint64_t{1} << shape.keys.add("p");
  }
  return shape;
}

// With nothing after its NUL, so that a read past that is caught.
struct Exact {
  explicit Exact(std::string_view text) : bytes(new char[text.size() + 1]{}), view(bytes.get(), text.size()) {
    std::ranges::copy(text, bytes.get());
  }
  std::unique_ptr<char[]> bytes;
  std::string_view view;
};

void check(const Shape& shape, const Scanner& scanner, std::string_view json) {
  std::size_t offset = 0, done = 0;
  for (const Item& item : scanner.items()) {
    require(item.offset == offset && done <= item.begin && item.begin < item.end && item.end <= json.size());
    done = item.end;
    if (item.kind != Item::Kind::written) continue;
    const Exact object(json.substr(item.begin, item.end - item.begin));
    Scanner alone(shape, kDelimiter, object.view);
    alone.document();
    const std::string_view line = alone.output();
    require(scanner.output().substr(offset).starts_with(line) && line.find('\n') + 1 == line.size());
    require(static_cast<std::size_t>(std::ranges::count(line, kDelimiter)) + 1 == shape.cells.size());
    require(line.find('"') == line.npos);
    offset += line.size();
  }
  require(offset == scanner.output().size() && scanner.position() <= json.size());
}

void check_time(std::string_view spelt) {
  static const std::vector<std::int8_t> offsets(text::kDayLimit - text::kFirstDay, -20);
  Time quick = 0, careful = 0;
  if (!text::quick_utc_time(spelt, quick)) return;
  const text::TimeStyle style{{offsets.data()}, {offsets.data()}};
  require(text::parse_time(spelt, text::kNoDay, style, careful) == text::Problem::none && quick == careful);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const Shape shapes[] = {
      shape_of("ev", {"T"}, Rule::milliseconds, Rule::code, Rule::numbers, Rule::id_or_sequence),
      shape_of("T", {"t", "x", "c"}, Rule::copy, Rule::copy, Rule::letters, Rule::id_with_terms),
      shape_of(nullptr, {}, Rule::copy, Rule::copy, Rule::copy, Rule::copy)};
  const Exact json({reinterpret_cast<const char*>(data), size});
  for (const Shape& shape : shapes) {
    Scanner lines(shape, kDelimiter, json.view), document(shape, kDelimiter, json.view),
        list(shape, kDelimiter, json.view);
    lines.lines();
    check(shape, lines, json.view);
    require(lines.line_ends() == static_cast<std::size_t>(std::ranges::count(json.view, '\n')));
    document.document();
    check(shape, document, json.view);
    if (list.list(0)) check(shape, list, json.view);
  }
  check_time(json.view);
  return 0;
}

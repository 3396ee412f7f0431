// Fuzzes the text reader. Every instruction set must read the same ticks or quotes, and the kernel must take them all.
// The first line of an input chooses the layout, and the rest is text.
#include <cstdlib>
#include <pyocp/batches/ingest.hpp>
#include <pyocp/quotes/quote_sieve.hpp>
#include <pyocp/text/parser.hpp>
#include <string>
#include <vector>

namespace {

using namespace pyocp;
using namespace pyocp::text;

constexpr std::size_t kOptions = 8;
constexpr Day kToday = 20'805;

constexpr Time at_hour(int hour) { return kToday * kDay + (hour + 5) * 3600 * kSecond; }
constexpr Session kSession{at_hour(-3), at_hour(9), at_hour(15), at_hour(16), at_hour(21)};

void require(bool holds) {
  if (!holds) std::abort();
}

// One byte for each option, then one for each cell: a for the first Field, and so on.
Layout layout_of(std::string_view line) {
  static const std::vector<std::int8_t> offsets(kDayLimit - kFirstDay, -20);
  const auto option = [&](std::size_t i, unsigned choices) { return static_cast<unsigned char>(line[i]) % choices; };
  Layout layout;
  layout.delimiter = ",|;\t"[option(0, 4)];
  layout.day = option(1, 8) == 7 ? kNoDay : kToday;
  layout.time_style = {{offsets.data()}, {offsets.data()}, 7 - option(2, 4), static_cast<Digits>(option(3, 3))};
  layout.decimal_mark = static_cast<DecimalMark>(option(4, 4));
  layout.price_exponent = layout.size_exponent = -2 * static_cast<int>(option(5, 4));
  layout.condition_style = static_cast<ConditionStyle>(option(6, 4));
  layout.condition_letters = " CW?FI6MTZ4L";
  layout.exchange_names = layout.facility_names = {{"4", 'D'}, {"NYSE", 'N'}};
  layout.starts_on_eve = option(2, 8) >= 4;
  if (option(5, 8) >= 4) {
    layout.condition_codes = {{"0", ""}, {"12", "T"}, {"37", "I"}, {"A B", "6X"}, {"F", "F4"}};
    layout.exchange_codes = {{"4", "D"}, {"N", "P"}, {"", "Q"}, {"62", "OTC"}};
    layout.action_codes = {{"trade", "trade"}, {"X", "bust"}, {"C", "correct"}};
  }
  layout.read_ids = option(7, 2) == 0;
  layout.text_ids = option(7, 4) >= 2;
  layout.symbol = Symbol::of("XYZ");
  layout.cells = line.size() - kOptions;
  layout.columns.fill(-1);
  for (std::size_t cell = 0; cell < layout.cells; ++cell) {
    const auto field = static_cast<std::size_t>(line[kOptions + cell] - 'a');
    if (field < kFields) layout.columns[field] = static_cast<int>(cell);
  }
  layout.quotes = layout.column(Field::bid) >= 0 && layout.column(Field::action) < 0;
  layout.quote_kind = static_cast<QuoteKind>(option(6, 4));
  return layout;
}

// As the Python reader does it, going on past each bad line. A bad line's place and problem end up in `stops`.
std::vector<Tick> read(InstructionSet set, const Layout& layout, const std::vector<char>& text, std::string& stops) {
  constexpr std::size_t kRows = 50;
  std::vector<Time> time(kRows), price(kRows), size(kRows);
  std::vector<TradeId> id(kRows), new_id(kRows);
  std::vector<Symbol> symbol(kRows);
  std::vector<Conditions> conditions(kRows);
  std::vector<char> exchange(kRows), facility(kRows), tape(kRows);
  std::vector<Action> action(kRows);
  std::vector<QuoteKind> kind(kRows);
  // A quote's own fields are compared as a tick's.
  const Output output{kRows,
                      time.data(),
                      price.data(),
                      size.data(),
                      id.data(),
                      new_id.data(),
                      symbol.data(),
                      conditions.data(),
                      exchange.data(),
                      facility.data(),
                      action.data(),
                      tape.data(),
                      {price.data(), size.data(), id.data(), kind.data()}};
  std::vector<Tick> ticks;
  QuoteSieve sieve(kSession, 3600 * kSecond);
  for (std::size_t at = 0, end = text.size() - kPadding; at < end;) {
    const Outcome done = parse_lines(set, layout, output, text.data() + at, end - at);
    require(done.rows <= kRows && (done.bytes > 0 || done.problem != Problem::none) && done.bytes <= end - at);
    for (std::size_t i = 0; i < done.rows; ++i) {
      require(done.earliest <= time[i] && time[i] <= done.latest);
      ticks.push_back({time[i], price[i], size[i], id[i], new_id[i], symbol[i], conditions[i], exchange[i], facility[i],
                       action[i], tape[i]});
    }
    if (layout.quotes) {
      sieve.sift({done.rows, time.data(), price.data(), size.data(), symbol.data(), id.data(), exchange.data(),
                  tape.data(), kind.data()});
      for (std::size_t i = 0; i < done.rows; ++i) stops += static_cast<char>(kind[i]);
    }
    for (const CodedRow& coded : done.coded_rows) require(coded.is_record() || time[coded.row] == coded.tick.time);
    at += done.bytes;
    if (done.problem == Problem::none) continue;
    stops += std::to_string(at) + static_cast<char>(done.problem);
    while (text[at++] != '\n') continue;
  }
  return ticks;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::string_view input(data, size);
  const std::size_t first = input.find('\n');
  if (first == input.npos || first <= kOptions || first > 40) return 0;
  const Layout layout = layout_of(input.substr(0, first));
  if (layout.column(Field::time) < 0 || layout.column(Field::exchange) < 0) return 0;
  std::vector<char> text(size - first + kPadding, '\n');  // no longer, so that the sanitizer sees any read past it
  std::copy(data + first + 1, data + size, text.begin());

  std::string stops;
  const std::vector<Tick> ticks = read(InstructionSet::portable, layout, text, stops);
  for (const InstructionSet set : {InstructionSet::sse2, InstructionSet::avx2}) {
    if (!supported(set)) continue;
    std::string other_stops;
    const std::vector<Tick> other = read(set, layout, text, other_stops);
    require(stops == other_stops && ticks.size() == other.size());
    require(ticks.empty() || std::memcmp(ticks.data(), other.data(), ticks.size() * sizeof(Tick)) == 0);
  }
  for (const Tick& tick : ticks) require(standard_symbol(tick.symbol) == tick.symbol);
  if (ticks.empty()) return 0;
  const auto book = std::make_unique<Book>(kSession, layout.text_ids);
  require(!ingest(*book, Batch::of(ticks)));
  return 0;
}

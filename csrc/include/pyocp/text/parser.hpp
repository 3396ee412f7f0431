// Turns whole lines of delimited text into columns of ticks or of quotes.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "../market/exchanges.hpp"
#include "../tick.hpp"
#include "amounts.hpp"
#include "cells.hpp"
#include "layout.hpp"
#include "memo.hpp"
#include "numbers.hpp"
#include "quote_cells.hpp"
#include "scan.hpp"
#include "time_memo.hpp"
#include "times.hpp"

namespace pyocp::text {

// Where the ticks go. Every field is written, except `new_id` and `action` where the layout has none.
struct Output {
  std::size_t capacity;
  Time* time;
  Price* price;
  Size* size;
  TradeId *id, *new_id;
  Symbol* symbol;
  Conditions* conditions;
  char *exchange, *facility;
  Action* action;
  char* tape;
  QuoteOutput quotes{};
};

// A row whose correction indicator is not 00. From 10 on it records an amendment, and is no tick.
struct CodedRow {
  Tick tick;
  std::uint64_t sequence;
  std::size_t row;  // in the output, if it is there
  int code;

  bool is_record() const noexcept { return code >= 10; }
};

// Parsing stops at the end of the text, before a bad line, or when the output is full.
struct Outcome {
  std::size_t rows = 0, lines = 0, bytes = 0;
  Problem problem = Problem::none;
  int column = -1;  // of the bad cell; -1 if the line as a whole is bad
  Time earliest = kTimeLimit, latest = 0;
  std::vector<CodedRow> coded_rows;

  // Widens the span of times. They are mostly in order, and that can be seen several at a time.
  void cover(std::span<const Time> times) noexcept {
    if (times.empty()) return;
    Time steps = 0, low = std::min(earliest, times.front()), high = std::max(latest, times.back());
#pragma GCC unroll 4
    for (std::size_t i = 1; i < times.size(); ++i) steps |= times[i] - times[i - 1];
    if (steps < 0) {
      for (const Time time : times) low = std::min(low, time), high = std::max(high, time);
    }
    earliest = low;
    latest = high;
  }
};

namespace detail {

// Works down one column at a time, over as many lines as fit in the L1 cache.
template <class Isa>
class Parser {
 public:
  Parser(const Layout& layout, const Output& output) noexcept : layout_(layout), out_(output) {}

  Outcome run(const char* text, std::size_t size) {
    while (done_.bytes < size && done_.problem == Problem::none && done_.rows < out_.capacity) {
      text_ = text + done_.bytes;
      for (const std::size_t most : {kUsualBytes, Separators::kMaxBytes}) {
        const std::size_t bytes = std::min(size - done_.bytes, most);
        Isa::apart([&] { found_.template scan<Isa>(text_, bytes, layout_.delimiter); });
        if (found_.line_count != 0) break;
      }
      const std::size_t lines = find_rows();
      parse_rows();
      const std::size_t taken = done_.column < 0 ? lines : lines_[rows_];
      done_.rows += rows_ - drop_records();
      done_.lines += taken;
      done_.bytes += line_start(taken);
    }
    return std::move(done_);
  }

 private:
  static constexpr std::size_t kMaxRows = 1024;
  static constexpr std::size_t kUsualBytes = 12 * 1024;  // which leaves the cache room for separators and output
  friend class QuoteCells<kMaxRows>;

  std::size_t line_start(std::size_t line) const noexcept {
    return line == 0 ? 0 : found_.cell_starts[found_.line_ends[line - 1] + 1];
  }

  [[gnu::noinline]] bool is_blank(std::size_t start, std::size_t length) const noexcept {
    return std::all_of(text_ + start, text_ + start + length, [&](char c) {
      return c == layout_.delimiter || c == ' ' || c == '\t' || c == '\r' || c == '\n';
    });
  }

  // Lists the lines that hold a row, and returns how many lines that covers.
  std::size_t find_rows() noexcept {
    const std::size_t room = std::min(kMaxRows, out_.capacity - done_.rows);
    std::size_t line = 0, rows = 0;
    for (std::size_t first = 0; line < found_.line_count && rows < room; first = found_.line_ends[line++] + 1u) {
      const std::size_t last = found_.line_ends[line];
      const std::size_t start = found_.cell_starts[first], length = found_.cell_starts[last + 1] - start;
      if (last + 1 - first == layout_.cells && (length > layout_.cells + 1 || !is_blank(start, length))) [[likely]] {
        first_cells_[rows] = static_cast<std::uint16_t>(first);
        lines_[rows++] = static_cast<std::uint16_t>(line);
      } else if (!is_blank(start, length)) {
        done_.problem = Problem::cell_count;
        break;
      }
    }
    if (found_.line_count == 0)
      done_.problem = found_.unclosed_quote ? Problem::unclosed_quote : Problem::line_too_long;
    rows_ = rows;
    return line;
  }

  std::string_view cell(std::size_t row, int column) const noexcept {
    const std::uint16_t* starts = found_.cell_starts + column + first_cells_[row];
    return {text_ + starts[0], std::size_t{starts[1]} - starts[0] - 1};
  }

  std::string_view trimmed(std::size_t row, Field field) const noexcept {
    return layout_.column(field) < 0 ? std::string_view{} : trim(cell(row, layout_.column(field)));
  }

  // Rows from this one on are left for the caller, so the earliest bad line is the one reported.
  void refuse(std::size_t row, Field field, Problem problem) noexcept {
    rows_ = row;
    done_.problem = problem;
    done_.column = layout_.column(field);
  }

  // `quick(at, length, value)` takes the usual spelling, and `careful(row, text, value)` all others.
  template <class T, class Quick, class Careful>
  void parse(Field field, T* __restrict values, Quick quick, Careful careful) {
    const int column = layout_.column(field);
    const std::size_t rows = rows_;
    if (column < 0) {
      if (values != nullptr) std::fill_n(values, rows, T{});
      return;
    }
    for (std::size_t row = 0; (row = run_quick(column, row, values, quick)) < rows; ++row) {
      if (const Problem problem = careful(row, trim(cell(row, column)), values[row]); problem != Problem::none) {
        return refuse(row, field, problem);
      }
    }
  }

  // The same for a column with few distinct cells, which are parsed carefully once each.
  template <class T, class Memory, class Quick, class Careful>
  void parse_few(Field field, T* values, Memory& memo, Quick quick, Careful careful) {
    parse(
        field, values,
        [&memo, quick](const char* text, std::size_t length, T& value) {
          return quick(text, length, value) || memo.recall(text, length, value);
        },
        [&](std::size_t row, std::string_view text, T& value) {
          const Problem problem = careful(text, value);
          if (problem == Problem::none) memo.remember(cell(row, layout_.column(field)), value);
          return problem;
        });
  }

  // Returns the first row that `quick` does not take. Nothing else is in the loop, so nothing spills.
  template <class T, class Quick>
  std::size_t run_quick(int column, std::size_t row, T* __restrict values, Quick quick) const noexcept {
    return Isa::apart([=, text = text_, rows = rows_, starts = found_.cell_starts + column,
                       first_cells = +first_cells_]() mutable noexcept {
      for (; row < rows; ++row) {
        const std::size_t start = starts[first_cells[row]], next = starts[first_cells[row] + 1];
        if (!quick(text + start, next - start - 1, values[row])) [[unlikely]] {
          break;
        }
      }
      return row;
    });
  }

  template <class T>
  T* at(T* column) const noexcept {
    return column == nullptr ? nullptr : column + done_.rows;
  }
  bool has(Field field) const noexcept { return layout_.column(field) >= 0; }
  bool is_bust(std::size_t row) const noexcept { return has(Field::action) && at(out_.action)[row] == Action::bust; }

  void parse_rows() {
    parse_times();
    parse_symbols();
    layout_.quotes ? quotes_.read(*this, layout_, out_.quotes.from(done_.rows), at(out_.exchange), at(out_.tape))
                   : parse_terms();
    Isa::apart([&] { done_.cover({at(out_.time), rows_}); });
  }

  void parse_terms() {
    parse(
        Field::action, at(out_.action),
        [](const char* text, std::size_t length, Action& action) {
          action = Action::trade;
          return length == 0 || (length == 5 && std::memcmp(text, "trade", 5) == 0);
        },
        [](std::size_t, std::string_view text, Action& action) { return parse_action(text, action); });
    parse_amounts(Field::price, at(out_.price), layout_.price_exponent, kPriceLimit);
    parse_amounts(Field::size, at(out_.size), layout_.size_exponent, kSizeLimit);
    parse_letters();
    parse_ids();
    if (has(Field::correction)) parse_corrections();
  }

  // The next five are for QuoteCells.
  std::size_t rows() const noexcept { return rows_; }

  void side(Field field, std::int64_t* values, int exponent, std::int64_t limit, std::int64_t if_null) {
    parse_amounts(field, values, exponent, limit, if_null);
  }

  void sequences(std::uint64_t* numbers) {
    parse(
        Field::sequence, numbers,
        [](const char* text, std::size_t length, std::uint64_t& number) {
          number = 0;
          return length == 0 || quick_long_digits(text, length, number);
        },
        [](std::size_t, std::string_view text, std::uint64_t& number) {
          const Problem problem = parse_id(text, false, number);
          return problem == Problem::empty ? Problem::none : problem;
        });
  }

  void codes(Field field, char* letters) {
    parse_few(
        field, letters, codes_,
        [](const char* text, std::size_t length, char& code) {
          code = kUsualCodes[std::min<std::size_t>(length, 2)][static_cast<unsigned char>(*text)];
          return code != '?';
        },
        parse_code);
  }

  void exchanges(char* letters) {
    parse_few(
        Field::exchange, letters, exchanges_,
        [](const char* text, std::size_t length, char& letter) {
          return valid_exchange(letter = *text) && length == 1;  // a vendor's numbers vary in length at random
        },
        [&](std::string_view text, char& letter) { return parse_exchange(text, layout_.exchange_names, letter); });
  }

  void parse_times() {
    std::string_view known_text;
    Day known_day = kNoDay;
    parse(
        Field::date, has(Field::date) ? days_ : nullptr,
        [&](const char* text, std::size_t length, Day& day) {
          day = known_day;
          return known_day != kNoDay && length == known_text.size() && quick_equal(text, known_text.data(), length);
        },
        [&](std::size_t row, std::string_view text, Day& day) {
          const Problem problem = parse_date(text, layout_.time_style.date_orders, day);
          known_text = cell(row, layout_.column(Field::date));
          known_day = day;
          return problem;
        });

    const bool packed = layout_.time_style.digits == Digits::packed_clock && !has(Field::date) && layout_.day != kNoDay;
    const std::size_t packed_length = packed ? 15 : Separators::kMaxBytes;
    const Time midnight = packed ? layout_.time_style.zone.midnight(layout_.day) : 0;
    Time* const times = at(out_.time);
    const Day* const days = has(Field::date) ? days_ : nullptr;
    const auto day_of = [=, day = layout_.day](const Time& time) {
      return days != nullptr ? days[&time - times] : day;
    };
    const auto careful = [&](std::size_t row, std::string_view text, Time& time) {
      const Problem problem = parse_time(text, day_of(time), layout_.time_style, time);
      if (problem == Problem::none) times_.remember(cell(row, layout_.column(Field::time)), day_of(time), time);
      return problem;
    };
    if (rows_ != 0 && trimmed(0, Field::time).find(':') != std::string_view::npos) {
      const auto recall = [=, &memo = times_](const char* text, std::size_t length, Time& time) {
        return memo.recall(text, length, day_of(time), time);
      };
      return parse(Field::time, times, recall, careful);
    }
    const auto digits = [=](const char* text, std::size_t length, Time& time) {
      if (length == packed_length) {
        if (!Isa::packed_clock(text, time)) return false;
        time += midnight;
        return true;
      }
      std::uint64_t high = 0, low = 0;
      return length == 19 && quick_digits(text, 3, high) && Isa::sixteen_digits(text + 3, low) &&
             valid_time(time = static_cast<Time>(high * kPowersOfTen[16] + low));
    };
    parse(Field::time, times, digits, careful);
  }

  void parse_symbols() {
    if (!has(Field::symbol)) {
      std::fill_n(at(out_.symbol), rows_, layout_.symbol);
      return;
    }
    parse(
        Field::symbol, at(out_.symbol),
        [](const char* text, std::size_t length, Symbol& symbol) {
          if (length - 1 > 6) return false;
          const std::uint64_t word = load_word(text) & low_bytes(length);
          symbol = {{word, 0}};
          return all_capitals(word, length);
        },
        [](std::size_t, std::string_view text, Symbol& symbol) { return parse_symbol(text, {}, symbol); });
    if (!has(Field::suffix)) return;
    parse(
        Field::suffix, at(out_.symbol), [](const char*, std::size_t length, Symbol&) { return length == 0; },
        [&](std::size_t row, std::string_view text, Symbol& symbol) {
          return parse_symbol(trimmed(row, Field::symbol), text, symbol);
        });
  }

  // A missing value is an error, unless `if_null` says what it stands for.
  void parse_amounts(Field field, std::int64_t* values, int exponent, std::int64_t limit, std::int64_t if_null = -1) {
    const DecimalMark mark = layout_.decimal_mark;
    const auto careful = [&](std::size_t row, std::string_view text, std::int64_t& value) {
      value = 0;
      if (field == Field::size && has(Field::whole_size) && is_null(text)) text = trimmed(row, Field::whole_size);
      if (!(if_null >= 0 || is_bust(row)) || !is_null(text)) return parse_amount(text, mark, exponent, limit, value);
      value = std::max<std::int64_t>(if_null, 0);
      return Problem::none;
    };
    if (exponent == 0 && (mark == DecimalMark::point || mark == DecimalMark::likely_point)) {
      return parse(
          field, values,
          [](const char* text, std::size_t length, std::int64_t& value) {
            return Isa::millionths(text, length, value);
          },
          careful);
    }
    const std::uint64_t unit = kPowersOfTen[static_cast<std::size_t>(6 + exponent)];
    parse(
        field, values,
        [unit, most = static_cast<std::uint64_t>(limit) / unit](const char* text, std::size_t length,
                                                                std::int64_t& value) {
          std::uint64_t whole = 0;
          const bool good = quick_long_digits(text, length, whole) && whole < most;
          value = static_cast<std::int64_t>(whole * unit);
          return good;
        },
        careful);
  }

  void parse_letters() {
    const auto never = [](const char*, std::size_t, auto&) { return false; };
    parse_few(Field::conditions, at(out_.conditions), conditions_, never, [&](std::string_view text, Conditions& set) {
      return parse_conditions(text, layout_.condition_style, layout_.condition_letters, set);
    });
    exchanges(at(out_.exchange));
    parse_few(Field::facility, at(out_.facility), facilities_, never,
              [&](std::string_view text, char& letter) { return parse_letter(text, layout_.facility_names, letter); });
    const bool by_source = has(Field::source);
    parse_few(
        by_source ? Field::source : Field::tape, at(out_.tape), tapes_,
        [=](const char* text, std::size_t length, char& tape) {
          tape = static_cast<char>(kOnCts + ('C' - kOnCts) * (*text == 'N'));
          return static_cast<bool>(by_source & (length == 1) & ((*text == 'N') | (*text == 'C')));
        },
        [=](std::string_view text, char& tape) { return parse_tape(text, by_source, tape); });
  }

  void parse_ids() {
    if (!layout_.read_ids) {
      std::fill_n(at(out_.id), rows_, TradeId{0});
      if (!has(Field::id)) return;
      return each_closing_print({at(out_.conditions), rows_},
                                [&](std::size_t row) { parse_id(trimmed(row, Field::id), true, at(out_.id)[row]); });
    }
    for (const Field field : {Field::id, Field::new_id}) {
      parse(
          field, at(field == Field::id ? out_.id : out_.new_id),
          [=](const char* text, std::size_t length, TradeId& id) {
            id = 0;
            return length == 0 ? field == Field::new_id : quick_long_digits(text, length, id);
          },
          [&](std::size_t row, std::string_view text, TradeId& id) {
            const Problem problem = parse_id(text, layout_.text_ids, id);
            const bool needed = field == Field::id && has(Field::action) && at(out_.action)[row] != Action::trade;
            return problem == Problem::empty && !needed ? Problem::none : problem;
          });
    }
  }

  void parse_corrections() {
    const int column = layout_.column(Field::correction);
    const auto ordinary = [](const char* text, std::size_t length, Day) {
      return length == 0 || (length <= 2 && text[0] == '0' && text[length - 1] == '0');
    };
    for (std::size_t row = 0; (row = run_quick(column, row, days_, ordinary)) < rows_; ++row) {
      std::uint8_t code = 0;
      if (const Problem problem = parse_correction(trim(cell(row, column)), code); problem != Problem::none) {
        return refuse(row, Field::correction, problem);
      }
      if (code == 0) continue;
      const std::size_t i = done_.rows + row;
      CodedRow coded{{out_.time[i], out_.price[i], out_.size[i], 0, 0, out_.symbol[i], out_.conditions[i],
                      out_.exchange[i], out_.facility[i], Action::trade, out_.tape[i]},
                     0,
                     i,
                     code};
      for (const auto& [field, value] : {std::pair{Field::id, &coded.tick.id}, {Field::sequence, &coded.sequence}}) {
        parse_id(trimmed(row, field), true, *value);  // they only pair rows, so any text will do
      }
      done_.coded_rows.push_back(coded);
    }
  }

  // Takes the newest rows' records out of the output, and returns how many there were.
  std::size_t drop_records() noexcept {
    std::size_t dropped = 0;
    for (; coded_rows_done_ < done_.coded_rows.size(); ++coded_rows_done_) {
      CodedRow& coded = done_.coded_rows[coded_rows_done_];
      coded.row -= dropped;
      if (!coded.is_record()) continue;
      const auto erase = [&, end = done_.rows + rows_ - dropped](auto*... columns) {
        ((columns != nullptr ? std::copy(columns + coded.row + 1, columns + end, columns + coded.row) : nullptr), ...);
      };
      erase(out_.time, out_.price, out_.size, out_.id, out_.new_id, out_.symbol, out_.conditions, out_.exchange,
            out_.facility, out_.action, out_.tape);
      ++dropped;
    }
    return dropped;
  }

  const Layout& layout_;
  const Output out_;
  Outcome done_;
  const char* text_ = nullptr;
  std::size_t rows_ = 0, coded_rows_done_ = 0;
  std::uint16_t first_cells_[kMaxRows], lines_[kMaxRows];
  Day days_[kMaxRows];
  Separators found_;
  Memo<Conditions, 10> conditions_;
  TimeMemo times_;
  Memo<char, 8> exchanges_, facilities_, tapes_, codes_;
  QuoteCells<kMaxRows> quotes_;
};

template <class Isa>
Outcome run(const Layout& layout, const Output& output, const char* text, std::size_t size) {
  return std::make_unique<Parser<Isa>>(layout, output)->run(text, size);
}

}  // namespace detail

// `text` ends in a newline and is followed by kPadding readable bytes. `set` must be supported().
inline Outcome parse_lines([[maybe_unused]] InstructionSet set, const Layout& layout, const Output& output,
                           const char* text, std::size_t size) {
#if defined(__x86_64__)
  if (set == InstructionSet::avx2) return detail::run<Avx2>(layout, output, text, size);
  if (set == InstructionSet::sse2) return detail::run<Sse2>(layout, output, text, size);
#endif
  return detail::run<Portable>(layout, output, text, size);
}

}  // namespace pyocp::text

// Turns whole lines of delimited text into columns of ticks or of quotes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <utility>

#include "../tick.hpp"
#include "memo.hpp"
#include "numbers.hpp"
#include "rows.hpp"
#include "scan.hpp"
#include "time_memo.hpp"
#include "usual_cells.hpp"

namespace pyocp::text {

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
      const std::size_t before = done_.rows;
      read_rows(*this, layout_, out_, done_);
      Isa::apart([&] { done_.cover({out_.time + before, done_.rows - before}); });
      const std::size_t taken = done_.column < 0 ? lines : lines_[rows_];
      done_.lines += taken;
      done_.bytes += line_start(taken);
    }
    return std::move(done_);
  }

  // The methods from here on are those of a Reader, which fields.hpp describes.
  std::size_t rows() const noexcept { return rows_; }

  std::string_view cell(std::size_t row, Field field) const noexcept {
    return trim(untrimmed(row, layout_.column(field)));
  }

  // Rows from this one on are left for the caller, so the earliest bad line is the one reported.
  void refuse(std::size_t row, Field field, Problem problem) noexcept {
    rows_ = row;
    done_.problem = problem;
    done_.column = layout_.column(field);
  }

  template <Field kField, class T, class Rule>
  void few(T* values, Rule rule) {
    const auto usual = [](const char* text, std::size_t length, T& value) {
      return usual_cell<kField>(text, length, value);
    };
    if constexpr (kField == Field::date) {
      dates(values, rule);
    } else if constexpr (kField == Field::symbol || kField == Field::action || kField == Field::correction) {
      parse(kField, values, usual, [&](std::size_t, std::string_view text, T& value) { return rule(text, value); });
    } else {
      parse_few(kField, values, memo<kField>(), usual, rule);
    }
  }

  template <Field kField, class T, class Rule>
  void coded(T* values, Rule rule) {
    const auto never = [](const char*, std::size_t, T&) { return false; };
    parse_few(kField, values, memo<kField>(), never, rule);
  }

  template <class Rule>
  void codes(Field field, char* letters, Rule rule) {
    const auto usual = [](const char* text, std::size_t length, char& code) { return usual_code(text, length, code); };
    parse_few(field, letters, codes_, usual, rule);
  }

  template <class Rule>
  void times(Time* times, const Day* days, Rule rule) {
    const bool packed = layout_.time_style.digits == Digits::packed_clock && days == nullptr && layout_.day != kNoDay;
    const std::size_t packed_length = packed ? 15 : Separators::kMaxBytes;
    const Time midnight = packed ? layout_.time_style.zone.midnight(layout_.day) : 0;
    const auto day_of = [=, day = layout_.day](const Time& time) {
      return days != nullptr ? days[&time - times] : day;
    };
    const auto careful = [&](std::size_t row, std::string_view text, Time& time) {
      const Problem problem = rule(row, text, time);
      if (problem == Problem::none) times_.remember(untrimmed(row, layout_.column(Field::time)), day_of(time), time);
      return problem;
    };
    if (rows_ != 0 && cell(0, Field::time).find(':') != std::string_view::npos) {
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

  template <class Rule>
  void amounts(Field field, std::int64_t* values, int exponent, std::int64_t limit, Rule rule) {
    const DecimalMark mark = layout_.decimal_mark;
    if (exponent == 0 && (mark == DecimalMark::point || mark == DecimalMark::likely_point)) {
      const auto decimal = [](const char* text, std::size_t length, std::int64_t& value) {
        return Isa::millionths(text, length, value);
      };
      return parse(field, values, decimal, rule);
    }
    const std::uint64_t unit = kPowersOfTen[static_cast<std::size_t>(6 + exponent)];
    const auto whole_units = [unit, most = static_cast<std::uint64_t>(limit) / unit](
                                 const char* text, std::size_t length, std::int64_t& value) {
      std::uint64_t whole = 0;
      const bool good = quick_long_digits(text, length, whole) && whole < most;
      value = static_cast<std::int64_t>(whole * unit);
      return good;
    };
    parse(field, values, whole_units, rule);
  }

  // An amendment must have an id, so an empty one is left to the rule.
  template <class Rule>
  void ids(Field field, TradeId* ids, Rule rule) {
    const auto digits = [=](const char* text, std::size_t length, TradeId& id) {
      id = 0;
      return length == 0 ? field != Field::id : quick_long_digits(text, length, id);
    };
    parse(field, ids, digits, rule);
  }

 private:
  static constexpr std::size_t kUsualBytes = 12 * 1024;  // which leaves the cache room for separators and output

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
    const std::size_t room = std::min(kSlabRows, out_.capacity - done_.rows);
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

  std::string_view untrimmed(std::size_t row, int column) const noexcept {
    const std::uint16_t* starts = found_.cell_starts + column + first_cells_[row];
    return {text_ + starts[0], std::size_t{starts[1]} - starts[0] - 1};
  }

  // `quick(at, length, value)` takes the usual spelling, and `careful(row, text, value)` all others.
  template <class T, class Quick, class Careful>
  void parse(Field field, T* __restrict values, Quick quick, Careful careful) {
    const int column = layout_.column(field);
    const std::size_t rows = rows_;
    for (std::size_t row = 0; (row = run_quick(column, row, values, quick)) < rows; ++row) {
      if (const Problem problem = careful(row, trim(untrimmed(row, column)), values[row]); problem != Problem::none) {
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
          if (problem == Problem::none) memo.remember(untrimmed(row, layout_.column(field)), value);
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

  template <class Rule>
  void dates(Day* days, Rule rule) {
    std::string_view known_text;
    Day known_day = kNoDay;
    parse(
        Field::date, days,
        [&](const char* text, std::size_t length, Day& day) {
          day = known_day;
          return known_day != kNoDay && length == known_text.size() && quick_equal(text, known_text.data(), length);
        },
        [&](std::size_t row, std::string_view text, Day& day) {
          const Problem problem = rule(text, day);
          known_text = untrimmed(row, layout_.column(Field::date));
          known_day = day;
          return problem;
        });
  }

  template <Field kField>
  auto& memo() noexcept {
    if constexpr (kField == Field::conditions) {
      return conditions_;
    } else if constexpr (kField == Field::exchange) {
      return exchanges_;
    } else if constexpr (kField == Field::action) {
      return actions_;
    } else if constexpr (kField == Field::facility) {
      return facilities_;
    } else if constexpr (kField == Field::suffix) {
      return suffixes_;
    } else if constexpr (kField == Field::unread_action) {
      return unread_actions_;
    } else {
      static_assert(kField == Field::source || kField == Field::tape);
      return tapes_;
    }
  }

  const Layout& layout_;
  const Output out_;
  Outcome done_;
  const char* text_ = nullptr;
  std::size_t rows_ = 0;
  std::uint16_t first_cells_[kSlabRows], lines_[kSlabRows];
  Separators found_;
  Memo<Conditions, 10> conditions_;
  Memo<Action, 6> actions_;
  TimeMemo times_;
  Memo<char, 8> exchanges_, facilities_, tapes_, codes_;
  Memo<std::uint8_t, 8> suffixes_, unread_actions_;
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

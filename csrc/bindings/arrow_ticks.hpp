// Turns the columns of an Arrow batch into ticks or quotes, without writing them as text first.
//
// Each type has a quick way with its usual values. Any other cell is written as text and given to the rule for such a
// cell in a file, so that it means the same. Reading stops before a bad row.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <pyocp/text/rows.hpp>
#include <string>
#include <tuple>
#include <type_traits>
#include <vector>

#include "arrow.hpp"
#include "arrow_words.hpp"

namespace pyocp::arrow {

// For one batch and one thread. The batch's columns were selected in the order of the layout's.
class TickReader {
  using Field = text::Field;
  using Problem = text::Problem;
  // The rules are called through these, or each of Arrow's many types would be compiled again for each field.
  template <class T>
  using CellRule = std::function<Problem(std::string_view, T&)>;
  template <class T>
  using RowRule = std::function<Problem(std::size_t, std::string_view, T&)>;

 public:
  TickReader(const Batch& batch, const text::Layout& layout) : batch_(batch), layout_(layout) {}

  // Reads as many rows from `begin` as the output has room for, unless one is bad. The outcome names no problem, since
  // the text parser will say what is wrong with that row.
  text::Outcome read(std::int64_t begin, const text::Output& out) {
    text::Outcome done;
    const auto wanted = std::min(out.capacity, static_cast<std::size_t>(batch_.rows() - begin));
    rows_ = 0;
    for (std::size_t count = 0; done.lines < wanted && rows_ >= count; done.lines += rows_) {
      first_ = begin + static_cast<std::int64_t>(done.lines);
      rows_ = count = std::min(text::kSlabRows, wanted - done.lines);
      const std::size_t before = done.rows;
      text::read_rows(*this, layout_, out, done);
      done.cover({out.time + before, done.rows - before});
    }
    return done;
  }

  // The rows whose action is not plainly a trade.
  std::vector<std::int64_t> amending_rows() {
    std::vector<std::int64_t> found;
    Action actions[text::kSlabRows];
    for (first_ = 0; first_ < batch_.rows(); first_ += static_cast<std::int64_t>(rows_)) {
      const std::size_t count = rows_ = std::min(text::kSlabRows, static_cast<std::size_t>(batch_.rows() - first_));
      text::Fields(*this, layout_).actions(actions);
      if (rows_ < count) actions[rows_++] = Action::bust;
      for (std::size_t i = 0; i < rows_; ++i) {
        if (actions[i] != Action::trade) found.push_back(in_batch(i));
      }
    }
    return found;
  }

  // The methods from here on are those of a Reader, which text/fields.hpp describes.
  std::size_t rows() const noexcept { return rows_; }

  void refuse(std::size_t row, Field, Problem) noexcept { rows_ = row; }

  // The text lasts until the next cell of that field is asked for.
  std::string_view cell(std::size_t row, Field field) { return spelt(column_of(field), in_batch(row), field); }

  template <Field kField, class T>
  void few(T* values, const std::type_identity_t<CellRule<T>>& rule) {
    remembering(kField, values, rule);
  }

  template <Field kField, class T>
  void coded(T* values, const std::type_identity_t<CellRule<T>>& rule) {
    remembering(kField, values, rule);
  }

  void codes(Field field, char* letters, const CellRule<char>& rule) { remembering(field, letters, rule); }

  void times(Time* times, const text::Day* days, const RowRule<Time>& rule) {
    const text::TimeStyle& style = layout_.time_style;
    const Column& column = column_of(Field::time);
    const std::string_view format = column.format();
    const bool stamps = format.starts_with("ts"), clocks = format == "ttu" || format == "ttn";
    if (column.dictionary() != nullptr || !(stamps || clocks || format == "l") ||
        style.digits == text::Digits::milliseconds || (format == "l" && style.digits != text::Digits::epoch)) {
      return convert(Field::time, times, kNever, rule);
    }
    if (rows_ == 0) return;
    const char* const items = column.items<Time>();
    Time unit = format == "l"      ? 1
                : format[2] == 's' ? kSecond
                : format[2] == 'm' ? 1'000'000
                : format[2] == 'u' ? 1'000
                                   : 1;
    while (format == "l" && unit < kSecond && detail::item<Time>(items, first_) < kFirstTime / unit) unit *= 1'000;
    const auto scaled = [=](std::int64_t row, Time& time) {
      return !__builtin_mul_overflow(detail::next_item<Time>(items, row), unit, &time);
    };
    const auto on_its_day = [&](std::int64_t row, Time& time) {
      const text::Day day = days != nullptr ? days[row - first_] : layout_.day;
      return scaled(row, time) && time >= 0 && time < kDay && day != text::kNoDay &&
             valid_time(time += style.zone.midnight(day));
    };
    const auto in_the_zone = [&](std::int64_t row, Time& time) {
      return scaled(row, time) && valid_time(time) &&
             valid_time(time = style.zone.midnight(static_cast<text::Day>(time / kDay)) + time % kDay);
    };
    if (clocks) return convert(Field::time, times, on_its_day, rule);
    if (stamps && format.size() == 4)
      return convert(Field::time, times, in_the_zone, rule);  // It names no zone itself.
    convert(
        Field::time, times, [=](std::int64_t row, Time& time) { return scaled(row, time) && valid_time(time); }, rule);
  }

  void amounts(Field field, std::int64_t* values, int exponent, std::int64_t limit, const RowRule<std::int64_t>& rule) {
    const Column& column = column_of(field);
    const auto by_units = [&](auto integer, int decimals) {
      const auto unit = text::kPowersOfTen[static_cast<std::size_t>(6 + exponent - decimals)];
      const auto whole_units = [=, most = static_cast<std::uint64_t>(limit) / unit](std::int64_t row,
                                                                                    std::int64_t& value) {
        const auto whole = static_cast<std::uint64_t>(integer(row));
        value = static_cast<std::int64_t>(whole * unit);
        return whole < most;
      };
      convert(field, values, whole_units, rule);
    };
    const std::string_view format = column.dictionary() == nullptr ? column.format() : "coded";
    if (format == "g" && exponent == 0) {
      const auto rounded = [items = column.items<double>(), most = static_cast<double>(limit) - 1](
                               std::int64_t row, std::int64_t& value) {
        const double scaled = detail::next_item<double>(items, row) * kScale;
        return scaled >= 0 && scaled < most && (value = std::llrint(scaled), true);
      };
      convert(field, values, rounded, rule);
    } else if (format.starts_with("d:") && column.bits() == 128 && column.scale() >= 0 &&
               column.scale() <= 6 + exponent) {
      const auto low_word = [items = column.items<Wide>()](std::int64_t row) {
        return detail::item<std::int64_t>(items, 2 * row + 1) == 0 ? detail::item<std::int64_t>(items, 2 * row) : -1;
      };
      by_units(low_word, column.scale());
    } else if (format.size() != 1 || !detail::with_integers(column, [&](auto integer) { by_units(integer, 0); })) {
      convert(field, values, kNever, rule);
    }
  }

  void ids(Field field, TradeId* ids, const RowRule<TradeId>& rule) {
    const Column& column = column_of(field);
    const auto quickly = [&](auto integer) {
      convert(
          field, ids, [=](std::int64_t row, TradeId& id) { return id = static_cast<TradeId>(integer(row)), true; },
          rule);
    };
    if (column.dictionary() != nullptr || column.format().size() != 1 || !detail::with_integers(column, quickly)) {
      convert(field, ids, kNever, rule);
    }
  }

 private:
  static constexpr auto kNever = [](std::int64_t, auto&) { return false; };

  const Column& column_of(Field field) const { return batch_.column(layout_.column(field)); }
  std::int64_t in_batch(std::size_t row) const noexcept { return first_ + static_cast<std::int64_t>(row); }

  std::string_view spelt(const Column& column, std::int64_t row, Field field) {
    std::string& cell = cells_[static_cast<std::size_t>(field)];
    cell.clear();
    column.write(row, cell);
    return text::trim(cell);
  }

  // Returns the first row of the slab, from `i` on, that `quick` does not take.
  template <class T, class Quick>
  [[gnu::noinline]] static std::size_t run_quick(Quick quick, std::int64_t first, std::size_t i, std::size_t count,
                                                 T* __restrict values) {
    for (T value{}; i < count && quick(first + static_cast<std::int64_t>(i), value); ++i) [[likely]]
      values[i] = value;
    return i;
  }

  template <class T>
  [[gnu::noinline]] void by_rule(Field field, std::size_t row, T& value, const RowRule<T>& rule) {
    if (rule(row, cell(row, field), value) != Problem::none) rows_ = row;
  }

  // `quick(row, value)` says whether it took a row of the batch, and the rule takes the others. A null goes to the rule
  // too, unless `if_null` points to what it means.
  template <class T, class Quick>
  void convert(Field field, T* values, Quick quick, const RowRule<T>& rule, const T* if_null = nullptr) {
    const Column& column = column_of(field);
    const auto run = [&](auto taker) {
      for (std::size_t i = 0; (i = run_quick(taker, first_, i, rows_, values)) < rows_; ++i)
        by_rule(field, i, values[i], rule);
    };
    if (!column.may_have_nulls()) return run(quick);
    run([&column, quick, if_null](std::int64_t row, T& value) {
      return column.is_null(row) ? if_null != nullptr && (value = *if_null, true) : quick(row, value);
    });
  }

  // Symbols are too many to remember, but most are a few capitals that need no parsing.
  template <class T>
  static bool is_usual(detail::Word word, T& value) noexcept {
    if constexpr (std::is_same_v<T, Symbol>) {
      const std::uint64_t letters = word & text::low_bytes(7), length = word >> 56;
      value = {{letters, 0}};
      return length - 1 < 7 && (~text::capitals(letters) & detail::kShapes[0][length] & text::repeat(0x80)) == 0;
    }
    return false;
  }

  template <class T>
  void read_dictionary(Field field, const Column& entries, detail::Memory<T>& memory, const CellRule<T>& rule) {
    const auto size = static_cast<std::size_t>(entries.length());
    memory.dictionary.resize(size);
    memory.readable.resize(size);
    if constexpr (std::is_same_v<T, Symbol>) {
      if (!entries.may_have_nulls() && entries.dictionary() == nullptr) {
        detail::with_words(entries, [&](auto word_of) {
          for (std::size_t i = 0; i < size; ++i)
            memory.readable[i] = is_usual(word_of(static_cast<std::int64_t>(i)), memory.dictionary[i]);
        });
      }
    }
    for (std::size_t i = 0; i < size; ++i) {
      if (memory.readable[i]) continue;
      memory.readable[i] =
          rule(spelt(entries, static_cast<std::int64_t>(i), field), memory.dictionary[i]) == Problem::none;
    }
  }

  // For a field with few distinct cells, each of which the rule need see only once.
  template <class T>
  void remembering(Field field, T* values, const CellRule<T>& rule) {
    const Column& column = column_of(field);
    detail::Memory<T>& memory = std::get<Memories<T>>(memories_)[field];
    const RowRule<T> plainly = [&](std::size_t, std::string_view text, T& value) { return rule(text, value); };
    T null{};
    const T* const if_null = column.may_have_nulls() && rule({}, null) == Problem::none ? &null : nullptr;
    if (const Column* const entries = column.dictionary()) {
      if (memory.dictionary.empty()) read_dictionary(field, *entries, memory, rule);
      detail::with_integers(column, [&](auto code_of) {
        const auto look_up = [code_of, size = memory.dictionary.size(), known = memory.dictionary.data(),
                              readable = memory.readable.data()](std::int64_t row, T& value) {
          const auto code = static_cast<std::size_t>(code_of(row));
          return code < size && (value = known[code], readable[code] != 0);
        };
        convert(field, values, look_up, plainly, if_null);
      });
      return;
    }
    // These two outlive the choice of a type, so that the rule which remembers is compiled only once.
    std::function<detail::Word(std::int64_t)> word_at;
    const RowRule<T> and_remember = [&](std::size_t row, std::string_view text, T& value) {
      const Problem problem = rule(text, value);
      if (problem == Problem::none) memory.meanings.remember(word_at(in_batch(row)), value);
      return problem;
    };
    const bool by_words = detail::with_words(column, [&](auto word_of) {
      word_at = word_of;
      const auto recall = [word_of, &known = memory.meanings](std::int64_t row, T& value) {
        const detail::Word word = word_of(row);
        return is_usual(word, value) || known.recall(word, value);
      };
      convert(field, values, recall, and_remember, if_null);
    });
    if (!by_words) convert(field, values, kNever, plainly, if_null);
  }

  template <class T>
  using Memories = std::map<Field, detail::Memory<T>>;

  const Batch& batch_;
  const text::Layout& layout_;
  std::int64_t first_ = 0;  // The slab starts at this row of the batch.
  std::size_t rows_ = 0;    // The slab has this many, until one of them stops the reading.
  std::string cells_[text::kFields];
  std::tuple<Memories<text::Day>, Memories<Symbol>, Memories<Action>, Memories<Conditions>, Memories<char>,
             Memories<std::uint8_t>>
      memories_;
};

}  // namespace pyocp::arrow

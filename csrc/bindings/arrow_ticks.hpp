// Turns the columns of an Arrow batch into ticks or quotes, without writing them as text first.
//
// Each type has a quick way with its usual values. Any other cell is written as text and given to the text reader's
// function for such a cell, so that it means the same. Reading stops before a row that needs more than that.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <map>
#include <optional>
#include <pyocp/containers/prefetch.hpp>
#include <pyocp/text/parser.hpp>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "arrow.hpp"

namespace pyocp::arrow {

namespace detail {
template <class T>
T item(const char* items, std::int64_t row) noexcept {
  T value;
  std::memcpy(&value, items + row * std::int64_t{sizeof(T)}, sizeof value);
  return value;
}

// The same, in a loop down a column. Unaided, the processor stops reading ahead at each page's end.
template <class T>
T next_item(const char* items, std::int64_t row) noexcept {
  prefetch_ahead(items + row * std::int64_t{sizeof(T)}, 2048);
  return item<T>(items, row);
}

// Calls `use` with a function that gives a row's integer, if the column holds integers or dates.
template <class Use>
bool with_integers(const Column& column, Use use) {
  const auto as = [&]<class T>(T) {
    use([items = column.items<T>()](std::int64_t row) { return static_cast<std::int64_t>(next_item<T>(items, row)); });
    return true;
  };
  if (column.format() == "tdD") return as(std::int32_t{});
  switch (column.format().size() == 1 ? column.format()[0] : 0) {
    case 'c':
      return as(std::int8_t{});
    case 'C':
      return as(std::uint8_t{});
    case 's':
      return as(std::int16_t{});
    case 'S':
      return as(std::uint16_t{});
    case 'i':
      return as(std::int32_t{});
    case 'I':
      return as(std::uint32_t{});
    case 'l':
    case 'L':
      return as(std::int64_t{});
    default:
      return false;
  }
}

// A short cell as one word: up to seven bytes of text under their count, or a small integer.
using Word = std::uint64_t;
inline constexpr Word kLong = ~Word{0};

// By length: the bits of the text, and the count. A table is quicker than shifts.
inline constexpr auto kShapes = [] {
  std::array<std::array<Word, 8>, 2> shapes{};
  for (Word length = 0; length < 8; ++length)
    shapes[0][length] = text::low_bytes(length), shapes[1][length] = length << 56;
  return shapes;
}();

inline Word word_of(const char* at, std::uint64_t length) noexcept {
  if (length > 7) [[unlikely]] {
    return kLong;
  }
  return (text::load_word(at) & kShapes[0][length]) | kShapes[1][length];
}

// Calls `use` with a function that gives a row's word, if the column holds strings or integers.
template <class Use>
bool with_words(const Column& column, Use use) {
  const auto by_offsets = [&]<class T>(T) {
    const char *offsets = column.items<T>(), *text = column.text();
    use([=, last = item<T>(offsets, column.length()) - 8](std::int64_t row) {
      const T begin = next_item<T>(offsets, row);
      return begin > last ? kLong
                          : word_of(text + begin, static_cast<std::uint64_t>(item<T>(offsets, row + 1) - begin));
    });
    return true;
  };
  const std::string_view format = column.format();
  if (format == "u" || format == "z") return by_offsets(std::int32_t{});
  if (format == "U" || format == "Z") return by_offsets(std::int64_t{});
  if (format[0] == 'v') {
    use([views = column.items<Symbol>()](std::int64_t row) {
      return word_of(views + 16 * row + 4, next_item<std::uint32_t>(views, 4 * row));
    });
    return true;
  }
  return with_integers(column, [&](auto integer) {
    use([=](std::int64_t row) {
      return static_cast<Word>(integer(row)) >> 56 == 0 ? static_cast<Word>(integer(row)) : kLong;
    });
  });
}

struct Never {
  bool operator()(Word, auto&) const noexcept { return false; }
};

// What words have meant. One that shares its slot with another is merely parsed again.
template <class T>
class Meanings {
 public:
  bool recall(Word word, T& value) const noexcept {
    const Slot& slot = slots_[home(word)];
    value = slot.value;
    return slot.word == word;
  }
  void remember(Word word, const T& value) noexcept {
    if (word != kLong) slots_[home(word)] = {word, value};
  }

 private:
  struct Slot {
    Word word = kLong - 1;  // which no cell is
    T value{};
  };
  static std::size_t home(Word word) noexcept { return word * 0x9e3779b97f4a7c15 >> 53; }
  std::array<Slot, 2048> slots_;
};

// What is remembered of one field from slab to slab.
template <class T>
struct Memory {
  Meanings<T> meanings;
  std::vector<T> dictionary;
  std::vector<char> readable;  // for each entry of the dictionary
};
}  // namespace detail

// For one batch and one thread. The batch's columns were selected in the order of the layout's.
class TickReader {
 public:
  TickReader(const Batch& batch, const text::Layout& layout) : batch_(batch), layout_(layout) {}

  // From row `begin`, until the output is full, or a row is bad or has a correction code.
  text::Outcome read(std::int64_t begin, const text::Output& out) {
    text::Outcome done;
    const auto wanted = std::min(out.capacity, static_cast<std::size_t>(batch_.rows() - begin));
    rows_ = 0;
    has_ids_ = layout_.read_ids;
    for (std::size_t count = 0; done.rows < wanted && rows_ >= count; done.rows += rows_) {
      first_ = begin + static_cast<std::int64_t>(done.rows);
      rows_ = count = std::min(kRows, wanted - done.rows);
      read_slab(out, done.rows);
      done.cover({out.time + done.rows, rows_});
    }
    return done;
  }

  // If not, the last read() left its ids unwritten, and all are 0.
  bool has_ids() const noexcept { return has_ids_; }

  // The rows whose action is not plainly a trade.
  std::vector<std::int64_t> amending_rows() {
    std::vector<std::int64_t> found;
    Action actions[kRows];
    for (first_ = 0; first_ < batch_.rows(); first_ += static_cast<std::int64_t>(rows_)) {
      const std::size_t count = rows_ = std::min(kRows, static_cast<std::size_t>(batch_.rows() - first_));
      few(Field::action, actions, actions_, text::parse_action);
      if (rows_ < count) actions[rows_++] = Action::bust;
      for (std::size_t i = 0; i < rows_; ++i) {
        if (actions[i] != Action::trade) found.push_back(first_ + static_cast<std::int64_t>(i));
      }
    }
    return found;
  }

 private:
  using Field = text::Field;
  using Problem = text::Problem;
  static constexpr std::size_t kRows = 1024;
  friend class text::QuoteCells<kRows>;

  bool has(Field field) const noexcept { return layout_.column(field) >= 0; }

  std::string_view cell(const Column& column, std::int64_t row) {
    cell_.clear();
    column.write(row, cell_);
    return text::trim(cell_);
  }

  template <class T, class Quick>
  [[gnu::noinline]] static std::size_t run_quick(Quick quick, std::int64_t first, std::size_t i, std::size_t count,
                                                 T* __restrict values) {
    for (T value{}; i < count && quick(first + static_cast<std::int64_t>(i), value); ++i) [[likely]]
      values[i] = value;
    return i;
  }

  // `quick(row, value)` says whether it took a row of the batch, and `careful(i, text, value)` takes the slab's others.
  template <class T, class Quick, class Careful>
  void convert(const Column& column, T* values, Quick quick, Careful careful) {
    const auto run = [&](auto taker) {
      for (std::size_t i = 0; (i = run_quick(taker, first_, i, rows_, values)) < rows_; ++i) {
        if (careful(i, cell(column, first_ + static_cast<std::int64_t>(i)), values[i]) != Problem::none) rows_ = i;
      }
    };
    if (!column.may_have_nulls()) return run(quick);
    run([&](std::int64_t row, T& value) { return !column.is_null(row) && quick(row, value); });
  }

  template <class T, class Careful>
  void convert(const Column& column, T* values, Careful careful) {
    convert(column, values, [](std::int64_t, T&) { return false; }, careful);
  }

  template <class T, class Parse, class Usual>
  void read_dictionary(const Column& entries, detail::Memory<T>& memory, Parse parse, Usual usual) {
    const auto size = static_cast<std::size_t>(entries.length());
    memory.dictionary.resize(size);
    memory.readable.resize(size);
    if constexpr (!std::is_same_v<Usual, detail::Never>) {
      if (!entries.may_have_nulls() && entries.dictionary() == nullptr) {
        detail::with_words(entries, [&](auto word_of) {
          for (std::size_t i = 0; i < size; ++i) {
            memory.readable[i] = usual(word_of(static_cast<std::int64_t>(i)), memory.dictionary[i]);
          }
        });
      }
    }
    for (std::size_t i = 0; i < size; ++i) {
      if (memory.readable[i]) continue;
      memory.readable[i] = parse(cell(entries, static_cast<std::int64_t>(i)), memory.dictionary[i]) == Problem::none;
    }
  }

  // For a field with few distinct cells, each of which `parse(text, value)` need see only once.
  template <class T, class Parse, class Usual = detail::Never>
  void few(Field field, T* values, detail::Memory<T>& memory, Parse parse, Usual usual = {}) {
    if (!has(field)) return void(std::fill_n(values, values == nullptr ? 0 : rows_, T{}));
    const Column& column = batch_.column(layout_.column(field));
    const auto careful = [&](std::size_t, std::string_view text, T& value) { return parse(text, value); };
    const auto or_null = [&](auto quick, auto otherwise) {
      T null{};
      if (!column.may_have_nulls() || parse({}, null) != Problem::none)
        return convert(column, values, quick, otherwise);
      for (std::size_t i = 0; i < rows_; ++i) {
        const std::int64_t row = first_ + static_cast<std::int64_t>(i);
        if (column.is_null(row)) {
          values[i] = null;
        } else if (!quick(row, values[i]) && otherwise(i, cell(column, row), values[i]) != Problem::none) {
          rows_ = i;
        }
      }
    };
    if (const Column* const entries = column.dictionary()) {
      if (memory.dictionary.empty()) read_dictionary(*entries, memory, parse, usual);
      detail::with_integers(column, [&](auto code_of) {
        or_null(
            [code_of, size = memory.dictionary.size(), known = memory.dictionary.data(),
             readable = memory.readable.data()](std::int64_t row, T& value) {
              const auto code = static_cast<std::size_t>(code_of(row));
              return code < size && (value = known[code], readable[code] != 0);
            },
            careful);
      });
      return;
    }
    const bool by_words = detail::with_words(column, [&](auto word_of) {
      or_null(
          [word_of, usual, &known = memory.meanings](std::int64_t row, T& value) {
            const detail::Word word = word_of(row);
            return usual(word, value) || known.recall(word, value);
          },
          [&](std::size_t i, std::string_view text, T& value) {
            const Problem problem = parse(text, value);
            if (problem == Problem::none)
              memory.meanings.remember(word_of(first_ + static_cast<std::int64_t>(i)), value);
            return problem;
          });
    });
    if (!by_words) or_null([](std::int64_t, T&) { return false; }, careful);
  }

  void read_slab(const text::Output& out, std::size_t at) {
    const auto from = [at](auto* column) { return column == nullptr ? nullptr : column + at; };
    read_times(from(out.time));
    read_symbols(from(out.symbol));
    if (layout_.quotes) return quotes_.read(*this, layout_, out.quotes.from(at), from(out.exchange), from(out.tape));
    few(Field::action, from(out.action), actions_, text::parse_action);
    read_amounts(Field::price, from(out.price), layout_.price_exponent, kPriceLimit, from(out.action));
    read_amounts(Field::size, from(out.size), layout_.size_exponent, kSizeLimit, from(out.action));
    few(Field::conditions, from(out.conditions), conditions_, [&](std::string_view text, Conditions& set) {
      return text::parse_conditions(text, layout_.condition_style, layout_.condition_letters, set);
    });
    exchanges(from(out.exchange));
    few(Field::facility, from(out.facility), facilities_,
        [&](std::string_view text, char& letter) { return text::parse_letter(text, layout_.facility_names, letter); });
    few(has(Field::source) ? Field::source : Field::tape, from(out.tape), tapes_,
        [&](std::string_view text, char& tape) { return text::parse_tape(text, has(Field::source), tape); });
    if (layout_.read_ids) {
      read_ids(Field::id, from(out.id), from(out.action));
      read_ids(Field::new_id, from(out.new_id), nullptr);
    } else {
      read_ids_of_prints(out, at);
    }
    if (has(Field::correction)) {
      few(Field::correction, ignored_, corrections_, [](std::string_view text, std::uint8_t& code) {
        return text::parse_correction(text, code) == Problem::none && code == 0 ? Problem::none : Problem::unreadable;
      });
    }
  }

  // The next five are for QuoteCells.
  std::size_t rows() const noexcept { return rows_; }

  void side(Field field, std::int64_t* values, int exponent, std::int64_t limit, std::int64_t if_null) {
    has(field) ? read_amounts(field, values, exponent, limit, nullptr, if_null) : void(std::fill_n(values, rows_, 0));
  }

  void sequences(std::uint64_t* numbers) { read_ids(Field::sequence, numbers, nullptr); }

  void codes(Field field, char* letters) { few(field, letters, codes_[field], text::parse_code); }

  void exchanges(char* letters) {
    few(Field::exchange, letters, exchanges_, [&](std::string_view text, char& letter) {
      return text::parse_exchange(text, layout_.exchange_names, letter);
    });
  }

  void read_times(Time* times) {
    const text::TimeStyle& style = layout_.time_style;
    if (has(Field::date)) {
      few(Field::date, days_, dates_,
          [&](std::string_view text, text::Day& day) { return text::parse_date(text, style.date_orders, day); });
    }
    const auto day_of = [&](std::size_t i) { return has(Field::date) ? days_[i] : layout_.day; };
    const auto careful = [&](std::size_t i, std::string_view text, Time& time) {
      return text::parse_time(text, day_of(i), style, time);
    };
    const Column& column = batch_.column(layout_.column(Field::time));
    const std::string_view format = column.format();
    const bool stamps = format.starts_with("ts"), clocks = format == "ttu" || format == "ttn";
    if (column.dictionary() != nullptr || !(stamps || clocks || format == "l") ||
        style.digits == text::Digits::milliseconds || (format == "l" && style.digits != text::Digits::epoch)) {
      return convert(column, times, careful);
    }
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
    if (clocks) {
      convert(
          column, times,
          [&](std::int64_t row, Time& time) {
            const text::Day day = day_of(static_cast<std::size_t>(row - first_));
            return scaled(row, time) && time >= 0 && time < kDay && day != text::kNoDay &&
                   valid_time(time += style.zone.midnight(day));
          },
          careful);
    } else if (stamps && format.size() == 4) {  // it has no zone
      convert(
          column, times,
          [&](std::int64_t row, Time& time) {
            return scaled(row, time) && valid_time(time) &&
                   valid_time(time = style.zone.midnight(static_cast<text::Day>(time / kDay)) + time % kDay);
          },
          careful);
    } else {
      convert(
          column, times, [=](std::int64_t row, Time& time) { return scaled(row, time) && valid_time(time); }, careful);
    }
  }

  void read_symbols(Symbol* symbols) {
    if (!has(Field::symbol)) return void(std::fill_n(symbols, rows_, layout_.symbol));
    few(
        Field::symbol, symbols, symbols_,
        [](std::string_view text, Symbol& symbol) { return text::parse_symbol(text, {}, symbol); },
        [](detail::Word word, Symbol& symbol) {
          const std::uint64_t letters = word & text::low_bytes(7), length = word >> 56;
          symbol = {{letters, 0}};
          return length - 1 < 7 && (~text::capitals(letters) & detail::kShapes[0][length] & text::repeat(0x80)) == 0;
        });
    if (!has(Field::suffix)) return;
    few(Field::suffix, ignored_, suffixes_,
        [](std::string_view text, std::uint8_t&) { return text::is_null(text) ? Problem::none : Problem::unreadable; });
  }

  // A missing value is an error, unless it is a bust's or `if_null` says what it stands for.
  void read_amounts(Field field, std::int64_t* values, int exponent, std::int64_t limit, const Action* actions,
                    std::int64_t if_null = -1) {
    const Column& column = batch_.column(layout_.column(field));
    const auto careful = [&](std::size_t i, std::string_view text, std::int64_t& value) {
      value = 0;
      if (field == Field::size && has(Field::whole_size) && text::is_null(text)) {
        text = cell(batch_.column(layout_.column(Field::whole_size)), first_ + static_cast<std::int64_t>(i));
      }
      if (if_null >= 0 && text::is_null(text)) return value = if_null, Problem::none;
      const bool needless = actions != nullptr && actions[i] == Action::bust && text::is_null(text);
      return needless ? Problem::none : text::parse_amount(text, layout_.decimal_mark, exponent, limit, value);
    };
    const auto by_units = [&](auto integer, int decimals) {
      const auto unit = text::kPowersOfTen[static_cast<std::size_t>(6 + exponent - decimals)];
      convert(
          column, values,
          [=, most = static_cast<std::uint64_t>(limit) / unit](std::int64_t row, std::int64_t& value) {
            const auto whole = static_cast<std::uint64_t>(integer(row));
            value = static_cast<std::int64_t>(whole * unit);
            return whole < most;
          },
          careful);
    };
    const std::string_view format = column.dictionary() == nullptr ? column.format() : "coded";
    if (format == "g" && exponent == 0) {
      convert(
          column, values,
          [items = column.items<double>(), most = static_cast<double>(limit) - 1](std::int64_t row,
                                                                                  std::int64_t& value) {
            const double scaled = detail::next_item<double>(items, row) * kScale;
            return scaled >= 0 && scaled < most && (value = std::llrint(scaled), true);
          },
          careful);
    } else if (format.starts_with("d:") && column.bits() == 128 && column.scale() >= 0 &&
               column.scale() <= 6 + exponent) {
      by_units(
          [items = column.items<Symbol>()](std::int64_t row) {
            return detail::item<std::int64_t>(items, 2 * row + 1) == 0 ? detail::item<std::int64_t>(items, 2 * row)
                                                                       : -1;
          },
          column.scale());
    } else if (format.size() != 1 || !detail::with_integers(column, [&](auto integer) { by_units(integer, 0); })) {
      convert(column, values, careful);
    }
  }

  // Only a closing print's is needed, so nothing is written until there is one.
  void read_ids_of_prints(const text::Output& out, std::size_t at) {
    if (!has(Field::id)) return;
    if (has_ids_) std::fill_n(out.id + at, rows_, TradeId{0});
    text::each_closing_print({out.conditions + at, rows_}, [&](std::size_t i) {
      if (!std::exchange(has_ids_, true)) std::fill_n(out.id, at + rows_, TradeId{0});
      const Column& column = batch_.column(layout_.column(Field::id));
      text::parse_id(cell(column, first_ + static_cast<std::int64_t>(i)), true, out.id[at + i]);
    });
  }

  void read_ids(Field field, TradeId* ids, const Action* actions) {
    if (ids == nullptr) return;
    if (!has(field)) return void(std::fill_n(ids, rows_, TradeId{0}));
    const Column& column = batch_.column(layout_.column(field));
    const auto careful = [&](std::size_t i, std::string_view text, TradeId& id) {
      const Problem problem = text::parse_id(text, layout_.text_ids, id);
      return problem == Problem::empty && (actions == nullptr || actions[i] == Action::trade) ? Problem::none : problem;
    };
    const auto quickly = [&](auto integer) {
      convert(
          column, ids, [=](std::int64_t row, TradeId& id) { return id = static_cast<TradeId>(integer(row)), true; },
          careful);
    };
    if (column.dictionary() != nullptr || column.format().size() != 1 || !detail::with_integers(column, quickly))
      convert(column, ids, careful);
  }

  const Batch& batch_;
  const text::Layout& layout_;
  std::int64_t first_ = 0;
  std::size_t rows_ = 0;  // of the slab, until one of them stops the reading
  bool has_ids_ = false;
  std::string cell_;
  text::Day days_[kRows];
  std::uint8_t ignored_[kRows];
  detail::Memory<text::Day> dates_;
  detail::Memory<Symbol> symbols_;
  detail::Memory<Action> actions_;
  detail::Memory<Conditions> conditions_;
  detail::Memory<char> exchanges_, facilities_, tapes_;
  detail::Memory<std::uint8_t> suffixes_, corrections_;
  std::map<Field, detail::Memory<char>> codes_;
  text::QuoteCells<kRows> quotes_;
};

}  // namespace pyocp::arrow

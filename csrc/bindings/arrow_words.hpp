// Quick ways to go down an Arrow column: as integers, or as short cells whose meanings can be remembered.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <pyocp/containers/prefetch.hpp>
#include <pyocp/text/numbers.hpp>
#include <string_view>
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
  if (format[0] == 'w') {
    if (column.width() < 1 || column.width() > 16) return false;
    const std::int64_t width = column.width(), last = column.length() - (width < 8 ? 8 : 1);
    use([=, items = column.fixed_items(),
         mask = width < 8 ? text::low_bytes(std::size_t(width)) : ~Word{0}](std::int64_t row) {
      if (row > last) return kLong;  // A load of eight bytes would pass the column's end.
      const char* const at = items + row * width;
      const Word head = text::load_word(at) & mask;
      const bool is_long = head >> 56 != 0 || (width > 8 && text::load_word(at + width - 8) >> 8 * (16 - width) != 0);
      return is_long ? kLong : head | Word(8 - std::countl_zero(head) / 8) << 56;
    });
    return true;
  }
  return with_integers(column, [&](auto integer) {
    use([=](std::int64_t row) {
      return static_cast<Word>(integer(row)) >> 56 == 0 ? static_cast<Word>(integer(row)) : kLong;
    });
  });
}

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

}  // namespace pyocp::arrow

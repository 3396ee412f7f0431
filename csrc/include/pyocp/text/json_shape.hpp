// Which keys of an ordinary object hold what. pyocp.readers.shapes.Shape gives the meanings.
#pragma once

#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "../tick.hpp"
#include "cells.hpp"

namespace pyocp::json {

// Numbers a few keys, so that a set of them is one word.
class Keys {
 public:
  static constexpr std::size_t kMost = 63, kOther = kMost;

  static std::uint8_t hash(std::string_view key) noexcept {
    return static_cast<std::uint8_t>(key.empty() ? 0 : key.size() * 37 + std::size_t(key[0] * 4 + key.back() * 7));
  }

  std::size_t add(std::string_view key) {
    std::uint8_t& slot = slots_[place(key)];
    if (slot == 0) {
      if (keys_.size() == kMost) throw std::invalid_argument("a shape has too many keys");
      keys_.emplace_back(key);
      slot = static_cast<std::uint8_t>(keys_.size());
    }
    return slot - 1u;
  }

  [[gnu::always_inline]] std::size_t find(std::string_view key) const noexcept {
    return (slots_[place(key)] - 1u) & kOther;
  }

 private:
  [[gnu::always_inline]] std::uint8_t place(std::string_view key) const noexcept {
    std::uint8_t at = hash(key);
    while (slots_[at] != 0 && !same(keys_[slots_[at] - 1u], key)) ++at;
    return at;
  }

  // Most keys are shorter than a call of memcmp.
  [[gnu::always_inline]] static bool same(std::string_view a, std::string_view b) noexcept {
    if (a.size() != b.size()) return false;
    if (a.size() < 8) {
      for (std::size_t i = 0; i < a.size(); ++i) {
        if (a[i] != b[i]) return false;
      }
      return true;
    }
    for (std::size_t i = 0; i + 8 < a.size(); i += 8) {
      if (text::load_word(&a[i]) != text::load_word(&b[i])) return false;
    }
    return text::load_word(&a[a.size() - 8]) == text::load_word(&b[a.size() - 8]);
  }

  std::vector<std::string> keys_;
  std::array<std::uint8_t, 256> slots_{};
};

enum class Rule : std::uint8_t { copy, name, milliseconds, code, letters, numbers, id_or_sequence, id_with_terms };

struct Cell {
  Rule rule = Rule::copy;
  std::vector<std::size_t> keys;  // the first whose value is not empty or zero, or else the last
  std::string table;              // by number: a letter, a blank for none, or ? if unknown. Of a name: its default

  char letter(std::uint64_t number) const noexcept { return number < table.size() ? table[number] : '?'; }
};

struct Shape {
  Keys keys;
  std::vector<Cell> cells;
  std::uint64_t required = 0, barred = 0;  // sets of keys
  std::size_t tag = Keys::kOther;
  std::vector<std::string> ticks;        // the values of the tag that are ticks, of which the first is a trade
  Cell sequence, exchange, price, size;  // for the rules that make ids
  char shared_ids = 0;

  enum class Verdict : std::uint8_t { trade, no_tick, unusual };

  Verdict of_tag(std::string_view value) const noexcept {
    if (value == ticks[0]) return Verdict::trade;
    return std::ranges::find(ticks, value) == ticks.end() ? Verdict::no_tick : Verdict::unusual;
  }
};

// The letters of a list of conditions, without blanks.
struct Letters {
  char text[8];
  std::size_t size = 0;

  // A longer item may be a vendor's number, such as "14", so the parser must judge it.
  bool add(std::string_view item) noexcept {
    if (item.size() != 1) return item.empty();
    if (item[0] < ' ' || size == sizeof text) return false;
    text[size] = item[0];
    size += item[0] != ' ';
    return true;
  }

  // False unless they are conditions as they stand. The parser must judge any others.
  bool usual(Conditions& conditions) const noexcept {
    conditions = conditions_of({text, size});
    return text::are_usual_conditions(conditions);
  }

  // Two numbers may stand for one letter.
  bool add(const Cell& cell, std::uint64_t number) noexcept {
    const char letter = cell.letter(number);
    return number < 100'000'000 && (std::find(text, text + size, letter) != text + size || add({&letter, 1}));
  }
};

inline TradeId id_of(std::string_view spelt) noexcept {
  TradeId id = 0;
  bool digits = spelt.size() < 20;
  for (const char digit : spelt) {
    digits &= text::is_digit(digit);
    id = id * 10 + (digit & 0xf);
  }
  if (!digits) text::parse_id(text::trim(spelt), true, id);
  return id;
}

constexpr TradeId id_of_sequence(TradeId sequence) noexcept { return sequence == 0 ? 0 : sequence | TradeId{1} << 62; }

inline TradeId id_with_terms(TradeId id, Price price, Size size) noexcept {
  char spelt[64];
  char* end = spelt;
  for (const std::uint64_t number : {id, static_cast<std::uint64_t>(price), static_cast<std::uint64_t>(size)}) {
    end = std::to_chars(end, end + 20, number).ptr;
    *end++ = ' ';
  }
  return text::hash_id({spelt, end - 1});
}

}  // namespace pyocp::json

// Parses the cells that hold neither amounts nor times. Each takes its text trimmed.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <span>
#include <string_view>

#include "../market/exchanges.hpp"
#include "../market/spelling.hpp"
#include "../tick.hpp"
#include "cursor.hpp"
#include "layout.hpp"
#include "numbers.hpp"

namespace pyocp::text {

inline std::string_view trim(std::string_view text) noexcept {
  const auto strip = [&] {
    for (std::size_t before = 0; before != text.size();) {
      before = text.size();
      for (const std::string_view blank : {" ", "\t", "\r", "\xc2\xa0", "\xa0", "\xef\xbb\xbf"}) {
        if (text.starts_with(blank)) text.remove_prefix(blank.size());
        if (text.ends_with(blank)) text.remove_suffix(blank.size());
      }
    }
  };
  const auto is_ink = [](char c) { return c > '"' && c <= '~'; };
  if (!text.empty() && is_ink(text.front()) && is_ink(text.back())) return text;
  strip();
  if (text.size() >= 3 && text.starts_with("=\"")) text.remove_prefix(1);  // keeps Excel from reading a number
  if (text.size() >= 2 && text.front() == '"' && text.back() == '"') {
    text = text.substr(1, text.size() - 2);
    strip();
  }
  return text;
}

// How R, pandas, spreadsheets and databases write a missing value. Never applied to a symbol.
inline bool is_null(std::string_view text) noexcept {
  constexpr std::string_view kNulls[] = {"", "NA", "N/A", "#N/A", "<NA>", "NAN", "NULL", "NONE", "\\N", "-"};
  return std::ranges::any_of(kNulls, [&](std::string_view null) { return spells(text, null); });
}

// A column of integers with gaps becomes one of floats in pandas.
inline std::string_view without_zero_decimals(std::string_view text) noexcept {
  const std::size_t last = text.find_last_not_of('0');
  return last != text.npos && last > 0 && last + 1 < text.size() && text[last] == '.' ? text.substr(0, last) : text;
}

// The top bit of each byte says whether it is one, up to the first byte that is not ASCII.
inline std::uint64_t capitals(std::uint64_t word) noexcept {
  return (word + repeat(0x80 - 'A')) & ~(word + repeat(0x7f - 'Z')) & ~word;
}

// Of up to seven bytes in a word.
inline bool all_capitals(std::uint64_t word, std::size_t length) noexcept {
  return (~capitals(word) & repeat(0x80) & low_bytes(length)) == 0;
}

// Visits the rows that have a 6. Their ids are read even when no others are, so that a repeat can be told.
template <class Visit>
void each_closing_print(std::span<const Conditions> rows, Visit visit) {
  const auto sixes = [](Conditions letters) { return ((letters ^ 0x36363636) - 0x01010101) & ~letters & 0x80808080; };
  Conditions any = 0;
  for (const Conditions letters : rows) any |= sixes(letters);
  for (std::size_t row = 0; row < rows.size() && any != 0; ++row) {
    if (sixes(rows[row]) != 0) visit(row);
  }
}

// Whether a cell has a word that vendors use for a cancel or a correction, or says yes to a column of such a name.
inline bool speaks_of_cancelling(std::string_view text) noexcept {
  const auto alike = [](char one, char capital) { return one == capital || one == capital + ('a' - 'A'); };
  for (const std::string_view word :
       {"CANCEL", "CXL", "BUST", "BROKEN", "BREAK", "CORRECT", "AMEND", "DELETE", "VOID"}) {
    if (std::search(text.begin(), text.end(), word.begin(), word.end(), alike) != text.end()) return true;
  }
  return std::ranges::equal(text, std::string_view("TRUE"), alike) ||
         std::ranges::equal(text, std::string_view("YES"), alike);
}

inline Problem parse_symbol(std::string_view root, std::string_view suffix, Symbol& symbol) noexcept {
  if (root.empty()) return Problem::empty;
  if (is_null(suffix)) suffix = {};
  if (root.size() + (suffix.empty() ? 0 : 1 + suffix.size()) > Symbol::kMaxLength) return Problem::too_long;
  char joined[Symbol::kMaxLength];
  char* end = std::ranges::copy(root, joined).out;
  if (!suffix.empty()) {
    *end++ = ' ';
    end = std::ranges::transform(suffix, end, upper).out;
  }
  symbol = standard_symbol({joined, end});
  return symbol.empty() ? Problem::unreadable : Problem::none;
}

// Position carries no meaning, since vendors drop the blanks. A list may be written as ['@', 'F'] or {12,37}.
inline Problem parse_conditions(std::string_view text, ConditionStyle style, std::string_view letters,
                                Conditions& conditions) noexcept {
  conditions = 0;
  int count = 0;
  const auto add = [&](char letter) {
    if (letter != ' ' && count++ < 4) conditions = conditions << 8 | static_cast<unsigned char>(letter);
  };
  // Two of a vendor's numbers may stand for one letter, which then counts once.
  const auto add_number = [&](std::size_t number) {
    const char letter = number < letters.size() ? letters[number] : '?';
    for (Conditions held = conditions; held != 0; held >>= 8) {
      if (static_cast<char>(held) == letter) return;
    }
    add(letter);
  };
  if (style == ConditionStyle::hex_mask) {
    std::uint32_t mask = 0;
    text = without_zero_decimals(text);
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), mask, 16);
    if (error != std::errc{} || end != text.data() + text.size()) return Problem::unreadable;
    for (; mask != 0; mask &= mask - 1) add_number(static_cast<std::size_t>(std::countr_zero(mask)));
  } else if (!is_null(text)) {
    if (style == ConditionStyle::one_letter && text.size() > 1) return Problem::unreadable;
    const bool is_list = text.find_first_of(",[{") != text.npos;
    for (Cursor cursor(without_zero_decimals(text)); !cursor.done();) {
      if (cursor.take_any(" ,;|[]{}()'\"")) continue;
      if (std::int64_t id = 0; style != ConditionStyle::ids) {
        // A list of numbers holds a vendor's codes, whose digits must not be taken for the tape's.
        if (is_list && cursor.rest().size() > 1 && is_digit(cursor.rest()[0]) && is_digit(cursor.rest()[1]))
          return Problem::unreadable;
        add(upper(cursor.rest()[0]));
        cursor.take(cursor.rest()[0]);
      } else if (cursor.digits(1, 9, id)) {
        if (cursor.take('.') && !cursor.take('0')) return Problem::unreadable;  // Some tools save integers as floats.
        add_number(static_cast<std::size_t>(id));
      } else {
        return Problem::unreadable;
      }
    }
  }
  if (count > 4) return Problem::too_long;
  conditions = count == 0 ? 0 : __builtin_bswap32(conditions) >> (32 - 8 * count);
  return Problem::none;
}

// Whether up to four bytes are sale conditions as they stand, so that parse_conditions() would find the same letters.
inline bool are_usual_conditions(Conditions bytes) noexcept {
  // These are integers so that `&` can join them without a branch.
  static constexpr auto kUsual = [] {
    std::array<std::uint8_t, 256> usual{1};
    for (const char letter : std::string_view(" @0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")) usual[std::size_t(letter)] = 1;
    return usual;
  }();
  const unsigned first = bytes & 0xff, second = bytes >> 8 & 0xff;
  const bool may_be_null = first == 'N' && second > ' ';  // It may be a word such as NA or NULL.
  return (kUsual[first] & kUsual[second] & kUsual[bytes >> 16 & 0xff] & kUsual[bytes >> 24]) && !may_be_null;
}

// One letter or one of `names`; 0 for a missing value.
inline Problem parse_letter(std::string_view text, const Names& names, char& letter) noexcept {
  text = without_zero_decimals(text);
  if (text.size() == 1 && valid_exchange(letter = upper(text[0]))) return Problem::none;
  const auto named = std::ranges::find_if(names, [&](const auto& name) { return spells(text, name.first); });
  letter = named == names.end() ? 0 : named->second;
  return named != names.end() || is_null(text) ? Problem::none : Problem::unreadable;
}

// The same, but it may not be missing.
inline Problem parse_exchange(std::string_view text, const Names& names, char& letter) noexcept {
  const Problem problem = parse_letter(text, names, letter);
  return problem == Problem::none && letter == 0 ? Problem::empty : problem;
}

// TAQ's source is the feed: N for UTDF, which carries tape C, and C for CTS. Polygon numbers the tapes from 1.
inline constexpr auto kTapesOfCodes = [] {
  std::array<std::array<char, 256>, 2> tapes{};  // by a tape's code, and by a source's
  for (const char tape : {'A', 'B', 'C'}) tapes[0][std::size_t(tape)] = tapes[0][std::size_t(tape - 'A' + '1')] = tape;
  tapes[1]['N'] = 'C';
  tapes[1]['C'] = kOnCts;
  return tapes;
}();

inline Problem parse_tape(std::string_view text, bool is_source, char& tape) noexcept {
  text = without_zero_decimals(text);
  tape = text.size() == 1 ? kTapesOfCodes[is_source][static_cast<unsigned char>(upper(text[0]))] : '\0';
  return tape != 0 || is_null(text) || (text == "0" && !is_source) ? Problem::none : Problem::unreadable;
}

// A letter or digit; 0 for a missing value.
inline Problem parse_code(std::string_view text, char& code) noexcept {
  text = without_zero_decimals(text);
  code = text.size() == 1 && !is_null(text) ? upper(text[0]) : '\0';
  return is_null(text) || valid_exchange(code) || is_digit(code) ? Problem::none : Problem::unreadable;
}

inline Problem parse_action(std::string_view text, Action& action) noexcept {
  const auto is = [&](std::string_view name, std::string_view number) { return spells(text, name) || text == number; };
  action = is("BUST", "1") ? Action::bust : is("CORRECT", "2") ? Action::correct : Action::trade;
  return action != Action::trade || is("TRADE", "0") || is_null(text) ? Problem::none : Problem::unreadable;
}

// TAQ's correction indicator, with monthly TAQ's 2 and 9 for a change of symbol, or Alpaca's word for one.
inline Problem parse_correction(std::string_view text, std::uint8_t& code) noexcept {
  std::uint64_t value = spells(text, "CORRECTED") ? 1 : spells(text, "CANCELED") || spells(text, "INCORRECT") ? 8 : 0;
  if (value == 0 && !is_null(text) && parse_digits(without_zero_decimals(text), value) != Problem::none) {
    return Problem::unreadable;
  }
  code = static_cast<std::uint8_t>(value == 2 ? 0 : value);
  return value <= 2 || (value >= 7 && value <= 12) ? Problem::none : Problem::unreadable;
}

// Stands in for an id that is no number. Snapshots hold these, so the function must never change.
inline TradeId hash_id(std::string_view text) noexcept {
  std::uint64_t hash = 0xcbf29ce484222325;  // FNV-1a
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return hash | TradeId{3} << 62;
}

// CTS references are signed, so a negative id stands for the same 64 bits.
inline Problem parse_id(std::string_view text, bool hash_text, TradeId& id) noexcept {
  id = 0;
  if (is_null(text)) return Problem::empty;
  const bool negative = text[0] == '-';
  Problem problem = parse_digits(without_zero_decimals(text.substr(negative)), id);
  if (problem == Problem::none && negative && id > TradeId{1} << 63) problem = Problem::too_large;
  id = problem != Problem::none ? hash_id(text) : negative ? 0 - id : id;
  return hash_text ? Problem::none : problem;
}

}  // namespace pyocp::text

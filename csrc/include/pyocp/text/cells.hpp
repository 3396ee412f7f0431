// Parses the cells that hold neither numbers nor times. Each takes its text trimmed.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "../tick.hpp"
#include "numbers.hpp"

namespace pyocp::text {

inline std::string_view trim(std::string_view text) noexcept {
  const auto strip = [&] {
    while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
    while (!text.empty() && (text.back() == ' ' || text.back() == '\t' || text.back() == '\r')) text.remove_suffix(1);
  };
  strip();
  if (text.size() >= 2 && text.front() == '"' && text.back() == '"') {
    text = text.substr(1, text.size() - 2);
    strip();
  }
  return text;
}

constexpr char upper(char c) noexcept { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c; }

// `word` is in upper case.
constexpr bool spells(std::string_view text, std::string_view word) noexcept {
  return std::ranges::equal(text, word, {}, upper);
}

// A suffix follows its root after a space, as in Daily TAQ.
inline Problem parse_symbol(std::string_view root, std::string_view suffix, Symbol& symbol) noexcept {
  if (root.empty()) return Problem::empty;
  if (root.size() + (suffix.empty() ? 0 : 1 + suffix.size()) > Symbol::kMaxLength) return Problem::too_long;
  symbol = Symbol::of(root);
  if (!suffix.empty()) {
    char* end = reinterpret_cast<char*>(symbol.words) + root.size();
    *end = ' ';
    std::memcpy(end + 1, suffix.data(), suffix.size());
  }
  const bool ends_in_zero = (suffix.empty() ? root : suffix).back() == 0;
  return symbol.valid() && !ends_in_zero ? Problem::none : Problem::unreadable;
}

// Position carries no meaning, since vendors drop the blanks.
inline Problem parse_conditions(std::string_view text, Conditions& conditions) noexcept {
  conditions = 0;
  int shift = 0;
  for (const char c : text) {
    if (c == ' ') continue;
    if (shift == 32) return Problem::too_long;
    conditions |= Conditions{static_cast<unsigned char>(c)} << shift;
    shift += 8;
  }
  return Problem::none;
}

// One letter, or 0 for an empty cell.
inline Problem parse_letter(std::string_view text, char& letter) noexcept {
  letter = text.empty() ? 0 : upper(text[0]);
  return text.empty() || (text.size() == 1 && valid_exchange(letter)) ? Problem::none : Problem::unreadable;
}

inline Problem parse_action(std::string_view text, Action& action) noexcept {
  action = spells(text, "BUST") ? Action::bust : spells(text, "CORRECT") ? Action::correct : Action::trade;
  return action != Action::trade || text.empty() || spells(text, "TRADE") ? Problem::none : Problem::unreadable;
}

// TAQ's correction indicator.
inline Problem parse_correction(std::string_view text, std::uint8_t& code) noexcept {
  std::uint64_t value = 0;
  if (const Problem problem = parse_digits(text, value); problem != Problem::none) return problem;
  code = static_cast<std::uint8_t>(value);
  const bool known = value <= 1 || value == 7 || value == 8 || (value >= 10 && value <= 12);
  return known ? Problem::none : Problem::unreadable;
}

}  // namespace pyocp::text

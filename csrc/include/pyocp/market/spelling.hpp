// Vendors spell one security's symbol in several ways. The kernel keeps Daily TAQ's: root, space, suffix.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstring>
#include <string_view>

#include "../tick.hpp"

namespace pyocp {

constexpr bool is_lower(char c) noexcept { return c >= 'a' && c <= 'z'; }
constexpr char upper(char c) noexcept { return is_lower(c) ? static_cast<char>(c - 'a' + 'A') : c; }

// BRK.B and BRK/B become BRK B, and CTS's BCpC becomes BC PRC. Returns an empty symbol for text that is
// none: too long, or able to start a formula or a new cell in a spreadsheet.
inline Symbol standard_symbol(std::string_view text) noexcept {
  const auto is_mark = [](char c) { return c == 'p' || c == 'r' || c == 'w'; };
  const auto is_plain = [](char c) { return (upper(c) >= 'A' && upper(c) <= 'Z') || (c >= '0' && c <= '9'); };
  if (text.empty() || text.back() == ' ' || !(is_plain(text[0]) || text[0] == '^' || text[0] == '$')) return {};
  // Any other lower case is only a matter of typing.
  const bool cts = !is_lower(text[0]) && std::ranges::all_of(text, [&](char c) { return !is_lower(c) || is_mark(c); });

  char spelt[Symbol::kMaxLength + 3];
  std::size_t length = 0;
  bool in_suffix = false;
  for (const char c : text) {
    const bool separator = c == ' ' || c == '.' || c == '/', mark = cts && is_mark(c);
    if ((separator || mark) && !in_suffix) spelt[length++] = ' ';
    in_suffix |= separator || mark;
    if (!separator) spelt[length++] = upper(c);
    if (mark) spelt[length++] = c == 'p' ? 'R' : c == 'r' ? 'T' : 'I';
    const bool allowed = is_plain(c) || separator || std::string_view("-+=^$#*~_!%&@").find(c) != text.npos;
    if (!allowed || length > Symbol::kMaxLength) return {};
  }
  return spelt[length - 1] == ' ' ? Symbol{} : Symbol::of({spelt, length});
}

inline Symbol standard_symbol(const Symbol& symbol) noexcept { return standard_symbol(symbol.text()); }

// The symbols from `first` on, in the order of the alphabet, up to all that start with `last`.
struct SymbolRange {
  Symbol first, last;

  // A suffix plays no part, so that the answer is the same in each vendor's spelling. Nasdaq's fifth letter is no
  // suffix, though TAQ sets it apart with a space.
  bool holds(const Symbol& symbol) const noexcept {
    const std::string_view text = symbol.text();
    const auto is_letter = [](char c) { return c >= 'A' && c <= 'Z'; };
    const auto is_plain = [&](char c) { return is_letter(c) || (c >= '0' && c <= '9'); };
    char letters[Symbol::kMaxLength];
    std::size_t length = 0;
    for (; length < text.size() && is_plain(text[length]); ++length) letters[length] = text[length];
    const bool has_fifth_letter = length == 4 && text.size() == 6 && text[4] == ' ' && is_letter(text[5]) &&
                                  std::all_of(letters, letters + 4, is_letter);
    if (has_fifth_letter) letters[length++] = text[5];
    const std::string_view stem(letters, length);
    return first.text() <= stem && stem.substr(0, last.text().size()) <= last.text();
  }
};

// Whether it is one to eight capital letters, and so certainly a symbol.
inline bool is_all_capitals(const Symbol& symbol) noexcept {
  constexpr std::uint64_t kOnes = 0x0101010101010101, kTops = 0x80 * kOnes;
  const std::uint64_t word = symbol.words[0], used = kTops >> (std::countl_zero(word | 1) & ~7);
  const std::uint64_t capitals = (word + (0x80 - 'A') * kOnes) & ~(word + (0x7f - 'Z') * kOnes);
  return ((~capitals & used) | (word & kTops) | symbol.words[1]) == 0;
}

}  // namespace pyocp

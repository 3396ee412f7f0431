// Reads the cells of a field for which the caller has a table of a vendor's own codes.
//
// A code stands for the text that the field would otherwise hold, and the field's own function then reads that text.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

#include "cells.hpp"
#include "layout.hpp"

namespace pyocp::text {

// Null if the table lacks the code. A missing value means nothing, unless the table has the empty code.
inline const std::string* meaning_of_code(std::string_view text, const Codes& codes) noexcept {
  static const std::string kNothing;
  for (const std::string_view code : {text, without_zero_decimals(text)}) {
    if (const auto found = codes.find(code); found != codes.end()) return &found->second;
  }
  if (!is_null(text)) return nullptr;
  const auto empty = codes.find(std::string_view{});
  return empty == codes.end() ? &kNothing : &empty->second;
}

// Visits the meaning of a cell, or else that of each code in it. Returns the first code that the table lacks, or empty
// text. A code may hold blanks, so a list is split at its punctuation first, and at its blanks only if that fails.
template <class Visit>
std::string_view each_meaning(std::string_view text, const Codes& codes, Visit&& visit,
                              std::string_view separators = ",;|[]{}()'\"") noexcept {
  if (const std::string* const meaning = meaning_of_code(text, codes)) {
    visit(*meaning);
    return {};
  }
  if (text.find_first_of(separators) == text.npos) separators = " ";
  if (text.find_first_of(separators) == text.npos) return text;
  for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end + 1) {
    end = std::min(text.find_first_of(separators, begin), text.size());
    const std::string_view item = trim(text.substr(begin, end - begin));
    if (item.empty()) continue;
    if (const std::string_view lacking = each_meaning(item, codes, visit, " "); !lacking.empty()) return lacking;
  }
  return {};
}

// Two codes may stand for one letter, which then counts once.
inline Problem parse_coded_conditions(std::string_view text, const Codes& codes, Conditions& conditions) noexcept {
  char letters[5];
  std::size_t count = 0;
  const auto add = [&](std::string_view meaning) {
    for (const char letter : meaning) {
      if (count < 5 && std::find(letters, letters + count, letter) == letters + count) letters[count++] = letter;
    }
  };
  if (!each_meaning(text, codes, add).empty()) return Problem::unreadable;
  if (count > 4) return Problem::too_long;
  conditions = 0;
  while (count > 0) conditions = conditions << 8 | static_cast<unsigned char>(letters[--count]);
  return Problem::none;
}

}  // namespace pyocp::text

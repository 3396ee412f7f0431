// The text parser's quick ways with the usual cells of fields that have few distinct ones.
//
// Each says whether it took the cell, and then gives what the field's function in cells.hpp would. A cell must be
// followed by padding.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "cells.hpp"
#include "layout.hpp"

namespace pyocp::text {

template <Field kField, class T>
[[gnu::always_inline]] inline bool usual_cell(const char* text, std::size_t length, T& value) noexcept {
  if constexpr (kField == Field::symbol) {
    if (length - 1 > 6) return false;
    const std::uint64_t word = load_word(text) & low_bytes(length);
    value = {{word, 0}};
    return all_capitals(word, length);
  } else if constexpr (kField == Field::exchange) {
    return valid_exchange(value = *text) && length == 1;  // A vendor's numbers vary in length, so that is tested last.
  } else if constexpr (kField == Field::source) {
    value = static_cast<char>(kOnCts + ('C' - kOnCts) * (*text == 'N'));  // The feeds alternate, so it has no branch.
    return static_cast<bool>((length == 1) & ((*text == 'N') | (*text == 'C')));
  } else if constexpr (kField == Field::action) {
    value = Action::trade;
    return length == 0 || (length == 5 && std::memcmp(text, "trade", 5) == 0);
  } else if constexpr (kField == Field::suffix) {
    value = 0;
    return length == 0;
  } else if constexpr (kField == Field::correction) {
    value = 0;
    return length == 0 || (length <= 2 && text[0] == '0' && text[length - 1] == '0');
  } else {
    return false;
  }
}

// What parse_code() gives, by a cell's length up to 2 and its first byte; ? where it must be asked.
inline constexpr auto kUsualCodes = [] {
  std::array<std::array<char, 256>, 3> codes{};
  codes[1].fill('?');
  codes[2].fill('?');
  for (const char code : std::string_view("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")) codes[1][std::size_t(code)] = code;
  codes[1][' '] = codes[1]['\r'] = 0;
  return codes;
}();

[[gnu::always_inline]] inline bool usual_code(const char* text, std::size_t length, char& code) noexcept {
  code = kUsualCodes[std::min<std::size_t>(length, 2)][static_cast<unsigned char>(*text)];
  return code != '?';
}

}  // namespace pyocp::text

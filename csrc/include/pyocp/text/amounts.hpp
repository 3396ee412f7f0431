// Parses prices and sizes as people and spreadsheets write them: $1,234.50 or 1 234,50.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "numbers.hpp"

namespace pyocp::text {

// What a file's decimal mark is. Where it is not known, 1,234 cannot be read; with `either`, nor can 1.234.
enum class DecimalMark : std::uint8_t { point, comma, likely_point, either };

namespace detail {
inline bool take_prefix(std::string_view& text, std::initializer_list<std::string_view> prefixes) noexcept {
  const auto found = std::ranges::find_if(prefixes, [&](std::string_view prefix) { return text.starts_with(prefix); });
  if (found != prefixes.end()) text.remove_prefix(found->size());
  return found != prefixes.end();
}

// Spaces and apostrophes, in UTF-8 and in the Windows code pages.
inline bool take_gap(std::string_view& text) noexcept {
  return take_prefix(text, {" ", "'", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe2\x80\x99", "\xa0", "\x92"});
}

// Whether digits and separators are 1 to 3 digits and then groups of 3.
inline bool grouped(std::string_view whole) noexcept {
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if (is_digit(whole[i]) != ((whole.size() - i) % 4 != 0)) return false;
  }
  return whole.size() % 4 != 0 && whole[0] != '0';
}
}  // namespace detail

// As parse_millionths(), times ten to the `exponent`.
inline Problem parse_amount(std::string_view text, DecimalMark mark, int exponent, std::int64_t limit,
                            std::int64_t& value) noexcept {
  if (text.empty()) return Problem::empty;
  if (text.size() > 100) return Problem::unreadable;
  if (text.starts_with('(') && text.ends_with(')')) return Problem::negative;
  char digits[101];
  std::size_t length = 0;
  if (detail::take_prefix(text, {"-", "\xe2\x88\x92"})) digits[length++] = '-';
  const std::size_t sign = length;
  const bool dollars = detail::take_prefix(text, {"$", "US$", "USD"});
  while (dollars && detail::take_gap(text)) continue;
  while (!text.empty()) {
    const bool gap = detail::take_gap(text);
    if (!dollars && (text == "$" || text == "USD" || text == "US$")) break;
    if (gap) digits[length++] = ' ';
    if (gap) continue;
    digits[length++] = text.front();
    text.remove_prefix(1);
  }

  const std::string_view number(digits + sign, length - sign);
  const std::size_t last = number.find_last_of(".,");
  std::size_t point = number.size();
  bool other_mark = false;
  if (last != number.npos) {
    const bool comma = number[last] == ',', alone = number.find_first_of("., ") == last;
    bool is_mark = number.find(number[last]) == last;
    if (alone && detail::grouped(number)) {
      const bool unsure = mark == DecimalMark::either || (mark == DecimalMark::likely_point && comma);
      if (unsure && !dollars) return Problem::ambiguous;
      is_mark = comma == (mark == DecimalMark::comma);
    }
    other_mark = mark == (comma == is_mark ? DecimalMark::point : DecimalMark::comma);
    if (is_mark) point = last;
  }
  const std::string_view whole = number.substr(0, point);
  if (whole.find_first_of("., ") != whole.npos && !detail::grouped(whole)) return Problem::unreadable;
  if (point < number.size()) digits[sign + point] = '.';
  char* const kept =
      std::remove_if(digits + sign, digits + sign + point, [](char c) { return c == '.' || c == ',' || c == ' '; });
  char* const end = std::shift_left(kept, digits + length, digits + sign + point - kept);
  const Problem problem = end == digits ? Problem::unreadable : parse_millionths({digits, end}, limit, value, exponent);
  return other_mark && problem != Problem::unreadable ? Problem::other_decimal_mark : problem;
}

}  // namespace pyocp::text

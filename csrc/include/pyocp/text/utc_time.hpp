// Parses the one spelling of a time that streams use, more quickly than parse_time() tries them all.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "times.hpp"

namespace pyocp::text {

// 2026-12-18T20:59:58.25Z, with up to nine decimals. False for whatever else.
inline bool quick_utc_time(std::string_view text, Time& time) noexcept {
  constexpr std::size_t kSeconds = 19;
  if (text.size() <= kSeconds || text.size() > kSeconds + 11 || text.back() != 'Z') return false;
  bool good = text[4] == '-' && text[7] == '-' && text[10] == 'T' && text[13] == ':' && text[16] == ':';
  const auto number = [&](std::size_t at, std::size_t digits) {
    std::int64_t value = 0;
    for (const char digit : text.substr(at, digits)) {
      good &= is_digit(digit);
      value = value * 10 + (digit & 0xf);
    }
    return value;
  };
  std::int64_t fraction = 0;
  if (text.size() > kSeconds + 1) {
    const std::size_t digits = text.size() - kSeconds - 2;
    good &= text[kSeconds] == '.' && digits > 0;
    fraction = number(kSeconds + 1, digits) * static_cast<std::int64_t>(kPowersOfTen[9 - digits]);
  }
  const Day day = detail::day_of({number(0, 4), 4}, {number(5, 2), 2}, {number(8, 2), 2});
  const std::int64_t h = number(11, 2), m = number(14, 2), s = number(17, 2);
  time = day * kDay + (h * 3600 + m * 60 + s) * kSecond + fraction;
  return good && day != kNoDay && h < 24 && m < 60 && s < 60 && valid_time(time);
}

}  // namespace pyocp::text

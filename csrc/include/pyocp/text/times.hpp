// Parses dates and times to nanoseconds since the Unix epoch.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "../tick.hpp"
#include "numbers.hpp"

namespace pyocp::text {

using Day = std::int32_t;  // since 1970-01-01
inline constexpr Day kNoDay = -1;

// Clocks change on Sunday mornings, when no tape runs, so one offset a week places every tick.
struct EasternZone {
  static constexpr Day kFirstSunday = 3'650;  // 1979-12-30
  static constexpr std::size_t kWeeks = (kTimeLimit / kDay - kFirstSunday) / 7 + 1;
  const std::int8_t* hours_behind_utc;  // kWeeks of them

  // `day` must lie within the range of valid times.
  Time midnight(Day day) const noexcept {
    return day * kDay + hours_behind_utc[(day - kFirstSunday) / 7] * 3600 * kSecond;
  }
};

namespace detail {
class Cursor {
 public:
  explicit Cursor(std::string_view text) noexcept : text_(text) {}
  bool done() const noexcept { return text_.empty(); }

  bool take(char c) noexcept {
    if (!text_.starts_with(c)) return false;
    text_.remove_prefix(1);
    return true;
  }

  // Takes from `least` to `most` digits, and returns how many; 0 if there are too few.
  std::size_t digits(std::size_t least, std::size_t most, std::int64_t& value) noexcept {
    std::size_t count = 0;
    for (value = 0; count < most && count < text_.size() && is_digit(text_[count]); ++count) {
      value = value * 10 + (text_[count] - '0');
    }
    if (count < least) return 0;
    text_.remove_prefix(count);
    return count;
  }

  // YYYY-MM-DD or YYYYMMDD.
  std::optional<Day> date() noexcept {
    std::int64_t y = 0, m = 0, d = 0;
    if (!digits(4, 4, y)) return std::nullopt;
    const bool dashes = take('-');
    if (!digits(2, 2, m) || dashes != take('-') || !digits(2, 2, d)) return std::nullopt;
    const std::chrono::year_month_day date{std::chrono::year{static_cast<int>(y)},
                                           std::chrono::month{static_cast<unsigned>(m)},
                                           std::chrono::day{static_cast<unsigned>(d)}};
    if (!date.ok()) return std::nullopt;
    const auto day = std::chrono::sys_days{date}.time_since_epoch().count();
    if (day < kFirstTime / kDay || day >= kTimeLimit / kDay) return std::nullopt;
    return static_cast<Day>(day);
  }

  // H:MM, H:MM:SS or H:MM:SS.fffffffff, as time since midnight.
  std::optional<Time> clock() noexcept {
    std::int64_t h = 0, m = 0, s = 0, fraction = 0;
    if (!digits(1, 2, h) || !take(':') || !digits(2, 2, m)) return std::nullopt;
    if (take(':')) {
      if (!digits(2, 2, s)) return std::nullopt;
      if (take('.')) {
        const std::size_t count = digits(1, 9, fraction);
        if (count == 0) return std::nullopt;
        fraction *= static_cast<std::int64_t>(kPowersOfTen[9 - count]);
      }
    }
    if (h > 23 || m > 59 || s > 59) return std::nullopt;
    return (h * 3600 + m * 60 + s) * kSecond + fraction;
  }

  // Z, +HH, +HHMM or +HH:MM.
  std::optional<Time> offset() noexcept {
    if (take('Z')) return 0;
    const bool behind = take('-');
    std::int64_t h = 0, m = 0;
    if ((!behind && !take('+')) || !digits(2, 2, h)) return std::nullopt;
    if ((take(':') || !done()) && !digits(2, 2, m)) return std::nullopt;
    if (h > 23 || m > 59) return std::nullopt;
    return (h * 3600 + m * 60) * kSecond * (behind ? -1 : 1);
  }

 private:
  std::string_view text_;
};
}  // namespace detail

inline Problem parse_date(std::string_view text, Day& day) noexcept {
  if (text.empty()) return Problem::empty;
  detail::Cursor cursor(text);
  day = cursor.date().value_or(kNoDay);
  return day != kNoDay && cursor.done() ? Problem::none : Problem::unreadable;
}

// TAQ's HHMMSS and nine decimals, read as one number, as time since midnight.
inline bool unpack_clock(std::uint64_t packed, Time& clock) noexcept {
  const auto hhmmss = static_cast<std::uint32_t>(packed / kSecond);
  const std::uint32_t hhmm = hhmmss / 100, hh = hhmmss / 10'000;
  clock = static_cast<Time>(packed) - (hhmm * 40 + hh * 2400) * kSecond;
  return (hh < 24) & (hhmm - hh * 100 < 60) & (hhmmss - hhmm * 100 < 60);
}

// Epoch nanoseconds; ISO 8601, Eastern unless it has an offset; or Eastern clock time on `day`.
// With `packed`, digits alone are TAQ's clock, perhaps less the leading zeros that a database drops.
inline Problem parse_time(std::string_view text, Day day, bool packed, EasternZone zone, Time& time) noexcept {
  if (text.empty()) return Problem::empty;
  std::optional<Time> clock;
  detail::Cursor cursor(text);
  if (text.size() > 2 && (text[1] == ':' || text[2] == ':')) {
    clock = cursor.clock();
    if (!cursor.done()) return Problem::unreadable;
  } else if (std::uint64_t number = 0; parse_digits(text, number) == Problem::none) {
    if (Time unpacked = 0; packed && text.size() >= 13 && text.size() <= 15) {
      if (unpack_clock(number, unpacked)) clock = unpacked;
    } else {
      time = static_cast<Time>(number);
      return valid_time(time) ? Problem::none : Problem::unreadable;
    }
  } else {
    day = cursor.date().value_or(kNoDay);
    if (day == kNoDay || !(cursor.take('T') || cursor.take(' '))) return Problem::unreadable;
    clock = cursor.clock();
    if (clock && !cursor.done()) {
      const std::optional<Time> offset = cursor.offset();
      if (!offset || !cursor.done()) return Problem::unreadable;
      time = day * kDay + *clock - *offset;
      return valid_time(time) ? Problem::none : Problem::unreadable;
    }
  }
  if (!clock) return Problem::unreadable;
  if (day == kNoDay) return Problem::no_date;
  time = zone.midnight(day) + *clock;
  return valid_time(time) ? Problem::none : Problem::unreadable;
}

}  // namespace pyocp::text

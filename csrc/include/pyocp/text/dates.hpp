// Parses dates in their usual spellings, and refuses one that could be read in two ways.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <span>
#include <string_view>

#include "../tick.hpp"
#include "cursor.hpp"

namespace pyocp::text {

using Day = std::int32_t;  // since 1970-01-01
inline constexpr Day kNoDay = -1, kFirstDay = kFirstTime / kDay, kDayLimit = kTimeLimit / kDay;

// The orders that a date in digits alone may have, as a set. One that starts with its century needs none.
using DateOrders = unsigned;
inline constexpr DateOrders kMdy = 1, kDmy = 2, kYmd = 4, kAnyOrder = 7;

namespace detail {
inline constexpr std::array<std::string_view, 12> kMonths{"JANUARY",   "FEBRUARY", "MARCH",    "APRIL",
                                                          "MAY",       "JUNE",     "JULY",     "AUGUST",
                                                          "SEPTEMBER", "OCTOBER",  "NOVEMBER", "DECEMBER"};
inline constexpr std::array<std::string_view, 7> kWeekdays{"MONDAY", "TUESDAY",  "WEDNESDAY", "THURSDAY",
                                                           "FRIDAY", "SATURDAY", "SUNDAY"};

// From 1, for a name or three or more of its first letters; else 0.
inline std::int64_t number_of(std::string_view word, std::span<const std::string_view> names) noexcept {
  for (std::size_t i = 0; i < names.size() && word.size() >= 3; ++i) {
    if (spells(word, names[i].substr(0, word.size()))) return static_cast<std::int64_t>(i) + 1;
  }
  return 0;
}

struct DatePart {
  std::int64_t value = 0;
  std::size_t digits = 0;  // 0 for a month's name
};

inline Day day_of(DatePart year, DatePart month, DatePart day) noexcept {
  if ((year.digits != 2 && year.digits != 4) || month.digits > 2 || day.digits - 1 > 1) return kNoDay;
  if (year.digits == 2) year.value += year.value < 80 ? 2000 : 1900;
  const std::chrono::year_month_day date{std::chrono::year{static_cast<int>(year.value)},
                                         std::chrono::month{static_cast<unsigned>(month.value)},
                                         std::chrono::day{static_cast<unsigned>(day.value)}};
  const auto number = date.ok() ? std::chrono::sys_days{date}.time_since_epoch().count() : kNoDay;
  return number >= kFirstDay && number < kDayLimit ? static_cast<Day>(number) : kNoDay;
}
}  // namespace detail

// Takes a date from the start of the text.
inline Problem take_date(Cursor& cursor, DateOrders orders, Day& day) noexcept {
  if (Cursor ahead = cursor; detail::number_of(ahead.letters(), detail::kWeekdays) != 0) {
    while (ahead.take_any("., ")) continue;
    cursor = ahead;
  }
  detail::DatePart parts[3];
  for (int i = 0; i < 3; ++i) {
    while (i > 0 && cursor.take_any("-/., ")) continue;
    auto& [value, digits] = parts[i];
    digits = cursor.digits(1, 8, value);
    if (i == 0 && digits == 8) {
      day = detail::day_of({value / 10'000, 4}, {value / 100 % 100, 2}, {value % 100, 2});
      return day == kNoDay ? Problem::unreadable : Problem::none;
    }
    if (digits == 0 && (value = detail::number_of(cursor.letters(), detail::kMonths)) == 0) return Problem::unreadable;
    for (const std::string_view ordinal : {"ST", "ND", "RD", "TH"}) {
      if (i < 2) cursor.take_word(ordinal);
    }
  }
  const auto& [a, b, c] = parts;
  if (a.digits == 4) {
    orders = kYmd;
  } else if (a.digits == 0 || b.digits == 0) {
    orders = a.digits == 0 ? kMdy : orders == kYmd ? kYmd : kDmy;
  }
  day = kNoDay;
  for (const Day reading :
       {orders & kMdy ? detail::day_of(c, a, b) : kNoDay, orders & kDmy ? detail::day_of(c, b, a) : kNoDay,
        orders & kYmd && a.digits != 1 ? detail::day_of(a, b, c) : kNoDay}) {
    if (reading == kNoDay) continue;
    if (day != kNoDay && day != reading) return Problem::ambiguous;
    day = reading;
  }
  return day == kNoDay ? Problem::unreadable : Problem::none;
}

// A date alone, or at midnight, which is how spreadsheets and data frames hold one.
inline Problem parse_date(std::string_view text, DateOrders orders, Day& day) noexcept {
  if (text.empty()) return Problem::empty;
  Cursor cursor(text);
  if (const Problem problem = take_date(cursor, orders, day); problem != Problem::none) return problem;
  if (cursor.take_any("T .") && !cursor.take_word("12:00:00 AM")) {
    while (cursor.take_any("0:.+Z")) continue;
  }
  return cursor.done() ? Problem::none : Problem::unreadable;
}

}  // namespace pyocp::text

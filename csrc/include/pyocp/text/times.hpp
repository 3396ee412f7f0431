// Parses times to nanoseconds since the Unix epoch.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "../tick.hpp"
#include "amounts.hpp"
#include "cursor.hpp"
#include "dates.hpp"
#include "numbers.hpp"

namespace pyocp::text {

// Clocks change at weekends, when no tape runs, so one offset a day places every tick.
struct Zone {
  const std::int8_t* quarter_hours;  // ahead of UTC, for each day from kFirstDay to kDayLimit

  Time midnight(Day day) const noexcept { return day * kDay - quarter_hours[day - kFirstDay] * 900 * kSecond; }
};

// What a time in digits alone is.
enum class Digits : std::uint8_t {
  epoch,         // seconds to nanoseconds: from 1980 to 2099, their ranges lie far apart
  packed_clock,  // TAQ's HHMMSS and nine decimals, perhaps less the leading zeros that a database drops
  milliseconds,  // since midnight
};

struct TimeStyle {
  Zone zone{};  // of times that name none
  Zone eastern{};
  DateOrders date_orders = kAnyOrder;
  Digits digits = Digits::epoch;
};

inline bool unpack_clock(std::uint64_t packed, Time& clock) noexcept {
  const auto hhmmss = static_cast<std::uint32_t>(packed / kSecond);
  const std::uint32_t hhmm = hhmmss / 100, hh = hhmmss / 10'000;
  clock = static_cast<Time>(packed) - (hhmm * 40 + hh * 2400) * kSecond;
  return (hh < 24) & (hhmm - hh * 100 < 60) & (hhmmss - hhmm * 100 < 60);
}

namespace detail {
// In billionths; 0 if there is none.
inline std::int64_t take_fraction(Cursor& cursor) noexcept {
  Cursor ahead = cursor;
  std::int64_t fraction = 0;
  const std::size_t count = ahead.take_any(".,") ? ahead.digits(1, 9, fraction) : 0;
  if (count == 0) return 0;
  while (ahead.take('0')) continue;
  cursor = ahead;
  return fraction * static_cast<std::int64_t>(kPowersOfTen[9 - count]);
}

// H:MM, H:MM:SS.fffffffff or HHMMSS.fffffffff, perhaps with AM or PM, as time since midnight.
inline std::optional<Time> take_clock(Cursor& cursor) noexcept {
  std::int64_t h = 0, m = 0, s = 0, fraction = 0;
  if (!cursor.digits(1, 2, h)) return std::nullopt;
  const bool colons = cursor.take(':');
  if (!cursor.digits(2, 2, m)) return std::nullopt;
  if (!colons || cursor.take(':')) {
    if (!cursor.digits(2, 2, s)) return std::nullopt;
    fraction = take_fraction(cursor);
  }
  if (!cursor.done()) {
    cursor.skip_spaces();
    const bool pm = cursor.take_word("PM") || cursor.take_word("P.M.");
    if (pm || cursor.take_word("AM") || cursor.take_word("A.M.")) h = h < 1 || h > 12 ? 24 : h % 12 + 12 * pm;
    cursor.skip_spaces();
  }
  if (h > 23 || m > 59 || s > 59) return std::nullopt;
  return (h * 3600 + m * 60 + s) * kSecond + fraction;
}

// When `day` began in the zone that the rest of the text names.
inline std::optional<Time> named_midnight(Cursor cursor, Day day, const TimeStyle& style) noexcept {
  if (cursor.done()) return style.zone.midnight(day);
  const Time utc = day * kDay, eastern = style.eastern.midnight(day);
  const std::string_view name = cursor.letters();
  // EST in summer may mean the clock or the offset.
  if (spells(name, "ET") || spells(name, eastern - utc == 4 * 3600 * kSecond ? "EDT" : "EST")) {
    return cursor.done() ? std::optional(eastern) : std::nullopt;
  }
  if (!name.empty() && !spells(name, "Z") && !spells(name, "UTC") && !spells(name, "GMT")) return std::nullopt;
  if (cursor.done()) return utc;
  const bool behind = cursor.take('-');
  std::int64_t h = 0, m = 0;
  if ((!behind && !cursor.take('+')) || !cursor.digits(2, 2, h)) return std::nullopt;
  if ((cursor.take(':') || !cursor.done()) && !cursor.digits(2, 2, m)) return std::nullopt;
  const bool ends = cursor.done() || (cursor.take('[') && cursor.rest().ends_with(']'));  // the zone's name
  if (!ends || h > 23 || m > 59) return std::nullopt;
  return utc + (h * 3600 + m * 60) * kSecond * (behind ? 1 : -1);
}

inline Problem time_on(Day day, Time clock, const TimeStyle& style, Time& time) noexcept {
  if (day == kNoDay) return Problem::no_date;
  return valid_time(time = style.zone.midnight(day) + clock) ? Problem::none : Problem::unreadable;
}

inline Problem time_of_digits(std::string_view digits, std::int64_t billionths, Day day, const TimeStyle& style,
                              Time& time) noexcept {
  std::uint64_t number = 0;
  if (parse_digits(digits, number) != Problem::none) return Problem::unreadable;
  const auto in_units = [&](Time unit) { return static_cast<Time>(number) * unit + billionths * unit / kSecond; };
  Time clock = 0;
  if (style.digits == Digits::packed_clock && digits.size() <= 15) {
    if (digits.size() < 13 || !unpack_clock(number, clock)) return Problem::unreadable;
  } else {
    for (const Time unit : {Time{1}, Time{1'000}, Time{1'000'000}, kSecond}) {
      if (number < static_cast<std::uint64_t>(kTimeLimit / unit) && valid_time(time = in_units(unit)))
        return Problem::none;
    }
    return Problem::unreadable;
  }
  return time_on(day, clock, style, time);
}
}  // namespace detail

// Digits alone, a date and a clock time, or a clock time on `day`.
inline Problem parse_time(std::string_view text, Day day, const TimeStyle& style, Time& time) noexcept {
  if (text.empty()) return Problem::empty;
  if (Time clock = 0; style.digits == Digits::milliseconds) {  // whose millionths are nanoseconds
    const bool good = parse_amount(text, DecimalMark::point, 0, kDay, clock) == Problem::none;
    return good ? detail::time_on(day, clock, style, time) : Problem::unreadable;
  }
  const auto digits = static_cast<std::size_t>(std::ranges::find_if_not(text, is_digit) - text.begin());
  Cursor cursor(text.substr(digits));
  if (const std::int64_t fraction = detail::take_fraction(cursor); cursor.done()) {
    return detail::time_of_digits(text.substr(0, digits), fraction, day, style, time);
  }
  cursor = Cursor(text);
  // kdb+ and pandas write a time of day as a span of no days and some hours.
  const bool is_span = cursor.take_word("0D") || cursor.take_word("0 DAYS ");
  if (!is_span && (digits > 2 || text[digits] != ':')) {
    if (const Problem problem = take_date(cursor, style.date_orders, day); problem != Problem::none) return problem;
    if (!cursor.take_any(" TtD:_-,")) return Problem::unreadable;
    cursor.skip_spaces();
    cursor.take_word("AT ");
  }
  const std::optional<Time> clock = detail::take_clock(cursor);
  if (!clock) return Problem::unreadable;
  if (day == kNoDay) return Problem::no_date;
  const std::optional<Time> midnight = detail::named_midnight(cursor, day, style);
  return midnight && valid_time(time = *midnight + *clock) ? Problem::none : Problem::unreadable;
}

}  // namespace pyocp::text

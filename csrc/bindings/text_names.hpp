// Python's names for the text reader's enumerations, each in its enumeration's order, and its days and zones.
#pragma once

#include <cstdint>
#include <pyocp/text/layout.hpp>
#include <string_view>

#include "binding.hpp"

namespace pyocp::bindings {

inline constexpr const char* kProblems[] = {
    "",        "empty",     "unreadable",         "negative",   "too_large",      "too_precise",  "too_long",
    "no_date", "ambiguous", "other_decimal_mark", "cell_count", "unclosed_quote", "line_too_long"};
inline constexpr const char* kDecimalMarks[] = {"point", "comma", "likely_point", "either"};
inline constexpr const char* kDateOrders[] = {"mdy", "dmy", "ymd"};

inline const char* name_of(text::Problem problem) noexcept { return kProblems[static_cast<int>(problem)]; }

// The caller keeps `offsets` alive.
inline text::Zone zone_of(const py::bytes& offsets) {
  const std::string_view bytes = offsets;
  if (bytes.size() != text::kDayLimit - text::kFirstDay) throw py::value_error("expected an offset for each day");
  return {reinterpret_cast<const std::int8_t*>(bytes.data())};
}

inline text::Day day_of(const py::handle& number) {
  if (number.is_none()) return text::kNoDay;
  const auto day = number.cast<text::Day>();
  if (day < text::kFirstDay || day >= text::kDayLimit) throw py::value_error("the day is out of range");
  return day;
}

inline unsigned order_bits(const py::handle& orders) {
  unsigned bits = 0;
  for (const py::handle order : orders) bits |= 1u << named<unsigned>(kDateOrders, order);
  return bits;
}

}  // namespace pyocp::bindings

// Writes a value as the text of a cell, so that a frame's or a Python object's value is read by the rules for a file's.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <pyocp/text/numbers.hpp>
#include <pyocp/tick.hpp>
#include <string>
#include <string_view>

namespace pyocp::cell_text {

__extension__ using Wide = __int128;

inline constexpr char kDelimiter = '\x1f';
// No cell that pyocp reads is longer, so the rest is cut off.
inline constexpr std::size_t kLongest = 200;

// Whatever would end a cell or a line is replaced.
inline void write_string(std::string_view text, std::string& out) {
  const std::size_t start = out.size();
  out += text.substr(0, kLongest);
  for (std::size_t at = start; at < out.size(); ++at) {
    if (out[at] == '"') out[at] = '\'';
    if (out[at] == '\n' || out[at] == kDelimiter) out[at] = '?';
  }
}

// Whether write_string() would leave it as it is.
inline bool is_unchanged(std::string_view text) noexcept {
  return text.size() <= kLongest &&
         std::ranges::none_of(text, [](char one) { return one == '"' || one == '\n' || one == kDelimiter; });
}

inline void write_number(auto value, std::string& out, std::ptrdiff_t least_digits = 0) {
  char digits[32];
  char* const end = std::to_chars(digits, digits + sizeof digits, value).ptr;
  if (end - digits < least_digits) out.append(static_cast<std::size_t>(least_digits - (end - digits)), '0');
  out.append(digits, static_cast<std::size_t>(end - digits));
}

inline void write_decimal(Wide value, int scale, std::string& out) {
  if (value < 0) out += '-';
  const Sum magnitude = value < 0 ? 0 - static_cast<Sum>(value) : static_cast<Sum>(value);
  const std::size_t start = out.size();
  if (magnitude >> 64 == 0) {
    write_number(static_cast<std::uint64_t>(magnitude), out, scale + 1);
  } else {
    write_number(static_cast<std::uint64_t>(magnitude / text::kPowersOfTen[19]), out, scale - 18);
    write_number(static_cast<std::uint64_t>(magnitude % text::kPowersOfTen[19]), out, 19);
  }
  for (; scale > 0 && out.back() == '0' && out.size() > start + 1; --scale) out.pop_back();
  if (scale > 0) out.insert(out.size() - static_cast<std::size_t>(scale), 1, '.');
  if (scale < 0) out.append(static_cast<std::size_t>(-scale), '0');
}

// To the nearest millionth, as everywhere. Past 2^53 the last digits are lost, which an exponent says.
inline void write_double(double value, std::string& out) {
  if (std::isnan(value)) return;
  if (std::abs(value) < 9e9) return write_decimal(std::llrint(value * kScale), 6, out);
  char digits[48];
  const auto style = std::abs(value) < 9e15 ? std::chars_format::fixed : std::chars_format::scientific;
  out.append(digits, std::to_chars(digits, digits + sizeof digits, value, style).ptr);
}

}  // namespace pyocp::cell_text

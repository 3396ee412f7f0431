// Parses decimal text straight to integers.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "../tick.hpp"

namespace pyocp::text {

static_assert(std::endian::native == std::endian::little);

// Readable bytes that must follow any text given to the quick parsers and the scanner.
inline constexpr std::size_t kPadding = 64;

// Why a cell or line is refused.
enum class Problem : std::uint8_t {
  none,
  empty,
  unreadable,
  negative,
  too_large,
  too_precise,
  too_long,
  no_date,
  ambiguous,
  other_decimal_mark,
  cell_count,
  unclosed_quote,
  line_too_long,
};

constexpr bool is_digit(char c) noexcept { return c >= '0' && c <= '9'; }

inline constexpr auto kPowersOfTen = [] {
  std::array<std::uint64_t, 20> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = powers[i - 1] * 10;
  return powers;
}();

// Digits only, up to 2^64 - 1.
inline Problem parse_digits(std::string_view text, std::uint64_t& value) noexcept {
  if (text.empty()) return Problem::empty;
  if (!std::ranges::all_of(text, is_digit)) return Problem::unreadable;
  value = 0;
  for (const char c : text) {
    if (__builtin_mul_overflow(value, 10u, &value) || __builtin_add_overflow(value, unsigned(c - '0'), &value)) {
      return Problem::too_large;
    }
  }
  return Problem::none;
}

// A price or size in millionths, below `limit`. Digits past the sixth decimal must be zeros, or the
// noise of a printed double (157.80000000000001), which starts no sooner than the tenth.
inline Problem parse_millionths(std::string_view text, std::int64_t limit, std::int64_t& value,
                                std::int64_t exponent = 0) noexcept {
  if (text.empty()) return Problem::empty;
  const bool negative = text[0] == '-';
  if (negative || text[0] == '+') text.remove_prefix(1);

  if (const std::size_t e = text.find_first_of("eE"); e != text.npos) {
    std::string_view power = text.substr(e + 1);
    const bool down = power.starts_with('-');
    if (down || power.starts_with('+')) power.remove_prefix(1);
    std::uint64_t magnitude = 0;
    if (parse_digits(power, magnitude) != Problem::none || magnitude > 999) return Problem::unreadable;
    exponent += static_cast<std::int64_t>(magnitude) * (down ? -1 : 1);
    text = text.substr(0, e);
  }
  const std::size_t point = std::min(text.find('.'), text.size());
  if (text.size() == (point < text.size() ? 1 : 0)) return Problem::unreadable;

  Sum billionths = 0;
  bool huge = false, finer = false;
  std::int64_t power = static_cast<std::int64_t>(point) - 1 + exponent + 9;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (i == point) continue;
    if (!is_digit(text[i])) return Problem::unreadable;
    if (const auto digit = static_cast<unsigned>(text[i] - '0'); digit != 0) {
      huge |= power > 19;
      finer |= power < 0;
      if (power >= 0 && power <= 19) billionths += Sum{kPowersOfTen[static_cast<std::size_t>(power)]} * digit;
    }
    --power;
  }
  if (negative && (billionths != 0 || huge || finer)) return Problem::negative;
  const Sum rounded = (billionths + 500) / 1000;
  if (huge || rounded >= static_cast<Sum>(limit)) return Problem::too_large;
  const auto rest = static_cast<unsigned>(billionths % 1000);
  if ((rest != 0 && !(rest == 999 && finer)) || (finer && rounded == 0)) return Problem::too_precise;
  value = static_cast<std::int64_t>(rounded);
  return Problem::none;
}

// The quick forms below read whole words, so they need padding after the text. Each returns false
// for whatever it is unsure of, and the caller falls back to the functions above.

inline std::uint64_t load_word(const char* at) noexcept {
  std::uint64_t word;
  std::memcpy(&word, at, sizeof word);
  return word;
}

constexpr std::uint64_t repeat(unsigned char byte) noexcept { return 0x0101010101010101u * byte; }

// Up to seven.
constexpr std::uint64_t low_bytes(std::size_t count) noexcept { return (std::uint64_t{1} << 8 * count) - 1; }

inline bool quick_equal(const char* a, const char* b, std::size_t length) noexcept {
  std::uint64_t differs = 0;
  for (; length >= 8; length -= 8, a += 8, b += 8) differs |= load_word(a) ^ load_word(b);
  return (differs | ((load_word(a) ^ load_word(b)) & low_bytes(length))) == 0;
}

// The top bit of each byte that is not a digit, in a word that has had '0' taken out of it.
constexpr std::uint64_t non_digits(std::uint64_t values) noexcept {
  return (((values & repeat(0x7f)) + repeat(0x76)) | values) & repeat(0x80);
}

// Eight digit values, the most significant in the lowest byte.
constexpr std::uint64_t combine_digits(std::uint64_t values) noexcept {
  values = (values * (10 * 256 + 1) >> 8) & 0x00ff00ff00ff00ff;
  values = (values * (100 * 65536 + 1) >> 16) & 0x0000ffff0000ffff;
  return values * ((std::uint64_t{10000} << 32) + 1) >> 32;
}

// One to eight digits.
inline bool quick_digits(const char* at, std::size_t length, std::uint64_t& value) noexcept {
  if (length - 1 > 7) return false;
  const std::uint64_t values = (load_word(at) ^ repeat('0')) << (64 - 8 * length);
  value = combine_digits(values);
  return non_digits(values) == 0;
}

// One to nineteen digits.
inline bool quick_long_digits(const char* at, std::size_t length, std::uint64_t& value) noexcept {
  if (length - 1 > 18) return false;
  std::size_t done = (length - 1) % 8 + 1;
  bool good = quick_digits(at, done, value);
  for (std::uint64_t part = 0; done < length; done += 8) {
    good &= quick_digits(at + done, 8, part);
    value = value * 100'000'000 + part;
  }
  return good;
}

// Up to seven digits, a point and six decimals: always below both limits.
inline bool quick_millionths(const char* at, std::size_t length, std::int64_t& value) noexcept {
  const std::uint64_t head = load_word(at) ^ repeat('0');
  const std::size_t whole = static_cast<std::size_t>(std::countr_zero(non_digits(head))) / 8;
  const bool point = at[whole] == '.';
  const std::size_t decimals = length - whole - point;
  if (whole > 7 || decimals > 6 * std::size_t{point} || length == point) return false;
  const std::uint64_t tail = ((load_word(at + whole + 1) ^ repeat('0')) & low_bytes(decimals)) << 16;
  value = static_cast<std::int64_t>(combine_digits(head << 8 << (56 - 8 * whole)) * kScale + combine_digits(tail));
  return non_digits(tail) == 0;
}

}  // namespace pyocp::text

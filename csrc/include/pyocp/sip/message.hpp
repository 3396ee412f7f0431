// A SIP message as far as closing prices need it, and the fields that both feeds are made of.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "../book/security.hpp"
#include "../tick.hpp"

namespace pyocp::sip {

using Bytes = std::span<const unsigned char>;

enum class Kind : std::uint8_t {
  tick,
  reference,
  summary,
  prior_day,
  start_of_day,
  end_of_day,
  reset,
  heartbeat,
  other,  // of no bearing on a close, or unknown
  wrong_length,
};

inline constexpr Price kNotRestated = -1;

struct Message {
  Kind kind = Kind::other;
  Tick tick{};  // its time is set for every kind, and its symbol for the first three
  char listing = 0;
  Price restated_last = kNotRestated;  // the consolidated last sale after it; 0 if today has none
  Reference reference{};
};

// Why a packet, or with `value` only one of its messages, is refused.
enum class PacketFault : std::uint8_t { none, header, length, checksum, time, value };

template <class T>
T load(const unsigned char* at) noexcept {
  T value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

static_assert(std::endian::native == std::endian::little);
inline std::uint16_t big16(const unsigned char* at) noexcept { return __builtin_bswap16(load<std::uint16_t>(at)); }
inline std::uint32_t big32(const unsigned char* at) noexcept { return __builtin_bswap32(load<std::uint32_t>(at)); }
inline std::uint64_t big64(const unsigned char* at) noexcept { return __builtin_bswap64(load<std::uint64_t>(at)); }

// A value too large for these comes out negative, and is refused.
inline Price price6(const unsigned char* at) noexcept { return static_cast<Price>(big64(at)); }
inline Price price2(const unsigned char* at) noexcept { return Price{big16(at)} * 10'000; }

// Eight bytes hold millionths of a share, and four hold whole shares.
inline Size size_at(const unsigned char* at, std::size_t width) noexcept {
  return width == 8 ? static_cast<Size>(big64(at)) : Size{big32(at)} * kScale;
}

constexpr unsigned type_code(unsigned char category, unsigned char type) noexcept { return category * 256u + type; }
constexpr unsigned operator""_type(const char* letters, std::size_t) noexcept {
  return type_code(static_cast<unsigned char>(letters[0]), static_cast<unsigned char>(letters[1]));
}

// Of 5 or 11 bytes, padded with spaces. Eight bytes must be readable.
[[gnu::always_inline]] inline Symbol symbol_at(const unsigned char* at, std::size_t width) noexcept {
  constexpr std::uint64_t kSpaces = 0x2020202020202020;
  const auto unpadded = [](std::uint64_t word) __attribute__((always_inline)) {
    const int padding = std::countl_zero(word ^ kSpaces) / 8 * 4;
    return word << padding << padding >> padding >> padding;
  };
  const auto head = load<std::uint64_t>(at);
  if (width == 5) return {{unpadded((head & 0xffffffffff) | kSpaces << 40), 0}};
  const std::uint64_t tail = load<std::uint64_t>(at + 3) >> 40 | kSpaces << 24;
  return tail == kSpaces ? Symbol{{unpadded(head), 0}} : Symbol{{head, unpadded(tail)}};
}

}  // namespace pyocp::sip

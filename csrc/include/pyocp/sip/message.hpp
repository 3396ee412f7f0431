// A SIP message as far as closing prices need it, and the fields that both feeds are made of.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "../book/security.hpp"
#include "../tick.hpp"

namespace pyocp::sip {

using Bytes = std::span<const unsigned char>;
using SessionName = std::array<unsigned char, 10>;  // MoldUDP64's

enum class Kind : std::uint8_t {
  tick,
  reference,
  status,          // a halt or a short sale restriction
  prior_close,     // a start-of-day summary
  summary,         // at the end of the day, of the consolidated tape
  market_summary,  // the same, of one market
  breaker,
  bond,
  prior_day,
  start_of_day,
  end_of_day,
  reset,
  heartbeat,
  other,  // of no bearing on a close, or unknown
  wrong_length,
};

constexpr bool names_security(Kind kind) noexcept { return kind <= Kind::market_summary; }

// A SIP may start its day as soon as the one before has ended, at 20:00, which is this long before the first tick that
// is the day's. What follows that start belongs to the new day.
inline constexpr Time kEarliestStart = 60 * 60 * kSecond;

// This long before that first tick, a message belongs to the new day even if its start was missed.
inline constexpr Time kEve = 30 * 60 * kSecond;

constexpr bool can_come_on_eve(Kind kind) noexcept {
  return kind != Kind::tick && kind != Kind::summary && kind != Kind::market_summary && kind != Kind::end_of_day;
}

// When messages start to belong to the day whose ticks start at `day_start`, on a line whose latest start of day is at
// `started`. It is only for the kinds that can come on the eve.
constexpr Time eve_of(Time day_start, Kind kind, Time started) noexcept {
  if (kind == Kind::start_of_day) return day_start - kEarliestStart;
  return started >= day_start - kEarliestStart && started < day_start - kEve ? started : day_start - kEve;
}

inline constexpr Price kNotRestated = -1;

// One market's price in a summary.
struct MarketPrice {
  char market;  // 0 for the consolidated tape
  Price price;  // 0 if it has none
  Time date;    // of a prior close
  Summarised what;
};

struct Message {
  Kind kind = Kind::other;
  Tick tick{};  // its time is set for every kind, and its symbol for those that name a security
  char listing = 0;
  Restriction restriction = Restriction::unsaid;
  Trading trading = Trading::unsaid;
  std::uint8_t level = 0;              // of a circuit breaker
  Price restated_last = kNotRestated;  // the consolidated last sale after it; 0 if today has none
  Reference reference{};
  Symbol old_symbol{};
  MarketPrice market_price{};  // of a prior close or a market's summary
  Bytes attachments;           // of a summary: UTDF's closes by market

  // Clears the fields that only some messages of a kind have.
  void start(Time time) noexcept {
    tick.time = time;
    restriction = Restriction::unsaid;
    trading = Trading::unsaid;
    restated_last = kNotRestated;
  }
};

// Why a packet, or with `value` only one of its messages, is refused. The last two are the quote feeds.
enum class PacketFault : std::uint8_t { none, header, length, checksum, time, value, cqs, uqdf };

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

inline constexpr std::size_t kAttachment = 34;

template <class Visit>
void each_market_price(const Message& message, Visit visit) {
  if (message.kind == Kind::prior_close || message.kind == Kind::market_summary) visit(message.market_price);
  if (message.kind != Kind::summary) return;
  for (std::size_t offset = 0; offset < message.attachments.size(); offset += kAttachment) {
    const unsigned char* at = &message.attachments[offset];
    // Without the M it is only that market's last sale.
    visit(MarketPrice{static_cast<char>(at[0]), at[17] == 'M' ? price6(at + 1) : 0, 0, Summarised::official_close});
  }
}

inline void decode_breaker(unsigned char level, Message& message) noexcept {
  message.level = static_cast<std::uint8_t>(level - '0');
  if (level < '1' || level > '3') message.kind = Kind::other;
}

}  // namespace pyocp::sip

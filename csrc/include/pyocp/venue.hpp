// A venue is whoever numbers trades: an exchange, or one of FINRA's reporting facilities.
#pragma once

#include <array>
#include <cstdint>

namespace pyocp {

using Venue = std::uint8_t;
using ExchangeSet = std::uint32_t;  // bit 0 is A

inline constexpr char kNasdaq = 'Q';
inline constexpr char kFinra = 'D';
inline constexpr Venue kLetters = 26;
inline constexpr Venue kVenues = kLetters + 4;

// Nasdaq is T on CTS and Q on UTDF.
constexpr char canonical(char letter) noexcept { return letter == 'T' ? kNasdaq : letter; }

constexpr ExchangeSet exchange_bit(char letter) noexcept { return ExchangeSet{1} << (letter - 'A'); }

namespace detail {
inline constexpr auto kFinraVenues = [] {
  std::array<Venue, 256> venues{};
  venues.fill(kLetters + 3);
  venues[0] = venues[' '] = venues[kFinra] = kFinra - 'A';  // the ADF
  venues['N'] = kLetters;
  venues['Q'] = venues['T'] = kLetters + 1;
  venues['B'] = kLetters + 2;
  return venues;
}();
}  // namespace detail

// Facilities other than the ADF and the three TRFs share one venue.
constexpr Venue venue_of(char exchange, char facility) noexcept {
  // Masks, because a branch on the exchange is unpredictable.
  const unsigned finra = 0u - (exchange == kFinra);
  const unsigned own = static_cast<unsigned>(canonical(exchange) - 'A');
  const unsigned reported = detail::kFinraVenues[static_cast<unsigned char>(facility)];
  return static_cast<Venue>(own ^ ((own ^ reported) & finra));
}

constexpr char exchange_of(Venue venue) noexcept { return venue < kLetters ? static_cast<char>('A' + venue) : kFinra; }

}  // namespace pyocp

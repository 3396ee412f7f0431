// A venue is whoever numbers trades: an exchange, or one of FINRA's reporting facilities.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace pyocp {

using Venue = std::uint8_t;
using VenueSet = std::uint32_t;     // bit 0 is venue 0
using ExchangeSet = std::uint32_t;  // bit 0 is A

inline constexpr char kNyse = 'N';
inline constexpr char kNasdaq = 'Q';
inline constexpr char kFinra = 'D';

// Nasdaq is T on CTS and Q on UTDF.
constexpr char canonical(char letter) noexcept { return letter == 'T' ? kNasdaq : letter; }

// The tapes that a security's ticks say they are of. Snapshots hold these numbers.
using TapeSet = std::uint8_t;
inline constexpr TapeSet kTapeA = 1, kTapeB = 2, kTapeC = 4, kTapeAOrB = 8;
inline constexpr char kOnCts = 'a';  // as a tick's tape, from a source that names only the feed

constexpr TapeSet tape_bit(char tape) noexcept {
  return tape == 'A' ? kTapeA : tape == 'B' ? kTapeB : tape == 'C' ? kTapeC : tape == kOnCts ? kTapeAOrB : 0;
}

constexpr ExchangeSet exchange_bit(char letter) noexcept { return ExchangeSet{1} << (letter - 'A'); }

// The exchanges that list securities on tape B, and all that list any.
inline constexpr ExchangeSet kTapeBMarkets =
    exchange_bit('A') | exchange_bit('F') | exchange_bit('P') | exchange_bit('Z');
inline constexpr ExchangeSet kListingMarkets = kTapeBMarkets | exchange_bit(kNyse) | exchange_bit(kNasdaq) |
                                               exchange_bit('L') | exchange_bit('M') | exchange_bit('V');

namespace detail {
// Roughly the busiest first, so that they share memory pages; nothing else depends on the order.
// Lower case is FINRA: its three TRFs, and x for every other facility but the ADF, which is D.
inline constexpr std::string_view kVenueLetters = "qQNPKZnUVYJBHXACMLbDxEFGIORSW";

inline constexpr auto kVenueOfLetter = [] {
  std::array<Venue, 256> venues{};
  for (Venue venue = 0; venue < kVenueLetters.size(); ++venue) venues[std::size_t(kVenueLetters[venue])] = venue;
  venues['T'] = venues['Q'];
  return venues;
}();

inline constexpr auto kVenueOfFacility = [] {
  std::array<Venue, 256> venues{};
  venues.fill(kVenueOfLetter['x']);
  venues[0] = venues[' '] = venues['D'] = kVenueOfLetter['D'];
  venues['Q'] = venues['T'] = kVenueOfLetter['q'];
  venues['N'] = kVenueOfLetter['n'];
  venues['B'] = kVenueOfLetter['b'];
  return venues;
}();
}  // namespace detail

inline constexpr Venue kVenues = detail::kVenueLetters.size();

constexpr Venue venue_of(char exchange, char facility) noexcept {
  // Masks, because a branch on the exchange is unpredictable.
  const unsigned finra = 0u - (exchange == kFinra);
  const unsigned own = detail::kVenueOfLetter[static_cast<unsigned char>(exchange)];
  const unsigned reported = detail::kVenueOfFacility[static_cast<unsigned char>(facility)];
  return static_cast<Venue>(own ^ ((own ^ reported) & finra));
}

constexpr char exchange_of(Venue venue) noexcept {
  return detail::kVenueLetters[venue] > 'Z' ? kFinra : detail::kVenueLetters[venue];
}

// 0 for an exchange, and for the ADF.
constexpr char facility_of(Venue venue) noexcept {
  const char letter = detail::kVenueLetters[venue];
  return letter > 'Z' ? static_cast<char>(letter - 'a' + 'A') : 0;
}

// The venues of one exchange, or all for 0.
constexpr VenueSet venues_of(char exchange) noexcept {
  const auto bit = [](char letter) {
    return VenueSet{1} << detail::kVenueOfLetter[static_cast<unsigned char>(letter)];
  };
  if (exchange == kFinra) return bit('D') | bit('q') | bit('n') | bit('b') | bit('x');
  return exchange == 0 ? ~VenueSet{0} : bit(exchange);
}

template <class Visit>
void each_venue(VenueSet venues, Visit visit) {
  for (; venues != 0; venues &= venues - 1) visit(static_cast<Venue>(std::countr_zero(venues)));
}

}  // namespace pyocp

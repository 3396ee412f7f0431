// What a book counts of the tape as a whole, from which Python judges whether that is a whole and sound one.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "../market/exchanges.hpp"
#include "../market/session.hpp"

namespace pyocp {

// A closing print that is further than this from the close suggests that its time is in another zone.
inline constexpr Time kNearTheClose = 45 * 60 * kSecond;

// A whole market's tape has trades from each of these. A sieve stops looking at exchanges once it has seen them all.
inline constexpr ExchangeSet kLargeVenues = exchange_bit(kFinra) | exchange_bit(kNasdaq) | exchange_bit(kNyse) |
                                            exchange_bit('P') | exchange_bit('Z') | exchange_bit('K');

// About how many trades each minute from the open had. It is estimated from a sample of them.
struct TradesByMinute {
  static constexpr std::uint32_t kSampleEvery = 16;
  std::array<std::int64_t, 1024> counts{};

  void sample(const Session& session, Time time, std::uint32_t stands_for) noexcept {
    const auto minute = static_cast<std::uint64_t>(time - session.open) / (60 * kSecond);
    if (minute < counts.size()) counts[minute] += stands_for;
  }
  void add(const TradesByMinute& other) noexcept {
    for (std::size_t minute = 0; minute < counts.size(); ++minute) counts[minute] += other.counts[minute];
  }
};

struct Tally {
  ExchangeSet exchanges = 0;  // Those that have trades. Once it has all of kLargeVenues, it may lack others.
  std::int64_t sieved = 0;    // The trades that sieves did not pass on.
  std::int64_t misprints = 0;
  std::int64_t prints_near_the_close = 0, prints_far_from_it = 0;
  std::int64_t evening_prints = 0;  // The closing prints that were set aside for coming just after the day's end.
  std::int64_t repeating_without_ids = 0;  // The securities in which a trade that has no id seems to have come twice.
  std::int64_t closes_and_listings = 0;    // It rises with each report of a close, and each change of a listing.
};

}  // namespace pyocp

// The signs, in what a book counts, that its tape is not whole or was misread. They cost next to nothing, so a query
// from C++ can look for them too. pyocp/rules/tape_signs.py states the thresholds, and words the findings.
#pragma once

#include <bit>
#include <cstdint>

#include "../book/live.hpp"

namespace pyocp {

struct CountRules {
  std::int64_t large_tape = 0;  // A tape with this many trades, which has run until `all_are_open`, has FINRA's.
  Time all_are_open = kEndOfTime;
  int many_venues = 0;  // If it also has this many exchanges, it has those of `largest` that are not impaired.
  ExchangeSet largest = 0;
  std::int64_t misprints_one_in = 0;
};

struct CountSigns {
  bool wrong_date, one_venue, other_codes, wrong_zone, tape_repeats;
  ExchangeSet lost_venues;
  friend bool operator==(const CountSigns&, const CountSigns&) = default;
};

// `evening_prints` are closing prints that came after the day's end, and that the book was never given.
inline CountSigns count_signs(const LiveBook& live, const CountRules& rules, ExchangeSet impaired,
                              std::int64_t evening_prints = 0) noexcept {
  const Book& book = live.flushed_book();
  const Tally& tally = book.tally();
  CountSigns signs{};
  signs.wrong_date = live.has_only_other_days();
  signs.one_venue = std::has_single_bit(tally.exchanges);
  signs.other_codes = tally.misprints * rules.misprints_one_in > book.trade_count();
  signs.wrong_zone = tally.prints_far_from_it + tally.evening_prints + evening_prints > tally.prints_near_the_close;
  signs.tape_repeats = tally.repeating_without_ids > 1 && impaired != 0;
  const ExchangeSet largest = rules.largest & ~impaired, lacking = (exchange_bit(kFinra) | largest) & ~tally.exchanges;
  if (lacking != 0 && book.trade_count() >= rules.large_tape && book.ran_until() >= rules.all_are_open) {
    signs.lost_venues = std::popcount(tally.exchanges) >= rules.many_venues ? lacking : lacking & ~largest;
  }
  return signs;
}

// A number that changes whenever a survey of the tape may find something else. On a sound tape only a report of a
// close or a change of listing does that, until the tape has run until `settles`. From then on, so does a new symbol,
// and so does growing by about a thousandth.
inline std::int64_t survey_stamp(const LiveBook& live, Time settles) noexcept {
  const Book& book = live.flushed_book();
  const Tally& tally = book.tally();
  const auto trades = static_cast<std::uint64_t>(book.trade_count());
  const bool suspect = (tally.exchanges & kLargeVenues) != kLargeVenues || tally.misprints != 0;
  std::uint64_t growth = suspect ? trades : 0;
  if (book.ran_until() >= settles)
    growth += 1 + book.seen_count() + (trades & ~((std::bit_floor(trades | 1024) >> 10) - 1));
  const auto counts = static_cast<std::uint64_t>(tally.closes_and_listings + tally.evening_prints +
                                                 tally.repeating_without_ids + tally.exchanges);
  return static_cast<std::int64_t>(8 * (counts + growth) + 4 * suspect + 2 * live.has_misdated() +
                                   live.has_only_other_days());
}

}  // namespace pyocp

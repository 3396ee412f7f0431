// One security's lowest and highest prices, which spare most securities a search of the day for outliers.
#pragma once

#include <algorithm>
#include <cstdint>

#include "../tick.hpp"

namespace pyocp {

// Empty until a price widens it.
struct PriceRange {
  Price low = kPriceLimit, high = 0;

  void widen(const PriceRange& other) noexcept { *this = {std::min(low, other.low), std::max(high, other.high)}; }
  void widen(Price price) noexcept {
    if (price != 0) widen({price, price});
  }
  bool reaches(const PriceRange& edges) const noexcept { return low <= edges.low || high >= edges.high; }
};

// The same in half the space, for the quick path, whose prices fit. It leaves out the outliers, so that the one
// comparison which most trades get is enough to catch those too.
struct QuickRange {
  std::uint32_t low = ~std::uint32_t{0}, high = 0;
  std::uint32_t firm_trades = 0;  // on any path. It is kept here, since the tick path reads this record anyway.

  bool lacks(Price price) const noexcept { return price < low || price > high; }
  void empty() noexcept { *this = {.firm_trades = firm_trades}; }
  void widen(Price price) noexcept {
    low = std::min(low, static_cast<std::uint32_t>(price));
    high = std::max(high, static_cast<std::uint32_t>(price));
  }
};

// A bust or correction never narrows one, so no trade need be read for a price that these do not reach.
struct Extremes {
  PriceRange firm;     // of firm trades; Book::firm_range() adds those of the QuickRange
  PriceRange sieved;   // of trades that a sieve saw, which the book may never get
  PriceRange lost;     // of firm trades that were then busted or corrected
  PriceRange logged;   // of all trades that took the slow path, as those in a Security's lists did
  PriceRange amended;  // of amended trades, at every price that they have had
};

}  // namespace pyocp

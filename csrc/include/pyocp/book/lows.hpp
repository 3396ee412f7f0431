// One security's lowest prices, which spare the short sale test a search of the day.
#pragma once

#include <algorithm>

#include "../tick.hpp"

namespace pyocp {

// Each is kPriceLimit until a price is noted, and a bust or correction never raises one.
class Lows {
 public:
  void note_firm(Price price) noexcept { firm_ = std::min(firm_, price); }
  void note_sieved(Price price) noexcept { sieved_ = std::min(sieved_, price); }
  void note_lost(Price price) noexcept { lost_ = std::min(lost_, price); }
  void note_logged(Price price) noexcept { logged_ = std::min(logged_, price); }
  void note_amended(Price price) noexcept {
    if (price != 0) amended_ = std::min(amended_, price);
  }
  void forget_firm() noexcept { firm_ = kPriceLimit; }

  Price firm() const noexcept { return firm_; }
  Price sieved() const noexcept { return sieved_; }

  // If one of these is false, no such trade has had a price at or below `ceiling`, so none need be read.
  bool lost_may_reach(Price ceiling) const noexcept { return lost_ <= ceiling; }
  bool amended_may_reach(Price ceiling) const noexcept { return amended_ <= ceiling; }
  bool listed_may_reach(Price ceiling) const noexcept { return std::min(logged_, amended_) <= ceiling; }

 private:
  Price firm_ = kPriceLimit;     // of firm trades that took the slow path; Book::firm_low() adds the rest
  Price sieved_ = kPriceLimit;   // of firm trades that a sieve saw, which the book may never get
  Price lost_ = kPriceLimit;     // of firm trades that were then busted or corrected
  Price logged_ = kPriceLimit;   // of all trades that took the slow path, as those in a Security's lists did
  Price amended_ = kPriceLimit;  // of amended trades, at every price that they have had
};

}  // namespace pyocp

// One security's day, wound forward or back to a time. An explanation asks about many times in turn, and with this
// each costs only what happened since the last.
#pragma once

#include <algorithm>
#include <cstddef>
#include <set>
#include <utility>
#include <vector>

#include "security.hpp"

namespace pyocp {

class Hindsight {
 public:
  // At `time` a trade takes on these terms, or gives them up.
  struct Event {
    Time time;
    TradeRef trade;
    Price price;
    Size size;
    bool begins, firm;
  };

  // Only trades that have a price, and are not about a close. No terms may begin and end at one time.
  Hindsight(std::vector<Event> events, Time window) : events_(std::move(events)), window_start_(window) {
    std::ranges::sort(events_, {}, [](const Event& event) { return std::pair(event.time, event.begins); });
  }

  void wind_to(Time time) {
    for (; done_ < events_.size() && events_[done_].time <= time; ++done_) set(events_[done_], events_[done_].begins);
    for (; done_ > 0 && events_[done_ - 1].time > time; --done_) set(events_[done_ - 1], !events_[done_ - 1].begins);
  }

  const Totals& window() const noexcept { return window_; }
  const std::set<Place>& firm(Venue venue) const noexcept { return firm_[venue]; }
  const std::set<Place>& priced() const noexcept { return priced_; }

 private:
  void set(const Event& event, bool stands) {
    const auto enter = [&](std::set<Place>& places) {
      stands ? void(places.insert(places.end(), event.trade.place)) : void(places.erase(event.trade.place));
    };
    enter(priced_);
    if (!event.firm) return;
    enter(firm_[event.trade.venue]);
    if (event.trade.place.time < window_start_) return;
    stands ? window_.add(event.price, event.size) : window_.remove(event.price, event.size);
  }

  std::vector<Event> events_;
  std::size_t done_ = 0;
  Time window_start_;
  Totals window_;
  std::set<Place> firm_[kVenues], priced_;
};

}  // namespace pyocp

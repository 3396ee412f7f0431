// How a Book notices that it was given a trade twice, where that could change a close.
#pragma once

#include <cstddef>

#include "book.hpp"

namespace pyocp {

// Call it before the trade is logged. Only a VWAP counts every trade, so only the window's trades are looked at.
inline bool Book::repeats_in_window(const Security& security, Venue venue, Time time, const Terms& terms,
                                    TradeId id) const {
  const Stream& stream = security.stream(venue);
  if (time < session_.window || time > stream.latest_time()) return false;
  const Report wanted = Report::of(time, terms, id);
  if (can_repeat(id)) return has_trade(security, venue, wanted);
  // With no id, two trades of one moment can be alike. They come together, though, and a repeat comes after others.
  return id == 0 && time < stream.latest_time() && log_.place(stream.head).time != time &&
         has_trade_at(security, venue, time, wanted);
}

// A bust or correction reaches only one copy of a trade, and leaves the other standing.
inline bool Book::has_twins(const Case& one) const noexcept {
  if (!one.small()) return false;
  const auto report = [&](const NamedTrade& trade) {
    const auto& [place, id] = trade;
    return Report::of(place.time, log_.terms(place.position), id);
  };
  for (std::size_t later = 1; later < one.trades.size(); ++later) {
    for (std::size_t earlier = 0; earlier < later; ++earlier) {
      const Report twin = report(one.trades[earlier]);
      if (can_repeat(twin.id) && twin == report(one.trades[later])) return true;
    }
  }
  return false;
}

}  // namespace pyocp

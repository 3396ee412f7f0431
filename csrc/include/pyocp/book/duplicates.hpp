// How a Book knows a tick that it has already.
#pragma once

#include <cstddef>
#include <set>

#include "book.hpp"

namespace pyocp {

inline bool Book::repeats(SymbolIndex index, const Tick& tick) const {
  const Security& security = securities_[index];
  const Venue venue = venue_of(tick.exchange, tick.facility);
  if (tick.action != Action::trade) {
    Case* const named = amendments_.find(security.stream_id(venue), tick.id);
    return named != nullptr && named->like(amendment_of(tick)) != nullptr;
  }
  const Report wanted = Report::of(tick.time, Terms{tick.price, tick.size, tick.conditions}, tick.id);
  if (can_repeat(tick.id)) return has_trade(security, venue, wanted);
  return has_trade_at(security, venue, tick.time, wanted);
}

inline bool Book::has_trade_at(const Security& security, Venue venue, Time time, const Report& wanted) const {
  bool found = false;
  scan(security, venue, {time, 0}, {time + 1, 0},
       [&](Place place) { found |= Report::of(place.time, log_.terms(place.position), wanted.id) == wanted; });
  return found;
}

inline bool Book::has_trade(const Security& security, Venue venue, const Report& wanted) const {
  const Stream& stream = security.stream(venue);
  const StreamId stream_id = security.stream_id(venue);
  const auto add = [&](std::set<Report>& reports, Place place, TradeId id) {
    reports.insert(Report::of(place.time, log_.terms(place.position), id));
  };
  if (const auto* reports = reports_.find(log_, stream, stream_id, add)) return reports->contains(wanted);
  bool found = false;
  std::size_t holders = 0;
  log_.find(stream, stream_id, wanted.id, [&](Position at) {
    found |= Report::of(log_.place(at).time, log_.terms(at), wanted.id) == wanted;
    ++holders;
  });
  reports_.charge(stream_id, holders);
  return found;
}

}  // namespace pyocp

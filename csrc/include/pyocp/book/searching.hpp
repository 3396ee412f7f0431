// How a Book finds a security's trades by time, in the log or through a shortcut.
#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <memory>
#include <new>
#include <set>
#include <vector>

#include "book.hpp"

namespace pyocp {

namespace detail {
inline Place latest_between(const std::set<Place>& places, Place floor, Place limit) noexcept {
  const auto after = places.lower_bound(limit);
  return after == places.begin() ? floor : std::max(floor, *std::prev(after));
}
}  // namespace detail

template <class Visit>
std::size_t Book::scan(const Security& security, Venue venue, const Place& floor, Place limit, Visit visit) const {
  const Stream& stream = security.stream(venue);
  if (limit <= floor || stream.latest_time() < floor.time) return 0;
  const auto add = [](SortedList<Place>& places, Place place, TradeId) { places.insert(place); };
  std::size_t steps = 0;
  if (const auto* places = by_time_.find(log_, stream, security.stream_id(venue), add)) {
    const std::span<const Place> found = places->between(floor, limit);
    for (auto it = found.rbegin(); it != found.rend() && *it > floor; ++it, ++steps) visit(*it);
  } else {
    std::size_t wanted = 0;
    const Place first_floor = floor;
    const auto visit_if_wanted = [&](Place place) {
      if (place > floor && place < limit) visit(place), ++wanted;
    };
    steps = log_.scan(stream, security.lateness, floor.time, limit.time, visit_if_wanted);
    const std::span<const TradeRef> stragglers = security.stragglers.between({floor}, {limit});
    for (auto it = stragglers.rbegin(); it != stragglers.rend() && it->place > floor; ++it, ++steps) {
      if (it->venue == venue) visit_if_wanted(it->place);
    }
    by_time_.charge(security.stream_id(venue), steps - (floor == first_floor ? wanted : 0));
  }
  if (security.index == past_.index) past_.steps += steps;
  return steps;
}

inline bool Book::is_firm(const Security& security, const TradeRef& trade, Time as_of) const {
  const auto held = terms(trade.place.position, as_of);
  return held && security.role(session_, trade.place.time, trade.venue, *held).firm();
}

inline Place Book::firm_before(const Security& security, Venue venue, Place floor, Place limit, Time as_of) const {
  limit = std::min(limit, Place{std::min(as_of + 1, session_.cutoff), 0});
  const auto add = [&](std::set<Place>& places, Place place, TradeId) {
    if (is_firm(security, {place, venue}, kEndOfTime)) places.insert(place);
  };
  const StreamId stream_id = security.stream_id(venue);
  const bool as_now = as_of >= security.revised_until;
  if (const auto* places = as_now ? firm_.find(log_, security.stream(venue), stream_id, add) : nullptr) {
    return detail::latest_between(*places, floor, limit);
  }
  Place found = std::max(floor, Place{session_.open, 0});
  const std::size_t steps = scan(security, venue, found, limit, [&](Place place) {
    if (is_firm(security, {place, venue}, as_of)) found = place;
  });
  if (as_now) firm_.charge(stream_id, steps);
  return found.position == 0 ? floor : found;
}

inline TradesByMinute Book::trades_by_minute() const noexcept {
  constexpr Position kMostSamples = 20'000;
  if (sieved_by_minute_) return *sieved_by_minute_;  // The sieves saw the trades that are in the log too.
  TradesByMinute found;
  const Position stride = std::max(TradesByMinute::kSampleEvery, log_.size() / kMostSamples);
  for (std::uint64_t at = 1; at < log_.size(); at += stride) {
    found.sample(session_, log_.place(static_cast<Position>(at)).time, stride);
  }
  return found;
}

inline const Hindsight* Book::hindsight(const Security& security, Time as_of) const noexcept {
  if (as_of == kEndOfTime) return nullptr;
  std::size_t trades = 0;
  each_venue(security.venues, [&](Venue venue) { trades += security.stream(venue).count; });
  const std::size_t state = trades + security.revisions;
  if (past_.index != security.index || past_.state != state) past_ = {security.index, state, 0, nullptr};
  if (past_.steps <= Past::kStepsToMake * state) return nullptr;
  try {
    if (!past_.hindsight) past_.hindsight = std::make_unique<Hindsight>(events(security), session_.window);
    past_.hindsight->wind_to(as_of);
  } catch (const std::bad_alloc&) {
    past_ = {};
  }
  return past_.hindsight.get();
}

inline std::vector<Hindsight::Event> Book::events(const Security& security) const {
  std::vector<Hindsight::Event> found;
  each_trade(security, [&](const TradeRef& trade) {
    Revision held{trade.place.time, log_.terms(trade.place.position)};
    const auto hold_until = [&](Time until) {
      if (until == held.since || !held.terms || held.terms->price == 0) return;
      const bool firm = security.role(session_, trade.place.time, trade.venue, *held.terms).firm();
      if (!firm && meaning_of(held.terms->conditions).about_close()) return;
      found.push_back({held.since, trade, held.terms->price, held.terms->size, true, firm});
      if (until != kEndOfTime) found.push_back({until, trade, held.terms->price, held.terms->size, false, firm});
    };
    for (const Revision& next : history(trade.place.position)) {
      hold_until(next.since);
      held = next;
    }
    hold_until(kEndOfTime);
  });
  return found;
}

template <class Visit>
void Book::each_trade(const Security& security, Visit visit) const {
  each_venue(security.venues, [&](Venue venue) {
    log_.scan(security.stream(venue), security.lateness, session_.start, session_.end,
              [&](Place place) { visit(TradeRef{place, venue}); });
  });
  for (const TradeRef& trade : security.stragglers) visit(trade);
}

}  // namespace pyocp

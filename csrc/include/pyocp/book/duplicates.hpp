// How a Book knows a tick that it has already.
#pragma once

#include <algorithm>

#include "book.hpp"

namespace pyocp {

namespace detail {
// Some vendors' streams cut times to the millisecond, and none keeps the blanks among conditions.
inline bool same_report(Time time, const Terms& terms, Time other_time, const Terms& other) noexcept {
  return time / 1'000'000 == other_time / 1'000'000 && terms.price == other.price && terms.size == other.size &&
         meaning_of(terms.conditions) == meaning_of(other.conditions);
}
}  // namespace detail

inline bool Book::repeats(SymbolIndex index, const Tick& tick) const {
  const Venue venue = venue_of(tick.exchange, tick.facility);
  const StreamId stream_id = index * kVenues + venue;
  if (tick.action != Action::trade) return has_amendment(stream_id, amendment_of(tick));
  const Stream& stream = first_stream(index)[venue * StreamTile::kSymbols];
  const Terms terms{tick.price, tick.size, tick.conditions};
  if (can_repeat(tick.id)) return has_trade(stream, stream_id, tick.time, terms, tick.id);
  bool found = false;
  log_.scan(stream, securities_[index].lateness, tick.time, tick.time, [&](Place place) {
    found |= detail::same_report(tick.time, terms, place.time, log_.terms(place.position));
  });
  return found;
}

inline bool Book::has_trade(const Stream& stream, StreamId stream_id, Time time, const Terms& terms, TradeId id) const {
  bool found = false;
  log_.find(stream, stream_id, id,
            [&](Position at) { found |= detail::same_report(time, terms, log_.place(at).time, log_.terms(at)); });
  return found;
}

inline bool Book::has_amendment(StreamId stream_id, const Amendment& wanted) const {
  const Case* named = amendments_.find(stream_id, wanted.id);
  return named != nullptr && std::ranges::any_of(named->amendments, [&](const Amendment& filed) {
           return filed.id == wanted.id && filed.new_id == wanted.new_id &&
                  filed.terms.has_value() == wanted.terms.has_value() &&
                  detail::same_report(filed.time, filed.terms.value_or(Terms{}), wanted.time,
                                      wanted.terms.value_or(Terms{}));
         });
}

}  // namespace pyocp

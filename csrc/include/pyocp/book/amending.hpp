// How a Book applies a bust or correction: it files it in a case, and revises the trades that the case changes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <new>
#include <optional>
#include <set>
#include <span>

#include "book.hpp"

namespace pyocp {

inline Amendment Book::amendment_of(const Tick& tick) const noexcept {
  const auto number = static_cast<std::uint64_t>(stats_.busts + stats_.corrections);
  if (tick.action == Action::bust) return {tick.time, log_.size(), number, tick.id, 0, std::nullopt};
  return {tick.time, log_.size(), number, tick.id, tick.new_id, Terms{tick.price, tick.size, tick.conditions}};
}

[[gnu::noinline]] inline void Book::amend(Security& security, Venue venue, const Tick& tick) {
  Stream& stream = security.stream(venue);
  const StreamId stream_id = security.stream_id(venue);
  const Amendment amendment = amendment_of(tick);
  outdate_digest(security);
  if (dedupe_ && can_repeat(tick.id) && repeats(security.index, tick)) return void(++stats_.duplicates);
  pyocp::make_room(due_, 1);
  // Even if filing fails, it may have opened a case that later trades must join.
  security.amended = true;
  stream.watch(true);
  Case& filed = amendments_.file(stream_id, amendment, [&](TradeId id, auto visit) {
    log_.find(stream, stream_id, id, [&](Position position) { visit(log_.place(position)); });
  });
  ++(amendment.terms ? stats_.corrections : stats_.busts);
  note_report(security, tick.time, amendment.terms);
  watch(security, venue);
  settle_or_defer(security, venue, filed);
}

inline bool Book::matched(const Tick& tick) const {
  const Security* security = session_.holds(tick.time) ? find(tick.symbol) : nullptr;
  if (security == nullptr) return false;
  Case& filed = *amendments_.find(security->stream_id(venue_of(tick.exchange, tick.facility)), tick.id);
  return (dedupe_ && can_repeat(tick.id) ? *filed.like(amendment_of(tick)) : filed.amendments.back()).matched;
}

// A large case waits for catch_up(), so that news in any order costs it one replay. So does one that lacks memory.
// `due_` must have room.
inline void Book::settle_or_defer(Security& security, Venue venue, Case& changed) noexcept {
  if (changed.due) return;
  try {
    if (changed.small()) return settle(security, venue, changed);
  } catch (const std::bad_alloc&) {
  }
  changed.due = true;
  due_.push_back({&security, venue, changed.ids.front()});
}

inline void Book::catch_up() {
  for (; !due_.empty(); due_.pop_back()) {
    const auto [security, venue, id] = due_.back();
    settle(*security, venue, *amendments_.find(security->stream_id(venue), id));
  }
}

// If it throws, calling it again finishes the job.
[[gnu::noinline]] inline void Book::settle(Security& security, Venue venue, Case& changed) {
  outdate_digest(security);
  const Unmatched before = changed.unmatched;
  changed.replay([&](Place place, std::size_t kept, std::span<const Revision> rest) {
    if (!std::ranges::equal(std::span(history(place.position)).subspan(kept), rest)) {
      revise(security, {place, venue}, kept, rest);
    }
  });
  changed.due = false;
  refill_earliest(security);
  security.repeats_amended_trade |= has_twins(changed);
  security.unmatched.busts += changed.unmatched.busts - before.busts;
  security.unmatched.corrections += changed.unmatched.corrections - before.corrections;
}

// Replaces all but the first `kept` of a trade's revisions. All that can throw comes first.
inline void Book::revise(Security& security, const TradeRef& trade, std::size_t kept, std::span<const Revision> rest) {
  const auto [time, position] = trade.place;
  const std::optional<Terms> old = terms(position, kEndOfTime);
  History& history = amendments_.open_history(position);
  pyocp::make_room(history, rest.size());
  enlist(security, trade, rest);
  security.extremes.amended.widen(log_.terms(position).price);
  for (const Revision& revision : rest) {
    security.extremes.amended.widen(revision.terms.value_or(Terms{}).price);
    security.revised_until = std::max(security.revised_until, revision.since);
  }
  count_withdrawn(security, trade, kept, -1);
  history.resize(kept);
  history.insert(history.end(), rest.begin(), rest.end());
  log_.flag_amended(position);
  count_withdrawn(security, trade, kept, 1);
  count_outlier(security, trade, old, -1);
  count_outlier(security, trade, terms(position, kEndOfTime), 1);
  security.revisions += 1 + rest.size();
  firm_.revise(security.stream_id(trade.venue), position, [&](std::set<Place>& places) {
    is_firm(security, trade, kEndOfTime) ? void(places.insert(trade.place)) : void(places.erase(trade.place));
  });
  if (old && security.role(session_, time, trade.venue, *old).firm()) {
    security.extremes.lost.widen(old->price);
    if (time >= session_.window) security.window.remove(old->price, old->size);
  }
  Stream& stream = security.stream(trade.venue);
  if (stream.last_sale == position && !is_firm(security, trade, kEndOfTime)) {
    stream.last_sale = firm_before(security, trade.venue, {}, trade.place, kEndOfTime).position;
  }
  recount(security, trade);
}

}  // namespace pyocp

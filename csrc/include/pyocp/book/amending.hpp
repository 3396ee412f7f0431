// How a Book applies a bust or correction: it files it in a case, and revises the trades that the case changes.
#pragma once

#include <cstdint>
#include <new>
#include <optional>
#include <utility>
#include <vector>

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
  if (dedupe_ && can_repeat(tick.id) && repeats(security.index, tick)) return void(++stats_.duplicates);
  catch_up();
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

inline void Book::settle_or_defer(Security& security, Venue venue, Case& changed) {
  unsettled_ = UnsettledCase{&security, venue, &changed};
  try {
    catch_up();
  } catch (const std::bad_alloc&) {
    throw Unsettled();
  }
}

inline void Book::catch_up() {
  if (!unsettled_) [[likely]] {
    return;
  }
  settle(*unsettled_->security, unsettled_->venue, *unsettled_->changed);
  unsettled_.reset();
}

// Replays a case, and revises each trade whose history has changed. If it throws, calling it again finishes the job.
inline void Book::settle(Security& security, Venue venue, Case& changed) {
  const Unmatched before = changed.unmatched;
  std::vector<History> histories = changed.replay();
  security.unmatched.busts += changed.unmatched.busts - before.busts;
  security.unmatched.corrections += changed.unmatched.corrections - before.corrections;
  for (std::size_t i = 0; i < histories.size(); ++i) {
    const TradeRef trade{changed.trades[i].first, venue};
    if (histories[i] != history(trade.place.position)) revise(security, trade, std::move(histories[i]));
  }
}

inline void Book::revise(Security& security, const TradeRef& trade, History history) {
  const auto [time, position] = trade.place;
  const std::optional<Terms> old = terms(position, kEndOfTime);
  enlist(security, trade, history);
  security.extremes.amended.widen(log_.terms(position).price);
  for (const Revision& revision : history) security.extremes.amended.widen(revision.terms.value_or(Terms{}).price);
  amendments_.set_history(position, std::move(history));
  log_.flag_amended(position);
  if (old && security.role(session_, time, trade.venue, *old).firm()) {
    security.extremes.lost.widen(old->price);
    if (time >= session_.window) security.window.remove(old->price, old->size);
  }
  Stream& stream = security.stream(trade.venue);
  if (stream.last_sale == position) {
    stream.last_sale = firm_before(security, trade.venue, {}, trade.place, kEndOfTime).position;
  }
  recount(security, trade);
}

}  // namespace pyocp

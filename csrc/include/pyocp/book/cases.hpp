// Matches busts and corrections to their trades, whatever the order of arrival.
//
// Ids that corrections link form a case, which is nearly always one trade and one amendment. Any
// news about a case replays it in tape order, so the outcome never depends on which tick came first.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "../tick.hpp"
#include "trade_log.hpp"

namespace pyocp {

// Unlike reserve(), it keeps growth geometric.
template <class T>
void make_room(std::vector<T>& items, std::size_t more) {
  if (items.capacity() - items.size() < more) items.reserve(2 * items.size() + more);
}

struct Amendment {
  Time time;
  Position next_trade;   // the log's size when it arrived, which orders it among trades
  std::uint64_t number;  // orders it among amendments
  TradeId id, new_id;
  std::optional<Terms> terms;  // none for a bust
};

// What a trade has been since some time. It has no terms once it is busted.
struct Revision {
  Time since;
  std::optional<Terms> terms;
  friend bool operator==(const Revision&, const Revision&) = default;
};
using History = std::vector<Revision>;

struct Unmatched {
  std::int64_t busts = 0, corrections = 0;
};

struct Case {
  std::vector<TradeId> ids;
  std::vector<std::pair<Place, TradeId>> trades;
  std::vector<Amendment> amendments;
  Unmatched unmatched;
  std::vector<TradeId> awaited;  // what the unmatched amendments name
  Time replayed_to = 0;

  // Sorts the case, counts what is left unmatched and returns the history of each of its trades.
  std::vector<History> replay() {
    if (!std::is_sorted(trades.begin(), trades.end())) std::sort(trades.begin(), trades.end());
    std::sort(amendments.begin(), amendments.end(), [](const Amendment& a, const Amendment& b) {
      return std::tie(a.time, a.number) < std::tie(b.time, b.number);
    });
    std::vector<History> histories(trades.size());
    std::map<TradeId, std::vector<std::size_t>> answering;
    std::vector<const Amendment*> waiting;

    // An id that repeats means the live trade that took it last.
    const auto apply = [&](const Amendment& amendment, Time now) {
      auto& holders = answering[amendment.id];
      const auto busted = [&](std::size_t i) { return !histories[i].empty() && !histories[i].back().terms; };
      while (!holders.empty() && busted(holders.back())) holders.pop_back();
      if (holders.empty()) return false;
      const std::size_t trade = holders.back();
      histories[trade].push_back({now, amendment.terms});
      if (amendment.new_id != 0) answering[amendment.new_id].push_back(trade);
      return true;
    };
    const auto release = [&](Time now) {
      for (auto it = waiting.begin(); it != waiting.end();) {
        if (!apply(**it, now)) {
          ++it;
          continue;
        }
        waiting.erase(it);
        it = waiting.begin();
      }
    };

    std::size_t next = 0;
    const auto take_trades_before = [&](Place limit) {
      for (; next < trades.size() && trades[next].first < limit; ++next) {
        auto& holders = answering[trades[next].second];
        holders.push_back(next);
        // An amendment waits only while its id has no holder.
        if (holders.size() == 1) release(trades[next].first.time);
      }
    };
    for (const Amendment& amendment : amendments) {
      take_trades_before({amendment.time, amendment.next_trade});
      if (!apply(amendment, amendment.time)) {
        waiting.push_back(&amendment);
      } else if (amendment.new_id != 0) {
        release(amendment.time);
      }
    }
    take_trades_before({kTimeLimit, 0});

    awaited.resize(waiting.size());
    std::ranges::transform(waiting, awaited.begin(), &Amendment::id);
    replayed_to = std::max(amendments.back().time, trades.empty() ? 0 : trades.back().first.time);
    unmatched = {};
    for (const Amendment* amendment : waiting) ++(amendment->terms ? unmatched.corrections : unmatched.busts);
    return histories;
  }

  // Whether a new trade could change what the amendments did.
  bool open_to(Time time, TradeId id) const noexcept {
    return time < replayed_to || std::ranges::find(awaited, id) != awaited.end();
  }
};

class Amendments {
 public:
  Case* find(StreamId stream, TradeId id) const {
    const auto it = cases_.find({stream, id});
    return it == cases_.end() ? nullptr : it->second.get();
  }

  // Whether a trade yet to come in this stream, with an id above `top`, could be in a case.
  bool names_above(StreamId stream, TradeId top) const {
    const auto it = top == 0 ? cases_.lower_bound({stream, 0}) : cases_.upper_bound({stream, top});
    return it != cases_.end() && it->first.first == stream;
  }

  // Files an amendment, and returns its case. `trades_with(id, visit)` visits the places of an id's trades.
  template <class TradesWith>
  Case& file(StreamId stream, const Amendment& amendment, TradesWith trades_with) {
    std::shared_ptr<Case> found = open(stream, amendment.id, trades_with);
    if (amendment.new_id != 0) found = merge(stream, found, open(stream, amendment.new_id, trades_with));
    found->amendments.push_back(amendment);
    return *found;
  }

  template <class Visit>
  void each_case(StreamId stream, Visit visit) const {
    for (auto it = cases_.lower_bound({stream, 0}); it != cases_.end() && it->first.first == stream; ++it) {
      if (it->first.second == it->second->ids.front()) visit(*it->second);
    }
  }

  const History& history(Position position) const { return histories_.find(position)->second; }
  void set_history(Position position, History history) { histories_[position] = std::move(history); }

 private:
  template <class TradesWith>
  std::shared_ptr<Case> open(StreamId stream, TradeId id, TradesWith trades_with) {
    if (const auto it = cases_.find({stream, id}); it != cases_.end()) return it->second;
    auto opened = std::make_shared<Case>();
    opened->ids.push_back(id);
    trades_with(id, [&](Place place) { opened->trades.emplace_back(place, id); });
    return cases_[{stream, id}] = opened;
  }

  std::shared_ptr<Case> merge(StreamId stream, std::shared_ptr<Case> into, std::shared_ptr<Case> from) {
    if (into == from) return into;
    if (into->ids.size() < from->ids.size()) std::swap(into, from);
    // With room made first, a lack of memory cannot leave them half merged.
    make_room(into->ids, from->ids.size());
    make_room(into->trades, from->trades.size());
    make_room(into->amendments, from->amendments.size());
    make_room(into->awaited, from->awaited.size());
    const auto append = [](auto& to, const auto& more) { to.insert(to.end(), more.begin(), more.end()); };
    append(into->ids, from->ids);
    append(into->trades, from->trades);
    append(into->amendments, from->amendments);
    append(into->awaited, from->awaited);
    into->unmatched.busts += from->unmatched.busts;
    into->unmatched.corrections += from->unmatched.corrections;
    into->replayed_to = std::max(into->replayed_to, from->replayed_to);
    for (const TradeId id : from->ids) cases_[{stream, id}] = into;
    return into;
  }

  // Trees, because a hash table would pause to rehash.
  std::map<std::pair<StreamId, TradeId>, std::shared_ptr<Case>> cases_;
  std::map<Position, History> histories_;
};

}  // namespace pyocp

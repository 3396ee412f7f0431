// Plays a case's trades and amendments in tape order. News that belongs earlier undoes only the steps after it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <queue>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "../tick.hpp"
#include "trade_log.hpp"

namespace pyocp {

struct Amendment {
  Time time;
  Position next_trade;   // the log's size when it arrived, which orders it among trades
  std::uint64_t number;  // orders it among amendments
  TradeId id, new_id;
  std::optional<Terms> terms;  // none for a bust
  bool matched = false;        // by the last replay
};

struct NamedTrade {
  Place place;
  TradeId id;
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

// The two vectors may only grow. After an exception, discard the replay.
class CaseReplay {
 public:
  CaseReplay(const std::vector<NamedTrade>& trades, std::vector<Amendment>& amendments) noexcept
      : trades_(trades), amendments_(amendments) {}

  // Takes in what the vectors have gained. For each trade whose history may have changed, it calls
  // `revise(place, kept, rest)`: the first `kept` revisions stand, and the `rest` follow them.
  template <class Revise>
  void advance(Revise revise) {
    std::vector<Step> due = news();
    if (due.empty()) return;
    const Step earliest = *std::min_element(due.begin(), due.end());
    for (; !steps_.empty() && earliest < steps_.back(); steps_.pop_back()) {
      due.push_back(steps_.back());
      for (; journal_.size() > steps_.back().journal; journal_.pop_back()) undo(journal_.back());
    }
    std::sort(due.begin(), due.end());
    for (const Step& step : due) play(step);
    for (const Index trade : changed_) {
      Course& course = courses_[trade];
      revise(trades_[trade].place, course.kept, std::span<const Revision>(course.history).subspan(course.kept));
      course.kept = kUnchanged;
    }
    changed_.clear();
  }

  Unmatched unmatched() const noexcept { return unmatched_; }
  Time played_to() const noexcept { return steps_.empty() ? 0 : steps_.back().place.time; }
  bool awaits(TradeId id) const noexcept { return first_waiting(id) != kNone; }

 private:
  using Index = std::size_t;
  static constexpr Index kNone = ~Index{0}, kUnchanged = kNone;
  static constexpr std::uint64_t kTrade = ~std::uint64_t{0};

  struct Step {
    Place place;
    std::uint64_t number;  // an amendment's, or kTrade
    Index index;           // in its vector
    Index journal = 0;     // its size before this step

    bool operator<(const Step& other) const noexcept {
      return place != other.place ? place < other.place : number < other.number;
    }
  };
  struct Course {
    History history;
    Index kept = kUnchanged;
  };
  enum class Deed : std::uint8_t { named, unnamed, revised, waited, released };
  struct Entry {
    Deed deed;
    Index index;  // of a trade, or for the last two of a step
    TradeId id = 0;
  };

  std::vector<Step> news() {
    std::vector<Step> found;
    found.reserve(trades_.size() + amendments_.size() - steps_.size());
    for (Index i = steps_.size() - courses_.size(); i < amendments_.size(); ++i) {
      found.push_back({{amendments_[i].time, amendments_[i].next_trade}, amendments_[i].number, i});
    }
    for (Index i = courses_.size(); i < trades_.size(); ++i) {
      found.push_back({trades_[i].place, kTrade, i});
      courses_.emplace_back();
      note_change(i);  // it may have a history from another case, or from a replay that was discarded
    }
    return found;
  }

  void play(Step step) {
    step.journal = journal_.size();
    steps_.push_back(step);
    if (step.number == kTrade) {
      name(step.index, trades_[step.index].id);
      return release(step.index, trades_[step.index].id, step.place.time);
    }
    Amendment& amendment = amendments_[step.index];
    if (const Index trade = holder(amendment.id); trade != kNone) {
      apply(amendment, trade, amendment.time);
      if (amendment.new_id != 0) release(trade, amendment.new_id, amendment.time);
    } else {
      set_waiting(steps_.size() - 1, true);
      journal_.push_back({Deed::waited, steps_.size() - 1});
    }
  }

  // An id that repeats means the live trade that took it last.
  Index holder(TradeId id) {
    std::vector<Index>& holders = holders_[id];
    for (; !holders.empty() && busted(holders.back()); holders.pop_back()) {
      journal_.push_back({Deed::unnamed, holders.back(), id});
    }
    return holders.empty() ? kNone : holders.back();
  }

  bool busted(Index trade) const noexcept {
    const History& history = courses_[trade].history;
    return !history.empty() && !history.back().terms;
  }

  void name(Index trade, TradeId id) {
    holders_[id].push_back(trade);
    journal_.push_back({Deed::named, trade, id});
  }

  void apply(Amendment& amendment, Index trade, Time now) {
    note_change(trade);
    courses_[trade].history.push_back({now, amendment.terms});
    journal_.push_back({Deed::revised, trade});
    amendment.matched = true;
    if (amendment.new_id != 0) name(trade, amendment.new_id);
  }

  // An amendment waits only while its id has no holder. So all that a trade's new id sets free, and that their own new
  // ids do, go to that trade, the earliest first.
  void release(Index trade, TradeId id, Time now) {
    std::priority_queue<Index, std::vector<Index>, std::greater<>> ready;
    const auto offer = [&](TradeId held) {
      if (const Index step = first_waiting(held); step != kNone) ready.push(step);
    };
    for (offer(id); !ready.empty() && !busted(trade);) {
      const Index step = ready.top();
      ready.pop();
      Amendment& amendment = amendments_[steps_[step].index];
      if (amendment.matched) continue;  // it was offered twice
      set_waiting(step, false);
      journal_.push_back({Deed::released, step});
      apply(amendment, trade, now);
      offer(amendment.id);
      if (amendment.new_id != 0) offer(amendment.new_id);
    }
  }

  Index first_waiting(TradeId id) const noexcept {
    const auto it = waiting_.lower_bound({id, 0});
    return it != waiting_.end() && it->first == id ? it->second : kNone;
  }

  void set_waiting(Index step, bool waits) {
    Amendment& amendment = amendments_[steps_[step].index];
    waits ? void(waiting_.emplace(amendment.id, step)) : void(waiting_.erase({amendment.id, step}));
    amendment.matched = !waits;
    (amendment.terms ? unmatched_.corrections : unmatched_.busts) += waits ? 1 : -1;
  }

  // The history as it is now may be all of it that stands.
  void note_change(Index trade) {
    Course& course = courses_[trade];
    if (course.kept == kUnchanged) changed_.push_back(trade);
    course.kept = std::min(course.kept, course.history.size());
  }

  void undo(const Entry& entry) {
    switch (entry.deed) {
      case Deed::named:
        return holders_[entry.id].pop_back();
      case Deed::unnamed:
        return holders_[entry.id].push_back(entry.index);
      case Deed::revised:
        courses_[entry.index].history.pop_back();
        return note_change(entry.index);
      case Deed::waited:
      case Deed::released:
        return set_waiting(entry.index, entry.deed == Deed::released);
    }
  }

  const std::vector<NamedTrade>& trades_;
  std::vector<Amendment>& amendments_;
  std::vector<Step> steps_;
  std::vector<Entry> journal_;
  std::vector<Course> courses_;  // by trade
  std::vector<Index> changed_;
  std::map<TradeId, std::vector<Index>> holders_;
  std::set<std::pair<TradeId, Index>> waiting_;  // with its step
  Unmatched unmatched_;
};

}  // namespace pyocp

// Matches busts and corrections to their trades, whatever the order of arrival.
//
// Ids that corrections link form a case, which is nearly always one trade and one amendment. Any
// news about a case replays it in tape order, so the outcome never depends on which tick came first.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "../containers/sorted_list.hpp"
#include "../containers/stable_vector.hpp"
#include "case_replay.hpp"
#include "report.hpp"

namespace pyocp {

class Case {
 public:
  // Each only grows.
  std::vector<TradeId> ids;
  std::vector<NamedTrade> trades;
  std::vector<Amendment> amendments;

  Unmatched unmatched;  // as of the last replay
  bool due = false;     // for another

  std::size_t size() const noexcept { return ids.size() + trades.size() + amendments.size(); }
  bool small() const noexcept { return size() <= 16; }

  // See CaseReplay::advance(). If it throws, calling it again finishes the job.
  template <class Revise>
  void replay(Revise revise) {
    // Only a large case keeps its replay, and not one that was broken off.
    const bool keep = !small();
    std::unique_ptr<CaseReplay> replay =
        replay_ ? std::move(replay_) : std::make_unique<CaseReplay>(trades, amendments);
    replay->advance(revise);
    unmatched = replay->unmatched();
    replayed_to_ = replay->played_to();
    if (keep) replay_ = std::move(replay);
  }

  // Whether a new trade could change what the amendments did.
  bool open_to(Time time, TradeId id) const noexcept {
    if (time < replayed_to_) return true;
    if (replay_) return replay_->awaits(id);
    return std::ranges::any_of(amendments, [&](const Amendment& one) { return !one.matched && one.id == id; });
  }

  // The amendment that this one would repeat, or null.
  const Amendment* like(const Amendment& wanted) {
    const auto report = [](const Amendment& one) { return Report::of(one.time, one.terms, one.id, one.new_id); };
    for (; reported_ < amendments.size(); ++reported_) reports_.emplace(report(amendments[reported_]), reported_);
    const auto it = reports_.find(report(wanted));
    return it == reports_.end() ? nullptr : &amendments[it->second];
  }

  // With room made first, a lack of memory cannot leave them half merged.
  void absorb(const Case& other) {
    make_room(ids, other.ids.size());
    make_room(trades, other.trades.size());
    make_room(amendments, other.amendments.size());
    const auto append = [](auto& to, const auto& more) { to.insert(to.end(), more.begin(), more.end()); };
    append(ids, other.ids);
    append(trades, other.trades);
    append(amendments, other.amendments);
    unmatched.busts += other.unmatched.busts;
    unmatched.corrections += other.unmatched.corrections;
    due |= other.due;
    replayed_to_ = kTimeLimit;
  }

 private:
  std::unique_ptr<CaseReplay> replay_;
  Time replayed_to_ = 0;
  std::map<Report, std::size_t> reports_;  // of the first `reported_` amendments
  std::size_t reported_ = 0;
};

class Amendments {
 public:
  struct Arrival {
    StreamId stream;
    Amendment amendment;
  };

  // Every amendment as it came, so that a checkpoint finds the new ones without a search.
  const StableVector<Arrival>& arrivals() const noexcept { return arrivals_; }

  // This is an estimate, from the size of the usual case of one trade and one amendment.
  std::size_t bytes() const noexcept { return arrivals_.bytes() + std::size_t{arrivals_.size()} * kUsualCaseBytes; }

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
    arrivals_.make_room(1);
    std::shared_ptr<Case> found = open(stream, amendment.id, trades_with);
    if (amendment.new_id != 0) found = merge(stream, found, open(stream, amendment.new_id, trades_with));
    found->amendments.push_back(amendment);
    arrivals_.emplace_back(Arrival{stream, amendment});
    return *found;
  }

  template <class Visit>
  void each_case(StreamId stream, Visit visit) const {
    for (auto it = cases_.lower_bound({stream, 0}); it != cases_.end() && it->first.first == stream; ++it) {
      if (it->first.second == it->second->ids.front()) visit(*it->second);
    }
  }

  const History& history(Position position) const { return histories_.find(position)->second; }
  History& open_history(Position position) { return histories_[position]; }

 private:
  static constexpr std::size_t kUsualCaseBytes = 576;

  template <class TradesWith>
  std::shared_ptr<Case> open(StreamId stream, TradeId id, TradesWith trades_with) {
    if (const auto it = cases_.find({stream, id}); it != cases_.end()) return it->second;
    auto opened = std::make_shared<Case>();
    opened->ids.push_back(id);
    trades_with(id, [&](Place place) { opened->trades.push_back({place, id}); });
    return cases_[{stream, id}] = opened;
  }

  std::shared_ptr<Case> merge(StreamId stream, std::shared_ptr<Case> into, std::shared_ptr<Case> from) {
    if (into == from) return into;
    if (into->size() < from->size()) std::swap(into, from);
    into->absorb(*from);
    for (const TradeId id : from->ids) cases_[{stream, id}] = into;
    return into;
  }

  // Trees, because a hash table would pause to rehash.
  std::map<std::pair<StreamId, TradeId>, std::shared_ptr<Case>> cases_;
  std::map<Position, History> histories_;
  StableVector<Arrival> arrivals_;
};

}  // namespace pyocp

// Indexes for the few streams that the log's marks serve badly, such as those out of order or mostly busted.
//
// A stream gets one only when searches of it have wasted more steps than making it takes. It is brought up to date
// when it is used, so no tick pays for it. Without the memory for one, the search is done the long way.
#pragma once

#include <cstddef>
#include <map>
#include <new>

#include "trade_log.hpp"

namespace pyocp {

// A search may take `kFree` steps without their counting as waste.
template <class Items, std::size_t kFree>
class Shortcuts {
 public:
  void charge(StreamId stream, std::size_t steps) noexcept {
    if (steps <= kFree) return;
    try {
      indexes_[stream].wasted += steps;
    } catch (const std::bad_alloc&) {
    }
  }

  // Null if the stream has not earned one. `add(items, place, id)` is called for each trade that it has yet to see.
  template <class Add>
  const Items* find(const TradeLog& log, const Stream& stream, StreamId stream_id, Add add) noexcept {
    const auto it = indexes_.find(stream_id);
    if (it == indexes_.end()) return nullptr;
    Index& index = it->second;
    if (index.head == 0 && index.wasted < kStepsToIndex * stream.count) return nullptr;
    try {
      for (TradeLog::Walk walk{stream.head, stream.top_id}; walk.at != index.head;) {
        const Place place = log.place(walk.at);
        add(index.items, place, log.step(walk));
      }
    } catch (const std::bad_alloc&) {
      indexes_.erase(it);
      return nullptr;
    }
    index.head = stream.head;
    return &index.items;
  }

  // Calls `change(items)`, if the stream's index has seen this trade.
  template <class Change>
  void revise(StreamId stream, Position position, Change change) noexcept {
    try {
      if (const auto it = indexes_.find(stream); it != indexes_.end() && position <= it->second.head) {
        change(it->second.items);
      }
    } catch (const std::bad_alloc&) {
      drop(stream);
    }
  }

  void drop(StreamId stream) noexcept { indexes_.erase(stream); }

 private:
  static constexpr std::size_t kStepsToIndex = 4;  // for each trade

  struct Index {
    std::size_t wasted = 0;
    Position head = 0;  // the newest trade that it has seen
    Items items;
  };
  std::map<StreamId, Index> indexes_;
};

}  // namespace pyocp

// Finds strays: trades whose id is a hash or did not rise above those before it, which a binary search would miss.
#pragma once

#include <bit>
#include <cstdint>

#include "../containers/prefetch.hpp"
#include "../containers/stable_vector.hpp"
#include "../tick.hpp"

namespace pyocp {

using Position = std::uint32_t;  // in the trade log, so also the order of arrival; 0 is none
using StreamId = std::uint32_t;  // one symbol at one venue

// Linear hashing: the table grows by one bucket an insert, so there is never a rehash to wait for.
class StrayIndex {
 public:
  StrayIndex() {
    entries_.emplace_back();  // 0 ends a chain
    buckets_.emplace_back(0u);
  }

  // After this, `count` inserts cannot throw.
  void make_room(std::size_t count) {
    entries_.make_room(count);
    buckets_.make_room(count);
  }

  std::size_t bytes() const noexcept { return entries_.bytes() + buckets_.bytes(); }

  void insert(StreamId stream, TradeId id, Position position) {
    split();
    link(entries_.emplace_back(Entry{id, stream, position, 0}));
  }

  template <class Visit>
  void find(StreamId stream, TradeId id, Visit visit) const {
    for (std::uint32_t at = buckets_[bucket(stream, id)]; at != 0; at = entries_[at].next) {
      if (entries_[at].id == id && entries_[at].stream == stream) visit(entries_[at].position);
    }
  }

  // Of a trade that is in the index. Entries lie in order of position.
  TradeId id_at(Position position) const noexcept {
    std::uint32_t low = 1, high = entries_.size() - 1;
    while (low < high) {
      const std::uint32_t middle = low + (high - low) / 2;
      if (entries_[middle].position < position) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return entries_[low].id;
  }

 private:
  struct Entry {
    TradeId id;
    StreamId stream;
    Position position;
    std::uint32_t next;
  };

  std::uint32_t bucket(StreamId stream, TradeId id) const noexcept {
    const Sum product = Sum{id + stream * 0xd6e8feb86659fd93} * 0x9e3779b97f4a7c15;
    const auto hash = static_cast<std::uint64_t>(product ^ (product >> 64));
    const std::uint64_t half = std::bit_floor(buckets_.size());
    const std::uint64_t wide = hash & (2 * half - 1);
    return static_cast<std::uint32_t>(wide < buckets_.size() ? wide : wide - half);
  }

  void link(std::uint32_t at) noexcept {
    std::uint32_t& head = buckets_[bucket(entries_[at].stream, entries_[at].id)];
    entries_[at].next = head;
    head = at;
  }

  void split() {
    const std::uint32_t added = buckets_.emplace_back(0u);
    const std::uint32_t from = added - std::bit_floor(added);
    prefetch(&entries_[buckets_[std::min(from + 8, added)]]);  // buckets split in order, but entries lie anywhere
    std::uint32_t& head = buckets_[from];
    std::uint32_t at = head;
    head = 0;
    while (at != 0) {
      const std::uint32_t next = entries_[at].next;
      link(at);
      at = next;
    }
  }

  StableVector<Entry> entries_;
  StableVector<std::uint32_t> buckets_;
};

}  // namespace pyocp

// What is kept of one security's quotes: each source's last before the window, and all within it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../market/exchanges.hpp"
#include "../market/session.hpp"
#include "../tick.hpp"

namespace pyocp {

// A source is a venue, numbered by its letter from A, or one of these. Snapshots hold the numbers.
using QuoteSource = std::uint8_t;
inline constexpr QuoteSource kBestBids = 26, kBestAsks = 27, kNbbo = 28, kQuoteSources = 29;

// One source's quote, in 24 bytes.
class Update {
 public:
  static constexpr std::uint64_t kSequenceLimit = std::uint64_t{1} << 40;

  Update() = default;
  // `offset` is the time since the day's start. `sequence` orders quotes of one time, and is 0 if there is none.
  Update(Time offset, Price bid, Price ask, QuoteSource source, std::uint64_t sequence) noexcept
      : when_(static_cast<std::uint64_t>(offset) << 8 | source),
        bid_(static_cast<std::uint64_t>(bid) << kHalf | (sequence & kHalfMask)),
        ask_(static_cast<std::uint64_t>(ask) << kHalf | (sequence >> kHalf & kHalfMask)) {}

  Time offset() const noexcept { return static_cast<Time>(when_ >> 8); }
  QuoteSource source() const noexcept { return static_cast<QuoteSource>(when_); }
  Price bid() const noexcept { return static_cast<Price>(bid_ >> kHalf); }
  Price ask() const noexcept { return static_cast<Price>(ask_ >> kHalf); }
  std::uint64_t sequence() const noexcept { return (ask_ & kHalfMask) << kHalf | (bid_ & kHalfMask); }

  // Of two that neither precedes, the later to arrive holds.
  friend bool operator<(const Update& a, const Update& b) noexcept {
    return a.offset() != b.offset() ? a.offset() < b.offset() : a.sequence() < b.sequence();
  }

 private:
  static constexpr int kHalf = 20;
  static constexpr std::uint64_t kHalfMask = (1 << kHalf) - 1;
  static_assert(kPriceLimit >> (64 - kHalf) == 0);

  std::uint64_t when_ = 0, bid_ = 0, ask_ = 0;
};

struct Quoted {
  // The kinds of row that it has had. Snapshots hold these numbers.
  static constexpr std::uint8_t kStated = 1, kAppended = 2, kByVenue = 4;
  static constexpr std::size_t kFirstChanges = 32;

  Time first = kEndOfTime, last = 0;  // of all its quotes
  std::uint8_t kinds = 0;
  TapeSet tapes = 0;           // only until a live book has taken it
  std::uint32_t opened = 0;    // a bit for each source that has an opening
  std::uint32_t revision = 0;  // rises with every change but one at the end of `changes`
  Update nbbo_opening;
  std::vector<Update> changes;
  std::size_t sorted = 0;        // how many of them are in order
  Time latest_change = -1;       // the highest of their offsets
  std::vector<Update> openings;  // by source, once there is one besides the NBBO

  // Both members rise along `sorts`, since a sort that moves more makes the record of an earlier one needless.
  struct Sort {
    std::uint32_t revision;   // once it was done
    std::size_t first_moved;  // among `changes`
  };
  std::vector<Sort> sorts;

  [[gnu::always_inline]] void open(const Update& update) {
    const QuoteSource source = update.source();
    if (source != kNbbo && openings.empty()) [[unlikely]] {
      make_openings();
    }
    Update& held = source == kNbbo ? nbbo_opening : openings[source];
    if (!(update < held)) held = update;
    opened |= 1u << source;
    ++revision;
  }

  void change(const Update& update) {
    // The time alone nearly always tells, and the last change is a cache miss away.
    const bool in_order = sorted == changes.size() && (update.offset() > latest_change || !(update < changes.back()));
    if (changes.capacity() == 0) changes.reserve(kFirstChanges);
    changes.push_back(update);
    sorted += in_order;
    latest_change = std::max(latest_change, update.offset());
  }

  // Some of the changes must be out of order.
  void sort() {
    const auto rest = changes.begin() + static_cast<std::ptrdiff_t>(sorted);
    const auto moved = std::upper_bound(changes.begin(), rest, *std::min_element(rest, changes.end()));
    const auto first_moved = static_cast<std::size_t>(moved - changes.begin());
    sorts.push_back({++revision, first_moved});
    while (sorts.size() > 1 && sorts.end()[-2].first_moved >= first_moved) sorts.erase(sorts.end() - 2);
    std::stable_sort(rest, changes.end());
    std::inplace_merge(moved, rest, changes.end());
    sorted = changes.size();
  }

  // Of the `count` changes that it had at an earlier revision, this many of the first still lie where they did.
  std::size_t unmoved_since(std::uint32_t earlier, std::size_t count) const noexcept {
    const auto next = std::ranges::upper_bound(sorts, earlier, {}, &Sort::revision);
    return next == sorts.end() ? count : std::min(count, next->first_moved);
  }

  // Drops all but the first `count` changes.
  void truncate(std::size_t count) {
    changes.resize(count);
    sorted = std::min(sorted, count);
    if (count == 0) latest_change = -1;
    ++revision;
  }

  std::size_t bytes() const noexcept { return sizeof *this + (changes.capacity() + openings.size()) * sizeof(Update); }

  [[gnu::noinline]] void make_openings() { openings.resize(kNbbo); }

  template <class Visit>
  void each_opening(Visit visit) const {
    for (QuoteSource source = 0; opened >> source != 0; ++source) {
      if (opened >> source & 1) visit(source == kNbbo ? nbbo_opening : openings[source]);
    }
  }
};

}  // namespace pyocp

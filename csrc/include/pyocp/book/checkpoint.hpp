// What a live book has gained since its last checkpoint: see docs/checkpoints.md.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "../containers/pieces.hpp"
#include "../quotes/saved_quotes.hpp"
#include "snapshot.hpp"

namespace pyocp {

// How much of a book a file of checkpoints holds. The default is nothing.
struct Checkpointed {
  Pieces state;
  Snapshot::Extent ticks;
  SavedQuotes::Extent quotes;
  std::int64_t tick_count = 0, quote_count = 0;

  // Says that the file has all of the book's ticks and quotes.
  void reach(LiveBook& live) {
    ticks = Snapshot::extent_of(live.book_to_feed());
    quotes = SavedQuotes::extent_of(live.quotes());
    tick_count = live.book_to_feed().tick_count();
    quote_count = live.quotes().tally().quotes;
  }
};

// Making one marks a moment, under the book's lock. In each method, `with_book(step)` calls step(live) under that lock.
class Checkpoint {
 public:
  // With no `earlier`, its parts are those of a snapshot. `earlier` must outlive it.
  Checkpoint(LiveBook& live, const Checkpointed* earlier)
      : follows_(earlier != nullptr && earlier->ticks.renewals == live.book_to_feed().renewals()),
        since_(follows_ ? *earlier : nothing()),
        ticks_(live, since_.ticks),
        quotes_(live.quotes(), earlier ? SavedQuotes::Form::checkpoint : SavedQuotes::Form::snapshot, since_.quotes),
        is_snapshot_(earlier == nullptr) {
    reached_.ticks = ticks_.extent();
    reached_.tick_count = live.book_to_feed().tick_count();
    reached_.quote_count = quotes_.count();
  }

  // If it does not follow on from `earlier`, it holds the whole book, and must start a new file.
  bool follows() const noexcept { return follows_; }

  template <class WithBook>
  std::string state(WithBook with_book) {
    reached_.state = ticks_.state(with_book);
    return is_snapshot_ ? reached_.state.joined() : reached_.state.changes_since(since_.state);
  }

  // These two give an empty part after the last.
  template <class WithBook>
  std::string next_ticks(WithBook with_book) {
    return ticks_.next_ticks(with_book);
  }
  template <class WithBook>
  std::string next_quotes(WithBook with_book) {
    return quotes_.next([&](auto step) { with_book([&](LiveBook&) { step(); }); });
  }

  // What the file holds once it has every part. Call it once, after state().
  Checkpointed finish() {
    reached_.quotes = quotes_.extent();
    return std::move(reached_);
  }

 private:
  static const Checkpointed& nothing() {
    static const Checkpointed empty;
    return empty;
  }

  bool follows_;
  const Checkpointed& since_;
  Snapshot ticks_;
  SavedQuotes quotes_;
  bool is_snapshot_;
  Checkpointed reached_;
};

}  // namespace pyocp

// Adds each trade a few calls late, so that the cache miss on its stream overlaps the work on later ones.
#pragma once

#include <cstddef>

#include "book.hpp"

namespace pyocp {

// Call drain() before changing the book in any other way, and flush() before a query.
// If a call throws, its tick is not taken, and no other is lost.
class Pipeline {
 public:
  // For a tick that has passed check(). It has a `sender` if it came in a SIP's packet.
  [[gnu::always_inline]] void add(Book& book, SymbolIndex index, const Tick& tick, Sender sender = {}) {
    if (tick.action != Action::trade) [[unlikely]] {
      drain(book);
      return take(book, index, tick, sender);
    }
    book.prefetch(index, tick);
    make_room(book);
    held_[added_++ % kDepth] = {tick, index, sender};
  }

  // Whether it is a trade whose symbol cannot be refused.
  [[gnu::always_inline]] static bool can_number_later(const Book& book, const Tick& tick) noexcept {
    return tick.action == Action::trade && is_all_capitals(tick.symbol) && book.symbols().size() < kMaxSymbols / 2;
  }

  // For such a trade. Its lookup is two more cache misses, so that is spread out too.
  [[gnu::always_inline]] void add_unnumbered(Book& book, const Tick& tick, Sender sender = {}) {
    book.symbols().prefetch_slot(tick.symbol);
    make_room(book);
    if (added_ - taken_ >= 4) [[likely]] {
      book.symbols().prefetch_symbol(held_[(added_ - 2) % kDepth].tick.symbol);
      Held& older = held_[(added_ - 4) % kDepth];
      if (older.index == kNoSymbol) older.index = book.index_of(older.tick.symbol);
      book.prefetch(older.index, older.tick);
      if (older.sender.any()) book.prefetch_sender(older.index);
    }
    held_[added_++ % kDepth] = {tick, kNoSymbol, sender};
  }

  void drain(Book& book) {
    while (taken_ != added_) take_oldest(book);
  }

  void flush(Book& book) {
    drain(book);
    book.catch_up();
  }

 private:
  static constexpr std::size_t kDepth = 8;
  struct Held {
    Tick tick;
    SymbolIndex index;
    Sender sender;
  };

  static void take(Book& book, SymbolIndex index, const Tick& tick, Sender sender) {
    if (sender.any()) book.note_sender(index, sender);
    book.add_checked(index, tick);
  }

  [[gnu::always_inline]] void make_room(Book& book) {
    // A lack of memory should fail the tick that needs it, and not a query that comes to flush.
    if (added_ % kDepth == 0) book.make_room(2 * kDepth);
    if (added_ - taken_ == kDepth) take_oldest(book);
  }

  void take_oldest(Book& book) {
    const Held& oldest = held_[taken_ % kDepth];
    take(book, oldest.index == kNoSymbol ? book.index_of(oldest.tick.symbol) : oldest.index, oldest.tick,
         oldest.sender);
    ++taken_;
  }

  std::size_t added_ = 0, taken_ = 0;
  Held held_[kDepth]{};
};

}  // namespace pyocp

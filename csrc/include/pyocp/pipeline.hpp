// Adds each tick one call late, so that the cache miss on its stream overlaps the caller's own work.
#pragma once

#include "book.hpp"

namespace pyocp {

// Call flush() before any other use of the book. If a call throws, the tick held back is still held.
class Pipeline {
 public:
  [[nodiscard]] Fault add(Book& book, const Tick& tick) {
    if (const Fault fault = check(tick); fault != Fault::none) return fault;
    const SymbolIndex index = book.index_of(tick.symbol);
    if (index == kNoSymbol) return Fault::symbol;
    book.prefetch(index, tick);
    flush(book);
    if (tick.action == Action::trade) {
      index_ = index;
      tick_ = tick;
    } else {
      book.add_checked(index, tick);
    }
    return Fault::none;
  }

  void flush(Book& book) {
    if (index_ == kNoSymbol) return;
    book.add_checked(index_, tick_);
    index_ = kNoSymbol;
  }

 private:
  SymbolIndex index_ = kNoSymbol;
  Tick tick_{};
};

}  // namespace pyocp

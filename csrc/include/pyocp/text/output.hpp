// What a reader of text or of frames writes: columns of ticks or quotes, and how far it came.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../market/quote_codes.hpp"
#include "../tick.hpp"
#include "numbers.hpp"

namespace pyocp::text {

// Where a quote's own fields go. Its time, symbol, exchange and tape go where a tick's do.
struct QuoteOutput {
  Price *bid, *ask;
  std::uint64_t* sequence;
  QuoteKind* kind;
};

// Where the ticks go. Every field is written, except `new_id` and `action` where the layout has none.
struct Output {
  std::size_t capacity;
  Time* time;
  Price* price;
  Size* size;
  TradeId *id, *new_id;
  Symbol* symbol;
  Conditions* conditions;
  char *exchange, *facility;
  Action* action;
  char* tape;
  QuoteOutput quotes{};

  // The same columns, from a later row on.
  Output from(std::size_t row) const noexcept {
    const auto at = [row](auto* column) { return column == nullptr ? nullptr : column + row; };
    return {capacity - row,
            at(time),
            at(price),
            at(size),
            at(id),
            at(new_id),
            at(symbol),
            at(conditions),
            at(exchange),
            at(facility),
            at(action),
            at(tape),
            {at(quotes.bid), at(quotes.ask), at(quotes.sequence), at(quotes.kind)}};
  }
};

// A row whose correction indicator is not 00. From 10 on it records an amendment, and is no tick.
struct CodedRow {
  Tick tick;
  std::uint64_t sequence;
  std::size_t row;  // in the output, if it is there
  int code;

  bool is_record() const noexcept { return code >= 10; }
};

// Parsing stops at the end of the text, before a bad line, or when the output is full.
struct Outcome {
  std::size_t rows = 0, lines = 0, bytes = 0;
  Problem problem = Problem::none;
  int column = -1;  // of the bad cell; -1 if the line as a whole is bad
  Time earliest = kTimeLimit, latest = 0;
  std::vector<CodedRow> coded_rows;
  bool has_unread_cancels = false;  // some row's `unread_action` has a word of cancelling

  // Widens the span of times. They are mostly in order, and that can be seen several at a time.
  void cover(std::span<const Time> times) noexcept {
    if (times.empty()) return;
    Time steps = 0, low = std::min(earliest, times.front()), high = std::max(latest, times.back());
#pragma GCC unroll 4
    for (std::size_t i = 1; i < times.size(); ++i) steps |= times[i] - times[i - 1];
    if (steps < 0) {
      for (const Time time : times) low = std::min(low, time), high = std::max(high, time);
    }
    earliest = low;
    latest = high;
  }
};

}  // namespace pyocp::text

// Gathers one stretch of an input's quotes with no lock, for a live book to take whole afterwards.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <stdexcept>

#include "../batches/columns.hpp"
#include "../containers/symbol_table.hpp"
#include "quote_book.hpp"

namespace pyocp {

struct QuoteColumns {
  std::size_t rows;
  const Time* time;
  const Price *bid, *ask;
  const Symbol* symbol;
  const std::uint64_t* sequence;
  const char *exchange, *tape;
  const QuoteKind* kind;
};

struct QuoteSieve {
  QuoteSieve(const Session& session, Time length) noexcept : quotes(session, length) {}

  // The readers have checked the rows, so a bad one is a mistake of the program.
  void sift(const QuoteColumns& in) {
    SymbolIndex indexes[kSlab];
    for (std::size_t first = 0; first < in.rows; first += kSlab) {
      const std::size_t count = std::min(kSlab, in.rows - first);
      symbols.find_all(in.symbol + first, count, indexes, [&](const Symbol& symbol) { return symbols.intern(symbol); });
      for (std::size_t i = 0, row = first; i < count; ++i, ++row) {
        if (indexes[i] == kNoSymbol || !valid_price(in.bid[row]) || !valid_price(in.ask[row]) ||
            !valid_exchange(in.exchange[row])) [[unlikely]] {
          throw std::invalid_argument("a quote is out of range");
        }
        quotes.add(indexes[i], in.time[row], in.bid[row], in.ask[row], in.kind[row], in.exchange[row], in.sequence[row],
                   in.tape[row]);
      }
    }
  }

  SymbolTable symbols;
  QuoteBook quotes;
};

}  // namespace pyocp

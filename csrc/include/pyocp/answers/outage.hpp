// Which exchanges' closing prints do not count in a security, since its listing market cannot close it.
#pragma once

#include <algorithm>
#include <string_view>
#include <utility>
#include <vector>

#include "../book/book.hpp"
#include "../market/spelling.hpp"

namespace pyocp {

struct Impairment {
  char exchange;
  Time time;
  bool covers_all;              // That is, all that the exchange lists.
  std::vector<Symbol> symbols;  // In order of their text.
  std::vector<SymbolRange> ranges;

  bool covers(const Symbol& symbol) const noexcept {
    return covers_all || std::ranges::binary_search(symbols, symbol.text(), {}, &Symbol::text) ||
           std::ranges::any_of(ranges, [&](const SymbolRange& range) { return range.holds(symbol); });
  }
};

class Outage {
 public:
  void set(std::vector<Impairment> impairments) noexcept {
    impairments_ = std::move(impairments);
    for (Impairment& one : impairments_) std::ranges::sort(one.symbols, {}, &Symbol::text);
  }

  ExchangeSet impaired(Time as_of = kEndOfTime) const noexcept {
    ExchangeSet found = 0;
    for (const Impairment& one : impairments_) {
      if (one.time <= as_of) found |= exchange_bit(one.exchange);
    }
    return found;
  }

  ExchangeSet left_out(const Book& book, const Security& security, Time as_of = kEndOfTime) const noexcept {
    for (const Impairment& one : impairments_) {
      if (one.time <= as_of && one.exchange == security.listing && one.covers(book.symbols()[security.index])) {
        return impaired(as_of);
      }
    }
    return 0;
  }

 private:
  std::vector<Impairment> impairments_;
};

}  // namespace pyocp

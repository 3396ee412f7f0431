// Numbers symbols in order of first sight.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "../market/spelling.hpp"
#include "../tick.hpp"
#include "prefetch.hpp"

namespace pyocp {

using SymbolIndex = std::uint32_t;
inline constexpr SymbolIndex kNoSymbol = ~SymbolIndex{0};
inline constexpr SymbolIndex kMaxSymbols = 250'000;

// As they mostly are in a file that is sorted by symbol.
inline bool all_alike(const Symbol* symbols, std::size_t count) noexcept {
  std::uint64_t differs = 0;
  for (std::size_t i = 0; i < count && differs == 0; i += 32) {
    for (std::size_t k = i; k < std::min(i + 32, count); ++k) {
      differs |= (symbols[k].words[0] ^ symbols[0].words[0]) | (symbols[k].words[1] ^ symbols[0].words[1]);
    }
  }
  return differs == 0;
}

class SymbolTable {
 public:
  SymbolIndex size() const noexcept { return static_cast<SymbolIndex>(symbols_.size()); }
  const Symbol& operator[](SymbolIndex index) const noexcept { return symbols_[index]; }

  // Takes any spelling, and returns kNoSymbol for a symbol that it does not have.
  SymbolIndex find(const Symbol& symbol) const noexcept {
    const SymbolIndex index = probe(symbol);
    return index != kNoSymbol ? index : respell(symbol);
  }

  // These start loading what find() will read: first the one, and a while later the other.
  void prefetch_slot(const Symbol& symbol) const noexcept { prefetch(&slots_[home(symbol)]); }
  void prefetch_symbol(const Symbol& symbol) const noexcept {
    const SymbolIndex index = slots_[home(symbol)];
    prefetch(symbols_.data() + (index == kNoSymbol ? 0 : index));
  }

  // Looks up many, with `slow` for each that is new or not in its home slot. No load here waits on
  // a branch, so the cache misses overlap.
  template <class Slow>
  void find_all(const Symbol* symbols, std::size_t count, SymbolIndex* __restrict indexes, Slow slow) {
    if (count == 0) return;
    if (all_alike(symbols, count)) return std::fill(indexes, indexes + count, slow(symbols[0]));
    for (std::size_t i = 0; i < count; ++i) indexes[i] = slots_[home(symbols[i])];
    for (std::size_t i = 0; i < count; ++i) {
      if (indexes[i] != kNoSymbol) prefetch(&symbols_[indexes[i]]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (indexes[i] == kNoSymbol || !(symbols_[indexes[i]] == symbols[i])) indexes[i] = slow(symbols[i]);
    }
  }

  // Returns kNoSymbol for an invalid symbol.
  SymbolIndex intern(const Symbol& symbol) {
    const SymbolIndex index = find(symbol);
    return index != kNoSymbol ? index : insert(is_all_capitals(symbol) ? symbol : standard_symbol(symbol));
  }

  // Newest first, so that no probe for an older symbol passes through a slot that is emptied.
  void truncate(SymbolIndex count) noexcept {
    for (; size() > count; symbols_.pop_back()) {
      std::size_t at = home(symbols_.back());
      while (slots_[at] != size() - 1) at = (at + 1) & (slots_.size() - 1);
      slots_[at] = kNoSymbol;
    }
  }

  void reserve(std::size_t count) {
    // Sparse, because a second probe is a mispredicted branch.
    const std::size_t wanted = std::bit_ceil(4 * count);
    if (wanted <= slots_.size()) return;
    symbols_.reserve(wanted / 4);
    slots_ = std::vector<SymbolIndex>(wanted, kNoSymbol);
    shift_ = 64 - std::countr_zero(wanted);
    for (SymbolIndex index = 0; index < size(); ++index) place(index);
  }

 private:
  std::size_t home(const Symbol& symbol) const noexcept {
    const Sum product = Sum{symbol.words[0] ^ 0x243f6a8885a308d3} * (symbol.words[1] ^ 0x9e3779b97f4a7c15);
    return (static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64)) >> shift_;
  }

  SymbolIndex probe(const Symbol& symbol) const noexcept {
    for (std::size_t at = home(symbol);; at = (at + 1) & (slots_.size() - 1)) {
      const SymbolIndex index = slots_[at];
      if (index == kNoSymbol || symbols_[index] == symbol) return index;
    }
  }

  [[gnu::noinline]] SymbolIndex respell(const Symbol& symbol) const noexcept {
    return is_all_capitals(symbol) ? kNoSymbol : probe(standard_symbol(symbol));
  }

  void place(SymbolIndex index) noexcept {
    std::size_t at = home(symbols_[index]);
    while (slots_[at] != kNoSymbol) at = (at + 1) & (slots_.size() - 1);
    slots_[at] = index;
  }

  [[gnu::noinline]] SymbolIndex insert(const Symbol& symbol) {
    if (symbol.empty()) return kNoSymbol;
    if (size() == kMaxSymbols) throw std::length_error("one day holds at most 250,000 symbols");
    reserve(size() + 1);
    symbols_.push_back(symbol);
    place(size() - 1);
    return size() - 1;
  }

  std::vector<Symbol> symbols_;
  std::vector<SymbolIndex> slots_ = std::vector<SymbolIndex>(2, kNoSymbol);
  int shift_ = 63;
};

}  // namespace pyocp

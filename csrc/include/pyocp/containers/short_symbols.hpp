// A cache in front of a SymbolTable. A symbol of up to six characters fits in one word with its number, so a lookup
// reads one cache line where the table's reads two.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../tick.hpp"
#include "prefetch.hpp"
#include "symbol_table.hpp"

namespace pyocp {

class ShortSymbols {
 public:
  // `slow` numbers each that is not here.
  template <class Slow>
  void find_all(const Symbol* symbols, std::size_t count, SymbolIndex* __restrict indexes, Slow slow) {
    if (count == 0) return;
    if (all_alike(symbols, count)) return std::fill(indexes, indexes + count, slow(symbols[0]));
    if (known_ > buckets_.size()) buckets_.assign(std::bit_ceil(known_), {});
    Bucket* const buckets = buckets_.data();
    const std::size_t mask = buckets_.size() - 1;
    // The cache misses are taken together first. Meanwhile `indexes` holds the buckets' numbers.
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      indexes[i] = static_cast<SymbolIndex>(symbols[i].words[0] * 0x9e3779b97f4a7c15 >> 48 & mask);
      prefetch(buckets + indexes[i]);
      if (i % 4 == 0) prefetch_ahead<Use::later>(symbols + count, i * sizeof(Symbol));  // the next call's, most likely
    }
    for (std::size_t i = 0; (i = recall(buckets, symbols, i, count, indexes)) < count; ++i) {
      Bucket &home = buckets[indexes[i]], &spare = buckets[indexes[i] ^ 1];
      if (spare.holds(symbols[i], indexes[i])) continue;
      if ((indexes[i] = slow(symbols[i])) >= kAbsent || !is_short(symbols[i])) continue;
      // The first to come stay, since they are likely to be the busier.
      Bucket& bucket = home.second == kEmpty ? home : spare;
      (bucket.first == kEmpty ? bucket.first : bucket.second) = key_of(symbols[i]) | indexes[i];
      known_ = std::max<std::size_t>(known_, indexes[i]);
    }
  }

 private:
  static constexpr SymbolIndex kAbsent = 0xffff;
  static constexpr std::uint64_t kEmpty = ~std::uint64_t{0};
  struct alignas(16) Bucket {
    std::uint64_t first = kEmpty, second = kEmpty;  // a key, and its number in the low bits

    bool holds(const Symbol& symbol, SymbolIndex& index) const noexcept {
      const std::uint64_t found = std::min(first ^ key_of(symbol), second ^ key_of(symbol));
      if (found >= kAbsent || !is_short(symbol)) [[unlikely]] {
        return false;
      }
      index = static_cast<SymbolIndex>(found);
      return true;
    }
  };

  static std::uint64_t key_of(const Symbol& symbol) noexcept { return symbol.words[0] << 16; }
  static bool is_short(const Symbol& symbol) noexcept { return (symbol.words[0] >> 48 | symbol.words[1]) == 0; }

  // Returns the first row from `i` on that is not in its own bucket.
  [[gnu::noinline]] static std::size_t recall(const Bucket* buckets, const Symbol* symbols, std::size_t i,
                                              std::size_t count, SymbolIndex* __restrict indexes) noexcept {
    while (i < count && buckets[indexes[i]].holds(symbols[i], indexes[i])) ++i;
    return i;
  }

  std::vector<Bucket> buckets_ = std::vector<Bucket>(16);
  std::size_t known_ = 0;  // the highest number
};

}  // namespace pyocp

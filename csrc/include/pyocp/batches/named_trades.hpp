// Which trades a bust or correction names, known before the trades are read.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../market/spelling.hpp"
#include "check.hpp"
#include "columns.hpp"
#include "slab.hpp"

namespace pyocp {

// It holds every trade that is named, and may hold some that are not.
class NamedTrades {
 public:
  // Every trade whose id is a hash. A reader gives one to each trade that a correction code marks.
  NamedTrades() = default;

  // The trades named in these batches. Rows that will be refused are passed over.
  explicit NamedTrades(const std::vector<Batch>& batches) : by_id_alone_(false) {
    std::vector<std::uint32_t> keys;
    for (const Batch& batch : batches) collect(batch, keys);
    words_.resize(std::bit_ceil(std::min<std::size_t>(2 * keys.size() + 1, 1 << 24)));
    for (const std::uint32_t key : keys) words_[key / 64 & (words_.size() - 1)] |= first_bit(key) | other_bits(key);
  }

  static bool is_hash(TradeId id) noexcept { return id >> 63 != 0; }
  bool by_id_alone() const noexcept { return by_id_alone_; }

  // A hash of the symbol, to add to its ids. It is never 0, so a sieve can use 0 for a symbol that it has not seen.
  static std::uint32_t salt(const Symbol& symbol) noexcept {
    return static_cast<std::uint32_t>((symbol.words[0] ^ std::rotl(symbol.words[1], 29)) * 0xd6e8feb86659fd93 >> 32) |
           1;
  }

  // A Bloom filter. Its first bit takes no hashing, and turns away all but a few trades in a hundred.
  struct Filter {
    const std::uint64_t* words;
    std::size_t mask;

    bool may_hold(std::uint32_t salt, TradeId id) const noexcept {
      const std::uint32_t key = key_of(salt, id);
      const std::uint64_t word = words[key / 64 & mask];
      if ((word & first_bit(key)) == 0) [[likely]] {
        return false;
      }
      return (~word & other_bits(key)) == 0;
    }
  };
  Filter filter() const noexcept { return {words_.data(), words_.size() - 1}; }

 private:
  static std::uint32_t key_of(std::uint32_t salt, TradeId id) noexcept { return salt + static_cast<std::uint32_t>(id); }
  static std::uint64_t first_bit(std::uint32_t key) noexcept { return std::uint64_t{1} << key % 64; }
  static std::uint64_t other_bits(std::uint32_t key) noexcept {
    const std::uint32_t hash = key * 0x9e3779b1u;
    return first_bit(hash >> 26) | first_bit(hash >> 20);
  }

  static void collect(const Batch& batch, std::vector<std::uint32_t>& keys) {
    if (batch.action.data == nullptr) return;
    const BatchCheck check(batch);
    ByteColumn actions(batch.action);
    for (std::size_t first = 0; first < batch.rows; first += kSlab) {
      const std::size_t count = std::min(kSlab, batch.rows - first);
      if (!batch.action.codes_fit(first, count)) return;
      actions.load(first, count);
      actions.each_set(count, [&](std::size_t i) {
        if (check.slab(first + i, 1)) return;
        const std::uint32_t salted = salt(standard_symbol(batch.symbol.at<Symbol>(first + i)));
        keys.push_back(key_of(salted, batch.id.at<TradeId>(first + i)));
        if (const auto new_id = batch.new_id.at<TradeId>(first + i)) keys.push_back(key_of(salted, new_id));
      });
    }
  }

  bool by_id_alone_ = true;
  std::vector<std::uint64_t> words_;
};

}  // namespace pyocp

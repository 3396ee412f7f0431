// Which securities may have changed since some version. A tick only sets a flag, and a query dates the flags.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <utility>
#include <vector>

#include "../containers/symbol_table.hpp"

namespace pyocp {

struct Changed {
  std::vector<SymbolIndex> indexes;  // in order
  bool all = false;                  // then there are no indexes
  std::uint64_t version = 0;         // to ask from next time
};

class Changes {
 public:
  void resize(std::size_t symbols) {
    const std::size_t blocks = (symbols + kBlock - 1) / kBlock;
    if (blocks <= block_versions_.size()) return;
    flags_.resize(blocks * kBlock);
    versions_.resize(blocks * kBlock);
    block_versions_.resize(blocks);
  }

  void touch(SymbolIndex index) noexcept { flags_[index] = Flag::touched; }
  void touch(std::span<const SymbolIndex> indexes) noexcept {
    if (!asked_) return;  // the first to ask is told that all have changed
    Flag* const flags = flags_.data();
#pragma GCC unroll 4
    for (const SymbolIndex index : indexes) flags[index] = Flag::touched;
  }
  void touch_all() noexcept { all_version_ = ++version_; }

  // Of the first `symbols`. A version that it never gave, such as 0, gives all.
  Changed since(std::uint64_t version, SymbolIndex symbols) {
    const bool all = !std::exchange(asked_, true) || version < all_version_ || version > version_;
    date_flags();
    Changed changed{{}, all, version_};
    if (all || version == version_) return changed;
    for (SymbolIndex first = 0; first < symbols; first += kBlock) {
      if (block_versions_[first / kBlock] <= version) continue;
      for (SymbolIndex index = first; index < first + kBlock && index < symbols; ++index) {
        if (versions_[index] > version) changed.indexes.push_back(index);
      }
    }
    return changed;
  }

 private:
  static constexpr SymbolIndex kBlock = 128;
  // Not a char, since the compiler would take a store to one to overwrite anything.
  enum class Flag : std::uint8_t { clear, touched };

  void date_flags() noexcept {
    const std::uint64_t next = version_ + 1;
    for (std::size_t block = 0; block < block_versions_.size(); ++block) {
      Flag* const flags = &flags_[block * kBlock];
      std::array<std::uint64_t, kBlock / 8> words;
      std::memcpy(words.data(), flags, kBlock);
      std::uint64_t any = 0;
      for (const std::uint64_t word : words) any |= word;
      if (any == 0) continue;
      version_ = block_versions_[block] = next;
      for (std::size_t i = 0; i < kBlock; ++i) {
        if (std::exchange(flags[i], Flag::clear) == Flag::touched) versions_[block * kBlock + i] = next;
      }
    }
  }

  std::vector<Flag> flags_;
  std::vector<std::uint64_t> versions_, block_versions_;  // at which each last changed
  std::uint64_t version_ = 1, all_version_ = 1;
  bool asked_ = false;
};

}  // namespace pyocp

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
  // What has been touched since someone last took this.
  struct News {
    bool any, followed, all;
  };

  void resize(std::size_t symbols) {
    const std::size_t blocks = (symbols + kBlock - 1) / kBlock;
    if (blocks <= block_versions_.size()) return;
    flags_.resize(blocks * kBlock);
    versions_.resize(blocks * kBlock);
    block_versions_.resize(blocks);
  }

  void touch(SymbolIndex index) noexcept { news_ = news_ | (flags_[index] = flags_[index] | Flag::touched); }
  void touch(std::span<const SymbolIndex> indexes) noexcept {
    if (!asked_) return;  // the first to ask is told that all have changed
    Flag* const flags = flags_.data();
    Flag news = news_;
#pragma GCC unroll 4
    for (const SymbolIndex index : indexes) news = news | (flags[index] = flags[index] | Flag::touched);
    news_ = news;
  }
  void touch_all() noexcept {
    all_version_ = ++version_;
    news_ = news_ | Flag::all;
  }

  // From now on, a touch of this security is `followed` news.
  void follow(SymbolIndex index) noexcept { flags_[index] = flags_[index] | Flag::followed; }
  bool is_touched(SymbolIndex index) const noexcept { return has(flags_[index], Flag::touched); }  // until since()
  News take_news() noexcept {
    const Flag news = std::exchange(news_, Flag::clear);
    return {has(news, Flag::touched), has(news, Flag::followed), has(news, Flag::all)};
  }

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
  enum class Flag : std::uint8_t { clear = 0, touched = 1, followed = 2, all = 4 };
  friend Flag operator|(Flag a, Flag b) noexcept {
    return static_cast<Flag>(static_cast<int>(a) | static_cast<int>(b));
  }
  static bool has(Flag flags, Flag wanted) noexcept { return (flags | wanted) == flags; }

  void date_flags() noexcept {
    const std::uint64_t next = version_ + 1;
    for (std::size_t block = 0; block < block_versions_.size(); ++block) {
      Flag* const flags = &flags_[block * kBlock];
      std::array<std::uint64_t, kBlock / 8> words;
      std::memcpy(words.data(), flags, kBlock);
      std::uint64_t any = 0;
      for (const std::uint64_t word : words) any |= word;
      if ((any & 0x0101010101010101) == 0) continue;  // None of them is touched.
      version_ = block_versions_[block] = next;
      for (std::size_t i = 0; i < kBlock; ++i) {
        if (!has(flags[i], Flag::touched)) continue;
        flags[i] = has(flags[i], Flag::followed) ? Flag::followed : Flag::clear;
        versions_[block * kBlock + i] = next;
      }
    }
  }

  std::vector<Flag> flags_;
  std::vector<std::uint64_t> versions_, block_versions_;  // at which each last changed
  std::uint64_t version_ = 1, all_version_ = 1;
  Flag news_ = Flag::clear;
  bool asked_ = false;
};

}  // namespace pyocp

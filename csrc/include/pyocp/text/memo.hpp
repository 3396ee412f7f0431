// Remembers what short cells meant. A column of conditions or vendor codes has few distinct ones.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "numbers.hpp"

namespace pyocp::text {

// Cells must be followed by padding. Two may share a home, and a third is merely parsed again.
template <class T, int kSlotBits>
class Memo {
 public:
  bool recall(const char* at, std::size_t length, T& value) const noexcept {
    if (length > kLongest) return false;
    const Key key = key_of(at, length);
    const auto in = [&](const Slot& slot) {
      value = slot.value;
      return ((slot.key.head ^ key.head) | (slot.key.tail ^ key.tail)) == 0;
    };
    return in(slots_[home(key)]) || in(slots_[home(key) ^ 1]);
  }

  void remember(std::string_view cell, T value) noexcept {
    if (cell.size() > kLongest) return;
    const Key key = key_of(cell.data(), cell.size());
    slots_[home(key) ^ (slots_[home(key)].key.tail != 0)] = {key, value};
  }

 private:
  static constexpr std::size_t kLongest = 15;
  struct Key {
    std::uint64_t head, tail;  // the tail's low byte is the length plus one, so no key is 0
  };
  struct Slot {
    Key key;
    T value;
  };

  static constexpr auto kMasks = [] {
    std::array<Key, kLongest + 1> masks{};
    for (std::size_t n = 0; n <= kLongest; ++n)
      masks[n] = n < 8 ? Key{low_bytes(n), 0} : Key{~0ull, low_bytes(n - 8) << 8};
    return masks;
  }();

  static Key key_of(const char* at, std::size_t length) noexcept {
    return {load_word(at) & kMasks[length].head, (load_word(at + 7) & kMasks[length].tail) + length + 1};
  }
  static std::size_t home(Key key) noexcept { return (key.head + key.tail) * 0x9e3779b97f4a7c15 >> (64 - kSlotBits); }

  std::array<Slot, 1 << kSlotBits> slots_{};
};

}  // namespace pyocp::text

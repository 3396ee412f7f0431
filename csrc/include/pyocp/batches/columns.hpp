// Many ticks as columns that the caller owns, read in place a slab at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <span>
#include <type_traits>

#include "../tick.hpp"

namespace pyocp {

// Rows handled together: few enough that every column of them stays in the L1 cache.
inline constexpr std::size_t kSlab = 512;

// Values at a fixed stride, or codes into a dictionary of values. The default is all zeros.
struct Column {
  const void* data = nullptr;
  std::ptrdiff_t stride = 0;
  int code_bytes = 0;  // 1, 2 or 4 if `data` holds unsigned codes, side by side
  const void* dictionary = nullptr;
  std::size_t dictionary_size = 0;

  bool coded() const noexcept { return code_bytes != 0; }

  template <class T>
  std::span<const T> entries() const noexcept {
    return {static_cast<const T*>(dictionary), dictionary_size};
  }

  // The same codes, standing for other values.
  Column recoded(const void* values) const noexcept { return {data, stride, code_bytes, values, dictionary_size}; }

  template <class Use>
  auto with_codes(Use use) const {
    if (code_bytes == 1) return use(static_cast<const std::uint8_t*>(data));
    if (code_bytes == 2) return use(static_cast<const std::uint16_t*>(data));
    return use(static_cast<const std::uint32_t*>(data));
  }

  // Whether these rows can be read: a null is a code outside the dictionary.
  bool codes_fit(std::size_t first, std::size_t count) const noexcept {
    return !coded() || with_codes([&]<class Code>(const Code* codes) {
      if (dictionary_size > std::numeric_limits<Code>::max()) return true;
      const auto limit = static_cast<Code>(dictionary_size);
      Code outside = 0;
      for (const Code code : std::span(codes + first, count)) outside |= code >= limit;
      return outside == 0;
    });
  }

  // Some rows side by side: in place if they lie so, else copied to `scratch`.
  template <class T>
  const T* read(std::size_t first, std::size_t count, T* __restrict scratch) const noexcept {
    if (data == nullptr) {
      std::memset(scratch, 0, count * sizeof(T));
    } else if (coded()) {
      with_codes([=, values = static_cast<const T*>(dictionary)](const auto* codes) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < count; ++i) scratch[i] = values[codes[first + i]];
      });
    } else {
      const std::ptrdiff_t step = stride;
      const char* at = static_cast<const char*>(data) + static_cast<std::ptrdiff_t>(first) * step;
      if (step == sizeof(T) && reinterpret_cast<std::uintptr_t>(at) % alignof(T) == 0) {
        return reinterpret_cast<const T*>(at);
      }
#pragma GCC unroll 4
      for (std::size_t i = 0; i < count; ++i) {
        std::memcpy(scratch + i, at + static_cast<std::ptrdiff_t>(i) * step, sizeof(T));
      }
    }
    return scratch;
  }

  template <class T>
  T at(std::size_t row) const noexcept {
    if (coded()) return with_codes([&](const auto* codes) { return static_cast<const T*>(dictionary)[codes[row]]; });
    T value{};
    if (data != nullptr) {
      std::memcpy(&value, static_cast<const char*>(data) + static_cast<std::ptrdiff_t>(row) * stride, sizeof(T));
    }
    return value;
  }
};

// Each column holds the type of its field in Tick.
struct Batch {
  std::size_t rows = 0;
  Column time, price, size, id, new_id, symbol, conditions, exchange, facility, action, tape;

  static Batch of(std::span<const Tick> ticks) noexcept {
    if (ticks.empty()) return {};
    const auto of_fields = [&](const auto&... fields) { return Batch{ticks.size(), Column{&fields, sizeof(Tick)}...}; };
    const Tick& t = ticks[0];
    return of_fields(t.time, t.price, t.size, t.id, t.new_id, t.symbol, t.conditions, t.exchange, t.facility, t.action,
                     t.tape);
  }
};

}  // namespace pyocp

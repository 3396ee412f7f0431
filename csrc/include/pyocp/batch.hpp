// Many ticks as columns that the caller owns, read in place a slab at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <type_traits>

#include "tick.hpp"

namespace pyocp {

// Rows handled together: few enough that every column of them stays in the L1 cache.
inline constexpr std::size_t kSlab = 256;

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
    return !coded() || with_codes([&](const auto* codes) {
      auto top = codes[first];
      for (std::size_t i = 0; i < count; ++i) top = std::max(top, codes[first + i]);
      return top < dictionary_size;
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
    T value;
    return *read(row, 1, &value);
  }
};

// Each column holds the type of its field in Tick.
struct Batch {
  std::size_t rows = 0;
  Column time, price, size, id, new_id, symbol, conditions, exchange, facility, action, tape;

  static Batch of(std::span<const Tick> ticks) noexcept {
    if (ticks.empty()) return {};
    const auto column = [](const auto& field) { return Column{&field, sizeof(Tick)}; };
    const Tick& t = ticks[0];
    return {ticks.size(),       column(t.time),     column(t.price),  column(t.size),
            column(t.id),       column(t.new_id),   column(t.symbol), column(t.conditions),
            column(t.exchange), column(t.facility), column(t.action), column(t.tape)};
  }

  Tick tick(std::size_t row) const noexcept {
    return {time.at<Time>(row),
            price.at<Price>(row),
            size.at<Size>(row),
            id.at<TradeId>(row),
            new_id.at<TradeId>(row),
            symbol.at<Symbol>(row),
            conditions.at<Conditions>(row),
            exchange.at<char>(row),
            facility.at<char>(row),
            action.at<Action>(row),
            tape.at<char>(row)};
  }
};

// Up to kSlab rows of a batch, less the columns that need looking up or are seldom read.
struct Slab {
  const Time* time;
  const Price* price;
  const Size* size;
  const TradeId* id;
  const char *exchange, *facility, *tape;
  const Action* action;

  void load(const Batch& batch, std::size_t first, std::size_t count) noexcept {
    time = batch.time.read(first, count, time_);
    price = batch.price.read(first, count, price_);
    size = batch.size.read(first, count, size_);
    id = batch.id.read(first, count, id_);
    exchange = batch.exchange.read(first, count, exchange_);
    facility = batch.facility.read(first, count, facility_);
    tape = batch.tape.read(first, count, tape_);
    action = batch.action.read(first, count, action_);
  }

 private:
  Time time_[kSlab];
  Price price_[kSlab];
  Size size_[kSlab];
  TradeId id_[kSlab];
  char exchange_[kSlab], facility_[kSlab], tape_[kSlab];
  Action action_[kSlab];
};

}  // namespace pyocp

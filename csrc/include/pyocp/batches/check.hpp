// Finds the first tick of a batch that must be refused.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "../containers/symbol_table.hpp"
#include "columns.hpp"

namespace pyocp {

struct Refusal {
  Fault fault = Fault::none;
  std::size_t row = 0;
  explicit operator bool() const noexcept { return fault != Fault::none; }
};

// `low` must not be negative.
template <class T>
bool all_within(const T* values, std::size_t count, T low, T limit) noexcept {
  using Bits = std::make_unsigned_t<T>;
  Bits used = 0, outside = 0;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i)
    used |= static_cast<Bits>(static_cast<Bits>(values[i]) - static_cast<Bits>(low));
  if (used < static_cast<Bits>(limit - low)) return true;  // none can be more than all their bits together
  // Sign bits rather than comparisons, which SSE2 lacks for 64 bits.
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) {
    const auto value = static_cast<Bits>(values[i]);
    outside |= static_cast<Bits>((value - static_cast<Bits>(low)) | (static_cast<Bits>(limit - 1) - value));
  }
  return outside >> (8 * sizeof(T) - 1) == 0;
}

// `indexes` are a slab's symbols, looked up.
inline Refusal check_symbols(const SymbolIndex* indexes, std::size_t first, std::size_t count) noexcept {
  if (all_within(indexes, count, SymbolIndex{0}, kMaxSymbols)) return {};
  return {Fault::symbol, first + static_cast<std::size_t>(std::find(indexes, indexes + count, kNoSymbol) - indexes)};
}

class BatchCheck {
 public:
  // Times must be from `start` up to `end`.
  explicit BatchCheck(const Batch& batch, Time start = kFirstTime, Time end = kTimeLimit) noexcept
      : batch_(batch),
        start_(start),
        end_(end),
        exchanges_valid_(batch.exchange.coded() && std::ranges::all_of(batch.exchange.entries<char>(), valid_exchange)),
        actions_valid_(batch.action.coded() && std::ranges::all_of(batch.action.entries<Action>(), valid_action)) {}

  // Checks up to kSlab rows, all but the spelling of their symbols. Only then may they be read.
  Refusal slab(std::size_t first, std::size_t count) const noexcept {
    if (first_fault(first, count) == Fault::none) [[likely]] {
      return {};
    }
    for (std::size_t row = first; row < first + count; ++row) {
      if (const Fault fault = first_fault(row, 1); fault != Fault::none) return {fault, row};
    }
    return {};
  }

 private:
  Fault first_fault(std::size_t first, std::size_t count) const noexcept {
    const auto codes_fit = [&](const Column& column) { return column.codes_fit(first, count); };
    const auto within = [&]<class T>(const Column& column, T low, T limit) {
      T scratch[kSlab];
      return codes_fit(column) && all_within(column.read(first, count, scratch), count, low, limit);
    };
    if (!within(batch_.time, start_, end_)) return Fault::time;
    if (!within(batch_.price, Price{0}, kPriceLimit)) return Fault::price;
    if (!within(batch_.size, Size{0}, kSizeLimit)) return Fault::size;
    if (!(exchanges_valid_ ? codes_fit(batch_.exchange) : within(batch_.exchange, 'A', char{'Z' + 1}))) {
      return Fault::exchange;
    }
    if (!(actions_valid_ ? codes_fit(batch_.action) : within(batch_.action, char{0}, kActions))) return Fault::action;
    if (!codes_fit(batch_.symbol)) return Fault::symbol;
    if (!codes_fit(batch_.conditions)) return Fault::conditions;
    if (!codes_fit(batch_.facility)) return Fault::facility;
    if (!codes_fit(batch_.tape)) return Fault::tape;
    return Fault::none;
  }

  static constexpr char kActions = static_cast<char>(Action::correct) + 1;

  const Batch& batch_;
  Time start_, end_;
  bool exchanges_valid_, actions_valid_;
};

}  // namespace pyocp

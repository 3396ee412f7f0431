// What two ticks of one stream have in common if one repeats the other.
#pragma once

#include <compare>
#include <optional>

#include "../market/conditions.hpp"
#include "trade_log.hpp"

namespace pyocp {

// Some vendors' streams cut times to the millisecond, and none keeps the blanks among conditions.
struct Report {
  Time millisecond;
  TradeId id, new_id;
  Price price;  // -1 for a bust
  Size size;
  Meaning meaning;

  static Report of(Time time, const std::optional<Terms>& terms, TradeId id, TradeId new_id = 0) noexcept {
    const Terms held = terms.value_or(Terms{-1, 0, 0});
    return {time / 1'000'000, id, new_id, held.price, held.size, meaning_of(held.conditions)};
  }
  friend auto operator<=>(const Report&, const Report&) = default;
};

}  // namespace pyocp

// The quote: a security's national best bid and offer (NBBO), from one moment until the next quote.
#pragma once

#include "tick.hpp"

namespace pyocp {

struct Quote {
  Time time;
  Price bid, ask;  // 0 for a side that is absent
  Symbol symbol;
};
static_assert(sizeof(Quote) == 40 && std::has_unique_object_representations_v<Quote>);

// Checks all but the symbol. A crossed or one-sided quote is sound.
constexpr Fault check(const Quote& quote) noexcept {
  if (!valid_time(quote.time)) return Fault::time;
  return valid_price(quote.bid) && valid_price(quote.ask) ? Fault::none : Fault::price;
}

}  // namespace pyocp

// The most shares that an auction can trade, and the prices at which it can.
#pragma once

#include <algorithm>

#include "order_book.hpp"

namespace pyocp::venues {

// A price of kMarket is no bound.
struct Cross {
  Shares volume = 0;
  Price low = kMarket, high = kMarket;   // the limits of the last sell and buy to trade
  Price bid = kMarket, offer = kMarket;  // the best limit orders whose displayed shares are not all filled
};

namespace detail {
struct Walk {
  OrderBook::Levels::const_reverse_iterator at, end;
  Shares used = 0;

  bool done() const noexcept { return at == end; }
  Price price() const noexcept { return at->price; }
  Shares left() const noexcept { return at->shares[OrderBook::kDisplayed] + at->shares[OrderBook::kHidden] - used; }
  void use(Shares size) noexcept {
    used += size;
    if (left() == 0) ++at, used = 0;
  }
  Price best_displayed() noexcept {
    while (!done() && (price() == kMarket || at->shares[OrderBook::kDisplayed] <= used)) use(left());
    return done() ? kMarket : price();
  }
};
}  // namespace detail

// Pairs the best buys with the best sells while they overlap, so it visits only the prices that trade.
inline Cross cross(const OrderBook& buying, const OrderBook& selling) noexcept {
  detail::Walk buys{buying.levels(Side::buy).rbegin(), buying.levels(Side::buy).rend()};
  detail::Walk sells{selling.levels(Side::sell).rbegin(), selling.levels(Side::sell).rend()};
  Cross found;
  while (!buys.done() && !sells.done() && (buys.price() == kMarket || buys.price() >= sells.price())) {
    const Shares size = std::min(buys.left(), sells.left());
    found.volume += size;
    found.low = sells.price();
    found.high = buys.price();
    buys.use(size);
    sells.use(size);
  }
  found.bid = buys.best_displayed();
  found.offer = sells.best_displayed();
  return found;
}

}  // namespace pyocp::venues

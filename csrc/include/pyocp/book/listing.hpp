// How a Book settles a security's listing market, and counts its trades again if that changes their roles.
#pragma once

#include <new>
#include <utility>

#include "book.hpp"

namespace pyocp {

template <class T>
void Book::relist(Security& security, T& source, T value) {
  const T before = std::exchange(source, value);
  try {
    settle_listing(security);
  } catch (const std::bad_alloc&) {
    source = before;
    throw;
  }
}

inline void Book::set_listing(Security& security, char exchange) {
  relist(security, security.declared, canonical(exchange));
}

inline void Book::note_listing(SymbolIndex index, char exchange) {
  if (feed_listings_[index] == exchange) [[likely]] {
    return;
  }
  if (valid_exchange(exchange) && exchange != kFinra) relist(securities_[index], feed_listings_[index], exchange);
}

inline void Book::set_default_listing(char exchange) {
  default_listing_ = canonical(exchange);
  changes_.touch_all();
  for (SymbolIndex i = 0; i < securities_.size(); ++i) settle_listing(securities_[i]);
}

inline void Book::settle_listing(Security& security) {
  changes_.touch(security.index);
  const char told = security.declared ? security.declared : canonical(feed_listings_[security.index]);
  const TapeSet tapes = tapes_[security.index];
  const char listing = told ? told : tapes & kTapeC ? kNasdaq : tapes & kTapeA ? kNyse : default_listing_;
  const char before = std::exchange(security.listing, listing);
  if (listing == before || !security.listing_matters) return;
  try {
    each_trade(security, [&](const TradeRef& trade) { enlist(security, trade, history(trade.place.position)); });
  } catch (const std::bad_alloc&) {
    security.listing = before;
    throw;
  }
  security.window = {};
  security.extremes.firm = {};
  quick_ranges_[security.index] = {};
  each_venue(security.venues, [&](Venue venue) {
    security.stream(venue).last_sale = 0;
    firm_.drop(security.stream_id(venue));
  });
  ++security.revisions;
  each_trade(security, [&](const TradeRef& trade) { recount(security, trade); });
}

}  // namespace pyocp

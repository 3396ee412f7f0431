// How a Book enters a trade in its security's sums and lists, whether it is new, amended or relisted.
#pragma once

#include <span>

#include "book.hpp"

namespace pyocp {

// Enters the terms in force in the security's sums.
inline void Book::count(Security& security, const TradeRef& trade, const Terms& terms, const Role& role) {
  if (!role.firm()) return;
  security.extremes.firm.widen(terms.price);
  if (trade.place.time >= session_.window) security.window.add(terms.price, terms.size);
  Stream& stream = security.stream(trade.venue);
  const bool newest = trade.place.position == stream.head && trade.place.time == stream.latest_time();
  if (newest || stream.last_sale == 0 || log_.place(stream.last_sale) < trade.place) {
    stream.last_sale = trade.place.position;
  }
}

inline void Book::recount(Security& security, const TradeRef& trade) {
  if (const auto held = terms(trade.place.position, kEndOfTime)) {
    count(security, trade, *held, security.role(session_, trade.place.time, trade.venue, *held));
  }
}

// Lists a logged trade by its first terms and these, for views as of earlier times.
inline void Book::enlist(Security& security, const TradeRef& trade, std::span<const Revision> revisions) {
  const auto by = [&](const Terms& terms) {
    security.each_list(security.role(session_, trade.place.time, trade.venue, terms),
                       [&](TradeList& list) { list.insert(trade); });
  };
  by(log_.terms(trade.place.position));
  for (const Revision& revision : revisions) {
    if (revision.terms) by(*revision.terms);
  }
}

}  // namespace pyocp

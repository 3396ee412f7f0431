// How a Book settles a security's listing market, and counts its trades again if that changes their roles.
#pragma once

#include <algorithm>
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

[[gnu::noinline]] inline void Book::note_new_sender(SymbolIndex index, Sender sender) {
  Security& security = touched(index);
  Sender& known = senders_[index];
  const auto slot = std::ranges::find_if(security.lines, [&](LineSlot one) { return one == sender.line || one == 0; });
  if (slot != security.lines.end()) *slot = sender.line;
  known.line = sender.line;
  if (sender.listing != known.listing && valid_exchange(sender.listing) && sender.listing != kFinra) {
    relist(security, known.listing, sender.listing);
  }
}

// A closing print or a corrected close, which is about to be logged, may show which market lists the security.
inline void Book::note_listing_sign(Security& security, char exchange, const Terms& terms, const Meaning& meaning) {
  const ExchangeSet market = exchange_bit(exchange);
  if (meaning.corrected_close && security.corrector == 0 && (market & kListingMarkets) != 0) {
    relist(security, security.corrector, exchange);
  }
  if (meaning.closing_print && terms.size > security.largest_print && (market & kTapeBMarkets) != 0) {
    relist(security, security.auctioneer, exchange);
    security.largest_print = terms.size;
  }
}

inline void Book::set_default_listing(char exchange) {
  default_listing_ = canonical(exchange);
  changes_.touch_all();
  for (SymbolIndex i = 0; i < securities_.size(); ++i) settle_listing(securities_[i]);
}

inline std::pair<char, ListedBy> Book::choose_listing(const Security& security) const noexcept {
  if (security.declared != 0) return {security.declared, ListedBy::word};
  if (const char said = senders_[security.index].listing) return {canonical(said), ListedBy::word};
  const TapeSet tapes = tapes_[security.index];
  const char by_letter = tapes & kTapeC ? kNasdaq : tapes & kTapeA ? kNyse : '\0';
  // Only the listing market can send a corrected close. That outranks a tape letter, but not the caller's default.
  if (security.corrector != 0 && (by_letter != 0 || default_listing_ == 0 || default_listing_ == security.corrector)) {
    return {security.corrector, ListedBy::corrected_close};
  }
  if (by_letter != 0) return {by_letter, ListedBy::tape_letter};
  if (default_listing_ == 0 && tapes & kTapeB && security.auctioneer != 0) {
    return {security.auctioneer, ListedBy::largest_auction};
  }
  return {default_listing_, ListedBy::default_listing};
}

inline void Book::settle_listing(Security& security) {
  touched(security.index);
  const auto [listing, listed_by] = choose_listing(security);
  const char before = std::exchange(security.listing, listing);
  const ListedBy listed_before = std::exchange(security.listed_by, listed_by);
  tally_.closes_and_listings += listing != before;
  if (listing == before) return;
  if (security.listing_matters) {
    try {
      each_trade(security, [&](const TradeRef& trade) { enlist(security, trade, history(trade.place.position)); });
    } catch (const std::bad_alloc&) {
      security.listing = before;
      security.listed_by = listed_before;
      throw;
    }
    recount_all(security);
  }
  // The listing decides which of the SIP's summaries gives the prior close, and whether closing prints count.
  settle_prior_close(security);
  if (security.outliers.counts.closing_prints != 0) restriction_changes_.touch(security.index);
}

inline void Book::recount_all(Security& security) {
  security.window = {};
  security.extremes.firm = {};
  quick_ranges_[security.index].empty();
  each_venue(security.venues, [&](Venue venue) {
    security.stream(venue).last_sale = 0;
    firm_.drop(security.stream_id(venue));
  });
  ++security.revisions;
  each_trade(security, [&](const TradeRef& trade) { recount(security, trade); });
  recount_outliers(security);
}

}  // namespace pyocp

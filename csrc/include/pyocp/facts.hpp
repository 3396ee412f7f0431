// Everything that a closing hierarchy may ask about one security, as one flat record.
#pragma once

#include <algorithm>
#include <cstdint>

#include "book/view.hpp"

namespace pyocp {

enum class Rounding : std::uint8_t { half_up, half_even, down };

struct VwapRule {
  Price step = 1;  // the VWAP is rounded to a multiple of this
  Rounding rounding = Rounding::half_up;
  bool with_closing_prints = true;
};

// A busy security trades in this last stretch before the close, unless it is halted.
inline constexpr Time kLastMinutes = 15 * 60 * kSecond;

// 0 if the window has no volume.
inline Price rounded_vwap(const Totals& totals, const VwapRule& rule) noexcept {
  if (totals.volume == 0) return 0;
  const Sum divisor = totals.volume * static_cast<std::uint64_t>(rule.step);
  const Sum steps = totals.notional / divisor;
  const Sum twice_rest = 2 * (totals.notional - steps * divisor);
  const bool tie_up = rule.rounding == Rounding::half_up || steps % 2 == 1;
  const bool up = rule.rounding != Rounding::down && (twice_rest > divisor || (twice_rest == divisor && tie_up));
  return static_cast<Price>(steps + up) * rule.step;
}

// Prices are 0 where there is none. A book that keeps its outliers may give, in place of a low or a high, the furthest
// of the security's Edges that it reaches. The rules only compare those prices with the same edges.
struct Facts {
  Price auction_price;  // these five are the listing market's
  Size auction_size;
  Time auction_time;
  Price listing_last_sale;
  Price published;
  Price alternate_auction_price;
  Size alternate_auction_size;
  Price alternate_published;
  Price last_sale;
  Price vwap;
  Price first_trade;         // if the listing market has no sale
  Price high;                // if it is far above the prior close
  Time lifted;               // when the listing market said that there is no restriction, if that is its latest word
  Price low_since_lift;      // as `low`, of the trades since then
  Price low, withdrawn_low;  // if they could trigger the short sale test
  std::int64_t unmatched;    // busts and corrections
  std::int64_t unknown_conditions;
  Reference reference;
  char listing;
  TapeSet tapes;
  Restriction restriction;  // the listing market's latest word
  bool seen;
  bool halted;                // at the close, or at the time of the query if that is earlier
  bool published_by_summary;  // left to whoever has the packets
  bool repeats_closing_print;
  bool disputed;
  bool line_has_gap, line_is_silent;  // likewise, and so is `own_tape_until`
  bool window_has_volume;
  bool closing_prints_left_out;
  // These seven, and the three of the midpoint, are left to whoever has the quotes.
  bool quoted;
  bool window_is_quoted;  // its listing market's window has opened, and some of it has an NBBO
  bool quotes_start_late, venues_start_late, quotes_stop_early, own_quotes_stop_early, may_lack_nbbo;
  Price midpoint;  // the mean is this, plus the rest over the divisor
  std::int64_t midpoint_rest, midpoint_divisor;
  Time last_sale_time;
  Price listing_odd_lot;        // of a Nasdaq listing with no cross: Nasdaq's last, if it is after its last sale
  Time listing_last_sale_time;  // of that odd lot, if there is one
  Time own_tape_until;
  std::int64_t misprints, zero_prices;
  std::int64_t firm_trades;
  Size rival_auction_size;    // if the listing market has no close
  Size default_auction_size;  // of the default listing market, if a tape letter overruled that
  ListedBy listed_by;
  char corrector;
  bool overrules_default;  // a tape letter gave another listing than the default
  bool auction_is_odd_lot, alternate_auction_is_odd_lot;
  bool halted_lately;  // at the close, or as the last quarter of an hour began
  bool repeats_in_window, repeats_amended_trade;
};

namespace detail {
// Fills in the day's low and high, and the other two lows, where they are far enough from `prior_close` to matter.
inline void add_outliers(Facts& facts, const View& view, const Security& security, const Thresholds& thresholds,
                         Price prior_close) {
  const PriceRange edges =
      prior_close == kPriceLimit ? PriceRange{kPriceLimit - 1, 1} : Edges::of(prior_close, thresholds).nearest();
  const Outliers& kept = security.outliers;
  const bool is_kept = view.is_present() && prior_close == kept.prior_close && facts.lifted == kept.word.lifted();
  const PriceRange range = is_kept ? view.outlying_range() : view.range(edges);
  facts.low = range.low <= edges.low ? range.low : 0;
  facts.high = range.high >= edges.high ? range.high : 0;
  const bool may_trigger_again = facts.lifted != 0 && facts.low != 0;
  if (is_kept) {
    if (kept.counts.withdrawn != 0) facts.withdrawn_low = kept.edges.trigger;
    if (may_trigger_again && view.first_trigger(facts.lifted)) facts.low_since_lift = kept.edges.trigger;
  } else {
    facts.withdrawn_low = view.withdrawn_low(edges.low);
    if (may_trigger_again) facts.low_since_lift = view.low(edges.low, facts.lifted + 1);
  }
}
}  // namespace detail

// `alternate` is 0 if there is none. A `prior_close` of 0 means the SIP's, a negative one none, and kPriceLimit that it
// is not known yet, so that the day's low and high are always wanted.
inline Facts gather_facts(const Book& book, const Security& security, Time as_of, ExchangeSet impaired, char alternate,
                          const VwapRule& rule, const Thresholds& thresholds, Price prior_close = 0) {
  const View view(book, security, as_of, impaired);
  Facts facts{};
  facts.seen = security.seen;
  facts.listing = security.listing;
  facts.unmatched = security.unmatched.busts + security.unmatched.corrections;
  facts.unknown_conditions = security.unknown_conditions[security.feed()];
  facts.misprints = security.misprints;
  facts.zero_prices = security.zero_prices[security.feed()];
  const Notices::Word word = book.restriction(security, as_of);
  facts.restriction = word.restriction;
  facts.lifted = word.lifted();
  facts.reference = security.reference;
  facts.reference.prior_close = book.sip_prior_close(security);
  if (const Price prior = prior_close != 0 ? prior_close : facts.reference.prior_close; prior > 0) {
    detail::add_outliers(facts, view, security, thresholds, prior);
  }
  if (const char listing = security.listing) {
    const Auction auction = view.closing_auction(listing);
    facts.auction_price = auction.price;
    facts.auction_size = auction.size;
    facts.auction_time = auction.time;
    facts.auction_is_odd_lot = auction.marked_odd_lot;
    const Place own = view.last_place(listing);
    facts.listing_last_sale = view.price_of(own);
    const Place odd_lot = listing == kNasdaq && auction.price == 0 ? view.nasdaq_odd_lot(own) : Place{};
    facts.listing_odd_lot = view.price_of(odd_lot);
    facts.listing_last_sale_time = odd_lot.position != 0 ? odd_lot.time : own.position != 0 ? own.time : 0;
    facts.published = view.published_close(listing);
    if (auction.price == 0 && facts.published == 0) facts.rival_auction_size = view.rival_auction_size();
    const char otherwise = book.default_listing();
    facts.overrules_default = security.listed_by == ListedBy::tape_letter && otherwise != 0 && otherwise != listing;
    if (facts.overrules_default) facts.default_auction_size = view.closing_auction(otherwise).size;
  }
  if (alternate != 0) {
    const Auction auction = view.closing_auction(alternate);
    facts.alternate_auction_price = auction.price;
    facts.alternate_auction_size = auction.size;
    facts.alternate_auction_is_odd_lot = auction.marked_odd_lot;
    facts.alternate_published = view.published_close(alternate);
  }
  const Totals window = view.window(rule.with_closing_prints);
  const Place last = view.last_place();
  facts.last_sale = view.price_of(last);
  facts.last_sale_time = last.position == 0 ? 0 : last.time;
  facts.vwap = rounded_vwap(window, rule);
  if (facts.listing_last_sale == 0) facts.first_trade = view.first_trade();
  const Time now = as_of == kEndOfTime ? book.ran_until() : as_of;
  const Time close = book.session().closing_time();
  facts.halted = book.notices().halted(security.index, std::min(now, close));
  facts.firm_trades = book.firm_trades(security.index);
  facts.halted_lately = facts.halted || (now >= close && book.notices().halted(security.index, close - kLastMinutes));
  facts.listed_by = security.listed_by;
  facts.corrector = security.corrector;
  facts.repeats_in_window = security.repeats_in_window;
  facts.repeats_amended_trade = security.repeats_amended_trade;
  facts.tapes = book.tapes(security);
  facts.repeats_closing_print = view.repeats_closing_print();
  facts.disputed = security.disputed;
  facts.window_has_volume = window.volume != 0;
  facts.closing_prints_left_out = view.leaves_out_closing_prints();
  return facts;
}

// Starts loading the trades that gather_facts() will read, which lie scattered through the log.
inline void prefetch_facts(const Book& book, const Security& security) noexcept {
  each_venue(security.venues, [&](Venue venue) { book.log().prefetch(security.stream(venue).last_sale); });
  for (const TradeRef& trade : security.close_reports) book.log().prefetch(trade.place.position);
}

}  // namespace pyocp

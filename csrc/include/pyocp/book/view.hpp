// One security's prices as of a time. Nothing here knows which of them is the official close.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <tuple>

#include "book.hpp"

namespace pyocp {

struct Auction {
  Price price = 0;  // 0 if there was none
  Size size = 0;
  Time time = 0;                // of its last print
  bool marked_odd_lot = false;  // each of its prints has an I
};

// The trade that triggered the short sale test, and when it was reported or corrected to such a price.
struct Trigger {
  TradeRef trade;
  Time since;
};

// Prices are 0 where there is none. A View is valid until the book next changes.
class View {
 public:
  // Closing prints of the `impaired` exchanges are left out of the VWAP and the last sales.
  View(const Book& book, const Security& security, Time as_of = kEndOfTime, ExchangeSet impaired = 0) noexcept
      : book_(book), security_(security), as_of_(as_of >= book.latest() ? kEndOfTime : as_of), impaired_(impaired) {}

  // The consolidated last sale, or one exchange's own.
  Price last_sale(char exchange = 0) const { return price_of(last_place(exchange)); }

  Price price_of(Place place) const { return place.position == 0 ? 0 : book_.terms(place.position, as_of_)->price; }

  // Where that trade is; position 0 if there is none.
  Place last_place(char exchange = 0) const {
    Place last = unconditional_before(kEnd, exchange).place;
    const auto wanted = [&](const TradeRef& trade) { return exchange == 0 || exchange_of(trade.venue) == exchange; };
    const auto sold_last = reported(security_.sold_last);
    for (auto it = sold_last.rbegin(); it != sold_last.rend() && it->place > last; ++it) {
      if (wanted(*it) && has(*it, Effect::sold_last) && sold_last_counts(*it)) last = it->place;
    }
    if (last.position == 0) {
      // The day's first sale can be the last only if it is the only one.
      if (const auto first = first_conditional(); first && wanted(*first) && is_first(*first)) last = first->place;
    }
    return last;
  }

  // Nasdaq's latest odd lot after `floor` that only its I keeps from being eligible; position 0 if there is none.
  Place nasdaq_odd_lot(Place floor) const {
    const Venue venue = venue_of(kNasdaq, 0);
    if (!(security_.venues >> venue & 1)) return {};
    Place found{};
    floor = std::max(floor, Place{book_.session().open, 0});
    book_.scan(security_, venue, floor, {std::min(as_of_ + 1, book_.session().cutoff), 0}, [&](Place place) {
      const auto terms = book_.terms(place.position, as_of_);
      const Effect effect =
          terms && terms->price != 0 ? letters().effect_but_for_odd_lot(terms->conditions) : Effect::never;
      if (effect == Effect::always || (effect == Effect::if_first && precedes_every_sale({place, venue}))) {
        floor = found = place;
      }
    });
    return found;
  }

  Totals window(bool with_closing_prints = true) const {
    const Time start = book_.session().window;
    const Hindsight* past = book_.hindsight(security_, as_of_);
    Totals totals = past ? past->window() : as_of_ == kEndOfTime ? security_.window : firm_between(start, kEndOfTime);
    totals += security_.sieved;
    return totals += listed_between(start, kEndOfTime, with_closing_prints);
  }

  // As window(), from `start` up to `end`. A closing print that is reported after regular hours counts as at their
  // last instant.
  Totals between(Time start, Time end, bool with_closing_prints = true) const {
    const Time cutoff = book_.session().cutoff;
    if (start >= std::min(end, cutoff)) return {};
    Totals totals = firm_between(start, end);
    return totals += listed_between(start, end >= cutoff ? kEndOfTime : end, with_closing_prints);
  }

  // Its prints add up, odd lots too, and the last one gives the price.
  Auction closing_auction(char exchange) const {
    Auction auction;
    each_close_report(exchange, [&](const Sale& sale) {
      if (!sale.role.meaning.closing_print) return;
      const bool odd_lot =
          (auction.price == 0 || auction.marked_odd_lot) && letters().is_odd_lot(sale.terms.conditions);
      auction = {sale.terms.price, std::min(auction.size + sale.terms.size, kSizeLimit), sale.time, odd_lot};
    });
    return auction;
  }

  // The size of the largest closing auction among the other markets that have published a close too.
  Size rival_auction_size() const {
    ExchangeSet seen = exchange_bit(kFinra) | exchange_bit(security_.listing);
    Size largest = 0;
    for (const TradeRef& trade : security_.close_reports) {
      const char exchange = exchange_of(trade.venue);
      if ((seen & exchange_bit(exchange)) != 0) continue;
      seen |= exchange_bit(exchange);
      if (published_close(exchange) != 0) largest = std::max(largest, closing_auction(exchange).size);
    }
    return largest;
  }

  // Only the listing market can correct the consolidated close.
  Price published_close(char exchange) const {
    Price price = 0;
    each_close_report(exchange, [&](const Sale& sale) {
      const Meaning& meaning = sale.role.meaning;
      if (meaning.official_close || (meaning.corrected_close && exchange == security_.listing)) {
        price = sale.terms.price;
      }
    });
    return price;
  }

  // The day's low and high, as the SIPs keep them: of eligible trades, and of those that only their order kept from
  // setting the last. Either may be left out if it lies between `edges`. With `from`, it is of the trades since then.
  PriceRange range(const PriceRange& edges, Time from = 0) const {
    const Extremes& extremes = security_.extremes;
    const PriceRange firm = book_.firm_range(security_);
    const Time open = book_.session().open;
    PriceRange found = extremes.sieved;
    if (as_of_ == kEndOfTime && from <= open && !extremes.lost.reaches(firm)) {
      found.widen(firm);
    } else if (firm.reaches(edges) || extremes.amended.reaches(edges)) {
      each_firm(from, kEndOfTime, [&](const Terms& terms) { found.widen(terms.price); });
    }
    if (!extremes.logged.reaches(edges) && !extremes.amended.reaches(edges)) return found;
    for (const TradeList* list : {&security_.close_reports, &security_.sold_last, &security_.if_first}) {
      for (const TradeRef& trade : *list) {
        if (trade.place.time >= from) found.widen(counting_price(trade));
      }
    }
    return found;
  }

  // The day's low, if it is at or below `ceiling`.
  Price low(Price ceiling, Time from = 0) const {
    const Price lowest = range({ceiling, kPriceLimit}, from).low;
    return lowest <= ceiling && lowest != kPriceLimit ? lowest : 0;
  }

  // As low(), but of the prices that trades had before they were busted or corrected.
  Price withdrawn_low(Price ceiling) const {
    if (!security_.amended || security_.extremes.amended.low > ceiling) return 0;
    Price lowest = kPriceLimit;
    book_.each_named(security_, [&](const TradeRef& trade) {
      book_.each_withdrawn(security_, trade, 0, as_of_, [&](Price price) { lowest = std::min(lowest, price); });
    });
    return lowest <= ceiling && lowest != kPriceLimit ? lowest : 0;
  }

  // The next three go by the security's Outliers, so the book must keep those.

  // As range(), of the present. In place of the true low and high, it may give the furthest edges that they reach.
  PriceRange outlying_range() const {
    const auto& [counts, edges] = std::tie(security_.outliers.counts, security_.outliers.edges);
    PriceRange found = security_.extremes.sieved;
    if (counts.triggering != 0) found.widen(edges.trigger);
    if (counts.far_below != 0) found.widen(edges.far_below);
    if (counts.far_above != 0) found.widen(edges.far_above);
    if (counts.closing_prints == 0) return found;
    for (const TradeRef& trade : security_.close_reports) found.widen(counting_price(trade));
    return found;
  }

  // Of the trades after `lifted`, which must be when the listing market's latest word lifted a restriction, or 0.
  std::optional<Trigger> first_trigger(Time lifted) const {
    const OutlierCounts& counts = security_.outliers.counts;
    const bool is_kept = is_present() && lifted == security_.outliers.word.lifted();
    if (is_kept && counts.since_lift == 0 && counts.closing_prints == 0) [[likely]] {
      return std::nullopt;
    }
    return search_for_trigger(lifted, is_kept && book_.lists_first_trigger(security_));
  }

  // Whether no trade is at a triggering price, though one was until it was busted or corrected.
  bool has_only_withdrawn_triggers() const {
    const Price trigger = security_.outliers.edges.trigger;
    if (is_present()) return security_.outliers.counts.withdrawn != 0 && outlying_range().low > trigger;
    return withdrawn_low(trigger) != 0 && low(trigger) == 0;
  }

  bool is_present() const noexcept { return as_of_ == kEndOfTime; }

  // The day's first trade under any conditions, at any hour, unless it is about a close.
  Price first_trade() const {
    Place first = kEnd;
    const auto search = [&](Venue venue, Time until) {
      book_.scan(security_, venue, {}, std::min(first, Place{std::min(until, as_of_) + 1, 0}), [&](Place place) {
        const auto terms = place < first ? book_.terms(place.position, as_of_) : std::nullopt;
        if (terms && terms->price != 0 && !meaning_of(terms->conditions).about_close()) first = place;
      });
    };
    if (const Hindsight* past = book_.hindsight(security_, as_of_)) {
      if (!past->priced().empty()) first = *past->priced().begin();
    } else {
      each_venue(security_.venues, [&](Venue venue) {
        const Time early = book_.log().time_of_first_mark(security_.stream(venue));
        search(venue, early);
        if (first.time > early) search(venue, kEndOfTime);
      });
    }
    return first == kEnd ? 0 : book_.terms(first.position, as_of_)->price;
  }

  bool repeats_closing_print() const noexcept {
    return security_.repeated_print != 0 && security_.repeated_print <= as_of_;
  }

  Price corrected_close() const {
    Price price = 0;
    each_close_report(security_.listing, [&](const Sale& sale) {
      if (sale.role.meaning.corrected_close) price = sale.terms.price;
    });
    return price;
  }

  bool leaves_out_closing_prints() const {
    return std::any_of(security_.close_reports.begin(), security_.close_reports.end(), [&](const TradeRef& trade) {
      const auto sale = is_impaired(trade) ? read(trade) : std::nullopt;
      return sale && sale->role.meaning.closing_print;
    });
  }

 private:
  static constexpr Place kEnd{kEndOfTime, 0};

  struct Sale {
    Time time;
    Terms terms;
    Role role;
  };

  const Letters& letters() const noexcept { return *book_.session().letters; }

  std::optional<Sale> read(const TradeRef& trade) const {
    const auto terms = trade.place.time <= as_of_ ? book_.terms(trade.place.position, as_of_) : std::nullopt;
    if (!terms) return std::nullopt;
    return Sale{trade.place.time, *terms, security_.role(book_.session(), trade.place.time, trade.venue, *terms)};
  }

  std::span<const TradeRef> reported(const TradeList& list, Place limit = kEnd) const noexcept {
    if (limit == kEnd && as_of_ == kEndOfTime) return list.all();
    return list.between({}, {std::min(limit, Place{as_of_ + 1, 0})});
  }

  bool is_impaired(const TradeRef& trade) const noexcept { return impaired_ & exchange_bit(exchange_of(trade.venue)); }

  bool has(const TradeRef& trade, Effect effect) const {
    const auto sale = read(trade);
    return sale && sale->role.effect == effect && !(sale->role.meaning.closing_print && is_impaired(trade));
  }

  // A trade's price if it could set the day's low or high, and else 0.
  Price counting_price(const TradeRef& trade) const {
    const auto sale = read(trade);
    if (!sale || sale->role.effect >= Effect::never) return 0;
    return sale->role.meaning.closing_print && is_impaired(trade) ? 0 : sale->terms.price;
  }

  // If the trigger `is_listed` among the earliest trades, or is a closing print, no other trade need be read.
  [[gnu::noinline]] std::optional<Trigger> search_for_trigger(Time lifted, bool is_listed) const {
    const Outliers& outliers = security_.outliers;
    std::optional<Trigger> first;
    const auto consider = [&](const TradeRef& trade) {
      if (trade.place.time <= lifted || (first && trade.place.time > first->since)) return;
      if (const Price price = counting_price(trade); price == 0 || price > outliers.edges.trigger) return;
      const Time since = triggering_since(trade);
      if (!first || std::tie(since, trade.place) < std::tie(first->since, first->trade.place)) first = {trade, since};
    };
    if (is_listed) {
      for (const TradeRef& trade : outliers.earliest.trades()) {
        if (first && trade.place.time > first->since) break;
        consider(trade);
        if (!book_.log().amended(trade.place.position)) break;
      }
      if (outliers.counts.closing_prints != 0) std::ranges::for_each(security_.close_reports, consider);
    } else if (book_.may_reach(security_, {outliers.edges.trigger, kPriceLimit})) {
      book_.each_trade(security_, consider);
    }
    return first;
  }

  // A corrected trade triggers the test from the time of its correction, unless it was at a triggering price before
  // that, on the same conditions.
  Time triggering_since(const TradeRef& trade) const {
    Time since = trade.place.time;
    Terms held = book_.log().terms(trade.place.position);
    for (const Revision& revision : book_.history(trade.place.position)) {
      if (revision.since > as_of_) break;
      const bool triggered = held.price != 0 && held.price <= security_.outliers.edges.trigger;
      if (!triggered || held.conditions != revision.terms->conditions) since = revision.since;
      held = *revision.terms;
    }
    return since;
  }

  bool is_eligible_print(const TradeRef& trade) const {
    const auto sale = is_impaired(trade) ? std::nullopt : read(trade);
    return sale && sale->role.effect == Effect::always && sale->role.meaning.closing_print;
  }

  template <class Visit>
  void each_close_report(char exchange, Visit visit) const {
    for (const TradeRef& trade : security_.close_reports) {
      if (exchange_of(trade.venue) != exchange) continue;
      if (const auto sale = read(trade)) visit(*sale);
    }
  }

  // The latest trade before `limit` whose eligibility depends on no other; position 0 if none.
  TradeRef unconditional_before(Place limit, char exchange = 0) const {
    TradeRef best{};
    const auto reports = reported(security_.close_reports, limit);
    const auto print = std::find_if(reports.rbegin(), reports.rend(), [&](const TradeRef& trade) {
      return (exchange == 0 || exchange_of(trade.venue) == exchange) && is_eligible_print(trade);
    });
    if (print != reports.rend()) best = *print;
    if (best.place.time >= book_.session().cutoff) return best;
    const Hindsight* past = book_.hindsight(security_, as_of_);
    each_venue(security_.venues & venues_of(exchange), [&](Venue venue) {
      const Stream& stream = security_.stream(venue);
      if (stream.latest_time() < best.place.time || (as_of_ == kEndOfTime && stream.last_sale == 0)) return;
      Place place = as_of_ == kEndOfTime ? book_.log().place(stream.last_sale) : kEnd;
      if (place >= limit) {
        place = past ? detail::latest_between(past->firm(venue), best.place, limit)
                     : book_.firm_before(security_, venue, best.place, limit, as_of_);
      }
      if (place > best.place) best = {place, venue};
    });
    return best;
  }

  // Of the trades that count when nothing precedes them, only the earliest can.
  std::optional<TradeRef> first_conditional() const {
    std::optional<TradeRef> first;
    const auto search = [&](const TradeList& list, Effect effect) {
      const auto known = reported(list);
      const auto it = std::ranges::find_if(known, [&](const TradeRef& trade) { return has(trade, effect); });
      if (it != known.end() && (!first || it->place < first->place)) first = *it;
    };
    search(security_.if_first, Effect::if_first);
    search(security_.sold_last, Effect::sold_last);
    return first;
  }

  bool is_first(const TradeRef& trade) const { return unconditional_before(trade.place).place.position == 0; }

  bool precedes_every_sale(const TradeRef& trade) const {
    const auto first = first_conditional();
    return is_first(trade) && !(first && *first < trade);
  }

  // A sold-last trade that counts leaves the last with the same exchange, so earlier ones do not matter.
  bool sold_last_counts(const TradeRef& trade) const {
    TradeRef holder = unconditional_before(trade.place);
    if (holder.place.position == 0) holder = *first_conditional();
    return exchange_of(holder.venue) == exchange_of(trade.venue);
  }

  template <class Visit>
  void each_firm(Time start, Time end, Visit visit) const {
    const Place limit{std::min({end, as_of_ + 1, book_.session().cutoff}), 0};
    each_venue(security_.venues, [&](Venue venue) {
      book_.scan(security_, venue, {std::max(start, book_.session().open), 0}, limit, [&](Place place) {
        const auto sale = read({place, venue});
        if (sale && sale->role.firm()) visit(sale->terms);
      });
    });
  }

  Totals firm_between(Time start, Time end) const {
    Totals totals;
    each_firm(start, end, [&](const Terms& terms) { totals.add(terms.price, terms.size); });
    return totals;
  }

  // The eligible trades that are not firm.
  Totals listed_between(Time start, Time end, bool with_closing_prints) const {
    Totals totals;
    const auto add = [&](const TradeRef& trade) {
      const Sale sale = *read(trade);
      if (with_closing_prints || !sale.role.meaning.closing_print) totals.add(sale.terms.price, sale.terms.size);
    };
    const TradeRef from{{start, 0}}, limit{{std::min(end, as_of_ + 1), 0}};
    for (const TradeRef& trade : security_.close_reports.between(from, limit)) {
      if (is_eligible_print(trade)) add(trade);
    }
    for (const TradeRef& trade : security_.sold_last.between(from, limit)) {
      if (has(trade, Effect::sold_last) && sold_last_counts(trade)) add(trade);
    }
    const auto first = first_conditional();
    if (first && !(*first < from) && *first < limit && has(*first, Effect::if_first) && is_first(*first)) add(*first);
    return totals;
  }

  const Book& book_;
  const Security& security_;
  Time as_of_;
  ExchangeSet impaired_;
};

}  // namespace pyocp

// How a Book keeps each security's Outliers exact, as trades arrive and are amended and as prior closes come.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "book.hpp"

namespace pyocp {

inline void Book::keep_outliers(const Thresholds& thresholds) noexcept {
  thresholds_ = thresholds;
  for (SymbolIndex index = 0; index < securities_.size(); ++index) {
    settle_word(securities_[index], notices_.restriction(index, kEndOfTime, session_));
    settle_prior_close(securities_[index]);
  }
}

inline void Book::give_prior_close(SymbolIndex index, Price prior_close) noexcept {
  securities_[index].outliers.given_prior_close = prior_close;
  settle_prior_close(securities_[index]);
}

inline void Book::add_notice(SymbolIndex index, Topic topic, const Notice& notice) {
  const bool is_latest = notices_.add(index, topic, notice);
  Security& security = touched(index);
  if (topic == Topic::prior_close) settle_prior_close(security);
  if (topic != Topic::restriction || !thresholds_) return;
  settle_word(security, is_latest ? security.outliers.word.after(notice, session_)
                                  : notices_.restriction(index, kEndOfTime, session_));
}

inline void Book::settle_word(Security& security, Notices::Word word) noexcept {
  outdate_digest(security);
  const Notices::Word before = std::exchange(security.outliers.word, word);
  if (word.restriction != before.restriction) restriction_changes_.touch(security.index);
  if (word.lifted() != before.lifted()) recount_outliers(security);
}

inline void Book::settle_prior_close(Security& security) noexcept {
  if (!thresholds_) return;
  Outliers& outliers = security.outliers;
  outdate_digest(security);
  const Price prior_close = outliers.given_prior_close != 0 ? outliers.given_prior_close : sip_prior_close(security);
  if (std::exchange(outliers.prior_close, prior_close) == prior_close) return;
  outliers.edges = Edges::of(prior_close, *thresholds_);
  quick_edges_[security.index] = QuickEdges::of(outliers.edges);
  // The quick path looks twice only at a price that is outside its range, so that range must hold no outlier.
  security.extremes.firm = firm_range(security);
  quick_ranges_[security.index].empty();
  recount_outliers(security);
}

// It reads the security's trades only if some price that they have had is an outlier.
[[gnu::noinline]] inline void Book::recount_outliers(Security& security) noexcept {
  Outliers& outliers = security.outliers;
  if (outliers.counts.since_lift != 0 || outliers.counts.closing_prints != 0)
    restriction_changes_.touch(security.index);
  outliers.counts = {};
  outliers.earliest.clear();
  if (!may_reach(security, outliers.edges.nearest())) return;
  each_trade(security, [&](const TradeRef& trade) {
    count_outlier(security, trade, terms(trade.place.position, kEndOfTime), 1);
    count_withdrawn(security, trade, 0, 1);
  });
}

// For a firm trade on the quick path, whose price is outside its security's QuickRange.
inline void Book::note_new_price(SymbolIndex index, const TradeRef& trade, Price price) noexcept {
  if (quick_edges_[index].reached_by(price)) [[unlikely]] {
    return note_quick_outlier(securities_[index], trade, price);
  }
  quick_ranges_[index].widen(price);
}

[[gnu::noinline]] inline void Book::note_quick_outlier(Security& security, const TradeRef& trade,
                                                       Price price) noexcept {
  outdate_digest(security);
  security.extremes.firm.widen(price);
  count_outlying_price(security, trade, price, 1);
}

// A `step` of 1 enters a trade that has these terms, and -1 takes it out again.
inline void Book::count_outlier(Security& security, const TradeRef& trade, const std::optional<Terms>& held,
                                std::int32_t step) noexcept {
  if (!held || !security.outliers.edges.reached_by(held->price)) return;
  const Role role = security.role(session_, trade.place.time, trade.venue, *held);
  if (role.effect >= Effect::never) return;
  if (!role.meaning.closing_print) return count_outlying_price(security, trade, held->price, step);
  security.outliers.counts.closing_prints += step;
  if (held->price <= security.outliers.edges.trigger) restriction_changes_.touch(security.index);
}

inline void Book::count_outlying_price(Security& security, const TradeRef& trade, Price price,
                                       std::int32_t step) noexcept {
  Outliers& outliers = security.outliers;
  OutlierCounts& counts = outliers.counts;
  if (price <= outliers.edges.far_below) counts.far_below += step;
  if (price >= outliers.edges.far_above) counts.far_above += step;
  if (price > outliers.edges.trigger) return;
  counts.triggering += step;
  if (trade.place.time <= outliers.word.lifted()) return;
  const bool was_triggered = counts.since_lift != 0;
  counts.since_lift += step;
  if (was_triggered != (counts.since_lift != 0)) restriction_changes_.touch(security.index);
  step > 0 ? outliers.earliest.insert(trade) : outliers.earliest.erase(trade);
}

// The same for a trade's revisions, from number `first` on.
inline void Book::count_withdrawn(Security& security, const TradeRef& trade, std::size_t first,
                                  std::int32_t step) noexcept {
  Outliers& outliers = security.outliers;
  if (security.extremes.amended.low > outliers.edges.trigger) return;
  each_withdrawn(security, trade, first, kEndOfTime, [&](Price price) {
    if (price <= outliers.edges.trigger) outliers.counts.withdrawn += step;
  });
}

template <class Visit>
void Book::each_withdrawn(const Security& security, const TradeRef& trade, std::size_t first, Time as_of,
                          Visit visit) const {
  const History& revisions = history(trade.place.position);
  for (std::size_t at = first; at < revisions.size() && revisions[at].since <= as_of; ++at) {
    const Revision held = at == 0 ? Revision{trade.place.time, log_.terms(trade.place.position)} : revisions[at - 1];
    const bool stood = revisions[at].since > held.since || !revisions[at].terms;
    const Role role = security.role(session_, trade.place.time, trade.venue, *held.terms);
    if (stood && role.effect < Effect::never) visit(held.terms->price);
  }
}

// A corrected trade may trigger the test only from the time of its correction, and so after a trade that is not listed.
// A list that lacks some trades must therefore have one that was never amended.
inline bool Book::lists_first_trigger(const Security& security) const noexcept {
  const std::set<TradeRef>& listed = security.outliers.earliest.trades();
  if (std::cmp_equal(listed.size(), security.outliers.counts.since_lift)) return true;
  return std::any_of(listed.rbegin(), listed.rend(),
                     [&](const TradeRef& trade) { return !log_.amended(trade.place.position); });
}

// Where amendments have used up the list, the next query would search the log. This does so in its stead.
inline void Book::refill_earliest(Security& security) noexcept {
  if (lists_first_trigger(security)) return;
  security.outliers.earliest.keep_more();
  recount_outliers(security);
}

}  // namespace pyocp

// One security's trades at prices that are far from its prior close, counted as they arrive. The short sale test reads
// these counts, and so does the note on a price that suggests a missing split. Neither need search the day.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <new>
#include <set>
#include <utility>

#include "../tick.hpp"
#include "extremes.hpp"
#include "notices.hpp"
#include "trade_log.hpp"

namespace pyocp {

// The percentages of the prior close that the rules compare trades with. Python states them.
struct Thresholds {
  std::int64_t trigger_percent, far_below_percent, far_above_percent;
};

// The prices that those come to. A trade that is at one of them, or beyond it, is an outlier.
struct Edges {
  Price trigger = 0, far_below = 0, far_above = kPriceLimit;

  static Edges of(Price prior_close, const Thresholds& percents) noexcept {
    if (prior_close <= 0) return {};
    return {prior_close * percents.trigger_percent / 100, prior_close * percents.far_below_percent / 100,
            (prior_close * percents.far_above_percent + 99) / 100};
  }
  PriceRange nearest() const noexcept { return {std::max(trigger, far_below), far_above}; }
  bool reached_by(Price price) const noexcept { return price <= nearest().low || price >= far_above; }
};

// The nearest edges in half the space, for the quick path, whose prices fit.
struct QuickEdges {
  std::uint32_t low = 0, high = ~std::uint32_t{0};

  static QuickEdges of(const Edges& edges) noexcept {
    const auto narrowed = [](Price price) { return static_cast<std::uint32_t>(std::min<Price>(price, 0xffff'ffff)); };
    return {narrowed(edges.nearest().low), narrowed(edges.far_above)};
  }
  bool reached_by(Price price) const noexcept { return price <= low || price >= high; }
};

// The earliest of a security's triggering trades. If the first is busted, the next is at hand.
class EarliestTrades {
 public:
  // Without the memory for one more, it gives up them all, and a query then searches the log.
  void insert(const TradeRef& trade) noexcept {
    if (trade.place >= unlisted_from_) return;
    try {
      trades_.insert(trade);
    } catch (const std::bad_alloc&) {
      trades_.clear();
      unlisted_from_ = {};
    }
    if (trades_.size() <= most_) return;
    unlisted_from_ = trades_.rbegin()->place;
    trades_.erase(std::prev(trades_.end()));
  }
  void erase(const TradeRef& trade) noexcept { trades_.erase(trade); }

  void clear() noexcept {
    trades_.clear();
    unlisted_from_ = {kEndOfTime, 0};
  }
  void keep_more() noexcept { most_ *= 4; }

  // They are in tape order, and are all the triggering trades up to the last of them.
  const std::set<TradeRef>& trades() const noexcept { return trades_; }

 private:
  Place unlisted_from_{kEndOfTime, 0};
  std::size_t most_ = 64;
  std::set<TradeRef> trades_;
};

// Each count is of the trades that would set the day's low or high, by the terms that they have now.
struct OutlierCounts {
  std::int32_t since_lift = 0;  // These trigger the test, and came after any lifting of a restriction.
  // Whether a closing print counts depends on which exchanges are impaired, so only this count has those.
  std::int32_t closing_prints = 0;
  std::int32_t triggering = 0, far_below = 0, far_above = 0;
  std::int32_t withdrawn = 0;  // This counts the busts and corrections that took a triggering price away.
};

struct Outliers {
  Price prior_close = 0;  // The one in force, from which the edges follow.
  Notices::Word word;     // The listing market's latest on a restriction.
  OutlierCounts counts;
  Edges edges;
  Price given_prior_close = 0;  // The caller's, which outranks the SIP's.
  // Finding a trade's id takes a walk through the log, so that of the last trigger to be asked for is kept.
  mutable std::pair<Position, TradeId> known_id{};
  EarliestTrades earliest;  // Of those that `counts.since_lift` counts.
};

}  // namespace pyocp

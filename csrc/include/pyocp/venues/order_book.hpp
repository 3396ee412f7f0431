// A price-time order book. At one price, displayed shares rank ahead of hidden ones.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <list>
#include <memory>
#include <stdexcept>
#include <unordered_map>
#include <utility>
#include <vector>

namespace pyocp::venues {

using Price = std::int64_t;  // millionths of a dollar
using Shares = std::int64_t;
using Key = std::uint64_t;

inline constexpr Price kMarket = 0;

enum class Side : std::uint8_t { buy, sell };

struct Depth {
  Shares market = 0, displayed = 0, hidden = 0;
};

class OrderBook {
 public:
  enum Part : std::uint8_t { kDisplayed, kHidden };
  struct Queues {
    std::list<Key> parts[2];
    std::size_t orders = 0;
  };
  struct Level {
    Price price;
    Shares shares[2];
    std::unique_ptr<Queues> queues;
  };
  // An array, since an auction reads every level that trades. The best is last, where changes move the least.
  using Levels = std::vector<Level>;

  OrderBook() = default;
  OrderBook(const OrderBook&) = delete;
  OrderBook& operator=(const OrderBook&) = delete;

  std::size_t size() const noexcept { return orders_.size(); }
  bool contains(Key key) const { return orders_.contains(key); }
  const Levels& levels(Side side) const noexcept { return sides_[side == Side::sell]; }

  // `display` is how many shares show at a time: all, some or none.
  void add(Key key, Side side, Price price, Shares size, Shares display) {
    if (price < 0 || size <= 0 || display < 0) throw std::invalid_argument("a price or size is out of range");
    if (contains(key)) throw std::invalid_argument("the key is in use");
    auto level = find(side, price);
    if (Levels& all = sides_[side == Side::sell]; level == all.end() || level->price != price) {
      level = all.insert(level, Level{price, {}, std::make_unique<Queues>()});
    }
    Order& order = orders_.emplace(key, Order{side, price, display, {}, {}}).first->second;
    ++level->queues->orders;
    put(*level, key, order, kDisplayed, std::min(size, display));
    put(*level, key, order, kHidden, size - std::min(size, display));
  }

  // Takes shares off an order as a fill would. An unknown key is ignored.
  void reduce(Key key, Shares size) {
    const auto found = orders_.find(key);
    if (found == orders_.end()) return;
    Order& order = found->second;
    for (const Part part : {kDisplayed, kHidden}) size -= cut(*find(order.side, order.price), order, part, size);
    refresh(key);
  }

  // Fills up to `size` shares of one side's orders that would trade at `price`, best first.
  // At kMarket every limit order would, but no market order, since nothing would price the trade.
  std::vector<std::pair<Key, Shares>> take(Side side, Price price, Shares size) {
    std::vector<std::pair<Key, Shares>> fills;
    Levels& all = sides_[side == Side::sell];
    for (auto level = all.rbegin(); level != all.rend() && size > 0; ++level) {
      if (price == kMarket && level->price == kMarket) continue;
      if (price != kMarket && merit(side, level->price) < merit(side, price)) break;
      for (const Part part : {kDisplayed, kHidden}) {
        for (const auto& queue = level->queues->parts[part]; size > 0 && !queue.empty();) {
          const Key key = queue.front();
          size -= fills.emplace_back(key, cut(*level, orders_.at(key), part, size)).second;
        }
      }
    }
    for (const auto& fill : fills) refresh(fill.first);
    return fills;
  }

  // The shares of one side that would trade at `price`. At kMarket, those are the market orders.
  Depth depth(Side side, Price price) const noexcept {
    Depth depth;
    for (auto level = levels(side).rbegin(); level != levels(side).rend(); ++level) {
      if (merit(side, level->price) < merit(side, price)) break;
      depth.displayed += level->shares[kDisplayed];
      depth.hidden += level->shares[kHidden];
    }
    if (!levels(side).empty() && levels(side).back().price == kMarket) {
      depth.displayed -= depth.market = levels(side).back().shares[kDisplayed];
    }
    return depth;
  }

  // The best limit price with displayed shares, or with any, and those shares. Zeros if there is none.
  std::pair<Price, Shares> best(Side side, bool with_hidden) const noexcept {
    for (auto level = levels(side).rbegin(); level != levels(side).rend(); ++level) {
      const Shares shares = level->shares[kDisplayed] + (with_hidden ? level->shares[kHidden] : 0);
      if (level->price != kMarket && shares > 0) return {level->price, shares};
    }
    return {};
  }

 private:
  struct Order {
    Side side;
    Price price;
    Shares display, shares[2];
    std::list<Key>::iterator places[2];
  };

  static Price merit(Side side, Price price) noexcept {
    return price == kMarket ? std::numeric_limits<Price>::max() : side == Side::buy ? price : -price;
  }

  // The level of a price, or where it would go.
  Levels::iterator find(Side side, Price price) noexcept {
    const auto worse = [&](const Level& level) { return merit(side, level.price) < merit(side, price); };
    return std::ranges::partition_point(sides_[side == Side::sell], worse);
  }

  static void put(Level& level, Key key, Order& order, Part part, Shares size) {
    if (size == 0) return;
    std::list<Key>& queue = level.queues->parts[part];
    order.places[part] = queue.insert(queue.end(), key);
    order.shares[part] = size;
    level.shares[part] += size;
  }

  static Shares cut(Level& level, Order& order, Part part, Shares most) noexcept {
    const Shares size = std::min(most, order.shares[part]);
    if (size <= 0) return 0;
    level.shares[part] -= size;
    if ((order.shares[part] -= size) == 0) level.queues->parts[part].erase(order.places[part]);
    return size;
  }

  // Shows more of a reserve order, at the back of the queue, or drops an order that is done.
  void refresh(Key key) {
    const auto found = orders_.find(key);
    if (found == orders_.end() || found->second.shares[kDisplayed] > 0) return;
    Order& order = found->second;
    const auto level = find(order.side, order.price);
    if (order.shares[kHidden] > 0) {
      return put(*level, key, order, kDisplayed, cut(*level, order, kHidden, order.display));
    }
    if (--level->queues->orders == 0) sides_[order.side == Side::sell].erase(level);
    orders_.erase(found);
  }

  Levels sides_[2];
  std::unordered_map<Key, Order> orders_;
};

}  // namespace pyocp::venues

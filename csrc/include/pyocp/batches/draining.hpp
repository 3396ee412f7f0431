// How sieves pass what they hold to their book: a symbol at a time, and only the best of all that they have of it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "../containers/prefetch.hpp"
#include "sieve.hpp"

namespace pyocp {

class Drain {
 public:
  // The sieves are the book's, in input order. They are of no further use afterwards.
  static void run(Book& book, std::span<Sieve* const> sieves) {
    Drain drain(book);
    std::uint64_t rows = 0;
    for (Sieve* sieve : sieves) drain.announce(*sieve, std::exchange(rows, rows + sieve->rows_));
    drain.sort();
    for (SymbolIndex index = 0; index < book.symbols().size(); ++index) drain.pass_on(index);
    for (const Sieve* sieve : sieves) {
      const std::int64_t todays = static_cast<std::int64_t>(sieve->rows_) - sieve->other_day_;
      book.note_sieved(sieve->exchanges_, sieve->by_minute_, todays - std::exchange(drain.passed_on_, 0));
    }
  }

 private:
  using Held = Sieve::Held;
  using Kept = Sieve::Kept;

  struct Lane {
    Sieve& sieve;
    std::uint64_t offset;              // makes its rows follow those of the sieves before it
    std::vector<SymbolIndex> numbers;  // the book's, by the sieve's
  };
  // What one sieve has of a symbol: a tick that it kept, or else its holdings.
  struct Item {
    std::uint32_t lane;
    SymbolIndex symbol;  // the sieve's number
    const Kept* kept;
  };
  struct Best {
    Held held;
    Conditions conditions = 0;
  };

  explicit Drain(Book& book) noexcept : book_(book) {}

  // Tells the book which symbols a sieve saw. Their listings are settled once all have.
  void announce(Sieve& sieve, std::uint64_t rows_before) {
    std::vector<SymbolIndex> numbers(sieve.symbols_.size(), kNoSymbol);
    for (SymbolIndex symbol = 0; symbol < numbers.size(); ++symbol) {
      if (!sieve.notes_[symbol].seen) continue;
      const SymbolIndex index = numbers[symbol] = book_.index_of(sieve.symbols_[symbol]);
      book_.note_seen(index);
      book_.note_tapes(index, sieve.tapes_[symbol]);
    }
    needs_window_.resize(book_.symbols().size());
    window_ends_.resize(book_.symbols().size());
    for (SymbolIndex symbol = 0; symbol < numbers.size(); ++symbol) {
      const SymbolIndex index = numbers[symbol];
      if (index == kNoSymbol) continue;
      if (sieve.notes_[symbol].needs_window || (sieve.impaired_ != 0 && overlaps(sieve.holdings_[symbol], index))) {
        needs_window_[index] = true;
      }
    }
    book_.note_time(sieve.latest_);
    lanes_.push_back({sieve, rows_before << Sieve::kRowShift, std::move(numbers)});
  }

  // Whether a sieve's trades in the window start before those of the earlier sieves end, and so may repeat them.
  bool overlaps(const Sieve::Holdings& holdings, SymbolIndex index) noexcept {
    const bool found = holdings.window_start <= window_ends_[index];
    if (holdings.window_start == kEndOfTime) return found;
    for (const Held& last : std::span(holdings.lasts).last(Sieve::kLasts)) {
      window_ends_[index] = std::max(window_ends_[index], last.time);
    }
    return found;
  }

  // Lists the items by the book's number for their symbol.
  void sort() {
    for (Lane& lane : lanes_) {
      if (std::ranges::count(needs_window_, true) == 0) break;
      for (std::uint32_t i = 0; i < lane.sieve.window_trades_.size(); ++i) {
        const Sieve::WindowTrade& trade = lane.sieve.window_trades_[i];
        if (!needs_window_[lane.numbers[trade.symbol]]) continue;
        lane.sieve.kept_.emplace_back(kept_of(trade.symbol, {{trade.time, trade.price, trade.id, trade.row}}));
      }
    }
    const auto each = [&](auto visit) {
      for (std::uint32_t k = 0; k < lanes_.size(); ++k) {
        const auto& [sieve, offset, numbers] = lanes_[k];
        for (SymbolIndex symbol = 0; symbol < numbers.size(); ++symbol) {
          if (numbers[symbol] != kNoSymbol) visit(numbers[symbol], Item{k, symbol, nullptr});
        }
        for (std::uint32_t i = 0; i < sieve.kept_.size(); ++i) {
          visit(numbers[sieve.kept_[i].symbol], Item{k, sieve.kept_[i].symbol, &sieve.kept_[i]});
        }
      }
    };
    starts_.resize(book_.symbols().size() + 2);
    each([&](SymbolIndex index, const Item&) { ++starts_[index + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    items_.resize(starts_.back());
    each([&](SymbolIndex index, const Item& item) { items_[starts_[index + 1]++] = item; });
  }

  void fetch(const Item& item) const noexcept {
    const Sieve& sieve = lanes_[item.lane].sieve;
    if (item.kept != nullptr) return prefetch(item.kept), prefetch(&item.kept->tick.tape);
    prefetch(&sieve.holdings_[item.symbol], sizeof(Sieve::Holdings));
    prefetch(&sieve.notes_[item.symbol]);
  }

  void pass_on(SymbolIndex index) {
    Best others, odd_lot, first, earliest;
    markets_.clear();
    Totals sums;
    PriceRange prices;
    std::uint32_t firm = 0;
    ticks_.clear();
    for (std::size_t at = starts_[index]; at < starts_[index + 1]; ++at) {
      if (at + kAhead < items_.size()) fetch(items_[at + kAhead]);
      const auto& [lane, symbol, kept] = items_[at];
      const Sieve& sieve = lanes_[lane].sieve;
      const std::uint64_t offset = lanes_[lane].offset;
      if (kept != nullptr) {
        ticks_.emplace_back(*kept).row += offset;
        continue;
      }
      const auto offer = [&](Best& best, bool latest, const Held& own, Conditions conditions = 0) {
        if (own.row == 0) return;
        Held held = own;
        held.row += offset;
        if (best.held.row == 0 || Sieve::before(best.held, held) == latest) best = {held, conditions};
      };
      const Sieve::Holdings& holdings = sieve.holdings_[symbol];
      for (std::size_t slot = 0; slot < std::size(holdings.lasts); ++slot) {
        const Held& held = holdings.lasts[slot];
        if (held.row == 0) continue;
        if (needs_window_[index]) release({{held.time, held.price, held.id, held.row + offset}});
        offer(slot % Sieve::kLasts == 0 ? others : last_of(canonical(held.exchange())), true, held);
      }
      offer(odd_lot, true, holdings.odd_lot, odd_lot_letter_);
      offer(first, false, holdings.first, sieve.notes_[symbol].first);
      offer(earliest, false, holdings.earliest, sieve.notes_[symbol].earliest);
      sums += holdings.sums;
      firm += sieve.firm_counts_[symbol];
      prices.widen(holdings.bounds.prices);
    }
    // Reference data in another spelling may yet make Nasdaq the listing market of one that has none declared.
    const char declared = book_.security(index).declared;
    if ((declared == 0 || declared == kNasdaq) && Sieve::before(last_of(kNasdaq).held, odd_lot.held)) release(odd_lot);
    for (const Best* best : {&earliest, &first, &others}) release(*best);
    for (const auto& [exchange, last] : markets_) release(last);
    firm -= add_ticks(index);
    book_.note_sieved(index, sums, prices, firm);
  }

  Best& last_of(char exchange) {
    for (auto& [market, last] : markets_) {
      if (market == exchange) return last;
    }
    return markets_.emplace_back(exchange, Best{}).second;
  }

  void release(const Best& best) {
    if (best.held.row != 0) ticks_.push_back(kept_of(0, best));
  }

  // Without its size, which is in the sums already or has no bearing.
  static Kept kept_of(SymbolIndex symbol, const Best& best) noexcept {
    const auto& [held, conditions] = best;
    return {symbol,
            held.row,
            {held.time, held.price, 0, held.id, 0, {}, conditions, held.exchange(), held.facility(), {}, 0},
            true};
  }

  // In input order, and each once. Returns how many firm trades the book has counted that the sieves had too.
  std::uint32_t add_ticks(SymbolIndex index) {
    std::uint32_t twice = 0;
    order_.clear();
    for (const Kept& kept : ticks_) {
      book_.prefetch(index, kept.tick);
      order_.emplace_back(kept.row, &kept);
    }
    std::ranges::sort(order_);
    for (std::size_t i = 0; i < order_.size(); ++i) {
      if (i != 0 && order_[i].first == order_[i - 1].first) continue;
      const std::uint32_t before = book_.firm_trades(index);
      book_.add_checked(index, order_[i].second->tick);
      if (order_[i].second->counted) twice += book_.firm_trades(index) - before;
      ++passed_on_;
    }
    return twice;
  }

  static constexpr std::size_t kAhead = 8;

  Book& book_;
  Conditions odd_lot_letter_ = book_.session().letters->odd_lot_letter();
  std::vector<Lane> lanes_;
  std::int64_t passed_on_ = 0;
  std::vector<bool> needs_window_;  // by the book's number, as a sieve's Notes have it
  std::vector<Time> window_ends_;   // likewise, the time of the latest firm trade in the window so far
  std::vector<Item> items_;
  std::vector<std::size_t> starts_;             // of each symbol's items
  std::vector<Kept> ticks_;                     // of one symbol
  std::vector<std::pair<char, Best>> markets_;  // its last sale at each that may list it
  std::vector<std::pair<std::uint64_t, const Kept*>> order_;
};

}  // namespace pyocp

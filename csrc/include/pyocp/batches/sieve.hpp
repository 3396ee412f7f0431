// A sieve passes on only the few ticks that can bear on a close, for input whose busts are known in advance.
//
// A trade that nothing will bust or correct cannot matter if it is ineligible, but as its symbol's first or as
// Nasdaq's last odd lot. If it is firm, it matters only through the window's sums and the day's range, unless it is its
// symbol's first, the last of the listing market or of the tape, or may precede a sold-last trade in the window. A book
// fed through sieves gives the same closes as of their time. It cannot answer for other times, for other exchanges'
// last sales, or after a change of listing.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <utility>
#include <vector>

#include "../book/book.hpp"
#include "../containers/prefetch.hpp"
#include "check.hpp"
#include "columns.hpp"
#include "lookup.hpp"
#include "named_trades.hpp"
#include "slab.hpp"

namespace pyocp {

// sift() only reads the book, so sieves on several threads may share one. Afterwards call announce()
// on each, and then finish() on each in input order.
class Sieve {
 public:
  // The book must already know the listings that reference data gives.
  Sieve(Book& book, const NamedTrades& named, Time as_of)
      : book_(book), named_(named), session_(book.session()), until_(std::min(as_of + 1, session_.cutoff)) {}

  // After a refusal the sieve holds part of the batch, and is of no further use.
  [[nodiscard]] Refusal sift(const Batch& batch, std::size_t begin, std::size_t end) {
    auto symbols = symbol_lookup(batch.symbol, symbols_, [&](const Symbol& symbol) { return intern(symbol); });
    const BatchCheck check(batch);
    Slab slab(batch, conditions_);
    for (std::size_t first = begin; first < end; first += kSlab) {
      const std::size_t count = std::min(kSlab, end - first);
      if (const Refusal refusal = check.slab(first, count)) return refusal;
      symbols.read(first, count, indexes_);
      if (const Refusal refusal = check_symbols(indexes_, first, count)) return refusal;
      slab.load(session_, first, count);
      latest_ = std::max(latest_, slab.latest);
      if (!all_within(slab.price, count, Price{1}, kPriceLimit)) {
        for (std::size_t i = 0; i < count; ++i) {
          if (slab.price[i] == 0) slab.flag(i);
        }
      }
      for (std::size_t i = 0; i < count && (exchanges_ & (exchanges_ - 1)) == 0; ++i) {
        exchanges_ |= exchange_bit(canonical(slab.exchange[i]));
      }
      if (batch.tape.data != nullptr) {
        slab.each_new_tape(session_, count, indexes_, tapes_.data(),
                           [&](SymbolIndex index, TapeSet tape) { tapes_[index] |= tape; });
      }
      const auto [firm, odd, rare] = named_.by_id_alone() ? pick<true>(slab, count) : pick<false>(slab, count);
      offer_all(slab, firm);
      for (const std::size_t i : std::span(odd_, odd)) prefetch<Use::write>(&odd_lots_[indexes_[i]]);
      for (const std::size_t i : std::span(odd_, odd)) offer_odd_lot(slab, i);
      for (const std::size_t i : std::span(rare_, rare)) offer_rare(slab, i);
      rows_ += count;
    }
    return {};
  }

  std::int64_t other_day() const noexcept { return other_day_; }

  // Tells the book which symbols it saw, and what the other sieves must know of them.
  void announce() {
    for (SymbolIndex index = 0; index < symbols_.size(); ++index) {
      if (!seen_[index]) continue;
      Security& security = *(securities_[index] = book_.intern(symbols_[index]));
      book_.note_seen(security.index);
      book_.note_tapes(security.index, tapes_[index]);
    }
    for (const Kept& kept : kept_) {
      const bool sold_last = meaning_of(kept.tick.conditions).effect[kCts] == Effect::sold_last;
      if (sold_last && (kept.tick.time >= session_.window || kept.tick.action == Action::correct)) {
        securities_[kept.symbol]->needs_window_trades = true;
      }
    }
    book_.note_time(latest_);
    book_.note_exchanges(exchanges_);
  }

  void finish() {
    std::vector<std::uint8_t> needed(symbols_.size());
    for (SymbolIndex index = 0; index < symbols_.size(); ++index) {
      needed[index] = securities_[index] != nullptr && securities_[index]->needs_window_trades;
    }
    if (std::ranges::count(needed, 1) != 0) {
      for (std::uint32_t i = 0; i < window_trades_.size(); ++i) {
        const WindowTrade& trade = window_trades_[i];
        if (needed[trade.symbol]) release(trade.symbol, {trade.time, trade.price, trade.id, trade.row}, 0, kept_);
      }
    }
    // By symbol, so that the book is written in order too.
    std::vector<std::pair<SymbolIndex, const Kept*>> order;
    for (const Kept& kept : kept_) order.emplace_back(kept.symbol, &kept);
    std::ranges::sort(order, {}, &std::pair<SymbolIndex, const Kept*>::first);
    auto next = order.begin();
    std::vector<Kept> own;
    for (SymbolIndex index = 0; index < symbols_.size(); ++index) {
      if (securities_[index] == nullptr) continue;
      for (own.clear(); next != order.end() && next->first == index; ++next) {
        if (order.end() - next > 16) prefetch(next[16].second), prefetch(&next[16].second->tick.tape);
        own.push_back(*next->second);
      }
      for (std::size_t slot = kLasts * index; slot < kLasts * (index + 1); ++slot) {
        release(index, window_lasts_[slot], 0, own);
        if (needed[index] || window_lasts_[slot].row == 0) release(index, lasts_[slot], 0, own);
      }
      if (securities_[index]->listing == kNasdaq) release(index, odd_lots_[index], 'I', own);
      for (const First& first : {firsts_[index], earliests_[index]}) release(index, first.held, first.conditions, own);
      std::ranges::sort(own, {}, &Kept::row);
      const auto same = [](const Kept& a, const Kept& b) { return a.row == b.row; };
      own.erase(std::unique(own.begin(), own.end(), same), own.end());  // Clang 14 cannot compile ranges::unique
      for (const Kept& kept : own) book_.add_checked(securities_[index]->index, kept.tick);
      securities_[index]->sieved += sums_[index];
      securities_[index]->extremes.sieved.widen(bounds_[index].prices);
    }
  }

 private:
  static constexpr std::size_t kLasts = 4;  // for each symbol: see slot_of()
  struct alignas(32) Held {
    Time time = 0;
    Price price = 0;
    TradeId id = 0;
    std::uint64_t row = 0;  // with the exchange and facility in its low bytes; 0 if empty
  };
  struct First {
    Held held;
    Conditions conditions = 0;
  };
  struct WindowTrade {
    Time time;
    Price price;
    TradeId id;
    std::uint64_t row;
    SymbolIndex symbol;
  };
  struct Bounds {
    Time first_time = kEndOfTime;
    PriceRange prices;
  };
  struct Watch {
    std::uint32_t salt;
    std::uint32_t earliest = ~std::uint32_t{0};  // the coarse time of its first trade under any conditions
  };
  struct Kept {
    SymbolIndex symbol;
    std::uint64_t row;
    Tick tick;
  };

  SymbolIndex intern(const Symbol& symbol) {
    const SymbolIndex index = symbols_.find(symbol);
    return index != kNoSymbol ? index : insert(symbol);
  }

  [[gnu::noinline]] SymbolIndex insert(const Symbol& symbol) {
    const SymbolIndex index = symbols_.intern(symbol);
    if (index == kNoSymbol) return index;
    const Security* known = book_.find(symbol);
    firsts_.emplace_back();
    for (std::vector<Held>* lasts : {&lasts_, &window_lasts_}) lasts->resize(lasts->size() + kLasts);
    odd_lots_.emplace_back();
    bounds_.emplace_back();
    earliests_.emplace_back();
    watches_.push_back({NamedTrades::salt(symbols_[index])});
    seen_.push_back(false);
    sums_.emplace_back();
    securities_.push_back(nullptr);
    tapes_.push_back(0);
    declared_.push_back(known != nullptr ? known->declared : 0);
    const char listing = known != nullptr ? known->listing : book_.default_listing();
    const auto slot = [](char exchange, std::uint64_t number) { return number << 2 * (exchange - 'A'); };
    const bool open = declared_.back() == 0;
    std::uint64_t slots = listing == 0 || listing == kNasdaq || listing == kNyse ? 0 : slot(listing, 1);
    if (open || listing == kNasdaq) slots |= slot('Q', open ? 2 : 1) | slot('T', open ? 2 : 1);
    if (open || listing == kNyse) slots |= slot(kNyse, open ? 3 : 1);
    slots_.push_back(slots);
    return index;
  }

  // Whether UTDF's rules are known to apply to the symbol. A later row on tape C can make this true, but never false.
  bool on_utdf(SymbolIndex index) const noexcept {
    return declared_[index] == 0 ? (tapes_[index] & kTapeC) != 0 : declared_[index] == kNasdaq;
  }

  // A time of the day, to within 33 microseconds.
  std::uint32_t coarse(Time time) const noexcept { return static_cast<std::uint32_t>((time - session_.start) >> 15); }

  // Lists and counts the firm trades and Nasdaq's odd lots, without a branch on which they are, and the rare rows that
  // need a closer look.
  template <bool kByIdAlone>
  [[gnu::noinline]] std::array<std::size_t, 3> pick(const Slab& slab, std::size_t count) noexcept {
    const NamedTrades::Filter filter = kByIdAlone ? NamedTrades::Filter{} : named_.filter();
    const Watch* const watches = watches_.data();
    const TradeId* const ids = slab.id;
    const Time* const times = slab.time;
    std::size_t firm = 0, odd = 0, rare = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      slab.fetch_next(i);
      const ConditionCode code = slab.codes[i];
      const Watch watch = watches[indexes_[i]];
      if (code.unusual() || coarse(times[i]) <= watch.earliest ||
          (kByIdAlone ? ids[i] != 0 : filter.may_hold(watch.salt, ids[i]))) [[unlikely]] {
        rare_[rare++] = static_cast<std::uint16_t>(i);
        continue;
      }
      firm_[firm] = static_cast<std::uint16_t>(i);
      firm += code.always();
      odd_[odd] = static_cast<std::uint16_t>(i);
      odd += code.odd_lot() & (canonical(slab.exchange[i]) == kNasdaq);
    }
    return {firm, odd, rare};
  }

  // As offer_firm() for each, with the cache misses taken together first.
  [[gnu::noinline]] void offer_all(const Slab& slab, std::size_t count) {
    Held* lasts[kSlab];
    const Bounds* const bounds = bounds_.data();
    Held* const likely = slab.time[0] >= session_.window ? window_lasts_.data() : lasts_.data();
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t slot = slot_of(slab, firm_[k]);
      lasts[k] = &lasts_[slot];
      prefetch<Use::write>(likely + slot);
      prefetch(bounds + indexes_[firm_[k]]);
    }
    const Time routine_until = std::min(until_, session_.window);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t i = firm_[k];
      const Time time = slab.time[i];
      const Bounds& known = bounds[indexes_[i]];
      if (time >= routine_until || time < known.first_time || slab.price[i] < known.prices.low ||
          slab.price[i] > known.prices.high) [[unlikely]] {
        offer_firm(slab, i);
      } else if (time >= lasts[k]->time) {
        *lasts[k] = hold(slab, i);
      }
    }
  }

  Held hold(const Slab& slab, std::size_t i) const noexcept {
    const auto byte = [](char letter) { return std::uint64_t{static_cast<unsigned char>(letter)}; };
    return {slab.time[i], slab.price[i], slab.id[i],
            (rows_ + i) << 16 | byte(slab.exchange[i]) << 8 | byte(slab.facility[i])};
  }

  // The listing market's are kept apart, and so are Nasdaq's and NYSE's while a tape letter may yet make either that.
  std::size_t slot_of(const Slab& slab, std::size_t i) const noexcept {
    return kLasts * indexes_[i] + (slots_[indexes_[i]] >> 2 * (slab.exchange[i] - 'A') & 3);
  }

  // A slab's rare rows come after its others, so rows break ties here.
  static bool before(const Held& a, const Held& b) noexcept {
    return a.time != b.time ? a.time < b.time : a.row < b.row;
  }

  [[gnu::noinline]] void offer_firm(const Slab& slab, std::size_t i) {
    const Held held = hold(slab, i);
    const SymbolIndex index = indexes_[i];
    if (held.time < session_.open || held.time >= until_) return;
    bounds_[index].prices.widen(held.price);
    if (held.time >= session_.window) {
      sums_[index].add(held.price, slab.size[i]);
      if (!on_utdf(index)) window_trades_.emplace_back(WindowTrade{held.time, held.price, held.id, held.row, index});
    }
    Held& last = (held.time >= session_.window ? window_lasts_ : lasts_)[slot_of(slab, i)];
    if (before(last, held)) last = held;
    offer_first(index, held, 0);
  }

  void offer_odd_lot(const Slab& slab, std::size_t i) {
    if (slab.codes[i].conditional_odd_lot()) [[unlikely]] {
      return keep(slab, i);
    }
    const Held held = hold(slab, i);
    if (Held& last = odd_lots_[indexes_[i]]; held.time < until_ && before(last, held)) last = held;
  }

  void offer_first(SymbolIndex index, const Held& held, Conditions conditions) noexcept {
    if (held.time > bounds_[index].first_time ||
        (held.time == bounds_[index].first_time && before(firsts_[index].held, held)))
      return;
    firsts_[index] = {held, conditions};
    bounds_[index].first_time = held.time;
  }

  [[gnu::noinline]] void offer_rare(const Slab& slab, std::size_t i) {
    const SymbolIndex index = indexes_[i];
    if (!session_.holds(slab.time[i])) {
      ++other_day_;
      return;
    }
    seen_[index] = true;
    const bool named =
        named_.by_id_alone() ? slab.id[i] != 0 : named_.filter().may_hold(watches_[index].salt, slab.id[i]);
    if (named || !slab.codes[i].numbered()) return keep(slab, i);

    const Conditions conditions = conditions_.conditions(slab.codes[i].number());
    const Meaning meaning = meaning_of(conditions);
    const bool utdf = on_utdf(index);
    const Effect effect = meaning.effect[utdf];
    const bool settled = utdf || declared_[index] != 0 || meaning.effect[kUtdf] == effect;
    if (!settled || meaning.about_close()) return keep(slab, i);
    const bool conditional = effect != Effect::always && effect != Effect::never;
    if (conditional && (effect != Effect::if_first || slab.time[i] >= session_.window)) return keep(slab, i);
    if (earliests_[index].held.row == 0 || before(hold(slab, i), earliests_[index].held)) {
      earliests_[index] = {hold(slab, i), conditions};
      watches_[index].earliest = coarse(slab.time[i]);
    }
    if (effect == Effect::always) return offer_firm(slab, i);
    if (slab.codes[i].odd_lot() && canonical(slab.exchange[i]) == kNasdaq) return offer_odd_lot(slab, i);
    if (effect == Effect::never || slab.time[i] < session_.open || slab.time[i] >= until_) return;
    bounds_[index].prices.widen(slab.price[i]);
    offer_first(index, hold(slab, i), conditions);
  }

  void keep(const Slab& slab, std::size_t i) { kept_.push_back({indexes_[i], hold(slab, i).row, slab.tick(i)}); }

  // Without its size, which is in the sums already or has no bearing.
  static void release(SymbolIndex index, const Held& held, Conditions conditions, auto& to) {
    if (held.row == 0) return;
    const auto exchange = static_cast<char>(held.row >> 8), facility = static_cast<char>(held.row);
    to.push_back({index, held.row, {held.time, held.price, 0, held.id, 0, {}, conditions, exchange, facility, {}, 0}});
  }

  Book& book_;
  const NamedTrades& named_;
  Session session_;
  Time until_;
  Time latest_ = 0;
  ExchangeSet exchanges_ = 0;  // the first two seen
  std::int64_t other_day_ = 0;
  std::uint64_t rows_ = 0;
  ConditionTable conditions_;

  // By the sieve's own symbol number. What every row reads is kept apart, to stay in the cache.
  SymbolTable symbols_;
  std::vector<Watch> watches_;
  std::vector<TapeSet> tapes_;
  std::vector<bool> seen_;
  std::vector<char> declared_;
  std::vector<std::uint64_t> slots_;  // two bits for each exchange
  std::vector<Bounds> bounds_;
  std::vector<First> firsts_, earliests_;   // the first that may be eligible, and the first of all
  std::vector<Held> lasts_, window_lasts_;  // the last before the window may precede a sold-last trade in it

  std::vector<Held> odd_lots_;  // Nasdaq's last

  std::vector<Totals> sums_;           // of firm trades in the window
  std::vector<Security*> securities_;  // from announce() on

  std::deque<Kept> kept_;
  StableVector<WindowTrade> window_trades_;

  SymbolIndex indexes_[kSlab];
  std::uint16_t firm_[kSlab], odd_[kSlab], rare_[kSlab];  // rows of the slab
};

}  // namespace pyocp

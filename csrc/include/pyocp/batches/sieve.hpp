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
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "../book/book.hpp"
#include "../containers/prefetch.hpp"
#include "../containers/short_symbols.hpp"
#include "../containers/stable_vector.hpp"
#include "check.hpp"
#include "columns.hpp"
#include "lookup.hpp"
#include "named_trades.hpp"
#include "slab.hpp"

namespace pyocp {

// sift() only reads the book, so sieves on several threads may share one. Afterwards a Drain empties them.
class Sieve {
 public:
  // The book must already know the listings that reference data gives. If any exchange is `impaired`, a VWAP may set a
  // close, so the sieve also passes on the window's trades of each symbol in which one may repeat another.
  Sieve(const Book& book, const NamedTrades& named, Time as_of, ExchangeSet impaired = 0)
      : book_(book),
        named_(named),
        session_(book.session()),
        until_(std::min(as_of + 1, session_.cutoff)),
        impaired_(impaired) {}

  // After a refusal the sieve holds part of the batch, and is of no further use.
  [[nodiscard]] Refusal sift(const Batch& batch, std::size_t begin, std::size_t end) {
    const auto number = [&](const Symbol& symbol) { return intern(symbol); };
    using Look = LookUpSymbols<decltype(number), ShortSymbols>;
    Lookup<Symbol, SymbolIndex, Look> symbols(batch.symbol, {short_symbols_, number});
    const BatchCheck check(batch);
    Slab slab(batch, conditions_);
    for (std::size_t first = begin; first < end; first += kSlab) {
      const std::size_t count = std::min(kSlab, end - first);
      if (const Refusal refusal = check.slab(first, count)) return refusal;
      symbols.read(first, count, indexes_);
      if (const Refusal refusal = check_symbols(indexes_, first, count)) return refusal;
      slab.load(session_, first, count);
      latest_ = std::max(latest_, slab.latest);
      flag_rare(slab, count);
      if ((exchanges_ & kLargeVenues) != kLargeVenues) note_exchanges(slab, count);
      for (std::size_t i = 0; i < count; i += TradesByMinute::kSampleEvery) {
        by_minute_.sample(session_, slab.time[i], TradesByMinute::kSampleEvery);
      }
      if (batch.tape.data != nullptr) {
        slab.each_new_tape(session_, count, indexes_, tapes_.data(),
                           [&](SymbolIndex index, TapeSet tape) { tapes_[index] |= tape; });
      }
      const auto [firm, odd, rare] = named_.by_id_alone() ? pick<true>(slab, count) : pick<false>(slab, count);
      offer_all(slab, firm, odd);
      for (const std::size_t i : std::span(rare_, rare)) offer_rare(slab, i);
      rows_ += count;
    }
    return {};
  }

  std::int64_t other_day() const noexcept { return other_day_; }

 private:
  friend class Drain;

  static constexpr std::size_t kLasts = 4;  // for each symbol: see slot_of()
  static constexpr int kRowShift = 16;
  static constexpr std::size_t kFewSymbols = 512, kManySymbols = 16'384;
  struct alignas(32) Held {
    Time time = 0;
    Price price = 0;
    TradeId id = 0;
    std::uint64_t row = 0;  // with the exchange and facility in its low bytes; 0 if empty

    char exchange() const noexcept { return static_cast<char>(row >> 8); }
    char facility() const noexcept { return static_cast<char>(row); }
  };
  struct alignas(32) Bounds {
    std::uint64_t slots = 0;  // two bits for each exchange
    Time first_time = kEndOfTime;
    PriceRange prices;
  };
  // Most firm trades read and write only its first cache line.
  struct alignas(64) Holdings {
    Bounds bounds;
    Held lasts[2 * kLasts];  // before the window, as one may precede a sold-last trade in it; and then in the window
    Held odd_lot;            // Nasdaq's last
    Totals sums;             // of firm trades in the window
    Time window_start = kEndOfTime;  // the time of the earliest of those
    Held first, earliest;            // the first that may be eligible, and the first of all
  };
  struct Notes {
    Conditions first = 0, earliest = 0;  // of those holdings
    char declared = 0;
    bool seen = false;
    bool needs_window = false;  // the book must have each firm trade of the window, and not only their sums
  };
  struct WindowTrade {
    Time time;
    Price price;
    TradeId id;
    std::uint64_t row;
    SymbolIndex symbol;
  };
  struct Kept {
    SymbolIndex symbol;
    std::uint64_t row;
    Tick tick;
    bool counted = false;  // The sieve has it in its sums and counts already.
  };

  SymbolIndex intern(const Symbol& symbol) {
    const SymbolIndex index = symbols_.find(symbol);
    return index != kNoSymbol ? index : insert(symbol);
  }

  [[gnu::noinline]] SymbolIndex insert(const Symbol& symbol) {
    const SymbolIndex index = symbols_.intern(symbol);
    if (index == kNoSymbol) return index;
    const Security* known = book_.find(symbol);
    // Each move to a larger block would fault in new pages.
    if (index == kFewSymbols) holdings_.reserve(kManySymbols);
    holdings_.emplace_back();
    earliest_.push_back(0xffff);
    salts_.push_back(NamedTrades::salt(symbols_[index]));
    tapes_.push_back(0);
    firm_counts_.push_back(0);
    notes_.push_back({.declared = known != nullptr ? known->declared : char{}});
    const char listing = known != nullptr ? known->listing : book_.default_listing();
    const auto slot = [](char exchange, std::uint64_t number) { return number << 2 * (exchange - 'A'); };
    const bool open = notes_.back().declared == 0;
    std::uint64_t slots = listing == 0 || listing == kNasdaq || listing == kNyse ? 0 : slot(listing, open ? 3 : 1);
    if (open || listing == kNasdaq) slots |= slot('Q', 1) | slot('T', 1);
    if (open || listing == kNyse) slots |= slot(kNyse, open ? 2 : 1);
    // Its auction or corrected close may yet show that NYSE American lists the symbol.
    if (open && (listing == 0 || listing == kNasdaq || listing == kNyse)) slots |= slot('A', 3);
    holdings_.back().bounds.slots = slots;
    return index;
  }

  // Whether UTDF's rules are known to apply to the symbol. A later row on tape C can make this true, but never false.
  bool on_utdf(SymbolIndex index) const noexcept {
    const char declared = notes_[index].declared;
    return declared == 0 ? (tapes_[index] & kTapeC) != 0 : declared == kNasdaq;
  }

  // A time of the day, to within about two seconds.
  std::uint16_t coarse(Time time) const noexcept { return static_cast<std::uint16_t>((time - session_.start) >> 31); }

  // As in a book, only this day's trades count. Nearly every slab has no new exchange, which is quicker to see.
  void note_exchanges(const Slab& slab, std::size_t count) noexcept {
    const auto bit = [&](std::size_t i) { return exchange_bit(canonical(slab.exchange[i])); };
    ExchangeSet all = exchanges_;
    for (std::size_t i = 0; i < count; ++i) all |= bit(i);
    for (std::size_t i = 0; i < count && exchanges_ != all; ++i) {
      if (static_cast<Action>(slab.action[i]) == Action::trade && session_.holds(slab.time[i])) exchanges_ |= bit(i);
    }
  }

  // Trades with no price, or with a hash for an id where that alone says that they are named, go the long way round.
  void flag_rare(Slab& slab, std::size_t count) const noexcept {
    const bool by_id = named_.by_id_alone();
    TradeId ids = 0;
    if (by_id) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < count; ++i) ids |= slab.id[i];
    }
    if (!NamedTrades::is_hash(ids) && all_within(slab.price, count, Price{1}, kPriceLimit)) return;
    for (std::size_t i = 0; i < count; ++i) {
      if (slab.price[i] == 0 || (by_id && NamedTrades::is_hash(slab.id[i]))) slab.flag(i);
    }
  }

  // Lists and counts the firm trades and Nasdaq's odd lots, without a branch on which they are, and the rare rows that
  // need a closer look.
  template <bool kByIdAlone>
  [[gnu::noinline]] std::array<std::size_t, 3> pick(const Slab& slab, std::size_t count) noexcept {
    // What to add to both counts, which share a word. The compiler does many rows of this at once.
    constexpr std::uint32_t kFirm = 1, kOdd = 1 << 16, kRare = 1 << 15;
    std::uint32_t steps[kSlab];
    char scratch[kSlab];
    const char* const exchanges = slab.exchange.values(count, scratch);
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t bits = slab.codes[i].bits, at_nasdaq = canonical(exchanges[i]) == kNasdaq ? kOdd : 0;
      steps[i] = bits / ConditionCode::kAlways % 2 * kFirm | (bits * (kOdd / ConditionCode::kOddLot) & at_nasdaq) |
                 bits / ConditionCode::kUnusual * kRare;
    }

    const NamedTrades::Filter filter = kByIdAlone ? NamedTrades::Filter{} : named_.filter();
    std::uint16_t* const earliest = earliest_.data();
    const std::uint32_t* const salts = salts_.data();
    const TradeId* const ids = slab.id;
    const Time* const times = slab.time;
    std::uint32_t counts = 0;
    std::size_t rare = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      slab.fetch_next(i);
      const SymbolIndex index = indexes_[i];
      const bool apart = steps[i] & kRare || (!kByIdAlone && filter.may_hold(salts[index], ids[i]));
      if (apart || coarse(times[i]) <= earliest[index]) [[unlikely]] {
        // At once, or in a file by symbol the rest of a new symbol's slab would follow it.
        if (!apart) earliest[index] = coarse(times[i]);
        rare_[rare++] = static_cast<std::uint16_t>(i);
        continue;
      }
      firm_[counts % kOdd] = odd_[counts / kOdd] = static_cast<std::uint16_t>(i);
      counts += steps[i];
    }
    return {counts % kOdd, counts / kOdd, rare};
  }

  // As offer_firm() and offer_odd_lot() for each, with the cache misses taken together first.
  [[gnu::noinline]] void offer_all(const Slab& slab, std::size_t firm, std::size_t odd) {
    Held* lasts[kSlab];
    Holdings* const holdings = holdings_.data();
    std::uint32_t* const firm_counts = firm_counts_.data();
    const bool late = slab.time[0] >= session_.window;
    for (const std::size_t i : std::span(firm_, firm)) prefetch<Use::write>(holdings + indexes_[i]);
    for (std::size_t k = 0; k < firm; ++k) {
      Holdings& own = holdings[indexes_[firm_[k]]];
      lasts[k] = &own.lasts[slot_of(slab, firm_[k])];
      prefetch<Use::write>(lasts[k] + late * kLasts);
      if (late) prefetch<Use::write>(&own.sums);
    }
    for (const std::size_t i : std::span(odd_, odd)) prefetch<Use::write>(&holdings[indexes_[i]].odd_lot);
    const Time routine_until = std::min(until_, session_.window);
    for (std::size_t k = 0; k < firm; ++k) {
      const std::size_t i = firm_[k];
      const Time time = slab.time[i];
      Bounds& known = holdings[indexes_[i]].bounds;
      if (time >= routine_until || time < known.first_time) [[unlikely]] {
        offer_firm(slab, i);
        continue;
      }
      ++firm_counts[indexes_[i]];
      known.prices.widen({slab.price[i], slab.price[i]});
      if (time >= lasts[k]->time) *lasts[k] = hold(slab, i);
    }
    for (const std::size_t i : std::span(odd_, odd)) offer_odd_lot(slab, i);
  }

  Held hold(const Slab& slab, std::size_t i) const noexcept {
    const auto byte = [](char letter) { return std::uint64_t{static_cast<unsigned char>(letter)}; };
    return {slab.time[i], slab.price[i], slab.id[i],
            (rows_ + i) << kRowShift | byte(slab.exchange[i]) << 8 | byte(slab.facility[i])};
  }

  // The listing market's are kept apart, and so are Nasdaq's and NYSE's while a tape letter may yet make either that.
  std::size_t slot_of(const Slab& slab, std::size_t i) const noexcept {
    return holdings_[indexes_[i]].bounds.slots >> 2 * (slab.exchange[i] - 'A') & 3;
  }

  // A slab's rare rows come after its others, so rows break ties here.
  static bool before(const Held& a, const Held& b) noexcept {
    return a.time != b.time ? a.time < b.time : a.row < b.row;
  }

  // `last` is the latest of the symbol's trades so far among some exchanges, of which this trade's is one.
  static bool may_repeat(const Held& held, const Held& last) noexcept {
    return held.time < last.time || (held.id != 0 && (held.id <= last.id || held.exchange() != last.exchange()));
  }

  [[gnu::noinline]] void offer_firm(const Slab& slab, std::size_t i) {
    const Held held = hold(slab, i);
    const SymbolIndex index = indexes_[i];
    if (held.time < session_.open || held.time >= until_) return;
    holdings_[index].bounds.prices.widen(held.price);
    ++firm_counts_[index];
    Held& last = holdings_[index].lasts[slot_of(slab, i) + (held.time >= session_.window ? kLasts : 0)];
    if (held.time >= session_.window) {
      holdings_[index].sums.add(held.price, slab.size[i]);
      holdings_[index].window_start = std::min(holdings_[index].window_start, held.time);
      if (!on_utdf(index) || (impaired_ & exchange_bit(kNasdaq)) != 0) {
        window_trades_.emplace_back(WindowTrade{held.time, held.price, held.id, held.row, index});
      }
      if (held.time <= last.time && impaired_ != 0 && may_repeat(held, last)) notes_[index].needs_window = true;
    }
    if (before(last, held)) last = hold(slab, i);
    if (held.time <= holdings_[index].bounds.first_time) offer_first(index, hold(slab, i), 0);
  }

  void offer_odd_lot(const Slab& slab, std::size_t i) {
    if (slab.codes[i].conditional_odd_lot()) [[unlikely]] {
      return keep(slab, i);
    }
    if (Held& last = holdings_[indexes_[i]].odd_lot; slab.time[i] < until_ && before(last, hold(slab, i)))
      last = hold(slab, i);
  }

  void offer_first(SymbolIndex index, const Held& held, Conditions conditions) noexcept {
    if (held.time > holdings_[index].bounds.first_time ||
        (held.time == holdings_[index].bounds.first_time && before(holdings_[index].first, held)))
      return;
    holdings_[index].first = held;
    notes_[index].first = conditions;
    holdings_[index].bounds.first_time = held.time;
  }

  [[gnu::noinline, gnu::flatten]] void offer_rare(const Slab& slab, std::size_t i) {
    const SymbolIndex index = indexes_[i];
    if (!session_.holds(slab.time[i])) {
      ++other_day_;
      return;
    }
    notes_[index].seen = true;
    const bool named =
        named_.by_id_alone() ? NamedTrades::is_hash(slab.id[i]) : named_.filter().may_hold(salts_[index], slab.id[i]);
    if (named || !slab.codes[i].numbered()) return keep(slab, i);

    const Conditions conditions = conditions_.conditions(slab.codes[i].number());
    const Meaning meaning = session_.letters->meaning(conditions);
    const bool utdf = on_utdf(index);
    const Effect effect = meaning.effect[utdf];
    const bool settled = utdf || notes_[index].declared != 0 || meaning.effect[kUtdf] == effect;
    if (!settled || meaning.about_close() || session_.letters->is_misprint(conditions)) return keep(slab, i);
    const bool conditional = effect != Effect::always && effect != Effect::never;
    if (conditional && (effect != Effect::if_first || slab.time[i] >= session_.window)) return keep(slab, i);
    if (Held& earliest = holdings_[index].earliest; earliest.row == 0 || before(hold(slab, i), earliest)) {
      earliest = hold(slab, i);
      notes_[index].earliest = conditions;
      earliest_[index] = std::min(earliest_[index], coarse(slab.time[i]));
    }
    if (effect == Effect::always) return offer_firm(slab, i);
    if (slab.codes[i].odd_lot() && canonical(slab.exchange[i]) == kNasdaq) return offer_odd_lot(slab, i);
    if (effect == Effect::never || slab.time[i] < session_.open || slab.time[i] >= until_) return;
    holdings_[index].bounds.prices.widen(slab.price[i]);
    offer_first(index, hold(slab, i), conditions);
  }

  [[gnu::noinline, gnu::flatten]] void keep(const Slab& slab, std::size_t i) {
    const Tick tick = slab.tick(i);
    kept_.emplace_back(Kept{indexes_[i], hold(slab, i).row, tick});
    if (session_.letters->meaning(tick.conditions).effect[kCts] == Effect::sold_last &&
        (tick.time >= session_.window || tick.action == Action::correct)) {
      notes_[indexes_[i]].needs_window = true;  // A sold-last trade is judged by the trades before it.
    }
  }

  const Book& book_;
  const NamedTrades& named_;
  Session session_;
  Time until_;
  Time latest_ = 0;
  ExchangeSet impaired_;
  ExchangeSet exchanges_ = 0;  // as a Tally has them
  TradesByMinute by_minute_;
  std::int64_t other_day_ = 0;
  std::uint64_t rows_ = 0;
  ConditionTable conditions_{*session_.letters};

  // By the sieve's own symbol number. What every row reads is kept apart, to stay in the cache.
  SymbolTable symbols_;
  ShortSymbols short_symbols_;
  std::vector<std::uint16_t> earliest_;  // the coarse time of its first trade under any conditions
  std::vector<std::uint32_t> salts_;
  std::vector<TapeSet> tapes_;
  std::vector<std::uint32_t> firm_counts_;
  std::vector<Notes> notes_;
  std::vector<Holdings, BlockAllocator<Holdings>> holdings_;

  StableVector<Kept> kept_;
  StableVector<WindowTrade> window_trades_;

  SymbolIndex indexes_[kSlab];
  std::uint16_t firm_[kSlab], odd_[kSlab], rare_[kSlab];  // rows of the slab
};

}  // namespace pyocp

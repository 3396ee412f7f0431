// Passes on only the few ticks that can bear on a close, for input whose busts are known in advance.
//
// A trade that nothing will bust or correct cannot matter if it is ineligible, nor if it is firm,
// before the window, and neither its symbol's first nor the last of the listing market or of the
// tape. A book fed through a sieve gives the same closes as of the sieve's time. It cannot answer
// for other times, for other exchanges' last sales, or after a change of listing.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <utility>
#include <vector>

#include "batch.hpp"
#include "batch_check.hpp"
#include "batch_lookup.hpp"
#include "book.hpp"

namespace pyocp {

// A superset of the trades that a bust or correction names.
class NamedTrades {
 public:
  // Every trade whose id is not 0.
  NamedTrades() = default;

  // The trades named in these batches. Rows that will be refused are passed over.
  explicit NamedTrades(const std::vector<Batch>& batches) {
    std::vector<std::uint64_t> hashes;
    for (const Batch& batch : batches) collect(batch, hashes);
    words_.resize(std::bit_ceil(4 * hashes.size() + 2));
    shift_ = 64 - std::countr_zero(words_.size());
    for (const std::uint64_t hash : hashes) words_[hash >> shift_] |= bits(hash);
  }

  bool by_id_alone() const noexcept { return words_.empty(); }
  static std::uint64_t salt(const Symbol& symbol) noexcept {
    return (symbol.words[0] ^ std::rotl(symbol.words[1], 29)) * 0xd6e8feb86659fd93;
  }
  bool may_hold(std::uint64_t salt, TradeId id) const noexcept {
    const std::uint64_t mixed = hash(salt, id);
    return (~words_[mixed >> shift_] & bits(mixed)) == 0;
  }

 private:
  static std::uint64_t hash(std::uint64_t salt, TradeId id) noexcept { return (salt + id) * 0x9e3779b97f4a7c15; }
  static std::uint64_t bits(std::uint64_t hash) noexcept {
    return std::uint64_t{1} << (hash >> 32 & 63) | std::uint64_t{1} << (hash >> 38 & 63);
  }

  static void collect(const Batch& batch, std::vector<std::uint64_t>& hashes) {
    if (batch.action.data == nullptr) return;
    const BatchCheck check(batch);
    Action scratch[kSlab];
    for (std::size_t first = 0; first < batch.rows; first += kSlab) {
      const std::size_t count = std::min(kSlab, batch.rows - first);
      if (!batch.action.codes_fit(first, count)) return;
      const Action* actions = batch.action.read(first, count, scratch);
      std::uint8_t any = 0;
      for (std::size_t i = 0; i < count; ++i) any |= static_cast<std::uint8_t>(actions[i]);
      for (std::size_t i = 0; any != 0 && i < count; ++i) {
        if (actions[i] == Action::trade || check.slab(first + i, 1)) continue;
        const Tick tick = batch.tick(first + i);
        hashes.push_back(hash(salt(tick.symbol), tick.id));
        if (tick.new_id != 0) hashes.push_back(hash(salt(tick.symbol), tick.new_id));
      }
    }
  }

  std::vector<std::uint64_t> words_;  // a Bloom filter
  int shift_ = 0;
};

// sift() only reads the book, so sieves on several threads may share one. Drain them in input order.
class Sieve {
 public:
  // The book must already know the listings that reference data gives.
  Sieve(Book& book, const NamedTrades& named, Time as_of)
      : book_(book), named_(named), session_(book.session()), until_(std::min(as_of + 1, session_.cutoff)) {}

  // After a refusal the sieve holds part of the batch, and is of no further use.
  [[nodiscard]] Refusal sift(const Batch& batch, std::size_t begin, std::size_t end) {
    auto symbols = lookup<Symbol>(batch.symbol, [&](const Symbol& symbol) { return intern(symbol); });
    auto conditions = lookup<Conditions>(batch.conditions, [&](Conditions set) { return conditions_.code(set); });
    const BatchCheck check(batch);
    for (std::size_t first = begin; first < end; first += kSlab) {
      const std::size_t count = std::min(kSlab, end - first);
      if (const Refusal refusal = check.slab(first, count)) return refusal;
      symbols.read(first, count, indexes_);
      if (std::ranges::max(std::span(indexes_, count)) == kNoSymbol) {
        return {Fault::symbol, first + static_cast<std::size_t>(std::ranges::find(indexes_, kNoSymbol) - indexes_)};
      }
      conditions.read(first, count, codes_);
      slab_.load(batch, first, count);
      const std::size_t picked = named_.by_id_alone() ? pick<true>(count) : pick<false>(count);
      for (std::size_t k = 0; k < picked; ++k) offer(batch, first, picks_[k]);
      rows_ += count;
    }
    return {};
  }

  std::int64_t other_day() const noexcept { return other_day_; }

  // Adds to the book what is certain to matter so far. Call it at will, to bound memory.
  void drain() {
    for (; !late_.empty(); late_.pop_front()) add(late_.front());
  }

  // Adds the rest. Only ticks of equal time depend on their order of arrival, and none of these
  // shares a time with one that drain() adds.
  void finish() {
    drain();
    for (SymbolIndex index = 0; index < symbols_.size(); ++index) {
      if (sightings_[index] == 0) continue;
      Security& security = *book_.intern(symbols_[index]);
      security.seen = true;
      if (sightings_[index] & kOnTapeC) book_.note_tape_c(security);
      const Candidates& held = candidates_[index];
      for (const Held& last : held.last) release(index, last);
      if (std::ranges::none_of(held.last, [&](const Held& last) { return last.row == held.first.row; })) {
        release(index, held.first);
      }
    }
    std::ranges::sort(early_, {}, &std::pair<std::uint64_t, Tick>::first);
    for (const auto& [row, tick] : early_) add(tick);
    early_ = {};
    book_.note_time(latest_);
  }

 private:
  static constexpr std::uint8_t kSeen = 1, kOnTapeC = 2;
  static constexpr std::uint16_t kKeep = 0x8000;  // on a pick: it passes whatever else comes

  struct Held {
    Time time = 0;
    Price price = 0;
    TradeId id = 0;
    std::uint64_t row = 0;  // with the exchange and facility in its low bytes; 0 if empty
  };
  struct Candidates {
    Held first{kEndOfTime};
    Held last[3];  // of all others, of Nasdaq (which tape C may yet make the listing), of the listing market
  };

  SymbolIndex intern(const Symbol& symbol) {
    if (symbol == recent_symbol_) return recent_index_;  // files sorted by symbol
    const SymbolIndex index = symbols_.intern(symbol);
    if (index == candidates_.size()) {
      candidates_.emplace_back();
      sightings_.push_back(0);
      salts_.push_back(NamedTrades::salt(symbol));
      listings_.push_back(book_.listing(symbol));
    }
    recent_symbol_ = symbol;
    return recent_index_ = index;
  }

  // Lists the rows that need a closer look, without a branch on which they are.
  template <bool kByIdAlone>
  std::size_t pick(std::size_t count) noexcept {
    const Session session = session_;
    const Time until = until_;
    std::uint8_t* const sightings = sightings_.data();
    const std::uint64_t* const salts = salts_.data();
    Time latest = latest_;
    std::size_t picked = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Time time = slab_.time[i];
      if (!session.holds(time)) [[unlikely]] {
        ++other_day_;
        continue;
      }
      latest = std::max(latest, time);
      const SymbolIndex index = indexes_[i];
      const std::uint8_t sighting = slab_.tape[i] == 'C' ? kSeen | kOnTapeC : kSeen;
      if ((sightings[index] & sighting) != sighting) [[unlikely]] {
        sightings[index] |= sighting;
      }
      const bool named = kByIdAlone ? slab_.id[i] != 0 : named_.may_hold(salts[index], slab_.id[i]);
      if (named || codes_[i].unusual() || slab_.action[i] != Action::trade || slab_.price[i] == 0) [[unlikely]] {
        picks_[picked++] = static_cast<std::uint16_t>(i | kKeep);
        continue;
      }
      picks_[picked] = static_cast<std::uint16_t>(i);
      picked += codes_[i].always() & (time >= session.open) & (time < until);
    }
    latest_ = latest;
    return picked;
  }

  void offer(const Batch& batch, std::size_t first, std::uint16_t pick) {
    const std::size_t i = pick & ~kKeep;
    const Time time = slab_.time[i];
    if (time >= session_.window) return late_.push_back(batch.tick(first + i));
    const auto byte = [](char letter) { return std::uint64_t{static_cast<unsigned char>(letter)}; };
    const std::uint64_t row = (rows_ + i) << 16 | byte(slab_.exchange[i]) << 8 | byte(slab_.facility[i]);
    if (pick & kKeep) return early_.push_back({row, batch.tick(first + i)});

    const Held held{time, slab_.price[i], slab_.id[i], row};
    const char exchange = canonical(slab_.exchange[i]);
    Candidates& candidates = candidates_[indexes_[i]];
    Held& last = candidates.last[std::max<int>(exchange == kNasdaq, 2 * (exchange == listings_[indexes_[i]]))];
    if (time >= last.time) last = held;
    if (time < candidates.first.time) candidates.first = held;
  }

  void release(SymbolIndex index, const Held& held) {
    if (held.row == 0) return;
    // Before the window, the size of a firm trade has no bearing.
    early_.push_back({held.row,
                      {held.time, held.price, 0, held.id, 0, symbols_[index], 0, static_cast<char>(held.row >> 8),
                       static_cast<char>(held.row), Action::trade, 0}});
  }

  void add(const Tick& tick) { book_.add_checked(*book_.intern(tick.symbol), tick); }

  Book& book_;
  const NamedTrades& named_;
  Session session_;
  Time until_;
  Time latest_ = 0;
  std::int64_t other_day_ = 0;
  std::uint64_t rows_ = 0;

  SymbolTable symbols_;
  Symbol recent_symbol_{};
  SymbolIndex recent_index_ = kNoSymbol;
  std::vector<Candidates> candidates_;
  std::vector<std::uint8_t> sightings_;
  std::vector<std::uint64_t> salts_;
  std::vector<char> listings_;
  ConditionTable conditions_;

  std::vector<std::pair<std::uint64_t, Tick>> early_;  // before the window, by row
  std::deque<Tick> late_;

  Slab slab_;
  SymbolIndex indexes_[kSlab];
  ConditionCode codes_[kSlab];
  std::uint16_t picks_[kSlab];
};

}  // namespace pyocp

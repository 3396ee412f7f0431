// One trading day of the tape: takes ticks and keeps every security's state. view.hpp reads it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../containers/errors.hpp"
#include "../containers/prefetch.hpp"
#include "../containers/stable_vector.hpp"
#include "../containers/symbol_table.hpp"
#include "../market/exchanges.hpp"
#include "../market/session.hpp"
#include "../tick.hpp"
#include "cases.hpp"
#include "changes.hpp"
#include "digest.hpp"
#include "hindsight.hpp"
#include "notices.hpp"
#include "security.hpp"
#include "shortcuts.hpp"
#include "tally.hpp"
#include "tape_clock.hpp"
#include "trade_log.hpp"

namespace pyocp {

struct Stats {
  std::int64_t trades, busts, corrections;
  std::int64_t other_day, duplicates, unmatched_busts, unmatched_corrections, unknown_conditions, zero_prices;
};

class SavedBook;
class Snapshot;

// A call that throws changes nothing. After adding ticks, call catch_up() before a query.
// Not synchronised: callers that share one across threads hold a lock around each call, queries too.
class Book {
 public:
  // With `dedupe`, a tick that repeats another's id, terms and millisecond is only counted.
  explicit Book(const Session& session, bool dedupe = false)
      : session_(session), log_(session.start, *session.letters), dedupe_(dedupe) {
    if (!session.valid()) throw std::invalid_argument("the session's times are out of order or range");
  }

  // A refused tick changes nothing. Another day's tick is only counted.
  [[nodiscard]] Fault add(const Tick& tick);

  // The same for a tick that has passed check(); its symbol is not read.
  void add_checked(SymbolIndex index, const Tick& tick);

  // Starts loading what add_checked() will need for this tick.
  [[gnu::always_inline]] void prefetch(SymbolIndex index, const Tick& tick) const noexcept {
    pyocp::prefetch<Use::write>(first_stream(index) + venue_of(tick.exchange, tick.facility) * StreamTile::kSymbols);
    pyocp::prefetch(&quick_ranges_[index]);
    if (tick.time >= session_.window) pyocp::prefetch<Use::write>(&securities_[index].window);
  }

  void prefetch_sender(SymbolIndex index) const noexcept { pyocp::prefetch(&senders_[index]); }

  // Numbers a symbol if it is new. Returns kNoSymbol for an invalid one.
  SymbolIndex index_of(const Symbol& symbol) {
    const SymbolIndex index = symbols_.find(symbol);
    return index == kNoSymbol ? insert(symbol) : index;
  }

  // Returns null for an invalid symbol. A Security never moves.
  Security* intern(const Symbol& symbol) {
    const SymbolIndex index = index_of(symbol);
    return index == kNoSymbol ? nullptr : &securities_[index];
  }

  // Reference data outranks what a SIP says, and listing.hpp has the rest of the order. All may come late.
  void set_listing(Security& security, char exchange);
  void note_sender(SymbolIndex index, Sender sender) {
    if (std::bit_cast<std::uint16_t>(senders_[index]) != std::bit_cast<std::uint16_t>(sender)) [[unlikely]] {
      note_new_sender(index, sender);
    }
  }
  void note_tapes(SymbolIndex index, TapeSet tapes) {
    if (tapes & ~tapes_[index]) [[unlikely]] {
      relist(securities_[index], tapes_[index], static_cast<TapeSet>(tapes_[index] | tapes));
    }
  }
  void set_default_listing(char exchange);

  // The latest on the tape holds. A prior close, and a word on whether it is an ETP, outlast their message, since not
  // all messages have them.
  void note_reference(SymbolIndex index, const Reference& reference, Stamp stamp) noexcept {
    Security& security = securities_[index];
    const bool etp = security.reference.etp || reference.etp;
    const bool not_etp = !etp && (security.reference.not_etp || reference.not_etp);
    const Price known = security.reference.prior_close;
    if (stamp >= security.described) {
      security.reference = reference;
      security.described = stamp;
    }
    if (security.reference.prior_close == 0) security.reference.prior_close = std::max(known, reference.prior_close);
    security.reference.etp = etp;
    security.reference.not_etp = not_etp;
    changes_.touch(index);
    settle_prior_close(security);
  }
  void note_seen(SymbolIndex index) noexcept { see(touched(index)); }
  void note_dispute(SymbolIndex index) noexcept { touched(index).disputed = true; }
  void add_notice(SymbolIndex index, Topic topic, const Notice& notice);
  void add_breaker(const Notice& notice) {
    notices_.add_breaker(notice);
    changes_.touch_all();
  }
  void add_rename(const Rename& rename) { notices_.add_rename(rename); }

  // From now on, keeps each security's Outliers. A trade pays for that only if it is one.
  void keep_outliers(const Thresholds& thresholds) noexcept;

  // It outranks the SIP's, and 0 takes it back. If it makes outliers of trades that the book has, it reads those.
  void give_prior_close(SymbolIndex index, Price prior_close) noexcept;

  // The tape has reported something at this time, which is not in doubt.
  void note_time(Time time) noexcept { clock_.trust(time); }

  // One line of a SIP has run until this time, with or without anything to report.
  void note_line_time(Time time) noexcept { line_time_ = std::max(line_time_, time); }

  // The whole tape has run until this time, with or without anything to report.
  void advance_to(Time time) noexcept { advanced_ = std::max(advanced_, time); }

  // Drops the symbols numbered from `count` on, of which nothing has been noted.
  void forget_symbols(SymbolIndex count) noexcept {
    symbols_.truncate(count);
    securities_.truncate(count);
  }

  // What sieves saw of the whole tape: its exchanges, a sample of its times, and how many trades they did not pass on.
  void note_sieved(ExchangeSet exchanges, const TradesByMinute& by_minute, std::int64_t dropped) {
    if (!sieved_by_minute_) sieved_by_minute_ = std::make_unique<TradesByMinute>();
    sieved_by_minute_->add(by_minute);
    tally_.exchanges |= exchanges;
    tally_.sieved += dropped;
  }

  // What sieves summed and saw of trades that they did not pass on.
  void note_sieved(SymbolIndex index, const Totals& window, const PriceRange& prices, std::uint32_t firm) noexcept {
    quick_ranges_[index].firm_trades += firm;
    securities_[index].sieved += window;
    securities_[index].extremes.sieved.widen(prices);
  }

  // Allocates and faults in the memory for a day of this size, so that ticks do not wait for it.
  void reserve(std::size_t trades, std::size_t symbols);

  void make_room(std::size_t trades) { log_.make_room(trades); }

  // Works out the busts and corrections that were put off.
  void catch_up();

  // Of the bust or correction that was added last, after catch_up(): whether it has found its trade.
  bool matched(const Tick& tick) const;

  // Whether the book has this tick already: one with its id, its terms and its millisecond. A trade with no id
  // is known by its terms and its exact time.
  bool repeats(SymbolIndex index, const Tick& tick) const;

  SymbolIndex seen_count() const noexcept { return static_cast<SymbolIndex>(in_order_seen_.size()); }
  std::span<const SymbolIndex> in_order_seen() const noexcept { return in_order_seen_; }
  std::int64_t other_day_count() const noexcept { return stats_.other_day; }
  const Session& session() const noexcept { return session_; }
  const TradeLog& log() const noexcept { return log_; }
  // How often Snapshot::restore() has made it anew, which moves trades in the log.
  std::uint32_t renewals() const noexcept { return renewals_; }
  Changes& changes() noexcept { return changes_; }
  // These are only the changes that may start or end a short sale restriction, in a book that keeps its outliers.
  Changes& restriction_changes() noexcept { return restriction_changes_; }
  const Amendments& amendments() const noexcept { return amendments_; }
  std::size_t securities_bytes() const noexcept { return securities_.bytes() + first_tiles_.bytes() + tiles_.bytes(); }
  const Notices& notices() const noexcept { return notices_; }
  const SymbolTable& symbols() const noexcept { return symbols_; }
  const Security& security(SymbolIndex index) const noexcept { return securities_[index]; }
  const Security* find(const Symbol& symbol) const noexcept {
    const SymbolIndex index = symbols_.find(symbol);
    return index == kNoSymbol ? nullptr : &securities_[index];
  }
  std::int64_t amendment_count() const noexcept { return stats_.busts + stats_.corrections; }
  // All that it has been given, including those that it only counted.
  std::int64_t tick_count() const noexcept {
    return log_.size() - 1 + amendment_count() + stats_.other_day + stats_.duplicates;
  }
  char default_listing() const noexcept { return default_listing_; }
  Time latest() const noexcept { return clock_.latest(); }  // 0 before the first tick
  TapeSet tapes(const Security& security) const noexcept { return tapes_[security.index]; }
  Time advanced_to() const noexcept { return advanced_; }

  Price sip_prior_close(const Security& security) const noexcept {
    const Price described = security.reference.prior_close;
    return described != 0 ? described : notices_.prior_close(security.index, security.listing);
  }

  // The book must keep its outliers. The reference lasts until the book next changes.
  const Digest& digest(SymbolIndex index) const noexcept {
    Digest& kept = digests_[index];
    if (!kept.is_fresh) [[unlikely]] {
      kept = Digest::of(securities_[index], sip_prior_close(securities_[index]));
    }
    return kept;
  }

  Notices::Word restriction(const Security& security, Time as_of) const noexcept {
    return as_of == kEndOfTime && thresholds_ ? security.outliers.word
                                              : notices_.restriction(security.index, as_of, session_);
  }

  // How far any part of the tape has run. Hours of silence are ordinary on a thin tape, and after the close.
  Time ran_until() const noexcept {
    const bool silence_is_ordinary = log_.size() <= kBusyTape || clock_.trusted >= session_.closing_time();
    return std::max({clock_.now(log_.size(), silence_is_ordinary), line_time_, advanced_});
  }

  const Tally& tally() const noexcept { return tally_; }
  std::int64_t trade_count() const noexcept { return log_.size() - 1 + tally_.sieved; }
  TradesByMinute trades_by_minute() const noexcept;

  // How many of a security's trades were firm as they were first reported.
  std::uint32_t firm_trades(SymbolIndex index) const noexcept { return quick_ranges_[index].firm_trades; }

  Stats stats() const noexcept {
    Stats stats = stats_;
    stats.trades = log_.size() - 1;
    for (SymbolIndex i = 0; i < securities_.size(); ++i) {
      const Security& security = securities_[i];
      stats.unmatched_busts += security.unmatched.busts;
      stats.unmatched_corrections += security.unmatched.corrections;
      stats.unknown_conditions += security.unknown_conditions[security.feed()];
    }
    return stats;
  }

  // A trade's terms as of a time, or none if it was busted by then.
  std::optional<Terms> terms(Position position, Time as_of) const {
    if (log_.amended(position)) {
      const History& history = amendments_.history(position);
      const auto later = std::ranges::upper_bound(history, as_of, {}, &Revision::since);
      if (later != history.begin()) return later[-1].terms;
    }
    return log_.terms(position);
  }

  const History& history(Position position) const {
    static const History none;
    return log_.amended(position) ? amendments_.history(position) : none;
  }

  // Visits every trade of a security that an amendment may have reached.
  template <class Visit>
  void each_named(const Security& security, Visit visit) const {
    each_venue(security.venues, [&](Venue venue) {
      amendments_.each_case(security.stream_id(venue), [&](const Case& one) {
        for (const auto& [place, id] : one.trades) visit(TradeRef{place, venue});
      });
    });
  }

  // The prices at which trades have been firm, whatever became of them.
  PriceRange firm_range(const Security& security) const noexcept {
    PriceRange range = security.extremes.firm;
    if (const QuickRange quick = quick_ranges_[security.index]; quick.high != 0) range.widen({quick.low, quick.high});
    return range;
  }

  // If this is false, no trade that could set the day's low or high has ever been at or beyond these prices.
  bool may_reach(const Security& security, const PriceRange& edges) const noexcept {
    const Extremes& extremes = security.extremes;
    return firm_range(security).reaches(edges) || extremes.logged.reaches(edges) || extremes.amended.reaches(edges);
  }

  // Whether the trade that first triggered the short sale test is sure to be among the security's EarliestTrades,
  // unless it is a closing print.
  bool lists_first_trigger(const Security& security) const noexcept;

  TradeId id_of_trigger(const Security& security, const TradeRef& trade) const noexcept {
    auto& [position, id] = security.outliers.known_id;
    if (std::exchange(position, trade.place.position) != trade.place.position)
      id = log_.id_of(security.stream(trade.venue), position);
    return id;
  }

  // Visits each price that could have set the day's low, and that one of a trade's revisions took away. It starts at
  // revision number `first`.
  template <class Visit>
  void each_withdrawn(const Security& security, const TradeRef& trade, std::size_t first, Time as_of,
                      Visit visit) const;

  // Visits all of a security's trades, in no certain order.
  template <class Visit>
  void each_trade(const Security& security, Visit visit) const;

  // Visits a stream's trades after `floor` and before `limit`, in no certain order. `visit` may raise `floor`.
  // Returns how many trades it read.
  template <class Visit>
  std::size_t scan(const Security& security, Venue venue, const Place& floor, Place limit, Visit visit) const;

  // The latest firm trade of a stream that lies after `floor` and before `limit`; else `floor`.
  Place firm_before(const Security& security, Venue venue, Place floor, Place limit, Time as_of) const;

  // Null unless one security's past has been searched so much that this is quicker. It lasts until the next call.
  const Hindsight* hindsight(const Security& security, Time as_of) const noexcept;

 private:
  friend class BatchWriter;
  friend class SavedBook;
  friend class Snapshot;

  static constexpr std::size_t kFirstTiles = 7;
  static constexpr Position kBusyTape = 100;    // A tape with fewer trades than this is a thin one.
  static constexpr Time kStraggling = kSecond;  // A trade that lags by less than this is never a straggler.

  struct DueCase {
    Security* security;
    Venue venue;
    TradeId id;
  };

  // Of the security whose past was last asked about, since it last changed.
  struct Past {
    static constexpr std::size_t kStepsToMake = 16;  // for each trade
    SymbolIndex index = kNoSymbol;
    std::size_t state = 0, steps = 0;
    std::unique_ptr<Hindsight> hindsight;
  };

  // The same as its Security's `streams`, without the cache miss.
  Stream* first_stream(SymbolIndex index) const noexcept {
    return tile_streams_[index / StreamTile::kSymbols] + index % StreamTile::kSymbols;
  }

  // Call it once the tick is in the log, if it is a trade.
  void note_tick_time(Time time) noexcept {
    if (!clock_.step(time)) clock_.leap(time, log_.size());
  }

  Security& touched(SymbolIndex index) noexcept {
    changes_.touch(index);
    outdate_digest(securities_[index]);
    return securities_[index];
  }
  // Whatever changes a Security calls this, but for an ordinary trade on the quick path.
  void outdate_digest(const Security& security) noexcept { digests_[security.index].is_fresh = false; }
  void see(Security& security) noexcept {
    if (!std::exchange(security.seen, true)) in_order_seen_.push_back(security.index);  // insert() made room.
  }

  // adding.hpp
  SymbolIndex insert(const Symbol& symbol);
  void set_aside(Time time, Action action, Conditions conditions) noexcept;
  void add_trade(Security& security, Venue venue, Time time, const Terms& terms, TradeId id);
  void note_report(Security& security, Time time, const std::optional<Terms>& terms) noexcept;
  void note_close_report(Time time, const Meaning& meaning) noexcept;
  void watch(Security& security, Venue venue);

  // amending.hpp
  Amendment amendment_of(const Tick& tick) const noexcept;
  void amend(Security& security, Venue venue, const Tick& tick);
  void settle_or_defer(Security& security, Venue venue, Case& changed) noexcept;
  void settle(Security& security, Venue venue, Case& changed);
  void revise(Security& security, const TradeRef& trade, std::size_t kept, std::span<const Revision> rest);

  // counting.hpp
  void count(Security& security, const TradeRef& trade, const Terms& terms, const Role& role);
  void recount(Security& security, const TradeRef& trade);
  void enlist(Security& security, const TradeRef& trade, std::span<const Revision> revisions);

  // duplicates.hpp
  bool has_trade(const Security& security, Venue venue, const Report& wanted) const;
  bool has_trade_at(const Security& security, Venue venue, Time time, const Report& wanted) const;

  // repeating.hpp
  bool repeats_in_window(const Security& security, Venue venue, Time time, const Terms& terms, TradeId id) const;
  bool has_twins(const Case& one) const noexcept;

  // listing.hpp
  template <class T>
  [[gnu::noinline]] void relist(Security& security, T& source, T value);
  void note_new_sender(SymbolIndex index, Sender sender);
  void note_listing_sign(Security& security, char exchange, const Terms& terms, const Meaning& meaning);
  std::pair<char, ListedBy> choose_listing(const Security& security) const noexcept;
  void settle_listing(Security& security);
  void recount_all(Security& security);

  // outlying.hpp
  void settle_word(Security& security, Notices::Word word) noexcept;
  void settle_prior_close(Security& security) noexcept;
  void recount_outliers(Security& security) noexcept;
  void note_new_price(SymbolIndex index, const TradeRef& trade, Price price) noexcept;
  void note_quick_outlier(Security& security, const TradeRef& trade, Price price) noexcept;
  void count_outlier(Security& security, const TradeRef& trade, const std::optional<Terms>& held,
                     std::int32_t step) noexcept;
  void count_outlying_price(Security& security, const TradeRef& trade, Price price, std::int32_t step) noexcept;
  void count_withdrawn(Security& security, const TradeRef& trade, std::size_t first, std::int32_t step) noexcept;
  void refill_earliest(Security& security) noexcept;

  // searching.hpp
  bool is_firm(const Security& security, const TradeRef& trade, Time as_of) const;
  std::vector<Hindsight::Event> events(const Security& security) const;

  Session session_;
  TapeClock clock_;
  SymbolTable symbols_;
  StableVector<Security> securities_;
  StableVector<StreamTile, 0> first_tiles_;  // so that a small book is small
  StableVector<StreamTile, 7> tiles_;        // the rest, on huge pages
  std::vector<Stream*> tile_streams_;        // few enough to stay in cache
  std::vector<Sender> senders_;              // by a SIP's messages, each of which is checked against it
  std::vector<TapeSet> tapes_;               // by the ticks, likewise
  std::vector<QuickRange> quick_ranges_;     // of the firm trades on the quick path
  std::vector<QuickEdges> quick_edges_;
  mutable std::vector<Digest> digests_;
  Changes changes_, restriction_changes_;
  TradeLog log_;
  Amendments amendments_;
  std::vector<DueCase> due_;
  Stats stats_{};
  std::vector<SymbolIndex> in_order_seen_;
  std::optional<Thresholds> thresholds_;
  Time advanced_ = 0, line_time_ = 0;
  Tally tally_;
  std::unique_ptr<TradesByMinute> sieved_by_minute_;
  char default_listing_ = 0;
  bool dedupe_;
  std::uint32_t renewals_ = 0;
  Notices notices_;
  mutable Shortcuts<SortedList<Place>, 256> by_time_;
  mutable Shortcuts<std::set<Place>, 256> firm_;  // by the terms in force
  mutable Shortcuts<std::set<Report>, 4> reports_;
  mutable Past past_;
};

}  // namespace pyocp

// The members that are only declared above, a file for each job.
#include "adding.hpp"
#include "amending.hpp"
#include "counting.hpp"
#include "duplicates.hpp"
#include "listing.hpp"
#include "outlying.hpp"
#include "repeating.hpp"
#include "searching.hpp"

// One trading day of the tape: takes ticks and keeps every security's state. view.hpp reads it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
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
#include "security.hpp"
#include "trade_log.hpp"

namespace pyocp {

struct Stats {
  std::int64_t trades, busts, corrections;
  std::int64_t other_day, duplicates, unmatched_busts, unmatched_corrections, unknown_conditions, zero_prices;
};

class Snapshot;

// A call that throws changes nothing, unless what it throws is Unsettled.
// Not synchronised: callers that share one across threads hold a lock around each call.
class Book {
 public:
  // With `dedupe`, a tick that repeats another's id, terms and millisecond is only counted.
  explicit Book(const Session& session, bool dedupe = false) : session_(session), log_(session.start), dedupe_(dedupe) {
    if (!session.valid()) throw std::invalid_argument("the session's times are out of order or range");
  }

  // A refused tick changes nothing. Another day's tick is only counted.
  [[nodiscard]] Fault add(const Tick& tick) {
    if (const Fault fault = check(tick); fault != Fault::none) return fault;
    const SymbolIndex index = index_of(tick.symbol);
    if (index == kNoSymbol) return Fault::symbol;
    add_checked(index, tick);
    return Fault::none;
  }

  // The same for a tick that has passed check(); its symbol is not read.
  void add_checked(SymbolIndex index, const Tick& tick) {
    if (!session_.holds(tick.time)) [[unlikely]] {
      ++stats_.other_day;
      return;
    }
    const Venue venue = venue_of(tick.exchange, tick.facility);
    if (tick.tape == 'C') note_tape_c(securities_[index]);
    if (tick.action != Action::trade) return amend(securities_[index], venue, tick);
    Stream& stream = first_stream(index)[venue * StreamTile::kSymbols];
    const ConditionCode code = log_.conditions().code(tick.conditions);
    if (code.unusual() || !TradeLog::fits(stream, tick.time, tick.price, tick.size, tick.id)) [[unlikely]] {
      return add_trade(securities_[index], venue, tick.time, {tick.price, tick.size, tick.conditions}, tick.id);
    }
    TradeLog::Record& slot = *log_.spare().first;
    if (TradeLog::needs_mark(stream)) log_.mark(stream);
    const bool firm = int{code.always()} & session_.regular(tick.time);  // no branch to mispredict
    TradeLog::write(slot, log_.size(), stream, session_.start, tick.time, tick.price, tick.size, tick.id, code, firm);
    log_.commit(1);
    if (tick.price < quick_lows_[index] && firm) quick_lows_[index] = static_cast<std::uint32_t>(tick.price);
    if (tick.time >= session_.window) securities_[index].window.add(tick.price, tick.size & -Size{firm});
    note_time(tick.time);
  }

  // Starts loading what add_checked() will need for this tick.
  [[gnu::always_inline]] void prefetch(SymbolIndex index, const Tick& tick) const noexcept {
    pyocp::prefetch<Use::write>(first_stream(index) + venue_of(tick.exchange, tick.facility) * StreamTile::kSymbols);
    pyocp::prefetch(&quick_lows_[index]);
    if (tick.time >= session_.window) pyocp::prefetch<Use::write>(&securities_[index].window);
  }

  void prefetch_listing(SymbolIndex index) const noexcept { pyocp::prefetch(&feed_listings_[index]); }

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

  // Reference data outranks what a SIP says, then comes tape C in the ticks, then the default. All may come late.
  void set_listing(Security& security, char exchange) { relist(security, security.declared, canonical(exchange)); }
  void note_listing(SymbolIndex index, char exchange) {
    if (feed_listings_[index] == exchange) [[likely]] {
      return;
    }
    if (valid_exchange(exchange) && exchange != kFinra) relist(securities_[index], feed_listings_[index], exchange);
  }
  void note_tape_c(Security& security) {
    if (!security.on_tape_c) relist(security, security.on_tape_c, true);
  }
  void set_default_listing(char exchange) {
    default_listing_ = canonical(exchange);
    for (SymbolIndex i = 0; i < securities_.size(); ++i) settle_listing(securities_[i]);
  }

  // UTDF has two such messages, of which only one has the flag for an exchange-traded product.
  void note_reference(SymbolIndex index, Reference reference) noexcept {
    reference.etp |= securities_[index].reference.etp;
    securities_[index].reference = reference;
    securities_[index].seen = true;
  }
  void note_dispute(SymbolIndex index) noexcept { securities_[index].disputed = true; }

  // The tape has run at least until this time.
  void note_time(Time time) noexcept { latest_ = std::max(latest_, time); }

  // These reported trades that a sieve did not pass on.
  void note_exchanges(ExchangeSet exchanges) noexcept { sieved_exchanges_ |= exchanges; }

  // Allocates and faults in the memory for a day of this size, so that ticks do not wait for it.
  void reserve(std::size_t trades, std::size_t symbols) {
    symbols = std::min<std::size_t>(symbols, kMaxSymbols);
    symbols_.reserve(symbols);
    tile_streams_.reserve(symbols / StreamTile::kSymbols + 1);
    feed_listings_.reserve(symbols + 1);
    quick_lows_.reserve(symbols + 1);
    securities_.prefault(symbols);
    tiles_.prefault(symbols / StreamTile::kSymbols + 1);
    log_.reserve(trades);
  }

  void make_room(std::size_t trades) { log_.make_room(trades); }

  // Finishes what an Unsettled exception broke off, if one did.
  void catch_up() {
    if (!unsettled_) [[likely]] {
      return;
    }
    settle(*unsettled_->security, unsettled_->venue, *unsettled_->changed);
    unsettled_.reset();
  }

  // Whether the book has this tick already: one with its id, its terms and its millisecond.
  bool repeats(SymbolIndex index, const Tick& tick) const {
    if (!can_repeat(tick.id)) return false;
    const Venue venue = venue_of(tick.exchange, tick.facility);
    const StreamId stream_id = index * kVenues + venue;
    if (tick.action != Action::trade) return has_amendment(stream_id, amendment_of(tick));
    const Stream& stream = first_stream(index)[venue * StreamTile::kSymbols];
    return has_trade(stream, stream_id, tick.time, {tick.price, tick.size, tick.conditions}, tick.id);
  }

  const Session& session() const noexcept { return session_; }
  const TradeLog& log() const noexcept { return log_; }
  const SymbolTable& symbols() const noexcept { return symbols_; }
  const Security& security(SymbolIndex index) const noexcept { return securities_[index]; }
  const Security* find(const Symbol& symbol) const noexcept {
    const SymbolIndex index = symbols_.find(symbol);
    return index == kNoSymbol ? nullptr : &securities_[index];
  }
  char default_listing() const noexcept { return default_listing_; }
  Time latest() const noexcept { return latest_; }  // 0 before the first tick

  // The one exchange that reported every trade; 0 if there were several, or none.
  char sole_exchange() const noexcept {
    VenueSet venues = 0;
    for (SymbolIndex i = 0; i < securities_.size(); ++i) venues |= securities_[i].venues;
    ExchangeSet exchanges = sieved_exchanges_;
    each_venue(venues, [&](Venue venue) { exchanges |= exchange_bit(exchange_of(venue)); });
    return std::has_single_bit(exchanges) ? static_cast<char>('A' + std::countr_zero(exchanges)) : 0;
  }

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
      for (auto it = history.rbegin(); it != history.rend(); ++it) {
        if (it->since <= as_of) return it->terms;
      }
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

  // The lowest price at which a trade has been firm, whatever became of it; kPriceLimit if none.
  Price firm_low(const Security& security) const noexcept {
    const std::uint32_t quick = quick_lows_[security.index];
    return quick == kNoLow ? security.lows.firm() : std::min<Price>(security.lows.firm(), quick);
  }

  // The latest firm trade of a stream that lies after `floor` and before `limit`; else `floor`.
  Place firm_before(const Security& security, Venue venue, Place floor, Place limit, Time as_of) const {
    Time earliest = std::max(floor.time, session_.open);
    const Time latest = std::min({limit.time, as_of, session_.cutoff});
    log_.scan(security.stream(venue), security.lateness, earliest, latest, [&](Place place) {
      if (place <= floor || place >= limit) return;
      const auto held = terms(place.position, as_of);
      if (!held || !security.role(session_, place.time, venue, *held).firm()) return;
      floor = place;
      earliest = place.time;
    });
    return floor;
  }

 private:
  friend class BatchWriter;
  friend class Snapshot;

  static constexpr std::uint32_t kNoLow = ~std::uint32_t{0};

  struct UnsettledCase {
    Security* security;
    Venue venue;
    Case* changed;
  };

  // The same as its Security's `streams`, without the cache miss.
  Stream* first_stream(SymbolIndex index) const noexcept {
    return tile_streams_[index / StreamTile::kSymbols] + index % StreamTile::kSymbols;
  }

  [[gnu::noinline]] SymbolIndex insert(const Symbol& symbol) {
    securities_.make_room(1);
    feed_listings_.resize(symbols_.size() + 1);
    quick_lows_.resize(symbols_.size() + 1, kNoLow);
    const auto tile = static_cast<std::uint32_t>(symbols_.size() / StreamTile::kSymbols);
    if (tile == tiles_.size()) tiles_.emplace_back();
    tile_streams_.resize(tile + 1, tiles_[tile].streams);
    const SymbolIndex index = symbols_.intern(symbol);
    if (index == kNoSymbol) return index;
    Security& security = securities_[securities_.emplace_back(index, tiles_[tile])];
    security.listing = default_listing_;
    return index;
  }

  [[gnu::noinline]] void add_trade(Security& security, Venue venue, Time time, const Terms& terms, TradeId id) {
    pyocp::prefetch<Use::write>(&security, sizeof security);
    Stream& stream = security.stream(venue);
    const StreamId stream_id = security.stream_id(venue);
    if (dedupe_ && can_repeat(id) && has_trade(stream, stream_id, time, terms, id)) return void(++stats_.duplicates);
    const bool watched = stream.latest & Stream::kWatched;
    Case* const named =
        security.amended && (watched || id <= stream.top_id) ? amendments_.find(stream_id, id) : nullptr;
    if (named != nullptr) {
      catch_up();
      pyocp::make_room(named->trades, 1);
    }
    const Role role = security.role(session_, time, venue, terms);
    each_list(security, role, [](TradeList& list) { list.make_room(); });
    const Time lag = stream.latest_time() - time;
    const Place place{time, log_.append(stream, stream_id, time, terms, id)};
    security.lateness = std::max(security.lateness, lag);
    security.venues |= VenueSet{1} << venue;
    note_report(security, time, terms);
    security.lows.note_logged(terms.price);
    count(security, {place, venue}, terms, role);

    if (watched) watch(security, venue);
    if (named == nullptr) return;
    named->trades.emplace_back(place, id);
    if (named->open_to(time, id)) settle_or_defer(security, venue, *named);
  }

  Amendment amendment_of(const Tick& tick) const noexcept {
    const auto number = static_cast<std::uint64_t>(stats_.busts + stats_.corrections);
    if (tick.action == Action::bust) return {tick.time, log_.size(), number, tick.id, 0, std::nullopt};
    return {tick.time, log_.size(), number, tick.id, tick.new_id, Terms{tick.price, tick.size, tick.conditions}};
  }

  [[gnu::noinline]] void amend(Security& security, Venue venue, const Tick& tick) {
    Stream& stream = security.stream(venue);
    const StreamId stream_id = security.stream_id(venue);
    const Amendment amendment = amendment_of(tick);
    if (dedupe_ && repeats(security.index, tick)) return void(++stats_.duplicates);
    catch_up();
    // Even if filing fails, it may have opened a case that later trades must join.
    security.amended = true;
    stream.watch(true);
    Case& filed = amendments_.file(stream_id, amendment, [&](TradeId id, auto visit) {
      log_.find(stream, stream_id, id, [&](Position position) { visit(log_.place(position)); });
    });
    ++(amendment.terms ? stats_.corrections : stats_.busts);
    note_report(security, tick.time, amendment.terms);
    watch(security, venue);
    settle_or_defer(security, venue, filed);
  }

  // Some vendors' streams cut times to the millisecond, and none keeps the blanks among conditions.
  static bool same_report(Time time, const Terms& terms, Time other_time, const Terms& other) noexcept {
    return time / 1'000'000 == other_time / 1'000'000 && terms.price == other.price && terms.size == other.size &&
           meaning_of(terms.conditions) == meaning_of(other.conditions);
  }

  bool has_trade(const Stream& stream, StreamId stream_id, Time time, const Terms& terms, TradeId id) const {
    bool found = false;
    log_.find(stream, stream_id, id,
              [&](Position at) { found |= same_report(time, terms, log_.place(at).time, log_.terms(at)); });
    return found;
  }

  bool has_amendment(StreamId stream_id, const Amendment& wanted) const {
    const Case* named = amendments_.find(stream_id, wanted.id);
    return named != nullptr && std::ranges::any_of(named->amendments, [&](const Amendment& filed) {
             return filed.id == wanted.id && filed.new_id == wanted.new_id &&
                    filed.terms.has_value() == wanted.terms.has_value() &&
                    same_report(filed.time, filed.terms.value_or(Terms{}), wanted.time, wanted.terms.value_or(Terms{}));
           });
  }

  void note_report(Security& security, Time time, const std::optional<Terms>& terms) noexcept {
    security.seen = true;
    note_time(time);
    if (!terms) return;
    stats_.zero_prices += terms->price == 0;
    const Meaning meaning = meaning_of(terms->conditions);
    for (const Feed feed : {kCts, kUtdf}) security.unknown_conditions[feed] += meaning.effect[feed] == Effect::unknown;
    const auto capped = [&](Feed feed) { return std::min(meaning.effect[feed], Effect::never); };
    security.listing_matters |= capped(kCts) != capped(kUtdf);
  }

  // Keeps a stream off the quick path until its first trade, and while an amendment may await one.
  void watch(Security& security, Venue venue) {
    Stream& stream = security.stream(venue);
    stream.watch(stream.head == 0 ||
                 (security.amended && amendments_.names_above(security.stream_id(venue), stream.top_id)));
  }

  void settle_or_defer(Security& security, Venue venue, Case& changed) {
    unsettled_ = UnsettledCase{&security, venue, &changed};
    try {
      catch_up();
    } catch (const std::bad_alloc&) {
      throw Unsettled();
    }
  }

  // Doing it again does no harm.
  void settle(Security& security, Venue venue, Case& changed) {
    const Unmatched before = changed.unmatched;
    std::vector<History> histories = changed.replay();
    security.unmatched.busts += changed.unmatched.busts - before.busts;
    security.unmatched.corrections += changed.unmatched.corrections - before.corrections;
    for (std::size_t i = 0; i < histories.size(); ++i) {
      const TradeRef trade{changed.trades[i].first, venue};
      if (histories[i] != history(trade.place.position)) revise(security, trade, std::move(histories[i]));
    }
  }

  void revise(Security& security, const TradeRef& trade, History history) {
    const auto [time, position] = trade.place;
    const std::optional<Terms> old = terms(position, kEndOfTime);
    enlist(security, trade, history);
    security.lows.note_amended(log_.terms(position).price);
    for (const Revision& revision : history) security.lows.note_amended(revision.terms.value_or(Terms{}).price);
    amendments_.set_history(position, std::move(history));
    log_.flag_amended(position);
    if (old && security.role(session_, time, trade.venue, *old).firm()) {
      security.lows.note_lost(old->price);
      if (time >= session_.window) security.window.remove(old->price, old->size);
    }
    Stream& stream = security.stream(trade.venue);
    if (stream.last_sale == position) {
      stream.last_sale = firm_before(security, trade.venue, {}, trade.place, kEndOfTime).position;
    }
    recount(security, trade);
  }

  // Enters the terms in force in the security's sums and lists. It cannot throw if the lists have the trade, or room.
  void count(Security& security, const TradeRef& trade, const Terms& terms, const Role& role) {
    each_list(security, role, [&](TradeList& list) { list.insert(trade); });
    if (!role.firm()) return;
    security.lows.note_firm(terms.price);
    if (trade.place.time >= session_.window) security.window.add(terms.price, terms.size);
    Stream& stream = security.stream(trade.venue);
    const bool newest = trade.place.position == stream.head && trade.place.time == stream.latest_time();
    if (newest || stream.last_sale == 0 || log_.place(stream.last_sale) < trade.place) {
      stream.last_sale = trade.place.position;
    }
  }

  void recount(Security& security, const TradeRef& trade) {
    if (const auto held = terms(trade.place.position, kEndOfTime)) {
      count(security, trade, *held, security.role(session_, trade.place.time, trade.venue, *held));
    }
  }

  // Lists a logged trade by all the terms that it has had, for views as of earlier times.
  void enlist(Security& security, const TradeRef& trade, const History& history) {
    const auto by = [&](const Terms& terms) {
      each_list(security, security.role(session_, trade.place.time, trade.venue, terms),
                [&](TradeList& list) { list.insert(trade); });
    };
    by(log_.terms(trade.place.position));
    for (const Revision& revision : history) {
      if (revision.terms) by(*revision.terms);
    }
  }

  template <class Visit>
  static void each_list(Security& security, const Role& role, Visit visit) {
    if (role.meaning.about_close()) visit(security.close_reports);
    if (role.effect == Effect::if_first) visit(security.if_first);
    if (role.effect == Effect::sold_last) visit(security.sold_last);
  }

  template <class T>
  [[gnu::noinline]] void relist(Security& security, T& source, T value) {
    const T before = std::exchange(source, value);
    try {
      settle_listing(security);
    } catch (const std::bad_alloc&) {
      source = before;
      throw;
    }
  }

  void settle_listing(Security& security) {
    const char told = security.declared ? security.declared : canonical(feed_listings_[security.index]);
    const char listing = told ? told : security.on_tape_c ? kNasdaq : default_listing_;
    const char before = std::exchange(security.listing, listing);
    if (listing == before || !security.listing_matters) return;
    const auto each_trade = [&](auto visit) {
      each_venue(security.venues, [&](Venue venue) {
        log_.scan(security.stream(venue), security.lateness, session_.start, session_.end,
                  [&](Place place) { visit(TradeRef{place, venue}); });
      });
    };
    try {
      each_trade([&](const TradeRef& trade) { enlist(security, trade, history(trade.place.position)); });
    } catch (const std::bad_alloc&) {
      security.listing = before;
      throw;
    }
    security.window = {};
    security.lows.forget_firm();
    quick_lows_[security.index] = kNoLow;
    each_venue(security.venues, [&](Venue venue) { security.stream(venue).last_sale = 0; });
    each_trade([&](const TradeRef& trade) { recount(security, trade); });
  }

  Session session_;
  Time latest_ = 0;
  SymbolTable symbols_;
  StableVector<Security> securities_;
  StableVector<StreamTile, 7> tiles_;      // on huge pages from the first
  std::vector<Stream*> tile_streams_;      // few enough to stay in cache
  std::vector<char> feed_listings_;        // by a SIP's messages, each of which is checked against it
  std::vector<std::uint32_t> quick_lows_;  // of the firm trades on the quick path, whose prices fit
  TradeLog log_;
  Amendments amendments_;
  std::optional<UnsettledCase> unsettled_;
  Stats stats_{};
  ExchangeSet sieved_exchanges_ = 0;
  char default_listing_ = 0;
  bool dedupe_;
};

}  // namespace pyocp

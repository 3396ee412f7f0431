// One trading day of the tape: takes ticks and keeps every security's state. view.hpp reads it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <vector>

#include "amendments.hpp"
#include "prefetch.hpp"
#include "security.hpp"
#include "session.hpp"
#include "stable_vector.hpp"
#include "symbol_table.hpp"
#include "tick.hpp"
#include "trade_log.hpp"
#include "venue.hpp"

namespace pyocp {

struct Stats {
  std::int64_t trades, busts, corrections;
  std::int64_t other_day, duplicates, unmatched_busts, unmatched_corrections, unknown_conditions, zero_prices;
};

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
    Stream& stream = first_streams_[index][venue * StreamTile::kSymbols];
    const ConditionCode code = log_.conditions().code(tick.conditions);
    if (code.unusual() || !TradeLog::fits(stream, tick.time, tick.price, tick.size, tick.id)) [[unlikely]] {
      return add_trade(securities_[index], venue, tick.time, {tick.price, tick.size, tick.conditions}, tick.id);
    }
    TradeLog::Record& slot = *log_.spare().first;
    if (TradeLog::needs_mark(stream)) log_.mark(stream);
    const bool firm = code.always() & session_.regular(tick.time);
    TradeLog::write(slot, log_.size(), stream, session_.start, tick.time, tick.price, tick.size, tick.id, code, firm);
    log_.commit(1);
    if (tick.time >= session_.window) securities_[index].window.add(tick.price, tick.size & -Size{firm});
    note_time(tick.time);
  }

  // Starts loading what add_checked() will need for this tick.
  void prefetch(SymbolIndex index, const Tick& tick) const noexcept {
    pyocp::prefetch<Use::write>(first_streams_[index] + venue_of(tick.exchange, tick.facility) * StreamTile::kSymbols);
    if (tick.time >= session_.window) pyocp::prefetch<Use::write>(&securities_[index].window);
  }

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

  // Reference data outranks tape C in the ticks, which outranks the default. All may come late.
  void set_listing(Security& security, char exchange) {
    security.declared = canonical(exchange);
    settle_listing(security);
  }
  void set_default_listing(char exchange) {
    default_listing_ = canonical(exchange);
    for (SymbolIndex i = 0; i < securities_.size(); ++i) settle_listing(securities_[i]);
  }
  void note_tape_c(Security& security) {
    if (security.on_tape_c) return;
    security.on_tape_c = true;
    settle_listing(security);
  }

  // The tape has run at least until this time.
  void note_time(Time time) noexcept { latest_ = std::max(latest_, time); }

  // These reported trades that a sieve did not pass on.
  void note_exchanges(ExchangeSet exchanges) noexcept { sieved_exchanges_ |= exchanges; }

  // Allocates and faults in the memory for a day of this size, so that ticks do not wait for it.
  void reserve(std::size_t trades, std::size_t symbols) {
    symbols = std::min<std::size_t>(symbols, kMaxSymbols);
    symbols_.reserve(symbols);
    first_streams_.reserve(symbols + 1);
    securities_.prefault(symbols);
    tiles_.prefault(symbols / StreamTile::kSymbols + 1);
    log_.reserve(trades);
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

  [[gnu::noinline]] SymbolIndex insert(const Symbol& symbol) {
    securities_.make_room(1);
    first_streams_.resize(symbols_.size() + 1);
    const auto tile = static_cast<std::uint32_t>(symbols_.size() / StreamTile::kSymbols);
    if (tile == tiles_.size()) tiles_.emplace_back();
    const SymbolIndex index = symbols_.intern(symbol);
    if (index == kNoSymbol) return index;
    Security& security = securities_[securities_.emplace_back(index, tiles_[tile])];
    security.listing = default_listing_;
    first_streams_[index] = security.streams;
    return index;
  }

  [[gnu::noinline]] void add_trade(Security& security, Venue venue, Time time, const Terms& terms, TradeId id) {
    Stream& stream = security.stream(venue);
    const StreamId stream_id = security.stream_id(venue);
    if (dedupe_ && id != 0 && has_trade(stream, stream_id, time, terms, id)) return void(++stats_.duplicates);
    const bool watched = stream.latest & Stream::kWatched;
    const bool maybe_named = security.amended && (watched || id <= stream.top_id);
    const Time lag = stream.latest_time() - time;
    const Place place{time, log_.append(stream, stream_id, time, terms, id)};
    security.lateness = std::max(security.lateness, lag);
    security.venues |= VenueSet{1} << venue;
    note_report(security, time, terms);
    count(security, {place, venue}, terms);

    if (watched) watch(security, venue);
    if (Case* named = maybe_named ? amendments_.find(stream_id, id) : nullptr) {
      named->trades.emplace_back(place, id);
      if (named->open_to(time)) settle(security, venue, *named);
    }
  }

  [[gnu::noinline]] void amend(Security& security, Venue venue, const Tick& tick) {
    const Stream& stream = security.stream(venue);
    const StreamId stream_id = security.stream_id(venue);
    const auto number = static_cast<std::uint64_t>(stats_.busts + stats_.corrections);
    Amendment amendment{tick.time, log_.size(), number, tick.id, 0, std::nullopt};
    if (tick.action == Action::correct) {
      amendment.new_id = tick.new_id;
      amendment.terms = {tick.price, tick.size, tick.conditions};
    }
    if (dedupe_ && has_amendment(stream_id, amendment)) return void(++stats_.duplicates);
    Case& filed = amendments_.file(stream_id, amendment, [&](TradeId id, auto visit) {
      log_.find(stream, stream_id, id, [&](Position position) { visit(log_.place(position)); });
    });
    ++(amendment.terms ? stats_.corrections : stats_.busts);
    security.amended = true;
    note_report(security, tick.time, amendment.terms);
    watch(security, venue);
    settle(security, venue, filed);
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

  void settle(Security& security, Venue venue, Case& changed) {
    const Unmatched before = changed.unmatched;
    std::vector<History> histories = changed.replay();
    security.unmatched.busts += changed.unmatched.busts - before.busts;
    security.unmatched.corrections += changed.unmatched.corrections - before.corrections;
    for (std::size_t i = 0; i < histories.size(); ++i) {
      const TradeRef trade{changed.trades[i].first, venue};
      if (!histories[i].empty() || log_.amended(trade.place.position)) revise(security, trade, std::move(histories[i]));
    }
  }

  void revise(Security& security, const TradeRef& trade, History history) {
    const auto [time, position] = trade.place;
    const std::optional<Terms> old = terms(position, kEndOfTime);
    amendments_.set_history(position, std::move(history));
    log_.flag_amended(position);
    if (old && time >= session_.window && security.role(session_, time, trade.venue, *old).firm()) {
      security.window.remove(old->price, old->size);
    }
    Stream& stream = security.stream(trade.venue);
    if (stream.last_sale == position) {
      stream.last_sale = firm_before(security, trade.venue, {}, trade.place, kEndOfTime).position;
    }
    recount(security, trade);
  }

  // Enters the terms in force in the security's sums and lists.
  void count(Security& security, const TradeRef& trade, const Terms& terms) {
    const Role role = enlist(security, trade, terms);
    if (!role.firm()) return;
    if (trade.place.time >= session_.window) security.window.add(terms.price, terms.size);
    Stream& stream = security.stream(trade.venue);
    const bool newest = trade.place.position == stream.head && trade.place.time == stream.latest_time();
    if (newest || stream.last_sale == 0 || log_.place(stream.last_sale) < trade.place) {
      stream.last_sale = trade.place.position;
    }
  }

  // The same for a logged trade, whose earlier terms are listed too, for views as of earlier times.
  void recount(Security& security, const TradeRef& trade) {
    const Position position = trade.place.position;
    if (log_.amended(position)) {
      enlist(security, trade, log_.terms(position));
      for (const Revision& revision : amendments_.history(position)) {
        if (revision.terms) enlist(security, trade, *revision.terms);
      }
    }
    if (const auto held = terms(position, kEndOfTime)) count(security, trade, *held);
  }

  Role enlist(Security& security, const TradeRef& trade, const Terms& terms) {
    const Role role = security.role(session_, trade.place.time, trade.venue, terms);
    if (role.meaning.about_close()) security.close_reports.insert(trade);
    if (role.effect == Effect::if_first) security.if_first.insert(trade);
    if (role.effect == Effect::sold_last) security.sold_last.insert(trade);
    return role;
  }

  void settle_listing(Security& security) {
    const char listing = security.declared ? security.declared : security.on_tape_c ? kNasdaq : default_listing_;
    if (listing == security.listing) return;
    security.listing = listing;
    if (!security.listing_matters) return;
    security.window = {};
    each_venue(security.venues, [&](Venue venue) {
      security.stream(venue).last_sale = 0;
      log_.scan(security.stream(venue), security.lateness, session_.start, session_.end,
                [&](Place place) { recount(security, {place, venue}); });
    });
  }

  Session session_;
  Time latest_ = 0;
  SymbolTable symbols_;
  StableVector<Security> securities_;
  StableVector<StreamTile, 0> tiles_;
  std::vector<Stream*> first_streams_;  // each Security's, without the cache miss
  TradeLog log_;
  Amendments amendments_;
  Stats stats_{};
  ExchangeSet sieved_exchanges_ = 0;
  char default_listing_ = 0;
  bool dedupe_;
};

}  // namespace pyocp

// How a Book takes a tick: nearly every trade by the quick path in add_checked(), and the rest by add_trade().
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <optional>

#include "book.hpp"

namespace pyocp {

inline Fault Book::add(const Tick& tick) {
  if (const Fault fault = check(tick); fault != Fault::none) return fault;
  const SymbolIndex index = index_of(tick.symbol);
  if (index == kNoSymbol) return Fault::symbol;
  add_checked(index, tick);
  return Fault::none;
}

inline void Book::add_checked(SymbolIndex index, const Tick& tick) {
  if (!session_.holds(tick.time)) [[unlikely]] {
    return set_aside(tick.time, tick.action, tick.conditions);
  }
  changes_.touch(index);
  const Venue venue = venue_of(tick.exchange, tick.facility);
  if (tick.tape != 0) note_tapes(index, tape_bit(tick.tape));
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
  quick_ranges_[index].firm_trades += firm;
  if (quick_ranges_[index].lacks(tick.price) && firm)
    note_new_price(index, {{tick.time, stream.head}, venue}, tick.price);
  if (tick.time >= session_.window) securities_[index].window.add(tick.price, tick.size & -Size{firm});
  note_tick_time(tick.time);
}

// If times in UTC are read as Eastern, a winter day's closing prints fall after its end, and before the next open.
[[gnu::noinline]] inline void Book::set_aside(Time time, Action action, Conditions conditions) noexcept {
  ++stats_.other_day;
  const bool in_evening = time >= session_.end && time - session_.end < session_.open - session_.start;
  tally_.evening_prints += in_evening && action == Action::trade && meaning_of(conditions).closing_print;
}

inline void Book::reserve(std::size_t trades, std::size_t symbols) {
  symbols = std::min<std::size_t>(symbols, kMaxSymbols);
  symbols_.reserve(symbols);
  tile_streams_.reserve(symbols / StreamTile::kSymbols + 1);
  senders_.reserve(symbols + 1);
  tapes_.reserve(symbols + 1);
  quick_ranges_.reserve(symbols + 1);
  quick_edges_.reserve(symbols + 1);
  digests_.reserve(symbols + 1);
  in_order_seen_.reserve(symbols + 1);
  changes_.resize(symbols);
  restriction_changes_.resize(symbols);
  securities_.prefault(symbols);
  tiles_.prefault(symbols / StreamTile::kSymbols + 1);
  log_.reserve(trades);
}

[[gnu::noinline]] inline SymbolIndex Book::insert(const Symbol& symbol) {
  securities_.make_room(1);
  senders_.resize(symbols_.size() + 1);
  tapes_.resize(symbols_.size() + 1);
  quick_ranges_.resize(symbols_.size() + 1);
  quick_edges_.resize(symbols_.size() + 1);
  digests_.resize(symbols_.size() + 1);
  pyocp::make_room(in_order_seen_, symbols_.size() + 1 - in_order_seen_.size());
  changes_.resize(symbols_.size() + 1);
  restriction_changes_.resize(symbols_.size() + 1);
  const std::size_t tile = symbols_.size() / StreamTile::kSymbols;
  if (tile == tile_streams_.size()) {
    pyocp::make_room(tile_streams_, 1);
    const auto add = [&](auto& tiles) { tile_streams_.push_back(tiles[tiles.emplace_back()].streams); };
    tile < kFirstTiles ? add(first_tiles_) : add(tiles_);
  }
  const SymbolIndex index = symbols_.intern(symbol);
  if (index == kNoSymbol) return index;
  touched(securities_.emplace_back(index, first_stream(index))).listing = default_listing_;
  return index;
}

[[gnu::noinline]] inline void Book::add_trade(Security& security, Venue venue, Time time, const Terms& terms,
                                              TradeId id) {
  pyocp::prefetch<Use::write>(&security, sizeof security);
  outdate_digest(security);
  Stream& stream = security.stream(venue);
  const StreamId stream_id = security.stream_id(venue);
  const auto is_repeat = [&] { return can_repeat(id) && has_trade(security, venue, Report::of(time, terms, id)); };
  if (dedupe_ && is_repeat()) return void(++stats_.duplicates);
  const bool watched = stream.latest & Stream::kWatched;
  Case* const named = security.amended && (watched || id <= stream.top_id) ? amendments_.find(stream_id, id) : nullptr;
  if (named != nullptr) {
    pyocp::make_room(due_, 1);
    pyocp::make_room(named->trades, 1);
  }
  Role role = security.role(session_, time, venue, terms);
  if (role.meaning.closing_print || role.meaning.corrected_close) {
    note_listing_sign(security, exchange_of(venue), terms, role.meaning);
    role = security.role(session_, time, venue, terms);
  }
  security.each_list(role, [](TradeList& list) { list.make_room(); });
  const bool repeated =
      role.meaning.closing_print && (security.repeated_print == 0 || time < security.repeated_print) && is_repeat();
  const bool newly_repeats =
      role.firm() && !security.repeats_in_window && repeats_in_window(security, venue, time, terms, id);
  const TradeId top_id = stream.top_id;
  const Time lag = stream.latest_time() - time;
  // On a tape that is in no order, nearly every trade would be one, and `lateness` serves better.
  const bool straggles = lag > std::max(security.lateness, kStraggling) &&
                         security.stragglers.size() < 64 + firm_trades(security.index) / 4;
  if (straggles) security.stragglers.make_room();
  const Place place{time, log_.append(stream, stream_id, time, terms, id)};
  if (straggles) {
    log_.flag_straggler(place.position);
    security.stragglers.insert({place, venue});
  } else {
    security.lateness = std::max(security.lateness, lag);
  }
  if (repeated) security.repeated_print = time;
  security.repeats_in_window |= newly_repeats;
  tally_.repeating_without_ids += newly_repeats && id == 0;
  quick_ranges_[security.index].firm_trades += role.firm();
  security.venues |= VenueSet{1} << venue;
  tally_.exchanges |= exchange_bit(exchange_of(venue));
  if (role.meaning.about_close()) note_close_report(time, role.meaning);
  note_report(security, time, terms);
  security.extremes.logged.widen(terms.price);
  security.each_list(role, [&](TradeList& list) { list.insert({place, venue}); });
  count(security, {place, venue}, terms, role);
  count_outlier(security, {place, venue}, terms, 1);
  if (thresholds_) digest(security.index);  // The security is in the cache now, and will not be when it is asked about.

  if (watched && (stream.top_id != top_id || stream.count == 1)) watch(security, venue);
  if (named == nullptr) return;
  named->trades.push_back({place, id});
  if (!named->due && named->open_to(time, id)) settle_or_defer(security, venue, *named);
}

[[gnu::flatten]] inline void Book::note_report(Security& security, Time time,
                                               const std::optional<Terms>& terms) noexcept {
  see(security);
  note_tick_time(time);
  if (!terms) return;
  if (terms->price == 0) {
    ++stats_.zero_prices;
    // The listing may yet change, so it is counted for each feed on which a price would have made it bear on the close.
    const Meaning if_priced = security.role(session_, time, 0, {1, terms->size, terms->conditions}).meaning;
    for (const Feed feed : {kCts, kUtdf}) {
      const bool eligible = session_.regular(time) && if_priced.effect[feed] < Effect::never;
      security.zero_prices[feed] += eligible || if_priced.closing_print;
    }
  }
  if (!log_.conditions().code(terms->conditions).unusual()) return;
  const Meaning meaning = session_.letters->meaning(terms->conditions);
  for (const Feed feed : {kCts, kUtdf}) security.unknown_conditions[feed] += meaning.effect[feed] == Effect::unknown;
  if (session_.letters->is_misprint(terms->conditions)) {
    ++security.misprints;
    ++tally_.misprints;
  }
  const auto capped = [&](Feed feed) { return std::min(meaning.effect[feed], Effect::never); };
  security.listing_matters |= capped(kCts) != capped(kUtdf);
}

inline void Book::note_close_report(Time time, const Meaning& meaning) noexcept {
  ++tally_.closes_and_listings;
  if (!meaning.closing_print) return;
  const bool near = std::abs(time - session_.closing_time()) <= kNearTheClose;
  ++(near ? tally_.prints_near_the_close : tally_.prints_far_from_it);
}

// Keeps a stream off the quick path until its first trade, and while an amendment may await one.
inline void Book::watch(Security& security, Venue venue) {
  Stream& stream = security.stream(venue);
  stream.watch(stream.head == 0 ||
               (security.amended && amendments_.names_above(security.stream_id(venue), stream.top_id)));
}

}  // namespace pyocp

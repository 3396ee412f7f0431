// A live book as the snapshot format holds it: see docs/snapshots.md.
//
// A snapshot lists ticks and not the state that they led to, so it outlives any change to the data structures.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "../containers/pieces.hpp"
#include "../containers/stop.hpp"
#include "../containers/varints.hpp"
#include "live.hpp"
#include "saved_book.hpp"

namespace pyocp {

// Making one marks a moment. The book may then take more ticks between calls, and they are left out.
class Snapshot {
 public:
  static constexpr unsigned kVersion = 3;

  // How far a book's ticks had come at some moment. The default is before the first.
  struct Extent {
    Position trades = 1;  // the size of the log
    std::uint32_t amendments = 0;
    std::uint32_t renewals = 0;  // A renewal moves the trades, so an extent from before one means nothing.
  };

  static Extent extent_of(const Book& book) noexcept {
    return {book.log().size(), book.amendments().arrivals().size(), book.renewals()};
  }

  explicit Snapshot(LiveBook& live) : Snapshot(live, Extent{}) {}

  // It leaves out the ticks that the book had at `since`.
  Snapshot(LiveBook& live, Extent since)
      : state_(live), since_(since), extent_(extent_of(live.book_to_feed())), dedupe_(live.book_to_feed().dedupe_) {}

  Extent extent() const noexcept { return extent_; }

  // All but the ticks. `with_book` is as below.
  template <class WithBook>
  Pieces state(WithBook with_book) const {
    return state_.pieces(with_book);
  }
  Pieces state(LiveBook& live) const {
    return state([&](auto step) { step(live); });
  }

  // The ticks of the next few securities; empty after the last. `with_book(step)` calls step(live), under whatever
  // lock the book has. Each step is short, so a feed never waits long.
  template <class WithBook>
  std::string next_ticks(WithBook with_book) {
    if (extent_.trades == since_.trades && extent_.amendments == since_.amendments) return {};
    if (!std::exchange(started_, true)) gather_amendments(with_book);
    VarintWriter out;
    while (next_ < state_.symbols() && out.size() < kPartBytes) {
      // With room made here, no step copies a busy security's day to grow the vector.
      pyocp::make_room(trades_, kStepTrades + kVenues);
      with_book([&](LiveBook& live) { gather(live.book_to_feed()); });
      std::size_t begin = 0;
      for (const std::size_t end : ends_) {
        put_security(out, next_++, {trades_.data() + begin, end - begin});
        begin = end;
      }
      trades_.erase(trades_.begin(), trades_.begin() + static_cast<std::ptrdiff_t>(begin));
      ends_.clear();
    }
    return out.take();
  }
  std::string next_ticks(LiveBook& live) {
    return next_ticks([&](auto step) { step(live); });
  }

  // Into a new book: the state, and then each part of the ticks in turn. After an exception, discard the book.
  static void load_state(LiveBook& live, std::string_view bytes, unsigned version = kVersion) {
    SavedBook::load(live, bytes, version);
  }

  static void load_ticks(LiveBook& live, std::string_view bytes, const Stop& stop = {}) {
    Book& book = live.book_to_feed();
    const bool dedupe = std::exchange(book.dedupe_, false);  // these have passed that test
    const TapeClock clock = book.clock_;  // The ticks come by security here, which would mislead the clock.
    Time latest = 0;
    // Ticks are read some way ahead of being added, which hides the cache misses on their streams.
    std::array<std::pair<SymbolIndex, Tick>, 64> held{};
    std::size_t count = 0;
    const auto add_held = [&] {
      stop.check();
      for (const auto& [index, tick] : std::span(held.data(), std::exchange(count, 0))) book.add_checked(index, tick);
    };
    for (VarintReader in(bytes); !in.done();) {
      const auto index = in.get_below<SymbolIndex>(book.symbols().size());
      Time time = 0;
      TradeId id = 0;
      for (std::uint64_t left = in.get(); left > 0; --left) {
        held[count].first = index;
        Tick& tick = held[count].second;
        get_tick(in, time, id, tick);
        if (!book.session().holds(time)) throw Damaged("a tick is out of range");
        book.prefetch(index, tick);
        latest = std::max(latest, time);
        if (++count == held.size()) add_held();
      }
    }
    add_held();
    book.dedupe_ = dedupe;
    book.clock_ = clock;
    if (latest > clock.latest()) book.note_time(latest);
  }

  // Puts the book back as it was at the moment, by making it anew. No other snapshot of it may be under way.
  // If it throws, calling it again finishes the job.
  void restore(LiveBook& live) {
    if (!parts_) {
      std::vector<std::string> parts{state(live).joined()};
      Snapshot unread = *this;
      for (std::string part; !(part = unread.next_ticks(live)).empty();) parts.push_back(std::move(part));
      parts_ = std::move(parts);
    }
    renew(live, live.book_to_feed().session(), dedupe_);
    load_state(live, parts_->front());
    for (const std::string& part : std::span(*parts_).subspan(1)) load_ticks(live, part);
  }

 private:
  // With the old book's memory just freed, the few bytes of an empty one are not worth a way back.
  static void renew(LiveBook& live, Session session, bool dedupe) noexcept {
    Changes changes = std::move(live.book_to_feed().changes());
    Changes restriction_changes = std::move(live.book_to_feed().restriction_changes());
    QuoteBook quotes = std::move(live.quotes());
    const std::uint32_t renewals = live.book_to_feed().renewals_;
    std::destroy_at(&live);
    std::construct_at(&live, session, dedupe);
    live.quotes() = std::move(quotes);
    live.book().renewals_ = renewals + 1;
    changes.touch_all();
    restriction_changes.touch_all();
    live.book().changes() = std::move(changes);
    live.book().restriction_changes() = std::move(restriction_changes);
  }

  static constexpr std::size_t kPartBytes = 1 << 18, kStepTrades = 512, kWorkOfSecurity = 8;

  struct Trade {
    Time time;
    Terms terms;
    TradeId id;
    Position position;
    Venue venue;
  };

  static SymbolIndex security_of(const Amendments::Arrival& one) noexcept { return one.stream / kVenues; }

  template <class WithBook>
  void gather_amendments(WithBook with_book) {
    amendments_.reserve(extent_.amendments - since_.amendments);
    for (std::uint32_t at = since_.amendments; at < extent_.amendments;) {
      with_book([&](LiveBook& live) {
        const auto& arrivals = live.book_to_feed().amendments().arrivals();
        for (std::size_t done = 0; done < kStepTrades && at < extent_.amendments; ++done) {
          amendments_.push_back(arrivals[at++]);
        }
      });
    }
    std::ranges::stable_sort(amendments_, {}, security_of);
  }

  // One step: it reads about kStepTrades trades, of one security or of several.
  void gather(const Book& book) {
    const TradeLog& log = book.log();
    for (std::size_t work = 0; work < kStepTrades && next_ + ends_.size() < state_.symbols();) {
      if (walks_.empty()) {
        const Security& security = book.security(static_cast<SymbolIndex>(next_ + ends_.size()));
        each_venue(security.venues, [&](Venue venue) {
          const Stream& stream = security.stream(venue);
          if (stream.head >= since_.trades) walks_.emplace_back(venue, TradeLog::Walk{stream.head, stream.top_id});
        });
        work += kWorkOfSecurity;
      }
      // The venues take turns, so that their cache misses overlap.
      for (auto& [venue, walk] : walks_) {
        const Position at = walk.at;
        const TradeId id = log.step(walk);
        if (at < extent_.trades) trades_.push_back({log.place(at).time, log.terms(at), id, at, venue});
      }
      work += walks_.size();
      std::erase_if(walks_, [&](const auto& walk) { return walk.second.at < since_.trades; });
      if (walks_.empty()) ends_.push_back(trades_.size());
    }
  }

  // Writes its trades and amendments, in order of arrival.
  void put_security(VarintWriter& out, SymbolIndex index, std::span<const Trade> trades) {
    std::size_t at = next_amendment_;
    while (next_amendment_ < amendments_.size() && security_of(amendments_[next_amendment_]) == index)
      ++next_amendment_;
    if (trades.empty() && at == next_amendment_) return;
    out.put(index, trades.size() + next_amendment_ - at);
    Time last_time = 0;
    TradeId last_id = 0;
    const auto put_lead = [&](Action action, Venue venue, Time time, TradeId id) {
      out.put(action, exchange_of(venue), facility_of(venue),
              zigzag(static_cast<std::uint64_t>(time - std::exchange(last_time, time))),
              zigzag(id - std::exchange(last_id, id)));
    };
    const auto put_amendments_before = [&](Position trade) {
      for (; at < next_amendment_ && amendments_[at].amendment.next_trade <= trade; ++at) {
        const auto& [stream, a] = amendments_[at];
        put_lead(a.terms ? Action::correct : Action::bust, static_cast<Venue>(stream % kVenues), a.time, a.id);
        if (a.terms) out.put(a.terms->price, a.terms->size, a.terms->conditions, a.new_id);
      }
    };
    order_.resize(trades.size());
    for (std::size_t i = 0; i < trades.size(); ++i) order_[i] = std::uint64_t{trades[i].position} << 32 | i;
    std::ranges::sort(order_);
    for (const std::uint64_t key : order_) {
      const Trade& trade = trades[key & 0xffffffff];
      put_amendments_before(trade.position);
      put_lead(Action::trade, trade.venue, trade.time, trade.id);
      out.put(trade.terms.price, trade.terms.size, trade.terms.conditions);
    }
    put_amendments_before(extent_.trades);
  }

  // `time` and `id` are those of the security's last tick, and become this one's.
  [[gnu::always_inline]] static void get_tick(VarintReader& in, Time& time, TradeId& id, Tick& tick) {
    // Each of these is below 128, and so is one byte. Whether there is a facility is too random to branch on.
    const std::string_view lead = in.get_bytes(3);
    const auto action = static_cast<Action>(lead[0]);
    const char exchange = lead[1], facility = lead[2];
    if (!valid_action(action) || !valid_exchange(exchange) || (facility != 0) != valid_exchange(facility)) {
      throw Damaged("a tick is out of range");
    }
    tick.action = action;
    tick.exchange = exchange;
    tick.facility = facility;
    tick.time = time = static_cast<Time>(static_cast<std::uint64_t>(time) + unzigzag(in.get_wide()));
    tick.id = id += unzigzag(in.get_wide());
    const bool has_terms = action != Action::bust;
    tick.price = has_terms ? in.get_wide_below<Price>(kPriceLimit) : 0;
    tick.size = has_terms ? in.get_wide_below<Size>(kSizeLimit) : 0;
    tick.conditions = has_terms ? in.get_wide_below<Conditions>(std::uint64_t{1} << 32) : 0;
    tick.new_id = action == Action::correct ? in.get() : 0;
  }

  SavedBook state_;
  Extent since_, extent_;
  std::optional<std::vector<std::string>> parts_;  // the state and then the ticks, once restore() has read them
  std::vector<Amendments::Arrival> amendments_;    // in order of security, and then of arrival
  std::size_t next_amendment_ = 0;
  std::vector<std::pair<Venue, TradeLog::Walk>> walks_;
  std::vector<Trade> trades_;      // gathered, of the securities from `next_` on
  std::vector<std::size_t> ends_;  // where each of those that is complete ends
  std::vector<std::uint64_t> order_;
  SymbolIndex next_ = 0;
  bool dedupe_, started_ = false;
};

}  // namespace pyocp

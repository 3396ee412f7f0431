// A live book as the snapshot format holds it: see docs/snapshots.md.
//
// A snapshot lists ticks and not the state that they led to, so it outlives any change to the data structures.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "../containers/stop.hpp"
#include "../containers/varints.hpp"
#include "../sip/saved_state.hpp"
#include "live.hpp"

namespace pyocp {

// Making one marks a moment. The book may then take more ticks between calls, and they are left out.
class Snapshot {
 public:
  static constexpr unsigned kVersion = 3;

  explicit Snapshot(LiveBook& live) {
    const Book& book = live.book_to_feed();
    symbols_ = book.symbols().size();
    dedupe_ = book.dedupe_;
    trades_ = book.log().size();
    amendments_ = static_cast<std::uint64_t>(book.stats_.busts + book.stats_.corrections);
    VarintWriter out;
    out.put(book.clock_.trusted, book.stats_.other_day, book.stats_.duplicates, book.default_listing(), symbols_);
    for (SymbolIndex index = 0; index < symbols_; ++index) {
      const Security& s = book.security(index);
      out.put_text(book.symbols()[index].text());
      out.put(s.declared, book.senders_[index].listing, s.reference.prior_close, s.reference.round_lot);
      out.put(s.seen | (book.tapes(s) & kTapeC) >> 1 | s.disputed << 2 | s.reference.etp << 3 | s.reference.test << 4);
    }
    sip::SavedState::put_lines(out, live.reception());
    out.put(book.advanced_);
    for (SymbolIndex index = 0; index < symbols_; ++index) out.put(book.tapes_[index]);
    sip::SavedState::put_notices(out, live.reception(), book);
    out.put(book.clock_.ahead, book.clock_.ahead_arrival, book.clock_.furthest, book.line_time_,
            book.tally_.evening_prints);
    sip::SavedState::put_coverage(out, live.reception(), book);
    state_ = out.take();
  }

  // All but the ticks.
  const std::string& state() const noexcept { return state_; }

  // The ticks of the next few securities; empty after the last. `with_book(step)` calls step(live), under whatever
  // lock the book has. Each step is short, so a feed never waits long.
  template <class WithBook>
  std::string next_ticks(WithBook with_book) {
    VarintWriter out;
    for (; next_ < symbols_ && out.size() < kPartBytes; ++next_) {
      std::size_t count = 0;
      with_book([&](LiveBook& live) { count = begin_security(live.book_to_feed()); });
      entries_.reserve(entries_.size() + count);
      while (!walks_.empty()) with_book([&](LiveBook& live) { gather(live.book_to_feed().log()); });
      put_entries(out);
    }
    return out.take();
  }
  std::string next_ticks(LiveBook& live) {
    return next_ticks([&](auto step) { step(live); });
  }

  // Into a new book: the state, and then each part of the ticks in turn. After an exception, discard the book.
  static void load_state(LiveBook& live, std::string_view bytes, unsigned version = kVersion) {
    Book& book = live.book();
    VarintReader in(bytes);
    book.note_time(get_time(in));
    book.stats_.other_day = get_count(in);
    book.stats_.duplicates = get_count(in);
    book.set_default_listing(get_letter(in));
    for (SymbolIndex index = 0, count = in.get_below<SymbolIndex>(kMaxSymbols + 1); index < count; ++index) {
      if (book.index_of(Symbol::of(in.get_text(Symbol::kMaxLength))) != index)
        throw Damaged("a symbol is wrong or repeated");
      Security& security = book.securities_[index];
      book.set_listing(security, get_letter(in));
      book.note_sender(index, {get_letter(in)});
      security.reference.prior_close = in.get_below<Price>(kPriceLimit);
      security.reference.round_lot = in.get_below<Size>(kSizeLimit);
      const auto flags = in.get_below<unsigned>(32);
      if (flags & 1) book.note_seen(index);
      if (flags & 2) book.note_tapes(index, kTapeC);
      security.disputed = flags & 4;
      security.reference.etp = flags & 8;
      security.reference.test = flags & 16;
    }
    sip::SavedState::get_lines(in, live.reception());
    if (version >= 2) {
      book.advance_to(get_time(in));
      for (SymbolIndex index = 0; index < book.symbols().size(); ++index)
        book.note_tapes(index, in.get_below<TapeSet>(16));
      sip::SavedState::get_notices(in, live.reception(), book);
    }
    if (version >= 3) {
      book.clock_.ahead = get_time(in);
      book.clock_.ahead_arrival = in.get_below<Position>(std::uint64_t{1} << 32);
      book.clock_.furthest = get_time(in);
      book.note_line_time(get_time(in));
      book.tally_.evening_prints = get_count(in);
      sip::SavedState::get_coverage(in, live.reception(), book);
    }
    if (!in.done()) throw Damaged("its state has bytes left over");
  }

  static void load_ticks(LiveBook& live, std::string_view bytes, const Stop& stop = {}) {
    Book& book = live.book_to_feed();
    const bool dedupe = std::exchange(book.dedupe_, false);  // these have passed that test
    const TapeClock clock = book.clock_;  // The ticks come by security here, which would mislead the clock.
    Time latest = 0;
    for (VarintReader in(bytes); !in.done();) {
      const auto index = in.get_below<SymbolIndex>(book.symbols().size());
      Tick tick{};
      for (std::uint64_t count = in.get(); count > 0; --count) {
        stop.check();
        tick.action = in.get_below<Action>(3);
        tick.exchange = get_letter(in);
        tick.facility = get_letter(in);
        tick.time = static_cast<Time>(static_cast<std::uint64_t>(tick.time) + unzigzag(in.get()));
        tick.id += unzigzag(in.get());
        if (tick.action != Action::bust) {
          tick.price = in.get_below<Price>(kPriceLimit);
          tick.size = in.get_below<Size>(kSizeLimit);
          tick.conditions = in.get_below<Conditions>(std::uint64_t{1} << 32);
        }
        tick.new_id = tick.action == Action::correct ? in.get() : 0;
        if (tick.exchange == 0 || !book.session().holds(tick.time)) throw Damaged("a tick is out of range");
        book.add_checked(index, tick);
        latest = std::max(latest, tick.time);
      }
    }
    book.dedupe_ = dedupe;
    book.clock_ = clock;
    if (latest > clock.latest()) book.note_time(latest);
  }

  // Puts the book back as it was at the moment, by making it anew. No other snapshot of it may be under way.
  // If it throws, calling it again finishes the job.
  void restore(LiveBook& live) {
    if (!parts_) {
      std::vector<std::string> parts;
      Snapshot unread = *this;
      const bool has_ticks = trades_ > 1 || amendments_ > 0;
      for (std::string part; has_ticks && !(part = unread.next_ticks(live)).empty();) parts.push_back(std::move(part));
      parts_ = std::move(parts);
    }
    renew(live, live.book_to_feed().session(), dedupe_);
    load_state(live, state_);
    for (const std::string& part : *parts_) load_ticks(live, part);
  }

 private:
  // With the old book's memory just freed, the few bytes of an empty one are not worth a way back.
  static void renew(LiveBook& live, Session session, bool dedupe) noexcept {
    Changes changes = std::move(live.book_to_feed().changes());
    QuoteBook quotes = std::move(live.quotes());
    const std::uint32_t renewals = live.book_to_feed().renewals_;
    std::destroy_at(&live);
    std::construct_at(&live, session, dedupe);
    live.quotes() = std::move(quotes);
    live.book().renewals_ = renewals + 1;
    changes.touch_all();
    live.book().changes() = std::move(changes);
  }

  static constexpr std::size_t kPartBytes = 1 << 18, kStepTrades = 512;

  // Takes its amendments, and returns how many trades it has.
  std::size_t begin_security(const Book& book) {
    const Security& security = book.security(next_);
    std::size_t count = 0;
    for (Venue venue = 0; venue < kVenues; ++venue) {
      const Stream& stream = security.stream(venue);
      if (stream.head != 0) walks_.emplace_back(venue, TradeLog::Walk{stream.head, stream.top_id});
      count += stream.count;
      if (!security.amended) continue;
      book.amendments_.each_case(security.stream_id(venue), [&](const Case& one) {
        for (const Amendment& a : one.amendments) {
          if (a.number >= amendments_) continue;
          entries_.push_back({a.time, a.terms.value_or(Terms{}), a.id, a.new_id, a.number, a.next_trade, venue,
                              a.terms ? Action::correct : Action::bust});
        }
      });
    }
    return count;
  }

  // The venues take turns, so that their cache misses overlap.
  void gather(const TradeLog& log) {
    for (std::size_t done = 0; done < kStepTrades && !walks_.empty(); done += walks_.size()) {
      for (auto& [venue, walk] : walks_) {
        const Position at = walk.at;
        const TradeId id = log.step(walk);
        if (at < trades_)
          entries_.push_back({log.place(at).time, log.terms(at), id, 0, ~0ull, at, venue, Action::trade});
      }
      std::erase_if(walks_, [](const auto& walk) { return walk.second.at == 0; });
    }
  }

  void put_entries(VarintWriter& out) {
    if (entries_.empty()) return;
    // Amendments were gathered first, so one comes before the trade that followed it.
    const auto trades = std::ranges::find(entries_, Action::trade, &Entry::action);
    std::ranges::sort(entries_.begin(), trades, {}, &Entry::number);
    std::vector<std::uint64_t> order(entries_.size());
    for (std::size_t i = 0; i < order.size(); ++i) order[i] = std::uint64_t{entries_[i].position} << 32 | i;
    std::ranges::sort(order);

    out.put(next_, entries_.size());
    Time time = 0;
    TradeId id = 0;
    for (const std::uint64_t key : order) {
      const Entry& e = entries_[key & 0xffffffff];
      out.put(e.action, exchange_of(e.venue), facility_of(e.venue), zigzag(static_cast<std::uint64_t>(e.time - time)),
              zigzag(e.id - id));
      if (e.action != Action::bust) out.put(e.terms.price, e.terms.size, e.terms.conditions);
      if (e.action == Action::correct) out.put(e.new_id);
      time = e.time;
      id = e.id;
    }
    entries_.clear();
  }

  struct Entry {
    Time time;
    Terms terms;
    TradeId id, new_id;
    std::uint64_t number;  // among amendments
    Position position;     // of a trade, or of the trade that came next after an amendment
    Venue venue;
    Action action;
  };

  std::string state_;
  std::optional<std::vector<std::string>> parts_;  // once restore() has read them
  std::vector<std::pair<Venue, TradeLog::Walk>> walks_;
  std::vector<Entry> entries_;
  SymbolIndex symbols_, next_ = 0;
  Position trades_;
  std::uint64_t amendments_;
  bool dedupe_;
};

}  // namespace pyocp

// A live book as version 1 of the snapshot format holds it: see docs/snapshots.md.
//
// A snapshot lists ticks and not the state that they led to, so it outlives any change to the data structures.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "live_book.hpp"
#include "varints.hpp"

namespace pyocp {

// Making one marks a moment. The book may then take more ticks between calls, and they are left out.
class Snapshot {
 public:
  explicit Snapshot(LiveBook& live) {
    const Book& book = live.book();
    symbols_ = book.symbols().size();
    trades_ = book.log().size();
    amendments_ = static_cast<std::uint64_t>(book.stats_.busts + book.stats_.corrections);
    VarintWriter out;
    out.put(book.latest(), book.stats_.other_day, book.stats_.duplicates, book.default_listing(), symbols_);
    for (SymbolIndex index = 0; index < symbols_; ++index) {
      const Security& s = book.security(index);
      out.put_text(book.symbols()[index].text());
      out.put(s.declared, book.feed_listings_[index], s.reference.prior_close, s.reference.round_lot);
      out.put(s.seen | s.on_tape_c << 1 | s.disputed << 2 | s.reference.etp << 3 | s.reference.test << 4);
    }
    put_receiver(out, live.receiver_);
    state_ = out.take();
  }

  // All but the ticks.
  const std::string& state() const noexcept { return state_; }

  // The ticks of the next few securities; empty after the last.
  std::string next_ticks(LiveBook& live) {
    VarintWriter out;
    for (; next_ < symbols_ && out.size() < kPartBytes; ++next_) put_ticks(out, live.book(), next_);
    return out.take();
  }

  // Into a new book: the state, and then each part of the ticks in turn. After an exception, discard the book.
  static void load_state(LiveBook& live, std::string_view bytes) {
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
      book.note_listing(index, get_letter(in));
      security.reference.prior_close = in.get_below<Price>(kPriceLimit);
      security.reference.round_lot = in.get_below<Size>(kSizeLimit);
      const auto flags = in.get_below<unsigned>(32);
      security.seen = flags & 1;
      if (flags & 2) book.note_tape_c(security);
      security.disputed = flags & 4;
      security.reference.etp = flags & 8;
      security.reference.test = flags & 16;
    }
    get_receiver(in, live.receiver_);
    if (!in.done()) throw Damaged("its state has bytes left over");
  }

  static void load_ticks(LiveBook& live, std::string_view bytes) {
    Book& book = live.book();
    const bool dedupe = std::exchange(book.dedupe_, false);  // these have passed that test
    for (VarintReader in(bytes); !in.done();) {
      const auto index = in.get_below<SymbolIndex>(book.symbols().size());
      Tick tick{};
      for (std::uint64_t count = in.get(); count > 0; --count) {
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
      }
    }
    book.dedupe_ = dedupe;
  }

 private:
  static constexpr std::size_t kPartBytes = 1 << 18;  // a feed waits for one part at most

  static constexpr std::int64_t sip::PacketStats::* kCounts[] = {
      &sip::PacketStats::packets,          &sip::PacketStats::bad_packets,
      &sip::PacketStats::messages,         &sip::PacketStats::repeated_messages,
      &sip::PacketStats::bad_messages,     &sip::PacketStats::prior_day,
      &sip::PacketStats::other_day,        &sip::PacketStats::after_end_of_day,
      &sip::PacketStats::last_sale_checks, &sip::PacketStats::last_sale_disagreements};

  static Time get_time(VarintReader& in) { return in.get_below<Time>(kEndOfTime + 1); }
  static std::int64_t get_count(VarintReader& in) { return in.get_below<std::int64_t>(std::uint64_t{1} << 62); }
  static char get_letter(VarintReader& in) {
    const auto letter = in.get_below<char>(128);
    if (letter != 0 && !valid_exchange(letter)) throw Damaged("an exchange is no letter");
    return letter;
  }

  void put_ticks(VarintWriter& out, const Book& book, SymbolIndex index) const {
    struct Entry {
      Position position;  // of the trade, or of the one that came next after an amendment
      Venue venue;
      const Amendment* amendment;
      TradeId id;
      std::pair<Position, std::uint64_t> order() const noexcept {
        return {position, amendment ? amendment->number : ~0ull};
      }
    };
    const Security& security = book.security(index);
    std::vector<Entry> entries;
    for (Venue venue = 0; venue < kVenues; ++venue) {
      book.log().each(security.stream(venue), [&](Position position, TradeId id) {
        if (position < trades_) entries.push_back({position, venue, nullptr, id});
      });
      if (!security.amended) continue;
      book.amendments_.each(security.stream_id(venue), [&](const Amendment& amendment) {
        if (amendment.number < amendments_) entries.push_back({amendment.next_trade, venue, &amendment, amendment.id});
      });
    }
    if (entries.empty()) return;
    std::ranges::sort(entries, {}, &Entry::order);

    out.put(index, entries.size());
    Time last_time = 0;
    TradeId last_id = 0;
    for (const auto& [position, venue, amendment, id] : entries) {
      const Time time = amendment ? amendment->time : book.log().place(position).time;
      const std::optional<Terms> terms = amendment ? amendment->terms : book.log().terms(position);
      const Action action = !amendment ? Action::trade : terms ? Action::correct : Action::bust;
      out.put(action, exchange_of(venue), facility_of(venue), zigzag(static_cast<std::uint64_t>(time - last_time)),
              zigzag(id - last_id));
      if (terms) out.put(terms->price, terms->size, terms->conditions);
      if (action == Action::correct) out.put(amendment->new_id);
      last_time = time;
      last_id = id;
    }
  }

  static void put_receiver(VarintWriter& out, const sip::Receiver& receiver) {
    for (const auto count : kCounts) out.put(receiver.stats_.*count);
    for (const auto& lines : receiver.lines_) {
      out.put(lines.size());
      for (const auto& [id, line] : lines) {
        out.put(id, line.started, line.ended, line.restarted, line.numberings.size());
        for (const sip::Numbering& n : line.numberings) {
          out.put_text({reinterpret_cast<const char*>(n.session.data()), n.session.size()});
          out.put(n.start, n.earliest, n.latest, n.today, n.next, n.holes.size());
          for (const auto& [end, hole] : n.holes) out.put(hole.first, end, hole.after);
          out.put(n.excused.size());
          for (const auto& [first, end] : n.excused) out.put(first, end);
        }
      }
    }
  }

  static void get_receiver(VarintReader& in, sip::Receiver& receiver) {
    const auto times = [&](auto read) {
      for (std::uint64_t count = in.get(); count > 0; --count) read();
    };
    const auto get_range = [&](sip::Sequence floor, sip::Sequence limit) {
      const sip::Range range{in.get(), in.get()};
      if (range.first < floor || range.first >= range.second || range.second > limit)
        throw Damaged("a gap is out of order");
      return range;
    };
    for (const auto count : kCounts) receiver.stats_.*count = get_count(in);
    for (auto& lines : receiver.lines_) {
      times([&] {
        sip::Line& line = lines[in.get()];
        line.started = get_time(in);
        line.ended = get_time(in);
        line.restarted = in.get_below<bool>(2);
        times([&] {
          sip::Numbering& n = line.numberings.emplace_back();
          std::ranges::copy(in.get_text(n.session.size()), reinterpret_cast<char*>(n.session.data()));
          n.start = get_time(in);
          n.earliest = get_time(in);
          n.latest = get_time(in);
          n.today = in.get_below<bool>(2);
          n.next = in.get_below<sip::Sequence>(sip::Sequence{1} << 62);
          times([&] {
            const auto [first, end] = get_range(n.holes.empty() ? 0 : n.holes.rbegin()->first, n.next);
            n.holes.emplace(end, sip::Numbering::Hole{first, get_time(in)});
          });
          times([&] { n.excused.push_back(get_range(0, n.next)); });
        });
      });
    }
  }

  std::string state_;
  SymbolIndex symbols_, next_ = 0;
  Position trades_;
  std::uint64_t amendments_;
};

}  // namespace pyocp

// The parts of a snapshot's state that come from packets: see docs/snapshots.md.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "../book/book.hpp"
#include "../containers/pieces.hpp"
#include "../containers/varints.hpp"
#include "reception.hpp"

namespace pyocp {

inline Time get_time(VarintReader& in) { return in.get_below<Time>(kEndOfTime + 1); }
inline std::int64_t get_count(VarintReader& in) { return in.get_below<std::int64_t>(std::uint64_t{1} << 62); }
inline char get_letter(VarintReader& in) {
  const auto letter = in.get_below<char>(128);
  if (letter != 0 && !valid_exchange(letter)) throw Damaged("an exchange is no letter");
  return letter;
}

namespace sip {

class SavedState {
 public:
  // What format 1 has.
  static void put_lines(Pieces::Section& out, const Reception& reception) {
    for (const auto count : kCounts) out.put(reception.stats.*count);
    for (const Feed feed : {kCts, kUtdf}) {
      out.put(reception.lines.of(feed).size());
      for (const auto& [id, line] : reception.lines.of(feed)) {
        out.put(id, line.started, line.ended, line.restarted, line.numberings.size());
        for (const Numbering& n : line.numberings) {
          out.put_text({reinterpret_cast<const char*>(n.session.data()), n.session.size()});
          out.put(n.start, n.earliest, n.latest, n.today, n.next, n.holes.size());
          out.cut();  // The gaps may be many, and seldom change.
          for (const auto& [end, hole] : n.holes) out.put(hole.first, end, hole.after);
          out.put(n.excused.size());
          for (const auto& [first, end] : n.excused) out.put(first, end);
          out.cut();
        }
      }
    }
  }

  static void get_lines(VarintReader& in, Reception& reception) {
    const auto get_range = [&](Sequence floor, Sequence limit) {
      const Range range{in.get(), in.get()};
      if (range.first < floor || range.first >= range.second || range.second > limit)
        throw Damaged("a gap is out of order");
      return range;
    };
    for (const auto count : kCounts) reception.stats.*count = get_count(in);
    for (const Feed feed : {kCts, kUtdf}) {
      get_list(in, [&] {
        Line& line = reception.lines.open(feed, in.get());
        line.started = get_time(in);
        line.ended = get_time(in);
        line.restarted = in.get_below<bool>(2);
        get_list(in, [&] {
          Numbering& n = line.numberings.emplace_back();
          std::ranges::copy(in.get_text(n.session.size()), reinterpret_cast<char*>(n.session.data()));
          n.start = get_time(in);
          n.earliest = get_time(in);
          n.latest = get_time(in);
          n.today = in.get_below<bool>(2);
          n.next = in.get_below<Sequence>(kSequenceLimit);
          get_list(in, [&] {
            const auto [first, end] = get_range(n.holes.empty() ? 0 : n.holes.rbegin()->first, n.next);
            n.holes.emplace(end, Numbering::Hole{first, get_time(in)});
          });
          get_list(in, [&] { n.excused.push_back(get_range(0, n.next)); });
        });
      });
    }
  }

  // Format 2 adds these three, in this order. The second is for each security.
  static void put_before_close(VarintWriter& out, const Reception& reception) {
    out.put(reception.stats.bonds);
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : reception.lines.of(feed)) {
        for (const Numbering& n : line.numberings) out.put(n.before_close);
      }
    }
  }

  // It leaves out all but the book's first `count` notices.
  static void put_said(VarintWriter& out, const Reference& reference, Stamp described, const Notices& notices,
                       SymbolIndex index, std::uint64_t count) {
    out.put(reference.not_etp, described.time, described.sequence);
    for (const auto& [topic, codes] : kTopics) put_timeline(out, notices.of(index, topic), count);
  }

  static void put_market_notices(VarintWriter& out, const Notices& notices) {
    put_timeline(out, notices.breakers(), notices.count());
    out.put(notices.renames().size());
    for (const Rename& rename : notices.renames()) {
      out.put_text(rename.symbol.text());
      out.put_text(rename.old_symbol.text());
    }
  }

  static void get_notices(VarintReader& in, Reception& reception, Book& book) {
    reception.stats.bonds = get_count(in);
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : reception.lines.of(feed)) {
        for (Numbering& n : reception.lines.open(feed, id).numberings)
          n.before_close = in.get_below<Sequence>(kSequenceLimit);
      }
    }
    const auto get_notice = [&](unsigned codes) {
      return Notice{{get_time(in), in.get()},
                    in.get_below<std::uint8_t>(codes),
                    get_letter(in),
                    in.get_below<Price>(kPriceLimit),
                    in.get()};
    };
    for (SymbolIndex index = 0; index < book.symbols().size(); ++index) {
      Security& security = *book.intern(book.symbols()[index]);
      security.reference.not_etp = in.get_below<bool>(2);
      security.described = {get_time(in), in.get()};
      for (const TopicCodes& one : kTopics)
        get_list(in, [&] { book.add_notice(index, one.topic, get_notice(one.codes)); });
    }
    get_list(in, [&] { book.add_breaker(get_notice(4)); });
    const auto get_symbol = [&] {
      const Symbol symbol = Symbol::of(in.get_text(Symbol::kMaxLength));
      if (symbol.empty() || standard_symbol(symbol) != symbol) throw Damaged("a renamed symbol is wrong");
      return symbol;
    };
    get_list(in, [&] { book.add_rename({get_symbol(), get_symbol()}); });
  }

  // By a line's slot, its place among those of both feeds, from 1. That names it, and is its slot once loaded.
  using Places = std::array<std::size_t, 256>;

  // Format 3 adds these two, in this order. The second is for each security.
  static Places put_heard(VarintWriter& out, const Reception& reception) {
    Places places{};
    std::size_t place = 0;
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : reception.lines.of(feed)) {
        out.put(line.heard);
        if (++place < places.size() && line.slot != 0) places[line.slot] = place;
      }
    }
    return places;
  }

  static void put_senders(VarintWriter& out, std::span<const LineSlot> lines, const Places& places) {
    out.put(std::ranges::count_if(lines, [&](LineSlot slot) { return places[slot] != 0; }));
    for (const LineSlot slot : lines) {
      if (places[slot] != 0) out.put(places[slot]);
    }
  }

  static void get_coverage(VarintReader& in, Reception& reception, Book& book) {
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : reception.lines.of(feed)) reception.lines.open(feed, id).heard = get_time(in);
    }
    for (SymbolIndex index = 0; index < book.symbols().size(); ++index) {
      get_list(in, [&] { book.note_sender(index, {0, in.get_below<LineSlot>(256)}); });
    }
  }

 private:
  static constexpr Sequence kSequenceLimit = Sequence{1} << 62;

  struct TopicCodes {
    Topic topic;
    unsigned codes;
  };
  static constexpr TopicCodes kTopics[Notices::kTopics] = {
      {Topic::restriction, 5}, {Topic::trading, 4}, {Topic::prior_close, 1}, {Topic::close, 2}};

  static constexpr std::int64_t PacketStats::* kCounts[] = {
      &PacketStats::packets,          &PacketStats::bad_packets,
      &PacketStats::messages,         &PacketStats::repeated_messages,
      &PacketStats::bad_messages,     &PacketStats::prior_day,
      &PacketStats::other_day,        &PacketStats::after_end_of_day,
      &PacketStats::last_sale_checks, &PacketStats::last_sale_disagreements};

  static void put_timeline(VarintWriter& out, const Timeline& timeline, std::uint64_t count) {
    const std::span<const Notice> notices = timeline.until(kEndOfTime);
    out.put(std::ranges::count_if(notices, [&](const Notice& n) { return n.number < count; }));
    for (const Notice& n : notices) {
      if (n.number < count) out.put(n.stamp.time, n.stamp.sequence, n.code, n.market, n.price, n.origin);
    }
  }

  template <class Read>
  static void get_list(VarintReader& in, Read read) {
    for (std::uint64_t count = in.get(); count > 0; --count) read();
  }
};

}  // namespace sip
}  // namespace pyocp

// Takes SIP packets into a book, so that each message counts once whichever stream brings it, and however late.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "../book/book.hpp"
#include "../book/pipeline.hpp"
#include "../book/view.hpp"
#include "cts.hpp"
#include "line.hpp"
#include "utdf.hpp"

namespace pyocp::sip {

// The caller's number for a line: the same for its A and B streams and its retransmissions.
using LineId = std::uint64_t;

// If it is only guessed which streams are one line, a tick is known for a repeat by its id and not its number.
enum class Lines : std::uint8_t { known, guessed };

struct Gap {
  Feed feed;
  LineId line;
  utdf::SessionName session;
  Range range;
};

struct PacketStats {
  std::int64_t packets, bad_packets;
  std::int64_t messages, repeated_messages, bad_messages;
  std::int64_t prior_day, other_day, after_end_of_day;  // among the messages
  std::int64_t last_sale_checks, last_sale_disagreements;
};

// If a call throws, give it the same packet again: what it had taken will not count twice.
class Receiver {
 public:
  Receiver(Book& book, Pipeline& pipeline) noexcept : book_(book), pipeline_(pipeline), session_(book.session()) {}

  [[nodiscard]] PacketFault cts(LineId id, Bytes datagram, Lines lines) {
    prefetch(datagram.data(), datagram.size());  // what a network card has just written is in no cache of ours
    cts::Block block;
    if (const PacketFault fault = note_packet(cts::read_block(datagram, block)); fault != PacketFault::none)
      return fault;
    Line& line = line_of(kCts, id);
    if (block.time >= session_.end) return pass_over(block.count);
    const Kind control = cts::control_kind(block.messages);
    if (control != Kind::other && control != Kind::end_of_day) return steer(line, block, control);

    Numbering* numbering = &line.numbering_at(block.time);
    // An original block whose number was used long before means that a reset was lost.
    if (!numbering->is_new(block.sequence) && control == Kind::other && !block.retransmitted &&
        (block.time > numbering->latest + kSecond || numbering->next - block.sequence > kWrapped)) [[unlikely]] {
      numbering = &line.renumber_at(block.time);
    }
    Delivery delivery{kCts, line, *numbering, lines, block.retransmitted};
    const unsigned char* at = block.messages;
    for (unsigned i = 0; i < block.count; ++i, at += big16(at)) {
      // Where blocks are numbered, the number is used up by the last message, unless one was bad.
      const bool uses_number = !block.counts_blocks || (i + 1 == block.count && delivery.fault == PacketFault::none);
      deliver(delivery, Sequence{block.sequence} + (block.counts_blocks ? 0 : i), uses_number,
              [&](Message& message) { cts::decode(at, block.time, message); });
    }
    numbering->expect(Sequence{block.sequence} + (block.counts_blocks ? 1 : block.count));
    return delivery.fault;
  }

  [[nodiscard]] PacketFault utdf(LineId id, Bytes datagram, Lines lines) {
    prefetch(datagram.data(), datagram.size());
    utdf::Packet packet;
    if (const PacketFault fault = note_packet(utdf::read_packet(datagram, packet)); fault != PacketFault::none)
      return fault;
    Line& line = line_of(kUtdf, id);
    if (packet.time >= session_.end) return pass_over(packet.count);
    Delivery delivery{kUtdf, line, line.numbering_of(packet.session), lines, false};
    const unsigned char* at = packet.messages;
    for (unsigned i = 0; i < packet.count; ++i, at += 2 + big16(at)) {
      deliver(delivery, packet.sequence + i, true, [&](Message& message) {
        message.kind = Kind::other;
        message.tick.time = packet.time;
        if (big16(at) != 0) utdf::decode(at + 2, big16(at), message);
      });
    }
    delivery.numbering.expect(packet.sequence + packet.count);
    return delivery.fault;
  }

  std::vector<Gap> gaps() const {
    std::vector<Gap> found;
    each_numbering([&](Feed feed, LineId id, const Numbering& numbering) {
      numbering.each_gap([&](Range range) {
        found.push_back({feed, id, numbering.session, range});
        return true;
      });
    });
    return found;
  }

  std::array<bool, 2> has_gaps() const noexcept {
    std::array<bool, 2> found{};
    each_numbering([&](Feed feed, LineId, const Numbering& one) { found[feed] |= one.has_gap_before(one.next); });
    return found;
  }

  // The one line that lacks the first message of this UTDF packet, if just one does.
  std::optional<LineId> line_lacking(const utdf::Packet& packet) const noexcept {
    std::optional<LineId> found;
    int count = 0;
    each_numbering([&](Feed feed, LineId id, const Numbering& one) {
      if (feed != kUtdf || one.session != packet.session || packet.sequence >= one.next || !one.is_new(packet.sequence))
        return;
      found = id;
      ++count;
    });
    return count == 1 ? found : std::nullopt;
  }

  const PacketStats& stats() const noexcept { return stats_; }

 private:
  friend class pyocp::Snapshot;
  static constexpr Sequence kWrapped = 1 << 29;

  struct Delivery {
    Feed feed;
    Line& line;
    Numbering& numbering;
    Lines lines;
    bool retransmitted;
    PacketFault fault = PacketFault::none;
  };

  Line& line_of(Feed feed, LineId id) {
    auto& [cached_id, line] = recent_[feed][id % recent_[feed].size()];
    if (line == nullptr || cached_id != id) [[unlikely]] {
      line = &lines_[feed][id];
      cached_id = id;
    }
    return *line;
  }

  template <class Visit>
  void each_numbering(Visit visit) const {
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : lines_[feed]) {
        for (const Numbering& numbering : line.numberings) {
          if (numbering.today) visit(feed, id, numbering);
        }
      }
    }
  }

  PacketFault note_packet(PacketFault fault) noexcept {
    ++stats_.packets;
    stats_.bad_packets += fault != PacketFault::none;
    return fault;
  }

  PacketFault pass_over(unsigned messages) noexcept {
    stats_.messages += messages;
    stats_.other_day += messages;
    return PacketFault::none;
  }

  // These use up no number.
  PacketFault steer(Line& line, const cts::Block& block, Kind control) {
    if (control == Kind::heartbeat) {
      Numbering& numbering = line.numbering_at(block.time);
      numbering.expect(Sequence{block.sequence} + 1);
      if (block.sequence != 0) numbering.earliest = std::min(numbering.earliest, block.time);
      numbering.today |= session_.regular(block.time);
      if (block.sequence == 0 && line.started == 0 && block.time < session_.open)
        line.ended = std::max(line.ended, block.time);
    } else if (control == Kind::start_of_day) {
      // A numbering with nothing older is this one already: its data overtook the start, on the other stream.
      if (line.numbering_at(block.time).earliest < block.time) line.renumber_at(block.time);
      line.started = std::max(line.started, block.time);
    } else if (block.sequence <= 1) {
      line.renumber_at(block.time).jump_to(block.sequence);
    } else {
      line.numbering_at(block.time).jump_to(block.sequence);
      line.restarted |= session_.holds(block.time);
    }
    return PacketFault::none;
  }

  template <class Decode>
  [[gnu::always_inline]] void deliver(Delivery& delivery, Sequence sequence, bool uses_number, Decode decode) {
    Numbering& numbering = delivery.numbering;
    const bool numbered_anew = numbering.is_new(sequence);
    if (!numbered_anew && delivery.lines == Lines::known) return void(++stats_.repeated_messages);
    Message& message = message_;
    decode(message);
    Time& time = message.tick.time;
    if (numbered_anew) {
      // A retransmitted block has the time of its first message, which may be earlier than a later one's own.
      const Time before = numbering.prepare(sequence);
      if (delivery.retransmitted) time = std::max(time, before);
    }
    const bool wanted = session_.holds(time) && !delivery.line.closed_at(time, session_);
    if (wanted && message.kind == Kind::tick && delivery.lines == Lines::known && check(message.tick) == Fault::none &&
        Pipeline::can_number_later(book_, message.tick)) [[likely]] {
      pipeline_.add_unnumbered(book_, message.tick, message.listing);
      if (uses_number) numbering.take(sequence, time);
      numbering.today = true;
      return void(++stats_.messages);
    }
    SymbolIndex index = kNoSymbol;
    if (message.kind == Kind::wrong_length ||
        (wanted && message.kind <= Kind::summary && (index = checked(message)) == kNoSymbol)) [[unlikely]] {
      ++stats_.bad_messages;  // its number stays open, as a gap
      numbering.today |= wanted;
      delivery.fault = message.kind == Kind::wrong_length ? PacketFault::length : PacketFault::value;
      return;
    }
    bool fresh = numbered_anew;
    if (delivery.lines == Lines::guessed && index != kNoSymbol && message.kind == Kind::tick &&
        can_repeat(message.tick.id)) {
      pipeline_.flush(book_);
      fresh = !book_.repeats(index, message.tick);
    }
    if (fresh && index != kNoSymbol && message.kind == Kind::tick) {
      pipeline_.add(book_, index, message.tick, message.listing);
    } else if (fresh && index != kNoSymbol) {
      pipeline_.flush(book_);  // or an earlier trade's listing would overwrite this one
      book_.note_listing(index, message.listing);
    }
    if (numbered_anew && uses_number) numbering.take(sequence, time);
    numbering.today |= wanted;
    ++(fresh ? stats_.messages : stats_.repeated_messages);
    if (fresh && (!wanted || message.kind != Kind::tick || message.restated_last != kNotRestated)) [[unlikely]] {
      follow_up(delivery, sequence, index);
    }
  }

  // Its symbol's number, or kNoSymbol if any value is out of range.
  SymbolIndex checked(const Message& message) {
    if (message.kind == Kind::tick ? check(message.tick) != Fault::none
                                   : message.kind == Kind::reference && !valid_price(message.reference.prior_close)) {
      return kNoSymbol;
    }
    return book_.index_of(message.tick.symbol);
  }

  [[gnu::noinline]] void follow_up(const Delivery& delivery, Sequence sequence, SymbolIndex index) {
    const Message& message = message_;
    const Time time = message.tick.time;
    Line& line = delivery.line;
    if (message.kind == Kind::start_of_day) {
      line.started = std::max(line.started, time);
    } else if (message.kind == Kind::end_of_day) {
      if (line.ended < session_.open) line.ended = std::max(line.ended, time);
      if (time >= session_.open) line.ended = std::min(line.ended, time);
    } else if (!session_.holds(time)) {
      ++stats_.other_day;
    } else if (line.closed_at(time, session_)) {
      ++stats_.after_end_of_day;
    } else if (message.kind == Kind::prior_day) {
      ++stats_.prior_day;
    } else if (message.kind == Kind::reference) {
      book_.note_reference(index, message.reference);
    } else if (index != kNoSymbol && !line.restarted && !delivery.numbering.has_gap_before(sequence)) {
      compare_last_sale(delivery.feed, index, time, message.restated_last);
    }
  }

  void compare_last_sale(Feed feed, SymbolIndex index, Time time, Price restated) {
    pipeline_.flush(book_);
    const View view(book_, book_.security(index), time);
    const Price ours = view.last_sale();
    if (feed == kUtdf && ours == 0) return;  // UTP does not say what it restates then
    ++stats_.last_sale_checks;
    // A corrected close overwrites the SIP's last sale, though it is no trade.
    if (restated == ours || (restated != 0 && restated == view.corrected_close())) return;
    ++stats_.last_sale_disagreements;
    book_.note_dispute(index);
  }

  Book& book_;
  Pipeline& pipeline_;
  Session session_;
  Message message_;
  std::map<LineId, Line> lines_[2];  // by feed
  std::array<std::pair<LineId, Line*>, 61> recent_[2]{};
  PacketStats stats_{};
};

}  // namespace pyocp::sip

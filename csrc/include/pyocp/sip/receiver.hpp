// Takes SIP packets into a book, so that each message counts once whichever stream brings it, and however late.
#pragma once

#include <algorithm>
#include <cstdint>

#include "../book/book.hpp"
#include "../book/pipeline.hpp"
#include "../book/view.hpp"
#include "cts.hpp"
#include "noting.hpp"
#include "reception.hpp"
#include "utdf.hpp"

namespace pyocp::sip {

// If a call throws, give it the same packet again: what it had taken will not count twice.
class Receiver {
 public:
  Receiver(Book& book, Pipeline& pipeline, Reception& reception) noexcept
      : book_(book),
        pipeline_(pipeline),
        session_(book.session()),
        message_(reception.message),
        lines_(reception.lines),
        stats_(reception.stats),
        misdated_(reception.misdated) {}

  [[nodiscard]] PacketFault cts(LineId id, Bytes datagram, Lines lines) {
    prefetch(datagram.data(), datagram.size());  // what a network card has just written is in no cache of ours
    cts::Block block;
    ++stats_.packets;
    if (const PacketFault fault = cts::read_block(datagram, block); fault != PacketFault::none)
      return refuse(datagram, fault);
    Line& line = lines_.open(kCts, id);
    if (block.time >= session_.end) return pass_over(block.count);
    const Kind control = cts::control_kind(block.messages);
    if (control != Kind::other && control != Kind::end_of_day) return steer(line, block, control);
    if (cts::is_directory(block.messages) && line.awaits_start_at(block.time, session_)) [[unlikely]] {
      line.start_by_directory(block.time, block.sequence, block.retransmitted);
    }

    Numbering* numbering = &line.numbering_at(block.time);
    // An original block whose number was used long before means that a reset was lost.
    if (!numbering->is_new(block.sequence) && control == Kind::other && !block.retransmitted &&
        (block.time > numbering->latest + kSecond || numbering->next - block.sequence > kWrapped)) [[unlikely]] {
      numbering = &line.renumber_at(block.time);
    }
    Delivery delivery{kCts, id, line, *numbering, lines, block.retransmitted};
    if (block.time < session_.closing_time()) numbering->precedes_close(block.sequence);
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
    ++stats_.packets;
    if (const PacketFault fault = utdf::read_packet(datagram, packet); fault != PacketFault::none)
      return refuse(datagram, fault);
    Line& line = lines_.open(kUtdf, id);
    if (packet.time >= session_.end) return pass_over(packet.count);
    Delivery delivery{kUtdf, id, line, line.numbering_of(packet.session), lines, false};
    if (packet.time != 0 && packet.time < session_.closing_time()) delivery.numbering.precedes_close(packet.sequence);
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

 private:
  static constexpr Sequence kWrapped = 1 << 29;

  struct Delivery {
    Feed feed;
    LineId id;
    Line& line;
    Numbering& numbering;
    Lines lines;
    bool retransmitted;
    PacketFault fault = PacketFault::none;
  };

  [[gnu::noinline]] PacketFault refuse(Bytes datagram, PacketFault fault) noexcept {
    ++stats_.bad_packets;
    if (cts::is_cqs(datagram)) return PacketFault::cqs;
    utdf::Packet packet;
    return utdf::read_packet(datagram, packet) == PacketFault::uqdf ? PacketFault::uqdf : fault;
  }

  PacketFault pass_over(unsigned messages) noexcept {
    stats_.messages += messages;
    stats_.other_day += messages;
    misdated_ += messages;
    return PacketFault::none;
  }

  bool is_todays(const Line& line, Kind kind, Time time) const noexcept {
    if (!can_come_on_eve(kind)) return session_.holds(time);
    return time >= eve_of(session_.start, kind, line.started) &&
           time < std::max(session_.cutoff, eve_of(session_.end, kind, line.started));
  }

  void advance(Line& line, Time time) noexcept {
    if (!session_.holds(time) || line.closed_at(time, session_)) return;
    line.heard = std::max(line.heard, time);
    book_.note_line_time(time);
  }

  // These use up no number.
  PacketFault steer(Line& line, const cts::Block& block, Kind control) {
    if (control == Kind::heartbeat) {
      if (block.sequence == 0 && block.time < session_.open) line.await_start(block.time);
      Numbering& numbering = line.numbering_at(block.time);
      numbering.expect(Sequence{block.sequence} + 1);
      if (block.sequence != 0) numbering.earliest = std::min(numbering.earliest, block.time);
      if (block.time < session_.closing_time()) numbering.precedes_close(Sequence{block.sequence} + 1);
      numbering.today |= session_.regular(block.time);
    } else if (control == Kind::start_of_day) {
      line.start_numbering(block.time, session_);
    } else if (block.sequence <= 1) {
      line.renumber_at(block.time).jump_to(block.sequence);
    } else {
      line.numbering_at(block.time).jump_to(block.sequence);
      line.restarted |= session_.holds(block.time);
    }
    if (is_todays(line, control, block.time)) advance(line, block.time);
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
    if (message.kind == Kind::tick && session_.holds(time) && !delivery.line.closed_at(time, session_) &&
        delivery.lines == Lines::known && check(message.tick) == Fault::none &&
        Pipeline::can_number_later(book_, message.tick)) [[likely]] {
      if (message.restriction == Restriction::unsaid) [[likely]] {
        pipeline_.add_unnumbered(book_, message.tick, {message.listing, delivery.line.slot});
      } else {
        const SymbolIndex index = book_.index_of(message.tick.symbol);
        note_restriction(book_, index, message.restriction, numbering, {time, sequence});
        pipeline_.add(book_, index, message.tick, {message.listing, delivery.line.slot});
      }
      if (uses_number) numbering.take(sequence, time);
      numbering.today = true;
      return void(++stats_.messages);
    }
    deliver_any(delivery, sequence, numbered_anew, uses_number);
  }

  // All that can throw comes before the number is taken.
  [[gnu::noinline]] void deliver_any(Delivery& delivery, Sequence sequence, bool numbered_anew, bool uses_number) {
    const Message& message = message_;
    const Time time = message.tick.time;
    Numbering& numbering = delivery.numbering;
    const bool todays = is_todays(delivery.line, message.kind, time),
               wanted = todays && !delivery.line.closed_at(time, session_);
    numbering.today |= wanted;
    SymbolIndex index = kNoSymbol;
    if (message.kind == Kind::wrong_length ||
        (wanted && names_security(message.kind) && (index = checked(message)) == kNoSymbol)) {
      ++stats_.bad_messages;  // its number stays open, as a gap
      delivery.fault = message.kind == Kind::wrong_length ? PacketFault::length : PacketFault::value;
      return;
    }
    const bool is_tick = index != kNoSymbol && message.kind == Kind::tick;
    const bool fresh = is_tick && delivery.lines == Lines::guessed ? lacks_tick(delivery, index, numbered_anew)  //
                                                                   : numbered_anew;
    if (index != kNoSymbol && (fresh || !(is_tick || delivery.retransmitted)))
      note(book_, index, message, {delivery.id, delivery.line, numbering, {time, sequence}});
    if (fresh && is_tick) {
      pipeline_.add(book_, index, message.tick, {message.listing, delivery.line.slot});
    } else if (fresh && index != kNoSymbol) {
      pipeline_.drain(book_);  // or an earlier trade's listing would overwrite this one
      book_.note_sender(index, {message.listing, delivery.line.slot});
    } else if (fresh && wanted && message.kind == Kind::breaker) {
      note_breaker(book_, message, {time, sequence});
    }
    const bool bounds_day = message.kind == Kind::start_of_day || message.kind == Kind::end_of_day;
    if (todays && !bounds_day && delivery.line.awaits_start_at(time, session_)) {
      numbering.earliest = std::min(numbering.earliest, time);  // its number stays open: the start may yet come
    } else if (numbered_anew && uses_number) {
      numbering.take(sequence, time);
    }
    ++(fresh ? stats_.messages : stats_.repeated_messages);
    if (fresh && (!is_tick || message.restated_last != kNotRestated)) follow_up(delivery, sequence, index);
  }

  // Its symbol's number, or kNoSymbol if any value is out of range.
  SymbolIndex checked(const Message& message) {
    const bool valid = message.kind == Kind::tick ? check(message.tick) == Fault::none : can_note(message);
    return valid ? book_.index_of(message.tick.symbol) : kNoSymbol;
  }

  // On a guessed line. Trades with no id can be alike in all but their numbers.
  bool lacks_tick(const Delivery& delivery, SymbolIndex index, bool numbered_anew) {
    if (!can_repeat(message_.tick.id) && (numbered_anew || delivery.retransmitted)) return numbered_anew;
    pipeline_.drain(book_);
    return !book_.repeats(index, message_.tick);
  }

  void follow_up(const Delivery& delivery, Sequence sequence, SymbolIndex index) {
    const Message& message = message_;
    const Time time = message.tick.time;
    Line& line = delivery.line;
    const bool todays = is_todays(line, message.kind, time);
    if (message.kind == Kind::start_of_day) {
      line.start_at(time);
    } else if (message.kind == Kind::end_of_day) {
      line.end_at(time, session_);
      if (todays && time >= session_.open) {
        line.heard = std::max(line.heard, time);
        book_.note_line_time(line.ran_until(session_));
      }
    } else if (!todays) {
      ++stats_.other_day;
      misdated_ += message.kind == Kind::tick;
    } else if (line.closed_at(time, session_)) {
      ++stats_.after_end_of_day;
    } else if (message.kind == Kind::prior_day) {
      ++stats_.prior_day;
    } else if (message.kind == Kind::bond) {
      ++stats_.bonds;
    } else if (index != kNoSymbol && message.restated_last != kNotRestated && !line.restarted &&
               !delivery.numbering.has_gap_before(sequence)) {
      compare_last_sale(delivery.feed, index, time, message.restated_last);
    }
    if (todays && message.kind != Kind::end_of_day) advance(line, time);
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
  Message& message_;
  LineTable& lines_;
  PacketStats& stats_;
  std::int64_t& misdated_;
};

}  // namespace pyocp::sip

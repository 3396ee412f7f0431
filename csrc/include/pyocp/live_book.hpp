// A book that is fed as the tape runs, by ticks or by SIP packets.
#pragma once

#include <vector>

#include "book/book.hpp"
#include "book/pipeline.hpp"
#include "sip/receiver.hpp"

namespace pyocp {

// Not synchronised. A call that throws std::bad_alloc has not taken its tick, and leaves the book usable.
class LiveBook {
 public:
  explicit LiveBook(const Session& session, bool dedupe = false) : book_(session, dedupe) {}

  // A refused tick changes nothing.
  [[nodiscard]] Fault add(const Tick& tick) {
    if (const Fault fault = check(tick); fault != Fault::none) return fault;
    if (Pipeline::can_number_later(book_, tick)) {
      pipeline_.add_unnumbered(book_, tick);
      return Fault::none;
    }
    const SymbolIndex index = book_.index_of(tick.symbol);
    if (index == kNoSymbol) return Fault::symbol;
    pipeline_.add(book_, index, tick);
    return Fault::none;
  }

  [[nodiscard]] sip::PacketFault cts(sip::LineId line, sip::Bytes datagram, sip::Lines lines = sip::Lines::known) {
    return receiver_.cts(line, datagram, lines);
  }
  [[nodiscard]] sip::PacketFault utdf(sip::LineId line, sip::Bytes datagram, sip::Lines lines = sip::Lines::known) {
    return receiver_.utdf(line, datagram, lines);
  }

  // With every tick so far. Ask again after adding more.
  Book& book() {
    pipeline_.flush(book_);
    return book_;
  }
  // Only to add to. Work that a query needs is put off, so that it is done once for many batches.
  Book& book_to_feed() {
    pipeline_.drain(book_);
    return book_;
  }
  bool holds(Time time) const noexcept { return book_.session().holds(time); }
  sip::Receiver& receiver() noexcept { return receiver_; }
  const sip::Receiver& receiver() const noexcept { return receiver_; }

 private:
  Book book_;
  Pipeline pipeline_;
  sip::Receiver receiver_{book_, pipeline_};
};

}  // namespace pyocp

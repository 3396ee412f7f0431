// A book that is fed as the tape runs, by ticks or by SIP packets, and by quotes.
//
// The two methods that decode packets are defined in ../live_book.hpp, so that code which feeds no packets need not be
// compiled again when a decoder changes.
#pragma once

#include <span>
#include <vector>

#include "../quote.hpp"
#include "../quotes/quote_sieve.hpp"
#include "../sip/reception.hpp"
#include "book.hpp"
#include "pipeline.hpp"

namespace pyocp {

// Not synchronised. A call that throws std::bad_alloc has not taken its tick, and leaves the book usable.
class LiveBook {
 public:
  // Of quotes, it keeps what bears on the `quote_window` before the close.
  explicit LiveBook(const Session& session, bool dedupe = false, Time quote_window = 300 * kSecond)
      : book_(session, dedupe), quotes_(session, quote_window) {}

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

  // A refused quote changes nothing. Another day's quote is only counted. `tape` is as a Tick's.
  [[nodiscard]] Fault quote(const Quote& quote, char tape = 0) {
    if (const Fault fault = check(quote); fault != Fault::none) return fault;
    const bool today = holds(quote.time);
    const SymbolIndex index = today ? book_.index_of(quote.symbol) : 0;
    if (today ? index == kNoSymbol : standard_symbol(quote.symbol).empty()) return Fault::symbol;
    const bool known = !today || quotes_.find(index) != nullptr;
    if (today && tape != 0) note_quotes_tape(index, tape_bit(tape));
    quotes_.add(index, quote.time, quote.bid, quote.ask);
    if (!known) book_.note_seen(index);
    if (today) book_.changes().touch(index);
    return Fault::none;
  }

  // Takes the sieves' quotes in their order, and empties them. With too many symbols it throws, and takes none.
  void take_quotes(std::span<QuoteSieve* const> sieves) {
    std::vector<std::vector<SymbolIndex>> indexes;
    const SymbolIndex known = book_to_feed().symbols().size();
    try {
      for (const QuoteSieve* sieve : sieves) {
        std::vector<SymbolIndex>& own = indexes.emplace_back(sieve->quotes.size(), kNoSymbol);
        for (SymbolIndex index = 0; index < own.size(); ++index) {
          if (sieve->quotes.find(index) != nullptr) own[index] = book_.index_of(sieve->symbols[index]);
        }
      }
    } catch (...) {
      book_.forget_symbols(known);
      throw;
    }
    for (std::size_t at = 0; at < sieves.size(); ++at) {
      for (SymbolIndex own = 0; own < indexes[at].size(); ++own) {
        if (indexes[at][own] == kNoSymbol) continue;
        note_quotes_tape(indexes[at][own], sieves[at]->quotes.find(own)->tapes);
        book_.note_seen(indexes[at][own]);
      }
      quotes_.absorb(std::move(sieves[at]->quotes), indexes[at]);
    }
  }

  [[nodiscard]] inline sip::PacketFault cts(sip::LineId line, sip::Bytes datagram,
                                            sip::Lines lines = sip::Lines::known);
  [[nodiscard]] inline sip::PacketFault utdf(sip::LineId line, sip::Bytes datagram,
                                             sip::Lines lines = sip::Lines::known);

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

  // For a query that has called book() already.
  const Book& flushed_book() const noexcept { return book_; }

  // Whether any tick, quote or packet has suggested that the book is of the wrong day. Call book() first.
  bool has_misdated() const noexcept {
    return (book_.other_day_count() | quotes_.tally().other_day | reception_.misdated) != 0;
  }

  // Whether all that it has been given is of other days.
  bool has_only_other_days() const noexcept {
    return book_.seen_count() == 0 && (has_misdated() || reception_.stats.other_day != 0);
  }

  QuoteBook& quotes() noexcept { return quotes_; }
  sip::Reception& reception() noexcept { return reception_; }
  const sip::Reception& reception() const noexcept { return reception_; }

 private:
  // Trades may have been sieved for the listing that they had, so quotes speak only for a security that is new.
  void note_quotes_tape(SymbolIndex index, TapeSet tapes) {
    if (quotes_.find(index) == nullptr && !book_to_feed().security(index).seen) book_.note_tapes(index, tapes);
  }

  Book book_;
  QuoteBook quotes_;
  Pipeline pipeline_;
  sip::Reception reception_;
};

}  // namespace pyocp

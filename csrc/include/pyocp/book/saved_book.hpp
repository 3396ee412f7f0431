// All of a live book but its ticks and quotes, as the snapshot format holds it: see docs/snapshots.md.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "../containers/pieces.hpp"
#include "../containers/varints.hpp"
#include "../sip/saved_state.hpp"
#include "live.hpp"

namespace pyocp {

// Making one marks a moment. That holds up a feed, so it only copies what the book could later overwrite.
class SavedBook {
 public:
  explicit SavedBook(LiveBook& live) {
    const Book& book = live.book_to_feed();
    const SymbolIndex symbols = book.symbols().size();
    head_.put(book.clock_.trusted, book.stats_.other_day, book.stats_.duplicates, book.default_listing(), symbols);
    securities_.reserve(symbols);
    for (SymbolIndex index = 0; index < symbols; ++index) {
      const Security& s = book.security(index);
      securities_.push_back({book.symbols()[index], s.reference, s.described, s.lines, s.declared,
                             book.senders_[index].listing, book.tapes(s), s.seen, s.disputed});
    }
    sip::SavedState::put_lines(lines_, live.reception());
    lines_.put(book.advanced_);
    sip::SavedState::put_before_close(before_close_, live.reception());
    notices_ = book.notices().count();
    sip::SavedState::put_market_notices(tail_, book.notices());
    tail_.cut();
    tail_.put(book.clock_.ahead, book.clock_.ahead_arrival, book.clock_.furthest, book.line_time_,
              book.tally_.evening_prints);
    places_ = sip::SavedState::put_heard(tail_, live.reception());
  }

  SymbolIndex symbols() const noexcept { return static_cast<SymbolIndex>(securities_.size()); }

  // `with_book(step)` calls step(live), under whatever lock the book has.
  template <class WithBook>
  Pieces pieces(WithBook with_book) const {
    Pieces::Section described, tapes, said, senders;
    for (const Copied& s : securities_) {
      described.put_text(s.symbol.text());
      described.put(s.declared, s.sent_listing, s.reference.prior_close, s.reference.round_lot,
                    s.seen | (s.tapes & kTapeC) >> 1 | s.disputed << 2 | s.reference.etp << 3 | s.reference.test << 4);
      tapes.put(s.tapes);
      sip::SavedState::put_senders(senders, s.lines, places_);
      for (Pieces::Section* section : {&described, &tapes, &senders}) section->cut();
    }
    for (SymbolIndex index = 0; index < symbols();) {
      with_book([&](LiveBook& live) {
        for (const SymbolIndex end = std::min(symbols(), index + kStepSecurities); index < end; ++index) {
          const Copied& s = securities_[index];
          sip::SavedState::put_said(said, s.reference, s.described, live.book_to_feed().notices(), index, notices_);
          said.cut();
        }
      });
    }
    Pieces all;
    all.add(head_);
    all.add(std::move(described));
    all.add(lines_);
    all.add(std::move(tapes));
    all.add(before_close_);
    all.add(std::move(said));
    all.add(tail_);
    all.add(std::move(senders));
    return all;
  }

  // Into a new book. After an exception, discard the book.
  static void load(LiveBook& live, std::string_view bytes, unsigned version) {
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

 private:
  static constexpr SymbolIndex kStepSecurities = 32;

  struct Copied {
    Symbol symbol;
    Reference reference;
    Stamp described;
    std::array<LineSlot, 4> lines;
    char declared, sent_listing;
    TapeSet tapes;
    bool seen, disputed;
  };

  std::vector<Copied> securities_;
  Pieces::Section head_, lines_, before_close_, tail_;
  sip::SavedState::Places places_;
  std::uint64_t notices_;  // How many the book had.
};

}  // namespace pyocp

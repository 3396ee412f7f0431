// What a message tells a book, other than a tick. Telling it twice changes nothing.
#pragma once

#include <algorithm>
#include <cstdint>

#include "../book/book.hpp"
#include "line_table.hpp"
#include "message.hpp"

namespace pyocp::sip {

// Where a message stood on its line.
struct Origin {
  LineId id;
  const Line& line;
  const Numbering& numbering;
  Stamp stamp;
};

// Whether the values that note() reads are in range.
inline bool can_note(const Message& message) noexcept {
  if (message.kind == Kind::reference) {
    return valid_price(message.reference.prior_close) &&
           (message.old_symbol.empty() || !standard_symbol(message.old_symbol).empty());
  }
  bool valid = true;
  each_market_price(message, [&](const MarketPrice& one) {
    valid &= valid_price(one.price) && (one.market == 0 || valid_exchange(one.market));
  });
  return valid;
}

// Every trade of a restricted security says so. That is news only if a lifting may yet turn up before it.
inline void note_restriction(Book& book, SymbolIndex index, Restriction said, const Numbering& numbering, Stamp stamp) {
  const Notice* last = book.notices().of(index, Topic::restriction).before(stamp);
  if (said == Restriction::in_effect && last != nullptr &&
      static_cast<Restriction>(last->code) != Restriction::lifted && last->stamp.time >= numbering.earliest &&
      numbering.has_all_between(last->stamp.sequence, stamp.sequence)) {
    return;
  }
  book.add_notice(index, Topic::restriction, {stamp, static_cast<std::uint8_t>(said)});
}

namespace detail {
// A query is as of the latest tick unless it says otherwise, and must take in what was said since.
inline void note_word_at(Book& book, Time time) noexcept { book.note_time(std::max(time, book.session().start)); }

inline void note_prior_close(Book& book, SymbolIndex index, const MarketPrice& one, Stamp stamp) {
  // The kernel has no calendar, so the previous trading day is any within a long weekend.
  const bool recent = one.date < book.session().start && book.session().open - one.date < 5 * kDay;
  if (!recent || one.price == 0 || book.security(index).reference.prior_close != 0) return;
  book.add_notice(index, Topic::prior_close,
                  {stamp, 0, canonical(one.market), one.price, static_cast<std::uint64_t>(one.date)});
}

inline void note_close(Book& book, SymbolIndex index, const MarketPrice& one, const Origin& origin) {
  if (origin.stamp.time < book.session().closing_time() || one.market == 0) return;
  // Gaps only ever shrink, so on a whole line no query will want it.
  if (origin.line.may_lack_close(origin.stamp.time)) {
    book.add_notice(index, Topic::close,
                    {origin.stamp, static_cast<std::uint8_t>(one.what), canonical(one.market), one.price, origin.id});
  }
  if (one.price != 0) note_word_at(book, origin.stamp.time);
}
}  // namespace detail

inline void note_breaker(Book& book, const Message& message, Stamp stamp) {
  book.add_breaker({stamp, message.level});
  detail::note_word_at(book, stamp.time);
}

// For a message that names a security.
inline void note(Book& book, SymbolIndex index, const Message& message, const Origin& origin) {
  using namespace detail;
  if (message.restriction != Restriction::unsaid) {
    note_restriction(book, index, message.restriction, origin.numbering, origin.stamp);
    note_word_at(book, origin.stamp.time);
  }
  if (message.kind == Kind::tick) return;
  book.note_seen(index);
  if (message.trading != Trading::unsaid) {
    book.add_notice(index, Topic::trading, {origin.stamp, static_cast<std::uint8_t>(message.trading)});
    note_word_at(book, origin.stamp.time);
  }
  if (message.kind == Kind::reference) {
    book.note_reference(index, message.reference, origin.stamp);
    const Rename rename{book.symbols()[index], standard_symbol(message.old_symbol)};
    if (!rename.old_symbol.empty() && rename.old_symbol != rename.symbol) book.add_rename(rename);
  }
  each_market_price(message, [&](const MarketPrice& one) {
    message.kind == Kind::prior_close ? note_prior_close(book, index, one, origin.stamp)
                                      : note_close(book, index, one, origin);
  });
}

}  // namespace pyocp::sip

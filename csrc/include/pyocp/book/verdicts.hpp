// Every trade of one security with why it counts or not, by a plain replay. It is for explaining, and not quick.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "book.hpp"

namespace pyocp {

enum class Verdict : std::uint8_t {
  eligible,
  busted,
  zero_price,
  condition,
  unknown_condition,
  outside_hours,
  impaired_print,
  not_first,
  sold_last,
};

// A trade as it stood, or stood last if it was busted.
struct Judged {
  Time time, changed;  // the latter is 0 if it was never busted or corrected
  Terms terms;
  TradeId id;
  char exchange, facility;
  Verdict verdict;
  char letter;  // the condition that decided it
  bool closing_print, about_close;
};

struct Change {
  Time time;
  std::size_t trade;  // among the judged
  Terms before, after;
  bool bust;
};

struct Verdicts {
  std::vector<Judged> trades;  // in tape order
  std::vector<Change> changes;
};

namespace detail {
inline char strictest_letter(const Letters& letters, Conditions conditions, Feed feed) noexcept {
  char found = 0;
  const Effect effect = letters.meaning(conditions).effect[feed];
  for (; conditions != 0; conditions >>= 8) {
    // Of an odd lot after hours, that it was after hours says more.
    const bool strictest = letters.meaning(conditions & 0xff).effect[feed] == effect;
    if (strictest && found != 'T' && found != 'U') found = static_cast<char>(conditions & 0xff);
  }
  return letters.is_odd_lot(static_cast<unsigned char>(found)) ? 'I' : found;
}
}  // namespace detail

inline Verdicts judge(const Book& book, const Security& security, Time as_of, ExchangeSet impaired) {
  struct Logged {
    TradeRef trade;
    TradeId id;
  };
  const TradeLog& log = book.log();
  std::vector<Logged> logged;
  each_venue(security.venues, [&](Venue venue) {
    for (TradeLog::Walk walk{security.stream(venue).head, security.stream(venue).top_id}; walk.at != 0;) {
      const Place place = log.place(walk.at);
      const TradeId id = log.step(walk);
      if (place.time <= as_of) logged.push_back({{place, venue}, id});
    }
  });
  std::ranges::sort(logged, {}, [](const Logged& one) { return one.trade.place; });

  Verdicts found;
  found.trades.reserve(logged.size());
  char holder = 0;  // of the last sale
  for (const auto& [trade, id] : logged) {
    const auto [time, position] = trade.place;
    Judged one{time,  0,    log.terms(position), id, exchange_of(trade.venue), facility_of(trade.venue), {}, 0,
               false, false};
    bool busted = false;
    for (const Revision& revision : book.history(position)) {
      if (revision.since > as_of) break;
      busted = !revision.terms;
      found.changes.push_back(
          {revision.since, found.trades.size(), one.terms, revision.terms.value_or(one.terms), busted});
      one.terms = found.changes.back().after;
      one.changed = revision.since;
    }
    const Role role = security.role(book.session(), time, trade.venue, one.terms);
    const Effect own = role.meaning.effect[security.feed()];
    one.letter = detail::strictest_letter(*book.session().letters, one.terms.conditions, security.feed());
    one.closing_print = role.meaning.closing_print;
    one.about_close = role.meaning.about_close();
    one.verdict = busted                                                       ? Verdict::busted
                  : one.terms.price == 0                                       ? Verdict::zero_price
                  : own == Effect::unknown                                     ? Verdict::unknown_condition
                  : own == Effect::never                                       ? Verdict::condition
                  : role.effect == Effect::never                               ? Verdict::outside_hours
                  : one.closing_print && impaired & exchange_bit(one.exchange) ? Verdict::impaired_print
                  : holder == 0 || role.effect == Effect::always               ? Verdict::eligible
                  : role.effect == Effect::if_first                            ? Verdict::not_first
                  : holder != one.exchange                                     ? Verdict::sold_last
                                                                               : Verdict::eligible;
    if (one.verdict == Verdict::eligible) holder = one.exchange;
    found.trades.push_back(one);
  }
  return found;
}

}  // namespace pyocp

// What a live query asks of the book about one security, beyond its facts.
#pragma once

#include <cstdint>
#include <string>

#include "shared_book.hpp"

namespace pyocp::bindings {

// How much the book has taken.
struct Progress {
  Position trades;
  std::int64_t amendments;
  std::uint32_t renewals;
};

inline Progress progress(SharedBook& shared) {
  return shared.ask(
      [](const Book& book) { return Progress{book.log().size(), book.amendment_count(), book.renewals()}; });
}

// Whether a security's trades up to a time are as they were at `since`. If so, that is moved on to the present.
inline bool undisturbed(SharedBook& shared, SymbolIndex index, Time until, Progress& since) {
  return shared.ask([&](const Book& book) {
    const Security& security = book.security(index);
    const TradeLog& log = book.log();
    bool same = book.renewals() == since.renewals && (!security.amended || book.amendment_count() == since.amendments);
    each_venue(security.venues, [&](Venue venue) {
      const Stream& stream = security.stream(venue);
      for (TradeLog::Walk walk{stream.head, stream.top_id}; same && walk.at >= since.trades; log.step(walk)) {
        same = log.place(walk.at).time > until;
      }
    });
    if (same) since = {log.size(), book.amendment_count(), since.renewals};
    return same;
  });
}

// The default listing, and then each security's by reference data; 0 where none was given.
inline std::string given_listings(SharedBook& shared) {
  return shared.ask([](const Book& book) {
    std::string letters(1, book.default_listing());
    for (SymbolIndex index = 0; index < book.symbols().size(); ++index) letters += book.security(index).declared;
    return letters;
  });
}

}  // namespace pyocp::bindings

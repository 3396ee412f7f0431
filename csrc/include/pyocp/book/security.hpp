// What the book keeps for one symbol.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "../containers/sorted_list.hpp"
#include "../containers/symbol_table.hpp"
#include "../market/conditions.hpp"
#include "../market/exchanges.hpp"
#include "../market/session.hpp"
#include "cases.hpp"
#include "extremes.hpp"
#include "notices.hpp"
#include "outliers.hpp"
#include "trade_log.hpp"

namespace pyocp {

// The two sums of a VWAP, which is their exact ratio.
struct Totals {
  Sum notional = 0;  // price x size, in 10^-12 dollars
  Sum volume = 0;

  void add(Price price, Size size) noexcept {
    notional += Sum{static_cast<std::uint64_t>(price)} * static_cast<std::uint64_t>(size);
    volume += static_cast<std::uint64_t>(size);
  }
  Totals& operator+=(const Totals& other) noexcept {
    notional += other.notional;
    volume += other.volume;
    return *this;
  }
  void remove(Price price, Size size) noexcept {
    notional -= Sum{static_cast<std::uint64_t>(price)} * static_cast<std::uint64_t>(size);
    volume -= static_cast<std::uint64_t>(size);
  }
};

// How a trade bears on the close, given its security's listing and its own time.
struct Role {
  Meaning meaning;
  Effect effect;  // `never` outside regular hours and at a zero price

  // A firm trade is eligible whatever else the tape holds, and whichever exchange is impaired. Only such trades
  // are summed as they arrive; the few others are listed, and judged when someone asks.
  bool firm() const noexcept { return effect == Effect::always && !meaning.closing_print; }
};

// What a SIP says of a security. Zero is not given.
struct Reference {
  Price prior_close;
  Size round_lot;
  bool etp, not_etp, test;
};

// A SIP line's number among those that a book has heard of. 0 is no line.
using LineSlot = std::uint8_t;

// Where a SIP's message about a security came from, and what it says is that security's listing market. Either may be
// 0.
struct alignas(2) Sender {
  char listing = 0;
  LineSlot line = 0;

  bool any() const noexcept { return std::bit_cast<std::uint16_t>(*this) != 0; }
};

// What settled a security's listing market, from the most telling to the least.
enum class ListedBy : std::uint8_t { word, corrected_close, tape_letter, default_listing, largest_auction };

using TradeList = SortedList<TradeRef>;

// The streams of neighbouring symbols, by venue. Laid out by symbol, the streams that a tick is
// likely to need would span more pages than the processor's TLB holds.
struct alignas(64) StreamTile {
  static constexpr std::size_t kSymbols = 32;
  Stream streams[kVenues * kSymbols];
};

// What tells which of the SIPs' lines carry a security.
struct OwnLines {
  std::array<LineSlot, 4> lines;
  Feed feed;
  bool traded;
};

struct Security {
  Security(SymbolIndex symbol, Stream* first) : index(symbol), streams(first) {}

  Stream& stream(Venue venue) noexcept { return streams[venue * StreamTile::kSymbols]; }
  const Stream& stream(Venue venue) const noexcept { return streams[venue * StreamTile::kSymbols]; }

  SymbolIndex index;
  char listing = 0;                 // the one in force; 0 if unknown
  bool seen = false;                // the tape has named it today
  std::array<LineSlot, 4> lines{};  // the first that have named it
  Unmatched unmatched;
  std::int64_t unknown_conditions[2] = {};  // by feed
  std::int64_t misprints = 0;
  std::int64_t zero_prices[2] = {};  // by feed, of ticks that could otherwise have borne on the close
  Stream* streams;
  VenueSet venues = 0;  // that have trades
  Totals window;        // of its firm trades
  Totals sieved;        // the same of those that a sieve summed, and did not pass on
  // Each list holds the trades that belong there in any of their revisions.
  TradeList close_reports, if_first, sold_last;
  // A search by time must read this far beyond its span, since a trade has lagged so far behind the newest of its
  // stream. The stragglers are left out of that, so that a few very late trades do not make every search a long one.
  Time lateness = 0;
  TradeList stragglers;
  Time revised_until = 0;     // no trade's terms have changed after this
  std::size_t revisions = 0;  // rises whenever any trade's terms or role do
  Reference reference{};
  Stamp described;  // by the message that gave `reference`
  Extremes extremes;
  Outliers outliers;
  Time repeated_print = 0;  // when a closing print first came a second time
  char declared = 0;        // the listing market by reference data
  ListedBy listed_by = ListedBy::default_listing;
  char corrector = 0;   // the listing market that sent its first corrected close
  char auctioneer = 0;  // the market of tape B that had its largest closing print
  Size largest_print = 0;
  bool repeats_amended_trade = false;  // a trade that was busted or corrected came twice
  bool repeats_in_window = false;      // a firm trade of the window came twice
  bool listing_matters = false;        // some trade's role depends on the listing
  bool amended = false;
  bool disputed = false;  // the SIP restated a last sale other than the book's

  Feed feed() const noexcept { return listing == kNasdaq ? kUtdf : kCts; }
  OwnLines own_lines() const noexcept { return {lines, feed(), venues != 0}; }
  StreamId stream_id(Venue venue) const noexcept { return index * kVenues + venue; }

  // A call would return it through memory, a byte at a time, and reading that as a word stalls.
  [[gnu::always_inline, gnu::flatten]] Role role(const Session& session, Time time, Venue venue,
                                                 const Terms& terms) const noexcept {
    if (terms.price == 0) return {{}, Effect::never};
    const Meaning meaning = session.letters->meaning(terms.conditions);
    // The SIPs send test data in the evening, so nothing reported before the open is about today's close.
    if (time < session.open)
      return {{{meaning.effect[kCts], meaning.effect[kUtdf]}, false, false, false}, Effect::never};
    if (!meaning.closing_print && !session.regular(time)) return {meaning, Effect::never};
    const Effect effect = meaning.effect[feed()];
    return {meaning, effect == Effect::sold_last && exchange_of(venue) == listing ? Effect::always : effect};
  }

  // Visits the lists in which a trade with this role belongs.
  template <class Visit>
  void each_list(const Role& role, Visit visit) {
    if (role.meaning.about_close()) visit(close_reports);
    if (role.effect == Effect::if_first) visit(if_first);
    if (role.effect == Effect::sold_last) visit(sold_last);
  }
};

}  // namespace pyocp

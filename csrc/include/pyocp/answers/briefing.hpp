// All that Python tells the kernel so that it can answer the short sale test with no Python call: the rule as a table,
// each security's reference data, and what was found wrong with the input.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "../book/book.hpp"
#include "count_signs.hpp"
#include "outage.hpp"
#include "spellings.hpp"

namespace pyocp {

// The reasons to doubt a short sale test that are no Flaw of Python's. Each is the number of a bit in a DoubtSet.
enum class Doubt : std::uint8_t {
  no_prior_close,
  prior_provisional,
  prior_doubtful,
  sip_prior_differs,
  line_gap,
  line_silent,
  unmatched_amendment,
  unknown_condition,
  zero_price,
  other_codes,
};
using DoubtSet = std::uint16_t;
using FlawSet = std::uint64_t;  // pyocp/market/flaws.py has the bits.

// One row of the rule's table: what holds of a security, and which doubts and flaws could make that wrong.
struct Ruling {
  bool carried, starts_today;
  DoubtSet doubts;
  FlawSet flaws;
};

struct ShortSaleRule {
  bool in_force = false;  // There was no such test before 2011.
  // By the listing market's word, by whether a trade triggers the test, and by whether the prior day's did.
  Ruling rulings[5][2][2]{};
  std::int64_t many_misprints = 0;  // With so many of its own, a security's conditions are in other codes.
  // These are the flaws of the CountSigns that bear on the test.
  FlawSet wrong_date = 0, missing_venue = 0, other_codes = 0, wrong_zone = 0;

  const Ruling& ruling(Restriction word, bool triggered, bool restricted) const noexcept {
    return rulings[static_cast<int>(word)][triggered][restricted];
  }
};

// What every answer needs of a security's reference data. It is small, for the same reason that a Digest is.
struct Given {
  DoubtSet doubts = 0;  // Those of its prior close's status.
  bool restricted : 1 = false;
  bool has_answer : 1 = false;  // It may be asked about, even if the tape has not named it.
  bool has_flaws : 1 = false;
};

struct GivenAtLength {
  Price prior_close = 0;
  FlawSet flaws = 0;     // The readers' marks.
  FlawSet surveyed = 0;  // The marks of the last survey of the whole tape.
};

struct Briefing {
  ShortSaleRule rule;
  CountRules count_rules;
  std::vector<Given> given;  // These two are by symbol number, as far as Python has got.
  std::vector<GivenAtLength> at_length;
  Spellings spellings;
  Outage outage;
  FlawSet flaws_of_all = 0;
  FlawSet standing_flaws = ~FlawSet{0};  // Those that the caller has not lifted by vouching for the input.
  Time settles = kEndOfTime;             // From then on, Python surveys the whole tape.
  std::int64_t surveyed_at = -1;         // The survey_stamp() of the last survey.

  Given of(SymbolIndex index) const noexcept { return index < given.size() ? given[index] : Given{}; }

  FlawSet flaws_of(SymbolIndex index) const noexcept {
    return flaws_of_all | (of(index).has_flaws ? at_length[index].flaws | at_length[index].surveyed : 0);
  }

  // Calls `change(given, at_length)` on a security's reference data.
  template <class Change>
  void revise(SymbolIndex index, Change change) {
    if (index >= at_length.size()) at_length.resize(index + 1);
    if (index >= given.size()) given.resize(index + 1);
    change(given[index], at_length[index]);
    given[index].has_flaws = (at_length[index].flaws | at_length[index].surveyed) != 0;
  }

  // The number of the security that has this symbol, or else of the only one that could be spelt so, or kNoSymbol.
  SymbolIndex find(const Book& book, const Symbol& symbol) const noexcept {
    const SymbolIndex index = book.symbols().find(symbol);
    return index != kNoSymbol && has_answer(book, index) ? index : find_respelt(book, symbol);
  }

  // Whether Python, if it looked now, might find something else wrong with the tape as a whole.
  bool awaits_survey(const LiveBook& live) const noexcept {
    return live.flushed_book().ran_until() >= settles && survey_stamp(live, settles) != surveyed_at;
  }

  FlawSet counted_flaws(const LiveBook& live) const noexcept {
    const CountSigns signs = count_signs(live, count_rules, outage.impaired());
    return (signs.wrong_date ? rule.wrong_date : 0) | (signs.lost_venues != 0 ? rule.missing_venue : 0) |
           (signs.other_codes ? rule.other_codes : 0) | (signs.wrong_zone ? rule.wrong_zone : 0);
  }

 private:
  bool has_answer(const Book& book, SymbolIndex index) const noexcept {
    return of(index).has_answer || book.digest(index).seen;
  }

  [[gnu::noinline]] SymbolIndex find_respelt(const Book& book, const Symbol& symbol) const noexcept {
    SymbolIndex found = kNoSymbol;
    std::size_t fitting = 0;
    spellings.each_owner(standard_symbol(symbol), [&](SymbolIndex owner) {
      if (!has_answer(book, owner)) return;
      found = owner;
      ++fitting;
    });
    return fitting == 1 ? found : kNoSymbol;
  }
};

}  // namespace pyocp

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
};

// A security's reference data.
struct Given {
  Price prior_close = 0;
  FlawSet flaws = 0;     // The readers' marks.
  FlawSet surveyed = 0;  // The marks of the last survey of the whole tape.
  DoubtSet doubts = 0;   // Those of its prior close's status.
  bool restricted = false;
  bool has_answer = false;  // It may be asked about, even if the tape has not named it.
};

struct Briefing {
  ShortSaleRule rule;
  CountRules count_rules;
  std::vector<Given> given;  // By symbol number, as far as Python has got.
  Spellings spellings;
  Outage outage;
  FlawSet flaws_of_all = 0;
  FlawSet standing_flaws = ~FlawSet{0};  // Those that the caller has not lifted by vouching for the input.
  Time settles = kEndOfTime;             // From then on, Python surveys the whole tape.
  std::int64_t surveyed_at = -1;         // The survey_stamp() of the last survey.

  Given of(SymbolIndex index) const noexcept { return index < given.size() ? given[index] : Given{}; }

  // The security that has this symbol, or else the only one that could be spelt so. It is null if there is none.
  const Security* find(const Book& book, const Symbol& symbol) const noexcept {
    const SymbolIndex index = book.symbols().find(symbol);
    if (index == kNoSymbol) return find_respelt(book, symbol);
    prefetch(&book.security(index), 128);
    return has_answer(book, index) ? &book.security(index) : find_respelt(book, symbol);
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
    return of(index).has_answer || book.security(index).seen;
  }

  [[gnu::noinline]] const Security* find_respelt(const Book& book, const Symbol& symbol) const noexcept {
    const Security* found = nullptr;
    std::size_t fitting = 0;
    spellings.each_owner(standard_symbol(symbol), [&](SymbolIndex owner) {
      if (!has_answer(book, owner)) return;
      found = &book.security(owner);
      ++fitting;
    });
    return fitting == 1 ? found : nullptr;
  }
};

}  // namespace pyocp

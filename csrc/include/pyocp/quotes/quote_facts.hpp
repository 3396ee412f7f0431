// Adds what the quotes show to a security's facts.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "../facts.hpp"
#include "midpoints.hpp"
#include "quote_book.hpp"

namespace pyocp {

class QuoteFacts {
 public:
  void set_rule(char listing, const MidpointRule& rule) { rules_.at(static_cast<std::size_t>(listing - 'A')) = rule; }

  // There was a trade at this time, before the cutoff, which the book may not have been given.
  void note_trade(Time time) noexcept { traded_ = std::max(traded_, time); }

  void add(Facts& facts, const Book& book, QuoteBook& quotes, const Security& security, Time as_of) {
    const Quoted* quoted = quotes.find(security.index);
    if (quoted == nullptr || quoted->first > as_of) return;
    facts.quoted = true;
    facts.may_lack_nbbo = quotes.may_lack_nbbo(*quoted, security.feed());
    facts.venues_start_late = quoted->kinds == Quoted::kByVenue && quoted->first > book.session().open;
    const MidpointRule* rule = open_rule(book, quotes, security, as_of);
    const auto miss_the_window = [&](Time last) {
      return rule != nullptr && last < rule->start && now(book, quotes, as_of) >= book.session().closing_time();
    };
    facts.quotes_stop_early = miss_the_window(quotes.tally().latest);
    facts.own_quotes_stop_early =
        miss_the_window(quoted->last) || facts.last_sale_time > too_late(book, quotes, quoted->last, as_of);
    if (rule == nullptr) return;
    const Midpoints found = cache_.of(quotes, security.index, *rule, as_of);
    facts.window_is_quoted = found.unquoted < rule->weight_before(rule->end);
    facts.quotes_start_late = found.unquoted != 0;
    if (found.weight == 0) return;
    facts.midpoint_divisor = 2 * found.weight;
    facts.midpoint = static_cast<Price>(found.sum / static_cast<std::uint64_t>(facts.midpoint_divisor));
    facts.midpoint_rest = static_cast<std::int64_t>(found.sum % static_cast<std::uint64_t>(facts.midpoint_divisor));
  }

  // Whether the quotes of all securities end before the close, while regular trading goes on.
  bool stop_early(const Book& book, const QuoteBook& quotes, Time as_of) {
    const Time late = too_late(book, quotes, quotes.tally().latest, as_of);
    if (late >= book.latest()) return false;
    bool found = traded_ > late && traded_ <= as_of;
    const Place limit{std::min(as_of + 1, book.session().cutoff), 0};
    for (SymbolIndex step = 0, count = book.symbols().size(); step < count && !found; ++step) {
      const Security& security = book.security(witness_ = (witness_ + (step != 0)) % count);
      Place floor{late + 1, 0};
      each_venue(security.venues, [&](Venue venue) {
        book.scan(security, venue, floor, limit, [&](Place place) { floor = place, found = true; });
      });
    }
    return found;
  }

  // It changes when time alone, or a tick of any security, may have changed the quotes' facts of every one.
  std::uint32_t stage(const Book& book, const QuoteBook& quotes) {
    if (quotes.tally().quotes == 0) return 0;
    const Time time = now(book, quotes, kEndOfTime);
    unsigned passed = time >= book.session().closing_time();
    for (const MidpointRule& rule : rules_) passed += rule.start <= time;
    return passed << 3 | quotes.tally().whole_feeds << 1 | unsigned{stop_early(book, quotes, kEndOfTime)};
  }

  std::vector<QuoteSpan> spans(const Book& book, QuoteBook& quotes, const Security& security, Time as_of) const {
    const MidpointRule* rule = quotes.find(security.index) ? open_rule(book, quotes, security, as_of) : nullptr;
    return rule == nullptr ? std::vector<QuoteSpan>{} : quote_spans(quotes, security.index, *rule, as_of);
  }

 private:
  static Time now(const Book& book, const QuoteBook& quotes, Time as_of) noexcept {
    return as_of == kEndOfTime ? std::max(book.ran_until(), quotes.tally().latest) : as_of;
  }

  // From the close on: the time after which a trade shows that quotes which end at `last` were cut off. A trade may be
  // reported a little late.
  static Time too_late(const Book& book, const QuoteBook& quotes, Time last, Time as_of) noexcept {
    const Time close = book.session().closing_time(), late = last + (book.session().cutoff - close);
    return late < close && now(book, quotes, as_of) >= close ? late : kEndOfTime;
  }

  // The listing market's, if it has one whose window has opened.
  const MidpointRule* open_rule(const Book& book, const QuoteBook& quotes, const Security& security,
                                Time as_of) const noexcept {
    if (security.listing == 0) return nullptr;
    const MidpointRule& rule = rules_[static_cast<std::size_t>(security.listing - 'A')];
    return rule.end != 0 && rule.start <= now(book, quotes, as_of) ? &rule : nullptr;
  }

  std::array<MidpointRule, 26> rules_{};
  MidpointCache cache_;
  Time traded_ = 0;
  SymbolIndex witness_ = 0;  // the security that last showed it, which is tried first
};

}  // namespace pyocp

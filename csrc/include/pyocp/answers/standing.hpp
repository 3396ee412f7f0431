// Where one security stands under the short sale test. Python and C++ both get their answers from here.
#pragma once

#include <optional>

#include "../book/view.hpp"
#include "../sip/coverage.hpp"
#include "briefing.hpp"

namespace pyocp {

struct Standing {
  bool carried = false, starts_today = false;
  bool withdrawn = false;  // Nothing triggers the test now, but a trade did until it was busted or corrected.
  DoubtSet doubts = 0;
  FlawSet flaws = 0;
  Price trigger_price = 0;
  std::optional<Trigger> trigger;

  bool restricted() const noexcept { return carried || starts_today; }
};

namespace detail {
inline DoubtSet doubts(const LiveBook& live, const Briefing& briefing, const Digest& digest, Time as_of) noexcept {
  const sip::Coverage coverage = sip::coverage(live.reception().lines, live.flushed_book(), digest.own_lines(), as_of);
  DoubtSet found = 0;
  const auto add = [&](Doubt doubt, bool holds) { found |= static_cast<DoubtSet>(holds << static_cast<int>(doubt)); };
  add(Doubt::no_prior_close, !digest.has_prior_close);
  add(Doubt::sip_prior_differs, digest.sip_differs);
  add(Doubt::line_gap, coverage.has_gap);
  add(Doubt::line_silent, coverage.is_silent);
  add(Doubt::unmatched_amendment, digest.has_unmatched);
  add(Doubt::unknown_condition, digest.has_unknown_conditions);
  add(Doubt::zero_price, digest.has_zero_prices);
  add(Doubt::other_codes, digest.misprints >= briefing.rule.many_misprints);
  return found;
}

// Fills in `trigger` and `withdrawn`, and returns the listing market's word.
[[gnu::noinline]] inline Restriction look_at_trades(Standing& found, const Book& book, const Briefing& briefing,
                                                    SymbolIndex index, Time as_of) {
  const Security& security = book.security(index);
  const View view(book, security, as_of, briefing.outage.left_out(book, security, as_of));
  const Notices::Word word = book.restriction(security, as_of);
  found.trigger = view.first_trigger(word.lifted());
  found.withdrawn = view.has_only_withdrawn_triggers();
  return word.restriction;
}
}  // namespace detail

// The book must keep its outliers, and be flushed. Only a question as of an earlier time searches the log.
inline Standing standing(const LiveBook& live, const Briefing& briefing, SymbolIndex index, Time as_of = kEndOfTime) {
  Standing found;
  if (!briefing.rule.in_force) return found;
  const Book& book = live.flushed_book();
  const Digest& digest = book.digest(index);
  const Given given = briefing.of(index);
  Restriction word = digest.word;
  if (as_of != kEndOfTime || digest.triggered || digest.has_outlying_prints || digest.has_withdrawn) {
    word = detail::look_at_trades(found, book, briefing, index, as_of);
  }
  const Ruling& ruling = briefing.rule.ruling(word, found.trigger.has_value(), given.restricted);
  found.carried = ruling.carried;
  found.starts_today = ruling.starts_today;
  found.trigger_price = digest.trigger_price;
  found.doubts = ruling.doubts & (given.doubts | detail::doubts(live, briefing, digest, as_of));
  found.flaws = ruling.flaws & (briefing.flaws_of(index) | briefing.counted_flaws(live)) & briefing.standing_flaws;
  return found;
}

// It leaves out all that a plain yes or no does not need.
inline bool is_restricted(const LiveBook& live, const Briefing& briefing, SymbolIndex index) {
  const Digest& digest = live.flushed_book().digest(index);
  if (digest.has_outlying_prints) [[unlikely]] {
    return standing(live, briefing, index).restricted();
  }
  const Ruling& ruling = briefing.rule.ruling(digest.word, digest.triggered, briefing.of(index).restricted);
  return ruling.carried || ruling.starts_today;
}

}  // namespace pyocp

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
inline const Ruling& ruling(const Briefing& briefing, const Security& security, Restriction word,
                            bool triggered) noexcept {
  return briefing.rule.rulings[static_cast<int>(word)][triggered][briefing.of(security.index).restricted];
}

inline DoubtSet doubts(const Book& book, const sip::LineTable& lines, const Briefing& briefing,
                       const Security& security, Time as_of) noexcept {
  const sip::Coverage coverage = sip::coverage(lines, book, security, as_of);
  DoubtSet found = briefing.of(security.index).doubts;
  const auto add = [&](Doubt doubt, bool holds) { found |= static_cast<DoubtSet>(holds << static_cast<int>(doubt)); };
  add(Doubt::no_prior_close, security.outliers.prior_close == 0);
  add(Doubt::sip_prior_differs, security.outliers.sip_differs);
  add(Doubt::line_gap, coverage.has_gap);
  add(Doubt::line_silent, coverage.is_silent);
  add(Doubt::unmatched_amendment, security.unmatched.busts + security.unmatched.corrections != 0);
  add(Doubt::unknown_condition, security.unknown_conditions[security.feed()] != 0);
  add(Doubt::zero_price, security.zero_prices != 0);
  add(Doubt::other_codes, security.misprints >= briefing.rule.many_misprints);
  return found;
}
}  // namespace detail

// The book must keep its outliers, and be flushed. For the present, neither of these two searches the log.
[[gnu::flatten]] inline Standing standing(const LiveBook& live, const Briefing& briefing, const Security& security,
                                          Time as_of = kEndOfTime) {
  const Book& book = live.flushed_book();
  Standing found;
  if (!briefing.rule.in_force) return found;
  const View view(book, security, as_of, briefing.outage.left_out(book, security, as_of));
  const Notices::Word word = book.restriction(security, as_of);
  found.trigger_price = security.outliers.edges.trigger;
  found.trigger = view.first_trigger(word.lifted());
  found.withdrawn = view.has_only_withdrawn_triggers();
  const Ruling& ruling = detail::ruling(briefing, security, word.restriction, found.trigger.has_value());
  const Given given = briefing.of(security.index);
  const FlawSet flaws = given.flaws | given.surveyed | briefing.flaws_of_all | briefing.counted_flaws(live);
  found.carried = ruling.carried;
  found.starts_today = ruling.starts_today;
  found.doubts = ruling.doubts & detail::doubts(book, live.reception().lines, briefing, security, as_of);
  found.flaws = ruling.flaws & flaws & briefing.standing_flaws;
  return found;
}

// It leaves out all that a plain yes or no does not need.
inline bool is_restricted(const Book& book, const Briefing& briefing, const Security& security) {
  const Outliers& outliers = security.outliers;
  bool triggered = outliers.counts.since_lift != 0;
  if (!triggered && outliers.counts.closing_prints != 0) [[unlikely]] {
    const View view(book, security, kEndOfTime, briefing.outage.left_out(book, security));
    triggered = view.first_trigger(outliers.word.lifted()).has_value();
  }
  const Ruling& ruling = detail::ruling(briefing, security, outliers.word.restriction, triggered);
  return ruling.carried || ruling.starts_today;
}

}  // namespace pyocp

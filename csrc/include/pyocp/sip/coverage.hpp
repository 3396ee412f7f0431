// Says how much of one security's own tape has come, by the lines that carry it.
#pragma once

#include <algorithm>

#include "../facts.hpp"
#include "line_table.hpp"

namespace pyocp::sip {

// A line that is this far behind the others is taken to be lost. CTS sends a heartbeat at least once a minute. UTDF's
// heartbeats have no time, but each of its lines has trades far more often than this in regular hours.
inline constexpr Time kSilence = 5 * 60 * kSecond;

struct Coverage {
  Time until;  // How far the security's own part of the tape has run.
  bool has_gap = false, is_silent = false;
};

inline Coverage coverage(const LineTable& lines, const Book& book, const OwnLines& own, Time as_of) noexcept {
  const Time whole_tape = book.ran_until();
  Coverage found{whole_tape};
  if (lines.empty()) return found;
  const Session& session = book.session();
  bool any_line = false;
  Time until = 0;
  // Several lines name a security only where they are copies of one, so the furthest of them counts.
  for (const LineSlot slot : own.lines) {
    const Line* line = lines.at(slot);
    if (line == nullptr) continue;
    any_line = true;
    until = std::max(until, line->ran_until(session));
    found.has_gap |= line->has_gap();
  }
  if (!any_line) {
    // Any line of its feed may be the one that carries it, so it needs them all.
    for (const auto& [id, line] : lines.of(own.feed)) {
      if (!line.is_heard()) continue;
      until = any_line ? std::min(until, line.ran_until(session)) : line.ran_until(session);
      any_line = true;
      found.has_gap |= line.has_gap();
    }
  }
  // Its trades came by some other way than packets, or no packet was of this day.
  if (!any_line && (own.traded || !lines.any_is_heard())) return found;
  found.until = std::max(std::min(until, whole_tape), book.advanced_to());
  found.is_silent = found.until < std::min({whole_tape, as_of, session.closing_time()}) - kSilence;
  return found;
}

inline void add_coverage(Facts& facts, const LineTable& lines, const Book& book, const Security& security,
                         Time as_of) noexcept {
  const Coverage found = coverage(lines, book, security.own_lines(), as_of);
  facts.own_tape_until = found.until;
  facts.line_has_gap = found.has_gap;
  facts.line_is_silent = found.is_silent;
}

}  // namespace pyocp::sip

// Which messages of one line have come, from whichever stream.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "../market/session.hpp"
#include "utdf.hpp"

namespace pyocp::sip {

using Sequence = std::uint64_t;
using Range = std::pair<Sequence, Sequence>;  // the first number, and one past the last

// One numbering of a line: a MoldUDP64 session, or on CTS what follows a start of day or a wrap.
struct Numbering {
  struct Hole {
    Sequence first;
    Time after;  // the time of the message before it
  };

  utdf::SessionName session{};
  Time start = 0;
  Time earliest = kEndOfTime, latest = 0;  // of its packets
  bool today = false;                      // if not, its gaps do not matter
  Sequence next = 1;
  std::map<Sequence, Hole> holes;  // by one past their last number
  std::vector<Range> excused;      // holes that a reset made

  bool is_new(Sequence sequence) const noexcept {
    if (sequence >= next) return true;
    const auto hole = holes.upper_bound(sequence);
    return hole != holes.end() && hole->second.first <= sequence;
  }

  // Every number below this has been sent.
  void expect(Sequence limit) {
    if (limit > next) [[unlikely]] {
      open_hole(limit);
    }
  }

  [[gnu::noinline]] void open_hole(Sequence limit) {
    Hole hole{next, latest};
    const auto last = holes.find(next);
    if (last != holes.end()) hole = last->second;
    holes.emplace(limit, hole);
    if (last != holes.end()) holes.erase(last);
    next = limit;
  }

  // Readies a new number for take(), which then cannot throw. Returns the time of the last message known before it.
  Time prepare(Sequence sequence) {
    if (sequence >= next) [[likely]] {
      expect(sequence);
      return latest;
    }
    Hole& hole = holes.upper_bound(sequence)->second;
    if (hole.first < sequence) holes.emplace(sequence, hole);
    hole.first = sequence;
    return hole.after;
  }

  [[gnu::always_inline]] void take(Sequence sequence, Time time) noexcept {
    earliest = std::min(earliest, time);
    latest = std::max(latest, time);
    if (sequence == next) [[likely]] {
      ++next;
      return;
    }
    const auto hole = holes.upper_bound(sequence);
    hole->second = {sequence + 1, std::max(hole->second.after, time)};
    if (hole->first == sequence + 1) holes.erase(hole);
  }

  // The numbers jump ahead. The next message may take this one or the one after.
  void jump_to(Sequence sequence) {
    excused.reserve(excused.size() + 1);
    expect(sequence + 1);
    const auto hole = holes.lower_bound(sequence);
    const Range skipped{hole != holes.end() && hole->second.first <= sequence ? hole->second.first : sequence,
                        sequence + 1};
    const auto same = [&](const Range& known) { return known.second == skipped.second; };
    if (std::ranges::none_of(excused, same)) excused.insert(std::ranges::upper_bound(excused, skipped), skipped);
  }

  // Visits the ranges that are missing, in order, while `visit` returns true.
  template <class Visit>
  void each_gap(Visit visit) const {
    for (const auto& [end, hole] : holes) {
      Sequence first = hole.first;
      for (const Range& skipped : excused) {
        if (skipped.second <= first || skipped.first >= end) continue;
        if (skipped.first > first && !visit(Range{first, skipped.first})) return;
        first = skipped.second;
      }
      if (first < end && !visit(Range{first, end})) return;
    }
  }

  bool has_gap_before(Sequence sequence) const noexcept {
    bool found = false;
    each_gap([&](Range gap) {
      found = gap.first < sequence;
      return false;
    });
    return found;
  }
};

struct Line {
  std::vector<Numbering> numberings;  // on CTS, in order of their start
  Time started = 0, ended = 0;        // the latest start and end of day
  bool restarted = false;             // so the SIP has forgotten its last sales

  // Between an end of day and the next start, test data can appear. A start that was missed must not cost the day.
  bool closed_at(Time time, const Session& session) const noexcept {
    if (ended == 0 || time <= ended) return false;
    return ended >= session.open || (time < session.open && (started < ended || time < started));
  }

  // A retransmission keeps its first time, so time tells which numbering a block is of.
  Numbering& numbering_at(Time time) {
    if (numberings.empty()) numberings.emplace_back();
    auto found = numberings.end() - 1;
    while (found != numberings.begin() && found->start > time) --found;
    return *found;
  }

  // The first message of a new numbering may have come, on the other stream, before the message that starts it.
  Numbering& renumber_at(Time time) {
    const auto later = std::ranges::lower_bound(numberings, time, {}, &Numbering::start);
    const bool begun = later != numberings.end() && later->start - time < 60 * kSecond;
    Numbering& numbering = begun ? *later : *numberings.emplace(later);
    numbering.start = time;
    return numbering;
  }

  Numbering& numbering_of(const utdf::SessionName& session) {
    const auto found = std::ranges::find(numberings, session, &Numbering::session);
    if (found != numberings.end()) return *found;
    numberings.emplace_back().session = session;
    return numberings.back();
  }
};

}  // namespace pyocp::sip

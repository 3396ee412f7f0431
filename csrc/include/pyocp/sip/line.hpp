// Which messages of one line have come, from whichever stream.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "../market/session.hpp"
#include "message.hpp"

namespace pyocp::sip {

using Sequence = std::uint64_t;
using Range = std::pair<Sequence, Sequence>;  // the first number, and one past the last

// One numbering of a line: a MoldUDP64 session, or on CTS what follows a start of day or a wrap.
struct Numbering {
  struct Hole {
    Sequence first;
    Time after;  // the time of the message before it
  };

  SessionName session{};
  Time start = 0;
  Time earliest = kEndOfTime, latest = 0;  // of its packets
  bool today = false;                      // if not, its gaps do not matter
  Sequence next = 1;
  Sequence before_close = 0;       // every number below this was sent before the close
  std::map<Sequence, Hole> holes;  // by one past their last number, which some packet has shown to be sent
  std::vector<Range> excused;      // holes that a reset made

  bool is_new(Sequence sequence) const noexcept {
    if (sequence >= next) return true;
    const auto hole = holes.upper_bound(sequence);
    return hole != holes.end() && hole->second.first <= sequence;
  }

  // Whether every number between these two has come.
  bool has_all_between(Sequence earlier, Sequence later) const noexcept {
    const auto hole = holes.upper_bound(earlier + 1);
    return earlier <= later && (hole == holes.end() || hole->second.first >= later);
  }

  void precedes_close(Sequence limit) noexcept { before_close = std::max(before_close, limit); }

  // Every number below this has been sent.
  void expect(Sequence limit) {
    if (limit > next || (limit < next && !holes.empty())) [[unlikely]] {
      end_hole_at(limit);
    }
  }

  // Holes are never joined, so that a reset excuses only what lies beyond the last number known to be sent.
  [[gnu::noinline]] void end_hole_at(Sequence limit) {
    if (limit > next) {
      holes.emplace(limit, Hole{next, latest});
      next = limit;
      return;
    }
    if (const auto hole = holes.upper_bound(limit); hole != holes.end() && hole->second.first < limit) {
      holes.emplace(limit, hole->second);
      hole->second.first = limit;
    }
    for (Range& skipped : excused) {
      if (skipped.first < limit && limit + 1 < skipped.second) skipped.first = limit;
    }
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
    const auto hole = is_new(sequence) ? holes.upper_bound(sequence) : holes.lower_bound(sequence);
    const Range skipped{hole != holes.end() && hole->second.first <= sequence ? hole->second.first : sequence,
                        sequence + 1};
    const auto same = [&](const Range& known) { return known.second == skipped.second; };
    if (std::ranges::none_of(excused, same)) excused.insert(std::ranges::upper_bound(excused, skipped), skipped);
  }

  // Visits the ranges that are missing and end after `from`, in order, while `visit` returns true. Some may adjoin.
  // It is also given the time of the last message known before each.
  template <class Visit>
  void each_gap(Sequence from, Visit visit) const {
    for (auto it = holes.upper_bound(from); it != holes.end(); ++it) {
      const auto& [end, hole] = *it;
      Sequence first = std::max(hole.first, from);
      for (const Range& skipped : excused) {
        if (skipped.second <= first || skipped.first >= end) continue;
        if (skipped.first > first && !visit(Range{first, skipped.first}, hole.after)) return;
        first = skipped.second;
      }
      if (first < end && !visit(Range{first, end}, hole.after)) return;
    }
  }

  bool has_gap_before(Sequence sequence) const noexcept {
    bool found = false;
    each_gap(0, [&](Range gap, Time) {
      found = gap.first < sequence;
      return false;
    });
    return found;
  }
};

struct Line {
  static constexpr Time kOvertaking = 60 * kSecond;  // the most that a start or reset is taken to precede its data

  std::vector<Numbering> numberings;  // on CTS, in order of their start
  Time started = 0, ended = 0;        // the latest start and end of day
  bool restarted = false;             // so the SIP has forgotten its last sales
  LineSlot slot = 0;
  Time heard = 0;  // the time of today's latest heartbeat, or other message that is no tick

  bool is_heard() const noexcept { return heard != 0 || std::ranges::any_of(numberings, &Numbering::today); }

  bool has_gap() const noexcept {
    return std::ranges::any_of(numberings, [](const Numbering& one) {
      return one.today && !one.holes.empty() && one.has_gap_before(one.next);
    });
  }

  // An end of day vouches for the whole day only if it comes after the close. Nothing that follows one counts.
  Time ran_until(const Session& session) const noexcept {
    if (ended >= session.open) return ended >= session.closing_time() ? session.end - 1 : ended;
    Time time = heard;
    for (const Numbering& one : numberings) {
      if (one.today) time = std::max(time, one.latest);
    }
    return time;
  }

  // Between an end of day and the next start, test data can appear. A start that was missed must not cost the day.
  bool closed_at(Time time, const Session& session) const noexcept {
    if (ended == 0 || time <= ended) return false;
    return ended >= session.open || (time < session.open && (started < ended || time < started));
  }

  bool awaits_start_at(Time time, const Session& session) const noexcept {
    return closed_at(time, session) && ended < session.open;
  }

  // A message that was sent since the close may be missing if it was sent after this time. kEndOfTime if none is.
  Time lacks_close_after() const noexcept {
    Time found = kEndOfTime;
    for (const Numbering& one : numberings) {
      if (!one.today) continue;
      one.each_gap(one.before_close, [&](Range, Time after) {
        found = std::min(found, after);
        return false;
      });
    }
    return found;
  }
  bool may_lack_close(Time until) const noexcept { return lacks_close_after() < until; }

  void start_at(Time time) noexcept {
    if (time > started - kOvertaking) started = time;
  }

  void end_at(Time time, const Session& session) noexcept {
    if (ended < session.open) ended = std::max(ended, time);
    if (time >= session.open) ended = std::min(ended, time);
  }

  // CTS's heartbeats are numbered 0 from when it forgets yesterday until today's first message.
  void await_start(Time time) {
    if (numbering_at(time).earliest < time) renumber_at(time);
    if (started == 0) ended = std::max(ended, time);
  }

  // On CTS, a start of day also starts the numbers again.
  void start_numbering(Time time, const Session& session) {
    // An end with nothing before it was only such a heartbeat, which overtook the start.
    if (ended > time && ended < session.open && numbering_at(ended).earliest > ended) ended = time;
    // A numbering with nothing older is this one already: its data overtook the start, on the other stream.
    if (numbering_at(time).earliest < time) renumber_at(time);
    start_at(time);
  }

  // CTS never sends its start of day again, but the directory follows it.
  void start_by_directory(Time time, Sequence sequence, bool retransmitted) {
    const Numbering& numbering = numbering_at(time);
    if (!retransmitted && sequence < numbering.next && numbering.earliest < time - kOvertaking) renumber_at(time);
    start_at(time);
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
    const bool begun = later != numberings.end() && later->start - time < kOvertaking;
    Numbering& numbering = begun ? *later : *numberings.emplace(later);
    numbering.start = time;
    return numbering;
  }

  Numbering& numbering_of(const SessionName& session) {
    const auto found = std::ranges::find(numberings, session, &Numbering::session);
    if (found != numberings.end()) return *found;
    numberings.emplace_back().session = session;
    return numberings.back();
  }
};

}  // namespace pyocp::sip

// Every line of both feeds, and what they lack.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "../market/conditions.hpp"
#include "line.hpp"

namespace pyocp::sip {

// The caller's number for a line: the same for its A and B streams and its retransmissions.
using LineId = std::uint64_t;

struct Gap {
  Feed feed;
  LineId line;
  SessionName session;
  Range range;
};

// The lines that have a gap, each with its lacks_close_after().
using Losses = std::vector<std::tuple<Feed, LineId, Time>>;

class LineTable {
 public:
  Line& open(Feed feed, LineId id) {
    auto& [cached_id, line] = recent_[feed][id % recent_[feed].size()];
    if (line == nullptr || cached_id != id) [[unlikely]] {
      line = &find_or_add(feed, id);
      cached_id = id;
    }
    return *line;
  }

  void forget(Feed feed, LineId id) noexcept {
    recent_[feed] = {};
    const auto found = lines_[feed].find(id);
    if (found == lines_[feed].end()) return;
    by_slot_[found->second.slot] = nullptr;
    lines_[feed].erase(found);
  }

  bool empty() const noexcept { return lines_[kCts].empty() && lines_[kUtdf].empty(); }
  const Line* at(LineSlot slot) const noexcept { return by_slot_[slot]; }

  bool any_is_heard() const noexcept {
    const auto is_heard = [](const auto& entry) { return entry.second.is_heard(); };
    return std::ranges::any_of(lines_[kCts], is_heard) || std::ranges::any_of(lines_[kUtdf], is_heard);
  }

  const std::map<LineId, Line>& of(Feed feed) const noexcept { return lines_[feed]; }

  std::vector<Gap> gaps() const {
    std::vector<Gap> found;
    each_numbering([&](Feed feed, LineId id, const Numbering& numbering) {
      const std::size_t others = found.size();
      numbering.each_gap(0, [&](Range range, Time) {
        if (found.size() > others && found.back().range.second == range.first) {
          found.back().range.second = range.second;
        } else {
          found.push_back({feed, id, numbering.session, range});
        }
        return true;
      });
    });
    return found;
  }

  Losses losses() const {
    Losses found;
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : lines_[feed]) {
        if (line.has_gap()) found.emplace_back(feed, id, line.lacks_close_after());
      }
    }
    return found;
  }

  // How many lines have been heard today, and how many of those have run until this time.
  std::pair<int, int> progress(const Session& session, Time time) const noexcept {
    std::pair<int, int> counts{};
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : lines_[feed]) {
        counts.first += line.is_heard();
        counts.second += line.is_heard() && line.ran_until(session) >= time;
      }
    }
    return counts;
  }

  bool may_lack_close(Feed feed, LineId id, Time until) const noexcept {
    const auto found = lines_[feed].find(id);
    return found != lines_[feed].end() && found->second.may_lack_close(until);
  }

  // The one line that lacks this UTDF message, if just one does.
  std::optional<LineId> line_lacking(const SessionName& session, Sequence sequence) const noexcept {
    std::optional<LineId> found;
    int count = 0;
    each_numbering([&](Feed feed, LineId id, const Numbering& one) {
      if (feed != kUtdf || one.session != session || sequence >= one.next || !one.is_new(sequence)) return;
      found = id;
      ++count;
    });
    return count == 1 ? found : std::nullopt;
  }

 private:
  // The SIPs have about thirty lines. Any beyond the last slot name no security, which then needs every line.
  [[gnu::noinline]] Line& find_or_add(Feed feed, LineId id) {
    const auto [entry, is_new] = lines_[feed].try_emplace(id);
    if (is_new && last_slot_ + 1u < by_slot_.size()) {
      entry->second.slot = ++last_slot_;
      by_slot_[last_slot_] = &entry->second;
    }
    return entry->second;
  }

  template <class Visit>
  void each_numbering(Visit visit) const {
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : lines_[feed]) {
        for (const Numbering& numbering : line.numberings) {
          if (numbering.today) visit(feed, id, numbering);
        }
      }
    }
  }

  std::map<LineId, Line> lines_[2];  // by feed
  std::array<std::pair<LineId, Line*>, 61> recent_[2]{};
  std::array<const Line*, 256> by_slot_{};
  LineSlot last_slot_ = 0;
};

}  // namespace pyocp::sip
